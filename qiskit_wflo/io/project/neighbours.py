"""The turbines that already stand, and the substations, as a farm takes them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._source import Source, Unsettled
from ...land.points import LayoutFile
from ...land.systems import in_degrees, is_geographic, system_name
from ...wind import Turbine
from ..land.windio_farms import read_windio
from ..plant.farms import by_type
from ..text.formats import YAML_TYPES, file_type
from ..text.numbers import is_number, parse_number
from ..text.sources import listed
from ..text.yaml_files import optional
from .inputs import Inputs, warn
from .schema import Existing, TurbineType

_ANY_TURBINE = {"", "turbine", "wind turbine", "wtg", "wt", "wea", "generator"}


def existing_keywords(inputs: Inputs) -> dict[str, Any]:
    """A farm's keywords for the turbines that already stand. A file of several types is split."""
    parts, read = [], dict[str, list[Turbine]]()
    for entry, found in zip(inputs.keys.existing, inputs.existing, strict=True):
        key = repr((entry.turbine, _names_its_turbine(Path(entry.file)) and entry.file))
        types = read[key] = read.get(key) or _declared_types(inputs, entry)
        names = None if entry.turbine is not None and not types[1:] else type_names(found, types)
        parts += [(*each, entry.own) for each in by_type(found, names, types)]
        compare_types(found, types[0], "--existing-turbine and --existing-hub-height")
    parts += [(*each, False) for each in inputs.plant.neighbours] if inputs.plant else []
    keywords = "existing", "existing_turbine", "own_existing"
    return dict(zip(keywords, map(list, zip(*parts, strict=True)), strict=False))


def type_names(
    found: LayoutFile, types: Sequence[Turbine], *, is_strict: bool = False
) -> list[str] | None:
    """Each turbine's declared type, or ``None`` if the file says nothing that bears on those.

    A file that names none of them may use its column for something else, unless ``is_strict``.
    """
    known = {each.name.casefold(): each.name for each in types}
    said = [each.strip().casefold() for each in found.types or ()]
    if all(each in _ANY_TURBINE and each not in known for each in said):
        said = []
    if not {*said} & {*known} and not (said and is_strict):
        if len(types) > 1 or len({*said}) > 1:
            warn(
                f"{found.source.file}: it names no declared type, so all are taken as "
                f"{types[0].name!r}."
            )
        return None
    if unknown := [
        name for name, each in zip(found.types or (), said, strict=True) if each not in known
    ]:
        raise ValueError(
            f"{found.source.file}: the type {unknown[0]!r} is not declared. The types are "
            f"{listed(known.values(), 40)}. Add it under [[turbines]]."
        )
    return [known[each] for each in said]


def _declared_types(inputs: Inputs, entry: Existing) -> list[Turbine]:
    """Those that its turbines may have."""
    ours = inputs.turbines[0]
    if isinstance(entry.turbine, str):
        if named := [
            each for each in inputs.turbines if each.name.casefold() == entry.turbine.casefold()
        ]:
            return named
        raise ValueError(
            f"The turbine type {entry.turbine!r} is not declared. The types are "
            f"{listed((each.name for each in inputs.turbines), 40)}."
        )
    own, kind = inputs.type, entry.turbine or TurbineType()
    file = kind.file or (entry.file if _names_its_turbine(Path(entry.file)) else None)
    if file is None:
        if set(kind.model_dump(exclude_defaults=True)) - {"hub_height", "name", "sound"}:
            raise ValueError(
                "--existing-diameter needs --existing-turbine, as any key but hub_height and sound "
                "needs a file."
            )
        if kind.hub_height is None and kind.sound is None:
            return list(inputs.turbines)
        hub = kind.hub_height or ours.hub_height
        return [
            inputs.as_declared(replace(ours, hub_height=hub, source=Source(ours.source.file)), kind)
        ]
    kind = kind.model_copy(
        update={"file": file, "air_density": kind.air_density or own.air_density}
    )
    # A table may leave open what the user has already said of the new turbine.
    while True:
        try:
            return inputs.read_types("[existing.turbine]", kind)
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
    document = read_windio(path)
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
