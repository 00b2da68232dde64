"""Seeded instances of the families that public benchmarks have."""

from collections import Counter
from itertools import product

import networkx as nx
import numpy as np
from qiskit_addon_opt_mapper import OptimizationProblem
from qiskit_optimization import QuadraticProgram, applications
from qiskit_optimization.converters import QuadraticProgramToQubo


def tour(cities, seed):
    return applications.Tsp.create_random_instance(cities, seed=seed).to_quadratic_program()


def quadratic_assignment(size, seed):
    """Flows between facilities on a grid, in the style of Nugent's instances."""
    rng = np.random.default_rng(seed)
    spots = np.column_stack(np.divmod(np.arange(size), 4))
    distance = np.abs(spots[:, None] - spots).sum(axis=2)
    flow = np.triu(rng.integers(1, 10, (size, size)) * (rng.random((size, size)) < 0.7), 1)
    program = QuadraticProgram("quadratic assignment")
    program.binary_var_list(size * size)
    program.minimize(quadratic=np.kron(distance, flow + flow.T).astype(float))
    cells = np.arange(size * size).reshape(size, size)
    for line in (*cells, *cells.T):
        program.linear_constraint(dict.fromkeys(line.tolist(), 1), "==", 1)
    return program


def few_bits_on(size, seed):
    """Rewards on the diagonal, and positive couplings that soon outweigh them."""
    rng = np.random.default_rng(seed)
    program = QuadraticProgram("few bits on")
    program.binary_var_list(size)
    couplings = 2.0 * np.triu(rng.integers(1, 101, (size, size)), 1)
    program.minimize(linear=-rng.integers(1, 64, size), quadratic=couplings)
    return program


def multi_knapsack(items, rows, seed):
    """Profits that follow the weights, as in Chu and Beasley's instances."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1001, (rows, items))
    program = QuadraticProgram("multi-dimensional knapsack")
    program.binary_var_list(items)
    program.maximize(linear=(weights.mean(axis=0) + 500 * rng.random(items)).round())
    for row in weights:
        program.linear_constraint(row, "<=", int(row.sum() * (1 + seed % 3) / 4))
    return program


def bin_packing(items, seed):
    weights = np.random.default_rng(seed).integers(15, 70, items).tolist()
    return applications.BinPacking(weights, 100).to_quadratic_program()


def vehicle_routing(nodes, seed):
    made = applications.VehicleRouting.create_random_instance(nodes, seed=seed, num_vehicle=2)
    return made.to_quadratic_program()


def colouring(nodes, colours, seed):
    """The fewest colours for a random graph."""
    graph = nx.gnp_random_graph(nodes, 0.3, seed=seed)
    program = QuadraticProgram("graph colouring")
    program.binary_var_list(colours * (nodes + 1))
    used = range(colours * nodes, colours * (nodes + 1))
    program.minimize(linear=dict.fromkeys(used, 1))
    for node in graph:
        program.linear_constraint({node * colours + c: 1 for c in range(colours)}, "==", 1)
    for node, c in product(graph, range(colours)):
        program.linear_constraint({node * colours + c: 1, used[c]: -1}, "<=", 0)
    for (one, other), c in product(graph.edges, range(colours)):
        program.linear_constraint({one * colours + c: 1, other * colours + c: 1}, "<=", 1)
    return program


def knapsack(items, seed):
    rng = np.random.default_rng(seed)
    weights, values = (rng.integers(1, top, items).tolist() for top in (30, 50))
    return applications.Knapsack(values, weights, sum(weights) // 3).to_quadratic_program()


def converted(program):
    return QuadraticProgramToQubo().convert(program)


def portfolio(assets, periods, seed):
    """Return less risk and the cost of trading, with a fixed number held in each period."""
    rng = np.random.default_rng(seed)
    exposures = rng.normal(size=(assets, 4))
    risk = exposures @ exposures.T / 4 + np.diag(rng.uniform(0.5, 1.5, assets))
    steps = np.diff(np.eye(periods), axis=0)
    quadratic = 0.1 * np.kron(np.eye(periods), risk) + 0.2 * np.kron(
        steps.T @ steps, np.eye(assets)
    )
    program = QuadraticProgram("portfolio")
    program.binary_var_list(assets * periods)
    program.maximize(linear=rng.normal(1, 0.5, assets * periods), quadratic=-quadratic)
    for held in np.arange(assets * periods).reshape(periods, assets):
        program.linear_constraint(dict.fromkeys(held.tolist(), 1), "==", assets // 5)
    return program


def market_split(rows, size, seed):
    """Equalities with large, uneven coefficients, around a planted answer."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(0, 50, (rows, size))
    planted = rng.permutation(size) % 2
    program = QuadraticProgram("market split")
    program.binary_var_list(size)
    for row in weights:
        program.linear_constraint(row, "==", int(row @ planted))
    return program


