import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from qiskit_optimization.algorithms import GurobiOptimizer

from qiskit_wflo import SQOEOptimizer
from qiskit_wflo.study import Experiment, paper_design, read_runs, run_study, summarize

DESIGN = [
    Experiment("windfarm-a", "sqoe", grid=5, runs=3, options={"method": "paper", "steps": 20}),
    Experiment("windfarm-a", "sqoe", grid=5, runs=2),
    Experiment("alltwalis", "random", runs=3),
]


def outcomes(records):
    return {record.key: (record.seed, record.sites, record.error) for record in records}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return outcomes(run_study(DESIGN, tmp_path_factory.mktemp("study"), workers=1, report=False))


@pytest.mark.slow
def test_workers_and_order_change_nothing(expected, tmp_path):
    assert outcomes(run_study(DESIGN[::-1], tmp_path, workers=2, report=False)) == expected
    assert outcomes(read_runs(tmp_path)) == expected
    assert len({seed for seed, _, _ in expected.values()}) == 8


@pytest.mark.parametrize(("cut", "kept"), [(40, 2), (1, 3), (0, 3)])
@pytest.mark.slow
def test_a_half_written_last_line(cut, kept, expected, tmp_path):
    run_study(DESIGN, tmp_path, workers=1, report=False)
    lines = (tmp_path / "runs.jsonl").read_bytes().splitlines(keepends=True)
    (tmp_path / "runs.jsonl").write_bytes(b"".join(lines[:3])[: -cut or None])
    progress = []
    run_study(
        DESIGN, tmp_path, workers=1, report=False, on_progress=lambda *now: progress.append(now)
    )
    assert progress == [(done, 8) for done in range(kept, 9)]
    assert (tmp_path / "runs.jsonl").read_bytes().splitlines(keepends=True)[:kept] == lines[:kept]
    assert outcomes(read_runs(tmp_path)) == expected


@pytest.mark.slow
def test_a_killed_study_loses_and_repeats_nothing(tmp_path):
    script = (
        "import sys; from qiskit_wflo.study import *; "
        "run_study([Experiment('windfarm-a', 'sqoe', grid=6, runs=12)], sys.argv[1], workers=2)"
    )
    runs = tmp_path / "runs.jsonl"
    with subprocess.Popen([sys.executable, "-c", script, tmp_path]) as process:
        while process.poll() is None and not (
            runs.exists() and runs.read_bytes().count(b"\n") >= 2
        ):
            time.sleep(0.01)
        process.kill()
    before = read_runs(tmp_path)
    assert 2 <= len(before) < 12
    run_study(
        [Experiment("windfarm-a", "sqoe", grid=6, runs=12)], tmp_path, workers=1, report=False
    )
    after = read_runs(tmp_path)
    assert after[: len(before)] == before
    assert sorted(record.run for record in after) == list(range(12))


@pytest.mark.slow
def test_a_dask_worker_is_killed(expected, tmp_path):
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))

        def kill_after_the_first_run(done, total):
            if done == 1:
                os.kill(victim, signal.SIGKILL)

        records = run_study(
            DESIGN, tmp_path, executor=client, report=False, on_progress=kill_after_the_first_run
        )
    assert outcomes(records) == expected
    assert len(read_runs(tmp_path)) == 8


@pytest.mark.slow
def test_a_run_that_fails_or_crashes_is_recorded(tmp_path):
    design = [
        Experiment("windfarm-a", "pce", runs=1, options={"k": 1}),
        Experiment("windfarm-a", "crash", runs=1, optimizer=lambda seed: os._exit(1)),
        Experiment("windfarm-a", "random", runs=1),
    ]
    failed, crashed, fine = run_study(design, tmp_path, workers=2, report=False)
    assert "k=1 cannot hold" in failed.error
    assert "process died" in crashed.error
    assert fine.legal


@pytest.mark.slow
def test_any_algorithm_with_a_report(tmp_path):
    design = [
        Experiment("windfarm-a", "=theirs|$x^$", grid=5, runs=1, optimizer=GurobiOptimizer()),
        Experiment("windfarm-a", "mine", grid=5, runs=2, optimizer=SQOEOptimizer(num_qubits=3)),
        *(Experiment("alltwalis", "sqoe", grid=grid, runs=1) for grid in (7, 8)),
    ]
    theirs, mine, *_ = run_study(design, tmp_path, workers=1)
    assert mine.power == pytest.approx(theirs.power)
    assert (mine.usage["qubits"], mine.gates) == (3, {"rotations": 3, "cnots": 0})
    assert ",'=theirs|$x^$," in (tmp_path / "summary.csv").read_text()
    report = (tmp_path / "report.md").read_text()
    assert r"=theirs\|\$x^\$" in report
    assert "<td>=theirs|$x^$</td>" in (tmp_path / "report.html").read_text()
    assert "rests on only 2 sizes" in report
    shown = set(re.findall(r"\]\((figures/.*)\)", report))
    assert shown == {f"figures/{path.name}" for path in (tmp_path / "figures").iterdir()}
    kinds = {re.split("[-.]", path)[0].removeprefix("figures/") for path in shown}
    assert kinds == {
        "power",
        "time",
        "wind",
        "avoided",
        "wakes",
        "qubo",
        "penalty",
        "convergence",
        "encoding",
    }


