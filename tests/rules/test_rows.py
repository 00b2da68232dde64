from itertools import product

import numpy as np
import pytest

from qiskit_wflo import NoLegalLayoutError, WindFarmLayout, score_layout, solve_farm
from qiskit_wflo.economics import Costs
from qiskit_wflo.farm.lattices import search
from qiskit_wflo.land import Area, square_grid
from qiskit_wflo.rules import Budget, Rows
from tests.sites import OUR_V80, PRICES

LEASE = Area([(0, 0), (3000, 200), (3400, 2000), (400, 2600)])


@pytest.fixture(autouse=True)
def brief_search(monkeypatch):
    monkeypatch.setattr(search, "_MAX_LATTICES", 3000)


def lattice(bearings, lanes, rng):
    """Most of the crossings of five lines by five."""
    angles = np.radians(bearings)
    normals = np.column_stack([np.cos(angles), -np.sin(angles)])
    offsets = np.array([*product(range(5), repeat=2)]) * lanes
    return np.linalg.solve(normals, offsets[rng.permutation(25)[:21]].T).T


def assert_in_rows(layout, lane):
    """By plain geometry, along the bearings that the layout itself states."""
    first, second = layout.rows
    assert 45 <= abs(first.bearing - second.bearing) <= 135
    for angle in np.radians([first.bearing, second.bearing]):
        gaps = np.diff(np.sort(layout.positions @ [np.cos(angle), -np.sin(angle)]))
        assert ((gaps < 2) | (gaps > lane - 2)).all()


@pytest.mark.parametrize("seed", range(12))
def test_any_lattice_passes_within_2_m_and_a_stray_is_named(seed, rose):
    rng = np.random.default_rng(seed)
    bearings = rng.uniform(0, 180) + np.array([0, rng.uniform(46, 134)])
    positions = lattice(bearings, [500, rng.uniform(500, 650)], rng)

    def scored(positions, lane=500):
        return score_layout(positions, rose, OUR_V80, rules=[Rows(lane)], direction_step=None)

    assert_in_rows(scored(positions), 500)
    assert scored(positions + rng.uniform(-1.4, 1.4, positions.shape)).is_legal
    assert not scored(positions, 660).is_legal
    middle = np.linalg.norm(positions - positions.mean(axis=0), axis=1).argmin()
    positions[middle] += 9 * np.array([np.cos(seed), np.sin(seed)])
    assert [each.turbines for each in scored(positions).violations] == [(middle,)]


@pytest.mark.parametrize(
    ("bearings", "lanes", "rule", "is_legal"),
    [
        ([0, 90], [497, 500], Rows(500), False),  # Each gap alone is within the tolerance.
        ([0, 90], [499.5, 500], Rows(500), True),
        ([10, 50], [500, 500], Rows(500), True),  # Its long diagonals are 731 m apart.
        ([10, 50], [500, 500], Rows(500, [10]), True),
        ([10, 100], [500, 500], Rows(500, [0, 90]), False),
        ([10, 100], [500, 500], Rows("6D", [100, 190]), True),
    ],
)
def test_lanes_and_bearings(bearings, lanes, rule, is_legal, rose):
    positions = lattice(bearings, lanes, np.random.default_rng(0))
    layout = score_layout(positions, rose, OUR_V80, rules=[rule], direction_step=None)
    assert layout.is_legal == is_legal


def in_rows(rose, *rules, count=12, **options):
    return WindFarmLayout.from_boundary(
        LEASE, rose, OUR_V80, count=count, direction_step=5, rules=rules, **options
    )


@pytest.mark.slow
def test_the_optimizer_chooses_among_a_lattices_points_and_refinement_moves_it(rose):
    farm = in_rows(rose, Rows(400))
    assert_in_rows(farm.score(farm.sites), 400)
    assert farm.to_quadratic_program().get_num_vars() == len(farm.sites) > 12
    solution = solve_farm(farm, seed=0)
    assert_in_rows(solution.layout, 400)
    assert solution.layout.power > solution.annealed.power >= solution.unrefined.power
    plain = square_grid(2100, size=4)[4:] + np.array([550, 400])
    assert solution.layout.power > farm.score(plain).power


@pytest.mark.slow
def test_rows_combine_with_the_other_rules_and_a_range_of_counts(rose):
    rules = Rows(300, [0, 90]), Budget(lambda at: at[:, 0] > 2000, 2)
    options = {
        "spacing": 450,
        "existing": [(1500, 1200)],
        "costs": Costs(**PRICES, foundation=5e5, cables=[]),
    }
    layout = solve_farm(in_rows(rose, *rules, count=(7, 8), **options), seed=0).layout
    every = np.vstack([layout.positions, options["existing"]])
    assert sorted(round(each.bearing) % 180 for each in layout.rows) == [0, 90]
    assert_in_rows(layout, 300)
    assert (layout.positions[:, 0] > 2000).sum() <= 2
    assert np.sort(np.linalg.norm(every[:, None] - every, axis=2))[:, 1].min() >= 450


def test_too_many_turbines_for_the_lanes(rose):
    with pytest.raises(NoLegalLayoutError, match=r"only \d+ of 30 .* lanes of 900 m"):
        in_rows(rose, Rows(900), count=30)


def test_given_sites_must_be_in_rows(rose):
    sites = square_grid(1200, size=4)
    assert WindFarmLayout(sites, rose, OUR_V80, count=4, rules=[Rows(300)]).to_qubo()
    farm = WindFarmLayout(sites, rose, OUR_V80, count=4, rules=[Rows(400)])
    for build in (farm.to_qubo, farm.to_quadratic_program):
        with pytest.raises(ValueError, match="positions are not in rows"):
            build()
