"""Wind as masts, lidars, stations and reanalyses export it."""

import math

import numpy as np
import openpyxl
import pytest
import xarray

from qiskit_wflo.io import read_wind

SPEEDS, DIRECTIONS = np.array([5.0, 7.0, 9.0, 13.0]), np.array([200.0, 220.0, 230.0, 250.0])
EAST, NORTH = (-SPEEDS * part(np.radians(DIRECTIONS)) for part in (np.sin, np.cos))


def series(head, row):
    """The same four readings, in one exporter's form."""
    readings = zip(SPEEDS, DIRECTIONS, EAST, NORTH, strict=True)
    rows = [
        row.format(
            t=f"2024-05-02 0{h}:00", h=h, s=s, d=f"{d:.0f}", u=u, v=v, tenths=f"{10 * s:.0f}"
        )
        for h, (s, d, u, v) in enumerate(readings)
    ]
    return "\n".join([head, *rows]) + "\n"


def assert_is_the_series(rose):
    assert rose.mean_speed == pytest.approx(SPEEDS.mean())
    assert sorted(zip(rose.speeds, rose.directions, strict=True)) == [
        pytest.approx(pair) for pair in zip(SPEEDS, DIRECTIONS, strict=True)
    ]


SRW = "7,place,ZZ,land,2024,51.0,4.0,0,1,4\nMade up\n"
EXPORTS = {
    "components": ("w.csv", series("valid_time,u100,v100", "{t},{u},{v}"), {}),
    "named components": (
        "w.csv",
        series("valid_time,u100,v100", "{t},{u},{v}"),
        {"speed_column": "u100", "direction_column": "v100"},
    ),
    "a range in the header": (
        "w.csv",
        series("time,Speed (m/s),Direction (0 to 360°)", "{t},{s},{d}"),
        {},
    ),
    "srw": (
        "w.srw",
        series(SRW + "Pressure,Speed,Direction\natm,m/s,Degrees\n90,90,90", "1.01,{s},{d}"),
        {},
    ),
    "srw of two heights": (
        "w.srw",
        series(
            SRW + "Speed,Direction,Speed,Direction\nm/s,Degrees,m/s,Degrees\n50,50,90,90",
            "3,10,{s},{d}",
        ),
        {"height": 90},
    ),
    "tenths, with a pressure P": (
        "w.txt",
        series(
            "# DD = Wind direction (in degrees)\n# FF = Wind speed (in 0.1 m/s)\n#\n"
            "# STN,YYYYMMDD,   HH,   DD,   FF,    P\n#",
            "  17,20240502,    {h},  {d},  {tenths},10130",
        ),
        {"speed_column": "FF"},
    ),
    "a date and a clock column": (
        "w.txt",
        series(
            "Lat=51.0  Lon=4.0  Hub-Height=90\n\nYYYYMMDD HHMM  M(m/s) D(deg)  T(C)",
            "20240502 0{h}00  {s}  {d}  11.0",
        ),
        {"speed_column": "M", "direction_column": "D"},
    ),
    "a speed named F": (
        "w.txt",
        series("STATIONS_ID;MESS_DATUM;QN_3;  F;  D;eor", "8;202405020{h};3; {s}; {d};eor"),
        {"speed_column": "F", "direction_column": "D"},
    ),
    "anemometer and vane": (
        "w.txt",
        series(
            "Export\n\nData\nTimestamp\tCh2_Anem_60.00m_S_Avg_m/s\tCh2_Anem_60.00m_S_SD_m/s\t"
            "Ch9_Vane_58.00m_S_Avg_Deg\tCh9_Vane_58.00m_S_SD_Deg",
            "{t}\t{s}\t1.1\t{d}\t4",
        ),
        {},
    ),
    "statistics beside the means": (
        "w.csv",
        series("Timestamp,Spd60mS,Spd60mSStd,Spd60mSMax,Dir58m,Dir58mStd", "{t},{s},1,17,{d},4"),
        {},
    ),
    "statistics in capitals": (
        "w.csv",
        series("TIMESTAMP,SPD60MS,SPD60MSSTD,SPD60MSMAX,DIR58M,DIR58MSTD", "{t},{s},1,17,{d},4"),
        {},
    ),
    "a lidar": (
        "w.sta",
        series(
            "HeaderSize=2\nAltitudes (m)=\t90\nTimestamp (end of interval)\t90m Wind Speed (m/s)\t"
            "90m Wind Speed Dispersion (m/s)\t90m Wind Direction (°)\t90m Z-wind (m/s)",
            "{t}\t{s}\t0.7\t{d}\t0.2",
        ),
        {"height": 90},
    ),
}


