"""A PyWake wind farm model, used as a wake model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats
from .rose import WindRose
from .turbine import Turbine
from .wake_model import WakeModel

_MOST_TERMS_A_CALL = 2e7


@dataclass(frozen=True, repr=False)
class PyWakeModel(WakeModel):
    """Wakes and power come from the model and its own turbine; the rose is the farm's."""

    model: Any

    def __repr__(self) -> str:
        return f"PyWake {type(self.model).__name__}"

    def _simulate(
        self, field: str, positions: Floats, directions: Floats, speeds: Floats
    ) -> Floats:
        x, y = positions.T
        wd, direction_at = np.unique(directions, return_inverse=True)
        ws, speed_at = np.unique(speeds, return_inverse=True)
        if len(wd) * len(ws) > 4 * len(speeds):  # A time series, and not a table.
            calls = int(len(speeds) * len(x) ** 2 / _MOST_TERMS_A_CALL) + 1
            runs = [
                self.model(x, y, wd=directions[part], ws=speeds[part], time=True)[field].values
                for part in np.array_split(np.arange(len(speeds)), calls)
            ]
            return np.concatenate(runs, axis=1).T
        calls = min(len(wd), int(len(wd) * len(ws) * len(x) ** 2 / _MOST_TERMS_A_CALL) + 1)
        runs = [
            self.model(x, y, wd=part, ws=ws)[field].ilk((len(x), len(part), len(ws)))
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

    def unwaked_power(self, positions: Floats, rose: WindRose, turbine: Turbine) -> Floats:
        alone = [self.powers(at[None], turbine, rose.directions, rose.speeds) for at in positions]
        return np.array([rose.probabilities @ power[:, 0] for power in alone])

    def flow(
        self, points: Floats, positions: Floats, turbine: Turbine, direction: float, speed: float
    ) -> Floats:
        from py_wake.flow_map import Points

        height = np.full(len(points), self.model.windTurbines.hub_height())
        run = self.model(*positions.T, wd=[direction], ws=[speed])
        return run.flow_map(Points(*points.T, height)).WS_eff.values.ravel()


def as_wake_model(wake: Any) -> WakeModel:
    """Accept one of our wake models or a PyWake wind farm model."""
    if isinstance(wake, WakeModel):
        return wake
    if callable(wake) and hasattr(wake, "windTurbines"):
        return PyWakeModel(wake)
    raise TypeError(
        "wake must be a WakeModel, such as JensenWake(), or a PyWake wind farm model, "
        f"not {wake!r}."
    )
