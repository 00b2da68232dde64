"""The levels of effort, which scale every stage of a solve by counted work."""

from dataclasses import dataclass
from typing import Literal

EffortName = Literal["quick", "normal", "thorough"]


@dataclass(frozen=True)
class Effort:
    """The work of each stage, as a multiple of its normal work.

    Attributes:
        search: The work of the optimizer and of the annealer on the candidate positions.
        refinement: The work of moving the turbines freely.
        report: The work of comparing other wake models. With 0, that comparison is left out.
    """

    search: float
    refinement: float
    report: float


# Refinement gains the most from more time, so it is scaled further than the searches are.
_EFFORTS = {
    "quick": Effort(search=0.25, refinement=0.05, report=0),
    "normal": Effort(search=1, refinement=1, report=1),
    "thorough": Effort(search=2, refinement=6, report=6),
}


def effort_named(name: str) -> Effort:
    """Return a level of effort, or raise ``ValueError`` if there is none of that name."""
    if name not in _EFFORTS:
        raise ValueError(f"effort must be quick, normal or thorough, not {name!r}.")
    return _EFFORTS[name]
