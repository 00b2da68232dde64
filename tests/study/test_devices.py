"""Studies on fake devices."""

import numpy as np
import pytest
from distributed import Client, LocalCluster
from qiskit import QuantumCircuit
from qiskit_ibm_runtime import SamplerV2

from qiskit_wflo.encodings.pce import PCEEncoding, layered_ansatz
from qiskit_wflo.encodings.sqoe import SQOEEncoding
from qiskit_wflo.execution.fake_devices import fake_device
from qiskit_wflo.execution.qubit_choice import lowest_error_line
from qiskit_wflo.execution.subdevices import subdevice_simulator, with_calibration_drift
from qiskit_wflo.study import Experiment, read_runs, run_study, summarize

SMALL = {
    "grid": 5,
    "runs": 1,
    "backend": "fake_manila",
    "options": {"num_qubits": 3, "max_jobs": 2},
}


@pytest.mark.slow
def test_each_mitigation_gets_the_same_device_time(tmp_path):
    design = [
        Experiment("windfarm-a", "sqoe", noise="full", mitigation=each, device_seconds=40, **SMALL)
        for each in ("none", "readout", "trex", "zne")
    ]
    records = run_study(design, tmp_path, workers=1, report=False)
    assert records == read_runs(tmp_path)
    assert (
        records[2].label
        == "sqoe tuned q=3 max_jobs=2 fake_manila noise=full mitigation=trex seconds=40"
    )
    assert records[2].device["mitigation"] == "trex"
    assert all(37 < each.mean_qpu_seconds <= 40 for each in summarize(records))
    assert records[0].usage["shots"] == pytest.approx(3 * records[3].usage["shots"], rel=0.1)


def test_sqoe_takes_what_qubits_a_small_device_has(tmp_path):
    design = [Experiment("windfarm-a", "sqoe", **SMALL | {"options": {"max_jobs": 1}})]
    assert run_study(design, tmp_path, workers=1, report=False)[0].usage["qubits"] == 5


@pytest.mark.slow
def test_a_readout_alone_gets_its_device_time_whatever_the_noise(tmp_path):
    shared = {"grid": 5, "runs": 1, "backend": "fake_manila", "train_embedded": True}
    design = [
        Experiment("windfarm-a", "pce", device_seconds=5, **shared, **each)
        for each in ({"noise": "none"}, {"noise": "full", "two_qubit_error": 0.3})
    ]
    for record in run_study(design, tmp_path, workers=1, report=False):
        assert 4.9 < record.usage["qpu_seconds"] <= 5


@pytest.mark.slow
def test_gate_errors_reach_the_circuit_and_dask_changes_nothing(tmp_path):
    settings = {
        "grid": 5,
        "runs": 1,
        "backend": "fake_manila",
        "noise": "full",
        "train_embedded": True,
    }
    design = [
        Experiment("windfarm-a", "pce", two_qubit_error=each, drift=0.01, **settings)
        for each in (0.001, 0.45)
    ]
    clear, lost = records = run_study(design, tmp_path / "here", workers=1, report=False)
    assert (clear.legal, clear.unsure_signs, clear.usage["jobs"]) == (True, 0, 1)
    assert lost.unsure_signs > 0
    assert lost.usage["shots"] > 10 * clear.usage["shots"]
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        there = run_study(design, tmp_path / "there", executor=client, report=False)
    assert [(each.sites, each.usage) for each in there] == [
        (each.sites, each.usage) for each in records
    ]


def test_a_patch_has_the_errors_of_the_qubits_that_a_solve_would_take():
    whole = fake_device("fake_brisbane").target
    line = lowest_error_line(whole, 4, gates_per_link=3)
    patch = subdevice_simulator(
        "fake_brisbane", PCEEncoding(18, 2, layered_ansatz(4, 3), layers=3), "full", None
    )
    for (one, other), known in patch.target["ecr"].items():
        assert known.error == whole["ecr"][line[one], line[other]].error
    assert (len(patch.target["ecr"]), patch.num_qubits) == (3, 4)


@pytest.mark.slow
def test_an_over_rotation_drifts_from_job_to_job():
    simulator = subdevice_simulator("fake_manila", SQOEEncoding(2, 1), "none", None)
    sampler, circuit = (
        with_calibration_drift(SamplerV2, 0.1, np.random.default_rng(0))(simulator),
        QuantumCircuit(1),
    )
    circuit.sx(0)
    circuit.measure_all()
    ones = np.array(
        [
            sampler.run([circuit], shots=4000).result()[0].data.meas.bitcount().mean()
            for _ in range(60)
        ]
    )
    shares = np.arcsin(2 * ones - 1) / (np.pi / 2)
    assert 0.05 < shares.std() < 0.15
    assert 0.4 < np.corrcoef(shares[1:], shares[:-1])[0, 1] < 0.95


@pytest.mark.parametrize(
    ("solver", "setting", "cause"),
    [
        ("sqoe", {"noise": "full"}, "noise needs a backend"),
        ("sqoe", {"backend": "ibm_fez"}, "runs on a fake device"),
        ("sqoe", {"backend": "fake_nowhere"}, "Unknown fake backend"),
        ("pce", {"backend": "fake_fez", "mitigation": "pec"}, "none, readout, trex, zne"),
        ("pce", {"backend": "fake_fez", "two_qubit_error": 0.1}, "needs noise='full'"),
        ("pce", {"backend": "fake_fez", "device_seconds": 0}, "positive"),
        ("anneal", {"backend": "fake_fez"}, "for sqoe and pce"),
    ],
)
def test_a_bad_setting(solver, setting, cause):
    with pytest.raises(ValueError, match=cause):
        Experiment("alltwalis", solver, **setting)