@pytest.mark.parametrize(("name", "text", "options"), EXPORTS.values(), ids=EXPORTS)
def test_an_export_gives_its_readings(saved, name, text, options):
    assert_is_the_series(read_wind(saved(name, text), **options))


@pytest.mark.parametrize("gap", ["3,990", "MM,MM", "4,VRB", "-999,10", "#N/A,#N/A", "9999,9999"])
def test_gap_codes_and_error_text_are_left_out_and_counted(saved, gap):
    text = series("time,speed,direction", "{t},{s},{d}") + f"2024-05-02 04:00,{gap}\n"
    rose = read_wind(saved("w.csv", text))
    assert_is_the_series(rose)
    assert rose.source.facts["share_left_out"] == pytest.approx(0.2)


def test_a_calm_with_no_direction_is_kept(saved):
    text = series("time,speed,direction", "{t},{s},{d}") + "2024-05-02 04:00,0,\n"
    assert read_wind(saved("w.csv", text)).mean_speed == pytest.approx(SPEEDS.sum() / 5)


def test_a_short_series_says_how_long_it_is(saved):
    rose = read_wind(saved("w.csv", series("time,speed,direction", "{t},{s},{d}")))
    assert any("4 readings, or 4 hours" in warning for warning in rose.source.warnings)


def test_two_places_are_not_pooled(saved):
    text = series("location_id,time,speed,direction", "a,{t},{s},{d}\nb,{t},3,10")
    with pytest.raises(ValueError, match="location="):
        read_wind(saved("w.csv", text))
    assert_is_the_series(read_wind(saved("w.csv", text), location="a"))


@pytest.mark.parametrize("hub", [75, 150])
def test_several_heights_give_the_wind_between_and_above_them(saved, hub):
    rows = [f"{s * 0.5**0.2},{s},{d}" for s, d in zip(SPEEDS, DIRECTIONS, strict=True)]
    path = saved("w.csv", "\n".join(["ws_50m,ws_100m,wd_100m", *rows]))
    rose = read_wind(path, hub_height=hub)
    at_hub = rose.mean_speed * (hub / rose.height) ** (rose.shear or 0)
    assert at_hub == pytest.approx(SPEEDS.mean() * (hub / 100) ** 0.2, rel=3e-3)


SHARES, SCALES, SHAPES = [10, 20, 30, 40], [7, 8, 9, 10.5], [1.8, 2, 2.4, 2.6]
MEANS = [a * math.gamma(1 + 1 / k) for a, k in zip(SCALES, SHAPES, strict=True)]


def sectors(head, row):
    values = zip((0, 90, 180, 270), SHARES, SCALES, SHAPES, MEANS, strict=True)
    return "\n".join([head, *(row.format(d=d, f=f, a=a, k=k, u=u) for d, f, a, k, u in values)])


def spaced(values):
    return " ".join(map(str, values))


CLIMATES = {
    "mean and k": ("w.csv", sectors("Direction,Frequency,Mean speed,Weibull k", "{d},{f},{u},{k}")),
    "power density": (
        "w.csv",
        sectors(
            "Angle [°],Freq. [%],W-A [m/s],Weibull-k,U [m/s],P [W/m²]", "{d},{f},{a},{k},{u},6"
        ),
    ),
    "an atlas of one class": (
        "w.lib",
        "\n".join(
            ["Made up", "1 1 4", "0 0.03 0.1 0.4", "100", *map(spaced, (SHARES, SCALES, SHAPES))]
        ),
    ),
    "a grid of one point": (
        "w.wrg",
        f"1 1 0 0 50\n{'':10}{0:10}{0:10}{0:8}{100:5}{9.0:5}{2.2:6}{0:15}{4:3}"
        + "".join(
            f"{10 * f:4}{10 * a:4.0f}{100 * k:5.0f}"
            for f, a, k in zip(SHARES, SCALES, SHAPES, strict=True)
        ),
    ),
}


@pytest.mark.parametrize(("name", "text"), CLIMATES.values(), ids=CLIMATES)
def test_a_climate_gives_its_weibulls(saved, name, text):
    rose = read_wind(saved(name, text))
    cubes = [a**3 * math.gamma(1 + 3 / k) for a, k in zip(SCALES, SHAPES, strict=True)]
    assert rose.mean_speed == pytest.approx(np.average(MEANS, weights=SHARES), rel=3e-3)
    assert rose.probabilities @ rose.speeds**3 == pytest.approx(
        np.average(cubes, weights=SHARES), rel=1e-2
    )


