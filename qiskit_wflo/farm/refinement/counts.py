"""Choosing the number of turbines under the full model.

The pair model overstates wake losses, and more so in a fuller farm, so its own count is too low.
"""

import logging
from collections.abc import Callable

import numpy as np

from ..evaluation import turbines_of
from ..layout import Layout
from ..pair_model import PairModel
from .on_the_grid import annealed_sites
from .refiner import Refiner

_FIRST_COUNTS, _HALVINGS = 6, 3
_NOISE = 1e-3  # Between brief refinements, as a share of the yield.


def layouts_by_count(
    model: PairModel,
    start: Layout,
    refiner: Refiner,
    seed: int | None,
    on_progress: Callable[[float], None],
) -> list[Layout]:
    """Briefly refined layouts: of counts across the range, and then of those near the best."""
    least, most = model.rules.counts
    tried: dict[int, Layout | None] = {}

    def attempt(count: int) -> None:
        if count in tried:
            return
        turbines, tried[count] = turbines_of(model.site, start), None
        if count != len(turbines):
            result = annealed_sites(model, None, seed, count)
            if result.status.name != "SUCCESS":
                return
            turbines = model.site.choices[np.flatnonzero(np.asarray(result.x))]
        tried[count] = refiner.annealed(turbines, refiner.brief_share, lambda done: None)
        on_progress(min(len(tried) / (_FIRST_COUNTS + 2 * _HALVINGS), 1))

    if not model.rules.count.is_given:  # The pair model's count is never much too high.
        least = max(least, int(0.9 * len(start.positions)))
    # More turbines than this would never fit, or would be ruinous.
    most = min(most, len(model.usable_sites), max(3 * len(start.positions), least + 10))
    counts = np.linspace(least, most, _FIRST_COUNTS).round().astype(int)
    counts[1:-1][np.abs(counts[1:-1] - len(start.positions)) <= (most - least) / 20] = len(
        start.positions
    )
    for count in (len(start.positions), *counts.tolist()):
        attempt(count)
    for _ in range(_HALVINGS):
        found = {count: layout.objective for count, layout in tried.items() if layout is not None}
        best = max(found, key=found.__getitem__, default=least)
        below = max((count for count in tried if count < best), default=best)
        above = min((count for count in tried if count > best), default=best)
        attempt((below + best) // 2)
        attempt((best + above + 1) // 2)
        if best == max(tried) < min(model.rules.counts[1], len(model.usable_sites)):
            attempt(most := min(2 * best, model.rules.counts[1], len(model.usable_sites)))
    found = {count: layout.objective for count, layout in tried.items() if layout is not None}
    if model.rules.count.is_given and (last := max(found, default=least)) < model.rules.counts[1]:
        reason = "more were not tried, since it is far past the best"
        if last < most or most == len(model.usable_sites):
            reason = (
                "no legal layout was found for "
                f"{min((each for each in tried if each > last), default=last + 1)}"
            )
        logging.getLogger("qiskit_wflo").warning(
            "The sweep of counts stops at %d: %s.", last, reason
        )
    return [layout for _, layout in sorted(tried.items()) if layout is not None]


def finalists(by_count: list[Layout], refiner: Refiner) -> list[Layout]:
    """The best count's layout, and the second's if it may yet come out ahead."""
    ranked = sorted(by_count, key=lambda each: -each.objective)[:2]
    return [each for each in ranked if refiner.gain(each, ranked[0]) < _NOISE]
