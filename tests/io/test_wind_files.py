import gzip

import numpy as np
import pytest
from scipy.special import gamma

from qiskit_wflo.io import read_wind
from qiskit_wflo.io.text.decoding import MAX_BYTES

LONG = "wd,ws,freq\n0,4.5,0.1\n0,9,0.2\n90,4.5,0.05\n90,9,0.15\n270,4.5,0.5\n270,9,0\n"
EXPECTED = {(0, 4.5): 0.1, (0, 9): 0.2, (90, 4.5): 0.05, (90, 9): 0.15, (270, 4.5): 0.5}
TAB = "Mast 7\n55.0 7.0 80.0\n4 1.0 0.0\n10 20 30 40\n4 500 0 250 0\n8 500 1000 750 1000\n"
LIB = (
    "Atlas <coordinates>1,2,0</coordinates>\n2 2 2\n0.0 0.03\n\n50 100\n"
    + f"25 75\n{8} {8}\n2 2\n\n{9} {9}\n2 2\n"
    + "50 50\n6 6\n2 2\n7 7\n2 2\n"
)
MAST = (
    "Logger,CR1000\nSite,Hill\nTimestamp,Spd 40m,Spd 80m,Spd 80m Std,Dir 38m,Dir 78m\n"
    ",m/s,m/s,m/s,deg,deg\n2026-01-01 00:00,5,6,1,10,20\n2026-01-01 00:10,7,10,1,30,40\n"
    "2026-01-01 00:20,8,-999,1,30,40\n2026-01-01 00:30,8,,1,30,40\n"
)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="wind.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_wind(tmp_path / name, **options)

    return write_and_read


def conditions(rose):
    rows = zip(rose.directions, rose.speeds.round(9), rose.probabilities, strict=True)
    return {(direction, speed): share for direction, speed, share in rows if share}


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        LONG.encode("utf-8-sig"),
        LONG.encode("utf-16"),
        LONG.encode("utf-16-be"),
        gzip.compress(LONG.encode(), mtime=0),
        ("Rose für Høvsøre\n" + LONG.replace("wd", "wd [°]")).encode("cp1252"),
        LONG.replace("\n", "\r\n"),
        LONG.replace("\n", "\r"),
        LONG.replace(",", ";").replace(".", ","),
        "sep=;\n" + LONG.replace(",", ";"),
        LONG.replace(",", "\t").replace(".", ","),
        LONG.replace(",", "  "),
        LONG.replace(",", " , ").upper(),
        LONG.replace("\n", ",,\n\n,,,,\n"),
        "Wind speed, direction and frequency\nExported 2026\n\n" + LONG + "Total,,1\n",
        f"```csv\n{LONG}```\nSource: our own mast",
        "# " + LONG + "# the end\n",
        LONG.replace("\n90,4.5", "\nwd,ws,freq\n90,4.5"),
        "Frequency (%),Wind Speed [km/h],Direction\n"
        "10,16.2,N\n20,32.4,north\n5,16.2,E\n15,32.4,E\n50,16.2,W\n",
        "dir,speed,p\n270°,4-5,50%\n360,4-5,10%\n90,4-5,5%\n0,8-10,20%\n90,8-10,15%\n",
        LONG + "360,4.5,0.1\n360,9,0.2\n",
        LONG.replace("0,9,0.2", "0,9,0.1") + "360,9,0.1\n",
        "wd,ws,count\n0,4.5,39\n0,9,78\n90,4.5,19.5\n90,9,58.5\n270,4.5,195\n",
        "direction,4.5,9\nN,10,20\nE,5,15\nW,50,\n",
        "Sector;4-5 m/s;8-10 m/s;Total\n345-15;10;20;30\n75-105;5;15;20\n255-285;50;-;50\n",
        "speed,N,E,W\n4.5,0.1,0.05,0.5\n9,0.2,0.15,0\n",
        ",0,90,270\n4.5,0.1,0.05,0.5\n9,0.2,0.15,0\n",
        "time,ws,wd\n"
        + "".join(f"2026-01-01,{s},{d}\n" * round(20 * p) for (d, s), p in EXPECTED.items()),
    ],
    ids=lambda content: "",
)
def test_a_table_as_people_save_it(content, read):
    assert conditions(read(content)) == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("direction,speed,time (%)\n0,5,90\n180,15,10", {}, {(0, 5): 0.9, (180, 15): 0.1}),
        ("year,wd,ws,frequency\n2025,0,5,9\n2025,90,8,1", {}, {(0, 5): 0.9, (90, 8): 0.1}),
        ("time,height,ws,wd\n1,10,4,0\n1,100,9,20", {"height": 100}, {(20, 9): 1}),
        ("time,speed (km/hr),direction\n1,36,20", {}, {(20, 10): 1}),
        ("date,FF (0.1 m/s),DD\n1,85,20", {}, {(20, 8.5): 1}),
        ("time,ws,wd\n1,99.9,20\n2,8,20", {}, {(20, 8): 1}),
        ("time,ws,direction (blowing to)\n1,8,20", {}, {(200, 8): 1}),
        ("speed,1,2,3,4\n8,0,25,0,75", {}, {(90, 8): 0.25, (270, 8): 0.75}),
        ("wd,ws,f\n1,8,0\n2,8,1\n3,8,0\n4,8,0", {}, {(90, 8): 1}),
        ("dir,<4,<8,<12\nN,20,30,50", {}, {(0, 2): 0.2, (0, 6): 0.3, (0, 10): 0.5}),
        ("wd,ws,freq\nCalm,,10\nE,8,90", {}, {(90, 0): 0.1, (90, 8): 0.9}),
    ],
    ids=lambda value: "",
)
def test_headers_mean_what_they_say(content, options, expected, read):
    assert conditions(read(content, **options)) == pytest.approx(expected)


