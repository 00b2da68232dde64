"""Solving from a given layout, the levels of effort, and Ctrl-C during refinement."""

from dataclasses import replace

import numpy as np
import pytest

from qiskit_wflo import (
    AnnealingOptimizer,
    DecompositionOptimizer,
    PCEOptimizer,
    RefinementInterrupted,
    SQOEOptimizer,
    WindFarmLayout,
    load_case,
    refine_solution,
    solve_farm,
)
from qiskit_wflo.farm.refinement import refiner
from qiskit_wflo.farm.refinement.start_repair import move_to_allowed_positions
from qiskit_wflo.farm.start import moves_between, numbered_like, score_start
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.io import read_layout
from qiskit_wflo.land import Area
from qiskit_wflo.rules import EffectiveTurbulence, NoiseLimit, Rows
from tests.primitives import ExactSampler

BLOCK = np.array([(x, y) for y in (300, 700) for x in (1100, 300, 700)], float)
POND = Area([(600, 200), (760, 200), (760, 400), (600, 400)])


@pytest.fixture
def farm_with(cut_corner, rose, turbine):
    def build(**options):
        defaults = {"turbine": replace(turbine, sound=104), "count": 6, "spacing": 300}
        return WindFarmLayout.from_boundary(
            cut_corner, rose, resolution=200, direction_step=5, **defaults | options
        )

    return build


def test_a_start_is_improved_without_an_optimizer(farm_with):
    farm = farm_with()
    solution = solve_farm(farm, start=BLOCK, seed=0, effort="quick")
    assert solution.result is None
    assert solution.layout.energy.net_mwh > 1.02 * farm.score(BLOCK).energy.net_mwh
    moved = np.linalg.norm(solution.layout.positions - BLOCK, axis=1)
    assert [move.distance for move in solution.moves] == pytest.approx(moved)
    assert [(move.before, move.after) for move in solution.moves] == [(i, i) for i in range(6)]


@pytest.mark.parametrize("refine", [False, True])
def test_the_result_is_never_worse_than_a_legal_start(farm_with, refine):
    farm = farm_with()
    good = solve_farm(farm, start=BLOCK, seed=0).layout
    optimizer = AnnealingOptimizer(seed=0, steps=1)
    again = solve_farm(farm, optimizer, start=good, refine=refine, seed=1, effort="quick")
    assert again.result is not None
    assert again.layout.objective >= good.objective > again.unrefined.objective


@pytest.mark.slow
@pytest.mark.parametrize(
    "changed",
    [
        {"spacing": 500},
        {"excluded": POND},
        {"rotor_inside": True, "tolerance": 60},
        {"rules": [NoiseLimit([(700, -150)], 38)]},
        {"rules": [EffectiveTurbulence(0.125, ambient=0.115)]},
        {"rules": [Rows(450)]},
        {"count": 4},
        {"count": 8},
    ],
    ids=lambda changed: " ".join(changed),
)
def test_a_start_is_repaired_after_a_rule_changes(farm_with, changed):
    farm = farm_with(**changed)
    solution = solve_farm(farm, start=BLOCK, seed=0, effort="quick")
    assert not solution.start.is_legal
    assert farm.score(solution.layout.positions).is_legal
    fresh = solve_farm(farm, AnnealingOptimizer(seed=0), seed=0, effort="quick")
    assert solution.layout.objective > 0.98 * fresh.layout.objective


def test_a_repair_moves_only_the_turbine_at_fault_and_not_far(farm_with):
    model = model_of(farm_with(excluded=POND))
    moved = move_to_allowed_positions(model, model.site.turbines_at(BLOCK))
    distances = np.linalg.norm(moved.positions - BLOCK, axis=1)
    assert np.flatnonzero(distances).tolist() == [2]
    assert 60 < distances[2] < 70


@pytest.mark.parametrize("count", [4, 6, 8])
def test_turbines_that_stay_keep_their_numbers_where_they_can(farm_with, count):
    farm = farm_with()
    start = farm.score(BLOCK)
    for seed in range(5):
        rng = np.random.default_rng(seed)
        kept = rng.permutation(6)[: min(count, 6) - 1]
        others = rng.uniform(0, 1200, (count - len(kept), 2))
        layout = farm.score(rng.permutation(np.vstack([BLOCK[kept], others])))
        numbered = numbered_like(start, model_of(farm), layout)
        assert numbered.objective == pytest.approx(layout.objective)
        staying = kept[kept < count]
        assert (numbered.positions[staying] == BLOCK[staying]).all()
        moves = moves_between(start, numbered)
        assert sum(move.distance == 0 for move in moves) == len(kept)
        assert sum(move.distance is None for move in moves) == abs(count - 6)


