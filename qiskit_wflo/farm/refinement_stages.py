"""The stages of refinement in their order, with a record of the best layout so far."""

import logging
from collections.abc import Callable
from functools import reduce

import numpy as np

from .effort import Effort
from .evaluation import evaluate_bits, evaluate_layout, turbines_of
from .lattices.refining import refine_lattice
from .lattices.search import has_rows
from .layout import Layout
from .pair_model import PairModel
from .refinement.counts import finalists, layouts_by_count
from .refinement.grid_annealing import anneal_on_candidates
from .refinement.refiner import Refiner, better
from .refinement.start_repair import move_to_allowed_positions

_LOG = logging.getLogger("qiskit_wflo")


class Refinement:
    """One run of refinement, whose attributes stay valid if it is interrupted.

    Attributes:
        best: The best layout so far. It is legal as soon as any stage has found a legal one.
        annealed: The annealer's layout on the candidate positions, if the annealer ran.
        by_count: For a range of counts, the layouts that were compared.
    """

    def __init__(
        self,
        model: PairModel,
        layout: Layout,
        seed: int | None,
        effort: Effort,
        on_progress: Callable[[float], None],
    ) -> None:
        self._model = model
        self._seed = seed
        self._effort = effort
        self._on_progress = on_progress
        self._rng = np.random.default_rng(seed)
        self.best = layout
        self.annealed: Layout | None = None
        self.by_count: list[Layout] = []

    def anneal_on_candidates(self) -> None:
        """Run the annealer on the candidate positions, from the best layout."""
        model = self._model
        result = anneal_on_candidates(model, self.best, self._seed, self._effort)
        self.annealed = evaluate_bits(model.site, model.rules, np.asarray(result.x))
        self.best = better(self.annealed, self.best) if self.best.is_legal else self.annealed

    def improve_start(self) -> None:
        """Improve a user's layout, and repair it if need be, with its own number of turbines.

        Only a layout that cannot be repaired where it stands goes to the candidate positions.
        """
        model = self._model
        min_count, max_count = model.rules.counts
        count = len(self.best.positions)
        if self.best.is_legal:
            self._move_turbines(self.best, compares_counts=False)
        elif min_count <= count <= max_count and not has_rows(model.rules):
            moved = move_to_allowed_positions(model, turbines_of(model.site, self.best))
            if moved is not None:
                layout = evaluate_layout(model.site, model.rules, moved)
                self._keep(layout)
                self._move_turbines(layout, compares_counts=False)
        if not self.best.is_legal:
            self.anneal_on_candidates()
            self.move_turbines()
        elif min_count < max_count and model.rules.count.is_given:
            _LOG.warning("The start's count of %d is kept. Solve without it to compare.", count)

    def move_turbines(self) -> None:
        """Move the turbines of the best layout off the candidate positions, if it is legal."""
        min_count, max_count = self._model.rules.counts
        if self.best.is_legal:
            self._move_turbines(self.best, compares_counts=min_count < max_count)

    def _keep(self, layout: Layout) -> None:
        self.best = better(self.best, layout)

    def _move_turbines(self, start: Layout, *, compares_counts: bool) -> None:
        """Refine from ``start``. The refiner passes each legal layout to ``_keep``."""
        model = self._model
        refiner = Refiner(model, start, self._rng, self._effort.refinement, self._keep)
        if has_rows(model.rules):
            refiner.restrict_to(model.site.candidates[model.usable_candidates])
            if compares_counts:
                self._compare_counts(start, refiner, lambda done: None)
            best_count = len(reduce(better, self.by_count, start).positions)
            refine_lattice(model, best_count, refiner, self._rng, self._on_progress)
        elif compares_counts:
            self._compare_counts(start, refiner, lambda done: self._on_progress(done / 2))
            self._refine_best_counts(refiner)
        else:
            refiner.refine(start, self._on_progress)

    def _compare_counts(
        self, start: Layout, refiner: Refiner, on_progress: Callable[[float], None]
    ) -> None:
        self.by_count = layouts_by_count(
            self._model, start, refiner, self._seed, self._effort, on_progress
        )

    def _refine_best_counts(self, refiner: Refiner) -> None:
        rules = self._model.rules
        contenders = finalists(self.by_count, refiner)
        for rank, layout in enumerate(contenders):

            def report(done: float, rank: int = rank) -> None:
                self._on_progress((1 + (rank + done) / len(contenders)) / 2)

            refiner.calibrate(layout)
            refiner.anneal(turbines_of(self._model.site, layout), len(contenders) ** -0.5, report)
        count = len(self.best.positions)
        if count in rules.counts and rules.count.is_given:
            _LOG.warning(
                "The best count, %d, is an end of the range. One beyond it may be better.", count
            )
