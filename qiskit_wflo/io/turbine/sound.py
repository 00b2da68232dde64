"""Reading a turbine's sound power from a manufacturer's table.

The table is split into candidate spectra. Each is A-weighted, and the loudest is chosen.
"""

from os import PathLike
from typing import Any, Unpack

from ..._source import Source, printable
from ...wind.sound import level_after_absorption, octave_levels, total_level
from ..tables import read_table_text
from ..text.context import Meaning, ReadContext, as_toml, format_list, open_input
from ..text.headers import find_columns, text_matches
from ..text.rows import split_text
from .sound_cells import parse_level
from .sound_table import (
    TOTAL_LEVEL_RANGE,
    WIND_SPEED_HEADING,
    SoundTable,
    is_unit,
    looks_like_sound_table,
    parse_sound_table,
)
from .sound_weighting import a_weighted_sounds, stated_weighting
from .spectra import PENALTY_HEADING, Spectrum, find_spectra

# In metres. Spectra are compared at a house's usual distance, as low frequencies carry further.
_COMPARISON_DISTANCE = 500
# In dB. A stated total may exceed the sum of its bands by this much through rounding.
_ROUNDING_TOLERANCE = 0.5
# The value of "weighting" in the input summary, for each weighting that a file may state.
_WEIGHTING_FACTS = {
    "A": "A-weighted",
    "Z": "A-weighted by us from dB(Z)",
    None: "taken as A-weighted",
}


def read_sound(
    path: str | PathLike[str], *, decimal: str | None = None, **meaning: Unpack[Meaning]
) -> float | dict[float, float]:
    """Read a sound power level, to be given to a turbine as its ``sound``.

    If the table has several wind speeds or modes, the one that is loudest at a distance of 500 m
    is taken. Bands in dB(Z) are converted to dB(A).

    Args:
        path: A table, such as CSV or a workbook, of totals, octave bands or one-third octave
            bands. The bands may be in a row or in a column.
        decimal: Ignored, because no sound level has a thousands separator.
        **meaning: Any keys of :class:`Meaning`. The quantities for ``columns`` are ``frequency``
            and ``sound``. The unit of ``sound`` is ``"dB(A)"`` or ``"dB(Z)"``.

    Returns:
        A total in dB(A), or a dictionary from each band's frequency in Hz to its level in dB(A).

    Raises:
        ValueError: If the file is malformed or ambiguous, or if it lacks a band.
        OSError: If the file cannot be opened.
    """
    return read_sound_with_source(path, None, decimal=decimal, **meaning)[0]


def read_sound_with_source(
    path: str | PathLike[str], mode: str | None, *, decimal: str | None, **meaning: Unpack[Meaning]
) -> tuple[Any, Source]:
    """Read a table of sound powers, and return the loudest one with its source.

    If the table has a mode named ``mode``, only that mode's spectra are compared. ``meaning`` holds
    what the user has declared about the file. The result is a total or a spectrum, in dB(A).
    """
    with open_input(path, "frequency sound", meaning) as context:
        text, _ = read_table_text(
            context, "a sound power", lambda sheet: looks_like_sound_table(split_text(sheet))
        )
        table = parse_sound_table(context, split_text(text))
        context.register_columns(
            title for column, title in enumerate(table.titles) if any(table.cells(column))
        )
        spectra = find_spectra(context, table)
        of_mode = [
            spectrum
            for spectrum in spectra
            if mode and mode.casefold() in map(str.casefold, _all_names(table, spectrum))
        ]
        candidates = of_mode or spectra
        sounds = a_weighted_sounds(context, table, candidates)
        chosen = max(
            sounds,
            key=lambda spectrum: level_after_absorption(sounds[spectrum], _COMPARISON_DISTANCE),
        )
        is_chosen_by_name = 0 < len(of_mode) < len(spectra)
        _report_mode(context, table, chosen, list(sounds), is_chosen_by_name=is_chosen_by_name)
        if all(stated_weighting(context, table, spectrum) == "Z" for spectrum in sounds):
            context.record_guess("units", "dB(Z)", "sound")
        _record_choice(context, table, chosen)
        _warn_of_unused_penalties(context, table)
        _warn_of_louder_total(context, table, candidates, chosen, sounds[chosen])
    return sounds[chosen], context.source


def _all_names(table: SoundTable, spectrum: Spectrum) -> list[str]:
    """Return every text that may name a spectrum: its labels, its headings and its block title."""
    headings = [table.headings[column] for column in spectrum.columns]
    shared = [text for text in headings[0] if all(text in heading for heading in headings)]
    texts = (*spectrum.labels.values(), *shared, spectrum.rows[0].block_title)
    return [text for text in texts if text]


def _mode_names(table: SoundTable, spectrum: Spectrum) -> list[str]:
    """Return the names of a spectrum that are not wind speeds, and so identify its mode."""
    wind_speeds = [
        cell
        for column, cell in spectrum.labels.items()
        if parse_level(cell) is not None or find_columns(table.headings[column], WIND_SPEED_HEADING)
        if not find_columns(table.headings[column], "modes?")
    ]
    # A heading that is a bare number is a wind speed too.
    wind_speeds += [text for text in table.headings[spectrum.columns[0]] if parse_level(text)]
    return [
        name
        for name in _all_names(table, spectrum)
        if name not in wind_speeds and not text_matches(name, WIND_SPEED_HEADING)
    ]


