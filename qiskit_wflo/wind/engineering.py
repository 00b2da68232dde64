"""PyWake's published wake models by name, for our own turbines and wind."""

import warnings
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cache
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from .._arrays import Floats, check_positive
from .._source import Unsettled
from .._threads import CHAINS, map_chains
from .fleet import Fleet
from .turbine import Turbine
from .wake_model import WakeModel

TITLES = {"turbopark": "TurbOPark", "niayifar": "Niayifar", "bastankhah": "Bastankhah"}
# The values of Nygaard et al. (2022), Niayifar and Porté-Agel (2016), and IEA Task 37 for the last.
_EXPANSIONS = {"turbopark": 0.04, "niayifar": 0.003678, "bastankhah": 0.0324555}
_NIAYIFAR_GROWTH = 0.3837
# A term is a pair of turbines in one wind. Past the first, fewer speeds are run.
_MOST_EXACT_TERMS, _TERMS_A_CALL = 2e6, 8e6
_MOST_DIRECTIONS = 1440
# Of the way from the cut-in to the rated speed, and then from there to the cut-out.
_BELOW_RATED = np.array([0, 0.1, 0.2, 0.32, 0.47, 0.62, 0.76, 0.89])
_ABOVE_RATED = np.array([0, 0.06, 0.12, 0.19, 0.28, 0.5, 1])
# The ground mirrors a wake, so a hub must have some height. This is usual, in diameters.
USUAL_HUB = 0.75


