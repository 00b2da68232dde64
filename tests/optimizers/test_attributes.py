"""Options as attributes, and solves in threads."""

import copy
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from qiskit.primitives import StatevectorSampler
from qiskit_aer.primitives import SamplerV2
from qiskit_optimization.converters import QuadraticProgramToQubo
from threadpoolctl import threadpool_info

from qiskit_wflo import AnnealingOptimizer, GurobiBaseline, PCEOptimizer, SQOEOptimizer
from qiskit_wflo._threads import one_blas_thread
from tests import families
from tests.primitives import ExactSampler
from tests.problems import max_cut


@pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
def test_an_option_that_is_set_afterwards_holds(kind):
    optimizer, program = kind(sampler=ExactSampler()), max_cut(8, 3, 0)
    before = copy.copy(optimizer)
    assert optimizer.penalty is None
    optimizer.penalty, optimizer.max_jobs = 50, 2
    assert (optimizer.penalty, optimizer.solve(program).usage.jobs) == (50, 2)
    assert before.max_jobs is None
    optimizer.method = "paper"
    optimizer.method = "tuned"  # The paper's shots must not stay behind.
    made = kind(sampler=ExactSampler(), max_jobs=2)
    assert optimizer.estimate_usage(program) == made.estimate_usage(program)


@pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer, AnnealingOptimizer, GurobiBaseline])
def test_an_attribute_is_checked_as_the_argument_is(kind, caplog):
    optimizer = pickle.loads(pickle.dumps(kind(time_limit=5)))
    with pytest.raises(ValueError, match="time_limit must be a positive number"):
        optimizer.time_limit = 0
    assert optimizer.time_limit == 5
    optimizer.time_limt = 3
    assert "no option 'time_limt'" in caplog.text


def test_a_subclass_keeps_attributes_of_its_own(caplog):
    class Named(SQOEOptimizer):
        def __init__(self):
            self.steps = 4
            super().__init__(steps=self.steps)
            self.label = "mine"

    optimizer = Named()
    optimizer.steps = 2
    assert (optimizer.steps, len(optimizer.solve(max_cut(6, 3, 0)).history)) == (2, 2)
    assert not caplog.text


@pytest.mark.parametrize("sampler", [SamplerV2(), StatevectorSampler()])
@pytest.mark.slow
def test_threads_that_share_a_sampler_give_what_they_give_in_turn(sampler):
    def solve(seed):
        optimizer = SQOEOptimizer(sampler=sampler, seed=seed, max_jobs=3, num_qubits=6)
        return [step.x.tolist() for step in optimizer.solve(max_cut(30, 4, 0)).history]

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(solve, range(3))) == list(map(solve, range(3)))
    assert sampler.seed is None


def test_threads_may_share_an_optimizer_and_its_converters():
    optimizer = AnnealingOptimizer(seed=0, converters=QuadraticProgramToQubo())
    programs = [families.knapsack(items, 0) for items in range(6, 12)]
    with ThreadPoolExecutor(3) as pool:
        found = [result.x.tolist() for result in pool.map(optimizer.solve, programs)]
    assert found == [optimizer.solve(program).x.tolist() for program in programs]


def test_blas_is_put_back_when_the_first_to_limit_it_leaves_first():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    entered, left = threading.Event(), threading.Event()

    def second():
        with one_blas_thread():
            entered.set()
            left.wait()

    with ThreadPoolExecutor(1) as pool:
        before = threads()
        with one_blas_thread():
            later = pool.submit(second)
            entered.wait()
        while_one_is_left = threads()
        left.set()
        later.result()
        assert (while_one_is_left, threads()) == ({1}, before)
