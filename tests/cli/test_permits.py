"""The rules of a permit, from a project file to the report."""

import csv
import re
from pathlib import Path

import pytest

from qiskit_wflo.io import read_project, read_result
from tests.cli.files import CRS, ORIGIN, at_fault, rows, write

QUICK = "--resolution 300 --direction-step 30 --seed 1"
NOISE = '[[noise]]\nfile = "houses.csv"\nlimit = "limit"'


def project(*tables, top="", sound='{ file = "sound.csv" }'):
    houses = [(1500, -500), (-600, 1500), (3700, 2500)]
    names = "=cmd(),36", "<b>Mill</b>,40", "Inn,38"
    write(
        "houses.csv",
        "name,limit,x,y",
        *(rows([at], name)[0] for at, name in zip(houses, names, strict=True)),
    )
    write(
        "sound.csv",
        "mode,63,125,250,500,1000,2000,4000,8000",
        "loud,92,96,99,101,104,105,99,87",
        "usual,89,93,96,98,101,102,96,84",
    )
    ground = [(x, y) for x in range(-100, 3200, 100) for y in range(-100, 3200, 100)]
    write("ground.csv", "z,x,y", *(rows([at], 10 + at[0] ** 2 / 1e4)[0] for at in ground))
    return write(
        "project.toml",
        f'count = 3\ncrs = "{CRS}"\n{top}',
        'wind = { file = "wind.csv" }\nboundary = { file = "lease.geojson" }',
        '[[turbines]]\nname = "usual"\nfile = "turbine.csv"\n' + f"sound = {sound}" * bool(sound),
        *tables,
    )


@pytest.mark.slow
def test_noise_from_the_project_to_every_output(lease):
    said = lease(f"solve {project(NOISE)} {QUICK} --out plan")
    assert "Terrain and screening are not modelled" in said and "Loudest turbine" in said
    houses = list(csv.DictReader(Path("plan/noise.csv").read_text().splitlines()))
    assert [each["house"] for each in houses] == ["'=cmd()", "<b>Mill</b>", "Inn"]
    assert float(houses[0]["x"]) == pytest.approx(ORIGIN[0] + 1500)
    assert all(float(each["level"]) <= float(each["limit"]) for each in houses)
    assert read_result("plan/result.json")["layout"]["noise"][0]["house"] == "=cmd()"
    page = Path("plan/report.html").read_text()
    assert "&lt;b&gt;Mill" in page and "What the rules cost" in page
    assert "Legal: no rule" in lease("score plan/layout.csv --farm plan/project.toml")


def test_a_mode_is_found_by_the_turbines_name(lease):
    assert read_project(project(NOISE)).to_farm().turbine.sound[63] == 89


@pytest.mark.parametrize(
    ("table", "top", "faults"),
    [
        ('[terrain]\nfile = "ground.csv"\nmax_slope = 20', "", [3]),
        ('[depth]\nfile = "ground.csv"\nmax = 200', "", [2, 3]),
        ("", 'spacing = { along = "5D", across = "3D" }', []),
    ],
)
def test_score_checks_the_ground(table, top, faults, lease):
    assert at_fault(lease(f"score layout.csv --farm {project(table, top=top)}")) == faults


@pytest.mark.parametrize(
    ("table", "top", "broken"),
    [
        ("", "spacing = { along = 1500, across = 300, bearing = 45 }", "spacing"),
        ("[rows]\nlane = 1100\nbearings = [0, 90]", "", "rows"),
        (NOISE.replace('"limit"', "30"), "", "noise"),
    ],
)
@pytest.mark.slow
def test_score_checks_the_other_rules(table, top, broken, lease):
    said = lease(f"score layout.csv --farm {project(table, top=top)} --out check")
    assert f"NOT LEGAL, {broken}" in said and Path("check/report.html").exists()


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (NOISE, {"sound": ""}, "no sound power"),
        (NOISE.replace('"limit"', '"night"'), {}, "no one column 'night'"),
        (
            NOISE + '\n[[existing]]\nfile = "layout.csv"\nturbine = { file = "turbine.csv" }',
            {},
            "existing turbines' type",
        ),
        ("", {"top": "spacing = { along = 500, acros = 300 }"}, "Did you mean 'across'"),
        ("", {"top": "spacing = { along = 500 }"}, "across: it is missing"),
        ("", {"sound": '{ file = "sound.csv", wher = 1 }'}, "Did you mean 'where'"),
        ("[depth]\nmax = 40", {}, "needs a file"),
    ],
)
def test_refusals(table, options, cause, lease):
    assert cause in lease(f"solve {project(table, **options)}", status=1)


