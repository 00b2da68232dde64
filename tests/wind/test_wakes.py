"""The full wake models, held against PyWake."""

import numpy as np
import pytest
from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1

from qiskit_wflo import WindFarmLayout, load_case, score_layout, solve_farm
from qiskit_wflo.wind import (
    AnalyticWake,
    Area,
    GaussianWake,
    JensenWake,
    Turbine,
    WindRose,
    square_grid,
)
from qiskit_wflo.wind.wake_model import WakeModel
from tests.sites import OUR_V80, katic_jensen

WESTERLY = WindRose([270], [8], [1])


@pytest.mark.parametrize(("offset", "speed"), [(0, 6.01050422), (50, 6.84020242)])
def test_one_jensen_wake(offset, speed):
    layout = score_layout([[0, 0], [400, offset]], WESTERLY, OUR_V80)
    assert layout.energy.turbine_mwh / 8760e-6 == pytest.approx(OUR_V80.power([8, speed]), rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_jensen_matches_pywake(seed):
    rng = np.random.default_rng(seed)
    positions = square_grid(1500, size=4) + rng.uniform(-100, 100, (16, 2))
    rose = WindRose(rng.uniform(0, 360, 80), rng.uniform(3, 24, 80), rng.dirichlet(np.ones(80)))
    theirs = katic_jensen()(
        *positions.T, wd=rose.directions, ws=rose.speeds, time=True
    ).Power.values
    energy = score_layout(positions, rose, OUR_V80, direction_step=None).energy
    assert energy.turbine_mwh == pytest.approx(theirs @ rose.probabilities * 8760e-6, rel=1e-6)
    assert energy.turbine_mwh.sum() == pytest.approx(energy.net_mwh)
    assert energy.capacity_factor == pytest.approx(energy.net_mwh / (16 * 2 * 8760))


@pytest.mark.parametrize("seed", range(3))
def test_gaussian_matches_pywake(seed):
    positions = square_grid(1800, size=4) + np.random.default_rng(seed).uniform(-90, 90, (16, 2))
    theirs = 1000 * IEA37CaseStudy1(16).aep(*positions.T)
    assert load_case("iea37-16").score(positions).energy.net_mwh == pytest.approx(theirs, rel=1e-6)


@pytest.mark.parametrize("wake", [JensenWake(), GaussianWake()])
def test_close_turbines_with_thrust_above_one_keep_a_speed(wake):
    turbine = Turbine(100, thrust_curve=([0, 25], [1.13, 1.13]), power_curve=([0, 25], [0, 25]))
    row = np.column_stack([np.arange(6) * 150.0, np.zeros(6)])
    energy = score_layout(row, WESTERLY, turbine, wake=wake).energy
    assert np.isfinite(energy.turbine_mwh).all()
    assert (energy.turbine_mwh >= 0).all()
    assert energy.turbine_mwh[1] < energy.turbine_mwh[0]


def test_one_turbine_gives_the_tables_power(turbine):
    assert score_layout([[0, 0]], WESTERLY, turbine).power == pytest.approx(1e6)


def test_the_order_of_the_rose_does_not_matter(rose, turbine):
    order = np.random.default_rng(0).permutation(8)
    shuffled = WindRose(rose.directions[order], rose.speeds[order], rose.probabilities[order])
    first, second = (score_layout(square_grid(900, size=3), r, turbine) for r in (rose, shuffled))
    assert first.energy.net_mwh == pytest.approx(second.energy.net_mwh, rel=1e-12)


@pytest.mark.parametrize("wake", [JensenWake(), GaussianWake()])
def test_a_pair_loss_is_what_two_turbines_lose(wake, rose, turbine):
    sites = np.random.default_rng(1).uniform(0, 900, (5, 2))
    farm = WindFarmLayout(sites, rose.subdivide(5), turbine, count=2, wake=wake)
    for i, j in zip(*np.triu_indices(5, 1), strict=True):
        lost = 2 * farm.free_power - farm.score(sites[[i, j]]).power
        assert farm.pair_losses[i, j] == farm.pair_losses[j, i] == pytest.approx(lost, abs=1e-6)


def test_the_table_of_pair_losses_is_near_the_exact_ones(rose, turbine):
    sites, fine, wake = square_grid(2500, size=7), rose.subdivide(1), JensenWake()
    exact = wake.pair_losses(sites, fine, turbine)
    assert WakeModel.pair_losses(wake, sites, fine, turbine) == pytest.approx(exact, rel=0.02)


@pytest.mark.slow
def test_a_pywake_model_gives_the_losses_the_score_and_the_picture(rose):
    square = Area([(0, 0), (700, 0), (700, 700), (0, 700)])
    theirs, ours = (
        WindFarmLayout.from_boundary(
            square, rose, OUR_V80, count=3, wake=wake, resolution=200, direction_step=3
        )
        for wake in (katic_jensen(), JensenWake())
    )
    apart = np.linalg.norm(ours.sites[:, None] - ours.sites, axis=2) > 160
    assert theirs.pair_losses[apart] == pytest.approx(ours.pair_losses[apart], rel=0.03)
    layout = solve_farm(theirs, seed=0).layout
    expected = ours.score(layout.positions).energy
    assert layout.energy.net_mwh == pytest.approx(expected.net_mwh, rel=1e-6)
    assert layout.energy.gross_mwh == pytest.approx(expected.gross_mwh, rel=1e-6)
    assert theirs.draw(layout).images[0].get_array().max() > 20


def test_a_users_own_wake_shape(rose, turbine):
    class Tube(AnalyticWake):
        def reaches(self, downwind, crosswind, radius, direction):
            return crosswind < radius

        def deficit(self, downwind, crosswind, radius, thrust):
            return np.full_like(downwind * thrust, 0.25)

    class Doubled(JensenWake):
        def _deficit(self, *offsets):  # As release 0.1 named it.
            return 2 * super()._deficit(*offsets)

    pair, westerly = [(0, 0), (500, 0)], WindRose([270], [8], [1])
    behind = score_layout(pair, westerly, turbine, wake=Tube()).energy.turbine_mwh[1]
    assert behind == pytest.approx(turbine.power(6) * 8760 / 1e6)
    once, twice = (
        8 - wake.speeds(np.array(pair), turbine, np.array([270.0]), np.array([8.0]))[0, 1]
        for wake in (JensenWake(), Doubled())
    )
    assert twice == pytest.approx(2 * once)
    farm = WindFarmLayout.from_boundary(
        Area.circle(400), rose, turbine, count=3, wake=Tube(), resolution=200
    )
    assert solve_farm(farm, seed=0).layout.is_legal
