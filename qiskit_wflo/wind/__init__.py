"""Physics on arrays: wind, turbines, land, wakes and energy."""

from ..land.area import Area
from ..land.sites import square_grid
from .energy import AnnualEnergy
from .rose import WindRose
from .turbine import Turbine
from .wakes import GaussianWake, JensenWake, PublishedWake

__all__ = [
    "AnnualEnergy",
    "Area",
    "GaussianWake",
    "JensenWake",
    "PublishedWake",
    "Turbine",
    "WindRose",
    "square_grid",
]
