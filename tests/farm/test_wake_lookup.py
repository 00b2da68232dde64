"""Refinement's tabulated wakes, against the full wake model and against a fresh count."""

from dataclasses import replace

import numpy as np
import pytest

from qiskit_wflo import WindFarmLayout
from qiskit_wflo.farm.refinement.refiner import Refiner
from qiskit_wflo.farm.refinement.wake_lookup import DEGREE, fit_loss_curves
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.wind import GaussianWake, WindRose

DIRECTIONS = {
    "one": [271.3],
    "an odd number": np.arange(7) * 360 / 7,
    "sixteen, turned": np.arange(16) * 22.5 + 1.7,
    "uneven": [3, 50, 171, 200, 359],
    "fine": np.arange(360) + 0.5,
}


@pytest.mark.parametrize("name", DIRECTIONS)
def test_the_tables_follow_the_full_model_while_turbines_move(name, cut_corner, turbine):
    rng = np.random.default_rng(0)
    directions = DIRECTIONS[name]
    shares = rng.uniform(1, 3, len(directions))
    rose = WindRose(directions, [7.5] * len(directions), shares / shares.sum())
    # With a constant thrust, a wake does not depend on the wakes upstream of it.
    first = replace(turbine, thrust_curve=([0, 25], [0.8, 0.8]), name="first")
    types = [first, replace(first, diameter=130, name="second")]
    farm = WindFarmLayout.from_boundary(
        cut_corner, rose, types, count=9, wake=GaussianWake(), direction_step=None, resolution=400
    )
    site = model_of(farm).site
    grid = np.array([(x, y) for x in (200, 700, 1200) for y in (200, 700, 1200)])
    turbines = site.turbines_at(grid + rng.uniform(-90, 90, (9, 2)), rng.integers(0, 2, 9))
    layout = farm.score(turbines.positions, types=[types[kind].name for kind in turbines.kinds])
    refiner = Refiner(model_of(farm), layout, rng)
    chain = refiner._new_chain(turbines, rng)
    true_loss = layout.power / (1 - layout.energy.wake_loss) - layout.power
    assert chain.state.total_loss == pytest.approx(true_loss, rel=0.03)

    refiner._cool([chain], 30 * refiner._temperature, 10 * refiner._temperature, 2000)
    assert np.abs(chain.turbines.positions - turbines.positions).max() > 100
    assert chain.value == pytest.approx(refiner._new_chain(chain.turbines, rng).value, rel=1e-6)


def test_a_loss_curve_starts_where_the_wind_falls_below_the_rated_speed():
    deficits = np.linspace(0, 1, 1001)
    losses = 1 - np.minimum((1 - deficits) / 0.8, 1) ** 3
    onset, *coefficients = fit_loss_curves(losses[None, None])[0, :, 0]
    beyond = np.maximum(deficits[:600, None] - onset, 0)
    assert beyond ** np.arange(1, DEGREE + 1) @ coefficients == pytest.approx(
        losses[:600], abs=1e-9
    )
