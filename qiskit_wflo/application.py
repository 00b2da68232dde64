"""``WindFarmLayout``: the public constructors of a farm, and its drawing.

It is above both ``farm`` and ``plots``, so that neither of those needs the other to import it.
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
    """Marks that the user gave no spacing, though the signature shows the default."""


_UNSPECIFIED_SPACING = _DefaultSpacing(DEFAULT_SPACING)
# The keywords that ``from_boundary`` gives to the constructor of a subclass.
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


class _SitesOnLand(np.ndarray):
    """The candidate positions that ``from_boundary`` hands to a subclass, with their land."""

    spec: FarmSpec | None = None


class WindFarmLayout(WindFarm, OptimizationApplication):
    """Choose ``count`` of the candidate sites, for the most energy or the most value.

    The arguments are attributes too. A farm is not changed once it is built: make a new one.

    Args:
        sites: Rows of x (east) and y (north), in metres.
        rose: The wind, which may vary over the site. ``None`` takes that of a PyWake model's own
            site, as does a site that has a climate for each place.
        turbine: The turbine that stands on each chosen site, or a list of types to choose among.
            Bit ``t * len(sites) + i`` is then type t on site i. The attribute ``turbines`` is all
            of them, and ``turbine`` the first.
        count: The number of turbines, or the least and the most, as in ``(60, 90)``. The
            attribute ``counts`` is both ends, and ``count`` the first. A ``Capacity`` among the
            rules may stand in for it.
        wake: A wake model of this package or its name, such as ``"turbopark"``, or any PyWake wind
            farm model. The default is ``JensenWake()``.
        spacing: The least distance between turbines: metres, or rotor diameters as in ``"4D"``,
            of the larger rotor in each pair.
        avoidance: For each site, the paper's P: from 0 (fine) to 1 (avoid it).
        avoidance_cost: The power that a turbine is charged at P = 1. The default is all that
            one unwaked turbine gives.
        excluded: The numbers of the sites that are never used, counted from 0.
        rules: Any further hard rules, from ``qiskit_wflo.rules``.
        shear: The exponent of the power law that raises the wind from its own height to the hub,
            in place of the rose's own. The attribute ``rose`` is the wind at the hub.
        existing: Turbines that already stand: rows of x and y, or what ``read_layout`` gives. Their
            wakes count, and the spacing holds to them.
        existing_turbine: Their type, if it is not the first, or a list of that for each file.
        own_existing: Whether what they lose to the new turbines counts in the objective, or a list.
        costs: Prices. With them, each layout gets a value and cables.
        depth: The sea's, for the price of foundations.
        substation: Its x and y, or a row for each of several. By default one is placed amid
            the turbines of each layout.
        objective: ``"energy"``, ``"npv"`` or ``"lcoe"``. With costs, the default is ``"npv"``.
        turbulence: The ambient intensity, such as 0.07, in place of the wind file's own.
        losses: Further shares of the energy that are lost, as in ``{"availability": 0.03}``.
        name: A name for reports and pictures.
        notes: What a reader of a result should know about the data.

    Raises:
        ValueError: If an argument is malformed, or there are more turbines than usable sites.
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
        name: str = "wind farm",
        notes: Sequence[str] = (),
    ) -> None:
        if isinstance(sites, FarmSpec):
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
            name=name,
            notes=notes,
            avoidance=avoidance,
            avoidance_cost=avoidance_cost,
            spacing=None if spacing is _UNSPECIFIED_SPACING else spacing,
            sites=points_array(sites, "sites"),
            excluded_sites=excluded,
            keeps_rose=True,
        )
        land_spec = sites.spec if isinstance(sites, _SitesOnLand) else None
        super().__init__(spec if land_spec is None else _on_the_land_of(land_spec, spec))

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
            name=name,
            notes=notes,
            boundary=boundary,
            excluded=excluded,
            avoided=avoided,
            keep_away=keep_away,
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
        """Draw the sites, the land, the wind rose and, if given, a layout with its wakes."""
        from .plots import plot_layout

        if result is not None and not isinstance(result, Layout):
            result = self.interpret(result)
        return plot_layout(self, result, ax=ax)


def farm_from_spec(spec: FarmSpec, kind: type[WindFarmLayout] = WindFarmLayout) -> WindFarmLayout:
    """Build a farm that has a boundary, as an instance of ``kind``."""
    if kind.__init__ is WindFarmLayout.__init__:
        return kind(spec, spec.rose, spec.turbine)  # type: ignore[arg-type]
    # A subclass's own constructor expects an array, and may know only the keywords that are in use.
    laid = WindFarm(spec)
    sites = laid.sites.view(_SitesOnLand)
    sites.spec = spec
    keywords: dict[str, Any] = {name: getattr(spec, name) for name in _ALWAYS_PASSED}
    keywords |= {name: getattr(spec, name) for name in _PASSED_IF_SET if _is_set(spec, name)}
    spacing = _UNSPECIFIED_SPACING if spec.spacing is None else spec.spacing
    farm = kind(
        sites, spec.rose, spec.turbine, spacing=spacing, avoidance=laid.avoidance, **keywords
    )
    if farm.land is None:  # The subclass passed on a copy of the positions, or others.
        WindFarm.__init__(farm, _on_the_land_of(spec, farm._spec))  # noqa: SLF001
    return farm


def _is_set(spec: FarmSpec, name: str) -> bool:
    value = getattr(spec, name)
    return bool(value) if name in ("rules", "own_existing") else value is not None


def _on_the_land_of(land_spec: FarmSpec, spec: FarmSpec) -> FarmSpec:
    return replace(
        spec,
        boundary=land_spec.boundary,
        excluded=land_spec.excluded,
        avoided=land_spec.avoided,
        keep_away=land_spec.keep_away,
        direction_step=land_spec.direction_step,
        keeps_rose=False,
    )
