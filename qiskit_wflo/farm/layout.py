"""A scored arrangement of turbines."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from .._arrays import Floats
from ..economics import Cables, Value
from ..rules import HouseNoise, ResultTable, RowFamily
from ..rules.shapes import Violation
from ..wind import AnnualEnergy, ExistingLosses


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the turbines stand, what they yield, and which rules they break.

    Attributes:
        positions: A row of x (east) and y (north) for each turbine, in metres.
        power: Mean power. With a power curve it is in watts, under the full wake model. Without
            one it is the paper's figure: the mean of v³/3, less the sum of the pair losses.
        objective: What the farm maximises: ``power``, the net present value, or the negative of
            the cost of energy. Avoided sites and our own existing turbines' loss are charged.
        violations: The hard rules that are broken. A legal layout has none.
        avoided: The rows of ``positions`` that stand on avoided ground, which is legal.
        sites: The candidate site of each turbine, or ``None`` for a layout off the grid.
        energy: The annual energy, or ``None`` if the turbine has no power curve.
        coordinates: The longitude and latitude of each turbine, if the coordinate system is known.
        projected: Each turbine's x and y in the user's own system, if that is not true to scale, as
            Web Mercator and feet are not. Otherwise ``None``, and ``positions`` are in it.
        inputs: An account of the wind, the turbine and the land, as in ``result.json``.
        existing: What it and any existing turbines cost each other.
        value: What it is worth, if there are costs.
        cables: Its network, if the costs price cables.
        depths: At each turbine in metres, if a depth was given.
        noise: What each house hears, under any noise limits.
        rows: Its two families of lines, under a rule of rows that it meets.
        types: The name of each turbine's type.
        is_typed: Whether its farm has several types to choose among.
        results: Each rule's table of results, by the rule's name, such as ``"noise"``.
    """

    positions: Floats
    power: float
    objective: float
    violations: tuple[Violation, ...]
    avoided: tuple[int, ...]
    sites: tuple[int, ...] | None
    energy: AnnualEnergy | None
    coordinates: Floats | None
    projected: Floats | None = None
    inputs: dict[str, Any] = field(default_factory=dict, repr=False)
    existing: ExistingLosses | None = None
    value: Value | None = None
    cables: Cables | None = None
    depths: Floats | None = None
    noise: tuple[HouseNoise, ...] = field(default=(), repr=False)
    rows: tuple[RowFamily, ...] = ()
    types: tuple[str, ...] = field(default=(), repr=False)
    is_typed: bool = field(default=False, repr=False)
    results: dict[str, ResultTable] = field(default_factory=dict, repr=False)

    @property
    def is_legal(self) -> bool:
        """Whether every hard rule is met."""
        return not self.violations

    def __str__(self) -> str:
        turbines = _counted(len(self.positions), "turbine")
        if self.energy is None:
            lines = [f"{turbines}, power {self.power:.3f} (mean of v³/3, the paper's unit)"]
        else:
            lines = [
                f"{turbines}, net energy {self.energy.net_mwh:,.2f} MWh a year",
                f"Gross energy {self.energy.gross_mwh:,.2f} MWh, "
                f"wake loss {self.energy.wake_loss:.2%}, "
                f"capacity factor {self.energy.capacity_factor:.2%}",
            ]
            lines += [
                f"Lost to {name}: {mwh:,.2f} MWh" for name, mwh in self.energy.losses_mwh.items()
            ]
        if self.is_typed:
            types = Counter(self.types)
            lines.append(
                "Types: " + ", ".join(f"{count} of {name}" for name, count in types.items())
            )
        if (existing := self.existing) is not None:
            lines.append(
                f"It loses {existing.our_loss_mwh:,.2f} MWh to the existing turbines, "
                f"and they lose {existing.their_loss_mwh:,.2f} MWh to it"
            )
        if (cables := self.cables) is not None:
            bound = ", a lower bound" * cables.is_lower_bound
            lines.append(f"Cables {cables.length / 1000:,.2f} km{bound}")
        if (value := self.value) is not None:
            lines.append(
                f"Net present value {value.npv / 1e6:,.2f} million, "
                f"cost of energy {value.lcoe:,.2f} a MWh"
            )
        lines += [table.summary for table in self.results.values() if table.summary]
        if self.avoided:
            where = (
                "stands on an avoided site" if len(self.avoided) == 1 else "stand on avoided sites"
            )
            lines.append(f"{_counted(len(self.avoided), 'turbine')} {where}")
        if self.is_legal:
            return "\n".join([*lines, "Legal: no rule is broken"])
        lines += [f"NOT LEGAL, {violation}" for violation in self.violations[:5]]
        if len(self.violations) > 5:
            lines.append(f"and {_counted(len(self.violations) - 5, 'more violation')}")
        return "\n".join(lines)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")
