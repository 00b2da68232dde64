"""The boundary, the exclusions and the setbacks, and the room that substations need."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats
from ..land.candidates import site_under
from ..land.zones import Land
from ..wind.fleet import Turbines
from .shapes import ROUNDING, GroundRule, Violation


@dataclass(frozen=True, eq=False)
class Ground(GroundRule):
    """The land's own limits. Candidate positions are laid within them, so it bars nothing more.

    Attributes:
        excluded_sites: The candidate positions that the user has ruled out.
        discs: Rows of x, y and a radius, around substations. The turbines that we place keep out.
    """

    land: Land | None
    excluded_sites: Floats
    discs: Floats
    name = "ground"

    def allows(self, positions: Floats) -> Bools:
        apart = np.linalg.norm(positions[:, None] - self.discs[:, :2], axis=2)
        is_clear = (apart >= ROUNDING * self.discs[:, 2]).all(axis=1)
        return is_clear & ~self._is_on_an_excluded_site(positions)

    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        positions = turbines.positions
        rows = np.flatnonzero(self._is_on_an_excluded_site(positions)).tolist()
        reasons = dict.fromkeys(rows, "stands on excluded ground")
        for i, reason in (
            reasons | (self.land.exclusions_at(positions) if self.land else {})
        ).items():
            yield Violation("excluded", f"turbine {i + 1} {reason}", (i,))
        outside = self.land.distance_outside(positions) if self.land else np.zeros(0)
        for i in np.flatnonzero(outside).tolist():
            yield Violation("boundary", f"turbine {i + 1} is {outside[i]:.1f} m outside", (i,))

    def _is_on_an_excluded_site(self, positions: Floats) -> Bools:
        return site_under(self.excluded_sites, positions) < len(self.excluded_sites)