def test_init_keeps_the_rules(lease):
    project(NOISE, "[rows]", "lane = 400", top="spacing = { along = 500, across = 300 }")
    lease("init project.toml --out new.toml")
    keys = read_project("new.toml").keys
    assert keys["rows"] == {"lane": 400} and keys["noise"][0]["columns"]["name"] == "name"
    assert keys["spacing"] == {"along": 500, "across": 300}


def test_strict_scoring_fails_only_for_an_illegal_layout(lease):
    assert "Legal: no rule" in lease(f"score layout.csv --farm {project()} --strict")
    loud = project(NOISE.replace('"limit"', "30"))
    assert "NOT LEGAL" in lease(f"score layout.csv --farm {loud} --strict", status=1)


def test_the_terminal_shows_the_ten_houses_that_are_nearest_their_limits(lease):
    path = project(NOISE)
    houses = [rows([(1500, -3000 + 100 * row)], f"h{row},60")[0] for row in range(25)]
    write("houses.csv", "name,limit,x,y", *houses)
    said = lease(f"score layout.csv --farm {path}")
    assert re.findall(r"^h(\d+) ", said, re.MULTILINE) == [str(row) for row in range(24, 14, -1)]
    assert "15 more have a larger margin" in said


def test_a_rules_file_never_replaces_an_input(lease):
    path = project(NOISE.replace("houses.csv", "out/noise.csv"))
    Path("out").mkdir()
    houses = Path("houses.csv").rename("out/noise.csv").read_text()
    assert "would overwrite the input" in lease(f"solve {path} {QUICK} --out out", status=1)
    assert Path("out/noise.csv").read_text() == houses


def test_turbulence_and_flicker_from_the_project_to_every_output(lease):
    tables = (
        '[effective_turbulence]\nclass = "A"\nambient = 0.1',
        '[[flicker]]\nfile = "houses.csv"\nhours = 1\nreach = 3000',
    )
    said = lease(f"score layout.csv --farm {project(*tables)} --strict --out check")
    assert "Legal on condition of a shutdown for flicker" in said and "Downtime (h)" in said
    turbines = list(csv.DictReader(Path("check/effective_turbulence.csv").read_text().splitlines()))
    assert [row["turbine"] for row in turbines] == ["1", "2", "3"]
    assert all(0.1 <= round(float(row["needed_iref"]), 9) <= 0.16 for row in turbines)
    houses = list(csv.DictReader(Path("check/flicker.csv").read_text().splitlines()))
    assert [row["house"] for row in houses] == ["'=cmd()", "<b>Mill</b>", "Inn"]
    assert max(float(row["hours"]) for row in houses) > 1
    assert max(int(row["worst_day_minutes"]) for row in houses) > 0
    layout = read_result("check/result.json")["layout"]
    assert layout["legal"] and layout["conditions"]
    assert layout["energy"]["losses_mwh"]["flicker shutdown"] > 0
    assert "on condition of a shutdown" in Path("check/report.html").read_text()
    assert 'class = "A"' in Path("check/project.toml").read_text()
    strict = project(tables[1] + '\nremedy = "layout"')
    assert "NOT LEGAL, flicker" in lease(f"score layout.csv --farm {strict} --strict", status=1)
