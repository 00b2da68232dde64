"""The design of a study: its experiments, and the identity and seed of each run."""

import copy
import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from qiskit_optimization.algorithms import OptimizationAlgorithm

from .._arrays import check_integer
from ..cases.tables import case_entry
from ..optimizers.interface import ArraySolver, Solver, as_solver
from ..optimizers.registry import SOLVERS
from .devices import DEVICE_ARGUMENTS, Device

RANDOM = "random"

# For each of the paper's cases and grids, the values that it tries for PCE's k and SQOE's q.
_PAPER_CASES = {
    ("windfarm-a", 4): ((1, 2, 3, 4), (5, 6, 7, 8)),
    ("windfarm-a", 7): ((1, 6, 10), (5, 10, 15, 20)),
    ("windfarm-a", 9): ((2, 3, 7, 8), (5, 10, 15, 20)),
    ("windfarm-b", 7): ((1, 6, 10), (5, 10, 15, 20)),
    ("windfarm-b", 9): ((2, 3, 7, 8), (5, 10, 15, 20)),
    ("alltwalis", 7): ((2, 3, 5), (5, 10, 15, 20)),
    ("alltwalis", 8): ((2, 3, 4, 6), (5, 10, 15, 20)),
    ("alltwalis", 9): ((2, 3, 7, 8), (5, 10, 15, 20)),
}
# The weight that the authors' code puts, in effect, on the count and the spacing.
_PAPER_PENALTY = 400.0


@dataclass(frozen=True)
class Experiment:
    """One solver setting on one case, run several times.

    Args:
        case: A name that ``load_case`` knows.
        solver: ``"sqoe"``, ``"pce"``, ``"anneal"``, ``"gurobi"``, ``"random"`` for a random
            legal layout, or your own name for ``optimizer``.
        grid: The grid size. The default is the case's own.
        runs: How many runs, each with its own seed.
        options: Keywords for a built-in solver, such as ``method``, ``k`` or ``num_qubits``. They
            must be JSON values.
        optimizer: Any ``OptimizationAlgorithm``, or a function from a seed to one. Use the
            function for an algorithm of another package that takes a seed.
        group: The name under which experiments on several grids share a fit of time against
            size. The default is the label.
        backend: A fake device, such as ``"fake_fez"``, for ``"sqoe"`` or ``"pce"``. Without one,
            training uses the embedded simulation, and the arguments below may not be given.
        noise: ``"none"``, ``"readout"``, which is the default, or ``"full"``.
        mitigation: ``"none"`` or our ``"readout"`` on a Sampler, or Runtime's ``"trex"`` or
            ``"zne"`` on its Estimator, which are its resilience levels 1 and 2.
        train_embedded: Whether to train locally, and only read the answer on the device.
        device_seconds: The QPU time of a run. A tuned method gets as many shots as fit in that
            time, and a method of the paper gets as many jobs.
        two_qubit_error: An error rate for every two-qubit gate, in place of the device's own.
        drift: The standard deviation of each pulse's relative over-rotation. This error is
            coherent, and is drawn again for each job.

    Raises:
        ValueError: If the case, the solver, an option or the device's setting is unknown.
    """

    case: str
    solver: str
    _: KW_ONLY
    grid: int | None = None
    runs: int = 16
    options: Mapping[str, Any] = field(default_factory=dict)
    optimizer: OptimizationAlgorithm | Callable[[int], OptimizationAlgorithm] | None = None
    group: str | None = None
    backend: str | None = None
    noise: str | None = None
    mitigation: str | None = None
    train_embedded: bool = False
    device_seconds: float | None = None
    two_qubit_error: float | None = None
    drift: float | None = None

    def __post_init__(self) -> None:
        default_grid = case_entry(self.case).get("grid")
        check_integer(self.runs, "runs")
        check_integer(self.grid, "grid", optional=True)
        object.__setattr__(self, "grid", default_grid if self.grid is None else int(self.grid))
        if self.optimizer is None and self.solver not in (*SOLVERS, RANDOM):
            raise ValueError(
                f"Unknown solver {self.solver!r}. Use {', '.join(SOLVERS)} or {RANDOM}, "
                "or give an optimizer."
            )
        if self.options and (self.optimizer is not None or self.solver == RANDOM):
            raise ValueError("options are only for sqoe, pce, anneal and gurobi.")
        try:
            object.__setattr__(self, "options", json.loads(json.dumps(dict(self.options))))
            if self.optimizer is None:
                new_optimizer(self, 0)
        except TypeError as error:
            raise ValueError(f"The options of {self.solver} are wrong: {error}") from None
        if device_of(self) and (self.optimizer is not None or self.solver not in ("sqoe", "pce")):
            raise ValueError("backend is for sqoe and pce. Give your own optimizer its primitive.")
        time_sets_shots = self.device_seconds and self.options.get("method") != "paper"
        if time_sets_shots and "shots" in self.options:
            raise ValueError("Give shots or device_seconds, and not both.")

    @property
    def label(self) -> str:
        """The solver and its settings, as in ``sqoe paper q=20``."""
        words = [self.solver]
        if self.optimizer is None and self.solver in ("sqoe", "pce"):
            words.append(self.options.get("method", "tuned"))
        for name, value in self.options.items():
            is_usual_penalty = name == "penalty" and value == _PAPER_PENALTY and "paper" in words
            is_gurobi_limit = name == "time_limit" and self.solver == "gurobi"
            if name != "method" and not is_usual_penalty and not is_gurobi_limit:
                short_name = "q" if name == "num_qubits" else name
                words.append(f"{short_name}={value}")
        device = device_of(self)
        if device:
            words += device.label_words()
        return " ".join(words)


