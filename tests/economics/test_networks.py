"""Which networks are tried, and where they may lie."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from qiskit_wflo import WindFarmLayout, score_layout, solve_farm
from qiskit_wflo.economics.routing import RoutingError, check_network
from qiskit_wflo.land import Area
from tests.sites import COSTS, OUR_V80, SQUARE


def network(positions, substations, cables, rose, **options):
    costs = replace(COSTS, foundation=0, cables=cables)
    return score_layout(
        positions,
        rose,
        OUR_V80,
        costs=costs,
        substation=substations,
        direction_step=None,
        **options,
    ).cables


def grid(columns, rows, west=0):
    return np.array([(west + 800.0 * i, 800.0 * j) for i in range(columns) for j in range(rows)])


def lines_of(cables):
    return shapely.MultiLineString([link.path for link in cables.links])


def test_one_more_cable_on_offer_is_never_dearer(rose):
    positions = grid(5, 4) + np.random.default_rng(3).uniform(-250, 250, (20, 2))
    offered = [[3, 450], [6, 700], [10, 1100]]
    costs = [network(positions, [[1600, 1250]], offered[:kinds], rose).cost for kinds in (1, 2, 3)]
    assert np.diff(costs).max() <= 1e-3 * costs[0]


def test_two_parcels_keep_to_their_own_substations(rose):
    alone = network(grid(3, 3), [[400, 400]], [[6, 700]], rose)
    both = network(
        np.vstack([grid(3, 3), grid(3, 3, 15_000)]), [[400, 400], [15_400, 400]], [[6, 700]], rose
    )
    assert both.length == pytest.approx(2 * alone.length, rel=1e-3)


def test_a_substation_for_one_turbine(rose):
    found = network([*grid(3, 3), (6000, 0)], [[400, 400], [6300, 50]], [[3, 450]], rose)
    assert not found.is_lower_bound and max(link.load for link in found.links) == 3
    assert found.links[-1].end == -1


def test_cables_keep_clear_of_existing_turbines(rose):
    found = network(grid(3, 1), [[-800, 0]], [[6, 700]], rose, existing=[(400, 5), (-400, -10)])
    assert lines_of(found).distance(shapely.MultiPoint([(400, 5), (-400, -10)])) > 39


@pytest.mark.parametrize("substation", [(200, 1800), (-300, 1800)])
def test_cables_go_round_a_bay(substation, rose):
    lease = shapely.box(0, 0, 2000, 2000) - shapely.box(600, 500, 1400, 2000)
    costs = replace(COSTS, foundation=0)
    farm = WindFarmLayout.from_boundary(
        Area(lease), rose, OUR_V80, count=3, costs=costs, substation=substation, resolution=400
    )
    cables = farm.score([(1400, 1900), (1900, 1500), (300, 900)]).cables
    assert (
        not cables.is_lower_bound
        and lines_of(cables).intersection(shapely.box(601, 501, 1399, 9000)).is_empty
    )


def test_a_faulty_network_is_caught():
    crossed = [
        (-1, np.array([(100.0, 100), (0, 0)])),
        (2, np.array([(0.0, 100), (100, 0)])),
        (-1, np.array([(100.0, 0), (0, 0)])),
    ]
    with pytest.raises(RoutingError, match="cross"):
        check_network(crossed, 2)
    with pytest.raises(RoutingError, match="too many"):
        check_network(crossed, 1)


def test_a_sweep_that_stops_short_says_where(rose, caplog):
    options = {"count": (3, 12), "spacing": 700, "resolution": 300, "direction_step": 15}
    solution = solve_farm(WindFarmLayout.from_boundary(SQUARE, rose, OUR_V80, **options), seed=0)
    assert f"stops at {len(solution.layout.positions)}: no legal layout" in caplog.text
