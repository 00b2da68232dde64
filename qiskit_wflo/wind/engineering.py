"""PyWake's engineering wake models, selected by name and run with a farm's turbines and wind."""

import warnings
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cache
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from typing_extensions import override

from .._arrays import Floats, check_positive
from .._source import AmbiguousInputError
from .._threads import CHAINS, map_chains
from .fleet import Fleet
from .turbine import Turbine
from .wake_model import WakeModel

MODEL_TITLES = {"turbopark": "TurbOPark", "niayifar": "Niayifar", "bastankhah": "Bastankhah"}
# The allowed values of each option of EngineeringWake that is a name.
OPTION_CHOICES = {
    "name": tuple(MODEL_TITLES),
    "superposition": ("squared", "linear", "max"),
    "induction": ("1d", "madsen"),
    "added_turbulence": ("crespohernandez", "stf2005", "stf2017", "gcl", "none"),
}
# From Nygaard et al. (2022), Niayifar and Porté-Agel (2016), and IEA Task 37, in that order.
_EXPANSIONS = {"turbopark": 0.04, "niayifar": 0.003678, "bastankhah": 0.0324555}
_NIAYIFAR_GROWTH = 0.3837
# A term is one pair of turbines in one wind condition. With more terms than this, PyWake is run at
# fewer speeds and in several threads.
_MAX_EXACT_TERMS = 2e6
_TERMS_PER_CALL = 8e6
# A map of the wakes is drawn in several threads if it has more pairs of a point and a turbine than
# this. A smaller map is quick anyway, and each thread would have to build its own model.
_MAX_UNTHREADED_FLOW_TERMS = 3e5
# More distinct directions than this are rounded to whole degrees before speeds are interpolated.
_MAX_DIRECTIONS = 1440
# The interpolation speeds, as fractions of the way from cut-in to rated, and from rated to cut-out.
_BELOW_RATED = np.array([0, 0.1, 0.2, 0.32, 0.47, 0.62, 0.76, 0.89])
_ABOVE_RATED = np.array([0, 0.06, 0.12, 0.19, 0.28, 0.5, 1])
# The ground mirrors a wake, so a hub needs a height. This is a usual one, in rotor diameters.
DEFAULT_HUB_HEIGHT_RATIO = 0.75


