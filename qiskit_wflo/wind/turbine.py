"""A turbine's rotor, thrust and power."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, check_positive, non_negative_array
from .._source import Source
from .sound import octave_levels

Curve = tuple[Floats, Floats]
STANDARD_DENSITY = 1.225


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
        hub_height: In metres. A wind from another height is raised to it.
        name: The model's name.
        air_density: The density in kg/m³ that the curves were made or chosen for. ``None`` is the
            standard 1.225, and lets a farm correct them for its wind's own.
        sound: Its A-weighted sound power in dB, at the loudest wind speed: a total, the octaves
            from 63 to 8000 Hz, or a mapping from Hz to octaves or third octaves.
        price: Of one, installed and without its foundation, in place of the costs' ``turbine``.
        source: What a reader says about the file.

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
            octave_levels(self.sound)  # Only as a check.
        object.__setattr__(self, "thrust_curve", sorted_curve(self.thrust_curve, "thrust"))
        if self.power_curve is not None:
            object.__setattr__(self, "power_curve", sorted_curve(self.power_curve, "power"))
            if not self.power_curve[1].any():
                raise ValueError("The power curve is zero at every speed.")

    @property
    def rated_power(self) -> float | None:
        """The most that it gives, in watts."""
        return None if self.power_curve is None else float(self.power_curve[1].max())

    @property
    def cut_in(self) -> float | None:
        """The wind speed above which it gives power, in m/s."""
        if self.power_curve is None:
            return None
        return float(self.power_curve[0][max(np.flatnonzero(self.power_curve[1])[0] - 1, 0)])

    @property
    def cut_out(self) -> float | None:
        """The highest wind speed of its curve at which it gives power, in m/s."""
        if self.power_curve is None:
            return None
        return float(self.power_curve[0][np.flatnonzero(self.power_curve[1])[-1]])

    def at_density(self, air_density: float) -> "Turbine":
        """The turbine in other air, by the rule of IEC 61400-12-1 for pitch control.

        Its curves move to the speeds at which the wind has the same power. The cut-out stays.
        """
        check_positive(air_density, "air_density")
        stretch = ((self.air_density or STANDARD_DENSITY) / air_density) ** (1 / 3)
        if self.power_curve is None or stretch == 1:
            return replace(self, air_density=air_density)
        # Storm control goes by the wind's speed, so only the part up to full power moves.
        speeds, watts = self.power_curve
        full, last = speeds[np.argmax(watts >= 0.995 * watts.max())], self.cut_out or speeds[-1]
        knots = np.array([0, min(full, 0.95 * last / max(stretch, 1)), last, last + 1000])

        def moved(curve: Curve) -> Curve:
            return np.interp(curve[0], knots, knots * [1, stretch, 1, 1]), curve[1]

        return replace(
            self,
            power_curve=moved(self.power_curve),
            thrust_curve=moved(self.thrust_curve),
            air_density=air_density,
        )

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


def power_at_stake(turbine: Turbine, speeds: Floats) -> Floats:
    """What a typical wake takes from a turbine at each free speed."""
    return np.maximum(
        turbine.power(speeds) - turbine.power(speeds * (1 - wake_strength(turbine, speeds) / 4)), 0
    )


def wake_strength(turbine: Turbine, speeds: Floats) -> Floats:
    """The deficit just behind a rotor, by momentum theory."""
    return 1 - np.sqrt(1 - np.minimum(turbine.thrust_coefficient(speeds), 1))