def device_of(experiment: Experiment) -> Device | None:
    """Return the experiment's device, or ``None`` if it runs on the embedded simulation."""
    settings = {}
    for name in DEVICE_ARGUMENTS:
        value = getattr(experiment, name)
        if value is not None and value is not False:
            settings[name] = value
    if settings and "backend" not in settings:
        raise ValueError(f"{next(iter(settings))} needs a backend, such as fake_fez.")
    return Device(**settings) if settings else None


def identity_of(experiment: Experiment) -> dict[str, Any]:
    """Return everything that decides a run's result, besides its number and the study's seed."""
    identity: dict[str, Any] = {
        "case": experiment.case,
        "grid": experiment.grid,
        "solver": experiment.solver,
    }
    if isinstance(experiment.optimizer, OptimizationAlgorithm):
        options = {"class": type(experiment.optimizer).__name__}
        solver = as_solver(experiment.optimizer)
        if isinstance(solver, ArraySolver):
            options |= solver.options.signature()
    elif experiment.optimizer is not None:
        options = {"class": "factory"}
    else:
        options = dict(experiment.options)
    identity["options"] = options
    # The key is absent without a device, so that studies of release 0.1 keep their identity.
    device = device_of(experiment)
    if device:
        identity["device"] = device.to_json()
    return identity


def run_key(experiment: Experiment, run: int) -> str:
    """Return the hash by which a study's folder recognizes a run."""
    text = json.dumps([identity_of(experiment), run], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def run_seed(experiment: Experiment, run: int, study_seed: int) -> int:
    """Return a run's seed, which depends on its identity and not on the order of the runs."""
    digest = hashlib.sha256(f"{study_seed}:{run_key(experiment, run)}".encode()).digest()
    return int.from_bytes(digest[:4], "big") >> 1


def new_optimizer(experiment: Experiment, seed: int) -> OptimizationAlgorithm | Solver | None:
    """Return a fresh optimizer for one run, or ``None`` for the random baseline."""
    if isinstance(experiment.optimizer, OptimizationAlgorithm):
        solver = as_solver(experiment.optimizer)
        if isinstance(solver, ArraySolver):
            return solver.with_options(seed=seed)
        return copy.deepcopy(experiment.optimizer)
    if experiment.optimizer is not None:
        return experiment.optimizer(seed)
    if experiment.solver == RANDOM:
        return None
    seed_option = {} if experiment.solver == "gurobi" else {"seed": seed}
    return SOLVERS[experiment.solver](**experiment.options, **seed_option)


def method_options(method: str) -> dict[str, Any]:
    """Return the options with which ``"tuned"`` or ``"paper"`` runs on the paper's cases."""
    return {"method": method} | ({"penalty": _PAPER_PENALTY} if method == "paper" else {})


def paper_design(*, runs: int = 64, time_limit: float = 60.0) -> list[Experiment]:
    """Return the experiments of the paper's study, with our tuned methods beside them.

    The study has eight combinations of a case and a grid, each with several values of PCE's k and
    of SQOE's q. Gurobi runs only once on each, because it gives the same answer every time.

    Args:
        runs: How many runs each other experiment has.
        time_limit: Gurobi's time limit on each case, in seconds.

    Returns:
        The experiments, ready for :func:`run_study`.

    Raises:
        ValueError: If ``runs`` or ``time_limit`` is not positive.
    """
    design = []
    for (case, grid), (k_values, q_values) in _PAPER_CASES.items():
        design.append(
            Experiment(case, "gurobi", grid=grid, runs=1, options={"time_limit": time_limit})
        )
        design.append(Experiment(case, RANDOM, grid=grid, runs=runs))
        for solver, option_name, symbol, values in (
            ("sqoe", "num_qubits", "q", q_values),
            ("pce", "k", "k", k_values),
        ):
            design.append(
                Experiment(case, solver, grid=grid, runs=runs, options=method_options("tuned"))
            )
            for rank, value in enumerate(values):
                options = method_options("paper") | {option_name: value}
                group = f"{solver} paper {symbol}{rank}"
                design.append(
                    Experiment(case, solver, grid=grid, runs=runs, options=options, group=group)
                )
    return design
