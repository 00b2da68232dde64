"""The site, as a value: wind, land, turbines and costs, on one map and at the hub."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import shapely

from .._arrays import Bools, Floats
from .._source import Source
from ..economics import Costs, Depth
from ..economics.valuation import Valuation
from ..land.projection import Projection
from ..land.zones import Land
from ..wind import Turbine, WakeModel, WindRose
from ..wind.fleet import Existing
from ..wind.yields import Yields

Objective = Literal["energy", "npv", "lcoe"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Site:
    """What ``mapping.py`` makes of a user's inputs. Positions are in metres on the map.

    Attributes:
        candidates: The sites that an optimizer chooses among.
        excluded: The numbers of those that the user has ruled out.
        avoidance: The paper's P of each.
        given_avoidance_cost: The power that a turbine is charged at P = 1, if the user has said.
        existing_sources: Those of the existing turbines' files.
        notes: What had to be assumed of the inputs as a whole.
        inputs: The account of all this, from ``account.py``.
    """

    rose: WindRose
    turbine: Turbine
    wake: WakeModel
    land: Land | None
    projection: Projection | None
    candidates: Floats
    excluded: tuple[int, ...]
    avoidance: Floats
    given_avoidance_cost: float | None
    existing: Existing | None
    existing_sources: list[Source]
    costs: Costs | None
    depth: Depth | None
    substations: Floats | None
    objective: Objective
    notes: Source
    has_default_spacing: bool
    inputs: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def yields(self) -> Yields:
        """The physics."""
        wind, sites = self.rose.field, self.candidates
        covered = sites if wind is None else sites[wind.covers(sites)]
        spanning = covered if len(covered) else sites
        return Yields(self.rose, self.turbine, self.wake, spanning, self.existing)

    @cached_property
    def valuation(self) -> Valuation | None:
        """The economics, if there are costs."""
        if self.costs is None:
            return None
        obstacles = shapely.Polygon() if self.land is None else self.land.barred_to_cables()
        return Valuation(self.costs, self.depth, self.substations, self.turbine.diameter, obstacles)

    @cached_property
    def avoidance_cost(self) -> float:
        """By default, all that one unwaked turbine gives."""
        given = self.given_avoidance_cost
        return self.yields.best_power if given is None else float(given)

    def data_at(self, positions: Floats) -> list[tuple[Bools, str, Source]]:
        """For each input that varies and is needed: where it has data, its name and source."""
        found = []
        if self.rose.field is not None:
            found.append((self.rose.field.covers(positions), "wind", self.rose.source))
        if self.depth is not None and self.costs is not None and self.costs.needs_depth:
            found.append((self.depth.surface.covers(positions), "depth", self.depth.source))
        return found
