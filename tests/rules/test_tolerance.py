"""``tolerance`` and ``rotor_inside``, checked by really moving the turbines and by shapely."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

from qiskit_wflo import AnnealingOptimizer, WindFarmLayout, score_layout, solve_farm
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.io import Project, write_solution
from qiskit_wflo.land import Area, Setback
from qiskit_wflo.rules import (
    Budget,
    EffectiveTurbulence,
    Ellipse,
    GroundRule,
    MaxSlope,
    NeighbourRule,
    NoiseLimit,
    Rows,
    ShadowFlicker,
)
from qiskit_wflo.wind import Turbine, WindRose

ORIGIN = np.array([500_000, 5_800_000])
ROSE = WindRose(np.arange(0, 360, 30), [9] * 12, np.arange(4, 16) / 114)
SMALL = Turbine(
    80,
    thrust_curve=([4, 12, 25], [0.8, 0.7, 0.1]),
    power_curve=([4, 12, 25], [0, 2e6, 2e6]),
    hub_height=90,
    sound=104,
    name="small",
)
LARGE = replace(SMALL, diameter=140, power_curve=([4, 12, 25], [0, 2.1e6, 2.1e6]), name="large")
CORNERS = ORIGIN + np.array([(0, 0), (1100, 0), (1100, 500), (600, 550), (500, 1000), (0, 900)])
POND = ORIGIN + np.array([(250, 250), (450, 250), (450, 450), (250, 450)])
HOUSES = ORIGIN + np.array([(1000, 1000), (-350, 500), (1450, 150)])
CRS = "EPSG:25833"


class Marsh(GroundRule):
    name = "marsh"
    barred = shapely.box(*(ORIGIN + np.array([900, -50])), *(ORIGIN + np.array([1200, 200])))


def hill():
    points = np.stack(np.meshgrid(*[np.arange(-100, 1300, 50)] * 2), axis=-1).reshape(-1, 2)
    return MaxSlope.from_points(ORIGIN + points, points[:, 0] ** 2 / 8000, 12)


class Crowding(NeighbourRule):
    name = "crowding"
    reach = 900
    upper = 0.75

    def shares(self, turbines, neighbours):
        return 1 - np.linalg.norm(turbines.positions - neighbours.positions, axis=1) / 900


def eastings(positions):
    return positions[:, 0] - ORIGIN[0]


RULES = {
    "land": {"keep_away": Setback(shapely.Point(CORNERS[0]), 150)},
    "spacing": {"spacing": 480},
    "ellipse": {"rules": [Ellipse(700, 300, 70)]},
    "existing": {"spacing": 300, "existing": ORIGIN + np.array([(1200, 550), (-50, -50)])},
    "ground": {"rules": [Marsh(), hill()]},
    "noise": {"rules": [NoiseLimit(HOUSES, 40.5)]},
    "two-sided budget": {"rules": [Budget(eastings, 2900, lower=2750)]},
    "neighbours": {"count": 4, "rules": [Crowding(), Budget(eastings, 1500)]},
    "turbulence": {"rules": [EffectiveTurbulence(0.13, ambient=0.115)]},
    "flicker": {"rules": [ShadowFlicker(HOUSES, 15, remedy="layout")]},
}


def farm_with(turbine=SMALL, **options):
    defaults = {"count": 5, "resolution": 90, "direction_step": 10}
    return WindFarmLayout.from_boundary(
        Area(CORNERS, crs=CRS), ROSE, turbine, excluded=Area(POND, crs=CRS), **defaults | options
    )


def solved(farm):
    return solve_farm(farm, AnnealingOptimizer(seed=0, steps=1), seed=0).layout


def moved_layouts(positions, metres, count=40):
    """Move all turbines the same way, and then each its own way."""
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 2 * np.pi, (count, len(positions)))
    angles[: count // 2] = np.linspace(0, 2 * np.pi, count // 2)[:, None]
    return positions + metres * np.stack([np.sin(angles), np.cos(angles)], axis=-1)


@pytest.mark.slow
@pytest.mark.parametrize("name", RULES)
def test_a_solved_layout_stays_legal_when_its_turbines_are_moved(name):
    exact = farm_with(**RULES[name])
    tolerant = farm_with(tolerance=10, **RULES[name])
    for positions in moved_layouts(solved(tolerant).positions, 10):
        assert not exact.score(positions).violations
    # Without the tolerance, the best layout lies on a limit.
    assert not tolerant.score(solved(exact).positions).is_legal


@pytest.mark.parametrize("bearing", [0, 20, 45, 70, 110, 160])
def test_a_pair_needs_just_the_distance_at_which_no_move_breaks_the_ellipse(bearing):
    angles = np.linspace(0, 2 * np.pi, 2001)
    ellipse = shapely.Polygon(np.column_stack([200 * np.sin(angles), 700 * np.cos(angles)]))
    direction = np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    ray = shapely.LineString([(0, 0), 2000 * direction])

    def is_legal(distance, is_existing):
        far = [distance * direction]
        return score_layout(
            [(0, 0)] if is_existing else [(0, 0), *far],
            ROSE,
            SMALL,
            rules=[Ellipse(700, 200, 0)],
            existing=far if is_existing else None,
            tolerance=15,
        ).is_legal

    for is_existing, moves in ((False, 30), (True, 15)):
        needed = ray.intersection(ellipse.buffer(moves, quad_segs=64)).length
        assert is_legal(needed + 0.2, is_existing)
        assert not is_legal(needed - 0.2, is_existing)


def test_noise_is_checked_with_each_turbine_nearer_by_the_tolerance():
    def scored(distance, limit, tolerance):
        rule = NoiseLimit([(distance, 0)], limit)
        return score_layout([(0, 0)], ROSE, SMALL, rules=[rule], tolerance=tolerance)

    limit = scored(500, 40, 0).noise[0].level
    assert scored(505.01, limit, 5).is_legal
    too_near = scored(504.99, limit, 5)
    assert "with the tolerance of 5 m" in too_near.violations[0].message
    assert too_near.noise[0].level < limit


@pytest.mark.parametrize("tolerance", [0, 0.01])
def test_a_subclass_keeps_its_own_shares_under_a_tolerance(tolerance):
    class Tonal(NoiseLimit):
        def shares(self, turbines):
            return 4 * super().shares(turbines)

    class Harsher(EffectiveTurbulence):
        def shares(self, turbines, neighbours):
            return 4 * super().shares(turbines, neighbours)

    def shares_of(rule, pairs):
        _, bound, _ = model_of(farm_with(rules=[rule], tolerance=tolerance)).rules.others[:3]
        site = model_of(farm_with()).site
        turbines = site.turbines_at(ORIGIN + np.array([(100.0, 100), (100, 600)]))
        return bound.shares(turbines, turbines[[1, 0]]) if pairs else bound.shares(turbines)

    plain = shares_of(NoiseLimit(HOUSES, 45), pairs=False)
    assert shares_of(Tonal(HOUSES, 45), pairs=False) == pytest.approx(4 * plain, rel=0.01)
    plain = shares_of(EffectiveTurbulence("A", ambient=0.1), pairs=True)
    assert plain.min() > 0
    assert shares_of(Harsher("A", ambient=0.1), pairs=True) == pytest.approx(4 * plain, rel=0.01)


def test_lanes_are_wider_by_twice_the_tolerance():
    def is_legal(pitch):
        grid = pitch * np.array([(x, y) for x in range(3) for y in range(3)])
        return score_layout(grid, ROSE, SMALL, rules=[Rows(400)], tolerance=10).is_legal

    assert is_legal(420)
    assert not is_legal(410)


@pytest.mark.parametrize(
    ("x", "y", "name", "rule"),
    [
        (45, 600, "small", None),
        (44, 600, "small", "boundary"),
        (75, 600, "large", None),
        (74, 600, "large", "boundary"),
        (495, 350, "small", None),
        (495, 350, "large", "excluded"),
    ],
)
def test_each_rotor_needs_its_own_radius_and_the_tolerance(x, y, name, rule):
    farm = farm_with([SMALL, LARGE], count=1, rotor_inside=True, tolerance=5)
    layout = farm.score([ORIGIN + np.array([x, y])], types=[name])
    assert [violation.rule for violation in layout.violations] == [rule] * bool(rule)


@pytest.mark.slow
@pytest.mark.parametrize("refine", [False, True])
def test_the_blades_of_mixed_rotors_stay_inside(refine):
    # The large type is the better one, but only two of it are allowed.
    class FewLarge(Budget):
        def shares(self, turbines):
            return turbines.kinds

    large = replace(LARGE, power_curve=([4, 12, 25], [0, 4e6, 4e6]))
    farm = farm_with([SMALL, large], rotor_inside=True, rules=[FewLarge(len, 2)])
    layout = solve_farm(farm, AnnealingOptimizer(seed=0, steps=1), seed=0, refine=refine).layout
    radii = np.array([{"small": 40, "large": 70}[name] for name in layout.types])
    edges = shapely.Polygon(CORNERS, [POND]).boundary
    room = shapely.distance(edges, shapely.points(layout.positions)) - radii
    assert sorted(radii) == [40, 40, 40, 70, 70]
    assert room.min() >= 0
    assert room[radii == 40].min() < 0.5
    assert not refine or room[radii == 70].min() < 0.5


@pytest.mark.parametrize(
    ("rotor_inside", "sentence"),
    [(False, "turbines cross the boundary, by up to 40.0 m"), (True, "No blade crosses")],
)
def test_the_report_says_whether_blades_cross_the_boundary(tmp_path, rotor_inside, sentence):
    farm = farm_with(rotor_inside=rotor_inside)
    solution = solve_farm(farm, AnnealingOptimizer(seed=0, steps=1), refine=False)
    write_solution(farm, solution, tmp_path)
    assert sentence in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": -1}, "tolerance"),
        ({"tolerance": 5000}, "tolerance is in metres"),
        ({"tolerance": 200, "rotor_inside": True}, "the blades and the tolerance cover"),
    ],
)
def test_an_impossible_tolerance_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        farm_with(LARGE, **options)


def test_a_plant_takes_both_keys_without_a_boundary_file():
    keys = {"tolerance": 5, "boundary": {"rotor_inside": True}}
    plant = Path(__file__).parents[1] / "data" / "plant.yaml"
    land = Project(keys | {"plant": str(plant)}).to_farm().land
    assert (land.tolerance, land.rotor_inside) == (5, True)
    with pytest.raises(ValueError, match="boundary, file: it is missing"):
        Project(keys)
