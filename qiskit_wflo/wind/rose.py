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
from ..land.crs import system_name
from ..land.surface import Surface
from .field import WeibullField, WindField, weibull_rows

# The width of the speed bins of a Weibull distribution, in m/s.
_WEIBULL_BIN = 0.5
# The bins end at the speed that is exceeded with this probability, or at the maximum in m/s.
_WEIBULL_TAIL = 1e-8
_MAX_SPEED = 120.0
# Sectors cannot be subdivided more finely than this many degrees.
_MIN_DIRECTION_STEP = 0.1
# The mean of a wind that varies is taken over a sample of at most this many positions.
_MAX_AVERAGED_POINTS = 2000


@dataclass(frozen=True, eq=False, init=False)
class WindRose:
    """A wind climate: a list of wind conditions, each with a direction, a speed and a probability.

    Args:
        directions: For each condition, where the wind comes from, in degrees clockwise from north.
        speeds: For each condition, the free-stream speed in m/s.
        probabilities: For each condition, the fraction of the time that it holds. They are not
            normalised, so a rose that sums to 0.99 is calm for 1% of the time.
        height: The height at which the speeds apply, in metres. ``None`` means hub height.
        shear: The exponent of the power law by which a farm scales the speeds to its hub height.
            With ``None``, they are not scaled unless the farm is given a shear.
        air_density: The air density in kg/m³, for which a farm corrects a standard power curve.
            With ``None``, the curve is used as it is.

    Raises:
        ValueError: If the arrays differ in length, an entry is not finite, a speed or probability
            is negative, or the probabilities sum to 0 or to more than 1.02.

    Example:
        >>> from qiskit_wflo.wind import WindRose
        >>> rose = WindRose(directions=[270, 90], speeds=[10, 6], probabilities=[0.75, 0.25])
        >>> rose.mean_speed, rose.main_direction
        (9.0, 270.0)
    """

    directions: Floats
    speeds: Floats
    probabilities: Floats
    height: float | None = None
    shear: float | None = None
    air_density: float | None = None
    source: Source = dataclasses.field(default=Source(), repr=False, init=False)
    # The turbulence intensity from a file: one number, or a row of speeds and one of intensities.
    turbulence: Any = dataclasses.field(default=None, repr=False, init=False)
    # From a time series, a row of speeds and a row of how much the standard deviation of the wind
    # speed itself varies at each, as a standard deviation in m/s.
    turbulence_deviation: Any = dataclasses.field(default=None, repr=False, init=False)
    # The arguments of `from_weibull`, so that `scaled` can bin the distribution afresh.
    _weibull: dict[str, Any] | None = dataclasses.field(default=None, repr=False, init=False)
    # The climate at each position, if the wind varies. The three arrays are then only its mean.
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
        """Create a rose with speed bins of 0.5 m/s from a Weibull distribution for each sector.

        Args:
            directions: The centre of each sector, in degrees clockwise from north.
            probabilities: The fraction of the time that the wind comes from each sector.
            scale: Weibull A for each sector, in m/s. This is not the mean speed.
            shape: Weibull k for each sector.

        Returns:
            A rose with one condition for each sector and speed bin.

        Raises:
            ValueError: If the arrays differ in length, A or k is not positive, or the
                probabilities are invalid.
        """
        sectors = cls(directions, finite_array(scale, "Weibull A"), probabilities)
        a = sectors.speeds[:, None]
        k = finite_array(shape, "Weibull k")[:, None]
        if k.shape != a.shape or (a <= 0).any() or (k <= 0).any():
            raise ValueError("Weibull A and k must be positive, with one of each for a sector.")
        log_top_speed = np.max(np.log(a) + math.log(-math.log(_WEIBULL_TAIL)) / k)
        top_speed = math.exp(min(float(log_top_speed), math.log(_MAX_SPEED)))
        edges = np.arange(0, top_speed + _WEIBULL_BIN, _WEIBULL_BIN)
        binned = -np.diff(np.exp(-((edges / a) ** k)), axis=1)
        binned *= sectors.probabilities[:, None] / binned.sum(axis=1, keepdims=True)
        rose = cls(
            np.repeat(sectors.directions, len(edges) - 1),
            np.tile(edges[:-1] + _WEIBULL_BIN / 2, len(a)),
            binned.ravel(),
        )
        arguments = {"directions": sectors.directions, "probabilities": sectors.probabilities}
        return rose.replaced(_weibull=arguments | {"scale": a[:, 0], "shape": k[:, 0]})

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
        """Create a wind that varies over the site, from Weibull distributions at some points.

        Args:
            points: One row of x and y for each point. The points may form a grid or be scattered.
            directions: The centre of each sector, in degrees clockwise from north.
            probabilities: Sector frequencies with the axes (point, sector). They are normalised at
                each point. A row of NaN or of zeros marks a point with no data.
            scale: Weibull A in m/s, with the axes (point, sector).
            shape: Weibull k, with the axes (point, sector).
            crs: The coordinate system of the points. The default is the farm's.

        Returns:
            A rose that varies. Its own three arrays are the mean over the points.

        Raises:
            ValueError: If an array has the wrong shape, there are fewer than two points, or no
                point has data.
        """
        points = points_array(points, "points")
        sectors = finite_array(directions, "directions")
        size = len(points), len(sectors)
        try:
            tables = [
                np.broadcast_to(np.asarray(values, float), size)
                for values in (probabilities, scale, shape)
            ]
        except ValueError:
            raise ValueError(
                f"probabilities, scale and shape must have the shape {size}."
            ) from None
        rows = weibull_rows(*tables)
        crs = crs and system_name(crs)
        surface = Surface.from_points(points, rows, crs=crs, are_cells=False)
        return mean_rose(WeibullField.of(surface, sectors % 360))

    @property
    def varies(self) -> bool:
        """Whether the wind differs from position to position."""
        return self.field is not None

    @property
    def mean_speed(self) -> float:
        """The mean free-stream speed, in m/s."""
        return float(np.average(self.speeds, weights=self.probabilities))

    @property
    def main_direction(self) -> float:
        """The centre of the sector that the wind most often comes from, in degrees.

        A rose with more than 72 directions is first grouped into sectors of 30°.
        """
        has_few_sectors = len(np.unique(self.directions)) <= 72
        sectors = self.directions if has_few_sectors else (self.directions / 30).round() % 12 * 30
        centres, sector_index = np.unique(sectors, return_inverse=True)
        frequencies = np.bincount(sector_index, self.probabilities * (self.speeds > 0))
        return float(centres[np.argmax(frequencies)])

    def replaced(self, **attributes: Any) -> "WindRose":
        """Return a copy with some attributes replaced, without checking them.

        :meta private:
        """
        changed = copy.copy(self)
        vars(changed).update(attributes)
        return changed

    def with_conditions(self, other: "WindRose") -> "WindRose":
        """Return a rose with the conditions of ``other``, and this rose's other attributes.

        :meta private:
        """
        names = (
            "height",
            "shear",
            "air_density",
            "source",
            "turbulence",
            "turbulence_deviation",
            "field",
        )
        return other.replaced(**{name: getattr(self, name) for name in names})

    def scaled(self, factor: float) -> "WindRose":
        """Multiply every wind speed by a factor.

        Args:
            factor: The positive ratio of the new speeds to the present ones.

        Returns:
            A new rose. A Weibull rose is binned afresh, so that its bins stay 0.5 m/s wide.
        """
        if self.field is not None:
            field = self.field.scaled(factor)
            return self.with_conditions(mean_rose(field)).replaced(field=field)
        if self._weibull is None:
            scaled = WindRose(self.directions, factor * self.speeds, self.probabilities)
        else:
            scaled = self.from_weibull(**self._weibull | {"scale": factor * self._weibull["scale"]})
        return self.with_conditions(scaled)

    def subdivide(self, step: float) -> "WindRose":
        """Spread the probability of each sector evenly over finer directions.

        A sector is taken to be as wide as the smallest gap between the rose's directions.

        Args:
            step: The largest gap between the new directions, in degrees.

        Returns:
            The finer rose. It is this rose itself if that is fine enough, or has fewer than four
            directions, which are then taken to be exact.

        Raises:
            ValueError: If ``step`` is under 0.1°.
        """
        check_positive(step, "The direction step")
        if step < _MIN_DIRECTION_STEP:
            raise ValueError(
                f"The direction step must be at least {_MIN_DIRECTION_STEP}°, not {step}°."
            )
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
    """Return a field's mean rose over some positions, or by default over all its data."""
    if positions is None:
        assert field.surface is not None
        positions = field.surface.sample_data_points(_MAX_AVERAGED_POINTS)
    probabilities = field.climates(positions[:: len(positions) // _MAX_AVERAGED_POINTS + 1])[1]
    directions, speeds = np.meshgrid(field.sectors, field.speeds, indexing="ij")
    mean = np.nanmean(probabilities, axis=0).ravel()
    return WindRose(directions.ravel(), speeds.ravel(), mean.clip(0)).replaced(field=field)


def turned_rose(rose: WindRose, angle: float) -> WindRose:
    """Return the rose with ``angle`` degrees added to every direction."""
    turned = rose.with_conditions(
        WindRose(rose.directions + angle, rose.speeds, rose.probabilities)
    )
    return turned.replaced(field=rose.field and rose.field.turned(angle))


def sector_width(rose: WindRose) -> float:
    """Return the width of a rose's sectors in degrees, or 0 if it has under four directions."""
    centres = np.unique(rose.directions.round(6) % 360)
    if len(centres) < 4:
        return 0.0
    return float(np.diff(centres, append=centres[0] + 360).min())


def merged_rose(directions: Floats, speeds: Floats, probabilities: Floats) -> WindRose:
    """Create a sorted rose in which equal conditions are merged into one."""
    # A complex number holds a direction and a speed, so that they are sorted together.
    conditions, condition_index = np.unique(
        (directions % 360).round(9) % 360 + 1j * speeds, return_inverse=True
    )
    return WindRose(conditions.real, conditions.imag, np.bincount(condition_index, probabilities))


def compact_rose(rose: WindRose, max_conditions: int = 50_000) -> WindRose:
    """Bin a long time series to 1° and 0.25 m/s. Any other rose is returned unchanged."""
    if rose.varies or len(rose.speeds) <= max_conditions or len(np.unique(rose.speeds)) <= 250:
        return rose
    speed_bins = (rose.speeds * 4).round().astype(int)
    width = speed_bins.max() + 1
    cells = rose.directions.round().astype(int) % 360 * width + speed_bins
    used = np.flatnonzero(np.bincount(cells))
    probabilities = np.bincount(cells, rose.probabilities)[used]
    return rose.with_conditions(WindRose(used // width, used % width / 4, probabilities))
