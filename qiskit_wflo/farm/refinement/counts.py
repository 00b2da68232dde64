"""Choosing the number of turbines under the full wake model.

The pair model overstates wake losses, and more so in a fuller farm, so its own count is too low.
"""

import logging
from collections.abc import Callable

import numpy as np

from ..effort import Effort
from ..evaluation import turbines_of
from ..layout import Layout
from ..pair_model import PairModel
from .grid_annealing import anneal_on_candidates
from .refiner import Refiner

# The sweep tries this many counts across the range, and then bisects this often around the best.
_FIRST_COUNTS = 6
_BISECTIONS = 3
# The random scatter between brief refinements, as a fraction of the gross yield.
_NOISE = 1e-3


def layouts_by_count(
    model: PairModel,
    start: Layout,
    refiner: Refiner,
    seed: int | None,
    effort: Effort,
    on_progress: Callable[[float], None],
) -> list[Layout]:
    """Briefly refine layouts of several counts: across the range, and then near the best count.

    Returns:
        One legal layout for each count that gave one, in increasing order of count.
    """
    min_count, max_count = model.rules.counts
    start_count = len(start.positions)
    # The layout of each count that was tried, or None if no legal one was found.
    tried: dict[int, Layout | None] = {}

    def attempt(count: int) -> None:
        if count in tried:
            return
        tried[count] = None
        turbines = turbines_of(model.site, start)
        if count != start_count:
            result = anneal_on_candidates(model, None, seed, effort, count)
            if result.status.name != "SUCCESS":
                return
            turbines = model.site.choices[np.flatnonzero(np.asarray(result.x))]
        tried[count] = refiner.anneal(turbines, refiner.brief_fraction, lambda done: None)
        on_progress(min(len(tried) / (_FIRST_COUNTS + 2 * _BISECTIONS), 1))

    sweep_start = min_count
    if not model.rules.count.is_given:
        # The pair model's count is never much too high.
        sweep_start = max(min_count, int(0.9 * start_count))
    possible_count = min(max_count, len(model.usable_candidates))
    # Far more turbines than the pair model chose would not fit, or would lose too much.
    sweep_end = min(possible_count, max(3 * start_count, sweep_start + 10))
    for count in (start_count, *_first_counts(sweep_start, sweep_end, start_count)):
        attempt(count)

    for _ in range(_BISECTIONS):
        objectives = _objectives(tried)
        best = max(objectives, key=objectives.__getitem__, default=sweep_start)
        below = max((count for count in tried if count < best), default=best)
        above = min((count for count in tried if count > best), default=best)
        attempt((below + best) // 2)
        attempt((best + above + 1) // 2)
        if best == max(tried) < possible_count:
            sweep_end = min(2 * best, possible_count)
            attempt(sweep_end)
    _warn_if_cut_short(model, tried, sweep_end)
    return [layout for _, layout in sorted(tried.items()) if layout is not None]


def _first_counts(low: int, high: int, start_count: int) -> list[int]:
    """Spread counts over a range. One that is close to the starting count is replaced by it."""
    counts = np.linspace(low, high, _FIRST_COUNTS).round().astype(int)
    interior = counts[1:-1]
    interior[np.abs(interior - start_count) <= (high - low) / 20] = start_count
    return counts.tolist()


def _objectives(tried: dict[int, Layout | None]) -> dict[int, float]:
    return {count: layout.objective for count, layout in tried.items() if layout is not None}


def _warn_if_cut_short(model: PairModel, tried: dict[int, Layout | None], sweep_end: int) -> None:
    """Tell the user if the sweep has no layout for the end of the range that they gave."""
    min_count, max_count = model.rules.counts
    last = max(_objectives(tried), default=min_count)
    if not model.rules.count.is_given or last >= max_count:
        return
    if last < sweep_end or sweep_end == len(model.usable_candidates):
        failed = min((count for count in tried if count > last), default=last + 1)
        reason = f"no legal layout was found for {failed}"
    else:
        reason = "more were not tried, since it is far past the best"
    logging.getLogger("qiskit_wflo").warning("The sweep of counts stops at %d: %s.", last, reason)


def finalists(by_count: list[Layout], refiner: Refiner) -> list[Layout]:
    """Return the best layout, and the second best if it is close enough to overtake the best."""
    ranked = sorted(by_count, key=lambda layout: -layout.objective)[:2]
    return [layout for layout in ranked if refiner.relative_gain(layout, ranked[0]) < _NOISE]
