import json

import pyproj
import pytest
import shapely

from qiskit_wflo.io import read_area, read_layout

OUTER = [[0, 0], [1000, 0], [1000, 1000], [0, 1000]]
HOLE = [[400, 400], [600, 400], [600, 600], [400, 600]]
ISLAND = [[2000, 0], [2500, 0], [2500, 500]]
LAND = shapely.MultiPolygon([shapely.Polygon(OUTER, [HOLE]), shapely.Polygon(ISLAND)])
DEGREES = [[7.0, 55.0], [7.02, 55.0], [7.02, 55.01]]


def rows(points, prefix="", suffix=""):
    return "".join(f"{prefix}{x},{y}{suffix}\n" for x, y in points)


@pytest.fixture
def saved(tmp_path):
    def write(content):
        path = tmp_path / ("area.csv" if isinstance(content, str) else "area.geojson")
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return path

    return write


@pytest.mark.parametrize(
    "content",
    [
        "polygon,x,y\n"
        + rows(OUTER, "a,")
        + rows(HOLE, "b,")
        + "\n"
        + rows(ISLAND, "Mean high water,"),
        "id,Easting (m),Northing (m),hole\n"
        + rows(OUTER, "1,", ",0")
        + rows(HOLE, "1,", ",1")
        + rows(ISLAND, "2,", ",0"),
        "X,Y\n" + "".join(rows([*ring, ring[0]]) for ring in (HOLE, OUTER, ISLAND)),
        "".join(rows([*ring, ring[0]]) for ring in (OUTER, HOLE, ISLAND)),
        LAND.__geo_interface__,
        {
            "type": "FeatureCollection",
            "features": [
                {"type": "Feature", "geometry": shape}
                for shape in (
                    {"type": "Polygon", "coordinates": [OUTER, HOLE]},
                    {"type": "LineString", "coordinates": [[*corner, 5] for corner in ISLAND]},
                    None,
                )
            ],
        },
    ],
    ids=lambda content: "",
)
def test_several_polygons_with_holes(content, saved):
    area = read_area(saved(content))
    assert area.geometry.equals(LAND)
    assert not area.geographic


def test_labels_say_what_is_a_hole(saved):
    nested = "name,x,y,hole\n" + rows(OUTER, "wood,", ",0") + rows(HOLE, "house,", ",0")
    assert read_area(saved(nested)).geometry.area == 1e6
    over_the_edge = [[900, 0], [1200, 0], [1200, 1000], [900, 1000]]
    lease = "type,x,y\n" + rows(OUTER, "boundary,") + rows(over_the_edge, "exclusion,")
    assert read_area(saved(lease)).geometry.area == 9e5
    assert read_area(saved("type,x,y\n" + rows(HOLE, "exclusion,"))).geometry.area == 4e4


def test_west_is_negative(saved):
    text = "Longitude (W),Latitude (N)\n" + rows(DEGREES)
    assert read_area(saved(text)).geometry.bounds == (-7.02, 55, -7, 55.01)


def test_corners_that_have_their_own_ids(saved):
    text = "id,x,y\n" + "".join(f"P{n},{x},{y}\n" for n, (x, y) in enumerate(OUTER))
    assert read_area(saved(text)).geometry.area == 1e6


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Latitude,Longitude\n" + rows(point[::-1] for point in DEGREES), {}),
        ("x,y\n" + rows(DEGREES), {"geographic": True}),
        ({"type": "LineString", "coordinates": DEGREES}, {}),
        (
            {
                "type": "LineString",
                "crs": {"type": "name", "properties": {"name": "EPSG:3857"}},
                "coordinates": [pyproj.Proj("EPSG:3857")(*point) for point in DEGREES],
            },
            {},
        ),
    ],
    ids=lambda value: "",
)
def test_longitude_and_latitude(content, options, saved):
    area = read_area(saved(content), **options)
    assert area.geographic
    assert area.geometry.bounds == pytest.approx((7, 55, 7.02, 55.01))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x,y\n" + rows(DEGREES), "look like longitude and latitude.*geographic="),
        ("x,y\n0,0\n900,900\n900,0\n0,900\n", "line 2.*Self-intersection"),
        ("x,y\n0,0\n900,900\n", "at least 3 corners"),
        ("x,y\n0,0\n900,\n0,900\n", "line 3, column 'y'.*missing"),
        ("lon,lat\n55,120\n56,120\n56,121\n", "not a longitude and latitude"),
        ({"type": "Point", "coordinates": [1, 2]}, "no Polygon"),
        ({"type": "Polygon", "coordinates": [1, 2]}, "lists of two or three numbers"),
    ],
    ids=lambda value: "",
)
def test_errors(content, cause, saved):
    with pytest.raises(ValueError, match=f"area.*{cause}"):
        read_area(saved(content))


def test_a_layout_in_kilometres(saved):
    assert read_layout(saved("name;x [km];y [km]\nT1;0,5;1\n")).positions.tolist() == [[500, 1000]]
