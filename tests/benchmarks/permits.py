"""Noise limits and rows, from project files. PyWake checks the noise."""

import os
import tempfile
from pathlib import Path

import numpy as np
import tomlkit
from py_wake.noise_models.iso import ISONoiseModel

from qiskit_wflo.io import read_project
from qiskit_wflo.wind.sound import OCTAVES, octave_levels

from .measuring import FEW_SEEDS, SEEDS, positions_of, solved_in_new_process
from .scale import LEASE, SCALES, SECTORS, SHAPE, SHARES, lease
from .sites import iea_740, published_scale, table_file

HEADERS = "Work", "Legal", "MWh", "Worst", "Most dB over", "Seconds", "Peak GB"


def polish_project(limit, modes=("full",)):
    """The Polish site's keys, if ``POLAND`` names the folder of its files."""
    if "POLAND" not in os.environ:
        return None
    files = {each.name: str(each.resolve()) for each in Path(os.environ["POLAND"]).iterdir()}
    common = {"diameter": 162, "hub_height": 140, "sound": {"file": files["sound.csv"]}}
    return {
        "count": 8,
        "spacing": "3D",
        "wake": {"expansion": 0.075},
        "wind": {"file": files["wind.wrg"]},
        "boundary": {"file": files["land.shp"]},
        "turbines": [{"name": each, "file": files[f"{each}.csv"]} | common for each in modes],
        "noise": [{"file": files["houses.shp"], "limit": limit}],
    }


def levels_by_pywake(houses, positions, turbines):
    sounds = np.array([octave_levels(each.sound) for each in turbines])
    model = ISONoiseModel(*positions.T, [each.hub_height for each in turbines], OCTAVES, sounds)
    return model(*houses.T, 4.0, 101325.0, 10, 70, 0.5)[0].ravel()


def noise():
    yield HEADERS
    if (keys := polish_project(38)) is not None:
        yield project_row("The Polish site at 38 dB", keys)
        yield project_row("SQOE alone", keys, "--no-refine", seeds=SEEDS)
        yield project_row("The annealer alone", keys, "--no-refine", "--solver", "anneal")


def modes():
    yield HEADERS
    for limit in (37, 36, 35) if polish_project(38) else ():
        keys = polish_project(limit, ("full", "quiet", "quietest"))
        yield project_row(f"Three modes at {limit} dB", keys, stages=True)


def suitability():
    yield HEADERS
    if (keys := polish_project(38)) is not None:
        houses = keys.pop("noise")[0]["file"]
        in_class = {"count": 16, "effective_turbulence": {"class": "A", "ambient": 0.12}}
        yield project_row("16 turbines in class A", keys | in_class, stages=True)
        # The daily limit is lifted, so that the energy has no loss to a shutdown in it.
        flicker = {"file": houses, "hours": 60, "minutes": 1440, "remedy": "layout"}
        yield project_row("8 turbines under 60 h", keys | {"flicker": [flicker]}, stages=True)
    if (folder := iea_740()) is not None:
        keys = {
            "plant": str(folder.resolve() / "ROWP_Irregular_System.yaml"),
            "effective_turbulence": {"class": "C"},
        }
        yield project_row("IEA 740-10 in class C", keys, score=published_scale(folder), stages=True)


def many_houses():
    yield HEADERS
    with tempfile.TemporaryDirectory() as name:
        yield project_row("60 turbines, 3000 houses", among_villages(Path(name)))


def rows():
    yield HEADERS
    if (folder := iea_740()) is not None:
        keys = {
            "plant": str(folder.resolve() / "ROWP_Irregular_System.yaml"),
            "rows": {"lane": 1000},
        }
        yield project_row("IEA 740-10 in rows", keys, score=published_scale(folder))


def project_row(name, keys, *flags, score=None, stages=False, seeds=FEW_SEEDS):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "project.toml").write_text(tomlkit.dumps(keys))
        runs = [solved_in_new_process(seed, path, *flags) for seed in seeds]
        farm = read_project(path).to_farm() if "noise" in keys else None
    results, seconds, peaks = zip(*runs, strict=True)
    layouts = [result["layout"] for result in results]
    mwh = [score(positions_of(each)) if score else each["energy"]["net_mwh"] for each in layouts]
    over = f"{max(_excess(farm, each) for each in layouts):+.4f}" if farm else ""
    legal = f"{sum(each['legal'] for each in layouts)} of {len(layouts)}"
    figures = f"{np.median(mwh):,.0f}", f"{min(mwh):,.0f}", over
    for stage in ("unrefined", "annealed") * stages:
        found = [each[stage]["energy"]["net_mwh"] * each[stage]["legal"] for each in results]
        name += f"; {stage} {np.median(found):,.0f}, worst {min(found):,.0f}"
    return name, legal, *figures, f"{np.median(seconds):.0f}", f"{max(peaks):.1f}"


def _excess(farm, layout):
    houses = np.array([[each[key] for key in ("x", "y", "limit")] for each in layout["noise"]])
    types = {each.name: each for each in farm.turbines}
    turbines = [types.get(each.get("type"), farm.turbine) for each in layout["turbines"]]
    return (levels_by_pywake(houses[:, :2], positions_of(layout), turbines) - houses[:, 2]).max()


def among_villages(folder, house_step=1):
    """40 villages of 70 houses and 200 lone farms on 190 km², or every so many of those houses."""
    rng, corners, turbine = np.random.default_rng(0), 2.5 * np.array(LEASE), lease().turbine
    places = rng.uniform(corners.min(axis=0) - 1500, corners.max(axis=0) + 1500, (240, 2))
    villages = np.repeat(places[:40], 70, axis=0) + rng.normal(0, 200, (2800, 2))
    speeds = turbine.power_curve[0]
    curves = np.column_stack([speeds, turbine.power(speeds), turbine.thrust_coefficient(speeds)])
    tables = {
        "wind": ("direction,frequency,A,k", np.c_[SECTORS, SHARES, SCALES, np.full(12, SHAPE)]),
        "boundary": ("x,y", corners),
        "turbines": ("speed,power (W),Ct", curves),
        "noise": ("x,y", np.vstack([villages, places[40:]])[::house_step]),
    }
    keys = {
        key: {"file": str(table_file(folder / f"{key}.csv", *each))} for key, each in tables.items()
    }
    keys["turbines"] |= {"diameter": turbine.diameter, "hub_height": 100, "sound": 106.0}
    keys["noise"]["limit"] = 38
    return keys | {"count": 60, "spacing": "4D"}
