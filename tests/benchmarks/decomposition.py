"""Decomposition beside its control, dense constraints on a Sampler, and time limits."""

import tempfile
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import tomlkit
from qiskit_aer.primitives import SamplerV2

from qiskit_wflo import (
    AnnealingOptimizer,
    DecompositionOptimizer,
    GurobiBaseline,
    NoLegalLayoutError,
    PCEOptimizer,
    SQOEOptimizer,
    solve_farm,
)
from qiskit_wflo.farm.levels import timed_solve
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.io import read_project
from qiskit_wflo.optimizers.annealing.optimizer import AnnealingSolver
from qiskit_wflo.optimizers.interface import as_solver
from tests import families
from tests.problems import max_cut

from .measuring import SEEDS, best_objective, solve_farm_seeds, solve_seeds, timed
from .permits import HEADERS, polish_project, project_row


class RandomChoice(AnnealingSolver):
    """The control. It shuffles a block's bits, in blocks of the size that suits another solver."""

    def __init__(self, other):
        super().__init__(as_solver(AnnealingOptimizer()).options)
        self.block_size = as_solver(other).block_size

    def solve(self, problem):
        rng = np.random.default_rng(self.options.seed)
        return SimpleNamespace(x=rng.permutation(self.options.warm_start), samples=None)


def control_for(kind, seed):
    inner = AnnealingOptimizer()
    inner._solver = RandomChoice(kind())
    return DecompositionOptimizer(inner, seed=seed)


def around(kind, seed):
    return DecompositionOptimizer(kind(), seed=seed)


def large_farm(kinds=(SQOEOptimizer, PCEOptimizer, GurobiBaseline)):
    yield "Inner optimizer", "Blocks", "Quality", "Seconds", "Control"
    farm, best = best_objective("windfarm-d", 49)
    for kind in kinds:
        runs = solve_farm_seeds(partial(around, kind), farm, best)
        control = solve_farm_seeds(partial(control_for, kind), farm, best)
        yield kind.__name__, runs.results[0].blocks, runs.quality, runs.time, control.quality


def under_noise():
    yield HEADERS
    if (keys := polish_project(38)) is None:
        return
    yield project_row("Around SQOE", keys, "--no-refine", "--decompose", seeds=SEEDS)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "project.toml").write_text(tomlkit.dumps(keys))
        farm = read_project(path).to_farm()
    mwh = []
    for seed in SEEDS:
        try:
            solution = solve_farm(farm, control_for(SQOEOptimizer, seed), refine=False)
        except NoLegalLayoutError:
            continue
        mwh.append(solution.layout.energy.net_mwh)
    figures = (f"{each:,.0f}" for each in (np.median(mwh or 0), min(mwh, default=0)))
    yield "The control", f"{len(mwh)} of {len(SEEDS)}", *figures, "", "", ""


def dense_on_a_sampler():
    yield "Problem", "Quality", "Jobs", "Seconds"
    program = families.dispersion_under_limits(60, 10, 16, seed=0)
    best = GurobiBaseline().solve(program).fval
    runs = solve_seeds(partial(SQOEOptimizer, sampler=SamplerV2()), program, best)
    jobs = max(each.usage.jobs for each in runs.results)
    yield "10 of 60 places under 16 limits", runs.quality, jobs, runs.time


def time_limits():
    """The longest of five solves, as a share of the limit. Reading the problem is not timed."""
    limits = 0.1, 1
    farm, cut = model_of(best_objective("windfarm-d", 49)[0]), max_cut(800, 12, 10)
    small_farm = model_of(best_objective("windfarm-c", 19)[0])

    def cut_seconds(optimizer):
        solver = as_solver(optimizer)
        return timed(solver.solve, solver.problem_of(cut))[1]

    problems = {
        "361 sites": lambda optimizer: timed_solve(small_farm, optimizer)[1],
        "2401 sites": lambda optimizer: timed_solve(farm, optimizer)[1],
        "max-cut, 800 nodes": cut_seconds,
    }
    yield "Optimizer", *(f"{name}, {limit} s" for name in problems for limit in limits)
    for name, make in {
        "SQOE": SQOEOptimizer,
        "PCE": PCEOptimizer,
        "Annealer": AnnealingOptimizer,
        "Decomposition around SQOE": partial(DecompositionOptimizer, SQOEOptimizer()),
    }.items():
        longest = [
            max(seconds(make(seed=seed, time_limit=limit)) for seed in SEEDS) / limit
            for seconds in problems.values()
            for limit in limits
        ]
        yield name, *(f"{each:.2f}" for each in longest)
