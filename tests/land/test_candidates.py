import numpy as np
import pyproj
import pytest
import shapely

from qiskit_wflo import WindFarmLayout
from qiskit_wflo.land import Area, square_grid
from qiskit_wflo.land.edges import is_inside, nearest_edge_point, region_edges


def test_a_grid_runs_row_by_row_from_the_north_west():
    assert square_grid(200, size=2).tolist() == [[50, 150], [150, 150], [50, 50], [150, 50]]


def test_sites_keep_out_of_corners_holes_and_exclusions(cut_corner, rose, turbine):
    holed = Area(cut_corner.geometry.difference(shapely.box(200, 200, 500, 500)))
    lake = Area.circle(250, center=(1000, 700))
    farm = WindFarmLayout.from_boundary(holed, rose, turbine, count=5, excluded=lake)
    assert 1000 < len(farm.sites) < 2000
    assert shapely.contains_xy(holed.geometry, *farm.sites.T).all()
    assert not shapely.intersects_xy(lake.geometry, *farm.sites.T).any()
    for corner in cut_corner.geometry.exterior.coords:
        assert np.linalg.norm(farm.sites - corner, axis=1).min() < 0.1


@pytest.mark.parametrize("west", [7.0, 179.99])
def test_degrees_become_true_metres_with_north_kept(west, rose, turbine):
    east = (west + 0.03 + 180) % 360 - 180
    lease = Area([(west, 56), (east, 56), (east, 56.02), (west, 56.02)], geographic=True)
    farm = WindFarmLayout.from_boundary(lease, rose, turbine, count=2, resolution=400)
    layout = farm.score([[0, -500], [0, 500]])
    azimuth, _, distance = pyproj.Geod(ellps="WGS84").inv(*layout.coordinates.ravel())
    assert (azimuth, distance) == pytest.approx((0, 1000), abs=1e-3)
    assert layout.is_legal


def test_too_many_sites_are_refused(cut_corner, rose, turbine):
    with pytest.raises(ValueError, match=r"over the limit.*resolution"):
        WindFarmLayout.from_boundary(cut_corner, rose, turbine, count=5, resolution=0.01)


def test_an_outline_that_crosses_itself_is_refused():
    with pytest.raises(ValueError, match="Self-intersection"):
        Area([(0, 0), (1, 1), (1, 0), (0, 1)])


def test_the_compiled_geometry_agrees_with_shapely():
    rng = np.random.default_rng(0)
    region = shapely.box(0, 0, 900, 700) - shapely.MultiPoint(rng.uniform(0, 900, (9, 2))).buffer(
        120
    )
    edges = region_edges(region)
    for x, y in rng.uniform(-200, 1100, (300, 2)):
        assert is_inside(edges, x, y) == shapely.contains_xy(region, x, y)
        apart = np.linalg.norm(np.subtract(nearest_edge_point(edges, x, y), (x, y)))
        assert apart == pytest.approx(region.boundary.distance(shapely.Point(x, y)))
