"""Large farms at sea under TurbOPark, and IEA Task 37 on a fine rose."""

import os
import re
from pathlib import Path

import numpy as np
from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1

from qiskit_wflo import load_case, score_layout
from qiskit_wflo.io import read_plant

from .measuring import FEW_SEEDS, in_new_process, positions_of, solved_in_new_process
from .permits import HEADERS, project_row
from .sites import iea_740


def iea_2200():
    """The system file of IEA Wind's 2200-22 plant, if ``IEA_2200`` names its folder."""
    folder = os.environ.get("IEA_2200")
    return folder and Path(folder).resolve() / "wind_energy_system.yaml"


def under_turbopark():
    yield HEADERS
    if path := iea_2200():
        plant = read_plant(path, farm=1)
        published = plant.to_farm().score(plant.positions).energy.net_mwh
        keys = {"plant": str(path), "farm": 1, "spacing": "6D"}
        yield project_row(f"IEA 2200-22, north; published {published:,.0f}", keys, stages=True)
    if folder := iea_740():
        plant = read_plant(path := folder.resolve() / "ROWP_Irregular_System.yaml")
        published = score_layout(plant.positions, plant.rose, plant.turbine, wake="turbopark")
        keys = {"plant": str(path), "wake": {"model": "turbopark"}}
        yield project_row(
            f"IEA 740-10; published {published.energy.net_mwh:,.0f}", keys, stages=True
        )


def scoring():
    yield "Plant", "MWh", "Seconds"
    if path := iea_2200():
        said, seconds, _ = zip(
            *(in_new_process("-m", "qiskit_wflo", "score", path) for _ in FEW_SEEDS), strict=True
        )
        yield "IEA 2200-22", re.search(r"net energy (\S+)", said[0])[1], f"{np.median(seconds):.0f}"


def value_spread():
    """One layout for value under Jensen, and what the other models make of it."""
    yield "Wake model", "GWh", "Value (million)"
    if folder := iea_740():
        economics = "--costs", folder / "costs.toml", "--depth", folder / "depth.asc"
        result = solved_in_new_process(0, folder / "ROWP_Irregular_System.yaml", *economics)[0]
        value, own = result["layout"]["value"], result["layout"]["energy"] | {"model": "Jensen"}
        for each in (own, *result["wake_spread"]):
            npv = value["npv"] + value["revenue"] * (each["net_mwh"] / own["net_mwh"] - 1)
            yield each["model"], f"{each['net_mwh'] / 1e3:.1f}", f"{npv / 1e6:.1f}"


def fine_rose():
    yield "Directions", "Baseline", "Refined", "Gain", "Seconds"
    result, seconds, _ = solved_in_new_process(0, "iea37-64", "--direction-step", 1)
    for step in (1, 0.25):
        farm = load_case("iea37-64", direction_step=step)
        before, after = (
            farm.score(each).energy.net_mwh
            for each in (IEA37CaseStudy1(64).site.initial_position, positions_of(result["layout"]))
        )
        yield (
            len(farm.rose.directions),
            f"{before:,.0f}",
            f"{after:,.0f}",
            f"{after / before - 1:.1%}",
            f"{seconds:.0f}",
        )