@dataclass(frozen=True, repr=False)
class EngineeringWake(WakeModel):
    """A wake model from ``py_wake.literature``, run with the farm's own turbines and wind.

    To use a model with its published settings, pass only its name as a farm's ``wake``. Every
    option that is ``None`` keeps the published setting.

    Args:
        name: ``"turbopark"``, ``"niayifar"`` or ``"bastankhah"``.
        expansion: For TurbOPark, the parameter A. For the other models, the constant part of the
            wake growth rate k.
        growth: The increase of k for each unit of turbulence intensity. Only Niayifar uses it.
        ceps: The factor that sets the initial width of the wake.
        superposition: How deficits are combined: ``"squared"``, ``"linear"`` or ``"max"``.
        use_effective_ws: Whether a deficit is relative to the waked speed at the upstream turbine,
            instead of the free-stream speed.
        induction: How the axial induction follows from the thrust coefficient: ``"1d"`` or
            ``"madsen"``.
        at_centre: Whether the deficit is taken at the rotor's centre, instead of averaged over it.
        added_turbulence: Niayifar's model of wake-added turbulence: ``"crespohernandez"``,
            ``"stf2005"``, ``"stf2017"``, ``"gcl"`` or ``"none"``.
        turbulence: The ambient turbulence intensity: one number, or a row of speeds in m/s and a
            row of intensities. A farm fills it in from its own ``turbulence`` or from its wind.

    Raises:
        ValueError: If a name is not one of those listed, or a constant is out of range.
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
        for key, allowed in OPTION_CHOICES.items():
            value = getattr(self, key)
            is_default = value is None and key != "name"
            if not is_default and value not in allowed:
                raise ValueError(f"{key} must be one of {', '.join(allowed)}, not {value!r}.")
        for key in ("expansion", "growth", "ceps"):
            value = getattr(self, key)
            if value is not None:
                check_positive(value, f"The wake's {key}", or_zero=self.name == "niayifar")

    def __repr__(self) -> str:
        options = ", ".join(f"{key}={value!r}" for key, value in self._given_options().items())
        title = f"PyWake's {MODEL_TITLES[self.name]}"
        return f"{title} ({options})" if options else title

    def __str__(self) -> str:
        options = [f"{key} {value}" for key, value in self._given_options().items()]
        return ", ".join([f"PyWake's {MODEL_TITLES[self.name]} wake model", *options])

    def _given_options(self) -> dict[str, Any]:
        """Return the options that are set, without the name and the turbulence."""
        values = {option.name: getattr(self, option.name) for option in fields(self)[1:-1]}
        return {key: value for key, value in values.items() if value is not None}

    @property
    def needs_turbulence(self) -> bool:
        """Whether the wakes depend on the ambient turbulence intensity."""
        return self.name != "bastankhah"

    @property
    @override
    def adds_linearly(self) -> bool:
        default = "squared" if self.name == "turbopark" else "linear"
        return (self.superposition or default) == "linear"

    @property
    @override
    def has_long_wakes(self) -> bool:
        return self.name == "turbopark" and not self.adds_linearly

    @override
    def speeds(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        return self.fleet_speeds(positions, Fleet.of(turbine, len(positions)), directions, speeds)

    @override
    def fleet_speeds(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        free_stream = speeds[:, None] * np.take(fleet.speed_factors, fleet.kinds)
        if len(positions) < 2:
            return free_stream
        distinct_directions = np.unique(directions)
        distinct_speeds = np.unique(speeds)
        nodes = _speed_nodes(fleet)
        is_small = len(speeds) * len(positions) ** 2 <= _MAX_EXACT_TERMS
        table_size = len(distinct_directions) * min(len(nodes), len(distinct_speeds) / 4)
        table_saves_nothing = len(speeds) <= table_size <= _MAX_DIRECTIONS * len(nodes)
        if is_small or table_saves_nothing:
            ratios = self._speed_ratios(positions, fleet, directions, speeds[:, None])
            return free_stream * ratios[..., 0].T

        if len(distinct_directions) > _MAX_DIRECTIONS:
            directions = directions.round() % 360
            distinct_directions = np.unique(directions)
        if len(distinct_speeds) <= len(nodes):
            nodes = distinct_speeds
        speed_table = np.tile(nodes, (len(distinct_directions), 1))
        ratios = self._speed_ratios(positions, fleet, distinct_directions, speed_table)
        row = np.searchsorted(distinct_directions, directions)
        if len(distinct_speeds) == len(nodes):
            return free_stream * ratios[:, row, np.searchsorted(distinct_speeds, speeds)].T

        # Deficits are smooth in the speed, so they are interpolated before the power curve is
        # applied. The coefficients have the axes (exponent, interval, turbine, direction).
        coefficients = CubicSpline(nodes, ratios, axis=2).c
        interval = np.clip(np.searchsorted(nodes, speeds) - 1, 0, len(nodes) - 2)
        interpolated = np.polyval(
            coefficients[:, interval, :, row].swapaxes(0, 1), (speeds - nodes[interval])[:, None]
        )
        is_running = np.abs(speeds - speeds.clip(*nodes[[0, -1]])) < 1e-5
        return free_stream * np.where(is_running[:, None], interpolated.clip(0, 1), 1)

    @override
    def flow(
        self, points: Floats, positions: Floats, turbine: Turbine, direction: float, speed: float
    ) -> Floats:
        from py_wake.flow_map import Points

        intensity = float(self.intensity(np.array(speed)))

        def run(some_points: Floats) -> Floats:
            model = self._pywake_model(Fleet.of(turbine, len(positions)))
            simulation = model(*positions.T, wd=[direction], ws=[speed], TI=intensity)
            heights = np.full(len(some_points), _hub_height(turbine, turbine))
            return simulation.flow_map(Points(*some_points.T, heights)).WS_eff.values.ravel()

        if len(points) * len(positions) <= _MAX_UNTHREADED_FLOW_TERMS:
            return run(points)
        _pywake_components()  # Import PyWake before any thread starts.
        return np.concatenate(map_chains(run, np.array_split(points, CHAINS)))

    def _speed_ratios(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        """Return waked over free-stream speed, with the axes (turbine, direction, speed).

        ``speeds`` has one row of free-stream speeds for each direction.
        """
        factors = np.take(fleet.speed_factors, fleet.kinds)[:, None, None]

        def run(rows: np.ndarray) -> Floats:
            free_stream = np.maximum(speeds[rows], 0.01)
            wind = {
                "WS": factors * free_stream,
                "TI": self.intensity(free_stream)[None] + 0 * factors,
            }
            with np.errstate(all="ignore"):
                waked = self._pywake_model(fleet)(
                    *positions.T,
                    type=fleet.kinds,
                    wd=directions[rows],
                    ws=free_stream[0],
                    return_simulationResult=False,
                    **wind,
                )[0]
            return np.maximum(waked / wind["WS"], 0)

        terms = speeds.size * len(positions) ** 2
        if terms <= _MAX_EXACT_TERMS:
            return run(np.arange(len(directions)))
        _pywake_components()  # Import PyWake before any thread starts.
        calls = min(CHAINS * int(terms / _TERMS_PER_CALL + 1), len(directions))
        return np.concatenate(
            map_chains(run, np.array_split(np.arange(len(directions)), calls)), axis=1
        )

    def intensity(self, speeds: Floats) -> Floats:
        """Return the ambient turbulence intensity at each of the speeds, which are in m/s.

        Raises:
            ValueError: If the model needs the turbulence intensity and has none.
        """
        if self.turbulence is None and self.needs_turbulence:
            raise AmbiguousInputError(
                f"{MODEL_TITLES[self.name]} needs the ambient turbulence intensity, which the "
                "wind does "
                "not give. Give turbulence=, which is about 0.07 at sea, and 0.12 on land."
            )
        if np.ndim(self.turbulence) == 0:
            return np.full(speeds.shape, self.turbulence or 0.1)
        return np.interp(speeds, *self.turbulence)

    def _pywake_model(self, fleet: Fleet) -> Any:
        """Build the PyWake model. Each call needs a new one, because PyWake's models keep state."""
        components = _pywake_components()
        name = self.name
        at_centre = name == "bastankhah" if self.at_centre is None else self.at_centre
        use_effective_ws = self.use_effective_ws
        if use_effective_ws is None:
            use_effective_ws = name != "turbopark"
        options = {
            "ct2a": components["induction"][self.induction or "1d"],
            "rotorAvgModel": None if at_centre else components["overlap"],
            "use_effective_ws": use_effective_ws,
        }
        if self.ceps:
            options["ceps"] = self.ceps
        expansion = _EXPANSIONS[name] if self.expansion is None else self.expansion
        superpositions = components["superposition"]
        turbulence_model = None
        if name == "turbopark":
            ground = components["mirror"](superpositionModel=superpositions["squared"]())
            deficit = components[name](A=expansion, ctlim=0.96, groundModel=ground, **options)
            if not use_effective_ws:
                deficit.WS_key = "WS_jlk"
        elif name == "niayifar":
            growth = _NIAYIFAR_GROWTH if self.growth is None else self.growth
            turbulence_name = self.added_turbulence or "crespohernandez"
            turbulence_model = components["added_turbulence"][turbulence_name]()
            options["use_effective_ti"] = turbulence_model is not None
            deficit = components[name](a=[growth, expansion], **options)
        else:
            deficit = components[name](k=expansion, **options)
        superposition = "linear" if self.adds_linearly else self.superposition or "squared"
        return components["farm"](
            components["site"],
            _pywake_turbines(fleet),
            deficit,
            superpositionModel=superpositions[superposition](),
            turbulenceModel=turbulence_model,
        )