def _bits(size, name):
    program = QuadraticProgram(name)
    program.binary_var_list(size)
    return program


def labelling(items, kinds, seed, *, mixing=400):
    """A kind for each item, with terms added that are zero wherever the one-hot rows hold."""
    rng = np.random.default_rng(seed)
    near = np.triu(rng.integers(1, 10, (items, items)) * (rng.random((items, items)) < 0.3), 1)
    alike = rng.integers(0, 4, (kinds, kinds))
    rows = np.kron(np.eye(items), np.ones(kinds))
    multiples = rng.integers(-mixing, mixing + 1, (items * kinds, items))
    program = _bits(items * kinds, "labelling")
    plain = np.kron(near, alike + alike.T + 8 * np.eye(kinds))
    program.minimize(linear=-multiples.sum(axis=1), quadratic=plain + multiples @ rows)
    for row in rows:
        program.linear_constraint(row, "==", 1)
    return program


def grid_path(side, seed):
    """A path over a grid with a cost for each pair of arcs, and its optimum by listing them all."""
    grid = nx.DiGraph(edge for edge in nx.grid_2d_graph(side, side).edges)
    arcs = {arc: number for number, arc in enumerate(grid.edges)}
    costs = np.triu(np.random.default_rng(seed).integers(1, 11, (len(arcs), len(arcs))))
    program, start, end = _bits(len(arcs), "path"), (0, 0), (side - 1, side - 1)
    program.minimize(quadratic=costs)
    for node in grid:
        row = {arcs[arc]: 1 for arc in grid.out_edges(node)} | {
            arcs[arc]: -1 for arc in grid.in_edges(node)
        }
        program.linear_constraint(row, "==", (node == start) - (node == end))
    paths = {start: np.zeros((1, 0), np.int16)}
    for node in sorted(grid)[1:]:
        paths[node] = np.vstack(
            [np.insert(paths[arc[0]], 0, arcs[arc], axis=1) for arc in grid.in_edges(node)]
        )
    used = paths[end].T
    return program, float(sum(costs[one, used].sum(axis=0) for one in used).min())


def risk_budget(assets, seed, *, count=None):
    """The most return, under a limit on the variance."""
    rng = np.random.default_rng(seed)
    exposures = rng.normal(0.4, 1, size=(assets, 5))
    risk = exposures @ exposures.T / 5 + np.diag(rng.uniform(0.5, 1.5, assets))
    program = _bits(assets, "risk budget")
    program.maximize(linear=rng.uniform(0.5, 2, assets))
    program.quadratic_constraint(quadratic=risk, sense="<=", rhs=0.03 * risk.sum())
    if count:
        program.linear_constraint(np.ones(assets), "==", count)
    return program


