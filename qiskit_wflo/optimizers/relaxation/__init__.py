"""The loss on relaxed bits that SQOE and PCE both descend, with its Lagrange multipliers.

SQOE is single-qubit operator encoding, and PCE is Pauli correlation encoding.
"""