def test_a_folder_of_another_study_is_refused(tmp_path):
    run_study(DESIGN[2:], tmp_path, workers=1, report=False)
    before = (tmp_path / "runs.jsonl").read_bytes()
    for design, seed in ((DESIGN, 0), (DESIGN[2:], 1)):
        with pytest.raises(ValueError, match="different study"):
            run_study(design, tmp_path, seed=seed)
    assert (tmp_path / "runs.jsonl").read_bytes() == before


def test_format_version_1_still_opens_and_goes_on(tmp_path):
    for path in (Path(__file__).parents[1] / "data" / "study-v1").iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    (stored,) = read_runs(tmp_path)
    assert stored.power == pytest.approx(999.576, abs=1e-3)
    design = [Experiment("alltwalis", "sqoe", grid=7, runs=2)]
    for _ in range(2):
        records = run_study(design, tmp_path, workers=1, report=False)
        assert records == read_runs(tmp_path)
        assert records[0] == stored
        assert [each.label for each in records] == ["sqoe tuned", "sqoe tuned (rule 3)"]
    elsewhere = run_study(design, tmp_path / "new", workers=1, report=False)
    assert [each.runs for each in summarize([stored, *elsewhere])] == [1, 2]


def test_format_version_2_still_opens_and_runs_nothing_again(tmp_path):
    for path in (Path(__file__).parents[1] / "data" / "study-v2").iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    stored = read_runs(tmp_path)
    assert [each.power for each in stored] == pytest.approx([999.576] * 2, abs=1e-3)
    design = [Experiment("alltwalis", solver, grid=7, runs=1) for solver in ("sqoe", "anneal")]
    assert run_study(design, tmp_path, workers=1, report=False) == stored


def test_format_version_3_still_opens_whole(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "data" / "study-v3", tmp_path, dirs_exist_ok=True)
    lines = (tmp_path / "runs.jsonl").read_text().splitlines()
    stored = read_runs(tmp_path)
    for line, record in zip(lines, stored, strict=True):
        written = json.loads(line)
        del written["version"]
        assert {key: getattr(record, key) for key in written} == written
    options = {"num_qubits": 3, "max_jobs": 2}
    design = [
        Experiment("alltwalis", "sqoe", grid=7, runs=1),
        Experiment("alltwalis", "anneal", grid=7, runs=1),
        Experiment("windfarm-a", "sqoe", grid=5, runs=1, backend="fake_manila", options=options),
    ]
    assert run_study(design, tmp_path, workers=1, report=False) == stored


def test_runs_with_the_right_count_are_reported_beside_the_legal_ones(tmp_path):
    options = {"method": "paper", "penalty": 400, "steps": 5}
    design = [Experiment("alltwalis", "sqoe", grid=7, runs=3, options=options)]
    records = run_study(design, tmp_path, workers=1, report=False)
    (summary,) = summarize(records)
    assert (summary.legal_share, summary.right_count_share) == (0, 1)
    assert summary.right_count_best == max(each.power for each in records)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"solver": "tabu"}, "Unknown solver"),
        ({"solver": "pce", "options": {"q": 3}}, "options of pce"),
    ],
)
def test_a_bad_experiment(options, cause):
    with pytest.raises(ValueError, match=cause):
        Experiment("alltwalis", **options)


def test_the_papers_design():
    design = paper_design()
    assert len({(each.case, each.grid) for each in design}) == 8
    assert {each.runs for each in design if each.solver != "gurobi"} == {64}
    labels = [each.label for each in design if (each.case, each.grid) == ("windfarm-a", 7)]
    assert labels == [
        "gurobi",
        "random",
        "sqoe tuned",
        *(f"sqoe paper q={q}" for q in (5, 10, 15, 20)),
        "pce tuned",
        *(f"pce paper k={k}" for k in (1, 6, 10)),
    ]
