"""Beside TopFarm, with one wake model and equal time.

TopFarm gets a smart start and SLSQP with PyWake's automatic gradients, again and again until our
time is up, on each of two cores. Its last run is allowed to finish, and its best is kept.
"""

import contextlib
import io
import tempfile
import time
from pathlib import Path

import loky
import numpy as np
import shapely
from py_wake.site import UniformWeibullSite
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular
from scipy.spatial.distance import pdist
from threadpoolctl import threadpool_limits

from qiskit_wflo import WindFarmLayout, solve_farm
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.io import Project
from qiskit_wflo.land import Area
from qiskit_wflo.rules import NoiseLimit
from qiskit_wflo.wind import JensenWake, WindRose
from qiskit_wflo.wind.fleet import Turbines
from tests.sites import OUR_V80, katic_jensen

from .measuring import FEW_SEEDS, SEEDS, timed
from .permits import polish_project
from .scale import LEASE, SCALES, SECTORS, SHAPE, SHARES, lease
from .sites import CLIMATE, PARQUE, parque_site

# Coarser directions make its steps faster, and its answers worse. It gets whichever is better.
DIRECTION_STEPS = (3, 10)
ITERATIONS = 40
TOLERANCE = 0.01  # Metres by which SLSQP may miss a constraint.


def side_by_side():
    return compared({"Parque": _parque, "Lease": _lease}, SEEDS)


def under_noise():
    return compared({"Poland": _poland} if polish_project(38) else {}, FEW_SEEDS)


def compared(farms, seeds):
    yield "Farm", "Solver", "Median MWh", "Worst", "Wake loss", "Seconds", "Seeds won"
    for name, make in farms.items():
        build, model, _ = make()
        # Compiling is not counted, nor are TopFarm's imports.
        solve_farm(build(), seed=len(SEEDS))
        ours, theirs = [], []
        for seed in seeds:
            solution, seconds = timed(lambda s=seed, b=build: solve_farm(b(), seed=s))
            ours.append((*_scored(model, solution.layout.positions), seconds))
            jobs = [(make, step, seconds, seed) for step in DIRECTION_STEPS]
            found = list(loky.get_reusable_executor(2, timeout=600).map(_topfarm, jobs))
            scores = (_scored(model, each) for layouts, _ in found for each in layouts)
            best = max(scores, default=(0, np.nan))  # It may find no legal layout.
            theirs.append((*best, max(taken for _, taken in found)))
        ours, theirs = np.array(ours), np.array(theirs)
        for solver, own, other in (("qiskit-wflo", ours, theirs), ("TopFarm", theirs, ours)):
            mwh, loss, seconds = np.median(own, axis=0)
            figures = f"{mwh:,.0f}", f"{own[:, 0].min():,.0f}", f"{loss:.2%}", f"{seconds:.0f}"
            yield name, solver, *figures, f"{(own[:, 0] > other[:, 0]).sum()} of {len(seeds)}"


def _parque():
    site = parque_site()
    x, y = np.meshgrid(site.ds.x, site.ds.y, indexing="ij")
    frequency, scale, shape = (site.ds[name].values[..., :12].reshape(-1, 12) for name in CLIMATE)
    nodes = np.column_stack([x.ravel(), y.ravel()])
    rose = WindRose.from_weibull_map(nodes, SECTORS, frequency, scale=scale, shape=shape)
    rules = {"count": 8, "spacing": 240, "wake": JensenWake(expansion=0.075)}
    site.bounds = "limit"  # SLSQP steps outside.
    return (
        lambda: WindFarmLayout.from_boundary(Area(PARQUE), rose, OUR_V80, **rules),
        katic_jensen(site, k=0.075),
        (PARQUE, 8, 240),
    )


def _lease():
    ours, speeds = lease().turbine, np.arange(3, 25.5)
    curves = PowerCtTabular(speeds, ours.power(speeds), "W", ours.thrust_coefficient(speeds))
    site = UniformWeibullSite(SHARES, SCALES, [SHAPE] * 12, ti=0.1)
    return lease, katic_jensen(site, WindTurbine("", ours.diameter, 100, curves)), (LEASE, 24, 480)


