"""What the figures share. Colours are Okabe and Ito's, and never the only difference."""

from itertools import cycle
from typing import Any

from matplotlib.axes import Axes

from .._source import printable

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#777777"
PAPER_POWER_UNIT = "mean of v³/3, m³/s³"


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2), **kind: Any) -> Any:
    """``ax``, or axes on a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained").add_subplot(**kind)


def line_styles() -> Any:
    """Endless keywords for lines that differ in colour, marker and dashes."""
    colors = cycle([BLUE, ORANGE, GREEN, RED, PURPLE, SKY, "black"])
    return (
        {"color": color, "marker": marker, "linestyle": dashes}
        for color, marker, dashes in zip(
            colors, cycle("os^Dv<>PX*"), cycle(["-", "--", "-.", ":"]), strict=False
        )
    )


def literal(text: str) -> str:
    """A user's text, which matplotlib must not read as a formula or as a hidden label."""
    text = "\n".join(map(printable, text.split("\n")))
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def legend_beside(ax: Axes) -> None:
    """A legend that covers no data."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small", frameon=False)
