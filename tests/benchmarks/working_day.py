"""Whole commands beside an earlier release, the levels of effort, restarts, and larger inputs."""

import os
import tempfile
from pathlib import Path

import numpy as np
import tomlkit

from .measuring import FEW_SEEDS, positions_of, solved_in_new_process
from .permits import among_villages, polish_project
from .sites import iea_740, published_scale


def _solved(keys, seed, *flags, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "project.toml"
        path.write_text(tomlkit.dumps(keys))
        return solved_in_new_process(seed, path, *flags, **options)


def _quality(result):
    """The value in millions if there are costs, and otherwise the AEP in GWh."""
    layout = result["layout"]
    assert layout["legal"]
    return layout["value"]["npv"] / 1e6 if layout["value"] else layout["energy"]["net_mwh"] / 1e3


def _cells(runs, quality=_quality):
    results, seconds, _ = zip(*runs, strict=True)
    qualities = [quality(result) for result in results]
    return f"{np.median(qualities):.2f}", f"{min(qualities):.2f}", f"{np.median(seconds):.0f}"


def _iea_740_project():
    return {"plant": str(iea_740().resolve() / "ROWP_Irregular_System.yaml")}


def beside_an_earlier_release():
    """``EARLIER`` names a folder with the source of that release. The two take turns."""
    yield "Farm", "Release", "GWh or million", "Worst", "Seconds"
    if "EARLIER" not in os.environ or iea_740() is None or polish_project(36) is None:
        return
    plant = _iea_740_project()
    costs = {"file": str(iea_740().resolve() / "costs.toml")}
    depth = {"file": str(iea_740().resolve() / "depth.asc")}
    projects = {
        "The Polish site with modes": polish_project(36, ("full", "quiet", "quietest")),
        "IEA 740-10 under Jensen": plant,
        "IEA 740-10 under TurbOPark": plant | {"wake": {"model": "turbopark"}},
        "IEA 740-10 for value": plant | {"costs": costs, "depth": depth},
    }
    sources = {"earlier": os.environ["EARLIER"], "this": None}
    for name, keys in projects.items():
        runs = {release: [] for release in sources}
        for seed in FEW_SEEDS:
            for release, source in sources.items():
                runs[release].append(_solved(keys, seed, source=source))
        for release in sources:
            yield name, release, *_cells(runs[release])


def efforts():
    yield "Effort", "GWh on the published scale", "Worst", "Seconds"
    if iea_740() is None:
        return
    published = published_scale(iea_740())
    for effort in ("quick", "normal", "thorough"):
        runs = [_solved(_iea_740_project(), seed, "--effort", effort) for seed in FEW_SEEDS]
        yield effort, *_cells(runs, lambda result: published(positions_of(result["layout"])) / 1e3)


def restarts():
    """A solved Polish site whose limit falls by 0.5 dB, solved afresh and from its layout."""
    yield "Site", "Solve", "GWh", "Worst", "Seconds"
    if polish_project(38) is None:
        return
    for limit, modes in ((38, ("full",)), (36, ("full", "quiet", "quietest"))):
        stricter = polish_project(limit - 0.5, modes)
        fresh = []
        restarted = []
        for seed in FEW_SEEDS:
            with tempfile.TemporaryDirectory() as folder:
                _solved(polish_project(limit, modes), seed, out=folder)
                fresh.append(_solved(stricter, seed))
                restarted.append(_solved(stricter, seed, "--start", Path(folder) / "layout.csv"))
        site = f"{limit} to {limit - 0.5} dB, modes: {len(modes)}"
        yield site, "fresh", *_cells(fresh)
        yield site, "--start", *_cells(restarted)


def growth():
    """One seed of a made-up site, with ten times as many of one thing at a time."""
    yield "Turbines", "Houses", "Positions", "Seconds", "Peak GB"
    for count, house_step, resolution in (
        (10, 10, 400),
        (100, 10, 400),
        (10, 1, 400),
        (10, 10, 120),
    ):
        with tempfile.TemporaryDirectory() as folder:
            keys = among_villages(Path(folder), house_step)
            keys["noise"]["limit"] = 42
            result, seconds, peak = _solved(keys | {"count": count, "resolution": resolution}, 0)
        sizes = count, len(result["layout"]["noise"]), result["farm"]["candidate_sites"]
        yield *sizes, f"{seconds:.0f}", f"{peak:.1f}"