@pytest.mark.parametrize(
    ("heading", "names", "count", "rows"),
    [
        ("turbine", "3 1 2 6 5 4", 6, [1, 2, 0, 5, 4, 3]),
        ("WTG no", "T-02 T-01 T-03 T-04 T-05 T-06", 6, [1, 0, 2, 3, 4, 5]),
        # Turbine 3 was deleted. Its number goes to the last turbine, or to one that is added.
        ("turbine", "1 2 4 5 6 7", 6, [0, 1, 5, 2, 3, 4]),
        ("turbine", "1 2 4 5 6 7", 7, [0, 1, None, 2, 3, 4, 5]),
        ("id", "102 101 103 104 105 106", 6, [1, 0, 2, 3, 4, 5]),
        # These are no numbering from 1, so the rows count.
        ("id", "1 0 2 3 4 5", 6, [0, 1, 2, 3, 4, 5]),
        ("name", "B1 A1 A2 B2 C1 C2", 6, [0, 1, 2, 3, 4, 5]),
        ("turbine", "V80 V80 V80 V80 V80 V80", 6, [0, 1, 2, 3, 4, 5]),
    ],
)
def test_a_start_keeps_the_numbers_in_its_file(farm_with, tmp_path, heading, names, count, rows):
    lines = [f"{name},{x},{y}" for name, (x, y) in zip(names.split(), BLOCK, strict=True)]
    (tmp_path / "start.csv").write_text("\n".join([f"{heading},x,y", *lines]))
    farm = farm_with()
    start = score_start(farm, read_layout(tmp_path / "start.csv"))
    expected = np.array([(500, 1100) if row is None else BLOCK[row] for row in rows])
    for seed in range(5):
        shuffled = farm.score(np.random.default_rng(seed).permutation(expected))
        assert len(shuffled.positions) == count
        assert (numbered_like(start, model_of(farm), shuffled).positions == expected).all()
    if count == 6:
        assert (start.positions == expected).all()


def test_a_start_keeps_its_types(farm_with, turbine):
    farm = farm_with(turbine=[replace(turbine, name="a"), replace(turbine, name="b", diameter=90)])
    start = farm.score(BLOCK, types=list("abbaab"))
    assert solve_farm(farm, start=start, effort="quick").start.types == tuple("abbaab")


def test_a_case_that_cannot_be_refined_warm_starts_its_optimizer():
    farm = load_case("windfarm-a", grid=7)
    best = solve_farm(farm, AnnealingOptimizer(seed=0)).layout
    solution = solve_farm(farm, SQOEOptimizer(seed=0, steps=1), start=best.positions[::-1])
    assert solution.result.history[0].fval == pytest.approx(best.objective)
    assert solution.layout.objective >= best.objective - 1e-6


def test_bad_arguments_are_refused(farm_with):
    with pytest.raises(ValueError, match="quick, normal or thorough"):
        solve_farm(farm_with(), effort="fast")
    with pytest.raises(TypeError, match="read_layout"):
        solve_farm(farm_with(), start="layout.csv")
    farm = farm_with()
    with pytest.raises(ValueError, match="not both"):
        solve_farm(farm, AnnealingOptimizer(warm_start=np.zeros(len(farm.sites))), start=BLOCK)


@pytest.mark.slow
@pytest.mark.parametrize(
    "optimizer",
    [
        SQOEOptimizer(seed=0),
        PCEOptimizer(seed=0),
        AnnealingOptimizer(seed=0),
        DecompositionOptimizer(AnnealingOptimizer(), block_size=12, seed=0),
    ],
    ids=lambda optimizer: type(optimizer).__name__,
)
def test_the_effort_scales_an_optimizers_default_steps(optimizer):
    farm = load_case("alltwalis", grid=7)
    results = [solve_farm(farm, optimizer, effort=name).result for name in ("quick", "thorough")]
    quick, thorough = (getattr(result, "blocks", len(result.history)) for result in results)
    assert thorough >= 4 * quick


def test_the_effort_changes_neither_given_steps_nor_jobs(small_farm):
    annealer = AnnealingOptimizer(seed=0, steps=3)
    assert len(solve_farm(small_farm, annealer, effort="thorough").result.history) == 3
    on_sampler = SQOEOptimizer(sampler=ExactSampler(), seed=0)
    normal, thorough = (
        solve_farm(small_farm, on_sampler, effort=name).result.usage.jobs
        for name in ("normal", "thorough")
    )
    assert thorough == normal


@pytest.mark.slow
def test_the_effort_scales_the_moves_of_refinement_and_is_repeatable(farm_with, monkeypatch):
    moves = []
    anneal_positions = refiner.anneal_positions

    def counted(*arguments):
        moves[-1] += arguments[-2]
        anneal_positions(*arguments)

    monkeypatch.setattr(refiner, "anneal_positions", counted)
    monkeypatch.setattr(refiner, "map_chains", lambda work, chains: [*map(work, chains)])
    layouts = []
    for effort in ("quick", "quick", "normal", "thorough"):
        moves.append(0)
        layouts.append(solve_farm(farm_with(), start=BLOCK, seed=0, effort=effort).layout)
    assert (layouts[0].positions == layouts[1].positions).all()
    assert 25 * moves[0] < 5 * moves[2] < moves[3]


@pytest.mark.parametrize("when", [0.0, 0.095])
def test_an_interrupt_carries_the_best_legal_layout_so_far(farm_with, when):
    farm = farm_with()
    solution = solve_farm(farm, AnnealingOptimizer(seed=0, steps=1), refine=False)

    def interrupt(done):
        if done > when:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        refine_solution(farm, solution, seed=0, on_progress=interrupt)
    assert isinstance(caught.value, RefinementInterrupted)
    saved = caught.value.solution
    assert saved.is_interrupted
    assert farm.score(saved.layout.positions).is_legal
    assert saved.layout.objective >= solution.layout.objective
    assert not when or saved.layout.objective > solution.layout.objective
