"""Annual energy from the command line with default options, scored by PyWake where it can be."""

import numpy as np
from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1
from scipy.spatial.distance import pdist

from qiskit_wflo import load_case

from .measuring import FEW_SEEDS, positions_of, solved_in_new_process


def real_farms():
    yield "Farm", "Directions", "Baseline", "SQOE", "Annealed", "Refined", "Worst", "Seconds"
    for count, radius in ((16, 1300), (36, 2000), (64, 3000)):
        name, model = f"iea37-{count}", IEA37CaseStudy1(count)
        layouts, seconds = zip(*(_solve(name, seed) for seed in FEW_SEEDS), strict=True)
        assert all(np.hypot(*each[-1].T).max() <= radius for each in layouts)
        assert all(pdist(each[-1]).min() >= 260 for each in layouts)
        fine = load_case(name, direction_step=0.5)
        for directions, score, time in (
            (16, lambda at, model=model: 1000 * model.aep(*at.T), f"{np.median(seconds):.0f}"),
            (720, lambda at, fine=fine: fine.score(at).energy.net_mwh, ""),
        ):
            energies = np.array([[score(at) for at in stages] for stages in layouts])
            baseline = score(model.site.initial_position)
            figures = baseline, *np.median(energies, axis=0), energies[:, -1].min()
            yield name, directions, *(f"{each:,.0f}" for each in figures), time


def _solve(name, seed):
    result, seconds, _ = solved_in_new_process(seed, name)
    return [positions_of(result[stage]) for stage in ("unrefined", "annealed", "layout")], seconds
