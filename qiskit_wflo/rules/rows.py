"""A rule that keeps straight lanes in two directions, for ships and rescue helicopters.

This module only checks a layout. ``farm/lattices`` generates candidate positions that pass.
"""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from typing_extensions import override

from .._arrays import Floats, Ints, check_positive, finite_array
from .._project_keys import Length, RuleKeys
from ..wind.fleet import Turbines
from .results import Column, ResultTable
from .shapes import Rule, Surroundings, Violation
from .spacing import length_in_metres, length_text

# The two families of lines must cross at this many degrees or more.
MIN_CROSSING_ANGLE = 45.0
# A turbine may stand this many metres off its line.
_TOLERANCE = 2.0
# A fixed bearing may be off by this many degrees, since a map ignores a smaller rotation of north.
_BEARING_TOLERANCE = 0.05
# With fewer outliers than this, each is tested to see whether it really has to be removed.
_FEW_OUTLIERS = 10
# This many bearings are tried in each range of bearings that no pair of turbines rules out.
_BEARINGS_PER_RANGE = 21


@dataclass(frozen=True)
class RowFamily:
    """One family of parallel lines on which the turbines of a layout stand.

    Attributes:
        bearing: The direction of the lines, from 0 to 180 degrees clockwise from true north.
        lane: The least distance between two lines that hold turbines in metres, or ``None`` if all
            the turbines are on one line.
    """

    bearing: float
    lane: float | None

    def __str__(self) -> str:
        lanes = "one line" if self.lane is None else f"lanes of {self.lane:,.0f} m"
        return f"{lanes} along {self.bearing:.1f}°"


