from itertools import combinations

import numpy as np
import pytest

from qiskit_wflo import WindFarmLayout, score_layout, solve_farm
from qiskit_wflo.land import Area
from qiskit_wflo.rules import Budget, Ellipse, MaxDepth, MaxSlope
from tests.sites import OUR_V80, SQUARE, ridge_rose, slope

FINE = np.stack(np.meshgrid(*[np.arange(0, 1201, 10.0)] * 2), axis=-1).reshape(-1, 2)


def hill(points):
    """Its height, and its slope in degrees."""
    radius = np.hypot(*(points - (800, 600)).T)
    height = 90 * np.exp(-((radius / 300) ** 2))
    return height, np.degrees(np.arctan(2 * radius / 300**2 * height))


def on_the_ridge(*rules, **options):
    options = {"count": 5, "resolution": 120, "direction_step": 10} | options
    return WindFarmLayout.from_boundary(SQUARE, ridge_rose(), OUR_V80, rules=rules, **options)


@pytest.mark.parametrize(("bearing", "axis"), [(None, 270), (30, 30)])
def test_an_ellipse_lies_along_the_main_wind_or_its_bearing(bearing, axis, rose):
    rng, rule = np.random.default_rng(0), Ellipse("6D", 200, bearing)
    along = np.array([np.sin(np.radians(axis)), np.cos(np.radians(axis))])
    for offset in rng.uniform(-500, 500, (40, 2)):
        reach = np.hypot(offset @ along / 480, offset @ (along[::-1] * (1, -1)) / 200)
        layout = score_layout([(0, 0), offset], rose, OUR_V80, rules=[rule], direction_step=None)
        assert layout.is_legal == (reach >= 1)


def test_its_bearing_is_from_true_north(rose):
    pair, rule = np.array([(4.0, 70.0), (4.0, 70.0088)]), Ellipse(1000, 100, 0)
    options = {"rules": [rule], "geographic": True, "crs": "EPSG:25831"}
    assert not score_layout(pair, rose, OUR_V80, **options).is_legal


@pytest.mark.slow
def test_an_ellipse_holds_after_refinement():
    positions = solve_farm(on_the_ridge(Ellipse(500, 200, 0)), seed=0).layout.positions
    reaches = [np.hypot(*(a - b) / (200, 500)) for a, b in combinations(positions, 2)]
    assert 1 <= min(reaches) < 1.02


@pytest.mark.parametrize(("options", "is_noted"), [({}, True), ({"spacing": "2D"}, False)])
@pytest.mark.slow
def test_tight_rows_are_noted_if_no_spacing_was_given(options, is_noted, caplog):
    solve_farm(on_the_ridge(count=7, **options), seed=0, refine=False)
    assert caplog.text.count("No spacing was given") == is_noted


def test_the_slope_is_that_of_the_hill(rose):
    rule = MaxSlope.from_points(FINE, hill(FINE)[0], 8)
    points = np.random.default_rng(0).uniform(10, 1190, (200, 2))
    assert rule.values(points) == pytest.approx(hill(points)[1], abs=0.05)
    layout = score_layout([(800, 600), (1000, 600), (5000, 0)], rose, OUR_V80, rules=[rule])
    assert [each.turbines for each in layout.violations] == [(1,), (2,)]
    assert "not known" in layout.violations[1].message


@pytest.mark.slow
def test_slope_and_depth_hold_at_every_stage(caplog):
    farm = on_the_ridge(MaxSlope.from_points(FINE, hill(FINE)[0], 8), MaxDepth(26), depth=slope())
    solution = solve_farm(farm, seed=0)
    for positions in (farm.sites, solution.layout.positions):
        assert hill(positions)[1].max() <= 8 and positions[:, 0].max() <= 700
    assert solution.layout.positions[:, 0].max() > 698
    assert solution.layout.power > solution.annealed.power
    assert "changes nothing" not in caplog.text


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: on_the_ridge(MaxDepth(30)), "needs the depths"),
        (lambda: on_the_ridge(MaxDepth(5), depth=slope()), "the depth rule cover everything"),
        (lambda: on_the_ridge(MaxSlope.from_points(FINE + 1e4, FINE[:, 0], 5)), "no elevation"),
        (lambda: on_the_ridge(Budget(lambda at: at, 1)).to_quadratic_program(), "gave the shape"),
        (lambda: on_the_ridge(Budget(lambda at: at[:, 0] * np.nan, 1)).score([(0, 0)]), "finite"),
        (lambda: Budget(len), "needs upper= or lower="),
        (lambda: Ellipse("5D", 0), "across must be"),
    ],
)
def test_bad_input(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.slow
def test_a_budget_with_two_bounds_and_several_rows(rose):
    rule = Budget(lambda at: at.T, [2200, np.inf], lower=[2000, 3000], name="birds & bats")
    land = Area([(0, 0), (1500, 0), (1500, 1500), (0, 1500)])
    farm = WindFarmLayout.from_boundary(
        land, rose, OUR_V80, count=4, resolution=150, direction_step=15, rules=[rule]
    )
    x, y = solve_farm(farm, seed=0).layout.positions.sum(axis=0)
    assert 2000 <= x <= 2200 and y >= 3000