def test_what_was_assumed_is_told(read, caplog):
    assert read("wd,ws,freq\n0,8,0.5\n90,8,0.475\n").probabilities.sum() == pytest.approx(1)
    assert "sum to 0.975" in caplog.text


def test_a_weibull_for_each_sector(read):
    rose = read(
        "sector,wind_direction,sector_probability,weibull_a,weibull_k\n0,0,25,8,2\n1,180,75,10,2\n"
    )
    assert rose.mean_speed == pytest.approx(9.5 * gamma(1.5), abs=1e-4)


def test_a_logger_file(read, caplog):
    assert conditions(read(MAST, height=80)) == {(20, 6): 0.5, (40, 10): 0.5}
    assert "2 of 4 rows" in caplog.text
    assert read(MAST, speed_column="spd 40m", direction_column="Dir 78m").mean_speed == 7


@pytest.mark.parametrize(
    "content", [TAB, TAB.replace(".", ",").replace(" ", "\t"), "\n" + TAB + "\n\n"]
)
def test_tab_speeds_are_upper_edges_and_columns_are_per_mille(content, read):
    expected = {
        (0, 2): 0.05,
        (0, 6): 0.05,
        (90, 6): 0.2,
        (180, 2): 0.075,
        (180, 6): 0.225,
        (270, 6): 0.4,
    }
    assert conditions(read(content, "MAST.TAB")) == pytest.approx(expected)


def test_tab_factor_and_offset(read):
    assert (15, 4) in conditions(read(TAB.replace("4 1.0 0.0", "4 2.0 15.0"), "mast.tab"))


@pytest.mark.parametrize(
    ("height", "roughness", "scale"), [(100, 0, 9), (50, 0.03, 6), (50 * 2**0.5, 0, 8.5)]
)
def test_lib(height, roughness, scale, read):
    rose = read(LIB, "atlas.lib", height=height, roughness=roughness)
    assert rose.mean_speed == pytest.approx(scale * gamma(1.5), abs=1e-4)