@dataclass(frozen=True)
class Rows(Rule):
    """A rule that the new turbines stand on two families of parallel lines.

    The families cross at 45° or more. A crossing may be left empty, and a turbine may be 2 m off
    its lines. A farm with a boundary searches classically for a good lattice of such lines, whose
    points become its candidate positions.

    Args:
        lane: The least distance between two parallel lines, in metres or in rotor diameters as in
            ``"5D"``.
        bearings: The fixed direction of one or both families, in degrees clockwise from true north.
            By default both are free.

    Raises:
        ValueError: If ``lane`` is malformed or not positive, there are over two bearings, or they
            cross at under 45°.
    """

    lane: float | str
    bearings: Sequence[float] | None = None
    _: KW_ONLY
    _true_north: float = 0.0
    name = "rows"

    def __post_init__(self) -> None:
        check_positive(length_in_metres(self.lane, 1.0, "lane"), "lane")
        bearings = () if self.bearings is None else np.atleast_1d(self.bearings)
        object.__setattr__(
            self, "bearings", tuple(finite_array(bearings, "bearings").tolist()) or None
        )
        is_too_flat = len(bearings) == 2 and crossing_angle(*bearings) < MIN_CROSSING_ANGLE
        if len(bearings) > 2 or is_too_flat:
            raise ValueError("Rows have one or two bearings, which cross at 45° or more.")

    @property
    def on_the_map(self) -> list[float]:
        """The fixed bearings, in degrees from the north of the farm's map."""
        return [(bearing + self._true_north) % 180 for bearing in self.bearings or ()]

    @override
    def bind_to_site(self, surroundings: Surroundings) -> "Rows":
        lane = length_in_metres(self.lane, surroundings.largest_rotor, "lane")
        if lane <= 10 * _TOLERANCE:
            raise ValueError(f"A lane is in metres, and {lane:g} m is too narrow.")
        return replace(self, lane=lane, _true_north=surroundings.true_north)

    @override
    def check_candidates(self, candidates: Turbines) -> None:
        # The program has no constraint for rows, so every choice of candidates must be in rows.
        if self._fit_bearings(candidates.positions) is None:
            raise ValueError(
                f"The candidate positions are not in {self}. Give positions that are, or use "
                "from_boundary, which generates them."
            )

    @override
    def results(self, turbines: Turbines) -> ResultTable | None:
        families = []
        positions = turbines.positions
        for bearing in self._fit_bearings(positions) or ():
            offsets = np.sort(_offsets_across(positions, np.array([bearing]))[:, 0])
            lines = np.split(offsets, np.flatnonzero(np.diff(offsets) > 2 * _TOLERANCE) + 1)
            lanes = np.diff([line.mean() for line in lines])
            true_bearing = round(bearing - self._true_north, 3) % 180
            families.append(RowFamily(true_bearing, float(lanes.min()) if len(lanes) else None))
        if not families:
            return None
        return ResultTable(
            "Rows of turbines",
            [
                Column(name="bearing", heading="Bearing", unit="°", format=".1f"),
                Column(name="lane", heading="Lane", unit="m", format=",.0f"),
            ],
            [(family.bearing, family.lane) for family in families],
            # Each of a lane's two lines may be moved by the tolerance.
            margins=[
                (family.lane or np.inf) + 2 * _TOLERANCE - float(self.lane) for family in families
            ],
            margin_unit="m",
            summary=f"Rows: {', and '.join(map(str, families))}",
            records=tuple(families),
        )

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        positions = turbines.positions
        if self._fit_bearings(positions) is not None:
            return
        outliers = self._outliers(positions)
        message = f"the turbines are not in {self}"
        if 0 < len(outliers) <= len(positions) / 4:
            numbers = ", ".join(str(index + 1) for index in outliers)
            noun = "turbines" if len(outliers) > 1 else "turbine"
            message += f". Without {noun} {numbers} they would be"
        yield Violation(self.name, message, tuple(outliers))

    def __str__(self) -> str:
        text = f"rows with lanes of {length_text(self.lane)}"
        if self.bearings:
            text += " along " + " and ".join(f"{bearing:g}°" for bearing in self.bearings)
        return text

    def _fit_bearings(self, positions: Floats) -> tuple[float, float] | None:
        """Return the two map bearings that fit best with the fewest lines, or ``None`` if none."""
        if len(positions) < 2:
            fixed = self.on_the_map
            first = fixed[0] if fixed else 0.0
            second = fixed[1] if len(fixed) > 1 else first + 90
            return first, second
        edges, conflicts = self._conflicts_by_bearing(positions)
        free_ranges = np.flatnonzero(conflicts == 0)
        tried = np.linspace(edges[free_ranges], edges[free_ranges + 1], _BEARINGS_PER_RANGE).ravel()
        options = []
        for bearings in self._bearing_options(tried):
            fits, misfits = self._fit_lines(positions, bearings)
            options.append((bearings[fits], misfits[fits]))
        return _best_pair(*options)

    def _bearing_options(self, free_bearings: Floats) -> list[Floats]:
        """Return the bearings to try for each family: near its fixed one, or else the free ones."""
        deviations = np.linspace(
            -_BEARING_TOLERANCE, _BEARING_TOLERANCE, 4 * _BEARINGS_PER_RANGE + 1
        )
        options: list[Floats] = [bearing + deviations for bearing in self.on_the_map]
        while len(options) < 2:
            options.append(free_bearings)
        return options

    def _conflicts_by_bearing(self, positions: Floats) -> tuple[Floats, Ints]:
        """Split the bearings from 0° to 180° into ranges, and count the conflicting pairs in each.

        Two turbines conflict at a bearing if they are neither on one line nor a lane apart.

        Returns:
            The edges of the ranges in degrees, and the number of conflicts in each range.
        """
        first, second = np.triu_indices(len(positions), 1)
        east, north = (positions[first] - positions[second]).T
        distances = np.maximum(np.hypot(east, north), 1e-9)
        pair_bearings = np.degrees(np.arctan2(east, north))

        def angle_for(offset: float) -> Floats:
            return np.degrees(np.arcsin(np.minimum(offset / distances, 1)))

        # A pair conflicts between these two angles, on either side of its own bearing.
        near = angle_for(2 * _TOLERANCE)
        far = angle_for(float(self.lane) - 2 * _TOLERANCE)
        starts = np.append(pair_bearings + near, pair_bearings - far) % 180
        ends = starts + np.tile(far - near, 2)
        edges = np.unique(np.concatenate([[0, 180], starts, ends % 180]))
        middles = (edges[1:] + edges[:-1]) / 2
        sorted_starts = np.sort(starts)
        sorted_ends = np.sort(ends)
        counts = sum(
            np.searchsorted(sorted_starts, bearings) - np.searchsorted(sorted_ends, bearings)
            for bearings in (middles, middles + 180)
        )
        # Rounding can leave a sliver between two ranges that meet, which must not count as free.
        return edges, np.where(np.diff(edges) > 1e-9, counts, len(first))

    def _fit_lines(self, positions: Floats, bearings: Floats) -> tuple[Any, Floats]:
        """Return whether the turbines fit on lines of each bearing, and a misfit for each bearing.

        The misfit is the number of lines, plus a small term for the turbines' scatter about them.
        """
        offsets = np.sort(_offsets_across(positions, bearings), axis=0)
        lane = float(self.lane)
        line = np.full(len(bearings), -np.inf)
        first_on_line = np.full(len(bearings), -np.inf)
        fits = np.ones(len(bearings), bool)
        misfits = np.zeros(len(bearings))
        for offset in offsets:  # Each line is placed at the lowest offset that is allowed.
            is_new = offset - first_on_line > 2 * _TOLERANCE
            first_on_line = np.where(is_new, offset, first_on_line)
            line = np.maximum(line + lane * is_new, offset - _TOLERANCE)
            fits &= line <= first_on_line + _TOLERANCE
            misfits += is_new + 1e-3 * (offset - first_on_line)
        return fits, misfits

    def _outliers(self, positions: Floats) -> list[int]:
        """Return turbines without which the rest are in rows, or an empty list if that fails."""
        edges, conflicts = self._conflicts_by_bearing(positions)
        best_ranges = np.argsort(conflicts, kind="stable")[:2000]
        families = []
        for bearings in self._bearing_options((edges[best_ranges] + edges[best_ranges + 1]) / 2):
            ranges = np.searchsorted(edges, bearings % 180, "right") - 1
            families.append((bearings, conflicts[ranges]))
        offsets = _offsets_across(positions, np.array(_best_pair(*families) or ()))
        gaps = np.abs(offsets[:, None] - offsets)
        is_bad_gap = (gaps > 2 * _TOLERANCE) & (gaps < float(self.lane) - 2 * _TOLERANCE)
        in_conflict: Any = is_bad_gap.any(axis=2)
        outliers = []
        while in_conflict.any():
            worst = int(in_conflict.sum(axis=1).argmax())
            outliers.append(worst)
            in_conflict[worst] = in_conflict[:, worst] = False
        if self._fit_bearings(np.delete(positions, outliers, axis=0)) is None:
            return []
        if len(outliers) < _FEW_OUTLIERS:
            for turbine in outliers[::-1]:
                others = [outlier for outlier in outliers if outlier != turbine]
                if self._fit_bearings(np.delete(positions, others, axis=0)):
                    outliers = others
        return sorted(outliers)


