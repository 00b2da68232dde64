import sys
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import shapely

from qiskit_wflo import WindFarmLayout, score_layout
from qiskit_wflo.farm.packing import random_layout
from qiskit_wflo.farm.refinement.refiner import Refiner
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.land import Area
from tests.sites import COSTS, OUR_V80, SQUARE

FLAT = replace(COSTS, foundation=5e5)
REEF = Area.circle(230, center=(500, 600))


def check_network(layout, barred=None):
    cables, count = layout.cables, len(layout.positions)
    nodes = np.vstack([layout.positions, cables.substations])
    graph = nx.DiGraph((link.start, link.end) for link in cables.links)
    assert not cables.is_lower_bound
    assert [link.start for link in cables.links] == list(range(count))
    assert nx.is_directed_acyclic_graph(graph)
    lines = [shapely.LineString(link.path) for link in cables.links]
    for link, line in zip(cables.links, lines, strict=True):
        assert (link.path[[0, -1]] == nodes[[link.start, link.end]]).all()
        assert 1 + len(nx.ancestors(graph, link.start)) == link.load <= COSTS.cables[link.kind][0]
        assert barred is None or not line.intersects(barred.buffer(-0.5))
    # Cables may run side by side, and bend round one turbine or corner.
    bends = shapely.MultiPoint(np.vstack([link.path for link in cables.links])).buffer(1)
    assert not any(
        a.difference(bends).crosses(b.difference(bends)) for a, b in combinations(lines, 2)
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_within_capacity_uncrossed_and_around_exclusions(seed, rose):
    wall = Area([(850, -200), (900, -200), (900, 700), (850, 700)])
    farm = WindFarmLayout.from_boundary(
        SQUARE,
        rose,
        OUR_V80,
        count=[1, 2, 3, 5, 9, 12, 14, 16][seed],
        excluded=[REEF, wall],
        resolution=100,
        costs=FLAT,
        substation=[None, (0, 600), [(0, 0), (1200, 1200)]][seed % 3],
    )
    check_network(
        random_layout(model_of(farm), np.random.default_rng(seed)), REEF.geometry | wall.geometry
    )


def test_a_lone_turbine_behind_an_obstacle(rose):
    box = Area([(400, 300), (800, 300), (800, 900), (400, 900)])
    options = {"count": 1, "excluded": box, "costs": FLAT, "substation": (0, 600)}
    layout = WindFarmLayout.from_boundary(SQUARE, rose, OUR_V80, **options).score([(1100, 600)])
    assert layout.cables.length == pytest.approx(500 + 400 + 300 * 2**0.5, abs=0.5)


@pytest.mark.parametrize("shape", [(1, 7), (3, 3), (4, 5)])
def test_turbines_in_exact_rows(shape, rose):
    grid = 400.0 * np.argwhere(np.ones(shape)) + (5e5, 6e6)
    layout = score_layout(grid, rose, OUR_V80, costs=FLAT)
    check_network(layout)
    assert layout.cables.is_placed_by_us
    assert np.linalg.norm(grid - layout.cables.substations, axis=1).min() > 78


def test_without_the_extra_it_is_a_spanning_tree(rose, monkeypatch):
    points = np.random.default_rng(0).uniform(0, 3000, (13, 2))
    options = {"costs": FLAT, "substation": points[0]}
    routed = score_layout(points[1:], rose, OUR_V80, **options)
    monkeypatch.setitem(sys.modules, "optiwindnet", None)
    bound = score_layout(points[1:], rose, OUR_V80, **options)
    graph = nx.from_numpy_array(np.linalg.norm(points[:, None] - points, axis=2))
    assert bound.cables.length == pytest.approx(nx.minimum_spanning_tree(graph).size("weight"))
    assert bound.cables.cost == pytest.approx(150 * bound.cables.length)
    assert bound.cables.length < routed.cables.length
    assert "a lower bound" in str(bound)
    assert "qiskit-wflo[cables]" in bound.inputs["warnings"][0]


@pytest.mark.slow
def test_refinements_strings_stay_near_the_routed_cables(rose):
    costs = replace(FLAT, cables=[[4, 200]])
    farm = WindFarmLayout.from_boundary(
        Area.circle(2000), rose, OUR_V80, count=18, costs=costs, substation=(0, 0), resolution=300
    )
    rng = np.random.default_rng(0)
    start = random_layout(model_of(farm), rng)
    refiner = Refiner(model_of(farm), start, rng)
    chain = refiner._new_chain(model_of(farm).site.turbines_at(start.positions), rng)
    assert chain.cables.costs[:18].sum() == pytest.approx(start.cables.cost, rel=0.03)
    refiner._cool([chain], refiner._temperature, refiner._temperature / 100, 60_000)
    moved = farm.score(chain.turbines.positions)
    assert chain.cables.costs[:18].sum() == pytest.approx(moved.cables.cost, rel=0.05)
    assert chain.value == pytest.approx(moved.value.npv, rel=0.005)
