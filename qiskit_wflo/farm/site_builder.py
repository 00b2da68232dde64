"""Building a ``Site`` and its rules from a ``FarmSpec``.

This is the only place where the user's inputs are converted to the farm's map and hub height.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .._arrays import Floats, finite_array, non_negative_array, points_array
from .._source import Source, printable
from ..economics import Depth
from ..economics.depth import with_positive_depths
from ..land import Area, Setback
from ..land.candidates import candidates_within, check_candidate_count
from ..land.points import LayoutFile, array_on_map, points_on_map, surface_on_map
from ..land.projection import Projection
from ..land.zones import Land, Zone
from ..rules.ground import LandRule
from ..rules.rule_set import RuleSet
from ..rules.shapes import GroundRule, PairRule, Rule, Surroundings
from ..rules.spacing import Spacing, length_in_metres
from ..rules.tolerance import with_tolerance
from ..rules.turbulence import EffectiveTurbulence
from ..wind import JensenWake, Turbine, WakeModel, WindRose
from ..wind.engineering import DEFAULT_HUB_HEIGHT_RATIO, EngineeringWake
from ..wind.fleet import Turbines
from ..wind.hub import adapt_to_hub
from ..wind.pywake import PyWakeModel, as_wake_model
from ..wind.pywake_site import (
    PyWakeSiteField,
    has_wind_per_turbine,
    pywake_site_field,
    rose_for_pywake_site,
)
from ..wind.rose import compact_rose, mean_rose, turned_rose
from .existing import (
    ExistingGroup,
    adapt_other_type,
    existing_turbines,
    group_by_type,
    merge_groups,
)
from .input_summary import input_summary, joined_sources
from .site import Site
from .spec import FarmSpec, Points

# A substation further than this many metres from the farm must have wrong coordinates.
_MAX_SUBSTATION_DISTANCE = 200_000


def build_site(spec: FarmSpec) -> tuple[Site, RuleSet]:
    """Convert every input to one map and to hub height, and bind the rules to the site.

    If ``spec.sites`` is ``None``, candidate positions are generated inside the boundary.
    """
    largest_rotor = max(turbine.diameter for turbine in spec.offered)
    land = _build_land(spec, largest_rotor)
    projection = land.projection if land else spec.projection
    wake = JensenWake() if spec.wake is None else as_wake_model(spec.wake)
    rose = spec.rose
    turbine = spec.offered[0]
    if rose is not None:
        rose = _wind_on_map(rose, projection)
        rose, turbine = _adapt_to_hub_or_pywake_shear(rose, turbine, spec.shear, wake)
    land, depth = _land_with_data(spec, land, projection, rose, wake)

    extent = land.boundary if land else shapely.MultiPoint(spec.sites)
    existing_files = _files_on_map(spec.existing, projection, "existing")
    groups, types = group_by_type(existing_files, spec, extent)
    # The rules also apply to points that were only guessed not to be turbines.
    all_existing = merge_groups(groups + _doubtful_groups(groups, projection), types)
    surroundings = Surroundings(
        projection, spec.offered, all_existing, land and land.boundary, depth, extent
    )

    # The spacing and the ground rules come first, because they decide where candidates may lie.
    spacing = _bound_rule(Spacing(spec.least_spacing), spec, surroundings)
    rules = RuleSet(spec.counts, (spacing,), all_existing)
    ground_rules, land = _bind_ground_rules(spec, surroundings, land)
    candidates = spec.sites
    if candidates is None:
        assert land is not None
        candidates = _generate_candidates(land, spec, largest_rotor, rules)
    check_candidate_count(len(candidates), "Use fewer.")

    # A wind that varies is averaged over the candidates, so it is completed only here.
    if rose is not None and not spec.keeps_rose:
        rose = _subdivided_rose(rose, projection, spec.direction_step, candidates)
    rose, turbine = _with_pywake_site(rose, turbine, spec.shear, wake, candidates)
    turbulence = spec.turbulence or rose.turbulence
    wake, turbine = _with_turbulence(
        wake, turbulence, turbine, is_given=spec.turbulence is not None
    )
    speed_factors, types = _adapt_types(turbine, types[1:], rose)
    existing, existing_sources = existing_turbines(
        groups, types, len(spec.offered), rose, candidates
    )
    substations = _substations(_files_on_map(spec.substation, projection, "substation"), candidates)
    surroundings = surroundings._replace(
        main_direction=rose.source.facts.get("main_direction", rose.main_direction),
        rose=rose,
        types=types,
        speed_factors=speed_factors,
    )
    other_rules = [rule for rule in spec.rules if not isinstance(rule, GroundRule)]
    sample = Turbines(candidates[:2], np.zeros(len(candidates[:2]), int), types)
    user_rules = [
        *ground_rules,
        *(_bound_rule(rule, spec, surroundings, sample) for rule in other_rules),
    ]

    site = Site(
        rose=rose,
        types=types,
        speed_factors=speed_factors,
        offered_count=len(spec.offered),
        count=sum(rules.counts) // 2,
        losses={printable(str(name)): share for name, share in (spec.losses or {}).items()},
        tolerance=float(spec.tolerance),
        turbulence=getattr(wake, "turbulence", turbulence),
        wake=wake,
        land=land,
        projection=projection,
        candidates=candidates,
        excluded=_excluded_indices(spec.excluded_candidates, len(candidates)),
        avoidance=_avoidance(spec.avoidance, land, candidates),
        given_avoidance_cost=spec.avoidance_cost,
        existing=existing,
        existing_sources=existing_sources,
        costs=spec.costs,
        depth=depth,
        substations=substations if len(substations) else None,
        objective=spec.chosen_objective(),
        has_default_spacing=_has_default_spacing(spec),
        notes=spec.economic_warnings(has_substations=len(substations) > 0),
    )
    discs = np.column_stack([substations, np.full(len(substations), largest_rotor)])
    ground = LandRule(land, candidates[list(site.excluded)], discs)
    rules = replace(
        rules, others=(spacing, *user_rules, *_reporting_rules(spec, surroundings), ground)
    )
    rules.check(site.choices)
    source = joined_sources(site, user_rules)
    summary = input_summary(site, user_rules, source)
    return replace(site, inputs=summary, input_paths=source.paths), rules


def _build_land(spec: FarmSpec, largest_rotor: float) -> Land | None:
    if spec.boundary is None:
        return None
    setbacks = [_in_metres(setback, largest_rotor) for setback in _as_list(spec.keep_away)]
    return replace(
        Land.of(spec.boundary, _as_list(spec.excluded), _as_list(spec.avoided), setbacks),
        tolerance=spec.tolerance,
        rotor_inside=bool(spec.rotor_inside),
        smallest_rotor=min(turbine.diameter for turbine in spec.offered),
    )


def _land_with_data(
    spec: FarmSpec,
    land: Land | None,
    projection: Projection | None,
    rose: WindRose | None,
    wake: WakeModel,
) -> tuple[Land | None, Depth | None]:
    """Return the land without the ground that lacks needed data, and the depth on the map."""
    land = land and _without_wind_gaps(land, rose, wake)
    depth = spec.depth and _depth_on_map(spec.depth, projection, land, spec.sites)
    if land and depth and spec.costs and spec.costs.needs_depth:
        land = land.without_gaps(depth.surface.coverage(land.boundary), "depth", depth.source)
    return land, depth


def _doubtful_groups(
    groups: list[ExistingGroup], projection: Projection | None
) -> list[ExistingGroup]:
    """Return the points in the files of existing turbines that were guessed not to be turbines."""
    doubtful = []
    for group in groups:
        if group.file.others is not None:
            others = replace(group.file.others, source=group.file.source)
            (file,) = _files_on_map(others, projection, "existing")
            doubtful.append(group._replace(file=file))
    return doubtful


def _bind_ground_rules(
    spec: FarmSpec, surroundings: Surroundings, land: Land | None
) -> tuple[list[GroundRule], Land | None]:
    """Bind the user's ground rules, and remove the ground that they forbid from the land."""
    ground_rules = [rule for rule in spec.rules if isinstance(rule, GroundRule)]
    rules = [_bound_rule(rule, spec, surroundings) for rule in ground_rules]
    for rule in rules:
        land = land and land.without(Zone(rule.name, rule.barred, Source()))
    return rules, land


