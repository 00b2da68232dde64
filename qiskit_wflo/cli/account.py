"""Printing what was read, before anything is done with it."""

from typing import Any

from ..farm.wind_farm import WindFarmLayout
from ..io.wind.series import span
from .terminal import say, show_notes


def describe(farm: WindFarmLayout) -> None:
    """Print what is about to be solved, defaults included."""
    spacing = f", at least {farm.spacing:g} m apart" if farm.spacing else ""
    say(f"{farm.name}: {farm.count} turbines on {len(farm.sites)} candidate sites{spacing}")
    print_account(farm.inputs, f"{farm.wake}, on {len(set(farm.rose.directions))} wind directions")
    for note in farm.notes:
        say(f"Note: {note}")


def print_account(inputs: dict[str, Any], wake: str) -> None:
    """A line each for the wind, the turbine, the land and the wakes, and then the warnings."""
    say(f"Wind:       {_wind(inputs['wind'])}")
    say(f"Turbine:    {_turbine(inputs['turbine'])}")
    if land := inputs["land"]:
        first, *others = _land(land)
        say("\n            ".join([f"Land:       {first}", *others]))
    say(f"Wake model: {wake}")
    show_notes()


def _wind(wind: dict[str, Any]) -> str:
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
    if "readings" in wind:
        length = "" if wind["days"] is None else f" over {span(wind['days'])}"
        lines.append(
            f"{wind['readings']:,} readings{length}, {wind['share_left_out']:.1%} left out"
        )
    return "\n            ".join(filter(None, lines))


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
    )


def _land(land: dict[str, Any]) -> list[str]:
    area = f"{land['area_km2']:,.2f} km²"
    if land["usable_km2"] < land["area_km2"] - 0.005:
        area += f", of which {land['usable_km2']:,.2f} can be used"
    turn = f"true north at {land['true_north']:+g}°" if land["true_north"] else None
    lines = [_joined(land["file"], land["coordinate_system"], turn, area)]
    for zone in land["zones"]:
        kind = f"{zone['distance'] or 0:g} m from" if zone["kind"] == "setback" else zone["kind"]
        share = zone["takes_km2"] / land["area_km2"]
        lines.append(
            f"{kind} {zone['file'] or 'ground'}: {zone['takes_km2']:,.2f} km² ({share:.1%})"
        )
    return lines


def _joined(*parts: str | None) -> str:
    return ", ".join(part for part in parts if part)
