"""A study's summary as CSV, and its report as Markdown and as a page."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any

from .._atomic import write_atomically
from ..execution.usage import format_duration
from ..io.output.pages import render_page
from ..io.output.text_tables import TextTable
from .figures import write_figures
from .records import RunRecord
from .statistics import Summary, best_run, fit_scaling, group_by, summarize

FIRST_REVISION_NOTE = (
    "This study holds runs of release 0.1, whose tuned SQOE was the classical annealer, and whose "
    "other methods differed too. They keep their labels, and later runs are labelled by their rule."
)


def has_first_revision(records: Sequence[RunRecord]) -> bool:
    """Return whether any record is of a circuit that release 0.1 trained."""
    return any(record.rule == 1 and record.usage for record in records)


def write_summary(records: Sequence[RunRecord], folder: Path) -> None:
    """Write ``summary.csv``, with a row for each experiment."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(column.name for column in fields(Summary))
    for summary in summarize(records):
        # A spreadsheet would execute a label that begins like a formula, so it gets an apostrophe.
        writer.writerow(
            "'" + cell if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
            for cell in astuple(summary)
        )
    write_atomically(folder / "summary.csv", text.getvalue())


@dataclass(frozen=True)
class Section:
    """A section of the report. Each figure is given as its path and its caption."""

    heading: str
    texts: Sequence[str] = ()
    table: TextTable | None = None
    figures: Sequence[tuple[str, str]] = ()


def write_report(records: Sequence[RunRecord], folder: Path) -> None:
    """Write ``report.md`` with its figures, and the same report as one file, ``report.html``."""
    opening = (
        f"{len(records):,} runs, each on one core. "
        "Runs are ranked by power less avoidance costs. A gap is to the best "
        "legal run on the same farm, and a hit equals that run. The solver named random is a "
        "random legal layout: it shows how much of the best power comes for free."
    )
    right_count_note = (
        "As in the paper, these runs have the right number of turbines, whatever their spacing."
    )
    sections = [
        Section("", [opening, FIRST_REVISION_NOTE] if has_first_revision(records) else [opening]),
        Section("Best legal power", table=_best_table(records, best_run)),
        Section(
            "Best power with the right count",
            [right_count_note],
            _best_table(records, _best_with_right_count),
        ),
        *_device_section(records),
        Section("All experiments", table=_experiment_table(records)),
        *_gate_section(records),
        *_scaling_section(records),
        *_failure_section(records),
    ]
    for heading, figures in write_figures(records, folder).items():
        sections.append(Section(heading, figures=figures))
    parts = ["# Study report"]
    for section in sections:
        if section.heading:
            parts.append(f"## {section.heading}")
        parts += section.texts
        if section.table:
            parts.append(_markdown(*section.table))
        parts += [f"![{caption}]({path})" for path, caption in section.figures]
    write_atomically(folder / "report.md", "\n\n".join(parts) + "\n")
    pictures = {
        path: (folder / path).read_bytes() for section in sections for path, _ in section.figures
    }
    write_atomically(folder / "report.html", render_page("study", pictures, sections=sections))


def _device_section(records: Sequence[RunRecord]) -> list[Section]:
    device_labels = {record.label for record in records if record.device}
    rows = [
        [
            summary.case,
            summary.grid,
            summary.label,
            f"{summary.legal_share:.0%}",
            _number(summary.median_gap, ".2%"),
            _number(summary.mean_unsure_signs, ".1f"),
            "" if summary.mean_qpu_seconds is None else format_duration(summary.mean_qpu_seconds),
        ]
        for summary in summarize(records)
        if summary.label in device_labels
    ]
    headers = ["Case", "Grid", "Solver", "Legal", "Median gap", "Unsure signs", "Device time"]
    text = (
        "Simulated at each fake device's error rates, with no crosstalk. Device time is an "
        "estimate."
    )
    return [Section("On devices", [text], _table(headers, rows))] if rows else []


def _label_without_noise(record: RunRecord) -> str:
    """Return a record's label without the device settings that follow the device's name."""
    return record.label.partition(" noise=")[0] if record.device else record.label


