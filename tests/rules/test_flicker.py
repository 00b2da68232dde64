"""Shadow flicker, against a plain count of the minutes in pvlib's more exact sun positions."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pvlib.solarposition import spa_python
from pyproj import Geod, Transformer

from qiskit_wflo import AnnealingOptimizer, WindFarmLayout, score_layout, solve_farm
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.land import Area
from qiskit_wflo.rules import ShadowFlicker
from tests.rules.test_turbulence import SKEWED_ROSE
from tests.sites import COSTS, OUR_V80, SQUARE, ridge_rose

TURBINE = replace(OUR_V80, hub_height=100)
# Both are 2.9° from their zone's central meridian, so grid north is far from true north.
NORTH = 11.9, 52.0, "EPSG:25832"
SOUTH = 144.1, -38.0, "EPSG:32755"


def on_grid(place, offsets):
    """Convert pairs of a true bearing and a distance from a place to its grid's coordinates."""
    longitude, latitude, crs = place
    points = [Geod(ellps="WGS84").fwd(longitude, latitude, *offset)[:2] for offset in offsets]
    return np.column_stack(
        Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(*np.array(points).T)
    )


def farm_at(place, *rules, turbines=TURBINE, count=1, **options):
    corners = on_grid(place, [(bearing, 600) for bearing in (45, 135, 225, 315)])
    options = {"resolution": 100, "direction_step": 10, "spacing": "3D"} | options
    return WindFarmLayout.from_boundary(
        Area(corners, crs=place[2]), SKEWED_ROSE, turbines, count=count, rules=rules, **options
    )


@cache
def sun(place):
    """Every third minute of the year."""
    times = pd.date_range("2025-01-01", periods=365 * 480, freq="3min", tz="UTC")
    angles = spa_python(times, place[1], place[0])
    return np.radians(angles[["azimuth", "elevation"]].to_numpy().T)


def plain_hours(place, bearing, distance):
    """Follow each ray from the house towards the sun, to the upright plane of the rotor."""
    azimuth, elevation = sun(place)
    angle = np.radians(bearing + 180) - azimuth
    ahead = distance * np.cos(angle)
    miss = np.hypot(distance * np.sin(angle), 2 + ahead * np.tan(elevation) - 100)
    return ((miss <= 40) & (ahead > 0) & (elevation >= np.radians(3))).sum() / 20


def table(farm, place, offsets=((0, 0),), **options):
    return farm.score(on_grid(place, offsets), **options).results["flicker"]


@pytest.mark.parametrize("place", [NORTH, SOUTH])
def test_the_hours_agree_with_a_plain_count(place):
    houses = [(0, 300), (180, 160), (40, 500), (120, 750), (250, 400), (300, 610), (90, 801)]
    hours = table(farm_at(place, ShadowFlicker(on_grid(place, houses))), place)["hours"]
    expected = [plain_hours(place, *house) for house in houses[:-1]]
    assert hours == pytest.approx([*expected, 0], abs=0.5)
    sunny_side = 1 if place is NORTH else 0
    assert hours[sunny_side] == 0 < hours[1 - sunny_side]


def test_the_worst_day_is_the_time_that_the_sun_takes_to_cross_the_rotor():
    # The rotor is 15.2° wide from 300 m, and the winter sun moves about 14.4° an hour.
    rule = ShadowFlicker(on_grid(NORTH, [(0, 300)]))
    assert table(farm_at(NORTH, rule), NORTH)["worst_day_minutes"] == pytest.approx([63], abs=2)


@pytest.mark.parametrize("place", [NORTH, SOUTH])
def test_the_optimizers_table_is_within_its_margin_of_the_exact_hours(place):
    rng = np.random.default_rng(0)
    houses = on_grid(place, np.column_stack([rng.uniform(0, 360, 400), rng.uniform(200, 790, 400)]))
    farm = farm_at(place, ShadowFlicker(houses, remedy="layout"))
    model = model_of(farm)
    shares = model.rules.budget_table(model.site.turbines_at(on_grid(place, [(0, 0)]))).shares
    errors = np.array(table(farm, place)["hours"]) - shares[1:, 0]
    assert np.quantile(errors, 0.99) < 0.3 and np.abs(errors).max() < 1


