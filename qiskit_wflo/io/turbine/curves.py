"""Completing a turbine's curves: power from C_p, a generic thrust curve, and operating limits.

A curve is a pair of arrays: the wind speeds in m/s, and the value at each speed.
"""

from dataclasses import replace

import numpy as np

from ..._arrays import Floats
from ...wind import Turbine
from ...wind.turbine import STANDARD_DENSITY, Curve, sorted_curve
from ..text.context import ReadContext

# The thrust coefficient of modern rotors below rated power.
_TYPICAL_CT = 0.8
# The share of a rotor's power that reaches the grid.
_DRIVETRAIN_EFFICIENCY = 0.92


def wind_power(speeds: Floats, diameter: float, density: float | None = None) -> Floats:
    """Return the power of the wind through a rotor in watts, by default at standard air density."""
    return (density or STANDARD_DENSITY) / 2 * np.pi * (diameter / 2) ** 2 * speeds**3


def peak_cp(power_curve: Curve, diameter: float) -> float:
    """Return the highest power coefficient from 6 to 11 m/s, where rotors are most efficient."""
    speeds = np.arange(6.0, 12.0)
    return float((np.interp(speeds, *power_curve) / wind_power(speeds, diameter)).max())


def is_plausible_cp(peak: float) -> bool:
    """Return whether a peak power coefficient is plausible. A wrong unit or diameter spoils it."""
    return 0.05 < peak < 0.75


def power_from_cp(cp_curve: Curve, diameter: float, density: float | None) -> Curve:
    """Convert a curve of power coefficients to a power curve in watts.

    The result has steps of 0.02 m/s, because C_p is piecewise linear, and so the power is not.
    """
    cp_speeds, cp = sorted_curve(cp_curve, "power coefficient")
    speeds = np.union1d(cp_speeds, np.arange(cp_speeds[0], min(cp_speeds[-1], 50), 0.02))
    return speeds, np.interp(speeds, cp_speeds, cp) * wind_power(speeds, diameter, density)


def generic_thrust_curve(context: ReadContext, power_curve: Curve, diameter: float) -> Curve:
    """Estimate a thrust curve from a power curve in watts, and warn that it is an estimate.

    C_T is 0.8 up to the speed of the best power coefficient. Above that speed it falls in
    proportion to the C_T that momentum theory needs for the power.
    """
    context.warn(
        "generic-thrust",
        "it has no thrust coefficient, so a generic one is worked out from the power curve. "
        "Wake losses may be off by a fifth of their size: add a column or curve of Ct.",
    )
    curve_speeds, curve_watts = sorted_curve(power_curve, "power")
    speeds = np.union1d(curve_speeds, np.arange(curve_speeds[0], min(curve_speeds[-1], 50), 0.5))
    watts = np.interp(speeds, curve_speeds, curve_watts)
    cp = watts / _DRIVETRAIN_EFFICIENCY / np.maximum(wind_power(speeds, diameter), 1)
    # For the axial induction a, momentum theory has C_p = 4a(1 − a)² and C_T = 4a(1 − a).
    induction = np.linspace(0, 1 / 3, 200)
    ideal_ct = np.interp(cp, 4 * induction * (1 - induction) ** 2, 4 * induction * (1 - induction))
    best = int(np.argmax(cp))
    ct = np.where(speeds <= speeds[best], 1, ideal_ct / max(ideal_ct[best], 1e-9)) * _TYPICAL_CT
    producing = np.flatnonzero(watts)
    is_running = (speeds >= speeds[max(producing[0] - 1, 0)]) & (speeds <= speeds[producing[-1]])
    return speeds, ct * is_running


def zero_idle_consumption(context: ReadContext, watts: Floats) -> Floats:
    """Set to 0 the small negative powers that a measured curve has where the turbine idles."""
    is_idle = (watts < 0) & (watts > -0.05 * watts.max(initial=0))
    if is_idle.any():
        context.warn(
            "negative-power",
            "its small negative powers are the turbine's own consumption, and count as 0.",
        )
    return np.where(is_idle, 0, watts)


