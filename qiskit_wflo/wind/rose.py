"""The wind climate of a site."""

import copy
import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, check_positive, finite_array, non_negative_array, points_array
from .._source import Source
from ..land.surface import Surface
from ..land.systems import system_name
from .field import WeibullField, WindField, weibull_rows

_WEIBULL_BIN = 0.5
_WEIBULL_TAIL = 1e-8
_FASTEST_WIND = 120.0
_FINEST_STEP = 0.1
_MOST_POINTS_IN_A_MEAN = 2000


@dataclass(frozen=True, eq=False, init=False)
class WindRose:
    """Wind conditions and how often each holds, as three flat arrays of one length.

    Args:
        directions: Where the wind comes from, in degrees clockwise from north.
        speeds: Free wind speed, in m/s.
        probabilities: The share of time of each condition. They are used as given, so that a
            rose that sums to 0.99 has 1% of calm.
        height: Where the speeds hold, in metres. ``None`` is the hub, whatever its height.
        shear: The exponent of the power law by which a farm raises them to its hub.
        air_density: In kg/m³. A farm corrects a standard power curve for it.

    Raises:
        ValueError: If an entry is negative or not finite, or the shares sum to 0 or above 1.
    """

    directions: Floats
    speeds: Floats
    probabilities: Floats
    height: float | None = None
    shear: float | None = None
    air_density: float | None = None
    source: Source = dataclasses.field(default=Source(), repr=False, init=False)
    # The ambient intensity that a reader found: one number, or rows of speeds and of intensities.
    turbulence: Any = dataclasses.field(default=None, repr=False, init=False)
    # The arguments of `from_weibull`, so that a scaled rose has bins as fine as the first's.
    _weibull: dict[str, Any] | None = dataclasses.field(default=None, repr=False, init=False)
    # Where the wind varies, the three arrays are only its mean over the site.
    field: WindField | None = dataclasses.field(default=None, repr=False, init=False)

    def __init__(
        self,
        directions: ArrayLike,
        speeds: ArrayLike,
        probabilities: ArrayLike,
        *,
        height: float | None = None,
        shear: float | None = None,
        air_density: float | None = None,
    ) -> None:
        context = {"height": height, "shear": shear, "air_density": air_density}
        for name, value in context.items():
            if value is not None and name != "shear":
                check_positive(value, name)
            object.__setattr__(self, name, None if value is None else float(value))
        columns = {
            "directions": finite_array(finite_array(directions, "directions") % 360, "directions"),
            "speeds": non_negative_array(speeds, "speeds"),
            "probabilities": non_negative_array(probabilities, "probabilities"),
        }
        lengths = {name: len(column) for name, column in columns.items()}
        if len(set(lengths.values())) != 1:
            raise ValueError(f"A wind rose needs arrays of one length, but has {lengths}.")
        total = columns["probabilities"].sum()
        if not 0 < total <= 1.02:  # A printed table may round to a little over 1.
            raise ValueError(
                f"probabilities sum to {total:g}, but must sum to more than 0 and at most 1."
            )
        for name, column in columns.items():
            object.__setattr__(self, name, column)

    @classmethod
    def from_weibull(
        cls, directions: ArrayLike, probabilities: ArrayLike, *, scale: ArrayLike, shape: ArrayLike
    ) -> "WindRose":
        """Build a rose in bins of 0.5 m/s from a Weibull distribution for each sector.

        Args:
            directions: The centre of each sector, in degrees.
            probabilities: The share of time of each sector.
            scale: Weibull A, in m/s. This is not the mean speed.
            shape: Weibull k.
        """
        sectors = cls(directions, finite_array(scale, "Weibull A"), probabilities)
        a, k = sectors.speeds[:, None], finite_array(shape, "Weibull k")[:, None]
        if k.shape != a.shape or (a <= 0).any() or (k <= 0).any():
            raise ValueError("Weibull A and k must be positive, with one of each for a sector.")
        reach = np.max(np.log(a) + math.log(-math.log(_WEIBULL_TAIL)) / k)
        top = math.exp(min(float(reach), math.log(_FASTEST_WIND)))
        edges = np.arange(0, top + _WEIBULL_BIN, _WEIBULL_BIN)
        shares = -np.diff(np.exp(-((edges / a) ** k)), axis=1)
        shares *= sectors.probabilities[:, None] / shares.sum(axis=1, keepdims=True)
        rose = cls(
            np.repeat(sectors.directions, len(edges) - 1),
            np.tile(edges[:-1] + _WEIBULL_BIN / 2, len(a)),
            shares.ravel(),
        )
        given = {"directions": sectors.directions, "probabilities": sectors.probabilities}
        return rose.replaced(_weibull=given | {"scale": a[:, 0], "shape": k[:, 0]})

    @classmethod
    def from_weibull_map(
        cls,
        points: ArrayLike,
        directions: ArrayLike,
        probabilities: ArrayLike,
        *,
        scale: ArrayLike,
        shape: ArrayLike,
        crs: str | None = None,
    ) -> "WindRose":
        """Build a wind that varies over the site. The rose's own arrays are its mean.

        Args:
            points: Rows of x and y: the nodes of a grid, or any others.
            directions: The centre of each sector, in degrees.
            probabilities: By (point, sector). Each point's are scaled to a sum of 1. NaN or 0
                throughout marks a point with no data.
            scale: Weibull A in m/s, by (point, sector).
            shape: Weibull k, by (point, sector).
            crs: The points' coordinate system, if it is not the farm's.
        """
        points, sectors = points_array(points, "points"), finite_array(directions, "directions")
        size = len(points), len(sectors)
        try:
            tables = [
                np.broadcast_to(np.asarray(t, float), size) for t in (probabilities, scale, shape)
            ]
        except ValueError:
            raise ValueError(
                f"probabilities, scale and shape must have the shape {size}."
            ) from None
        rows, crs = weibull_rows(*tables), crs and system_name(crs)
        surface = Surface.of_points(points, rows, crs=crs, are_cells=False)
        return mean_rose(WeibullField.of(surface, sectors % 360))

    @property
    def varies(self) -> bool:
        """Whether the wind differs from place to place."""
        return self.field is not None

    @property
    def mean_speed(self) -> float:
        """The mean free wind speed, in m/s."""
        return float(np.average(self.speeds, weights=self.probabilities))

    @property
    def main_direction(self) -> float:
        """Where the wind most often comes from: its own sector, or else one of 30°."""
        few = len(np.unique(self.directions)) <= 72
        sectors = self.directions if few else (self.directions / 30).round() % 12 * 30
        centres, owner = np.unique(sectors, return_inverse=True)
        shares = np.bincount(owner, self.probabilities * (self.speeds > 0))
        return float(centres[np.argmax(shares)])

    def replaced(self, **context: Any) -> "WindRose":
        """The same conditions in another context.

        :meta private:
        """
        changed = copy.copy(self)
        vars(changed).update(context)
        return changed

    def with_conditions(self, other: "WindRose") -> "WindRose":
        """Another rose's conditions in this one's context.

        :meta private:
        """
        names = "height", "shear", "air_density", "source", "turbulence", "field"
        return other.replaced(**{name: getattr(self, name) for name in names})

    def scaled(self, factor: float) -> "WindRose":
        """The same wind with every speed multiplied."""
        if self.field is not None:
            field = self.field.scaled(factor)
            return self.with_conditions(mean_rose(field)).replaced(field=field)
        if self._weibull is None:
            faster = WindRose(self.directions, factor * self.speeds, self.probabilities)
        else:
            faster = self.from_weibull(**self._weibull | {"scale": factor * self._weibull["scale"]})
        return self.with_conditions(faster)

    def subdivide(self, step: float) -> "WindRose":
        """Spread each sector evenly over directions at most ``step`` degrees apart.

        A sector is as wide as the smallest gap between directions. Fewer than four directions
        are taken as exact ones, and are kept.
        """
        check_positive(step, "The direction step")
        if step < _FINEST_STEP:
            raise ValueError(f"The direction step must be at least {_FINEST_STEP}°, not {step}°.")
        width = sector_width(self)
        parts = math.ceil(width / step - 1e-6)
        if parts <= 1:
            return self
        offsets = ((np.arange(parts) + 0.5) / parts - 0.5) * width
        finer = merged_rose(
            (self.directions[:, None] + offsets).ravel(),
            np.repeat(self.speeds, parts),
            np.repeat(self.probabilities / parts, parts),
        )
        return self.with_conditions(finer)


