"""The project file."""

import shutil
import tomllib
from pathlib import Path

import openpyxl
import pytest
import shapely
import xarray

from qiskit_wflo.io import read_project, read_result
from tests.cli.files import (
    CRS,
    FAR,
    LEASE,
    MIDDLE,
    ON_LEASE,
    ORIGIN,
    TURBINES,
    advice,
    at_fault,
    geojson,
    rows,
    write,
)

FARM = ON_LEASE.removeprefix("score layout.csv")
QUICK = "--resolution 600 --solver anneal --seed 3 --no-refine"
PARTS = {
    "wind": '[wind]\nfile = "wind.csv"',
    "turbines": '[[turbines]]\nfile = "turbine.csv"',
    "boundary": '[boundary]\nfile = "lease.geojson"',
}


def project(top="count = 3", **parts):
    return write("project.toml", top, f'crs = "{CRS}"', *(PARTS | parts).values())


def net(output):
    return output.partition("net energy ")[2].split()[0]


def test_version_1_still_opens(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "data" / "project-v1", tmp_path / "site")
    farm = read_project(folder / "project.toml").to_farm()
    assert (farm.name, farm.counts, farm.spacing) == ("Ridge", (2, 3), 360)
    assert farm.rose.mean_speed == pytest.approx(14 * 1852 / 3600)
    assert farm.inputs["land"]["usable_km2"] == pytest.approx(9 - 0.36)
    assert (len(farm.existing.positions), farm.costs.price) == (1, 70)


@pytest.mark.slow
def test_version_1_with_the_rules_of_a_permit_scores_as_it_did(tmp_path):
    data = Path(__file__).parents[1] / "data"
    folder = shutil.copytree(data / "permit-project-v1", tmp_path / "site")
    stored = read_result(data / "result-v3.json")["layout"]
    layout = (
        read_project(folder / "project.toml")
        .to_farm()
        .score(
            [(turbine["x"], turbine["y"]) for turbine in stored["turbines"]],
            types=[turbine["type"] for turbine in stored["turbines"]],
        )
    )
    assert layout.is_legal
    assert layout.energy.net_mwh == pytest.approx(stored["energy"]["net_mwh"])
    assert [house.level for house in layout.noise] == pytest.approx([31.39, 28.14], abs=0.01)
    assert [round(family.lane) for family in layout.rows] == [748, 752]


def test_flags_and_a_project_are_one_farm_and_flags_override(lease):
    expected = net(lease(ON_LEASE))
    assert net(lease(f"score layout.csv --farm {project()}")) == expected
    assert "4 turbines on" in lease("solve project.toml --count 4 --dry-run")
    project(exclude=f'[[exclude]]\nfile = "{geojson("a.geojson", MIDDLE)}"')
    more = geojson("b.geojson", shapely.Point(TURBINES[0]).buffer(50))
    assert at_fault(lease(f"score layout.csv --farm project.toml --exclude {more}")) == [1, 2]


@pytest.mark.slow
def test_the_project_that_was_solved_gives_the_same_layout(lease):
    geojson("b.geojson", MIDDLE)
    lease(f"solve {FARM} --count 4 --spacing 3D --keep-away b.geojson=2D {QUICK} --out a/b")
    lease("solve a/b/project.toml --solver anneal --seed 3 --no-refine --out again")
    assert Path("again/layout.csv").read_text() == Path("a/b/layout.csv").read_text()
    assert tomllib.loads(Path("a/b/project.toml").read_text())["wind"]["file"] == "../../wind.csv"


@pytest.mark.parametrize("command", ["solve project.toml", f"solve {FARM} --count 2"])
def test_out_never_overwrites_a_users_project(lease, command):
    before = Path(project()).read_text()
    Path("layout.csv").unlink()
    assert "project.solved.toml" in lease(f"{command} {QUICK} --out .")
    assert Path("project.toml").read_text() == before


