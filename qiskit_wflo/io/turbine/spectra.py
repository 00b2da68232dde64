"""Extracting every spectrum or total from a sound power table, with the cells that it came from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from ..text.context import ReadContext, format_list
from ..text.headers import find_columns, text_matches
from ..text.numbers import is_missing
from .sound_cells import find_bands, parse_hertz, parse_level
from .sound_table import (
    LEVEL_HEADING,
    TOTAL_LEVEL_RANGE,
    WIND_SPEED_HEADING,
    SoundRow,
    SoundTable,
    fill_labels_down,
)

# Matches decibels that are meant to be added to the levels: "Uncertainty", "Tonal penalty" or "K".
PENALTY_HEADING = r"uncertaint\w*|margin|tonal\w*|penalt\w*|impuls\w*|allowance|sigma|k"
# Matches a figure that is not a sound level: "Hub height", "Power [kW]" or "A-weighting".
_OTHER_FIGURE_HEADING = r"height|hub|diameter|rotor|k ?w|m ?w|rpm|weighting|m$"
_FREQUENCY_HEADING = r"freq\w*|k? ?hz|bands?|octaves?"
# In dB. The loudest band of a turbine's spectrum lies in this range.
_LOUDEST_BAND_RANGE = (60, 135)
# In dB. A spectrum falls by more than this on both sides of its peak, which totals over the wind
# speeds never do.
_SPECTRUM_PEAK_PROMINENCE = 6

# A band's frequency in Hz, and the row that holds its levels.
_BandRow = tuple[float, SoundRow]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One candidate for the turbine's sound power, such as that of one mode at one wind speed.

    Attributes:
        sound: The level of each band by its frequency in Hz, or else a total level.
        rows: The rows that it was read from.
        columns: The columns that hold its levels.
        frequency_columns: The one column that holds its frequencies, or an empty list.
        labels: The cells that name it, by their columns.
    """

    sound: float | dict[float, float]
    rows: list[SoundRow]
    columns: list[int]
    frequency_columns: list[int]
    labels: dict[int, str]


def find_spectra(context: ReadContext, table: SoundTable) -> list[Spectrum]:
    """Return the spectra, or else the totals, in the rows that ``where`` keeps."""
    declared = table.declared_columns(context, "sound")
    frequency_columns = _find_frequency_columns(context, table)
    bands = table.header_bands
    if declared:
        are_bands = len(declared) > 1 and set(declared) <= set(bands)
        bands = {column: bands[column] for column in declared} if are_bands else {}
    level_columns = list(bands) or declared or _find_level_columns(table, frequency_columns)
    label_columns = _find_label_columns(table, [*level_columns, *frequency_columns])
    fill_labels_down(table, label_columns)
    filtered = replace(table, rows=table.filtered_rows(context))
    # Every row counts as unused until a spectrum has been chosen.
    context.mark_lines_unused(row.line for row in filtered.rows)
    if bands:
        return list(_spectra_in_rows(filtered, bands, label_columns))
    if frequency_columns:
        is_declared = bool(context.declared("columns", "frequency"))
        return list(
            _spectra_in_columns(
                filtered, frequency_columns, level_columns, label_columns, is_declared
            )
        )
    if not declared:
        _check_are_totals(table, level_columns)
    return list(_totals(filtered, level_columns, label_columns))


def _find_frequency_columns(context: ReadContext, table: SoundTable) -> list[int]:
    declared = table.declared_columns(context, "frequency")
    if table.header_bands:
        return []
    with_bands = [column for column in range(len(table.names)) if find_bands(table.cells(column))]
    # A power curve may pass through round numbers too.
    return declared or [
        column for column in with_bands if not find_columns(table.headings[column], "[km] ?w")
    ]


def _find_label_columns(table: SoundTable, assigned: list[int]) -> list[int]:
    """Return the columns that may name a spectrum: the unassigned ones that hold no totals."""
    return [
        column
        for column, heading in enumerate(table.headings)
        if column not in assigned
        if not _peaks_within(table, column, TOTAL_LEVEL_RANGE) or _is_other_figure(heading)
    ]


def _peaks_within(table: SoundTable, column: int, level_range: tuple[float, float]) -> bool:
    """Return whether a column's largest level lies in a range."""
    rows = [row for row in table.rows if not _is_other_figure(row.cells[:1])]
    levels = [parse_level(row.cells[column]) or 0 for row in rows]
    return level_range[0] < max(levels, default=0) < level_range[1]


