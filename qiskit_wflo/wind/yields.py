"""What turbines give on one site: alone, in pairs, and all together under the full wake model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from .._arrays import Floats
from .energy import MWH_A_WATT, AnnualEnergy, ExistingLosses
from .field import Conditions, Exposure, nearest_sector
from .fleet import Existing, Fleet
from .pair_table import PairTable, span_of
from .pywake import PyWakeModel
from .pywake_site import SiteField
from .rose import WindRose
from .turbine import Turbine
from .wake_model import WakeModel

_VALUES_AT_ONCE = 1_000_000
_MOST_STAND_INS = 100_000


@dataclass(frozen=True, eq=False)
class Yields:
    """A site's physics. Power is a mean over the year, in watts.

    Attributes:
        sites: Positions that have wind data, and that span the farm.
    """

    rose: WindRose
    turbine: Turbine
    wake: WakeModel
    sites: Floats
    existing: Existing | None = None

    @cached_property
    def flat_wake(self) -> WakeModel:
        """The wake model for tables and pictures, which reach beyond any site's grid."""
        if isinstance(self.wake, PyWakeModel) and isinstance(self.rose.field, SiteField):
            return self.wake.on_flat_ground(self.rose.field.turbulence)
        return self.wake

    @cached_property
    def free_power(self) -> float:
        """One unwaked turbine's power: the mean over the sites, if it varies."""
        if self.rose.varies:
            return float(self.lone(self.sites[:: len(self.sites) // 500 + 1])[0].mean())
        middle = self.sites.mean(axis=0, keepdims=True)
        return float(self.wake.unwaked_power(middle, self.rose, self.turbine)[0])

    @property
    def best_power(self) -> float:
        """The most that an unwaked turbine gives on any of the sites."""
        return float(self.lone(self.sites)[0].max())

    def lone(self, positions: Floats, *, is_existing: bool = False) -> tuple[Floats, Exposure]:
        """Each position's unwaked power and its exposure. Both are 0 where there is no data."""
        field, rose = self.rose.field, self.rose
        if field is None:
            alike = Exposure(np.zeros(1), np.ones((len(positions), 1)))
            return np.full(len(positions), self.free_power), alike
        fleet = self.fleet([is_existing])
        turbine, factor = fleet.types[fleet.kinds[0]], fleet.speed_factors[fleet.kinds[0]]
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

    def pair_losses(self, sites: Floats) -> Floats:
        """What turbines on two sites take from each other: a symmetric matrix."""
        if not self.rose.varies:
            return self.wake.pair_losses(sites, self.rose, self.turbine)
        losses = self.pair_table.between(sites, sites, self.lone(sites)[1])
        np.fill_diagonal(losses, 0)
        return losses + losses.T

    def lost_to_existing(self, positions: Floats, exposure: Exposure) -> Floats:
        """Each position's pair losses with the existing turbines, and theirs if they are ours."""
        if self.existing is None:
            return np.zeros(len(positions))
        theirs = self.existing.positions
        lost = self._ours_from_theirs.between(positions, theirs, exposure).sum(axis=1)
        if self.existing.is_own:
            table = self._theirs_from_ours
            lost += table.between(theirs, positions, self.existing_exposure).sum(axis=0)
        return lost

    @cached_property
    def existing_exposure(self) -> Exposure:
        """That of the turbines that already stand."""
        return self.lone(self._existing_climate_at, is_existing=True)[1]

    def fleet(self, are_existing: list[bool]) -> Fleet:
        """The types of some turbines, ours and existing ones."""
        if self.existing is None:
            return Fleet.of(self.turbine, len(are_existing))
        return self.existing.fleet(self.turbine, are_existing)

    def energy(self, positions: Floats) -> tuple[AnnualEnergy | None, ExistingLosses | None]:
        """Score a layout. Without a power curve, there is no energy."""
        if self.turbine.rated_power is None:
            return None, None
        if not len(positions):
            return AnnualEnergy(0.0, 0.0, positions[:, 0], 0.0), None
        watts, losses = self._powers(positions, with_existing=False), None
        if self.existing is not None:
            undisturbed = watts.sum()
            watts, theirs = np.split(self._powers(positions, with_existing=True), [len(positions)])
            powers = undisturbed - watts.sum(), self._existing_alone - theirs.sum(), theirs.sum()
            our_loss, their_loss, their_net = (float(each * MWH_A_WATT) for each in powers)
            losses = ExistingLosses(our_loss, their_loss, their_net, self.existing.is_own)
        if self.rose.varies:
            gross = sum(self._powers(at[None], with_existing=False)[0] for at in positions)
        else:
            gross = self.wake.unwaked_power(positions, self.rose, self.turbine).sum()
        energy = AnnualEnergy(
            gross_mwh=float(gross * MWH_A_WATT),
            net_mwh=float(watts.sum() * MWH_A_WATT),
            turbine_mwh=watts * MWH_A_WATT,
            capacity_factor=float(watts.mean() / self.turbine.rated_power),
        )
        return energy, losses

    def _powers(self, ours: Floats, *, with_existing: bool) -> Floats:
        """Each turbine's power behind all the others, with any existing ones last."""
        rose, positions, climate_at = self.rose, ours, ours
        fleet = Fleet.of(self.turbine, len(ours))
        if with_existing and self.existing is not None:
            positions = np.vstack([ours, self.existing.positions])
            climate_at = np.vstack([ours, self._existing_climate_at])
            fleet = self.fleet([place >= len(ours) for place in range(len(positions))])
        if rose.field is None:
            blows = rose.probabilities > 0
            conditions = rose.directions[blows], rose.speeds[blows]
            return rose.probabilities[blows] @ self.wake.fleet_powers(positions, fleet, *conditions)
        wind = Conditions(rose.directions, rose.speeds, rose.probabilities)
        powers = self.wake.fleet_powers(positions, fleet, rose.directions, rose.speeds)
        return np.einsum("ct,ct->t", rose.field.shares(climate_at, wind), powers)

    @cached_property
    def _existing_alone(self) -> float:
        return float(self._powers(np.zeros((0, 2)), with_existing=True).sum())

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

    @cached_property
    def pair_table(self) -> PairTable:
        """What one new turbine loses to another, under the mean rose."""
        return self._table(waked_is_existing=False, other_is_existing=False)

    @cached_property
    def _ours_from_theirs(self) -> PairTable:
        return self._table(waked_is_existing=False, other_is_existing=True)

    @cached_property
    def _theirs_from_ours(self) -> PairTable:
        return self._table(waked_is_existing=True, other_is_existing=False)

    @property
    def span(self) -> float:
        """No two turbines are further apart."""
        theirs = [] if self.existing is None else [self.existing.positions]
        return span_of(np.vstack([self.sites, *theirs]))

    def _table(self, *, waked_is_existing: bool, other_is_existing: bool) -> PairTable:
        """What the first turbine of a pair loses to the second."""
        powers = self.flat_wake.fleet_powers
        one, both = (self.fleet([waked_is_existing, *more]) for more in ([], [other_is_existing]))
        return PairTable.of(
            lambda position, *wind: powers(position, one, *wind)[:, 0],
            lambda pair, *wind: powers(pair, both, *wind)[:, 0],
            self.sites.mean(axis=0),
            self.rose,
            (self.turbine.diameter, self.span),
        )


def power_at_stake(turbine: Turbine, speeds: Floats) -> Floats:
    """What a typical wake takes from a turbine at each free speed."""
    return np.maximum(
        turbine.power(speeds) - turbine.power(speeds * (1 - wake_strength(turbine, speeds) / 4)), 0
    )


def wake_strength(turbine: Turbine, speeds: Floats) -> Floats:
    """The deficit just behind a rotor, by momentum theory."""
    return 1 - np.sqrt(1 - np.minimum(turbine.thrust_coefficient(speeds), 1))
