"""Effective turbulence by Frandsen's model, held to a turbulence class of IEC 61400-1.

docs/permits.md gives the formulas and their sources. Here "sigma" is the standard deviation of the
wind speed over ten minutes, in m/s.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pydantic import Field
from scipy.ndimage import uniform_filter1d
from scipy.spatial import KDTree
from typing_extensions import override

from .._arrays import Floats, Ints, check_positive
from .._project_keys import RuleKeys
from ..wind import Turbine, WindRose
from ..wind.fleet import Turbines
from ..wind.rose import sector_width
from .neighbours import NeighbourRule
from .results import Column, ResultTable
from .shapes import BINDING_MARGIN, Surroundings, Violation

# The reference turbulence intensity of each class.
_CLASSES = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}
# A larger reference intensity must be a percentage by mistake.
_MAX_INTENSITY = 0.5
# Materials have exponents from 3 to about 14. Much larger powers would overflow.
_MAX_WOEHLER_EXPONENT = 30
# A neighbour wakes a turbine from under this many of its own rotor diameters, if the wind comes
# from within this many degrees of its bearing.
_REACH_IN_DIAMETERS = 10
_HALF_WAKE_ANGLE = 10.8
# The representative sigma is the 90% quantile, which is this many deviations above the mean.
_DEVIATIONS_TO_QUANTILE = 1.28
# If the deviation of sigma is unknown, it is taken as this speed in m/s times the mean intensity at
# the reference speed.
_ASSUMED_DEVIATION_SPEED = 1.4
_REFERENCE_SPEED = 15.0
# The check starts at this fraction of the rated speed. That is where the power curve first comes
# within 1% of its peak, since some curves only creep up to the peak.
_FIRST_SPEED_RATIO = 0.6
_RATED_POWER_RATIO = 0.99
# With no power curve, the range is 0.2 to 0.4 times the reference speeds of 37.5 to 50 m/s.
_DEFAULT_SPEED_RANGE = 7.5, 20.0
# The directions at one speed are those of the rose's speeds within about this many m/s of it.
_SPEED_BANDWIDTH = 0.5
_DIRECTION_BINS = 3600
_BIN_EDGES = np.linspace(0, 360, _DIRECTION_BINS + 1)
_COLUMNS = (
    Column("turbine", "Turbine"),
    Column("needed_iref", "Needed reference intensity", format=".4f"),
    Column("worst_speed", "At", "m/s", "g"),
    Column("needed_class", "Needed class"),
)


def normal_sigma(speeds: Any) -> Any:
    """Return the standard's design sigma at some speeds, for a reference intensity of 1."""
    return 0.75 * speeds + 5.6


@dataclass(frozen=True)
class _Inflow:
    """The wind at the hub of one turbine type, at each speed that is checked.

    Attributes:
        speeds: The free-stream speeds, in m/s.
        ambient: The representative ambient sigma at each speed.
        cumulative: The probability that the wind comes from between north and each bin's edge, with
            the axes (speed, edge).
        thrust_roots: The square root of a neighbour's thrust coefficient, with the axes (the
            neighbour's type, speed).
    """

    speeds: Floats
    ambient: Floats
    cumulative: Floats
    thrust_roots: Floats

    def probability(self, speed_index: int, start: Floats, end: Floats) -> Floats:
        """Return how likely the wind at one speed is to come from between two map bearings."""

        def up_to(angles: Floats) -> Floats:
            turns, rest = np.divmod(angles, 360)
            return turns + np.interp(rest, _BIN_EDGES, self.cumulative[speed_index])

        return np.maximum(up_to(end) - up_to(start), 0)

    def waked_sigma(self, speed_index: int, kinds: Any, diameters_away: Floats) -> Floats:
        """Return the sigma in the wakes of neighbours of some types, at one speed."""
        root = self.thrust_roots[:, speed_index][kinds]
        added = self.speeds[speed_index] * root / (1.5 * root + 0.8 * diameters_away + 1e-12)
        is_near = diameters_away < _REACH_IN_DIAMETERS
        return np.sqrt(self.ambient[speed_index] ** 2 + (added * is_near) ** 2)


