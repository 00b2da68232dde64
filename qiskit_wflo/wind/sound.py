"""A turbine's sound power, and how loud it is at a distance over flat ground."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats, finite_array

OCTAVES = np.array([63.0, 125, 250, 500, 1000, 2000, 4000, 8000])
# The reference spectrum of the German LAI guidance (2016), in dB from the total.
_GENERIC = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -22.9])
# ISO 9613-2's usual air for a forecast, which absorbs little: °C, % and atmospheres.
_AIR = 10.0, 70.0, 1.0
# The interim method prescribes that standard's rounded dB a km, and 3 dB for the ground.
_TABLE_2, _ONE_REFLECTION = np.array([0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117]), 3.0
_PLAUSIBLE_TOTALS = 60, 130
# Levels are linear between these distances, to within 0.0001 dB.
_NODES, _FURTHEST = 8000, 1e5


def decibels(energy: Any) -> Floats:
    """A level from a ratio of energies. Silence is a very low one."""
    return 10 * np.log10(np.maximum(energy, 1e-30))


def total_level(levels: Floats) -> float:
    """Add up the levels of some bands, as energies."""
    return float(decibels((10 ** (np.minimum(levels, 300) / 10)).sum()))


def is_total(sound: Any) -> bool:
    """Tell whether a sound power is one number, which gets the generic spectrum."""
    return not isinstance(sound, Mapping) and np.ndim(sound) == 0


def level_after(sound: Any, metres: float) -> float:
    """The total of a sound power after the air has absorbed its share over some distance."""
    return total_level(octave_levels(sound) - _TABLE_2 * metres / 1000)


def octave_levels(sound: Any) -> Floats:
    """A sound power in the eight octaves: from a total, from those, or from a mapping by Hz."""
    if isinstance(sound, Mapping):
        hertz = finite_array([*sound], "The sound's frequencies")
        levels = finite_array([*sound.values()], "The sound power")
        # Third octaves add up in their octave, and any band beyond the ends in the nearest.
        octave = np.abs(np.log(np.maximum(hertz, 1)[:, None] / OCTAVES)).argmin(axis=1)
        counts = np.bincount(octave, minlength=len(OCTAVES))[:-1]
        wanted = np.array([2, 3, 3, 3, 3, 3, 3]) if counts[1:].max() > 1 else 1
        if (counts < wanted).any():
            raise ValueError(
                f"the sound power lacks a band around {OCTAVES[np.argmax(counts < wanted)]:g} Hz. "
                "It needs every octave or third octave from 63 to 4000 Hz."
            )
        levels = decibels(np.bincount(octave, 10 ** (levels / 10), len(OCTAVES)))
    elif np.ndim(sound) == 0:
        levels = finite_array([sound], "The sound power") + _GENERIC
    elif len(levels := finite_array(sound, "The sound power")) != len(OCTAVES):
        raise ValueError("A sound power is a total, or the 8 octaves from 63 to 8000 Hz.")
    total = total_level(levels)
    if not _PLAUSIBLE_TOTALS[0] < total < _PLAUSIBLE_TOTALS[1]:
        raise ValueError(f"a turbine's sound power is about 105 dB(A), and not {total:.1f}.")
    return levels


@dataclass(frozen=True, eq=False)
class Loudness:
    """One turbine's level at an ear, against the distance over the ground."""

    hub_height: float
    levels: Floats

    @classmethod
    def of(cls, sound: Any, hub_height: float, ear: float, ground: float | None) -> "Loudness":
        """By PyWake's ISO 9613-2. With no ``ground`` factor, by the German interim method."""
        apart = hub_height * np.sinh(np.linspace(0, np.arcsinh(_FURTHEST / hub_height), _NODES))
        direct = np.hypot(apart := np.maximum(apart, 1e-3), hub_height - ear)[:, None]
        if ground is None:
            change: Floats = _ONE_REFLECTION - 20 * np.log10(direct) - 11 - _TABLE_2 * direct / 1000
        else:
            change = _iso_change(apart, direct, hub_height, ear, ground)
        bands = octave_levels(sound) + change
        return cls(hub_height, decibels((10 ** (bands / 10)).sum(axis=1)))

    def energy(self, distances: Floats) -> Floats:
        """10 to the power of a tenth of the level, which adds up over turbines."""
        scale = (_NODES - 1) / np.arcsinh(_FURTHEST / self.hub_height)
        at = np.minimum(np.arcsinh(distances / self.hub_height) * scale, _NODES - 1.001)
        below, logs = at.astype(np.intp), self.levels * (np.log(10) / 10)
        return np.exp(logs[below] + (at - below) * np.diff(logs)[below])


def _iso_change(apart: Floats, direct: Floats, hub: float, ear: float, ground: float) -> Floats:
    """From sound power to level, by (distance, octave). PyWake's axes are (source, ear, 1, 1)."""
    with warnings.catch_warnings(action="ignore"):  # Its progress bar complains in a notebook.
        from py_wake.noise_models.iso import ISONoiseModel

    model = ISONoiseModel(np.zeros(1), np.zeros(1), hub, OCTAVES, None)
    apart, direct = (each.reshape(1, -1, 1, 1) for each in (apart, direct))
    change = model.ground_eff(apart, direct, np.full(apart.size, float(ear)), ground)
    return (change - model.atmab(direct, *_AIR)).reshape(apart.size, -1)
