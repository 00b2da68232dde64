"""A limit on the noise at each house. Sound adds as energy, so each house is one allowance."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._arrays import Floats, Ints, check_positive, finite_array, points_array
from .._source import Unsettled
from ..land.points import LayoutFile, points_on_map, rows_on_map
from ..wind import Turbine
from ..wind.fleet import Turbines
from ..wind.sound import Loudness, decibels
from .shapes import BudgetRule, Surroundings, Violation

_METHODS = {"iso": "ISO 9613-2", "german": "the German interim method"}
_EARS = {"iso": 4.0, "german": 5.0}
_PLAUSIBLE_LIMITS = 10, 90
_MOST_NAMED = 5
# No turbine is heard over this many metres.
_OUT_OF_EARSHOT = 20_000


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
        houses: Rows of x and y, as for a farm's ``existing``, or what ``read_layout`` gives.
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
        points: Any = houses
        if isinstance(houses, LayoutFile):
            points = houses.coordinates if houses.positions is None else houses.positions
            self.source = houses.source
        self.houses, self.ears = houses, points_array(np.atleast_2d(points), "houses")
        limits, count = finite_array(np.atleast_1d(limit), "limit"), len(self.ears)
        self.names = [*map(str, range(1, count + 1) if names is None else names)]
        if len(limits) not in (1, count) or len(self.names) != count:
            raise ValueError(f"limit and names need a value for each of the {count} houses.")
        if not (is_sane := (limits > _PLAUSIBLE_LIMITS[0]) & (limits < _PLAUSIBLE_LIMITS[1])).all():
            raise ValueError(f"A noise limit is about 40 dB(A), and not {limits[~is_sane][0]:g}.")
        if model not in _METHODS:
            raise ValueError(f"The noise model must be iso or german, not {model!r}.")
        if ground is not None and (model == "german" or not 0 <= ground <= 1):
            raise ValueError("ground is from 0 to 1, and is for the model iso alone.")
        self.limit, self.model, self.margin = np.broadcast_to(limits, count), model, margin
        self.ground = 0.5 if ground is None and model == "iso" else ground
        self.height = _EARS[model] if height is None else height
        check_positive(self.height, "The ear's height")
        check_positive(margin, "margin", or_zero=True)

    def on(self, surroundings: Surroundings) -> "NoiseLimit":
        placed = copy.copy(self)
        placed._place(surroundings)  # noqa: SLF001
        return placed

    def _place(self, around: Surroundings) -> None:
        if isinstance(self.houses, LayoutFile):
            self.ears, self.source = points_on_map(self.houses, around.projection)
        else:
            self.ears = rows_on_map(self.ears, around.projection, "houses")
        self._existing = around.existing[
            np.unique(around.existing.positions, axis=0, return_index=True)[1]
        ]
        self._by_kind = {}
        for kind in sorted({*range(len(around.offered)), *around.existing.kinds.tolist()}):
            who = "The turbine" if kind < len(around.offered) else "The existing turbines' type"
            self._by_kind[kind] = self._loudness(around.existing.types[kind], who)
        if (self._existing.kinds == 0).any():
            self._warn(
                f"existing turbines of the type {around.offered[0].name!r} are as loud as new ones."
            )
        self._warn(
            f"noise is by {_METHODS[self.model]} over flat ground. Terrain and screening are not "
            "modelled."
        )
        if around.boundary is not None:
            corners = np.reshape(around.boundary.bounds, (2, 2))
            nearest = KDTree(self.ears).query(corners.mean(axis=0))[0]
            if nearest - np.hypot(*np.ptp(corners, axis=0)) / 2 > _OUT_OF_EARSHOT:
                raise Unsettled(
                    f"The nearest house of {self.source.file or 'the noise limit'} is "
                    f"{nearest / 1000:,.0f} km from the farm. Check its coordinate system."
                )
        self._allowed = 10 ** ((self.limit - self.margin) / 10)
        heard = self._heard(self.ears, self._existing)
        self._standing, self._loudest_standing = heard.sum(axis=1), heard.max(axis=1, initial=0)
        self.upper = 1 - self._standing / self._allowed

    def _loudness(self, turbine: Turbine, who: str) -> Loudness:
        for key, what in (("sound", "sound power"), ("hub_height", "hub height")):
            if getattr(turbine, key) is None:
                raise ValueError(
                    f"{who}, {turbine.name!r}, has no {what}, which a noise limit needs. Give it "
                    f"as {key} = {107.0 if key == 'sound' else 120}, in its table or in Python."
                )
        if np.ndim(turbine.sound) == 0 and not hasattr(turbine.sound, "keys"):
            self._warn(
                f"{turbine.name!r} has only a total sound power, and gets a generic spectrum."
            )
        return Loudness.of(turbine.sound, turbine.hub_height or 0, self.height, self.ground)

    def _heard(self, points: Floats, turbines: Turbines) -> Floats:
        """The energy from each turbine at each point."""
        heard = cdist(points, turbines.positions)
        for kind, rows in turbines.by_kind():
            own = slice(None) if len(rows) == len(turbines) else rows
            heard[:, own] = self._by_kind[kind].energy(heard[:, own])
        return heard

    def _warn(self, message: str) -> None:
        self.source = replace(
            replace(self.source, file=None).warned(message), file=self.source.file
        )

    def shares(self, turbines: Turbines) -> Floats:
        return self._heard(self.ears, turbines) / self._allowed[:, None]

    def levels_at(self, points: Floats, turbines: Turbines) -> Floats:
        """The level anywhere, for a map."""
        heard = self._heard(points, turbines).sum(axis=1)
        heard += self._heard(points, self._existing).sum(axis=1)
        return decibels(heard) + self.margin

    def findings(self, turbines: Turbines) -> dict[str, Any]:
        heard = self._heard(self.ears, turbines)
        levels = decibels(heard.sum(axis=1) + self._standing) + self.margin
        loudest = np.column_stack([self._loudest_standing, heard]).argmax(axis=1) - 1
        found = dict.fromkeys(self.names, 0)
        found |= {self.names[row]: row for row in np.argsort(levels - self.limit).tolist()}
        houses = (
            HouseNoise(
                name,
                tuple(self.ears[row].tolist()),
                float(levels[row]),
                float(self.limit[row]),
                None if loudest[row] < 0 else int(loudest[row]),
            )
            for name, row in found.items()
        )
        return {"noise": tuple(houses)}

    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        houses = self.findings(turbines)["noise"]
        for house in sorted(houses, key=lambda each: each.limit - each.level):
            if house.level > house.limit + 1e-11:
                message = f"house {house.name} hears {house.level:.2f} dB(A), over {house.limit:g}"
                yield Violation(
                    self.name, message, () if house.loudest is None else (house.loudest,)
                )

    def places(self, rows: Ints) -> str:
        names = [*dict.fromkeys(self.names[row] for row in rows)]
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        said = f" at house{'s' * (len(names) > 1)} {', '.join(names[:_MOST_NAMED])}{more}"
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
