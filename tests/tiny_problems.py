"""Tiny problems of every class that the optimizers take, with their exact solutions.

A problem is described in fractions and solved by brute force in exact arithmetic, so the reference
shares no code and no tolerance with the package. A *polynomial* is a dictionary from a sorted tuple
of variable numbers to a coefficient.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import ceil, floor, inf, prod

from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from qiskit_addon_opt_mapper import OptimizationProblem
from qiskit_optimization import QuadraticProgram

_MOST_POINTS = 100
# Generated points either meet a constraint exactly, or miss it by far more than this share.
_ROUNDING = 1e-11
_OPEN_SIDE = 1e20


def value_of(polynomial, x):
    return sum(weight * prod(x[i] for i in factors) for factors, weight in polynomial.items())


def weighted_sum(*parts):
    total = defaultdict(Fraction)
    for weight, polynomial in parts:
        for factors, coefficient in polynomial.items():
            total[factors] += weight * coefficient
    return {factors: coefficient for factors, coefficient in total.items() if coefficient}


def product_of(one, other):
    pairs = product(one.items(), other.items())
    return weighted_sum(*((a * b, {tuple(sorted(i + j)): 1}) for (i, a), (j, b) in pairs))


@dataclass
class Variable:
    """``best_value`` gives a derived variable's value at an optimum, from the earlier variables."""

    kind: str
    lower: Fraction | float
    upper: Fraction | float
    best_value: object = field(default=None, repr=False)

    @property
    def values(self):
        every = range(int(self.lower), int(self.upper) + 1)
        return [value for value in every if value or self.kind != "spin"]


@dataclass
class TinyProblem:
    """Minimise ``sense * objective``. A constraint compares a polynomial with zero."""

    holder: str
    variables: list[Variable]
    constraints: list[tuple[dict, str]] = field(default_factory=list)
    objective: dict = field(default_factory=dict)
    sense: int = 1

    def points(self):
        """Each choice of the free variables, with the derived ones at their best values."""
        points = [()]
        for variable in self.variables:
            if variable.best_value:
                points = [(*x, variable.best_value(x)) for x in points]
            else:
                points = [(*x, value) for x in points for value in variable.values]
        return points

    def is_feasible(self, x):
        """Exact for fractions, and to within rounding for floating-point numbers."""
        rounding = _ROUNDING if any(isinstance(value, float) for value in x) else 0
        for variable, value in zip(self.variables, x, strict=True):
            margin = rounding * (1 + abs(value)) if variable.kind == "continuous" else 0
            if not variable.lower - margin <= value <= variable.upper + margin:
                return False
            if variable.kind != "continuous" and (
                value % 1 or (variable.kind == "spin" and not value)
            ):
                return False
        for polynomial, side in self.constraints:
            value = value_of(polynomial, x)
            margin = rounding * min(1000, sum(map(abs, polynomial.values())) * 100)
            if (side != ">=" and value > margin) or (side != "<=" and value < -margin):
                return False
        return True

    @cached_property
    def costs(self):
        """The cost of each feasible point."""
        feasible = filter(self.is_feasible, self.points())
        return {x: self.sense * value_of(self.objective, x) for x in feasible}

    @cached_property
    def least_cost(self):
        return min(self.costs.values(), default=None)

    @property
    def optimal_points(self):
        return [x for x, cost in self.costs.items() if cost == self.least_cost]

    @property
    def cost_rounding(self):
        """How far a cost in floating-point numbers may be from the exact one."""
        return 1e-9 * (1 + float(sum(map(abs, self.objective.values()))))

    def build(self):
        """The problem as a user would hold it."""
        if self.holder == "operator":
            return self._as_operator()
        problem = QuadraticProgram() if self.holder == "program" else OptimizationProblem()
        for variable in self.variables:
            bounds = max(float(variable.lower), -_OPEN_SIDE), min(float(variable.upper), _OPEN_SIDE)
            declared = getattr(problem, f"{variable.kind}_var")()
            declared.lowerbound, declared.upperbound = -_OPEN_SIDE, _OPEN_SIDE
            declared.lowerbound, declared.upperbound = bounds
        set_objective = problem.minimize if self.sense == 1 else problem.maximize
        set_objective(float(self.objective.get((), 0)), **_by_order(self.objective))
        for polynomial, side in self.constraints:
            terms = _by_order(polynomial)
            add = getattr(problem, f"{list(terms)[-1]}_constraint")
            add(sense=side, rhs=float(-polynomial.get((), 0)), **terms)
        return problem

    def _as_operator(self):
        spins = [{(): Fraction(1, 2), (i,): Fraction(-1, 2)} for i in range(len(self.variables))]
        strings = [("", [], 0.0)]
        for factors, coefficient in self.objective.items():
            terms = {(): coefficient}
            for i in set(factors):
                terms = product_of(terms, spins[i])
            strings += [("Z" * len(qubits), qubits, float(c)) for qubits, c in terms.items()]
        return SparsePauliOp.from_sparse_list(strings, len(self.variables))


