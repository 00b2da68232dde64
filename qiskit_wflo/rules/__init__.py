"""The hard rules of a layout, a file for each. A farm takes them as ``rules=[...]``."""

from .budget import Budget
from .capacity import Capacity
from .depth import MaxDepth
from .ellipse import Ellipse
from .noise import HouseNoise, NoiseLimit
from .rows import RowFamily, Rows
from .slope import MaxSlope

__all__ = [
    "Budget",
    "Capacity",
    "Ellipse",
    "HouseNoise",
    "MaxDepth",
    "MaxSlope",
    "NoiseLimit",
    "RowFamily",
    "Rows",
]