def _poland():
    project = Project(polish_project(38))
    farm = project.to_farm()
    ours, (rule,) = farm.turbine, model_of(farm).rules.of_shape(NoiseLimit)
    speeds = np.arange(3, 24.25, 0.5)
    curves = PowerCtTabular(speeds, ours.power(speeds), "W", ours.thrust_coefficient(speeds))
    sectors = Path(project.keys["wind"]["file"]).read_text().splitlines()[1].split()[-36:]
    frequency, scale, shape = np.array(sectors, float).reshape(12, 3).T
    site = UniformWeibullSite(frequency / frequency.sum(), scale / 10, shape / 100, ti=0.1)
    model = katic_jensen(site, WindTurbine("", ours.diameter, ours.hub_height, curves), k=0.075)
    return project.to_farm, model, (farm.land.boundary, 8, 3 * ours.diameter, rule)


def _cost(model, count, directions):
    from py_wake.utils.gradients import autograd
    from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent

    cost = PyWakeAEPCostModelComponent(model, count, wd=directions, grad_method=autograd)
    start = cost.get_aep4smart_start(ws=np.arange(4, 25, 2), wd=np.arange(0, 360, 10))
    return cost, start


def _levels(rule, positions):
    return rule.levels_at(
        rule.receptors.points, Turbines(positions, np.zeros(len(positions), int), ())
    )


def _noise_constraint(rule, count):
    """Decibels to spare at each house, from our own table of PyWake's levels."""
    from topfarm.cost_models.cost_model_wrappers import CostModelComponent

    def spare(x, y, **_):
        return rule.limit - _levels(rule, np.column_stack([x, y]))

    return CostModelComponent(
        ["x", "y"],
        count,
        spare,
        output_keys=[("spare", np.zeros(len(rule.receptors.points)))],
        objective=False,
        step={"x": 0.01, "y": 0.01},
    )


def _scored(model, positions):
    run = model(*positions.T)
    net, gross = (float(run.aep(with_wake_loss=each).sum()) for each in (True, False))
    return 1000 * net, 1 - net / gross


def _topfarm(job):
    from topfarm import TopFarmGroup, TopFarmProblem
    from topfarm.constraint_components.boundary import InclusionZone, XYBoundaryConstraint
    from topfarm.constraint_components.spacing import SpacingConstraint
    from topfarm.easy_drivers import EasyScipyOptimizeDriver

    make, step, seconds, seed = job
    _, model, (land, count, spacing, *noise) = make()
    land, directions, layouts = (
        shapely.Polygon(land) if isinstance(land, list) else land,
        np.arange(0, 360, step),
        [],
    )
    corners = shapely.get_coordinates(land)
    parcels = [shapely.get_coordinates(each.exterior)[:-1] for each in shapely.get_parts(land)]
    boundary = (
        (parcels[0], "polygon")
        if len(parcels) == 1
        else ([*map(InclusionZone, parcels)], "multi_polygon")
    )
    grid = np.meshgrid(*np.linspace(corners.min(axis=0) + 0.01, corners.max(axis=0) - 0.01, 30).T)
    started = time.perf_counter()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
        threadpool_limits(1),
    ):
        for attempt in range(1000):
            if attempt and time.perf_counter() - started > seconds:
                break
            cost, aep = _cost(model, count, directions)
            problem = TopFarmProblem(
                dict(zip("xy", np.tile(corners.mean(axis=0), (count, 1)).T, strict=True)),
                TopFarmGroup([cost, _noise_constraint(*noise, count)]) if noise else cost,
                EasyScipyOptimizeDriver(
                    maxiter=ITERATIONS,
                    tol=1e-7,
                    disp=False,
                ),
                [XYBoundaryConstraint(*boundary), SpacingConstraint(spacing)]
                + [("spare", {"lower": 0.0})] * len(noise),
                expected_cost=1e-4,
                reports=False,
            )
            start = problem.smart_start(
                *grid,
                aep,
                random_pct=attempt > 0,
                seed=1000 * seed + attempt + 1,
                show_progress=False,
            )
            _, state, _ = problem.optimize({"x": start[0], "y": start[1]})
            for at in (np.column_stack(start[:2]), np.column_stack([state["x"], state["y"]])):
                is_inside = shapely.dwithin(land, shapely.points(at), TOLERANCE)
                is_quiet = all((_levels(each, at) < each.limit + 1e-3).all() for each in noise)
                if is_quiet and is_inside.all() and pdist(at).min() > spacing - TOLERANCE:
                    layouts.append(at)
    return layouts, time.perf_counter() - started
