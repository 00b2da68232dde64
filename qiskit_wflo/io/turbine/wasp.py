"""Reading WAsP's turbine files (``.wtg``), which are XML."""

from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from ..._arrays import Floats
from ..._source import AmbiguousInputError
from ...wind import Turbine
from ...wind.turbine import STANDARD_DENSITY
from ..text.context import ReadContext
from ..text.numbers import parse_number
from .curves import generic_thrust_curve, zero_idle_consumption
from .modes import ModeChoice

_MAX_BYTES = 20_000_000
# A longer comment on a performance table is not used as the name of its mode.
_MAX_NAME_LENGTH = 40


def read_wtg(
    context: ReadContext, *, air_density: float | None, table_number: int | None
) -> Turbine | list[ModeChoice]:
    """Read the performance table with a number from 1, or else that for the nearest air density.

    If several tables are for that density, they are modes, and a list of them is returned.
    """
    try:
        root = ElementTree.fromstring(context.read_text(limit=_MAX_BYTES).strip())
    except DefusedXmlException:
        raise ValueError("XML entities are not allowed in a .wtg file.") from None
    except ParseError as error:
        raise ValueError(f"the XML is malformed: {error}.") from None
    table = _choose_table(context, _find_all(root, "PerformanceTable"), air_density, table_number)
    if isinstance(table, list):
        return table
    speeds, watts, thrust = _read_data_points(table)
    diameter = _attribute(root, "RotorDiameter")
    power_curve = speeds, zero_idle_consumption(context, watts)
    density = _attribute(table, "AirDensity", STANDARD_DENSITY) or STANDARD_DENSITY
    thrust_curve = speeds, thrust
    if watts.any() and not thrust.any():
        thrust_curve = generic_thrust_curve(context, power_curve, diameter)
    return Turbine(
        diameter,
        thrust_curve=thrust_curve,
        power_curve=power_curve,
        air_density=None if density == STANDARD_DENSITY else density,
        idle_thrust=_attribute(table, "StationaryThrustCoEfficient", 0.0),
        hub_height=_first_hub_height(root),
        name=root.get("Description") or context.path.stem,
    )


def _read_data_points(table: Element) -> tuple[Floats, Floats, Floats]:
    """Return rising speeds from cut-in to cut-out, with the power in watts and C_T at each."""
    points = _find_all(table, "DataPoint")
    speeds = np.array([_attribute(point, "WindSpeed") for point in points])
    watts = np.array([_attribute(point, "PowerOutput") for point in points])
    thrust = np.array([_attribute(point, "ThrustCoEfficient", 0.0) for point in points])
    order = np.argsort(speeds, kind="stable")
    speeds = speeds[order]
    watts = watts[order]
    thrust = thrust[order]
    strategies = _find_all(table, "StartStopStrategy")
    if not strategies or len(points) < 2:
        return speeds, watts, thrust
    cut_in = _attribute(strategies[0], "LowSpeedCutIn", 0)
    cut_out = _attribute(strategies[0], "HighSpeedCutOut", np.inf)
    running = np.unique(np.clip(speeds, cut_in, cut_out))
    return running, np.interp(running, speeds, watts), np.interp(running, speeds, thrust)


def _first_hub_height(root: Element) -> float | None:
    heights = _find_all(root, "Height")
    text = (heights[0].text or "").strip() if heights else ""
    if not text:
        return None
    return parse_number(text, None) or None


def _choose_table(
    context: ReadContext, tables: list[Element], air_density: float | None, number: int | None
) -> Element | list[ModeChoice]:
    if not tables:
        raise ValueError("there is no PerformanceTable.")
    if number is not None:
        if not 1 <= number <= len(tables):
            raise ValueError(f"table= must be from 1 to {len(tables)}, not {number}.")
        return tables[number - 1]
    if len(tables) == 1 and air_density is None:
        return tables[0]
    densities = np.array([_attribute(table, "AirDensity") for table in tables])
    target = STANDARD_DENSITY
    if air_density is not None:
        target = densities[np.argmin(np.abs(densities - air_density))]
    matches = np.flatnonzero(np.isclose(densities, target)).tolist()
    if not matches:
        choices = ", ".join(f"{density:g}" for density in np.unique(densities))
        raise AmbiguousInputError(
            f"choose one of the air densities {choices} with air_density=.",
            air_density=float(densities[0]),
        )
    if len(matches) > 1:
        return _list_modes(tables, matches)
    if air_density is None:
        context.warn(
            "chosen-density",
            f"of its {len(tables)} tables, the one for the standard air density of "
            f"{STANDARD_DENSITY} kg/m³ is used. Choose another with air_density=.",
        )
    return tables[matches[0]]


def _list_modes(tables: list[Element], indices: list[int]) -> list[ModeChoice]:
    """Name some tables by their comments if those are short and distinct, or else by number."""
    comments = []
    for index in indices:
        text = " ".join(element.text or "" for element in _find_all(tables[index], "Comments"))
        comments.append(" ".join(text.split()))
    are_distinct = len(set(comments) - {""}) == len(indices)
    are_names = are_distinct and max(map(len, comments)) <= _MAX_NAME_LENGTH
    return [
        ModeChoice(comment if are_names else f"table {index + 1}", {"table": index + 1})
        for index, comment in zip(indices, comments, strict=True)
    ]


def _find_all(parent: Element, tag: str) -> list[Element]:
    """Return the descendants with a tag, ignoring case and namespaces."""
    return [
        element for element in parent.iter() if element.tag.split("}")[-1].lower() == tag.lower()
    ]


def _attribute(element: Element, name: str, default: float | None = None) -> float:
    """Return an attribute as a number, ignoring case. With no default, it is required."""
    text = {key.lower(): value for key, value in element.attrib.items()}.get(name.lower())
    if text is None:
        if default is None:
            raise ValueError(f"<{element.tag}> has no {name}.")
        return default
    try:
        return parse_number(text.strip().replace(",", "."), ".")
    except ValueError as error:
        raise ValueError(f"<{element.tag}> {name}: {error}.") from None
