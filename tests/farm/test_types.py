"""Farms that choose each turbine's type."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from py_wake.examples.data.dtu10mw import DTU10MW
from py_wake.examples.data.hornsrev1 import V80
from py_wake.site import UniformSite
from py_wake.site.shear import PowerShear
from py_wake.wind_turbines import WindTurbines

from qiskit_wflo import (
    AnnealingOptimizer,
    SQOEOptimizer,
    WindFarmLayout,
    refine_solution,
    score_layout,
    solve_farm,
)
from qiskit_wflo.farm import levels
from qiskit_wflo.farm.lattices import search
from qiskit_wflo.io import LayoutFile
from qiskit_wflo.land import Area, square_grid
from qiskit_wflo.rules import Capacity, NoiseLimit, Rows
from qiskit_wflo.wind import Turbine, WindRose
from tests.problems import linear_feasibility_check
from tests.rules.test_noise import HOUSES, LAND, LOUD, SPECTRUM, by_pywake
from tests.sites import COSTS, OUR_V80, katic_jensen, ridge_rose

SPEEDS = DTU10MW().powerCtFunction.ws_tab
SMALL = replace(OUR_V80, name="small")
LARGE = Turbine(
    178.3,
    power_curve=(SPEEDS, DTU10MW().power(SPEEDS)),
    thrust_curve=(SPEEDS, DTU10MW().ct(SPEEDS)),
    hub_height=119,
    name="large",
)
NAMES = np.array(["small", "large"])
QUICK = {"resolution": 250, "direction_step": 15}


def pywake_mwh(rose, positions, kinds):
    types = WindTurbines.from_WindTurbine_lst([V80(), DTU10MW()])
    model = katic_jensen(UniformSite(shear=PowerShear(70, 0.1)), types)
    run = model(*np.transpose(positions), type=kinds, wd=rose.directions, ws=rose.speeds, time=True)
    return 8760e-6 * run.Power.values @ rose.probabilities


def sheared(rose):
    return rose.replaced(height=70, shear=0.1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("order", [1, -1])
def test_mixed_energy_against_pywake(seed, order, rose):
    rng = np.random.default_rng(seed)
    positions, kinds = (
        square_grid(1800, size=3) + rng.normal(0, 60, (9, 2)),
        rng.integers(2, size=9),
    )
    layout = score_layout(
        positions, sheared(rose), [SMALL, LARGE][::order], types=NAMES[kinds], direction_step=None
    )
    assert layout.energy.turbine_mwh == pytest.approx(pywake_mwh(rose, positions, kinds), rel=1e-6)
    assert layout.types == tuple(NAMES[kinds])


def test_each_existing_file_has_its_own_type_and_owner(rose):
    positions = np.array([(0, 0), (700, 0), (1400, 30), (2100, 0)], float)
    layout = score_layout(
        positions[[1]],
        sheared(rose),
        SMALL,
        existing=[LayoutFile(positions[[0, 3]], None), LayoutFile(positions[[2]], None)],
        existing_turbine=[LARGE, None],
        own_existing=[False, True],
        direction_step=None,
    )
    beside, alone = (
        pywake_mwh(rose, positions, [1, 0, 0, 1]),
        pywake_mwh(rose, positions[[0, 2, 3]], [1, 0, 1]),
    )
    assert layout.energy.net_mwh == pytest.approx(beside[1], rel=1e-6)
    assert layout.existing.own_loss_mwh == pytest.approx(alone[1] - beside[2], rel=1e-5)
    assert layout.existing.their_net_mwh == pytest.approx(beside[[0, 2, 3]].sum(), rel=1e-6)


@pytest.mark.parametrize("types", [*product(NAMES, repeat=2)])
def test_a_spacing_is_in_the_larger_rotor(types, rose):
    layout = score_layout([(0, 0), (400, 0)], rose, [SMALL, LARGE], types=types, spacing="3D")
    assert layout.is_legal == ("large" not in types)


@pytest.mark.parametrize("count", [3, None])
@pytest.mark.slow
def test_a_small_choice_against_brute_force(count, rose):
    sites, options = square_grid(1500, size=3)[:6], {"spacing": "3D", "rules": [Capacity(23)]}
    farm = WindFarmLayout(sites, sheared(rose).subdivide(5), [SMALL, LARGE], count=count, **options)
    program, best = farm.to_quadratic_program(), 0
    is_feasible = linear_feasibility_check(program)
    for kinds in map(np.array, product([-1, 0, 1], repeat=6)):
        on, bits = np.flatnonzero(kinds >= 0), np.append(kinds == 0, kinds == 1) * 1.0
        is_legal = len(on) == (count or len(on)) > 0 and np.take([2, 10], kinds[on]).sum() <= 23
        is_legal &= all(
            np.hypot(*(sites[i] - sites[j])) >= 3 * (80, 178.3)[max(kinds[[i, j]])]
            for i, j in combinations(on, 2)
        )
        assert is_feasible(bits) == is_legal
        best = max(best, program.objective.evaluate(bits)) if is_legal else best
    for optimizer in (SQOEOptimizer, AnnealingOptimizer):
        result = optimizer(seed=0).solve(program)
        layout = farm.interpret(result)
        assert result.fval == pytest.approx(best)
        assert sorted(layout.types) == ["large", "large", "small"]
        kinds = [int(each == "large") for each in layout.types]
        expected_mwh = pywake_mwh(farm.rose, layout.positions, kinds).sum()
        assert result.fval * 8760e-6 == pytest.approx(expected_mwh, rel=0.003)


def test_no_two_types_share_a_site(rose):
    farm = WindFarmLayout([(0, 0), (900, 0)], rose, [SMALL, LARGE], count=2)
    assert not farm.interpret([1, 0, 1, 0]).is_legal
    assert farm.interpret(AnnealingOptimizer(seed=0).solve(farm.to_qubo())).sites == (0, 1)


def quieter(decibels):
    speeds, watts = LOUD.power_curve
    curve = speeds, np.minimum(watts, (1 - 0.05 * decibels) * watts.max())
    return replace(
        LOUD, name=f"-{decibels} dB", power_curve=curve, sound=np.subtract(SPECTRUM, decibels)
    )


@pytest.mark.slow
def test_modes_keep_a_limit_that_full_power_cannot(rose):
    modes = [quieter(each) for each in (0, 2, 4)]
    farm = WindFarmLayout.from_boundary(
        LAND, rose, modes, count=5, rules=[NoiseLimit(HOUSES, 36)], **QUICK
    )
    solution = solve_farm(farm, seed=0)
    for layout in (solution.unrefined, solution.layout):
        sounds = [np.subtract(SPECTRUM, int(name[1])) for name in layout.types]
        assert by_pywake(HOUSES, layout.positions, sounds=sounds).max() <= 36
    assert (
        set(solution.layout.types) != {"-0 dB"} and solution.layout.power > solution.annealed.power
    )


@pytest.mark.slow
def test_refinement_changes_types_for_value():
    dear = replace(SMALL, name="dear", price=3e6)
    land = Area([(50, 50), (1150, 50), (1150, 1150), (50, 1150)])
    farm = WindFarmLayout.from_boundary(
        land, ridge_rose(), [dear, SMALL], count=3, costs=replace(COSTS, foundation=5e5), **QUICK
    )
    bits = np.isin(np.arange(2 * len(farm.sites)), [0, 9, 20])
    warm = AnnealingOptimizer(seed=0, steps=1)
    solution = replace(solve_farm(farm, warm, refine=False), unrefined=farm.interpret(bits))
    assert solution.unrefined.value.turbines == 9e6
    refined = refine_solution(farm, solution, seed=0).layout
    assert refined.types == ("small",) * 3 and refined.value.turbines == 6e6


def test_cables_are_sized_by_rated_power(rose):
    costs = replace(COSTS, foundation=0, cables=[[2, 100], [7, 300]])
    positions = [(800 * each, 30 * each**2) for each in (1, 2, 3)]
    options = {"costs": costs, "substation": (0, 0), "types": NAMES[[1, 0, 0]]}
    links = score_layout(positions, rose, [SMALL, LARGE], **options).cables.links
    for link in links:
        carried, ends = [], [link.start]
        while ends:
            carried.append(at := ends.pop())
            ends += [each.start for each in links if each.end == at]
        load = sum(5 if each == 0 else 1 for each in carried)
        assert load <= 7 and link.kind == (load > 2) and link.load == len(carried)


@pytest.mark.slow
def test_types_in_levels_and_in_rows(rose, monkeypatch):
    monkeypatch.setattr(levels, "MAX_DENSE_CANDIDATES", 100)
    monkeypatch.setattr(search, "_MAX_LATTICES", 2000)
    for rules in ([Capacity(27)], [Capacity(27), Rows(400)]):
        farm = WindFarmLayout.from_boundary(
            LAND, sheared(rose), [SMALL, LARGE], count=5, rules=rules, **QUICK
        )
        layout = solve_farm(farm, AnnealingOptimizer(seed=0, steps=2), seed=0).layout
        assert sorted(layout.types) == ["large"] * 2 + ["small"] * 3


def test_a_capacity_stands_in_for_the_count(rose, caplog):
    farm = WindFarmLayout.from_boundary(LAND, rose, SMALL, rules=[Capacity(9)], **QUICK)
    assert (
        len(solve_farm(farm, seed=0).layout.positions) == 4
        and "end of the range" not in caplog.text
    )


def test_bad_input():
    rose = WindRose([0], [8], [1])
    with pytest.raises(ValueError, match=r"'huge', which is not declared.* 'small', 'large'"):
        score_layout([(0, 0)], rose, [SMALL, LARGE], types=["huge"])
    with pytest.raises(ValueError, match="capacity is in MW"):
        WindFarmLayout([(0, 0)], rose, SMALL, rules=[Capacity(48e6)])
    with pytest.raises(TypeError, match="needs count="):
        WindFarmLayout([(0, 0)], rose, SMALL)
