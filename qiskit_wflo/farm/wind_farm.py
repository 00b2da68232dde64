"""A farm that is built from its specification, and can be formulated as a program and scored."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.quantum_info import SparsePauliOp
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import OptimizationResult

from .._arrays import Floats, finite_array, points_array
from ..land.crs import WGS84, in_degrees, system_name
from ..qubo.programs import to_program
from ..rules.spacing import length_in_metres
from .evaluation import evaluate_bits, evaluate_layout
from .lattices.search import has_rows, with_lattice_candidates
from .layout import Layout
from .pair_model import PairModel
from .site_builder import build_site
from .spec import FarmSpec


class WindFarm:
    """The base of ``WindFarmLayout``, with everything but its public constructors and ``draw``."""

    def __init__(self, spec: FarmSpec) -> None:
        site, rules = build_site(spec)
        if has_rows(rules) and spec.sites is None and not spec.is_for_scoring:
            site = with_lattice_candidates(PairModel(site, rules, self.to_quadratic_program))
        self._spec = spec
        self._model = PairModel(site, rules, self.to_quadratic_program)
        self.name = spec.name
        self.notes = tuple(spec.notes)
        self.rules = tuple(spec.rules)
        self.sites = site.candidates
        self.excluded = site.excluded
        self.land = site.land
        self.rose = site.rose
        self.turbine = site.turbine
        self.wake = site.wake
        self.turbines = site.types[: site.offered_count]
        self.counts = rules.counts
        self.count = rules.counts[0]
        self.spacing = length_in_metres(spec.least_spacing, self.turbine.diameter, "spacing")
        self.avoidance = site.avoidance
        self.avoidance_cost = site.avoidance_cost
        self.costs = site.costs
        self.depth = site.depth
        self.objective = site.objective
        self.existing = site.existing
        self.substations = site.substations
        usable_count = len(self.sites) - len(self.excluded)
        if self.count > usable_count:
            raise ValueError(
                f"There are more turbines ({self.count}) than usable sites ({usable_count})."
            )

    @property
    def free_power(self) -> float:
        """The mean power of one unwaked turbine of the first type, in watts.

        If the wind varies, it is averaged over the candidate positions. Without a power curve, it
        is the mean of v³/3.
        """
        return self._model.site.energy_model.free_power

    @property
    def pair_losses(self) -> Floats:
        """The mean power that each two turbines lose to each other's wakes, in watts.

        The matrix is symmetric, with a row and a column for each bit. Under TurbOPark, it holds the
        losses inside a farm, where other wakes mask those of the pair.

        Raises:
            ValueError: If there are over 6,400 bits, which only :func:`solve_farm` can handle.
        """
        return self._model.losses

    @property
    def inputs(self) -> dict[str, Any]:
        """The input summary: all that the farm was built from and its warnings, as JSON values."""
        return self._model.site.inputs

    def to_quadratic_program(self) -> QuadraticProgram:
        """Formulate the farm as a binary program that maximises the pair model.

        There is one bit for each candidate position and turbine type. The objective is the unwaked
        power, less the pair losses and the avoidance costs. Under ``"npv"`` its unit is money, and
        each turbine is charged its price, foundation and operation. Under ``"lcoe"``, energy is
        also valued at a price that about breaks even. Cables are left out.

        Returns:
            The program. The count, the spacing, the excluded candidate positions and any further
            rules are its constraints.

        Raises:
            ValueError: If there are over 6,400 bits, or too few usable candidate positions.
        """
        model, names = self._model.named_model()
        return to_program(model, name=self._program_name, constraint_names=names())

    def to_optimization_problem(self) -> Any:
        """Formulate the farm for qiskit-addon-opt-mapper.

        Returns:
            An ``OptimizationProblem`` with the variables, objective and constraints of
            :meth:`to_quadratic_program`.

        Raises:
            ImportError: If qiskit-addon-opt-mapper is not installed.
            ValueError: If there are over 6,400 bits, or too few usable candidate positions.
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
        """Formulate the farm as the paper's QUBO, in which the rules are penalty terms.

        A legal layout costs the negative of its value in :meth:`to_quadratic_program`. The default
        weights are large enough that the minimum is a legal layout, if one exists.

        Args:
            count_weight: The paper's λ₁: the weight of the squared error in the number of turbines.
            spacing_weight: The paper's λ₂: the weight of each pair that is too close.
            avoidance_weight: The paper's λ₃: the weight of the avoidance P. The default is the
                farm's ``avoidance_cost``, in the unit of the objective.

        Returns:
            A program to minimise, which has no constraints.

        Raises:
            ValueError: If a weight is negative, there are over 6,400 bits, or the farm has a range
                of counts or a budget rule such as a noise limit.
        """
        form = self._model.penalty_form
        weights = form.weights(count_weight, spacing_weight, avoidance_weight)
        return to_program(form.penalized(weights), name=self._program_name)

    def to_ising(self) -> tuple[SparsePauliOp, float]:
        """Formulate the farm as an Ising operator, with the default weights of :meth:`to_qubo`.

        For other weights, call ``to_qubo(...).to_ising()``.

        Returns:
            The operator and its constant offset. Qubit i is in state 1 if bit i has a turbine.

        Raises:
            ValueError: If there are over 6,400 bits, or the farm has a range of counts or a budget
                rule such as a noise limit.
        """
        return self.to_qubo().to_ising()

    def interpret(self, result: OptimizationResult | ArrayLike) -> Layout:
        """Convert an optimizer's result to a scored layout.

        Args:
            result: An optimizer's result, or a vector with a 0 or 1 for each candidate position and
                turbine type.

        Returns:
            The layout. A broken rule is not an error, but is listed in its ``violations``.

        Raises:
            ValueError: If the result has no answer, or the vector has the wrong length or an entry
                other than 0 or 1.
        """
        answer: Any = getattr(result, "x", result)
        if answer is None:
            raise ValueError("The result holds no answer: its x is None.")
        bits = finite_array(answer, "The answer")
        if len(bits) != len(self.sites) * len(self.turbines):
            expected = f"{len(self.sites)} candidate positions"
            if len(self.turbines) > 1:
                expected += f" and {len(self.turbines)} types"
            raise ValueError(f"The answer has {len(bits)} entries for {expected}.")
        if (np.minimum(np.abs(bits), np.abs(bits - 1)) > 1e-4).any():
            raise ValueError("Each entry of the answer must be 0 or 1.")
        return evaluate_bits(self._model.site, self._model.rules, bits)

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
            positions: One row of x and y for each turbine, in metres on the farm's map unless
                ``geographic`` or ``crs`` says otherwise.
            geographic: Whether the positions are WGS 84 longitude and latitude.
            crs: The coordinate system of the positions, if it is not the farm's map.
            types: The name of each turbine's type. By default, every turbine has the first type.

        Returns:
            The layout, with the turbines in the given order. A broken rule is not an error, but is
            listed in its ``violations``.

        Raises:
            ValueError: If the positions cannot be converted to the farm's map, a type is unknown,
                or a turbine stands where there is no wind data, no depth or no foundation price.
        """
        points = points_array(positions, "positions")
        projection = self._model.site.projection
        system = WGS84 if geographic else crs and system_name(crs)
        if system is not None:
            if not projection:
                raise ValueError(
                    f"The layout is in {'degrees' if geographic else system}, but the farm is in "
                    "metres of no known system. Name the farm's system with crs=."
                )
            in_degrees(points, system)  # This refuses points that cannot be in that system.
            points = points_array(
                projection.to_metres(points, system), "The layout on the farm's map"
            )
        turbines = self._model.site.turbines_by_type_name(points, types)
        return evaluate_layout(self._model.site, self._model.rules, turbines)

    @property
    def _program_name(self) -> str:
        # The file formats of solvers allow only plain names.
        return "".join(
            char if char.isascii() and char.isprintable() else "_" for char in self.name[:200]
        )


def model_of(farm: WindFarm) -> PairModel:
    """Return the farm's site, rules and optimization model, for use inside this package."""
    return farm._model  # noqa: SLF001
