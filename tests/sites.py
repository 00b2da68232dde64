"""Made-up sites, and PyWake's view of them."""

import numpy as np
import xarray as xr
from py_wake.deficit_models.noj import NOJDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.examples.data.hornsrev1 import V80, ct_curve, power_curve
from py_wake.rotor_avg_models import AreaOverlapAvgModel
from py_wake.site import UniformSite, XRSite
from py_wake.superposition_models import SquaredSum
from py_wake.wind_farm_models import PropagateDownwind

from qiskit_wflo.economics import Costs, Depth
from qiskit_wflo.land import Area
from qiskit_wflo.wind import Turbine, WindRose

OUR_V80 = Turbine(
    80, power_curve=tuple(power_curve.T), thrust_curve=tuple(ct_curve.T), hub_height=70
)
AXIS, SECTORS = np.arange(0, 1201, 200.0), np.arange(0, 360, 30.0)
SQUARE = Area([(50, 50), (1150, 50), (1150, 1150), (50, 1150)])
PRICES = {"price": 80, "discount_rate": 0.06, "years": 20, "turbine": 2e6, "operation": 6e4}
COSTS = Costs(**PRICES, foundation=[[10, 3e5], [40, 1.5e6]], cables=[[2, 150], [4, 260]])
COSTS_FILE = """price = 80
discount_rate = 0.06
years = 20
turbine = 2e6
operation = 6e4
foundation = [[40, 1.5e6], [10, 3e5]]
cables = [[2, 150], [4, 260]]
"""


def katic_jensen(site=None, turbines=None, k=0.05):
    deficit = NOJDeficit(k=k, ct2a=ct2a_mom1d, rotorAvgModel=AreaOverlapAvgModel())
    return PropagateDownwind(
        site or UniformSite(), turbines or V80(), deficit, superpositionModel=SquaredSum()
    )


def ridge():
    """Frequency, A and k by (x, y, sector), as a ``.wrg`` rounds them. The crest is at x = 800."""
    x, y, sector = np.meshgrid(AXIS, AXIS, np.radians(SECTORS), indexing="ij")
    frequency = (80 + (40 + y / 60) * np.sin(sector - x / 2000)).round()
    scale = (5.5 + 3.5 * np.exp(-(((x - 800) / 250) ** 2)) - np.sin(sector) + y / 4000).round(1)
    return frequency / frequency.sum(axis=2, keepdims=True), scale, (1.9 + x / 3000).round(2)


def nodes():
    return np.stack(np.meshgrid(AXIS, AXIS, indexing="ij"), axis=-1).reshape(-1, 2)


def ridge_rose(tables=None):
    frequency, scale, shape = (each.reshape(-1, 12) for each in tables or ridge())
    return WindRose.from_weibull_map(nodes(), SECTORS, frequency, scale=scale, shape=shape)


def wrg_lines(name="GridPoint", height=70, factor=1, origin=(0, 0)):
    tables = (each.reshape(-1, 12) for each in ridge())
    return [
        f"{name:10}{x:10.1f}{y:10.1f}{200:8.1f}{height:5.0f}{7:5.1f}{2:6.2f}{300:15.4f}{12:3}"
        + "".join(
            f"{1000 * f:4.0f}{10 * factor * a:4.0f}{100 * k:5.0f}"
            for f, a, k in zip(*sectors, strict=True)
        )
        for (x, y), *sectors in zip(nodes() + origin, *tables, strict=True)
    ]


def ridge_site():
    """It raises an error if it is asked about any point outside its grid."""
    names = "Sector_frequency", "Weibull_A", "Weibull_k"
    data = {name: (("x", "y", "wd"), each) for name, each in zip(names, ridge(), strict=True)}
    dataset = xr.Dataset(data | {"TI": 0.1}, {"x": AXIS, "y": AXIS, "wd": SECTORS})
    return XRSite(dataset, interp_method={"x": "linear", "y": "linear", "wd": "nearest"})


def flat_sectors_mwh(model, positions, **options):
    """Each turbine's energy, on the directions and speeds that we use."""
    run = model(*positions.T, wd=np.arange(0.5, 360), ws=np.arange(3.25, 25, 0.5), **options)
    return 1000 * run.aep().sum(["wd", "ws"]).values


def slope():
    """12 m deep in the west, and 36 m in the east."""
    return Depth.from_points(nodes(), 12 + nodes()[:, 0] / 50)
