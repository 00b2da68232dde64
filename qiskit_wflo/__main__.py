"""Run the command line as ``python -m qiskit_wflo``."""

from .cli import main

main()
