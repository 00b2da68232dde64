"""``python -m qiskit_wflo``."""

from .cli import main

main()
