"""A turbine's sound power, from a maker's table."""

from os import PathLike
from typing import Any, Unpack

from ..._source import Source, Unsettled, printable
from ...wind.sound import level_after, octave_levels, total_level
from ..tables import table_text
from ..text.headers import find_columns
from ..text.rows import rows_of
from ..text.sources import Meaning, Reading, as_toml, listed, reading
from ..text.table import skip_or_refuse
from .sound_cells import a_weighting, level_in, weightings_in
from .sound_table import SPEED, TOTALS, SoundTable, has_sound, is_unit, sound_table
from .spectra import PENALTY, Spectrum, spectra_of

# Spectra are compared at this many metres, about where houses stand, since deep sound carries on.
_USUAL_DISTANCE = 500
# In dB. A-weighted, a turbine's band of 63 Hz is about 15 below that of 1000 Hz, and else 10 above.
_SURELY_UNWEIGHTED = 3
# In dB. A stated total may exceed the sum of its bands by this much through rounding.
_ROUNDING = 0.5


def read_sound(
    path: str | PathLike[str], *, decimal: str | None = None, **meaning: Unpack[Meaning]
) -> float | dict[float, float]:
    """Read a sound power for a turbine's ``sound``.

    Of several wind speeds or modes, that is taken which is loudest at a distance of 500 m.

    Args:
        path: A table of totals, octaves or third octaves, with the bands in a row or a column.
        decimal: Not needed, since no level has a thousands separator.
        **meaning: The keys of :class:`Meaning`. Its columns are ``frequency`` and ``sound``, whose
            unit is ``"dB(A)"`` or ``"dB(Z)"``.

    Returns:
        A total in dB(A), or the A-weighted level of each band by its frequency in Hz.

    Raises:
        ValueError: If the file is malformed or ambiguous, or lacks a band.
    """
    return sound_and_source(path, None, decimal=decimal, **meaning)[0]


def sound_and_source(
    path: str | PathLike[str], mode: str | None, *, decimal: str | None, **meaning: Unpack[Meaning]
) -> tuple[Any, Source]:
    """Read a sound power with its source. If the table has a mode of this name, that is taken."""
    with reading(path, "frequency sound", meaning) as read:
        text, _ = table_text(read, "a sound power", lambda text: has_sound(rows_of(text)))
        table = sound_table(read, rows_of(text))
        read.has_columns(title for at, title in enumerate(table.titles) if any(table.cells(at)))
        spectra = spectra_of(read, table)
        own = [
            each
            for each in spectra
            if mode and mode.casefold() in map(str.casefold, _names(table, each))
        ]
        sounds = _a_weighted_sounds(read, table, own or spectra)
        chosen = max(sounds, key=lambda each: level_after(sounds[each], _USUAL_DISTANCE))
        _explain_choice(read, table, chosen, [*sounds], is_by_name=0 < len(own) < len(spectra))
        _note_other_levels(read, table, own or spectra, chosen, sounds[chosen])
    return sounds[chosen], read.source


def _names(table: SoundTable, spectrum: Spectrum) -> list[str]:
    """All that may name a spectrum's mode: its labels, its columns' headings and its title."""
    headings = [table.headings[column] for column in spectrum.columns]
    shared = [text for text in headings[0] if all(text in heading for heading in headings)]
    return [text for text in (*spectrum.labels.values(), *shared, spectrum.rows[0].title) if text]


