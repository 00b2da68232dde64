"""The input summary in words, for the terminal and the HTML report."""

from collections.abc import Callable
from typing import Any

from ..._source import UnusedParts
from ..text.context import describe_unused
from ..wind.series import format_duration

_OBJECTIVE_NAMES = {
    "energy": "annual energy production (AEP)",
    "npv": "net present value",
    "lcoe": "levelized cost of energy",
}
# For each kind of zone other than a setback or a rule's, its name in the summary.
_ZONE_NAMES = {
    "excluded": "The excluded ground",
    "avoided": "The avoided ground",
    "no data": "The ground with no data",
}


def input_summary_lines(inputs: dict[str, Any], wake: str) -> dict[str, list[str]]:
    """Return the lines of the input summary, by their headings.

    ``inputs`` is a farm's ``inputs``, and ``wake`` describes its wake model.
    """
    formatters: dict[str, Callable[[Any], list[str]]] = {
        "wind": _describe_wind,
        "turbines": lambda turbines: list(map(_describe_turbine, turbines)),
        "land": _describe_land,
        "sound": lambda sounds: [line for sound in sounds for line in _describe_sound(sound)],
        "existing": _describe_existing,
        "costs": _describe_costs,
        "depth": _describe_depth,
        "rules": list,
        "tolerance": lambda metres: [
            f"Every rule must still hold if each turbine is built {metres:g} m off."
        ],
        "losses": _describe_losses,
    }
    sections = {}
    for key, describe in formatters.items():
        if inputs[key]:
            is_single_turbine = key == "turbines" and len(inputs[key]) == 1
            sections["Turbine" if is_single_turbine else key.capitalize()] = describe(inputs[key])
    if inputs["turbulence"]:
        wake += f", at an ambient turbulence intensity of {inputs['turbulence']:.3f}"
    sections["Wake model"] = [wake]
    if inputs["unused"]:
        sections["Unused"] = [describe_unused(UnusedParts(**record)) for record in inputs["unused"]]
    return sections


def _describe_wind(wind: dict[str, Any]) -> list[str]:
    point = "longitude {:g}, latitude {:g}".format(*wind["point"]) if "point" in wind else None
    origin = _join(wind["file"], wind.get("sheet"), wind.get("location"), point, _columns(wind))
    lines = [origin] if origin else []
    if wind["height"] is None:
        height = "The wind is taken to be at hub height"
    else:
        height = f"The wind is at {wind['height']:g} m"
    if "interpolated_between" in wind:
        height += ", interpolated between {:g} and {:g} m".format(*wind["interpolated_between"])
    if "raised_to" in wind:
        height += (
            f", and is brought to {wind['raised_to']:g} m with a shear exponent of "
            f"{wind['shear']:.3g}"
        )
    lines.append(f"{height}.")
    lines.append(
        f"The mean speed at the hub is {wind['mean_speed']:.2f} m/s, and the prevailing direction "
        f"is {wind['main_direction']:.0f}°."
    )
    if "mean_speeds" in wind:
        lowest, highest = wind["mean_speeds"]
        basis = f", based on {wind['points']:,} points" if "points" in wind else ""
        lines.append(
            f"The mean speed varies from {lowest:.2f} to {highest:.2f} m/s over the site{basis}."
        )
    if "readings" in wind:
        duration = "" if wind["days"] is None else f" over {format_duration(wind['days'])}"
        lines.append(
            f"The time series has {wind['readings']:,} readings{duration}, of which "
            f"{wind['share_left_out']:.1%} were left out."
        )
    return lines


def _describe_turbine(turbine: dict[str, Any]) -> str:
    def rating(key: str, template: str, unit: float = 1) -> str | None:
        return None if turbine[key] is None else template.format(turbine[key] / unit)

    return _join(
        turbine["name"],
        rating("rated_power", "rated {:.3g} MW", 1e6),
        rating("diameter", "rotor {:g} m"),
        rating("hub_height", "hub {:g} m") or "hub height not given",
        rating("cut_in", "cut-in {:.3g} m/s"),
        rating("cut_out", "cut-out {:.3g} m/s"),
        rating("air_density", "air density {:.4g} kg/m³"),
        rating("price", "price {:,.0f}"),
    )


