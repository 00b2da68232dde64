"""What a study's runs add up to."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy.stats import linregress

from ..execution.usage import Usage
from .design import RANDOM
from .records import RunRecord, rules_apart

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

_HIT_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Summary:
    """The runs of one experiment. What needs a legal run is ``None`` if there was none.

    Runs are ranked by their objective, and gaps are to the best legal run of any solver on the
    same case and grid in the study.

    Attributes:
        failed: The runs that raised an error.
        legal_share: Legal runs, as a share of all.
        best_power: The power of the best legal run.
        median_power: The median over the legal runs.
        median_gap: The median relative gap of the legal runs.
        hit_rate: The runs that equal the best, as a share of all.
        mean_seconds: The mean over the runs that did not fail.
        timed_out: Whether any run ended at its time limit.
        right_count_share: Runs with the right number of turbines, whatever their spacing, as a
            share of all. These are the runs that the paper counts.
        right_count_best: The highest power among those.
        right_count_median: Their median power.
        mean_qpu_seconds: The mean device time of SQOE's or PCE's runs.
        mean_unsure_signs: The mean number of signs that their readout left unsure.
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
    """A least-squares line through log mean seconds against log sites: ``prefactor·N^exponent``.

    Attributes:
        error: The exponent's standard error, or ``None`` with two sizes, which any line fits.
        caveats: Why the fit should not be leaned on.
    """

    case: str
    label: str
    sizes: tuple[int, ...]
    seconds: tuple[float, ...]
    exponent: float
    prefactor: float
    error: float | None
    caveats: tuple[str, ...]


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """Items by their key, in the order in which the keys first come."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def best_run(runs: Iterable[RunRecord]) -> RunRecord | None:
    """The legal run with the highest objective, if there is one."""
    return max((run for run in runs if run.legal), key=lambda run: run.objective or 0, default=None)


def summarize(records: Sequence[RunRecord]) -> list[Summary]:
    """A summary of each experiment."""
    summaries = []
    for on_farm in grouped(rules_apart(records), lambda record: record.farm).values():
        leader = best_run(on_farm)
        best = (leader.objective or 0.0) if leader else 0.0
        summaries += [_summary(runs, best) for runs in grouped(on_farm, lambda r: r.label).values()]
    return summaries


def fit_scaling(records: Sequence[RunRecord]) -> list[ScalingFit]:
    """A fit for each case and group that was solved at two sizes or more.

    Runs in which the constraints fixed every variable solved nothing, and are left out.
    """
    timed = [
        record
        for record in rules_apart(records)
        if record.seconds and record.solver != RANDOM and (record.usage or {}).get("qubits") != 0
    ]
    fits = []
    for (case, label), runs in grouped(timed, lambda record: (record.case, record.group)).items():
        by_size = grouped(runs, lambda record: record.size or 0)
        sizes = sorted(by_size)
        if len(sizes) < 2:
            continue
        seconds = [float(np.mean([run.seconds or 0 for run in by_size[size]])) for size in sizes]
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


def _summary(runs: list[RunRecord], best: float) -> Summary:
    legal = [run for run in runs if run.legal]
    objectives = np.array([run.objective for run in legal], dtype=float)
    gaps = (best - objectives) / (abs(best) or 1)
    counted = [run.power for run in runs if run.has_right_count]
    done = [run for run in runs if run.error is None]
    circuit = {**(done[0].usage or {}), **(done[0].gates or {})} if done else {}
    return Summary(
        case=runs[0].case,
        grid=runs[0].grid,
        label=runs[0].label,
        runs=len(runs),
        failed=len(runs) - len(done),
        legal_share=len(legal) / len(runs),
        best_power=legal[int(objectives.argmax())].power if legal else None,
        median_power=_statistic(np.median, [run.power for run in legal]),
        median_gap=_statistic(np.median, gaps),
        hit_rate=int((gaps <= _HIT_TOLERANCE).sum()) / len(runs),
        mean_seconds=_statistic(np.mean, [run.seconds for run in done]),
        timed_out=any(run.timed_out for run in runs),
        qubits=circuit.get("qubits"),
        rotations=circuit.get("rotations"),
        cnots=circuit.get("cnots"),
        right_count_share=len(counted) / len(runs),
        right_count_best=_statistic(np.max, counted),
        right_count_median=_statistic(np.median, counted),
        mean_qpu_seconds=_statistic(
            np.mean, [Usage(**run.usage).qpu_seconds for run in done if run.usage]
        ),
        mean_unsure_signs=_statistic(np.mean, [run.unsure_signs for run in done if run.usage]),
    )


def _statistic(function: Any, values: Any) -> float | None:
    return float(function(values)) if len(values) else None
