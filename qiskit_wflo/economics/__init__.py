"""The costs and the value of a layout: prices, water depth, cables and net present value."""

from .cables import Cable, Cables
from .costs import Costs
from .depth import Depth
from .value import Value

__all__ = ["Cable", "Cables", "Costs", "Depth", "Value"]
