"""Each quote against IBM's formula, on what Runtime's own preparation of the job would send."""

import warnings

import pytest
from qiskit import QiskitError
from qiskit.primitives import BaseEstimatorV2, StatevectorEstimator
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import EstimatorV2, Executor, SamplerV2
from qiskit_ibm_runtime.executor_estimator.prepare import prepare as prepare_estimator
from qiskit_ibm_runtime.executor_sampler.prepare import prepare as prepare_sampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2, FakeProviderForBackendV2
from qiskit_ibm_runtime.server_side.estimator import EstimatorV2 as ServerEstimator

from qiskit_wflo import PCEOptimizer, SQOEOptimizer, Usage, load_case
from qiskit_wflo.execution.fake_devices import fake_device, noisy_simulator
from qiskit_wflo.execution.qubit_choice import _link_errors
from tests.problems import brute_force, max_cut

FIXED_TWIRLS = {"enable_measure": True, "num_randomizations": 32, "shots_per_randomization": 100}


class Prepared(BaseException):
    """Ends a solve at its first job."""


def length(circuit, device):
    try:
        return circuit.estimate_duration(device.target)
    except QiskitError:  # Some retired devices have no duration on record for a measurement.
        return circuit.remove_final_measurements(inplace=False).estimate_duration(device.target)


def billed(kind, device, options, optimizer, program, **settings):
    """Our quote for a solve of one job, the formula's seconds, and that job's time limit."""

    class Preparing(kind):
        def run(self, pubs, *, shots=None, precision=None):
            prepare = prepare_sampler if kind is SamplerV2 else prepare_estimator
            sent, _ = prepare(pubs, self.options, shots or precision, backend=device)
            raise Prepared(sent, self.options.max_execution_time)

    primitive = {"sampler" if kind is SamplerV2 else "estimator": Preparing(device, options)}
    optimizer = optimizer(**primitive, max_jobs=1, **settings)
    with pytest.raises(Prepared) as caught:
        optimizer.solve(program)
    sent, limit = caught.value.args
    delay = getattr(device.configuration(), "default_rep_delay", None) or 250e-6
    delay = options.get("execution", {}).get("rep_delay", delay)
    seconds = sum(
        sent.shots * item.size() * (delay + length(item.circuit, device)) for item in sent.items
    )
    return optimizer.estimate_usage(program).qpu_seconds, 2 + seconds, limit


@pytest.mark.filterwarnings("ignore:Properties of fake")
@pytest.mark.slow
def test_every_fake_device():
    for device in FakeProviderForBackendV2().backends():
        errors = _link_errors(device.target)  # A few have no link that works.
        size = 9 if any(error < 0.5 for each in errors for error in each.values()) else 3
        quote, formula, limit = billed(
            SamplerV2, device, {}, PCEOptimizer, max_cut(size, 2, 0), shots=10**5
        )
        assert formula <= quote <= 1.2 * formula < limit, device.name


@pytest.mark.parametrize("name", ["fake_brisbane", "fake_miami"])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (SamplerV2, {"execution": {"rep_delay": 1e-4}}),
        (SamplerV2, {"twirling": FIXED_TWIRLS}),
        (SamplerV2, {"twirling": {"enable_gates": True}}),
        (SamplerV2, {"twirling": {"enable_measure": True, "num_randomizations": 7}}),
        (SamplerV2, {"twirling": {"enable_measure": True, "shots_per_randomization": 9000}}),
        (EstimatorV2, {"resilience_level": 0}),
        (EstimatorV2, {}),
        (EstimatorV2, {"resilience": {"measure_noise_learning": {"num_randomizations": 500}}}),
        (EstimatorV2, {"resilience_level": 2}),
        (EstimatorV2, {"resilience_level": 2, "resilience": {"zne": {"noise_factors": (1, 7)}}}),
    ],
)
@pytest.mark.slow
def test_what_runtime_adds_is_counted(name, kind, options):
    quote, formula, limit = billed(
        kind, fake_device(name), options, PCEOptimizer, max_cut(60, 3, 0), shots=20_001
    )
    assert formula <= quote <= 1.2 * formula < limit


