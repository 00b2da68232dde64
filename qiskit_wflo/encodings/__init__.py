"""The encodings of binary variables in the expectation values of a circuit.

These are single-qubit operator encoding (SQOE) and Pauli correlation encoding (PCE). Nothing in
this package is public.
"""
