"""Parsing the cells of a sound power table as levels or as the frequencies of bands."""

import re

import numpy as np

from ..text.numbers import is_number

# The nominal one-third octave bands of IEC 61260, in Hz. Every third one is an octave band.
_NOMINAL_BANDS = np.outer(
    [1, 10, 100, 1000, 10_000], [1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8]
).ravel()
# Exact centre frequencies, such as 62.5 or 7943 Hz, are within this share of the nominal ones.
_BAND_TOLERANCE = 0.02
# Fewer nominal values than this could be a coincidence.
_MIN_BANDS = 4
# No sound level or wind speed reaches this number, so it must be a frequency.
_SURELY_A_FREQUENCY = 200
# Matches a number with grouped thousands, such as "1.000" or "8 000", or else any, such as "31,5".
_NUMBER = re.compile(r"\d{1,2}[.,' ]\d{3}(?!\d)|\d+(?:[.,]\d+)?")
# Matches what follows the level in "89,4 dB(A)", "104dBA" or "101.5*".
_LEVEL_SUFFIX = re.compile(r"\s*[\[(]?\s*db\b.*|\s*db[a-z]{1,3}\W*$|\s*\*+$", re.IGNORECASE)
# Matches the unit of a height, a speed or a power, as in "125 m", "8 m/s" or "2000 kW".
_OTHER_UNIT = re.compile(r"(?i)\d ?[\[(]?(m|m/s|[km]w)\b")


def parse_level(cell: str) -> float | None:
    """Parse a number that a unit in decibels may follow, or return ``None`` for any other cell."""
    text = _LEVEL_SUFFIX.sub("", cell).lstrip("'")
    try:
        return float(text.replace(",", ".")) if is_number(text) else None
    except ValueError:
        return None


def parse_hertz(cell: str) -> float | None:
    """Parse a frequency in Hz from a cell such as ``1 kHz``, ``1.000`` or ``LWA_63``.

    Of several numbers, the last with a unit of hertz is taken, or else the last of all.
    """
    if is_number(cell) and "e" in cell.lower():
        return parse_level(cell)
    matches = list(_NUMBER.finditer(cell))
    if not matches:
        return None
    with_unit = [match for match in matches if re.match(r"(?i) ?k? ?hz", cell[match.end() :])]
    match = (with_unit or matches)[-1]
    number = match[0]
    suffix = cell[match.end() :].strip().lower()
    if suffix.startswith("k") and not suffix.startswith("kw"):
        return 1000 * float(re.sub(r"[,' ]", ".", number))
    has_grouped_thousands = re.fullmatch(r"[1-9]\d?[.,' ]\d{3}", number)
    if has_grouped_thousands:
        return float(re.sub(r"\D", "", number))
    return float(re.sub(r"[,' ]", ".", number))


def find_bands(cells: list[str]) -> dict[int, float]:
    """Map the index of each cell that is a band to its nominal frequency in Hz.

    The bands are recognized by their values. The result is empty unless they form a spectrum.
    """
    numbers = {index: hertz for index, hertz in enumerate(map(parse_hertz, cells)) if hertz}
    if any(np.isclose(hertz, 0.25) for hertz in numbers.values()):  # The numbers are in kHz.
        numbers = {index: hertz * (1000 if hertz <= 20 else 1) for index, hertz in numbers.items()}
    bands = {}
    for index, hertz in numbers.items():
        nominal = float(_NOMINAL_BANDS[np.abs(_NOMINAL_BANDS / hertz - 1).argmin()])
        if abs(nominal / hertz - 1) <= _BAND_TOLERANCE and not _has_other_unit(cells[index]):
            bands[index] = nominal
    distinct = set(bands.values())
    high_count = sum(hertz >= _SURELY_A_FREQUENCY for hertz in distinct)
    are_most_numbers = 3 * len(bands) >= 2 * len(numbers)
    return bands if len(distinct) >= _MIN_BANDS and high_count >= 2 and are_most_numbers else {}


def _has_other_unit(cell: str) -> bool:
    return "hz" not in cell.lower() and bool(_OTHER_UNIT.search(cell))
