"""``DecompositionOptimizer`` around each kind of inner optimizer."""

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit_optimization.algorithms import (
    MinimumEigenOptimizer,
    OptimizationAlgorithm,
    OptimizationResult,
    ScipyMilpOptimizer,
)
from qiskit_optimization.algorithms import OptimizationResultStatus as Status
from qiskit_optimization.minimum_eigensolvers import QAOA, NumPyMinimumEigensolver
from qiskit_optimization.optimizers import COBYLA

from qiskit_wflo import (
    AnnealingOptimizer,
    DecompositionOptimizer,
    GurobiBaseline,
    PCEOptimizer,
    SolveInterruptedError,
    SQOEOptimizer,
    load_case,
    solve_farm,
)
from qiskit_wflo.optimizers.decomposition.subproblems import Subproblems, repair_subproblem
from qiskit_wflo.optimizers.problem import ProgramProblem
from tests import families
from tests.primitives import ExactSampler, WatchedSampler
from tests.problems import BEST_KNOWN, every_answer, max_cut
from tests.tiny_problems import tiny_problems, value_of

EXACT = MinimumEigenOptimizer(NumPyMinimumEigensolver())
OURS = [SQOEOptimizer, PCEOptimizer, AnnealingOptimizer, GurobiBaseline]


class Constant(OptimizationAlgorithm):
    """Records each program, and answers it with zeros."""

    def __init__(self):
        self.programs = []

    def get_compatibility_msg(self, problem):
        return ""

    def solve(self, problem):
        self.programs.append(problem)
        x = np.zeros(problem.get_num_vars())
        return OptimizationResult(x, 0.0, problem.variables, Status.SUCCESS)


@pytest.mark.slow
def test_a_block_has_the_costs_and_the_feasible_points_of_the_whole_problem(for_all):
    rng, repairs = np.random.default_rng(0), []

    def check(tiny):
        problem = tiny.build()
        if not AnnealingOptimizer().is_compatible(problem):
            return
        model = ProgramProblem(problem, []).model
        if model.size < 2:
            return
        bits = rng.integers(0, 2, model.size, dtype=np.int8)
        is_free = rng.permutation(model.size) < min(model.size - 1, 4)
        subproblems = Subproblems(model, presolve=True)
        block = subproblems.restrict_to(is_free, bits)
        repair, start = repair_subproblem(block, bits[is_free]), subproblems.rank(bits)
        assert not repair.violation(bits[is_free])
        repairs.append(start[0] > 0)
        for answer in every_answer(block.size):
            whole = bits.copy()
            whole[is_free] = answer
            assert block.cost(answer) == pytest.approx(model.cost(whole), abs=tiny.cost_rounding)
            assert (subproblems.rank(whole)[0] == 0) == (model.violation(whole) == 0)
            if not start[0]:
                assert (block.violation(answer) == 0) == (model.violation(whole) == 0)
            if not repair.violation(answer):
                assert subproblems.rank(whole)[0] <= start[0] * (1 + 1e-6)

    for_all(tiny_problems, check, examples=60)
    assert any(repairs) and not all(repairs)


@pytest.mark.parametrize("inner", [AnnealingOptimizer(), GurobiBaseline(), EXACT], ids=type)
def test_every_class_of_problem_gets_a_truthful_answer(inner, for_all):
    optimizer = DecompositionOptimizer(inner, block_size=3, max_blocks=6, seed=0)

    def check(tiny):
        if optimizer.is_compatible(problem := tiny.build()):
            result = optimizer.solve(problem)
            x = result.x.tolist()
            assert (result.status == Status.SUCCESS) == tiny.is_feasible(x)
            assert result.fval == pytest.approx(value_of(tiny.objective, x), abs=tiny.cost_rounding)

    for_all(tiny_problems, check, examples=12)


@pytest.mark.parametrize("kind", OURS)
def test_a_farm_with_spacing_is_repaired_and_improved(kind):
    farm = load_case("alltwalis", grid=10)
    crowded = np.arange(100) < 10
    optimizer = DecompositionOptimizer(
        kind(), block_size=25, max_blocks=25, seed=0, warm_start=crowded
    )
    solution = solve_farm(farm, optimizer)
    assert solution.layout.power > 0.97 * BEST_KNOWN["alltwalis", 10][0]
    values = [step.fval for step in solution.result.history if step.feasible]
    assert values == sorted(values)
    assert (solution.result.blocks, solution.result.inner) == (25, kind.__name__)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "optimum"),
    [
        (lambda: families.tour(9, 20), 286),
        (lambda: families.multi_knapsack(50, 5, 20), 29269),
        (lambda: families.colouring(10, 5, 20), 4),
        (lambda: families.portfolio(15, 4, 20), 14.8),
        (lambda: families.risk_budget(30, 20), 6.563961),
        (lambda: families.quadratic_equalities(30, 3, 20), 285),
        (lambda: families.grid_path(6, 20)[0], 255),
        (lambda: families.makespan(10, 3, 20, unit=0.1), 5.1),
    ],
)
def test_families_in_blocks_of_two_thirds_of_their_bits(make, optimum):
    """Gurobi proved each optimum."""
    program = make()
    size = 2 * program.get_num_binary_vars() // 3
    result = DecompositionOptimizer(AnnealingOptimizer(), block_size=size, seed=0).solve(program)
    assert result.status == Status.SUCCESS
    assert result.fval == pytest.approx(optimum, rel=0.25)


