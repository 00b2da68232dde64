"""Seeded instances of the families that public benchmarks have."""

from itertools import product

import networkx as nx
import numpy as np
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
