"""What turbines give on one site: alone, in pairs, and all together under the full wake model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .._arrays import Floats
from ..land.candidates import spread_out
from .energy import MWH_A_WATT, AnnualEnergy, ExistingLosses
from .engineering import EngineeringWake
from .field import Conditions, Exposure, nearest_sector
from .fitted_pairs import fitted_pair_table
from .fleet import Existing, Fleet, Turbines
from .pair_table import PairTable, span_of
from .pywake import PyWakeModel
from .pywake_site import SiteField
from .rose import WindRose
from .turbine import Turbine, power_at_stake
from .wake_model import WakeModel
from .wake_tables import WakeTables, wake_tables

_VALUES_AT_ONCE = 1_000_000
_MOST_STAND_INS = 100_000
_FEW_TURBINES = 4  # Whose wakes seldom overlap.


@dataclass(frozen=True, eq=False)
class Yields:
    """A site's physics. Power is a mean over the year, in watts.

    Attributes:
        types: Those on offer, and then any others that stand. The rose is at the first's hub.
        speed_factors: As for ``Fleet``.
        offered: How many are on offer.
        sites: Positions that have wind data, and that span the farm.
        count: About how many new turbines there will be.
        losses: Further shares that are lost, one after the other. Only ``energy`` counts them.
    """

    rose: WindRose
    types: tuple[Turbine, ...]
    speed_factors: tuple[float, ...]
    offered: int
    wake: WakeModel
    sites: Floats
    existing: Existing | None = None
    count: int = 1
    losses: Mapping[str, float] = field(default_factory=dict)
    _tables: dict[tuple[int, int], PairTable] = field(default_factory=dict)

    @property
    def turbine(self) -> Turbine:
        """The first type."""
        return self.types[0]

    @cached_property
    def flat_wake(self) -> WakeModel:
        """The wake model for tables and pictures, which reach beyond any site's grid."""
        if isinstance(self.wake, PyWakeModel) and isinstance(self.rose.field, SiteField):
            return self.wake.on_flat_ground(self.rose.field.turbulence)
        return self.wake

    @cached_property
    def free_power(self) -> float:
        """One unwaked turbine's power, of the first type: the mean over the sites, if it varies."""
        if self.rose.varies:
            return float(self.lone(self.sites[:: len(self.sites) // 500 + 1])[0].mean())
        return float(self.wake.unwaked_power(self._middle, self.rose, self.turbine)[0])

    def best_power(self, positions: Floats) -> float:
        """The most that an unwaked turbine of any type on offer gives at any of some positions."""
        return max(float(self.lone(positions, kind)[0].max()) for kind in range(self.offered))

    def lone(self, positions: Floats, kind: int = 0) -> tuple[Floats, Exposure]:
        """Each position's unwaked power and its exposure. Both are 0 where there is no data."""
        field, rose = self.rose.field, self.rose
        if field is None:
            alike = Exposure(np.zeros(1), np.ones((len(positions), 1)))
            return np.full(len(positions), self._uniform_powers[kind]), alike
        turbine, factor = self.types[kind], self.speed_factors[kind]
        power, stakes = np.zeros(len(positions)), np.zeros((len(positions), len(field.sectors)))
        rows = _VALUES_AT_ONCE // (len(field.sectors) * len(field.speeds)) + 1
        for at in range(0, len(positions), rows):
            speeds, shares = field.climates(positions[at : at + rows])
            power[at : at + rows] = (shares * turbine.power(factor * speeds)).sum(axis=(1, 2))
            stakes[at : at + rows] = (shares * power_at_stake(turbine, factor * speeds)).sum(axis=2)
        usual = np.bincount(
            nearest_sector(field.sectors, rose.directions),
            rose.probabilities * power_at_stake(turbine, factor * rose.speeds),
            len(field.sectors),
        )
        factors = np.nan_to_num(stakes) / np.where(usual > 0, usual, np.inf)
        return np.nan_to_num(power), Exposure(field.sectors, factors)

    def each_alone(self, turbines: Turbines) -> tuple[Floats, Exposure]:
        """The same for turbines of any types."""
        sectors = np.zeros(1) if self.rose.field is None else self.rose.field.sectors
        power, factors = np.zeros(len(turbines)), np.zeros((len(turbines), len(sectors)))
        for kind, rows in turbines.by_kind():
            power[rows], (_, factors[rows]) = self.lone(turbines.positions[rows], kind)
        return power, Exposure(sectors, factors)

    def pair_losses(self, sites: Turbines) -> Floats:
        """What two of the turbines take from each other: a symmetric matrix."""
        if not (self.rose.varies or self._is_fitted or self._is_coarse):
            return self.wake.pair_losses(sites.positions, self.rose, self.turbine)
        losses = self._lost(sites, sites, self.each_alone(sites)[1])
        np.fill_diagonal(losses, 0)
        return losses + losses.T

    def lost_to_existing(self, ours: Turbines, exposure: Exposure) -> Floats:
        """Each one's pair losses with the existing turbines, and theirs if they are ours."""
        if (existing := self.existing) is None:
            return np.zeros(len(ours))
        lost = self._lost(ours, existing, exposure).sum(axis=1)
        if existing.is_own:
            lost += self._lost(existing[: existing.own], ours, self.existing_exposure).sum(axis=0)
        return lost

    @cached_property
    def existing_exposure(self) -> Exposure:
        """That of the turbines that already stand."""
        assert self.existing is not None
        return self.each_alone(self.existing.moved(self._existing_climate_at))[1]

    def fleet(self, kinds: Any) -> Fleet:
        """Turbines of these kinds, for a wake model."""
        return Fleet(self.types, np.array(kinds, int), self.speed_factors)

    def energy(self, ours: Turbines) -> tuple[AnnualEnergy | None, ExistingLosses | None]:
        """Score a layout. Without a power curve, there is no energy."""
        if self.turbine.rated_power is None:
            return None, None
        if not len(ours):
            return AnnualEnergy(0.0, 0.0, ours.positions[:, 0], 0.0), None
        watts, losses = self._powers(ours, with_existing=False), None
        if (existing := self.existing) is not None:
            undisturbed = watts.sum()
            watts, theirs = np.split(self._powers(ours, with_existing=True), [len(ours)])
            lost = self._existing_alone - theirs
            powers = undisturbed - watts.sum(), lost.sum(), theirs.sum(), lost[: existing.own].sum()
            our_loss, their_loss, their_net, own = (float(each * MWH_A_WATT) for each in powers)
            losses = ExistingLosses(
                our_loss, their_loss, their_net, existing.is_own, own * self.kept
            )
        if self.rose.varies:
            gross = sum(self._powers(ours[[at]], with_existing=False)[0] for at in range(len(ours)))
        elif self.offered == 1:
            gross = self.wake.unwaked_power(ours.positions, self.rose, self.turbine).sum()
        else:
            gross = self.each_alone(ours)[0].sum()
        further = {}
        for name, share in self.losses.items():
            further[name], watts = float(share * watts.sum() * MWH_A_WATT), (1 - share) * watts
        energy = AnnualEnergy(
            gross_mwh=float(gross * MWH_A_WATT),
            net_mwh=float(watts.sum() * MWH_A_WATT),
            turbine_mwh=watts * MWH_A_WATT,
            capacity_factor=float(watts.mean() / ours.each("rated_power").mean()),
            losses_mwh=further,
        )
        return energy, losses

    def pair_table(self, waked: int, other: int) -> PairTable:
        """What a turbine of one kind loses to one of another, under the mean rose."""
        if (waked, other) not in self._tables and self._is_fitted:
            first = self._first_layout
            ours = len(first) - len(self.existing or ())
            self._tables[waked, other] = fitted_pair_table(
                self.wake_tables[0], first, ours, waked, other
            )
        if (waked, other) not in self._tables:
            powers, one, both = (
                self.flat_wake.fleet_powers,
                self.fleet([waked]),
                self.fleet([waked, other]),
            )
            self._tables[waked, other] = PairTable.of(
                lambda position, *wind: powers(position, one, *wind)[:, 0],
                lambda pair, *wind: powers(pair, both, *wind)[:, 0],
                self._middle[0],
                self.rose,
                (min(each.diameter for each in self.types[: self.offered]), self.span),
                is_coarse=self._is_coarse,
            )
        return self._tables[waked, other]

    @cached_property
    def wake_tables(self) -> tuple[WakeTables, WakeTables]:
        """The wake model as tables: for upwind turbines in the free wind, and for waked ones."""
        return wake_tables(
            self.flat_wake,
            self.rose,
            self.fleet([]),
            offered=self.offered,
            centre=self._middle[0],
            span=self.span,
        )

    @property
    def kept(self) -> float:
        """The share of the energy behind the wakes that the further losses leave."""
        return math.prod(1 - share for share in self.losses.values())

    @property
    def _is_coarse(self) -> bool:
        """There is a table for each pair of types, and PyWake is slow."""
        return self.offered > 1 or isinstance(self.wake, EngineeringWake)

    @property
    def _is_fitted(self) -> bool:
        has_power = self.turbine.power_curve is not None
        return self.wake.has_long_wakes and has_power and self.count > _FEW_TURBINES

    @cached_property
    def _first_layout(self) -> Turbines:
        ours = self.sites[spread_out(self.sites, self.count)]
        theirs = self.existing or Turbines(ours[:0], np.zeros(0, int), self.types)
        kinds = np.append(np.zeros(len(ours), int), theirs.kinds)
        return Turbines(np.vstack([ours, theirs.positions]), kinds, self.types)

    @property
    def span(self) -> float:
        """No two turbines are further apart."""
        theirs = [] if self.existing is None else [self.existing.positions]
        return span_of(np.vstack([self.sites, *theirs]))

    @property
    def _middle(self) -> Floats:
        return self.sites.mean(axis=0, keepdims=True)

    @cached_property
    def _uniform_powers(self) -> list[float]:
        others = (
            Turbines(self._middle, np.array([kind]), self.types)
            for kind in range(1, len(self.types))
        )
        return [
            self.free_power,
            *(float(self._powers(each, with_existing=False)[0]) for each in others),
        ]

    def _lost(self, waked: Turbines, others: Turbines, exposure: Exposure) -> Floats:
        """What each of some turbines loses to each of some others."""
        losses = np.empty((len(waked), len(others)))
        for (kind, rows), (other, columns) in product(waked.by_kind(), others.by_kind()):
            own = exposure._replace(factors=exposure.factors[rows])
            table = self.pair_table(kind, other)
            losses[np.ix_(rows, columns)] = table.between(
                waked.positions[rows], others.positions[columns], own
            )
        return losses

    def _powers(self, ours: Turbines, *, with_existing: bool) -> Floats:
        """Each turbine's power behind all the others, with any existing ones last."""
        rose, positions, climate_at = self.rose, ours.positions, ours.positions
        fleet = self.fleet(ours.kinds) if ours.kinds.any() else Fleet.of(self.turbine, len(ours))
        if with_existing and self.existing is not None:
            positions = np.vstack([positions, self.existing.positions])
            climate_at = np.vstack([climate_at, self._existing_climate_at])
            fleet = self.fleet([*ours.kinds, *self.existing.kinds])
        if rose.field is None:
            blows = rose.probabilities > 0
            conditions = rose.directions[blows], rose.speeds[blows]
            return rose.probabilities[blows] @ self.wake.fleet_powers(positions, fleet, *conditions)
        wind = Conditions(rose.directions, rose.speeds, rose.probabilities)
        powers = self.wake.fleet_powers(positions, fleet, rose.directions, rose.speeds)
        return np.einsum("ct,ct->t", rose.field.shares(climate_at, wind), powers)

    @cached_property
    def _existing_alone(self) -> Floats:
        assert self.existing is not None
        return self._powers(self.existing[:0], with_existing=True)

    @cached_property
    def _existing_climate_at(self) -> Floats:
        """An existing turbine beyond the wind data has the climate of the nearest point of it."""
        assert self.existing is not None
        positions, field = self.existing.positions, self.rose.field
        if field is None or field.surface is None:
            return positions
        known = field.surface.known_points(_MOST_STAND_INS)
        nearest = known[KDTree(known).query(positions)[1]]
        return np.where(field.covers(positions)[:, None], positions, nearest)
