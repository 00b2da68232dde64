from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from py_wake.noise_models.iso import ISONoiseModel

from qiskit_wflo import (
    AnnealingOptimizer,
    NoLegalLayoutError,
    SQOEOptimizer,
    WindFarmLayout,
    score_layout,
    solve_farm,
)
from qiskit_wflo.farm import levels
from qiskit_wflo.land import Area, square_grid
from qiskit_wflo.rules import Budget, Ellipse, NoiseLimit
from qiskit_wflo.wind.sound import OCTAVES
from tests.sites import OUR_V80

SPECTRUM = [89.4, 93.6, 97.2, 98.6, 101.0, 102.3, 96.7, 84.1]
LOUD = replace(OUR_V80, hub_height=109, sound=SPECTRUM)
LAND = Area([(0, 0), (2400, 0), (2400, 1600), (0, 1600)])
ANGLES = np.linspace(0, 2 * np.pi, 14, endpoint=False)
HOUSES = np.column_stack([1200 + 1900 * np.cos(ANGLES), 800 + 1400 * np.sin(ANGLES)])


def by_pywake(houses, positions, hubs=109.0, sounds=SPECTRUM, ear=4.0, ground=0.5):
    sounds = np.broadcast_to(sounds, (len(positions), 8))
    model = ISONoiseModel(*np.array(positions, float).T, hubs, OCTAVES, sounds)
    return model(*np.array(houses, float).T, ear, 101325.0, 10, 70, ground)[0].ravel()


def levels_of(layout):
    return [each.level for each in layout.noise]


def among_houses(rose, limit, count=5, rules=(), **options):
    rules = [NoiseLimit(HOUSES, limit), *rules]
    options = {"resolution": 200, "direction_step": 15} | options
    return WindFarmLayout.from_boundary(LAND, rose, LOUD, count=count, rules=rules, **options)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [45.416, 40.458, 36.142, 32.912, 28.159, 24.653]),
        ({"ground": 1, "height": 1.5}, [42.590, 37.402, 32.825, 29.391, 24.376, 20.740]),
        ({"model": "german"}, [47.10, 42.18, 37.91, 34.72, 30.04, 26.59]),
        ({"margin": 2}, [47.416, 42.458, 38.142, 34.912, 30.159, 26.653]),
    ],
)
def test_one_turbine_against_distance(options, expected, rose):
    rule = NoiseLimit([(each, 0) for each in (300, 500, 750, 1000, 1500, 2000)], 40, **options)
    layout = score_layout([(0, 0)], rose, LOUD, rules=[rule])
    assert levels_of(layout) == pytest.approx(expected, abs=0.005)
    assert len(layout.violations) == sum(each > 40 for each in expected)


@pytest.mark.parametrize("seed", range(4))
def test_any_farm_against_pywake(seed, rose):
    rng = np.random.default_rng(seed)
    ours, theirs, houses = (rng.uniform(-6000, 6000, (each, 2)) for each in (6, 3, 40))
    other = replace(LOUD, hub_height=60, sound=rng.uniform(85, 98, 8))
    ear, ground, limits = rng.uniform(1, 8), rng.random(), rng.uniform(25, 40, 40)
    rule = NoiseLimit(houses, limits, height=ear, ground=ground)
    layout = score_layout(ours, rose, LOUD, rules=[rule], existing=theirs, existing_turbine=other)
    hubs, sounds, every = [109] * 6 + [60] * 3, [SPECTRUM] * 6 + [other.sound] * 3, [*ours, *theirs]
    expected = by_pywake(houses, every, np.array(hubs), sounds, ear, ground)
    assert levels_of(layout) == pytest.approx(expected, abs=2e-4)
    assert len(layout.violations) == (expected > limits).sum()
    alone = [
        by_pywake(houses, [at], *rest, ear, ground)
        for at, *rest in zip(every, hubs, sounds, strict=True)
    ]
    loudest = [each if each < 6 else None for each in np.argmax(alone, axis=0)]
    assert [each.loudest for each in layout.noise] == loudest


