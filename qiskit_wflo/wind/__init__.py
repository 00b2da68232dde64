"""Wind, turbines, wake models and energy production, computed on arrays."""

from ..land import Area, Setback, square_grid  # Released under this path too.
from .energy import AnnualEnergy, ExistingLosses
from .engineering import EngineeringWake
from .rose import WindRose
from .turbine import Turbine
from .wake_model import AnalyticWake, WakeModel
from .wakes import GaussianWake, JensenWake, PublishedWake

__all__ = [
    "AnalyticWake",
    "AnnualEnergy",
    "Area",
    "EngineeringWake",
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
