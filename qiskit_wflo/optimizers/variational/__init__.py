"""The variational loop that SQOE and PCE share: plan the jobs, train, and read out the answer.

SQOE is single-qubit operator encoding, and PCE is Pauli correlation encoding.
"""
