"""The folder of files that a solve leaves, and its versioned ``result.json``."""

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
from ...farm.layout import Layout
from ...farm.second_opinions import wake_spread
from ...farm.solving import FarmSolution
from ...farm.wind_farm import WindFarm, model_of
from ...land.projection import Projection
from ...optimizers.gurobi import GurobiResult
from ...optimizers.result import DecompositionResult, EncodedResult
from ..text.decoding import read_text
from ..text.sources import naming
from .layout_files import (
    as_csv,
    cable_record,
    in_users_system,
    layout_csv,
    layout_geojson,
    turbine_records,
    wind_farm_yaml,
)
from .report import report_html
from .rule_tables import csv_names, table_as_json, table_records

_PROJECT, _BESIDE_A_PROJECT = "project.toml", "project.solved.toml"
FILE_NAMES = (
    "layout.csv",
    "layout.geojson",
    "wind_farm.yaml",
    "layout.png",
    "counts.png",
    "report.html",
    "result.json",
    _BESIDE_A_PROJECT,
)
_FORMAT, _VERSION = "qiskit-wflo-result", 4


def write_solution(
    farm: WindFarm,
    solution: FarmSolution,
    directory: str | PathLike[str],
    *,
    details: dict[str, Any] | None = None,
) -> list[Path]:
    """Write the layout as CSV, windIO and a picture, with ``report.html`` and ``result.json``.

    A farm whose coordinate system is known gets ``layout.geojson`` too, and a refined range of
    counts ``counts.png``. Each rule's table is a CSV file, such as ``noise.csv``. Each file is
    replaced in one step, and only after all have been made.

    Args:
        farm: The farm.
        solution: Its solution.
        directory: The folder, which is made if need be.
        details: Anything more to keep in ``result.json``, such as the settings.

    Returns:
        The files.

    Raises:
        ValueError: If one of them would replace a file that the farm was read from.
    """
    return write_layout(farm, solution.layout, solution, Path(directory), details or {})


def write_layout(
    farm: WindFarm,
    layout: Layout,
    solution: FarmSolution | None,
    folder: Path,
    details: dict[str, Any],
    more: dict[str, str] | None = None,
) -> list[Path]:
    """The same for a layout that may only have been scored, with ``more`` files beside it."""
    from ...plots.figures import counts_png, layout_png

    projection = model_of(farm).site.projection
    crs = (projection.user_system or projection.definition) if projection else None
    contents: dict[str, str | bytes] = {}
    if layout.is_legal or solution is not None:
        contents["layout.csv"] = layout_csv(layout)
        if projection:
            contents["layout.geojson"] = layout_geojson(layout, projection)
        contents["wind_farm.yaml"] = wind_farm_yaml(farm, layout, crs)
    for name, table in zip(csv_names(layout.results), layout.results.values(), strict=True):
        if table.rows:
            contents[name] = as_csv(table_records(table, projection))
    pictures = {"layout.png": layout_png(farm, layout)}
    if solution is not None and solution.by_count:
        pictures["counts.png"] = counts_png(solution)
    contents |= {**pictures, **(more or {})}
    spread = wake_spread(model_of(farm).site, layout)
    contents["report.html"] = report_html(farm, layout, solution, pictures, details, spread)
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "qiskit_wflo": version("qiskit-wflo"),
        "files": list(contents),
        "farm": _farm_record(farm) | {"count": len(layout.positions), "crs": crs},
        "inputs": farm.inputs,
        "layout": layout_record(layout, projection),
        "wake_spread": spread,
        **_stages(solution, projection),
        "details": details,
    }
    contents["result.json"] = json.dumps(document, indent=1, allow_nan=False) + "\n"
    replaced = {*contents, *earlier_outputs(folder)}
    check_inputs_survive(folder, replaced, model_of(farm).site.input_paths)
    # An earlier run's file would show another layout.
    for name in earlier_outputs(folder) - {*contents}:
        (folder / name).unlink(missing_ok=True)
    for name, content in contents.items():
        write_atomically(folder / name, content)
    return [folder / name for name in contents]


