"""The tuned hyperparameters of PCE, with a preset for each family of problems.

The keys are the families of ``relaxation/loss.py``, and one extra preset that has a comment.
``tests/benchmarks/tuning.py`` tunes a preset again, and lists the problems that each is tuned on.
The order of the presets affects which one a seed draws.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..relaxation.hyperparameters import HyperparameterSampler, log_presets
from ..relaxation.loss import ProblemFamily


class PCEHyperparameters(NamedTuple):
    """The hyperparameters of one descent. Costs are in units of ``Loss.scale``.

    A value with a first and a last field changes geometrically between them.

    Attributes:
        objective_weight: The weight of the objective.
        sharpness: The factor α inside tanh, divided by √N for N bits.
        first_temperature: The mean-field temperature at the start of the descent.
        last_temperature: The mean-field temperature at the end.
        max_logit: The largest logit that a relaxed bit is pulled towards.
        first_penalty_weight: The weight of a constraint's squared violation at the start.
        last_penalty_weight: The weight of a constraint's squared violation at the end.
        multiplier_rate: What a unit of violation adds to a Lagrange multiplier in one step.
        conflict_weight: The initial penalty weight of a pair of bits that may not both be on.
        conflict_increment: What that weight gains in each step in which both bits are on.
        step_length: The typical Euclidean length of a step, in radians.
        momentum_rate: The fraction of the momentum that each new gradient replaces.
    """

    objective_weight: float
    sharpness: float
    first_temperature: float
    last_temperature: float
    max_logit: float
    first_penalty_weight: float
    last_penalty_weight: float
    multiplier_rate: float
    conflict_weight: float
    conflict_increment: float
    step_length: float
    momentum_rate: float

    @classmethod
    def from_logs(cls, logs: Floats) -> "PCEHyperparameters":
        """Convert log hyperparameters to their values, with ``momentum_rate`` capped at 1."""
        values = cls(*np.exp(logs).tolist())
        return values._replace(momentum_rate=min(values.momentum_rate, 1.0))


class PCEPrimitivePreset(NamedTuple):
    """The hyperparameters of training on linear models that a primitive measures.

    Attributes:
        descent: The hyperparameters of the steps on each linear model.
        trust_radius: How far the point may move after the first job and after the last, in radians.
        margin_fraction: The fraction of the jobs, at the end of training, after which the
            expectation values are also moved away from zero.
    """

    descent: PCEHyperparameters
    trust_radius: tuple[float, float]
    margin_fraction: float


# For descents with exact gradients on the embedded simulation.
EXACT_PRESETS = log_presets(
    {
        "free": PCEHyperparameters(
            objective_weight=1.0,
            sharpness=9.0,
            first_temperature=0.28,
            last_temperature=0.02,
            max_logit=22.0,
            first_penalty_weight=0.2,
            last_penalty_weight=0.34,
            multiplier_rate=0.033,
            conflict_weight=1.3,
            conflict_increment=0.21,
            step_length=0.6,
            momentum_rate=0.09,
        ),
        "count": PCEHyperparameters(
            objective_weight=1.0,
            sharpness=9.0,
            first_temperature=0.3,
            last_temperature=0.04,
            max_logit=8.0,
            first_penalty_weight=0.17,
            last_penalty_weight=0.2,
            multiplier_rate=0.038,
            conflict_weight=2.8,
            conflict_increment=0.24,
            step_length=0.15,
            momentum_rate=0.26,
        ),
        "conflicts": PCEHyperparameters(
            objective_weight=1.0,
            sharpness=2.2,
            first_temperature=0.69,
            last_temperature=0.068,
            max_logit=2.4,
            first_penalty_weight=0.24,
            last_penalty_weight=0.77,
            multiplier_rate=0.13,
            conflict_weight=0.9,
            conflict_increment=0.054,
            step_length=0.34,
            momentum_rate=0.31,
        ),
        "budget": PCEHyperparameters(
            objective_weight=1.0,
            sharpness=6.1,
            first_temperature=0.43,
            last_temperature=0.023,
            max_logit=34.0,
            first_penalty_weight=0.16,
            last_penalty_weight=0.34,
            multiplier_rate=0.033,
            conflict_weight=2.8,
            conflict_increment=0.12,
            step_length=0.52,
            momentum_rate=0.25,
        ),
        "tight": PCEHyperparameters(
            objective_weight=1.0,
            sharpness=4.1,
            first_temperature=0.71,
            last_temperature=0.23,
            max_logit=4.9,
            first_penalty_weight=0.97,
            last_penalty_weight=1.4,
            multiplier_rate=0.039,
            conflict_weight=1.1,
            conflict_increment=0.085,
            step_length=0.23,
            momentum_rate=0.24,
        ),
        "packing": PCEHyperparameters(
            objective_weight=1.0,
            sharpness=5.8,
            first_temperature=0.18,
            last_temperature=0.033,
            max_logit=7.9,
            first_penalty_weight=0.16,
            last_penalty_weight=1.5,
            multiplier_rate=0.062,
            conflict_weight=0.34,
            conflict_increment=0.11,
            step_length=0.42,
            momentum_rate=0.35,
        ),
        "flow": PCEHyperparameters(
            objective_weight=1.0,
            sharpness=2.2,
            first_temperature=0.69,
            last_temperature=0.068,
            max_logit=2.4,
            first_penalty_weight=0.24,
            last_penalty_weight=0.77,
            multiplier_rate=0.13,
            conflict_weight=0.9,
            conflict_increment=0.054,
            step_length=0.34,
            momentum_rate=0.31,
        ),
        "products": PCEHyperparameters(
            objective_weight=1.2,
            sharpness=3.3,
            first_temperature=0.69,
            last_temperature=0.091,
            max_logit=9.4,
            first_penalty_weight=3.3,
            last_penalty_weight=12.0,
            multiplier_rate=0.34,
            conflict_weight=1.2,
            conflict_increment=0.27,
            step_length=0.36,
            momentum_rate=0.23,
        ),
        "dense": PCEHyperparameters(
            objective_weight=1.0,
            sharpness=2.2,
            first_temperature=0.69,
            last_temperature=0.068,
            max_logit=2.4,
            first_penalty_weight=0.24,
            last_penalty_weight=0.77,
            multiplier_rate=0.13,
            conflict_weight=0.9,
            conflict_increment=0.054,
            step_length=0.34,
            momentum_rate=0.31,
        ),
        # Tuned on portfolios. Its penalty weight is high throughout.
        "high_penalty": PCEHyperparameters(
            objective_weight=1.0,
            sharpness=5.0,
            first_temperature=0.2,
            last_temperature=0.017,
            max_logit=8.0,
            first_penalty_weight=3.3,
            last_penalty_weight=3.3,
            multiplier_rate=0.06,
            conflict_weight=1.2,
            conflict_increment=0.27,
            step_length=0.25,
            momentum_rate=0.1,
        ),
    }
)

# For descents on linear models under shot noise. A family that is not listed uses "tight".
MEASURED_PRESETS = log_presets(
    {
        "free": PCEPrimitivePreset(
            descent=PCEHyperparameters(
                objective_weight=1.0,
                sharpness=4.4,
                first_temperature=0.38,
                last_temperature=0.015,
                max_logit=18.0,
                first_penalty_weight=0.14,
                last_penalty_weight=0.28,
                multiplier_rate=0.044,
                conflict_weight=2.0,
                conflict_increment=0.093,
                step_length=0.55,
                momentum_rate=0.25,
            ),
            trust_radius=(1.4, 0.45),
            margin_fraction=0.5,
        ),
        "count": PCEPrimitivePreset(
            descent=PCEHyperparameters(
                objective_weight=1.0,
                sharpness=5.7,
                first_temperature=0.16,
                last_temperature=0.055,
                max_logit=11.0,
                first_penalty_weight=0.12,
                last_penalty_weight=0.25,
                multiplier_rate=0.032,
                conflict_weight=2.4,
                conflict_increment=0.17,
                step_length=0.1,
                momentum_rate=0.6,
            ),
            trust_radius=(1.1, 0.61),
            margin_fraction=0.22,
        ),
        "conflicts": PCEPrimitivePreset(
            descent=PCEHyperparameters(
                objective_weight=1.0,
                sharpness=3.1,
                first_temperature=0.72,
                last_temperature=0.063,
                max_logit=2.2,
                first_penalty_weight=0.08,
                last_penalty_weight=0.47,
                multiplier_rate=0.13,
                conflict_weight=0.94,
                conflict_increment=0.02,
                step_length=0.14,
                momentum_rate=0.27,
            ),
            trust_radius=(0.95, 0.36),
            margin_fraction=0.26,
        ),
        "budget": PCEPrimitivePreset(
            descent=PCEHyperparameters(
                objective_weight=1.0,
                sharpness=5.7,
                first_temperature=0.16,
                last_temperature=0.014,
                max_logit=15.0,
                first_penalty_weight=0.2,
                last_penalty_weight=0.2,
                multiplier_rate=0.038,
                conflict_weight=3.0,
                conflict_increment=0.13,
                step_length=0.45,
                momentum_rate=0.29,
            ),
            trust_radius=(0.93, 0.56),
            margin_fraction=0.28,
        ),
        "dense": PCEPrimitivePreset(
            descent=PCEHyperparameters(
                objective_weight=1.0,
                sharpness=3.1,
                first_temperature=0.72,
                last_temperature=0.063,
                max_logit=2.2,
                first_penalty_weight=0.08,
                last_penalty_weight=0.47,
                multiplier_rate=0.13,
                conflict_weight=0.94,
                conflict_increment=0.02,
                step_length=0.14,
                momentum_rate=0.27,
            ),
            trust_radius=(0.95, 0.36),
            margin_fraction=0.26,
        ),
        "tight": PCEPrimitivePreset(
            descent=PCEHyperparameters(
                objective_weight=1.0,
                sharpness=2.5,
                first_temperature=0.34,
                last_temperature=0.28,
                max_logit=4.2,
                first_penalty_weight=0.81,
                last_penalty_weight=1.2,
                multiplier_rate=0.039,
                conflict_weight=1.0,
                conflict_increment=0.089,
                step_length=0.46,
                momentum_rate=0.13,
            ),
            trust_radius=(0.65, 0.38),
            margin_fraction=0.24,
        ),
    }
)

# The preset of ``EXACT_PRESETS`` that is likeliest to suit each family, after the family's own.
_SECOND_CHOICE = {
    "free": "high_penalty",
    "count": "high_penalty",
    "conflicts": "count",
    "budget": "count",
    "tight": "packing",
    "packing": "tight",
    "flow": "tight",
    "products": "conflicts",
    "dense": "conflicts",
}
OBJECTIVE_WEIGHT_INDEX = PCEHyperparameters._fields.index("objective_weight")


def exact_sampler(family: ProblemFamily, rng: np.random.Generator) -> HyperparameterSampler:
    """Return a sampler for descents with exact gradients, which favours the likeliest presets."""
    presets = list(EXACT_PRESETS.values())
    presets += [EXACT_PRESETS[family]] * 9
    presets += [EXACT_PRESETS[_SECOND_CHOICE[family]]] * 5
    return HyperparameterSampler(np.array(presets), OBJECTIVE_WEIGHT_INDEX, rng)


def measured_preset(family: ProblemFamily) -> PCEPrimitivePreset:
    """Return the hyperparameters for training a problem of this family through a primitive."""
    logs = MEASURED_PRESETS.get(family, MEASURED_PRESETS["tight"])
    first_radius, last_radius, margin_fraction = np.exp(logs[-3:]).tolist()
    descent = PCEHyperparameters.from_logs(logs[:-3])
    return PCEPrimitivePreset(descent, (first_radius, last_radius), margin_fraction)
