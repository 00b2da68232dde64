"""Formatting a solution's figures as phrases and tables, for the terminal and the HTML report."""

from typing import Any

from ...economics import Value
from ...farm.evaluation import turbines_of
from ...farm.layout import Layout
from ...farm.wind_farm import WindFarm, model_of
from ...land.zones import SCORING_TOLERANCE
from ...optimizers.result import DecompositionResult
from .layout_files import turbine_records

# A table of text is its headings and its rows.
TextTable = tuple[list[str], list[list[str]]]

# The heading and the format of each key of a turbine's record that is shown.
_TURBINE_COLUMNS = {
    "turbine": ("Turbine", "d"),
    "type": ("Type", "s"),
    "x": ("x (m)", ".1f"),
    "y": ("y (m)", ".1f"),
    "longitude": ("Longitude", ".6f"),
    "latitude": ("Latitude", ".6f"),
    "site": ("Candidate position", "d"),
    "depth": ("Depth (m)", ".1f"),
    "downtime_hours": ("Downtime (h)", ".1f"),
    "net_mwh": ("Net AEP (MWh)", ",.1f"),
}


def describe_yield(layout: Layout) -> str:
    """Return a short phrase with a layout's net AEP or power, any value, and any illegality."""
    if layout.energy:
        phrase = f"{layout.energy.net_mwh:,.2f} MWh a year"
    else:
        phrase = f"power {layout.power:.3f}"
    if layout.value is not None:
        millions = layout.value.npv / 1e6
        phrase += f" from {len(layout.positions)} turbines, worth {millions:,.2f} million"
    return phrase if layout.is_legal else f"{phrase}, NOT LEGAL"


def describe_blades(farm: WindFarm, layout: Layout) -> str | None:
    """Return sentences on whether blades cross the boundary, or ``None`` if there is none."""
    if farm.land is None:
        return None
    radii = turbines_of(model_of(farm).site, layout).each("diameter") / 2
    sentences = []
    for kind, distances in farm.land.distances_to_edges(layout.positions).items():
        overhangs = radii - distances
        count = (overhangs > SCORING_TOLERANCE).sum()
        if count:
            action = "cross the boundary" if kind == "boundary" else "pass over excluded ground"
            sentences.append(
                f"The blades of {count} of the {len(radii)} turbines {action}, by up to "
                f"{overhangs.max():.1f} m."
            )
        elif kind == "boundary":
            sentences.append("No blade crosses the boundary.")
    return " ".join(sentences)


def turbine_table(layout: Layout) -> TextTable:
    """Return a table with a row for each turbine."""
    records = turbine_records(layout)
    columns = {key: column for key, column in _TURBINE_COLUMNS.items() if key in records[0]}
    if layout.projected is not None:
        # The user's coordinate system need not be in metres.
        columns["x"] = ("x", ".1f")
        columns["y"] = ("y", ".1f")
    headings = [heading for heading, _ in columns.values()]
    rows = [[format(record[key], spec) for key, (_, spec) in columns.items()] for record in records]
    if layout.avoided:
        headings.append("Avoided")
        for row, record in zip(rows, records, strict=True):
            row.append("yes" if record["avoided"] else "")
    return headings, rows


def wake_model_table(layout: Layout, wake: str, results: list[dict[str, Any]]) -> TextTable:
    """Return a table of the AEP under the farm's own model, named ``wake``, and under others."""
    energy = layout.energy
    assert energy is not None
    is_own_model_listed = any(
        result["net_mwh"] == energy.net_mwh and result["model"] in wake for result in results
    )
    rows = []
    if not is_own_model_listed:
        rows.append([wake, "", f"{energy.net_mwh:,.0f}", f"{energy.wake_loss:.1%}"])
    for result in results:
        turbulence = f"{result['turbulence']:.3f}"
        if result["turbulence_is_assumed"]:
            turbulence += ", assumed"
        rows.append(
            [result["model"], turbulence, f"{result['net_mwh']:,.0f}", f"{result['wake_loss']:.1%}"]
        )
    return ["Wake model", "Turbulence intensity", "Net AEP (MWh)", "Wake loss"], rows


def farms_table(farms: list[dict[str, Any]]) -> TextTable:
    """Return a table of the AEP of each of a plant's farms, with and without the other farms."""
    rows = [
        [farm["name"], str(farm["count"]), f"{farm['net_mwh']:,.2f}", f"{farm['alone_mwh']:,.2f}"]
        for farm in farms
    ]
    return ["Farm", "Turbines", "AEP beside the others (MWh)", "AEP alone (MWh)"], rows


def value_table(value: Value) -> TextTable:
    """Return the steps from the revenue to the net present value, with each cost negative."""
    amounts = {"Revenue": value.revenue}
    if value.existing_loss:
        amounts["Wake loss of your existing turbines"] = -value.existing_loss
    # Each cost is subtracted from 0, because negating a cost of 0 would print as -0.00.
    for name in ("turbines", "foundations", "cables", "operation"):
        amounts[name.capitalize()] = 0 - getattr(value, name)
    for name, cost in value.further.items():
        amounts[name.capitalize()] = 0 - cost
    amounts["Net present value"] = value.npv
    rows = [[name, f"{amount / 1e6:,.2f}"] for name, amount in amounts.items()]
    return ["Present value", "Million"], rows


def count_table(layouts: tuple[Layout, ...]) -> TextTable:
    """Return a table of the layouts, one for each number of turbines, that refinement compared."""
    rows = []
    for layout in layouts:
        net_mwh = layout.energy.net_mwh if layout.energy else 0
        row = [str(len(layout.positions)), f"{net_mwh:,.0f}"]
        if layout.value:
            row += [f"{layout.value.npv / 1e6:,.2f}", f"{layout.value.lcoe:,.2f}"]
        rows.append(row)
    headings = ["Turbines", "Net AEP (MWh)", "Value (million)", "Cost per MWh"]
    return headings[: len(rows[0])], rows


def describe_decomposition(result: DecompositionResult) -> str:
    """Return what a decomposition did, as a phrase that follows its subject."""
    return (
        f"handed {result.blocks:,} blocks to {result.inner}, and {result.improving_blocks:,} of "
        "them improved the layout"
    )