class EffectiveTurbulence(NeighbourRule):
    """A limit on each turbine's effective turbulence, which is the class that it is designed for.

    The effective turbulence combines the ambient turbulence with that of the neighbours' wakes, by
    Frandsen's model in IEC 61400-1. It is checked at every whole wind speed from 0.6 times the
    rated speed to the cut-out speed. It does not replace the maker's assessment of the loads.

    Existing turbines count as neighbours, and the new turbines may not push them over the class. A
    layout is optimized under a sum over pairs, which never understates the turbulence, and it is
    scored with the exact formula.

    Args:
        turbulence_class: ``"A+"``, ``"A"``, ``"B"`` or ``"C"``, or a reference intensity such as
            0.14. With ``None``, the rule only reports the intensity that each turbine needs.
        ambient: The ambient turbulence as a reference intensity, such as 0.12. It is used if the
            wind data has no turbulence.
        woehler_exponent: The exponent of the material's fatigue curve. 10 suits glass-fibre blades,
            and is stricter than the 4 of steel.

    Raises:
        ValueError: If an argument is out of range. A farm also raises it if neither its wind data
            nor ``ambient`` gives the ambient turbulence.

    Example:
        >>> from qiskit_wflo import score_layout
        >>> from qiskit_wflo.rules import EffectiveTurbulence
        >>> from qiskit_wflo.wind import Turbine, WindRose
        >>> turbine = Turbine(
        ...     100, thrust_curve=([4, 25], [0.8, 0.1]), power_curve=([4, 12, 25], [0, 3e6, 3e6])
        ... )
        >>> rose = WindRose([0, 90, 180, 270], [10] * 4, [0.25] * 4)
        >>> rule = EffectiveTurbulence("A", ambient=0.12)
        >>> for distance in (250, 600):
        ...     print(score_layout([[0, 0], [distance, 0]], rose, turbine, rules=[rule]).is_legal)
        False
        True
    """

    name = "effective_turbulence"

    def __init__(
        self,
        turbulence_class: str | float | None = None,
        *,
        ambient: float | None = None,
        woehler_exponent: float = 10,
    ) -> None:
        self.turbulence_class = turbulence_class
        self.ambient = ambient
        self.woehler_exponent = woehler_exponent
        self.is_enforced = turbulence_class is not None
        self._limit = np.inf
        if isinstance(turbulence_class, str):
            self.turbulence_class = turbulence_class.strip().upper()
            if self.turbulence_class not in _CLASSES:
                raise ValueError(
                    "The turbulence class must be A+, A, B or C, or a reference intensity such as "
                    f"0.14, and not {turbulence_class!r}."
                )
            self._limit = _CLASSES[self.turbulence_class]
        elif turbulence_class is not None:
            self._limit = _checked_intensity(turbulence_class, "The turbulence class")
        if ambient is not None:
            _checked_intensity(ambient, "ambient")
        check_positive(woehler_exponent, "woehler_exponent")
        if not 1 <= woehler_exponent <= _MAX_WOEHLER_EXPONENT:
            raise ValueError(
                "woehler_exponent is about 4 for steel and 10 for blades, not "
                f"{woehler_exponent:g}."
            )

    @override
    def bind_to_site(self, surroundings: Surroundings) -> "EffectiveTurbulence":
        bound = copy.copy(self)
        bound._prepare(surroundings)  # noqa: SLF001
        return bound

    def _prepare(self, surroundings: Surroundings) -> None:
        """Compute the wind at each type's hub, and the existing turbines' present turbulence."""
        rose = surroundings.rose
        assert rose is not None
        self._check_ambient_source(rose)
        self._inflows = [
            self._inflow(surroundings, kind) for kind in range(len(surroundings.types))
        ]
        self._offered_count = len(surroundings.offered)
        self._existing = surroundings.existing.distinct()
        self.reach = _REACH_IN_DIAMETERS * max(turbine.diameter for turbine in surroundings.types)
        self._existing_before = self._needed(self._existing, np.arange(len(self._existing)))[0]
        distances = shapely.distance(surroundings.extent, shapely.points(self._existing.positions))
        over_count = (self._existing_before[distances < self.reach] > self._limit).sum()
        if over_count:
            self.source = self.source.with_warning(
                "existing-over-limit",
                f"{over_count} of the nearby existing turbines are over {self} already. The new "
                "turbines "
                "may not add to their turbulence.",
            )

    def _check_ambient_source(self, rose: WindRose) -> None:
        """Require some ambient turbulence, and warn of what is assumed or unused."""
        self._is_from_wind_data = rose.turbulence is not None
        self._assumption = ""
        if not self._is_from_wind_data:
            if self.ambient is None:
                raise ValueError(
                    "The effective turbulence needs the ambient turbulence, and the wind data has "
                    "none. Give it as a reference intensity, such as ambient = 0.12."
                )
            return
        if self.ambient is not None:
            self.source = self.source.with_warning(
                "unused-option",
                f"the wind data has its own turbulence, so ambient = {self.ambient:g} is not used.",
            )
        if rose.turbulence_deviation is None:
            self._assumption = (
                "The wind data has only the mean turbulence. The standard deviation of its sigma "
                f"is assumed to be {_assumed_deviation(rose):.3f} m/s."
            )
            # Without a class no verdict rests on this, and the table's note is enough.
            if self.is_enforced:
                self.source = self.source.with_warning(
                    "assumed-turbulence-deviation", self._assumption
                )

    def _inflow(self, surroundings: Surroundings, kind: int) -> _Inflow:
        rose = surroundings.rose
        assert rose is not None
        speeds = _checked_speeds(surroundings.types[kind])
        rose_speeds = speeds / surroundings.speed_factors[kind]
        thrusts = [
            turbine.thrust_coefficient(factor * rose_speeds)
            for turbine, factor in zip(surroundings.types, surroundings.speed_factors, strict=True)
        ]
        if self._is_from_wind_data:
            ambient = _representative_sigma(rose, speeds)
        else:
            ambient = self.ambient * normal_sigma(speeds)
        return _Inflow(speeds, ambient, _cumulative_directions(rose, rose_speeds), np.sqrt(thrusts))

    @override
    def check_candidates(self, candidates: Turbines) -> None:
        needed = max(
            (inflow.ambient / normal_sigma(inflow.speeds)).max()
            for inflow in self._inflows[: self._offered_count]
        )
        if needed > self._limit * (1 + 1e-12):
            raise ValueError(
                f"No layout can meet {self}: the ambient turbulence alone needs a reference "
                f"intensity of {needed:.4f}."
            )

    @override
    def shares(self, turbines: Turbines, neighbours: Turbines) -> Floats:
        """Return the fraction of the allowed fatigue that each wake adds, at its worst speed."""
        return self.highest_shares(turbines, neighbours, 0)

    @override
    def highest_shares(self, turbines: Turbines, neighbours: Turbines, distance: float) -> Floats:
        """Take each neighbour both nearer by the distance, and that far to its worse side."""
        bearings, diameters_away = _bearings_and_distances(turbines.positions, neighbours)
        shift = distance / neighbours.each("diameter")
        sideways = np.degrees(np.arcsin(shift / np.maximum(diameters_away, shift + 1e-12)))
        diameters_away = np.maximum(diameters_away - shift, 0)
        # The bearings are in direction bins, with the axes (side, pair).
        sides = np.array([[-1], [0], [1]] if distance else [[0]])
        bins = (bearings + sides * sideways) % 360 * (_DIRECTION_BINS / 360)
        shares = np.zeros(len(turbines))
        for kind, pairs in turbines.by_kind():
            shares[pairs] = self._worst_fatigue(
                self._inflows[kind], bins[:, pairs], neighbours.kinds[pairs], diameters_away[pairs]
            )
        return np.where(diameters_away < _REACH_IN_DIAMETERS, shares, 0)

    def _worst_fatigue(
        self, inflow: _Inflow, bins: Floats, kinds: Ints, diameters_away: Floats
    ) -> Floats:
        """Return what each wake adds to the fatigue at its worst speed, as a part of the room."""
        exponent = self.woehler_exponent
        below = np.minimum(bins.astype(int), _DIRECTION_BINS - 1)
        weights = bins - below
        worst = np.zeros(len(kinds))
        for index, allowed in enumerate(self._limit * normal_sigma(inflow.speeds)):
            in_wake = inflow.probability(
                index, _BIN_EDGES - _HALF_WAKE_ANGLE, _BIN_EDGES + _HALF_WAKE_ANGLE
            )
            probability = (in_wake[below] + weights * np.diff(in_wake)[below]).max(axis=0)
            ambient = (inflow.ambient[index] / allowed) ** exponent
            waked = (inflow.waked_sigma(index, kinds, diameters_away) / allowed) ** exponent
            # If the ambient turbulence leaves no room, any wake is far too much.
            worst = np.maximum(worst, probability * (waked - ambient) / max(1 - ambient, 1e-9))
        return worst

    def _needed(self, turbines: Turbines, indices: Any) -> tuple[Floats, Floats]:
        """Return the exact needed reference intensity of some of the turbines, and its speed."""
        needed = np.zeros(len(indices))
        worst_speeds = np.zeros(len(indices))
        tree = KDTree(turbines.positions)
        for row, index in enumerate(indices):
            position = turbines.positions[index]
            nearby = [
                other for other in tree.query_ball_point(position, self.reach) if other != index
            ]
            inflow = self._inflows[turbines.kinds[index]]
            sigmas = self._effective_sigmas(inflow, position, turbines[nearby])
            intensities = sigmas / normal_sigma(inflow.speeds)
            needed[row] = intensities.max()
            worst_speeds[row] = inflow.speeds[intensities.round(12).argmax()]
        return needed, worst_speeds

    def _effective_sigmas(self, inflow: _Inflow, position: Floats, neighbours: Turbines) -> Floats:
        """Return one turbine's effective sigma at each speed.

        The edges of the wakes cut the compass into arcs. In each arc the strongest wake counts,
        which among turbines of one type is the nearest neighbour's.
        """
        bearings, diameters_away = _bearings_and_distances(position, neighbours)
        wake_edges = np.append(bearings - _HALF_WAKE_ANGLE, bearings + _HALF_WAKE_ANGLE) % 360
        edges = np.sort([0, *wake_edges, 360])
        middles = (edges[:-1] + edges[1:]) / 2
        is_in_wake = np.abs((middles[:, None] - bearings + 180) % 360 - 180) < _HALF_WAKE_ANGLE
        sigmas = np.zeros(len(inflow.speeds))
        for index, ambient in enumerate(inflow.ambient):
            waked = inflow.waked_sigma(index, neighbours.kinds, diameters_away)
            by_arc = (is_in_wake * waked).max(axis=1, initial=ambient)
            probabilities = inflow.probability(index, edges[:-1], edges[1:])
            sigmas[index] = probabilities @ by_arc**self.woehler_exponent
        return sigmas ** (1 / self.woehler_exponent)

    def _assess(self, turbines: Turbines) -> tuple[Floats, Floats, dict[int, float]]:
        """Assess a layout beside the existing turbines.

        Returns:
            Each new turbine's needed intensity and its worst speed. Then, by its index, the needed
            intensity of each existing turbine whose turbulence the layout raises.
        """
        everything = turbines.joined(self._existing)
        needed, worst_speeds = self._needed(everything, np.arange(len(turbines)))
        distances = KDTree(turbines.positions).query(self._existing.positions)[0]
        nearby = np.flatnonzero(distances < self.reach)
        after = self._needed(everything, len(turbines) + nearby)[0]
        is_raised = after > self._existing_before[nearby] * (1 + 1e-12)
        raised = dict(zip(nearby[is_raised].tolist(), after[is_raised].tolist(), strict=True))
        return needed, worst_speeds, raised

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        if not self.is_enforced:
            return
        needed, _, raised = self._assess(turbines)
        limit = self._limit * (1 + 1e-12)
        for index in np.argsort(-needed)[: (needed > limit).sum()].tolist():
            message = (
                f"turbine {index + 1} needs a reference intensity of "
                f"{_rounded_up(needed[index])}, over "
                f"{self._limit:g}"
            )
            yield Violation(self.name, message, (index,))
        for index, intensity in raised.items():
            if intensity > limit:
                position = self._existing.positions[index]
                nearest = int(np.linalg.norm(turbines.positions - position, axis=1).argmin())
                message = (
                    f"the existing turbine at {position[0]:.0f}, {position[1]:.0f} would need a "
                    f"reference intensity of {_rounded_up(intensity)}, over {self._limit:g}"
                )
                yield Violation(self.name, message, (nearest,))

    @override
    def results(self, turbines: Turbines) -> ResultTable:
        needed, worst_speeds, raised = self._assess(turbines)
        numbers = range(1, len(turbines) + 1)
        rows = list(zip(numbers, needed, worst_speeds, map(_mildest_class, needed), strict=True))
        summary = ""
        if len(turbines):
            summary = (
                f"Effective turbulence: turbine {needed.argmax() + 1} needs the highest reference "
                f"intensity, {needed.max():.4f} (class {_mildest_class(needed.max())})"
            )
        if raised:
            summary += f". The existing turbines in its wakes need up to {max(raised.values()):.4f}"
        note = (
            "By Frandsen's model, without the term for deep arrays or for complex terrain. It does "
            f"not replace the maker's assessment of the loads. {self._assumption}"
        )
        return ResultTable(
            "Effective turbulence at each turbine",
            _COLUMNS,
            rows,
            margins=self._limit - needed,
            summary=summary,
            note=note.strip(),
        )

    @override
    def describe_margin(self, turbines: Turbines) -> str:
        if not self.is_enforced:
            return "No class is set, so it holds no turbine back"
        needed, _, raised = self._assess(turbines)
        count = (np.append(needed, [*raised.values()]) > (1 - BINDING_MARGIN) * self._limit).sum()
        return f"Turbines at the limit: {count}" if count else "It holds no turbine back"

    def __str__(self) -> str:
        if isinstance(self.turbulence_class, str):
            return f"the turbulence class {self.turbulence_class}"
        if self.is_enforced:
            return f"the turbulence limit of {self._limit:g}"
        return "the effective turbulence"

    @property
    @override
    def details(self) -> str:
        ambient = "from the wind data" if self._is_from_wind_data else f"of {self.ambient:g}"
        speeds = self._inflows[0].speeds
        return (
            f"ambient turbulence {ambient}, Wöhler exponent {self.woehler_exponent:g}, from "
            f"{speeds[0]:g} to {speeds[-1]:g} m/s"
        )


