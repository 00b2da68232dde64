"""Every spectrum or total that a table of sound power holds, with the cells that it came from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from ..text.headers import find_columns
from ..text.numbers import is_missing
from ..text.sources import Reading, listed
from .sound_cells import LEVEL, bands_among, hertz_in, level_in
from .sound_table import SPEED, TOTALS, SoundRow, SoundTable, fill_down

PENALTY = r"uncertaint\w*|margin|tonal\w*|penalt\w*|impuls\w*|allowance|sigma|k"
_OTHER_FIGURE = r"height|hub|diameter|rotor|k ?w|m ?w|rpm|weighting|m$"
_FREQUENCY = r"freq\w*|k? ?hz|bands?|octaves?"
# The loudest band of a turbine's spectrum is within these, in dB.
_LOUDEST_BAND = 60, 135
# Over the wind speeds a total never falls again by this many decibels, and a spectrum does.
_FALL_OF_A_SPECTRUM = 6


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One candidate for the turbine's sound power.

    Attributes:
        sound: The level of each band by its hertz, or else a total.
        rows: The rows that it was read from.
        columns: The columns that hold its levels.
        axis_columns: The column that holds its frequencies, if one does.
        labels: The cells that name it, by their columns.
    """

    sound: float | dict[float, float]
    rows: list[SoundRow]
    columns: list[int]
    axis_columns: list[int]
    labels: dict[int, str]


def spectra_of(read: Reading, table: SoundTable) -> list[Spectrum]:
    """Find the spectra, or else the totals, in the rows that ``where`` keeps."""
    declared = table.declared(read, "sound")
    frequencies = _frequency_columns(read, table)
    bands = table.bands_across
    if declared and (len(declared) == 1 or not {*declared} <= {*bands}):
        bands = {}
    elif declared:
        bands = {column: bands[column] for column in declared}
    levels = [*bands] or declared or _level_columns(table, frequencies)
    others = [at for at in range(len(table.names)) if at not in (*levels, *frequencies)]
    labels = [
        at
        for at in others
        if not _holds_levels(table, at, TOTALS) or _is_another_figure(table.headings[at])
    ]
    fill_down(table, labels)
    kept = replace(table, rows=table.kept_rows(read))
    read.leave_lines(row.line for row in kept.rows)
    if bands:
        return [*_across(kept, bands, labels)]
    if frequencies:
        return [*_down(kept, frequencies, levels, labels, read.declared("columns", "frequency"))]
    if not declared:
        _refuse_if_bands(table, levels)
    return [*_totals(kept, levels, labels)]


def _frequency_columns(read: Reading, table: SoundTable) -> list[int]:
    declared = table.declared(read, "frequency")
    if table.bands_across:
        return []
    found = [at for at in range(len(table.names)) if bands_among(table.cells(at))]
    # A power curve may pass through round numbers too.
    return declared or [at for at in found if not find_columns(table.headings[at], "[km] ?w")]


def _holds_levels(table: SoundTable, column: int, within: tuple[float, float]) -> bool:
    rows = [row for row in table.rows if not _is_another_figure(row.cells[:1])]
    levels = [level_in(row.cells[column]) or 0 for row in rows]
    return within[0] < max(levels, default=0) < within[1]


def _is_another_figure(texts: list[str]) -> bool:
    """Whether a heading names something that is no sound power, such as a hub height."""
    heading = [" ".join(texts)]
    is_level = find_columns(heading, LEVEL, unless="pressure|l ?p ?a?")
    if find_columns(heading, PENALTY, unless=r"incl\w*|with|plus|l ?w ?a?d?"):
        return True
    # A heading such as "Hub 120 m" states the height, so the cells under it are something else.
    states_it = r"mode|\d+ m( s)?"
    return bool(not is_level and find_columns(heading, _OTHER_FIGURE, unless=states_it))


def _level_columns(table: SoundTable, frequencies: list[int]) -> list[int]:
    within = _LOUDEST_BAND if frequencies else TOTALS
    found = [
        at
        for at, heading in enumerate(table.headings)
        if at not in frequencies and _holds_levels(table, at, within)
        if not _is_another_figure(heading)
    ]
    # Beside a column that is known for a level, a constant one is a height or a total.
    varying = [at for at in found if _varies(table, at, bool(frequencies))]
    named = [at for at in found if find_columns(table.headings[at], f"{LEVEL}|{SPEED}|mode")]
    if frequencies:
        found = varying or found
    elif named:
        found = [at for at in found if at in named or at in varying]
    else:  # With no name to go by, every value must be a total, and not only the largest.
        lowest = {at: min(filter(None, map(level_in, table.cells(at)))) for at in found}
        found = [at for at in found if lowest[at] > _LOUDEST_BAND[0]]
    if not found:
        raise ValueError(f"there is no sound column among {listed(table.names)}.")
    return found


def _varies(table: SoundTable, column: int, from_row_to_row: bool) -> bool:
    cells = [cell for cell in table.cells(column) if cell]
    changes = sum(first != second for first, second in pairwise(cells))
    return changes > (len(cells) / 4 if from_row_to_row else 0)


