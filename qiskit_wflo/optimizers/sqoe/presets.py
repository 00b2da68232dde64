"""The tuned hyperparameters of SQOE, with a preset for each family of problems.

The keys are the families of ``relaxation/loss.py``, and a few extra presets that have a comment.
``tests/benchmarks/tuning.py`` tunes a preset again, and lists the problems that each is tuned on.
The order of the presets affects which one a seed draws.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..relaxation.hyperparameters import HyperparameterSampler, log_presets
from ..relaxation.loss import ProblemFamily


class SQOEPreset(NamedTuple):
    """The hyperparameters of one descent. Costs are in units of ``Loss.scale``.

    A pair is the value at the first step and at the last, with geometric steps between them.
    ``schedules.py`` caps a few of the values, and relies on the order of these fields.

    Attributes:
        z_sharpness: The factor on ⟨Z⟩ inside tanh, which relaxes an angle's first bit.
        temperature: The strength with which each relaxed bit is pulled towards one half.
        learning_rate: The step in radians for each unit of the gradient.
        penalty_weight: The weight of a constraint's squared violation.
        multiplier_rate: What a unit of violation adds to a Lagrange multiplier in one step.
        max_step: The longest step of an angle, in radians.
        x_sharpness_ratio: The factor on ⟨X⟩ inside tanh, as a multiple of ``z_sharpness``. It is
            above 1 because ⟨X⟩ changes more slowly with the angle.
        momentum_rate: The fraction of the momentum that each new gradient replaces.
        min_shift: The smallest shift h of the two-sided gradient, in radians.
        shift_range: The width of the range from which h is drawn, in radians.
        objective_weight: The weight of the objective.
        conflict_weight: The initial penalty weight of a pair of bits that may not both be on.
        conflict_increment: What that weight gains in each step in which both bits are on.
    """

    z_sharpness: tuple[float, float]
    temperature: tuple[float, float]
    learning_rate: tuple[float, float]
    penalty_weight: tuple[float, float]
    multiplier_rate: tuple[float, float]
    max_step: tuple[float, float]
    x_sharpness_ratio: float
    momentum_rate: float
    min_shift: float
    shift_range: float
    objective_weight: float
    conflict_weight: float
    conflict_increment: float


# For descents of hundreds of steps on the embedded simulation.
LONG_PRESETS = log_presets(
    {
        "free": SQOEPreset(
            z_sharpness=(1.9, 4.0),
            temperature=(2.1, 0.06),
            learning_rate=(2.6, 2.8),
            penalty_weight=(0.2, 0.29),
            multiplier_rate=(0.066, 0.066),
            max_step=(0.76, 0.067),
            x_sharpness_ratio=4.0,
            momentum_rate=0.079,
            min_shift=0.08,
            shift_range=0.76,
            objective_weight=3.6,
            conflict_weight=1.1,
            conflict_increment=0.12,
        ),
        "count": SQOEPreset(
            z_sharpness=(2.7, 4.7),
            temperature=(1.8, 0.4),
            learning_rate=(4.0, 2.9),
            penalty_weight=(0.1, 0.12),
            multiplier_rate=(0.12, 0.095),
            max_step=(0.5, 0.17),
            x_sharpness_ratio=3.1,
            momentum_rate=0.18,
            min_shift=0.094,
            shift_range=0.76,
            objective_weight=1.9,
            conflict_weight=1.5,
            conflict_increment=0.08,
        ),
        "conflicts": SQOEPreset(
            z_sharpness=(1.0, 4.5),
            temperature=(1.8, 0.38),
            learning_rate=(1.4, 1.1),
            penalty_weight=(0.2, 0.5),
            multiplier_rate=(0.025, 0.06),
            max_step=(0.35, 0.28),
            x_sharpness_ratio=3.0,
            momentum_rate=0.28,
            min_shift=0.13,
            shift_range=0.16,
            objective_weight=1.0,
            conflict_weight=1.9,
            conflict_increment=0.13,
        ),
        "budget": SQOEPreset(
            z_sharpness=(2.5, 7.0),
            temperature=(1.3, 0.15),
            learning_rate=(1.6, 1.7),
            penalty_weight=(0.26, 0.38),
            multiplier_rate=(0.04, 0.034),
            max_step=(0.22, 0.24),
            x_sharpness_ratio=2.9,
            momentum_rate=0.32,
            min_shift=0.03,
            shift_range=1.7,
            objective_weight=1.8,
            conflict_weight=1.8,
            conflict_increment=0.12,
        ),
        "tight": SQOEPreset(
            z_sharpness=(1.7, 2.4),
            temperature=(2.0, 1.5),
            learning_rate=(0.9, 1.0),
            penalty_weight=(1.1, 2.1),
            multiplier_rate=(0.035, 0.04),
            max_step=(0.55, 0.5),
            x_sharpness_ratio=2.8,
            momentum_rate=0.33,
            min_shift=0.16,
            shift_range=0.09,
            objective_weight=1.1,
            conflict_weight=1.8,
            conflict_increment=0.18,
        ),
        "packing": SQOEPreset(
            z_sharpness=(1.9, 2.2),
            temperature=(3.2, 0.62),
            learning_rate=(0.85, 0.72),
            penalty_weight=(1.2, 2.0),
            multiplier_rate=(0.07, 0.08),
            max_step=(0.4, 0.55),
            x_sharpness_ratio=3.1,
            momentum_rate=0.33,
            min_shift=0.28,
            shift_range=0.08,
            objective_weight=0.5,
            conflict_weight=1.6,
            conflict_increment=0.17,
        ),
        "flow": SQOEPreset(
            z_sharpness=(0.61, 3.3),
            temperature=(7.1, 0.87),
            learning_rate=(0.52, 1.0),
            penalty_weight=(2.3, 3.1),
            multiplier_rate=(0.57, 0.33),
            max_step=(0.25, 0.19),
            x_sharpness_ratio=3.0,
            momentum_rate=0.96,
            min_shift=0.7,
            shift_range=0.12,
            objective_weight=1.2,
            conflict_weight=1.6,
            conflict_increment=0.17,
        ),
        "products": SQOEPreset(
            z_sharpness=(2.1, 13.0),
            temperature=(1.8, 0.22),
            learning_rate=(3.0, 14.0),
            penalty_weight=(0.27, 8.5),
            multiplier_rate=(0.12, 0.32),
            max_step=(0.3, 0.15),
            x_sharpness_ratio=4.1,
            momentum_rate=0.46,
            min_shift=0.68,
            shift_range=0.051,
            objective_weight=0.27,
            conflict_weight=1.8,
            conflict_increment=0.16,
        ),
        # Tuned on large farms with a count constraint.
        "large": SQOEPreset(
            z_sharpness=(3.3, 5.0),
            temperature=(2.5, 0.42),
            learning_rate=(9.0, 2.3),
            penalty_weight=(0.1, 0.13),
            multiplier_rate=(0.15, 0.07),
            max_step=(0.17, 0.11),
            x_sharpness_ratio=3.3,
            momentum_rate=0.11,
            min_shift=0.15,
            shift_range=0.62,
            objective_weight=2.0,
            conflict_weight=2.0,
            conflict_increment=0.06,
        ),
        # Tuned on large farms, for a reheat from a good solution.
        "gentle_reheat": SQOEPreset(
            z_sharpness=(2.3, 6.5),
            temperature=(1.1, 0.24),
            learning_rate=(1.2, 1.2),
            penalty_weight=(0.075, 0.11),
            multiplier_rate=(0.085, 0.09),
            max_step=(0.2, 0.13),
            x_sharpness_ratio=3.2,
            momentum_rate=0.21,
            min_shift=0.06,
            shift_range=0.48,
            objective_weight=1.2,
            conflict_weight=1.5,
            conflict_increment=0.11,
        ),
    }
)

# For descents on the embedded simulation under dense constraints. These presets suit no other
# family, so they are kept apart.
DENSE_PRESETS = log_presets(
    {
        # Tuned on up to 600 bits.
        "dense": SQOEPreset(
            z_sharpness=(3.2, 8.5),
            temperature=(0.22, 1.0),
            learning_rate=(1.8, 1.9),
            penalty_weight=(0.32, 0.63),
            multiplier_rate=(0.037, 0.067),
            max_step=(0.34, 0.27),
            x_sharpness_ratio=4.9,
            momentum_rate=0.54,
            min_shift=0.18,
            shift_range=1.0,
            objective_weight=0.28,
            conflict_weight=1.9,
            conflict_increment=0.13,
        ),
        # Tuned on over 1000 bits, for a random start.
        "dense_large": SQOEPreset(
            z_sharpness=(11.0, 1.7),
            temperature=(0.65, 0.89),
            learning_rate=(0.24, 3.8),
            penalty_weight=(0.16, 0.96),
            multiplier_rate=(0.021, 0.036),
            max_step=(0.28, 0.056),
            x_sharpness_ratio=11.0,
            momentum_rate=0.37,
            min_shift=0.088,
            shift_range=3.8,
            objective_weight=0.45,
            conflict_weight=1.9,
            conflict_increment=0.13,
        ),
        # Tuned on over 1000 bits, for a reheat from a good solution.
        "dense_reheat": SQOEPreset(
            z_sharpness=(22.0, 8.9),
            temperature=(0.82, 0.18),
            learning_rate=(1.6, 9.3),
            penalty_weight=(0.25, 2.2),
            multiplier_rate=(0.086, 0.17),
            max_step=(0.1, 0.058),
            x_sharpness_ratio=3.0,
            momentum_rate=1.9,
            min_shift=0.094,
            shift_range=2.8,
            objective_weight=0.03,
            conflict_weight=1.9,
            conflict_increment=0.13,
        ),
    }
)

# For descents of a few dozen steps under shot noise, in which each step is a job.
SHORT_PRESETS = log_presets(
    {
        "free": SQOEPreset(
            z_sharpness=(1.1, 11.0),
            temperature=(0.61, 0.81),
            learning_rate=(5.1, 1.8),
            penalty_weight=(0.05, 0.19),
            multiplier_rate=(0.16, 0.29),
            max_step=(1.5, 0.1),
            x_sharpness_ratio=3.9,
            momentum_rate=0.53,
            min_shift=0.58,
            shift_range=0.31,
            objective_weight=2.2,
            conflict_weight=0.9,
            conflict_increment=0.25,
        ),
        "count": SQOEPreset(
            z_sharpness=(0.75, 7.7),
            temperature=(0.9, 0.54),
            learning_rate=(5.8, 1.7),
            penalty_weight=(0.06, 0.1),
            multiplier_rate=(0.17, 0.42),
            max_step=(0.63, 0.12),
            x_sharpness_ratio=3.9,
            momentum_rate=0.46,
            min_shift=0.33,
            shift_range=0.5,
            objective_weight=1.8,
            conflict_weight=1.6,
            conflict_increment=0.17,
        ),
        "conflicts": SQOEPreset(
            z_sharpness=(1.2, 3.1),
            temperature=(1.9, 1.1),
            learning_rate=(1.7, 1.2),
            penalty_weight=(0.12, 0.88),
            multiplier_rate=(0.067, 0.26),
            max_step=(0.42, 0.24),
            x_sharpness_ratio=3.1,
            momentum_rate=0.63,
            min_shift=0.45,
            shift_range=0.084,
            objective_weight=0.83,
            conflict_weight=1.4,
            conflict_increment=0.42,
        ),
        "budget": SQOEPreset(
            z_sharpness=(1.6, 6.3),
            temperature=(0.63, 0.27),
            learning_rate=(3.8, 1.9),
            penalty_weight=(0.19, 0.4),
            multiplier_rate=(0.084, 0.077),
            max_step=(1.1, 0.062),
            x_sharpness_ratio=2.7,
            momentum_rate=0.65,
            min_shift=0.05,
            shift_range=1.1,
            objective_weight=1.6,
            conflict_weight=1.6,
            conflict_increment=0.16,
        ),
        "tight": SQOEPreset(
            z_sharpness=(1.2, 1.9),
            temperature=(0.74, 0.63),
            learning_rate=(2.3, 1.7),
            penalty_weight=(0.35, 3.0),
            multiplier_rate=(0.094, 0.23),
            max_step=(0.47, 0.2),
            x_sharpness_ratio=4.3,
            momentum_rate=0.75,
            min_shift=0.55,
            shift_range=0.13,
            objective_weight=0.46,
            conflict_weight=0.8,
            conflict_increment=0.51,
        ),
        "packing": SQOEPreset(
            z_sharpness=(1.1, 1.4),
            temperature=(0.62, 1.3),
            learning_rate=(1.6, 3.7),
            penalty_weight=(1.0, 1.8),
            multiplier_rate=(0.52, 0.073),
            max_step=(0.42, 0.16),
            x_sharpness_ratio=12.0,
            momentum_rate=0.88,
            min_shift=0.59,
            shift_range=0.064,
            objective_weight=0.45,
            conflict_weight=0.8,
            conflict_increment=0.5,
        ),
        "flow": SQOEPreset(
            z_sharpness=(1.7, 2.5),
            temperature=(0.81, 1.2),
            learning_rate=(2.5, 2.7),
            penalty_weight=(0.77, 2.2),
            multiplier_rate=(0.15, 0.26),
            max_step=(1.0, 0.36),
            x_sharpness_ratio=5.0,
            momentum_rate=1.0,
            min_shift=0.6,
            shift_range=0.24,
            objective_weight=0.12,
            conflict_weight=0.8,
            conflict_increment=0.5,
        ),
        "products": SQOEPreset(
            z_sharpness=(0.62, 9.5),
            temperature=(0.41, 1.9),
            learning_rate=(0.96, 2.3),
            penalty_weight=(0.51, 12.0),
            multiplier_rate=(0.11, 0.61),
            max_step=(0.74, 0.07),
            x_sharpness_ratio=11.0,
            momentum_rate=0.49,
            min_shift=0.67,
            shift_range=0.048,
            objective_weight=0.61,
            conflict_weight=0.8,
            conflict_increment=0.5,
        ),
        "dense": SQOEPreset(
            z_sharpness=(1.1, 57.0),
            temperature=(0.83, 1.1),
            learning_rate=(2.6, 3.8),
            penalty_weight=(0.083, 1.2),
            multiplier_rate=(0.034, 0.26),
            max_step=(0.35, 0.096),
            x_sharpness_ratio=4.6,
            momentum_rate=0.2,
            min_shift=0.56,
            shift_range=0.072,
            objective_weight=0.93,
            conflict_weight=1.4,
            conflict_increment=0.42,
        ),
        # For a count constraint with about half the usual number of jobs.
        "brief": SQOEPreset(
            z_sharpness=(0.59, 17.0),
            temperature=(0.33, 2.3),
            learning_rate=(5.5, 0.81),
            penalty_weight=(0.026, 0.015),
            multiplier_rate=(0.24, 0.68),
            max_step=(1.0, 0.099),
            x_sharpness_ratio=4.5,
            momentum_rate=0.69,
            min_shift=0.63,
            shift_range=0.048,
            objective_weight=1.5,
            conflict_weight=1.6,
            conflict_increment=0.17,
        ),
    }
)

# The preset of ``LONG_PRESETS`` that is likeliest to suit each family, after the family's own.
_SECOND_CHOICE = {
    "free": "large",
    "count": "large",
    "conflicts": "count",
    "budget": "count",
    "tight": "packing",
    "packing": "tight",
    "flow": "tight",
    "products": "conflicts",
}
# Above this many bits, a reheat under dense constraints has its own preset.
_MAX_BITS_FOR_SMALL_DENSE = 600
# The index of the objective's weight in a flattened preset, in which each of six pairs takes two.
OBJECTIVE_WEIGHT_INDEX = SQOEPreset._fields.index("objective_weight") + 6


def is_brief(family: ProblemFamily, steps: int) -> bool:
    """Tell whether a descent of this many jobs uses the preset ``"brief"``."""
    return family == "count" and 12 <= steps <= 25


def short_preset(family: ProblemFamily, steps: int) -> Floats:
    """Return the log hyperparameters for a descent in which each step is a job."""
    return SHORT_PRESETS["brief" if is_brief(family, steps) else family]


def cold_start_sampler(family: ProblemFamily, rng: np.random.Generator) -> HyperparameterSampler:
    """Return a sampler for descents from a random start, which favours the likeliest presets."""
    if family == "dense":
        presets = list(DENSE_PRESETS.values())
    else:
        likeliest = [LONG_PRESETS[family], LONG_PRESETS[_SECOND_CHOICE[family]]]
        presets = [*LONG_PRESETS.values(), *likeliest * 4]
    return HyperparameterSampler(np.array(presets), OBJECTIVE_WEIGHT_INDEX, rng)


def reheat_sampler(
    family: ProblemFamily, size: int, successful: Floats | None, rng: np.random.Generator
) -> HyperparameterSampler:
    """Return a sampler for descents that start from a good solution.

    Args:
        family: The problem's family.
        size: The number of bits.
        successful: The log hyperparameters of the descent that found the solution, if one did.
        rng: The source of the sampler's random numbers.
    """
    if family == "dense":
        presets = [DENSE_PRESETS["dense" if size <= _MAX_BITS_FOR_SMALL_DENSE else "dense_reheat"]]
    else:
        presets = [LONG_PRESETS[name] for name in ("gentle_reheat", family, _SECOND_CHOICE[family])]
        if successful is not None:
            presets.append(successful)
    return HyperparameterSampler(np.array(presets), OBJECTIVE_WEIGHT_INDEX, rng)
