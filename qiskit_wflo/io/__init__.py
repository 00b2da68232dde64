"""Readers and writers of users' files.

Readers raise ``ValueError`` with the file, the place and the option that settles an ambiguity.
What they had to assume or leave unused is logged as a warning on the logger ``qiskit_wflo``, and
stays with the value, in its ``source``.
"""

from ..land.points import LayoutFile
from ..land.receptors import Receptors
from .economics.costs import read_costs
from .economics.depth import read_depth, read_max_slope
from .land.houses import read_noise_limit, read_receptors
from .land.reading import read_area, read_layout, read_setback
from .output.results import read_result, write_solution
from .plant.reading import Plant, read_plant
from .project.project import Project, read_project
from .text.sources import Meaning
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
