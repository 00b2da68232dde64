"""The wind climate of a site."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, check_positive, finite_array, non_negative_array

_WEIBULL_BIN = 0.5
_WEIBULL_TAIL = 1e-8
_FASTEST_WIND = 120.0
_FINEST_STEP = 0.1


@dataclass(frozen=True, eq=False, init=False)
class WindRose:
    """Wind conditions and how often each holds, as three flat arrays of one length.

    Args:
        directions: Where the wind comes from, in degrees clockwise from north.
        speeds: Free wind speed at hub height, in m/s.
        probabilities: The share of time of each condition. They are used as given, so that a
            rose that sums to 0.99 has 1% of calm.

    Raises:
        ValueError: If an entry is negative or not finite, or the shares sum to 0 or above 1.
    """

    directions: Floats
    speeds: Floats
    probabilities: Floats

    def __init__(self, directions: ArrayLike, speeds: ArrayLike, probabilities: ArrayLike) -> None:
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
        return cls(
            np.repeat(sectors.directions, len(edges) - 1),
            np.tile(edges[:-1] + _WEIBULL_BIN / 2, len(a)),
            shares.ravel(),
        )

    @property
    def mean_speed(self) -> float:
        """The mean free wind speed, in m/s."""
        return float(np.average(self.speeds, weights=self.probabilities))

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
        return merged_rose(
            (self.directions[:, None] + offsets).ravel(),
            np.repeat(self.speeds, parts),
            np.repeat(self.probabilities / parts, parts),
        )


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
    if len(rose.speeds) <= most_conditions or len(np.unique(rose.speeds)) <= 250:
        return rose
    return merged_rose(rose.directions.round(), (rose.speeds * 4).round() / 4, rose.probabilities)