def test_a_shutdown_makes_the_layout_legal_and_costs_energy():
    house = on_grid(NORTH, [(0, 300)])
    costs = replace(COSTS, foundation=5e5, cables=[])
    position = on_grid(NORTH, [(0, 0)])
    free = farm_at(NORTH, costs=costs).score(position)
    layout = farm_at(NORTH, ShadowFlicker(house, minutes=1440), costs=costs).score(position)
    (hours,) = layout.results["flicker"]["hours"]
    assert layout.is_legal and "Legal on condition of a shutdown" in str(layout)
    assert layout.downtime_hours == pytest.approx([hours - 30])
    loss = free.energy.net_mwh * (hours - 30) / 8760
    assert layout.energy.losses_mwh == {"flicker shutdown": pytest.approx(loss)}
    assert layout.energy.net_mwh == pytest.approx(free.energy.net_mwh - loss)
    assert layout.energy.wake_loss == pytest.approx(free.energy.wake_loss, abs=1e-12)
    assert layout.value.npv < free.value.npv


def test_the_daily_limit_alone_can_need_a_shutdown():
    house = on_grid(NORTH, [(0, 300)])
    position = on_grid(NORTH, [(0, 0)])
    layout = farm_at(NORTH, ShadowFlicker(house, 500, remedy="layout")).score(position)
    assert layout.is_legal and layout.conditions
    assert 0 < layout.downtime_hours[0] < layout.results["flicker"]["hours"][0] / 2
    easy = farm_at(NORTH, ShadowFlicker(house, 500, minutes=70)).score(position)
    assert "Legal: no rule is broken" in str(easy) and not easy.energy.losses_mwh


def test_existing_turbines_cast_shadows_and_never_stop(caplog):
    house = on_grid(NORTH, [(0, 300)])
    existing = on_grid(NORTH, [(0, 0), (0, 0)])
    new = [(50, 500)]
    (alone,) = table(farm_at(NORTH, ShadowFlicker(house)), NORTH, new)["hours"]
    beside = table(farm_at(NORTH, ShadowFlicker(house), existing=existing), NORTH, new)
    assert alone > 5
    assert beside["hours"] == pytest.approx([alone + plain_hours(NORTH, 0, 300)], abs=0.5)
    assert beside.downtime_hours == pytest.approx([alone])
    assert "existing turbines alone are over" in caplog.text
    strict = farm_at(NORTH, ShadowFlicker(house, remedy="layout"), existing=existing)
    assert not strict.score(on_grid(NORTH, new)).is_legal
    assert strict.score(on_grid(NORTH, [(0, 400)])).is_legal


def test_the_yearly_hours_can_be_a_hard_rule():
    houses = on_grid(NORTH, [(bearing, 750) for bearing in range(0, 360, 20)])
    layouts = {}
    for remedy in ("shutdown", "layout"):
        farm = farm_at(NORTH, ShadowFlicker(houses, 35, remedy=remedy), count=4)
        layouts[remedy] = solve_farm(farm, AnnealingOptimizer(seed=1, steps=2), seed=1)
    assert max(layouts["shutdown"].layout.results["flicker"]["hours"]) > 35
    assert max(layouts["layout"].layout.results["flicker"]["hours"]) <= 35
    assert layouts["layout"].layout.objective > layouts["layout"].unrefined.objective
    assert not farm.score(layouts["shutdown"].layout.positions).is_legal


def test_a_farm_needs_a_place_on_earth_and_a_hub_height():
    with pytest.raises(ValueError, match="place on Earth"):
        WindFarmLayout.from_boundary(
            SQUARE, ridge_rose(), TURBINE, count=1, rules=[ShadowFlicker([[0, 0]])]
        )
    with pytest.raises(ValueError, match="place on Earth"):
        score_layout([[0, 0]], SKEWED_ROSE, TURBINE, rules=[ShadowFlicker([[0, 300]])])
    rule = ShadowFlicker(on_grid(NORTH, [(0, 300)]))
    with pytest.raises(ValueError, match="no hub height"):
        farm_at(NORTH, rule, turbines=replace(TURBINE, hub_height=None))


@pytest.mark.parametrize(
    "arguments", [{"hours": -1}, {"reach": "far"}, {"reach": 0}, {"remedy": "curtains"}]
)
def test_bad_input_is_refused(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        ShadowFlicker([[0, 0]], **arguments)