@pytest.mark.slow
def test_score_writes_a_report_and_no_illegal_layout(lease):
    lease(f"{ON_LEASE} --out review")
    assert Path("review/layout.csv").exists()
    lease(f"{ON_LEASE} --spacing 20D --out review")
    assert not Path("review/layout.csv").exists()
    assert "NOT LEGAL" in Path("review/report.html").read_text()
    assert read_result("review/result.json")["optimizer"] is None
    lease(f"{ON_LEASE.partition(' --boundary')[0]} --out alone")
    assert "It is legal" in Path("alone/report.html").read_text()
    assert "overwrite the input" in lease(f"{ON_LEASE} --out .", status=1)


def test_init_spells_out_its_guesses_and_changes_no_figure(lease):
    series = [f"2024-01-0{day},{14 + day},{16 + day},{40 * day}" for day in range(1, 8)]
    write("wind.csv", "date,ws 60m [kn],ws 120m [kn],blowing to dir", *series)
    lease(f"init {FARM} --count 3 --out site/p.toml")
    keys = tomllib.loads(Path("site/p.toml").read_text())
    assert keys["wind"]["columns"] == {
        "speed": ["ws 120m [kn]", "ws 60m [kn]"],
        "direction": "blowing to dir",
    }
    assert keys["wind"]["units"] == {"speed": "knots", "direction": "degrees to"}
    assert (keys["turbines"][0]["diameter"], keys["boundary"]["crs"]) == (120, CRS)
    assert net(lease("score layout.csv --farm site/p.toml")) == net(lease(ON_LEASE))
    assert "exists" in lease(f"init {FARM} --out site/p.toml", status=1)


def test_init_writes_the_choices_where_it_cannot_decide(lease):
    write("wind.csv", "time,speed A,speed B,direction", "2024-01-01,7,8,270")
    geojson("lease.geojson", (LEASE, {"lease": "A-1"}), (FAR, {"lease": "A-2"}))
    assert "To be settled" in lease(f"init {FARM}")
    comments = [line for line in Path("project.toml").read_text().splitlines() if line[:1] == "#"]
    for wanted in ("'speed A', 'speed B'", 'columns = { speed = "speed A" }', '"A-1"', "count ="):
        assert any(wanted in line for line in comments)


KNOTS = 7 * 3600 / 1852
READINGS = [(KNOTS, 180 + direction, "ok") for direction in (90, -90, -180, 90, 0)]
READINGS += [(60, 5, "iced")]
DECLARED = """columns = { speed = "a", direction = "b" }
units = { speed = "knots", direction = "to" }
where = { c = "ok" }"""


def as_text():
    return write(
        "w.txt", "A title", "a;b;c", *(";".join(map(str, each)) for each in READINGS)
    ), DECLARED


def as_long_text():
    lines = ["9,9,iced"] * 6000 + [",".join(map(str, each)) for each in READINGS] * 5000
    return write("w.csv", "a,b,c", *lines), DECLARED


def with_no_header():
    places = DECLARED.replace('"a"', "1").replace('"b"', "2").replace("c =", "3 =")
    return write("w.txt", *(" ".join(map(str, each)) for each in READINGS)), places


def as_workbook():
    book = openpyxl.Workbook()
    for sheet, content in ((book.active, READINGS[-1:]), (book.create_sheet("2025"), READINGS)):
        for row in ("abc", *content):
            sheet.append(tuple(row))
    book.save("w.xlsx")
    return "w.xlsx", f'layer = "2025"\n{DECLARED}'


def as_netcdf():
    columns = dict(zip("abc", zip(*READINGS, strict=True), strict=True))
    xarray.Dataset({name: ("n", [*each]) for name, each in columns.items()}).to_netcdf("w.nc")
    return "w.nc", DECLARED


def as_gis_layer():
    features = ((shapely.Point(0, 0), dict(zip("abc", each, strict=True))) for each in READINGS)
    return geojson("w.geojson", *features), DECLARED


@pytest.mark.parametrize(
    "make", [as_text, as_long_text, with_no_header, as_workbook, as_netcdf, as_gis_layer]
)
def test_any_format_is_read_by_the_same_keys(lease, make):
    file, keys = make()
    project(wind=f'[wind]\nfile = "{file}"\n{keys}')
    assert net(lease("score layout.csv --farm project.toml")) == net(lease(ON_LEASE))


