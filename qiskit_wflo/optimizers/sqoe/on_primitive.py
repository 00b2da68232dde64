"""Tuned SQOE through a primitive: one descent, in which each step is a job for all the chains."""

import numpy as np
from typing_extensions import override

from ..._arrays import Floats, Ints
from ...encodings.sqoe import decode_angles
from ...execution.primitives import device_of
from ..relaxation.loss import OFTEN_INFEASIBLE, Loss
from ..variational.training import RequestPlan, TrainingContext, best_points
from .gradient_step import SPARE_RANDOM_NUMBERS, ChainBatch, place_probes, take_step
from .presets import is_brief, short_preset
from .schedules import schedule
from .tuned import READOUT_SHOTS, WARM_PROGRESS, SQOETunedTrainer, start_chains

# The default steps of each family, one less than its jobs with the readout. Families that are not
# listed have constraints that bind few bits each, which take longer to settle.
STEPS_BY_FAMILY = {
    "free": 39,
    "count": 39,
    "budget": 39,
    "conflicts": 59,
    "packing": 199,
    "dense": 199,
}
TIGHT_STEPS = 99
# A small problem gets at most this many steps for each bit.
_STEPS_PER_BIT = 3
# The shots of the first and the last step.
_SHOTS = 64, 256
# A job holds as many chains as fit in about this many rows of parameters: on up to ten qubits of a
# simulator, on up to ten qubits of a device, and on a wide circuit.
_SIMULATOR_ROWS = 208
_DEVICE_ROWS = 104
_WIDE_CIRCUIT_ROWS = 32
# The caps on the number of chains, in all and for each bit.
_MAX_CHAINS = 32
_CHAINS_PER_BIT = 4
# In these families only about one chain in three becomes feasible, so they get more chains.
_MIN_CHAINS = dict.fromkeys(OFTEN_INFEASIBLE, 10)
# On a device, a job costs more than its circuits. A brief descent therefore makes up for fewer jobs
# with up to this many chains, and at most this factor more than would fit otherwise.
_BRIEF_CHAINS = 12
_BRIEF_GROWTH = 3
# If no chain is feasible after this fraction of the steps, the objective's weight is lowered, by
# this factor in all by the last step.
_PATIENCE = 0.6
_INFEASIBLE_OBJECTIVE_FACTOR = 0.1


def max_useful_qubits(size: int) -> int:
    """Return the width at which one circuit holds every probe of a step, for ``size`` bits."""
    return 3 * _max_chains(size) * ((size + 1) // 2)


def _max_chains(size: int) -> int:
    return min(_MAX_CHAINS, _CHAINS_PER_BIT * size)


class SQOEPrimitiveTrainer(SQOETunedTrainer):
    """Trains SQOE with requests that measure every angle of every chain at θ, θ + h and θ − h."""

    @override
    def _plan_requests(self) -> RequestPlan:
        encoding = self._encoding
        family_steps = STEPS_BY_FAMILY.get(self._loss.family, TIGHT_STEPS)
        steps = self._options.steps or min(family_steps, _STEPS_PER_BIT * self._model.size)
        self._chain_count = self._choose_chain_count(steps)
        rows = encoding.rows_for_angles(3 * self._chain_count * encoding.point_size)
        return RequestPlan(
            requests=steps,
            first_rows=rows,
            rows=rows,
            readout_count=2,
            readout_shots=READOUT_SHOTS,
            shots=_SHOTS,
        )

    def _choose_chain_count(self, steps: int) -> int:
        """Return the number of chains that each job measures, in a descent of this many steps."""
        options = self._options
        family = self._loss.family
        qubits = self._encoding.circuit.num_qubits
        is_device = device_of(options.primitive) is not None
        narrow_rows = _DEVICE_ROWS if is_device else _SIMULATOR_ROWS
        values_per_job = max(narrow_rows * min(qubits, 10), _WIDE_CIRCUIT_ROWS * qubits)
        # Each angle needs two expectation values at each of three probes.
        fitting_chains = values_per_job // (6 * self._encoding.point_size)
        min_chains = _MIN_CHAINS.get(family, 2)
        training_jobs = min(steps, options.max_jobs - 1) if options.max_jobs else steps
        if is_device and is_brief(family, training_jobs):
            min_chains = min(_BRIEF_CHAINS, _BRIEF_GROWTH * max(fitting_chains, 2))
        return int(np.clip(fitting_chains, min_chains, _max_chains(self._model.size)))

    @override
    def train(
        self, training: TrainingContext, start: Floats, *, is_warm: bool, requests: int
    ) -> Floats:
        loss = self._loss
        size = self._model.size
        rng = self._rng
        signs: Ints | Floats | None = self._probabilities
        if is_warm and signs is None:
            signs = decode_angles(start, size)
        descent_schedule = schedule(
            short_preset(loss.family, requests)[None], requests, WARM_PROGRESS * is_warm
        )
        _compile(loss, start_chains(loss, descent_schedule, signs, None, rng))
        chains = [
            start_chains(loss, descent_schedule, signs, self._options.penalty, rng)
            for _ in range(self._chain_count)
        ]
        training.steps = requests
        for step in range(requests):
            is_late = loss.family in OFTEN_INFEASIBLE and step > _PATIENCE * requests
            is_stuck = is_late and training.best_solutions[0].rank.violation > 0
            for chain in chains:
                if is_stuck:
                    decay = _INFEASIBLE_OBJECTIVE_FACTOR ** (1 / requests / (1 - _PATIENCE))
                    chain.relaxed.objective_weight[:] *= decay
                place_probes(chain, int(rng.integers(SPARE_RANDOM_NUMBERS)))
            probes = np.array([chain.probes for chain in chains], dtype=float)
            probes = training.replay.step_parameters(probes)
            values = self._encoding.measure_angles(training.measure, probes.ravel())
            values = values.reshape(*probes.shape, 2)
            for chain, angles, chain_values in zip(chains, probes[:, 0], values, strict=True):
                chain.angles[:] = angles
                chain.values[:] = np.moveaxis(chain_values, -1, 0)
                take_step(loss, chain, False)
            self._report(training, np.array([chain.relaxed.signs[:, 0] for chain in chains]))
        return best_points(training, self.plan.readout_count)


def _compile(loss: Loss, spare_chain: ChainBatch) -> None:
    """Run the compiled code once, before a session is waiting."""
    place_probes(spare_chain, 0)
    take_step(loss, spare_chain, False)
