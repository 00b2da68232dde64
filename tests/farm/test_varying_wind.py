"""Wind that varies over the site, held against PyWake."""

import numpy as np
import pytest
import shapely
import xarray as xr
from py_wake.site import XRSite

from qiskit_wflo import AnnealingOptimizer, WindFarmLayout, score_layout, solve_farm
from qiskit_wflo.farm.refinement.refiner import Refiner
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.land import Area
from qiskit_wflo.land.surface import Surface
from qiskit_wflo.wind import WindRose
from tests.sites import (
    AXIS,
    OUR_V80,
    SECTORS,
    SQUARE,
    flat_sectors_mwh,
    katic_jensen,
    nodes,
    ridge,
    ridge_rose,
    ridge_site,
)

WIDER = Area([(-400, -300), (1500, -300), (1500, 1400), (-400, 1400)])


@pytest.fixture(scope="module")
def farm():
    return WindFarmLayout.from_boundary(
        SQUARE, ridge_rose(), OUR_V80, count=4, spacing="3D", resolution=130
    )


@pytest.mark.parametrize("seed", range(3))
def test_energy_matches_pywake(seed):
    positions = np.random.default_rng(seed).uniform(0, 1200, (6, 2))
    theirs = flat_sectors_mwh(katic_jensen(ridge_site()), positions)
    energy = score_layout(positions, ridge_rose(), OUR_V80).energy
    assert energy.turbine_mwh == pytest.approx(theirs, rel=1e-6)


def test_a_map_of_one_climate_is_that_climate():
    frequency, scale, shape = (each[3, 3] for each in ridge())
    roses = (
        WindRose.from_weibull(SECTORS, frequency, scale=scale, shape=shape),
        WindRose.from_weibull_map(nodes(), SECTORS, frequency, scale=scale, shape=shape),
    )
    plain, mapped = (
        score_layout(nodes()[::5], each.replaced(height=40.0), OUR_V80, shear=0.2).energy
        for each in roses
    )
    assert mapped.turbine_mwh == pytest.approx(plain.turbine_mwh, rel=1e-6)


@pytest.mark.slow
def test_the_qubo_and_the_surrogate_follow_the_full_model(farm):
    rng, model = np.random.default_rng(0), model_of(farm).problem.model
    for pair in rng.choice(len(farm.sites), (12, 2), replace=False):
        bits = np.isin(np.arange(len(farm.sites)), pair)
        layout = farm.interpret(bits)
        lost = layout.energy.gross_mwh / 8760e-6 - layout.power
        chain = Refiner(model_of(farm), layout, rng)._new_chain(
            model_of(farm).site.turbines_at(layout.positions), rng
        )
        assert -model.cost(bits) == pytest.approx(layout.power, abs=0.15 * lost)
        assert chain.value == pytest.approx(layout.power, abs=0.15 * lost + 100)


@pytest.mark.slow
def test_the_layout_climbs_the_ridge(farm):
    solution = solve_farm(farm, seed=0)
    assert abs(solution.unrefined.positions[:, 0] - 800).max() < 100
    assert abs(solution.layout.positions[:, 0] - 800).max() < 20
    picture = farm.draw(solution.layout)
    lone = score_layout([(800, 1150)], ridge_rose(), OUR_V80).energy.net_mwh
    assert picture.images[0].get_array().max() == pytest.approx(lone, rel=0.02)
    assert [each.get_text() for each in picture.texts] == ["1", "2", "3", "4"]


@pytest.mark.slow
def test_ground_with_no_data_is_left_out(caplog):
    tables = ridge()
    tables[0][4, 3] = 0
    rose = ridge_rose(tables)
    farm = WindFarmLayout.from_boundary(WIDER, rose, OUR_V80, count=5, resolution=150)
    assert "no wind for 1.95 km²" in caplog.text
    for points in (
        farm.sites,
        solve_farm(farm, AnnealingOptimizer(seed=0), seed=0).layout.positions,
    ):
        assert (abs(points - 600) <= 600).all()
        assert (abs(points - (800, 600)).max(axis=1) >= 200).all()
    for beyond in ((750, 620), (1300, 600)):
        with pytest.raises(ValueError, match=r"Turbine 2, at .* has no wind"):
            score_layout([(100, 100), beyond], rose, OUR_V80)
    with pytest.raises(ValueError, match="no wind inside the boundary"):
        WindFarmLayout.from_boundary(Area.circle(300, center=(9e3, 0)), rose, OUR_V80, count=2)
    given = WindFarmLayout([(800, 600), (0, 0), (200, 1000)], rose, OUR_V80, count=2)
    assert solve_farm(given, seed=0).layout.sites == (1, 2)
    assert "1 of the candidate positions have no data" in caplog.text


@pytest.mark.parametrize("has_rose", [False, True])
@pytest.mark.slow
def test_a_pywake_site_is_used_and_never_probed_outside_its_grid(has_rose, rose, caplog):
    model = katic_jensen(ridge_site())
    farm = WindFarmLayout.from_boundary(
        WIDER, rose if has_rose else None, OUR_V80, count=3, wake=model, resolution=200
    )
    assert ("rose is not used" in caplog.text) == has_rose
    layout = solve_farm(farm, AnnealingOptimizer(seed=0), seed=0).layout
    assert abs(layout.positions[:, 0] - 800).max() < 50
    assert layout.energy.net_mwh == pytest.approx(1000 * model.aep(*layout.positions.T))
    farm.draw(layout)
    with pytest.raises(ValueError, match="Turbine 1, at -5, 0"):
        farm.score([(-5, 0)])


def test_a_pywake_site_may_only_speed_up_the_rose(rose):
    speedup = 1 + 0.3 * np.outer(AXIS == 400, np.ones(len(AXIS)))
    data = xr.Dataset({"Speedup": (("x", "y"), speedup), "P": 1, "TI": 0.1}, {"x": AXIS, "y": AXIS})
    farm = WindFarmLayout(nodes(), rose, OUR_V80, count=1, wake=katic_jensen(XRSite(data)))
    layout = solve_farm(farm, seed=0).layout
    assert layout.positions[0, 0] == 400
    assert layout.power == pytest.approx(rose.probabilities @ OUR_V80.power(1.3 * rose.speeds))


@pytest.mark.parametrize("seed", range(6))
def test_a_surface_is_exact_on_a_plane_and_has_data_wherever_it_says(seed):
    rng = np.random.default_rng(seed)
    points = nodes() if seed % 2 else rng.uniform(0, 1200, (80, 2))
    values = np.where(rng.random(len(points)) < 0.08, np.nan, points @ [2, -3])
    surface = Surface.from_points(points, values[:, None], crs=None, are_cells=seed % 4 == 1)
    probes = rng.uniform(-300, 1500, (3000, 2))
    is_inside = shapely.contains_xy(
        surface.coverage(shapely.box(-300, -300, 1500, 1500)), *probes.T
    )
    found = surface.at(probes)[:, 0]
    assert np.isfinite(found[is_inside]).all()
    assert np.isfinite(found[~is_inside]).mean() < 0.02
    assert np.percentile(abs(found - probes @ [2, -3])[is_inside], 25) < 1e-9
    assert surface.at(points[np.isfinite(values)])[:, 0] == pytest.approx(
        values[np.isfinite(values)]
    )