@dataclass(frozen=True, repr=False)
class EngineeringWake(WakeModel):
    """A model of ``py_wake.literature``. As a farm's ``wake``, its name alone will do.

    Each option that is ``None`` is as in the model's paper.

    Args:
        name: ``"turbopark"``, ``"niayifar"`` or ``"bastankhah"``.
        expansion: TurbOPark's A, or else the constant part of the wake's growth rate k.
        growth: What k gains for each unit of turbulence intensity. It is for Niayifar alone.
        ceps: The factor on the wake's first width.
        superposition: ``"squared"``, ``"linear"`` or ``"max"``.
        use_effective_ws: Whether a deficit is a share of the waked speed upwind.
        induction: ``"1d"`` or ``"madsen"``.
        at_centre: Whether a rotor feels the wake at its centre alone.
        added_turbulence: Niayifar's model of that: ``"crespohernandez"``, ``"stf2005"``,
            ``"stf2017"``, ``"gcl"`` or ``"none"``.
        turbulence: The ambient intensity, or rows of speeds and of intensities. A farm sets it.
    """

    name: str
    _: KW_ONLY
    expansion: float | None = None
    growth: float | None = None
    ceps: float | None = None
    superposition: str | None = None
    use_effective_ws: bool | None = None
    induction: str | None = None
    at_centre: bool | None = None
    added_turbulence: str | None = None
    turbulence: Any = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for key, known in CHOICES.items():
            if getattr(self, key) not in (*known, *[None] * (key != "name")):
                raise ValueError(
                    f"{key} must be one of {', '.join(known)}, not {getattr(self, key)!r}."
                )
        for key in ("expansion", "growth", "ceps"):
            if getattr(self, key) is not None:
                check_positive(
                    getattr(self, key), f"The wake's {key}", or_zero=self.name == "niayifar"
                )

    def __repr__(self) -> str:
        said = {each.name: getattr(self, each.name) for each in fields(self)[1:-1]}
        own = ", ".join(f"{key}={value!r}" for key, value in said.items() if value is not None)
        return f"PyWake's {TITLES[self.name]}" + f" ({own})" * bool(own)

    @property
    def needs_turbulence(self) -> bool:
        """Whether its wakes depend on that."""
        return self.name != "bastankhah"

    @property
    def adds_linearly(self) -> bool:
        return (
            self.superposition or ("squared" if self.name == "turbopark" else "linear")
        ) == "linear"

    @property
    def has_long_wakes(self) -> bool:
        return self.name == "turbopark" and not self.adds_linearly

    def speeds(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        return self.fleet_speeds(positions, Fleet.of(turbine, len(positions)), directions, speeds)

    def fleet_speeds(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        free = speeds[:, None] * np.take(fleet.speed_factors, fleet.kinds)
        if len(positions) < 2:
            return free
        wd, ws = np.unique(directions), np.unique(speeds)
        nodes = _speed_nodes(fleet)
        if len(speeds) * len(positions) ** 2 <= _MOST_EXACT_TERMS or len(speeds) <= len(wd) * min(
            len(nodes), len(ws) / 4
        ) <= _MOST_DIRECTIONS * len(nodes):
            return free * self._shares(positions, fleet, directions, speeds[:, None])[..., 0].T
        if len(wd) > _MOST_DIRECTIONS:
            wd = np.unique(directions := directions.round() % 360)
        nodes = ws if len(ws) <= len(nodes) else nodes
        shares = self._shares(positions, fleet, wd, np.tile(nodes, (len(wd), 1)))
        row = np.searchsorted(wd, directions)
        if len(ws) == len(nodes):
            return free * shares[:, row, np.searchsorted(ws, speeds)].T
        # A deficit is smooth in the speed, and the power curve is applied afterwards.
        cubics = CubicSpline(nodes, shares, axis=2).c  # By (power, piece, turbine, direction).
        piece = np.clip(np.searchsorted(nodes, speeds) - 1, 0, len(nodes) - 2)
        found = np.polyval(
            cubics[:, piece, :, row].swapaxes(0, 1), (speeds - nodes[piece])[:, None]
        )
        is_running = np.abs(speeds - speeds.clip(*nodes[[0, -1]])) < 1e-5
        return free * np.where(is_running[:, None], found.clip(0, 1), 1)

    def flow(
        self, points: Floats, positions: Floats, turbine: Turbine, direction: float, speed: float
    ) -> Floats:
        from py_wake.flow_map import Points

        model = self._model(Fleet.of(turbine, len(positions)))
        run = model(
            *positions.T, wd=[direction], ws=[speed], TI=float(self.intensity(np.array(speed)))
        )
        return run.flow_map(
            Points(*points.T, np.full(len(points), _hub(turbine, turbine)))
        ).WS_eff.values.ravel()

    def _shares(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        """The share of its free speed that each turbine has, by (turbine, direction, speed)."""
        factors = np.take(fleet.speed_factors, fleet.kinds)[:, None, None]

        def run(rows: np.ndarray) -> Floats:
            ws = np.maximum(speeds[rows], 0.01)
            wind = {"WS": factors * ws, "TI": self.intensity(ws)[None] + 0 * factors}
            with np.errstate(all="ignore"):
                waked = self._model(fleet)(
                    *positions.T,
                    type=fleet.kinds,
                    wd=directions[rows],
                    ws=ws[0],
                    return_simulationResult=False,
                    **wind,
                )[0]
            return np.maximum(waked / wind["WS"], 0)

        terms = speeds.size * len(positions) ** 2
        if terms <= _MOST_EXACT_TERMS:
            return run(np.arange(len(directions)))
        _parts()  # Imported before any thread is.
        calls = min(CHAINS * int(terms / _TERMS_A_CALL + 1), len(directions))
        return np.concatenate(
            map_chains(run, np.array_split(np.arange(len(directions)), calls)), axis=1
        )

    def intensity(self, speeds: Floats) -> Floats:
        """The ambient turbulence at some speeds."""
        if self.turbulence is None and self.needs_turbulence:
            raise Unsettled(
                f"{TITLES[self.name]} needs the ambient turbulence intensity, which the wind does "
                "not "
                "give. Give turbulence= (--turbulence): about 0.07 at sea, and 0.12 on land."
            )
        if np.ndim(self.turbulence) == 0:
            return np.full(speeds.shape, self.turbulence or 0.1)
        return np.interp(speeds, *self.turbulence)

    def _model(self, fleet: Fleet) -> Any:
        """A new one for each call, since PyWake's keep state."""
        parts, name = _parts(), self.name
        options = {"ct2a": parts["induction"][self.induction or "1d"]}
        options |= {"ceps": self.ceps} if self.ceps else {}
        at_centre = name == "bastankhah" if self.at_centre is None else self.at_centre
        options["rotorAvgModel"] = None if at_centre else parts["overlap"]
        is_effective = (
            name != "turbopark" if self.use_effective_ws is None else self.use_effective_ws
        )
        options["use_effective_ws"] = is_effective
        expansion = _EXPANSIONS[name] if self.expansion is None else self.expansion
        sums, added = parts["superposition"], None
        if name == "turbopark":
            ground = parts["mirror"](superpositionModel=sums["squared"]())
            deficit = parts[name](A=expansion, ctlim=0.96, groundModel=ground, **options)
            deficit.WS_key = deficit.WS_key if is_effective else "WS_jlk"
        elif name == "niayifar":
            growth = _NIAYIFAR_GROWTH if self.growth is None else self.growth
            added = parts["added_turbulence"][self.added_turbulence or "crespohernandez"]()
            options["use_effective_ti"] = added is not None
            deficit = parts[name](a=[growth, expansion], **options)
        else:
            deficit = parts[name](k=expansion, **options)
        adding = sums["linear" if self.adds_linearly else self.superposition or "squared"]()
        return parts["farm"](
            parts["site"],
            _turbines(fleet),
            deficit,
            superpositionModel=adding,
            turbulenceModel=added,
        )


CHOICES = {
    "name": tuple(TITLES),
    "superposition": ("squared", "linear", "max"),
    "induction": ("1d", "madsen"),
    "added_turbulence": ("crespohernandez", "stf2005", "stf2017", "gcl", "none"),
}


@cache
def _parts() -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore"):  # Its progress bar complains in a notebook.
        from py_wake import superposition_models as sums
        from py_wake import turbulence_models as added
        from py_wake.deficit_models import gaussian, utils
        from py_wake.ground_models import Mirror
        from py_wake.rotor_avg_models import GaussianOverlapAvgModel
        from py_wake.site import UniformSite
        from py_wake.wind_farm_models import PropagateDownwind

    def crespo_hernandez() -> Any:
        constants = [0.73, 0.8325, 0.0325, -0.32]  # As Niayifar has them.
        return added.CrespoHernandez(
            ct2a=utils.ct2a_mom1d, c=constants, addedTurbulenceSuperpositionModel=sums.SqrMaxSum()
        )

    others = added.STF2005TurbulenceModel, added.STF2017TurbulenceModel, added.GCLTurbulence
    return {
        "turbopark": gaussian.TurboGaussianDeficit,
        "niayifar": gaussian.NiayifarGaussianDeficit,
        "bastankhah": gaussian.BastankhahGaussianDeficit,
        "superposition": {"squared": sums.SquaredSum, "linear": sums.LinearSum, "max": sums.MaxSum},
        "induction": {"1d": utils.ct2a_mom1d, "madsen": utils.ct2a_madsen},
        "added_turbulence": dict(
            zip(CHOICES["added_turbulence"], (crespo_hernandez, *others, lambda: None), strict=True)
        ),
        "overlap": GaussianOverlapAvgModel(),
        "mirror": Mirror,
        "site": UniformSite(),
        "farm": PropagateDownwind,
    }


def _turbines(fleet: Fleet) -> Any:
    from py_wake.wind_turbines import WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtFunction

    def curves(turbine: Turbine) -> Any:
        def power_or_thrust(ws: Floats, run_only: int) -> Floats:
            return (turbine.thrust_coefficient if run_only else turbine.power)(ws)

        return PowerCtFunction(["ws"], power_or_thrust, "W", additional_models=[])

    types = fleet.types
    hubs = [_hub(each, types[0]) for each in types]
    return WindTurbines(
        [each.name for each in types],
        [each.diameter for each in types],
        hubs,
        [*map(curves, types)],
    )


def _hub(turbine: Turbine, first: Turbine) -> float:
    return turbine.hub_height or first.hub_height or USUAL_HUB * first.diameter


def _speed_nodes(fleet: Fleet) -> Floats:
    """Free speeds between which the deficits are smooth, and beyond which there is none."""
    ends = []
    for kind in np.unique(fleet.kinds):
        turbine, factor = fleet.types[kind], fleet.speed_factors[kind]
        speeds, watts = turbine.power_curve or (np.array([0.01, 12, 40]), np.array([0, 1, 1]))
        rated = speeds[np.argmax(watts >= 0.99 * watts.max())]
        ends.append(
            np.array([turbine.cut_in or speeds[0], rated, turbine.cut_out or speeds[-1]]) / factor
        )
    low, rated, high = (
        np.min(ends, axis=0)[0] + 1e-6,
        np.mean(ends, axis=0)[1],
        np.max(ends, axis=0)[2] - 1e-6,
    )
    return np.unique(
        np.append(low + _BELOW_RATED * (rated - low), rated + _ABOVE_RATED * (high - rated))
    )
