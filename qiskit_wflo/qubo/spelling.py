"""Spelling a statement's variables in bits, which gives its binary model."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from ..errors import IncompatibleProblem
from . import release_0_3
from .binary_model import BinaryModel, Constraints
from .bounding import lacks_only_a_grid, reduced_by_objective
from .polynomials import Terms, added, multiplied, substituted
from .presolve_steps import PresolveLog, PresolveStep
from .products import PolynomialConstraint, with_polynomials
from .statement import Statement
from .variables import LARGEST_BOUND, Variables, reduced_by_constraints

# A switch that opens a range this wide changes eight bits or more at once.
_WIDE_SPAN = 255


def variables_of(statement: Statement, log: PresolveLog) -> Variables:
    """The variables that are to be spelled, after the allowed steps and any that they need.

    Raises:
        IncompatibleProblem: If one is left that is continuous or unbounded.
    """
    variables = replace(Variables.of(statement), rounds_as_release_0_3=log.rounds_as_release_0_3)
    if not log.allowed:
        variables = replace(variables, reduces_only_unspellable=True)
        variables = reduced_by_objective(reduced_by_constraints(variables, log), log)
        variables = replace(variables, reduces_only_unspellable=False)
    if PresolveStep.SUBSTITUTE_VARIABLES in log.allowed or variables.is_unspellable.any():
        variables = reduced_by_constraints(variables, log)
    if PresolveStep.REDUCE_EPIGRAPH_VARIABLES in log.allowed or variables.is_unspellable.any():
        variables = reduced_by_objective(variables, log)
    if variables.is_unspellable.any():
        raise IncompatibleProblem(_why_unspellable(variables))
    return variables


def _why_unspellable(variables: Variables) -> str:
    reasons, is_left = [], variables.is_unspellable
    if (continuous := is_left & ~variables.whole).any():
        reasons.append(
            f"Continuous variables are not supported ({_some(variables, continuous)}), unless the "
            "constraints determine them. Make each a bounded integer variable, in units as fine "
            "as you need, or use a MILP solver."
        )
    if (off_grid := lacks_only_a_grid(variables)).any():
        reasons.append(
            f"For {_some(variables, off_grid)}, it is enough to round the numbers in the "
            "constraints to a few decimals, such as three, so that they share a common step."
        )
    if (unbounded := is_left & variables.whole).any():
        reasons.append(
            f"Integer variables need bounds within ±{LARGEST_BOUND:,}, their own or implied "
            f"by the constraints ({_some(variables, unbounded)})."
        )
    return " ".join(reasons)


def wrong_tool_warning(variables: Variables) -> str:
    """A warning if several wide integers are switched on and off by bits, and otherwise ``""``."""
    spans = np.where(variables.is_part, 0, variables.highest - variables.lowest)
    rows = variables.constraints
    sizes, is_wide, is_bit = abs(rows.matrix), spans >= _WIDE_SPAN, spans == 1
    has_one_bit = ((sizes != 0) @ (1.0 * is_bit) == 1) & (rows.lower < rows.upper)
    switches, entries = (sizes @ is_bit) * has_one_bit, sizes.tocoo()
    is_switched = np.zeros(len(spans), bool)
    is_switched[entries.col[2 * switches[entries.row] >= entries.data * spans[entries.col]]] = True
    if (is_switched := is_switched & is_wide).sum() < 2:
        return ""
    return (
        f"This problem has wide integers behind big-M rows ({_some(variables, is_switched)}). "
        f"On those this optimizer is often infeasible, or far from the optimum. Use a MILP "
        "solver, such as HiGHS (ScipyMilpOptimizer, or the successor's ScipyMilpSolver) or Gurobi."
    )


def _some(variables: Variables, chosen: Bools) -> str:
    names = [variables.statement.variables[number].name for number in variables.kept[chosen]]
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


@dataclass(frozen=True, eq=False)
class IntegerCode:
    """A statement's columns as ``offsets + weights @ (the bits, and then the parts)``.

    Attributes:
        places: The same weights for the variables that presolve kept, from their ``origins``.
    """

    offsets: Floats
    weights: sparse.csr_array
    variables: Variables
    origins: Floats
    places: sparse.csr_array

    @classmethod
    def of(cls, variables: Variables) -> "IntegerCode":
        """Powers of two, with a last weight that lands exactly on the upper bound."""
        weights, starts = [], [0]
        origins = np.where(variables.is_part, 0.0, variables.lowest)
        for span in (
            np.where(variables.is_part, 1, variables.highest - origins).astype(int).tolist()
        ):
            powers = [2**bit for bit in range(span.bit_length() - 1)]
            weights += [*powers, span - sum(powers)] if span else []
            starts.append(len(weights))
        layout = np.array(weights, dtype=float), np.arange(len(weights)), np.array(starts)
        places = sparse.csr_array(layout, shape=(len(variables.kept), len(weights)))
        offsets = variables.offsets + variables.weights @ origins
        return cls(
            offsets, sparse.csr_array(variables.weights @ places), variables, origins, places
        )

    @property
    def size(self) -> int:
        """The number of bits."""
        return self.weights.shape[1] - self.variables.statement.parts.count

    def decode(self, bits: Ints) -> Floats:
        """The statement's variables."""
        statement = self.variables.statement
        parts = np.zeros(statement.parts.count)
        x = (self.offsets + self.weights @ np.append(bits, parts))[: statement.size]
        if len(parts):  # A variable may have been defined by one.
            x = self.offsets + self.weights @ np.append(bits, statement.parts.values(x))
        return x[: statement.size]

    def encode(self, x: Floats) -> Floats:
        """Bits that spell ``x``, or the nearest value that the constraints allow.

        A variable of one bit keeps a fractional value as a fraction. A wider one is rounded.
        """
        variables, places, bits = self.variables, self.places, np.zeros(self.size)
        if len(x) != variables.statement.size:
            raise ValueError(f"it has {len(x)} values for {variables.statement.size} variables")
        kept = variables.kept[~variables.is_part]
        steps = variables.weights[kept].diagonal() if len(kept) else 1.0
        rests = (x[kept] - variables.offsets[kept]) / steps - self.origins[: len(kept)]
        for number, rest in enumerate(rests):
            own = np.arange(*places.indptr[number : number + 2])
            if len(own) == 1:
                bits[own] = np.clip(round(rest, 6), 0, 1)
                continue
            rest = round(rest)
            for place in own[np.argsort(-places.data[own], kind="stable")]:
                if places.data[place] <= rest:
                    bits[place] = 1
                    rest -= places.data[place]
        return bits

    def model(self, log: PresolveLog) -> BinaryModel:
        """The statement's problem over the bits."""
        statement, weights, offsets = self.variables.statement, self.weights, self.offsets
        linear, quadratic = statement.linear, statement.quadratic
        is_identity = weights.shape[0] == weights.shape[1] == weights.nnz
        if not (is_identity and (weights.diagonal() == 1).all()) or offsets.any():
            linear = weights.T @ (linear + quadratic @ offsets + quadratic.T @ offsets)
            quadratic = sparse.csr_array(weights.T @ quadratic @ weights)
        rows = self.variables.constraints.substituted(self.origins, self.places)
        if not statement.parts.count:
            return self._quadratic_model(linear, quadratic, rows)
        size = self.size
        has_part = np.diff(rows.matrix[:, size:].indptr) > 0
        plain = replace(rows, matrix=rows.matrix[:, :size]).select(~has_part)
        model = self._quadratic_model(linear[:size], quadratic[:size, :size], plain)
        spelled: list[Terms] = [{(2 * bit,): 1.0} for bit in range(size)]
        spelled += self._parts_in_bits()
        pairs = quadratic.tocoo()
        beyond = np.maximum(pairs.row, pairs.col) >= size
        cost = list(zip(linear[size:], spelled[size:], strict=True)) + [
            (value, multiplied(spelled[one], spelled[other]))
            for one, other, value in zip(
                pairs.row[beyond], pairs.col[beyond], pairs.data[beyond], strict=True
            )
        ]
        rules = [
            PolynomialConstraint(
                added((value, spelled[column]) for column, value in _entries(rows.matrix, row)),
                rows.lower[row],
                rows.upper[row],
                rows.tolerance[row],
            )
            for row in np.flatnonzero(self._needed(has_part, log)).tolist()
        ]
        return with_polynomials(model, added([(statement.sense, added(cost))]), rules, log)

    def _needed(self, has_part: Bools, log: PresolveLog) -> Bools:
        """Leave out the redundant ones, which are often the bounds of a substituted variable."""
        variables = self.variables
        constraints = variables.constraints
        if log.rounds_as_release_0_3:
            constraints = release_0_3.for_redundancy(
                constraints, variables.lowest, variables.highest
            )
        can_be_violated = constraints.can_be_violated(variables.lowest, variables.highest)
        if PresolveStep.REMOVE_CONSTRAINTS not in log.allowed or can_be_violated[has_part].all():
            return has_part
        log.taken.add(PresolveStep.REMOVE_CONSTRAINTS)
        return has_part & can_be_violated

    def _quadratic_model(
        self, linear: Floats, quadratic: sparse.csr_array, constraints: Constraints
    ) -> BinaryModel:
        statement = self.variables.statement
        squares = quadratic.diagonal()  # A bit is its own square.
        couplings = sparse.csr_array(quadratic + quadratic.T)
        rows = np.repeat(np.arange(len(linear), dtype=np.int32), np.diff(couplings.indptr))
        couplings.data[rows == couplings.indices] = 0
        couplings.eliminate_zeros()
        couplings.data *= statement.sense
        return BinaryModel(
            linear=statement.sense * (linear + squares),
            couplings=couplings,
            constraints=constraints,
            constant=statement.sense * statement.objective(self.offsets),
            sense=statement.sense,
        )

    def _parts_in_bits(self) -> list[Terms]:
        @cache
        def spelling(variable: int) -> Terms:
            bits: Terms = {(2 * bit,): value for bit, value in _entries(self.weights, variable)}
            return added([(1, bits), (float(self.offsets[variable]), {(): 1.0})])

        return substituted(self.variables.statement.parts.terms(), spelling)


def _entries(matrix: sparse.csr_array, row: int) -> list[tuple[int, float]]:
    own = slice(*matrix.indptr[row : row + 2])
    return list(zip(matrix.indices[own].tolist(), matrix.data[own].tolist(), strict=True))
