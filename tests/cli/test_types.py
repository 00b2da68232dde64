"""Types and modes, from files to files."""

import json
from pathlib import Path

import pytest
import windIO

from qiskit_wflo.io import read_plant, read_project, read_turbine, read_turbines
from tests.cli.files import CRS, TURBINES, rows, write

QUICK = "--resolution 600 --direction-step 30 --solver anneal --seed 1 --no-refine"
TWO = """[[turbines]]
name = "=big"
file = "turbine.csv"
[[turbines]]
name = "small"
file = "small.csv"
"""


def project(*tables, top="count = 3"):
    curve = "3,0,0.8", "8,700,0.8", "12,1500,0.5", "25,1500,0.1"
    write("small.csv", "Diameter: 90", "Hub height: 100", "speed,power [kW],ct", *curve)
    parts = (
        f'crs = "{CRS}"',
        'wind = { file = "wind.csv" }',
        'boundary = { file = "lease.geojson" }',
    )
    return write("project.toml", top, *parts, *tables)


def net(output):
    return output.partition("net energy ")[2].split()[0]


def typed(*names):
    return write(
        "layout.csv",
        "type,x,y",
        *(rows([at], name)[0] for at, name in zip(TURBINES, names, strict=True)),
    )


@pytest.mark.slow
def test_every_file_shows_the_types_and_scores_the_same(lease):
    project(TWO, top="count = 3\ncapacity_mw = 7.5")
    said = lease(f"solve project.toml {QUICK} --out plan")
    features = json.loads(Path("plan/layout.geojson").read_text())["features"]
    assert sorted(each["properties"]["type"] for each in features) == ["=big", "=big", "small"]
    assert ",'=big" in Path("plan/layout.csv").read_text()
    assert "<td>small</td>" in Path("plan/report.html").read_text()
    windIO.validate(Path("plan/wind_farm.yaml"), "plant/wind_farm")
    for name in ("layout.csv", "layout.geojson", "wind_farm.yaml"):
        assert net(lease(f"score plan/{name} --farm plan/project.toml --direction-step 30")) == net(
            said
        )
    flags = f"--wind wind.csv --turbine plan/wind_farm.yaml --crs {CRS} --direction-step 30"
    assert net(lease(f"score plan/wind_farm.yaml {flags}")) == net(said)


@pytest.mark.parametrize("tables", [TWO, TWO.rpartition("[[turbines]]")[0]])
def test_a_type_that_is_not_declared(tables, lease):
    said = lease(f"score {typed('=big', 'tiny', '=big')} --farm {project(tables)}", status=1)
    assert "'tiny' is not declared. The types are '=big'" in said


def test_a_layout_without_types_has_the_first(lease):
    said = lease(f"score layout.csv --farm {project(TWO)}")
    assert "all are taken as '=big'" in said and "Types: 3 of =big" in said


def test_existing_turbines_by_name_by_table_and_by_column(lease):
    for name, y in (("a", -900), ("b", -1800)):
        write(f"{name}.csv", "x,y", *rows([(0, y)]))
    write("c.csv", "type,x,y", *rows([(0, -2700)], "Small"), *rows([(0, -3600)], "=big"))
    tables = [
        'file = "a.csv"\nturbine = "small"',
        'file = "b.csv"\nturbine = { hub_height = 80 }',
        'file = "c.csv"\nown = true',
    ]
    existing = (
        read_project(project(TWO, *(f"[[existing]]\n{each}" for each in tables))).to_farm().existing
    )
    assert existing.each("diameter").tolist() == [120, 90, 90, 120] and existing.own == 2
    assert existing.each("hub_height").tolist() == [100, 100, 100, 80]


def test_each_hub_gets_its_wind_from_a_masts_heights(lease):
    write("wind.csv", "time,speed 50m,speed 150m,direction", "1,6,8,270", "2,6,8,270")
    farm = read_project(project(TWO + "hub_height = 50")).to_farm()
    layout = farm.score([(400_500, 6_100_500)], types=["small"])
    assert layout.power == pytest.approx(420e3)


def table(mode, power):
    points = "".join(
        f'<DataPoint WindSpeed="{speed}" PowerOutput="{watts}" ThrustCoEfficient="0.8"/>'
        for speed, watts in ((3, 0), (12, power), (25, power))
    )
    content = f"<Comments>{mode}</Comments>{points}"
    return f'<PerformanceTable AirDensity="1.225">{content}</PerformanceTable>'


MODES = {
    "modes.wtg": f'<G RotorDiameter="120">{table("full", 3e6)}{table("quiet", 2e6)}</G>',
    "long.csv": "Mode,speed,power (MW),ct\n"
    + "".join(
        f"{mode},3,0,0.8\n{mode},12,{mw},0.8\n{mode},25,{mw},0.1\n"
        for mode, mw in (("full", 3), ("quiet", 2))
    ),
    "wide.csv": "speed,power full (MW),ct full,power quiet (MW),ct quiet\n"
    "3,0,.8,0,.8\n12,3,.8,2,.7\n25,3,.1,2,.1\n",
}


@pytest.mark.parametrize("name", MODES)
def test_a_file_of_modes_supplies_the_types(name, lease):
    modes = read_turbines(write(name, MODES[name]), diameter=120)
    assert [(each.name, each.rated_power) for each in modes] == [("full", 3e6), ("quiet", 2e6)]
    with pytest.raises(ValueError, match=r"'full', 'quiet'. Choose one"):
        read_turbine(name, diameter=120)
    write("sound.csv", "mode,LWA", "quiet,102", "full,105")
    project(f'[[turbines]]\nfile = "{name}"\ndiameter = 120\nsound = {{ file = "sound.csv" }}')
    lease("init project.toml --out new.toml")
    assert [each.sound for each in read_project("new.toml").to_farm().turbines] == [105, 102]


@pytest.mark.slow
def test_a_plant_of_several_types(lease):
    project(TWO, top="count = 3\ncapacity_mw = 6")
    lease(f"solve project.toml {QUICK} --out plan")
    wind = (
        "{wind_direction: [270], wind_speed: [9], probability: {dims: [wind_direction], data: [1]}}"
    )
    edge = (
        "{polygons: [{x: [400000, 403000, 403000, 400000], y: [6100000, 6100000, 6103000, "
        "6103000]}]}"
    )
    write(
        "plant.yaml",
        f"site: {{boundaries: {edge}, energy_resource: {{wind_resource: {wind}}}}}",
        "wind_farm: !include plan/wind_farm.yaml",
    )
    plant = read_plant("plant.yaml")
    layout = plant.to_farm().score(plant.positions, types=plant.types)
    assert sorted(layout.types) == ["=big", "small", "small"]
    assert net(lease("score plant.yaml")) == f"{layout.energy.net_mwh:,.2f}"
