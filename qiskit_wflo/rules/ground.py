"""The rule that enforces the boundary, exclusions, setbacks and the room around substations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from typing_extensions import override

from .._arrays import Bools, Floats
from ..land.candidates import candidate_index_at
from ..land.offsets import CLEARANCE
from ..land.zones import Land
from ..wind.fleet import Turbines
from .shapes import DISTANCE_SLACK, GroundRule, Violation


@dataclass(frozen=True, eq=False)
class LandRule(GroundRule):
    """The limits of the land itself, which every farm has.

    Candidate positions are generated within the land, so ``allows`` does not test the land again.
    ``violations`` does, because a scored layout may stand anywhere.

    Attributes:
        land: The land, or ``None`` if the farm has no boundary.
        excluded_candidates: The x and y of the candidate positions that the user has excluded.
        discs: One row of x, y and radius for each substation, in metres. Turbines are not placed
            within a disc, but a scored turbine there is no violation.
    """

    land: Land | None
    excluded_candidates: Floats
    discs: Floats
    name = "ground"

    @override
    def allows(self, positions: Floats) -> Bools:
        distances = np.linalg.norm(positions[:, None] - self.discs[:, :2], axis=2)
        is_clear = (distances >= DISTANCE_SLACK * self.discs[:, 2]).all(axis=1)
        return is_clear & ~self._is_on_excluded_candidate(positions)

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        positions = turbines.positions
        excluded = np.flatnonzero(self._is_on_excluded_candidate(positions)).tolist()
        reasons = dict.fromkeys(excluded, "stands on excluded ground")
        beyond: dict[int, str] = {}
        too_near: dict[str, dict[int, str]] = {}
        if self.land:
            reasons |= self.land.exclusions_at(positions)
            outside = self.land.distance_outside(positions)
            for row in np.flatnonzero(outside).tolist():
                beyond[row] = f"is {outside[row]:.1f} m outside"
            too_near = self.land.too_near_edges(positions, turbines.each("diameter"))
        for name, on_wrong_side in (("excluded", reasons), ("boundary", beyond)):
            for index, reason in (too_near.get(name, {}) | on_wrong_side).items():
                yield Violation(name, f"turbine {index + 1} {reason}", (index,))

    def has_room_for_rotors(self, turbines: Turbines) -> Bools:
        """Return whether each turbine's blades stay inside, if ``rotor_inside`` asks for that."""
        has_room = np.ones(len(turbines), bool)
        if self.land and self.land.rotor_inside:
            for kind, rows in turbines.by_kind():
                ground = self.land.ground_for(turbines.types[kind].diameter)
                points = shapely.points(turbines.positions[rows])
                has_room[rows] = shapely.dwithin(ground, points, CLEARANCE / 2)
        return has_room

    def _is_on_excluded_candidate(self, positions: Floats) -> Bools:
        return candidate_index_at(self.excluded_candidates, positions) < len(
            self.excluded_candidates
        )
