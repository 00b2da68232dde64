"""Variables to circuits and observables, and back. Nothing here is public."""
