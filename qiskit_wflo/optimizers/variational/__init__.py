"""The loop that SQOE and PCE share: plan the jobs, train, and read the answer out."""
