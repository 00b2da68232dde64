"""Physics on arrays: wind, turbines, land, wakes and energy."""

from .area import Area
from .energy import AnnualEnergy
from .rose import WindRose
from .sites import square_grid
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