def test_windio_probability_is_conditional_on_the_sector(read):
    text = """
wind_resource:
  wind_direction: [0, 180]
  wind_speed: [5, 10, 15]
  sector_probability: {data: [0.2, 0.8], dims: [wind_direction]}
  probability: {data: [[1, 0.5], [0, 0.25], [0, 0.25]], dims: [wind_speed, wind_direction]}
"""
    expected = {(0, 5): 0.2, (180, 5): 0.4, (180, 10): 0.2, (180, 15): 0.2}
    assert conditions(read(text, "wind.yaml")) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("wind.csv", MAST, "several speed columns.*height="),
        ("wind.csv", LONG.replace("0.05", "-0.05"), "line 4, column 'freq'.*negative"),
        ("wind.csv", LONG.replace("0.05", "NaN"), "line 4, column 'freq'"),
        ("wind.csv", LONG.replace("90,9", "90,fast"), "line 5, column 'ws'.*not a number"),
        ("wind.csv", LONG.replace("270,9", "720,9"), "line 7.*not a direction"),
        ("wind.csv", LONG.replace(".", ","), "line 2 has 5 cells"),
        ("wind.csv", LONG.replace("freq", "Häufigkeit"), "unclear whether 'Häufigkeit'"),
        ("wind.csv", "wd;ws;count\n0;8;1.250\n90;8;750\n", "line 2.*decimal="),
        ("wind.csv", LONG.replace("\n0,4.5", "\n,4.5"), "line 2, column 'wd'.*missing"),
        ("wind.csv", LONG.replace("90,9", "#DIV/0!,9"), "line 5, column 'wd'"),
        ("mast.tab", TAB.replace("8 500", "#REF! 500"), "line 6"),
        ("wind.csv", "wd,ws,freq\n0,8,\n90,9,\n", "frequency column is empty"),
        ("wind.csv", "dir,4,8,high\nN,1,2,3\n", "'high' of column 4"),
        ("wind.csv", "time,height,ws,wd\n1,10,4,0\n1,100,9,20", "10, 100 .*height="),
        ("wind.csv", "time,ws (yd/s),wd\n1,8,20", "unit of 'ws .*unknown"),
        ("wind.yaml", "wind_resource: 5", "must be a mapping"),
        ("wind.csv", "a,b\n1,2\n", "no header row"),
        ("wind.csv", "wd,ws,freq\n", "no rows"),
        ("wind.csv", "", "empty"),
        ("wind.csv", b"PK\x03\x04", "Save the table as CSV"),
        ("wind.csv.gz", gzip.compress(LONG.encode(), mtime=0)[:30], "gzip"),
        ("mast.tab", TAB[:-6], "line 6 needs 5 numbers"),
        ("atlas.lib", LIB, "height=.*0, 0.03.*roughness="),
        ("atlas.lib", LIB[:-4], "announces"),
        ("wind.yaml", "wind_resource: [", "line 1.*malformed"),
        ("wind.yaml", "name: x", "wind_resource is missing"),
    ],
    ids=lambda value: "",
)
def test_errors_name_the_file_and_the_place(name, content, cause, read):
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        read(content, name)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 200 MB"):
        read_wind(tmp_path / "huge.csv")


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_rows_give_the_same_arrays(seed, read):
    header, *rows = LONG.splitlines()
    shuffled = read("\n".join([header, *np.random.default_rng(seed).permutation(rows)]))
    assert shuffled.probabilities == pytest.approx(read(LONG).probabilities)


def test_a_reading_in_full_width_digits_is_no_gap(read):
    text = "time,speed,direction\n2026-01-01 00:00,{},10\n2026-01-01 00:10,4,30\n"
    assert read(text.format("\uff18\uff0e\uff15")).mean_speed == read(text.format(8.5)).mean_speed


def test_a_rose_with_a_row_for_each_quantity_is_refused_with_advice(tmp_path):
    path = tmp_path / "wind.csv"
    path.write_text("direction,0,90,180,270\nspeed,7,7,7,7\nfrequency,20,20,20,40\n")
    with pytest.raises(ValueError, match="transpose"):
        read_wind(path)
