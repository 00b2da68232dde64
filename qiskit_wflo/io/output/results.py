"""Writing a folder of results, and reading its versioned ``result.json``."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from qiskit_optimization.algorithms import OptimizationResult

from ..._atomic import write_atomically
from ...farm.effort import effort_named
from ...farm.energy_comparisons import energy_by_wake_model
from ...farm.layout import Layout
from ...farm.solving import FarmSolution
from ...farm.wind_farm import WindFarm, model_of
from ...land.projection import Projection
from ...optimizers.gurobi import GurobiResult
from ...optimizers.result import DecompositionResult, EncodedResult
from ..text.context import file_name_in_errors
from ..text.decoding import read_text
from .layout_files import (
    cable_record,
    layout_csv,
    layout_geojson,
    move_records,
    records_to_csv,
    to_user_coordinates,
    turbine_records,
    wind_farm_yaml,
)
from .report import report_html
from .rule_tables import csv_names, table_as_json, table_records

_PROJECT_FILE = "project.toml"
# The project is written under this name if the folder has a project.toml of the user's.
_FALLBACK_PROJECT_FILE = "project.solved.toml"
# The files that a run may replace without asking, apart from the rules' CSV files.
OUTPUT_FILE_NAMES = (
    "layout.csv",
    "layout.geojson",
    "wind_farm.yaml",
    "layout.png",
    "counts.png",
    "report.html",
    "result.json",
    _FALLBACK_PROJECT_FILE,
)
_FORMAT_NAME = "qiskit-wflo-result"
_FORMAT_VERSION = 4


def write_solution(
    farm: WindFarm,
    solution: FarmSolution,
    directory: str | PathLike[str],
    *,
    details: dict[str, Any] | None = None,
) -> list[Path]:
    """Write a solution to a folder, as layout files, a map, a report and ``result.json``.

    The files are ``layout.csv``, the windIO file ``wind_farm.yaml``, ``layout.png``,
    ``report.html`` and ``result.json``. A farm whose coordinate system is known also gets
    ``layout.geojson``, and a refined range of turbine counts gets ``counts.png``. Each rule's table
    of results is a CSV file, such as ``noise.csv``.

    Nothing is written until all the contents have been made, and each file is then replaced
    atomically. The files of an earlier run that this run does not replace are removed.

    Args:
        farm: The farm that was solved.
        solution: What :func:`~qiskit_wflo.solve_farm` returned for that farm.
        directory: The folder, which is created if need be.
        details: Any further JSON values to keep in ``result.json``, such as the settings.

    Returns:
        The paths of the files that were written, with ``result.json`` last.

    Raises:
        ValueError: If an output would replace a file that the farm was read from.
        OSError: If a file cannot be written.
    """
    return write_layout(farm, solution.layout, solution, Path(directory), details or {})


def write_layout(
    farm: WindFarm,
    layout: Layout,
    solution: FarmSolution | None,
    folder: Path,
    details: dict[str, Any],
    extra_files: dict[str, str] | None = None,
) -> list[Path]:
    """Write the results for a layout, and return their paths with ``result.json`` last.

    ``solution`` is ``None`` if the layout was only scored. An illegal layout then gets a report,
    but no layout files. ``extra_files`` holds further texts to write, by their file names.
    """
    from ...plots.figures import counts_png, layout_png

    site = model_of(farm).site
    projection = site.projection
    crs = (projection.user_system or projection.definition) if projection else None
    contents: dict[str, str | bytes] = {}
    if layout.is_legal or solution is not None:
        contents["layout.csv"] = layout_csv(layout)
        if projection:
            contents["layout.geojson"] = layout_geojson(layout, projection)
        contents["wind_farm.yaml"] = wind_farm_yaml(farm, layout, crs)
    for name, table in zip(csv_names(layout.results), layout.results.values(), strict=True):
        if table.rows:
            contents[name] = records_to_csv(table_records(table, projection))
    pictures = {"layout.png": layout_png(farm, layout, solution.start if solution else None)}
    if solution is not None and solution.by_count:
        pictures["counts.png"] = counts_png(solution)
    contents |= {**pictures, **(extra_files or {})}
    # Scoring has no other slow stage, so it can afford the finest comparison.
    effort = effort_named("thorough" if solution is None else solution.effort)
    other_wake_results = energy_by_wake_model(site, layout, effort.report)
    contents["report.html"] = report_html(
        farm, layout, solution, pictures, details, other_wake_results
    )
    document = {
        "format": _FORMAT_NAME,
        "version": _FORMAT_VERSION,
        "qiskit_wflo": version("qiskit-wflo"),
        "files": list(contents),
        "farm": _farm_record(farm) | {"count": len(layout.positions), "crs": crs},
        "inputs": farm.inputs,
        "layout": layout_record(layout, projection),
        "wake_spread": other_wake_results,
        **_stage_records(solution, projection),
        "details": details,
    }
    contents["result.json"] = json.dumps(document, indent=1, allow_nan=False) + "\n"
    stale_files = earlier_outputs(folder) - set(contents)
    check_no_input_is_overwritten(folder, {*contents, *stale_files}, site.input_paths)
    # A file that is left from an earlier run would show another layout.
    for name in stale_files:
        (folder / name).unlink(missing_ok=True)
    for name, content in contents.items():
        write_atomically(folder / name, content)
    return [folder / name for name in contents]


def check_no_input_is_overwritten(
    folder: Path, names: Iterable[str], inputs: Iterable[Path]
) -> None:
    """Raise ``ValueError`` if a file in ``folder`` with one of these names is among ``inputs``."""
    outputs = [folder / name for name in names if (folder / name).exists()]
    for path in filter(Path.exists, inputs):
        if any(map(path.samefile, outputs)):
            raise ValueError(
                f"Writing to {folder} would overwrite the input {path}. Use another folder."
            )


def project_file_name(folder: Path, inputs: list[Path]) -> str:
    """Return a file name for the project that replaces neither an input nor the user's file."""
    path = folder / _PROJECT_FILE
    if not path.exists():
        return _PROJECT_FILE
    is_input = path.resolve() in [input_path.resolve() for input_path in inputs]
    if is_input or _PROJECT_FILE not in _files_of_earlier_run(folder):
        return _FALLBACK_PROJECT_FILE
    was_edited = path.stat().st_mtime > (folder / "result.json").stat().st_mtime
    return _FALLBACK_PROJECT_FILE if was_edited else _PROJECT_FILE


