"""The optimizers, which know nothing of wind.

Two of them train circuits: single-qubit operator encoding (SQOE) and Pauli correlation encoding
(PCE). The annealer, the decomposition and the Gurobi baseline are classical.
"""