def _checked_intensity(value: Any, name: str) -> float:
    check_positive(value, name)
    if value > _MAX_INTENSITY:
        raise ValueError(f"{name} must be a fraction, such as 0.14, and not {value:g}.")
    return float(value)


def _rounded_up(intensity: float) -> str:
    """Format an intensity so that one just over a limit does not seem to equal it."""
    return f"{np.ceil(intensity * 1e4 - 1e-9) / 1e4:.4f}"


def _mildest_class(needed: float) -> str:
    """Return the mildest class that suffices. The standard calls one beyond them all class S."""
    sufficient = [name for name, limit in _CLASSES.items() if needed <= limit * (1 + 1e-12)]
    return sufficient[-1] if sufficient else "S"


def _bearings_and_distances(positions: Floats, neighbours: Turbines) -> tuple[Floats, Floats]:
    """Return each neighbour's map bearing in degrees, and its distance in its own diameters."""
    east, north = (neighbours.positions - positions).T
    return np.degrees(np.arctan2(east, north)), np.hypot(east, north) / neighbours.each("diameter")


def _checked_speeds(turbine: Turbine) -> Floats:
    """Return the whole wind speeds at which a type's turbulence is checked."""
    first, last = _DEFAULT_SPEED_RANGE
    if turbine.power_curve is not None and turbine.cut_out is not None:
        speeds, powers = map(np.asarray, turbine.power_curve)
        first = _FIRST_SPEED_RATIO * speeds[np.argmax(powers >= _RATED_POWER_RATIO * powers.max())]
        last = turbine.cut_out
    first = max(int(first), 1)
    return np.arange(first, max(int(last), first) + 1, dtype=float)