def test_where_crs_and_units_hold_for_shapes(lease):
    corners = [(x / 1000 + 400, y / 1000 + 6100) for x, y in MIDDLE.exterior.coords]
    write("z.csv", "EPSG:25832", "what,p,q", *(f"reef,{x},{y}" for x, y in corners), "other,1,1")
    keys = 'columns = { x = "p", y = "q" }\nunits = { x = "km" }\nwhere = { what = "REEF" }'
    keys += f'\ncrs = "{CRS}"'
    geojson("lease.geojson", (FAR, {"n": 1}), (LEASE, {"n": 2.0}))
    boundary = PARTS["boundary"] + "\nwhere = { n = 2 }"
    project(boundary=boundary, exclude=f'[[exclude]]\nfile = "z.csv"\n{keys}')
    output = lease("score layout.csv --farm project.toml")
    assert at_fault(output) == [2]
    assert "9.00 km², of which 8.64" in output


def test_the_lines_under_a_refusal_settle_it(lease):
    write(
        "t.txt",
        *(
            f"T{at}\t{x + ORIGIN[0]}\t{y + ORIGIN[1]}\tNorth farm"
            for at, (x, y) in enumerate(TURBINES)
        ),
    )
    lines = advice(lease(ON_LEASE.replace("layout.csv", "t.txt"), status=1))
    assert net(lease(f"score t.txt --farm {project(layout=lines)}")) == net(lease(ON_LEASE))
    write("t.csv", "speed,power,ct", "3,0,0.8", "8,1500,0.8", "25,3000,0.1")
    command = ON_LEASE.replace("turbine.csv", "t.csv")
    assert "diameter =" in advice(lease(command, status=1))
    lines = advice(lease(f"{command} --diameter 120", status=1))
    assert "rated 3 MW" in lease(f"score layout.csv --farm {project(turbines=lines)}")


@pytest.mark.parametrize(
    ("top", "parts", "cause"),
    [
        ("cuont = 3", {}, "'cuont' is unknown. Did you mean 'count'"),
        (
            "count = 3",
            {"wind": PARTS["wind"] + "\nhieght = 3"},
            "wind: the key 'hieght' is unknown. Did you mean 'height'",
        ),
        (
            "count = 3",
            {"wind": PARTS["wind"] + "\ncolumns = { sped = 'a' }"},
            "Did you mean 'speed'",
        ),
        ("count = 3", {"wind": PARTS["wind"] + "\ncolumns = { speed = 'a' }"}, "no column 'a'"),
        ("count = 3", {"wind": PARTS["wind"] + "\nunits = { speed = 'Bft' }"}, "'Bft' is unknown"),
        ("count = 3", {"wind": PARTS["wind"] + "\nlayer = 'a'"}, "no layers"),
        ("count = 3", {"wind": PARTS["wind"] + "\nwhere = { speed = 9 }"}, "no row has 9"),
        (
            "count = 3",
            {"keep_away": "[[keep_away]]\nfile = 'a'"},
            "keep_away, number 1, distance: it is missing",
        ),
        ("count = 2.5", {}, "count: 2.5 should be"),
        ("count = 3\nversion = 2", {}, "later release"),
        ("count = ", {}, "not TOML"),
        ("", {}, "--count"),
    ],
    ids=lambda each: "",
)
def test_a_faulty_project(lease, top, parts, cause):
    assert cause in lease(f"solve {project(top, **parts)}", status=1)


@pytest.mark.parametrize("name", ["K\udcfcste.csv", "lease\x1b[31m.csv"])
def test_names_cannot_steer_the_terminal(lease, name, recwarn):
    write(name, "x,y", *rows(LEASE.exterior.coords))
    project(turbines=PARTS["turbines"] + '\nname = "T1\\nLegal: forged"')
    output = lease(f"solve project.toml {QUICK} --out plan --boundary", name)
    assert "\nLegal: forged" not in output
    assert "\x1b" not in output + "".join(str(each.message) for each in recwarn)
    assert Path("plan/report.html").exists()