class RowsKeys(RuleKeys):
    """The ``[rows]`` table of a project file."""

    heading = "[rows]"

    lane: Length
    bearings: list[float] | None = None

    @override
    def to_rule(self, files: Any) -> Rows:
        return Rows(self.lane, self.bearings)


def crossing_angle(first: Any, second: Any) -> Any:
    """Return the angle between lines of two bearings, from 0 to 90 degrees."""
    return np.abs((first - second + 90) % 180 - 90)


def _offsets_across(positions: Floats, bearings: Floats) -> Floats:
    """Return signed distances from a line through the first position, by (position, bearing)."""
    angles = np.radians(bearings)
    return (positions - positions[:1]) @ np.array([np.cos(angles), -np.sin(angles)])


def _best_pair(*families: tuple[Floats, Any]) -> tuple[float, float] | None:
    """Return the two bearings with the least total misfit that cross steeply enough, or ``None``.

    Each of the two families is an array of bearings with an array of their misfits.
    """
    (first, first_misfits), (second, second_misfits) = families
    if not len(second):
        return None
    best = None
    best_misfit = np.inf
    for index in np.argsort(first_misfits, kind="stable"):
        if first_misfits[index] + second_misfits.min() >= best_misfit:
            break
        is_steep = crossing_angle(first[index], second) >= MIN_CROSSING_ANGLE - 1e-9
        misfits = np.where(is_steep, second_misfits, np.inf)
        total = first_misfits[index] + misfits.min()
        if total < best_misfit:
            best = float(first[index]), float(second[misfits.argmin()])
            best_misfit = total
    return best