def _describe_land(land: dict[str, Any]) -> list[str]:
    area = f"{land['area_km2']:,.2f} km²"
    if land["usable_km2"] < land["area_km2"] - 0.005:
        area += f", of which {land['usable_km2']:,.2f} km² can be used"
    north = f"true north at {land['true_north']:+g}°" if land["true_north"] else None
    lines = [_join(land["file"], land["coordinate_system"], north, area)]
    for zone in land["zones"]:
        share = zone["takes_km2"] / land["area_km2"]
        lines.append(f"{_name_zone(zone)} covers {zone['takes_km2']:,.2f} km² ({share:.1%}).")
    if land["rotor_inside"]:
        lines.append("The blades must stay inside the boundary and out of excluded ground.")
    return lines


def _name_zone(zone: dict[str, Any]) -> str:
    """Name a zone as the subject of a sentence, such as ``The setback of 500 m from roads.shp``."""
    kind = zone["kind"]
    if kind == "setback":
        qualifier = "up to " if zone["has_several_distances"] else ""
        name = f"The setback of {qualifier}{zone['distance'] or 0:g} m"
        return f"{name} from {zone['file']}" if zone["file"] else name
    name = _ZONE_NAMES.get(kind, f"The ground that the {kind} rule forbids")
    return f"{name} in {zone['file']}" if zone["file"] else name


def _describe_sound(sound: dict[str, Any]) -> list[str]:
    origin = _join(sound.get("file"), sound.get("mode"), sound.get("weighting", "A-weighted"))
    octaves = " ".join(f"{level:.1f}" if level > 0 else "-" for level in sound["octaves"])
    spectrum = "A generic spectrum" if sound["is_generic"] else "Its own spectrum"
    return [
        f"{sound['turbine']}: {sound['total']:.1f} dB(A) in total ({origin})",
        f"{spectrum} is used. Its octave bands from 63 to 8000 Hz are {octaves} dB(A).",
    ]


def _describe_existing(existing: dict[str, Any]) -> list[str]:
    verb = "counts" if existing["is_own"] else "does not count"
    lines = [
        _join(*existing["files"], f"{existing['count']} standing"),
        f"The wake loss that the new turbines cause them {verb} in the objective.",
    ]
    types = [_describe_turbine(turbine) for turbine in existing["turbines"]]
    return lines + (types or ["They are of the same type as the new turbines."])


def _describe_costs(costs: dict[str, Any]) -> list[str]:
    foundation = costs["foundation"]
    if isinstance(foundation, list):
        shallowest, first_price = foundation[0]
        deepest, last_price = foundation[-1]
        foundation_price = (
            f"from {first_price:,.0f} at a depth of {shallowest:g} m to {last_price:,.0f} at "
            f"{deepest:g} m"
        )
    else:
        foundation_price = f"{foundation:,.0f}"
    cable_prices = [
        f"{price:,g} per metre for up to {capacity:g} turbines"
        for capacity, price in costs["cables"]
    ]
    lines = [costs["file"]] if costs["file"] else []
    return [
        *lines,
        f"The objective is the {_OBJECTIVE_NAMES[costs['objective']]}.",
        f"Energy sells at {costs['price']:g} per MWh for {costs['years']:g} years, at a discount "
        f"rate of {100 * costs['discount_rate']:g}%.",
        f"A turbine costs {costs['turbine']:,.0f}, and its operation {costs['operation']:,.0f} a "
        "year.",
        f"A foundation costs {foundation_price}.",
        f"Cables cost {_join(*cable_prices)}." if cable_prices else "Cables are not counted.",
    ]


def _describe_depth(depth: dict[str, Any]) -> list[str]:
    sign = "given as negative elevations" if depth.get("is_elevation") else None
    origin = _join(depth["file"], _columns(depth), sign)
    lines = [origin] if origin else []
    if not depth["range"]:
        return [*lines, "No candidate position has a depth."]
    shallowest, deepest = depth["range"]
    return [*lines, f"The candidate positions are {shallowest:.1f} to {deepest:.1f} m deep."]


def _describe_losses(losses: dict[str, float]) -> list[str]:
    return [_join(*(f"{name} {100 * share:g}%" for name, share in losses.items()))]


def _columns(facts: dict[str, Any]) -> str | None:
    return "columns " + ", ".join(map(repr, facts["columns"])) if "columns" in facts else None


def _join(*parts: str | None) -> str:
    """Join the parts that are not empty with commas."""
    return ", ".join(part for part in parts if part)