def check_inputs_survive(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse to write or remove files of these names, if one of them is an input."""
    outputs = [folder / name for name in names if (folder / name).exists()]
    for path in filter(Path.exists, inputs):
        if any(map(path.samefile, outputs)):
            raise ValueError(
                f"Writing to {folder} would overwrite the input {path}. Use another folder."
            )


def project_name(folder: Path, inputs: list[Path]) -> str:
    """What the project is written as: never over an input, or over a file that is not our own."""
    path = folder / _PROJECT
    is_input = path.resolve() in [each.resolve() for each in inputs]
    is_free = not path.exists() or (
        _PROJECT in _earlier_files(folder)
        and not is_input
        and path.stat().st_mtime <= (folder / "result.json").stat().st_mtime
    )
    return _PROJECT if is_free else _BESIDE_A_PROJECT


def earlier_outputs(folder: Path) -> set[str]:
    """Name the files that an earlier run wrote to the folder, and that the next one removes."""
    names = map(str, _earlier_files(folder))
    return {name for name in names if name in FILE_NAMES or re.fullmatch(r"\w+\.csv", name)}


def _earlier_files(folder: Path) -> list[str]:
    with suppress(OSError, ValueError):
        return read_result(folder / "result.json").get("files", [])
    return []


def _stages(solution: FarmSolution | None, projection: Projection | None) -> dict[str, Any]:
    if solution is None:
        return dict.fromkeys(("unrefined", "annealed", "refine_seconds", "optimizer")) | {
            "repaired": False,
            "levels": 0,
            "by_count": [],
        }
    is_refined = solution.refine_seconds is not None
    return {
        "unrefined": layout_record(solution.unrefined, projection) if is_refined else None,
        "annealed": solution.annealed and layout_record(solution.annealed, projection),
        "repaired": solution.repaired,
        "levels": solution.levels,
        "by_count": [_totals(each) | {"count": len(each.positions)} for each in solution.by_count],
        "refine_seconds": solution.refine_seconds,
        "optimizer": optimizer_record(solution.result, solution.seconds),
    }


def read_result(path: str | PathLike[str]) -> dict[str, Any]:
    """Read a ``result.json`` of this or any earlier release, in today's format.

    Raises:
        ValueError: If it is not such a file, or is from a later release.
    """
    path = Path(path)
    with naming(path):
        document = json.loads(read_text(path)[0])
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise ValueError("this is not a result of qiskit-wflo.")
        if document.get("version") not in range(1, _VERSION + 1):
            raise ValueError(f"format version {document.get('version')} is from a later release.")
    # Each version has only added keys, and let more of them be null.
    added: dict[str, Any] = {
        "inputs": None,
        "annealed": None,
        "repaired": False,
        "levels": 1,
        "by_count": [],
        "wake_spread": [],
    }
    return added | document | {"version": _VERSION}


def layout_record(layout: Layout, projection: Projection | None) -> dict[str, Any]:
    """A layout as JSON values. ``projection`` brings its cables to the user's system."""
    record = _totals(layout) | {"turbines": turbine_records(layout)}
    results = {name: table_as_json(table, projection) for name, table in layout.results.items()}
    record["results"] = results
    # Programs read these two keys, which are older than the tables.
    record["noise"] = results["noise"]["rows"] if layout.noise else None
    record["rows"] = [asdict(each) for each in layout.rows] or None
    if (cables := layout.cables) is not None:
        record["cables"]["substations"] = in_users_system(cables.substations, projection).tolist()
        record["cables"]["links"] = [
            cable_record(link) | {"path": in_users_system(link.path, projection).tolist()}
            for link in cables.links
        ]
    return record


def _totals(layout: Layout) -> dict[str, Any]:
    value, cables = layout.value, layout.cables
    energy = layout.energy and {
        name: getattr(layout.energy, name)
        for name in ("gross_mwh", "net_mwh", "wake_loss", "capacity_factor", "losses_mwh")
    }
    return {
        "power": layout.power,
        "power_unit": "W" if energy else "mean of v^3/3",
        "objective": layout.objective,
        "legal": layout.is_legal,
        "violations": [str(violation) for violation in layout.violations],
        "energy": energy,
        "existing": layout.existing and asdict(layout.existing),
        "value": value
        and {"npv": value.npv, "lcoe": value.lcoe if value.discounted_mwh > 0 else None}
        | asdict(value),
        "cables": cables
        and {
            name: getattr(cables, name)
            for name in ("length", "cost", "is_lower_bound", "is_placed_by_us")
        },
    }


def optimizer_record(result: OptimizationResult, seconds: float) -> dict[str, Any]:
    """An optimizer's result as JSON values. Its values are the pair model's, and no energy."""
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
        record["decomposition"] = {
            name: getattr(result, name) for name in ("inner", "blocks", "improving_blocks")
        }
    if isinstance(result, GurobiResult):
        finite = result.bound is not None and abs(result.bound) < float("inf")
        record |= {"proved": result.proved, "bound": result.bound if finite else None}
    return record


def _farm_record(farm: WindFarm) -> dict[str, Any]:
    return {
        "name": farm.name,
        "turbine": farm.turbine.name,
        "turbines": [each.name for each in farm.turbines],
        "counts": list(farm.counts),
        "objective": farm.objective,
        "spacing": farm.spacing,
        "candidate_sites": len(farm.sites),
        "wake": repr(farm.wake),
        "notes": list(farm.notes),
    }
