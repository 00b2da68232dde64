"""PyWake's models by name."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from py_wake import NOJ
from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site, wt_x, wt_y
from py_wake.literature.gaussian_models import Bastankhah_PorteAgel_2014, Niayifar_PorteAgel_2016
from py_wake.literature.turbopark import Nygaard_2022
from py_wake.site import UniformSite, XRSite
from py_wake.site.shear import PowerShear

from qiskit_wflo import AnnealingOptimizer, WindFarmLayout, score_layout, solve_farm
from qiskit_wflo.farm.packing import random_layout
from qiskit_wflo.farm.refinement.refiner import Refiner
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.land import Area, square_grid
from qiskit_wflo.wind import EngineeringWake, WindRose
from tests.sites import COSTS, OUR_V80

MODELS = {
    "turbopark": Nygaard_2022,
    "niayifar": Niayifar_PorteAgel_2016,
    "bastankhah": lambda *given: Bastankhah_PorteAgel_2014(*given, k=0.0324555),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_small_farm_is_pywakes_own(name, rose):
    positions = square_grid(1500, size=3) + np.random.default_rng(0).normal(0, 40, (9, 2))
    layout = score_layout(positions, rose, OUR_V80, wake=name, turbulence=0.08, direction_step=None)
    run = MODELS[name](UniformSite(ti=0.08), V80())(
        *positions.T, wd=rose.directions, ws=rose.speeds, time=True
    )
    assert layout.energy.turbine_mwh == pytest.approx(
        8760e-6 * run.Power.values @ rose.probabilities
    )


@pytest.mark.parametrize(
    ("name", "gwh"), [("turbopark", 629.77), ("niayifar", 680.94), ("bastankhah", 664.39)]
)
@pytest.mark.slow
def test_horns_rev_on_fewer_speeds(name, gwh):
    wind = Hornsrev1Site().local_wind([0], [0])
    directions, speeds = np.meshgrid(wind.wd, wind.ws, indexing="ij")
    rose = WindRose(directions.ravel(), speeds.ravel(), wind.P_ilk.ravel())
    layout = score_layout(np.c_[wt_x, wt_y], rose, OUR_V80, wake=name, turbulence=0.07)
    assert layout.energy.net_mwh / 1000 == pytest.approx(gwh, rel=1e-3)


def test_a_model_that_needs_the_turbulence_says_so(rose):
    with pytest.raises(ValueError, match=r"TurbOPark needs .* turbulence="):
        score_layout([(0, 0)], rose, OUR_V80, wake="turbopark")
    with pytest.raises(ValueError, match=r"a share, such as 0\.05, and not 7"):
        score_layout([(0, 0)], rose, OUR_V80, wake="turbopark", turbulence=7)


def farm_under(wake, rose, count=20):
    options = {"count": count, "spacing": "4D", "resolution": 250, "direction_step": 3}
    return WindFarmLayout.from_boundary(Area.circle(1800), rose, OUR_V80, wake=wake, **options)


@pytest.mark.parametrize("name", MODELS)
def test_refinements_tables_follow_each_model(name, rose):
    model = model_of(farm := farm_under(EngineeringWake(name, turbulence=0.07), rose))
    first, *others = (random_layout(model, np.random.default_rng(seed)) for seed in range(4))
    refiner, gross = Refiner(model, first, None), 20 * farm.free_power
    for layout in others:
        lost = gross - refiner.estimate(model.site.turbines_at(layout.positions))
        assert lost == pytest.approx(gross - layout.power, rel=0.06)


def test_fitted_pair_losses_rank_layouts_as_turbopark_does(rose):
    model = model_of(farm := farm_under(EngineeringWake("turbopark", turbulence=0.06), rose))
    layouts = [random_layout(model, np.random.default_rng(seed)) for seed in range(12)]
    paired = [-farm.pair_losses[np.ix_(each.sites, each.sites)].sum() / 2 for each in layouts]
    slope = np.polyfit(paired, powers := [each.power for each in layouts], 1)[0]
    assert np.corrcoef(paired, powers)[0, 1] > 0.9 and slope == pytest.approx(1, abs=0.25)


@pytest.mark.slow
def test_a_site_is_never_asked_beyond_its_table():
    table = xr.Dataset(
        {"TI": ("ws", [0.12, 0.06]), "P": ("wd", [0.25] * 4)},
        {"ws": [4, 25], "wd": [0, 90, 180, 270]},
    )
    rose = WindRose.from_weibull([0, 90, 180, 270], [0.25] * 4, scale=[11] * 4, shape=[2] * 4)
    farm = WindFarmLayout(
        square_grid(1200, size=3), rose, OUR_V80, count=3, wake=Nygaard_2022(XRSite(table), V80())
    )
    assert 0 <= solve_farm(farm, AnnealingOptimizer(seed=0)).layout.energy.wake_loss < 0.05


@pytest.mark.parametrize("height", [10, 40])
def test_shear_is_applied_once(height):
    rose = WindRose([270], [6 * (height / 10) ** 0.14], [1], height=height, shear=0.14)
    wake = NOJ(UniformSite(ti=0.1, shear=PowerShear(h_ref=10, alpha=0.14)), V80())
    assert score_layout([(0, 0)], rose, OUR_V80, wake=wake).power == pytest.approx(
        V80().power(6 * 7**0.14)
    )


def test_further_losses_count_in_the_energy_the_value_and_the_program(rose):
    sites, losses = square_grid(1200, size=2), {"availability": 0.03, "electrical": 0.02}
    costs, kept = replace(COSTS, foundation=0, cables=[]), 0.97 * 0.98
    plain, farm = (
        WindFarmLayout(sites, rose, OUR_V80, count=2, costs=costs, losses=each)
        for each in (None, losses)
    )
    before, after = (each.interpret([1, 1, 0, 0]) for each in (plain, farm))
    assert after.energy.net_mwh == pytest.approx(kept * before.energy.net_mwh)
    assert after.energy.wake_loss == pytest.approx(before.energy.wake_loss)
    assert after.energy.losses_mwh["availability"] == pytest.approx(0.03 * before.energy.net_mwh)
    assert after.value.revenue == pytest.approx(kept * before.value.revenue)
    assert farm.to_quadratic_program().objective.evaluate([1, 1, 0, 0]) == pytest.approx(
        after.value.npv
    )
