"""The same data in the many forms in which people save it, as Hypothesis strategies."""

import csv
import io
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

HERTZ = [63, 125, 250, 500, 1000, 2000, 4000, 8000]
# IEC 61672-1, table 3.
A_WEIGHTS = np.array([-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1])
SPECTRUM = np.array([86.0, 93.5, 96, 98, 101.5, 100, 93, 83])
# For each mode and wind speed, how much quieter it is than the loudest.
QUIETER = {("PO1", 6): 7, ("PO1", 10): 0, ("SO2", 6): 9, ("SO2", 10): 4}
FARM = np.array([[500_000, 6_000_000], [502_000, 6_000_000], [502_000, 6_002_000]])
PLACES = np.array([[499_900.5, 6_000_300], [503_000, 6_001_700.5], [501_200, 6_003_100]])
NAMES = [
    "Mill farm",
    "#1",
    "# 2",
    "Total",
    "All",
    "Mean",
    "Sum",
    "Мельница",
    "Old mill: north",
    "7",
]


class Form(NamedTuple):
    """A table as cells, with the way in which it is saved."""

    rows: list
    delimiter: str
    has_decimal_commas: bool

    def text(self):
        def cell(value):
            if not isinstance(value, float):
                return value
            return f"{value:.10g}".replace(".", "," if self.has_decimal_commas else ".")

        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator="\n")
        writer.writerows(map(cell, row) for row in self.rows)
        return text.getvalue()

    def changed(self, row, column, value):
        rows = [list(each) for each in self.rows]
        rows[row][column] = value
        return self._replace(rows=rows)


def _saved(draw, rows, titles, footers):
    rows = [*draw(st.sampled_from(titles)), *rows, *draw(st.sampled_from(footers))]
    if draw(st.booleans()):  # A spreadsheet pads every row.
        width = max(map(len, rows))
        rows = [[*row, *[""] * (width - len(row))] for row in rows]
    return Form(rows, draw(st.sampled_from(",;\t")), draw(st.booleans()))


@st.composite
def sound_tables(draw):
    """Tables whose loudest spectrum is ``SPECTRUM``."""
    cases = draw(st.sampled_from([[("PO1", 10)], [("PO1", 6), ("PO1", 10)], [*QUIETER]]))
    is_weighted = draw(st.booleans())
    unit = draw(st.sampled_from(["dB(A)", "[dBA]", "dB"] if is_weighted else ["dB(Z)", "dB lin"]))
    levels = {case: SPECTRUM - QUIETER[case] - A_WEIGHTS * (not is_weighted) for case in cases}
    totals = {case: 106.0 - QUIETER[case] for case in cases}
    band = draw(
        st.sampled_from(
            [
                lambda hertz: hertz,
                lambda hertz: f"{hertz} Hz",
                lambda hertz: f"{hertz // 1000}k" if hertz >= 1000 else hertz,
                lambda hertz: f"{hertz:,}",
            ]
        )
    )
    frequency = draw(st.sampled_from(["Frequency (Hz)", "Oktavband", "Fréquence", "fm", "频率"]))
    speed = draw(st.sampled_from(["Wind speed", "v", "Vindhastighet"]))
    has_totals, is_merged = draw(st.booleans()), draw(st.booleans())
    shape = draw(st.sampled_from(["across", "side by side", "down", "long", "blocks"]))
    if shape == "across":
        rows = [["Mode", speed, *["LwA"] * has_totals, *map(band, HERTZ)]]
        rows += [["", "[m/s]", *["dB(A)"] * has_totals, *[unit] * 8]]
        for case in cases:
            mode = "" if is_merged and (case[0], 6) in cases and case[1] > 6 else case[0]
            rows.append([mode, case[1], *[totals[case]] * has_totals, *levels[case]])
    elif shape == "side by side":
        rows = [[frequency, *[band(hertz) for _ in cases for hertz in HERTZ]]]
        rows.append([f"Lw {unit}", *np.concatenate([*levels.values()])])
    elif shape == "down":
        rows = [[frequency, *(f"{mode} {at} m/s" for mode, at in cases)]]
        rows.append(["[Hz]", *[unit] * len(cases)])
        rows += [[band(hertz), *own] for hertz, *own in zip(HERTZ, *levels.values(), strict=True)]
        rows += [["Total dB(A)", *totals.values()]] * has_totals
    elif shape == "long":
        rows = [["Mode", speed, frequency, f"Lw {unit}"]]
        body = [
            [*case, band(hertz), levels[case][at]]
            for case in cases
            for at, hertz in enumerate(HERTZ)
        ]
        rows += draw(st.permutations(body)) if has_totals else body
    else:
        rows = []
        for case in cases:
            rows += [[f"{case[0]} at {case[1]} m/s"], [frequency, f"Lw {unit}"]]
            rows += [[band(hertz), level] for hertz, level in zip(HERTZ, levels[case], strict=True)]
    titles = [[], [["Mode 106 dB(A)"]], [["Use linear interpolation"], ["Hub height", 120]]]
    return _saved(draw, rows, titles, [[], [["Source: the maker, 2026"]]])


@st.composite
def place_tables(draw, *values):
    """Tables of ``PLACES``, with their names, and with a column for each of ``values``."""
    names = draw(st.lists(st.sampled_from(NAMES), min_size=3, max_size=3, unique=True))
    east, north = draw(
        st.sampled_from(
            [
                ("x", "y"),
                ("Easting", "Northing"),
                ("Rechtswert", "Hochwert"),
                ("E-Koord", "N-Koord"),
            ]
        )
    )
    columns = [["name", *names], [east, *PLACES[:, 0]], [north, *PLACES[:, 1]], *values]
    columns += [["built", 1990, 2004, 2011]] * draw(st.booleans())
    rows = [list(row) for row in zip(*draw(st.permutations(columns)), strict=True)]
    if draw(st.booleans()):
        rows.insert(1, ["[m]" if name in (east, north) else "" for name in rows[0]])
    titles = [[], [["Register of the county"]], [["# exported 2026-01-05"]]]
    return _saved(draw, rows, titles, [[], [["# checked by us"]], [["Source: the county"]]])


@st.composite
def value_tables(draw, columns):
    """A plain table of these columns, among titles, a column of labels and remarks."""
    count = len(columns[0]) - 1
    labels = draw(st.sampled_from([[], [["no", *(f"#{row + 1}" for row in range(count))]]]))
    rows = [list(row) for row in zip(*labels, *draw(st.permutations(columns)), strict=True)]
    titles = [[], [["Made by the planner"]]]
    return _saved(draw, rows, titles, [[], [["# checked by us"]], [["Source: the planner"]]])
