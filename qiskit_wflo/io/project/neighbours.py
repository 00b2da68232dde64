"""The turbines that already stand, and the substations, as a farm takes them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._source import Source
from ...land.points import LayoutFile
from ...land.systems import in_degrees, is_geographic, system_name
from ...wind import Turbine
from ..land.windio_farms import read_windio
from ..plant.farms import by_type
from ..text.formats import YAML_TYPES, file_type
from ..text.numbers import is_number, parse_number
from ..text.sources import listed, reading
from ..text.yaml_files import optional
from .inputs import Inputs
from .schema import Existing, TurbineType

_ANY_TURBINE = {"", "turbine", "wind turbine", "wtg", "wt", "wea", "generator"}


def existing_keywords(inputs: Inputs) -> dict[str, Any]:
    """A farm's keywords for the turbines that already stand. A file of several types is split."""
    parts, read = [], dict[str, list[Turbine]]()
    for entry, found in zip(inputs.keys.existing, inputs.existing, strict=True):
        key = repr((entry.turbine, _names_its_turbine(Path(entry.file)) and entry.file))
        types = read[key] = read.get(key) or _declared_types(inputs, entry)
        if entry.turbine is not None and not types[1:]:
            names, found = None, _noting_overruled_types(found, types[0], inputs.turbines)
        else:
            names = type_names(found, types)
        parts += [(*each, entry.own) for each in by_type(found, names, types)]
        compare_types(found, types[0], "--existing-turbine and --existing-hub-height")
    parts += [(*each, False) for each in inputs.plant.neighbours] if inputs.plant else []
    keywords = "existing", "existing_turbine", "own_existing"
    return dict(zip(keywords, map(list, zip(*parts, strict=True)), strict=False))


def _noting_overruled_types(
    found: LayoutFile, used: Turbine, offered: Sequence[Turbine]
) -> LayoutFile:
    known = {each.name.casefold() for each in offered} - {used.name.casefold()}
    if overruled := [name for name in dict.fromkeys(found.types or ()) if name.casefold() in known]:
        source = found.source.warned(
            "overruled-type",
            f"its types {listed(overruled)} disagree with the project's turbine, {used.name!r}, "
            "which is used for all. To use the file's types, leave out turbine.",
        )
        return replace(found, source=source)
    return found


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
            found.source.warned(
                "assumed-type", f"it names no declared type, so all are taken as {types[0].name!r}."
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
    defaults = {"diameter": own.diameter, "power": (own.units or {}).get("power")}
    return inputs.read_types("[existing.turbine]", kind, defaults=defaults)


def compare_types(found: LayoutFile, turbine: Turbine, remedy: str) -> None:
    """A layout's file may say which rotor and hub its turbines have."""
    for column, text in found.source.facts.get("turbine", {}).items():
        for word, used in (("diam", turbine.diameter), ("hub", turbine.hub_height)):
            if used and word in column.lower() and is_number(text):
                stated = parse_number(text.replace(",", "."), ".")
                if abs(stated / used - 1) > 0.01:
                    found.source.warned(
                        "other-turbine",
                        f"its {column!r} is {text}, but the turbine's is "
                        f"{used:g} m, which is used. Check {remedy}.",
                    )


def _names_its_turbine(path: Path) -> bool:
    if file_type(path) not in YAML_TYPES:
        return False
    with reading(path) as read:
        document = read_windio(read)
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
