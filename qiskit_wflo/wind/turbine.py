"""A turbine type: its rotor, thrust curve and power curve."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, check_positive, non_negative_array
from .._source import Source
from .sound import octave_levels

# Wind speeds in m/s, and a value for each.
Curve = tuple[Floats, Floats]
# The air density of the standard atmosphere, in kg/m³.
STANDARD_DENSITY = 1.225


@dataclass(frozen=True, eq=False)
class Turbine:
    """A type of wind turbine.

    Each curve is a pair ``(speeds, values)`` with speeds in m/s, and is interpolated linearly.

    Args:
        diameter: The rotor diameter, in metres.
        thrust_curve: The thrust coefficient against wind speed.
        power_curve: The electrical power in watts against wind speed. Outside the curve's speeds,
            the turbine stands still. With ``None``, power is the paper's v³/3, which has no unit,
            and the thrust coefficient keeps its end values beyond its curve.
        idle_thrust: The thrust coefficient when the turbine stands still.
        hub_height: The hub height in metres, to which a farm scales a wind from another height.
            With ``None``, the wind is used as it is.
        name: The name of the type, for reports and for selecting among several types.
        air_density: The air density that the curves apply to, in kg/m³. ``None`` means the standard
            1.225, and lets a farm correct the curves for the air density of its wind.
        sound: The A-weighted sound power in dB at the loudest wind speed, which a noise limit
            needs. It is a total, the eight octaves from 63 to 8000 Hz, or a mapping from
            frequencies in Hz to the levels of octaves or third octaves.
        price: The installed price of one turbine without its foundation. The default is the
            ``turbine`` price of the farm's costs.
        source: The file that the turbine was read from, with the reader's warnings.

    Raises:
        ValueError: If a number is out of range, or a curve or the sound power is malformed.

    Example:
        >>> from qiskit_wflo.wind import Turbine
        >>> turbine = Turbine(
        ...     100,
        ...     thrust_curve=([4, 12, 25], [0.8, 0.8, 0.1]),
        ...     power_curve=([4, 12, 25], [0, 3e6, 3e6]),
        ... )
        >>> turbine.rated_power, float(turbine.power(8))
        (3000000.0, 1500000.0)
    """

    diameter: float
    _: KW_ONLY
    thrust_curve: Curve
    power_curve: Curve | None = None
    idle_thrust: float = 0.0
    hub_height: float | None = None
    name: str = "turbine"
    air_density: float | None = None
    sound: Any = None
    price: float | None = None
    source: Source = field(default_factory=Source, repr=False)

    def __post_init__(self) -> None:
        check_positive(self.diameter, "The rotor diameter")
        check_positive(self.idle_thrust, "idle_thrust", or_zero=True)
        if self.hub_height is not None:
            check_positive(self.hub_height, "The hub height")
        if self.price is not None:
            check_positive(self.price, "A turbine's price", or_zero=True)
        if self.sound is not None:
            octave_levels(self.sound)  # This raises an error for a malformed sound power.
        object.__setattr__(self, "thrust_curve", sorted_curve(self.thrust_curve, "thrust"))
        if self.power_curve is not None:
            object.__setattr__(self, "power_curve", sorted_curve(self.power_curve, "power"))
            if not self.power_curve[1].any():
                raise ValueError("The power curve is zero at every speed.")

    @property
    def rated_power(self) -> float | None:
        """The peak of the power curve in watts, or ``None`` without a power curve."""
        return None if self.power_curve is None else float(self.power_curve[1].max())

    @property
    def cut_in(self) -> float | None:
        """The wind speed above which there is power, in m/s, or ``None`` without a power curve."""
        if self.power_curve is None:
            return None
        return float(self.power_curve[0][max(np.flatnonzero(self.power_curve[1])[0] - 1, 0)])

    @property
    def cut_out(self) -> float | None:
        """The power curve's highest speed with power, in m/s, or ``None`` without a power curve."""
        if self.power_curve is None:
            return None
        return float(self.power_curve[0][np.flatnonzero(self.power_curve[1])[-1]])

    def at_density(self, air_density: float) -> "Turbine":
        """Correct the curves for another air density, by IEC 61400-12-1 for pitch control.

        The curves shift to the speeds at which the wind carries the same power. The cut-out speed
        does not change.

        Args:
            air_density: The new air density, in kg/m³.

        Returns:
            A copy of the turbine with the corrected curves.

        Raises:
            ValueError: If the density is not positive.
        """
        check_positive(air_density, "air_density")
        stretch = ((self.air_density or STANDARD_DENSITY) / air_density) ** (1 / 3)
        if self.power_curve is None or stretch == 1:
            return replace(self, air_density=air_density)
        # Storm control depends on the wind speed alone, so the shift fades out above rated power.
        speeds, watts = self.power_curve
        rated_speed = speeds[np.argmax(watts >= 0.995 * watts.max())]
        cut_out = self.cut_out or speeds[-1]
        knots = np.array(
            [0, min(rated_speed, 0.95 * cut_out / max(stretch, 1)), cut_out, cut_out + 1000]
        )

        def stretched(curve: Curve) -> Curve:
            return np.interp(curve[0], knots, knots * [1, stretch, 1, 1]), curve[1]

        return replace(
            self,
            power_curve=stretched(self.power_curve),
            thrust_curve=stretched(self.thrust_curve),
            air_density=air_density,
        )

    def power(self, speed: ArrayLike) -> Floats:
        """Compute the power at some wind speeds.

        Args:
            speed: One wind speed at the hub, or an array of them, in m/s.

        Returns:
            The power at each speed in watts, or v³/3 if there is no power curve.
        """
        speed = np.asarray(speed, dtype=float)
        if self.power_curve is None:
            return speed * speed * speed / 3
        return np.interp(speed, *self.power_curve, left=0.0, right=0.0)

    def thrust_coefficient(self, speed: ArrayLike) -> Floats:
        """Compute the thrust coefficient at some wind speeds.

        Args:
            speed: One wind speed at the hub, or an array of them, in m/s.

        Returns:
            The thrust coefficient at each speed. It may exceed 1, where wake models cap it.
        """
        outside = None if self.power_curve is None else self.idle_thrust
        return np.interp(np.asarray(speed, float), *self.thrust_curve, left=outside, right=outside)


