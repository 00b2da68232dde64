"""A turbine's sound power, from a maker's table."""

import re
from collections.abc import Iterator
from os import PathLike
from typing import Any, Unpack

import numpy as np

from ..._arrays import Floats
from ..._source import Source
from ...wind.sound import decibels, octave_levels
from ..tables import read_table
from ..text.headers import find_columns, is_chosen_by, words
from ..text.numbers import is_missing, is_number, parse_number
from ..text.sources import Meaning, as_toml, declared, listed, note, reading, spell_out
from ..text.table import Table, Wanted

# The nominal third octaves of IEC 61260, of which every third is an octave.
_BANDS = np.outer([1, 10, 100, 1000, 10_000], [1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8]).ravel()
_FREQUENCY = r"freq\w*|k? ?hz|bands?|octaves?|^f"
_LEVEL = r"l ?w ?[azd]*|swl|pwl|sound|noise|levels?|d ?b ?[az]?"
_SPEED = r"speed|wind|ws|^v|m s"
_NO_LEVEL = r"uncertainty|margin|tonal\w*|height|hub|k ?w|m ?w|rpm|weighting"
_UNWEIGHTED = r"d ?b ?(z|lin\w*)|l ?w ?z|un ?weighted|linear|z weighted"
# No other column of a maker's table is within these, in dB.
_TOTALS = 80, 125


def read_sound(
    path: str | PathLike[str], *, decimal: str | None = None, **meaning: Unpack[Meaning]
) -> float | dict[float, float]:
    """Read a sound power for a turbine's ``sound``: a total, or a level for each band in Hz.

    Of several wind speeds or modes, the loudest is taken.

    Args:
        path: A table of totals, octaves or third octaves, with the bands in a row or a column.
        decimal: As for :func:`read_turbine`.
        **meaning: The keys of :class:`Meaning`. Its columns are ``frequency`` and ``sound``, whose
            unit is ``"dB(A)"`` or ``"dB(Z)"``.

    Raises:
        ValueError: If the file is malformed, or lacks a band.
    """
    return sound_and_source(path, None, decimal=decimal, **meaning)[0]


def sound_and_source(
    path: str | PathLike[str], mode: str | None, *, decimal: str | None, **meaning: Unpack[Meaning]
) -> tuple[Any, Source]:
    """The same. If the table has several modes, and one has the name ``mode``, that is taken."""

    def is_header(cells: list[str]) -> bool:
        named = find_columns(cells, f"{_FREQUENCY}|{_LEVEL}|{_SPEED}|mode")
        return bool(_band_columns(cells)) or (
            bool(named) and len({*cells} - {""}) > 1 and not is_number(cells[0])
        )

    with reading(path, "frequency sound", meaning) as read:
        wanted = Wanted(is_header, "bands or a sound power", ("frequency", "sound"), ("Hz", "dB"))
        table = read_table(read.path, wanted, decimal).whole()
        found = [(label, _weighted(table, sound)) for label, sound in _spectra(table)]
        if not found:
            table.only([], "sound")
        own = [
            each
            for each in found
            if mode and mode.casefold() in map(str.casefold, each[0].values())
        ]
        label, sound = max(own or found, key=lambda each: _total(octave_levels(each[1])))
        others = {tuple(each.values()) for each, _ in own or found} - {tuple(label.values())}
        if others:
            keys = (
                as_toml(where=label) if "" not in label else as_toml(columns={"sound": label[""]})
            )
            note(
                f"of its modes, the loudest is used: {listed(label.values())}. To choose, declare "
                f"{keys}"
            )
        elif own and len(own) < len(found) and "" not in label:
            spell_out("where", label)
    return sound, read.source


