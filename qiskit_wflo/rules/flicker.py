"""A limit on the shadow flicker at each receptor, met by stopping turbines or by the layout."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from typing_extensions import override

from .._arrays import Floats, Ints, check_positive
from .._project_keys import FileKeys, Length, RuleKeys
from ..land.points import LayoutFile
from ..land.receptors import Receptors
from ..wind.fleet import Turbines
from ..wind.shadows import DAYS_PER_YEAR, MINUTES_PER_DAY, ShadowTable, sun_path
from .results import Column, Contours, ResultTable
from .shapes import BudgetRule, Surroundings, Violation
from .spacing import length_in_metres, length_text

# A layout is optimized to stay this many hours under the limit. That covers the error of the
# interpolated table, since the verdict comes from the exact minutes.
_TABLE_MARGIN = 0.3
# A table of hours for each rotor takes 5 MB, and a longer reach would make its cells coarse.
_MAX_REACH = 10_000
_COLUMNS = (
    Column("house", "House"),
    Column("hours", "A year", "h", ".1f"),
    Column("worst_day_minutes", "Worst day", "min"),
    Column("hours_limit", "Limit", "h", "g"),
    Column("minutes_limit", "Daily limit", "min", "g"),
)


class _Shading(NamedTuple):
    """When one receptor point is shaded. Each array holds minutes of the year.

    Attributes:
        by_turbine: The minutes of each new turbine that shades the point, by the turbine's index.
        by_existing: The sorted minutes in which any existing turbine shades the point.
        by_any: The sorted minutes in which any turbine shades the point.
    """

    by_turbine: dict[int, Ints]
    by_existing: Ints
    by_any: Ints

    @property
    def hours(self) -> float:
        """The hours of shadow in a year."""
        return len(self.by_any) / 60

    @property
    def worst_day_minutes(self) -> int:
        """The minutes of shadow on the worst day."""
        return int(_minutes_by_day(self.by_any).max())


class ShadowFlicker(BudgetRule):
    """A limit on the shadow flicker at each receptor, from the new and the existing turbines.

    The hours are the astronomical worst case: the sun always shines, and each rotor always turns
    and faces it. The ground is flat, and nothing screens a receptor. The farm's place on Earth must
    be known, and every turbine type needs a ``hub_height``. This does not replace the report that
    a permit asks for.

    Args:
        houses: The receptors: the result of :func:`~qiskit_wflo.io.read_receptors`, or one row of x
            and y for each. Rows are in the boundary's coordinate system, or in degrees if all of
            them fit the range of longitude and latitude.
        hours: The most hours of shadow in a year.
        minutes: The most minutes of shadow in a day.
        reach: The distance beyond which a shadow does not count, in metres, or in the casting
            turbine's rotor diameters as in ``"10D"``.
        height: The height of the receptors above the ground, in metres.
        remedy: With ``"shutdown"``, a layout that is over a limit is legal on condition that its
            turbines stop by a calendar, and the energy that they lose is subtracted. With
            ``"layout"``, the yearly hours are a hard rule, and only the daily limit is met by
            stopping.
        names: A name for each point. Points that share a name are one receptor, whose worst point
            counts. The default is the names in the file, or else the numbers from 1.

    Raises:
        ValueError: If an argument is out of range. A farm also raises it if its coordinate system
            is unknown, or if a turbine type has no hub height.
    """

    name = "flicker"
    receptors: Receptors

    def __init__(
        self,
        houses: LayoutFile | ArrayLike,
        hours: float = 30,
        *,
        minutes: float = 30,
        reach: float | str = "10D",
        height: float = 2,
        remedy: str = "shutdown",
        names: Sequence[str] | None = None,
    ) -> None:
        self.receptors = Receptors.of(houses, names)
        self.source = self.receptors.source
        for name, value in (("hours", hours), ("minutes", minutes), ("height", height)):
            check_positive(value, name, or_zero=True)
        check_positive(length_in_metres(reach, 1.0, "reach"), "reach")
        if remedy not in ("shutdown", "layout"):
            raise ValueError(f'remedy must be "shutdown" or "layout", not {remedy!r}.')
        self.hours = hours
        self.minutes = minutes
        self.reach = reach
        self.height = height
        self.remedy = remedy
        self.is_enforced = remedy == "layout"

    @override
    def bind_to_site(self, surroundings: Surroundings) -> "ShadowFlicker":
        if surroundings.projection is None:
            raise ValueError(
                "Shadow flicker needs the farm's place on Earth, and its coordinates are in no "
                "known system. Name their system with crs=."
            )
        bound = super().bind_to_site(surroundings)
        bound._prepare(surroundings)  # noqa: SLF001
        return bound

    def _prepare(self, surroundings: Surroundings) -> None:
        """Find the sun's path, and the shadows that the existing turbines already cast."""
        assert surroundings.projection is not None
        self._existing = surroundings.existing.distinct()
        types = self._existing.types
        for kind in {*range(len(surroundings.offered)), *self._existing.kinds.tolist()}:
            if types[kind].hub_height is None:
                raise ValueError(
                    f"The turbine {types[kind].name!r} has no hub height, which shadow flicker "
                    "needs. Give it with hub_height=."
                )
        self._reaches = [
            length_in_metres(self.reach, turbine.diameter, "reach") for turbine in types
        ]
        if max(self._reaches) > _MAX_REACH:
            raise ValueError(
                f"A shadow's reach is about 2000 m, and not {max(self._reaches):,.0f}."
            )
        centre = shapely.get_coordinates(surroundings.extent.centroid)
        longitude, latitude = surroundings.projection.to_degrees(centre)[0].tolist()
        self._sun = sun_path(longitude, latitude, surroundings.true_north)
        self._tables: dict[tuple[float, ...], ShadowTable] = {}
        self._existing_minutes = [
            _union(minutes.values()) for minutes in self._minutes_by_turbine(self._existing)
        ]
        existing_hours = np.array([len(minutes) for minutes in self._existing_minutes]) / 60
        self.upper = np.maximum(self.hours - existing_hours - _TABLE_MARGIN, 0)
        worst_days = np.array(
            [_minutes_by_day(minutes).max() for minutes in self._existing_minutes]
        )
        over = np.flatnonzero((existing_hours > self.hours) | (worst_days > self.minutes))
        if len(over):
            warned = replace(self.source, file=None).with_warning(
                "existing-over-limit",
                f"the existing turbines alone are over {self}{self.describe_limits(over)}. The new "
                "turbines may add no shadow where a limit is used up.",
            )
            self.source = replace(warned, file=self.source.file)

    def _rotor(self, kind: int) -> tuple[float, float]:
        """Return a type's hub height above the receptors, and its rotor's radius."""
        turbine = self._existing.types[kind]
        return (turbine.hub_height or 0) - self.height, turbine.diameter / 2

    def _minutes_by_turbine(self, turbines: Turbines) -> list[dict[int, Ints]]:
        """Return, for each receptor point, the exact minutes of each turbine that shades it."""
        points = self.receptors.points
        by_point: list[dict[int, Ints]] = [{} for _ in points]
        tree = KDTree(points)
        for index, (position, kind) in enumerate(
            zip(turbines.positions, turbines.kinds, strict=True)
        ):
            for point in tree.query_ball_point(position, self._reaches[kind]):
                east, north = position - points[point]
                minutes = self._sun.shaded_minutes(east, north, *self._rotor(kind))
                if len(minutes):
                    by_point[point][index] = minutes
        return by_point

    def _shadings(self, turbines: Turbines) -> list[_Shading]:
        return [
            _Shading(by_turbine, by_existing, _union([by_existing, *by_turbine.values()]))
            for by_turbine, by_existing in zip(
                self._minutes_by_turbine(turbines), self._existing_minutes, strict=True
            )
        ]

    def _tabulated_hours(self, turbines: Turbines, points: Floats) -> Floats:
        """Return each turbine's hours at each point, with the axes (point, turbine)."""
        hours = np.zeros((len(points), len(turbines)))
        for kind, indices in turbines.by_kind():
            # The modes of one turbine share a table.
            geometry = *self._rotor(kind), self._reaches[kind]
            if geometry not in self._tables:
                self._tables[geometry] = ShadowTable(self._sun, *geometry)
            east, north = turbines.positions[indices].T
            hours[:, indices] = self._tables[geometry].hours(
                east - points[:, :1], north - points[:, 1:]
            )
        return hours

    @override
    def shares(self, turbines: Turbines) -> Floats:
        """Return each turbine's hours at each point. Their sum counts a shared minute twice."""
        return self._tabulated_hours(turbines, self.receptors.points)

    @override
    def check(self, turbines: Turbines) -> None:
        """Check nothing: each turbine's shadow is computed alone, and the table takes time."""

    @override
    def contours(self, points: Floats, turbines: Turbines) -> Contours:
        hours = self._tabulated_hours(turbines.joined(self._existing), points).sum(axis=1)
        return Contours("shadow, hours a year", hours, [self.hours])

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        if not self.is_enforced:
            return
        reported = set()
        shadings = zip(self.receptors.names, self._shadings(turbines), strict=True)
        for name, shading in sorted(shadings, key=lambda named: -named[1].hours):
            adds_shadow = len(shading.by_any) > len(shading.by_existing)
            if shading.hours > self.hours and adds_shadow and name not in reported:
                reported.add(name)
                worst = max(shading.by_turbine, key=lambda index: len(shading.by_turbine[index]))
                message = f"house {name} gets {shading.hours:.2f} hours a year, over {self.hours:g}"
                yield Violation(self.name, message, (worst,))

    @override
    def results(self, turbines: Turbines) -> ResultTable:
        shadings = self._shadings(turbines)
        points_by_house = defaultdict(list)
        for point, name in enumerate(self.receptors.names):
            points_by_house[name].append(point)
        rows = []
        worst_points = []
        for name, points in points_by_house.items():
            worst_points.append(max(points, key=lambda point: shadings[point].hours))
            worst_day = max(shadings[point].worst_day_minutes for point in points)
            rows.append(
                (name, shadings[worst_points[-1]].hours, worst_day, self.hours, self.minutes)
            )
        worst_name, worst_hours, *_ = max(rows, key=lambda row: row[1])
        over_count = sum(row[1] > self.hours or row[2] > self.minutes for row in rows)
        downtime = self._stopped_minutes(shadings, len(turbines)) / 60
        return ResultTable(
            "Shadow flicker at each house",
            _COLUMNS,
            rows,
            margins=[self.hours - row[1] for row in rows],
            margin_unit="h",
            positions=self.receptors.points[worst_points],
            summary=f"Shadow flicker: house {worst_name} gets the most, {worst_hours:.1f} hours a "
            f"year. Houses over {self.hours:g} hours a year or {self.minutes:g} minutes a day: "
            f"{over_count} of {len(rows)}",
            note="The astronomical worst case over flat ground, before any shutdown. It does not "
            "replace the report that a permit asks for.",
            downtime_hours=downtime,
        )

    def _stopped_minutes(self, shadings: list[_Shading], turbine_count: int) -> Floats:
        """Go through the year in order, and count the minutes for which each turbine must stop.

        A turbine stops while it would shade a point that has used up its year's or its day's limit.
        The existing turbines never stop, so their shadows are taken off the limits first.
        """
        year_left = {}
        day_left = {}
        shaded_by: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for point, shading in enumerate(shadings):
            if shading.hours <= self.hours and shading.worst_day_minutes <= self.minutes:
                continue
            year_left[point] = 60 * self.hours - len(shading.by_existing)
            day_left[point] = (self.minutes - _minutes_by_day(shading.by_existing)).tolist()
            for turbine, minutes in shading.by_turbine.items():
                for minute in np.setdiff1d(
                    minutes, shading.by_existing, assume_unique=True
                ).tolist():
                    shaded_by[minute][point].append(turbine)
        stopped_minutes = np.zeros(turbine_count)
        for minute in sorted(shaded_by):
            day = minute // MINUTES_PER_DAY
            stopped = set()
            for point, casting in shaded_by[minute].items():
                if year_left[point] < 1 or day_left[point][day] < 1:
                    stopped.update(casting)
            for point, casting in shaded_by[minute].items():
                if not stopped.issuperset(casting):
                    year_left[point] -= 1
                    day_left[point][day] -= 1
            for turbine in stopped:
                stopped_minutes[turbine] += 1
        return stopped_minutes

    @override
    def describe_margin(self, turbines: Turbines) -> str:
        if self.is_enforced:
            return super().describe_margin(turbines)
        return "It holds no turbine back, since turbines stop wherever it would be broken"

    def __str__(self) -> str:
        return f"the shadow limit of {self.hours:g} hours a year"

    @property
    @override
    def details(self) -> str:
        houses = f"{len(set(self.receptors.names)):,} houses"
        if self.source.file:
            houses += f" in {self.source.file}"
        remedy = "the layout" if self.is_enforced else "a shutdown"
        return (
            f"{houses}, {self.minutes:g} minutes a day, a reach of {length_text(self.reach)}, "
            f"receptors at {self.height:g} m, met by {remedy}"
        )


def _union(minutes: Any) -> Ints:
    return np.unique(np.concatenate([np.zeros(0, int), *minutes]))


def _minutes_by_day(minutes: Ints) -> Ints:
    return np.bincount(minutes // MINUTES_PER_DAY, minlength=DAYS_PER_YEAR)


class FlickerKeys(RuleKeys, FileKeys):
    """A ``[[flicker]]`` table of a project file: a file of receptors, with their limits."""

    heading = "[[flicker]]"

    hours: float = 30
    minutes: float = 30
    reach: Length = "10D"
    height: float = 2
    remedy: Literal["shutdown", "layout"] = "shutdown"

    @override
    def to_rule(self, files: Any) -> ShadowFlicker:
        options = self.model_dump(include={"hours", "minutes", "reach", "height", "remedy"})
        return ShadowFlicker(files.read_receptors(self), **options)
