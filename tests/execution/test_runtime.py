"""Runtime's local mode checks neither ISA circuits nor sessions, so these tests do."""

from contextlib import nullcontext
from itertools import combinations

import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit.providers import BackendV2, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import EstimatorV2 as AerEstimator
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime import Batch, EstimatorV2, SamplerV2, Session
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeGuadalupeV2, FakeManilaV2

from qiskit_wflo import PCEOptimizer, SolveInterruptedError, SQOEOptimizer, load_case
from qiskit_wflo.encodings.pce import PCEEncoding, layered_ansatz
from qiskit_wflo.execution.adapters import SamplerAdapter, measured_circuits
from qiskit_wflo.execution.embedded import embedded_measure
from qiskit_wflo.execution.jobs import JobRunner
from tests.primitives import noisy_simulator, used_qubits
from tests.problems import brute_force, max_cut


@pytest.fixture(scope="module")
def device():
    return noisy_simulator(FakeGuadalupeV2())


@pytest.fixture(scope="module")
def large_device():
    return noisy_simulator(FakeFez(), method="matrix_product_state")


class WatchedBackendSampler(BackendSamplerV2):
    def run(self, pubs, **options):
        self.circuits = [pub[0] for pub in pubs]
        return super().run(pubs, **options)


def strict(kind):
    """A Runtime primitive that checks what the service would check."""

    class Strict(kind):
        def run(self, pubs, **options):
            assert self.mode is None or self.mode._active, "the session is closed"
            target = self.backend().target
            for circuit, *_ in pubs:
                for step in circuit.data:
                    qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
                    assert step.name == "barrier" or target.instruction_supported(step.name, qubits)
            self.circuits = [pub[0] for pub in pubs]
            return super().run(pubs, **options)

    return Strict


@pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
@pytest.mark.parametrize(
    ("name", "mode"),
    [("sampler", Session), ("sampler", Batch), ("sampler", nullcontext), ("estimator", Session)],
)
@pytest.mark.slow
def test_every_mode_solves_with_isa_circuits(kind, name, mode):
    program = max_cut(4, 2, 0)
    # Runtime's Estimator measures every qubit of the device, so a small one is far quicker.
    with mode(noisy_simulator(FakeManilaV2())) as opened:
        if name == "sampler":
            primitive = strict(SamplerV2)(mode=opened)
        else:
            primitive = strict(EstimatorV2)(mode=opened, options={"resilience_level": 0})
        optimizer = kind(**{name: primitive}, seed=0, shots=256, max_jobs=4)
        result = optimizer.solve(program)
    assert result.fval == brute_force(program)
    assert result.usage == optimizer.estimate_usage(program)
    assert name == "sampler" or primitive.options.resilience_level == 0


@pytest.mark.slow
def test_a_fake_backend_directly_and_other_makes_of_primitive(device):
    program = max_cut(4, 2, 0)
    for primitive in (
        {"sampler": SamplerV2(mode=FakeManilaV2()), "shots": 256},
        {"sampler": BackendSamplerV2(backend=device)},
        {"sampler": AerSampler.from_backend(device)},
        {"estimator": AerEstimator.from_backend(device)},
    ):
        first, second = (
            SQOEOptimizer(**primitive, seed=0, max_jobs=2).solve(program) for _ in "ab"
        )
        assert first.fval == brute_force(program)
        assert (first.optimal_point == second.optimal_point).all()


def test_sqoe_picks_quiet_qubits_and_can_keep_them_apart(large_device):
    errors = [large_device.target["measure"][qubit,].error for qubit in range(156)]
    program = load_case("windfarm-a", grid=9).to_quadratic_program()
    with Session(large_device) as session:
        sampler = strict(SamplerV2)(mode=session)
        options = {"num_qubits": 20, "avoid_neighbors": True, "shots": 256, "max_jobs": 2}
        result = SQOEOptimizer(sampler=sampler, seed=0, **options).solve(program)
    qubits = [qubit for (qubit,) in used_qubits(sampler.circuits[0], "measure")]
    assert max(errors[qubit] for qubit in qubits) < np.median(errors)
    assert min(large_device.coupling_map.distance(*pair) for pair in combinations(qubits, 2)) > 1
    assert result.usage.qubits == 20


@pytest.mark.slow
def test_pce_is_trained_locally_and_read_in_one_job_on_a_line(large_device, small_program):
    trained = PCEOptimizer(seed=0).solve(small_program)
    sampler = strict(SamplerV2)(mode=large_device)
    optimizer = PCEOptimizer(
        sampler=sampler, initial_point=trained.optimal_point, max_jobs=1, seed=0
    )
    result = optimizer.solve(small_program)
    assert result.usage.jobs == 1
    assert (result.x == trained.x).all()
    for circuit in sampler.circuits:
        gates = used_qubits(circuit, "cz")
        assert len(gates) == trained.circuit.count_ops()["cx"]
        assert len({frozenset(gate) for gate in gates}) == result.usage.qubits - 1


@pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
def test_a_given_pass_manager_runs_once(kind, device):
    manager = generate_preset_pass_manager(1, backend=device, initial_layout=[12, 13])
    calls, run = [], manager.run
    manager.run = lambda *args, **options: calls.append(1) or run(*args, **options)
    sampler = strict(SamplerV2)(mode=device)
    kind(sampler=sampler, pass_manager=manager, max_jobs=3, shots=64).solve(max_cut(4, 2, 0))
    assert len(calls) == 1
    assert sorted(used_qubits(sampler.circuits[0], "measure")) == [(12,), (13,)]


def test_a_closed_session_raises_with_the_best_answer_so_far(device):
    program = max_cut(6, 3, 0)
    with Session(device) as session:
        optimizer = SQOEOptimizer(
            sampler=strict(SamplerV2)(mode=session),
            callback=lambda step: step.index == 2 and session.close(),
            seed=0,
            shots=256,
        )
        with pytest.raises(SolveInterruptedError, match="session was closed") as caught:
            optimizer.solve(program)
    result = caught.value.result
    assert (len(result.history), result.usage.jobs) == (2, 2)
    assert (
        result.fval == program.objective.evaluate(result.x) == max(s.fval for s in result.history)
    )


def test_mitigation_undoes_unequal_readout_errors():
    noise = NoiseModel()
    for qubit, (up, down) in enumerate([(0.02, 0.25), (0.15, 0.03), (0.01, 0.01), (0.1, 0.2)]):
        noise.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [qubit])
    encoding, rng = PCEEncoding(18, 2, layered_ansatz(4, 2), layers=2), np.random.default_rng(0)
    rows = rng.uniform(0, 2 * np.pi, (2, encoding.point_size))
    exact = embedded_measure(encoding, None, rng)(rows)
    manager = generate_preset_pass_manager(
        0,
        basis_gates=["rz", "sx", "cx"],
        coupling_map=[[0, 1], [1, 2], [2, 3]],
        initial_layout=[3, 2, 1, 0],
    )
    circuits = manager.run(measured_circuits(encoding), num_processes=1)
    errors = []
    for mitigate in (False, True):
        sampler = AerSampler.from_backend(AerSimulator(noise_model=noise))
        adapter = SamplerAdapter(sampler, encoding, circuits, shots=30_000, mitigate=mitigate)
        errors.append(np.abs(JobRunner(adapter, 0).measure(rows) - exact).max())
    assert errors[1] < 0.04 < 0.15 < errors[0]


@pytest.mark.slow
def test_runtimes_estimator_on_a_large_device_needs_mps(large_device):
    program, options = max_cut(4, 2, 0), {"seed": 0, "shots": 128, "max_jobs": 2}
    estimator = strict(EstimatorV2)(mode=large_device)
    assert SQOEOptimizer(estimator=estimator, **options).solve(program).fval == brute_force(program)
    estimator = EstimatorV2(mode=noisy_simulator(FakeFez(), method="statevector"))
    with pytest.raises(SolveInterruptedError, match="matrix_product_state") as caught:
        SQOEOptimizer(estimator=estimator, **options).solve(program)
    assert caught.value.result.usage.jobs == 1


def test_a_device_that_is_too_small():
    with pytest.raises(ValueError, match=r"7 qubits is too wide.*larger device"):
        PCEOptimizer(sampler=SamplerV2(mode=FakeManilaV2())).estimate_usage(max_cut(81, 2, 0))


def test_mitigation_uses_the_devices_own_gates():
    device = GenericBackendV2(4, basis_gates=["r", "cz"], coupling_map=[[0, 1], [1, 2], [2, 3]])
    sampler = WatchedBackendSampler(backend=device)
    SQOEOptimizer(sampler=sampler, mitigate_readout=True, max_jobs=1).solve(max_cut(6, 3, 0))
    assert {name for each in sampler.circuits for name in each.count_ops()} <= {
        "r",
        "measure",
        "barrier",
    }
    assert len(used_qubits(sampler.circuits[-1], "r")) == 4


def test_only_a_simulator_is_given_a_seed():
    simulator = GenericBackendV2(3, noise_info=False)

    class Hardware(BackendV2):
        target, max_circuits = simulator.target, None
        _default_options = classmethod(lambda cls: Options())

        def run(self, circuits, **options):
            seeds.append(options.get("seed_simulator"))
            return simulator.run(circuits, **options)

    seeds = []
    sampler = BackendSamplerV2(backend=Hardware())
    SQOEOptimizer(sampler=sampler, seed=0, max_jobs=1).solve(max_cut(4, 2, 0))
    assert seeds == [None]
