"""A scored arrangement of turbines."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arrays import Floats
from ..economics import Cables, Value
from ..rules import HouseNoise, ResultTable, RowFamily
from ..rules.results import total_downtime
from ..rules.shapes import Violation
from ..wind import AnnualEnergy, ExistingLosses

# The printed summary lists at most this many violations.
_MAX_LISTED_VIOLATIONS = 5


@dataclass(frozen=True, eq=False)
class Layout:
    """A scored layout: where the turbines stand, what they produce, and which rules they break.

    ``print(layout)`` gives a short summary.

    Attributes:
        positions: One row of x (east) and y (north) for each turbine, in metres on the farm's map.
        power: The mean power. With a power curve it is in watts, under the full wake model. Without
            one it is the paper's figure: the mean of v³/3, less the sum of the pair losses.
        objective: The value that the farm maximises: ``power``, the net present value, or the
            negative of the levelised cost of energy. It includes the charge for avoided ground, and
            the loss of the developer's own existing turbines.
        violations: The hard rules that are broken. A legal layout has none.
        avoided: The rows of ``positions`` that stand on avoided ground, which is legal.
        sites: The index of each turbine's candidate position, or ``None`` if the layout was not
            chosen from the candidate positions.
        energy: The annual energy production (AEP), or ``None`` if the turbine has no power curve.
        coordinates: The longitude and latitude of each turbine, or ``None`` if the coordinate
            system is unknown.
        projected: The x and y of each turbine in the user's own coordinate system, if that is not
            true to scale in metres, as with Web Mercator or feet. Otherwise it is ``None``.
        inputs: The input summary: the wind, turbines, land and warnings, as in ``result.json``.
        existing: The wake losses between the layout and any existing turbines.
        value: The net present value and its parts, or ``None`` if the farm has no costs.
        cables: The cable network, or ``None`` if the costs price no cables.
        depths: The water depth at each turbine in metres, if the farm has costs and a depth.
        noise: The noise at each receptor, if the farm has a noise limit.
        rows: The two families of lines, if the farm has a rule of rows that the layout meets.
        types: The name of each turbine's type.
        is_typed: Whether the farm offers several types to choose among.
        results: Each rule's table of results, by the rule's name, such as ``"noise"``.
        names: For a start that was read from a file, what the file calls each turbine, if anything.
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
    names: tuple[str, ...] = field(default=(), repr=False)

    @property
    def is_legal(self) -> bool:
        """Whether every hard rule is met, provided that any ``conditions`` are kept."""
        return not self.violations

    @property
    def downtime_hours(self) -> Floats | None:
        """The hours a year for which each turbine must stop, or ``None`` if no rule stops any."""
        return total_downtime(self.results.values())

    @property
    def conditions(self) -> tuple[str, ...]:
        """A phrase for each shutdown on which the layout's legality depends."""
        phrases = []
        for name, table in self.results.items():
            hours = table.downtime_hours
            if hours is not None and hours.any():
                stopping = _counted(int(np.count_nonzero(hours)), "turbine")
                phrases.append(
                    f"a shutdown for {name}, which stops {stopping} for {hours.sum():,.1f} hours a "
                    "year in all"
                )
        return tuple(phrases)

    def __str__(self) -> str:
        lines = self._energy_lines()
        if self.is_typed:
            counts = [f"{count} of {name}" for name, count in Counter(self.types).items()]
            lines.append(f"Types: {', '.join(counts)}")
        if self.existing is not None:
            lines.append(
                f"It loses {self.existing.our_loss_mwh:,.2f} MWh to the existing turbines, "
                f"and they lose {self.existing.their_loss_mwh:,.2f} MWh to it"
            )
        if self.cables is not None:
            qualifier = ", a lower bound" if self.cables.is_lower_bound else ""
            lines.append(f"Cables {self.cables.length / 1000:,.2f} km{qualifier}")
        if self.value is not None:
            lines.append(
                f"Net present value {self.value.npv / 1e6:,.2f} million, "
                f"cost of energy {self.value.lcoe:,.2f} a MWh"
            )
        lines += [table.summary for table in self.results.values() if table.summary]
        if len(self.avoided) == 1:
            lines.append("1 turbine stands on an avoided site")
        elif self.avoided:
            lines.append(f"{len(self.avoided)} turbines stand on avoided sites")
        return "\n".join(lines + self._legality_lines())

    def _energy_lines(self) -> list[str]:
        turbines = _counted(len(self.positions), "turbine")
        if self.energy is None:
            return [f"{turbines}, power {self.power:.3f} (mean of v³/3, the paper's unit)"]
        return [
            f"{turbines}, net energy {self.energy.net_mwh:,.2f} MWh a year",
            f"Gross energy {self.energy.gross_mwh:,.2f} MWh, "
            f"wake loss {self.energy.wake_loss:.2%}, "
            f"capacity factor {self.energy.capacity_factor:.2%}",
            *(f"Lost to {name}: {mwh:,.2f} MWh" for name, mwh in self.energy.losses_mwh.items()),
        ]

    def _legality_lines(self) -> list[str]:
        if self.is_legal and self.conditions:
            return [f"Legal on condition of {', and of '.join(self.conditions)}"]
        if self.is_legal:
            return ["Legal: no rule is broken"]
        listed = self.violations[:_MAX_LISTED_VIOLATIONS]
        lines = [f"NOT LEGAL, {violation}" for violation in listed]
        if len(self.violations) > len(listed):
            lines.append(f"and {_counted(len(self.violations) - len(listed), 'more violation')}")
        return lines


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")
