"""Parsing numbers, ranges, angles and compass names in the many ways in which people write them.

In every parser, ``decimal`` is the table's decimal mark, or ``None`` if the mark is unknown.
"""

import math
import re
from collections.abc import Callable, Iterable

import numpy as np

from ..._arrays import Floats
from ..._source import AmbiguousInputError

# A function from a cell and the decimal mark to the cell's value.
CellParser = Callable[[str, str | None], float]

# Matches a number as Python writes it: "12", "-0.5", ".5" or "1.2e-3".
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
# Matches a number with any decimal mark and digit grouping: "1.250,5", "1'250.5" or "1 250".
_ANY_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,' ]*(e[+-]?\d+)?", re.IGNORECASE)
# Matches the end of "12 %", "270°" or "270 degrees".
_UNIT_SUFFIX = re.compile(r"\s*(%|°|º|deg\w*)$", re.IGNORECASE)
# Matches "1.250" and "12,500", whose mark may be a decimal mark or a thousands separator.
_AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# Matches an integer with grouped digits: "5,730,622", "5.730.622" or "5 730 622".
_GROUPED_INTEGER = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ]\d{3})+")
# Matches "497 620,5", which must not be read as degrees and minutes.
_GROUPED_BY_SPACES = re.compile(r"[+-]?\d{1,3}( \d{3})+([.,]\d*)?")
# Matches "4-6", "4 to 6", "[4..6)", "4 - <6" or "345°-15°", and captures the two ends.
_RANGE = re.compile(r"[\[(]?\s*([\d.,]+)\s*°?\s*(?:-|–|to|\.\.)\s*<?\s*([\d.,]+)\s*°?\s*[\])]?")
_UNSIGNED = r"\d+(?:[.,]\d+)?"
# Matches a longitude or latitude, such as 55°29'12.5"N, "N 55 29.2", "55:29:12" or "7.84W".
_DEGREES_MINUTES_SECONDS = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[+-])?(?P<degrees>{_UNSIGNED})"
    rf"(?:(?:\s*[°º˚d:]\s*|\s+|-)(?P<minutes>{_UNSIGNED})"
    rf"(?:(?:\s*['′’m:]\s*|\s+|-)(?P<seconds>{_UNSIGNED}))?)?"  # noqa: RUF001
    r"\s*[°º˚'′’\"″”]*\s*(?P<after>[NSEW])?",  # noqa: RUF001
    re.IGNORECASE,
)
_MISSING_SPELLINGS = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "?"}
# Maps the full-width characters of East Asian keyboards to ASCII. Unicode's NFKC normalization
# would do so too, but it would also turn 10² into 102.
_FULL_WIDTH_TO_ASCII = {ord(character) + 0xFEE0: character for character in "0123456789+-.,%"}
_COMPASS_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_COMPASS_DEGREES = {name: 22.5 * index for index, name in enumerate(_COMPASS_POINTS.split())}


class AmbiguousNumberError(AmbiguousInputError):
    """A cell, such as ``1.250``, is a number whose value depends on the decimal mark."""


def is_missing(cell: str) -> bool:
    """Return whether a cell stands for no value, as an empty cell or ``n/a`` does."""
    return cell.lower() in _MISSING_SPELLINGS


def is_comment(text: str) -> bool:
    """Return whether text begins with a # that is not a spreadsheet error, such as ``#DIV/0!``."""
    return bool(re.match(r"#(?![A-Za-z/0]+[!?]|(?i:n/a))", text))


def is_number(cell: str) -> bool:
    """Return whether a cell looks like a number under either decimal mark."""
    return bool(_ANY_NUMBER.fullmatch(_strip_number(cell)))


def is_degrees(cell: str) -> bool:
    """Return whether a cell is an angle that has minutes, decimals or a final hemisphere."""
    match = _DEGREES_MINUTES_SECONDS.fullmatch(cell)
    return bool(match and (match["minutes"] or match["after"] or "." in cell))


def is_range(cell: str) -> bool:
    """Return whether a cell is a range, such as ``4-6``."""
    return bool(_RANGE.fullmatch(cell))


