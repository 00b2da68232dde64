"""The folder of files that a solve leaves, and its versioned ``result.json``."""

import json
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from qiskit_optimization.algorithms import OptimizationResult

from ..._atomic import write_atomically
from ...farm.layout import Layout
from ...farm.solving import FarmSolution
from ...farm.wind_farm import WindFarmLayout, model_of
from ...land.projection import Projection
from ...optimizers.gurobi import GurobiResult
from ...optimizers.result import EncodedResult
from ..text.decoding import read_text
from ..text.sources import naming
from .layout_files import (
    cable_record,
    in_users_system,
    layout_csv,
    layout_geojson,
    turbine_records,
    wind_farm_yaml,
)
from .report import report_html

# Only some runs write the first two, so an earlier run's would show another layout.
_OCCASIONAL = ("layout.geojson", "counts.png")
FILE_NAMES = (
    *_OCCASIONAL,
    "layout.csv",
    "wind_farm.yaml",
    "layout.png",
    "report.html",
    "result.json",
)
_FORMAT, _VERSION = "qiskit-wflo-result", 2


def write_solution(
    farm: WindFarmLayout,
    solution: FarmSolution,
    directory: str | PathLike[str],
    *,
    details: dict[str, Any] | None = None,
) -> list[Path]:
    """Write the layout as CSV, windIO and a picture, with ``report.html`` and ``result.json``.

    A farm whose coordinate system is known gets ``layout.geojson`` too, and a refined range of
    counts ``counts.png``. Each file is replaced in one step, and only after all have been made.

    Args:
        farm: The farm.
        solution: Its solution.
        directory: The folder, which is made if need be.
        details: Anything more to keep in ``result.json``, such as the settings.

    Returns:
        The files.
    """
    from ...plots.figures import counts_png, layout_png

    layout, projection = solution.layout, model_of(farm).site.projection
    crs = (projection.user_system or projection.definition) if projection else None
    contents: dict[str, str | bytes] = {"layout.csv": layout_csv(layout)}
    if projection:
        contents["layout.geojson"] = layout_geojson(layout, projection)
    contents["wind_farm.yaml"] = wind_farm_yaml(farm, layout, crs)
    pictures = {"layout.png": layout_png(farm, layout)}
    if solution.by_count:
        pictures["counts.png"] = counts_png(solution)
    contents |= pictures
    contents["report.html"] = report_html(farm, solution, pictures, details or {})
    refined = solution.refine_seconds is not None
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "qiskit_wflo": version("qiskit-wflo"),
        "files": list(contents),
        "farm": _farm_record(farm) | {"count": len(layout.positions), "crs": crs},
        "inputs": farm.inputs,
        "layout": layout_record(layout, projection),
        "unrefined": layout_record(solution.unrefined, projection) if refined else None,
        "annealed": solution.annealed and layout_record(solution.annealed, projection),
        "repaired": solution.repaired,
        "levels": solution.levels,
        "by_count": [_totals(each) | {"count": len(each.positions)} for each in solution.by_count],
        "refine_seconds": solution.refine_seconds,
        "optimizer": optimizer_record(solution.result, solution.seconds),
        "details": details or {},
    }
    contents["result.json"] = json.dumps(document, indent=1, allow_nan=False) + "\n"
    folder = Path(directory)
    with suppress(OSError, ValueError):
        earlier = read_result(folder / "result.json").get("files", ())
        for name in _OCCASIONAL:
            if name in earlier and name not in contents:
                (folder / name).unlink(missing_ok=True)
    for name, content in contents.items():
        write_atomically(folder / name, content)
    return [folder / name for name in contents]


def read_result(path: str | PathLike[str]) -> dict[str, Any]:
    """Read a ``result.json`` of this or any earlier release, in today's format.

    Raises:
        ValueError: If it is not such a file, or is from a later release.
    """
    path = Path(path)
    with naming(path):
        document = json.loads(read_text(path))
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise ValueError("this is not a result of qiskit-wflo.")
        if document.get("version") not in (1, _VERSION):
            raise ValueError(f"format version {document.get('version')} is from a later release.")
    return document if document["version"] == _VERSION else _from_version_1(document)


def _from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """Version 2 only adds keys."""
    added = {"inputs": None, "annealed": None, "repaired": False, "levels": 1}
    return document | added | {"by_count": [], "version": 2}


def layout_record(layout: Layout, projection: Projection | None) -> dict[str, Any]:
    """A layout as JSON values. ``projection`` brings its cables to the user's system."""
    record = _totals(layout) | {"turbines": turbine_records(layout)}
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
        for name in ("gross_mwh", "net_mwh", "wake_loss", "capacity_factor")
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
        record["optimal_point"] = result.optimal_point.tolist()
    if isinstance(result, GurobiResult):
        finite = result.bound is not None and abs(result.bound) < float("inf")
        record |= {"proved": result.proved, "bound": result.bound if finite else None}
    return record


def _farm_record(farm: WindFarmLayout) -> dict[str, Any]:
    return {
        "name": farm.name,
        "turbine": farm.turbine.name,
        "counts": list(farm.counts),
        "objective": farm.objective,
        "spacing": farm.spacing,
        "candidate_sites": len(farm.sites),
        "wake": repr(farm.wake),
        "notes": list(farm.notes),
    }
