"""The record of one run, which is one line of ``runs.jsonl``."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

RUNS_FILE = "runs.jsonl"
_VERSION = 3
# Raise this when the training of SQOE or PCE changes, so that a study keeps old and new runs
# apart. A record stores it under the name "rule".
METHOD_REVISION = 3


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """The record of a finished run.

    If the run failed, ``error`` says why, and the fields that it never reached are ``None``.

    Attributes:
        key: The run's identity: a hash of its case, grid, solver, options, device and number.
        case: The name of the case.
        grid: The number of candidate positions along a side, or ``None`` if there is no grid.
        solver: The experiment's ``solver``.
        label: The solver with its settings, as in :attr:`Experiment.label`.
        group: The name under which runs share a fit of time against size.
        options: The solver's keyword arguments.
        run: The run's number within its experiment, from 0.
        seed: The run's own seed.
        size: The number of candidate positions.
        sites: The indices of the chosen candidate positions.
        power: The layout's mean power, in the unit of :class:`~qiskit_wflo.Layout`.
        objective: The power less avoidance costs, by which runs are ranked.
        net_mwh: The net annual energy production (AEP) in MWh, if there is a power curve.
        violations: A sentence for each rule that the layout breaks.
        avoided: How many turbines stand on positions that should be avoided.
        usage: The fields of :class:`~qiskit_wflo.Usage`, for SQOE and PCE.
        gates: The circuit's numbers of ``rotations`` and ``cnots``, before transpiling.
        timed_out: Whether Gurobi reached its time limit before it proved its answer.
        seconds: The wall-clock time of the solve.
        error: The type and message of the error that ended the run.
        versions: The versions of Python and of the main libraries.
        rule: The revision of SQOE's and PCE's training, for a solver that may use them. In
            revision 1, tuned SQOE was the classical annealer.
        device: The experiment's ``backend``, ``noise``, ``mitigation`` and other device settings.
        unsure_signs: How many bits were read with a sign that shot noise may have decided.
    """

    key: str
    case: str
    grid: int | None
    solver: str
    label: str
    group: str
    options: dict[str, Any]
    run: int
    seed: int
    size: int | None = None
    sites: list[int] | None = None
    power: float | None = None
    objective: float | None = None
    net_mwh: float | None = None
    violations: list[str] = field(default_factory=list)
    avoided: int = 0
    usage: dict[str, Any] | None = None
    gates: dict[str, int] | None = None
    timed_out: bool = False
    seconds: float | None = None
    error: str | None = None
    versions: dict[str, str] = field(default_factory=dict)
    rule: int = 1
    device: dict[str, Any] | None = None
    unsure_signs: int = 0

    @property
    def legal(self) -> bool:
        """Whether the run gave a layout that breaks no rule."""
        return self.error is None and not self.violations

    @property
    def has_right_count(self) -> bool:
        """Whether the run placed the right number of turbines, even if it broke another rule."""
        broken_rules = [violation.partition(":")[0] for violation in self.violations]
        return self.error is None and "count" not in broken_rules

    @property
    def farm(self) -> str:
        """The case and its grid as text, such as ``"windfarm-a, grid 7"``."""
        return self.case if self.grid is None else f"{self.case}, grid {self.grid}"


def label_by_revision(records: Sequence[RunRecord]) -> list[RunRecord]:
    """Return the records, adding "(rule N)" to each label that an earlier revision also uses."""
    earliest_revision: dict[str, int] = {}
    for record in records:
        for name in (record.label, record.group):
            earliest_revision[name] = min(record.rule, earliest_revision.get(name, record.rule))

    def with_revision(name: str, revision: int) -> str:
        return name if revision == earliest_revision[name] else f"{name} (rule {revision})"

    return [
        replace(
            record,
            label=with_revision(record.label, record.rule),
            group=with_revision(record.group, record.rule),
        )
        for record in records
    ]


def record_line(record: RunRecord) -> bytes:
    """Return the record as one line of JSON."""
    return json.dumps({"version": _VERSION, **asdict(record)}).encode() + b"\n"


def read_runs(path: str | PathLike[str]) -> list[RunRecord]:
    """Read a study's runs, as written by this release or by any earlier one.

    A half-written last line, which a killed study may leave, is skipped.

    Args:
        path: The study's folder, or its file ``runs.jsonl``.

    Returns:
        One record for each finished run, in the order in which they finished.

    Raises:
        ValueError: If any other line is damaged, or is from a later release.
        OSError: If the file cannot be read.
    """
    path = Path(path) / RUNS_FILE if Path(path).is_dir() else Path(path)
    lines = path.read_bytes().splitlines()
    records = []
    for number, line in enumerate(lines, start=1):
        try:
            if line.strip():
                records.append(_parse(line))
        except (json.JSONDecodeError, UnicodeDecodeError, TypeError, KeyError):
            if any(rest.strip() for rest in lines[number:]):
                raise ValueError(
                    f"{path}, line {number}, is damaged. Remove it to run it again."
                ) from None
        except ValueError as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
    return records


def _parse(line: bytes) -> RunRecord:
    stored = {**json.loads(line)}
    version = stored.pop("version")
    if version not in range(1, _VERSION + 1):
        raise ValueError(f"format version {version} is from a later release.")
    return RunRecord(**stored)
