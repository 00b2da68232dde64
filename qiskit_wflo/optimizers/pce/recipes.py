"""The constants of PCE's descents."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..relaxation.breeding import Breeder, recipe_table
from ..relaxation.loss import Family


class Constants(NamedTuple):
    """A recipe, as numbers."""

    gain: float  # The weight of the objective.
    sharpness: float  # The α inside tanh, over √N.
    hot: float  # The first temperature, and the last.
    cold: float
    reach: float  # The largest logit that a bit is pulled to.
    first_stiffness: float  # This and the next four are as in SQOE's schedules.
    last_stiffness: float
    multiplier_rate: float
    conflict_weight: float
    conflict_rise: float
    stride: float  # The length of a step, in radians.
    friction: float  # The share of the momentum that each step renews.

    @classmethod
    def of(cls, recipe: Floats) -> "Constants":
        """The constants whose logarithms are ``recipe``."""
        constants = cls(*np.exp(recipe).tolist())
        return constants._replace(friction=min(constants.friction, 1.0))


#          gain sharp hot cold reach stiffness mult conflict  stride friction
_EXACT = recipe_table("""
free       1    9.0   .28 .020 22    .20 .34   .033 1.3 .21   .60    .09
count      1    9.0   .30 .040 8.0   .17 .20   .038 2.8 .24   .15    .26
conflicts  1    2.2   .69 .068 2.4   .24 .77   .13  .90 .054  .34    .31
budget     1    6.1   .43 .023 34    .16 .34   .033 2.8 .12   .52    .25
tight      1    4.1   .71 .23  4.9   .97 1.4   .039 1.1 .085  .23    .24
packing    1    5.8   .18 .033 7.9   .16 1.5   .062 .34 .11   .42    .35
flow       1    2.2   .69 .068 2.4   .24 .77   .13  .90 .054  .34    .31
products   1.2  3.3   .69 .091 9.4   3.3 12    .34  1.2 .27   .36    .23
dense      1    2.2   .69 .068 2.4   .24 .77   .13  .90 .054  .34    .31
stiff      1    5.0   .20 .017 8.0   3.3 3.3   .06  1.2 .27   .25    .10
""")
_SECOND = {
    "free": "stiff",
    "count": "stiff",
    "conflicts": "count",
    "budget": "count",
    "tight": "packing",
    "packing": "tight",
    "flow": "tight",
    "products": "conflicts",
    "dense": "conflicts",
}
# For linear models under shot noise. The last three are the first and the last trust radius, and
# the share of the jobs in which signs are moved away from zero.
_MEASURED = recipe_table("""
free       1    4.4   .38 .015 18    .14 .28   .044 2.0 .093  .55    .25       1.4 .45 .50
count      1    5.7   .16 .055 11    .12 .25   .032 2.4 .17   .10    .60       1.1 .61 .22
conflicts  1    3.1   .72 .063 2.2   .08 .47   .13  .94 .02   .14    .27       .95 .36 .26
budget     1    5.7   .16 .014 15    .20 .20   .038 3.0 .13   .45    .29       .93 .56 .28
dense      1    3.1   .72 .063 2.2   .08 .47   .13  .94 .02   .14    .27       .95 .36 .26
tight      1    2.5   .34 .28  4.2   .81 1.2   .039 1.0 .089  .46    .13       .65 .38 .24
""")


def breeder_for(family: Family, rng: np.random.Generator) -> Breeder:
    """Recipes for exact descents, most of them near those that are likeliest to suit."""
    founders = [*_EXACT.values(), *[_EXACT[family]] * 9, *[_EXACT[_SECOND[family]]] * 5]
    return Breeder(np.array(founders), 0, rng)


def measured_constants(family: Family) -> tuple[Constants, tuple[float, float], float]:
    """The constants, the first and last trust radius, and the share of widening jobs."""
    recipe = _MEASURED.get(family, _MEASURED["tight"])
    first, last, widening = np.exp(recipe[-3:]).tolist()
    return Constants.of(recipe[:-3]), (first, last), widening
