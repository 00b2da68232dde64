"""The names of the presolve steps, and a log of which steps are allowed and which were taken."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import TypeVar

Form = TypeVar("Form")


class PresolveStep(StrEnum):
    """A kind of reduction. The values are what ``result.presolve`` lists."""

    TIGHTEN_BOUNDS = "tightened bounds"
    FIX_VARIABLES = "fixed variables"
    SUBSTITUTE_VARIABLES = "substituted variables"
    REDUCE_EPIGRAPH_VARIABLES = "reduced epigraph variables"
    LINEARIZE_CONSTRAINTS = "linearized constraints"
    RECOVER_CONSTRAINTS = "recovered constraints"
    REMOVE_CONSTRAINTS = "removed redundant constraints"
    TIGHTEN_COEFFICIENTS = "tightened coefficients"
    REMOVE_VANISHING_TERMS = "removed vanishing terms"


class PresolveLog:
    """Says which optional steps are allowed for one problem, and records the steps that ran.

    Attributes:
        allowed: The optional steps. A step that the problem cannot do without runs regardless.
        taken: The steps that have changed the problem so far.
        rounds_as_release_0_3: Whether to round as a checkpoint of release 0.3 or earlier needs.
            ``release_0_3.py`` says why.
    """

    def __init__(
        self, allowed: Iterable[PresolveStep] = PresolveStep, *, rounds_as_release_0_3: bool = False
    ) -> None:
        self.allowed = frozenset(allowed)
        self.taken: set[PresolveStep] = set()
        self.rounds_as_release_0_3 = rounds_as_release_0_3

    def run(self, step: PresolveStep, rewrite: Callable[[Form], Form], problem: Form) -> Form:
        """Apply ``rewrite``, which returns its own argument if it finds nothing to change."""
        rewritten = rewrite(problem)
        if rewritten is not problem:
            self.taken.add(step)
        return rewritten


def step_names(steps: Iterable[PresolveStep]) -> list[str]:
    """List the names of some steps, once each and in the order of ``PresolveStep``."""
    taken = set(steps)
    return [step.value for step in PresolveStep if step in taken]
