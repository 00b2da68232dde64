"""Straight lanes in two directions, for ships and rescue helicopters.

This file only checks a layout. ``farm/lattices`` lays candidate sites that pass.
"""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Floats, Ints, check_positive, finite_array
from .._project_keys import Length, RuleKeys
from ..wind.fleet import Turbines
from .results import Column, ResultTable
from .shapes import Rule, Surroundings, Violation
from .spacing import length_in_metres, length_text

LEAST_CROSSING = 45.0
_TOLERANCE = 2.0  # Metres that a turbine may stand off its line.
_NORTH_ERROR = 0.05  # Degrees. A smaller turn of a map's north is not applied.
_FEW_STRAYS = 10
_TRIES = 21  # Bearings that are tried in each range that no pair rules out.


@dataclass(frozen=True)
class RowFamily:
    """One family of parallel lines.

    Attributes:
        bearing: Of the lines, in degrees from true north, from 0 to 180.
        lane: The least distance between two that hold turbines, or ``None`` if only one does.
    """

    bearing: float
    lane: float | None

    def __str__(self) -> str:
        lanes = "one line" if self.lane is None else f"lanes of {self.lane:,.0f} m"
        return f"{lanes} along {self.bearing:.1f}°"


@dataclass(frozen=True)
class Rows(Rule):
    """The new turbines stand on two families of parallel lines that cross at 45° or more.

    A crossing may be left empty, and a turbine may be 2 m off its lines. A farm with a boundary
    searches classically for a lattice, whose points are then its candidate sites.

    Args:
        lane: The least distance between two lines: metres, or rotor diameters as in ``"5D"``.
        bearings: Those of one or both families, in degrees from true north, if they are fixed.

    Raises:
        ValueError: If the lane is too narrow, or the bearings cross at under 45°.
    """

    lane: float | str
    bearings: Sequence[float] | None = None
    _: KW_ONLY
    _true_north: float = 0.0
    name = "rows"

    def __post_init__(self) -> None:
        check_positive(length_in_metres(self.lane, 1.0, "lane"), "lane")
        given = () if self.bearings is None else np.atleast_1d(self.bearings)
        object.__setattr__(
            self, "bearings", tuple(finite_array(given, "bearings").tolist()) or None
        )
        if len(given) > 2 or (len(given) == 2 and crossing(*given) < LEAST_CROSSING):
            raise ValueError("Rows have one or two bearings, which cross at 45° or more.")

    @property
    def on_the_map(self) -> list[float]:
        """The fixed bearings, from the map's north."""
        return [(each + self._true_north) % 180 for each in self.bearings or ()]

    def bind_to_site(self, surroundings: Surroundings) -> "Rows":
        lane = length_in_metres(self.lane, surroundings.largest_rotor, "lane")
        if lane <= 10 * _TOLERANCE:
            raise ValueError(f"A lane is in metres, and {lane:g} m is too narrow.")
        return replace(self, lane=lane, _true_north=surroundings.true_north)

    def check_candidates(self, candidates: Turbines) -> None:
        # Rows are no constraint of the program. They hold because every choice is in rows.
        if self._fitting_pair(candidates.positions) is None:
            raise ValueError(
                f"The candidate sites are not in {self}. Give sites that are, or use "
                "from_boundary, which lays them."
            )

    def results(self, turbines: Turbines) -> ResultTable | None:
        families, positions = [], turbines.positions
        for bearing in self._fitting_pair(positions) or ():
            across = np.sort(_across(positions, np.array([bearing]))[:, 0])
            lines = np.split(across, np.flatnonzero(np.diff(across) > 2 * _TOLERANCE) + 1)
            lanes = np.diff([each.mean() for each in lines])
            true = round(bearing - self._true_north, 3) % 180
            families.append(RowFamily(true, float(lanes.min()) if len(lanes) else None))
        if not families:
            return None
        return ResultTable(
            "Rows of turbines",
            [Column("bearing", "Bearing", "°", ".1f"), Column("lane", "Lane", "m", ",.0f")],
            [(family.bearing, family.lane) for family in families],
            # Each of a lane's two lines may be moved by the tolerance.
            margins=[
                (family.lane or np.inf) + 2 * _TOLERANCE - float(self.lane) for family in families
            ],
            margin_unit="m",
            summary=f"Rows: {', and '.join(map(str, families))}",
            records=tuple(families),
        )

    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        positions = turbines.positions
        if self._fitting_pair(positions) is not None:
            return
        off = self._strays(positions)
        message = f"the turbines are not in {self}"
        if 0 < len(off) <= len(positions) / 4:
            numbers = ", ".join(str(each + 1) for each in off)
            message += f". Without turbine{'s' * (len(off) > 1)} {numbers} they would be"
        yield Violation(self.name, message, tuple(off))

    def __str__(self) -> str:
        lane = length_text(self.lane)
        along = " and ".join(f"{each:g}°" for each in self.bearings or ())
        return f"rows with lanes of {lane}" + f" along {along}" * bool(along)

    def _fitting_pair(self, positions: Floats) -> tuple[float, float] | None:
        """The two bearings on the map that have the fewest lines, and fit those best."""
        if len(positions) < 2:
            first = [*self.on_the_map, 0.0][0]
            return first, [*self.on_the_map[1:], first + 90][0]
        edges, clashes = self._clashes(positions)
        free = np.flatnonzero(clashes == 0)
        tried = np.linspace(edges[free], edges[free + 1], _TRIES).ravel()
        options = []
        for bearings in self._choices(tried):
            fits, misfits = self._fit(positions, bearings)
            options.append((bearings[fits], misfits[fits]))
        return _best_pair(*options)

    def _choices(self, bearings: Floats) -> list[Floats]:
        """For each family, those bearings, or else the ones around its own."""
        near = np.linspace(-_NORTH_ERROR, _NORTH_ERROR, 4 * _TRIES + 1)
        return [*(each + near for each in self.on_the_map), bearings, bearings][:2]

    def _clashes(self, positions: Floats) -> tuple[Floats, Ints]:
        """Ranges of bearings, and in each how many pairs are neither in line nor a lane apart."""
        first, second = np.triu_indices(len(positions), 1)
        east, north = (positions[first] - positions[second]).T
        apart, along = np.maximum(np.hypot(east, north), 1e-9), np.degrees(np.arctan2(east, north))
        near, far = (
            np.degrees(np.arcsin(np.minimum(each / apart, 1)))
            for each in (2 * _TOLERANCE, float(self.lane) - 2 * _TOLERANCE)
        )
        starts = np.append(along + near, along - far) % 180
        ends = starts + np.tile(far - near, 2)
        edges = np.unique(np.concatenate([[0, 180], starts, ends % 180]))
        middles = (edges[1:] + edges[:-1]) / 2
        opened, closed = (np.sort(each) for each in (starts, ends))
        counts = sum(
            np.searchsorted(opened, at) - np.searchsorted(closed, at)
            for at in (middles, middles + 180)
        )
        # Two ranges that meet leave a sliver between them, by rounding.
        return edges, np.where(np.diff(edges) > 1e-9, counts, len(first))

    def _fit(self, positions: Floats, bearings: Floats) -> tuple[Any, Floats]:
        """Whether lines of each bearing fit, and a misfit that counts them and their strays."""
        across, lane = np.sort(_across(positions, bearings), axis=0), float(self.lane)
        line, start = np.full(len(bearings), -np.inf), np.full(len(bearings), -np.inf)
        fits, misfits = np.ones(len(bearings), bool), np.zeros(len(bearings))
        for offset in across:  # Each line is laid as early as it can be.
            is_new = offset - start > 2 * _TOLERANCE
            start = np.where(is_new, offset, start)
            line = np.maximum(line + lane * is_new, offset - _TOLERANCE)
            fits &= line <= start + _TOLERANCE
            misfits += is_new + 1e-3 * (offset - start)
        return fits, misfits

    def _strays(self, positions: Floats) -> list[int]:
        """A few turbines without which the rest are in rows, or none if that is not found."""
        edges, clashes = self._clashes(positions)
        fewest = np.argsort(clashes, kind="stable")[:2000]
        choices = self._choices((edges[fewest] + edges[fewest + 1]) / 2)
        counts = (clashes[np.searchsorted(edges, each % 180, "right") - 1] for each in choices)
        pair = _best_pair(*zip(choices, counts, strict=True))
        across = _across(positions, np.array(pair or ()))
        gaps = np.abs(across[:, None] - across)
        clash: Any = ((gaps > 2 * _TOLERANCE) & (gaps < float(self.lane) - 2 * _TOLERANCE)).any(
            axis=2
        )
        off = []
        while clash.any():
            off.append(int(clash.sum(axis=1).argmax()))
            clash[off[-1]] = clash[:, off[-1]] = False
        if self._fitting_pair(np.delete(positions, off, axis=0)) is None:
            return []
        for turbine in off[::-1] if len(off) < _FEW_STRAYS else ():
            others = [each for each in off if each != turbine]
            off = others if self._fitting_pair(np.delete(positions, others, axis=0)) else off
        return sorted(off)


