import os
import sys

import hypothesis
import matplotlib
import numpy as np
import pytest

from qiskit_wflo import (
    AnnealingOptimizer,
    PCEOptimizer,
    SQOEOptimizer,
    WindFarmLayout,
    load_case,
    solve_farm,
)
from qiskit_wflo.land import Area
from qiskit_wflo.wind import Turbine, WindRose
from tests.primitives import ExactSampler
from tests.problems import max_cut
from tests.sites import OUR_V80, SQUARE, ridge_rose

matplotlib.use("agg")


def pytest_addoption(parser):
    parser.addoption(
        "--examples-factor",
        type=int,
        default=1,
        help="Run the property tests on this many times as many examples.",
    )
    parser.addoption(
        "--seed-shift",
        type=int,
        default=0,
        help="Add this to every seed, to find tests that pass on one seed only.",
    )


@pytest.fixture(autouse=True, scope="module")
def shifted_seeds(pytestconfig, request):
    """Apply ``--seed-shift`` to the package's own generators. The tests' problems stay the same."""
    shift = pytestconfig.getoption("--seed-shift")
    new_generator = np.random.default_rng

    def new_shifted_generator(seed=None):
        caller = sys._getframe(1).f_globals["__name__"]
        if caller.startswith(("qiskit_wflo.optimizers", "qiskit_wflo.farm")):
            seed = seed + shift if isinstance(seed, int) else seed
        return new_generator(seed)

    with pytest.MonkeyPatch.context() as patch:
        # A study's worker processes would not be shifted, and its tests compare them with this one.
        if shift and request.path.parent.name != "study":
            patch.setattr(np.random, "default_rng", new_shifted_generator)
        yield


@pytest.fixture(autouse=True, scope="session")
def compiled_side_by_side():
    """Let two workers each compile half of the inner loops, and find the rest in numba's cache.

    Otherwise both would compile everything, which takes well over a minute.
    """
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    program = max_cut(4, 2, 0)
    if worker == "gw0":
        SQOEOptimizer(steps=1).solve(program)
        farm = WindFarmLayout.from_boundary(SQUARE, ridge_rose(), OUR_V80, count=2, resolution=600)
        solve_farm(farm, AnnealingOptimizer(steps=1))
    elif worker == "gw1":
        PCEOptimizer(steps=1).solve(program)
        PCEOptimizer(steps=1, sampler=ExactSampler()).solve(program)


@pytest.fixture
def for_all(pytestconfig):
    """Call a check on so many examples of a Hypothesis strategy, which are the same on each run."""

    def run(strategy, check, *, examples):
        @hypothesis.seed(pytestconfig.getoption("--seed-shift"))
        @hypothesis.settings(
            max_examples=examples * pytestconfig.getoption("--examples-factor"),
            database=None,
            deadline=None,
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        @hypothesis.given(strategy)
        def check_each(example):
            hypothesis.note(repr(example))
            check(example)

        check_each()

    return run


@pytest.fixture(autouse=True)
def no_ibm_service(monkeypatch):
    """No test may reach IBM's service, whatever account the machine has saved."""

    def refuse(*args, **kwargs):
        raise AssertionError("A test tried to use the real IBM service.")

    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService.__init__", refuse)
    for name in [name for name in os.environ if name.startswith("QISKIT_IBM")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def small_farm():
    """25 sites and 16 turbines: quick on any primitive."""
    return load_case("windfarm-a", grid=5)


@pytest.fixture(scope="session")
def small_program(small_farm):
    return small_farm.to_quadratic_program()


@pytest.fixture(scope="session")
def turbine():
    speeds = np.array([3, 6, 8, 10, 12, 25])
    return Turbine(
        100,
        power_curve=(speeds, [0, 4e5, 1e6, 1.8e6, 2e6, 2e6]),
        thrust_curve=(speeds, [0.9, 0.82, 0.8, 0.7, 0.45, 0.05]),
        hub_height=90,
    )


@pytest.fixture(scope="session")
def rose():
    shares = np.array([1, 1, 2, 1, 2, 5, 6, 2]) / 20
    return WindRose(np.arange(0, 360, 45), [7, 6, 8, 7, 9, 10, 11, 8], shares)


@pytest.fixture(scope="session")
def cut_corner():
    return Area([(0, 0), (0, 1600), (1000, 1600), (1600, 1200), (1600, 0)])


@pytest.fixture
def saved(tmp_path):
    """Write a text file, and give its path."""

    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write