def _is_other_figure(texts: list[str]) -> bool:
    """Return whether a heading names something other than a sound power, such as a hub height."""
    heading = " ".join(texts)
    # "Level including uncertainty" is a level, and not a penalty.
    if text_matches(heading, PENALTY_HEADING, unless=r"incl\w*|with|plus|l ?w ?a?d?"):
        return True
    if text_matches(heading, LEVEL_HEADING, unless="pressure|l ?p ?a?"):
        return False
    # A heading such as "Hub 120 m" states the height itself, so the cells below it are no heights.
    return text_matches(heading, _OTHER_FIGURE_HEADING, unless=r"mode|\d+ m( s)?")


def _find_level_columns(table: SoundTable, frequency_columns: list[int]) -> list[int]:
    """Return the columns that hold sound levels, judging by their values and headings."""
    level_range = _LOUDEST_BAND_RANGE if frequency_columns else TOTAL_LEVEL_RANGE
    candidates = [
        column
        for column, heading in enumerate(table.headings)
        if column not in frequency_columns and _peaks_within(table, column, level_range)
        if not _is_other_figure(heading)
    ]
    if frequency_columns:
        # Levels change from band to band, whereas a height or a repeated total does not.
        varying = [column for column in candidates if _varies(table, column, min_share=0.25)]
        columns = varying or candidates
    else:
        columns = _keep_total_columns(table, candidates)
    if not columns:
        raise ValueError(f"there is no sound column among {format_list(table.names)}.")
    return columns


def _keep_total_columns(table: SoundTable, candidates: list[int]) -> list[int]:
    """Keep those columns that hold totals, of some whose largest value could be a total."""
    pattern = f"{LEVEL_HEADING}|{WIND_SPEED_HEADING}|mode"
    named = [column for column in candidates if find_columns(table.headings[column], pattern)]
    if named:
        # Beside a column that is named as a level, an unnamed constant one is probably a height.
        return [
            column
            for column in candidates
            if column in named or _varies(table, column, min_share=0)
        ]
    # With no name to go by, every value must be loud enough, and not only the largest.
    return [
        column
        for column in candidates
        if min(filter(None, map(parse_level, table.cells(column)))) > _LOUDEST_BAND_RANGE[0]
    ]


def _varies(table: SoundTable, column: int, *, min_share: float) -> bool:
    """Return whether more than ``min_share`` of a column's cells differ from the cell above."""
    cells = [cell for cell in table.cells(column) if cell]
    changes = sum(upper != lower for upper, lower in pairwise(cells))
    return changes > min_share * len(cells)


def _read_level(table: SoundTable, row: SoundRow, column: int) -> float | None:
    """Return a cell's level, or ``None`` if it is missing. Any other text is an error."""
    cell = row.cells[column]
    level = parse_level(cell)
    if level is None and not is_missing(cell):
        raise ValueError(
            f"line {row.line}, column {table.titles[column]!r}: {cell!r} is not a number."
        )
    return level


def _split_repeated_bands(frequencies: list[float]) -> list[list[int]]:
    """Group the indices of a list of bands into spectra, if the bands repeat."""
    count = len(frequencies)
    if len(set(frequencies)) == count:
        return [list(range(count))]
    is_ascending = sum(first < second for first, second in pairwise(frequencies)) > count / 2
    groups = [[0]]
    for index in range(1, count):
        if frequencies[index] == frequencies[index - 1]:
            # The spectra are interleaved, as in 63, 63, 125, 125.
            spectrum_count = frequencies.count(frequencies[index])
            return [list(range(first, count, spectrum_count)) for first in range(spectrum_count)]
        if (frequencies[index] > frequencies[index - 1]) != is_ascending:
            groups.append([])
        groups[-1].append(index)
    return groups


def _labels_of(row: SoundRow, columns: list[int]) -> dict[int, str]:
    return {column: row.cells[column] for column in columns}


def _without_missing(levels: dict[float, float | None]) -> dict[float, float]:
    return {hertz: level for hertz, level in levels.items() if level is not None}


def _spectra_in_rows(
    table: SoundTable, bands: dict[int, float], label_columns: list[int]
) -> Iterator[Spectrum]:
    """Yield the spectra of a table whose header lists the bands."""
    band_columns = list(bands)
    for row in table.rows:
        if _is_other_figure([row.cells[column] for column in label_columns[:1]]):
            continue
        for indices in _split_repeated_bands(list(bands.values())):
            columns = [band_columns[index] for index in indices]
            loudest = max(parse_level(row.cells[column]) or 0 for column in columns)
            if loudest > _LOUDEST_BAND_RANGE[0] / 2:
                levels = {bands[column]: _read_level(table, row, column) for column in columns}
                labels = _labels_of(row, label_columns)
                yield Spectrum(_without_missing(levels), [row], columns, [], labels)


