"""From an example to a solved layout, and on from that layout."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

from qiskit_wflo.farm.refinement.refiner import Refiner
from qiskit_wflo.io import read_project, read_result

QUICK = "--effort quick --resolution 250 --direction-step 5 --seed 0"


def positions_in(path):
    with Path(path).open(newline="") as file:
        return np.array([[float(row["x"]), float(row["y"])] for row in csv.DictReader(file)])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["onshore", "offshore"])
def test_an_example_solves_as_it_is_and_survives_rounding(run, name):
    assert f"solve {name}/project.toml" in run(f"init --example {name}")
    run(f"solve {name}/project.toml --effort quick --seed 0 --out plan")
    result = read_result("plan/result.json")
    assert result["layout"]["legal"]
    assert not any(unused["columns"] or unused["lines"] for unused in result["inputs"]["unused"])
    assert (result["effort"], result["wake_spread"]) == ("quick", [])
    layout = result["layout"]["turbines"]
    rounded = read_project(f"{name}/project.toml").to_farm(tolerance=0)
    types = [turbine.get("type", rounded.turbine.name) for turbine in layout]
    assert rounded.score(positions_in("plan/layout.csv").round(), types=types).is_legal


def test_an_example_overwrites_nothing_and_takes_no_other_flags(run):
    Path("wind.csv").write_text("mine")
    assert "wind.csv exists" in run("init --example onshore --out .", status=1)
    assert [path.name for path in Path().iterdir()] == ["wind.csv"]
    assert "takes only --out" in run("init --example onshore --count 3", status=1)
    assert "names a folder" in run("init --example onshore --out my.toml", status=1)


@pytest.mark.slow
def test_a_start_is_repaired_and_its_moves_are_reported(run):
    run("init --example onshore --out .")
    run(f"solve project.toml {QUICK} --out first")
    project = Path("project.toml")
    project.write_text(project.read_text().replace("limit = 34", "limit = 33.5"))
    said = run(f"solve project.toml {QUICK} --start first/layout.csv --out second")
    assert "The start was not legal (noise" in said
    assert "sqoe" not in said
    first, second = (read_result(f"{name}/result.json") for name in ("first", "second"))
    types = [
        [row["type"] for row in each["turbines"]] for each in (first["layout"], second["start"])
    ]
    assert types[0] == types[1]
    moved = positions_in("second/layout.csv") - positions_in("first/layout.csv")
    distances = [move["distance"] for move in second["moves"]]
    assert distances == pytest.approx(np.linalg.norm(moved, axis=1))
    gain = second["layout"]["energy"]["net_mwh"] - first["layout"]["energy"]["net_mwh"]
    report = Path("second/report.html").read_text()
    assert f"the AEP changes by {gain:+,.2f} MWh" in report
    assert f"{max(distances):,.1f}" in report
    assert "would overwrite" in run(
        "solve project.toml --start first/layout.csv --out first", status=1
    )


@pytest.mark.slow
def test_a_start_gives_the_count_and_its_turbines_keep_their_names_and_types(run):
    run("init --example onshore --out .")
    run(f"solve project.toml {QUICK} --out first")
    project = Path("project.toml")
    project.write_text(re.sub(r"(?m)^count = .*", "", project.read_text()))
    # The engineer deletes the first turbine, names the others, and sorts them backwards.
    with Path("first/layout.csv").open(newline="") as file:
        kept = list(csv.DictReader(file))[1:]
    rows = [f"<T{row['turbine']},{row['x']},{row['y']},{row['type']}" for row in kept[::-1]]
    Path("start.csv").write_text("\n".join(["WTG,x,y,type", *rows]))
    run(f"solve project.toml {QUICK} --start start.csv --out second")
    result = read_result("second/result.json")
    in_order = [kept[-1], *kept[:-1]]
    names = [f"<T{row['turbine']}" for row in in_order]
    assert [move["start_name"] for move in result["moves"]] == names
    starts = [(turbine["x"], turbine["type"]) for turbine in result["start"]["turbines"]]
    assert starts == [(float(row["x"]), row["type"]) for row in in_order]
    assert "start.csv" not in [unused["file"] for unused in result["inputs"]["unused"]]
    assert f"was turbine &lt;T{kept[-1]['turbine']}" in Path("second/report.html").read_text()


def test_a_project_in_another_code_page_gets_a_warning(tmp_path, caplog):
    (tmp_path / "project.toml").write_bytes('case = "mosetti"  # Ветропарк'.encode("cp1251"))
    assert read_project(tmp_path / "project.toml").keys["case"] == "mosetti"
    assert "project.toml: it is not in UTF-8" in caplog.text


@pytest.mark.slow
def test_an_optimizer_that_is_asked_for_runs_from_the_start(run):
    run("solve iea37-16 --solver anneal --effort quick --resolution 300 --seed 0 --out first")
    said = run("solve iea37-16 --steps 1 --effort quick --resolution 300 --start first/layout.csv")
    assert "sqoe:" in said
    assert "Compared with the start, the AEP changes by +" in said


@pytest.mark.slow
def test_ctrl_c_during_refinement_writes_a_legal_layout_and_says_so(run, monkeypatch):
    cool = Refiner._cool
    calls = []

    def cool_until_interrupted(*arguments):
        calls.append(None)
        if len(calls) == 15:
            raise KeyboardInterrupt
        cool(*arguments)

    monkeypatch.setattr(Refiner, "_cool", cool_until_interrupted)
    said = run("solve iea37-16 --solver anneal --resolution 300 --seed 0 --out plan", status=130)
    assert "Refinement was interrupted" in said
    assert "Refinement was interrupted" in Path("plan/report.html").read_text()
    assert read_result("plan/result.json")["interrupted"]
    run("score plan/layout.csv --farm iea37-16 --strict")
