"""The constants of SQOE's descents, and how they change as the loss cools."""

import numpy as np

from ..._arrays import Floats
from ..relaxation.breeding import Breeder, recipe_table
from ..relaxation.loss import Family

# The rows of a schedule. Up to CLIP, a recipe gives a first value and a last.
(
    Z_SHARPNESS,  # The factor on ⟨Z⟩ inside tanh.
    TEMPERATURE,  # The pull of each relaxed bit towards one half.
    RATE,  # Radians for each unit of slope.
    STIFFNESS,  # The weight of a row's squared violation.
    MULTIPLIER_RATE,  # What a unit of violation adds to its row's multiplier in a step.
    CLIP,  # The longest step, in radians.
    X_SHARPNESS,  # In a recipe, a multiple of Z's: X changes more slowly with the angle.
    FRICTION,  # The share of the momentum that each step renews.
    LEAST_SHIFT,  # The gradient's h is drawn from here on,
    SHIFT_SPREAD,  # over so many radians.
    GAIN,  # The weight of the objective.
    CONFLICT_WEIGHT,  # The first weight of a pair that may not both be on,
    CONFLICT_RISE,  # and what it gains in each step in which both are.
) = range(13)
_CHANGING = CLIP + 1
_MOST = {CLIP: 1.5, FRICTION: 1.0, LEAST_SHIFT: 1.2, SHIFT_SPREAD: 2.0}


# For hundreds of exact steps.
#         sharp    T        rate     stiffness mult. rate clip      X   fric shift     gain conflict
_LONG = recipe_table("""
free      1.9 4.0  2.1 .06  2.6 2.8  .20  .29  .066 .066  .76 .067  4.0 .079 .08  .76  3.6 1.1 .12
count     2.7 4.7  1.8 .40  4.0 2.9  .10  .12  .12  .095  .50 .17   3.1 .18  .094 .76  1.9 1.5 .08
conflicts 1.0 4.5  1.8 .38  1.4 1.1  .20  .50  .025 .06   .35 .28   3.0 .28  .13  .16  1.0 1.9 .13
budget    2.5 7.0  1.3 .15  1.6 1.7  .26  .38  .04  .034  .22 .24   2.9 .32  .03  1.7  1.8 1.8 .12
tight     1.7 2.4  2.0 1.5  .90 1.0  1.1  2.1  .035 .04   .55 .50   2.8 .33  .16  .09  1.1 1.8 .18
packing   1.9 2.2  3.2 .62  .85 .72  1.2  2.0  .07  .08   .40 .55   3.1 .33  .28  .08  .50 1.6 .17
flow      .61 3.3  7.1 .87  .52 1    2.3  3.1  .57  .33   .25 .19   3   .96  .7   .12  1.2 1.6 .17
products  2.1 13   1.8 .22  3   14   .27  8.5  .12  .32   .3  .15   4.1 .46  .68  .051 .27 1.8 .16
large     3.3 5.0  2.5 .42  9.0 2.3  .10  .13  .15  .07   .17 .11   3.3 .11  .15  .62  2.0 2.0 .06
gentle    2.3 6.5  1.1 .24  1.2 1.2  .075 .11  .085 .09   .20 .13   3.2 .21  .06  .48  1.2 1.5 .11
""")
# The same under dense constraints. These suit no other family, so they are kept apart. The first
# was tuned on up to 600 bits. The others were tuned on over 1000, for a fresh start and a reheat.
_DENSE = recipe_table("""
dense     3.2 8.5  .22 1    1.8 1.9  .32  .63  .037 .067  .34 .27   4.9 .54  .18  1    .28 1.9 .13
many      11  1.7  .65 .89  .24 3.8  .16  .96  .021 .036  .28 .056  11  .37  .088 3.8  .45 1.9 .13
reheat    22  8.9  .82 .18  1.6 9.3  .25  2.2  .086 .17   .1  .058  3   1.9  .094 2.8  .03 1.9 .13
""")
_MOST_BITS_FOR_SMALL_DENSE = 600
# For a few dozen steps under shot noise.
_SHORT = recipe_table("""
free      1.1 11.  .61 .81  5.1 1.8  .05  .19  .16  .29   1.5 .10   3.9 .53  .58  .31  2.2 .90 .25
count     .75 7.7  .90 .54  5.8 1.7  .06  .10  .17  .42   .63 .12   3.9 .46  .33  .50  1.8 1.6 .17
conflicts 1.2 3.1  1.9 1.1  1.7 1.2  .12  .88  .067 .26   .42 .24   3.1 .63  .45  .084 .83 1.4 .42
budget    1.6 6.3  .63 .27  3.8 1.9  .19  .40  .084 .077  1.1 .062  2.7 .65  .05  1.1  1.6 1.6 .16
tight     1.2 1.9  .74 .63  2.3 1.7  .35  3.0  .094 .23   .47 .20   4.3 .75  .55  .13  .46 .80 .51
packing   1.1 1.4  .62 1.3  1.6 3.7  1    1.8  .52  .073  .42 .16   12  .88  .59  .064 .45 .8  .5
flow      1.7 2.5  .81 1.2  2.5 2.7  .77  2.2  .15  .26   1   .36   5   1    .6   .24  .12 .8  .5
products  .62 9.5  .41 1.9  .96 2.3  .51  12   .11  .61   .74 .07   11  .49  .67  .048 .61 .8  .5
dense     1.1 57   .83 1.1  2.6 3.8  .083 1.2  .034 .26   .35 .096  4.6 .2   .56  .072 .93 1.4 .42
brief     .59 17   .33 2.3  5.5 .81  .026 .015 .24  .68   1   .099  4.5 .69  .63  .048 1.5 1.6 .17
""")
# Which other recipe is likeliest to suit each family.
_SECOND = {
    "free": "large",
    "count": "large",
    "conflicts": "count",
    "budget": "count",
    "tight": "packing",
    "packing": "tight",
    "flow": "tight",
    "products": "conflicts",
}