def earlier_outputs(folder: Path) -> set[str]:
    """Return the names of the files of an earlier run that the next run replaces or removes."""
    names = map(str, _files_of_earlier_run(folder))
    return {name for name in names if name in OUTPUT_FILE_NAMES or re.fullmatch(r"\w+\.csv", name)}


def _files_of_earlier_run(folder: Path) -> list[str]:
    with suppress(OSError, ValueError):
        return read_result(folder / "result.json").get("files", [])
    return []


def read_result(path: str | PathLike[str]) -> dict[str, Any]:
    """Read a ``result.json`` of this or any earlier release.

    Args:
        path: The file, as written by :func:`write_solution` or by the command line.

    Returns:
        The file's JSON values in the current format. The top-level keys that an earlier release
        did not write have default values.

    Raises:
        ValueError: If the file is not such a result, or is from a later release.
        OSError: If the file cannot be opened.
    """
    path = Path(path)
    with file_name_in_errors(path):
        document = json.loads(read_text(path)[0])
        if not isinstance(document, dict) or document.get("format") != _FORMAT_NAME:
            raise ValueError("this is not a result of qiskit-wflo.")
        if document.get("version") not in range(1, _FORMAT_VERSION + 1):
            raise ValueError(f"format version {document.get('version')} is from a later release.")
    # Each version has only added keys, and let more of them be null.
    defaults: dict[str, Any] = {
        "inputs": None,
        "annealed": None,
        "repaired": False,
        "levels": 1,
        "by_count": [],
        "wake_spread": [],
        "start": None,
        "moves": [],
        "effort": None,
        "interrupted": False,
    }
    return defaults | document | {"version": _FORMAT_VERSION}


