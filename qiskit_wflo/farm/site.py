"""The site of a farm: its wind, land, turbines and costs, on one map and at hub height."""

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
from ..economics.networks import SiteGeometry
from ..economics.valuation import Valuation
from ..land.projection import Projection
from ..land.zones import Land
from ..wind import Turbine, WakeModel, WindRose
from ..wind.energy_model import EnergyModel
from ..wind.fleet import ExistingTurbines, Turbines

Objective = Literal["energy", "npv", "lcoe"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Site:
    """The inputs of a farm, as ``build_site`` prepares them. Positions are in metres on the map.

    Attributes:
        rose: The wind, at the hub height of the first type.
        types: The types that a new turbine may have, and then any others of existing turbines.
        speed_factors: For each type, the free-stream speed at its hub divided by the rose's speed.
        offered_count: The number of types that a new turbine may have.
        wake: The wake model.
        land: The land, or ``None`` if the farm has no boundary.
        projection: The map, or ``None`` if the coordinate system is unknown.
        candidates: One row of x and y for each candidate position.
        excluded: The indices of the candidates that the user has excluded.
        avoidance: For each candidate, the paper's P, from 0 (fine) to 1 (to be avoided).
        given_avoidance_cost: The power that a turbine is charged at P = 1, if the user gave it.
        existing: The existing turbines whose wakes matter, if there are any.
        existing_sources: The sources of the files of existing turbines.
        costs: The prices, if they were given.
        depth: The water depth, if it was given.
        substations: One row of x and y for each substation, if any was given.
        objective: What the farm maximises.
        notes: The warnings that concern no single file.
        count: The middle of the range of turbine counts.
        losses: Further fractional losses of energy, by name.
        tolerance: How many metres a turbine may be built off, with every rule still holding.
        turbulence: The ambient turbulence intensity as ``EngineeringWake`` takes it, or ``None``.
        has_default_spacing: Whether the user gave neither a spacing nor a pair rule.
        inputs: The input summary.
        input_paths: Every file that was opened for the farm.
    """

    rose: WindRose
    types: tuple[Turbine, ...]
    speed_factors: tuple[float, ...]
    offered_count: int
    wake: WakeModel
    land: Land | None
    projection: Projection | None
    candidates: Floats
    excluded: tuple[int, ...]
    avoidance: Floats
    given_avoidance_cost: float | None
    existing: ExistingTurbines | None
    existing_sources: list[Source]
    costs: Costs | None
    depth: Depth | None
    substations: Floats | None
    objective: Objective
    notes: Source
    count: int
    losses: dict[str, float]
    tolerance: float
    turbulence: Any
    has_default_spacing: bool
    inputs: dict[str, Any] = field(default_factory=dict)
    input_paths: tuple[Path, ...] = ()

    @property
    def turbine(self) -> Turbine:
        """The first turbine type, which is the default."""
        return self.types[0]

    @cached_property
    def choices(self) -> Turbines:
        """The turbine that each bit stands for: all candidates with the first type, and so on."""
        return self.of_every_type(self.candidates)

    def of_every_type(self, positions: Floats) -> Turbines:
        """Return a turbine of each offered type at each position, ordered by type."""
        kinds = np.repeat(np.arange(self.offered_count), len(positions))
        return Turbines(np.tile(positions, (self.offered_count, 1)), kinds, self.types)

    def turbines_at(self, positions: Floats, kinds: Ints | int = 0) -> Turbines:
        """Return turbines at the positions, given one type index for all or one for each."""
        return Turbines(positions, np.full(len(positions), kinds), self.types)

    def turbines_by_type_name(self, positions: Floats, names: Sequence[str] | None) -> Turbines:
        """Return turbines at the positions, given the name of each one's type in any letter case.

        Without names, every turbine has the first type.

        Raises:
            ValueError: If a name is missing, or is not that of an offered type.
        """
        if names is None:
            return self.turbines_at(positions)
        offered_names = [turbine.name for turbine in self.types[: self.offered_count]]
        kind_of = {name.casefold(): kind for kind, name in enumerate(offered_names)}
        if isinstance(names, str) or len(names) != len(positions):
            raise ValueError(f"types needs a name for each of the {len(positions)} turbines.")
        kinds = []
        for number, name in enumerate(names, 1):
            kind = kind_of.get(str(name).casefold())
            if kind is None:
                raise ValueError(
                    f"Turbine {number} has the type {name!r}, which is not declared. The types are "
                    f"{', '.join(map(repr, offered_names))}."
                )
            kinds.append(kind)
        return self.turbines_at(positions, np.array(kinds, int))

    @cached_property
    def energy_model(self) -> EnergyModel:
        """The model that computes power and wake losses on this site."""
        wind_field = self.rose.field
        covered = self.candidates
        if wind_field is not None:
            covered = covered[wind_field.covers(covered)]
        # Without existing turbines that matter, their types need no wake tables.
        type_count = self.offered_count if self.existing is None else len(self.types)
        return EnergyModel(
            rose=self.rose,
            types=self.types[:type_count],
            speed_factors=self.speed_factors[:type_count],
            offered_count=self.offered_count,
            wake=self.wake,
            positions=covered if len(covered) else self.candidates,
            existing=self.existing,
            count=self.count,
            losses=self.losses,
        )

    @cached_property
    def valuation(self) -> Valuation | None:
        """The economics of the site, or ``None`` if there are no costs."""
        if self.costs is None:
            return None
        boundary = obstacles = shapely.Polygon()
        if self.land:
            boundary = self.land.boundary
            obstacles = self.land.barred_to_cables()
        existing = self.existing
        if existing is not None:
            # Cables avoid an octagon around the ground that each existing rotor sweeps over.
            radii = existing.each("diameter") / 2 / np.cos(np.pi / 8)
            discs = shapely.buffer(shapely.points(existing.positions), radii, quad_segs=2)
            obstacles = shapely.union_all([obstacles, *discs])
        return Valuation(
            self.costs,
            self.depth,
            self.substations,
            self.turbine.diameter,
            SiteGeometry(boundary, obstacles),
        )

    @cached_property
    def avoidance_cost(self) -> float:
        """The power that a turbine is charged at P = 1: by default, the best unwaked power."""
        given = self.given_avoidance_cost
        return (
            self.energy_model.best_power(self.energy_model.positions)
            if given is None
            else float(given)
        )

    def data_coverage(self, positions: Floats) -> list[tuple[Bools, str, Source]]:
        """List each needed input that varies over the ground.

        An entry holds whether each position has data, the input's name and its source.
        """
        coverage = []
        if self.rose.field is not None:
            coverage.append((self.rose.field.covers(positions), "wind", self.rose.source))
        if self.depth is not None and self.costs is not None and self.costs.needs_depth:
            coverage.append((self.depth.surface.covers(positions), "depth", self.depth.source))
        return coverage
