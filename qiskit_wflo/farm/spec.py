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

Points = LayoutFile | Sequence[LayoutFile] | ArrayLike
DEFAULT_SPACING = "2D"


@dataclass(frozen=True, kw_only=True, eq=False)
class FarmSpec:
    """Every input of a farm. Most fields are the keywords of ``WindFarmLayout.from_boundary``.

    Attributes:
        spacing: ``None`` is the default spacing, about which a tight layout gets a warning.
        sites: The candidate positions, in metres on the map. If there are none, they are laid
            inside the boundary.
        excluded_sites: The numbers of the candidate positions that are never used.
        projection: The map of a farm that has no boundary.
        keeps_rose: Whether the rose is used as it is, and not turned, subdivided or averaged.
        is_for_scoring: Whether the farm will only score layouts, and so needs no lattice.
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
    name: str = "wind farm"
    notes: Sequence[str] = ()

    boundary: Area | None = None
    excluded: Area | Sequence[Area] = ()
    avoided: Area | Sequence[Area] = ()
    keep_away: Setback | Sequence[Setback] = ()
    resolution: float | str | None = None

    sites: Floats | None = None
    excluded_sites: ArrayLike = ()
    avoidance: ArrayLike | None = None
    avoidance_cost: float | None = None
    projection: Projection | None = None
    keeps_rose: bool = False
    is_for_scoring: bool = False

    def __post_init__(self) -> None:
        for name, kind in (("costs", Costs), ("depth", Depth)):
            if not isinstance(value := getattr(self, name), kind | None):
                reader = f"qiskit_wflo.io.read_{kind.__name__.lower()}"
                raise TypeError(
                    f"{name} must be a {kind.__name__}, as {reader} gives, not {value!r}."
                )
        if isinstance(self.rules, Rule) or not all(isinstance(each, Rule) for each in self.rules):
            raise TypeError(f"rules must be a list of rules, not {self.rules!r}.")
        for rule in self.rules:
            if not isinstance(getattr(rule, "name", None), str):
                raise TypeError(f'{type(rule).__name__} needs a name, as in name = "birds".')
        if self.existing is None and (self.existing_turbine is not None or self.own_existing):
            raise ValueError("existing_turbine= and own_existing= need existing= (--existing).")
        if not isinstance(self.losses, Mapping | None):
            raise TypeError("losses must be shares by name, as in {'availability': 0.03}.")
        shares = {f"The loss {name!r}": share for name, share in (self.losses or {}).items()}
        for name, share in (shares | {"turbulence": self.turbulence}).items():
            if share is not None or name in shares:
                check_positive(share, name, or_zero=name in shares)
                if share is not None and share >= 1:
                    raise ValueError(f"{name} is a share, such as 0.05, and not {share:g}.")
        if self.avoidance_cost is not None:
            check_positive(self.avoidance_cost, "avoidance_cost", or_zero=True)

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
        """The user's, or else all that a capacity allows."""
        if self.count is not None:
            return Count(*count_range(self.count))
        if not (capacities := [each for each in self.rules if isinstance(each, Capacity)]):
            raise TypeError("A farm needs count=, or a Capacity among its rules.")
        return Count(
            1, min(each.most_turbines(self.offered) for each in capacities), is_given=False
        )

    def chosen_objective(self) -> Objective:
        """The user's choice, or else the value if there are costs."""
        for known in get_args(Objective):
            if known == (self.objective or ("npv" if self.costs else "energy")):
                if known != "energy" and self.costs is None:
                    raise ValueError(f"The objective {known} needs costs= (--costs).")
                return known
        raise ValueError(f"objective must be energy, npv or lcoe, not {self.objective!r}.")

    def economic_notes(self, *, has_substations: bool) -> Source:
        """What has to be assumed about the economics, and what of them is unused.

        Raises:
            ValueError: If a layout could not be valued.
        """
        costs, notes = self.costs, Source()
        if costs is not None and self.offered[0].power_curve is None:
            raise ValueError("Costs need a turbine with a power curve.")
        if costs is not None and costs.needs_depth and self.depth is None:
            raise ValueError(
                f"The foundations of {costs.source.file or 'the costs'} are priced by depth. "
                "Give depth= (--depth), or one number for the foundation."
            )
        if costs is None and any(each.price is not None for each in self.offered):
            notes = notes.warned(
                "unused-option", "a turbine's price changes nothing without costs (--costs)."
            )
        if self.losses and self.offered[0].power_curve is None:
            raise ValueError("losses need a turbine with a power curve.")
        is_capped = any(isinstance(each, MaxDepth) for each in self.rules)
        if self.depth is not None and not (is_capped or (costs and costs.needs_depth)):
            notes = notes.warned(
                "unused-option",
                "the depth changes nothing without foundations priced by depth (--costs).",
            )
        if not (costs and costs.cables):
            if has_substations:
                notes = notes.warned(
                    "unused-option",
                    "the substation changes no value without cables in the costs (--costs).",
                )
            return notes
        if not has_substations:
            notes = notes.warned(
                "placed-substation",
                "the substation is placed amid the turbines. Give it with --substation X,Y.",
            )
        if not can_route():
            notes = notes.warned(
                "unrouted-cables",
                "the cables are a spanning tree, whose length is only a lower bound. To route "
                "them, install the extra: qiskit-wflo[cables].",
            )
        return notes


def offered_types(given: Turbine | Sequence[Turbine]) -> tuple[Turbine, ...]:
    """One type or several, each with a name of its own."""
    types = tuple(given) if isinstance(given, Sequence) else (given,)
    if not types or not all(isinstance(each, Turbine) for each in types):
        raise TypeError(f"turbine must be a Turbine, or a list of them, not {given!r}.")
    if len(types) > 1 and any(each.power_curve is None for each in types):
        raise ValueError("To choose among types, each needs a power curve.")
    names = [each.name.casefold() for each in types]
    return tuple(
        replace(each, name=f"{each.name} {number}")
        if names.count(each.name.casefold()) > 1
        else each
        for number, each in enumerate(types, 1)
    )
