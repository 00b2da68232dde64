"""The power of turbines on one site: unwaked, in pairs, and together under the full wake model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .._arrays import Floats
from ..land.candidates import farthest_point_sample
from .energy import MWH_PER_WATT, AnnualEnergy, ExistingLosses
from .engineering import EngineeringWake
from .field import WakeSensitivity, WindConditions, nearest_sector
from .fitted_pairs import fitted_pair_table
from .fleet import ExistingTurbines, Fleet, Turbines
from .pair_table import PairTable, bounding_diagonal
from .pywake import PyWakeModel
from .pywake_site import PyWakeSiteField
from .rose import WindRose
from .turbine import Turbine, typical_wake_loss
from .wake_model import WakeModel
from .wake_tables import WakeTables, wake_tables

# Local climates are evaluated in blocks of about this many values, to bound the memory.
_VALUES_PER_BLOCK = 1_000_000
# An existing turbine outside the wind data takes the climate of the nearest of this many points.
_MAX_CLIMATE_POINTS = 100_000
# The wakes of up to this many turbines seldom overlap, so their pair losses are not fitted.
_FEW_TURBINES = 4


@dataclass(frozen=True, eq=False)
class EnergyModel:
    """Computes power and wake losses on one site. Every power is an annual mean, in watts.

    Attributes:
        rose: The wind, at the hub height of the first type.
        types: The types that a new turbine may have, and then any others of existing turbines.
        speed_factors: For each type, the free-stream speed at its hub divided by the rose's speed.
        offered_count: The number of types that a new turbine may have.
        wake: The wake model.
        positions: Positions that have wind data and span the farm, in metres.
        existing: The existing turbines, if there are any.
        count: The approximate number of new turbines.
        losses: Further fractional losses by name, which apply one after the other. Only
            :meth:`energy` subtracts them.
    """

    rose: WindRose
    types: tuple[Turbine, ...]
    speed_factors: tuple[float, ...]
    offered_count: int
    wake: WakeModel
    positions: Floats
    existing: ExistingTurbines | None = None
    count: int = 1
    losses: Mapping[str, float] = field(default_factory=dict)
    _tables: dict[tuple[int, int], PairTable] = field(default_factory=dict)

    @property
    def turbine(self) -> Turbine:
        """The first turbine type."""
        return self.types[0]

    @cached_property
    def flat_wake(self) -> WakeModel:
        """The wake model on flat ground, for tables and plots that reach beyond a site's data."""
        if isinstance(self.wake, PyWakeModel) and isinstance(self.rose.field, PyWakeSiteField):
            return self.wake.on_flat_ground(self.rose.field.turbulence)
        return self.wake

    @cached_property
    def free_power(self) -> float:
        """The power of an unwaked turbine of the first type, averaged over the site."""
        if self.rose.varies:
            return float(self.unwaked(self.positions[:: len(self.positions) // 500 + 1])[0].mean())
        return float(self.wake.unwaked_power(self._centre, self.rose, self.turbine)[0])

    def best_power(self, positions: Floats) -> float:
        """Return the highest unwaked power of any offered type at any of the positions."""
        return max(
            float(self.unwaked(positions, kind)[0].max()) for kind in range(self.offered_count)
        )

    def unwaked(self, positions: Floats, kind: int = 0) -> tuple[Floats, WakeSensitivity]:
        """Return the unwaked power and the wake sensitivity of one type at each position.

        The sensitivity is what a typical wake would cost there, relative to its cost under the mean
        rose, in each sector. Both are 0 where there is no wind data.
        """
        field = self.rose.field
        rose = self.rose
        if field is None:
            uniform = WakeSensitivity(np.zeros(1), np.ones((len(positions), 1)))
            return np.full(len(positions), self._uniform_powers[kind]), uniform
        turbine = self.types[kind]
        factor = self.speed_factors[kind]
        power = np.zeros(len(positions))
        local_losses = np.zeros((len(positions), len(field.sectors)))
        rows_per_block = _VALUES_PER_BLOCK // (len(field.sectors) * len(field.speeds)) + 1
        for start in range(0, len(positions), rows_per_block):
            block = slice(start, start + rows_per_block)
            speeds, probabilities = field.climates(positions[block])
            hub_speeds = factor * speeds
            power[block] = (probabilities * turbine.power(hub_speeds)).sum(axis=(1, 2))
            local_losses[block] = (probabilities * typical_wake_loss(turbine, hub_speeds)).sum(
                axis=2
            )
        mean_losses = np.bincount(
            nearest_sector(field.sectors, rose.directions),
            rose.probabilities * typical_wake_loss(turbine, factor * rose.speeds),
            len(field.sectors),
        )
        factors = np.nan_to_num(local_losses) / np.where(mean_losses > 0, mean_losses, np.inf)
        return np.nan_to_num(power), WakeSensitivity(field.sectors, factors)

    def unwaked_by_type(self, turbines: Turbines) -> tuple[Floats, WakeSensitivity]:
        """Return the unwaked power and the wake sensitivity of each turbine, for its own type."""
        sectors = np.zeros(1) if self.rose.field is None else self.rose.field.sectors
        power = np.zeros(len(turbines))
        factors = np.zeros((len(turbines), len(sectors)))
        for kind, rows in turbines.by_kind():
            power[rows], sensitivity = self.unwaked(turbines.positions[rows], kind)
            factors[rows] = sensitivity.factors
        return power, WakeSensitivity(sectors, factors)

    def pair_losses(self, turbines: Turbines) -> Floats:
        """Return the symmetric matrix of the power that each two turbines cost each other."""
        if not (self.rose.varies or self._is_fitted or self._is_coarse):
            return self.wake.pair_losses(turbines.positions, self.rose, self.turbine)
        losses = self._losses_between(turbines, turbines, self.unwaked_by_type(turbines)[1])
        np.fill_diagonal(losses, 0)
        return losses + losses.T

    def lost_to_existing(self, new: Turbines, sensitivity: WakeSensitivity) -> Floats:
        """Return each new turbine's loss to the existing turbines.

        It includes the loss that the new turbine causes to the developer's own existing turbines.
        """
        existing = self.existing
        if existing is None:
            return np.zeros(len(new))
        lost = self._losses_between(new, existing, sensitivity).sum(axis=1)
        if existing.is_own:
            own = existing[: existing.own]
            lost += self._losses_between(own, new, self.existing_sensitivity).sum(axis=0)
        return lost

    @cached_property
    def existing_sensitivity(self) -> WakeSensitivity:
        """The wake sensitivity of the existing turbines."""
        assert self.existing is not None
        return self.unwaked_by_type(self.existing.moved(self._existing_climate_positions))[1]

    def fleet(self, kinds: Any) -> Fleet:
        """Return the fleet that a wake model needs for turbines with these type indices."""
        return Fleet(self.types, np.array(kinds, int), self.speed_factors)

    def energy(self, new: Turbines) -> tuple[AnnualEnergy | None, ExistingLosses | None]:
        """Compute a layout's AEP under the full wake model, and its losses with existing turbines.

        The AEP is ``None`` without a power curve. The losses are ``None`` without a power curve,
        without existing turbines, or for an empty layout.
        """
        if self.turbine.rated_power is None:
            return None, None
        if not len(new):
            return AnnualEnergy(0.0, 0.0, new.positions[:, 0], 0.0), None
        watts = self._mean_powers(new, with_existing=False)
        existing_losses = None
        if self.existing is not None:
            undisturbed = watts.sum()
            all_watts = self._mean_powers(new, with_existing=True)
            watts, existing_watts = np.split(all_watts, [len(new)])
            lost = self._existing_powers_before - existing_watts
            own_loss_mwh = float(lost[: self.existing.own].sum() * MWH_PER_WATT)
            existing_losses = ExistingLosses(
                our_loss_mwh=float((undisturbed - watts.sum()) * MWH_PER_WATT),
                their_loss_mwh=float(lost.sum() * MWH_PER_WATT),
                their_net_mwh=float(existing_watts.sum() * MWH_PER_WATT),
                is_own=self.existing.is_own,
                own_loss_mwh=own_loss_mwh * self.retained_fraction,
            )
        if self.rose.varies:
            gross = sum(
                self._mean_powers(new[[index]], with_existing=False)[0] for index in range(len(new))
            )
        elif self.offered_count == 1:
            gross = self.wake.unwaked_power(new.positions, self.rose, self.turbine).sum()
        else:
            gross = self.unwaked_by_type(new)[0].sum()
        losses_mwh = {}
        for name, fraction in self.losses.items():
            losses_mwh[name] = float(fraction * watts.sum() * MWH_PER_WATT)
            watts = (1 - fraction) * watts
        energy = AnnualEnergy(
            gross_mwh=float(gross * MWH_PER_WATT),
            net_mwh=float(watts.sum() * MWH_PER_WATT),
            turbine_mwh=watts * MWH_PER_WATT,
            capacity_factor=float(watts.mean() / new.each("rated_power").mean()),
            losses_mwh=losses_mwh,
        )
        return energy, existing_losses

    def pair_table(self, waked_kind: int, upstream_kind: int) -> PairTable:
        """Return the table of what one turbine type loses to another, under the mean rose."""
        key = waked_kind, upstream_kind
        if key in self._tables:
            return self._tables[key]
        if self._is_fitted:
            reference = self._reference_layout
            new_count = len(reference) - len(self.existing or ())
            table = fitted_pair_table(
                self.wake_tables[0], reference, new_count, waked_kind, upstream_kind
            )
        else:
            powers = self.flat_wake.fleet_powers
            single = self.fleet([waked_kind])
            pair = self.fleet([waked_kind, upstream_kind])
            min_diameter = min(turbine.diameter for turbine in self.types[: self.offered_count])
            table = PairTable.of(
                lambda positions, *wind: powers(positions, single, *wind)[:, 0],
                lambda positions, *wind: powers(positions, pair, *wind)[:, 0],
                self._centre[0],
                self.rose,
                (min_diameter, self.span),
                is_coarse=self._is_coarse,
            )
        self._tables[key] = table
        return table

    @cached_property
    def wake_tables(self) -> tuple[WakeTables, WakeTables]:
        """The tabulated wake model, for unwaked upstream turbines and for waked ones."""
        return wake_tables(
            self.flat_wake,
            self.rose,
            self.fleet([]),
            offered_count=self.offered_count,
            centre=self._centre[0],
            span=self.span,
        )

    @property
    def retained_fraction(self) -> float:
        """The fraction of the waked energy that remains after the further losses."""
        return math.prod(1 - fraction for fraction in self.losses.values())

    @property
    def _is_coarse(self) -> bool:
        """Whether to use coarse pair tables, as each pair of types needs one and PyWake is slow."""
        return self.offered_count > 1 or isinstance(self.wake, EngineeringWake)

    @property
    def _is_fitted(self) -> bool:
        """Whether pair losses are fitted to the wakes inside a farm."""
        has_power = self.turbine.power_curve is not None
        return self.wake.has_long_wakes and has_power and self.count > _FEW_TURBINES

    @cached_property
    def _reference_layout(self) -> Turbines:
        """Evenly spread new turbines of the first type, followed by the existing turbines."""
        new = self.positions[farthest_point_sample(self.positions, self.count)]
        existing = self.existing or Turbines(new[:0], np.zeros(0, int), self.types)
        kinds = np.append(np.zeros(len(new), int), existing.kinds)
        return Turbines(np.vstack([new, existing.positions]), kinds, self.types)

    @property
    def span(self) -> float:
        """An upper bound on the distance between two turbines, in metres."""
        existing = [] if self.existing is None else [self.existing.positions]
        return bounding_diagonal(np.vstack([self.positions, *existing]))

    @property
    def _centre(self) -> Floats:
        return self.positions.mean(axis=0, keepdims=True)

    @cached_property
    def _uniform_powers(self) -> list[float]:
        """The unwaked power of each type, in a wind that does not vary."""
        powers = [self.free_power]
        for kind in range(1, len(self.types)):
            single = Turbines(self._centre, np.array([kind]), self.types)
            powers.append(float(self._mean_powers(single, with_existing=False)[0]))
        return powers

    def _losses_between(
        self, waked: Turbines, upstream: Turbines, sensitivity: WakeSensitivity
    ) -> Floats:
        """Return the power that each waked turbine loses to each upstream turbine."""
        losses = np.empty((len(waked), len(upstream)))
        for (kind, rows), (upstream_kind, columns) in product(waked.by_kind(), upstream.by_kind()):
            local = sensitivity._replace(factors=sensitivity.factors[rows])
            table = self.pair_table(kind, upstream_kind)
            losses[np.ix_(rows, columns)] = table.between(
                waked.positions[rows], upstream.positions[columns], local
            )
        return losses

    def _mean_powers(self, new: Turbines, *, with_existing: bool) -> Floats:
        """Return each turbine's power under the full wake model, with any existing ones last."""
        rose = self.rose
        positions = new.positions
        climate_positions = new.positions
        fleet = self.fleet(new.kinds) if new.kinds.any() else Fleet.of(self.turbine, len(new))
        if with_existing and self.existing is not None:
            positions = np.vstack([positions, self.existing.positions])
            climate_positions = np.vstack([climate_positions, self._existing_climate_positions])
            fleet = self.fleet([*new.kinds, *self.existing.kinds])
        if rose.field is None:
            occurs = rose.probabilities > 0
            conditions = rose.directions[occurs], rose.speeds[occurs]
            return rose.probabilities[occurs] @ self.wake.fleet_powers(
                positions, fleet, *conditions
            )
        wind = WindConditions(rose.directions, rose.speeds, rose.probabilities)
        powers = self.wake.fleet_powers(positions, fleet, rose.directions, rose.speeds)
        return np.einsum("ct,ct->t", rose.field.shares(climate_positions, wind), powers)

    @cached_property
    def _existing_powers_before(self) -> Floats:
        assert self.existing is not None
        return self._mean_powers(self.existing[:0], with_existing=True)

    @cached_property
    def _existing_climate_positions(self) -> Floats:
        """Where each existing turbine's climate is read: at the nearest data, if it has none."""
        assert self.existing is not None
        positions = self.existing.positions
        field = self.rose.field
        if field is None or field.surface is None:
            return positions
        data_points = field.surface.sample_data_points(_MAX_CLIMATE_POINTS)
        nearest = data_points[KDTree(data_points).query(positions)[1]]
        return np.where(field.covers(positions)[:, None], positions, nearest)
