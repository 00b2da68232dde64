"""A new rule of each shape takes a few lines, and then holds everywhere."""

import re
from itertools import combinations

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from qiskit_wflo import (
    AnnealingOptimizer,
    NoLegalLayoutError,
    WindFarmLayout,
    score_layout,
    solve_farm,
)
from qiskit_wflo.land import square_grid
from qiskit_wflo.rules import Budget, BudgetRule, Capacity, Ellipse, GroundRule, PairRule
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


class OnlyACorner(GroundRule):
    name, barred = "corner", shapely.box(-9, -9, 2000, 2000) - shapely.box(0, 0, 200, 200)


def at_most(count, name):
    return Budget(lambda positions: np.ones(len(positions)), count, name=name)


def rules_in_the_way(*rules, spacing=300):
    farm = WindFarmLayout.from_boundary(
        SQUARE, ridge_rose(), OUR_V80, count=8, spacing=spacing, resolution=100, rules=rules
    )
    with pytest.raises(NoLegalLayoutError) as error:
        solve_farm(farm, AnnealingOptimizer(seed=0, steps=1), refine=False)
    return set(re.findall(r"The ([^.]*?) is in the way", str(error.value)))


HARMLESS = [OffTheCrest(), at_most(12, "bats"), Ellipse(320, 300, 0), Capacity(100)]
TIGHT = {
    "birds rule": at_most(4, "birds"),
    "east rule": Budget(lambda positions: positions[:, 0], lower=20_000, name="east"),
    "corner rule": OnlyACorner(),
    "spacing of 2000 m along 0° and 900 m across": Ellipse(2000, 900, 0),
    "capacity of 10 MW": Capacity(10),
}


@pytest.mark.parametrize("others", [[], HARMLESS], ids=["alone", "beside others"])
@pytest.mark.parametrize("name", TIGHT)
def test_each_rule_is_named_when_it_is_the_cause(name, others):
    assert rules_in_the_way(*others[:2], TIGHT[name], *others[2:]) == {name}


def test_the_spacing_is_named_only_when_it_is_the_cause():
    budgets = [at_most(4, name) for name in "abc"]
    assert rules_in_the_way(*budgets) == {"a rule", "b rule", "c rule"}
    assert rules_in_the_way(*HARMLESS, spacing=900) == {"spacing of 900 m"}
    assert rules_in_the_way(budgets[0], spacing=900) == {"a rule", "spacing of 900 m"}


@pytest.mark.parametrize(
    "shares",
    [
        lambda positions: (cdist(positions, positions) < 200).sum(axis=1),
        lambda positions: 1 / KDTree(positions).query(positions, k=3)[0][:, 2],
        lambda positions: positions[:, 0] / positions[:, 0].max(),
    ],
    ids=["neighbours", "second nearest", "normalised"],
)
def test_a_budget_whose_shares_depend_on_other_turbines_is_refused(shares):
    with pytest.raises(
        ValueError, match="shares of the crowding rule depend on the other turbines"
    ):
        on_the_ridge(Budget(shares, 10, name="crowding"))


def test_such_a_budget_is_refused_in_scoring_if_the_candidates_did_not_show_it(rose):
    crowding = Budget(lambda positions: (cdist(positions, positions) < 200).sum(axis=1), 10)
    farm = WindFarmLayout(square_grid(1200, size=3), rose, OUR_V80, count=2, rules=[crowding])
    with pytest.raises(ValueError, match="depend on the other turbines"):
        farm.score([[0, 0], [0, 100], [900, 900], [900, 0]])


def test_a_rule_without_a_name_is_refused_at_once():
    class Nameless(GroundRule):
        pass

    with pytest.raises(TypeError, match="Nameless needs a name"):
        on_the_ridge(Nameless())


def test_budgets_of_one_name_share_a_table(rose):
    rules = [at_most(4, "birds"), at_most(1, "birds"), FewInTheEast()]
    results = score_layout([[0, 0], [500, 0]], rose, OUR_V80, rules=rules).results
    assert {name: list(table.margins) for name, table in results.items()} == {
        "birds": [2, -1],
        "east": [1900],
    }
    assert results["birds"]["upper"] == [4, 1]
