"""A turbine's sound power, and the sound level that it causes over flat ground."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats, finite_array

# The centre frequencies of the octave bands, in Hz.
OCTAVES = np.array([63.0, 125, 250, 500, 1000, 2000, 4000, 8000])
# The reference spectrum of the German LAI guidance (2016), in dB relative to the total.
_GENERIC_SPECTRUM = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -22.9])
# The usual air for an ISO 9613-2 forecast, which absorbs little: °C, % humidity and atmospheres.
_ATMOSPHERE = 10.0, 70.0, 1.0
# The German interim method prescribes the rounded air absorption of ISO 9613-2's table 2, in dB/km,
# and a gain of 3 dB for one reflection from the ground.
_ABSORPTION_PER_KM = np.array([0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117])
_GROUND_GAIN = 3.0
# A total sound power outside this range, in dB(A), is refused.
_PLAUSIBLE_TOTALS = 60, 130
# Levels are tabulated at this many distances, between which they are linear to within 0.0001 dB.
_DISTANCE_COUNT = 8000
_MAX_DISTANCE = 1e5


def decibels(energy: Any) -> Floats:
    """Convert an energy ratio to a level in dB. Silence gives -300 dB, to stay finite."""
    return 10 * np.log10(np.maximum(energy, 1e-30))


def total_level(levels: Floats) -> float:
    """Return the energetic sum of some band levels, in dB."""
    return float(decibels((10 ** (np.minimum(levels, 300) / 10)).sum()))


def is_total_level(sound: Any) -> bool:
    """Return whether a sound power is a single total, which gets the generic spectrum."""
    return not isinstance(sound, Mapping) and np.ndim(sound) == 0


def level_after_absorption(sound: Any, metres: float) -> float:
    """Return the total of a sound power in dB, less the air absorption over a distance."""
    return total_level(octave_levels(sound) - _ABSORPTION_PER_KM * metres / 1000)


def octave_levels(sound: Any) -> Floats:
    """Return a sound power as the levels of the eight octave bands, in dB(A).

    Args:
        sound: A total, the eight octave levels, or a mapping from frequencies in Hz to the levels
            of octaves or third octaves.

    Raises:
        ValueError: If a band is missing, or the total is implausible for a turbine.
    """
    if isinstance(sound, Mapping):
        hertz = finite_array([*sound], "The sound's frequencies")
        levels = finite_array([*sound.values()], "The sound power")
        # Each band adds to the nearest octave, even if it lies beyond the first or the last.
        octave = np.abs(np.log(np.maximum(hertz, 1)[:, None] / OCTAVES)).argmin(axis=1)
        counts = np.bincount(octave, minlength=len(OCTAVES))[:-1]
        required = np.array([2, 3, 3, 3, 3, 3, 3]) if counts[1:].max() > 1 else 1
        if (counts < required).any():
            missing = OCTAVES[np.argmax(counts < required)]
            raise ValueError(
                f"the sound power lacks a band around {missing:g} Hz. "
                "It needs every octave or third octave from 63 to 4000 Hz."
            )
        levels = decibels(np.bincount(octave, 10 ** (levels / 10), len(OCTAVES)))
    elif np.ndim(sound) == 0:
        levels = finite_array([sound], "The sound power") + _GENERIC_SPECTRUM
    else:
        levels = finite_array(sound, "The sound power")
        if len(levels) != len(OCTAVES):
            raise ValueError("A sound power is a total, or the 8 octaves from 63 to 8000 Hz.")
    total = total_level(levels)
    if not _PLAUSIBLE_TOTALS[0] < total < _PLAUSIBLE_TOTALS[1]:
        raise ValueError(f"a turbine's sound power is about 105 dB(A), and not {total:.1f}.")
    return levels


@dataclass(frozen=True, eq=False)
class SoundPropagation:
    """The sound level that one turbine causes at a receptor, tabulated over horizontal distance.

    Attributes:
        hub_height: The height of the source, in metres.
        levels: The level in dB(A) at each distance. The distances are evenly spaced in
            ``arcsinh(distance / hub_height)``.
    """

    hub_height: float
    levels: Floats

    @classmethod
    def of(
        cls, sound: Any, hub_height: float, receptor_height: float, ground_factor: float | None
    ) -> "SoundPropagation":
        """Tabulate the levels by ISO 9613-2, or by the German interim method.

        Args:
            sound: The turbine's sound power, in any form that ``octave_levels`` takes.
            hub_height: The height of the hub, in metres.
            receptor_height: The height of the receptor above the ground, in metres.
            ground_factor: ISO's ground factor from 0 to 1, or ``None`` for the interim method.
        """
        steps = np.linspace(0, np.arcsinh(_MAX_DISTANCE / hub_height), _DISTANCE_COUNT)
        horizontal = np.maximum(hub_height * np.sinh(steps), 1e-3)
        direct = np.hypot(horizontal, hub_height - receptor_height)[:, None]
        transmission: Floats
        if ground_factor is None:
            absorption = _ABSORPTION_PER_KM * direct / 1000
            transmission = _GROUND_GAIN - 20 * np.log10(direct) - 11 - absorption
        else:
            transmission = _iso_transmission(
                horizontal, direct, hub_height, receptor_height, ground_factor
            )
        bands = octave_levels(sound) + transmission
        return cls(hub_height, decibels((10 ** (bands / 10)).sum(axis=1)))

    def energy(self, distances: Floats) -> Floats:
        """Return ``10 ** (level / 10)`` at horizontal distances in metres. Such energies add up."""
        scale = (_DISTANCE_COUNT - 1) / np.arcsinh(_MAX_DISTANCE / self.hub_height)
        index = np.minimum(np.arcsinh(distances / self.hub_height) * scale, _DISTANCE_COUNT - 1.001)
        below = index.astype(np.intp)
        log_energies = self.levels * (np.log(10) / 10)
        return np.exp(log_energies[below] + (index - below) * np.diff(log_energies)[below])


def _iso_transmission(
    horizontal: Floats,
    direct: Floats,
    hub_height: float,
    receptor_height: float,
    ground_factor: float,
) -> Floats:
    """Return the level less the sound power in dB, with the axes (distance, octave)."""
    with warnings.catch_warnings(action="ignore"):  # PyWake's progress bar warns in a notebook.
        from py_wake.noise_models.iso import ISONoiseModel

    model = ISONoiseModel(np.zeros(1), np.zeros(1), hub_height, OCTAVES, None)
    # PyWake's axes are (source, receptor, direction, speed).
    horizontal = horizontal.reshape(1, -1, 1, 1)
    direct = direct.reshape(1, -1, 1, 1)
    change = model.ground_eff(
        horizontal, direct, np.full(horizontal.size, float(receptor_height)), ground_factor
    )
    return (change - model.atmab(direct, *_ATMOSPHERE)).reshape(horizontal.size, -1)
