"""Binary expansion of a problem's integer variables, which gives its binary model."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from ..errors import IncompatibleProblem
from . import release_0_3
from .binary_model import BinaryModel, Constraints
from .epigraph import needs_rounder_coefficients, reduce_epigraph_variables
from .original_problem import OriginalProblem
from .polynomials import Terms, multiply_terms, substituted, weighted_sum
from .presolve_steps import PresolveLog, PresolveStep
from .products import PolynomialConstraint, with_polynomials
from .variable_presolve import LARGEST_BOUND, ReducedVariables, reduce_by_constraints

# A big-M switch that opens a range this wide changes eight bits or more at once.
_WIDE_SPAN = 255


def presolve_variables(original: OriginalProblem, log: PresolveLog) -> ReducedVariables:
    """Reduce a problem's variables to bounded integers, which can then be expanded into bits.

    This takes the steps that ``log`` allows, and any further steps that continuous or unbounded
    variables need.

    Raises:
        IncompatibleProblem: If a continuous or unbounded variable remains.
    """
    variables = replace(
        ReducedVariables.from_original(original), rounds_as_release_0_3=log.rounds_as_release_0_3
    )
    if not log.allowed:
        variables = replace(variables, reduces_only_unencodable=True)
        variables = reduce_epigraph_variables(reduce_by_constraints(variables, log), log)
        variables = replace(variables, reduces_only_unencodable=False)
    if PresolveStep.SUBSTITUTE_VARIABLES in log.allowed or variables.is_unencodable.any():
        variables = reduce_by_constraints(variables, log)
    if PresolveStep.REDUCE_EPIGRAPH_VARIABLES in log.allowed or variables.is_unencodable.any():
        variables = reduce_epigraph_variables(variables, log)
    if variables.is_unencodable.any():
        raise IncompatibleProblem(_explain_unencodable(variables))
    return variables


def _explain_unencodable(variables: ReducedVariables) -> str:
    """Tell the user which variables cannot be written in bits, and what to do about it."""
    reasons = []
    is_unencodable = variables.is_unencodable
    continuous = is_unencodable & ~variables.is_integer
    if continuous.any():
        reasons.append(
            f"Continuous variables are not supported ({_list_names(variables, continuous)}), "
            "unless the constraints determine them. Make each a bounded integer variable, in units "
            "as fine as you need, or use a MILP solver."
        )
    needs_rounding = needs_rounder_coefficients(variables)
    if needs_rounding.any():
        reasons.append(
            f"For {_list_names(variables, needs_rounding)}, it is enough to round the numbers "
            "in the constraints to a few decimals, such as three, so that they share a common step."
        )
    unbounded = is_unencodable & variables.is_integer
    if unbounded.any():
        reasons.append(
            f"Integer variables need bounds within ±{LARGEST_BOUND:,}, their own or implied "
            f"by the constraints ({_list_names(variables, unbounded)})."
        )
    return " ".join(reasons)


def big_m_warning(variables: ReducedVariables) -> str:
    """Return a warning if bits switch several wide integers on and off, and otherwise ``""``."""
    spans = np.where(variables.is_auxiliary, 0, variables.upper_bounds - variables.lower_bounds)
    constraints = variables.constraints
    magnitudes = abs(constraints.matrix)
    is_wide = spans >= _WIDE_SPAN
    is_bit = spans == 1
    is_inequality = constraints.lower < constraints.upper
    has_one_bit = ((magnitudes != 0) @ (1.0 * is_bit) == 1) & is_inequality
    big_m = (magnitudes @ is_bit) * has_one_bit
    entries = magnitudes.tocoo()
    is_switched = np.zeros(len(spans), bool)
    opens_range = 2 * big_m[entries.row] >= entries.data * spans[entries.col]
    is_switched[entries.col[opens_range]] = True
    is_switched &= is_wide
    if is_switched.sum() < 2:
        return ""
    return (
        "This problem has wide integers that big-M constraints switch on and off "
        f"({_list_names(variables, is_switched)}). On such problems this optimizer's answer is "
        "often infeasible, or far from the optimum. Use a MILP solver, such as HiGHS "
        "(ScipyMilpOptimizer, or ScipyMilpSolver in qiskit-addon-opt-mapper) or Gurobi."
    )


def _list_names(variables: ReducedVariables, chosen: Bools) -> str:
    """Name the first three of the chosen variables, and count the rest."""
    names = [variables.original.variables[column].name for column in variables.kept_columns[chosen]]
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


@dataclass(frozen=True, eq=False)
class BinaryExpansion:
    """The original problem's columns as ``offsets + weights @ (bits, auxiliary variables)``.

    Attributes:
        offsets: The value of each column when every bit and auxiliary variable is 0.
        weights: What each bit and each auxiliary variable adds to each column.
        variables: The variables that presolve kept.
        origins: The value of each kept variable when all its bits are 0.
        bit_weights: What each bit and each auxiliary variable adds to each kept variable.
    """

    offsets: Floats
    weights: sparse.csr_array
    variables: ReducedVariables
    origins: Floats
    bit_weights: sparse.csr_array

    @classmethod
    def from_variables(cls, variables: ReducedVariables) -> "BinaryExpansion":
        """Expand each integer in powers of two, with a last weight that ends on its upper bound."""
        weights = []
        starts = [0]
        origins = np.where(variables.is_auxiliary, 0.0, variables.lower_bounds)
        spans = np.where(variables.is_auxiliary, 1, variables.upper_bounds - origins)
        for span in spans.astype(int).tolist():
            if span:
                powers = [2**bit for bit in range(span.bit_length() - 1)]
                weights += [*powers, span - sum(powers)]
            starts.append(len(weights))
        csr_arrays = np.array(weights, dtype=float), np.arange(len(weights)), np.array(starts)
        bit_weights = sparse.csr_array(
            csr_arrays, shape=(len(variables.kept_columns), len(weights))
        )
        offsets = variables.offsets + variables.weights @ origins
        return cls(
            offsets,
            sparse.csr_array(variables.weights @ bit_weights),
            variables,
            origins,
            bit_weights,
        )

    @property
    def size(self) -> int:
        """The number of bits."""
        return self.weights.shape[1] - self.variables.original.auxiliaries.count

    def decode(self, bits: Ints) -> Floats:
        """Return the values of the original variables for these bits."""
        original = self.variables.original
        auxiliaries = np.zeros(original.auxiliaries.count)
        x = (self.offsets + self.weights @ np.append(bits, auxiliaries))[: original.size]
        if len(auxiliaries):  # Presolve may have replaced a variable by an auxiliary one.
            x = self.offsets + self.weights @ np.append(bits, original.auxiliaries.values(x))
        return x[: original.size]

    def encode(self, x: Floats) -> Floats:
        """Return the bits that represent ``x``, or the nearest values within the presolved bounds.

        A variable of one bit keeps a fractional value. A wider variable is rounded.
        """
        variables = self.variables
        bit_weights = self.bit_weights
        bits = np.zeros(self.size)
        if len(x) != variables.original.size:
            raise ValueError(f"it has {len(x)} values for {variables.original.size} variables")
        kept_columns = variables.kept_columns[~variables.is_auxiliary]
        steps = variables.weights[kept_columns].diagonal() if len(kept_columns) else 1.0
        origins = self.origins[: len(kept_columns)]
        remainders = (x[kept_columns] - variables.offsets[kept_columns]) / steps - origins
        for variable, remainder in enumerate(remainders):
            variable_bits = np.arange(*bit_weights.indptr[variable : variable + 2])
            if len(variable_bits) == 1:
                bits[variable_bits] = np.clip(round(remainder, 6), 0, 1)
                continue
            remainder = round(remainder)
            for bit in variable_bits[np.argsort(-bit_weights.data[variable_bits], kind="stable")]:
                if bit_weights.data[bit] <= remainder:
                    bits[bit] = 1
                    remainder -= bit_weights.data[bit]
        return bits

    def model(self, log: PresolveLog) -> BinaryModel:
        """Build the binary model of the original problem, and record any reductions in ``log``."""
        original = self.variables.original
        weights = self.weights
        offsets = self.offsets
        linear = original.linear
        quadratic = original.quadratic
        is_identity = weights.shape[0] == weights.shape[1] == weights.nnz
        if not (is_identity and (weights.diagonal() == 1).all()) or offsets.any():
            linear = weights.T @ (linear + quadratic @ offsets + quadratic.T @ offsets)
            quadratic = sparse.csr_array(weights.T @ quadratic @ weights)
        constraints = self.variables.constraints.substituted(self.origins, self.bit_weights)
        if not original.auxiliaries.count:
            return self._quadratic_model(linear, quadratic, constraints)
        return self._model_with_products(linear, quadratic, constraints, log)

    def _model_with_products(
        self,
        linear: Floats,
        quadratic: sparse.csr_array,
        constraints: Constraints,
        log: PresolveLog,
    ) -> BinaryModel:
        """Build the model from terms in bits and auxiliary variables, by expanding the latter."""
        size = self.size
        is_nonlinear = np.diff(constraints.matrix[:, size:].indptr) > 0
        on_bits = replace(constraints, matrix=constraints.matrix[:, :size])
        model = self._quadratic_model(
            linear[:size], quadratic[:size, :size], on_bits.select(~is_nonlinear)
        )
        column_terms: list[Terms] = [{(2 * bit,): 1.0} for bit in range(size)]
        column_terms += self._auxiliaries_in_bits()

        summands = list(zip(linear[size:], column_terms[size:], strict=True))
        pairs = quadratic.tocoo()
        for entry in np.flatnonzero(np.maximum(pairs.row, pairs.col) >= size):
            product = multiply_terms(column_terms[pairs.row[entry]], column_terms[pairs.col[entry]])
            summands.append((pairs.data[entry], product))

        nonlinear_constraints = []
        for row in np.flatnonzero(self._needed_nonlinear_constraints(is_nonlinear, log)).tolist():
            entries = _entries(constraints.matrix, row)
            terms = weighted_sum((value, column_terms[column]) for column, value in entries)
            nonlinear_constraints.append(
                PolynomialConstraint(
                    terms=terms,
                    lower=constraints.lower[row],
                    upper=constraints.upper[row],
                    tolerance=constraints.tolerance[row],
                )
            )
        cost = weighted_sum([(self.variables.original.sense, weighted_sum(summands))])
        return with_polynomials(model, cost, nonlinear_constraints, log)

    def _needed_nonlinear_constraints(self, is_nonlinear: Bools, log: PresolveLog) -> Bools:
        """Drop redundant nonlinear constraints, often the bounds of a substituted variable."""
        variables = self.variables
        constraints = variables.constraints
        if log.rounds_as_release_0_3:
            constraints = release_0_3.for_redundancy(
                constraints, variables.lower_bounds, variables.upper_bounds
            )
        can_be_violated = constraints.can_be_violated(
            variables.lower_bounds, variables.upper_bounds
        )
        may_remove = PresolveStep.REMOVE_CONSTRAINTS in log.allowed
        if not may_remove or can_be_violated[is_nonlinear].all():
            return is_nonlinear
        log.taken.add(PresolveStep.REMOVE_CONSTRAINTS)
        return is_nonlinear & can_be_violated

    def _quadratic_model(
        self, linear: Floats, quadratic: sparse.csr_array, constraints: Constraints
    ) -> BinaryModel:
        """Build the model of a quadratic objective in bits, with the sign that is minimised."""
        original = self.variables.original
        squares = quadratic.diagonal()  # A bit is its own square.
        couplings = sparse.csr_array(quadratic + quadratic.T)
        rows = np.repeat(np.arange(len(linear), dtype=np.int32), np.diff(couplings.indptr))
        couplings.data[rows == couplings.indices] = 0
        couplings.eliminate_zeros()
        couplings.data *= original.sense
        return BinaryModel(
            linear=original.sense * (linear + squares),
            couplings=couplings,
            constraints=constraints,
            constant=original.sense * original.objective(self.offsets),
            sense=original.sense,
        )

    def _auxiliaries_in_bits(self) -> list[Terms]:
        """Return the polynomial of each auxiliary variable, expanded into bits."""

        @cache
        def expansion_of(variable: int) -> Terms:
            bits: Terms = {(2 * bit,): value for bit, value in _entries(self.weights, variable)}
            return weighted_sum([(1, bits), (float(self.offsets[variable]), {(): 1.0})])

        return substituted(self.variables.original.auxiliaries.terms(), expansion_of)


def _entries(matrix: sparse.csr_array, row: int) -> list[tuple[int, float]]:
    """List the column and the value of each entry in one row of a matrix."""
    entries = slice(*matrix.indptr[row : row + 2])
    return list(zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True))
