"""Real sites from the command line, with default options. PyWake scores what it can."""

import os
import tempfile
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import tomlkit
import windIO
import xarray as xr
from py_wake import NOJ
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.examples.data.ParqueFicticio import ParqueFicticioSite
from py_wake.rotor_avg_models import RotorCenter
from py_wake.site import UniformWeibullSite, XRSite
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

from qiskit_wflo import score_layout
from qiskit_wflo.io import read_costs, read_depth, read_plant
from qiskit_wflo.wind import GaussianWake
from tests.sites import OUR_V80, katic_jensen

from .measuring import FEW_SEEDS, in_new_process, positions_of, solved_in_new_process
from .scale import LEASE, SCALES, SECTORS, SHAPE, SHARES, lease

CASE_STUDY_4 = "examples/plant/wind_energy_system/IEA37_case_study_4_wind_energy_system.yaml"
PARQUE = [(262928, 6504764), (264728, 6504764), (264728, 6506564), (262928, 6506564)]
CLIMATE = "Sector_frequency", "Weibull_A", "Weibull_k"
HEADERS = "Farm", "Seeds", "To beat", "SQOE", "Annealed", "Refined", "Worst", "Seconds", "Peak GB"


def parque_site():
    """PyWake's Parque Ficticio at 70 m, as a bilinear climate with flat sectors."""
    climate = ParqueFicticioSite().ds[[*CLIMATE]].interp(h=70).drop_vars("h").isel(wd=slice(12))
    climate["Sector_frequency"] /= climate["Sector_frequency"].sum("wd")
    climate = xr.Dataset({name: climate[name].transpose("x", "y", "wd") for name in CLIMATE})
    return XRSite(
        climate.assign(TI=0.1), interp_method={"x": "linear", "y": "linear", "wd": "nearest"}
    )


def energies():
    yield HEADERS
    with tempfile.TemporaryDirectory() as name:
        folder, site = Path(name), parque_site()
        names = dict(zip(CLIMATE, ("sector_probability", "weibull_a", "weibull_k"), strict=True))
        site.ds[[*CLIMATE]].isel(wd=slice(12)).rename(names | {"wd": "wind_direction"}).to_netcdf(
            folder / "ridge.nc"
        )
        ridge = _farm(folder, PARQUE, OUR_V80, folder / "ridge.nc")
        rules = "--count", 8, "--spacing", "3D", "--wake-expansion", 0.075
        model = katic_jensen(site, k=0.075)
        yield _row("Parque, 8 turbines", 5, "", lambda at: 1000 * model.aep(*at.T), *ridge, *rules)

        flat = _lease(folder, 1)
        yield _row("A lease, 24 turbines", 5, "", None, *flat, "--count", 24, "--spacing", "4D")

    path = files("windIO") / CASE_STUDY_4
    plant = read_plant(path)
    fixed = replace(plant.turbine, thrust_curve=([0, 30], [8 / 9, 8 / 9]))

    def on_its_scale(positions):
        return score_layout(positions, plant.rose, fixed, wake=GaussianWake()).energy.net_mwh

    yield _row("IEA37 case study 4", 3, "2,913,221", on_its_scale, path, "--wake", "gaussian")
    if (folder := iea_740()) is not None:
        path, published = folder / "ROWP_Irregular_System.yaml", published_scale(folder)
        yield _row(
            "IEA 740-10", 3, f"{published(read_plant(path).positions):,.0f}", published, path
        )


def many_sites():
    yield HEADERS
    with tempfile.TemporaryDirectory() as name:
        farm = _lease(Path(name), 3)
        rules = "--count", 300, "--spacing", "4D", "--resolution", 105
        yield _row("300 turbines", 3, "", None, *farm, *rules)


def values():
    yield "Layout", "Seeds", "Turbines", "GWh", "Depth", "Cable km", "Value", "Worst", "Seconds"
    if (folder := iea_740()) is None:
        return
    costs, published = read_costs(folder / "costs.toml"), published_scale(folder)
    economics = "--costs", folder / "costs.toml", "--depth", folder / "depth.asc"

    def figures(positions, own_mwh, npv, depth, cables):
        mwh = published(positions)
        npv += costs.annuity * costs.price * (mwh - own_mwh)
        return len(positions), mwh / 1e3, depth, cables / 1e3, npv / 1e6

    for name in ("Regular", "Irregular"):
        plant = read_plant(folder / f"ROWP_{name}_System.yaml")
        layout = plant.to_farm(costs=costs, depth=read_depth(folder / "depth.asc")).score(
            plant.positions
        )
        value = layout.value
        row = figures(
            layout.positions,
            layout.energy.net_mwh,
            value.npv,
            value.mean_depth,
            layout.cables.length,
        )
        yield f"Published {name.lower()}", "", row[0], *(f"{each:.1f}" for each in row[1:]), "", ""
    for count in ("74", "60..110"):
        arguments = folder / "ROWP_Irregular_System.yaml", *economics, "--count", count
        results, seconds, _ = zip(
            *(solved_in_new_process(seed, *arguments) for seed in range(3)), strict=True
        )
        for stage, title in (("unrefined", "SQOE"), ("layout", "Refined")):
            layouts = [result[stage] for result in results]
            rows = np.array(
                [
                    figures(
                        positions_of(each),
                        each["energy"]["net_mwh"],
                        each["value"]["npv"],
                        each["value"]["mean_depth"],
                        each["cables"]["length"],
                    )
                    for each in layouts
                ]
            )
            turbines, *medians = np.median(rows, axis=0)
            cells = (f"{each:.1f}" for each in (*medians, rows[:, -1].min()))
            yield (
                f"{title}, {count}",
                3,
                round(turbines),
                *cells,
                f"{np.median(seconds):.0f}" * (stage == "layout"),
            )


