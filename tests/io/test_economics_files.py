"""Costs, and the depth in each of its formats."""

import json

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from qiskit_wflo import score_layout
from qiskit_wflo.economics.depth import depths_at
from qiskit_wflo.io import read_costs, read_depth, read_layout
from qiskit_wflo.land.crs import transform_points
from tests.sites import COSTS, COSTS_FILE, OUR_V80

UTM = "EPSG:25832"
X, Y = 500_050 + 100.0 * np.arange(8), 6_000_550 - 100.0 * np.arange(6)
DEPTHS = 15 + (X - 500_000) / 50 + (Y[:, None] - 6e6) / 200
DEPTHS[0, 0] = np.nan
TURBINES, GAP = np.array([(500_200, 6_000_100), (500_650, 6_000_430)]), (500_060, 6_000_540)


def ascii_grid(folder, *, fill=-9, sign=1, corner="corner", mark=".", declares=True):
    shift = 50 * (corner == "center")
    header = "NCOLS 8\nnrows  6\n"
    header += f"xll{corner} {500_000 + shift}\nyll{corner} {6_000_000 + shift}\ncellsize 100\n"
    rows = "\n".join(" ".join(map(str, row)) for row in np.nan_to_num(sign * DEPTHS, nan=fill))
    (folder / "d.prj").write_text(pyproj.CRS(UTM).to_wkt("WKT1_ESRI"))
    (folder / "d.asc").write_text(
        (header + f"NODATA_value {fill}\n" * declares + rows).replace(".", mark)
    )
    return folder / "d.asc"


def geotiff(folder):
    place = rasterio.Affine(100, 0, 500_000, 0, -100, 6_000_600)
    options = {"crs": UTM, "transform": place, "nodata": 0, "compress": "lzw", "dtype": "int16"}
    with rasterio.open(folder / "d.tif", "w", "GTiff", 8, 6, 1, **options) as image:
        image.write(np.nan_to_num(-100 * DEPTHS).round(), 1)
        image.scales = [0.01]
    return folder / "d.tif"


def netcdf(folder):
    depth = xr.DataArray(DEPTHS.T / 0.3048, {"x": X, "y": Y}, attrs={"units": "ft"})
    xr.Dataset({"depth": depth, "depth_std": 0 * depth}).to_netcdf(folder / "d.nc")
    return folder / "d.nc"


def rows_of(folder, header, *, gap="", in_degrees=False, delimiter=","):
    points = np.stack(np.meshgrid(X, Y), axis=-1).reshape(-1, 2)
    points = transform_points(points, UTM, "EPSG:4326") if in_degrees else points
    rows = [
        delimiter.join([str(x), str(y), gap if np.isnan(depth) else str(depth)])
        for (x, y), depth in zip(points, DEPTHS.ravel(), strict=True)
    ]
    (folder / "d.csv").write_text("\n".join([header, *rows]))
    return folder / "d.csv"


def windio(folder):
    x, y = (each.ravel().tolist() for each in np.meshgrid(X, Y))
    bathymetry = {"coordinates": {"x": x, "y": y, "crs": UTM}, "depth": DEPTHS.ravel().tolist()}
    (folder / "d.yaml").write_text(json.dumps({"bathymetry": bathymetry}).replace("NaN", ".nan"))
    return folder / "d.yaml"


FORMS = {
    "ESRI": ascii_grid,
    "ESRI elevations": lambda folder: ascii_grid(folder, sign=-1, fill=-25.125, corner="center"),
    "ESRI with decimal commas": lambda folder: ascii_grid(folder, mark=","),
    "an undeclared code": lambda folder: ascii_grid(folder, fill=999, declares=False),
    "GeoTIFF": geotiff,
    "NetCDF in feet": netcdf,
    "CSV": lambda folder: rows_of(folder, "Easting,Northing,Depth (m below LAT)"),
    "CSV in degrees": lambda folder: rows_of(folder, "lon,lat,z", gap="-9999", in_degrees=True),
    "XYZ": lambda folder: rows_of(folder, "", gap="-32768", delimiter=" "),
    "windIO": windio,
}


