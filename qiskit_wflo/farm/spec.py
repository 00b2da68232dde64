"""The specification of a farm: every input, with the checks that need no map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, get_args

from numpy.typing import ArrayLike

from .._arrays import Floats, check_positive
from .._source import Source
from ..economics import Costs, Depth
from ..economics.routing import can_route
from ..land import Area, Setback
from ..land.points import LayoutFile
from ..land.projection import Projection
from ..rules import Capacity, MaxDepth, Rule
from ..rules.count import Count, count_range
from ..wind import Turbine, WindRose
from .site import Objective

# One file of points, several files, or rows of x and y.
Points = LayoutFile | Sequence[LayoutFile] | ArrayLike
DEFAULT_SPACING = "2D"
# Permits allow up to about 100 m for micro-siting. A rule is only sampled around each position, so
# a much larger tolerance could miss its worst case.
_MAX_TOLERANCE = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class FarmSpec:
    """Every input of a farm. Most fields are the arguments of ``WindFarmLayout.from_boundary``.

    Attributes:
        spacing: The least distance between turbines. ``None`` means the default, and that a tight
            layout gets a warning.
        sites: The candidate positions, in metres on the map. With ``None``, they are generated
            inside the boundary.
        excluded_candidates: The indices of the candidate positions that are never used.
        avoidance: For each candidate position, the paper's P from 0 to 1.
        avoidance_cost: The power that a turbine is charged at P = 1.
        projection: The map of a farm that has no boundary.
        keeps_rose: Whether the rose is used as it is, and not rotated, subdivided or averaged.
        is_for_scoring: Whether the farm will only score layouts, and so needs no lattice search.
    """

    rose: WindRose | None
    turbine: Turbine | Sequence[Turbine]
    count: int | Sequence[int] | range | str | None = None
    wake: Any = None
    spacing: float | str | None = None
    rules: Sequence[Rule] = ()
    shear: float | None = None
    direction_step: float | None = 1.0
    existing: Points | None = None
    existing_turbine: Turbine | Sequence[Turbine | None] | None = None
    own_existing: bool | Sequence[bool] = False
    costs: Costs | None = None
    depth: Depth | None = None
    substation: Points | None = None
    objective: str | None = None
    turbulence: float | None = None
    losses: Mapping[str, float] | None = None
    tolerance: float = 0.0
    name: str = "wind farm"
    notes: Sequence[str] = ()

    boundary: Area | None = None
    excluded: Area | Sequence[Area] = ()
    avoided: Area | Sequence[Area] = ()
    keep_away: Setback | Sequence[Setback] = ()
    resolution: float | str | None = None
    rotor_inside: bool = False

    sites: Floats | None = None
    excluded_candidates: ArrayLike = ()
    avoidance: ArrayLike | None = None
    avoidance_cost: float | None = None
    projection: Projection | None = None
    keeps_rose: bool = False
    is_for_scoring: bool = False

    def __post_init__(self) -> None:
        self._check_types()
        if self.existing is None and (self.existing_turbine is not None or self.own_existing):
            raise ValueError("existing_turbine= and own_existing= need existing=.")
        if not isinstance(self.losses, Mapping | None):
            raise TypeError("losses must be shares by name, as in {'availability': 0.03}.")
        for name, fraction in (self.losses or {}).items():
            _check_fraction(fraction, f"The loss {name!r}", or_zero=True)
        if self.turbulence is not None:
            _check_fraction(self.turbulence, "turbulence", or_zero=False)
        check_positive(self.tolerance, "tolerance", or_zero=True)
        if self.tolerance > _MAX_TOLERANCE:
            raise ValueError(
                f"tolerance is in metres, up to {_MAX_TOLERANCE}, and not {self.tolerance:g}."
            )
        if self.rotor_inside not in (True, False):
            raise TypeError(f"rotor_inside must be True or False, not {self.rotor_inside!r}.")
        if self.avoidance_cost is not None:
            check_positive(self.avoidance_cost, "avoidance_cost", or_zero=True)

    def _check_types(self) -> None:
        for name, expected in (("costs", Costs), ("depth", Depth)):
            value = getattr(self, name)
            if not isinstance(value, expected | None):
                reader = f"qiskit_wflo.io.read_{name}"
                raise TypeError(
                    f"{name} must be a {expected.__name__}, as {reader} gives, not {value!r}."
                )
        if isinstance(self.rules, Rule) or not all(isinstance(rule, Rule) for rule in self.rules):
            raise TypeError(f"rules must be a list of rules, not {self.rules!r}.")
        for rule in self.rules:
            if not isinstance(getattr(rule, "name", None), str):
                raise TypeError(f'{type(rule).__name__} needs a name, as in name = "birds".')

    @cached_property
    def offered(self) -> tuple[Turbine, ...]:
        """The types that a new turbine may have."""
        return offered_types(self.turbine)

    @property
    def least_spacing(self) -> float | str:
        """The user's spacing, or else the default."""
        return DEFAULT_SPACING if self.spacing is None else self.spacing

    @property
    def counts(self) -> Count:
        """The rule on the number of turbines: the user's count, or all that a capacity allows."""
        if self.count is not None:
            return Count(*count_range(self.count))
        capacities = [rule for rule in self.rules if isinstance(rule, Capacity)]
        if not capacities:
            raise TypeError("A farm needs count=, or a Capacity among its rules.")
        max_count = min(capacity.most_turbines(self.offered) for capacity in capacities)
        return Count(1, max_count, is_given=False)

    def chosen_objective(self) -> Objective:
        """Return the user's objective, or by default "npv" with costs and "energy" without."""
        requested = self.objective or ("npv" if self.costs else "energy")
        for objective in get_args(Objective):
            if objective == requested:
                if objective != "energy" and self.costs is None:
                    raise ValueError(f"The objective {objective} needs costs=.")
                return objective
        raise ValueError(f"objective must be energy, npv or lcoe, not {self.objective!r}.")

    def economic_warnings(self, *, has_substations: bool) -> Source:
        """Check the economic inputs, and return warnings about what is assumed or unused.

        Raises:
            ValueError: If the inputs are not enough to value a layout.
        """
        costs = self.costs
        warnings = Source()
        has_power_curve = self.offered[0].power_curve is not None
        if costs is not None:
            self._check_costs(costs, has_power_curve)
        elif any(turbine.price is not None for turbine in self.offered):
            warnings = warnings.with_warning(
                "unused-option", "a turbine's price changes nothing without costs=."
            )
        if self.losses and not has_power_curve:
            raise ValueError("losses need a turbine with a power curve.")
        has_depth_limit = any(isinstance(rule, MaxDepth) for rule in self.rules)
        uses_depth = has_depth_limit or (costs is not None and costs.needs_depth)
        if self.depth is not None and not uses_depth:
            warnings = warnings.with_warning(
                "unused-option",
                "the depth changes nothing without foundations priced by depth in costs=.",
            )
        return self._with_cable_warnings(warnings, has_substations)

    def _check_costs(self, costs: Costs, has_power_curve: bool) -> None:
        if not has_power_curve:
            raise ValueError("Costs need a turbine with a power curve.")
        if costs.needs_depth and self.depth is None:
            raise ValueError(
                f"The foundations of {costs.source.file or 'the costs'} are priced by depth. "
                "Give depth=, or one number for the foundation."
            )

    def _with_cable_warnings(self, warnings: Source, has_substations: bool) -> Source:
        if not (self.costs and self.costs.cables):
            if has_substations:
                warnings = warnings.with_warning(
                    "unused-option", "the substation changes no value without cables in costs=."
                )
            return warnings
        if not has_substations:
            warnings = warnings.with_warning(
                "placed-substation",
                "the substation is placed amid the turbines. Give its position with substation=.",
            )
        if not can_route():
            warnings = warnings.with_warning(
                "unrouted-cables",
                "the cables are a spanning tree, whose length is only a lower bound. To route "
                "them, install the extra: qiskit-wflo[cables].",
            )
        return warnings


def _check_fraction(value: float, name: str, *, or_zero: bool) -> None:
    check_positive(value, name, or_zero=or_zero)
    if value >= 1:
        raise ValueError(f"{name} is a share, such as 0.05, and not {value:g}.")


def offered_types(given: Turbine | Sequence[Turbine]) -> tuple[Turbine, ...]:
    """Check one turbine type or several, and number any types that share a name."""
    types = tuple(given) if isinstance(given, Sequence) else (given,)
    if not types or not all(isinstance(turbine, Turbine) for turbine in types):
        raise TypeError(f"turbine must be a Turbine, or a list of them, not {given!r}.")
    if len(types) > 1 and any(turbine.power_curve is None for turbine in types):
        raise ValueError("To choose among types, each needs a power curve.")
    names = [turbine.name.casefold() for turbine in types]
    distinct = []
    for number, turbine in enumerate(types, 1):
        is_shared = names.count(turbine.name.casefold()) > 1
        distinct.append(replace(turbine, name=f"{turbine.name} {number}") if is_shared else turbine)
    return tuple(distinct)
