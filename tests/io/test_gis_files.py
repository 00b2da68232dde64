"""Land as a GIS saves it."""

import zipfile

import numpy as np
import openpyxl
import pyproj
import pytest
import shapely
from pyogrio import raw

from qiskit_wflo import WindFarmLayout
from qiskit_wflo.io import read_area, read_layout, read_setback

LEASE = shapely.box(8.5, 56.0, 8.55, 56.025)
SQUARE_KM = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(LEASE)[0]) / 1e6
RING = " ".join(f"{x},{y},0" for x, y in LEASE.exterior.coords)
PLACEMARK = (
    f"<Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>{RING}</coordinates>"
    "</LinearRing></outerBoundaryIs></Polygon></Placemark>"
)
KML = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>'


def write_layer(path, shape, crs="EPSG:4326", **options):
    move = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    shape = shapely.transform(shape, lambda points: np.column_stack(move(*points.T)))
    geometry = np.array([shape.wkb], dtype=object)
    raw.write(path, geometry, [], [], crs=crs, geometry_type=shape.geom_type, **options)
    return path


def zipped(path, *files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"export/{file.name}")
    return path


@pytest.fixture
def square_km(rose, turbine):
    def measure(path, **options):
        area = read_area(path, **options)
        farm = WindFarmLayout.from_boundary(area, rose, turbine, count=2, resolution=900)
        return farm.inputs["land"]["area_km2"]

    return measure


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:25832", "EPSG:3857", "EPSG:3035"])
@pytest.mark.parametrize("name", ["a.shp", "a.zip", "a.gpkg", "a.geojson"])
def test_every_format_and_system_gives_the_true_area(tmp_path, square_km, name, crs):
    path = write_layer(tmp_path / name.replace(".zip", ".shp"), LEASE, crs)
    if name.endswith(".zip"):
        path = zipped(tmp_path / name, *tmp_path.glob("a.*"))
    assert square_km(path) == pytest.approx(SQUARE_KM, rel=2e-3)


def test_kml_and_kmz(saved, tmp_path, square_km):
    kml = saved("a.kml", KML.format(PLACEMARK))
    for path in (kml, zipped(tmp_path / "a.kmz", kml)):
        assert square_km(path) == pytest.approx(SQUARE_KM, rel=1e-4)


def test_a_link_in_a_kml_is_not_followed(saved):
    other = saved("other.kml", KML.format(PLACEMARK.replace("56.0", "57.0")))
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    area = read_area(saved("a.kml", KML.format(link + PLACEMARK)))
    assert area.geometry.equals(LEASE)
    assert "not followed" in area.source.warnings[0]


def test_a_file_that_only_points_to_another_is_refused(saved):
    pointer = "<OGRVRTDataSource><OGRVRTLayer name='a'/></OGRVRTDataSource>"
    for name in ("a.shp", "a.gpkg", "a.kml"):
        with pytest.raises(ValueError, match=r"not in the format|not a KML"):
            read_area(saved(name, pointer))


def test_several_layers_ask_which(tmp_path):
    path = write_layer(tmp_path / "site.gpkg", LEASE, layer="lease")
    write_layer(path, shapely.Point(8.52, 56.01), layer="houses")
    with pytest.raises(ValueError, match=r"lease.*houses|houses.*lease"):
        read_area(path)
    assert read_area(f"{path}:lease").geometry.equals(LEASE)
    assert read_setback(f"{path}:houses", 500).geometry.equals(shapely.Point(8.52, 56.01))


def test_the_limit_on_size_counts_what_is_unzipped(tmp_path, saved, monkeypatch):
    monkeypatch.setattr("qiskit_wflo.io.text.archives.MAX_BYTES", 10**6)
    path = zipped(tmp_path / "a.kmz", saved("a.kml", KML.format(PLACEMARK) + " " * 10**6))
    with pytest.raises(ValueError, match=r"unzipped.*limit"):
        read_area(path)


def test_wkt_and_degrees_with_minutes(saved, square_km):
    minutes = (
        "Latitude,Longitude\n56° 00.0' N,8° 30.0' E\n56° 00.0' N,8° 33.0' E\n"
        "56° 01.5' N,8° 33.0' E\n56° 01.5' N,8° 30.0' E\n"
    )
    assert square_km(saved("a.csv", minutes)) == pytest.approx(SQUARE_KM, rel=1e-4)
    wkt = saved("b.csv", f'name,WKT\nLease,"{shapely.box(0, 0, 3000, 1500)}"\n')
    assert square_km(wkt) == pytest.approx(4.5)


def test_a_workbook_holds_an_area(tmp_path, square_km):
    book = openpyxl.Workbook()
    for row in [("Lease",), (), ("Longitude", "Latitude"), *LEASE.exterior.coords]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert square_km(tmp_path / "a.xlsx") == pytest.approx(SQUARE_KM, rel=1e-4)


def test_a_mistyped_name_does_not_merge_two_parcels(saved):
    rows = ["Nroth,500,0", "North,0,0", "North,0,500", "North,500,500"]
    rows += ["South,2000,500", "South,2500,500", "South,2500,0", "South,2000,0"]
    with pytest.raises(ValueError, match="line 2"):
        read_area(saved("a.csv", "\n".join(["name,x,y", *rows])))


def test_substations_and_masts_are_not_turbines(saved):
    rows = "Name,Type,x,y\nT1,WTG,0,0\nS,Substation,400,0\nT2,WTG,800,0\nM,Met mast,0,300\n"
    layout = read_layout(saved("a.csv", rows))
    assert layout.positions.tolist() == [[0, 0], [800, 0]]
    assert layout.source.warnings


def test_a_layout_of_two_rotors_without_types_is_warned_of(saved):
    rows = "x,y,label,rotor_diameter\n0,0,Big,150\n800,0,Big,150\n0,800,Small,90\n"
    assert "1 of 3 turbines are of another type" in " ".join(
        read_layout(saved("a.csv", rows)).source.warnings
    )


def test_a_layout_may_be_the_corners_of_a_line(tmp_path):
    points = [(8.5, 56.0), (8.51, 56.0), (8.52, 56.01)]
    layout = read_layout(write_layer(tmp_path / "a.geojson", shapely.LineString(points)))
    assert layout.coordinates == pytest.approx(np.array(points))