def _weighting(read: Reading, table: SoundTable, spectrum: Spectrum) -> str | None:
    """``"A"`` or ``"Z"``, by the nearest words that say so, or ``None`` if none do."""
    if (unit := read.declared("units", "sound")) is not None:
        if (said := weightings_in([unit], are_headings=True)) not in ({"A"}, {"Z"}):
            raise ValueError(f"the unit {unit!r} is unknown. Use dB(A) or dB(Z).")
        return said.pop()
    own = [row.cells[column] for row in spectrum.rows for column in spectrum.columns]
    headings = [text for column in spectrum.columns for text in table.headings[column]]
    # A mode may be named for its A-weighted total, so a label counts after the headings.
    labels = [*spectrum.labels.values()]
    beside = [
        text for at in (*spectrum.axis_columns, *spectrum.labels) for text in table.headings[at]
    ]
    titles = [spectrum.rows[0].title]
    for texts in (own, headings, labels, beside, titles, table.preamble):
        said = weightings_in(
            texts, are_headings=texts is not titles and texts is not table.preamble
        )
        if "other" in said:
            raise ValueError("its levels are neither dB(A) nor dB(Z). Give one of those.")
        if len(said) > 1 and isinstance(spectrum.sound, dict):
            raise _unclear_weighting("it names both weightings", spectrum.sound)
        if said:
            return min(said)
    return None


def _looks_unweighted(sound: dict[float, float]) -> bool:
    octaves = octave_levels(sound)
    return bool(octaves[0] > octaves[4] + _SURELY_UNWEIGHTED)


def _unclear_weighting(reason: str, sound: dict[float, float]) -> Unsettled:
    as_given, weighted = (total_level(octave_levels(each)) for each in (sound, _weighted(sound)))
    return Unsettled(
        f"{reason}. Its total is {as_given:.1f} dB(A) if its levels are dB(A), and {weighted:.1f} "
        "if they are dB(Z). Say which they are.",
        ["dB(A)", "dB(Z)"],
        units={"sound": "dB(Z)" if _looks_unweighted(sound) else "dB(A)"},
    )


def _weighted(sound: dict[float, float]) -> dict[float, float]:
    return {hertz: level + a_weighting(hertz) for hertz, level in sound.items()}


def _a_weighted_sounds(
    read: Reading, table: SoundTable, spectra: list[Spectrum]
) -> dict[Spectrum, Any]:
    """Weight each spectrum by its own words. Levels that do not say are taken as A-weighted."""
    sounds: dict[Spectrum, Any] = {}
    incomplete = []
    for spectrum in spectra:
        sound = spectrum.sound
        if isinstance(sound, dict):
            try:
                octave_levels(
                    {hertz: level - max(sound.values()) + 100 for hertz, level in sound.items()}
                )
            except ValueError as error:
                incomplete.append((f"line {spectrum.rows[0].line}", str(error)))
                continue
        weighting = _weighting(read, table, spectrum)
        if not isinstance(sound, dict):
            sounds |= {} if weighting == "Z" else {spectrum: sound}
        elif weighting is None and _looks_unweighted(sound):
            raise _unclear_weighting(
                "its lowest band is the loudest, as in an unweighted spectrum", sound
            )
        else:
            sounds[spectrum] = _weighted(sound) if weighting == "Z" else sound
    if incomplete and not sounds:
        raise ValueError(incomplete[0][1])
    if incomplete:
        place, problem = incomplete[0]
        skip_or_refuse(
            read, f"{place}: {problem.partition('.')[0]}", [place for place, _ in incomplete]
        )
    if not sounds:
        raise ValueError(
            "a total that is not A-weighted cannot be used. Give its bands."
            if spectra
            else "none of its rows holds a sound power."
        )
    return sounds


def _mode_of(table: SoundTable, spectrum: Spectrum) -> list[str]:
    """The names of a spectrum that are no wind speed."""
    speeds = [
        cell
        for at, cell in spectrum.labels.items()
        if level_in(cell) is not None or find_columns(table.headings[at], SPEED)
        if not find_columns(table.headings[at], "modes?")
    ]
    names = [name for name in _names(table, spectrum) if name not in speeds]
    headings = table.headings[spectrum.columns[0]]
    return [
        name
        for name in names
        if not find_columns([name], SPEED) and not (name in headings and level_in(name))
    ]


