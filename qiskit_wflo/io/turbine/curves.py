"""Making a file's curves whole: power from C_p, thrust from power, and the stated limits."""

from dataclasses import replace

import numpy as np

from ..._arrays import Floats
from ...wind import Turbine
from ...wind.turbine import STANDARD_DENSITY, Curve, sorted_curve
from ..text.sources import Reading

# What modern rotors have below rated power, and the share of their power that reaches the grid.
_USUAL_THRUST, _EFFICIENCY = 0.8, 0.92


def wind_power(speeds: Floats, diameter: float, density: float | None = None) -> Floats:
    """The power of the wind through a rotor, in watts."""
    return (density or STANDARD_DENSITY) / 2 * np.pi * (diameter / 2) ** 2 * speeds**3


def peak_cp(curve: Curve, diameter: float) -> float:
    """The highest power coefficient at the speeds where rotors do best."""
    speeds = np.arange(6.0, 12.0)
    return float((np.interp(speeds, *curve) / wind_power(speeds, diameter)).max())


def power_from_cp(cp_curve: Curve, diameter: float, density: float | None) -> Curve:
    """A power curve on steps of 0.02 m/s, since it is C_p that is piecewise linear."""
    given, cp = sorted_curve(cp_curve, "power coefficient")
    speeds = np.union1d(given, np.arange(given[0], min(given[-1], 50), 0.02))
    return speeds, np.interp(speeds, given, cp) * wind_power(speeds, diameter, density)


def generic_thrust(read: Reading, power_curve: Curve, diameter: float) -> Curve:
    """0.8 up to the best power coefficient, and from there what momentum theory gives."""
    read.note(
        "generic-thrust",
        "it has no thrust coefficient, so a generic one is worked out from the power curve. "
        "Wake losses may be off by a fifth of their size: add a column or curve of Ct.",
    )
    given, watts = sorted_curve(power_curve, "power")
    speeds = np.union1d(given, np.arange(given[0], min(given[-1], 50), 0.5))
    power = np.interp(speeds, given, watts)
    cp = power / _EFFICIENCY / np.maximum(wind_power(speeds, diameter), 1)
    induction = np.linspace(0, 1 / 3, 200)
    needed = np.interp(cp, 4 * induction * (1 - induction) ** 2, 4 * induction * (1 - induction))
    best = int(np.argmax(cp))
    thrust = np.where(speeds <= speeds[best], 1, needed / max(needed[best], 1e-9)) * _USUAL_THRUST
    running = np.flatnonzero(power)
    is_running = (speeds >= speeds[max(running[0] - 1, 0)]) & (speeds <= speeds[running[-1]])
    return speeds, thrust * is_running


def without_own_use(read: Reading, watts: Floats) -> Floats:
    """A measured curve is a little below zero where the turbine only draws power."""
    is_idle = (watts < 0) & (watts > -0.05 * watts.max(initial=0))
    if is_idle.any():
        read.note(
            "negative-power", "its small negative powers are the turbine's own use, and count as 0."
        )
    return np.where(is_idle, 0, watts)


def within_limits(
    read: Reading,
    turbine: Turbine,
    *,
    cut_in: float | None = None,
    cut_out: float | None = None,
    rated: float | None = None,
) -> Turbine:
    """The turbine, running from cut-in to cut-out and at no more than its rated watts."""
    assert turbine.power_curve is not None
    power, thrust = turbine.power_curve, turbine.thrust_curve
    low, high = cut_in or 0.0, np.inf if cut_out is None else cut_out
    if not 0 <= low < high:
        raise ValueError(f"the cut-in speed, {low:g} m/s, must be below the cut-out, {high:g} m/s.")
    # A C_p curve may go far over the rating, but not by the factor between kilowatts and watts.
    if rated is not None and not 0.02 < rated / power[1].max() < 2:
        read.note(
            "implausible-rating",
            f"its rated power, {rated:g} W, is far from its curve's {power[1].max():g} W, and is "
            "not used. Check that both are in watts.",
        )
    elif rated is not None:
        power = _capped(power, rated)
    if cut_out is not None and (last := turbine.cut_out or 0) < cut_out - 1:
        power = _extended(power, last, cut_out, falls=0)
        thrust = _extended(
            thrust, float(thrust[0][thrust[1] > 0].max(initial=last)), cut_out, falls=3
        )
    elif cut_out is not None and power[0][-1] < cut_out and power[1][-1]:
        power, thrust = (_extended(each, each[0][-1], cut_out, falls=0) for each in (power, thrust))
    return replace(
        turbine, power_curve=_cut(power, low, high), thrust_curve=_cut(thrust, low, high)
    )


def _capped(curve: Curve, most: float) -> Curve:
    speeds, watts = curve
    crosses = np.flatnonzero((watts[:-1] - most) * (watts[1:] - most) < 0)
    share = (most - watts[crosses]) / (watts[crosses + 1] - watts[crosses])
    knees = speeds[crosses] + share * np.diff(speeds)[crosses]
    return np.insert(speeds, crosses + 1, knees), np.insert(
        np.minimum(watts, most), crosses + 1, most
    )


def _extended(curve: Curve, last: float, end: float, *, falls: int) -> Curve:
    """The curve from its speed ``last`` on, falling as that power of the speed."""
    if last >= end:
        return curve
    kept = np.flatnonzero((curve[0] < last) | ((curve[0] == last) & (curve[1] > 0)))
    speeds, values = curve[0][kept], curve[1][kept]
    more = np.linspace(last, end, 14 if falls else 2)[1:]
    return np.append(speeds, more), np.append(values, values[-1] * (last / more) ** falls)


def _cut(curve: Curve, low: float, high: float) -> Curve:
    speeds, values = curve
    inside = (speeds >= low) & (speeds <= high)
    ends = [end for end in (low, high) if speeds[0] < end < speeds[-1] and end not in speeds]
    return np.append(speeds[inside], ends), np.append(values[inside], np.interp(ends, *curve))
