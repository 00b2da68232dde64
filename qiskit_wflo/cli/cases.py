"""The command ``qiskit-wflo cases``."""

from ..cases.tables import read_table
from .terminal import print_table


def cases() -> None:
    """List the named farms."""
    rows = [
        (name, entry["description"], entry["count"], entry.get("grid", "-"))
        for name, entry in read_table("cases").items()
    ]
    print_table(["Case", "Description", "Turbines", "Default grid"], rows, text_columns=2)
