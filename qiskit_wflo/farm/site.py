"""The site, as a value: wind, land, turbines and costs, on one map and at the hub."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely

from .._arrays import Bools, Floats, Ints
from .._source import Source
from ..economics import Costs, Depth
from ..economics.networks import Seabed
from ..economics.valuation import Valuation
from ..land.projection import Projection
from ..land.zones import Land
from ..wind import Turbine, WakeModel, WindRose
from ..wind.fleet import Existing, Turbines
from ..wind.yields import Yields

Objective = Literal["energy", "npv", "lcoe"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Site:
    """What ``mapping.py`` makes of a user's inputs. Positions are in metres on the map.

    Attributes:
        types: Those on offer, and then any others that stand. The rose is at the first's hub.
        speed_factors: The free speed at each type's hub, as a share of the rose's.
        offered: How many types are on offer.
        candidates: The sites that an optimizer chooses among.
        excluded: The numbers of those that the user has ruled out.
        avoidance: The paper's P of each.
        given_avoidance_cost: The power that a turbine is charged at P = 1, if the user has said.
        existing_sources: Those of the existing turbines' files.
        count: The middle of the range of counts.
        turbulence: The ambient intensity, as an ``EngineeringWake`` takes it, if it is known.
        notes: What had to be assumed of the inputs as a whole.
        inputs: The account of all this, from ``account.py``.
        input_paths: Every file that was opened for the farm.
    """

    rose: WindRose
    types: tuple[Turbine, ...]
    speed_factors: tuple[float, ...]
    offered: int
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
    count: int
    losses: dict[str, float]
    turbulence: Any
    has_default_spacing: bool
    inputs: dict[str, Any] = field(default_factory=dict)
    input_paths: tuple[Path, ...] = ()

    @property
    def turbine(self) -> Turbine:
        """The first type, which is the default."""
        return self.types[0]

    @cached_property
    def choices(self) -> Turbines:
        """What each bit stands for: every site with the first type, and then with each other."""
        return self.of_every_type(self.candidates)

    def of_every_type(self, positions: Floats) -> Turbines:
        """The same for any positions."""
        kinds = np.repeat(np.arange(self.offered), len(positions))
        return Turbines(np.tile(positions, (self.offered, 1)), kinds, self.types)

    def turbines_at(self, positions: Floats, kinds: Ints | int = 0) -> Turbines:
        """Turbines of one kind, or each of its own."""
        return Turbines(positions, np.full(len(positions), kinds), self.types)

    def named(self, positions: Floats, names: Sequence[str] | None) -> Turbines:
        """The same by the names of their types.

        Raises:
            ValueError: If one is not on offer.
        """
        if names is None:
            return self.turbines_at(positions)
        known = [each.name for each in self.types[: self.offered]]
        kinds = {name.casefold(): kind for kind, name in enumerate(known)}
        if isinstance(names, str) or len(names) != len(positions):
            raise ValueError(f"types needs a name for each of the {len(positions)} turbines.")
        for number, name in enumerate(names, 1):
            if str(name).casefold() not in kinds:
                raise ValueError(
                    f"Turbine {number} has the type {name!r}, which is not declared. The types are "
                    f"{', '.join(map(repr, known))}."
                )
        return self.turbines_at(
            positions, np.array([kinds[str(each).casefold()] for each in names], int)
        )

    @cached_property
    def yields(self) -> Yields:
        """The physics."""
        wind, sites = self.rose.field, self.candidates
        covered = sites if wind is None else sites[wind.covers(sites)]
        spanning = covered if len(covered) else sites
        kinds = slice(self.offered if self.existing is None else None)
        types, factors = self.types[kinds], self.speed_factors[kinds]
        return Yields(
            self.rose,
            types,
            factors,
            self.offered,
            self.wake,
            spanning,
            self.existing,
            self.count,
            self.losses,
        )

    @cached_property
    def valuation(self) -> Valuation | None:
        """The economics, if there are costs."""
        if self.costs is None:
            return None
        nothing = shapely.Polygon()
        boundary, obstacles = (
            (self.land.boundary, self.land.barred_to_cables()) if self.land else (nothing, nothing)
        )
        if (existing := self.existing) is not None:
            # An octagon around the ground that each rotor sweeps over.
            radii = existing.each("diameter") / 2 / np.cos(np.pi / 8)
            discs = shapely.buffer(shapely.points(existing.positions), radii, quad_segs=2)
            obstacles = shapely.union_all([obstacles, *discs])
        return Valuation(
            self.costs,
            self.depth,
            self.substations,
            self.turbine.diameter,
            Seabed(boundary, obstacles),
        )

    @cached_property
    def avoidance_cost(self) -> float:
        """By default, all that one unwaked turbine gives."""
        given = self.given_avoidance_cost
        return self.yields.best_power(self.yields.sites) if given is None else float(given)

    def data_at(self, positions: Floats) -> list[tuple[Bools, str, Source]]:
        """For each input that varies and is needed: where it has data, its name and source."""
        found = []
        if self.rose.field is not None:
            found.append((self.rose.field.covers(positions), "wind", self.rose.source))
        if self.depth is not None and self.costs is not None and self.costs.needs_depth:
            found.append((self.depth.surface.covers(positions), "depth", self.depth.source))
        return found
