"""Classical simulated annealing over bits, which runs no circuit."""