def apply_operating_limits(
    context: ReadContext,
    turbine: Turbine,
    *,
    cut_in: float | None = None,
    cut_out: float | None = None,
    rated_power: float | None = None,
) -> Turbine:
    """Make a turbine run from ``cut_in`` to ``cut_out`` in m/s, at up to ``rated_power`` in watts.

    Curves that end before the cut-out speed are extended to it. ``None`` sets no limit.
    """
    assert turbine.power_curve is not None
    power = turbine.power_curve
    thrust = turbine.thrust_curve
    low = cut_in or 0.0
    high = np.inf if cut_out is None else cut_out
    if not 0 <= low < high:
        raise ValueError(f"the cut-in speed, {low:g} m/s, must be below the cut-out, {high:g} m/s.")
    if rated_power is not None:
        power = _apply_rated_power(context, power, rated_power)
    if cut_out is not None:
        last_running_speed = turbine.cut_out or 0
        speeds, watts = power
        if last_running_speed < cut_out - 1:
            # At constant power, the thrust coefficient falls with the cube of the speed.
            last_thrust_speed = float(thrust[0][thrust[1] > 0].max(initial=last_running_speed))
            power = _extend(power, last_running_speed, cut_out, decay_exponent=0)
            thrust = _extend(thrust, last_thrust_speed, cut_out, decay_exponent=3)
        elif speeds[-1] < cut_out and watts[-1]:
            power = _extend(power, speeds[-1], cut_out, decay_exponent=0)
            thrust = _extend(thrust, thrust[0][-1], cut_out, decay_exponent=0)
    return replace(
        turbine, power_curve=_truncate(power, low, high), thrust_curve=_truncate(thrust, low, high)
    )


def _apply_rated_power(context: ReadContext, curve: Curve, rated_power: float) -> Curve:
    """Cap a power curve, with a new point wherever it crosses the rated power."""
    speeds, watts = curve
    # A C_p curve may go far over the rating, but not by the factor between kilowatts and watts.
    if not 0.02 < rated_power / watts.max() < 2:
        context.warn(
            "implausible-rating",
            f"its rated power, {rated_power:g} W, is far from its curve's {watts.max():g} W, and "
            "is not used. Check that both are in watts.",
        )
        return curve
    crossings = np.flatnonzero((watts[:-1] - rated_power) * (watts[1:] - rated_power) < 0)
    fractions = (rated_power - watts[crossings]) / (watts[crossings + 1] - watts[crossings])
    crossing_speeds = speeds[crossings] + fractions * np.diff(speeds)[crossings]
    return (
        np.insert(speeds, crossings + 1, crossing_speeds),
        np.insert(np.minimum(watts, rated_power), crossings + 1, rated_power),
    )


def _extend(curve: Curve, start: float, end: float, *, decay_exponent: int) -> Curve:
    """Continue a curve from the speed ``start`` to ``end``, falling as a power of the speed."""
    if start >= end:
        return curve
    speeds, values = curve
    is_kept = (speeds < start) | ((speeds == start) & (values > 0))
    new_speeds = np.linspace(start, end, 14 if decay_exponent else 2)[1:]
    new_values = values[is_kept][-1] * (start / new_speeds) ** decay_exponent
    return np.append(speeds[is_kept], new_speeds), np.append(values[is_kept], new_values)


def _truncate(curve: Curve, low: float, high: float) -> Curve:
    """Keep the part of a curve between two speeds. Interpolated ends are appended, unsorted."""
    speeds, values = curve
    is_inside = (speeds >= low) & (speeds <= high)
    ends = [end for end in (low, high) if speeds[0] < end < speeds[-1] and end not in speeds]
    return np.append(speeds[is_inside], ends), np.append(values[is_inside], np.interp(ends, *curve))
