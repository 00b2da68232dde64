import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from qiskit_wflo.io import read_result

DATA = Path(__file__).parents[1] / "data"
OWN = f"--wind rose.csv --turbine {DATA / 'turbine.yaml'}"


@pytest.fixture
def own_files(tmp_path):
    (tmp_path / "rose.csv").write_text("wd,ws,freq\n0,8,10\n90,8,20\n180,9,20\n270,10,50\n")
    ring = [[7, 55], [7.02, 55], [7.02, 55.01], [7, 55.01]]
    (tmp_path / "lease.geojson").write_text(json.dumps({"type": "LineString", "coordinates": ring}))


@pytest.mark.slow
def test_compare_alltwalis(run):
    output = run("compare alltwalis --seed 1 --out best")
    for solver in ("sqoe", "anneal", "gurobi"):
        assert re.search(rf"^{solver} +1005\.893 +805\.893 +0\.00% +0 +1 ", output, re.MULTILINE)
    assert re.search(r"^pce .*\n.*\n.*\nrandom", output, re.MULTILINE)
    assert "1 turbine stands on an avoided site" in output
    assert "Gurobi proved" in output
    assert Path("best/layout.png").read_bytes().startswith(b"\x89PNG")
    assert len(Path("best/layout.csv").read_text().splitlines()) == 11
    assert list(read_result("best/result.json")["details"]["comparison"]) == [
        "sqoe",
        "pce",
        "anneal",
        "gurobi",
    ]


def test_compare_goes_on_without_gurobi(run, monkeypatch):
    import gurobipy

    def refuse():
        raise gurobipy.GurobiError(10010, "Model too large")

    monkeypatch.setattr(gurobipy, "Model", refuse)
    output = run("compare alltwalis --grid 7 --solver gurobi --solver sqoe")
    assert "gurobi is left out: The problem is too large" in output
    assert "no avoidance data" in output
    assert "999.576" in output


@pytest.mark.slow
def test_a_users_own_farm_is_solved_and_scores_the_same(run, own_files):
    rules = "--boundary lease.geojson --spacing 4D"
    output = run(f"solve {OWN} {rules} --count 6 --resolution 3D --seed 0 --out plan")
    before, after = (
        float(n.replace(",", "")) for n in re.findall(r"refinement: +([\d,.]+)", output)
    )
    assert after > before
    for layout in ("layout.csv", f"layout.geojson {rules}", "wind_farm.yaml"):
        scored = run(f"score plan/{layout} {OWN}")
        assert f"net energy {after:,.2f} MWh" in scored
        assert "Legal" in scored
    assert "NOT LEGAL, spacing" in run(f"score plan/layout.csv {OWN} --spacing 20D")


@pytest.mark.slow
def test_a_plant(run):
    output = run("solve --resolution 300 --no-refine --polish", DATA / "plant.yaml")
    assert "3 turbines on" in output
    assert "As measured" in output
    assert re.search(r"circuits \d+, exact", output)
    assert "refinement" not in output
    assert "NOT LEGAL, excluded: turbine 2" in run("score", DATA / "plant.yaml")


@pytest.mark.slow
def test_the_annealer_alone(run):
    assert "Classical, with no circuit" in run("solve alltwalis --solver anneal --time-limit 9")
    output = run("study windfarm-a --grid 5 --solver anneal --runs 2 --workers 1 --out s")
    assert re.search(r"anneal +5 +2 +100%", output)


@pytest.mark.slow
def test_a_repair_is_reported(run):
    command = "solve --resolution 300 --backend aer --max-jobs 1 --seed 0 --out plan"
    output = run(command, DATA / "plant.yaml")
    assert re.search(r"annealer repaired it(.|\n)*NOT LEGAL\nAfter annealing(.|\n)*Legal", output)
    assert read_result("plan/result.json")["repaired"]


@pytest.mark.slow
def test_study(run):
    output = run(
        "study windfarm-a --grid 4 --grid 5 --solver sqoe --q 3 --runs 2 --workers 1 --out s"
    )
    assert re.search(r"windfarm-a +sqoe tuned q=3 +4 +2 +100% +4099\.663", output)
    assert "random" in output
    assert "different study" in run("study --paper --out s", status=1)


def test_a_missing_extra_gives_the_install_command(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    output = run("study alltwalis --out s --scheduler tcp://127.0.0.1:1", status=1)
    assert 'pip install ".[dask]"' in output


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("solve nowhere", "Unknown case"),
        ("solve windfarm-b --grid 3", "more turbines"),
        ("solve windfarm-a --solver pce --k 1", "k=1 cannot hold"),
        ("solve windfarm-a --k 2", "--k is for --solver pce"),
        ("solve windfarm-a --solver gurobi --polish", "not for --solver gurobi"),
        ("solve windfarm-a --count 3", "does not go with a named case"),
        ("solve windfarm-a --refine", "stays on its sites"),
        ("solve windfarm-a --backend cloud", "Unknown backend"),
        ("solve windfarm-a --backend fake_nothing", "Unknown fake backend"),
        ("solve windfarm-a --mode session", "needs a device"),
        ("solve windfarm-a --out rose.csv/plan", "not a folder"),
        ("solve alltwalis --grid 4 --out plan", "only 8 of 10 turbines.*spacing"),
        ("compare alltwalis --grid 4 --out plan", "No legal layout"),
        ("solve --wind rose.csv", "--turbine.*--boundary.*--count"),
        ("solve gone.yaml", "gone.yaml: No such file"),
        (f"score rose.csv {OWN}", "rose.csv: no header row"),
        ("study --out plan", "Name at least one case"),
    ],
)
@pytest.mark.slow
def test_bad_input_gets_one_message_and_writes_nothing(command, cause, run, own_files):
    said = run(command, status=1).partition("\nIn a project file, lines like these")[0]
    assert re.match(f"Error: .*{cause}", said.splitlines()[-1])
    assert not Path("plan").exists()


def test_help_and_cases_import_nothing_heavy():
    script = """
import sys
from qiskit_wflo.cli import app
for arguments in (["--help"], ["solve", "--help"], ["cases"]):
    app(arguments, standalone_mode=False)
assert not {"numpy", "qiskit"} & set(sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "iea37-64" in done.stdout
    assert re.search(r"Rules and physics:\n(  .*\n)*  --spacing", done.stdout)


def test_compare_with_decomposition_takes_gurobi_past_its_licence(run):
    output = run("compare windfarm-a --grid 15 --seed 0 --decompose --max-blocks 3")
    assert "left out" not in output
    assert "inside a decomposition" in output
    assert all(f"\n{name} " in output for name in ("sqoe", "pce", "anneal", "gurobi"))
    assert "needs --decompose" in run("solve alltwalis --max-blocks 3", status=1)
