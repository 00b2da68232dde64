"""The two optimization algorithms and the Gurobi baseline. They know nothing of wind."""
