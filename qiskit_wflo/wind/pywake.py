"""An adapter that lets a user's PyWake wind farm model serve as a wake model."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from typing_extensions import override

from .._arrays import Floats
from .fleet import Fleet
from .pywake_site import speed_range
from .rose import WindRose
from .turbine import Turbine
from .wake_model import WakeModel
from .wakes import named_wake

# A term is one pair of turbines in one wind condition. Larger simulations are split up.
_MAX_TERMS_PER_CALL = 2e7


@dataclass(frozen=True, repr=False)
class PyWakeModel(WakeModel):
    """A wake model whose speeds and powers come from a PyWake model, with its site and turbine."""

    model: Any

    def __repr__(self) -> str:
        return f"PyWake {type(self.model).__name__}"

    def __str__(self) -> str:
        return f"PyWake's {type(self.model).__name__} wake model"

    @property
    @override
    def adds_linearly(self) -> bool:
        return not type(self.model.superpositionModel).__name__.startswith(("Squared", "Max"))

    @property
    @override
    def has_long_wakes(self) -> bool:
        deficit = type(getattr(self.model, "wake_deficitModel", None)).__name__
        return deficit.startswith("Turbo") and not self.adds_linearly

    def on_flat_ground(self, turbulence: float | None) -> "PyWakeModel":
        """Return the model on a uniform site, which has a wind at every position."""
        from py_wake.site import UniformSite

        model = copy.copy(self.model)
        model.site = UniformSite(ti=turbulence)
        return PyWakeModel(model)

    def _simulate(
        self, variable: str, positions: Floats, directions: Floats, speeds: Floats, kinds: Any = 0
    ) -> Floats:
        """Return a variable of PyWake's result, with the axes (condition, turbine)."""
        x, y = positions.T
        clipped = speeds.clip(*speed_range(self.model.site))
        is_beyond = clipped != speeds
        if is_beyond.any():
            # Beyond the site's range of speeds, the deficits are those at the end of the range.
            values = self._simulate(variable, positions, directions, clipped, kinds)
            waked = self._simulate(
                "WS_eff", positions, directions[is_beyond], clipped[is_beyond], kinds
            )
            waked *= (speeds / np.maximum(clipped, 1e-9))[is_beyond, None]
            turbines = self.model.windTurbines
            options = {"type": kinds} if len(turbines.types()) > 1 else {}
            powers = turbines.power(waked.T, **options).T
            values[is_beyond] = waked if variable == "WS_eff" else powers
            return values

        def run(**conditions: Any) -> Any:
            return self.model(x, y, type=kinds, **conditions)[variable]

        distinct_directions, direction_index = np.unique(directions, return_inverse=True)
        distinct_speeds, speed_index = np.unique(speeds, return_inverse=True)
        table_size = len(distinct_directions) * len(distinct_speeds)
        is_time_series = table_size > 4 * len(speeds)
        if is_time_series:
            calls = int(len(speeds) * len(x) ** 2 / _MAX_TERMS_PER_CALL) + 1
            runs = [
                run(wd=directions[part], ws=speeds[part], time=True).values
                for part in np.array_split(np.arange(len(speeds)), calls)
            ]
            return np.concatenate(runs, axis=1).T
        calls = min(
            len(distinct_directions), int(table_size * len(x) ** 2 / _MAX_TERMS_PER_CALL) + 1
        )
        runs = [
            run(wd=part, ws=distinct_speeds).ilk((len(x), len(part), len(distinct_speeds)))
            for part in np.array_split(distinct_directions, calls)
        ]
        return np.concatenate(runs, axis=1)[:, direction_index, speed_index].T

    @override
    def speeds(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        return self._simulate("WS_eff", positions, directions, speeds)

    @override
    def powers(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        return self._simulate("Power", positions, directions, speeds)

    @override
    def fleet_speeds(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        model, kinds = self._with_types(fleet)
        return model._simulate("WS_eff", positions, directions, speeds, kinds)  # noqa: SLF001

    @override
    def fleet_powers(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        model, kinds = self._with_types(fleet)
        return model._simulate("Power", positions, directions, speeds, kinds)  # noqa: SLF001

    def _with_types(self, fleet: Fleet) -> tuple["PyWakeModel", Any]:
        """Return a model that has all the fleet's types, and PyWake's ``type`` argument for it."""
        model_turbines = self.model.windTurbines
        if len(fleet.types) == 1 or len(model_turbines.types()) == len(fleet.types):
            return self, fleet.kinds if len(fleet.types) > 1 else 0
        from py_wake.wind_turbines import WindTurbine, WindTurbines
        from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

        speeds = np.arange(0, 60, 0.05)
        types = [model_turbines]
        for other, factor in zip(fleet.types[1:], fleet.speed_factors[1:], strict=True):
            # A site with a shear already scales the wind to each hub height.
            hub_speeds = speeds * (1 if getattr(self.model.site, "shear", None) else factor)
            curves = PowerCtTabular(
                speeds, other.power(hub_speeds), "W", other.thrust_coefficient(hub_speeds)
            )
            hub = other.hub_height or model_turbines.hub_height()
            types.append(WindTurbine(other.name, other.diameter, hub, curves))
        model = copy.copy(self.model)
        model.windTurbines = WindTurbines.from_WindTurbine_lst(types)
        return PyWakeModel(model), fleet.kinds

    @override
    def unwaked_power(self, positions: Floats, rose: WindRose, turbine: Turbine) -> Floats:
        alone = self.powers(positions[:1], turbine, rose.directions, rose.speeds)
        return np.full(len(positions), rose.probabilities @ alone[:, 0])

    @override
    def flow(
        self, points: Floats, positions: Floats, turbine: Turbine, direction: float, speed: float
    ) -> Floats:
        from py_wake.flow_map import Points

        height = np.full(len(points), self.model.windTurbines.hub_height())
        simulation = self.model(
            *positions.T, wd=[direction], ws=[np.clip(speed, *speed_range(self.model.site))]
        )
        return simulation.flow_map(Points(*points.T, height)).WS_eff.values.ravel()


def as_wake_model(wake: Any) -> WakeModel:
    """Return the ``WakeModel`` for a wake model, a model's name or a PyWake wind farm model."""
    if isinstance(wake, str):
        return named_wake(wake.lower(), None)
    if isinstance(wake, WakeModel):
        return wake
    if callable(wake) and hasattr(wake, "windTurbines"):
        return PyWakeModel(wake)
    raise TypeError(
        "wake must be a WakeModel, such as JensenWake(), its name, or a PyWake wind farm model, "
        f"not {wake!r}."
    )
