"""Carrying out one run of a study, inside a worker."""

import logging
import platform
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import cache, lru_cache
from importlib.metadata import version
from typing import Any

import numpy as np

from .._threads import single_thread
from ..cases.loading import load_case
from ..farm.levels import first_problem, timed_solve
from ..farm.packing import random_layout
from ..farm.wind_farm import WindFarm, model_of
from ..optimizers.gurobi import GurobiResult
from ..optimizers.interface import as_solver
from ..optimizers.result import EncodedResult
from ..optimizers.variational.readout import encoded_result, with_best_of_training
from .design import RANDOM, Experiment, device_of, identity_of, new_optimizer, run_key, run_seed
from .records import METHOD_REVISION, RunRecord

_LIBRARIES = "qiskit-wflo qiskit qiskit-aer qiskit-optimization numpy scipy numba gurobipy"


@lru_cache(maxsize=4)
def cached_farm(case: str, grid: int | None) -> WindFarm:
    """Load a case once, so that many runs share its computed pair losses."""
    return load_case(case, grid=grid)


def run_once(experiment: Experiment, run: int, study_seed: int) -> RunRecord:
    """Carry out one run on one core, and return its record. Any error is stored in the record."""
    try:
        with single_thread(), without_readout_warnings():
            outcome = _solve(experiment, run_seed(experiment, run, study_seed))
    except Exception as error:
        return failed_run(experiment, run, study_seed, error)
    return replace(_blank_record(experiment, run, study_seed), **outcome)


def failed_run(
    experiment: Experiment, run: int, study_seed: int, error: BaseException
) -> RunRecord:
    """Return the record of a run that ended in an error."""
    return replace(
        _blank_record(experiment, run, study_seed), error=f"{type(error).__name__}: {error}"
    )


def _blank_record(experiment: Experiment, run: int, study_seed: int) -> RunRecord:
    """Return a record that identifies a run, and has no results yet."""
    return RunRecord(
        **identity_of(experiment),
        key=run_key(experiment, run),
        label=experiment.label,
        group=experiment.group or experiment.label,
        run=run,
        seed=run_seed(experiment, run, study_seed),
        versions=_versions(),
        rule=1 if experiment.solver in (RANDOM, "anneal", "gurobi") else METHOD_REVISION,
    )


def _solve(experiment: Experiment, seed: int) -> dict[str, Any]:
    """Solve the experiment's farm, and return the results as fields of a ``RunRecord``."""
    farm = cached_farm(experiment.case, experiment.grid)
    optimizer = new_optimizer(experiment, seed)
    outcome: dict[str, Any] = {"size": len(farm.sites)}
    if optimizer is None:
        started = time.perf_counter()
        layout = random_layout(model_of(farm), np.random.default_rng(seed))
        if layout is None:
            raise ValueError("Random placement found no legal layout.")
        outcome["seconds"] = time.perf_counter() - started
    else:
        as_solver(optimizer).warm_up()
        device = device_of(experiment)
        if device:
            optimizer = device.solver_for(optimizer, first_problem(model_of(farm), optimizer), seed)
        result, outcome["seconds"] = timed_solve(model_of(farm), optimizer)
        layout = farm.interpret(result)
        outcome["timed_out"] = isinstance(result, GurobiResult) and not result.proved
        if isinstance(result, EncodedResult):
            outcome |= {"usage": asdict(result.usage), "unsure_signs": result.unsure_signs}
            if result.circuit is not None:
                cnots = result.circuit.count_ops().get("cx", 0)
                outcome["gates"] = {"rotations": result.circuit.size() - cnots, "cnots": cnots}
    return outcome | {
        "sites": list(layout.sites or ()),
        "power": layout.power,
        "objective": layout.objective,
        "net_mwh": layout.energy.net_mwh if layout.energy else None,
        "violations": [str(violation) for violation in layout.violations],
        "avoided": len(layout.avoided),
    }


@contextmanager
def without_readout_warnings() -> Iterator[None]:
    """Hide the warnings about a noisy readout, which a study would give on every run."""

    def is_kept(record: logging.LogRecord) -> bool:
        return record.funcName not in (with_best_of_training.__name__, encoded_result.__name__)

    logger = logging.getLogger("qiskit_wflo")
    logger.addFilter(is_kept)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="qiskit_mitigation")
            yield
    finally:
        logger.removeFilter(is_kept)


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {
        name: version(name) for name in _LIBRARIES.split()
    }
