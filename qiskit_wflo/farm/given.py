"""A farm's arguments as the user gave them, with the checks that need no map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

from numpy.typing import ArrayLike

from .._arrays import check_positive
from .._source import Source
from ..economics import Costs, Depth
from ..economics.routing import can_route
from ..land.points import LayoutFile
from ..rules import MaxDepth, Rows
from ..rules.shapes import Rule
from ..wind import Turbine, WindRose
from .site import Objective

Points = LayoutFile | Sequence[LayoutFile] | ArrayLike


class Unsaid(str):
    """A default, which can so be told from the same text as a user's own word."""


DEFAULT_SPACING = Unsaid("2D")


@dataclass(frozen=True, kw_only=True, eq=False)
class Given:
    """See ``WindFarmLayout`` for what each means."""

    rose: WindRose | None
    turbine: Turbine
    count: Any
    wake: Any
    spacing: float | str
    rules: Sequence[Rule]
    shear: float | None
    existing: Points | None
    existing_turbine: Turbine | None
    own_existing: bool
    costs: Costs | None
    depth: Depth | None
    substation: Points | None
    objective: str | None
    avoidance: ArrayLike | None = None
    avoidance_cost: float | None = None
    excluded: ArrayLike = ()

    @classmethod
    def of(cls, arguments: dict[str, Any]) -> "Given":
        """From the ``locals()`` of a public function, among which are others."""
        return cls(**{name: arguments[name] for name in cls.__annotations__ if name in arguments})

    def __post_init__(self) -> None:
        for name, kind in (("costs", Costs), ("depth", Depth), ("existing_turbine", Turbine)):
            if not isinstance(value := getattr(self, name), kind | None):
                reader = f"qiskit_wflo.io.read_{kind.__name__.lower()}"
                raise TypeError(
                    f"{name} must be a {kind.__name__}, as {reader} gives, not {value!r}."
                )
        if isinstance(self.rules, Rule) or not all(isinstance(each, Rule) for each in self.rules):
            raise TypeError(f"rules must be a list of rules, not {self.rules!r}.")
        if sum(isinstance(each, Rows) for each in self.rules) > 1:
            raise ValueError("A farm takes one rule of rows.")
        if self.existing is None and (self.existing_turbine is not None or self.own_existing):
            raise ValueError("existing_turbine= and own_existing= need existing= (--existing).")
        if self.avoidance_cost is not None:
            check_positive(self.avoidance_cost, "avoidance_cost", or_zero=True)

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
        if costs is not None and self.turbine.power_curve is None:
            raise ValueError("Costs need a turbine with a power curve.")
        if costs is not None and costs.needs_depth and self.depth is None:
            raise ValueError(
                f"The foundations of {costs.source.file or 'the costs'} are priced by depth. "
                "Give depth= (--depth), or one number for the foundation."
            )
        is_capped = any(isinstance(each, MaxDepth) for each in self.rules)
        if self.depth is not None and not (is_capped or (costs and costs.needs_depth)):
            notes = notes.warned(
                "the depth changes nothing without foundations priced by depth (--costs)."
            )
        if not (costs and costs.cables):
            if has_substations:
                notes = notes.warned(
                    "the substation changes no value without cables in the costs (--costs)."
                )
            return notes
        if not has_substations:
            notes = notes.warned(
                "the substation is placed amid the turbines. Give it with --substation X,Y."
            )
        if not can_route():
            notes = notes.warned(
                "the cables are a spanning tree, whose length is only a lower bound. To route "
                "them, install the extra: qiskit-wflo[cables]."
            )
        return notes
