"""Areas, coordinate systems and candidate positions, with no dependence on wind or Qiskit."""

from .area import Area, Setback
from .candidates import square_grid

__all__ = ["Area", "Setback", "square_grid"]
