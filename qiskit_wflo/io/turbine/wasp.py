"""WAsP's turbine files (``.wtg``)."""

from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from ..._source import Unsettled
from ...wind import Turbine
from ...wind.turbine import STANDARD_DENSITY
from ..text.numbers import parse_number
from ..text.sources import Reading
from .curves import generic_thrust, without_own_use
from .modes import Mode

_MAX_BYTES = 20_000_000
_LONGEST_NAME = 40


def read_wtg(
    read: Reading, *, air_density: float | None, table: int | None
) -> Turbine | list[Mode]:
    """Read the performance table for the nearest air density, or the one with a given number."""
    try:
        root = ElementTree.fromstring(read.text(limit=_MAX_BYTES).strip())
    except DefusedXmlException:
        raise ValueError("XML entities are not allowed in a .wtg file.") from None
    except ParseError as error:
        raise ValueError(f"the XML is malformed: {error}.") from None
    chosen = _choose(read, _children(root, "PerformanceTable"), air_density, table)
    if isinstance(chosen, list):
        return chosen
    points = _children(chosen, "DataPoint")
    speeds, power, thrust = (
        np.array([_number(point, name, default) for point in points])
        for name, default in (
            ("WindSpeed", None),
            ("PowerOutput", None),
            ("ThrustCoEfficient", 0.0),
        )
    )
    order = np.argsort(speeds, kind="stable")
    speeds, power, thrust = speeds[order], power[order], thrust[order]
    for strategy in _children(chosen, "StartStopStrategy")[: len(points) > 1]:
        limits = _number(strategy, "LowSpeedCutIn", 0), _number(strategy, "HighSpeedCutOut", np.inf)
        running = np.unique(np.clip(speeds, *limits))
        speeds, power, thrust = (
            running,
            np.interp(running, speeds, power),
            np.interp(running, speeds, thrust),
        )
    heights = [(each.text or "").strip() for each in _children(root, "Height")]
    diameter, curve = _number(root, "RotorDiameter"), (speeds, without_own_use(read, power))
    density = _number(chosen, "AirDensity", STANDARD_DENSITY) or STANDARD_DENSITY
    return Turbine(
        diameter,
        thrust_curve=(speeds, thrust)
        if thrust.any() or not power.any()
        else generic_thrust(read, curve, diameter),
        power_curve=curve,
        air_density=None if density == STANDARD_DENSITY else density,
        idle_thrust=_number(chosen, "StationaryThrustCoEfficient", 0.0),
        hub_height=parse_number(heights[0], None) or None if heights and heights[0] else None,
        name=root.get("Description") or read.path.stem,
    )


def _choose(
    read: Reading, tables: list[Element], density: float | None, number: int | None
) -> Element | list[Mode]:
    if not tables:
        raise ValueError("there is no PerformanceTable.")
    if number is not None:
        if not 1 <= number <= len(tables):
            raise ValueError(f"table= (--table) must be from 1 to {len(tables)}, not {number}.")
        return tables[number - 1]
    if len(tables) == 1 and density is None:
        return tables[0]
    densities = np.array([_number(each, "AirDensity") for each in tables])
    nearest = (
        STANDARD_DENSITY if density is None else densities[np.argmin(np.abs(densities - density))]
    )
    matches = np.flatnonzero(np.isclose(densities, nearest))
    if not len(matches):
        listed = ", ".join(f"{value:g}" for value in np.unique(densities))
        raise Unsettled(
            f"choose one of the air densities {listed} with air_density= (--air-density).",
            air_density=float(densities[0]),
        )
    if len(matches) > 1:
        comments = [
            " ".join(
                " ".join(each.text or "" for each in _children(tables[at], "Comments")).split()
            )
            for at in matches
        ]
        are_names = (
            len({*comments} - {""}) == len(matches) and max(map(len, comments)) <= _LONGEST_NAME
        )
        modes = [
            Mode(text if are_names else f"table {at + 1}", {"table": int(at) + 1})
            for at, text in zip(matches, comments, strict=True)
        ]
        return modes
    if density is None:
        read.note(
            "chosen-density",
            f"of {len(tables)} tables, that for the standard air density of {STANDARD_DENSITY} is "
            "used. Choose another with air_density= (--air-density).",
        )
    return tables[matches[0]]


def _children(parent: Element, name: str) -> list[Element]:
    return [each for each in parent.iter() if each.tag.split("}")[-1].lower() == name.lower()]


def _number(element: Element, name: str, default: float | None = None) -> float:
    text = {key.lower(): value for key, value in element.attrib.items()}.get(name.lower())
    if text is None:
        if default is None:
            raise ValueError(f"<{element.tag}> has no {name}.")
        return default
    try:
        return parse_number(text.strip().replace(",", "."), ".")
    except ValueError as error:
        raise ValueError(f"<{element.tag}> {name}: {error}.") from None
