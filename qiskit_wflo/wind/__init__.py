"""Physics on arrays: wind, turbines, wakes and energy, with the land's public names."""

from ..land.area import Area, Setback
from ..land.candidates import square_grid
from .energy import AnnualEnergy, ExistingLosses
from .rose import WindRose
from .turbine import Turbine
from .wake_model import AnalyticWake, WakeModel
from .wakes import GaussianWake, JensenWake, PublishedWake

__all__ = [
    "AnalyticWake",
    "AnnualEnergy",
    "Area",
    "ExistingLosses",
    "GaussianWake",
    "JensenWake",
    "PublishedWake",
    "Setback",
    "Turbine",
    "WakeModel",
    "WindRose",
    "square_grid",
]
