"""The colours and helpers that all figures share.

The colours are Okabe and Ito's, for colour-blind readers. Lines and markers also differ in shape.
"""

from itertools import cycle
from typing import Any

from matplotlib.axes import Axes

from .._source import printable

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#777777"
PAPER_POWER_UNIT = "mean of v³/3, m³/s³"


def axes_or_new(
    ax: Axes | None, size: tuple[float, float] = (6.4, 4.2), **subplot_options: Any
) -> Any:
    """Return ``ax``, or if it is ``None``, the axes of a new pyplot figure of ``size`` inches."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained").add_subplot(**subplot_options)


def line_styles() -> Any:
    """Yield endless sets of keywords for lines that differ in colour, marker and dashes."""
    colors = cycle([BLUE, ORANGE, GREEN, RED, PURPLE, SKY, "black"])
    return (
        {"color": color, "marker": marker, "linestyle": dashes}
        for color, marker, dashes in zip(
            colors, cycle("os^Dv<>PX*"), cycle(["-", "--", "-.", ":"]), strict=False
        )
    )


def escape_text(text: str) -> str:
    """Escape a user's text, so that matplotlib reads it as no formula and as no hidden label."""
    text = "\n".join(map(printable, text.split("\n")))
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def legend_beside(ax: Axes) -> None:
    """Put the legend to the right of the axes, where it covers no data."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small", frameon=False)