def _stage_records(solution: FarmSolution | None, projection: Projection | None) -> dict[str, Any]:
    """Return the keys of ``result.json`` that describe the stages of a solve."""
    if solution is None:
        return {
            "unrefined": None,
            "annealed": None,
            "refine_seconds": None,
            "optimizer": None,
            "repaired": False,
            "levels": 0,
            "by_count": [],
            "start": None,
            "moves": [],
            "effort": None,
            "interrupted": False,
        }
    result = solution.result
    is_refined = result is not None and solution.refine_seconds is not None
    return {
        "unrefined": layout_record(solution.unrefined, projection) if is_refined else None,
        "annealed": solution.annealed and layout_record(solution.annealed, projection),
        "repaired": solution.repaired,
        "levels": solution.levels,
        "by_count": [
            _totals_record(layout) | {"count": len(layout.positions)}
            for layout in solution.by_count
        ],
        "refine_seconds": solution.refine_seconds,
        "optimizer": None if result is None else optimizer_record(result, solution.seconds),
        "start": solution.start and layout_record(solution.start, projection),
        "moves": move_records(solution),
        "effort": solution.effort,
        "interrupted": solution.is_interrupted,
    }


def layout_record(layout: Layout, projection: Projection | None) -> dict[str, Any]:
    """Return a layout as JSON values. ``projection`` converts its points to the user's system."""
    record = _totals_record(layout) | {"turbines": turbine_records(layout)}
    results = {name: table_as_json(table, projection) for name, table in layout.results.items()}
    record["results"] = results
    # These two keys repeat some of the results, because users' programs read them.
    record["noise"] = results["noise"]["rows"] if layout.noise else None
    record["rows"] = [asdict(family) for family in layout.rows] or None
    if layout.cables is not None:
        substations = to_user_coordinates(layout.cables.substations, projection)
        record["cables"]["substations"] = substations.tolist()
        record["cables"]["links"] = [
            cable_record(cable) | {"path": to_user_coordinates(cable.path, projection).tolist()}
            for cable in layout.cables.links
        ]
    return record


def _totals_record(layout: Layout) -> dict[str, Any]:
    """Return the figures of a layout as a whole, as JSON values."""
    energy = None
    if layout.energy is not None:
        names = ("gross_mwh", "net_mwh", "wake_loss", "capacity_factor", "losses_mwh")
        energy = _attribute_record(layout.energy, *names)
    value = None
    if layout.value is not None:
        lcoe = layout.value.lcoe if layout.value.discounted_mwh > 0 else None
        value = {"npv": layout.value.npv, "lcoe": lcoe} | asdict(layout.value)
    cables = None
    if layout.cables is not None:
        cables = _attribute_record(
            layout.cables, "length", "cost", "is_lower_bound", "is_placed_by_us"
        )
    return {
        "power": layout.power,
        "power_unit": "W" if energy else "mean of v^3/3",
        "objective": layout.objective,
        "legal": layout.is_legal,
        "conditions": list(layout.conditions),
        "violations": [str(violation) for violation in layout.violations],
        "energy": energy,
        "existing": layout.existing and asdict(layout.existing),
        "value": value,
        "cables": cables,
    }


def _attribute_record(value: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(value, name) for name in names}


def optimizer_record(result: OptimizationResult, seconds: float) -> dict[str, Any]:
    """Return an optimizer's result as JSON values.

    Its objective values are those of the pairwise wake model, and are not the layout's energy.
    """
    record: dict[str, Any] = {"status": result.status.name, "seconds": seconds}
    record["pair_model_value"] = None if result.fval is None else float(result.fval)
    if isinstance(result, EncodedResult) and result.optimal_point is not None:
        record["measured_pair_model_value"] = result.measured_fval
        record["usage"] = asdict(result.usage)
        record["unsure_signs"] = result.unsure_signs
        record["wall_seconds"] = result.usage.wall_seconds
        record["optimal_point"] = result.optimal_point.tolist()
    if isinstance(result, DecompositionResult):
        record["usage"] = asdict(result.usage)
        record["wall_seconds"] = result.usage.wall_seconds
        record["decomposition"] = _attribute_record(result, "inner", "blocks", "improving_blocks")
    if isinstance(result, GurobiResult):
        has_finite_bound = result.bound is not None and abs(result.bound) < float("inf")
        record["proved"] = result.proved
        record["bound"] = result.bound if has_finite_bound else None
    return record


def _farm_record(farm: WindFarm) -> dict[str, Any]:
    return {
        "name": farm.name,
        "turbine": farm.turbine.name,
        "turbines": [turbine.name for turbine in farm.turbines],
        "counts": list(farm.counts),
        "objective": farm.objective,
        "spacing": farm.spacing,
        "candidate_sites": len(farm.sites),
        "wake": repr(farm.wake),
        "notes": list(farm.notes),
    }