def _spectra(table: Table) -> Iterator[tuple[dict[str, str], Any]]:
    """Each spectrum or total, with what names its mode. A column's own name is under no key."""
    bands = {} if declared("columns") else _band_columns(table.names)
    frequency = table.holding("frequency", [] if bands else _frequency_columns(table))
    speeds = [
        at
        for at in table.find(_SPEED, unless=_LEVEL)
        if not re.search(r"\d ?m", words(table.headers[at])[-6:])
        or not _is_level(table, at, _TOTALS)
    ]
    labels = [
        at
        for at, name in enumerate(table.headers)
        if at not in (*bands, *frequency) and not is_chosen_by(name)
        if (find_columns([name], "modes?", unless=r"\d+") and not _is_level(table, at, _TOTALS))
        or (
            at not in speeds
            and not any(is_number(cells[at]) or is_missing(cells[at]) for _, cells in table.rows)
        )
    ]
    named = [{table.headers[at]: cells[at] for at in labels} for _, cells in table.rows]
    if bands:
        levels = np.column_stack([table.numbers(at, gaps=True) for at in bands])
        for label, row in zip(named, levels, strict=True):
            if np.isfinite(row).any():
                yield label, _known([*bands.values()], row)
        return
    rest = [at for at in range(len(table.headers)) if at not in (*frequency, *labels)]
    rest = [
        at
        for at in rest
        if not find_columns([table.headers[at]], _NO_LEVEL)
        or find_columns([table.headers[at]], _LEVEL, unless="uncertainty|margin|tonal\\w*")
    ]
    columns = table.holding(
        "sound", [at for at in rest if _is_level(table, at, (60, 125) if frequency else _TOTALS)]
    )
    for column in columns:
        header, values = table.headers[column], table.numbers(column, gaps=True)
        is_a_mode = (
            len(columns) > 1 and not is_number(header) and not find_columns([header], _SPEED)
        )
        own = {"": header} if is_a_mode else {}
        if not frequency:
            yield from (
                (label | own, float(each))
                for label, each in zip(named, values, strict=True)
                if np.isfinite(each)
            )
            continue
        hertz = table.numbers(table.only(frequency, "frequency"), parse=_hertz)
        hertz *= 1000 if find_columns([table.headers[frequency[0]]], "k ?hz") else 1
        groups: dict[tuple[str, ...], list[int]] = {}
        for row, (_, cells) in enumerate(table.rows):
            groups.setdefault(
                tuple(cells[at] for at in (*labels, *speeds) if at not in columns), []
            ).append(row)
        for rows in groups.values():
            if len(set(hertz[rows])) < len(rows):
                raise ValueError("a band is listed twice. Keep one spectrum with where.")
            if np.isfinite(values[rows]).any():
                yield named[rows[0]] | own, _known(hertz[rows].tolist(), values[rows])


def _band_columns(headers: list[str]) -> dict[int, float]:
    """The columns that are each named by a band's frequency, if there are enough of those."""
    found = {}
    for column, header in enumerate(headers):
        if (match := re.search(r"(\d+(?:[.,]\d+)?) ?(k?)", header.lower())) is not None:
            thousands = re.fullmatch(r"\d{1,2}[.,]000", match[1])
            hertz = float(match[1].replace(",", ".")) * (1000 if match[2] or thousands else 1)
            if np.isclose(hertz, _BANDS, rtol=0.02).any():
                found[column] = hertz
    is_spectrum = len(found) > 4 and {250.0, 500.0} & {*found.values()}
    return found if is_spectrum and len({*found.values()}) == len(found) else {}


def _frequency_columns(table: Table) -> list[int]:
    unless = "level|l ?w ?a?|d ?b ?a?"
    return table.find(_FREQUENCY, unless=unless)[:1]


def _hertz(cell: str, mark: str | None) -> float:
    number = re.sub(r"(?i) ?k? ?(hz)?$", "", cell)
    return parse_number(number, mark) * (1000 if "k" in cell.lower() else 1)


def _is_level(table: Table, column: int, within: tuple[float, float]) -> bool:
    cells = [cells[column] for _, cells in table.rows if is_number(cells[column])]
    return (
        bool(cells)
        and within[0] < max(parse_number(each, table.mark) for each in cells) < within[1]
    )


def _known(hertz: list[float], levels: Floats) -> dict[float, float]:
    return {
        band: float(level) for band, level in zip(hertz, levels, strict=True) if np.isfinite(level)
    }


def _total(levels: Floats) -> float:
    return float(decibels((10 ** (levels / 10)).sum()))


def _weighted(table: Table, sound: Any) -> Any:
    """A-weighted. Levels that do not say are taken to be so, which is the louder reading."""
    unit = declared("units", "sound")
    if unit is not None and not find_columns([unit], f"{_UNWEIGHTED}|d ?b ?a"):
        raise ValueError(f"the unit {unit!r} is unknown. Use dB(A) or dB(Z).")
    said = [unit] if unit else [*table.headers, *table.preamble]
    if not find_columns(said, _UNWEIGHTED) or find_columns(said, "d ?b ?a|l ?w ?a|a weighted"):
        if unit is None and isinstance(sound, dict) and octave_levels(sound).argmax() < 2:
            keys = as_toml(units={"sound": "dB(Z)"})
            note(f"its lowest bands are the loudest. If it is not A-weighted, declare {keys}")
        return sound
    if not isinstance(sound, dict):
        raise ValueError("a total that is not A-weighted cannot be used. Give its bands.")
    spell_out("units", "dB(Z)", "sound")
    return {hertz: level + _a_weighting(hertz) for hertz, level in sound.items()}


def _a_weighting(hertz: float) -> float:
    """IEC 61672-1, annex E, in dB."""
    low, second, third, high = hertz**2 + np.array([20.6, 107.7, 737.9, 12194.0]) ** 2
    return float(20 * np.log10(12194.0**2 * hertz**4 / (low * np.sqrt(second * third) * high)) + 2)
