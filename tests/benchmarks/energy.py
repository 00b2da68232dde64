"""Annual energy from the command line with default options, scored by PyWake where it can be."""

import tempfile
from pathlib import Path

import numpy as np
import windIO
from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1
from scipy.spatial.distance import pdist

from qiskit_wflo import load_case
from qiskit_wflo.io import read_plant, read_result

from .measuring import in_new_process

PLANT = (
    Path(windIO.__file__).parent
    / "examples/plant/wind_energy_system/IEA37_case_study_4_wind_energy_system.yaml"
)


def real_farms():
    yield "Farm", "Rose", "Baseline", "Before refinement", "After", "Seconds", "Peak GB"
    for count, radius in ((16, 1300), (36, 2000), (64, 3000)):
        name, model = f"iea37-{count}", IEA37CaseStudy1(count)
        layouts, cost = _solve(name)
        assert np.hypot(*layouts[1].T).max() <= radius
        assert pdist(layouts[1]).min() >= 260
        layouts.insert(0, model.site.initial_position)
        yield name, "16 directions", *(f"{1000 * model.aep(*at.T):,.0f}" for at in layouts), *cost
        fine = load_case(name, direction_step=0.5)
        yield name, "the same layouts, on 720", *_energies(fine, layouts), "", ""
        if count == 16:
            again, cost = _solve(name, "--direction-step", 1)
            yield name, "solved at 1°, on 720", *_energies(fine, [layouts[0], *again]), *cost
    plant = read_plant(PLANT)
    layouts, cost = _solve(PLANT)
    assert plant.to_farm().score(layouts[1]).is_legal
    yield (
        "case study 4",
        "360 directions",
        *_energies(plant.to_farm(), [plant.positions, *layouts]),
        *cost,
    )


def _solve(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        _, seconds, peak = in_new_process(
            "-m", "qiskit_wflo", "solve", *arguments, "--seed", 0, "--out", folder
        )
        result = read_result(Path(folder) / "result.json")
    layouts = [
        np.array([[each["x"], each["y"]] for each in result[stage]["turbines"]])
        for stage in ("unrefined", "layout")
    ]
    return layouts, (f"{seconds:.0f}", f"{peak:.2f}")


def _energies(farm, layouts):
    return [f"{farm.score(positions).energy.net_mwh:,.0f}" for positions in layouts]
