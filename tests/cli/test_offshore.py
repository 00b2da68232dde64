"""Wake models, turbulence, losses and lists of farms, from files."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from qiskit_wflo.io import read_plant, read_project, read_result, read_wind
from qiskit_wflo.wind import EngineeringWake, JensenWake
from tests.cli.files import SCORE, write

TURBINE = {
    "name": "T",
    "hub_height": 100,
    "rotor_diameter": 120,
    "performance": {
        "power_curve": {"power_wind_speeds": [3, 12, 25], "power_values": [0, 3e6, 3e6]},
        "Ct_curve": {"Ct_wind_speeds": [3, 12, 25], "Ct_values": [0.8, 0.7, 0.1]},
    },
}


def plant(analysis=None, **site):
    def farm(name, west):
        points = {"x": [west + 500, west + 1500], "y": [1000, 1000]}
        station = {"electrical_substation": {"coordinates": {"x": [west + 900], "y": [300]}}}
        return {
            "name": name,
            "layouts": [{"coordinates": points}],
            "turbines": TURBINE,
            "electrical_substations": [station],
        }

    wind = {"wind_direction": [270], "wind_speed": [6, 10]}
    wind["probability"] = {"dims": ["wind_direction", "wind_speed"], "data": [[0.5, 0.5]]}
    wind["turbulence_intensity"] = {"dims": ["wind_speed"], "data": [0.1, 0.06]}
    polygons = [{"x": [at, at + 2000, at + 2000, at], "y": [0, 0, 2000, 2000]} for at in (0, 2000)]
    site |= {"boundaries": {"polygons": polygons}, "energy_resource": {"wind_resource": wind}}
    document = {"site": site, "wind_farm": [farm("West", 0), farm("East", 2000)]}
    return write("plant.yaml", json.dumps(document | {"attributes": {"analysis": analysis or {}}}))


def deficit(name, **more):
    return {"wind_deficit_model": {"name": name, **more}}


@pytest.mark.parametrize(
    ("analysis", "expected", "said"),
    [
        (
            deficit("TurbOPark", wake_expansion_coefficient={"k_a": 0.05}, ceps=0.2)
            | {"superposition_model": {"ws_superposition": "Linear"}},
            EngineeringWake("turbopark", expansion=0.05, ceps=0.2, superposition="linear"),
            "",
        ),
        (
            deficit("Bastankhah2014") | {"axial_induction_model": "Madsen"},
            EngineeringWake("bastankhah", induction="madsen"),
            "",
        ),
        (
            deficit("Bastankhah2014", wake_expansion_coefficient={"k_a": 0.004, "k_b": 0.38})
            | {"turbulence_model": {"name": "STF2017"}},
            EngineeringWake(
                "niayifar", expansion=0.004, growth=0.38, at_centre=True, added_turbulence="stf2017"
            ),
            "",
        ),
        (
            deficit("Bastankhah2014", wake_expansion_coefficient={"k_a": 0.0, "k_b": 0.04}),
            EngineeringWake("bastankhah", expansion=0.04),
            "as in WIFA and foxes, and not",
        ),
        (
            deficit("Bastankhah2014", wake_expansion_coefficient={"k_a": 0.38, "k_b": 0.004}),
            EngineeringWake(
                "niayifar", expansion=0.004, growth=0.38, at_centre=True, added_turbulence="none"
            ),
            "as in WIFA and foxes, and not",
        ),
        (
            deficit("Niayifar")
            | {"superposition_model": {"ws_superposition": "Linear", "ti_superposition": "Linear"}},
            EngineeringWake("niayifar", superposition="linear"),
            "ti_superposition Linear is not used",
        ),
        (
            deficit("Jensen", k=0.04, use_effective_ws=True),
            JensenWake(expansion=0.04),
            "use_effective_ws True is not used",
        ),
        (deficit("SuperGaussian"), EngineeringWake("bastankhah"), "SuperGaussian is not built in"),
        (
            deficit("TurbOPark") | {"blockage_model": {"name": "Rathmann"}},
            EngineeringWake("turbopark"),
            "blockage_model rathmann",
        ),
        (
            deficit("Jensen", k=0.04) | {"axial_induction_model": "Madsen"},
            JensenWake(expansion=0.04),
            "induction_model madsen",
        ),
    ],
)
@pytest.mark.slow
def test_a_plant_gets_its_own_model_or_hears_what_differs(analysis, expected, said, lease):
    found = read_plant(plant(analysis))
    notes = " ".join(
        each for each in found.boundary.source.warnings if re.search("wake=|expansion=", each)
    )
    assert found.wake == expected and said in notes and bool(notes) == bool(said)
    assert found.to_farm(resolution=500).score(found.positions).energy.wake_loss > 0.05


@pytest.mark.slow
def test_a_list_of_farms_is_scored_together_and_apart(lease):
    said = lease(f"score {plant(deficit('TurbOPark'))} --out check")
    west, east = read_result("check/result.json")["details"]["farms"]
    assert west["net_mwh"] == pytest.approx(west["alone_mwh"]) == east["alone_mwh"]
    assert east["net_mwh"] < 0.8 * east["alone_mwh"] and "2: East" in said
    assert f"net energy {west['net_mwh'] + east['net_mwh']:,.2f}" in said
    write("project.toml", 'plant = "plant.yaml"', 'farm = "East"', "resolution = 500")
    farm = read_project("project.toml").to_farm()
    assert farm.count == 2 and farm.land.boundary.bounds == (2000, 0, 4000, 2000)
    assert "parcels" not in " ".join(farm.land.source.warnings)
    assert farm.score([(2500, 1000), (3500, 1000)]).energy.net_mwh == pytest.approx(east["net_mwh"])
    assert read_plant("plant.yaml", farm=2).substations.positions.tolist() == [[2900, 300]]
    with pytest.raises(ValueError, match="'1: West', '2: East'"):
        read_plant("plant.yaml", farm=3)


def test_a_plants_turbulence_is_by_speed(lease):
    assert read_plant(plant(deficit("TurbOPark"))).to_farm().wake.turbulence == [
        [6, 10],
        [0.1, 0.06],
    ]


@pytest.mark.parametrize(
    ("headers", "scale"),
    [("speed,speed std,direction,direction std", 1), ("speed,TI (%),direction,dir sd", 0)],
)
def test_a_series_gives_its_turbulence(headers, scale, lease):
    readings = [
        f"{at},{speed},{0.08 * (speed if scale else 100)},270,9"
        for at, speed in enumerate([5, 8, 8.2, 12])
    ]
    speeds, values = read_wind(write("mast.csv", f"time,{headers}", *readings)).source.facts[
        "turbulence"
    ]
    assert speeds == [5, 8, 12] and np.allclose(values, 0.08)


def test_the_report_has_the_losses_and_the_other_models(lease):
    assert "needs the ambient turbulence" in lease(f"{SCORE} --wake turbopark", status=1)
    write("project.toml", "losses = { availability = 0.03 }")
    common = SCORE.removeprefix("score layout.csv")
    said = lease(f"score layout.csv --farm project.toml {common} --out check")
    page, spread = (
        Path("check/report.html").read_text(),
        read_result("check/result.json")["wake_spread"],
    )
    assert "<td>Availability</td>" in page and "0.070, assumed" in page and "Niayifar" in said
    named = lease(
        f"score layout.csv --farm project.toml {common} --wake turbopark --turbulence 0.07"
    )
    assert f"net energy {spread[0]['net_mwh']:,.2f}" in named


@pytest.mark.slow
def test_further_losses_are_not_laid_to_the_rules(lease):
    plant(deficit("Jensen"))
    costs = []
    for losses in ("", "losses = { availability = 0.2 }"):
        write("project.toml", 'plant = "plant.yaml"', losses, "rows = { lane = 400 }")
        write("two.csv", "x,y", "500,1000", "1500,1000", "500,1500", "1500,1500")
        lease("score two.csv --farm project.toml --out check")
        costs += re.findall(r"cost about (\S+) MWh", Path("check/report.html").read_text())
    assert len(costs) == 2 and costs[0] == costs[1]


def test_a_note_that_was_answered_is_dropped(lease):
    plant(deficit("Jensen"), Bathymetry={})
    write("depth.csv", "x,y,depth", "-99,-99,9", "5000,-99,9", "-99,5000,9", "5000,5000,9")
    notes = [
        re.findall("Bathymetry|--wake-expansion", lease(f"score plant.yaml {flags}"))
        for flags in ("", "--depth depth.csv --wake-expansion 0.04")
    ]
    assert [len(each) for each in notes] == [2, 0]
