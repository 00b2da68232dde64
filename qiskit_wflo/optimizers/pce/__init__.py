"""The optimizer for Pauli correlation encoding (PCE), and its training methods."""
