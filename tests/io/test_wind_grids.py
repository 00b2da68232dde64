"""Files of wind that varies."""

import json

import numpy as np
import pytest
import xarray as xr

from qiskit_wflo import WindFarmLayout, score_layout
from qiskit_wflo.io import read_wind
from qiskit_wflo.land import Area
from qiskit_wflo.land.crs import transform_points
from qiskit_wflo.wind import WindRose
from tests.sites import AXIS, OUR_V80, SECTORS, nodes, ridge, ridge_rose, wrg_lines

TURBINES = np.array([(130, 90), (810, 500), (790, 950), (1100, 1180)])
NAMES = "sector_probability", "weibull_a", "weibull_k"
FIRST_LINE = "7 7 0 0 200"


def energy(rose, positions=TURBINES, **options):
    return score_layout(positions, rose, OUR_V80, **options).energy.turbine_mwh


def windio(saved, **resource):
    text = json.dumps({"wind_resource": resource}, default=np.ndarray.tolist)
    return read_wind(saved("resource.yaml", text), hub_height=70)


FORMS = {
    "wrg": lambda: [FIRST_LINE, *wrg_lines()],
    "rsf in any order": lambda: wrg_lines()[::-1],
    "names with spaces": lambda: [FIRST_LINE, *wrg_lines(name="WTG 1 ø 7")],
    "blank names, trimmed": lambda: [line.strip() for line in wrg_lines(name="")],
    "tabs": lambda: ["\t".join(line.split()) for line in wrg_lines()],
    "commas": lambda: [",".join(line.split()) for line in wrg_lines()],
    "a second height": lambda: [*wrg_lines(), *wrg_lines(height=30, factor=0.8)],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_wasp_grid(form, saved):
    rose = read_wind(saved("w.wrg", "\r\n".join(FORMS[form]())), hub_height=70)
    assert rose.varies
    assert energy(rose) == pytest.approx(energy(ridge_rose()), rel=2e-3)


def test_each_point_has_its_own_profile_between_two_heights(saved):
    lines = [*wrg_lines(height=35, factor=0.9), *wrg_lines(height=140, factor=1.1)]
    rose = read_wind(saved("w.rsf", "\n".join(lines)), hub_height=70)
    assert energy(rose) == pytest.approx(energy(ridge_rose()), rel=5e-3)


def test_a_damaged_grid(saved, caplog):
    lines = [FIRST_LINE, *wrg_lines()]
    read_wind(saved("w.wrg", "\n".join(lines[:-7])))
    assert "announces 49 points, but has 42" in caplog.text
    with pytest.raises(ValueError, match="line 50 does not have the columns"):
        read_wind(saved("w.wrg", "\n".join(lines)[:-30]))


def test_a_grid_in_another_system_than_the_boundary(saved):
    origin = np.array([500_000, 6_000_000])
    path = saved("w.wrg", "\n".join(wrg_lines(origin=origin)))
    corners, degrees = (
        transform_points(origin + each, "EPSG:25832", "EPSG:4326")
        for each in (np.array([(0, 0), (1400, 0), (1400, 1200), (0, 1200)]), TURBINES)
    )
    lease = Area(corners, geographic=True)
    farm = WindFarmLayout.from_boundary(lease, read_wind(path, crs="25832"), OUR_V80, count=4)
    scored = farm.score(degrees, geographic=True).energy.turbine_mwh
    assert scored == pytest.approx(energy(ridge_rose()), rel=2e-3)
    assert farm.inputs["land"]["usable_km2"] == pytest.approx(1.44, abs=0.005)
    with pytest.raises(ValueError, match="crs="):
        WindFarmLayout.from_boundary(lease, read_wind(path), OUR_V80, count=4)


def test_windios_grid_in_yaml_and_netcdf(saved, tmp_path):
    axes = {"x": AXIS, "y": AXIS[::-1], "wind_direction": SECTORS}
    dims = ["wind_direction", "y", "x"]
    data = {name: (dims, each.T[:, ::-1]) for name, each in zip(NAMES, ridge(), strict=True)}
    xr.Dataset(data, axes).to_netcdf(tmp_path / "w.nc")
    in_yaml = windio(
        saved, **axes, **{name: {"dims": dims, "data": v} for name, (_, v) in data.items()}
    )
    for rose in (in_yaml, read_wind(tmp_path / "w.nc")):
        assert energy(rose) == pytest.approx(energy(ridge_rose()))


def test_windios_resource_at_each_turbine(saved):
    chosen = [8, 19, 30, 39]
    places = {
        name: {"dims": ["wind_turbine"], "data": nodes()[chosen, at]}
        for at, name in enumerate("xy")
    }
    dims = ["wind_turbine", "wind_direction"]
    data = {
        name: {"dims": dims, "data": each.reshape(-1, 12)[chosen]}
        for name, each in zip(NAMES, ridge(), strict=True)
    }
    rose = windio(saved, wind_direction=SECTORS, **places, **data)
    assert energy(rose, nodes()[chosen]) == pytest.approx(energy(ridge_rose(), nodes()[chosen]))
    with pytest.raises(ValueError, match="has no wind"):
        energy(rose, [(5000, 0)])


@pytest.mark.parametrize("kind", ["table", "series"])
def test_windios_tables_and_series_at_each_turbine(kind, saved):
    if kind == "table":
        shares = [[[0.75, 0], [0, 0.25]], [[0, 0.75], [0.25, 0]]]
        wind = {"wind_direction": [0, 180], "wind_speed": [6, 10]}
        wind["probability"] = {
            "dims": ["wind_turbine", "wind_direction", "wind_speed"],
            "data": shares,
        }
    else:
        wind = {"time": [0, 1, 2, 3], "wind_direction": [0, 0, 0, 180]}
        wind["wind_speed"] = {
            "dims": ["wind_turbine", "time"],
            "data": [[6, 6, 6, 10], [10, 10, 10, 6]],
        }
    rose = windio(saved, x=[0, 3000], y=[0, 0], **wind)
    expected = [
        energy(WindRose([0, 180], speeds, [0.75, 0.25]), [(0, 0)])[0]
        for speeds in ([6, 10], [10, 6])
    ]
    assert energy(rose, [(0, 0), (3000, 0)]) == pytest.approx(expected)


def test_missing_sectors_are_noticed(saved, caplog):
    dims = ["x", "y", "wind_direction"]
    data = {
        name: {"dims": dims, "data": each[..., :2]}
        for name, each in zip(NAMES, ridge(), strict=True)
    }
    windio(saved, x=AXIS, y=AXIS, wind_direction=SECTORS[:2], **data)
    assert "Are some sectors missing?" in caplog.text


def test_a_series_whose_dims_are_sizes(saved):
    wind = {"wind_speed": [[5, 7], [6, 9], [4, 8]], "wind_direction": [[0, 0]] * 3}
    data = {name: {"dims": [3, 2], "data": each} for name, each in wind.items()}
    assert windio(saved, time=[0, 1, 2], height=[40, 70], **data).mean_speed == pytest.approx(8)