def is_brief(family: Family, steps: int) -> bool:
    """Whether a descent under a count has about half its usual jobs, which is the row "brief"."""
    return family == "count" and 12 <= steps <= 25


def short_recipe(family: Family, steps: int) -> Floats:
    """The recipe for a descent in which every step is a job."""
    return _SHORT["brief" if is_brief(family, steps) else family]


def fresh_breeder(family: Family, rng: np.random.Generator) -> Breeder:
    """Recipes for descents from a random start, half of them near the likeliest to suit."""
    if family == "dense":
        founders = list(_DENSE.values())
    else:
        founders = [*_LONG.values(), *[_LONG[family], _LONG[_SECOND[family]]] * 4]
    return Breeder(np.array(founders), _CHANGING + GAIN, rng)


def reheat_breeder(
    family: Family, size: int, proven: Floats | None, rng: np.random.Generator
) -> Breeder:
    """Recipes for descents on ``size`` bits from a good point that ``proven`` reached."""
    if family == "dense":
        preset = _DENSE["dense" if size <= _MOST_BITS_FOR_SMALL_DENSE else "reheat"]
        return Breeder(preset[None], _CHANGING + GAIN, rng)
    founders = [_LONG["gentle"], _LONG[family], _LONG[_SECOND[family]]]
    founders += [] if proven is None else [proven]
    return Breeder(np.array(founders), _CHANGING + GAIN, rng)


def schedule(recipes: Floats, steps: int, progress: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """The first settings and their factors for each step, by (row, chain).

    ``progress`` is how far along its cooling each chain begins, from 0 to 1.
    """
    logs = recipes.T
    first, last = (
        np.vstack([logs[end : 2 * _CHANGING : 2], logs[2 * _CHANGING :]]) for end in (0, 1)
    )
    for ends in (first, last):
        ends[X_SHARPNESS] += ends[Z_SHARPNESS]
        for row, most in _MOST.items():
            ends[row] = np.minimum(ends[row], np.log(most))
    first += progress * (last - first)
    return np.exp(first), np.exp((last - first) / steps)
