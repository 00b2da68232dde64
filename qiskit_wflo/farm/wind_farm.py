"""A farm that is built from its specification, with its program and its scoring."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.quantum_info import SparsePauliOp
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import OptimizationResult

from .._arrays import Floats, finite_array, points_array
from ..land.systems import WGS84, in_degrees, system_name
from ..qubo.programs import to_program
from ..rules.spacing import length_in_metres
from .evaluation import layout_at, layout_of_bits
from .lattices.search import has_rows, on_a_lattice
from .layout import Layout
from .mapping import build_site
from .pair_model import PairModel
from .spec import FarmSpec


class WindFarm:
    """All of ``WindFarmLayout`` but its public constructors and its drawing."""

    def __init__(self, spec: FarmSpec) -> None:
        site, rules = build_site(spec)
        if has_rows(rules) and spec.sites is None and not spec.is_for_scoring:
            site = on_a_lattice(PairModel(site, rules, self.to_quadratic_program))
        self._spec = spec
        self._model = PairModel(site, rules, self.to_quadratic_program)
        self.name, self.notes, self.rules = spec.name, tuple(spec.notes), tuple(spec.rules)
        self.sites, self.excluded, self.land = site.candidates, site.excluded, site.land
        self.rose, self.turbine, self.wake = site.rose, site.turbine, site.wake
        self.turbines = site.types[: site.offered]
        self.counts, self.count = rules.counts, rules.counts[0]
        self.spacing = length_in_metres(spec.least_spacing, self.turbine.diameter, "spacing")
        self.avoidance, self.avoidance_cost = site.avoidance, site.avoidance_cost
        self.costs, self.depth, self.objective = site.costs, site.depth, site.objective
        self.existing, self.substations = site.existing, site.substations
        if self.count > (usable := len(self.sites) - len(self.excluded)):
            raise ValueError(
                f"There are more turbines ({self.count}) than usable sites ({usable})."
            )

    @property
    def free_power(self) -> float:
        """The mean power of one unwaked turbine. If the wind varies, its mean over the sites."""
        return self._model.site.yields.free_power

    @property
    def pair_losses(self) -> Floats:
        """The mean power that turbines on two sites take from each other: a symmetric matrix.

        Under TurbOPark it is what they take within a farm, where other wakes mask theirs.

        Raises:
            ValueError: If there are over 6,400 sites, which only ``solve_farm`` takes.
        """
        return self._model.losses

    @property
    def inputs(self) -> dict[str, Any]:
        """An account of all that the farm was made from, with the warnings about it."""
        return self._model.site.inputs

    def to_quadratic_program(self) -> QuadraticProgram:
        """Maximise the pair model's power, less avoidance costs, with a bit for each site and type.

        Under the objective ``"npv"`` the unit is money, and each site is charged its turbine,
        foundation and operation. Under ``"lcoe"`` the same holds at a price that about breaks
        even. Cables are left out. The count, the spacing and the excluded sites are constraints.
        """
        model, names = self._model.named_model()
        return to_program(model, name=self._program_name, constraint_names=names())

    def to_optimization_problem(self) -> Any:
        """:meth:`to_quadratic_program`, as an ``OptimizationProblem`` of qiskit-addon-opt-mapper.

        Raises:
            ImportError: If that package is not installed.
        """
        try:
            from qiskit_addon_opt_mapper import OptimizationProblem
        except ImportError as error:
            raise ImportError('This needs pip install "qiskit-wflo[opt-mapper]".') from error
        model, names = self._model.named_model()
        name = self._program_name
        return to_program(model, name=name, constraint_names=names(), kind=OptimizationProblem)

    def to_qubo(
        self,
        *,
        count_weight: float | None = None,
        spacing_weight: float | None = None,
        avoidance_weight: float | None = None,
    ) -> QuadraticProgram:
        """The paper's penalised form: a program to minimise, with no constraints.

        A legal layout costs the negative of its value in :meth:`to_quadratic_program`. The
        default weights are derived so that the minimum is a legal layout, if there is one.

        Args:
            count_weight: The paper's λ₁, on the squared error in the number of turbines.
            spacing_weight: Its λ₂, on each pair that is too close.
            avoidance_weight: Its λ₃, on P. The default is ``avoidance_cost``.
        """
        form = self._model.penalty_form
        weights = form.weights(count_weight, spacing_weight, avoidance_weight)
        return to_program(form.penalized(weights), name=self._program_name)

    def to_ising(self) -> tuple[SparsePauliOp, float]:
        """The operator and offset of :meth:`to_qubo`, with qubit i in state 1 for a used site i.

        For other weights, call ``to_qubo(...).to_ising()``.
        """
        return self.to_qubo().to_ising()

    def interpret(self, result: OptimizationResult | ArrayLike) -> Layout:
        """Score an optimizer's result, or any vector with a 0 or 1 for each site and type.

        Raises:
            ValueError: If there is no such vector.
        """
        answer: Any = getattr(result, "x", result)
        if answer is None:
            raise ValueError("The result holds no answer: its x is None.")
        bits = finite_array(answer, "The answer")
        if len(bits) != len(self.sites) * len(self.turbines):
            types = f" and {len(self.turbines)} types" * (len(self.turbines) > 1)
            raise ValueError(
                f"The answer has {len(bits)} entries for {len(self.sites)} sites{types}."
            )
        if (np.minimum(np.abs(bits), np.abs(bits - 1)) > 1e-4).any():
            raise ValueError("Each entry of the answer must be 0 or 1.")
        return layout_of_bits(self._model.site, self._model.rules, bits)

    def score(
        self,
        positions: ArrayLike,
        *,
        geographic: bool = False,
        crs: str | None = None,
        types: Sequence[str] | None = None,
    ) -> Layout:
        """Score turbines that stand anywhere, and check them against the farm's rules.

        Args:
            positions: One row of x and y for each turbine, in metres on the farm's own map.
            geographic: Whether the rows are longitude and latitude instead.
            crs: The rows' coordinate system, if it is another.
            types: The name of each one's type. By default all have the first.
        """
        points, projection = points_array(positions, "positions"), self._model.site.projection
        if (system := WGS84 if geographic else crs and system_name(crs)) is not None:
            if not projection:
                raise ValueError(
                    f"The layout is in {'degrees' if geographic else system}, but the farm is in "
                    "metres of no known system. Name that with crs= (--crs)."
                )
            in_degrees(points, system)  # Only as a check.
            points = points_array(
                projection.to_metres(points, system), "The layout on the farm's map"
            )
        return layout_at(self._model.site, self._model.rules, self._model.site.named(points, types))

    @property
    def _program_name(self) -> str:
        # Solvers' file formats take plain names only.
        return "".join(c if c.isascii() and c.isprintable() else "_" for c in self.name[:200])


def model_of(farm: WindFarm) -> PairModel:
    """What the rest of the package works on: the farm's site and rules, as a problem."""
    return farm._model  # noqa: SLF001