def _explain_choice(
    read: Reading, table: SoundTable, chosen: Spectrum, rivals: list[Spectrum], *, is_by_name: bool
) -> None:
    """Record what was taken, and warn if it is the loudest of several modes."""
    mode, weighting = _mode_of(table, chosen), _weighting(read, table, chosen)
    other_modes = [each for each in rivals if _mode_of(table, each) != mode]
    where = {str(table.key(at)): cell for at, cell in chosen.labels.items() if cell in mode}
    if other_modes:
        keys: dict[str, Any] = {}
        if any(each.labels != chosen.labels for each in other_modes) and where:
            keys["where"] = where
        if any(
            each.columns != chosen.columns and each.labels == chosen.labels for each in other_modes
        ):
            columns = [table.key(column) for column in chosen.columns]
            keys["columns"] = {"sound": columns if columns[1:] else columns[0]}
        advice = "; ".join(as_toml(**keys).splitlines())
        advice = f"declare {advice}" if advice else "give the turbine a mode's name."
        read.note(
            "loudest-mode",
            f"of its modes, the loudest is used: {listed(mode)}. To choose, {advice}",
        )
    elif is_by_name and where:
        read.spell_out("where", where)
    if all(_weighting(read, table, each) == "Z" for each in rivals):
        read.spell_out("units", "dB(Z)", "sound")
    naming = [at for at in chosen.labels if len({*table.cells(at)}) > 1 and _is_a_label(table, at)]
    read.use_lines(row.line for row in chosen.rows)
    read.use_columns(table.titles[at] for at in (*chosen.columns, *chosen.axis_columns, *naming))
    labels = [_label(table.names[at], chosen.labels[at]) for at in naming]
    others = [name for name in _names(table, chosen) if name not in chosen.labels.values()]
    labels += [name for name in others if not is_unit(name)]
    how = {"A": "A-weighted", "Z": "A-weighted by us from dB(Z)", None: "taken as A-weighted"}
    facts = {
        "file": read.source.file,
        "mode": printable(", ".join(labels)),
        "weighting": how[weighting],
    }
    read.record(sound=facts)


def _label(heading: str, cell: str) -> str:
    return cell if cell.casefold().startswith(heading.casefold()) else f"{heading} {cell}"


def _is_a_label(table: SoundTable, column: int) -> bool:
    """Whether a column names the rows, by words or by a wind speed."""
    is_text = all(level_in(cell) is None for cell in table.cells(column))
    return is_text or bool(find_columns(table.headings[column], f"{SPEED}|modes?"))


def _note_other_levels(
    read: Reading, table: SoundTable, spectra: list[Spectrum], chosen: Spectrum, sound: Any
) -> None:
    """Warn of unused figures that would make the turbine louder."""
    penalties = [
        table.titles[at]
        for at, heading in enumerate(table.headings)
        if table.titles[at] in read.unused_columns and find_columns(heading, PENALTY)
    ]
    penalties += [row.cells[0] for row in table.rows if find_columns(row.cells[:1], PENALTY)]
    if penalties:
        read.note(
            "unused-penalty",
            f"its {listed(penalties)} is not added to the levels. To add it, give the decibels as "
            "the noise limit's margin.",
        )
    if not isinstance(sound, dict) or _weighting(read, table, chosen) == "Z":
        return
    total = total_level(octave_levels(sound))
    for stated in _stated_totals(table, spectra, chosen):
        if total + _ROUNDING < stated < TOTALS[1]:
            read.note(
                "louder-total",
                f"it states a total of {stated:g} dB, but its bands add up to {total:.1f}, which "
                "is used. To add the difference, give it as the noise limit's margin.",
            )
            return


def _stated_totals(table: SoundTable, spectra: list[Spectrum], chosen: Spectrum) -> list[float]:
    """The levels that stand beside the chosen bands, or under them, and belong to no spectrum."""
    if chosen.axis_columns:
        lines = {row.line for each in spectra for row in each.rows}
        rows = [
            row for row in table.rows if row.line not in lines and row.title == chosen.rows[0].title
        ]
        cells = [
            row.cells[chosen.columns[0]]
            for row in rows
            if not level_in(row.cells[chosen.axis_columns[0]])
        ]
    else:
        taken = {*table.bands_across, *chosen.labels}
        cells = [cell for at, cell in enumerate(chosen.rows[0].cells) if at not in taken]
    return [level for level in map(level_in, cells) if level is not None]
