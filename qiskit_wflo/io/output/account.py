"""The account of a farm's inputs in words, for the terminal and the report."""

from typing import Any

from ..._source import Unused
from ..text.sources import unused_in_words
from ..wind.series import span

_OBJECTIVES = {"energy": "energy", "npv": "net present value", "lcoe": "cost of energy"}


def account_lines(inputs: dict[str, Any], wake: str) -> dict[str, list[str]]:
    """The lines under each heading."""
    words = {"wind": _wind, "turbines": lambda each: [*map(_turbine, each)], "land": _land}
    words |= {"sound": lambda each: [line for sound in each for line in _sound(sound)]}
    words |= {"existing": _existing, "costs": _costs, "depth": _depth, "rules": list}
    lines = {name.capitalize(): say(inputs[name]) for name, say in words.items() if inputs[name]}
    if len(inputs["turbines"]) == 1:
        lines = {name.replace("Turbines", "Turbine"): each for name, each in lines.items()}
    if inputs["losses"]:
        lines["Losses"] = [
            _joined(*(f"{name} {100 * each:g}%" for name, each in inputs["losses"].items()))
        ]
    turbulence = inputs["turbulence"] and f"in a turbulence of {inputs['turbulence']:.3f}"
    lines["Wake model"] = [_joined(wake, turbulence)]
    if inputs["unused"]:
        lines["Unused"] = [unused_in_words(Unused(**each)) for each in inputs["unused"]]
    return lines


def _sound(sound: dict[str, Any]) -> list[str]:
    origin = _joined(sound.get("file"), sound.get("mode"), sound.get("weighting", "A-weighted"))
    octaves = " ".join(f"{level:.1f}" if level > 0 else "-" for level in sound["octaves"])
    spectrum = "a generic spectrum" if sound["is_generic"] else "its own spectrum"
    return [
        f"{sound['turbine']}: {sound['total']:.1f} dB(A) in total ({origin})",
        f"{spectrum}, in octaves from 63 to 8000 Hz: {octaves}",
    ]


def _wind(wind: dict[str, Any]) -> list[str]:
    columns = "columns " + ", ".join(map(repr, wind["columns"])) if "columns" in wind else None
    height = "taken to be at the hub" if wind["height"] is None else f"at {wind['height']:g} m"
    if "interpolated_between" in wind:
        height += ", between {:g} and {:g} m".format(*wind["interpolated_between"])
    if "raised_to" in wind:
        height += f", brought to {wind['raised_to']:g} m by a shear of {wind['shear']:.3g}"
    point = "longitude {:g}, latitude {:g}".format(*wind["point"]) if "point" in wind else None
    lines = [
        _joined(wind["file"], wind.get("sheet"), wind.get("location"), point, columns),
        f"{height}: mean {wind['mean_speed']:.2f} m/s at the hub, "
        f"mostly from {wind['main_direction']:.0f}°",
    ]
    if "mean_speeds" in wind:
        known = f" by {wind['points']:,} points" if "points" in wind else ""
        lines.append(
            f"varies{known}: " + "{:.2f} to {:.2f} m/s on the site".format(*wind["mean_speeds"])
        )
    if "readings" in wind:
        length = "" if wind["days"] is None else f" over {span(wind['days'])}"
        lines.append(
            f"{wind['readings']:,} readings{length}, {wind['share_left_out']:.1%} left out"
        )
    return [line for line in lines if line]


def _turbine(turbine: dict[str, Any]) -> str:
    def given(name: str, text: str, unit: float = 1) -> str | None:
        return None if turbine[name] is None else text.format(turbine[name] / unit)

    return _joined(
        turbine["name"],
        given("rated_power", "rated {:.3g} MW", 1e6),
        given("diameter", "rotor {:g} m"),
        given("hub_height", "hub {:g} m") or "hub height not given",
        given("cut_in", "cut-in {:.3g} m/s"),
        given("cut_out", "cut-out {:.3g} m/s"),
        given("air_density", "air density {:.4g} kg/m³"),
        given("price", "price {:,.0f}"),
    )


def _land(land: dict[str, Any]) -> list[str]:
    area = f"{land['area_km2']:,.2f} km²"
    if land["usable_km2"] < land["area_km2"] - 0.005:
        area += f", of which {land['usable_km2']:,.2f} can be used"
    turn = f"true north at {land['true_north']:+g}°" if land["true_north"] else None
    lines = [_joined(land["file"], land["coordinate_system"], turn, area)]
    for zone in land["zones"]:
        kind = f"{zone['distance'] or 0:g} m from" if zone["kind"] == "setback" else zone["kind"]
        if zone["has_several_distances"]:
            kind = f"up to {kind}"
        kind += {"no data": " in", "slope": " rules out", "depth": " rules out"}.get(
            zone["kind"], ""
        )
        share = zone["takes_km2"] / land["area_km2"]
        lines.append(
            f"{kind} {zone['file'] or 'ground'}: {zone['takes_km2']:,.2f} km² ({share:.1%})"
        )
    return lines


def _existing(existing: dict[str, Any]) -> list[str]:
    whose = "whose loss is ours" if existing["is_own"] else "whose loss is not ours"
    kinds = [*map(_turbine, existing["turbines"])] or ["of the same type as the new ones"]
    return [_joined(*existing["files"], f"{existing['count']} standing", whose), *kinds]


def _costs(costs: dict[str, Any]) -> list[str]:
    foundation = costs["foundation"]
    if isinstance(foundation, list):
        (shallow, least), *_, (deep, most) = foundation
        foundation = f"{least:,.0f} at {shallow:g} m to {most:,.0f} at {deep:g} m"
    else:
        foundation = f"{foundation:,.0f}"
    cables = _joined(*(f"{price:,g} a metre for up to {most:g}" for most, price in costs["cables"]))
    terms = f"{costs['price']:g} a MWh for {costs['years']:g} years"
    terms += f" at {100 * costs['discount_rate']:g}%"
    return [
        _joined(costs["file"], terms, f"objective: {_OBJECTIVES[costs['objective']]}"),
        f"turbine {costs['turbine']:,.0f}, operation {costs['operation']:,.0f} a year",
        f"foundation {foundation}",
        f"cables {cables or 'not counted'}",
    ]


def _depth(depth: dict[str, Any]) -> list[str]:
    columns = "columns " + ", ".join(map(repr, depth["columns"])) if "columns" in depth else None
    sign = "given as negative elevations" if depth.get("is_elevation") else None
    found = (
        "{:.1f} to {:.1f} m on the site".format(*depth["range"]) if depth["range"] else "none here"
    )
    return [_joined(depth["file"], columns, sign, found)]


def _joined(*parts: str | None) -> str:
    return ", ".join(part for part in parts if part)
