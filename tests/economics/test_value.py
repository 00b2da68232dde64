"""What a layout is worth, against plain arithmetic, brute force and Gurobi."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from qiskit_wflo import (
    AnnealingOptimizer,
    GurobiBaseline,
    PCEOptimizer,
    SQOEOptimizer,
    WindFarmLayout,
    score_layout,
    solve_farm,
)
from qiskit_wflo.economics import Costs, Depth
from qiskit_wflo.plots import plot_counts
from tests.sites import COSTS, OUR_V80, PRICES, SQUARE, nodes, slope

ANNUITY = sum(1.06**-year for year in range(1, 21))
NO_CABLES = replace(COSTS, cables=[])


def test_the_value_is_plain_arithmetic(rose):
    row = [(400, 0), (800, 0), (1200, 0)]
    layout = score_layout(row, rose, OUR_V80, costs=COSTS, depth=slope(), substation=(0, 0))
    foundations = sum(3e5 + 4e4 * (depth - 10) for depth in (20, 28, 36))
    spent = 3 * 2e6 + foundations + 400 * (260 + 150 + 150)
    mwh = layout.energy.net_mwh
    assert layout.cables.length == pytest.approx(1200)
    assert layout.value.npv == pytest.approx(ANNUITY * (80 * mwh - 3 * 6e4) - spent)
    assert layout.value.lcoe == pytest.approx((spent / ANNUITY + 3 * 6e4) / mwh)
    assert layout.objective == layout.value.npv
    assert replace(COSTS, discount_rate=0).annuity == 20


def test_what_our_existing_turbines_lose_is_charged(rose):
    flat = replace(NO_CABLES, foundation=5e5)
    theirs, ours = (
        score_layout([(0, 0)], rose, OUR_V80, costs=flat, existing=[(400, 0)], own_existing=own)
        for own in (False, True)
    )
    lost = ANNUITY * 80 * ours.existing.their_loss_mwh
    assert ours.value.npv == pytest.approx(theirs.value.npv - lost)
    assert lost > 1e5


@pytest.mark.parametrize("seed", range(3))
def test_a_free_count_against_brute_force_and_gurobi(seed, rose):
    sites = np.random.default_rng(seed).uniform(0, 1200, (12, 2)) * (1, 0.5)
    costs = replace(NO_CABLES, turbine=4.9e6)
    farm = WindFarmLayout(
        sites, rose, OUR_V80, count=(2, 9), spacing=130, costs=costs, depth=slope()
    )
    alone = [farm.score(at[None]).value.npv for at in sites]
    pairs = {pair: farm.score(sites[[*pair]]) for pair in combinations(range(12), 2)}

    def value(chosen):
        if not all(pairs[pair].is_legal for pair in combinations(chosen, 2)):
            return -np.inf
        lost = (alone[i] + alone[j] - pairs[i, j].value.npv for i, j in combinations(chosen, 2))
        return sum(alone[i] for i in chosen) - sum(lost)

    best = max((each for n in range(2, 10) for each in combinations(range(12), n)), key=value)
    assert 2 < len(best) < 9
    program = farm.to_quadratic_program()
    assert [each.sense.name for each in program.linear_constraints[:2]] == ["GE", "LE"]
    ours = (kind(seed=seed) for kind in (SQOEOptimizer, PCEOptimizer, AnnealingOptimizer))
    for optimizer in (GurobiBaseline(), *ours):
        result = optimizer.solve(program)
        assert farm.interpret(result).sites == best
        assert result.fval == pytest.approx(value(best))


@pytest.mark.slow
def test_each_objective_wins_by_its_own_measure(rose):
    def solved(objective):
        economics = {
            "costs": COSTS,
            "depth": slope(),
            "substation": (0, 600),
            "objective": objective,
        }
        farm = WindFarmLayout.from_boundary(
            SQUARE, rose, OUR_V80, count=6, resolution=200, **economics
        )
        return solve_farm(farm, AnnealingOptimizer(seed=0), seed=0)

    solutions = {name: solved(name) for name in ("energy", "npv", "lcoe")}
    energy, npv, lcoe = (each.layout for each in solutions.values())
    assert energy.energy.net_mwh > max(npv.energy.net_mwh, lcoe.energy.net_mwh)
    # The two economic objectives have nearly the same optimum here.
    assert energy.value.npv < 0.9999 * lcoe.value.npv < npv.value.npv
    assert energy.value.lcoe > 1.0001 * npv.value.lcoe > lcoe.value.lcoe
    assert npv.cables.length < solutions["npv"].unrefined.cables.length


@pytest.mark.slow
def test_refinement_chooses_the_count_under_the_full_model(rose):
    costs = replace(NO_CABLES, turbine=5.6e6)

    def solved(count):
        options = {"count": count, "resolution": 200, "costs": costs, "depth": slope()}
        farm = WindFarmLayout.from_boundary(SQUARE, rose, OUR_V80, direction_step=5, **options)
        return solve_farm(farm, AnnealingOptimizer(seed=0), seed=0)

    free = solved("2..16")
    count = len(free.layout.positions)
    assert 3 < count < 15
    assert all(
        free.layout.value.npv > 0.99 * solved(n).layout.value.npv for n in (count - 1, count + 1)
    )
    drawn = plot_counts(free).lines[0].get_xydata()
    assert drawn.tolist() == [[len(each.positions), each.value.npv / 1e6] for each in free.by_count]


def test_gaps_and_dry_ground_are_never_depths(rose, caplog):
    elevations = np.where(nodes()[:, 0] == 0, 3.0, -20.0)
    elevations[nodes()[:, 1] == 1200] = np.nan
    options = {"costs": NO_CABLES, "depth": Depth.from_points(nodes(), elevations)}
    farm = WindFarmLayout.from_boundary(SQUARE, rose, OUR_V80, count=2, **options)
    assert (farm.sites[:, 0].min(), farm.sites[:, 1].max()) == pytest.approx((100, 1100), abs=0.2)
    assert farm.score([(110, 1090)]).value.mean_depth == pytest.approx(20)
    assert "no depth for" in caplog.text
    with pytest.raises(ValueError, match=r"Turbine 1, .* no depth"):
        farm.score([(60, 500)])


def test_a_depth_beyond_the_table(rose):
    options = {"costs": replace(NO_CABLES, foundation=[[10, 1], [30, 2]]), "depth": slope()}
    farm = WindFarmLayout.from_boundary(SQUARE, rose, OUR_V80, count=1, **options)
    assert farm.score([(900, 100)]).value.foundations == pytest.approx(2)
    with pytest.raises(ValueError, match=r"Turbine 1 .* 32.0 m, but .* from 10 to 30 m"):
        farm.score([(1000, 100)])
    with pytest.raises(ValueError, match=r"from 13.0 to 35.0 m deep"):
        solve_farm(farm)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"costs": COSTS}, "priced by depth"),
        ({"objective": "npv"}, "needs costs="),
        ({"objective": "profit"}, "energy, npv or lcoe"),
        ({"count": "9..3"}, "at least 9"),
        ({"count": "many"}, "as in 60..90"),
        ({"substation": (5e6, 5e5)}, "km from the farm"),
    ],
)
def test_a_farm_that_cannot_be_valued(options, message, rose):
    with pytest.raises(ValueError, match=message):
        WindFarmLayout(nodes(), rose, OUR_V80, **{"count": 3} | options)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"price": "80"}, "price must be"),
        ({"turbine": -1}, "turbine must be"),
        ({"years": True}, "years must be"),
        ({"discount_rate": 5}, "a share"),
        ({"foundation": [[20, 1e6]]}, "two or more rows"),
        ({"foundation": [[20, 1e6], [20, 2e6]]}, "two rows that begin"),
        ({"cables": [7, 675]}, "list of rows"),
        ({"cables": [[6.5, 675]]}, "whole number"),
    ],
)
def test_malformed_costs(wrong, message):
    with pytest.raises(ValueError, match=message):
        Costs(**PRICES | {"foundation": 1, "cables": []} | wrong)


def test_a_files_name_is_no_costs(rose):
    with pytest.raises(TypeError, match="read_costs"):
        WindFarmLayout.from_boundary(SQUARE, rose, OUR_V80, count=3, costs="costs.toml")