def long_series():
    yield "File", "Seconds", "Peak GB"
    rng, rows = np.random.default_rng(0), 3_300_000
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "mast.csv"
        times = np.datetime64("1960-01-01T00:00") + np.arange(rows) * np.timedelta64(10, "m")
        columns = {"speed": 9 * rng.weibull(2, rows), "direction": 360 * rng.random(rows)}
        columns |= {"temperature": rng.normal(10, 5, rows), "pressure": rng.normal(1000, 9, rows)}
        xr.Dataset(
            {key: ("time", each.round(2)) for key, each in columns.items()}, {"time": times}
        ).to_dataframe().to_csv(path)
        code = f"from qiskit_wflo.io import read_wind; read_wind({str(path)!r})"
        _, seconds, peaks = zip(*(in_new_process("-c", code) for _ in range(3)), strict=True)
        yield (
            f"{path.stat().st_size / 1e6:.0f} MB",
            f"{np.median(seconds):.1f}",
            f"{max(peaks):.2f}",
        )


def _row(name, seeds, to_beat, score, *arguments):
    results, seconds, peaks = zip(
        *(solved_in_new_process(seed, *arguments) for seed in range(seeds)), strict=True
    )
    mwh = np.array(
        [
            [
                score(positions_of(result[stage])) if score else result[stage]["energy"]["net_mwh"]
                for stage in ("unrefined", "annealed", "layout")
            ]
            for result in results
        ]
    )
    figures = (f"{each:,.0f}" for each in (*np.median(mwh, axis=0), mwh[:, -1].min()))
    name += f", {results[0]['farm']['candidate_sites']:,} sites"
    return name, seeds, to_beat, *figures, f"{np.median(seconds):.0f}", f"{max(peaks):.1f}"


def table_file(path, header, rows):
    np.savetxt(path, rows, "%.10g", ",", header=header, comments="")
    return path


def _farm(folder, corners, turbine, wind):
    speeds = turbine.power_curve[0]
    curves = np.column_stack([speeds, turbine.power(speeds), turbine.thrust_coefficient(speeds)])
    return (
        *("--wind", wind, "--boundary", table_file(folder / "site.csv", "x,y", corners)),
        *("--turbine", table_file(folder / "turbine.csv", "speed,power (W),Ct", curves)),
        *("--diameter", turbine.diameter),
    )


def _lease(folder, scale):
    rows = np.column_stack([SECTORS, SHARES, SCALES, np.full(12, SHAPE)])
    wind = table_file(folder / "wind.csv", "direction,frequency,A,k", rows)
    return _farm(folder, scale * np.array(LEASE), lease().turbine, wind)


def iea_740():
    """The folder of IEA Wind's 740-10 plant, with a ``costs.toml`` and a ``depth.asc``."""
    return Path(os.environ["IEA_740"]) if "IEA_740" in os.environ else None


def published_scale(folder):
    wind = windIO.load_yaml(folder / "Wind_Resource.yaml")["wind_resource"]
    climate = (wind[name]["data"] for name in ("sector_probability", "weibull_a", "weibull_k"))
    ours, speeds = (
        read_plant(folder / "ROWP_Irregular_System.yaml").turbine,
        np.linspace(4, 25, 10_000),
    )
    curves = PowerCtTabular(speeds, ours.power(speeds), "W", ours.thrust_coefficient(speeds))
    model = NOJ(
        UniformWeibullSite(*climate, ti=0.06, interp_method="linear"),
        WindTurbine(ours.name, ours.diameter, ours.hub_height, curves),
        k=0.05,
        rotorAvgModel=RotorCenter(),
        ct2a=ct2a_mom1d,
    )
    return lambda at: 1000 * model.aep(*at.T, wd=np.arange(360), ws=np.arange(4, 26))


def two_types():
    """Either type alone, and then the choice. Their prices leave them close in value."""
    yield "Types", "Value (million)", "Worst", "Large ones", "Seconds", "Peak GB"
    with tempfile.TemporaryDirectory() as name:
        folder, small = Path(name), lease().turbine
        _lease(folder, 1)
        speeds = small.power_curve[0]
        curves = np.c_[speeds, 1.5625 * small.power(speeds), small.thrust_coefficient(speeds)]
        table_file(folder / "large.csv", "speed,power (W),Ct", curves)
        types = [
            {"file": "turbine.csv", "diameter": 120, "hub_height": 100, "price": 5e6},
            {"file": "large.csv", "diameter": 150, "hub_height": 115, "price": 14.2e6},
        ]
        costs = {"price": 70, "discount_rate": 0.06, "years": 25, "turbine": 0, "operation": 1e5}
        keys = {"count": 40, "spacing": "4D", "costs": costs | {"foundation": 2e6, "cables": []}}
        keys |= {"wind": {"file": "wind.csv", "height": 100, "shear": 0.12}}
        keys |= {"boundary": {"file": "site.csv"}}
        for title, offered in (("Small", types[:1]), ("Large", types[1:]), ("Both", types)):
            (path := folder / "project.toml").write_text(
                tomlkit.dumps(keys | {"turbines": offered})
            )
            results, seconds, peaks = zip(
                *(solved_in_new_process(seed, path) for seed in FEW_SEEDS), strict=True
            )
            npv = [each["layout"]["value"]["npv"] / 1e6 for each in results]
            large = sum(each.get("type") == "large" for each in results[0]["layout"]["turbines"])
            yield (
                title,
                f"{np.median(npv):.2f}",
                f"{min(npv):.2f}",
                large,
                f"{np.median(seconds):.0f}",
                f"{max(peaks):.1f}",
            )