class RowsKeys(RuleKeys):
    """Rows in a project file."""

    heading = "[rows]"

    lane: Length
    bearings: list[float] | None = None

    def to_rule(self, files: Any) -> Rows:
        return Rows(self.lane, self.bearings)


def crossing(first: Any, second: Any) -> Any:
    """The angle between lines of two bearings, from 0° to 90°."""
    return np.abs((first - second + 90) % 180 - 90)


def _across(positions: Floats, bearings: Floats) -> Floats:
    """Each position's distance from a line of each bearing, with a sign."""
    angles = np.radians(bearings)
    return (positions - positions[:1]) @ np.array([np.cos(angles), -np.sin(angles)])


def _best_pair(*families: tuple[Floats, Any]) -> tuple[float, float] | None:
    """Of each family's bearings with their misfits, the best two that cross steeply enough."""
    (first, own), (second, other) = families
    best, least = None, np.inf
    for at in np.argsort(own, kind="stable") if len(second) else ():
        if own[at] + other.min() >= least:
            break
        misfits = np.where(crossing(first[at], second) >= LEAST_CROSSING - 1e-9, other, np.inf)
        if own[at] + misfits.min() < least:
            best, least = (
                (float(first[at]), float(second[misfits.argmin()])),
                own[at] + misfits.min(),
            )
    return best
