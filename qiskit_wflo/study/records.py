"""One line of ``runs.jsonl``."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

RUNS_FILE = "runs.jsonl"
_VERSION = 3
# Raise this when an update rule of SQOE or PCE changes, so that a study keeps the runs apart.
RULE = 3


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """A finished run. If it failed, ``error`` says why, and what it never reached is ``None``.

    Attributes:
        key: The run's identity, from its case, grid, solver, options, device and number.
        run: Its number within the experiment, from 0.
        size: The number of candidate sites.
        sites: The chosen sites.
        power: The layout's power, as in :class:`~qiskit_wflo.Layout`.
        objective: The power less avoidance costs, by which runs are ranked.
        usage: The fields of :class:`~qiskit_wflo.Usage`, for SQOE and PCE.
        gates: The circuit's ``rotations`` and ``cnots``, before transpiling.
        timed_out: Whether Gurobi stopped before its proof.
        versions: The versions of the libraries.
        rule: The revision of the update rules, for a solver that may use SQOE or PCE. Under rule
            1, tuned SQOE was the classical annealer.
        device: The experiment's ``backend``, ``noise``, ``mitigation`` and so on, if it has them.
        unsure_signs: As in :class:`~qiskit_wflo.EncodedResult`.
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
        """Whether the run placed as many turbines as were asked for, whatever their spacing."""
        broken_rules = [violation.partition(":")[0] for violation in self.violations]
        return self.error is None and "count" not in broken_rules

    @property
    def farm(self) -> str:
        """The case and its grid, in words."""
        return self.case if self.grid is None else f"{self.case}, grid {self.grid}"


def rules_apart(records: Sequence[RunRecord]) -> list[RunRecord]:
    """The records, with the rule added to a label that runs of an earlier rule have too."""
    earliest: dict[str, int] = {}
    for record in records:
        for name in (record.label, record.group):
            earliest[name] = min(record.rule, earliest.get(name, record.rule))

    def told_apart(name: str, rule: int) -> str:
        return name if rule == earliest[name] else f"{name} (rule {rule})"

    return [
        replace(
            each, label=told_apart(each.label, each.rule), group=told_apart(each.group, each.rule)
        )
        for each in records
    ]


def record_line(record: RunRecord) -> bytes:
    """The record as one line of JSON."""
    return json.dumps({"version": _VERSION, **asdict(record)}).encode() + b"\n"


def read_runs(path: str | PathLike[str]) -> list[RunRecord]:
    """Read a study's runs, from its folder or its ``runs.jsonl``, of this or any earlier release.

    A half-written last line, which a kill may leave, is passed over.

    Raises:
        ValueError: If another line is damaged, or is from a later release.
    """
    path = Path(path) / RUNS_FILE if Path(path).is_dir() else Path(path)
    lines, records = path.read_bytes().splitlines(), []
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
    if (version := stored.pop("version")) not in range(1, _VERSION + 1):
        raise ValueError(f"format version {version} is from a later release.")
    return RunRecord(**stored)