def test_a_total_gets_a_spectrum_that_errs_on_the_loud_side(rose, caplog):
    rules = [NoiseLimit([(500, 0), (1500, 0)], 40)]
    total, bands = (
        score_layout([(0, 0)], rose, each, rules=rules)
        for each in (replace(LOUD, sound=107.0), LOUD)
    )
    assert np.subtract(levels_of(total), levels_of(bands)) == pytest.approx([1, 1], abs=0.5)
    assert "generic spectrum" in caplog.text and "Terrain and screening" in caplog.text


def test_the_program_holds_just_the_layouts_that_pywake_allows(rose):
    sites = square_grid(1600, size=3) + np.array([400, 0])
    rules = [NoiseLimit(HOUSES[:7], 35), NoiseLimit(HOUSES[7:], 36)]
    program = WindFarmLayout(sites, rose, LOUD, count=3, rules=rules).to_quadratic_program()
    verdicts = []
    for chosen in map(list, combinations(range(9), 3)):
        verdicts.append((by_pywake(HOUSES, sites[chosen]) <= [35] * 7 + [36] * 7).all())
        assert program.is_feasible(np.isin(range(9), chosen) * 1.0) == verdicts[-1]
    assert 0 < sum(verdicts) < len(verdicts)


def test_every_stage_is_legal_and_the_limit_binds(rose):
    solution = solve_farm(among_houses(rose, 38), seed=0)
    for layout in (solution.unrefined, solution.annealed, solution.layout):
        assert by_pywake(HOUSES, layout.positions).max() <= 38
    assert by_pywake(HOUSES, solution.layout.positions).max() > 37.99
    assert solution.unrefined.power > 0.995 * solution.annealed.power < solution.layout.power


def test_rules_combine_in_the_levels_of_a_large_farm(rose, monkeypatch):
    monkeypatch.setattr(levels, "MAX_DENSE_CANDIDATES", 100)
    rules = Ellipse("7D", "3D", 90), Budget(lambda at: at[:, 0] > 1200, 1, name="birds")
    farm = among_houses(rose, 39, count=4, rules=rules)
    solution = solve_farm(farm, SQOEOptimizer(seed=0, steps=2), refine=False)
    positions = solution.layout.positions
    assert solution.levels == 4 and by_pywake(HOUSES, positions).max() <= 39
    assert (positions[:, 0] > 1200).sum() <= 1
    assert all(np.hypot(*(a - b) / (560, 240)) >= 1 for a, b in combinations(positions, 2))


@pytest.mark.parametrize(
    ("limit", "options", "cause"),
    [
        (33, {}, r"only [12] of 5 .* noise limit of 33 dB\(A\) is in the way at houses \d"),
        (40, {"existing": [HOUSES[3] + (0, 300)]}, "only 0 .* existing turbines alone .* house 4"),
    ],
)
def test_the_houses_in_the_way_are_named(limit, options, cause, rose):
    with pytest.raises(NoLegalLayoutError, match=cause):
        solve_farm(among_houses(rose, limit, **options), AnnealingOptimizer(seed=0, steps=1))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda rose: among_houses(rose, 40).to_qubo(), "cannot hold the noise limit"),
        (
            lambda rose: among_houses(rose, 40, existing=[(0, 3000)], existing_turbine=OUR_V80),
            "existing turbines' type.* no sound power",
        ),
        (
            lambda rose: score_layout(
                [(0, 0)], rose, replace(LOUD, hub_height=None), rules=[NoiseLimit(HOUSES, 40)]
            ),
            "no hub height",
        ),
        (lambda rose: among_houses(rose, 40, rules=[NoiseLimit(HOUSES + 5e5, 40)]), "km from the"),
        (lambda rose: NoiseLimit(HOUSES, [40, 45]), "each of the 14 houses"),
        (lambda rose: NoiseLimit(HOUSES, 400), "about 40"),
        (lambda rose: NoiseLimit(HOUSES, 40, model="german", ground=1), "iso alone"),
        (lambda rose: replace(LOUD, sound=10.7), "about 105"),
        (lambda rose: replace(LOUD, sound={500: 100, 1000: 100}), "lacks a band around 63"),
    ],
)
def test_bad_input(make, cause, rose):
    with pytest.raises(ValueError, match=cause):
        make(rose)
