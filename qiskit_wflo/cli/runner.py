"""Building optimizers from the command line's options, and confirming what they will cost."""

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
from ..execution.usage import Usage, add_usage, format_duration
from ..farm.levels import first_problem, level_count, timed_solve
from ..farm.wind_farm import WindFarm, model_of
from ..optimizers.decomposition.optimizer import DecompositionOptimizer
from ..optimizers.gurobi import GurobiBaseline
from ..optimizers.interface import as_solver
from ..optimizers.registry import SOLVERS
from .backends import Backend
from .options import QUANTUM_SOLVERS, BackendOptions, Mode, SolverOptions, check_circuit_flags
from .startup import warm_up
from .terminal import progress_bar, say

# Gurobi could otherwise spend hours on proving a layout optimal.
_DEFAULT_GUROBI_SECONDS = 30.0


class Runner:
    """Sets up the solvers that one command runs on one farm.

    Raises:
        ValueError: If some of the flags contradict each other.
    """

    def __init__(
        self,
        farm: WindFarm,
        solvers: Sequence[str],
        options: SolverOptions,
        backend_options: BackendOptions,
        *,
        polish: bool = False,
        checkpoint: Path | None = None,
    ) -> None:
        self._model = model_of(farm)
        self._options = options
        self._backend_options = backend_options
        self._polish = polish
        self._checkpoint = checkpoint
        self._quantum_solvers = [solver for solver in solvers if solver in QUANTUM_SOLVERS]
        self._solvers_to_compile = [solver for solver in solvers if solver != "gurobi"]
        check_circuit_flags(solvers, q=options.qubits, k=options.k)
        if not self._quantum_solvers:
            self._check_classical_flags(solvers[0])
        if backend_options.train_embedded:
            self._check_embedded_training_flags()
        self._check_decomposition_flags()
        self._backend = Backend(backend_options) if self._quantum_solvers else None

    def _check_classical_flags(self, solver: str) -> None:
        """Refuse or warn of the flags that only make sense when a circuit runs."""
        if self._polish or self._checkpoint or self._backend_options.backend != "embedded":
            raise ValueError(f"--backend, --polish and --checkpoint are not for --solver {solver}.")
        if self._options.shots or self._options.max_jobs or self._options.method != "tuned":
            logging.getLogger("qiskit_wflo").warning(
                "--shots, --max-jobs and --method are not used, as no circuit runs."
            )

    def _check_embedded_training_flags(self) -> None:
        if self._checkpoint and self._options.seed is None:
            raise ValueError("--train-embedded needs a --seed to go on from a --checkpoint.")
        if level_count(self._model) > 1:
            raise ValueError(
                "--train-embedded is not for so many candidate positions. Give a larger "
                "--resolution."
            )

    def _check_decomposition_flags(self) -> None:
        options = self._options
        if options.max_blocks is not None and not options.decompose:
            raise ValueError("--max-blocks needs --decompose.")
        if options.decompose and self._backend_options.train_embedded:
            raise ValueError("--train-embedded reads one answer, so it is not for --decompose.")
        if options.decompose and self._checkpoint and options.seed is None:
            raise ValueError("--decompose needs a --seed to go on from a --checkpoint.")

    def label(self, solver: str) -> str:
        """Return the name under which a solver's result is reported."""
        return f"decomposition around {solver}" if self._options.decompose else str(solver)

    def confirm_usage(self) -> None:
        """Print the usage estimate, stop if this is a dry run, and ask before spending money."""
        backend = self._backend
        is_dry_run = self._backend_options.dry_run
        is_session = self._backend_options.mode == Mode.session
        if backend is not None and not backend.is_embedded:
            say(f"Backend: {backend.description}")
        total = Usage()
        if backend is not None and (is_dry_run or not backend.is_embedded):
            for solver in self._quantum_solvers:
                usage = self._estimate_usage(solver, backend)
                say(f"Usage estimate for {self.label(solver)}: {usage}")
                total = add_usage(total, usage)
        if is_session:
            say("A session is billed by the clock, so the time between its jobs comes on top.")
        if is_dry_run:
            if backend is None:
                say("Usage estimate: no quantum jobs")
            raise typer.Exit
        if backend is not None and backend.is_paid and not self._backend_options.yes:
            if is_session:
                cost = f"a session of at least {format_duration(total.wall_seconds)}"
            else:
                cost = f"about {format_duration(total.qpu_seconds)} of device time"
            typer.confirm(f"Spend {cost} on your IBM Quantum account?", abort=True)

    def _estimate_usage(self, solver: str, backend: Backend) -> Usage:
        """Estimate one solver's usage. Each level of a large farm costs as much as the first."""
        with backend.primitive(solver, open_session=False) as primitive:
            optimizer: Any = as_solver(self._optimizer(solver, primitive))
            problem = first_problem(self._model, optimizer)
            if self._backend_options.train_embedded:
                # Every answer costs the same to read, so a start of zeros stands in for it.
                optimizer = optimizer.with_options(steps=0, warm_start=np.zeros(problem.model.size))
            levels = level_count(self._model)
            if levels > 1:
                optimizer = optimizer.for_part(None, levels, is_first=True)
            usage = optimizer.estimate(problem)
        return add_usage(usage, usage, levels - 1)

    @contextmanager
    def open_optimizer(self, solver: str) -> Iterator[OptimizationAlgorithm]:
        """Yield the solver's optimizer, while a progress bar shows and any session is open.

        Slow local work, such as compiling, is done before the session opens and is billed.
        """
        if solver == "gurobi" and not self._options.decompose:
            time_limit = self._options.time_limit
            if time_limit is None:
                time_limit = _DEFAULT_GUROBI_SECONDS
            with progress_bar(f"gurobi (at most {time_limit:g} s)"):
                yield GurobiBaseline(time_limit=time_limit)
            return
        if level_count(self._model) == 1:
            # The farm caches its problem, so building it here keeps that work out of the session.
            first_problem(self._model, self._optimizer(solver, {}))
        if self._solvers_to_compile:
            warm_up(as_solver(self._optimizer(name, {})) for name in self._solvers_to_compile)
            self._solvers_to_compile = []
        with progress_bar(self.label(solver)) as advance:
            settings: dict[str, Any] = {"callback": lambda step: advance(step.index, step.steps)}
            if self._backend is None or solver not in QUANTUM_SOLVERS:
                yield self._optimizer(solver, settings)
                return
            if self._backend_options.train_embedded:
                settings |= {"initial_point": self._trained_point(solver, settings), "steps": 0}
            settings |= {"polish": self._polish, "checkpoint": self._checkpoint}
            with self._backend.primitive(solver, open_session=True) as primitive:
                yield self._optimizer(solver, settings | primitive)

    def _trained_point(self, solver: str, settings: dict[str, Any]) -> Floats:
        """Return circuit parameters that were trained on the embedded simulation.

        Parameters in the checkpoint come first, because training on another processor would find
        different ones, and the stored jobs would then not match.
        """
        stored_point = stored_readout_point(self._checkpoint) if self._checkpoint else None
        if stored_point is not None:
            return stored_point
        result: Any = timed_solve(self._model, self._optimizer(solver, settings))[0]
        return result.optimal_point

    def _optimizer(self, solver: str, settings: dict[str, Any]) -> Any:
        """Build the solver's optimizer, inside a decomposition if the flags ask for one."""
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
        """Build the solver's optimizer from the flags. ``settings`` override the flags."""
        options = self._options
        keywords = {name: getattr(options, name) for name in ("seed", "steps", "time_limit")}
        if solver in QUANTUM_SOLVERS:
            keywords["method"] = str(options.method)
            keywords["shots"] = options.shots
            keywords["max_jobs"] = options.max_jobs
        if solver == "pce":
            keywords["k"] = options.k
        if solver == "sqoe":
            keywords["num_qubits"] = options.qubits
            keywords["avoid_neighbors"] = self._backend_options.avoid_neighbors
        return SOLVERS[solver](**keywords | settings)


def gurobi_verdict(result: Any) -> str:
    """Return a sentence that says whether Gurobi proved its answer, or else what its bound was."""
    if result.proved:
        return "Gurobi proved its layout optimal for the pair model."
    return (
        f"Gurobi's layout is not proved optimal: at the time limit its objective was "
        f"{result.fval:.3f}, and the bound {result.bound:.3f}."
    )
