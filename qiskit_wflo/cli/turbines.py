"""Printing a layout."""

from ..farm.layout import Layout
from ..io.output.layout_files import turbine_records
from .terminal import print_table, say

_COLUMNS = {
    "turbine": ("Turbine", "d"),
    "x": ("x (m)", ".1f"),
    "y": ("y (m)", ".1f"),
    "longitude": ("Longitude", ".6f"),
    "latitude": ("Latitude", ".6f"),
    "site": ("Site", "d"),
    "net_mwh": ("Net MWh", ",.1f"),
}


def yield_of(layout: Layout) -> str:
    """A layout's energy or power, in a few words."""
    amount = (
        f"{layout.energy.net_mwh:,.2f} MWh a year" if layout.energy else f"power {layout.power:.3f}"
    )
    return amount if layout.is_legal else f"{amount}, NOT LEGAL"


def print_turbines(layout: Layout) -> None:
    """A row for each turbine, and then the totals and the verdict."""
    records = turbine_records(layout)
    names = [name for name in _COLUMNS if name in records[0]]
    rows = [[format(record[name], _COLUMNS[name][1]) for name in names] for record in records]
    headers = [_COLUMNS[name][0] for name in names]
    if layout.projected is not None:  # The user's own unit may be another.
        headers = [header.removesuffix(" (m)") for header in headers]
    if layout.avoided:
        headers.append("Avoided")
        rows = [
            [*row, "yes" * record["avoided"]] for row, record in zip(rows, records, strict=True)
        ]
    print_table(headers, rows, text=0)
    say(f"\n{layout}")