def quadratic_equalities(size, rows, seed):
    """Each fixes how many of some pairs are both on, around a planted answer."""
    rng = np.random.default_rng(seed)
    program, planted = _bits(size, "quadratic equalities"), rng.permutation(size) % 2
    profits = np.triu(rng.integers(-10, 11, (size, size)) * (rng.random((size, size)) < 0.2))
    program.maximize(linear=rng.integers(1, 20, size), quadratic=profits)
    for _ in range(rows):
        pairs = np.triu(rng.random((size, size)) < 2 / size, 1) * rng.integers(1, 4, (size, size))
        program.quadratic_constraint(
            quadratic=pairs, sense="==", rhs=int(planted @ pairs @ planted)
        )
    return program


def spin_glass(size, order, terms, seed):
    """So many products of each degree from 3 up to ``order``, with normal coefficients."""
    rng, problem = np.random.default_rng(seed), OptimizationProblem("spin glass")
    problem.spin_var_list(size)
    problem.minimize(
        higher_order={
            degree: {
                tuple(rng.choice(size, degree, replace=False).tolist()): rng.normal()
                for _ in range(terms)
            }
            for degree in range(3, order + 1)
        }
    )
    return problem


def generalised_assignment(agents, jobs, seed):
    """In the style of Martello and Toth's type C, whose capacities are tight."""
    rng = np.random.default_rng(seed)
    loads = rng.integers(5, 26, (agents, jobs))
    program, cells = (
        _bits(agents * jobs, "generalised assignment"),
        np.arange(loads.size).reshape(loads.shape),
    )
    program.minimize(linear=rng.integers(10, 51, loads.size))
    for job in cells.T:
        program.linear_constraint(dict.fromkeys(job.tolist(), 1), "==", 1)
    for agent, load in zip(cells, loads, strict=True):
        program.linear_constraint(
            dict(zip(agent.tolist(), load, strict=True)), "<=", int(0.8 * load.sum() / agents)
        )
    return program


def makespan(jobs, machines, seed, *, unit=1.0):
    """The machine that ends last ends soonest. The makespan is continuous."""
    hours = unit * np.random.default_rng(seed).integers(5, 50, (machines, jobs))
    program, cells = _bits(hours.size, "makespan"), np.arange(hours.size).reshape(hours.shape)
    program.continuous_var(name="makespan")
    program.minimize(linear={"makespan": 1})
    for job in cells.T:
        program.linear_constraint(dict.fromkeys(job.tolist(), 1), "==", 1)
    for machine, own in zip(cells, hours, strict=True):
        program.linear_constraint(
            dict(zip(machine.tolist(), own, strict=True)) | {"makespan": -1}, "<=", 0
        )
    return program


def low_autocorrelation(length):
    """The sum of the squares of a sequence of spins' correlations with its own shifts."""
    terms = {0: Counter(), 2: Counter(), 4: Counter()}
    for shift in range(1, length):
        for one, other in product(range(length - shift), repeat=2):
            spins = tuple(sorted({one, one + shift} ^ {other, other + shift}))
            terms[len(spins)][spins] += 1
    problem = OptimizationProblem("low autocorrelation")
    problem.spin_var_list(length)
    problem.minimize(terms[0][()], quadratic=terms[2], higher_order={4: terms[4]})
    return problem


def dispersion_under_limits(size, count, houses, seed, *, share=0.95, repulsion=12):
    """Choose places that repel each other, while each house around them hears only so much."""
    rng = np.random.default_rng(seed)
    places = 10 * rng.random((size, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    program = _bits(size, "dispersion under limits")
    program.maximize(
        linear=50 + 50 * rng.random(size),
        quadratic=-np.triu(repulsion / (distances + 0.3) ** 1.5, 1),
    )
    program.linear_constraint(np.ones(size), "==", count)
    for angle in np.linspace(0, 2 * np.pi, houses, endpoint=False):
        house = 5 + 7.5 * np.array([np.cos(angle), np.sin(angle)])
        heard = np.linalg.norm(places - house, axis=1) ** -2.0
        program.linear_constraint(heard, "<=", share * count * heard.mean())
    return program
