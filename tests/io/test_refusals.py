"""Files that cannot be read are named for what they are, and small bombs are refused at once."""

import zipfile

import netCDF4
import numpy as np
import pytest

from qiskit_wflo.io import read_area, read_depth, read_layout, read_wind

MERGES = "\n".join(
    ["m0: &m0 {a: 1}"] + [f"m{n}: &m{n} {{<<: [{f'*m{n - 1}, ' * 10}]}}" for n in range(1, 10)]
)


@pytest.mark.parametrize(
    ("reader", "name", "text", "cause"),
    [
        (read_area, "a.json", '{"elements": [{"type": "node"}]}', "Overpass.*GeoJSON"),
        (read_wind, "a.gwc", "<Climate/>", r"XML.*\.lib"),
        (read_wind, "a.tif", "", r"no directions.*\.wrg"),
        (
            read_depth,
            "a.geojson",
            '{"type": "LineString", "coordinates": [[1, 1], [2, 2]]}',
            "contours.*grid",
        ),
        (read_wind, "a.yaml", MERGES, "aliases expand"),
    ],
    ids=lambda each: "",
)
def test_a_text(saved, reader, name, text, cause):
    with pytest.raises(ValueError, match=cause):
        reader(saved(name, text))


def test_a_far_cell_of_libreoffice(tmp_path):
    far = '<t:table-cell t:number-columns-repeated="900"/><t:table-cell o:value="1"/>'
    sheet = (
        f'<t:table><t:table-row t:number-rows-repeated="99000"/><t:table-row>{far}</t:table-row>'
    )
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as book:
        book.writestr("content.xml", sheet)
    with pytest.raises(ValueError, match="over the limit"):
        read_wind(tmp_path / "a.ods")


def test_netcdf_that_would_fill_the_memory(tmp_path, saved):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as data:
        data.createDimension("time", 10**9)
        data.createVariable("time", "f8", ("time",), zlib=True)
    with pytest.raises(ValueError, match="over the limit"):
        read_wind(tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "b.nc", "w") as data:
        for name, size in (("x", 90), ("y", 90), ("time", 2)):
            data.createDimension(name, size)
            data.createVariable(name, "f8", (name,))[:] = np.arange(size)
        for name in ("wind_speed", "wind_direction"):
            data.createVariable(name, "f4", ("x", "y", "time"))[:] = 8
    with pytest.raises(ValueError, match="Crop or thin"):
        read_wind(saved("b.yaml", "wind_resource: !include b.nc"))


@pytest.mark.parametrize(
    "text",
    ["WTG,E (m),N (m)\nA,7000,5000", "id,wgs84lon,wgs84lat\n1,7,50", "id,geolon,geolat\n1,7,50"],
)
def test_short_and_joined_names_of_coordinates(saved, text):
    found = read_layout(saved("a.csv", text))
    rows = found.coordinates if found.positions is None else found.positions / [1000, 100]
    assert rows.tolist() == [[7, 50]]
