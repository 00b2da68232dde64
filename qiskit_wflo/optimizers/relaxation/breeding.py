"""Finding the constants that suit a problem, from how its own descents fare.

A *recipe* is the logarithm of each constant of a descent. The optimizers' tables of recipes come
from this same evolution, run for long by ``tests/benchmarks/tuning.py``, which says what each row
is bred on. Costs are in units of ``Loss.scale``.
"""

import numpy as np

from ..._arrays import Floats

_PARENTS = 12


def recipe_table(text: str) -> dict[str, Floats]:
    """Recipes from lines of a name and its constants."""
    rows = (line.split() for line in text.strip().splitlines())
    return {name: np.log(np.array(numbers, dtype=float)) for name, *numbers in rows}


class Breeder:
    """Draws each chain's recipe from those of the chains that did well."""

    def __init__(self, founders: Floats, gain_column: int, rng: np.random.Generator) -> None:
        self._founders, self._gain_column, self._rng = founders, gain_column, rng
        self._parents = founders[:0]

    def draw(self, count: int) -> Floats:
        """New recipes. A few always come from the founders, so that no kind dies out."""
        rng = self._rng
        recipes = self._founders[rng.integers(len(self._founders), size=count)]
        if len(self._parents):
            share = 0.85 * min(1.0, len(self._parents) / 4)
            children = self._parents[rng.integers(len(self._parents), size=(count, 2))].mean(axis=1)
            recipes = np.where(rng.random((count, 1)) < share, children, recipes)
        recipes = recipes + 0.22 * rng.standard_normal(recipes.shape)
        # The scale of a problem is only a guess.
        recipes[:, self._gain_column] += 0.3 * rng.standard_normal(count)
        return recipes

    def reward(self, recipes: Floats) -> None:
        """Breed from these, and from the latest of those before."""
        self._parents = np.vstack([self._parents, recipes])[-_PARENTS:]
