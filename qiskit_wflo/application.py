"""``WindFarmLayout``: the public constructors of a farm, and its drawing.

The class lives above both ``farm`` and ``plots``, so that ``farm`` need not import ``plots``.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit_optimization.algorithms import OptimizationResult
from qiskit_optimization.applications import OptimizationApplication

from ._arrays import points_array
from .economics import Costs, Depth
from .farm.layout import Layout
from .farm.spec import DEFAULT_SPACING, FarmSpec, Points
from .farm.wind_farm import WindFarm
from .land import Area, Setback
from .rules import Rule
from .wind import Turbine, WindRose

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _DefaultSpacing(str):
    """Marks that the user gave no spacing, although the signature shows the default."""


_UNSPECIFIED_SPACING = _DefaultSpacing(DEFAULT_SPACING)
# These are the keywords that `from_boundary` passes to the constructor of a subclass.
_ALWAYS_PASSED = "count", "wake", "name", "notes"
_PASSED_IF_SET = (
    "rules",
    "shear",
    "existing",
    "existing_turbine",
    "own_existing",
    "costs",
    "depth",
    "substation",
    "objective",
    "turbulence",
    "losses",
)


class _CandidatesWithLand(np.ndarray):
    """An array of candidate positions that carries its land through a subclass's constructor."""

    spec: FarmSpec | None = None


