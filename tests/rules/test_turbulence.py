"""Effective turbulence, against values worked by hand and against PyWake."""

from itertools import combinations

import numpy as np
import pytest
from py_wake.deficit_models import NoWakeDeficit
from py_wake.examples.data.hornsrev1 import V80
from py_wake.site import UniformSite
from py_wake.superposition_models import SqrMaxSum
from py_wake.turbulence_models.stf import IECWeight, STF2017TurbulenceModel
from py_wake.wind_farm_models import PropagateDownwind

from qiskit_wflo import (
    AnnealingOptimizer,
    NoLegalLayoutError,
    WindFarmLayout,
    score_layout,
    solve_farm,
)
from qiskit_wflo.farm import levels
from qiskit_wflo.farm.packing import random_layout
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.io import read_wind
from qiskit_wflo.rules import EffectiveTurbulence, NeighbourRule, Rows
from qiskit_wflo.wind import Turbine, WindRose
from tests.sites import OUR_V80, SECTORS, SQUARE

EVEN_ROSE = WindRose(SECTORS, np.full(12, 10), np.full(12, 1 / 12))
WEST_ROSE = WindRose(SECTORS, np.full(12, 10), SECTORS == 270)
SKEWED_ROSE = WindRose.from_weibull(
    SECTORS, np.arange(1, 13) / 78, scale=8 + np.sin(np.radians(SECTORS)), shape=np.full(12, 2)
)


def turbine(diameter=100, name="usual", thrust=0.64):
    """Only 10 m/s gives a wake, and with a thrust coefficient of 0.64."""
    return Turbine(
        diameter,
        thrust_curve=([3, 9, 10, 11, 25], [0, 0, thrust, 0, 0]),
        power_curve=([3, 12, 25], [0, 3e6, 3e6]),
        name=name,
    )


def needed(layout):
    return np.array(layout.results["effective_turbulence"]["needed_iref"])


def at(distance, bearing=90):
    return distance * np.sin(np.radians(bearing)), distance * np.cos(np.radians(bearing))


@pytest.mark.parametrize(
    ("neighbours", "rose", "exponent", "sigma"),
    [
        ([at(400)], EVEN_ROSE, 10, 1.807305),
        ([at(400)], EVEN_ROSE, 4, 1.603477),
        ([at(400, 270)], WEST_ROSE, 10, 2.281863),
        ([at(400, 90)], WEST_ROSE, 10, 1.5),
        ([at(1001)], EVEN_ROSE, 10, 1.5),
        ([at(400, 0), at(400, 180)], EVEN_ROSE, 10, 1.921449),
        ([at(400), at(800)], EVEN_ROSE, 10, 1.807305),
        ([at(400, 355), at(800, 5.8)], EVEN_ROSE, 10, 1.812620),
    ],
)
def test_cases_worked_by_hand(neighbours, rose, exponent, sigma):
    rule = EffectiveTurbulence(ambient=1.5 / 13.1, woehler_exponent=exponent)
    layout = score_layout([(0, 0), *neighbours], rose, turbine(), rules=[rule])
    assert 13.1 * needed(layout)[0] == pytest.approx(sigma, abs=1e-5)
    assert layout.is_legal