def _best_with_right_count(runs: list[RunRecord]) -> RunRecord | None:
    candidates = (run for run in runs if run.has_right_count)
    return max(candidates, key=lambda run: run.power or 0, default=None)


def _best_table(
    records: Sequence[RunRecord], best_of: Callable[[list[RunRecord]], RunRecord | None]
) -> TextTable:
    """Build the paper's table, with each method's best power over all its values of k or q."""

    def method_name(record: RunRecord) -> str:
        return re.sub(r" [kq]=\d+", "", _label_without_noise(record))

    methods = list(group_by(records, method_name))
    rows = []
    for farm, farm_records in group_by(records, lambda record: record.farm).items():
        records_by_method = group_by(farm_records, method_name)
        cells = []
        for name in methods:
            best = best_of(records_by_method.get(name, []))
            if best is None:
                cells.append("none" if name in records_by_method else "")
            else:
                cells.append(f"{best.power:.2f}" + (" (not proved)" if best.timed_out else ""))
        rows.append([farm, *cells])
    return _table(["Farm", *methods], rows)


def _experiment_table(records: Sequence[RunRecord]) -> TextTable:
    headers = [
        "Case",
        "Grid",
        "Solver",
        "Runs",
        "Legal",
        "Median power",
        "Median gap",
        "Hits",
        "Right count",
        "Their median",
        "Their best",
        "Mean s",
    ]
    rows = (
        [
            summary.case,
            summary.grid,
            summary.label,
            summary.runs,
            f"{summary.legal_share:.0%}",
            _number(summary.median_power, ".2f"),
            _number(summary.median_gap, ".2%"),
            f"{summary.hit_rate:.0%}",
            f"{summary.right_count_share:.0%}",
            _number(summary.right_count_median, ".2f"),
            _number(summary.right_count_best, ".2f"),
            _number(summary.mean_seconds, ".3g"),
        ]
        for summary in summarize(records)
    )
    return _table(headers, rows)


def _gate_section(records: Sequence[RunRecord]) -> list[Section]:
    rows = {
        (
            _label_without_noise(run),
            run.size,
            run.usage["qubits"],
            run.gates["rotations"],
            run.gates["cnots"],
        )
        for run in records
        if run.gates and run.usage
    }
    headers = ["Solver", "Positions", "Qubits", "Rotations", "CNOTs"]
    return [Section("Gate counts", table=_table(headers, sorted(rows)))] if rows else []


def _scaling_section(records: Sequence[RunRecord]) -> list[Section]:
    rows = [
        [
            fit.case,
            fit.label,
            f"{fit.exponent:.2f}",
            "unknown" if fit.error is None else f"{fit.error:.2f}",
            "; ".join(fit.caveats),
        ]
        for fit in fit_scaling(records)
    ]
    text = (
        "Exponents of mean seconds against the number of candidate positions, from log-log fits. "
        "SQOE's and "
        "PCE's times follow from their set budgets, and are not times to reach the optimum."
    )
    table = _table(["Case", "Group", "Exponent", "Standard error", "Caveat"], rows)
    return [Section("Time scaling", [text], table)] if rows else []


def _failure_section(records: Sequence[RunRecord]) -> list[Section]:
    failures = group_by(
        (run for run in records if run.error), lambda run: (run.farm, run.label, run.error)
    )
    rows = [[*names, len(runs)] for names, runs in failures.items()]
    return (
        [Section("Failed runs", table=_table(["Farm", "Solver", "Error", "Runs"], rows))]
        if rows
        else []
    )


def _number(value: float | None, number_format: str) -> str:
    return "" if value is None else format(value, number_format)


def _table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> TextTable:
    """Convert the cells of a table to single lines of text."""

    def texts(cells: Iterable[Any]) -> list[str]:
        return [" ".join(str("" if cell is None else cell).split()) for cell in cells]

    return texts(headers), [texts(row) for row in rows]


def _markdown(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Format a table as Markdown, escaping whatever Markdown would interpret."""

    def line(cells: Iterable[str]) -> str:
        escaped = (re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", text) for text in cells)
        return "| " + " | ".join(escaped) + " |"

    return "\n".join([line(headers), "|" + "---|" * len(headers), *map(line, rows)])
