"""The hard rules on a layout, each in its own module. A farm takes them as ``rules=[...]``."""

from ..wind.fleet import Turbines
from .budget import Budget
from .capacity import Capacity
from .depth import MaxDepth
from .ellipse import Ellipse
from .flicker import ShadowFlicker
from .neighbours import NeighbourRule
from .noise import HouseNoise, NoiseLimit
from .results import Column, Contours, ResultTable
from .rows import RowFamily, Rows
from .shapes import BudgetRule, GroundRule, PairRule, Rule, Surroundings
from .slope import MaxSlope
from .turbulence import EffectiveTurbulence

__all__ = [
    "Budget",
    "BudgetRule",
    "Capacity",
    "Column",
    "Contours",
    "EffectiveTurbulence",
    "Ellipse",
    "GroundRule",
    "HouseNoise",
    "MaxDepth",
    "MaxSlope",
    "NeighbourRule",
    "NoiseLimit",
    "PairRule",
    "ResultTable",
    "RowFamily",
    "Rows",
    "Rule",
    "ShadowFlicker",
    "Surroundings",
    "Turbines",
]
