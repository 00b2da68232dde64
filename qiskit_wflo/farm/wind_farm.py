"""The wind farm layout problem, as a qiskit-optimization application."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.quantum_info import SparsePauliOp
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import OptimizationResult
from qiskit_optimization.applications import OptimizationApplication

from .._arrays import (
    Floats,
    Ints,
    check_integer,
    check_positive,
    finite_array,
    non_negative_array,
    points_array,
)
from ..land.ground import Land
from ..land.projection import Projection
from ..land.sites import check_site_count, close_pairs, sites_within
from ..land.systems import WGS84, in_degrees, system_name
from ..optimizers.problem import Problem
from ..qubo.programs import to_program
from ..wind import Area, JensenWake, Setback, Turbine, WindRose
from ..wind.energy import HOURS_A_YEAR, annual_energy
from ..wind.hub import at_hub
from ..wind.pywake import as_wake_model
from ..wind.rose import compact_rose
from .formulation import Formulation
from .inputs import account_of
from .layout import Layout
from .rules import broken_rules, length_in_metres
from .worth import SiteWorth, site_under

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class WindFarmLayout(OptimizationApplication):
    """Choose ``count`` of the candidate sites, so that wakes cost the least power.

    The arguments are attributes too. A farm is not changed once it is built: make a new one.

    Args:
        sites: Rows of x (east) and y (north), in metres.
        rose: The wind.
        turbine: The turbine that stands on each chosen site.
        count: The number of turbines.
        wake: A wake model of this package, or any PyWake wind farm model. The default is
            ``JensenWake()``.
        spacing: The least distance between turbines: metres, or rotor diameters as in ``"4D"``.
        avoidance: For each site, the paper's P: from 0 (fine) to 1 (avoid it).
        avoidance_cost: The power that a turbine is charged at P = 1. The default is all that
            one unwaked turbine gives.
        excluded: The numbers of the sites that are never used, counted from 0.
        shear: The exponent of the power law that raises the wind from its own height to the hub,
            in place of the rose's own. The attribute ``rose`` is the wind at the hub.
        name: A name for reports and pictures.
        notes: What a reader of a result should know about the data.

    Raises:
        ValueError: If an argument is malformed, or there are more turbines than usable sites.
    """

    def __init__(
        self,
        sites: ArrayLike,
        rose: WindRose,
        turbine: Turbine,
        *,
        count: int,
        wake: Any = None,
        spacing: float | str = 0.0,
        avoidance: ArrayLike | None = None,
        avoidance_cost: float | None = None,
        excluded: ArrayLike = (),
        shear: float | None = None,
        name: str = "wind farm",
        notes: Sequence[str] = (),
    ) -> None:
        self.sites = points_array(sites, "sites")
        check_site_count(len(self.sites), "Use fewer.")
        check_integer(count, "The turbine count")
        rose, turbine = at_hub(rose, turbine, shear)
        self.rose, self.turbine, self.count = compact_rose(rose), turbine, int(count)
        self.wake = JensenWake() if wake is None else as_wake_model(wake)
        self.spacing = length_in_metres(spacing, turbine.diameter, "spacing")
        self.avoidance = _avoidance(avoidance, len(self.sites))
        self.excluded = _site_numbers(excluded, len(self.sites))
        self.name, self.notes = name, tuple(notes)
        usable = len(self.sites) - len(self.excluded)
        if count > usable:
            raise ValueError(f"There are more turbines ({count}) than usable sites ({usable}).")
        if avoidance_cost is not None:
            check_positive(avoidance_cost, "avoidance_cost", or_zero=True)
        self.avoidance_cost = self.free_power if avoidance_cost is None else float(avoidance_cost)
        self.land: Land | None = None

    @classmethod
    def from_boundary(
        cls,
        boundary: Area,
        rose: WindRose,
        turbine: Turbine,
        *,
        count: int,
        wake: Any = None,
        spacing: float | str = "2D",
        excluded: Area | Sequence[Area] = (),
        avoided: Area | Sequence[Area] = (),
        keep_away: Setback | Sequence[Setback] = (),
        shear: float | None = None,
        resolution: float | str | None = None,
        direction_step: float | None = 1.0,
        name: str = "wind farm",
        notes: Sequence[str] = (),
    ) -> "WindFarmLayout":
        """A farm whose candidate sites are a grid inside a boundary and a ring along it.

        All areas are brought to one map. That is the boundary's own system if it is true to scale,
        with the wind turned from true north to the grid's, and otherwise a local one.

        Args:
            boundary: Where turbines may stand. Hubs may be on its edge.
            rose: The wind.
            turbine: The turbine.
            count: The number of turbines.
            wake: As for the constructor.
            spacing: As for the constructor.
            excluded: Areas that are never used.
            avoided: Areas that are used only if the turbines do not fit elsewhere.
            keep_away: Points, lines or polygons, each with the distance to keep from them.
            shear: As for the constructor.
            resolution: The grid's pitch, in metres or as in ``"2D"``. The default gives about
                1500 sites.
            direction_step: Coarser sectors of the rose are subdivided to this many degrees, so
                that a layout cannot hide between directions. ``None`` keeps the rose as it is.
            name: A name for reports and pictures.
            notes: What a reader of a result should know about the data.

        Raises:
            ValueError: If no ground is left, or the resolution gives too many or too few sites.
        """
        check_integer(count, "The turbine count")
        setbacks = [
            replace(each, distance=length_in_metres(each.distance, turbine.diameter, "A setback"))
            for each in _listed(keep_away)
        ]
        land = Land.of(boundary, _listed(excluded), _listed(avoided), setbacks)
        rose, turbine = at_hub(rose, turbine, shear)
        if resolution is not None:
            resolution = length_in_metres(resolution, turbine.diameter, "resolution")
        sites = sites_within(land.usable(), count=count, resolution=resolution)
        farm = cls(
            sites,
            rose_on_map(rose, land.projection, direction_step),
            turbine,
            count=count,
            wake=wake,
            spacing=spacing,
            avoidance=land.is_avoided(sites),
            name=name,
            notes=notes,
        )
        farm.land = land
        return farm

    @cached_property
    def free_power(self) -> float:
        """The mean power of one unwaked turbine."""
        middle = self.sites.mean(axis=0, keepdims=True)
        return float(self.wake.unwaked_power(middle, self.rose, self.turbine)[0])

    @cached_property
    def pair_losses(self) -> Floats:
        """The mean power that turbines on two sites take from each other: a symmetric matrix."""
        losses = self.wake.pair_losses(self.sites, self.rose, self.turbine)
        losses.flags.writeable = False
        return losses

    @cached_property
    def worth(self) -> SiteWorth:
        """What a lone turbine is worth anywhere.

        :meta private:
        """
        return SiteWorth(
            self.free_power, self.avoidance_cost, self.sites, self.avoidance, self.land
        )

    @cached_property
    def formulation(self) -> Formulation:
        """The objective and the rules as arrays.

        :meta private:
        """
        numbers = np.arange(len(self.sites))
        return Formulation(
            worth=self.worth(self.sites, numbers),
            losses=self.pair_losses,
            count=self.count,
            close_pairs=close_pairs(self.sites, self.spacing),
            avoidance_cost=self.avoidance_cost,
            excluded=np.isin(numbers, self.excluded),
        )

    @cached_property
    def problem(self) -> Problem:
        """What the optimizers solve.

        :meta private:
        """
        return Problem(self.formulation.constrained(), self.to_quadratic_program)

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """An account of the wind, the turbine and the land, with the warnings about them."""
        return account_of(self.rose, self.turbine, self.land)

    def to_quadratic_program(self) -> QuadraticProgram:
        """Maximise the pair model's power, less avoidance costs, with one bit for each site.

        The count, the spacing and the excluded sites are constraints.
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
        return self._layout(self.sites[chosen], self._on_excluded_sites(chosen), chosen)

    def score(
        self, positions: ArrayLike, *, geographic: bool = False, crs: str | None = None
    ) -> Layout:
        """Score turbines that stand anywhere, and check them against the farm's rules.

        Args:
            positions: Rows of x and y, in metres on the farm's own map.
            geographic: Whether the rows are longitude and latitude instead.
            crs: The rows' coordinate system, if it is another.
        """
        points, projection = (
            points_array(positions, "positions"),
            self.land and self.land.projection,
        )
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
            return self._layout(points, self.land.exclusions_at(points), None)
        return self._layout(points, self._on_excluded_sites(site_under(self.sites, points)), None)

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

    def _layout(self, positions: Floats, barred: dict[int, str], sites: Ints | None) -> Layout:
        worth = self.worth(positions, sites)
        energy = annual_energy(positions, self.rose, self.turbine, self.wake)
        if energy is not None:
            power = energy.net_mwh * 1e6 / HOURS_A_YEAR
        elif len(positions):
            losses = self.wake.pair_losses(positions, self.rose, self.turbine)
            power = math.fsum(worth.power) - float(losses.sum()) / 2
        else:
            power = 0.0
        layout = Layout(
            positions=positions,
            power=power,
            objective=power - math.fsum(worth.cost),
            violations=broken_rules(positions, self.count, self.spacing, barred, self.land),
            avoided=tuple(np.flatnonzero(worth.avoidance).tolist()),
            sites=None if sites is None else tuple(sites.tolist()),
            energy=energy,
            coordinates=None,
            inputs=self.inputs,
        )
        return layout.on(self.land.projection if self.land else None)

    def _on_excluded_sites(self, sites: Ints) -> dict[int, str]:
        rows = np.flatnonzero(np.isin(sites, self.excluded)).tolist()
        return dict.fromkeys(rows, "stands on excluded ground")


def rose_on_map(rose: WindRose, projection: Projection | None, step: float | None) -> WindRose:
    """The wind in sectors of at most ``step`` degrees, measured from the map's north."""
    rose = compact_rose(rose) if step is None else compact_rose(rose).subdivide(step)
    if projection is None or not projection.true_north:
        return rose
    directions = rose.directions + projection.true_north
    return rose.with_conditions(WindRose(directions, rose.speeds, rose.probabilities))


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
