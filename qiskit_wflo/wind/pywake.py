"""A PyWake wind farm model, used as a wake model."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats
from .fleet import Fleet
from .pywake_site import speed_range
from .rose import WindRose
from .turbine import Turbine
from .wake_model import WakeModel
from .wakes import named_wake

_MOST_TERMS_A_CALL = 2e7


@dataclass(frozen=True, repr=False)
class PyWakeModel(WakeModel):
    """Wakes and power come from the model, its own site and its own turbine."""

    model: Any

    def __repr__(self) -> str:
        return f"PyWake {type(self.model).__name__}"

    @property
    def adds_linearly(self) -> bool:
        return not type(self.model.superpositionModel).__name__.startswith(("Squared", "Max"))

    @property
    def has_long_wakes(self) -> bool:
        deficit = type(getattr(self.model, "wake_deficitModel", None)).__name__
        return deficit.startswith("Turbo") and not self.adds_linearly

    def on_flat_ground(self, turbulence: float | None) -> "PyWakeModel":
        """The same wakes on a uniform site, which may be asked about any position."""
        from py_wake.site import UniformSite

        model = copy.copy(self.model)
        model.site = UniformSite(ti=turbulence)
        return PyWakeModel(model)

    def _simulate(
        self, field: str, positions: Floats, directions: Floats, speeds: Floats, kinds: Any = 0
    ) -> Floats:
        x, y = positions.T
        if ((known := speeds.clip(*speed_range(self.model.site))) != speeds).any():
            # Beyond the site's tables, the deficits are those at their ends.
            found, rows = (
                self._simulate(field, positions, directions, known, kinds),
                known != speeds,
            )
            waked = self._simulate("WS_eff", positions, directions[rows], known[rows], kinds)
            waked *= (speeds / np.maximum(known, 1e-9))[rows, None]
            types = self.model.windTurbines
            powers = types.power(waked.T, **({"type": kinds} if len(types.types()) > 1 else {})).T
            found[rows] = waked if field == "WS_eff" else powers
            return found

        def run(**conditions: Any) -> Any:
            return self.model(x, y, type=kinds, **conditions)[field]

        wd, direction_at = np.unique(directions, return_inverse=True)
        ws, speed_at = np.unique(speeds, return_inverse=True)
        if len(wd) * len(ws) > 4 * len(speeds):  # A time series, and not a table.
            calls = int(len(speeds) * len(x) ** 2 / _MOST_TERMS_A_CALL) + 1
            runs = [
                run(wd=directions[part], ws=speeds[part], time=True).values
                for part in np.array_split(np.arange(len(speeds)), calls)
            ]
            return np.concatenate(runs, axis=1).T
        calls = min(len(wd), int(len(wd) * len(ws) * len(x) ** 2 / _MOST_TERMS_A_CALL) + 1)
        runs = [
            run(wd=part, ws=ws).ilk((len(x), len(part), len(ws)))
            for part in np.array_split(wd, calls)
        ]
        return np.concatenate(runs, axis=1)[:, direction_at, speed_at].T

    def speeds(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        return self._simulate("WS_eff", positions, directions, speeds)

    def powers(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        return self._simulate("Power", positions, directions, speeds)

    def fleet_speeds(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        model, kinds = self._with_types(fleet)
        return model._simulate("WS_eff", positions, directions, speeds, kinds)  # noqa: SLF001

    def fleet_powers(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        model, kinds = self._with_types(fleet)
        return model._simulate("Power", positions, directions, speeds, kinds)  # noqa: SLF001

    def _with_types(self, fleet: Fleet) -> tuple["PyWakeModel", Any]:
        """The model with the fleet's other types beside its own turbine, unless it has them."""
        own = self.model.windTurbines
        if len(fleet.types) == 1 or len(own.types()) == len(fleet.types):
            return self, fleet.kinds if len(fleet.types) > 1 else 0
        from py_wake.wind_turbines import WindTurbine, WindTurbines
        from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

        speeds, types = np.arange(0, 60, 0.05), [own]
        for other, factor in zip(fleet.types[1:], fleet.speed_factors[1:], strict=True):
            # A hub's own wind is the site's business, if that has a shear.
            felt = speeds * (1 if getattr(self.model.site, "shear", None) else factor)
            curves = PowerCtTabular(speeds, other.power(felt), "W", other.thrust_coefficient(felt))
            hub = other.hub_height or own.hub_height()
            types.append(WindTurbine(other.name, other.diameter, hub, curves))
        model = copy.copy(self.model)
        model.windTurbines = WindTurbines.from_WindTurbine_lst(types)
        return PyWakeModel(model), fleet.kinds

    def unwaked_power(self, positions: Floats, rose: WindRose, turbine: Turbine) -> Floats:
        alone = self.powers(positions[:1], turbine, rose.directions, rose.speeds)
        return np.full(len(positions), rose.probabilities @ alone[:, 0])

    def flow(
        self, points: Floats, positions: Floats, turbine: Turbine, direction: float, speed: float
    ) -> Floats:
        from py_wake.flow_map import Points

        height = np.full(len(points), self.model.windTurbines.hub_height())
        run = self.model(
            *positions.T, wd=[direction], ws=[np.clip(speed, *speed_range(self.model.site))]
        )
        return run.flow_map(Points(*points.T, height)).WS_eff.values.ravel()


def as_wake_model(wake: Any) -> WakeModel:
    """Accept one of our wake models or its name, or a PyWake wind farm model."""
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
