"""The manual's page of equations is enough to implement tuned SQOE, and names real functions."""

import re
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest
from scipy import sparse

from qiskit_wflo.optimizers.relaxation.loss import relaxed_loss
from qiskit_wflo.optimizers.sqoe.gradient_step import place_probes, take_step
from qiskit_wflo.optimizers.sqoe.presets import LONG_PRESETS
from qiskit_wflo.optimizers.sqoe.schedules import schedule
from qiskit_wflo.optimizers.sqoe.tuned import start_chains
from qiskit_wflo.qubo.binary_model import BinaryModel, Constraints

PAGE = Path(__file__).parents[1] / "docs" / "equations.md"


def test_each_function_that_the_page_names_exists():
    names = re.findall(r"`((?:encodings|optimizers)\.[\w.]+)`", PAGE.read_text(encoding="utf-8"))
    assert len(names) > 10
    for name in names:
        assert callable(resolve_name(f"qiskit_wflo.{name}"))


def expectation_values(angles):
    angles = angles % (2 * np.pi)
    return np.array([np.cos(angles), np.sin(0.3 * (angles - 3.5))])


@pytest.mark.parametrize("seed", range(3))
def test_a_step_by_the_page_is_the_step_that_sqoe_takes(seed):
    rng = np.random.default_rng(seed)
    size, count = 40, 10
    linear = rng.normal(size=size)
    couplings = np.triu(rng.random((size, size)), 1)
    couplings += couplings.T
    bounds = np.array([float(count)])
    constraints = Constraints.from_matrix(sparse.csr_array(np.ones((1, size))), bounds, bounds)
    loss = relaxed_loss(BinaryModel(linear=linear, couplings=couplings, constraints=constraints))
    chains = start_chains(loss, schedule(LONG_PRESETS["count"][None], 100), None, None, rng)
    place_probes(chains, 0)
    angles = chains.angles[:, 0].astype(float)
    shifts = chains.shifts[:, 0].astype(float)
    chains.values[:] = expectation_values(chains.probes)
    take_step(loss, chains, False)

    p = count / size
    mean_gradient = linear + p * couplings.sum(axis=1)
    offset = mean_gradient.mean()
    scale = np.sqrt(mean_gradient.var() + p * (1 - p) * (couplings**2).sum() / size)

    def relaxed(at):
        bits = np.empty(size)
        bits[chains.pairs.T] = (1 + np.tanh([[2.7], [2.7 * 3.1]] * expectation_values(at))) / 2
        return bits

    a = relaxed(angles)
    penalty_weight = 0.1 * 16 / size
    z = a.sum() - a
    g = 1.9 * (linear - offset + couplings @ a) / scale
    g += penalty_weight / 2 * ((z + 1 - count) ** 2 - (z - count) ** 2)
    up, down = (g * b - 1.8 * b * (1 - b) for b in map(relaxed, (angles + shifts, angles - shifts)))
    gradient = (up - down)[chains.pairs].sum(axis=1) / (2 * shifts)
    expected_step = -np.clip(4.0 * 0.18 * gradient, -0.5, 0.5)
    step = (chains.angles[:, 0] - angles + np.pi) % (2 * np.pi) - np.pi

    assert loss.scale == pytest.approx(scale)
    # The package approximates tanh by a rational function, to within 0.024.
    assert np.corrcoef(step, expected_step)[0, 1] > 0.98
    assert np.linalg.norm(step) == pytest.approx(np.linalg.norm(expected_step), rel=0.15)
    excess = (expectation_values(angles) > 0).sum() - count
    assert chains.relaxed.multipliers[0, 0] == pytest.approx(0.12 * 16 / size * excess, abs=1e-6)
