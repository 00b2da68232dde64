"""Flags, heights and units in a series, whether it is a table or NetCDF."""

import numpy as np
import pytest
import xarray

from qiskit_wflo.io import read_wind

TIMES = np.datetime64("2025-03-01T00") + np.arange(4).astype("timedelta64[h]")
STAMPS = [f"2025-03-01 0{hour}:00" for hour in range(4)]
WINDPRO = "TimeStamp\tMeanWindSpeedUID_90.0m|Mean wind speed\tDirectionUID_90.0m|Wind direction"


def table(head, row, last=None):
    return "\n".join([head, *(row.format(each) for each in STAMPS), *[last] * bool(last)])


TABLES = {
    "a sample's status": table(
        f"{WINDPRO}\tSampleStatus_90.0m", "{}\t8\t250\t0", "2025-03-01 05:00\t1\t9\t2"
    ),
    "a sensor's status": table(
        f"{WINDPRO}\tDataStatus_MeanWindSpeedUID_90.0m\tDataStatus_TemperatureUID_90.0m",
        "{}\t8\t250\t0\t1",
        "2025-03-01 05:00\t1\t9\t1\t0",
    ),
    "disabled rows": table(
        "90,0m - Mast\nDisabled;Time stamp;Wind speed;Wind direction\n;dd.MM.yyyy;m/s;Degrees",
        ";{};8,0;250",
        "1;2025-03-01 05:00;1;9",
    ),
    "feet": table("time,Speed 295.3 ft,Direction 295.3 ft", "{},8,250"),
    "days": "YEAR MO DD HH DIR SPD height\n2025 03 01 00 250 8 90\n2025 03 02 00 250 8 90",
    "a vane with no height": table("time,Station direction,Direction 90m,Speed 90m", "{},10,250,8"),
    "a height of one digit": table("time,spd_3,spd_90,dir_3,dir_90", "{},2,8,10,250"),
}


def is_right(rose):
    return [rose.mean_speed, rose.main_direction, rose.height] == pytest.approx([8, 250, 90], 1e-3)


@pytest.mark.parametrize("name", TABLES)
def test_a_table(saved, name):
    assert is_right(read_wind(saved("w.txt", TABLES[name]), hub_height=90))


def test_a_status_of_unknown_meaning_is_noted(saved):
    path = saved(
        "w.csv", table("time,speed,direction,quality", "{},8,250,A", "2025-03-01 05:00,3,9,C")
    )
    assert 'where = { quality = "A" }' in " ".join(read_wind(path).source.warnings)
    assert is_right(read_wind(path, height=90, where={"quality": "a"}))


def steady(value, **attributes):
    return "time", np.full(4, value), attributes


def by_level(axis, *values):
    return (axis, "time"), np.outer(values, np.ones(4))


DATASETS = {
    "one height of an atlas": (
        {"WS": steady(8), "WD": steady(250), "WS10": steady(5), "WD10": steady(9)},
        {"height": 90},
        {},
    ),
    "the low level first": (
        {
            "WS10": steady(5),
            "WD10": steady(9),
            "WS": by_level("height", 7, 8),
            "WD": by_level("height", 9, 250),
        },
        {"height": [50, 90]},
        {},
    ),
    "levels": (
        {"M": by_level("lev", 7, 8), "Dir": by_level("lev", 9, 250)},
        {"lev": ("lev", [50, 90], {"units": "m"})},
        {"speed_column": "M"},
    ),
    "blowing to": (
        {
            "s": steady(28.8, standard_name="wind_speed", units="km h-1"),
            "d": steady(70, standard_name="wind_to_direction"),
        },
        {},
        {"height": 90},
    ),
    "a gap code": (
        {"ws90": ("time", [8, 8, 99.9, 8]), "wd90": ("time", [250, 250, 999, 250])},
        {},
        {},
    ),
    "one member": (
        {"ws90": by_level("member", 3, 8), "wd90": steady(250)},
        {"member": [1, 2]},
        {"where": {"member": 2}},
    ),
}


@pytest.mark.parametrize("name", DATASETS)
def test_netcdf(tmp_path, name):
    variables, axes, options = DATASETS[name]
    xarray.Dataset(variables, axes | {"time": TIMES}).to_netcdf(tmp_path / "w.nc")
    assert is_right(read_wind(tmp_path / "w.nc", hub_height=90, **options))


def test_weibull_parameters_under_longer_names(saved):
    sectors = "".join(f"\n{each},25,9,3,8.04" for each in (0, 90, 180, 270))
    fitted = read_wind(
        saved("a.csv", "Direction,Frequency,Best A (m/s),Best k,Mean speed" + sectors)
    )
    plain = read_wind(saved("b.csv", "Direction,Frequency,A,k,Mean speed" + sectors))
    assert (fitted.probabilities == plain.probabilities).all()


def test_windio_may_repeat_north(saved):
    def by_sector(name, values):
        return f"  {name}: {{dims: [wind_direction], data: {values}}}\n"

    text = "wind_resource:\n  wind_direction: [0, 120, 240, 360]\n"
    text += by_sector("sector_probability", [0.5, 0.3, 0.2, 0.5]) + by_sector("weibull_a", [8] * 4)
    rose = read_wind(saved("w.yaml", text + by_sector("weibull_k", [2] * 4)))
    assert rose.probabilities[rose.directions == 0].sum() == pytest.approx(0.5)
