"""The wind farm layout problem, as a qiskit-optimization application."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from qiskit.quantum_info import SparsePauliOp
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import OptimizationResult
from qiskit_optimization.applications import OptimizationApplication

from .._arrays import (
    Bools,
    Floats,
    Ints,
    check_positive,
    finite_array,
    non_negative_array,
    points_array,
)
from ..economics import Costs, Depth
from ..economics.valuation import Valuation
from ..land.candidates import check_site_count, reading_order, sites_within
from ..land.projection import Projection
from ..land.systems import WGS84, in_degrees, system_name
from ..land.zones import CLEARANCE, Land
from ..optimizers.problem import Problem
from ..qubo.programs import to_program
from ..rules.rulebook import count_range, length_in_metres
from ..wind import Area, JensenWake, Setback, Turbine, WindRose
from ..wind.hub import at_hub
from ..wind.pywake import as_wake_model
from ..wind.yields import Yields
from . import mapping
from .account import account_of, economic_notes
from .evaluation import assessed, data_at
from .layout import Layout
from .mapping import Points
from .pair_model import check_dense, formulation_of, solving_worth
from .penalty_form import Formulation
from .worth import SiteWorth, chosen_objective, site_under

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class WindFarmLayout(OptimizationApplication):
    """Choose ``count`` of the candidate sites, for the most energy or the most value.

    The arguments are attributes too. A farm is not changed once it is built: make a new one.

    Args:
        sites: Rows of x (east) and y (north), in metres.
        rose: The wind, which may vary over the site. ``None`` takes that of a PyWake model's own
            site, as does a site that has a climate for each place.
        turbine: The turbine that stands on each chosen site.
        count: The number of turbines, or the least and the most, as in ``(60, 90)``. The
            attribute ``counts`` is both ends, and ``count`` the first.
        wake: A wake model of this package, or any PyWake wind farm model. The default is
            ``JensenWake()``.
        spacing: The least distance between turbines: metres, or rotor diameters as in ``"4D"``.
        avoidance: For each site, the paper's P: from 0 (fine) to 1 (avoid it).
        avoidance_cost: The power that a turbine is charged at P = 1. The default is all that
            one unwaked turbine gives.
        excluded: The numbers of the sites that are never used, counted from 0.
        shear: The exponent of the power law that raises the wind from its own height to the hub,
            in place of the rose's own. The attribute ``rose`` is the wind at the hub.
        existing: Turbines that already stand: rows of x and y, or what ``read_layout`` gives. Their
            wakes count, and the spacing holds to them.
        existing_turbine: Their type, if it is not ``turbine``.
        own_existing: Whether what they lose to the new turbines counts in the objective.
        costs: Prices. With them, each layout gets a value and cables.
        depth: The sea's, for the price of foundations.
        substation: Its x and y, or a row for each of several. By default one is placed amid
            the turbines of each layout.
        objective: ``"energy"``, ``"npv"`` or ``"lcoe"``. With costs, the default is ``"npv"``.
        name: A name for reports and pictures.
        notes: What a reader of a result should know about the data.

    Raises:
        ValueError: If an argument is malformed, or there are more turbines than usable sites.
    """

    def __init__(
        self,
        sites: ArrayLike,
        rose: WindRose | None,
        turbine: Turbine,
        *,
        count: int | tuple[int, int] | range | str,
        wake: Any = None,
        spacing: float | str = 0.0,
        avoidance: ArrayLike | None = None,
        avoidance_cost: float | None = None,
        excluded: ArrayLike = (),
        shear: float | None = None,
        existing: Points | None = None,
        existing_turbine: Turbine | None = None,
        own_existing: bool = False,
        costs: Costs | None = None,
        depth: Depth | None = None,
        substation: Points | None = None,
        objective: str | None = None,
        name: str = "wind farm",
        notes: Sequence[str] = (),
    ) -> None:
        mapping.check_types(costs, depth, existing_turbine)
        self.sites = points_array(sites, "sites")
        check_site_count(len(self.sites), "Use fewer.")
        self.counts = count_range(count)
        self.count = self.counts[0]
        self.avoidance = _avoidance(avoidance, len(self.sites))
        self.excluded = _site_numbers(excluded, len(self.sites))
        if self.count > (usable := len(self.sites) - len(self.excluded)):
            raise ValueError(
                f"There are more turbines ({self.count}) than usable sites ({usable})."
            )
        self.wake = JensenWake() if wake is None else as_wake_model(wake)
        self.rose, self.turbine = mapping.wind_at_hub(rose, turbine, shear, self.wake, self.sites)
        self.spacing = length_in_metres(spacing, turbine.diameter, "spacing")
        self.name, self.notes = name, tuple(notes)
        self.existing, self._sources = mapping.existing_turbines(
            existing,
            existing_turbine,
            own_existing,
            ours=self.turbine,
            rose=self.rose,
            sites=self.sites,
        )
        self.costs, self.objective = costs, chosen_objective(objective, costs)
        self.depth = mapping.depth_on_map(depth, None, self.sites)
        self.substations = mapping.substations_of(substation, self.sites)
        self._sources.append(economic_notes(self))
        self.land: Land | None = None
        if avoidance_cost is None:
            avoidance_cost = self.yields.best_power
        check_positive(avoidance_cost, "avoidance_cost", or_zero=True)
        self.avoidance_cost = float(avoidance_cost)

    @classmethod
    def from_boundary(
        cls,
        boundary: Area,
        rose: WindRose | None,
        turbine: Turbine,
        *,
        count: int | tuple[int, int] | range | str,
        wake: Any = None,
        spacing: float | str = "2D",
        excluded: Area | Sequence[Area] = (),
        avoided: Area | Sequence[Area] = (),
        keep_away: Setback | Sequence[Setback] = (),
        shear: float | None = None,
        resolution: float | str | None = None,
        direction_step: float | None = 1.0,
        existing: Points | None = None,
        existing_turbine: Turbine | None = None,
        own_existing: bool = False,
        costs: Costs | None = None,
        depth: Depth | None = None,
        substation: Points | None = None,
        objective: str | None = None,
        name: str = "wind farm",
        notes: Sequence[str] = (),
    ) -> "WindFarmLayout":
        """A farm whose candidate sites are a grid inside a boundary and a ring along it.

        All areas are brought to one map. That is the boundary's own system if it is true to scale,
        with the wind turned from true north to the grid's, and otherwise a local one. Ground
        with no wind data or no depth is left out. Bare rows of ``existing`` and ``substation``
        are in the boundary's system. Arguments that are not listed are as for the constructor.

        Args:
            boundary: Where turbines may stand. Hubs may be on its edge.
            excluded: Areas that are never used.
            avoided: Areas that are used only if the turbines do not fit elsewhere.
            keep_away: Points, lines or polygons, each with the distance to keep from them.
            resolution: The grid's pitch, in metres or as in ``"2D"``. The default gives about
                1500 sites.
            direction_step: Coarser sectors of the rose are subdivided to this many degrees, so
                that a layout cannot hide between directions. ``None`` keeps the rose as it is.

        Raises:
            ValueError: If no ground is left, or the resolution gives too many or too few sites.
        """
        mapping.check_types(costs, depth, existing_turbine)
        counts, diameter = count_range(count), turbine.diameter
        setbacks = [
            replace(each, distance=length_in_metres(each.distance, diameter, "A setback"))
            for each in _listed(keep_away)
        ]
        land = Land.of(boundary, _listed(excluded), _listed(avoided), setbacks)
        wake, projection = JensenWake() if wake is None else as_wake_model(wake), land.projection
        if rose is not None:
            (rose, turbine), shear = (
                at_hub(mapping.wind_on_map(rose, projection), turbine, shear),
                None,
            )
        land, depth = mapping.land_with_data(land, rose, wake, costs, depth)
        standing = mapping.files_on_map(existing, projection, "existing")
        substations = mapping.files_on_map(substation, projection, "substation")
        if resolution is not None:
            resolution = length_in_metres(resolution, diameter, "resolution")
        sites = sites_within(land.usable(), count=counts[1], resolution=resolution)
        spacing = length_in_metres(spacing, diameter, "spacing")
        is_taken = mapping.is_near(
            sites, mapping.joined(standing), (spacing or diameter) + CLEARANCE
        )
        if is_taken.all():
            raise ValueError("The spacing to the existing turbines leaves no ground.")
        sites = sites[~is_taken]
        farm = cls(
            sites,
            rose and mapping.fine_rose(rose, projection, direction_step, sites),
            turbine,
            count=count,
            wake=wake,
            spacing=spacing,
            avoidance=land.is_avoided(sites),
            name=name,
            notes=notes,
            # A subclass's constructor may know only the keywords that its users give.
            **_given(
                shear=shear,
                existing=standing or None,
                existing_turbine=existing_turbine,
                own_existing=own_existing or None,
                costs=costs,
                depth=depth,
                substation=substations or None,
                objective=objective,
            ),
        )
        farm.land = land
        return farm

    @property
    def projection(self) -> Projection | None:
        """The farm's map, if its place on the earth is known.

        :meta private:
        """
        return None if self.land is None else self.land.projection

    @cached_property
    def free_power(self) -> float:
        """The mean power of one unwaked turbine. If the wind varies, its mean over the sites."""
        return self.yields.free_power

    @cached_property
    def pair_losses(self) -> Floats:
        """The mean power that turbines on two sites take from each other: a symmetric matrix.

        Raises:
            ValueError: If there are over 6,400 sites, which only ``solve_farm`` takes.
        """
        check_dense(self)
        losses = self.yields.pair_losses(self.sites)
        losses.flags.writeable = False
        return losses

    @cached_property
    def yields(self) -> Yields:
        """The site's physics.

        :meta private:
        """
        covered = (
            self.sites
            if self.rose.field is None
            else self.sites[self.rose.field.covers(self.sites)]
        )
        spanning = covered if len(covered) else self.sites
        return Yields(self.rose, self.turbine, self.wake, spanning, self.existing)

    @cached_property
    def project(self) -> Valuation | None:
        """The economics on the farm's map, if there are costs.

        :meta private:
        """
        if self.costs is None:
            return None
        obstacles = shapely.Polygon() if self.land is None else self.land.barred_to_cables()
        return Valuation(self.costs, self.depth, self.substations, self.turbine.diameter, obstacles)

    @cached_property
    def worth(self) -> SiteWorth:
        """What a lone turbine is worth anywhere.

        :meta private:
        """
        return SiteWorth(
            self.yields,
            None if self.objective == "energy" else self.project,
            self.costs.price if self.costs else 0.0,
            self.avoidance_cost,
            self.sites,
            self.avoidance,
            self.land,
        )

    @cached_property
    def is_usable(self) -> Bools:
        """Whether each site is not excluded, has data, and is clear of all that stands.

        :meta private:
        """
        usable = ~np.isin(np.arange(len(self.sites)), self.excluded)
        for has_data, _, _ in data_at(self, self.sites):
            usable &= has_data
        if self.existing is not None:
            usable &= ~mapping.is_near(self.sites, self.existing.positions, max(self.spacing, 1))
        return usable & ~mapping.is_near(self.sites, self.substations, self.turbine.diameter)

    @cached_property
    def solving_worth(self) -> SiteWorth:
        """``worth``, as the optimizers get it.

        :meta private:
        """
        return solving_worth(self)

    @cached_property
    def formulation(self) -> Formulation:
        """The objective and the rules as arrays.

        :meta private:
        """
        return formulation_of(self, None, self.counts)

    @cached_property
    def problem(self) -> Problem:
        """What the optimizers solve.

        :meta private:
        """
        return Problem(self.formulation.constrained(), self.to_quadratic_program)

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """An account of all that the farm was made from, with the warnings about it."""
        return account_of(self, self._sources)

    def to_quadratic_program(self) -> QuadraticProgram:
        """Maximise the pair model's power, less avoidance costs, with one bit for each site.

        Under the objective ``"npv"`` the unit is money, and each site is charged its turbine,
        foundation and operation. Under ``"lcoe"`` the same holds at a price that about breaks
        even. Cables are left out. The count, the spacing and the excluded sites are constraints.
        """
        return to_program(
            self.problem.model,
            name=self._program_name,
            constraint_names=self.formulation.constraint_names(),
        )

    def to_qubo(
        self,
        *,
        count_weight: float | None = None,
        spacing_weight: float | None = None,
        avoidance_weight: float | None = None,
    ) -> QuadraticProgram:
        """The paper's penalised form: a program to minimise, with no constraints.

        A legal layout costs the negative of its value in :meth:`to_quadratic_program`. The
        default weights are derived so that the minimum is a legal layout, if there is one.

        Args:
            count_weight: The paper's λ₁, on the squared error in the number of turbines.
            spacing_weight: Its λ₂, on each pair that is too close.
            avoidance_weight: Its λ₃, on P. The default is ``avoidance_cost``.
        """
        weights = self.formulation.weights(count_weight, spacing_weight, avoidance_weight)
        return to_program(self.formulation.penalized(weights), name=self._program_name)

    def to_ising(self) -> tuple[SparsePauliOp, float]:
        """The operator and offset of :meth:`to_qubo`, with qubit i in state 1 for a used site i.

        For other weights, call ``to_qubo(...).to_ising()``.
        """
        return self.to_qubo().to_ising()

    def interpret(self, result: OptimizationResult | ArrayLike) -> Layout:
        """Score an optimizer's result, or any vector with a 0 or 1 for each site.

        Raises:
            ValueError: If there is no such vector.
        """
        answer = result.x if isinstance(result, OptimizationResult) else result
        if answer is None:
            raise ValueError("The result holds no answer: its x is None.")
        bits = finite_array(answer, "The answer")
        if len(bits) != len(self.sites):
            raise ValueError(f"The answer has {len(bits)} entries for {len(self.sites)} sites.")
        if (np.minimum(np.abs(bits), np.abs(bits - 1)) > 1e-4).any():
            raise ValueError("Each entry of the answer must be 0 or 1.")
        chosen = np.flatnonzero(bits > 0.5)
        if self.land is not None:
            chosen = chosen[reading_order(self.sites[chosen])]
        return assessed(self, self.sites[chosen], self._on_excluded_sites(chosen), chosen)

    def score(
        self, positions: ArrayLike, *, geographic: bool = False, crs: str | None = None
    ) -> Layout:
        """Score turbines that stand anywhere, and check them against the farm's rules.

        Args:
            positions: Rows of x and y, in metres on the farm's own map.
            geographic: Whether the rows are longitude and latitude instead.
            crs: The rows' coordinate system, if it is another.
        """
        points, projection = points_array(positions, "positions"), self.projection
        if (system := WGS84 if geographic else crs and system_name(crs)) is not None:
            if not projection:
                raise ValueError(
                    f"The layout is in {'degrees' if geographic else system}, but the farm is in "
                    "metres of no known system. Name that with crs= (--crs)."
                )
            in_degrees(points, system)  # Only as a check.
            points = points_array(
                projection.to_metres(points, system), "The layout on the farm's map"
            )
        if self.land is not None:
            return assessed(self, points, self.land.exclusions_at(points), None)
        return assessed(self, points, self._on_excluded_sites(site_under(self.sites, points)), None)

    def draw(
        self,
        result: OptimizationResult | Layout | ArrayLike | None = None,
        *,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the sites, the land, the wind rose and, if given, a layout with its wakes."""
        from ..plots import plot_layout

        if result is not None and not isinstance(result, Layout):
            result = self.interpret(result)
        return plot_layout(self, result, ax=ax)

    @property
    def _program_name(self) -> str:
        # Solvers' file formats take plain names only.
        return "".join(c if c.isascii() and c.isprintable() else "_" for c in self.name[:200])

    def _on_excluded_sites(self, sites: Ints) -> dict[int, str]:
        rows = np.flatnonzero(np.isin(sites, self.excluded)).tolist()
        return dict.fromkeys(rows, "stands on excluded ground")


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, Area | Setback) else list(given)


def _avoidance(values: ArrayLike | None, size: int) -> Floats:
    avoidance = non_negative_array(np.zeros(size) if values is None else values, "avoidance")
    if len(avoidance) != size or (avoidance > 1).any():
        raise ValueError(f"avoidance needs a value from 0 to 1 for each of the {size} sites.")
    return avoidance


def _site_numbers(values: ArrayLike, size: int) -> tuple[int, ...]:
    if np.asarray(values).dtype == bool and np.shape(values) == (size,):
        values = np.flatnonzero(values)
    numbers = finite_array(values, "excluded")
    if not np.isin(numbers, np.arange(size)).all():
        raise ValueError(f"excluded must hold site numbers from 0 to {size - 1}.")
    return tuple(np.unique(numbers).astype(int).tolist())