def test_a_sectors_mean_is_not_a_constant_speed(saved):
    rose = read_wind(saved("w.csv", sectors("Direction,Frequency,Mean speed", "{d},{f},{u}")))
    rayleigh = 6 / math.pi * np.average(np.power(MEANS, 3), weights=SHARES)
    assert rose.probabilities @ rose.speeds**3 == pytest.approx(rayleigh, rel=2e-2)
    assert any("Weibull" in warning for warning in rose.source.warnings)


def test_shares_within_each_sector_are_weighted_by_the_total_row(saved):
    text = "speed,0,120,240\n4,80,50,10\n10,20,50,90\nTotal,10,20,70\n"
    assert read_wind(saved("w.csv", text)).mean_speed == pytest.approx(0.52 + 1.4 + 6.58)


def test_a_tab_file_whose_title_is_three_numbers(saved):
    body = "51 4 60\n2 1 0\n30 70\n4 500 250\n8 500 750\n"
    titled, plain = (read_wind(saved("w.tab", f"{title}\n{body}")) for title in ("1 2 3", "Mast"))
    assert (titled.mean_speed, titled.height) == (plain.mean_speed, 60)


def test_a_reanalysis_is_read_at_the_point_nearest_the_farm(tmp_path):
    def field(at_the_farm):
        values = np.ones((4, 2, 3))
        values[:, 1, 2] = at_the_farm
        return ("valid_time", "latitude", "longitude"), values

    times = np.datetime64("2024-05-02T00", "ns") + np.arange(4) * np.timedelta64(1, "h")
    axes = {"valid_time": times, "latitude": [51.25, 51.0], "longitude": [359.25, 359.5, 359.75]}
    xarray.Dataset({"u100": field(EAST), "v100": field(NORTH)}, axes).to_netcdf(tmp_path / "w.nc")
    rose = read_wind(tmp_path / "w.nc", near=(-0.3, 51.05))
    assert_is_the_series(rose)
    assert (rose.height, rose.source.facts["days"]) == (100, pytest.approx(4 / 24))
    with pytest.raises(ValueError, match="location="):
        read_wind(tmp_path / "w.nc")


def test_a_workbook_with_several_sheets_asks_which(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Mast"
    for row in [("Speed (m/s)", "Direction"), *zip(SPEEDS, DIRECTIONS, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "w.xlsx")
    assert_is_the_series(read_wind(tmp_path / "w.xlsx"))
    other = book.create_sheet("Lidar")
    for row in [("Speed (m/s)", "Direction"), (3, 10), (4, 20)]:
        other.append(row)
    book.save(tmp_path / "w.xlsx")
    with pytest.raises(ValueError, match=r"Mast.*Lidar"):
        read_wind(tmp_path / "w.xlsx")
    assert_is_the_series(read_wind(f"{tmp_path / 'w.xlsx'}:Mast"))


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), ("\t", "."), (" ", ".")])
@pytest.mark.slow
def test_a_long_series_is_read_as_a_short_one_is(saved, delimiter, mark):
    rng = np.random.default_rng(0)
    speeds, directions = rng.integers(0, 200, 120_000) / 10, 10 * rng.integers(0, 36, 120_000)
    cells = [[str(s).replace(".", mark), str(d)] for s, d in zip(speeds, directions, strict=True)]
    gaps = {7: "-999", 90_000: "ERR", 119_999: "NaN"}
    for row, text in gaps.items():
        cells[row][0] = text
    rows = [["speed", "direction", "temperature"], *([*row, "12" + "0" * 30] for row in cells)]
    rose = read_wind(saved("w.csv", "\n".join(map(delimiter.join, rows))))
    assert rose.mean_speed == pytest.approx(np.delete(speeds, [*gaps]).mean(), rel=1e-9)
    assert rose.source.facts["share_left_out"] == pytest.approx(3 / 120_000)


@pytest.mark.parametrize(("name", "cause"), [("w.grib", "GRIB.*NetCDF"), ("w.rld", "logger.*CSV")])
def test_a_format_that_is_not_read_is_named(saved, name, cause):
    with pytest.raises(ValueError, match=cause):
        read_wind(saved(name, "x"))
