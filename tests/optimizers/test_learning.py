"""Both optimizers learn from their circuits, and their answers are read from them."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector

from qiskit_wflo import PCEOptimizer, SQOEOptimizer, load_case
from qiskit_wflo.optimizers.sqoe.simulation import exact_values
from tests.primitives import ExactSampler
from tests.problems import max_cut

BOTH = pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
FARM = load_case("windfarm-a", grid=7)
BEST = 4662.063


def share(result):
    layout = FARM.interpret(result)
    return layout.power / BEST * layout.is_legal


def solve(kind, seed=0, **options):
    return kind(seed=seed, **options).solve(FARM.to_quadratic_program())


@BOTH
@pytest.mark.slow
def test_coin_flips_in_the_middle_jobs_spoil_the_answer(kind):
    honest = solve(kind, sampler=ExactSampler())
    middle = range(2, honest.usage.jobs - 1)
    spoiled = [solve(kind, seed, sampler=ExactSampler(middle.__contains__)) for seed in range(3)]
    assert share(honest) > 0.985
    assert max(map(share, spoiled)) < 0.95


@BOTH
@pytest.mark.slow
def test_fewer_shots_give_a_worse_answer(kind):
    one, many = (
        [share(solve(kind, seed, sampler=ExactSampler(), shots=shots)) for seed in range(3)]
        for shots in (1, 128)
    )
    assert np.mean(one) < 0.97 < 0.985 < min(many)


@BOTH
@pytest.mark.slow
def test_a_bad_last_job_does_not_lose_what_training_measured(kind, caplog):
    result = solve(kind, steps=20, sampler=ExactSampler(lambda job: job == 21))
    assert result.fval == pytest.approx(max(step.fval for step in result.history if step.feasible))
    assert (result.x == result.measured_x).all()
    assert "last job read a worse answer" in caplog.text


def test_a_good_last_job_gets_no_warning(caplog):
    solve(SQOEOptimizer, sampler=ExactSampler())
    assert not caplog.text


def test_each_job_of_sqoe_probes_both_sides_of_angles_that_move_a_little():
    sampler = ExactSampler()
    SQOEOptimizer(sampler=sampler, seed=0, num_qubits=1).solve(max_cut(60, 4, 0))
    probes = np.array([rows[: len(rows) // 2].reshape(-1, 3, 30) for rows in sampler.rows[:-1]])
    centres, above, below = np.moveaxis(np.exp(1j * probes), 2, 0)
    assert above / centres == pytest.approx(centres / below, abs=1e-5)
    moves = np.abs(np.angle(centres[1:] / centres[:-1]))
    assert 0 < moves[-1].max() < 0.15 < moves[0].max() < 1.51


def test_the_compiled_simulation_is_the_circuit():
    angles = np.linspace(0, 2 * np.pi, 41, dtype=np.float32)
    values = np.zeros((2, 41), np.float32)
    exact_values(angles, values)
    for angle, pair in zip(angles.tolist(), values.T, strict=True):
        for rotation, basis, value in zip((angle, 0.3 * (angle - 3.5)), "ZX", pair, strict=True):
            circuit = QuantumCircuit(1)
            circuit.ry(rotation, 0)
            expected = Statevector(circuit).expectation_value(Pauli(basis))
            assert value == pytest.approx(expected, abs=1e-6)


@BOTH
@pytest.mark.parametrize("method", ["tuned", "paper"])
def test_the_annealer_runs_only_under_polish(kind, method, monkeypatch):
    monkeypatch.setattr("qiskit_wflo.optimizers.annealing.annealer.anneal", None)
    assert not solve(kind, method=method, steps=2).is_annealed
    with pytest.raises(TypeError, match="not callable"):
        solve(kind, method=method, steps=2, polish=True)
