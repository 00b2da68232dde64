"""The hard rules on a layout, each in its own module. A farm takes them as ``rules=[...]``."""

from ..wind.fleet import Turbines
from .budget import Budget
from .capacity import Capacity
from .depth import MaxDepth
from .ellipse import Ellipse
from .noise import HouseNoise, NoiseLimit
from .results import Column, Contours, ResultTable
from .rows import RowFamily, Rows
from .shapes import BudgetRule, GroundRule, PairRule, Rule, Surroundings
from .slope import MaxSlope

__all__ = [
    "Budget",
    "BudgetRule",
    "Capacity",
    "Column",
    "Contours",
    "Ellipse",
    "GroundRule",
    "HouseNoise",
    "MaxDepth",
    "MaxSlope",
    "NoiseLimit",
    "PairRule",
    "ResultTable",
    "RowFamily",
    "Rows",
    "Rule",
    "Surroundings",
    "Turbines",
]
