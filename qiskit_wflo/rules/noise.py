"""A limit on the noise at each house. Sound adds as energy, so each house is one allowance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from .._arrays import Floats, Ints, check_positive, finite_array
from .._project_keys import FileKeys, RuleKeys
from ..land.points import LayoutFile
from ..land.receptors import Receptors
from ..wind import Turbine
from ..wind.fleet import Turbines
from ..wind.sound import Loudness, decibels, is_total
from .results import Column, Contours, ResultTable
from .shapes import BudgetRule, Surroundings, Violation

_METHODS = {"iso": "ISO 9613-2", "german": "the German interim method"}
_RECEPTOR_HEIGHTS = {"iso": 4.0, "german": 5.0}
_PLAUSIBLE_LIMITS = 10, 90
# Solving holds a share for each point and candidate position, which then takes about 3 GB.
_MOST_POINTS = 50_000
# The map draws at most this many limits, and a further line this many decibels on either side.
_MOST_DRAWN_LIMITS = 4
_CONTOUR_STEP = 5
_COLUMNS = (
    Column("house", "House"),
    Column("level", "Level", "dB(A)", ".2f"),
    Column("limit", "Limit", "dB(A)", "g"),
    Column("loudest_turbine", "Loudest turbine"),
)


@dataclass(frozen=True)
class HouseNoise:
    """What one house hears, in dB(A).

    Attributes:
        position: Its x and y on the farm's map.
        level: From the new and the existing turbines, with any margin.
        loudest: The row of ``Layout.positions`` that is loudest there, or ``None`` if an existing
            turbine is.
    """

    name: str
    position: tuple[float, float]
    level: float
    limit: float
    loudest: int | None


class NoiseLimit(BudgetRule):
    """No house hears more than its limit, from the new and the existing turbines together.

    Every turbine needs a ``sound`` and a ``hub_height``. The ground is flat, and nothing screens.

    Args:
        houses: Rows of x and y, as for a farm's ``existing``, or what ``read_receptors`` gives.
        limit: In dB(A): one for all, or one for each house.
        model: ``"iso"`` for ISO 9613-2, or ``"german"`` for the interim method.
        ground: ISO's ground factor, from 0 for hard to 1 for porous. The default is 0.5.
        height: Of the ear, in metres. The default is 4, or 5 for ``"german"``.
        margin: Decibels that are added to every level, for uncertainty.
        names: One for each house. Points of one name are one house, whose loudest counts.

    Raises:
        ValueError: If an argument is malformed.
    """

    name = "noise"
    receptors: Receptors

    def __init__(
        self,
        houses: LayoutFile | ArrayLike,
        limit: ArrayLike,
        *,
        model: str = "iso",
        ground: float | None = None,
        height: float | None = None,
        margin: float = 0.0,
        names: Sequence[str] | None = None,
    ) -> None:
        self.houses = houses
        self.receptors = Receptors.of(houses, names)
        self.source = self.receptors.source
        self.names = list(self.receptors.names)
        limits, count = finite_array(np.atleast_1d(limit), "limit"), len(self.receptors)
        if len(limits) not in (1, count):
            raise ValueError(f"limit needs a value for each of the {count} houses.")
        if not (is_sane := (limits > _PLAUSIBLE_LIMITS[0]) & (limits < _PLAUSIBLE_LIMITS[1])).all():
            raise ValueError(f"A noise limit is about 40 dB(A), and not {limits[~is_sane][0]:g}.")
        if model not in _METHODS:
            raise ValueError(f"The noise model must be iso or german, not {model!r}.")
        if ground is not None and (model == "german" or not 0 <= ground <= 1):
            raise ValueError("ground is from 0 to 1, and is for the model iso alone.")
        self.limit, self.model, self.margin = np.broadcast_to(limits, count), model, margin
        self.ground = 0.5 if ground is None and model == "iso" else ground
        self.height = _RECEPTOR_HEIGHTS[model] if height is None else height
        check_positive(self.height, "The ear's height")
        check_positive(margin, "margin", or_zero=True)

    def bind_to_site(self, surroundings: Surroundings) -> "NoiseLimit":
        bound = super().bind_to_site(surroundings)
        bound._prepare(surroundings)  # noqa: SLF001
        return bound

    def _prepare(self, around: Surroundings) -> None:
        self._existing = around.existing[
            np.unique(around.existing.positions, axis=0, return_index=True)[1]
        ]
        self._by_kind = {}
        for kind in sorted({*range(len(around.offered)), *around.existing.kinds.tolist()}):
            who = "The turbine" if kind < len(around.offered) else "The existing turbines' type"
            self._by_kind[kind] = self._loudness(around.existing.types[kind], who)
        if (self._existing.kinds == 0).any():
            self._warn(
                "assumed-sound",
                f"existing turbines of the type {around.offered[0].name!r} are as loud as new "
                "ones.",
            )
        self._warn(
            "flat-ground",
            f"noise is by {_METHODS[self.model]} over flat ground. Terrain and screening are not "
            "modelled.",
        )
        self._allowed = 10 ** ((self.limit - self.margin) / 10)
        heard = self._heard(self._existing)
        self._standing, self._loudest_standing = heard.sum(axis=1), heard.max(axis=1, initial=0)
        self.upper = 1 - self._standing / self._allowed

    def _loudness(self, turbine: Turbine, who: str) -> Loudness:
        for key, what in (("sound", "sound power"), ("hub_height", "hub height")):
            if getattr(turbine, key) is None:
                raise ValueError(
                    f"{who}, {turbine.name!r}, has no {what}, which a noise limit needs. Give it "
                    f"as {key} = {107.0 if key == 'sound' else 120}, in its table or in Python."
                )
        if is_total(turbine.sound):
            self._warn(
                "generic-spectrum",
                f"{turbine.name!r} has only a total sound power, and gets a generic spectrum.",
            )
        return Loudness.of(turbine.sound, turbine.hub_height or 0, self.height, self.ground)

    def _heard(self, turbines: Turbines, points: Floats | None = None) -> Floats:
        """The energy from each turbine at each point. The default points are the receptors."""
        positions = turbines.positions
        heard = (
            self.receptors.distances_to(positions) if points is None else cdist(points, positions)
        )
        for kind, rows in turbines.by_kind():
            own = slice(None) if len(rows) == len(turbines) else rows
            heard[:, own] = self._by_kind[kind].energy(heard[:, own])
        return heard

    def _warn(self, code: str, message: str) -> None:
        warned = replace(self.source, file=None).warned(code, message)
        self.source = replace(warned, file=self.source.file)

    def check(self, turbines: Turbines) -> None:
        """Check nothing: each turbine's sound is computed alone, and houses may be very many."""

    def shares(self, turbines: Turbines) -> Floats:
        if len(self.receptors) > _MOST_POINTS:
            raise ValueError(
                f"{self.source.file or 'The noise limit'} has {len(self.receptors):,} houses and "
                f"points of outlines, over the limit of {_MOST_POINTS:,} for solving. Keep those "
                "within about 3 km of the boundary, and score the layout with all of them."
            )
        return self._heard(turbines) / self._allowed[:, None]

    def levels_at(self, points: Floats, turbines: Turbines) -> Floats:
        """The level anywhere, for a map."""
        heard = self._heard(turbines, points).sum(axis=1)
        heard += self._heard(self._existing, points).sum(axis=1)
        return decibels(heard) + self.margin

    def contours(self, points: Floats, turbines: Turbines) -> Contours:
        quantiles = np.linspace(0, 1, _MOST_DRAWN_LIMITS)
        limits = np.unique(np.quantile(self.limit, quantiles, method="nearest")).tolist()
        beside = [limits[0] - _CONTOUR_STEP, limits[-1] + _CONTOUR_STEP]
        return Contours("noise, dB(A)", self.levels_at(points, turbines), limits, beside)

    def results(self, turbines: Turbines) -> ResultTable:
        houses = self._noise_at_houses(turbines)
        rows = []
        for house in houses:
            loudest = "existing" if house.loudest is None else house.loudest + 1
            rows.append((house.name, house.level, house.limit, loudest))
        worst = max(houses, key=lambda house: house.level - house.limit)
        return ResultTable(
            "Noise at each house",
            _COLUMNS,
            rows,
            margins=[house.limit - house.level for house in houses],
            margin_unit="dB",
            positions=np.array([house.position for house in houses]),
            summary=f"Noise: house {worst.name} has the least to spare, with {worst.level:.2f} "
            f"dB(A) of {worst.limit:g}",
            note="Over flat ground: terrain and screening are not modelled. Any margin for "
            "uncertainty is in the levels.",
            records=houses,
        )

    def _noise_at_houses(self, turbines: Turbines) -> tuple[HouseNoise, ...]:
        """For each house, the level at the point that comes nearest to its limit."""
        heard = self._heard(turbines)
        levels = decibels(heard.sum(axis=1) + self._standing) + self.margin
        loudest = np.column_stack([self._loudest_standing, heard]).argmax(axis=1) - 1
        found = dict.fromkeys(self.names, 0)
        found |= {self.names[row]: row for row in np.argsort(levels - self.limit).tolist()}
        return tuple(
            HouseNoise(
                name,
                tuple(self.receptors.points[row].tolist()),
                float(levels[row]),
                float(self.limit[row]),
                None if loudest[row] < 0 else int(loudest[row]),
            )
            for name, row in found.items()
        )

    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        houses = self._noise_at_houses(turbines)
        for house in sorted(houses, key=lambda each: each.limit - each.level):
            if house.level > house.limit + 1e-11:
                message = f"house {house.name} hears {house.level:.2f} dB(A), over {house.limit:g}"
                yield Violation(
                    self.name, message, () if house.loudest is None else (house.loudest,)
                )

    def _totals(self, turbines: Turbines) -> Floats:
        return self._heard(turbines).sum(axis=1) / self._allowed

    def describe_limits(self, rows: Ints) -> str:
        said = super().describe_limits(rows)
        if len(full := rows[self.upper[rows] <= 0]):
            said += f". The existing turbines alone are too loud at house {self.names[full[0]]}"
        return said

    def __str__(self) -> str:
        low, high = self.limit.min(), self.limit.max()
        return f"the noise limit of {low:g}{f' to {high:g}' * int(high > low)} dB(A)"

    @property
    def details(self) -> str:
        """Its settings, for the account."""
        where = f" in {self.source.file}" if self.source.file else ""
        ground = "" if self.ground is None else f", ground factor {self.ground:g}"
        margin = f", margin {self.margin:g} dB" * bool(self.margin)
        count = len(set(self.names))
        return (
            f"{count:,} houses{where}, {_METHODS[self.model]}{ground}, ears at {self.height:g} "
            f"m{margin}"
        )


class NoiseKeys(RuleKeys, FileKeys):
    """The houses of a noise limit, in a project file."""

    heading = "[[noise]]"

    limit: float | str
    model: Literal["iso", "german"] = "iso"
    ground: float | None = None
    height: float | None = None
    margin: float = 0.0

    def to_rule(self, files: Any) -> NoiseLimit:
        houses = files.read_receptors(self, limit=self.limit)
        options = self.model_dump(include={"model", "ground", "height", "margin"})
        return NoiseLimit(houses, houses.limits, **options)
