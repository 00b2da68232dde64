"""A turbine's rotor, thrust and power."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, check_positive, non_negative_array

Curve = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Turbine:
    """A wind turbine. Curves are ``(speeds, values)`` in m/s, and are interpolated linearly.

    Args:
        diameter: Rotor diameter in metres.
        thrust_curve: The thrust coefficient.
        power_curve: Electrical power in watts. Outside the curve's speeds the turbine stands
            still. With ``None``, power is the paper's v³/3, which has no unit, and the thrust
            coefficient is held at the ends of its curve.
        idle_thrust: The thrust coefficient of the turbine when it stands still.
        hub_height: In metres. It is only passed on to the files that are written.
        name: The model's name.

    Raises:
        ValueError: If the diameter is not positive or a curve is malformed.
    """

    diameter: float
    _: KW_ONLY
    thrust_curve: Curve
    power_curve: Curve | None = None
    idle_thrust: float = 0.0
    hub_height: float | None = None
    name: str = "turbine"

    def __post_init__(self) -> None:
        check_positive(self.diameter, "The rotor diameter")
        check_positive(self.idle_thrust, "idle_thrust", or_zero=True)
        if self.hub_height is not None:
            check_positive(self.hub_height, "The hub height")
        object.__setattr__(self, "thrust_curve", sorted_curve(self.thrust_curve, "thrust"))
        if self.power_curve is not None:
            object.__setattr__(self, "power_curve", sorted_curve(self.power_curve, "power"))
            if not self.power_curve[1].any():
                raise ValueError("The power curve is zero at every speed.")

    def power(self, speed: ArrayLike) -> Floats:
        """Power in watts at a wind speed in m/s, or v³/3 if there is no power curve."""
        speed = np.asarray(speed, dtype=float)
        if self.power_curve is None:
            return speed * speed * speed / 3
        return np.interp(speed, *self.power_curve, left=0.0, right=0.0)

    def thrust_coefficient(self, speed: ArrayLike) -> Floats:
        """The thrust coefficient at a wind speed in m/s. Wake models cap it at 1."""
        outside = None if self.power_curve is None else self.idle_thrust
        return np.interp(np.asarray(speed, float), *self.thrust_curve, left=outside, right=outside)


def cubic_power_curve(*, cut_in: float, rated_speed: float, cut_out: float, rated: float) -> Curve:
    """The power curve of IEA Task 37: cubic from cut-in to the rated speed, and then flat."""
    if not 0 <= cut_in < rated_speed < cut_out:
        raise ValueError("The cut-in, rated and cut-out wind speeds must rise in that order.")
    share = np.linspace(0, 1, 4001)  # Fine enough for straight lines to be right to 1e-7.
    speeds = np.append(cut_in + share * (rated_speed - cut_in), cut_out)
    return speeds, np.append(share**3, 1.0) * rated


def sorted_curve(curve: Curve, name: str) -> Curve:
    """A checked curve, in order of speed."""
    speeds = non_negative_array(curve[0], f"The {name} curve's speeds")
    values = non_negative_array(curve[1], f"The {name} curve's values")
    if len(speeds) != len(values) or len(speeds) < 2:
        raise ValueError(
            f"The {name} curve needs at least two speeds and a value for each, "
            f"but has {len(speeds)} speeds and {len(values)} values."
        )
    order = np.argsort(speeds, kind="stable")
    speeds, values = speeds[order], values[order]
    # A speed may come twice for a step from or to zero, at cut-in or cut-out.
    clash = (np.diff(speeds) == 0) & (np.diff(values) != 0) & (values[1:] * values[:-1] > 0)
    if clash.any():
        raise ValueError(
            f"The {name} curve has two values at {speeds[np.argmax(clash)]:g} m/s. "
            "If these are two curves, keep one."
        )
    return speeds, values
