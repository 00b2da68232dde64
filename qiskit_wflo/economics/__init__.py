"""What a layout costs and what it is worth: prices, depth, cables and value."""

from .cables import Cable, Cables
from .costs import Costs
from .depth import Depth
from .value import Value

__all__ = ["Cable", "Cables", "Costs", "Depth", "Value"]