def _level(table: SoundTable, row: SoundRow, column: int) -> float | None:
    cell = row.cells[column]
    level = level_in(cell)
    if level is None and not is_missing(cell):
        raise ValueError(
            f"line {row.line}, column {table.titles[column]!r}: {cell!r} is not a number."
        )
    return level


def _runs(hertz: list[float]) -> list[list[int]]:
    """Split the places of a list of bands into spectra, wherever the bands begin again."""
    if len({*hertz}) == len(hertz):
        return [[*range(len(hertz))]]
    rises = sum(first < second for first, second in pairwise(hertz)) > len(hertz) / 2
    runs = [[0]]
    for place in range(1, len(hertz)):
        if hertz[place] == hertz[place - 1]:
            # Each band is listed for every spectrum in turn.
            count = hertz.count(hertz[place])
            return [[*range(first, len(hertz), count)] for first in range(count)]
        if (hertz[place] > hertz[place - 1]) != rises:
            runs.append([])
        runs[-1].append(place)
    return runs


def _across(table: SoundTable, bands: dict[int, float], labels: list[int]) -> Iterator[Spectrum]:
    columns = [*bands]
    for row in table.rows:
        if _is_another_figure([row.cells[at] for at in labels[:1]]):
            continue
        for run in _runs([*bands.values()]):
            own = [columns[place] for place in run]
            if max(level_in(row.cells[at]) or 0 for at in own) > _LOUDEST_BAND[0] / 2:
                levels = {bands[at]: _level(table, row, at) for at in own}
                sound = {hertz: level for hertz, level in levels.items() if level is not None}
                yield Spectrum(sound, [row], own, [], {at: row.cells[at] for at in labels})


def _down(
    table: SoundTable,
    frequencies: list[int],
    levels: list[int],
    labels: list[int],
    is_declared: object,
) -> Iterator[Spectrum]:
    for column in levels:
        axis = max((at for at in frequencies if at < column), default=frequencies[0])
        bands = bands_among(table.cells(axis))
        if is_declared and not bands:
            bands = {
                at: hertz for at, hertz in enumerate(map(hertz_in, table.cells(axis))) if hertz
            }
        rows = [table.rows[at] for at in bands]
        # A column that changes from band to band, such as a weighting, names no spectrum.
        naming = [at for at in labels if 4 * len({row.cells[at] for row in rows}) <= len(rows)]
        naming = [at for at in naming if _names_whole_spectra(rows, at, [*bands.values()])]
        groups: dict[tuple[str, ...], list[tuple[float, SoundRow]]] = {}
        for hertz, row in zip(bands.values(), rows, strict=True):
            groups.setdefault((row.title, *(row.cells[at] for at in naming)), []).append(
                (hertz, row)
            )
        for group in groups.values():
            for run in _runs([hertz for hertz, _ in group]):
                own = [group[place] for place in run]
                read = {hertz: _level(table, row, column) for hertz, row in own}
                sound = {hertz: level for hertz, level in read.items() if level is not None}
                names = {at: own[0][1].cells[at] for at in naming}
                if sound:
                    yield Spectrum(sound, [row for _, row in own], [column], [axis], names)


def _names_whole_spectra(rows: list[SoundRow], column: int, hertz: list[float]) -> bool:
    """Whether each value of a column goes with the same bands, as a mode or a wind speed does."""
    bands: dict[str, set[float]] = {}
    for row, band in zip(rows, hertz, strict=True):
        bands.setdefault(row.cells[column], set()).add(band)
    return bool(set.intersection(*bands.values()))


def _totals(table: SoundTable, levels: list[int], labels: list[int]) -> Iterator[Spectrum]:
    for row in table.rows:
        if not _is_another_figure(row.cells[:1]):
            for column in levels:
                if (level := _level(table, row, column)) is not None and level > _LOUDEST_BAND[0]:
                    yield Spectrum(level, [row], [column], [], {at: row.cells[at] for at in labels})


def _refuse_if_bands(table: SoundTable, levels: list[int]) -> None:
    """Refuse levels that may be bands of unknown frequencies, whose loudest is no total."""
    headings = [" ".join(heading) for heading in table.headings]
    has_speeds = find_columns([*headings, *table.cells(0)], f"{SPEED}|mode")
    has_labels = len(levels) < len(table.names) or len(table.rows) == 1
    series = [table.cells(at) for at in levels] + [
        [row.cells[at] for at in levels] for row in table.rows
    ]
    is_humped = False
    for cells in series:
        values = [level for level in map(level_in, cells) if level is not None]
        is_humped |= (
            len(values) > 4 and max(values) - max(values[0], values[-1]) > _FALL_OF_A_SPECTRUM
        )
    if find_columns(headings, _FREQUENCY) or (is_humped and not (has_speeds and has_labels)):
        raise ValueError(
            "its levels may be totals, or else bands, but no row or column holds the bands' "
            "frequencies. For bands, add those in Hz, from 63 to 8000. For totals, name their "
            "column as sound under columns."
        )