def _report_mode(
    context: ReadContext,
    table: SoundTable,
    chosen: Spectrum,
    candidates: list[Spectrum],
    *,
    is_chosen_by_name: bool,
) -> None:
    """Warn if the loudest of several modes was taken, or record the mode that a name chose."""
    mode = _mode_names(table, chosen)
    other_modes = [spectrum for spectrum in candidates if _mode_names(table, spectrum) != mode]
    where = {
        str(table.column_key(column)): cell
        for column, cell in chosen.labels.items()
        if cell in mode
    }
    if other_modes:
        context.warn(
            "loudest-mode",
            f"of its modes, the loudest is used: {format_list(mode)}. To choose one, "
            f"{_how_to_choose(table, chosen, other_modes, where)}",
        )
    elif is_chosen_by_name and where:
        context.record_guess("where", where)


def _how_to_choose(
    table: SoundTable, chosen: Spectrum, other_modes: list[Spectrum], where: dict[str, str]
) -> str:
    """Return advice on the keys that would set the chosen mode apart from the others."""
    keys: dict[str, Any] = {}
    if where and any(other.labels != chosen.labels for other in other_modes):
        keys["where"] = where
    if any(
        other.columns != chosen.columns and other.labels == chosen.labels for other in other_modes
    ):
        columns = [table.column_key(column) for column in chosen.columns]
        keys["columns"] = {"sound": columns if len(columns) > 1 else columns[0]}
    if not keys:
        return "give the turbine a mode's name."
    return "declare " + "; ".join(as_toml(**keys).splitlines())


def _record_choice(context: ReadContext, table: SoundTable, chosen: Spectrum) -> None:
    """Mark the chosen spectrum's cells as used, and describe it for the input summary."""
    label_columns = [column for column in chosen.labels if _distinguishes_rows(table, column)]
    context.mark_lines_used(row.line for row in chosen.rows)
    context.mark_columns_used(
        table.titles[column]
        for column in (*chosen.columns, *chosen.frequency_columns, *label_columns)
    )
    names = [_with_heading(table.names[column], chosen.labels[column]) for column in label_columns]
    names += [
        name
        for name in _all_names(table, chosen)
        if name not in chosen.labels.values() and not is_unit(name)
    ]
    context.record(
        sound={
            "file": context.source.file,
            "mode": printable(", ".join(names)),
            "weighting": _WEIGHTING_FACTS[stated_weighting(context, table, chosen)],
        }
    )


def _with_heading(heading: str, cell: str) -> str:
    """Put a heading before its cell, as in ``Mode 2``, unless the cell already begins with it."""
    return cell if cell.casefold().startswith(heading.casefold()) else f"{heading} {cell}"


def _distinguishes_rows(table: SoundTable, column: int) -> bool:
    """Return whether a column has several values, which are words, modes or wind speeds."""
    cells = table.cells(column)
    if len(set(cells)) < 2:
        return False
    is_text = all(parse_level(cell) is None for cell in cells)
    return is_text or bool(find_columns(table.headings[column], f"{WIND_SPEED_HEADING}|modes?"))


def _warn_of_unused_penalties(context: ReadContext, table: SoundTable) -> None:
    """Warn of columns and rows, such as an uncertainty, that would make the turbine louder."""
    penalties = [
        title
        for title, heading in zip(table.titles, table.headings, strict=True)
        if title in context.unused_columns and find_columns(heading, PENALTY_HEADING)
    ]
    penalties += [cell for cell in table.cells(0) if text_matches(cell, PENALTY_HEADING)]
    if penalties:
        context.warn(
            "unused-penalty",
            f"its {format_list(penalties)} is not added to the levels. To add it, give the "
            "decibels as the noise limit's margin.",
        )


def _warn_of_louder_total(
    context: ReadContext, table: SoundTable, spectra: list[Spectrum], chosen: Spectrum, sound: Any
) -> None:
    """Warn if the table states a total that exceeds the sum of the chosen A-weighted bands."""
    if not isinstance(sound, dict) or stated_weighting(context, table, chosen) == "Z":
        return
    total = total_level(octave_levels(sound))
    for stated in _stated_totals(table, spectra, chosen):
        if total + _ROUNDING_TOLERANCE < stated < TOTAL_LEVEL_RANGE[1]:
            context.warn(
                "louder-total",
                f"it states a total of {stated:g} dB, but its bands add up to {total:.1f}, which "
                "is used. To add the difference, give it as the noise limit's margin.",
            )
            return


def _stated_totals(table: SoundTable, spectra: list[Spectrum], chosen: Spectrum) -> list[float]:
    """Return the levels beside or below the chosen bands that belong to no spectrum."""
    first_row = chosen.rows[0]
    if chosen.frequency_columns:
        band_lines = {row.line for spectrum in spectra for row in spectrum.rows}
        cells = [
            row.cells[chosen.columns[0]]
            for row in table.rows
            if row.line not in band_lines
            and row.block_title == first_row.block_title
            and not parse_level(row.cells[chosen.frequency_columns[0]])
        ]
    else:
        assigned = {*table.header_bands, *chosen.labels}
        cells = [cell for column, cell in enumerate(first_row.cells) if column not in assigned]
    return [level for level in map(parse_level, cells) if level is not None]
