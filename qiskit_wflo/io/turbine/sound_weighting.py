"""Finding the frequency weighting of a table's spectra, and converting them to dB(A).

A sound is a total level, or a dictionary from each band's frequency in Hz to its level.
"""

from typing import Any

import numpy as np

from ..._source import AmbiguousInputError
from ...wind.sound import octave_levels, total_level
from ..text.context import ReadContext
from ..text.headers import text_matches
from ..text.table import report_incomplete_rows
from .sound_table import SoundTable
from .spectra import Spectrum

# Matches "dB(A)", "LWA", "L_WAd" or "A-weighted".
_A_WEIGHTED = r"d ?b ?a|l ?w ?a ?d?|a weight\w*|weighting a"
_NEGATED_A_WEIGHTING = r"(not|non|no|without) a weight\w*"
# Matches "dB(Z)", "dB lin", "unweighted", "without A-weighting" or "linear spectrum".
_UNWEIGHTED = (
    r"d ?b ?(z|lin\w*)|l ?w ?(z|lin)|un ?weighted|z weight\w*|(not|non|no|without) (a )?weight\w*"
    r"|linear (octaves?|bands?|spectr\w+|levels?|sound|values|weight\w*)"
    r"|weighting (z|lin|linear|none)"
)
# Matches "dB(C)", "dBG" or "LWC".
_OTHER_WEIGHTING = r"d ?b ?[bcg]|l ?w ?c"
# A turbine's band of 63 Hz is about 15 dB below that of 1000 Hz if A-weighted, and 10 dB above it
# if unweighted. A spectrum looks unweighted if the lower band is louder by more than this many dB.
_UNWEIGHTED_THRESHOLD = 3


def stated_weighting(context: ReadContext, table: SoundTable, spectrum: Spectrum) -> str | None:
    """Return ``"A"`` or ``"Z"``, as declared or as the nearest text says, or else ``None``."""
    declared_unit = context.declared("units", "sound")
    if declared_unit is not None:
        weightings = _weightings_in([declared_unit], are_headings=True)
        if weightings not in ({"A"}, {"Z"}):
            raise ValueError(f"the unit {declared_unit!r} is unknown. Use dB(A) or dB(Z).")
        return weightings.pop()
    for texts, are_headings in _texts_by_nearness(table, spectrum):
        weightings = _weightings_in(texts, are_headings=are_headings)
        if "other" in weightings:
            raise ValueError("its levels are neither dB(A) nor dB(Z). Give one of those.")
        if len(weightings) > 1 and isinstance(spectrum.sound, dict):
            raise _unclear_weighting_error("it names both weightings", spectrum.sound)
        if weightings:
            return min(weightings)  # A total that names both weightings is taken as "A".
    return None


def _texts_by_nearness(table: SoundTable, spectrum: Spectrum) -> list[tuple[list[str], bool]]:
    """Return the groups of texts around a spectrum, each with whether it counts as headings."""
    cells = [row.cells[column] for row in spectrum.rows for column in spectrum.columns]
    headings = [text for column in spectrum.columns for text in table.headings[column]]
    other_columns = (*spectrum.frequency_columns, *spectrum.labels)
    other_headings = [text for column in other_columns for text in table.headings[column]]
    return [
        (cells, True),
        (headings, True),
        # A mode may be named for its A-weighted total, so the labels count after the headings.
        (list(spectrum.labels.values()), True),
        (other_headings, True),
        ([spectrum.rows[0].block_title], False),
        (table.preamble, False),
    ]


def _weightings_in(texts: list[str], *, are_headings: bool) -> set[str]:
    """Return the weightings that some texts state, among ``"A"``, ``"Z"`` and ``"other"``."""
    weightings = set()
    for text in texts:
        # In a heading, "linear" means unweighted. In a title it may be about something else.
        is_linear = are_headings and text_matches(text, "lin|linear|^z$")
        if is_linear or text_matches(text, _UNWEIGHTED):
            weightings.add("Z")
        if text_matches(text, _A_WEIGHTED, unless=_NEGATED_A_WEIGHTING):
            weightings.add("A")
        if are_headings and text_matches(text, _OTHER_WEIGHTING):
            weightings.add("other")
    return weightings


def a_weighted_sounds(
    context: ReadContext, table: SoundTable, spectra: list[Spectrum]
) -> dict[Spectrum, Any]:
    """Return the sound in dB(A) of each usable spectrum.

    Levels that state no weighting are taken as A-weighted, unless they look unweighted. An
    unweighted total cannot be converted, and is left out.
    """
    sounds: dict[Spectrum, Any] = {}
    problems: list[tuple[str, str]] = []
    for spectrum in spectra:
        sound = spectrum.sound
        if not isinstance(sound, dict):
            if stated_weighting(context, table, spectrum) != "Z":
                sounds[spectrum] = sound
            continue
        problem = _missing_band_message(sound)
        if problem is not None:
            problems.append((f"line {spectrum.rows[0].line}", problem))
            continue
        weighting = stated_weighting(context, table, spectrum)
        if weighting is None and _looks_unweighted(sound):
            raise _unclear_weighting_error(
                "its lowest band is the loudest, as in an unweighted spectrum", sound
            )
        sounds[spectrum] = _apply_a_weighting(sound) if weighting == "Z" else sound
    if problems:
        first_line, problem = problems[0]
        if not sounds:
            raise ValueError(problem)
        first_sentence = problem.partition(".")[0]
        lines = [line for line, _ in problems]
        report_incomplete_rows(context, f"{first_line}: {first_sentence}", lines)
    if not spectra:
        raise ValueError("none of its rows holds a sound power.")
    if not sounds:
        raise ValueError("a total that is not A-weighted cannot be used. Give its bands.")
    return sounds


def _missing_band_message(bands: dict[float, float]) -> str | None:
    """Return why some bands do not make up the needed octaves, or ``None`` if they do."""
    try:
        # The loudest band is shifted to 100 dB, so that the bands are judged and not their level.
        octave_levels({hertz: level - max(bands.values()) + 100 for hertz, level in bands.items()})
    except ValueError as error:
        return str(error)
    return None


def _looks_unweighted(bands: dict[float, float]) -> bool:
    octaves = octave_levels(bands)
    return bool(octaves[0] > octaves[4] + _UNWEIGHTED_THRESHOLD)


def _unclear_weighting_error(reason: str, bands: dict[float, float]) -> AmbiguousInputError:
    total_as_given = total_level(octave_levels(bands))
    total_if_unweighted = total_level(octave_levels(_apply_a_weighting(bands)))
    return AmbiguousInputError(
        f"{reason}. Its total is {total_as_given:.1f} dB(A) if its levels are dB(A), and "
        f"{total_if_unweighted:.1f} if they are dB(Z). Say which they are.",
        ["dB(A)", "dB(Z)"],
        units={"sound": "dB(Z)" if _looks_unweighted(bands) else "dB(A)"},
    )


def _apply_a_weighting(bands: dict[float, float]) -> dict[float, float]:
    return {hertz: level + _a_weighting(hertz) for hertz, level in bands.items()}


def _a_weighting(hertz: float) -> float:
    """Return the A-weighting at a frequency in dB, by IEC 61672-1, annex E."""
    low, second, third, high = hertz**2 + np.array([20.6, 107.7, 737.9, 12194.0]) ** 2
    return float(20 * np.log10(12194.0**2 * hertz**4 / (low * np.sqrt(second * third) * high)) + 2)
