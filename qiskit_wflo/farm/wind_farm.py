"""The wind farm layout problem, as a qiskit-optimization application."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.quantum_info import SparsePauliOp
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import OptimizationResult
from qiskit_optimization.applications import OptimizationApplication

from .._arrays import Floats, finite_array, points_array
from ..economics import Costs, Depth
from ..land import Area, Setback
from ..land.systems import WGS84, in_degrees, system_name
from ..land.zones import Land
from ..qubo.programs import to_program
from ..rules import Rows
from ..rules.shapes import Rule
from ..rules.spacing import length_in_metres
from ..wind import Turbine, WindRose
from .evaluation import layout_at, layout_of_bits
from .given import DEFAULT_SPACING, Given, Points, offered_types
from .lattices.search import on_a_lattice
from .layout import Layout
from .mapping import Map, site_and_rules
from .pair_model import PairModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OPTIONAL: tuple[str, ...] = (
    "shear",
    "existing",
    "existing_turbine",
    "costs",
    "depth",
    "substation",
    "objective",
)
_OPTIONAL += "turbulence", "losses"


class WindFarmLayout(OptimizationApplication):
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

    _map: Map | None = None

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
        given = Given.of(locals())
        points = None if sites is None and self._map else points_array(sites, "sites")
        site, rulebook = site_and_rules(given, points, self._map)
        if points is None and rulebook.of_shape(Rows):
            site = on_a_lattice(PairModel(site, rulebook, self.to_quadratic_program))
        self._model = PairModel(site, rulebook, self.to_quadratic_program)
        self.name, self.notes, self.rules = name, tuple(notes), tuple(rules)
        self.sites, self.excluded, self.land = site.candidates, site.excluded, site.land
        self.rose, self.turbine, self.wake = site.rose, site.turbine, site.wake
        self.turbines = site.types[: site.offered]
        self.counts, self.count = rulebook.counts, rulebook.counts[0]
        self.spacing = length_in_metres(spacing, self.turbine.diameter, "spacing")
        self.avoidance, self.avoidance_cost = site.avoidance, site.avoidance_cost
        self.costs, self.depth, self.objective = site.costs, site.depth, site.objective
        self.existing, self.substations = site.existing, site.substations
        if self.count > (usable := len(self.sites) - len(self.excluded)):
            raise ValueError(
                f"There are more turbines ({self.count}) than usable sites ({usable})."
            )

    @classmethod
    def from_boundary(
        cls,
        boundary: Area,
        rose: WindRose | None,
        turbine: Turbine | Sequence[Turbine],
        *,
        count: int | tuple[int, int] | range | str | None = None,
        wake: Any = None,
        spacing: float | str = DEFAULT_SPACING,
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
        rotor = max(each.diameter for each in offered_types(turbine))
        setbacks = [
            replace(each, distance=length_in_metres(each.distance, rotor, "A setback"))
            for each in _listed(keep_away)
        ]
        land = Land.of(boundary, _listed(excluded), _listed(avoided), setbacks)
        if resolution is not None:
            resolution = length_in_metres(resolution, rotor, "resolution")
        arguments = locals()
        options = {key: arguments[key] for key in ("count", "wake", "spacing", "name", "notes")}
        # A subclass's constructor may know only the keywords that its users give.
        options |= {key: arguments[key] for key in _OPTIONAL if arguments[key] is not None}
        options |= {key: arguments[key] for key in ("rules", "own_existing") if arguments[key]}
        where = Map(land.projection, direction_step, land, resolution)
        farm = farm_on(where, cls, None, rose, turbine, **options)
        if cls.__init__ is not WindFarmLayout.__init__:  # It expects the sites that were just laid.
            cls.__init__(farm, farm.sites, rose, turbine, avoidance=farm.avoidance, **options)
        return farm

    @property
    def free_power(self) -> float:
        """The mean power of one unwaked turbine. If the wind varies, its mean over the sites."""
        return self._model.site.yields.free_power

    @property
    def pair_losses(self) -> Floats:
        """The mean power that turbines on two sites take from each other: a symmetric matrix.

        Under TurbOPark it is what they take within a farm, where other wakes mask theirs.

        Raises:
            ValueError: If there are over 6,400 sites, which only ``solve_farm`` takes.
        """
        return self._model.losses

    @property
    def inputs(self) -> dict[str, Any]:
        """An account of all that the farm was made from, with the warnings about it."""
        return self._model.site.inputs

    def to_quadratic_program(self) -> QuadraticProgram:
        """Maximise the pair model's power, less avoidance costs, with a bit for each site and type.

        Under the objective ``"npv"`` the unit is money, and each site is charged its turbine,
        foundation and operation. Under ``"lcoe"`` the same holds at a price that about breaks
        even. Cables are left out. The count, the spacing and the excluded sites are constraints.
        """
        model, names = self._model.named_model()
        return to_program(model, name=self._program_name, constraint_names=names())

    def to_optimization_problem(self) -> Any:
        """:meth:`to_quadratic_program`, as an ``OptimizationProblem`` of qiskit-addon-opt-mapper.

        Raises:
            ImportError: If that package is not installed.
        """
        try:
            from qiskit_addon_opt_mapper import OptimizationProblem
        except ImportError as error:
            raise ImportError('This needs pip install "qiskit-wflo[opt-mapper]".') from error
        model, names = self._model.named_model()
        name = self._program_name
        return to_program(model, name=name, constraint_names=names(), kind=OptimizationProblem)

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
        form = self._model.penalty_form
        weights = form.weights(count_weight, spacing_weight, avoidance_weight)
        return to_program(form.penalized(weights), name=self._program_name)

    def to_ising(self) -> tuple[SparsePauliOp, float]:
        """The operator and offset of :meth:`to_qubo`, with qubit i in state 1 for a used site i.

        For other weights, call ``to_qubo(...).to_ising()``.
        """
        return self.to_qubo().to_ising()

    def interpret(self, result: OptimizationResult | ArrayLike) -> Layout:
        """Score an optimizer's result, or any vector with a 0 or 1 for each site and type.

        Raises:
            ValueError: If there is no such vector.
        """
        answer: Any = getattr(result, "x", result)
        if answer is None:
            raise ValueError("The result holds no answer: its x is None.")
        bits = finite_array(answer, "The answer")
        if len(bits) != len(self.sites) * len(self.turbines):
            types = f" and {len(self.turbines)} types" * (len(self.turbines) > 1)
            raise ValueError(
                f"The answer has {len(bits)} entries for {len(self.sites)} sites{types}."
            )
        if (np.minimum(np.abs(bits), np.abs(bits - 1)) > 1e-4).any():
            raise ValueError("Each entry of the answer must be 0 or 1.")
        return layout_of_bits(self._model.site, self._model.rules, bits)

    def score(
        self,
        positions: ArrayLike,
        *,
        geographic: bool = False,
        crs: str | None = None,
        types: Sequence[str] | None = None,
    ) -> Layout:
        """Score turbines that stand anywhere, and check them against the farm's rules.

        Args:
            positions: Rows of x and y, in metres on the farm's own map.
            geographic: Whether the rows are longitude and latitude instead.
            crs: The rows' coordinate system, if it is another.
            types: The name of each one's type. By default all have the first.
        """
        points, projection = points_array(positions, "positions"), self._model.site.projection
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
        return layout_at(self._model.site, self._model.rules, self._model.site.named(points, types))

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


def farm_on(
    where: Map, kind: type[WindFarmLayout], *arguments: Any, **options: Any
) -> WindFarmLayout:
    """A farm that knows its map from the start, which the public constructor has no word for."""
    farm = kind.__new__(kind)
    farm._map = where  # noqa: SLF001
    WindFarmLayout.__init__(farm, *arguments, **options)
    return farm


def model_of(farm: WindFarmLayout) -> PairModel:
    """What the rest of the package works on: the farm's site and rules, as a problem."""
    return farm._model  # noqa: SLF001


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, Area | Setback) else list(given)
