"""Gaps, units, systems and windows of depths."""

import gzip
import json

import numpy as np
import pyproj
import pytest
import rasterio
import xarray

from qiskit_wflo import score_layout
from qiskit_wflo.economics import Costs
from qiskit_wflo.economics.depth import depths_at
from qiskit_wflo.io import read_depth
from qiskit_wflo.land import Area

CRS, AT = "EPSG:32632", np.array([[300_015.0, 6_199_985.0]])
GRID = "ncols 3\nnrows 3\nxllcorner 300000\nyllcorner 6199970\ncellsize 10\n"
POINTS = AT + np.array([(x, y) for x in (-90, 0, 90) for y in (-90, 0, 90)])
DEGREES = np.column_stack(pyproj.Proj(CRS)(*POINTS.T, inverse=True))


def geotiff(path, values, size=3, **options):
    place = rasterio.Affine(10, 0, 300_000, 0, -10, 6_200_000)
    with rasterio.open(path, "w", "GTiff", size, size, 1, CRS, place, "int16", **options) as image:
        image.write(np.full((3, 3), values, "int16"), 1, window=((0, 3), (0, 3)))
    return path


def lines(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in np.column_stack(columns))])


def depth_of(path, rose, turbine, **options):
    depth = read_depth(path, **options)
    prices = dict.fromkeys(("price", "years", "turbine", "operation"), 1)
    costs = Costs(**prices, discount_rate=0, foundation=[[1, 1], [2000, 2]], cables=[])
    return score_layout(AT, rose, turbine, crs=CRS, depth=depth, costs=costs).depths[0]


def test_a_declared_gap_value_switches_off_the_guessed_ones(saved, tmp_path):
    cells = "-998 -999 -1000\n" * 3
    for path in (
        saved("a.asc", f"{GRID}nodata_value -32767\n{cells}"),
        geotiff(tmp_path / "a.tif", [-998, -999, -1000], nodata=-32767),
    ):
        assert depths_at(read_depth(path), AT) == [-999]
    assert np.isnan(depths_at(read_depth(saved("b.asc", GRID + cells)), AT))


def test_what_stands_beside_a_raster(saved, tmp_path):
    saved("a.prj", "Projection UTM\nZone 32\nDatum WGS84\nUnits METERS\nParameters\n")
    assert read_depth(saved("a.asc", GRID + "5 5 5\n" * 3)).surface.crs == CRS
    saved(
        "a.tif.aux.xml",
        "<PAMDataset><PAMRasterBand band='1'><Scale>0.5</Scale></PAMRasterBand></PAMDataset>",
    )
    assert depths_at(read_depth(geotiff(tmp_path / "a.tif", 50)), AT) == [25]


def test_a_grid_mapping_with_no_wkt_and_gzip(tmp_path):
    mapping = {key: value for key, value in pyproj.CRS(CRS).to_cf().items() if key != "crs_wkt"}
    variables = {
        "z": (("y", "x"), np.full((3, 3), 25.0), {"grid_mapping": "m"}),
        "m": ((), 0, mapping),
    }
    xarray.Dataset(variables, {"x": POINTS[::3, 0], "y": POINTS[:3, 1]}).to_netcdf(
        tmp_path / "a.nc"
    )
    for path in (tmp_path / "a.nc", geotiff(tmp_path / "a.tif", 25)):
        (zipped := path.with_name(f"{path.name}.gz")).write_bytes(gzip.compress(path.read_bytes()))
        depth = read_depth(zipped)
        assert pyproj.CRS(depth.surface.crs).utm_zone == "32N"
        assert depths_at(depth, AT) == [25]


def test_a_large_raster_is_read_by_the_farms_window(tmp_path):
    path = geotiff(tmp_path / "a.tif", 25, size=30_000, tiled=True, sparse_ok=True)
    with pytest.raises(ValueError, match="Crop it"):
        read_depth(path)
    depth = read_depth(path, around=Area(DEGREES[[0, 2, 8]], geographic=True))
    assert depths_at(depth, AT) == [25]
    assert depth.surface.values.size < 1000


def test_tables_and_points(saved, rose, turbine):
    flat, farm = np.full(9, 25.0), Area(DEGREES[[0, 2, 8]], geographic=True)
    feet = saved("a.csv", "Depths are in feet\n" + lines("lon,lat,depth", DEGREES, flat / 0.3048))
    both = saved("b.csv", lines("x,y,lon,lat,depth", POINTS - 5000, DEGREES, flat))
    swapped = saved("c.xyz", lines("", DEGREES[:, ::-1], -flat))
    features = [
        {"geometry": {"type": "Point", "coordinates": at}, "properties": {"d": 25}}
        for at in DEGREES.tolist()
    ]
    layer = saved("d.geojson", json.dumps({"features": features}))
    with pytest.raises(ValueError, match=r"misses the site.*swapped"):
        depth_of(swapped, rose, turbine)
    for path, options in (
        (feet, {}),
        (both, {"around": farm}),
        (swapped, {"columns": {"x": 2, "y": 1, "depth": 3}}),
        (layer, {"columns": {"depth": "d"}}),
    ):
        assert depth_of(path, rose, turbine, **options) == pytest.approx(25)
