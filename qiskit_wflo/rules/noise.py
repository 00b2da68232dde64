"""A limit on the noise at each receptor.

Sound adds as energy, so each receptor point is one sum of a budget rule.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from typing_extensions import override

from .._arrays import Floats, Ints, check_positive, finite_array
from .._project_keys import FileKeys, RuleKeys
from ..land.points import LayoutFile
from ..land.receptors import Receptors
from ..wind import Turbine
from ..wind.fleet import Turbines
from ..wind.sound import SoundPropagation, decibels, is_total_level
from .results import Column, Contours, ResultTable
from .shapes import BudgetRule, Surroundings, Violation

_METHODS = {"iso": "ISO 9613-2", "german": "the German interim method"}
# The default height of a receptor for each method, in metres.
_RECEPTOR_HEIGHTS = {"iso": 4.0, "german": 5.0}
# A limit outside this range, in dB(A), is refused.
_PLAUSIBLE_LIMITS = 10, 90
# Solving stores a share for each receptor point and candidate position: about 3 GB at this limit.
_MAX_RECEPTOR_POINTS = 50_000
# The map draws at most this many limits, and a further line this many decibels on either side.
_MAX_DRAWN_LIMITS = 4
_CONTOUR_STEP = 5
_COLUMNS = (
    Column("house", "House"),
    Column("level", "Level", "dB(A)", ".2f"),
    Column("limit", "Limit", "dB(A)", "g"),
    Column("loudest_turbine", "Loudest turbine"),
)


@dataclass(frozen=True)
class HouseNoise:
    """The noise at one receptor. For an outline, it is that of the point nearest to its limit.

    Attributes:
        name: The name of the receptor.
        position: The x and y of the point, in metres on the farm's map.
        level: The sound pressure level from the new and the existing turbines together, including
            any margin, in dB(A).
        limit: The limit at the receptor, in dB(A).
        loudest: The row of ``Layout.positions`` of the turbine that is loudest at the receptor, or
            ``None`` if an existing turbine is loudest.
    """

    name: str
    position: tuple[float, float]
    level: float
    limit: float
    loudest: int | None


class NoiseLimit(BudgetRule):
    """A limit on the noise at each receptor, from the new and the existing turbines together.

    Every turbine type needs a ``sound`` and a ``hub_height``. The ground is taken to be flat, and
    screening is not modelled.

    Args:
        houses: The receptors: the result of :func:`~qiskit_wflo.io.read_receptors`, or one row of x
            and y for each. Rows are in the boundary's coordinate system, or in degrees if that
            system is known and all the rows fit the range of longitude and latitude.
        limit: The highest level in dB(A): one value for all the receptors, or one for each point.
        model: ``"iso"`` for ISO 9613-2, or ``"german"`` for the German interim method.
        ground: ISO's ground factor, from 0 for hard to 1 for porous ground. The default is 0.5.
            The German method takes none.
        height: The height of the receptors above the ground, in metres. The default is 4, or 5 for
            the German method.
        margin: The decibels that are added to every level, to allow for uncertainty.
        names: A name for each point. Points that share a name are one receptor, whose loudest point
            counts. The default is the names in the file, or else the numbers from 1.

    Raises:
        ValueError: If an argument is out of range, or does not match the number of receptors.

    Example:
        >>> from qiskit_wflo import score_layout
        >>> from qiskit_wflo.rules import NoiseLimit
        >>> from qiskit_wflo.wind import Turbine, WindRose
        >>> turbine = Turbine(
        ...     100,
        ...     thrust_curve=([4, 25], [0.8, 0.8]),
        ...     power_curve=([4, 12, 25], [0, 3e6, 3e6]),
        ...     hub_height=100,
        ...     sound=105,
        ... )
        >>> rule = NoiseLimit([[200, 0], [2000, 0]], 40, model="german", names=["Mill", "School"])
        >>> layout = score_layout([[0, 0]], WindRose([270], [10], [1]), turbine, rules=[rule])
        >>> [(house.name, house.level <= house.limit) for house in layout.noise]
        [('Mill', False), ('School', True)]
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
        limits = finite_array(np.atleast_1d(limit), "limit")
        count = len(self.receptors)
        if len(limits) not in (1, count):
            raise ValueError(f"limit needs a value for each of the {count} houses.")
        is_plausible = (limits > _PLAUSIBLE_LIMITS[0]) & (limits < _PLAUSIBLE_LIMITS[1])
        if not is_plausible.all():
            raise ValueError(
                f"A noise limit is about 40 dB(A), and not {limits[~is_plausible][0]:g}."
            )
        if model not in _METHODS:
            raise ValueError(f"The noise model must be iso or german, not {model!r}.")
        if ground is not None and (model == "german" or not 0 <= ground <= 1):
            raise ValueError("ground is from 0 to 1, and is for the model iso alone.")
        self.limit = np.broadcast_to(limits, count)
        self.model = model
        self.margin = margin
        self.ground = 0.5 if ground is None and model == "iso" else ground
        self.height = _RECEPTOR_HEIGHTS[model] if height is None else height
        check_positive(self.height, "The receptors' height")
        check_positive(margin, "margin", or_zero=True)

    @override
    def bind_to_site(self, surroundings: Surroundings) -> "NoiseLimit":
        bound = super().bind_to_site(surroundings)
        bound._prepare(surroundings)  # noqa: SLF001
        return bound

    def _prepare(self, surroundings: Surroundings) -> None:
        """Tabulate each type's sound, and find the share of each limit left for new turbines."""
        self._existing = surroundings.existing.distinct()
        self._propagation_by_kind = {}
        used_kinds = {*range(len(surroundings.offered)), *surroundings.existing.kinds.tolist()}
        for kind in sorted(used_kinds):
            is_offered = kind < len(surroundings.offered)
            subject = "The turbine" if is_offered else "The existing turbines' type"
            self._propagation_by_kind[kind] = self._propagation(
                surroundings.existing.types[kind], subject
            )
        if (self._existing.kinds == 0).any():
            self._warn(
                "assumed-sound",
                f"existing turbines of the type {surroundings.offered[0].name!r} are as loud as "
                "new ones.",
            )
        self._warn(
            "flat-ground",
            f"noise is by {_METHODS[self.model]} over flat ground. Terrain and screening are not "
            "modelled.",
        )
        self._allowed_energy = 10 ** ((self.limit - self.margin) / 10)
        energies = self._energies(self._existing)
        self._existing_energy = energies.sum(axis=1)
        self._loudest_existing_energy = energies.max(axis=1, initial=0)
        self.upper = 1 - self._existing_energy / self._allowed_energy

    def _propagation(self, turbine: Turbine, subject: str) -> SoundPropagation:
        """Tabulate the sound of one type. ``subject`` introduces the type in an error message."""
        required = ("sound", "sound power", 107.0), ("hub_height", "hub height", 120)
        for key, description, example in required:
            if getattr(turbine, key) is None:
                raise ValueError(
                    f"{subject}, {turbine.name!r}, has no {description}, which a noise limit "
                    f"needs. Give it as {key} = {example}, in its table or in Python."
                )
        if is_total_level(turbine.sound):
            self._warn(
                "generic-spectrum",
                f"{turbine.name!r} has only a total sound power, and gets a generic spectrum.",
            )
        return SoundPropagation.of(turbine.sound, turbine.hub_height or 0, self.height, self.ground)

    def _energies(
        self, turbines: Turbines, points: Floats | None = None, *, nearer_by: float = 0.0
    ) -> Floats:
        """Return the sound energy with the axes (point, turbine), by default at the receptors."""
        if points is None:
            values = self.receptors.distances_to(turbines.positions)
        else:
            values = cdist(points, turbines.positions)
        if nearer_by:
            np.maximum(values - nearer_by, 0, out=values)
        # The array may be very large, so its distances are replaced by energies in place.
        for kind, indices in turbines.by_kind():
            columns = slice(None) if len(indices) == len(turbines) else indices
            values[:, columns] = self._propagation_by_kind[kind].energy(values[:, columns])
        return values

    def _warn(self, code: str, message: str) -> None:
        """Add a warning that is not prefixed with the name of the receptors' file."""
        warned = replace(self.source, file=None).with_warning(code, message)
        self.source = replace(warned, file=self.source.file)

    @override
    def check(self, turbines: Turbines) -> None:
        """Check nothing: each turbine's sound is computed alone, and receptors may be very many."""

    @override
    def shares(self, turbines: Turbines) -> Floats:
        return self.highest_shares(turbines, 0)

    @override
    def highest_shares(self, turbines: Turbines, tolerance: float) -> Floats:
        if len(self.receptors) > _MAX_RECEPTOR_POINTS:
            raise ValueError(
                f"{self.source.file or 'The noise limit'} has {len(self.receptors):,} houses and "
                f"points of outlines, over the limit of {_MAX_RECEPTOR_POINTS:,} for solving. Keep "
                "those within about 3 km of the boundary, and score the layout with all of them."
            )
        return self._energies(turbines, nearer_by=tolerance) / self._allowed_energy[:, None]

    def levels_at(self, points: Floats, turbines: Turbines) -> Floats:
        """Return the level in dB(A) at rows of x and y, from these and the existing turbines."""
        energies = self._energies(turbines, points).sum(axis=1)
        energies += self._energies(self._existing, points).sum(axis=1)
        return decibels(energies) + self.margin

    @override
    def contours(self, points: Floats, turbines: Turbines) -> Contours:
        quantiles = np.linspace(0, 1, _MAX_DRAWN_LIMITS)
        limits = np.unique(np.quantile(self.limit, quantiles, method="nearest")).tolist()
        other_levels = [limits[0] - _CONTOUR_STEP, limits[-1] + _CONTOUR_STEP]
        return Contours(
            label="noise, dB(A)",
            values=self.levels_at(points, turbines),
            limits=limits,
            other_levels=other_levels,
        )

    @override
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
        """Return the noise at each receptor, at its point with the least margin to the limit."""
        energies = self._energies(turbines)
        levels = decibels(energies.sum(axis=1) + self._existing_energy) + self.margin
        loudest = np.column_stack([self._loudest_existing_energy, energies]).argmax(axis=1) - 1
        # The first line fixes the order. In the second, a worse point overwrites a better one.
        worst_points = dict.fromkeys(self.names, 0)
        worst_points |= {self.names[row]: row for row in np.argsort(levels - self.limit).tolist()}
        return tuple(
            HouseNoise(
                name,
                tuple(self.receptors.points[row].tolist()),
                float(levels[row]),
                float(self.limit[row]),
                None if loudest[row] < 0 else int(loudest[row]),
            )
            for name, row in worst_points.items()
        )

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        houses = self._noise_at_houses(turbines)
        for house in sorted(houses, key=lambda house: house.limit - house.level):
            if house.level > house.limit + 1e-11:
                message = f"house {house.name} hears {house.level:.2f} dB(A), over {house.limit:g}"
                yield Violation(
                    self.name, message, () if house.loudest is None else (house.loudest,)
                )

    def _totals(self, turbines: Turbines) -> Floats:
        return self._energies(turbines).sum(axis=1) / self._allowed_energy

    @override
    def describe_limits(self, rows: Ints) -> str:
        text = super().describe_limits(rows)
        exhausted = rows[self.upper[rows] <= 0]
        if len(exhausted):
            name = self.names[exhausted[0]]
            text += f". The existing turbines alone are too loud at house {name}"
        return text

    def __str__(self) -> str:
        low = self.limit.min()
        high = self.limit.max()
        limits = f"{low:g} to {high:g}" if high > low else f"{low:g}"
        return f"the noise limit of {limits} dB(A)"

    @property
    @override
    def details(self) -> str:
        houses = f"{len(set(self.names)):,} houses"
        if self.source.file:
            houses += f" in {self.source.file}"
        settings = [houses, _METHODS[self.model]]
        if self.ground is not None:
            settings.append(f"ground factor {self.ground:g}")
        settings.append(f"receptors at {self.height:g} m")
        if self.margin:
            settings.append(f"margin {self.margin:g} dB")
        return ", ".join(settings)


class NoiseKeys(RuleKeys, FileKeys):
    """A ``[[noise]]`` table of a project file: a file of receptors, with their limit."""

    heading = "[[noise]]"

    limit: float | str
    model: Literal["iso", "german"] = "iso"
    ground: float | None = None
    height: float | None = None
    margin: float = 0.0

    @override
    def to_rule(self, files: Any) -> NoiseLimit:
        houses = files.read_receptors(self, limit=self.limit)
        options = self.model_dump(include={"model", "ground", "height", "margin"})
        return NoiseLimit(houses, houses.limits, **options)
