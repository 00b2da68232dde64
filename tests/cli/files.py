"""Small files around one made-up lease, for the tests of what files mean."""

import json
import re
from pathlib import Path

import shapely

CRS, ORIGIN = "EPSG:32631", (400_000, 6_100_000)
LEASE, MIDDLE = shapely.box(0, 0, 3000, 3000), shapely.box(1200, 1200, 1800, 1800)
FAR = shapely.box(20_000, 0, 21_000, 1000)
TURBINES = [(500, 500), (1500, 1500), (2500, 2500)]
SCORE = f"score layout.csv --wind wind.csv --turbine turbine.csv --crs {CRS}"
ON_LEASE = f"{SCORE} --boundary lease.geojson"


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return name


def rows(points, *before):
    return [",".join(map(str, [*before, x + ORIGIN[0], y + ORIGIN[1]])) for x, y in points]


def geojson(name, *features):
    """Each feature is a shape, or a shape and its properties."""
    pairs = [each if isinstance(each, tuple) else (each, {}) for each in features]
    listed = [
        {
            "type": "Feature",
            "properties": about,
            "geometry": shapely.transform(shape, lambda at: at + ORIGIN).__geo_interface__,
        }
        for shape, about in pairs
    ]
    return write(name, json.dumps({"type": "FeatureCollection", "crs": CRS, "features": listed}))


def clean_files():
    write("layout.csv", "x,y", *rows(TURBINES))
    write("wind.csv", "direction,speed,frequency", "0,7,20", "90,7,20", "180,7,20", "270,7,40")
    curve = "3,0,0.8", "8,1500,0.8", "12,3000,0.5", "25,3000,0.1"
    write("turbine.csv", "Diameter: 120", "Hub height: 100", "speed,power [kW],ct", *curve)
    geojson("lease.geojson", LEASE)


def at_fault(output):
    """The turbines that break a rule."""
    return sorted({int(each) for each in re.findall(r"NOT LEGAL, \w+: turbine (\d+)", output)})


def advice(output):
    """The lines of TOML under a refusal."""
    return output.partition("settle it:\n")[2]