def test_a_distance_counts_in_the_neighbours_diameters():
    rule = EffectiveTurbulence(ambient=1.5 / 13.1)
    types = [turbine(), turbine(39, "small")]
    layout = score_layout(
        [(0, 0), at(400)], EVEN_ROSE, types, types=["usual", "small"], rules=[rule]
    )
    assert 13.1 * needed(layout) == pytest.approx([1.5, 1.807305], abs=1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_every_speed_agrees_with_pywake(seed):
    grid = np.stack(np.meshgrid(range(3), range(2)), -1).reshape(-1, 2)
    positions = 330 * grid + np.random.default_rng(seed).uniform(-60, 60, (6, 2))
    frequencies = np.arange(1, 13) / 78
    rose = WindRose(SECTORS, np.full(12, 10), frequencies)
    layout = score_layout(positions, rose, OUR_V80, rules=[EffectiveTurbulence(ambient=0.1)])

    turbulence = STF2017TurbulenceModel(
        weight_function=IECWeight(), addedTurbulenceSuperpositionModel=SqrMaxSum()
    )
    model = PropagateDownwind(UniformSite(), V80(), NoWakeDeficit(), turbulenceModel=turbulence)
    directions = np.arange(0.125, 360, 0.25)
    weights = frequencies[np.round(directions / 30).astype(int) % 12] / 120
    intensities = []
    for speed in range(9, 26):
        normal = 0.75 * speed + 5.6
        run = model(*positions.T, wd=directions, ws=speed, TI=0.1 * normal / speed)
        intensities.append(speed * (run.TI_eff.values[..., 0] ** 10 @ weights) ** 0.1 / normal)
    assert needed(layout) == pytest.approx(np.max(intensities, axis=0), abs=3e-4)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("has_existing", [False, True])
def test_the_program_is_safe_and_nearly_exact(seed, has_existing):
    rng = np.random.default_rng(seed)
    grid = np.stack(np.meshgrid(range(3), range(3)), -1).reshape(-1, 2)
    sites = 300 * grid + rng.uniform(-70, 70, (9, 2))
    existing = {"existing": [[-330, 300], [-640, 200]]} if has_existing else {}
    limit = 0.15
    rules = [EffectiveTurbulence(limit, ambient=0.11)]
    farm = WindFarmLayout(sites, SKEWED_ROSE, OUR_V80, count=3, rules=rules, **existing)
    tightened = [EffectiveTurbulence(0.98 * limit, ambient=0.11)]
    stricter = WindFarmLayout(sites, SKEWED_ROSE, OUR_V80, count=3, rules=tightened, **existing)
    program = farm.to_quadratic_program()
    verdicts = set()
    for chosen in combinations(range(9), 3):
        is_feasible = program.is_feasible(np.isin(range(9), chosen))
        verdicts.add(is_feasible)
        checker = farm if is_feasible else stricter
        turbines = model_of(checker).site.choices[list(chosen)]
        assert is_feasible == (not model_of(checker).rules.violations(turbines))
    assert verdicts == {True, False}


def test_an_existing_turbine_may_not_be_pushed_over_its_class():
    rules = [EffectiveTurbulence("A", ambient=0.12)]
    # The wind is from the west, so only the turbine in the east is waked.
    upwind = score_layout([(-400, 0)], WEST_ROSE, turbine(), existing=[[0, 0]], rules=rules)
    assert needed(upwind) == pytest.approx([0.12])
    assert "the existing turbine at 0, 0 would need" in str(upwind.violations[0])
    downwind = score_layout([(400, 0)], WEST_ROSE, turbine(), existing=[[0, 0]], rules=rules)
    assert "turbine 1 needs" in str(downwind.violations[0])


def test_an_existing_turbine_that_is_over_already_may_get_no_more(caplog):
    options = {"existing": [[0, 0], [200, 0]], "rules": [EffectiveTurbulence("A", ambient=0.12)]}
    assert score_layout([(0, 1100)], EVEN_ROSE, turbine(), **options).is_legal
    assert "already" not in caplog.text
    assert not score_layout([(0, 900)], EVEN_ROSE, turbine(), **options).is_legal
    assert "2 of the nearby existing turbines are over the turbulence class A" in caplog.text


def farm_of(*rules, count=7, turbines=OUR_V80, **options):
    options = {"resolution": 110, "direction_step": 10} | options
    return WindFarmLayout.from_boundary(
        SQUARE, SKEWED_ROSE, turbines, count=count, rules=rules, **options
    )


def solved(farm, **options):
    return solve_farm(farm, AnnealingOptimizer(seed=1, steps=2), seed=1, **options)


def test_refinement_keeps_the_class_and_still_gains():
    farm = farm_of(EffectiveTurbulence(0.147, ambient=0.12), count=9, existing=[[-500, 600]])
    solution = solved(farm)
    assert solution.layout.is_legal and solution.unrefined.is_legal
    assert solution.layout.objective > solution.unrefined.objective
    assert not farm.score(solved(farm_of(count=9), refine=False).layout.positions).is_legal


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["rows", "levels", "types", "range"])
def test_the_class_holds_in_every_kind_of_solve(variant, monkeypatch):
    rules = [EffectiveTurbulence("B", ambient=0.12)]
    options = {}
    if variant == "rows":
        rules.append(Rows(200))
    elif variant == "levels":
        monkeypatch.setattr(levels, "MAX_DENSE_CANDIDATES", 100)
        monkeypatch.setattr(levels, "_BITS_PER_LEVEL", 100)
    elif variant == "types":
        options["turbines"] = [OUR_V80, turbine(120, "large", thrust=0.8)]
    else:
        options["count"] = 5, 20
    solution = solved(farm_of(*rules, **options))
    assert solution.layout.is_legal and solution.unrefined.is_legal
    assert needed(solution.layout).max() <= 0.14