def test_few_shots_are_rounded_up_to_a_whole_twirl():
    sampler = SamplerV2(fake_device("fake_fez"), {"twirling": {"enable_measure": True}})
    usage = SQOEOptimizer(sampler=sampler, shots=10, max_jobs=2).estimate_usage(max_cut(8, 3, 0))
    assert usage.shots == 64 * usage.circuits


def test_a_slow_device_and_its_simulator_are_quoted_alike():
    device, farm = fake_device("fake_miami"), load_case("windfarm-a").to_quadratic_program()
    for backend in (device, noisy_simulator(device, "readout", "automatic")):
        assert PCEOptimizer(sampler=SamplerV2(backend)).estimate_usage(farm).qpu_seconds > 260 * 60


@pytest.mark.parametrize("limit", [None, 600])
def test_a_request_is_split_so_that_no_job_is_cut_off(limit):
    sampler = SamplerV2(fake_device("fake_miami"), {"max_execution_time": limit})
    usage = PCEOptimizer(sampler=sampler, shots=30_000, steps=1).estimate_usage(max_cut(30, 3, 0))
    assert usage.qpu_seconds > 3 * 3600
    assert usage.qpu_seconds / (usage.jobs - 1) < (limit or 3 * 3600)


def test_a_readout_that_one_job_cannot_hold_is_spread_over_several():
    sampler = SamplerV2(fake_device("fake_miami"), {"max_execution_time": 100})
    reader = PCEOptimizer(sampler=sampler, warm_start=[0] * 81, steps=0)
    usage = reader.estimate_usage(max_cut(81, 3, 0))
    assert usage.shots >= 3 * 200 * 81
    assert usage.qpu_seconds / usage.jobs < 100


def test_the_clock_runs_at_five_jobs_a_minute():
    usage = Usage(10, 5, 40, 1000, 175_000, 144.0)
    assert 7 * 60 < usage.wall_seconds < 8 * 60
    assert "2.4 minutes of device time, at least 7.9 minutes on the clock" in str(usage)
    assert Usage(10, 5, 2, 10, 10**6, 300.0).wall_seconds == 300


@pytest.mark.slow
def test_the_deprecated_estimator_is_quoted_like_the_current_one():
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        old, new = (
            PCEOptimizer(estimator=kind(FakeManilaV2())).estimate_usage(max_cut(12, 3, 0))
            for kind in (ServerEstimator, EstimatorV2)
        )
    assert new.qpu_seconds <= old.qpu_seconds < 1.2 * new.qpu_seconds


def test_a_cost_that_cannot_be_worked_out_is_neither_exact_nor_free():
    class Wrapped(BaseEstimatorV2):
        def run(self, pubs, *, precision=None):
            return StatevectorEstimator().run(pubs, precision=precision)

    endless = {"resilience": {"pec_mitigation": True, "pec": {"max_overhead": None}}}
    for estimator in (Wrapped(), EstimatorV2(FakeManilaV2(), endless)):
        usage = SQOEOptimizer(estimator=estimator).estimate_usage(max_cut(4, 2, 0))
        assert usage.is_lower_bound
        assert usage.qpu_seconds > 0
        assert "unknown cost" in str(usage)
    exact = SQOEOptimizer(estimator=StatevectorEstimator()).estimate_usage(max_cut(4, 2, 0))
    assert str(exact).endswith("exact")


def test_an_executor_is_no_primitive():
    for name in ("sampler", "estimator"):
        with pytest.raises(TypeError, match="V2"):
            SQOEOptimizer(**{name: Executor(mode=FakeManilaV2())})


@pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
@pytest.mark.slow
def test_runtimes_primitives_twirl_on_plain_aer(kind):
    twirling, program = {"twirling": {"enable_measure": True}}, max_cut(4, 2, 0)
    for primitive in (
        {"estimator": EstimatorV2(AerSimulator())},
        {"sampler": SamplerV2(AerSimulator(), twirling)},
    ):
        assert kind(**primitive, seed=0, max_jobs=3, shots=64).solve(program).fval == brute_force(
            program
        )