def _bound_rule(
    rule: Rule, spec: FarmSpec, surroundings: Surroundings, sample: Turbines | None = None
) -> Any:
    """Bind a rule to the site and to its tolerance. A budget needs a ``sample`` of turbines."""
    return with_tolerance(rule.bind_to_site(surroundings), spec.tolerance, sample)


def _reporting_rules(spec: FarmSpec, surroundings: Surroundings) -> list[Rule]:
    """Return a rule that reports the effective turbulence, if the wind data allows one for free."""
    has_data = surroundings.rose is not None and surroundings.rose.turbulence is not None
    if not has_data or any(isinstance(rule, EffectiveTurbulence) for rule in spec.rules):
        return []
    return [EffectiveTurbulence().bind_to_site(surroundings)]


def _has_default_spacing(spec: FarmSpec) -> bool:
    return spec.spacing is None and not any(isinstance(rule, PairRule) for rule in spec.rules)


def _adapt_types(
    first_type: Turbine, other_types: tuple[Turbine, ...], rose: WindRose
) -> tuple[tuple[float, ...], tuple[Turbine, ...]]:
    """Return each type's speed factor, and the types adapted to the site. The first already is."""
    speed_factors = [1.0]
    types = [first_type]
    for turbine in other_types:
        factor, adapted = adapt_other_type(turbine, first_type, rose)
        speed_factors.append(factor)
        types.append(adapted)
    return tuple(speed_factors), tuple(types)


