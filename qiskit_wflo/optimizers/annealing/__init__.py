"""The classical annealer: a search over bits, with no circuit."""
