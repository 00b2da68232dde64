"""From the command line's options to existing turbines, costs, depth and substations."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._source import Source
from ...land.systems import in_degrees, is_geographic, system_name
from ...wind import Turbine
from .. import LayoutFile, read_costs, read_depth, read_layout, read_turbine
from ..text.formats import YAML_TYPES, file_type
from ..text.numbers import is_number, parse_number
from ..text.sources import NeedsDiameter, NeedsPowerUnit
from ..text.yaml_files import optional, read_yaml

_OPEN_QUESTIONS: dict[type, str] = {NeedsDiameter: "diameter", NeedsPowerUnit: "power_unit"}
warn = logging.getLogger("qiskit_wflo").warning


def land_options(reading: Any) -> dict[str, Any]:
    """The keywords of every reader of coordinates."""
    return {"crs": reading.crs, "geographic": reading.geographic, "decimal": reading.decimal}


def site_keywords(
    site: Any, reading: Any, ours: Turbine, substations: LayoutFile | None = None
) -> dict[str, Any]:
    """The keywords of a farm, for the options that were given. ``substations`` are a layout's."""
    existing = [read_layout(path, **land_options(reading)) for path in site.existing or ()]
    theirs = _existing_type(site, reading, ours)
    for each in existing:
        compare_types(each, theirs or ours, "--existing-turbine and --existing-hub-height")
    costs = site.costs and read_costs(site.costs)
    keywords = {
        "existing": existing,
        "existing_turbine": theirs,
        "own_existing": site.own_existing,
        "costs": costs,
        "depth": site.depth and read_depth(site.depth, **land_options(reading)),
        "substation": _substations(site.substation, reading)
        or (costs and costs.cables and substations),
        "objective": site.objective and str(site.objective),
    }
    return {name: value for name, value in keywords.items() if value}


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


def _existing_type(site: Any, reading: Any, ours: Turbine) -> Turbine | None:
    path = site.existing_turbine or next(filter(_names_its_turbine, site.existing or ()), None)
    sizes = {"diameter": site.existing_diameter, "hub_height": site.existing_hub_height}
    if path is None:
        if site.existing_diameter is not None:
            raise ValueError("--existing-diameter needs --existing-turbine.")
        if site.existing_hub_height is None:
            return None
        return replace(ours, hub_height=site.existing_hub_height, source=Source(ours.source.file))
    options: dict[str, Any] = sizes | {
        "air_density": reading.air_density,
        "decimal": reading.decimal,
    }
    # A table may leave open what the user has already said of the new turbine.
    for _ in range(2):
        try:
            return read_turbine(path, **options)
        except ValueError as error:
            name = _OPEN_QUESTIONS.get(type(error.__cause__), "")
            if not name or options.get(name) or not getattr(reading, name):
                raise ValueError(
                    str(error).replace("diameter= (--diameter)", "--existing-diameter")
                ) from None
            options[name] = getattr(reading, name)
            remedy = " Give its own with --existing-diameter." * (name == "diameter")
            warn(f"{path.name}: its {name.replace('_', ' ')} is taken as {options[name]}.{remedy}")
    return read_turbine(path, **options)


def _names_its_turbine(path: Path) -> bool:
    if file_type(path) not in YAML_TYPES:
        return False
    document = read_yaml(path)
    farm = optional(document, "wind_farm") or document
    return any(optional(farm, key) for key in ("turbines", "turbine", "turbine_types"))


def _substations(given: list[str] | None, reading: Any) -> Any:
    """Bare rows are in the boundary's system, but metres are in that of any ``--crs``."""
    rows = []
    for text in given or ():
        try:
            x, y = (parse_number(cell, ".") for cell in re.split(r"[\s,;]+", text.strip(" ()")))
        except ValueError:
            raise ValueError(
                f"--substation takes X,Y, as in 497620,5730622, not {text!r}."
            ) from None
        rows.append([x, y])
    crs = reading.crs and system_name(reading.crs)
    if rows and crs and not is_geographic(crs) and np.abs(rows).max() > 360:
        return LayoutFile(np.array(rows), in_degrees(np.array(rows), crs), crs)
    return rows
