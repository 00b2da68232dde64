"""The optimizer for single-qubit operator encoding (SQOE), and its training methods."""