def test_no_block_is_too_large_and_no_worse_answer_is_kept():
    program, inner = max_cut(30, 4, 0), Constant()
    start = AnnealingOptimizer(seed=0, steps=1).solve(program)
    result = DecompositionOptimizer(inner, block_size=7, max_blocks=9, warm_start=start).solve(
        program
    )
    assert len(inner.programs) == 9
    assert max(each.get_num_vars() for each in inner.programs) == 7
    assert result.fval >= start.fval


@pytest.mark.filterwarnings("ignore")
def test_qaoa_takes_no_more_qubits_than_a_block_has_bits():
    widths = []

    class Sampler(StatevectorSampler):
        def run(self, pubs, **options):
            widths.extend(pub[0].num_qubits for pub in pubs)
            return super().run(pubs, **options)

    qaoa = QAOA(Sampler(default_shots=64, seed=0), COBYLA(maxiter=4), initial_point=np.ones(2))
    program = families.multi_knapsack(40, 2, 0)
    optimizer = DecompositionOptimizer(
        MinimumEigenOptimizer(qaoa), block_size=5, max_blocks=12, seed=0
    )
    result = optimizer.solve(program)
    assert (max(widths), result.status) == (5, Status.SUCCESS)
    assert result.fval > 0
    assert optimizer.estimate_usage(program).is_lower_bound


def test_a_solver_of_linear_programs_gets_the_constraints():
    program = families.knapsack(40, 0)
    optimizer = DecompositionOptimizer(ScipyMilpOptimizer(), block_size=25, max_blocks=25, seed=0)
    assert optimizer.solve(program).fval >= 0.95 * GurobiBaseline().solve(program).fval


def test_gurobis_free_licence_takes_every_block_of_a_larger_problem():
    program = max_cut(260, 4, 0)
    result = DecompositionOptimizer(GurobiBaseline(), max_blocks=12, seed=0).solve(program)
    assert result.fval > 0.7 * 520


def test_a_problem_that_fits_in_one_block_is_solved_once():
    program = families.knapsack(12, 0)
    result = DecompositionOptimizer(GurobiBaseline()).solve(program)
    assert (result.blocks, result.fval) == (1, GurobiBaseline().solve(program).fval)


def test_the_same_seed_gives_the_same_result():
    first, again, other = (
        DecompositionOptimizer(SQOEOptimizer(), block_size=10, max_blocks=4, seed=seed).solve(
            max_cut(60, 4, 0)
        )
        for seed in (1, 1, 2)
    )
    assert (first.x == again.x).all()
    assert (first.x != other.x).any()


@pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
def test_usage_is_summed_and_stays_within_the_quote(kind):
    program, sampler = families.multi_knapsack(30, 3, 0), ExactSampler()
    optimizer = DecompositionOptimizer(kind(sampler=sampler, steps=3), block_size=8, seed=0)
    quote = optimizer.estimate_usage(program)
    assert not sampler.rows
    usage = optimizer.solve(program).usage
    assert quote.jobs / 2 <= usage.jobs == len(sampler.rows) <= quote.jobs
    assert 0 < usage.shots <= quote.shots
    assert usage.qpu_seconds <= quote.qpu_seconds


def test_an_interrupted_solve_keeps_its_answer_and_repeats_no_job(tmp_path):
    def solve(sampler, path):
        inner = SQOEOptimizer(sampler=sampler, steps=2, shots=32, checkpoint=path)
        return DecompositionOptimizer(inner, block_size=4, max_blocks=5, seed=0).solve(program)

    program, path, sampler = max_cut(6, 3, 0), tmp_path / "run.json", WatchedSampler()
    with pytest.raises(SolveInterruptedError) as caught:
        solve(WatchedSampler(lambda call: call > 7, ValueError("invalid")), path)
    assert (len(caught.value.result.x), caught.value.result.usage.jobs) == (6, 8)
    resumed = solve(sampler, path)
    # The failed job counts against the quote of 15, which leaves room for four blocks of 3 jobs.
    assert (resumed.blocks, resumed.usage.jobs, sampler.calls) == (4, 4 * 3 + 1, 4 * 3 - 7)
    assert (resumed.x == solve(WatchedSampler(), None).history[3].x).all()


def test_a_time_limit_or_a_callback_ends_the_search():
    program = max_cut(40, 4, 0)
    # Without max_blocks only the limit ends it, so no clock is needed to tell that it was kept.
    assert DecompositionOptimizer(EXACT, block_size=4, time_limit=0.1).solve(program).blocks
    optimizer = DecompositionOptimizer(EXACT, block_size=4, callback=lambda step: step.index == 3)
    assert optimizer.solve(program).blocks == 3


def test_a_subclass_of_ours_has_its_own_solve_called():
    class Counting(AnnealingOptimizer):
        calls = 0

        def solve(self, problem):
            Counting.calls += 1
            return super().solve(problem)

    DecompositionOptimizer(Counting(steps=1), block_size=4, max_blocks=3).solve(max_cut(9, 4, 0))
    assert Counting.calls == 3


@pytest.mark.parametrize(
    ("inner", "options", "cause"),
    [
        (SQOEOptimizer, {}, "inner must be an optimizer"),
        (EXACT, {"block_size": 0}, "block_size"),
        (EXACT, {"max_blocks": 1.5}, "max_blocks"),
        (SQOEOptimizer(initial_point=[1, 2]), {}, "initial_point cannot be used on blocks"),
        (SQOEOptimizer(checkpoint="never-written.json"), {}, "needs a seed"),
    ],
)
def test_bad_options(inner, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        DecompositionOptimizer(inner, **options).solve(max_cut(4, 2, 0))
