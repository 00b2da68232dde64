"""The answer in a finished checkpoint of format version 1, which stored only its jobs.

Today's update rules cannot replay those. So this knows the shape of the jobs that release 0.1
planned, tells its readout from a job of training, and reads the signs from it.
"""

from typing import Any

import numpy as np

from ..._arrays import Floats
from ...encodings.encoding import Encoding
from ...encodings.sqoe import angles_for
from ...execution.checkpoint import Checkpoint


def finished_answer(checkpoint: Checkpoint, encoding: Encoding) -> list[dict[str, Any]] | None:
    """The ``answer`` of the checkpoint, or ``None`` if its solve did not end in version 1."""
    options, jobs = checkpoint.options, checkpoint.jobs
    if not jobs or jobs[-1].get("version") != 1 or checkpoint.start:
        return None
    is_sqoe, is_tuned = options["optimizer"] == "sqoe", options["method"] == "tuned"
    last = checkpoint.values(len(jobs) - 1)
    if options["primitive"] is not None and not _ends_in_a_readout(checkpoint, is_sqoe, is_tuned):
        return None
    sure_shots = (1000 if is_sqoe else 200 * encoding.size) if is_tuned else 1
    shots = options["shots"]
    repeats = min(-(-sure_shots // shots), 256) if shots else 1
    values = _by_point(last, encoding, repeats, is_sqoe)
    answer = []
    for bits in (values > 0).astype(int):
        # Only a digest of the final points was kept. PCE's best point of training is the nearest.
        point = angles_for(bits).tolist() if is_sqoe else checkpoint.best_point
        answer.append({"point": point or [0.0] * encoding.point_size, "bits": bits.tolist()})
    return answer or None


def _ends_in_a_readout(checkpoint: Checkpoint, is_sqoe: bool, is_tuned: bool) -> bool:
    options, sizes = checkpoint.options, [len(job["values"]) for job in checkpoint.jobs]
    steps = options["steps"] or ((8 if is_sqoe else 30) if is_tuned else 1000)
    if len(sizes) >= min(steps + is_sqoe + 1, options["max_jobs"] or np.inf):
        return True
    # A callback may have stopped it. Training's jobs had one size, but for the paper's first.
    training = sizes[int(is_sqoe and not is_tuned) : -1]
    return len(set(training)) == 1 and sizes[-1] != training[0]


def _by_point(values: Floats, encoding: Encoding, repeats: int, is_sqoe: bool) -> Floats:
    """A readout's values by (point, variable). SQOE's last row may end in padding."""
    width = encoding.size
    if is_sqoe:
        values, width = values.reshape(2, -1).T.ravel(), 2 * encoding.point_size
    points = len(values) // (repeats * width)
    by_repeat = values[: points * repeats * width].reshape(points, repeats, width)
    return by_repeat.mean(axis=1)[:, : encoding.size]