@cache
def _pywake_components() -> dict[str, Any]:
    """Import PyWake, which is slow, and return the parts of its models by name."""
    with warnings.catch_warnings(action="ignore"):  # PyWake's progress bar warns in a notebook.
        from py_wake import superposition_models as sums
        from py_wake import turbulence_models as added
        from py_wake.deficit_models import gaussian, utils
        from py_wake.ground_models import Mirror
        from py_wake.rotor_avg_models import GaussianOverlapAvgModel
        from py_wake.site import UniformSite
        from py_wake.wind_farm_models import PropagateDownwind

    def crespo_hernandez() -> Any:
        constants = [0.73, 0.8325, 0.0325, -0.32]  # These are Niayifar's values.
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
            zip(
                OPTION_CHOICES["added_turbulence"],
                (crespo_hernandez, *others, lambda: None),
                strict=True,
            )
        ),
        "overlap": GaussianOverlapAvgModel(),
        "mirror": Mirror,
        "site": UniformSite(),
        "farm": PropagateDownwind,
    }


def _pywake_turbines(fleet: Fleet) -> Any:
    from py_wake.wind_turbines import WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtFunction

    def curves(turbine: Turbine) -> Any:
        def power_or_thrust(ws: Floats, run_only: int) -> Floats:
            return (turbine.thrust_coefficient if run_only else turbine.power)(ws)

        return PowerCtFunction(["ws"], power_or_thrust, "W", additional_models=[])

    types = fleet.types
    hubs = [_hub_height(turbine, types[0]) for turbine in types]
    return WindTurbines(
        [turbine.name for turbine in types],
        [turbine.diameter for turbine in types],
        hubs,
        [*map(curves, types)],
    )


def _hub_height(turbine: Turbine, first_type: Turbine) -> float:
    return (
        turbine.hub_height
        or first_type.hub_height
        or DEFAULT_HUB_HEIGHT_RATIO * first_type.diameter
    )


def _speed_nodes(fleet: Fleet) -> Floats:
    """Return the free-stream speeds between which deficits are interpolated, in m/s.

    They run from the lowest cut-in to the highest cut-out speed. Outside them there are no wakes.
    """
    key_speeds = []
    for kind in np.unique(fleet.kinds):
        turbine = fleet.types[kind]
        speeds, watts = turbine.power_curve or (np.array([0.01, 12, 40]), np.array([0, 1, 1]))
        rated = speeds[np.argmax(watts >= 0.99 * watts.max())]
        at_the_hub = np.array([turbine.cut_in or speeds[0], rated, turbine.cut_out or speeds[-1]])
        key_speeds.append(at_the_hub / fleet.speed_factors[kind])
    cut_in = np.min(key_speeds, axis=0)[0] + 1e-6
    rated = np.mean(key_speeds, axis=0)[1]
    cut_out = np.max(key_speeds, axis=0)[2] - 1e-6
    below_rated = cut_in + _BELOW_RATED * (rated - cut_in)
    above_rated = rated + _ABOVE_RATED * (cut_out - rated)
    return np.unique(np.append(below_rated, above_rated))