def _in_metres(setback: Setback, rotor: float) -> Setback:
    metres = [length_in_metres(distance, rotor, "A setback") for distance in setback.distances]
    return replace(setback, distance=metres if len(metres) > 1 else metres[0])


def _as_list(given: Any) -> list[Any]:
    return [given] if isinstance(given, Area | Setback) else list(given)


def _excluded_indices(values: ArrayLike, candidate_count: int) -> tuple[int, ...]:
    """Check the user's excluded candidates, given as indices or a mask, and return the indices."""
    if np.asarray(values).dtype == bool and np.shape(values) == (candidate_count,):
        values = np.flatnonzero(values)
    indices = finite_array(values, "excluded")
    if not np.isin(indices, np.arange(candidate_count)).all():
        raise ValueError(
            f"excluded must hold indices of candidate positions, from 0 to {candidate_count - 1}."
        )
    return tuple(np.unique(indices).astype(int).tolist())


def _generate_candidates(
    land: Land, spec: FarmSpec, largest_rotor: float, rules: RuleSet
) -> Floats:
    """Generate candidate positions on the usable land, clear of the existing turbines."""
    offered = spec.offered
    resolution = None
    if spec.resolution is not None:
        resolution = length_in_metres(spec.resolution, largest_rotor, "resolution")
    candidates = candidates_within(
        land.usable(), count=rules.counts[1], resolution=resolution, types=len(offered)
    )
    smallest_kind = np.full(len(candidates), np.argmin([turbine.diameter for turbine in offered]))
    too_close = rules.working_spacing().crowded(
        Turbines(candidates, smallest_kind, rules.existing.types), rules.existing
    )
    if len(too_close) == len(candidates):
        raise ValueError("The spacing to the existing turbines leaves no ground.")
    return points_array(np.delete(candidates, list(too_close), axis=0), "sites")


def _avoidance(values: ArrayLike | None, land: Land | None, candidates: Floats) -> Floats:
    """Return each candidate's avoidance: the user's values, or else 1 on avoided ground."""
    if values is None:
        values = np.zeros(len(candidates)) if land is None else land.is_avoided(candidates)
    avoidance = non_negative_array(values, "avoidance")
    if len(avoidance) != len(candidates) or (avoidance > 1).any():
        raise ValueError(
            f"avoidance needs a value from 0 to 1 for each of the {len(candidates)} candidate "
            "positions."
        )
    return avoidance


def _adapt_to_hub_or_pywake_shear(
    rose: WindRose, turbine: Turbine, shear: float | None, wake: WakeModel
) -> tuple[WindRose, Turbine]:
    """Scale the wind to hub height, or to the reference height of a PyWake site's own shear.

    A PyWake site that has a shear scales the wind from its reference height to the hub itself.
    """
    site_shear = getattr(wake.model.site, "shear", None) if isinstance(wake, PyWakeModel) else None
    if site_shear is None or rose.height is None:
        return adapt_to_hub(rose, turbine, shear)
    height = getattr(site_shear, "h_ref", None)
    if height is None:
        raise ValueError(
            "The PyWake site's shear has no reference height. Give a rose that has no height."
        )
    exponent = rose.shear if shear is None else shear
    site_exponent = getattr(site_shear, "alpha", ())
    if exponent is None and np.size(site_exponent) == 1:
        exponent = float(np.ravel(site_exponent)[0])
    rose, adapted = adapt_to_hub(
        rose.replaced(shear=exponent), replace(turbine, hub_height=float(height)), None
    )
    message = f"the PyWake site's own shear raises the wind from {height:g} m to the hub."
    rose = rose.replaced(height=None, source=rose.source.with_warning("pywake-shear", message))
    return rose, replace(adapted, hub_height=turbine.hub_height)


def _with_turbulence(
    wake: WakeModel, turbulence: Any, turbine: Turbine, *, is_given: bool
) -> tuple[WakeModel, Turbine]:
    """Give the wake model its turbulence intensity. Any warnings go to the turbine's source."""
    if isinstance(wake, PyWakeModel) and is_given:
        message = "turbulence= changes nothing for a PyWake model, whose site has its own."
        return wake, replace(turbine, source=turbine.source.with_warning("unused-option", message))
    if not isinstance(wake, EngineeringWake):
        return wake, turbine
    if is_given or wake.turbulence is None:
        wake = replace(wake, turbulence=turbulence)
    wake.intensity(np.zeros(1))  # This raises an error if the model lacks the turbulence.
    if turbine.hub_height is None and wake.name == "turbopark":
        message = (
            f"for the ground's effect on TurbOPark's wakes, the hub is taken to be at "
            f"{DEFAULT_HUB_HEIGHT_RATIO * turbine.diameter:g} m. Give hub_height=."
        )
        turbine = replace(turbine, source=turbine.source.with_warning("assumed-hub", message))
    return wake, turbine


