"""Power curves that a file gives only as a power coefficient."""

import numpy as np

from ..._arrays import Floats
from ...wind.turbine import Curve, sorted_curve

STANDARD_DENSITY = 1.225


def wind_power(speeds: Floats, diameter: float, density: float | None = None) -> Floats:
    """The power of the wind through a rotor, in watts."""
    return (density or STANDARD_DENSITY) / 2 * np.pi * (diameter / 2) ** 2 * speeds**3


def power_from_cp(cp_curve: Curve, diameter: float, density: float | None) -> Curve:
    """A power curve on steps of 0.02 m/s, since it is C_p that is piecewise linear."""
    given, cp = sorted_curve(cp_curve, "power coefficient")
    speeds = np.union1d(given, np.arange(given[0], min(given[-1], 50), 0.02))
    return speeds, np.interp(speeds, given, cp) * wind_power(speeds, diameter, density)
