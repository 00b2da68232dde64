"""Recovery of the answer from a finished checkpoint of format version 1, which stored only jobs.

The current trainers cannot replay those jobs. This module knows the sizes of the jobs that release
0.1 planned, tells its readout from a training job, and reads the signs from the readout.
"""

from typing import Any

import numpy as np

from ..._arrays import Floats
from ...encodings.encoding import Encoding
from ...encodings.sqoe import encode_bits
from ...execution.checkpoint import Checkpoint


def finished_answer(checkpoint: Checkpoint, encoding: Encoding) -> list[dict[str, Any]] | None:
    """Return the checkpoint's ``answer``, or ``None`` unless its solve ended in version 1."""
    options = checkpoint.options
    jobs = checkpoint.jobs
    if not jobs or jobs[-1].get("version") != 1 or checkpoint.start:
        return None
    is_sqoe = options["optimizer"] == "sqoe"
    is_tuned = options["method"] == "tuned"
    last_values = checkpoint.values(len(jobs) - 1)
    if options["primitive"] is not None and not _ends_in_a_readout(checkpoint, is_sqoe, is_tuned):
        return None
    readout_shots = (1000 if is_sqoe else 200 * encoding.size) if is_tuned else 1
    shots = options["shots"]
    repeats = min(-(-readout_shots // shots), 256) if shots else 1
    values = _by_point(last_values, encoding, repeats, is_sqoe)
    answer = []
    for bits in (values > 0).astype(int):
        # Only a digest of the final points was stored. For PCE, the best point of training is the
        # closest substitute.
        point = encode_bits(bits).tolist() if is_sqoe else checkpoint.best_point
        answer.append({"point": point or [0.0] * encoding.point_size, "bits": bits.tolist()})
    return answer or None


def _ends_in_a_readout(checkpoint: Checkpoint, is_sqoe: bool, is_tuned: bool) -> bool:
    """Tell whether the last stored job was the readout, from the number and sizes of the jobs."""
    options = checkpoint.options
    sizes = [len(job["values"]) for job in checkpoint.jobs]
    tuned_steps = 8 if is_sqoe else 30
    steps = options["steps"] or (tuned_steps if is_tuned else 1000)
    if len(sizes) >= min(steps + is_sqoe + 1, options["max_jobs"] or np.inf):
        return True
    # A callback may have stopped the training early. All training jobs had one size, except for the
    # first job of the paper's SQOE.
    training_sizes = sizes[int(is_sqoe and not is_tuned) : -1]
    return len(set(training_sizes)) == 1 and sizes[-1] != training_sizes[0]


def _by_point(values: Floats, encoding: Encoding, repeats: int, is_sqoe: bool) -> Floats:
    """Reshape a readout's values to (points, variables). SQOE's last row may end in padding."""
    width = encoding.size
    if is_sqoe:
        values = values.reshape(2, -1).T.ravel()
        width = 2 * encoding.point_size
    points = len(values) // (repeats * width)
    by_repeat = values[: points * repeats * width].reshape(points, repeats, width)
    return by_repeat.mean(axis=1)[:, : encoding.size]
