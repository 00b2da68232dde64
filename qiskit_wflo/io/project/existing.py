"""Converting a project's existing turbines and substations to the arguments of a farm."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._source import Source
from ...land.crs import in_degrees, is_geographic, system_name
from ...land.points import LayoutFile
from ...wind import Turbine
from ..land.windio_farms import read_windio
from ..plant.farm_selection import split_by_type
from ..text.context import format_list, open_input
from ..text.formats import YAML_SUFFIXES, file_suffix
from ..text.numbers import is_number, parse_number
from ..text.yaml_files import get_optional
from .inputs import ProjectInputs
from .schema import ExistingKeys, TurbineKeys

# In a column of types, these only say that a row is a turbine, and name no type.
_GENERIC_TYPE_NAMES = {"", "turbine", "wind turbine", "wtg", "wt", "wea", "generator"}


def existing_options(inputs: ProjectInputs) -> dict[str, Any]:
    """Return a farm's ``existing``, ``existing_turbine`` and ``own_existing``, if it has any.

    They are parallel lists, in which a file with several types has one entry for each type.
    """
    parts = []
    # Tables that declare the same turbine share it, so that its file is read only once.
    types_by_declaration: dict[str, list[Turbine]] = {}
    for entry, layout in zip(inputs.keys.existing, inputs.existing, strict=True):
        declaration = repr((entry.turbine, _describes_its_turbine(Path(entry.file)) and entry.file))
        types = types_by_declaration.get(declaration) or _existing_types(inputs, entry)
        types_by_declaration[declaration] = types
        if entry.turbine is not None and len(types) <= 1:
            type_names = None
            layout = _warn_of_overruled_types(layout, types[0], inputs.turbines)
        else:
            type_names = match_type_names(layout, types)
        for part, turbine in split_by_type(layout, type_names, types):
            parts.append((part, turbine, entry.own))
        warn_of_other_turbine(layout, types[0], "the file and hub_height under [existing.turbine]")
    if inputs.plant:
        parts += [(part, turbine, False) for part, turbine in inputs.plant.neighbours]
    if not parts:
        return {}
    layouts, turbines, are_own = map(list, zip(*parts, strict=True))
    return {"existing": layouts, "existing_turbine": turbines, "own_existing": are_own}


def _warn_of_overruled_types(
    layout: LayoutFile, used: Turbine, project_types: Sequence[Turbine]
) -> LayoutFile:
    """Add a warning to a layout if it names types of the project other than the one used."""
    other_names = {turbine.name.casefold() for turbine in project_types} - {used.name.casefold()}
    overruled = [
        name for name in dict.fromkeys(layout.types or ()) if name.casefold() in other_names
    ]
    if not overruled:
        return layout
    source = layout.source.with_warning(
        "overruled-type",
        f"its types {format_list(overruled)} disagree with the project's turbine, {used.name!r}, "
        "which is used for all. To use the file's types, leave out the key turbine.",
    )
    return replace(layout, source=source)


def match_type_names(
    layout: LayoutFile, types: Sequence[Turbine], *, is_strict: bool = False
) -> list[str] | None:
    """Return the name among ``types`` for each turbine, or ``None`` if the layout names none.

    A layout that names none of the types may use its column for something else. That is an error
    only if ``is_strict`` is set.
    """
    name_by_key = {turbine.name.casefold(): turbine.name for turbine in types}
    keys = [name.strip().casefold() for name in layout.types or ()]
    if all(key in _GENERIC_TYPE_NAMES and key not in name_by_key for key in keys):
        keys = []
    names_a_type = any(key in name_by_key for key in keys)
    if not names_a_type and not (keys and is_strict):
        if len(types) > 1 or len(set(keys)) > 1:
            layout.source.with_warning(
                "assumed-type", f"it names no declared type, so all are taken as {types[0].name!r}."
            )
        return None
    for name, key in zip(layout.types or (), keys, strict=True):
        if key not in name_by_key:
            raise ValueError(
                f"{layout.source.file}: the type {name!r} is not declared. The types are "
                f"{format_list(name_by_key.values(), 40)}. Add it under [[turbines]]."
            )
    return [name_by_key[key] for key in keys]


def _existing_types(inputs: ProjectInputs, entry: ExistingKeys) -> list[Turbine]:
    """Return the types that the turbines of one ``[[existing]]`` table may have."""
    if isinstance(entry.turbine, str):
        return _types_named(entry.turbine, inputs.turbines)
    turbine_keys = entry.turbine or TurbineKeys()
    file = turbine_keys.file or (entry.file if _describes_its_turbine(Path(entry.file)) else None)
    if file is None:
        return _variants_of_new_turbine(inputs, turbine_keys)
    new_keys = inputs.first_turbine_keys
    air_density = turbine_keys.air_density or new_keys.air_density
    turbine_keys = turbine_keys.model_copy(update={"file": file, "air_density": air_density})
    # A table of curves may leave out what the user has already said about the new turbine.
    defaults = {"diameter": new_keys.diameter, "power": (new_keys.units or {}).get("power")}
    return inputs.read_turbine_types("[existing.turbine]", turbine_keys, defaults=defaults)


def _types_named(name: str, types: Sequence[Turbine]) -> list[Turbine]:
    matches = [turbine for turbine in types if turbine.name.casefold() == name.casefold()]
    if not matches:
        raise ValueError(
            f"The turbine type {name!r} is not declared. The types are "
            f"{format_list((turbine.name for turbine in types), 40)}."
        )
    return matches


def _variants_of_new_turbine(inputs: ProjectInputs, keys: TurbineKeys) -> list[Turbine]:
    """Return the project's own types, or its first type with another hub height or sound power."""
    if set(keys.model_dump(exclude_defaults=True)) - {"hub_height", "name", "sound"}:
        raise ValueError(
            "The existing turbines' type needs a file of its own, if it has a diameter or any "
            "other key than name, hub_height and sound."
        )
    if keys.hub_height is None and keys.sound is None:
        return list(inputs.turbines)
    base = inputs.turbines[0]
    hub_height = keys.hub_height or base.hub_height
    variant = replace(base, hub_height=hub_height, source=Source(base.source.file))
    return [inputs.apply_turbine_keys(variant, keys)]


