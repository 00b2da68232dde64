"""No guess makes a layout legal."""

import numpy as np
import pytest
import shapely

from qiskit_wflo import WindFarmLayout
from qiskit_wflo.io import read_area, read_layout, read_setback
from tests.cli.files import (
    FAR,
    LEASE,
    MIDDLE,
    ON_LEASE,
    ORIGIN,
    SCORE,
    TURBINES,
    advice,
    at_fault,
    geojson,
    rows,
    write,
)

RING = list(MIDDLE.exterior.coords)
NAMES = ["Restricted area", "Exclusion", "Lease", "hole", "no-go", "Danger", "Site boundary", ""]


def test_an_exclusion_of_the_whole_lease_holds(lease):
    geojson("air.geojson", (LEASE.buffer(900), {"type": "Danger"}), (FAR, {"type": "Restricted"}))
    assert at_fault(lease(f"{ON_LEASE} --exclude air.geojson")) == [1, 2, 3]
    solve = ON_LEASE.replace("score layout.csv", "solve")
    assert "cover everything" in lease(f"{solve} --count 3 --exclude air.geojson", status=1)


def test_one_file_serves_as_the_boundary_and_its_exclusions(lease):
    peat = shapely.box(100, 2000, 300, 2200), {"name": "Exclusion"}
    geojson("site.geojson", (LEASE, {"name": "Red line"}), peat, (MIDDLE, {"name": "Bog"}))
    assert at_fault(lease(f"{ON_LEASE} --exclude site.geojson")) == [2]
    output = lease(f"{SCORE} --boundary site.geojson --exclude site.geojson")
    assert at_fault(output) == [2]
    assert 'where = { name = "Red line" }' in output


def test_an_exclusion_that_is_one_of_two_parcels_counts(lease):
    west, east = shapely.box(0, 0, 1000, 3000), shapely.box(1100, 0, 3000, 3000)
    geojson("two.geojson", (west, {"lease": "A"}), (east, {"lease": "B"}))
    output = lease(f"{SCORE} --boundary two.geojson --exclude {geojson('x.geojson', west, MIDDLE)}")
    assert at_fault(output) == [1, 2]
    assert "2 parcels" in output
    assert 'where = { lease = "B" }' in advice(lease(f"{SCORE} --boundary two.geojson:B", status=1))


def test_a_word_that_only_begins_like_exclusion_marks_nothing(lease):
    halves = shapely.box(0, 0, 2000, 3000), shapely.box(2000, 0, 3000, 3000)
    geojson("b.geojson", (halves[0], {"name": "Exclusivity area"}), halves[1])
    assert "9.00 km²" in lease(f"{SCORE} --boundary b.geojson")


PINCHED = shapely.Polygon(
    [
        (1200, 1200),
        (1800, 1200),
        (1800, 1800),
        (1300, 1800),
        (1350, 1700),
        (1250, 1700),
        (1300, 1800),
        (1200, 1800),
    ]
)
SAME_GROUND = {
    "a closed line": lambda: geojson("a.geojson", shapely.LineString(RING)),
    "a ring that touches itself": lambda: geojson("a.geojson", PINCHED),
    "two closed rings": lambda: write("a.csv", "x,y", *rows(RING), *rows(FAR.exterior.coords)),
    "a named ring": lambda: write("a.csv", "zone,x,y", *rows(RING[:-1], "Reef")),
    "one zone in another": lambda: write(
        "a.csv",
        "name,x,y",
        *rows(RING, "Birds"),
        *rows(MIDDLE.buffer(-200).exterior.coords, "Wreck"),
    ),
}


@pytest.mark.parametrize("name", SAME_GROUND)
def test_the_same_shapes_mean_the_same_as_an_exclusion_and_a_setback(lease, name):
    file = SAME_GROUND[name]()
    assert at_fault(lease(f"{ON_LEASE} --exclude {file}")) == [2]
    assert "turbine 2 is 0 m from" in lease(f"{ON_LEASE} --keep-away {file}=50")


def test_houses_on_one_road_are_no_line(lease):
    houses = *rows([(700, 1500)], "Mill", "A1"), *rows([(2300, 1500)], "Barn", "A1")
    write("houses.csv", "name,road,x,y", *houses)
    output = lease(f"{ON_LEASE} --keep-away houses.csv=500")
    assert at_fault(output) == []
    assert 'columns = { line = "road" }' in output
    assert read_setback("houses.csv", 1, columns={"line": "road"}).geometry.length == 1600


def test_whatever_is_given_as_existing_is_kept_away_from(lease):
    standing = [
        ("Built", "Wind energy converter", (500, 700)),
        ("Refused", "WTG", (1500, 1700)),
        ("Built", "Substation", (2500, 2700)),
    ]
    write("old.csv", "status,type,x,y", *(rows([at], *about)[0] for *about, at in standing))
    output = lease(f"{ON_LEASE} --existing old.csv --spacing 4D")
    assert at_fault(output) == [1, 2, 3]
    assert "2 standing" in output
    assert 'where = { status = ["Built"] }' in output


@pytest.mark.parametrize(
    "make",
    [
        lambda: write(
            "a.csv",
            "id,substation_id,x,y",
            *rows([(9, 9)], "N_OSS", "N_OSS"),
            *rows(TURBINES, "N_A", "N_OSS"),
        ),
        lambda: geojson(
            "a.geojson",
            (shapely.Point(9, 9), {"power": "substation"}),
            *map(shapely.Point, TURBINES),
        ),
    ],
)
def test_a_substation_is_no_turbine(lease, make):
    found = read_layout(make())
    assert (len(found.positions), len(found.substations.positions)) == (3, 1)


@pytest.mark.parametrize("seed", range(8))
def test_no_name_order_or_far_feature_makes_a_layout_legal(lease, seed, rose, turbine):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(100, 2000, (2, 2))
    zones = [shapely.box(*at, *(at + rng.uniform(300, 900, 2))) for at in corners]
    zones += [zones[0].buffer(-80), *[LEASE.buffer(seed % 4 * 50)] * (seed % 2)]
    points = rng.uniform(0, 3000, (60, 2))

    def faults(role, shapes, names):
        file = geojson(
            "z.geojson",
            *(
                (each, {"name": name, "type": name})
                for each, name in zip(shapes, names, strict=False)
            ),
        )
        options = {"excluded": read_area(file)} if role == "excluded" else {}
        options |= {"keep_away": read_setback(file, 10)} if role == "setback" else {}
        boundary = read_area(file if role == "boundary" else "lease.geojson")
        try:
            farm = WindFarmLayout.from_boundary(
                boundary, rose, turbine, count=1, spacing=0, resolution=900, **options
            )
        except ValueError as error:
            assert "cover everything" in str(error)
            return set(range(60))
        return {at for each in farm.score(points + ORIGIN).violations for at in each.turbines}

    inside = set(np.flatnonzero(shapely.contains_xy(shapely.union_all(zones[:3]), *points.T)))
    for role, shapes in (
        ("excluded", zones),
        ("setback", zones),
        ("boundary", [LEASE, *zones[:3]]),
    ):
        plain = faults(role, shapes, [""] * 9)
        assert inside <= plain
        for far in ([], [FAR]):
            shuffled = rng.permutation(np.array(shapes + far))
            assert plain <= faults(role, shuffled, rng.choice(NAMES, 9).tolist())