def cubic_power_curve(*, cut_in: float, rated_speed: float, cut_out: float, rated: float) -> Curve:
    """Return IEA Task 37's power curve: cubic from cut-in to the rated speed, and then constant.

    The speeds are in m/s, and the rated power ``rated`` is in watts.
    """
    if not 0 <= cut_in < rated_speed < cut_out:
        raise ValueError("The cut-in, rated and cut-out wind speeds must rise in that order.")
    fraction = np.linspace(0, 1, 4001)  # Linear interpolation is then accurate to 1e-7.
    speeds = np.append(cut_in + fraction * (rated_speed - cut_in), cut_out)
    return speeds, np.append(fraction**3, 1.0) * rated


def sorted_curve(curve: Curve, name: str) -> Curve:
    """Check a curve and sort it by speed. ``name`` identifies the curve in error messages."""
    speeds = non_negative_array(curve[0], f"The {name} curve's speeds")
    values = non_negative_array(curve[1], f"The {name} curve's values")
    if len(speeds) != len(values) or len(speeds) < 2:
        raise ValueError(
            f"The {name} curve needs at least two speeds and a value for each, "
            f"but has {len(speeds)} speeds and {len(values)} values."
        )
    order = np.argsort(speeds, kind="stable")
    speeds = speeds[order]
    values = values[order]
    # A speed may appear twice for a step from or to zero, at cut-in or cut-out.
    clash = (np.diff(speeds) == 0) & (np.diff(values) != 0) & (values[1:] * values[:-1] > 0)
    if clash.any():
        raise ValueError(
            f"The {name} curve has two values at {speeds[np.argmax(clash)]:g} m/s. "
            "If these are two curves, keep one."
        )
    return speeds, values


def typical_wake_loss(turbine: Turbine, speeds: Floats) -> Floats:
    """Return the power lost at each free-stream speed in a wake of a quarter of full strength."""
    return np.maximum(
        turbine.power(speeds) - turbine.power(speeds * (1 - initial_deficit(turbine, speeds) / 4)),
        0,
    )


def initial_deficit(turbine: Turbine, speeds: Floats) -> Floats:
    """Return the relative speed deficit just behind the rotor at each speed, by momentum theory."""
    return 1 - np.sqrt(1 - np.minimum(turbine.thrust_coefficient(speeds), 1))
