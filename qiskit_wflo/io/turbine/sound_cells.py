"""What the cells of a table of sound power hold: a level, a band, or a weighting."""

import re

import numpy as np

from ..text.headers import find_columns
from ..text.numbers import is_number

# The nominal third octaves of IEC 61260, of which every third is an octave.
_BANDS = np.outer([1, 10, 100, 1000, 10_000], [1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8]).ravel()
# Exact centre frequencies, such as 62.5 or 7943 Hz, are this near to the nominal ones.
_BAND_TOLERANCE = 0.02
# Fewer nominal values could be a coincidence. No sound level or wind speed reaches the frequency.
_FEWEST_BANDS, _SURELY_A_FREQUENCY = 4, 200
_NUMBER = re.compile(r"\d{1,2}[.,' ]\d{3}(?!\d)|\d+(?:[.,]\d+)?")
_UNIT = re.compile(r"\s*[\[(]?\s*db\b.*|\s*db[a-z]{1,3}\W*$|\s*\*+$", re.IGNORECASE)

LEVEL = r"l ?w ?[azd]*|swl|pwl|sound|noise|levels?|d ?b ?[az]?|schall\w*"
_A_WEIGHTED = r"d ?b ?a|l ?w ?a ?d?|a weight\w*|weighting a"
_UNWEIGHTED = (
    r"d ?b ?(z|lin\w*)|l ?w ?(z|lin)|un ?weighted|z weight\w*|(not|non|no|without) (a )?weight\w*"
    r"|linear (octaves?|bands?|spectr\w+|levels?|sound|values|weight\w*)"
    r"|weighting (z|lin|linear|none)"
)
_OTHER_WEIGHTING = r"d ?b ?[bcg]|l ?w ?c"


def level_in(cell: str) -> float | None:
    """Read a number that may be followed by a unit in decibels, as in ``89,4 dB(A)``."""
    text = _UNIT.sub("", cell).lstrip("'")
    try:
        return float(text.replace(",", ".")) if is_number(text) else None
    except ValueError:
        return None


def hertz_in(cell: str) -> float | None:
    """Read the last number of a cell as a frequency, as in ``1 kHz``, ``1.000`` or ``LWA_63``."""
    if is_number(cell) and "e" in cell.lower():
        return level_in(cell)
    matches = [*_NUMBER.finditer(cell)]
    with_unit = [each for each in matches if re.match(r"(?i) ?k? ?hz", cell[each.end() :])]
    if not matches:
        return None
    match = (with_unit or matches)[-1]
    after = cell[match.end() :].strip().lower()
    if after.startswith("k") and not after.startswith("kw"):
        return 1000 * float(re.sub(r"[,' ]", ".", match[0]))
    is_grouped = re.fullmatch(r"[1-9]\d?[.,' ]\d{3}", match[0])
    return float(re.sub(r"\D", "", match[0]) if is_grouped else re.sub(r"[,' ]", ".", match[0]))


def bands_among(cells: list[str]) -> dict[int, float]:
    """Find the cells that are the bands of a spectrum, by their values. Return each one's hertz."""
    numbers = {at: hertz for at, hertz in enumerate(map(hertz_in, cells)) if hertz}
    if any(np.isclose(hertz, 0.25) for hertz in numbers.values()):  # They are in kHz.
        numbers = {at: hertz * (1000 if hertz <= 20 else 1) for at, hertz in numbers.items()}
    bands = {}
    for at, hertz in numbers.items():
        nearest = float(_BANDS[np.abs(_BANDS / hertz - 1).argmin()])
        if abs(nearest / hertz - 1) <= _BAND_TOLERANCE and not _has_another_unit(cells[at]):
            bands[at] = nearest
    high = {hertz for hertz in bands.values() if hertz >= _SURELY_A_FREQUENCY}
    is_spectrum = len({*bands.values()}) >= _FEWEST_BANDS and len(high) >= 2
    return bands if is_spectrum and 3 * len(bands) >= 2 * len(numbers) else {}


def _has_another_unit(cell: str) -> bool:
    return "hz" not in cell.lower() and bool(re.search(r"(?i)\d ?[\[(]?(m|m/s|[km]w)\b", cell))


def weightings_in(texts: list[str], *, are_headings: bool) -> set[str]:
    """Find the weightings that some texts state: ``"A"``, ``"Z"`` or ``"other"``.

    In a heading, the word "linear" says enough. In a title it may be about something else.
    """
    found = set()
    for text in texts:
        is_linear = are_headings and find_columns([text], "lin|linear|^z$")
        if is_linear or find_columns([text], _UNWEIGHTED):
            found.add("Z")
        if find_columns([text], _A_WEIGHTED, unless=r"(not|non|no|without) a weight\w*"):
            found.add("A")
        if are_headings and find_columns([text], _OTHER_WEIGHTING):
            found.add("other")
    return found


def a_weighting(hertz: float) -> float:
    """The A-weighting of a band in dB, by IEC 61672-1, annex E."""
    low, second, third, high = hertz**2 + np.array([20.6, 107.7, 737.9, 12194.0]) ** 2
    return float(20 * np.log10(12194.0**2 * hertz**4 / (low * np.sqrt(second * third) * high)) + 2)