def test_a_random_layout_keeps_the_class():
    model = model_of(farm_of(EffectiveTurbulence("B", ambient=0.12), count=5))
    assert random_layout(model, np.random.default_rng(0)).is_legal


def test_the_class_is_named_if_the_turbines_do_not_fit():
    with pytest.raises(NoLegalLayoutError, match="The turbulence class B is in the way"):
        solved(farm_of(EffectiveTurbulence("B", ambient=0.12), count=22), refine=False)
    with pytest.raises(ValueError, match=r"ambient turbulence alone needs .* 0\.1500"):
        solved(farm_of(EffectiveTurbulence("B", ambient=0.15)), refine=False)
    with pytest.raises(ValueError, match="cannot hold the turbulence class B"):
        farm_of(EffectiveTurbulence("B", ambient=0.12)).to_qubo()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"turbulence_class": "D"}, "must be A"),
        ({"turbulence_class": 14}, "must be a fraction"),
        ({"ambient": 12}, "must be a fraction"),
        ({"ambient": 0.1, "woehler_exponent": 100}, "about 4 for steel"),
        ({"turbulence_class": "A"}, "the wind data has none"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        score_layout([(0, 0)], EVEN_ROSE, turbine(), rules=[EffectiveTurbulence(**arguments)])


def test_a_series_gives_the_ambient_turbulence_without_any_rule(tmp_path, caplog):
    rng = np.random.default_rng(0)
    speeds = rng.integers(4, 18, 30_000)
    sigmas = (0.75 * speeds + 5.6) * rng.normal(0.1, 0.02, len(speeds))
    table = np.column_stack([speeds, sigmas, rng.uniform(0, 360, len(speeds))])
    header = "speed,speed std,direction"
    np.savetxt(tmp_path / "mast.csv", table, "%.3f", ",", header=header, comments="")
    rose = read_wind(tmp_path / "mast.csv")
    layout = score_layout([(0, 0)], rose, OUR_V80)
    assert needed(layout) == pytest.approx([0.1 + 1.28 * 0.02], abs=0.003)
    assert layout.is_legal
    given = score_layout([(0, 0)], rose, OUR_V80, rules=[EffectiveTurbulence("C", ambient=0.05)])
    assert not given.is_legal and "ambient = 0.05 is not used" in caplog.text


def test_a_mean_intensity_gets_an_assumed_deviation(caplog):
    rose = EVEN_ROSE.replaced(turbulence=0.1)
    layout = score_layout([(0, 0)], rose, turbine(), rules=[EffectiveTurbulence("A")])
    assert needed(layout) == pytest.approx([(2.5 + 1.28 * 0.14) / (0.75 * 25 + 5.6)])
    assert "assumed to be 0.140 m/s" in caplog.text


class FewNeighbours(NeighbourRule):
    name, reach, upper = "company", 500, 1

    def shares(self, turbines, neighbours):
        return np.ones(len(turbines))


def test_a_users_own_neighbour_rule_holds_everywhere():
    solution = solved(farm_of(FewNeighbours(), count=9))
    for layout in (solution.unrefined, solution.layout):
        distances = np.linalg.norm(layout.positions[:, None] - layout.positions, axis=2)
        assert ((distances < 500).sum(axis=1) <= 2).all()
    crowded = farm_of(FewNeighbours(), count=3).score([(100, 100), (400, 100), (700, 100)])
    assert [str(violation) for violation in crowded.violations] == [
        "company: the sum at turbine 2 is 2, over 1"
    ]