def warn_of_other_turbine(layout: LayoutFile, turbine: Turbine, settings: str) -> None:
    """Warn if a layout's columns state a diameter or a hub height over 1% from the turbine's.

    ``settings`` names what the user should check.
    """
    for column, text in layout.source.facts.get("turbine", {}).items():
        for word, used in (("diam", turbine.diameter), ("hub", turbine.hub_height)):
            if used and word in column.lower() and is_number(text):
                stated = parse_number(text.replace(",", "."), ".")
                if abs(stated / used - 1) > 0.01:
                    layout.source.with_warning(
                        "other-turbine",
                        f"its {column!r} is {text}, but the turbine's is "
                        f"{used:g} m, which is used. Check {settings}.",
                    )


def _describes_its_turbine(path: Path) -> bool:
    """Return whether a layout's file is a windIO farm that includes its turbines' types."""
    if file_suffix(path) not in YAML_SUFFIXES:
        return False
    with open_input(path) as context:
        document = read_windio(context)
    farm = get_optional(document, "wind_farm") or document
    return any(get_optional(farm, key) for key in ("turbines", "turbine", "turbine_types"))


def substation_option(inputs: ProjectInputs) -> Any:
    """Return the project's substations, or else, if cables are costed, those of a scored layout.

    The project's rows are in the boundary's system, except that metres are in any projected
    ``crs``. If there are no substations, the result is false.
    """
    rows = inputs.keys.substations
    crs = inputs.crs and system_name(inputs.crs)
    if rows and crs and not is_geographic(crs) and np.abs(rows).max() > 360:
        return LayoutFile(np.array(rows), in_degrees(np.array(rows), crs), crs)
    if rows:
        return rows
    if inputs.costs and inputs.costs.cables and inputs.scored_layout:
        return inputs.scored_layout.substations
    return None
