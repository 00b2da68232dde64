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
from ...farm.wind_farm import WindFarmLayout
from ...optimizers.gurobi import GurobiResult
from ...optimizers.result import EncodedResult
from ..text.decoding import read_text
from ..text.sources import naming
from .layout_files import (
    layout_csv,
    layout_geojson,
    turbine_records,
    users_positions,
    wind_farm_yaml,
)

FILE_NAMES = ("layout.csv", "layout.geojson", "wind_farm.yaml", "layout.png", "result.json")
_FORMAT, _VERSION = "qiskit-wflo-result", 2


def write_solution(
    farm: WindFarmLayout,
    solution: FarmSolution,
    directory: str | PathLike[str],
    *,
    details: dict[str, Any] | None = None,
) -> list[Path]:
    """Write ``layout.csv``, ``wind_farm.yaml``, ``layout.png`` and ``result.json``.

    A farm whose coordinate system is known gets ``layout.geojson`` too. Each file is replaced in
    one step, and only after all of them have been made.

    Args:
        farm: The farm.
        solution: Its solution.
        directory: The folder, which is made if need be.
        details: Anything more to keep in ``result.json``, such as the settings.

    Returns:
        The files.
    """
    from ...plots.figures import layout_png

    layout, projection = solution.layout, farm.land and farm.land.projection
    crs = (projection.user_system or projection.definition) if projection else None
    contents: dict[str, str | bytes] = {"layout.csv": layout_csv(layout)}
    if layout.coordinates is not None:
        contents["layout.geojson"] = layout_geojson(layout)
    contents["wind_farm.yaml"] = wind_farm_yaml(
        farm.name, users_positions(layout), farm.turbine, crs
    )
    contents["layout.png"] = layout_png(farm, layout)
    refined = solution.refine_seconds is not None
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "qiskit_wflo": version("qiskit-wflo"),
        "files": list(contents),
        "farm": _farm_record(farm) | {"crs": crs},
        "inputs": farm.inputs,
        "layout": layout_record(layout),
        "unrefined": layout_record(solution.unrefined) if refined else None,
        "annealed": solution.annealed and layout_record(solution.annealed),
        "repaired": solution.repaired,
        "refine_seconds": solution.refine_seconds,
        "optimizer": optimizer_record(solution.result, solution.seconds),
        "details": details or {},
    }
    contents["result.json"] = json.dumps(document, indent=1, allow_nan=False) + "\n"
    folder = Path(directory)
    with suppress(OSError, ValueError):  # An earlier run's GeoJSON would show another layout.
        if "layout.geojson" in {*read_result(folder / "result.json").get("files", ())} - {
            *contents
        }:
            (folder / "layout.geojson").unlink()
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
    return document | {"version": 2, "inputs": None, "annealed": None, "repaired": False}


def layout_record(layout: Layout) -> dict[str, Any]:
    """A layout as JSON values."""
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
        "turbines": turbine_records(layout),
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
        "count": farm.count,
        "spacing": farm.spacing,
        "candidate_sites": len(farm.sites),
        "wake": repr(farm.wake),
        "notes": list(farm.notes),
    }