def detect_decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that the cells prove, or ``None`` if they prove neither or both."""
    proven = set()
    for cell in map(_strip_number, cells):
        marks = re.findall(r"[.,]", cell) if _ANY_NUMBER.fullmatch(cell) else []
        if not marks or _AMBIGUOUS_NUMBER.fullmatch(cell):
            continue
        if marks.count(marks[-1]) == 1:
            proven.add(marks[-1])
        elif re.search(r"[.,]\d{3}$", cell):
            # A repeated mark groups thousands, unless the cell is a date such as 1.2.2026.
            proven.add("." if marks[-1] == "," else ",")
    return proven.pop() if len(proven) == 1 else None


def parse_number(cell: str, decimal: str | None) -> float:
    """Parse a finite number, which may have grouped digits. A percent or degree sign is dropped.

    Raises:
        AmbiguousNumberError: If the value depends on a decimal mark that is unknown.
        ValueError: If the cell is not a finite number.
    """
    if decimal == "." and _PLAIN_NUMBER.fullmatch(cell) and math.isfinite(number := float(cell)):
        return number
    text = _strip_number(cell)
    if decimal is None and _AMBIGUOUS_NUMBER.fullmatch(text):
        raise AmbiguousNumberError(
            f"{cell!r} may have a decimal mark or a thousands separator. "
            "Say which mark is the decimal one with decimal=",
            decimal=",",
        )
    decimal = decimal or detect_decimal_mark([text]) or "."
    integer_part, point, fraction = text.partition(decimal)
    if _GROUPED_INTEGER.fullmatch(integer_part):
        integer_part = re.sub(r"[.,' ]", "", integer_part)
    text = integer_part + ("." if point else "") + fraction
    has_stray_mark = re.search("[.,]", integer_part)
    if has_stray_mark or not _PLAIN_NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(f"{cell!r} is not a number")
    return float(text)


def parse_range(cell: str, decimal: str | None) -> tuple[float, float]:
    """Parse the two ends of a range. A single number is returned as both ends."""
    match = _RANGE.fullmatch(cell)
    start, end = match.groups() if match else (cell, cell)
    return parse_number(start, decimal), parse_number(end, decimal)


def parse_degrees(cell: str, decimal: str | None) -> float:
    """Parse a longitude or latitude, which may have minutes, seconds and a hemisphere."""
    match = _DEGREES_MINUTES_SECONDS.fullmatch(cell.strip())
    if match is None or not (match["minutes"] or match["before"] or match["after"]):
        return parse_number(cell, decimal)
    texts = [match[name] for name in ("degrees", "minutes", "seconds") if match[name]]
    parts = [float(text.replace(",", ".")) for text in texts]
    if any(part % 1 for part in parts[:-1]) or any(part >= 60 for part in parts[1:]):
        raise ValueError(f"{cell!r} is not degrees, minutes and seconds")
    hemisphere = match["before"] or match["after"] or "E"
    sign = -1 if match["sign"] == "-" or hemisphere in "SWsw" else 1
    return sign * sum(part / 60**power for power, part in enumerate(parts))


def parse_coordinate(cell: str, decimal: str | None) -> float:
    """Parse a number of metres, which may have grouped digits, or a longitude or latitude."""
    if _GROUPED_BY_SPACES.fullmatch(cell):
        return parse_number(cell, decimal)
    return parse_degrees(cell, decimal)


def parse_speed(cell: str, decimal: str | None) -> float:
    """Parse a number, or return the middle of a range."""
    return sum(parse_range(cell, decimal)) / 2


def parse_direction(cell: str, decimal: str | None) -> float:
    """Parse a direction in degrees from a number, a compass name or the middle of a range.

    A range runs clockwise and may pass through north, so ``345-15`` is 0.
    """
    if cell[:1].isalpha():
        degrees = compass_degrees(cell)
        if degrees is not None:
            return degrees
    match = _RANGE.fullmatch(cell)
    if match:
        start = parse_number(match[1], decimal)
        end = parse_number(match[2], decimal)
        return (start + (end - start) % 360 / 2) % 360
    return parse_number(cell, decimal)


def compass_degrees(cell: str) -> float | None:
    """Return the direction of a compass name, such as ``NNE`` or ``north-west``, or ``None``."""
    initials = re.sub(r"ORTH|AST|OUTH|EST|[\s.-]", "", cell.upper())
    return _COMPASS_DEGREES.get(initials)


def parse_numeric_lines(text: str) -> list[tuple[int, Floats]]:
    """Return the line number and the numbers of each line of a WAsP file after its title.

    The title ends at the first line that consists of three or more numbers.
    """
    lines: list[tuple[int, Floats]] = []
    for line_number, line in enumerate(text.split("\n"), start=1):
        cells = re.split(r"[\s;]+", line.strip(' \t;,"'))
        commas_are_delimiters = len(cells) == 1 or any(
            cell.count(",") > 1 or cell.endswith(",") for cell in cells
        )
        if commas_are_delimiters:
            cells = re.split(r"[\s,]+", " ".join(cells))
        cells = [cell.strip('"').replace(",", ".") for cell in cells if cell.strip('"')]
        non_numbers = [cell for cell in cells if not _PLAIN_NUMBER.fullmatch(cell)]
        if cells and not non_numbers and (lines or len(cells) >= 3):
            lines.append((line_number, np.array(cells, dtype=float)))
        elif non_numbers and lines and not is_comment(line.lstrip()):
            raise ValueError(f"line {line_number}: {non_numbers[0]!r} is not a number.")
    return lines


def _strip_number(cell: str) -> str:
    """Return a cell with ASCII digits, and without a percent or degree suffix."""
    # A leading apostrophe is how a spreadsheet marks a number that it holds as text.
    return _UNIT_SUFFIX.sub("", cell.translate(_FULL_WIDTH_TO_ASCII).lstrip("'"))
