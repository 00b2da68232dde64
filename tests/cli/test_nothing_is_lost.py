"""Ordinary files that could turn an illegal layout into a legal one, each with its right result."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely

from qiskit_wflo import AnnealingOptimizer, WindFarmLayout, solve_farm
from qiskit_wflo.io import read_plant, read_project, read_result, write_solution
from qiskit_wflo.land import Area, Setback
from qiskit_wflo.land.crs import WGS84, transform_points
from qiskit_wflo.rules import NoiseLimit
from tests.cli.files import CRS, ORIGIN, advice, at_fault, geojson, rows, write

BANDS = "63,125,250,500,1000,2000,4000,8000"
LOUD, QUIET = "86,93.5,96,98,101.5,100,93,83", "79,86,89,90,93,92.5,88,76"
NOISE = '[[noise]]\nfile = "houses.csv"\nlimit = 40'
EXISTING = '[[existing]]\nfile = "old.csv"'
# 400 m from the first turbine.
HOUSE = (100, 500)
DATA = Path(__file__).parents[1] / "data"


def project(*tables, sound="106"):
    if not Path("houses.csv").exists():
        write("houses.csv", "name,x,y", *rows([HOUSE], "Mill farm"))
    return write(
        "project.toml",
        f'count = 3\ncrs = "{CRS}"\nspacing = 300\nresolution = 500',
        'wind = { file = "wind.csv" }\nboundary = { file = "lease.geojson" }',
        f'[[turbines]]\nname = "full"\nfile = "turbine.csv"\nsound = {sound}',
        *tables,
    )


@pytest.fixture
def score(lease):
    def run(*tables, status=0, out="", **options):
        return lease(f"score layout.csv --farm {project(*tables, **options)} {out}", status=status)

    return run


def level(output):
    return float(re.search(r"least to spare, with ([\d.]+) dB", output)[1])


def down(*columns):
    cells = [column.split(",") for column in (BANDS, *columns)]
    return [",".join(row) for row in zip(*cells, strict=True)]


SOUND_TABLES = {
    "a row of units": [f"speed,{BANDS}", "[m/s]" + ",[dB]" * 8, f"6,{QUIET}", f"10,{LOUD}"],
    "units and a total": [f"speed,LwA,{BANDS}", "[m/s]" + ",[dB(A)]" * 9, f"10,105.9,{LOUD}"],
    "a foreign heading": ["Frekvens,LWA", *down(LOUD)],
    "a label before the row": [f"Frequency (Hz),{BANDS}", f"LWA dB(A),{LOUD}"],
    "a total under the bands": ["Hz,6 m/s,10 m/s", *down(QUIET, LOUD), "Total dB(A),98.2,105.9"],
    "units in the cells": [BANDS, LOUD.replace(",", " dB,") + " dB"],
    "linear in the title": ["With A-weighting. Use linear interpolation", "Hz,dB", *down(LOUD)],
    "two spectra in a row": [f"speed,{BANDS},{BANDS}", f"9,{QUIET},{LOUD}"],
}


@pytest.mark.parametrize("name", SOUND_TABLES)
def test_a_sound_table_is_as_loud_as_its_plain_numbers(name, score):
    write("sound.csv", *SOUND_TABLES[name])
    output = score(NOISE, sound='{ file = "sound.csv" }')
    assert level(output) == level(score(NOISE, sound=f"[{LOUD}]")) > 40
    assert "full: 105.9 dB(A) in total" in output and "86.0 93.5 96.0" in output


def test_a_mode_that_is_written_once_keeps_all_its_rows(score):
    table = f"Mode,Wind speed,{BANDS}", f"PO1,6,{QUIET}", f",10,{LOUD}", f"SO2,6,{QUIET}"
    write("sound.csv", *table)
    output = score(NOISE, sound='{ file = "sound.csv", where = { Mode = "PO1" } }')
    assert level(output) == level(score(NOISE, sound=f"[{LOUD}]"))
    assert "Mode PO1, Wind speed 10" in output
    assert "sound.csv: line 2; 1 filtered out by where" in output


def test_penalties_that_are_not_added_are_named(score):
    write(
        "sound.csv", "Wind speed,LWA,Uncertainty (dB),Tonal penalty (dB)", "6,98,2,0", "8,103,2,3"
    )
    output = score(NOISE, sound='{ file = "sound.csv" }', out="--out review")
    assert re.search(r"Note: .*'Uncertainty \(dB\)', 'Tonal penalty \(dB\)'.*margin", output)
    assert level(output) == level(score(NOISE, sound="103"))
    assert "Tonal penalty" in Path("review/report.html").read_text()
    (unused,) = read_result("review/result.json")["inputs"]["unused"]
    assert unused["columns"] == ["Uncertainty (dB)", "Tonal penalty (dB)"]


@pytest.mark.parametrize("name", ["#1", "Total", "All", "Sum", "Mean"])
@pytest.mark.parametrize("place", [0, 1])
def test_a_row_with_a_position_is_never_a_remark(name, place, score):
    lines = [*rows([(3000, 3400)], "Lake house")]
    lines.insert(place, *rows([(300, 500)], name))
    for file in ("houses.csv", "old.csv"):
        write(file, "name,x,y", *lines)
    output = score(NOISE, EXISTING, '[[keep_away]]\nfile = "old.csv"\ndistance = 300')
    assert f"house {name} hears" in output
    assert "200.00 m from an existing turbine" in output and "200 m from old.csv" in output


@pytest.mark.parametrize(
    "table", [NOISE, EXISTING, '[[keep_away]]\nfile = "old.csv"\ndistance = 9']
)
@pytest.mark.parametrize("place", [0, 1])
def test_a_row_without_a_position_is_refused_until_it_may_be_skipped(table, place, score):
    lines = [*rows([HOUSE], "Barn")]
    lines.insert(place, "Mill farm,,")
    for file in ("houses.csv", "old.csv"):
        write(file, "name,x,y", *lines)
    refusal = score(table, status=1)
    assert "'Mill farm' has no position" in refusal
    assert f"left out: 'Mill farm (line {place + 2})'" in score(advice(refusal))


def test_a_feature_without_a_geometry_is_refused_too(score):
    document = json.loads(Path(geojson("a.geojson", shapely.Point(HOUSE))).read_text())
    document["features"].append(
        {"type": "Feature", "properties": {"name": "Mill"}, "geometry": None}
    )
    write("a.geojson", json.dumps(document))
    refusal = score(NOISE.replace("houses.csv", "a.geojson"), status=1)
    assert "left out: 'Mill'" in score(advice(refusal))


def test_an_outline_in_a_table_is_the_same_as_in_geojson(score):
    village = shapely.box(-900, -1000, 100, 3000)
    write("houses.csv", "polygon,x,y", *rows(village.exterior.coords, "A"))
    in_geojson = score(NOISE.replace("houses.csv", geojson("a.geojson", village)))
    assert level(score(NOISE)) == level(in_geojson) > 40
    assert level(score(NOISE + '\ncolumns = { polygon = "polygon" }')) == level(in_geojson)


def test_a_turbine_inside_an_outline_is_heard_from_beneath(score):
    file = geojson("a.geojson", shapely.box(-3000, -3000, 1000, 1000))
    output = score(NOISE.replace("houses.csv", file))
    assert level(output) > 50 and "NOT LEGAL, noise" in output


def test_a_repeated_name_does_not_cost_the_other_houses_theirs(score):
    cottages = rows([(3000, 3500), (3100, 3500)], "Cottage")
    write("houses.csv", "name,x,y", *rows([HOUSE], "Mill farm"), *cottages)
    assert "house Mill farm hears" in score(NOISE)


def test_a_code_page_is_declared_or_else_warned_of(score):
    text = "\n".join(["name,x,y", *rows([HOUSE], "Мельница")])
    Path("houses.csv").write_bytes(text.encode("cp1251"))
    assert 'encoding = "cp1251"' in score(NOISE)
    assert "house Мельница hears" in score(NOISE + '\nencoding = "cp1251"')


def test_foreign_headings_are_told_apart_by_their_values(score):
    east, north = near = np.add(ORIGIN, (400, 500))
    ((longitude, latitude),) = transform_points(near[None], CRS, WGS84)
    for lines in (
        ["Verk,N-Koordinat,E-Koordinat", f"V1,{north},{east}"],
        ["Nummer;Breitengrad;Längengrad", f"W1;{latitude};{longitude}".replace(".", ",")],
    ):
        write("old.csv", *lines)
        assert "100.00 m from an existing turbine" in score(EXISTING)


def test_swapped_axes_are_refused_with_lines_that_work(score):
    write("old.csv", "x,y", f"{ORIGIN[1] + 500},{ORIGIN[0] + 400}")
    assert at_fault(score(advice(score(EXISTING, status=1)))) == [1]


@pytest.mark.parametrize(
    "table", [NOISE, EXISTING, '[[keep_away]]\nfile = "old.csv"\ndistance = 9']
)
def test_a_file_with_nothing_near_the_farm_is_refused(table, score):
    for file in ("houses.csv", "old.csv"):
        write(file, "x,y", *rows([(90_000, 0)]))
    assert re.search(r"nearest \w+ of \w+.csv is 8\d km from the farm", score(table, status=1))


def test_an_existing_turbine_has_its_own_sound_hub_and_rotor(score):
    write("old.csv", "sound power dB(A),NH,RD,x,y", *rows([(-400, 500)], 108, 80, 90))
    assert "its column 'sound power dB(A)' is not used" in score(NOISE, EXISTING)
    columns = 'columns = { sound = "sound power dB(A)", hub_height = "NH", diameter = "RD" }'
    own = score(NOISE, EXISTING, columns)
    assert level(own) == level(score(NOISE, EXISTING, "turbine = { sound = 108, hub_height = 80 }"))
    assert "rotor 90 m, hub 80 m" in own


def test_a_type_that_the_project_overrules_is_named(score):
    write("old.csv", "type,x,y", *rows([(-400, 500)], "full"))
    quiet = '[[turbines]]\nname = "quiet"\nfile = "turbine.csv"\nsound = 100'
    assert "'full' disagree with" in score(quiet, EXISTING, 'turbine = "quiet"')


def test_each_row_may_have_its_own_setback(score):
    write("old.csv", "setback (m),x,y", *rows([HOUSE], 800), *rows([(2500, 2900)], 300))
    table = '[[keep_away]]\nfile = "old.csv"\ndistance = '
    assert 'declare distance = "setback (m)"' in score(table + "100")
    output = score(table + '"setback (m)"')
    assert at_fault(output) == [1] and "400 m from old.csv, less than 800 m" in output


@pytest.mark.parametrize("seed", range(6))
def test_no_candidate_lies_within_the_setback_of_a_bending_road(seed, rose, turbine):
    rng = np.random.default_rng(seed)
    corners = np.column_stack([rng.normal(0, 40 * 0.5**seed, 9), np.linspace(-500, 2500, 9)])
    road, land = shapely.LineString(corners), Area(shapely.box(0, 0, 1000, 2000))
    farm = WindFarmLayout.from_boundary(
        land, rose, turbine, count=2, keep_away=Setback(road, 400), resolution=12
    )
    assert shapely.distance(road, shapely.points(farm.sites)).min() >= 400


@pytest.mark.parametrize(("peak", "unit"), [(3e6, "W"), (3e3, "kW"), (3, "MW")])
def test_the_unit_of_power_that_is_offered_fits_the_rotor(peak, unit, score):
    write("turbine.csv", "Diameter: 120", "speed,power", "3,0", f"12,{peak}", f"25,{peak}")
    assert f'units = {{ power = "{unit}" }}' in advice(score(status=1))


@pytest.mark.parametrize("name", ["plant", "file"])
def test_a_loss_may_have_any_name(name, lease):
    path = Path(project())
    path.write_text(f"losses = {{ {name} = 0.02 }}\n{path.read_text()}")
    assert f"Lost to {name}" in lease(f"score layout.csv --farm {path} --out review")
    assert read_project("review/project.toml").keys["losses"] == {name: 0.02}


def test_no_output_replaces_a_file_that_a_plant_includes(run):
    shutil.copy(DATA / "turbine.yaml", "wind_farm.yaml")
    write("plant.yaml", (DATA / "plant.yaml").read_text().replace("turbine.yaml", "wind_farm.yaml"))
    assert "would overwrite the input" in run("solve plant.yaml --out .", status=1)
    farm = read_plant("plant.yaml").to_farm(resolution=300, direction_step=None)
    solution = solve_farm(farm, AnnealingOptimizer(steps=1), refine=False)
    with pytest.raises(ValueError, match="would overwrite the input"):
        write_solution(farm, solution, ".")
    assert Path("wind_farm.yaml").read_text() == (DATA / "turbine.yaml").read_text()


def test_too_many_houses_or_types_are_refused_before_any_solving(lease):
    farm = read_project(project()).to_farm
    houses = np.add(ORIGIN, np.random.default_rng(0).uniform(4000, 9000, (50_001, 2)))
    crowded = farm(rules=[NoiseLimit(houses, 40)])
    with pytest.raises(ValueError, match="over the limit of 50,000"):
        solve_farm(crowded)
    assert crowded.score([ORIGIN]).noise[0].level < 40
    types = (f'[[turbines]]\nname = "t{number}"\nfile = "turbine.csv"' for number in range(24))
    assert "limits for solving are 24" in lease(f"solve {project(*types)}", status=1)