def _by_order(polynomial):
    def of_order(order):
        return {key: float(value) for key, value in polynomial.items() if len(key) == order}

    terms = {"linear": {key[0]: value for key, value in of_order(1).items()}}
    if of_order(2):
        terms["quadratic"] = of_order(2)
    if higher := {order: of_order(order) for order in (3, 4) if of_order(order)}:
        terms["higher_order"] = higher
    return terms


class _Maker:
    """Adds random parts to a problem, most of them around one planted point."""

    def __init__(self, random):
        self.random = random
        holder = random.choice(["program"] * 6 + ["opt-mapper"] * 3 + ["operator"])
        self.problem = TinyProblem(holder, [])
        self.highest_order = 2 if holder == "program" else 4
        self.unit = Fraction(1, random.choice([1, 1, 10, 10, 10, 100, 3, 4]))
        self.free = []

    def number(self):
        return self.unit * self.random.choice([-7, -4, -3, -2, -1, 1, 1, 2, 3, 4, 6, 7, 11, 49])

    def some(self, variables, least=1):
        return self.random.sample(
            variables, self.random.randint(min(least, len(variables)), len(variables))
        )

    def polynomial(self, variables, order=1):
        terms = {(i,): self.number() for i in self.some(variables)}
        for _ in range(self.random.randint(1, 4) if order > 1 else 0):
            factors = self.random.choices(self.free, k=self.random.randint(2, order))
            terms[tuple(sorted(factors))] = self.number()
        return terms

    def order(self):
        return self.random.choice([1, 1, self.highest_order])

    def add_free_variables(self, kinds):
        points = 1
        for _ in range(self.random.randint(1, 7)):
            kind = self.random.choice(kinds)
            lower = {"binary": 0, "spin": -1, "integer": self.random.randint(-3, 2)}[kind]
            upper = lower + self.random.randint(1, 7) if kind == "integer" else 1
            variable = Variable(kind, lower, upper)
            if self.problem.holder != "operator" and self.random.randint(0, 7) == 7:
                variable.lower = variable.upper = self.random.choice(variable.values)
            points *= len(variable.values)
            if points > _MOST_POINTS:
                break
            self.free.append(len(self.problem.variables))
            self.problem.variables.append(variable)

    def add_derived_variable(self, kind, best_value, *, lower=-inf):
        """Its upper bound is open, generous, or just enough for some of the points."""
        variables = self.problem.variables
        variables.append(Variable(kind, lower, inf, best_value))
        reached = self.random.choice(self.problem.points())[-1]
        variables[-1].upper = self.random.choice([inf, 10**6, reached])
        return len(variables) - 1

    def add_fixed_continuous_variable(self):
        value = self.number()
        self.problem.variables.append(Variable("continuous", value, value, lambda x: value))

    def add_defined_variable(self):
        """A continuous variable that an equality determines."""
        earlier = list(range(len(self.problem.variables)))
        definition = self.polynomial(earlier, self.order()) | {
            (): self.random.choice([0, self.number()])
        }
        new = self.add_derived_variable("continuous", lambda x: value_of(definition, x))
        weight = self.random.choice([1, -1, 3, Fraction(1, 10)])
        equality = weighted_sum((weight, definition), (-weight, {(new,): 1}))
        self.problem.constraints.append((equality, "=="))

    def add_epigraph_variable(self):
        """A variable that the objective presses against some polynomials. Return its cost."""
        earlier = list(range(len(self.problem.variables)))
        kind = self.random.choice(["continuous", "continuous", "integer"])
        sign = self.random.choice([1, -1])
        least = self.random.choice([-inf, 0, 1])
        floors = [
            self.polynomial(earlier, self.order()) | {(): self.number()}
            for _ in range(self.random.randint(1, 3))
        ]

        def pressed(x):
            value = max(least, *(value_of(polynomial, x) for polynomial in floors))
            return ceil(value) if kind == "integer" else value

        new = self.add_derived_variable(kind, pressed, lower=least)
        if sign < 0:
            upper = self.problem.variables[new].upper
            self.problem.variables[new] = Variable(kind, -upper, -least, lambda x: -pressed(x))
        for polynomial in floors:
            weight = self.random.choice([1, 1, 2, -1, -3])
            difference = weighted_sum((weight, polynomial), (-weight * sign, {(new,): 1}))
            self.problem.constraints.append((difference, "<=" if weight > 0 else ">="))
        return {(new,): sign * abs(self.number())}

    def left_hand_side(self, variables, bits):
        shape = self.random.choice(["any"] * 4 + ["single", "count", "big-M", "square", "pairs"])
        if shape == "single":
            return {(self.random.choice(variables),): self.number()}
        if shape == "count":
            return dict.fromkeys(
                [(i,) for i in self.some(self.free, 2)], self.random.choice([1, self.unit])
            )
        if shape == "big-M" and bits:
            big = self.random.choice([-1, 1]) * 10 ** self.random.choice([2, 4, 6, 9])
            switch = self.random.choice(bits)
            others = [i for i in self.free if i != switch]
            return self.polynomial(others) | {(switch,): big if others else 1}
        if shape == "square" and bits:
            total = {(i,): self.random.choice([1, 1, 2, -1]) for i in self.some(bits, 4)}
            total[()] = -self.random.randint(0, 3)
            return weighted_sum((self.unit, product_of(total, total)))
        if shape == "pairs" and len(bits) > 1:
            pairs = [tuple(sorted(self.random.sample(bits, 2))) for _ in range(3)]
            return {pair: abs(self.number()) for pair in pairs}
        return self.polynomial(variables, self.order())

    def add_constraint(self, planted):
        constraints = self.problem.constraints
        if constraints and self.random.randint(0, 5) == 5:  # The same again, in other units.
            polynomial, side = self.random.choice(constraints)
            factor = self.random.choice([1, 3, Fraction(7, 10)])
            constraints.append((weighted_sum((factor, polynomial)), side))
            return
        bits = [i for i in self.free if self.problem.variables[i].kind == "binary"]
        polynomial = self.left_hand_side(list(range(len(planted))), bits)
        side = self.random.choice(["<=", "<=", ">=", "=="])
        sign = -1 if side == ">=" else 1
        spent = sign * value_of(polynomial, planted)
        most = max(sign * value_of(polynomial, x) for x in self.problem.points())
        budgets = [spent, spent, spent + self.unit / 2, most, most + 2, spent - self.unit]
        budget = self.random.choice(budgets[:2] * 4 + budgets[-1:] if side == "==" else budgets)
        if side == "==" and abs(budget) > 10**5:  # ``is_feasible`` would let it be missed by 1e-4.
            side = "<="
        scale = self.random.choice([1] * 6 + [Fraction(1, 10**6), 10**3 if side != "==" else 1])
        constraints.append((weighted_sum((scale, polynomial), (-scale * sign, {(): budget})), side))

    def vanishing_terms(self):
        """Multiples of the linear equalities, which are zero at each feasible point."""
        parts = []
        for polynomial, side in self.problem.constraints:
            if side == "==" and all(
                len(key) < 2 and set(key) <= set(self.free) for key in polynomial
            ):
                weight = 100 / max(map(abs, polynomial.values()), default=1)
                parts.append(
                    (floor(weight) + 1, product_of(self.polynomial(self.free), polynomial))
                )
        return weighted_sum(*parts)

    def penalty_with_slack(self):
        """An inequality as ``QuadraticProgramToQubo`` writes it, with a light or a heavy weight."""
        total = {(i,): self.random.choice([1, 1, 2, 3, -1]) for i in self.free}
        for weight in self.random.choice([[], [1], [1, 2], [1, 2], [1, 1]]):
            total[(len(self.problem.variables),)] = weight
            self.problem.variables.append(Variable("binary", 0, 1))
        total[()] = -self.random.randint(0, 5)
        return weighted_sum((self.random.choice([1, 300, 1000]), product_of(total, total)))

    def make(self):
        problem, random = self.problem, self.random
        style = random.choice(["bits", "mixed", "continuous", "continuous", "qubo"])
        if problem.holder == "operator" or style == "qubo":
            self.add_free_variables(["binary"])
            problem.objective = self.polynomial(self.free, random.choice([1, self.highest_order]))
            if style == "qubo":
                problem.objective = weighted_sum(
                    (1, problem.objective), (1, self.penalty_with_slack())
                )
            return problem
        spins = ["spin"] if problem.holder == "opt-mapper" else []
        self.add_free_variables(["binary"] if style == "bits" else ["binary", "integer", *spins])
        if style == "continuous":
            adders = [self.add_defined_variable] * 2 + [self.add_fixed_continuous_variable]
            for add in random.choices(adders, k=random.randint(0, 2)):
                add()
        planted = random.choice(problem.points())
        for _ in range(random.randint(0, 4)):
            self.add_constraint(planted)
        costs = [{(): self.number()}, self.polynomial(list(range(len(planted))), self.order())]
        if random.randint(0, 2) == 2:
            costs.append(self.vanishing_terms())
        if style == "continuous" and random.randint(0, 3) < 3:
            costs.append(self.add_epigraph_variable())
        problem.sense = random.choice([1, -1])
        problem.objective = weighted_sum(*((problem.sense, cost) for cost in costs))
        return problem


# Hypothesis draws the seed. Drawing each number would give it many problems that are nearly empty.
tiny_problems = st.randoms(use_true_random=True).map(lambda random: _Maker(random).make())