def _mean_intensity(rose: WindRose, speeds: Any) -> Any:
    return rose.turbulence if np.isscalar(rose.turbulence) else np.interp(speeds, *rose.turbulence)


def _assumed_deviation(rose: WindRose) -> float:
    return float(_ASSUMED_DEVIATION_SPEED * _mean_intensity(rose, _REFERENCE_SPEED))


def _representative_sigma(rose: WindRose, speeds: Floats) -> Floats:
    """Return the 90% quantile of the ambient sigma at some speeds, from the wind data."""
    if rose.turbulence_deviation is None:
        mean = speeds * _mean_intensity(rose, speeds)
        return mean + _DEVIATIONS_TO_QUANTILE * _assumed_deviation(rose)
    measured_speeds, deviations = np.array(rose.turbulence_deviation)
    mean = measured_speeds * _mean_intensity(rose, measured_speeds)
    intensities = (mean + _DEVIATIONS_TO_QUANTILE * deviations) / normal_sigma(measured_speeds)
    # Beyond the speeds that were measured often enough, the last reference intensity is kept.
    return np.interp(speeds, measured_speeds, intensities) * normal_sigma(speeds)


def _cumulative_directions(rose: WindRose, speeds: Floats) -> Floats:
    """Return the cumulative distribution of the wind direction at each speed.

    A speed that the rose does not reach gets the directions of the nearest speed that it does.
    """
    occurs = rose.probabilities > 0
    bins = (rose.directions[occurs] / 360 * _DIRECTION_BINS).round().astype(int) % _DIRECTION_BINS
    sector_bins = round(sector_width(rose) / 360 * _DIRECTION_BINS)
    cumulative = np.zeros((len(speeds), _DIRECTION_BINS + 1))
    for row, speed in enumerate(speeds):
        squares = ((rose.speeds[occurs] - speed) / _SPEED_BANDWIDTH) ** 2
        weights = rose.probabilities[occurs] * np.exp((squares.min() - squares) / 2)
        density = np.bincount(bins, weights / weights.sum(), _DIRECTION_BINS)
        if sector_bins > 1:
            # A sector's wind is spread evenly over it. The origin centres an even number of bins.
            origin = sector_bins % 2 - 1
            density = uniform_filter1d(density, sector_bins, mode="wrap", origin=origin)
        cumulative[row, 1:] = density.cumsum()
    return cumulative


class EffectiveTurbulenceKeys(RuleKeys):
    """The ``[effective_turbulence]`` table of a project file."""

    heading = "[effective_turbulence]"

    turbulence_class: str | float | None = Field(default=None, alias="class")
    ambient: float | None = None
    woehler_exponent: float = 10

    @override
    def to_rule(self, files: Any) -> EffectiveTurbulence:
        return EffectiveTurbulence(
            self.turbulence_class, ambient=self.ambient, woehler_exponent=self.woehler_exponent
        )