@pytest.mark.parametrize("form", FORMS)
def test_depths_and_gaps(form, tmp_path, rose):
    options = {"costs": COSTS, "depth": read_depth(FORMS[form](tmp_path)), "crs": UTM}
    assert score_layout(TURBINES, rose, OUR_V80, **options).depths == pytest.approx(
        [19.5, 30.15], abs=0.01
    )
    with pytest.raises(ValueError, match=r"Turbine 3, .* has no depth"):
        score_layout([*TURBINES, GAP], rose, OUR_V80, **options)


def test_a_grid_of_elevations_in_degrees_that_is_mostly_land(tmp_path, rose):
    lon, lat = np.linspace(8.9, 9.5, 61), np.linspace(54, 54.3, 31)
    elevation = xr.DataArray(np.tile(200 * (lon - 9.1), (31, 1)), {"lat": lat, "lon": lon})
    elevation.to_dataset(name="elevation").to_netcdf(tmp_path / "d.nc")
    options = {"costs": COSTS, "depth": read_depth(tmp_path / "d.nc"), "geographic": True}
    assert score_layout([(9, 54.1)], rose, OUR_V80, **options).depths == pytest.approx([20])


def test_a_filler_that_the_file_does_not_declare(tmp_path, caplog):
    filled = np.where(X < 500_200, 70, DEPTHS + np.random.default_rng(0).random((6, 8)))
    xr.DataArray(filled, {"y": Y, "x": X}).to_dataset(name="depth").to_netcdf(tmp_path / "d.nc")
    depths = depths_at(read_depth(tmp_path / "d.nc"), np.array([GAP, TURBINES[1]]))
    assert np.isnan(depths).tolist() == [True, False]
    assert "exactly 70" in caplog.text


def test_files_that_hold_no_depths(tmp_path, saved):
    grid = ascii_grid(tmp_path).read_text()
    link = '<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand/></VRTDataset>'
    for name, text, message in (
        ("d.asc", grid[:-20], "announces 48 cells"),
        ("d.asc", grid.replace("cellsize", "size"), "no cellsize"),
        ("d.tif", link, "not a GeoTIFF"),
        ("d.csv", "x,y\n1,2\n", "x, y and depth"),
    ):
        with pytest.raises(ValueError, match=message):
            read_depth(saved(name, text))


def test_costs(saved):
    assert read_costs(saved("costs.toml", "\ufeff" + COSTS_FILE.replace("price", "Price"))) == COSTS
    for old, new, message in (
        ("turbine =", "turbines =", "'turbines' is unknown. Did you mean 'turbine'"),
        ("price = 80", "", "it has no price"),
        ("2e6", "2,000,000", r"not TOML.*line 4.*'turbine = 2,000,000'"),
    ):
        with pytest.raises(ValueError, match=rf"costs.toml: .*{message}"):
            read_costs(saved("costs.toml", COSTS_FILE.replace(old, new)))


def test_a_layout_keeps_its_substations(saved):
    place = {"coordinates": {"x": [500], "y": [900]}}
    farm = {"layouts": [{"coordinates": {"x": [0, 800], "y": [0, 0]}}]}
    for name, text in (
        ("l.csv", "name,x,y\nT1,0,0\nOSS,500,900\nT2,800,0\nMet mast,9,9\n"),
        ("old.yaml", json.dumps(farm | {"electrical_substations": place})),
        (
            "new.yaml",
            json.dumps(farm | {"electrical_substations": [{"electrical_substation": place}]}),
        ),
    ):
        found = read_layout(saved(name, text))
        assert found.positions.tolist() == [[0, 0], [800, 0]]
        assert found.substations.positions.tolist() == [[500, 900]]
