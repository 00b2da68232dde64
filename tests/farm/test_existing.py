"""Turbines that already stand."""

from dataclasses import replace

import numpy as np
import pytest
from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site
from py_wake.site import UniformWeibullSite
from py_wake.site.shear import PowerShear
from py_wake.wind_turbines import WindTurbine, WindTurbines
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular
from scipy.spatial.distance import cdist

from qiskit_wflo import AnnealingOptimizer, WindFarmLayout, score_layout, solve_farm
from qiskit_wflo.farm.refinement.refiner import Refiner
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.wind import WindRose
from tests.sites import (
    OUR_V80,
    SECTORS,
    SQUARE,
    flat_sectors_mwh,
    katic_jensen,
    ridge,
    ridge_rose,
)


@pytest.fixture(scope="module")
def horns_rev():
    site = Hornsrev1Site()
    directions, speeds = np.meshgrid(site.default_wd, site.default_ws, indexing="ij")
    shares = site.local_wind(wd=site.default_wd, ws=site.default_ws).P_ilk[0]
    return site.initial_position, WindRose(directions.ravel(), speeds.ravel(), shares.ravel())


def test_two_halves_of_horns_rev(horns_rev):
    positions, rose = horns_rev
    layout = score_layout(positions[40:], rose, OUR_V80, existing=positions[:40])
    assert layout.energy.net_mwh == pytest.approx(334_842.3, abs=0.5)
    assert layout.existing.their_net_mwh == pytest.approx(338_786.9, abs=0.5)
    assert layout.existing.our_loss_mwh == pytest.approx(343_302.8 - 334_842.3, abs=0.5)
    assert layout.existing.their_loss_mwh == pytest.approx(343_302.8 - 338_786.9, abs=0.5)
    own = score_layout(positions[40:], rose, OUR_V80, existing=positions[:40], own_existing=True)
    assert own.objective * 8760e-6 == pytest.approx(673_629.2 - 343_302.8, abs=1)


def test_horns_rev_with_shear(horns_rev):
    positions, rose = horns_rev
    layout = score_layout(positions, rose.replaced(height=40.0), OUR_V80, shear=0.1)
    assert layout.energy.net_mwh == pytest.approx(731_400, rel=5e-4)


@pytest.mark.parametrize(("diameter", "hub"), [(150, 110), (40, 45)])
@pytest.mark.parametrize("is_pywakes", [False, True])
def test_another_type_matches_pywake(diameter, hub, is_pywakes, turbine):
    frequency, scale, shape = (each[4, 3] for each in ridge())
    site = UniformWeibullSite(frequency, scale, shape, ti=0.1, shear=PowerShear(70, 0.12))
    theirs = replace(turbine, diameter=diameter, hub_height=hub)
    speeds = np.arange(0, 4000) / 100
    curves = PowerCtTabular(speeds, theirs.power(speeds), "W", theirs.thrust_coefficient(speeds))
    both = WindTurbines.from_WindTurbine_lst([V80(), WindTurbine("other", diameter, hub, curves)])
    positions = np.array([(0, 0), (420, 60), (100, 700), (800, 30), (-300, 350), (500, -400)])
    expected = flat_sectors_mwh(katic_jensen(site, both), positions, type=[0, 0, 0, 1, 1, 1])
    rose = WindRose.from_weibull(SECTORS, frequency, scale=scale, shape=shape)
    layout = score_layout(
        positions[:3],
        rose.replaced(height=70.0, shear=0.12),
        OUR_V80,
        existing=positions[3:],
        existing_turbine=theirs,
        wake=katic_jensen(site) if is_pywakes else None,
    )
    # PyWake's V80 never cuts out, and the expected energy ends at 25 m/s.
    assert layout.energy.turbine_mwh == pytest.approx(
        expected[:3], rel=6e-4 if is_pywakes else 2e-4
    )
    assert layout.existing.their_net_mwh == pytest.approx(expected[3:].sum(), rel=1e-3)


@pytest.mark.parametrize("is_own", [False, True])
@pytest.mark.parametrize("varies", [False, True])
@pytest.mark.slow
def test_the_qubo_and_the_surrogate_charge_what_scoring_does(is_own, varies, rose, turbine):
    farm = WindFarmLayout.from_boundary(
        SQUARE,
        ridge_rose() if varies else rose,
        OUR_V80,
        count=1,
        resolution=300,
        existing=[(-350, 500), (600, 640)],
        existing_turbine=turbine,
        own_existing=is_own,
    )
    refiner = Refiner(model_of(farm), farm.score(farm.sites[:1]), None)
    for site in range(0, len(farm.sites), 5):
        layout = farm.score(farm.sites[[site]])
        slack = 0.2 * (layout.energy.gross_mwh / 8760e-6 - layout.objective) + 100
        assert -model_of(farm).problem.model.linear[site] == pytest.approx(
            layout.objective, abs=slack
        )
        alone = refiner._new_chain(model_of(farm).site.choices[:0], None).value
        gain = (
            refiner._new_chain(model_of(farm).site.turbines_at(layout.positions), None).value
            - alone
        )
        assert gain == pytest.approx(layout.objective, abs=slack)


@pytest.mark.slow
def test_the_spacing_holds_to_them_and_our_own_are_spared(rose):
    standing = np.array([(600, 600), *((1300, y) for y in range(0, 1300, 300))])

    def solved(is_own):
        rules = {"count": 4, "spacing": "4D", "resolution": 150, "own_existing": is_own}
        farm = WindFarmLayout.from_boundary(SQUARE, rose, OUR_V80, existing=standing, **rules)
        return farm, solve_farm(farm, AnnealingOptimizer(seed=0), seed=0).layout

    (farm, selfish), (_, careful) = solved(False), solved(True)
    assert min(cdist(each.positions, standing).min() for each in (selfish, careful)) >= 320
    assert careful.existing.their_loss_mwh < 0.95 * selfish.existing.their_loss_mwh
    assert careful.energy.net_mwh < selfish.energy.net_mwh
    assert "300.00 m from an existing turbine" in str(farm.score([(300, 600)]))


def test_what_cannot_be_used_is_said(rose, caplog):
    layout = score_layout([(0, 0)], rose, OUR_V80, existing=[(500, 0), (500, 0), (9e5, 0)])
    assert layout.inputs["existing"]["count"] == 1
    assert "listed twice" in caplog.text
    assert "over 20 km away" in caplog.text
    with pytest.raises(ValueError, match="need existing="):
        score_layout([(0, 0)], rose, OUR_V80, own_existing=True)
