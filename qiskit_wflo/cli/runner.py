"""From the command line's options to optimizers, with the usage estimate and its question."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import typer
from qiskit_optimization.algorithms import OptimizationAlgorithm

from .._arrays import Floats
from ..execution.checkpoint import stored_readout_point
from ..execution.usage import Usage, add_usage, duration
from ..farm.levels import first_problem, level_count, timed_solve
from ..farm.wind_farm import WindFarm, model_of
from ..optimizers.decomposition.optimizer import DecompositionOptimizer
from ..optimizers.gurobi import GurobiBaseline
from ..optimizers.interface import as_solver
from ..optimizers.named import SOLVERS
from .backends import Backend
from .options import BackendOptions, Mode, SolverOptions, check_circuit_flags
from .startup import warm_up
from .terminal import progress_bar, say


class Runner:
    """Sets up the solvers of one command on one farm."""

    def __init__(
        self,
        farm: WindFarm,
        solvers: Sequence[str],
        options: SolverOptions,
        where: BackendOptions,
        *,
        polish: bool = False,
        checkpoint: Path | None = None,
    ) -> None:
        self._farm, self._options, self._where = farm, options, where
        self._checkpoint = checkpoint
        self._extra = {"polish": polish, "checkpoint": checkpoint}
        self._quantum = [solver for solver in solvers if solver in ("sqoe", "pce")]
        self._cold = [solver for solver in solvers if solver != "gurobi"]
        check_circuit_flags(solvers, q=options.qubits, k=options.k)
        if not self._quantum and (polish or checkpoint or where.backend != "embedded"):
            raise ValueError(
                f"--backend, --polish and --checkpoint are not for --solver {solvers[0]}."
            )
        for_circuits = (options.shots, options.max_jobs, options.method != "tuned")
        if not self._quantum and any(for_circuits):
            logging.getLogger("qiskit_wflo").warning(
                "--shots, --max-jobs and --method are not used, as no circuit runs."
            )
        if where.train_embedded and checkpoint and options.seed is None:
            raise ValueError("--train-embedded needs a --seed to go on from a --checkpoint.")
        if where.train_embedded and level_count(model_of(farm)) > 1:
            raise ValueError(
                "--train-embedded is not for so many sites. Give a larger --resolution."
            )
        if options.max_blocks is not None and not options.decompose:
            raise ValueError("--max-blocks needs --decompose.")
        if options.decompose and where.train_embedded:
            raise ValueError("--train-embedded reads one answer, so it is not for --decompose.")
        if options.decompose and checkpoint and options.seed is None:
            raise ValueError("--decompose needs a --seed to go on from a --checkpoint.")
        self._backend = Backend(where) if self._quantum else None

    def label(self, solver: str) -> str:
        """The name under which a solver's result is reported."""
        return f"decomposition around {solver}" if self._options.decompose else str(solver)

    def announce(self) -> None:
        """Show the usage estimate where it matters. End a dry run, and ask before spending."""
        backend = self._backend
        if backend is not None and not backend.is_embedded:
            say(f"Backend: {backend.description}")
        total = Usage()
        if backend is not None and (self._where.dry_run or not backend.is_embedded):
            for solver in self._quantum:
                with backend.primitive(solver, in_mode=False) as primitive:
                    optimizer: Any = as_solver(self._optimizer(solver, primitive))
                    problem = first_problem(model_of(self._farm), optimizer)
                    if self._where.train_embedded:  # Any answer costs the same to read.
                        optimizer = optimizer.with_options(
                            steps=0, warm_start=np.zeros(problem.model.size)
                        )
                    if (levels := level_count(model_of(self._farm))) > 1:
                        optimizer = optimizer.for_part(None, levels, is_first=True)
                    usage = optimizer.estimate(problem)
                    usage = add_usage(usage, usage, levels - 1)
                say(f"Usage estimate for {self.label(solver)}: {usage}")
                total = add_usage(total, usage)
        if self._where.mode == Mode.session:
            say("A session is billed by the clock, so the time between its jobs comes on top.")
        if self._where.dry_run:
            if backend is None:
                say("Usage estimate: no quantum jobs")
            raise typer.Exit
        if backend is not None and backend.is_paid and not self._where.yes:
            cost = f"about {duration(total.qpu_seconds)} of device time"
            if self._where.mode == Mode.session:
                cost = f"a session of at least {duration(total.wall_seconds)}"
            typer.confirm(f"Spend {cost} on your IBM Quantum account?", abort=True)

    @contextmanager
    def ready(self, solver: str) -> Iterator[OptimizationAlgorithm]:
        """A solver under a progress bar. Slow local work is done before any session opens."""
        if solver == "gurobi" and not self._options.decompose:
            limit = 30.0 if self._options.time_limit is None else self._options.time_limit
            with progress_bar(f"gurobi (at most {limit:g} s)"):
                yield GurobiBaseline(time_limit=limit)
            return
        if level_count(model_of(self._farm)) == 1:
            first_problem(model_of(self._farm), self._optimizer(solver, {}))
        if self._cold:
            warm_up(as_solver(self._optimizer(each, {})) for each in self._cold)
            self._cold = []
        with progress_bar(self.label(solver)) as advance:
            settings: dict[str, Any] = {"callback": lambda step: advance(step.index, step.steps)}
            if self._backend is None or solver not in self._quantum:
                yield self._optimizer(solver, settings)
                return
            if self._where.train_embedded:
                settings |= {"initial_point": self._trained_point(solver, settings), "steps": 0}
            with self._backend.primitive(solver, in_mode=True) as primitive:
                yield self._optimizer(solver, settings | primitive | self._extra)

    def _trained_point(self, solver: str, settings: dict[str, Any]) -> Floats:
        """Train locally, unless the checkpoint has the point: another processor finds another."""
        if self._checkpoint and (point := stored_readout_point(self._checkpoint)) is not None:
            return point
        result: Any = timed_solve(model_of(self._farm), self._optimizer(solver, settings))[0]
        return result.optimal_point

    def _optimizer(self, solver: str, settings: dict[str, Any]) -> Any:
        options = self._options
        if not options.decompose:
            return self._plain_optimizer(solver, settings)
        if solver == "gurobi":
            inner = GurobiBaseline()
        else:
            inner = self._plain_optimizer(solver, settings | {"time_limit": None, "callback": None})
        return DecompositionOptimizer(
            inner,
            max_blocks=options.max_blocks,
            time_limit=options.time_limit,
            seed=options.seed,
            callback=settings.get("callback"),
        )

    def _plain_optimizer(self, solver: str, settings: dict[str, Any]) -> Any:
        options = self._options
        keywords = {name: getattr(options, name) for name in ("seed", "steps", "time_limit")}
        if solver not in self._quantum:
            return SOLVERS[solver](**keywords | settings)
        keywords |= {"shots": options.shots, "max_jobs": options.max_jobs}
        if solver == "pce":
            keywords["k"] = options.k
        else:
            keywords |= {
                "num_qubits": options.qubits,
                "avoid_neighbors": self._where.avoid_neighbors,
            }
        return SOLVERS[solver](method=str(options.method), **keywords | settings)


def gurobi_verdict(result: Any) -> str:
    """Whether Gurobi proved its answer, and what bound is left."""
    if result.proved:
        return "Gurobi proved its layout optimal for the pair model."
    return (
        f"Gurobi's layout is not proved optimal: at the time limit its objective was "
        f"{result.fval:.3f}, and the bound {result.bound:.3f}."
    )
