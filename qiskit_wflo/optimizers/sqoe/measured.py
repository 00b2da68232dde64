"""Tuned SQOE through a primitive: one descent, whose every step is a job for all the chains."""

import numpy as np

from ..._arrays import Floats, Ints
from ...encodings.sqoe import bits_at
from ...execution.primitives import device_of
from ..relaxation.loss import HARD_TO_MEET, Loss
from ..variational.training import Plan, Training, best_points
from .gradient import SPARE_DRAWS, Chains, place_probes, take_step
from .schedules import is_brief, schedule, short_recipe
from .tuned import READOUT_SHOTS, WARM_PROGRESS, TunedSearch, started_chains

# Constraints that bind few bits each take longer to settle.
_STEPS = {"free": 39, "count": 39, "budget": 39, "conflicts": 59, "packing": 199, "dense": 199}
_TIGHT_STEPS = 99
_STEPS_PER_BIT = 3
_SHOTS = 64, 256
# A job holds as many chains as fit in about this many rows: on a simulator, on a device's ten
# qubits, and when each row holds many angles.
_FREE_ROWS, _NARROW_ROWS, _WIDE_ROWS = 208, 104, 32
_MOST_CHAINS, _CHAINS_PER_BIT = 32, 4
# On these, only about one chain in three becomes feasible.
_FEWEST_CHAINS = dict.fromkeys(HARD_TO_MEET, 10)
# On a device a job costs more than its circuits, so more chains make up for fewer jobs.
_BRIEF_CHAINS, _BRIEF_GROWTH = 12, 3
# If no chain is feasible after this share of the steps, the objective's weight sinks towards this.
_PATIENCE, _LEAST_GAIN = 0.6, 0.1


def most_useful_qubits(size: int) -> int:
    """The width at which one circuit holds every probe of a step."""
    return 3 * _most_chains(size) * ((size + 1) // 2)


def _most_chains(size: int) -> int:
    return min(_MOST_CHAINS, _CHAINS_PER_BIT * size)


class MeasuredSearch(TunedSearch):
    """Each request measures every angle of every chain at θ, θ + h and θ − h."""

    def _set_up(self) -> Plan:
        model, encoding = self._model, self._encoding
        qubits = encoding.circuit.num_qubits
        slots = max(
            (_NARROW_ROWS if device_of(self._options.primitive) else _FREE_ROWS) * min(qubits, 10),
            _WIDE_ROWS * qubits,
        )
        fitting = slots // (6 * encoding.point_size)
        family, options = self._loss.family, self._options
        steps = options.steps or min(_STEPS.get(family, _TIGHT_STEPS), _STEPS_PER_BIT * model.size)
        fewest = _FEWEST_CHAINS.get(family, 2)
        if device_of(options.primitive) and is_brief(
            family, min(steps, (options.max_jobs or steps + 1) - 1)
        ):
            fewest = min(_BRIEF_CHAINS, _BRIEF_GROWTH * max(fitting, 2))
        self._chain_count = int(np.clip(fitting, fewest, _most_chains(model.size)))
        rows = encoding.rows_for_angles(3 * self._chain_count * encoding.point_size)
        return Plan(steps, rows, rows, 2, READOUT_SHOTS, _SHOTS)

    def train(self, training: Training, start: Floats, *, is_warm: bool, requests: int) -> Floats:
        loss, size, rng = self._loss, self._model.size, self._rng
        signs: Ints | Floats | None = self._chances
        if is_warm and signs is None:
            signs = bits_at(start, size)
        cooling = schedule(
            short_recipe(loss.family, requests)[None], requests, WARM_PROGRESS * is_warm
        )
        _compile(loss, started_chains(loss, cooling, signs, None, rng))
        chains = [
            started_chains(loss, cooling, signs, self._options.penalty, rng)
            for _ in range(self._chain_count)
        ]
        training.steps = requests
        for step in range(requests):
            is_late = loss.family in HARD_TO_MEET and step > _PATIENCE * requests
            is_stuck = is_late and training.leaders[0].rank[0] > 0
            for chain in chains:
                chain.relaxed.gain[:] *= _LEAST_GAIN ** (is_stuck / requests / (1 - _PATIENCE))
                place_probes(chain, int(rng.integers(SPARE_DRAWS)))
            probes = np.array([chain.probes for chain in chains], dtype=float)
            probes = training.replay.step_parameters(probes)
            values = self._encoding.measure_angles(training.measure, probes.ravel())
            values = values.reshape(*probes.shape, 2)
            for chain, angles, own in zip(chains, probes[:, 0], values, strict=True):
                chain.angles[:] = angles
                chain.values[:] = np.moveaxis(own, -1, 0)
                take_step(loss, chain, False)
            self._report(training, np.array([chain.relaxed.signs[:, 0] for chain in chains]))
        return best_points(training, self.plan.finalists)


def _compile(loss: Loss, spare: Chains) -> None:
    """Run the compiled code once, before a session is waiting."""
    place_probes(spare, 0)
    take_step(loss, spare, False)
