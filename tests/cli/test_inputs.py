"""What a file says is used, or the user is told."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
import yaml

SPEEDS, POWERS = [4, 6, 9, 11, 13, 24], [0, 500, 1900, 2800, 3000, 3000]
THRUSTS = [0.85, 0.8, 0.78, 0.6, 0.4, 0.06]
SHARES, SCALES = [0.1, 0.2, 0.3, 0.4], np.array([7, 8, 9, 10.5])
POSITIONS = np.array([(0, 0), (600, 0), (0, 600), (600, 600)])
FILES = "--wind wind.csv --turbine turbine.yaml"
GEOD = pyproj.Geod(ellps="WGS84")


def turbine(speeds=SPEEDS, powers=POWERS, **performance):
    curves = {
        "power_curve": {"power_wind_speeds": speeds, "power_values": [1e3 * p for p in powers]},
        "Ct_curve": {"Ct_wind_speeds": SPEEDS, "Ct_values": THRUSTS},
    }
    return {
        "name": "T3",
        "hub_height": 120,
        "rotor_diameter": 110,
        "performance": curves | performance,
    }


def plant(positions=POSITIONS, crs=None, **wind):
    def by_direction(values):
        return {"data": [*map(float, values)], "dims": ["wind_direction"]}

    def points(rows):
        return dict(zip("xy", rows.T.tolist(), strict=True)) | ({"crs": crs} if crs else {})

    resource = {
        "wind_direction": [0, 90, 180, 270],
        "sector_probability": by_direction(SHARES),
        "weibull_a": by_direction(SCALES),
        "weibull_k": by_direction([2] * 4),
    }
    return {
        "name": "Plant",
        "site": {
            "name": "Site",
            "boundaries": {"polygons": [points(positions[[0, 1, 3, 2]])]},
            "energy_resource": {"name": "Wind", "wind_resource": resource | wind},
        },
        "wind_farm": {
            "name": "Farm",
            "layouts": [{"coordinates": points(positions)}],
            "turbines": turbine(),
        },
    }


def write_yaml(name, document):
    Path(name).write_text(yaml.safe_dump(document))
    return name


def write_table(name, head, rows):
    Path(name).write_text("\n".join([head, *(",".join(map(str, row)) for row in rows)]))
    return name


def write_wind(name, factor=1.0):
    rows = zip((0, 90, 180, 270), SHARES, factor * SCALES, [2] * 4, strict=True)
    return write_table(name, "direction,frequency,A,k", rows)


def on_earth(metres, crs="EPSG:4326"):
    """Metres east and north of a point in the North Sea, by geodesics."""
    east, north = np.asarray(metres, dtype=float).T
    start = np.full(len(east), 5.9), np.full(len(east), 55.0)
    *degrees, _ = GEOD.fwd(*start, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
    return np.column_stack(
        pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*degrees)
    )


def write_shapes(name, *shapes, crs="EPSG:4326", kinds=()):
    features = [
        {
            "type": "Feature",
            "properties": {"type": kinds[index]} if kinds else {},
            "geometry": shapely.transform(shape, lambda at: on_earth(at, crs)).__geo_interface__,
        }
        for index, shape in enumerate(shapes)
    ]
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs != "EPSG:4326" else {}
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features} | named))
    return name


def energies(output):
    """Gross and net."""
    found = (re.search(rf"(?i){word} energy ([\d,.]+) MWh", output) for word in ("gross", "net"))
    return np.array([float(each[1].replace(",", "")) for each in found])


def close(expected, rel=1e-4):
    return pytest.approx(expected, rel=rel)


@pytest.fixture
def clean(run):
    """The energies from clean files, which are left in the folder."""
    write_wind("wind.csv")
    write_yaml("turbine.yaml", turbine())
    write_table("layout.csv", "x,y", POSITIONS)
    write_table("degrees.csv", "longitude,latitude", on_earth(POSITIONS))
    write_shapes("lease.geojson", LEASE)
    output = run(f"score layout.csv {FILES}")
    assert "Note" not in output
    return energies(output)


LEASE, REEF = shapely.box(-300, -300, 1700, 1200), shapely.box(-100, -100, 800, 200)
ON_LEASE = f"score degrees.csv {FILES} --boundary lease.geojson"


@pytest.mark.parametrize("lease", ["EPSG:4326", "EPSG:25831", "EPSG:3857"])
@pytest.mark.parametrize("reef", ["EPSG:4326", "EPSG:25832"])
def test_an_exclusion_in_another_system_holds(run, clean, lease, reef):
    write_shapes("lease.geojson", LEASE, crs=lease)
    output = run(f"{ON_LEASE} --exclude {write_shapes('reef.geojson', REEF, crs=reef)}")
    assert re.findall(r"turbine (.) stands on excluded ground", output) == ["1", "2"]
    assert "0.27 km² (9.0%)" in output
    assert energies(output) == close(clean, 2e-4)


def test_an_exclusion_that_misses_the_boundary_is_warned_of(run, clean):
    far = write_shapes("reef.geojson", shapely.box(9000, 0, 9500, 500))
    assert re.search(r"Note: reef.geojson.*boundary", run(f"{ON_LEASE} --exclude {far}"))


def test_a_feature_that_is_marked_as_an_exclusion_is_a_hole(run, clean):
    write_shapes("lease.geojson", LEASE, REEF, kinds=["lease", "exclusion"])
    output = run(ON_LEASE)
    assert "2.73 km²" in output and "NOT LEGAL" in output


@pytest.mark.parametrize(
    ("shape", "legal", "illegal"),
    [
        (shapely.Point(0, 150), 140, 160),
        (shapely.LineString([(300, -300), (300, 0), (320, 1200)]), 280, 310),
    ],
)
def test_points_and_lines_need_a_distance(run, clean, shape, legal, illegal):
    name = write_shapes("thing.geojson", shape)
    assert "--keep-away" in run(f"{ON_LEASE} --exclude {name}", status=1)
    assert "NOT LEGAL" not in run(f"{ON_LEASE} --keep-away {name}={legal}")
    assert "NOT LEGAL" in run(f"{ON_LEASE} --keep-away {name}={illegal}")


@pytest.mark.parametrize("crs", ["EPSG:25834", "EPSG:3857"])
def test_north_is_true_and_metres_are_real_in_any_system(run, clean, crs):
    write_table("grid.csv", "x,y", on_earth(POSITIONS, crs))
    assert energies(run(f"score grid.csv {FILES} --crs {crs}")) == close(clean, 2e-4)


@pytest.mark.parametrize("crs", ["EPSG:25831", "EPSG:3857"])
@pytest.mark.slow
def test_a_solve_keeps_away_and_answers_in_the_users_system(run, clean, crs):
    write_shapes("lease.geojson", LEASE, crs=crs)
    write_shapes("house.geojson", shapely.Point(1700, 1200))
    write_shapes("reef.geojson", REEF, crs="EPSG:25832")
    run(
        f"solve {FILES} --boundary lease.geojson --exclude reef.geojson --count 5 --seed 1 "
        "--keep-away house.geojson=700 --resolution 300 --no-refine --out plan"
    )
    rows = list(csv.DictReader(Path("plan/layout.csv").read_text().splitlines()))
    own = np.array([(float(row["x"]), float(row["y"])) for row in rows])
    lease, reef = (shapely.transform(each, lambda at: on_earth(at, crs)) for each in (LEASE, REEF))
    assert shapely.dwithin(lease, shapely.points(own), 0.5).all()
    assert not shapely.contains_xy(reef.buffer(-0.5), own).any()
    degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*own.T)
    house = np.repeat(on_earth([(1700, 1200)]), 5, axis=0).T
    assert GEOD.inv(*degrees, *house)[2].min() > 699.5

    inputs = json.loads(Path("plan/result.json").read_text())["inputs"]
    assert inputs["land"]["area_km2"] == close(3, 2e-3)
    takes = {zone["file"]: zone["takes_km2"] for zone in inputs["land"]["zones"]}
    assert takes == close({"reef.geojson": 0.27, "house.geojson": np.pi * 0.49 / 4}, 1e-2)
    assert [inputs["turbine"][key] for key in ("rated_power", "cut_out")] == [3e6, 24]
    assert inputs["wind"]["mean_speed"] == close(SHARES @ SCALES * np.pi**0.5 / 2, 3e-3)


def test_wind_below_the_hub_is_raised_or_warned_of(run, clean):
    rows = [(5, 200), (7, 220), (9, 250)]
    low = write_table("low.csv", "speed_10m,direction", rows)
    unnamed = write_table("unnamed.csv", "speed,direction", rows)
    high = write_table("high.csv", "speed,direction", [(s * 12**0.14, d) for s, d in rows])
    score = "score layout.csv --turbine turbine.yaml --wind"
    expected = energies(run(f"{score} {high}"))
    assert energies(run(f"{score} {low} --shear 0.14")) == close(expected)
    assert energies(run(f"{score} {unnamed} --height 10 --shear 0.14")) == close(expected)
    for output in (run(f"{score} {low}"), run(f"{score} {unnamed} --height 10")):
        assert "--shear" in output
        assert energies(output) == close(energies(run(f"{score} {unnamed}")))


def test_a_tab_files_height_counts(run, clean):
    score = "score layout.csv --turbine turbine.yaml --wind mast.tab"
    tab = "Mast\n55 6 {}\n2 {} 0\n30 70\n4 200 100\n8 500 500\n12 300 400\n"
    Path("mast.tab").write_text(tab.format(120, 3**0.2))
    expected = energies(run(score))
    Path("mast.tab").write_text(tab.format(40, 1))
    assert "--shear" in run(score)
    assert energies(run(f"{score} --shear 0.2")) == close(expected)


def test_a_plants_own_shear_is_applied(run, clean):
    document = plant(reference_height=40, shear={"alpha": 0.2, "h_ref": 40})
    write_wind("wind.csv", 3**0.2)
    assert energies(run(f"score {write_yaml('p.yaml', document)}")) == close(
        energies(run(f"score layout.csv {FILES}")), 2e-3
    )


def test_air_density_scales_the_speeds_as_iec_61400_12_does(run, clean):
    thin = run(f"score layout.csv {FILES} --air-density 1.05")
    in_plant = run(f"score {write_yaml('p.yaml', plant(density={'data': 1.05, 'dims': []}))}")
    write_wind("wind.csv", (1.05 / 1.225) ** (1 / 3))
    gross = energies(run(f"score layout.csv {FILES}"))[0]
    assert [energies(thin)[0], energies(in_plant)[0]] == close([gross, gross], 4e-3)


CURVES = list(zip(SPEEDS, POWERS, THRUSTS, strict=True))
HEAD = "speed,power [kW],ct"
WITH_TURBINE = "score layout.csv --wind wind.csv --diameter 110 --turbine"


@pytest.mark.parametrize(
    ("head", "rows", "option"),
    [
        (HEAD, [(2, 0, ""), (3, 0, ""), *CURVES], ""),
        (HEAD, [(3, -8, 0.1), *CURVES], ""),
        (HEAD, [*CURVES[:4], ("13-24", 3000, 0.4)], ""),
        (HEAD, CURVES[:5], "--cut-out 24"),
        (
            "speed,Power 1.225 [kW],Power 1.10 [kW],Ct",
            [(s, 1.1 * p, p, ct) for s, p, ct in CURVES],
            "--air-density 1.1",
        ),
        ("turbine_type," + ",".join(map(str, SPEEDS)), [["T3", *(1e3 * p for p in POWERS)]], ""),
    ],
    ids=["blank Ct", "negative power", "a range", "cut-out", "two densities", "one row"],
)
def test_a_data_sheets_curve_gives_the_same_gross_energy(run, clean, head, rows, option):
    output = run(f"{WITH_TURBINE} {write_table('t.csv', head, rows)} {option}")
    assert energies(output)[0] == close(clean[0])


def test_a_curve_that_stops_at_rated_speed(run, clean):
    output = run(f"{WITH_TURBINE} {write_table('t.csv', HEAD, CURVES[:5])}")
    assert re.search("Note.*13 m/s.*--cut-out", output, re.DOTALL)
    write_yaml("t.yaml", turbine(SPEEDS[:5], POWERS[:5], cutout_wind_speed=24))
    assert energies(run(f"{WITH_TURBINE} t.yaml")) == close(clean)


def test_a_curve_with_no_ct_gets_a_generic_one(run, clean):
    write_table("t.csv", "speed,power [kW]", [row[:2] for row in CURVES])
    output = run(f"{WITH_TURBINE} t.csv")
    gross, net = energies(output)
    assert "generic" in output and gross == close(clean[0])
    assert gross - net == close(clean[0] - clean[1], 0.25)


def test_rated_power_caps_a_cp_curve(run, clean):
    document = turbine(
        rated_power=3e6, Cp_curve={"Cp_wind_speeds": [4, 24], "Cp_values": [0.4] * 2}
    )
    del document["performance"]["power_curve"]
    speeds = np.linspace(4, 24, 801)
    powers = np.minimum(0.4 * 0.5 * 1.225 * np.pi * 55**2 * speeds**3, 3e6) / 1e3
    write_yaml("capped.yaml", turbine(speeds.tolist(), powers.tolist()))
    assert energies(run(f"{WITH_TURBINE} {write_yaml('t.yaml', document)}")) == close(
        energies(run(f"{WITH_TURBINE} capped.yaml")), 1e-3
    )


@pytest.mark.parametrize(
    ("name", "document", "cause"),
    [
        ("t.yaml", {"assembly": {"rotor_diameter": 110}, "components": {}}, "blade-level"),
        (
            "t.yaml",
            {"rotor_diameter": 110, "power_thrust_table": {"power_thrust_data_file": "c.csv"}},
            "power_thrust_data_file",
        ),
        ("t.yaml", {"colour": "white"}, "not in windIO's format"),
        ("t.trbx", {}, "WindFarmer"),
    ],
)
def test_a_turbine_file_that_is_not_read_is_named(run, clean, name, document, cause):
    assert cause in run(f"{WITH_TURBINE} {write_yaml(name, document)}", status=1)


def named_layout(farm):
    farm["layouts"] = {"initial_layout": farm["layouts"][0]}


def singular_turbine(farm):
    farm["turbine"] = farm.pop("turbines")


def the_layouts_own_type(farm):
    other = turbine(powers=[p / 2 for p in POWERS]) | {"name": "Half"}
    farm |= {"turbines": other, "turbine_types": {0: other, 1: turbine()}}
    farm["layouts"][0]["turbine_types"] = [1] * 4


@pytest.mark.parametrize("respell", [named_layout, singular_turbine, the_layouts_own_type])
def test_other_spellings_of_a_plant_score_the_same(run, clean, respell):
    document = plant()
    respell(document["wind_farm"])
    assert energies(run(f"score {write_yaml('p.yaml', document)}")) == close(clean)


@pytest.mark.parametrize("crs", ["EPSG:4326", "+proj=merc +datum=WGS84"])
def test_a_plants_own_system_is_applied(run, clean, crs):
    write_yaml("p.yaml", plant(on_earth(POSITIONS, crs), crs))
    assert energies(run("score p.yaml")) == close(clean, 2e-4)


def test_a_plants_wake_model_is_applied_or_warned_of(run, clean):
    def score(attributes, **wind):
        return run(f"score {write_yaml('p.yaml', plant(**wind) | {'attributes': attributes})}")

    model = {"name": "Jensen", "wake_expansion_coefficient": {"k_a": 0.03, "k_b": 0.5}}
    output = score(
        {"analysis": {"wind_deficit_model": model}}, turbulence_intensity={"data": 0.1, "dims": []}
    )
    assert energies(output) == close(
        energies(run(f"score layout.csv {FILES} --wake-expansion 0.08"))
    )
    output = score({"analyses": {"wake_model": {"name": "Bastankhah2014"}}})
    assert energies(output) == close(energies(run(f"score layout.csv {FILES} --wake bastankhah")))
