"""Readers and writers of users' files.

Readers raise ``ValueError`` with the file, the place and the option that settles an ambiguity.
What they had to assume is logged as a warning on the logger ``qiskit_wflo``.
"""

from .land.layouts import LayoutFile, read_layout
from .output.results import read_result, write_solution
from .plant.reading import Plant, read_plant
from .readers import read_area, read_turbine, read_wind

__all__ = [
    "LayoutFile",
    "Plant",
    "read_area",
    "read_layout",
    "read_plant",
    "read_result",
    "read_turbine",
    "read_wind",
    "write_solution",
]
