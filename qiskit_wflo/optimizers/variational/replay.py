"""Replay of a checkpoint's parameters, which keeps a resumed search in step with its stored jobs.

A resumed search runs again from its start on the stored values. Another processor rounds
differently, so the search would soon ask for parameters that no stored job measured. The checkpoint
therefore keeps each step's parameters too, and the search takes those in place of its own.
"""

from ..._arrays import Floats
from ...execution.checkpoint import Checkpoint, ReplayDiverged, decode_array, encode_array


class Replay:
    """Gives a search the parameters that a checkpoint has, and adds new ones to the checkpoint.

    Without a checkpoint, every method returns the search's own parameters.

    Args:
        checkpoint: The solve's checkpoint, if it has one.
        stores_steps: Whether the steps of training are jobs. Embedded ones are simply run again.
    """

    def __init__(self, checkpoint: Checkpoint | None = None, *, stores_steps: bool = True) -> None:
        self._checkpoint = checkpoint
        self._steps = checkpoint.step_parameters if checkpoint and stores_steps else None
        self._steps_taken = 0

    @property
    def has_stored_steps(self) -> bool:
        """Whether an earlier run went on to a further step of training."""
        return self._steps is not None and self._steps_taken < len(self._steps)

    @property
    def has_ended_training(self) -> bool:
        """Whether an earlier run stopped its training here, and went on to the readout."""
        if self._checkpoint is None or self._steps is None:
            return False
        return not self.has_stored_steps and self._checkpoint.readout_points is not None

    def step_parameters(self, proposed: Floats) -> Floats:
        """Return the parameters that the next step of training is to measure.

        Raises:
            ReplayDiverged: If the stored step is of another size, as under another release.
        """
        if self._steps is None:
            return proposed
        if not self.has_stored_steps:
            self._steps.append(encode_array(proposed))
        stored = decode_array(self._steps[self._steps_taken])
        self._steps_taken += 1
        if stored.size != proposed.size:
            raise ReplayDiverged
        return stored.reshape(proposed.shape)

    def readout_points(self, proposed: Floats) -> Floats:
        """Return the points that the readout is to measure, one in each row."""
        if self._checkpoint is None:
            return proposed
        if self._checkpoint.readout_points is None:
            self._checkpoint.readout_points = encode_array(proposed)
        return decode_array(self._checkpoint.readout_points).reshape(-1, proposed.shape[1])
