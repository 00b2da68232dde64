"""A new rule of each shape takes a few lines, and then holds everywhere."""

from itertools import combinations

import numpy as np
import pytest
import shapely

from qiskit_wflo import (
    AnnealingOptimizer,
    NoLegalLayoutError,
    WindFarmLayout,
    score_layout,
    solve_farm,
)
from qiskit_wflo.land import square_grid
from qiskit_wflo.rules.shapes import BudgetRule, GroundRule, PairRule
from tests.sites import OUR_V80, SQUARE, ridge_rose


class OffTheCrest(GroundRule):
    name, barred = "crest", shapely.box(700, 0, 900, 1200)


class ApartAlongTheRidge(PairRule):
    name = "apart"

    def least_distance(self, bearings, rotors):
        return 500 * np.cos(np.radians(bearings)) ** 2


class FewInTheEast(BudgetRule):
    name, upper = "east", 2400

    def shares(self, turbines):
        return turbines.positions[:, 0]


def is_apart(positions):
    offsets = np.array([first - second for first, second in combinations(positions, 2)])
    return (np.hypot(*offsets.T) ** 3 >= 500 * offsets[:, 1] ** 2 * (1 - 1e-9)).all()


HOLDS = {
    OffTheCrest(): lambda positions: (np.abs(positions[:, 0] - 800) >= 100).all(),
    ApartAlongTheRidge(): is_apart,
    FewInTheEast(): lambda positions: positions[:, 0].sum() <= 2400,
}


def on_the_ridge(*rules, count=4):
    return WindFarmLayout.from_boundary(
        SQUARE, ridge_rose(), OUR_V80, count=count, resolution=150, direction_step=10, rules=rules
    )


@pytest.mark.parametrize("rule", HOLDS, ids=str)
def test_it_holds_in_the_program_and_in_scoring(rule, rose):
    farm = WindFarmLayout(square_grid(1200, size=4), rose, OUR_V80, count=4, rules=[rule])
    program, rng, seen = farm.to_quadratic_program(), np.random.default_rng(0), set()
    for _ in range(60):
        bits = rng.permutation(16) < 4
        positions = farm.sites[bits]
        alone = score_layout(positions, rose, OUR_V80, rules=[rule], direction_step=None)
        assert program.is_feasible(1.0 * bits) == farm.interpret(bits).is_legal == alone.is_legal
        assert alone.is_legal == HOLDS[rule](positions)
        seen |= {each.rule for each in alone.violations} or {None}
    assert seen == {rule.name, None}


@pytest.fixture(scope="module")
def unruled():
    return solve_farm(on_the_ridge(), seed=0).layout


@pytest.mark.parametrize("rule", HOLDS, ids=str)
@pytest.mark.slow
def test_it_holds_in_refinement_which_still_gains(rule, unruled):
    assert not HOLDS[rule](unruled.positions)
    solution = solve_farm(on_the_ridge(rule), seed=0)
    assert HOLDS[rule](solution.layout.positions)
    assert solution.annealed.objective < solution.layout.objective < unruled.objective


def test_the_rule_that_is_in_the_way_is_named():
    class Tight(FewInTheEast):
        upper = 120

    with pytest.raises(NoLegalLayoutError, match=r"only 2 of 4 .* The east rule is in the way"):
        solve_farm(on_the_ridge(Tight()), AnnealingOptimizer(seed=0, steps=1), refine=False)


def test_the_papers_form_refuses_a_budget():
    with pytest.raises(ValueError, match="cannot hold the east rule"):
        on_the_ridge(FewInTheEast()).to_qubo()
