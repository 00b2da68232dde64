"""A solution's figures and stages in words, for the terminal and the report."""

from typing import Any

from ...economics import Value
from ...farm.layout import Layout
from ...optimizers.result import DecompositionResult
from .layout_files import turbine_records

_COLUMNS = {
    "turbine": ("Turbine", "d"),
    "type": ("Type", "s"),
    "x": ("x (m)", ".1f"),
    "y": ("y (m)", ".1f"),
    "longitude": ("Longitude", ".6f"),
    "latitude": ("Latitude", ".6f"),
    "site": ("Site", "d"),
    "depth": ("Depth (m)", ".1f"),
    "net_mwh": ("Net MWh", ",.1f"),
}
Table = tuple[list[str], list[list[str]]]


def yield_of(layout: Layout) -> str:
    """A layout's energy or power, and any value, in a few words."""
    amount = (
        f"{layout.energy.net_mwh:,.2f} MWh a year" if layout.energy else f"power {layout.power:.3f}"
    )
    if layout.value is not None:
        amount += (
            f" from {len(layout.positions)} turbines, worth {layout.value.npv / 1e6:,.2f} million"
        )
    return amount if layout.is_legal else f"{amount}, NOT LEGAL"


def turbine_table(layout: Layout) -> Table:
    """The headers, and a row for each turbine."""
    records = turbine_records(layout)
    names = [name for name in _COLUMNS if name in records[0]]
    rows = [[format(record[name], _COLUMNS[name][1]) for name in names] for record in records]
    # The user's own unit may be another.
    bare = {"x": "x", "y": "y"} if layout.projected is not None else {}
    headers = [bare.get(name, _COLUMNS[name][0]) for name in names]
    if layout.avoided:
        headers.append("Avoided")
        rows = [
            [*row, "yes" * record["avoided"]] for row, record in zip(rows, records, strict=True)
        ]
    return headers, rows


def spread_table(layout: Layout, wake: str, spread: list[dict[str, Any]]) -> Table:
    """The farm's own wake model, and then the others."""
    assert layout.energy is not None
    rows = [[wake, "", f"{layout.energy.net_mwh:,.0f}", f"{layout.energy.wake_loss:.1%}"]]
    for each in spread:
        turbulence = f"{each['turbulence']:.3f}" + ", assumed" * each["turbulence_is_assumed"]
        rows.append(
            [each["model"], turbulence, f"{each['net_mwh']:,.0f}", f"{each['wake_loss']:.1%}"]
        )
    is_repeated = any(
        each["net_mwh"] == layout.energy.net_mwh and each["model"] in wake for each in spread
    )
    return ["Wake model", "Turbulence", "Net MWh", "Wake loss"], rows[is_repeated:]


def farms_table(farms: list[dict[str, Any]]) -> Table:
    """Each of a plant's farms."""
    rows = [
        [each["name"], str(each["count"]), f"{each['net_mwh']:,.2f}", f"{each['alone_mwh']:,.2f}"]
        for each in farms
    ]
    return ["Farm", "Turbines", "MWh beside the others", "MWh alone"], rows


def value_table(value: Value) -> Table:
    """From the revenue to the net present value."""
    parts = {"Revenue": value.revenue}
    if value.existing_loss:
        parts["Lost by our existing turbines"] = -value.existing_loss
    for name in ("turbines", "foundations", "cables", "operation"):
        parts[name.capitalize()] = 0 - getattr(value, name)
    parts |= {name.capitalize(): 0 - cost for name, cost in value.further.items()}
    parts["Net present value"] = value.npv
    return ["Present value", "Million"], [
        [name, f"{each / 1e6:,.2f}"] for name, each in parts.items()
    ]


def count_table(layouts: tuple[Layout, ...]) -> Table:
    """The counts that refinement compared."""
    rows = []
    for each in layouts:
        rows.append([str(len(each.positions)), f"{each.energy.net_mwh if each.energy else 0:,.0f}"])
        rows[-1] += (
            [f"{each.value.npv / 1e6:,.2f}", f"{each.value.lcoe:,.2f}"] if each.value else []
        )
    return ["Turbines", "Net MWh", "Value (million)", "Cost of a MWh"][: len(rows[0])], rows


def blocks_solved(result: DecompositionResult) -> str:
    """Say what a decomposition did, as a phrase that follows its subject."""
    return (
        f"handed {result.blocks:,} blocks to {result.inner}, and {result.improving_blocks:,} of "
        "them improved the layout"
    )
