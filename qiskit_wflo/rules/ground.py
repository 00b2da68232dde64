"""The boundary, the exclusions and the setbacks, and the room that substations need."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Bools, Floats
from ..land.candidates import site_under
from ..land.zones import Land
from ..wind.fleet import Turbines
from .shapes import GroundRule, Violation


@dataclass(frozen=True, eq=False)
class Ground(GroundRule):
    """Candidate sites are laid on the land, so it bars no more. Without land, some are excluded."""

    land: Land | None
    excluded_sites: Floats
    discs: Floats = field()
    name = "ground"

    def allows(self, positions: Floats) -> Bools:
        return super().allows(positions) & ~self._is_on_an_excluded_site(positions)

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
