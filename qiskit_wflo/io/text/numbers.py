"""Numbers, ranges and compass names, as people write them."""

import math
import re
from collections.abc import Iterable

import numpy as np

from ..._arrays import Floats
from ..._source import Unsettled

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,' ]*(e[+-]?\d+)?", re.IGNORECASE)
_SUFFIX = re.compile(r"\s*(%|°|º|deg\w*)$", re.IGNORECASE)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_RANGE = re.compile(r"[\[(]?\s*([\d.,]+)\s*°?\s*(?:-|–|to|\.\.)\s*<?\s*([\d.,]+)\s*°?\s*[\])]?")
_GROUPED = re.compile(r"[+-]?\d{1,3}( \d{3})+([.,]\d*)?")
_PART = r"\d+(?:[.,]\d+)?"
_DEGREES = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[+-])?(?P<degrees>{_PART})"
    rf"(?:(?:\s*[°º˚d:]\s*|\s+|-)(?P<minutes>{_PART})"
    rf"(?:(?:\s*['′’m:]\s*|\s+|-)(?P<seconds>{_PART}))?)?"  # noqa: RUF001
    r"\s*[°º˚'′’\"″”]*\s*(?P<after>[NSEW])?",  # noqa: RUF001
    re.IGNORECASE,
)
_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "?"}
# As an East Asian keyboard types them. NFKC would also make 10² into 102.
_FULL_WIDTH = {ord(each) + 0xFEE0: each for each in "0123456789+-.,%"}
_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_COMPASS = {name: 22.5 * index for index, name in enumerate(_POINTS.split())}


class AmbiguousNumber(Unsettled):
    """A cell that is a number, but could be either of two."""


def is_missing(cell: str) -> bool:
    """Whether a cell stands for no value."""
    return cell.lower() in _MISSING


def is_comment(text: str) -> bool:
    """Whether text begins with a # that is not a spreadsheet's error, such as ``#DIV/0!``."""
    return bool(re.match(r"#(?![A-Za-z/0]+[!?]|(?i:n/a))", text))


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number under either decimal mark."""
    return bool(_NUMERIC.fullmatch(_bare(cell)))


def is_degrees(cell: str) -> bool:
    """Whether a cell is a longitude or latitude with minutes, or with its hemisphere last."""
    match = _DEGREES.fullmatch(cell)
    return bool(match and (match["minutes"] or match["after"] or "." in cell))


def is_range(cell: str) -> bool:
    """Whether a cell is a range such as ``4-6``."""
    return bool(_RANGE.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells prove, or ``None`` if they prove neither or both."""
    proven = set()
    for cell in map(_bare, cells):
        marks = re.findall(r"[.,]", cell) if _NUMERIC.fullmatch(cell) else []
        if not marks or _EITHER_WAY.fullmatch(cell):
            continue
        if marks.count(marks[-1]) == 1:
            proven.add(marks[-1])
        elif re.search(r"[.,]\d{3}$", cell):  # Not a date such as 1.2.2026.
            proven.add("." if marks[-1] == "," else ",")
    return proven.pop() if len(proven) == 1 else None


def parse_number(cell: str, mark: str | None) -> float:
    """A finite number, which may have grouped digits. A percent or degree sign is dropped."""
    if mark == "." and _PLAIN.fullmatch(cell) and math.isfinite(number := float(cell)):
        return number
    text = _bare(cell)
    if mark is None and _EITHER_WAY.fullmatch(text):
        raise AmbiguousNumber(
            f"{cell!r} may have a decimal mark or a thousands separator. "
            "Say which mark is the decimal one with decimal= (--decimal)",
            decimal=",",
        )
    mark = mark or decimal_mark([text]) or "."
    whole, point, fraction = text.partition(mark)
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,' ]\d{3})+", whole):
        whole = re.sub(r"[.,' ]", "", whole)
    text = whole + ("." if point else "") + fraction
    if re.search("[.,]", whole) or not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(f"{cell!r} is not a number")
    return float(text)


def parse_range(cell: str, mark: str | None) -> tuple[float, float]:
    """The two ends of a range, or a number twice."""
    ends = match.groups() if (match := _RANGE.fullmatch(cell)) else (cell, cell)
    return parse_number(ends[0], mark), parse_number(ends[1], mark)


def parse_degrees(cell: str, mark: str | None) -> float:
    """A longitude or latitude: decimal, or with minutes, seconds and a hemisphere."""
    match = _DEGREES.fullmatch(cell.strip())
    if match is None or not (match["minutes"] or match["before"] or match["after"]):
        return parse_number(cell, mark)
    *whole, last = (match[name] for name in ("degrees", "minutes", "seconds") if match[name])
    parts = [float(each.replace(",", ".")) for each in (*whole, last)]
    if any(part % 1 for part in parts[:-1]) or any(part >= 60 for part in parts[1:]):
        raise ValueError(f"{cell!r} is not degrees, minutes and seconds")
    is_negative = match["sign"] == "-" or (match["before"] or match["after"] or "E") in "SWsw"
    return (-1 if is_negative else 1) * sum(part / 60**place for place, part in enumerate(parts))


def parse_coordinate(cell: str, mark: str | None) -> float:
    """A number of metres, which may have grouped digits, or else a longitude or latitude."""
    return parse_number(cell, mark) if _GROUPED.fullmatch(cell) else parse_degrees(cell, mark)


def parse_speed(cell: str, mark: str | None) -> float:
    """A number, or the middle of a range."""
    return sum(parse_range(cell, mark)) / 2


def parse_direction(cell: str, mark: str | None) -> float:
    """Degrees, from a number, a compass name or a range, which may pass through north."""
    if cell[:1].isalpha() and (named := compass_degrees(cell)) is not None:
        return named
    if match := _RANGE.fullmatch(cell):
        start, end = parse_number(match[1], mark), parse_number(match[2], mark)
        return (start + (end - start) % 360 / 2) % 360
    return parse_number(cell, mark)


def compass_degrees(cell: str) -> float | None:
    """The direction of a name such as ``NNE`` or ``north-west``."""
    letters = re.sub(r"ORTH|AST|OUTH|EST|[\s.-]", "", cell.upper())
    return _COMPASS.get(letters)


def numeric_lines(text: str) -> list[tuple[int, Floats]]:
    """The numbers on each line of a WAsP file, with the line's number, after its title lines."""
    found: list[tuple[int, Floats]] = []
    for number, line in enumerate(text.split("\n"), start=1):
        cells = re.split(r"[\s;]+", line.strip(' \t;,"'))
        if len(cells) == 1 or any(cell.count(",") > 1 or cell.endswith(",") for cell in cells):
            cells = re.split(r"[\s,]+", " ".join(cells))
        cells = [cell.strip('"').replace(",", ".") for cell in cells if cell.strip('"')]
        wrong = [cell for cell in cells if not _PLAIN.fullmatch(cell)]
        if cells and not wrong and (found or len(cells) >= 3):
            found.append((number, np.array(cells, dtype=float)))
        elif wrong and found and not is_comment(line.lstrip()):
            raise ValueError(f"line {number}: {wrong[0]!r} is not a number.")
    return found


def _bare(cell: str) -> str:
    # A leading apostrophe is how a spreadsheet marks a number that it holds as text.
    return _SUFFIX.sub("", cell.translate(_FULL_WIDTH).lstrip("'"))
