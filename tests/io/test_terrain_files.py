"""One plane that slopes at 8° and is 300 m high in the middle, in each format and unit."""

import numpy as np
import pytest
import rasterio
from pyproj import CRS

from qiskit_wflo.io import read_depth, read_max_slope, read_turbine

SIZE, PITCH, MIDDLE = 20, 30.0, np.array([[500_000.0, 6_100_000.0]])
HEIGHTS = 300 + np.tan(np.radians(8)) * np.tile((np.arange(SIZE) - 9.5) * PITCH, (SIZE, 1))
WEST, NORTH = MIDDLE[0] + (-300, 300)
PLACE = rasterio.Affine(PITCH, 0, WEST, 0, -PITCH, NORTH)


def raster(path, values, *, unit=None, place=PLACE, mask=None, driver="GTiff", nodata=None):
    shape = {"width": SIZE, "height": SIZE, "count": 1, "dtype": "float32"}
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False),
        rasterio.open(
            path, "w", crs="EPSG:25832", transform=place, nodata=nodata, **shape
        ) as image,
    ):
        image.write(values.astype("float32"), 1)
        if unit:
            image.units = [unit]
        if mask is not None:
            image.write_mask(mask)
    if driver != "GTiff":
        import rasterio.shutil as raster_files

        raster_files.copy(path, path := path.with_suffix(".grd"), driver=driver)
    return path


def slope_and_height(path, **meaning):
    rule = read_max_slope(path, 10, **meaning)
    return rule.values(MIDDLE)[0], rule.surface.at(MIDDLE)[0, 0]


PLANE = pytest.approx((8, 300), abs=1e-3)


@pytest.mark.parametrize(
    ("unit", "factor"), [("m", 1), ("km", 0.001), ("dm", 10), ("centimetre", 100), ("mm", 1000)]
)
def test_a_stated_or_declared_unit_of_height(unit, factor, tmp_path):
    assert slope_and_height(raster(tmp_path / "a.tif", HEIGHTS * factor, unit=unit)) == PLANE
    bare = raster(tmp_path / "b.tif", HEIGHTS * factor)
    assert slope_and_height(bare, units={"elevation": unit}) == PLANE


def test_an_unknown_unit_is_refused(tmp_path):
    with pytest.raises(ValueError, match="unit 'ells' is unknown"):
        read_max_slope(raster(tmp_path / "a.tif", HEIGHTS, unit="ells"), 10)


@pytest.mark.parametrize(
    "prj",
    [
        CRS("EPSG:26915+6360").to_wkt("WKT1_ESRI"),
        "Projection UTM\nZone 32\nDatum WGS84\nUnits METERS\nZunits FEET\nParameters\n",
    ],
    ids=["vertical system", "keyword"],
)
def test_feet_in_a_prj_file(prj, tmp_path):
    header = f"ncols 20\nnrows 20\nxllcorner {WEST}\nyllcorner {NORTH - 600}\ncellsize 30"
    np.savetxt(tmp_path / "a.asc", HEIGHTS / 0.3048, header=header, comments="")
    (tmp_path / "a.prj").write_text(prj)
    assert slope_and_height(tmp_path / "a.asc") == PLANE


def test_gdals_own_files_beside_a_geotiff(tmp_path):
    path = raster(tmp_path / "a.tif", HEIGHTS, place=PLACE * rasterio.Affine.translation(3, 0))
    place = ", ".join(map(str, PLACE.to_gdal()))
    aux = f"<PAMDataset><GeoTransform>{place}</GeoTransform></PAMDataset>"
    (tmp_path / "a.tif.aux.xml").write_text(aux)
    assert slope_and_height(path) == PLANE
    is_known = np.ones((SIZE, SIZE), bool)
    is_known[5:15, 5:15] = False
    masked = raster(tmp_path / "b.tif", HEIGHTS * is_known, mask=is_known)
    assert np.isnan(slope_and_height(masked)).all()


@pytest.mark.parametrize("driver", ["GSAG", "GSBG", "GS7BG"])
def test_a_surfer_grid(driver, tmp_path):
    assert slope_and_height(raster(tmp_path / "a.tif", HEIGHTS, driver=driver)) == PLANE


def test_an_srtm_tile(tmp_path):
    # It rises by a metre for each of its 1200 steps to the east, and its north-west is a void.
    heights = np.tile(np.arange(1201), (1201, 1))
    heights[:100, :100] = -32768
    heights.astype(">i2").tofile(tmp_path / "N54E009.hgt")
    surface = read_max_slope(tmp_path / "N54E009.hgt", 10).surface.for_map("EPSG:4326")
    middle, void = surface.at(np.array([[9.5, 54.5], [9.02, 54.98]]))[:, 0]
    assert middle == pytest.approx(600) and np.isnan(void)


def test_other_known_formats_are_named_with_what_to_export(saved):
    with pytest.raises(ValueError, match=r"WAsP contour map.*GeoTIFF"):
        read_max_slope(saved("a.map", "Contours\n0 0 0 0\n1 0 1 0\n1 0\n"), 10)
    with pytest.raises(ValueError, match=r"IEC 61400-16.*\.wtg"):
        read_turbine(saved("a.json", '{"power_curves": {}}'))


@pytest.mark.parametrize(
    ("unit", "crs", "side"),
    [
        ("ft", None, 304.8),
        ("km", None, 1e6),
        ("ft", "EPSG:2263", 1000),
        ("m", "EPSG:2263", 3280.83),
    ],
)
def test_a_depth_tables_coordinates_are_in_the_unit_of_their_header(unit, crs, side, tmp_path):
    lines = [f"x ({unit}),y ({unit}),depth", "0,0,9", "1000,0,9", "0,1000,9", "1000,1000,9"]
    (tmp_path / "depth.csv").write_text("\n".join(lines))
    surface = read_depth(tmp_path / "depth.csv", crs=crs).surface
    assert np.ptp(surface.nodes.x) == pytest.approx(side, rel=1e-5)