def _wind_on_map(rose: WindRose, projection: Projection | None) -> WindRose:
    """Return a rose whose wind field, if it has one, takes positions on the farm's map."""
    if rose.field is None or rose.field.surface is None or isinstance(rose.field, PyWakeSiteField):
        return rose
    surface, source = surface_on_map(rose.field.surface, rose.source, projection)
    return rose.replaced(field=replace(rose.field, surface=surface), source=source)


def _subdivided_rose(
    rose: WindRose, projection: Projection | None, step: float | None, candidates: Floats
) -> WindRose:
    """Average the wind over the candidates, subdivide it to ``step``, and rotate it to the map."""
    if isinstance(rose.field, PyWakeSiteField):
        return rose
    if rose.field is not None:
        covered = rose.field.covers(candidates)
        if covered.any():
            rose = rose.with_conditions(mean_rose(rose.field, candidates[covered]))
            rose = rose.replaced(source=rose.source.with_facts(main_direction=rose.main_direction))
    rose = compact_rose(rose)
    if step is not None:
        rose = rose.subdivide(step)
    if projection and projection.true_north:
        rose = turned_rose(rose, projection.true_north)
    return rose


def _with_pywake_site(
    rose: WindRose | None,
    turbine: Turbine,
    shear: float | None,
    wake: WakeModel,
    candidates: Floats,
) -> tuple[WindRose, Turbine]:
    """Return the final wind and turbine, taking a PyWake model's own site into account."""
    if not isinstance(wake, PyWakeModel) or has_wind_per_turbine(wake.model.site):
        if rose is None:
            raise ValueError(
                "A farm needs a rose, unless wake= is a PyWake model whose site has a wind "
                "for any position."
            )
        return compact_rose(rose), turbine
    if rose is None and shear is not None:
        raise ValueError("shear= needs a rose. A PyWake model's site has its own shear.")
    field = pywake_site_field(wake.model)
    covered = field.covers(candidates)
    if not covered.any():
        raise ValueError("The PyWake model's site has no wind at any of the farm's positions.")
    rose = rose_for_pywake_site(field, rose and compact_rose(rose), candidates[covered])
    return adapt_to_hub(rose, turbine, None)


def _without_wind_gaps(land: Land, rose: WindRose | None, wake: WakeModel) -> Land:
    """Exclude the ground that has no wind data."""
    if isinstance(wake, PyWakeModel):
        extent = pywake_site_field(wake.model).surface
        if extent:
            source = Source("The PyWake site")
            return land.without_gaps(extent.coverage(land.boundary), "wind", source)
    if rose and rose.field and rose.field.surface:
        return land.without_gaps(rose.field.surface.coverage(land.boundary), "wind", rose.source)
    return land


def _depth_on_map(
    depth: Depth, projection: Projection | None, land: Land | None, candidates: Any
) -> Depth:
    """Convert the depth to the farm's map, with positive values under water."""
    sample = candidates
    if sample is None and land is not None:
        sample = candidates_within(land.usable(), count=1, resolution=None)
    surface, source = surface_on_map(depth.surface, depth.source, projection)
    return with_positive_depths(Depth(surface, source), sample)


def _files_on_map(
    given: Points | None, projection: Projection | None, name: str
) -> list[LayoutFile]:
    """Convert files of points, or one array of x and y, to files in metres on the farm's map."""
    if given is None:
        return []
    files: Any = [given] if isinstance(given, LayoutFile) else given
    if not all(isinstance(file, LayoutFile) for file in files):
        return [LayoutFile(array_on_map(files, projection, name), None)]
    converted = []
    for file in files:
        points, source = points_on_map(file, projection)
        positions = points_array(points, name)
        converted.append(
            replace(file, positions=positions, coordinates=None, crs=None, source=source)
        )
    return converted


def _substations(files: list[LayoutFile], candidates: Floats) -> Floats:
    """Return the positions of all the substations, and refuse one that is far from the farm."""
    points = np.vstack([np.zeros((0, 2)), *(np.asarray(file.positions) for file in files)])
    for point, distance in zip(points, KDTree(candidates).query(points)[0], strict=True):
        if distance > _MAX_SUBSTATION_DISTANCE:
            raise ValueError(
                f"The substation at {point[0]:.0f}, {point[1]:.0f} is {distance / 1000:,.0f} km "
                "from the farm. Give x and then y, in the boundary's coordinate system."
            )
    return points