def mean_rose(field: WindField, positions: Floats | None = None) -> WindRose:
    """A wind that varies, as its mean over some positions, or else over all its ground."""
    if positions is None:
        assert field.surface is not None
        positions = field.surface.known_points(_MOST_POINTS_IN_A_MEAN)
    shares = field.climates(positions[:: len(positions) // _MOST_POINTS_IN_A_MEAN + 1])[1]
    directions, speeds = np.meshgrid(field.sectors, field.speeds, indexing="ij")
    mean = np.nanmean(shares, axis=0).ravel()
    return WindRose(directions.ravel(), speeds.ravel(), mean.clip(0)).replaced(field=field)


def turned_rose(rose: WindRose, angle: float) -> WindRose:
    """The same wind with an angle added to every direction."""
    turned = rose.with_conditions(
        WindRose(rose.directions + angle, rose.speeds, rose.probabilities)
    )
    return turned.replaced(field=rose.field and rose.field.turned(angle))


def sector_width(rose: WindRose) -> float:
    """The width of the rose's sectors in degrees, or 0 if it holds a few exact directions."""
    centres = np.unique(rose.directions.round(6) % 360)
    if len(centres) < 4:
        return 0.0
    return float(np.diff(centres, append=centres[0] + 360).min())


def merged_rose(directions: Floats, speeds: Floats, probabilities: Floats) -> WindRose:
    """A rose in sorted order, with each condition listed once."""
    conditions, owner = np.unique(
        (directions % 360).round(9) % 360 + 1j * speeds, return_inverse=True
    )
    return WindRose(conditions.real, conditions.imag, np.bincount(owner, probabilities))


def compact_rose(rose: WindRose, most_conditions: int = 50_000) -> WindRose:
    """Bin a long time series to 1° and 0.25 m/s. Smaller roses are returned as they are."""
    if rose.varies or len(rose.speeds) <= most_conditions or len(np.unique(rose.speeds)) <= 250:
        return rose
    steps = (rose.speeds * 4).round().astype(int)
    width = steps.max() + 1
    cells = rose.directions.round().astype(int) % 360 * width + steps
    used = np.flatnonzero(np.bincount(cells))
    shares = np.bincount(cells, rose.probabilities)[used]
    return rose.with_conditions(WindRose(used // width, used % width / 4, shares))
