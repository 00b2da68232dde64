"""The turbines that already stand, and the substations, as a farm takes them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._source import Source, Unsettled
from ...land.points import LayoutFile
from ...land.systems import in_degrees, is_geographic, system_name
from ...wind import Turbine
from ..text.formats import YAML_TYPES, file_type
from ..text.numbers import is_number, parse_number
from ..text.yaml_files import optional, read_yaml
from .inputs import Inputs, warn
from .schema import Existing, TurbineType


def existing_keywords(inputs: Inputs, ours: Turbine) -> dict[str, Any]:
    """A farm's keywords for the turbines that already stand."""
    if not (entries := inputs.keys.existing):
        return {}
    if any((each.turbine, each.own) != (entries[0].turbine, entries[0].own) for each in entries):
        raise ValueError("Each [[existing]] needs the same turbine, and the same own.")
    entry = next((each for each in entries if _names_its_turbine(Path(each.file))), entries[0])
    theirs = existing_type(inputs, entry, ours)
    for each in inputs.existing:
        compare_types(each, theirs or ours, "--existing-turbine and --existing-hub-height")
    return {"existing": inputs.existing, "existing_turbine": theirs, "own_existing": entry.own}


def existing_type(inputs: Inputs, entry: Existing, ours: Turbine) -> Turbine | None:
    """Their type, or ``None`` if it is ours."""
    if isinstance(entry.turbine, str):
        if entry.turbine != ours.name:
            raise ValueError(
                f"The turbine type {entry.turbine!r} is not declared, but only {ours.name!r}."
            )
        return None
    own, kind = inputs.type, entry.turbine or TurbineType()
    file = kind.file or (entry.file if _names_its_turbine(Path(entry.file)) else None)
    if file is None:
        if set(kind.model_dump(exclude_defaults=True)) - {"hub_height", "name", "sound"}:
            raise ValueError(
                "--existing-diameter needs --existing-turbine, as any key but hub_height and sound "
                "needs a "
                "file."
            )
        if kind.hub_height is None and kind.sound is None:
            return None
        hub = kind.hub_height or ours.hub_height
        return inputs.as_declared(
            replace(ours, hub_height=hub, source=Source(ours.source.file)), kind
        )
    kind = kind.model_copy(
        update={"file": file, "air_density": kind.air_density or own.air_density}
    )
    # A table may leave open what the user has already said of the new turbine.
    while True:
        try:
            return inputs.read_type("[existing.turbine]", kind)
        except ValueError as error:
            asked = error.__cause__.keys if isinstance(error.__cause__, Unsettled) else {}
            key = next((each for each in ("diameter", "units") if each in asked), "file")
            if getattr(kind, key) or not (value := getattr(own, key)):
                raise ValueError(
                    str(error).replace("diameter= (--diameter)", "--existing-diameter")
                ) from error.__cause__
            kind = kind.model_copy(update={key: value})
            remedy = " Give its own with --existing-diameter." * (key == "diameter")
            warn(
                f"{Path(file).name}: its {key} is taken as {value}, like the new turbine's.{remedy}"
            )


def compare_types(found: LayoutFile, turbine: Turbine, remedy: str) -> None:
    """A layout's file may say which rotor and hub its turbines have."""
    for column, text in found.source.facts.get("turbine", {}).items():
        for word, used in (("diam", turbine.diameter), ("hub", turbine.hub_height)):
            if used and word in column.lower() and is_number(text):
                stated = parse_number(text.replace(",", "."), ".")
                if abs(stated / used - 1) > 0.01:
                    warn(
                        f"{found.source.file}: its {column!r} is {text}, but the turbine's is "
                        f"{used:g} m, which is used. Check {remedy}."
                    )


def _names_its_turbine(path: Path) -> bool:
    if file_type(path) not in YAML_TYPES:
        return False
    document = read_yaml(path)
    farm = optional(document, "wind_farm") or document
    return any(optional(farm, key) for key in ("turbines", "turbine", "turbine_types"))


def substations_of(inputs: Inputs) -> Any:
    """The project's, or else with cables those of a layout that is scored.

    Bare rows are in the boundary's system, but metres are in that of any ``crs``.
    """
    rows, crs = inputs.keys.substations, inputs.crs and system_name(inputs.crs)
    if rows and crs and not is_geographic(crs) and np.abs(rows).max() > 360:
        return LayoutFile(np.array(rows), in_degrees(np.array(rows), crs), crs)
    return rows or (
        inputs.costs and inputs.costs.cables and inputs.scored and inputs.scored.substations
    )