class WindFarmLayout(WindFarm, OptimizationApplication):
    """The problem of choosing ``count`` candidate positions for the most energy or the most value.

    To have the candidate positions generated inside a boundary, use :meth:`from_boundary`. A farm
    does not change once it is built, so build a new one to change an input.

    Args:
        sites: The candidate positions, as rows of x (east) and y (north) in metres.
        rose: The wind, which may vary over the site. ``None`` takes the wind of the site of a
            PyWake model. A PyWake site that has a climate for each position overrides the rose.
        turbine: The turbine type, or a list of types to choose among. With a list, bit
            ``t * len(sites) + i`` stands for type t at candidate position i.
        count: The number of turbines, or a range of them as in ``(60, 90)`` or ``"60..90"``. It may
            be left out if the rules include a ``Capacity``.
        wake: A wake model of this package, its name such as ``"turbopark"``, or any PyWake wind
            farm model. The default is ``JensenWake()``.
        spacing: The least distance between turbines, in metres or in rotor diameters as in
            ``"4D"``. Diameters refer to the larger rotor of each pair.
        avoidance: For each candidate position, the paper's P, from 0 (fine) to 1 (to be avoided).
            The default is 0 everywhere.
        avoidance_cost: The power in watts that a turbine is charged at P = 1. The default is the
            power of the best unwaked turbine.
        excluded: The indices of the candidate positions that are never used, counted from 0.
        rules: Further hard rules, from ``qiskit_wflo.rules``.
        shear: The exponent of the power law that scales the wind to hub height. The default is the
            rose's own.
        existing: Turbines that already stand: rows of x and y, the result of ``read_layout``, or a
            list of such results. Their wakes count, and the spacing applies to them.
        existing_turbine: The type of the existing turbines, or a list with one type for each file.
            The default is the first type of ``turbine``.
        own_existing: Whether the existing turbines' wake loss counts in the objective and the
            value, or a list with one answer for each file.
        costs: The prices. With them, each layout gets a value and cables.
        depth: The water depth, for foundation prices and for a ``MaxDepth`` rule.
        substation: The x and y of the substation, or one row for each of several. By default, one
            is placed amid the turbines of each layout.
        objective: ``"energy"`` for the annual energy production (AEP), ``"npv"`` for the net
            present value, or ``"lcoe"`` for the levelised cost of energy. The default is ``"npv"``
            with costs, and ``"energy"`` without.
        turbulence: The ambient turbulence intensity, such as 0.07. The default is the wind file's.
        losses: Further fractional losses of energy by name, as in ``{"availability": 0.03}``.
        tolerance: Every rule must still hold if each new turbine is built this many metres off
            its position.
        name: The farm's name in reports and plots.
        notes: Remarks about the data, which are shown with the results.

    The farm keeps ``sites``, ``wake``, ``avoidance``, ``avoidance_cost``, ``excluded``, ``rules``,
    ``costs``, ``depth``, ``objective``, ``name`` and ``notes`` as attributes, with their defaults
    filled in. It has these attributes too:

    Attributes:
        rose: The wind at the hub height of the first type.
        turbine: The first turbine type.
        turbines: All the types on offer.
        count: The smallest number of turbines.
        counts: The smallest and the largest number of turbines.
        spacing: The least distance between two turbines of the first type, in metres.
        existing: The existing turbines whose wakes matter, or ``None``.
        substations: One row of x and y for each given substation in metres, or ``None``.
        land: The boundary and its zones, or ``None`` if the farm has no boundary.

    Raises:
        TypeError: If an argument has the wrong type, or there is neither a count nor a capacity.
        ValueError: If an argument is malformed, or there are more turbines than usable candidate
            positions.

    Example:
        >>> from qiskit_wflo import WindFarmLayout
        >>> from qiskit_wflo.land import square_grid
        >>> from qiskit_wflo.wind import Turbine, WindRose
        >>> rose = WindRose(directions=[270], speeds=[10], probabilities=[1])
        >>> turbine = Turbine(
        ...     100, thrust_curve=([4, 25], [0.8, 0.8]), power_curve=([4, 12, 25], [0, 3e6, 3e6])
        ... )
        >>> farm = WindFarmLayout(square_grid(1000, size=2), rose, turbine, count=2)
        >>> farm.to_quadratic_program().get_num_binary_vars()
        4
        >>> print(f"{farm.interpret([1, 1, 0, 0]).energy.wake_loss:.1%}")
        20.5%
    """

    def __init__(
        self,
        sites: ArrayLike,
        rose: WindRose | None,
        turbine: Turbine | Sequence[Turbine],
        *,
        count: int | tuple[int, int] | range | str | None = None,
        wake: Any = None,
        spacing: float | str = 0.0,
        avoidance: ArrayLike | None = None,
        avoidance_cost: float | None = None,
        excluded: ArrayLike = (),
        rules: Sequence[Rule] = (),
        shear: float | None = None,
        existing: Points | None = None,
        existing_turbine: Turbine | Sequence[Turbine | None] | None = None,
        own_existing: bool | Sequence[bool] = False,
        costs: Costs | None = None,
        depth: Depth | None = None,
        substation: Points | None = None,
        objective: str | None = None,
        turbulence: float | None = None,
        losses: Mapping[str, float] | None = None,
        tolerance: float = 0.0,
        name: str = "wind farm",
        notes: Sequence[str] = (),
    ) -> None:
        if isinstance(sites, FarmSpec):  # The call comes from `farm_from_spec`.
            super().__init__(sites)
            return
        spec = FarmSpec(
            rose=rose,
            turbine=turbine,
            count=count,
            wake=wake,
            rules=rules,
            shear=shear,
            existing=existing,
            existing_turbine=existing_turbine,
            own_existing=own_existing,
            costs=costs,
            depth=depth,
            substation=substation,
            objective=objective,
            turbulence=turbulence,
            losses=losses,
            tolerance=tolerance,
            name=name,
            notes=notes,
            avoidance=avoidance,
            avoidance_cost=avoidance_cost,
            spacing=None if spacing is _UNSPECIFIED_SPACING else spacing,
            sites=points_array(sites, "sites"),
            excluded_candidates=excluded,
            keeps_rose=True,
        )
        land_spec = sites.spec if isinstance(sites, _CandidatesWithLand) else None
        super().__init__(spec if land_spec is None else _with_land_of(land_spec, spec))

    @classmethod
    def from_boundary(
        cls,
        boundary: Area,
        rose: WindRose | None,
        turbine: Turbine | Sequence[Turbine],
        *,
        count: int | tuple[int, int] | range | str | None = None,
        wake: Any = None,
        spacing: float | str = _UNSPECIFIED_SPACING,
        excluded: Area | Sequence[Area] = (),
        avoided: Area | Sequence[Area] = (),
        keep_away: Setback | Sequence[Setback] = (),
        rotor_inside: bool = False,
        rules: Sequence[Rule] = (),
        shear: float | None = None,
        resolution: float | str | None = None,
        direction_step: float | None = 1.0,
        existing: Points | None = None,
        existing_turbine: Turbine | Sequence[Turbine | None] | None = None,
        own_existing: bool | Sequence[bool] = False,
        costs: Costs | None = None,
        depth: Depth | None = None,
        substation: Points | None = None,
        objective: str | None = None,
        turbulence: float | None = None,
        losses: Mapping[str, float] | None = None,
        tolerance: float = 0.0,
        name: str = "wind farm",
        notes: Sequence[str] = (),
    ) -> "WindFarmLayout":
        """Build a farm whose candidate positions are a grid inside a boundary, and along its edges.

        All areas are converted to one map. If the boundary's coordinate system is true to scale, it
        is the map, and the wind is rotated from true north to grid north. Otherwise a local map is
        used. Ground is left out if it has no wind data, or lacks a depth that the costs need.

        Args:
            boundary: The area in which turbines may stand. Hubs may be on its edge.
            rose: The wind, which may vary over the site. ``None`` takes the wind of the site of a
                PyWake model.
            turbine: The turbine type, or a list of types to choose among.
            count: The number of turbines, or a range of them as in ``(60, 90)`` or ``"60..90"``. It
                may be left out if the rules include a ``Capacity``.
            wake: A wake model of this package, its name such as ``"turbopark"``, or any PyWake wind
                farm model. The default is ``JensenWake()``.
            spacing: The least distance between turbines, in metres or in rotor diameters as in
                ``"4D"``. With the default, a solved layout that is closer than 3D gets a warning.
            excluded: Areas that are never used.
            avoided: Areas that are used only if the turbines do not fit elsewhere.
            keep_away: Setbacks: points, lines or polygons, with the distance to keep from them.
            rotor_inside: Whether the blades too must stay inside the boundary and out of the
                excluded areas. Setbacks are still measured to the hub.
            rules: Further hard rules, from ``qiskit_wflo.rules``.
            shear: The exponent of the power law that scales the wind to hub height. The default is
                the rose's own.
            resolution: The pitch of the grid, in metres or in rotor diameters as in ``"2D"``. The
                default gives about 1500 candidate positions.
            direction_step: Wider sectors of the rose are subdivided to this many degrees, so that a
                layout cannot hide between directions. ``None`` keeps them as they are.
            existing: Turbines that already stand: rows of x and y in the boundary's coordinate
                system, the result of ``read_layout``, or a list of such results. Their wakes count,
                and the spacing applies to them.
            existing_turbine: The type of the existing turbines, or a list with one type for each
                file. The default is the first type of ``turbine``.
            own_existing: Whether the existing turbines' wake loss counts in the objective and the
                value, or a list with one answer for each file.
            costs: The prices. With them, each layout gets a value and cables.
            depth: The water depth, for foundation prices and for a ``MaxDepth`` rule.
            substation: The x and y of the substation in the boundary's coordinate system, or one
                row for each of several. By default, one is placed amid the turbines of each layout.
            objective: ``"energy"``, ``"npv"`` or ``"lcoe"``. The default is ``"npv"`` with costs,
                and ``"energy"`` without.
            turbulence: The ambient turbulence intensity, such as 0.07. The default is the wind
                file's.
            losses: Further fractional losses of energy by name, as in ``{"availability": 0.03}``.
            tolerance: Every rule must still hold if each new turbine is built this many metres off
                its position.
            name: The farm's name in reports and plots.
            notes: Remarks about the data, which are shown with the results.

        Returns:
            The farm. Its ``sites`` are the candidate positions, in metres on its map.

        Raises:
            TypeError: If an argument has the wrong type, or there is neither a count nor a
                capacity.
            ValueError: If an argument is malformed, no ground is left, or the resolution gives too
                many or too few candidate positions.
            NoLegalLayoutError: If the rules include ``Rows``, and no lattice holds the turbines.

        Example:
            >>> from qiskit_wflo import WindFarmLayout
            >>> from qiskit_wflo.land import Area
            >>> from qiskit_wflo.wind import Turbine, WindRose
            >>> rose = WindRose(directions=[270], speeds=[10], probabilities=[1])
            >>> turbine = Turbine(
            ...     100,
            ...     thrust_curve=([4, 25], [0.8, 0.8]),
            ...     power_curve=([4, 12, 25], [0, 3e6, 3e6]),
            ... )
            >>> boundary = Area([(0, 0), (1000, 0), (1000, 1000), (0, 1000)])
            >>> farm = WindFarmLayout.from_boundary(boundary, rose, turbine, count=2, spacing="3D")
            >>> print(farm.score([[100, 100], [1200, 100]]).violations[0])
            boundary: turbine 2 is 200.0 m outside
        """
        spec = FarmSpec(
            rose=rose,
            turbine=turbine,
            count=count,
            wake=wake,
            rules=rules,
            shear=shear,
            existing=existing,
            existing_turbine=existing_turbine,
            own_existing=own_existing,
            costs=costs,
            depth=depth,
            substation=substation,
            objective=objective,
            turbulence=turbulence,
            losses=losses,
            tolerance=tolerance,
            name=name,
            notes=notes,
            boundary=boundary,
            excluded=excluded,
            avoided=avoided,
            keep_away=keep_away,
            rotor_inside=rotor_inside,
            resolution=resolution,
            direction_step=direction_step,
            spacing=None if spacing is _UNSPECIFIED_SPACING else spacing,
        )
        return farm_from_spec(spec, cls)

    def draw(
        self,
        result: OptimizationResult | Layout | ArrayLike | None = None,
        *,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot the candidate positions, the land and the wind rose, and optionally a layout.

        Args:
            result: The layout to draw with its wakes: a :class:`Layout`, an optimizer's result, or
                a vector of bits. By default, only the farm is drawn.
            ax: The axes to draw on. The default is a new pyplot figure.

        Returns:
            The axes.

        Raises:
            ValueError: If ``result`` is not a valid answer for this farm.
        """
        from .plots import plot_layout

        if result is not None and not isinstance(result, Layout):
            result = self.interpret(result)
        return plot_layout(self, result, ax=ax)


def farm_from_spec(spec: FarmSpec, kind: type[WindFarmLayout] = WindFarmLayout) -> WindFarmLayout:
    """Build a farm that has a boundary, as an instance of ``WindFarmLayout`` or a subclass."""
    if kind.__init__ is WindFarmLayout.__init__:
        return kind(spec, spec.rose, spec.turbine)  # type: ignore[arg-type]
    # A subclass's own constructor expects an array, and may not accept keywords that are unused.
    plain_farm = WindFarm(spec)
    sites = plain_farm.sites.view(_CandidatesWithLand)
    sites.spec = spec
    keywords: dict[str, Any] = {name: getattr(spec, name) for name in _ALWAYS_PASSED}
    keywords |= {name: getattr(spec, name) for name in _PASSED_IF_SET if _is_set(spec, name)}
    spacing = _UNSPECIFIED_SPACING if spec.spacing is None else spec.spacing
    farm = kind(
        sites, spec.rose, spec.turbine, spacing=spacing, avoidance=plain_farm.avoidance, **keywords
    )
    if farm.land is None:  # The subclass replaced the array, which lost the land.
        WindFarm.__init__(farm, _with_land_of(spec, farm._spec))  # noqa: SLF001
    return farm


def _is_set(spec: FarmSpec, name: str) -> bool:
    value = getattr(spec, name)
    return bool(value) if name in ("rules", "own_existing") else value is not None


def _with_land_of(land_spec: FarmSpec, spec: FarmSpec) -> FarmSpec:
    """Return ``spec`` with the land, the tolerance and the direction step of ``land_spec``."""
    return replace(
        spec,
        boundary=land_spec.boundary,
        excluded=land_spec.excluded,
        avoided=land_spec.avoided,
        keep_away=land_spec.keep_away,
        rotor_inside=land_spec.rotor_inside,
        tolerance=spec.tolerance or land_spec.tolerance,
        direction_step=land_spec.direction_step,
        keeps_rose=False,
    )
