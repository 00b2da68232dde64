import os

import matplotlib
import numpy as np
import pytest

from qiskit_wflo import load_case
from qiskit_wflo.land import Area
from qiskit_wflo.wind import Turbine, WindRose

matplotlib.use("agg")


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
