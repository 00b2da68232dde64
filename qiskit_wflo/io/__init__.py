"""Readers of input files, and writers of results.

A reader raises ``ValueError`` with the name of the file, the faulty line, and the option that
resolves any ambiguity. Whatever a reader had to assume is logged as a warning on the logger
``qiskit_wflo``. The warnings, and the unused parts of the file, are also kept in the ``source``
attribute of the value that the reader returns.
"""

from ..land.points import LayoutFile
from ..land.receptors import Receptors
from .economics.costs import read_costs
from .economics.depth import read_depth, read_max_slope
from .land.reading import read_area, read_layout, read_setback
from .land.receptors import read_noise_limit, read_receptors
from .output.results import read_result, write_solution
from .plant.reading import Plant, read_plant
from .project.project import Project, read_project
from .text.context import Meaning
from .turbine.reading import read_turbine, read_turbines
from .turbine.sound import read_sound
from .wind.reading import read_wind

__all__ = [
    "LayoutFile",
    "Meaning",
    "Plant",
    "Project",
    "Receptors",
    "read_area",
    "read_costs",
    "read_depth",
    "read_layout",
    "read_max_slope",
    "read_noise_limit",
    "read_plant",
    "read_project",
    "read_receptors",
    "read_result",
    "read_setback",
    "read_sound",
    "read_turbine",
    "read_turbines",
    "read_wind",
    "write_solution",
]