def _spectra_in_columns(
    table: SoundTable,
    frequency_columns: list[int],
    level_columns: list[int],
    label_columns: list[int],
    is_frequency_declared: bool,
) -> Iterator[Spectrum]:
    """Yield the spectra of a table that has a row for each band."""
    for column in level_columns:
        # A column of levels belongs to the nearest column of frequencies on its left.
        to_the_left = [other for other in frequency_columns if other < column]
        frequency_column = max(to_the_left, default=frequency_columns[0])
        band_rows = _band_rows(table, frequency_column, is_frequency_declared)
        naming_columns = [label for label in label_columns if _names_spectra(band_rows, label)]
        for group in _group_into_spectra(band_rows, naming_columns):
            rows = [row for _, row in group]
            sound = _without_missing(
                {hertz: _read_level(table, row, column) for hertz, row in group}
            )
            if sound:
                labels = _labels_of(rows[0], naming_columns)
                yield Spectrum(sound, rows, [column], [frequency_column], labels)


def _band_rows(table: SoundTable, frequency_column: int, is_declared: bool) -> list[_BandRow]:
    """Return the rows that are bands. In a declared column, the bands need not be nominal ones."""
    cells = table.cells(frequency_column)
    bands = find_bands(cells)
    if is_declared and not bands:
        bands = {index: hertz for index, hertz in enumerate(map(parse_hertz, cells)) if hertz}
    return [(hertz, table.rows[index]) for index, hertz in bands.items()]


def _names_spectra(band_rows: list[_BandRow], column: int) -> bool:
    """Return whether a column's values each label a whole spectrum, as modes or wind speeds do."""
    bands_by_label: dict[str, set[float]] = {}
    for hertz, row in band_rows:
        bands_by_label.setdefault(row.cells[column], set()).add(hertz)
    # A column that changes from band to band, such as a weighting, names no spectrum.
    if 4 * len(bands_by_label) > len(band_rows):
        return False
    return bool(set.intersection(*bands_by_label.values()))


def _group_into_spectra(
    band_rows: list[_BandRow], naming_columns: list[int]
) -> Iterator[list[_BandRow]]:
    """Yield the rows of each spectrum, told apart by their titles, labels and repeated bands."""
    groups: dict[tuple[str, ...], list[_BandRow]] = {}
    for hertz, row in band_rows:
        name = (row.block_title, *(row.cells[column] for column in naming_columns))
        groups.setdefault(name, []).append((hertz, row))
    for group in groups.values():
        for indices in _split_repeated_bands([hertz for hertz, _ in group]):
            yield [group[index] for index in indices]


def _totals(
    table: SoundTable, level_columns: list[int], label_columns: list[int]
) -> Iterator[Spectrum]:
    """Yield each total of a table that has no bands."""
    for row in table.rows:
        if _is_other_figure(row.cells[:1]):
            continue
        for column in level_columns:
            level = _read_level(table, row, column)
            if level is not None and level > _LOUDEST_BAND_RANGE[0]:
                yield Spectrum(level, [row], [column], [], _labels_of(row, label_columns))


def _check_are_totals(table: SoundTable, level_columns: list[int]) -> None:
    """Refuse levels that may be bands of unknown frequencies, whose loudest is not a total."""
    headings = [" ".join(heading) for heading in table.headings]
    has_speeds = find_columns([*headings, *table.cells(0)], f"{WIND_SPEED_HEADING}|mode")
    has_labels = len(level_columns) < len(table.names) or len(table.rows) == 1
    sequences = [table.cells(column) for column in level_columns]
    sequences += [[row.cells[column] for column in level_columns] for row in table.rows]
    has_peak = any(map(_peaks_like_a_spectrum, sequences))
    if find_columns(headings, _FREQUENCY_HEADING) or (has_peak and not (has_speeds and has_labels)):
        raise ValueError(
            "its levels may be totals, or else bands, but no row or column holds the bands' "
            "frequencies. For bands, add those in Hz, from 63 to 8000. For totals, name their "
            "column as sound under columns=."
        )


def _peaks_like_a_spectrum(cells: list[str]) -> bool:
    levels = [level for level in map(parse_level, cells) if level is not None]
    return len(levels) > 4 and max(levels) - max(levels[0], levels[-1]) > _SPECTRUM_PEAK_PROMINENCE
