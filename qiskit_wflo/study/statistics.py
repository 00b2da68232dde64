"""The statistics of a study's runs."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy.stats import linregress

from ..execution.usage import Usage
from .design import RANDOM
from .records import RunRecord, label_by_revision

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

# A run hits the best if its relative gap is no more than this, which allows for rounding.
_HIT_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Summary:
    """The statistics of one experiment's runs.

    Runs are ranked by their objective. A gap is measured to the best legal run of any solver on the
    same case and grid in the study. A figure that needs a legal run is ``None`` if there was none.

    Attributes:
        case: The name of the case.
        grid: The number of candidate positions along a side, or ``None`` if there is no grid.
        label: The solver with its settings.
        runs: The number of runs.
        failed: The number of runs that raised an error.
        legal_share: The fraction of all runs whose layout is legal.
        best_power: The power of the best legal run.
        median_power: The median power of the legal runs.
        median_gap: The median relative gap of the legal runs.
        hit_rate: The fraction of all runs that equal the best run.
        mean_seconds: The mean wall-clock time of the runs that did not fail.
        timed_out: Whether any run ended at its time limit.
        qubits: The circuit's number of qubits, for SQOE and PCE.
        rotations: The circuit's number of rotation gates.
        cnots: The circuit's number of CNOT gates.
        right_count_share: The fraction of all runs that have the right number of turbines,
            whatever their spacing. These are the runs that the paper counts.
        right_count_best: The highest power of the runs with the right number of turbines.
        right_count_median: The median power of the runs with the right number of turbines.
        mean_qpu_seconds: The mean estimated QPU time of a run, for SQOE and PCE.
        mean_unsure_signs: The mean number of bits whose sign shot noise may have decided.
    """

    case: str
    grid: int | None
    label: str
    runs: int
    failed: int
    legal_share: float
    best_power: float | None
    median_power: float | None
    median_gap: float | None
    hit_rate: float
    mean_seconds: float | None
    timed_out: bool
    qubits: int | None
    rotations: int | None
    cnots: int | None
    right_count_share: float = 0.0
    right_count_best: float | None = None
    right_count_median: float | None = None
    mean_qpu_seconds: float | None = None
    mean_unsure_signs: float | None = None


@dataclass(frozen=True)
class ScalingFit:
    """A power law, ``seconds = prefactor * size**exponent``, fitted by least squares on log axes.

    Attributes:
        case: The name of the case.
        label: The group of experiments that was fitted.
        sizes: The numbers of candidate positions.
        seconds: The mean wall-clock time at each size.
        exponent: The fitted exponent.
        prefactor: The fitted prefactor, in seconds.
        error: The exponent's standard error, or ``None`` with two sizes, which any line fits.
        caveats: Reasons not to rely on the fit.
    """

    case: str
    label: str
    sizes: tuple[int, ...]
    seconds: tuple[float, ...]
    exponent: float
    prefactor: float
    error: float | None
    caveats: tuple[str, ...]


def group_by(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """Group items by a key. The groups are in the order in which their keys first appear."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def best_run(runs: Iterable[RunRecord]) -> RunRecord | None:
    """Return the legal run with the highest objective, or ``None`` if no run is legal."""
    return max((run for run in runs if run.legal), key=lambda run: run.objective or 0, default=None)


def summarize(records: Sequence[RunRecord]) -> list[Summary]:
    """Compute the statistics of each experiment in a study.

    Args:
        records: The study's runs, from :func:`run_study` or :func:`read_runs`.

    Returns:
        One summary for each combination of a case, a grid and a label.
    """
    summaries = []
    for farm_records in group_by(label_by_revision(records), lambda record: record.farm).values():
        best_record = best_run(farm_records)
        best_objective = (best_record.objective or 0.0) if best_record else 0.0
        summaries += [
            _summary(runs, best_objective)
            for runs in group_by(farm_records, lambda run: run.label).values()
        ]
    return summaries


def fit_scaling(records: Sequence[RunRecord]) -> list[ScalingFit]:
    """Fit how the time of a solve grows with the number of candidate positions.

    The random baseline is left out. So is any run in which the constraints alone fixed every
    variable, because it solved nothing.

    Args:
        records: The study's runs, from :func:`run_study` or :func:`read_runs`.

    Returns:
        One fit for each case and group that was solved at two sizes or more.
    """
    timed_records = [
        record
        for record in label_by_revision(records)
        if record.seconds and record.solver != RANDOM and (record.usage or {}).get("qubits") != 0
    ]
    fits = []
    for (case, label), runs in group_by(
        timed_records, lambda record: (record.case, record.group)
    ).items():
        runs_by_size = group_by(runs, lambda record: record.size or 0)
        sizes = sorted(runs_by_size)
        if len(sizes) < 2:
            continue
        seconds = [
            float(np.mean([run.seconds or 0 for run in runs_by_size[size]])) for size in sizes
        ]
        line = linregress(np.log(sizes), np.log(seconds))
        caveats = [f"rests on only {len(sizes)} sizes"] if len(sizes) <= 3 else []
        if any(run.timed_out for run in runs):
            caveats.append("a run timed out, so its time is only a lower bound")
        fits.append(
            ScalingFit(
                case=case,
                label=label,
                sizes=tuple(sizes),
                seconds=tuple(seconds),
                exponent=float(line.slope),
                prefactor=float(np.exp(line.intercept)),
                error=float(line.stderr) if len(sizes) > 2 else None,
                caveats=tuple(caveats),
            )
        )
    return fits


def _summary(runs: list[RunRecord], best_objective: float) -> Summary:
    legal = [run for run in runs if run.legal]
    objectives = np.array([run.objective for run in legal], dtype=float)
    gaps = (best_objective - objectives) / (abs(best_objective) or 1)
    right_count_powers = [run.power for run in runs if run.has_right_count]
    finished = [run for run in runs if run.error is None]
    circuit_size = {**(finished[0].usage or {}), **(finished[0].gates or {})} if finished else {}
    return Summary(
        case=runs[0].case,
        grid=runs[0].grid,
        label=runs[0].label,
        runs=len(runs),
        failed=len(runs) - len(finished),
        legal_share=len(legal) / len(runs),
        best_power=legal[int(objectives.argmax())].power if legal else None,
        median_power=_statistic(np.median, [run.power for run in legal]),
        median_gap=_statistic(np.median, gaps),
        hit_rate=int((gaps <= _HIT_TOLERANCE).sum()) / len(runs),
        mean_seconds=_statistic(np.mean, [run.seconds for run in finished]),
        timed_out=any(run.timed_out for run in runs),
        qubits=circuit_size.get("qubits"),
        rotations=circuit_size.get("rotations"),
        cnots=circuit_size.get("cnots"),
        right_count_share=len(right_count_powers) / len(runs),
        right_count_best=_statistic(np.max, right_count_powers),
        right_count_median=_statistic(np.median, right_count_powers),
        mean_qpu_seconds=_statistic(
            np.mean, [Usage(**run.usage).qpu_seconds for run in finished if run.usage]
        ),
        mean_unsure_signs=_statistic(np.mean, [run.unsure_signs for run in finished if run.usage]),
    )


def _statistic(function: Any, values: Any) -> float | None:
    """Apply a function such as the median to some values, or return ``None`` if there are none."""
    return float(function(values)) if len(values) else None
