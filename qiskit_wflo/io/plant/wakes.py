"""The built-in wake model that is nearest to the one that a plant names."""

from typing import Any

from ...wind import GaussianWake, JensenWake
from ..text.sources import note
from ..text.yaml_files import number, optional

# windIO's default for the constant part of the expansion.
_CONSTANT_EXPANSION = 0.04
# For each other setting of an analysis, the values that are what our models do anyway.
_AS_OURS = {
    "superposition_model": ("squared",),
    "axial_induction_model": ("1d",),
    "deflection_model": ("none", "jimenez", "bastankhah2016"),  # No turbine is yawed.
    "blockage_model": ("none",),
    "turbulence_model": ("none",),
    "rotor_averaging": (),
}


def plant_wake(document: dict[str, Any], turbulence: float | None) -> GaussianWake | JensenWake:
    """Earlier versions of windIO wrote ``analyses`` and ``wake_model``."""
    attributes = optional(document, "attributes")
    analysis = optional(attributes, "analysis") or optional(attributes, "analyses")
    _note_other_settings(analysis)
    model = optional(analysis, "wind_deficit_model") or optional(analysis, "wake_model")
    name = model if isinstance(model, str) else str(optional(model, "name") or "")
    if not name:
        return JensenWake()
    is_jensen = any(word in name.lower() for word in ("jensen", "noj")) or name.lower() == "park"
    kind, expansion = JensenWake if is_jensen else GaussianWake, _expansion(model, turbulence)
    wake = kind() if expansion is None else kind(expansion=expansion)
    if not is_jensen:
        note(
            f"its wake model {name} is not built in, and is taken as IEA Task 37's {wake}. The "
            "energy may be off by 5% or more: on Horns Rev 1 this gives 4.5% more than "
            "Bastankhah 2014. For the real model, pass PyWake's as wake=."
        )
    elif expansion is None:
        note(f"its wake model {name} is taken as {wake}. Choose another with --wake-expansion.")
    return wake


def _expansion(model: Any, turbulence: float | None) -> float | None:
    """k = k_a + k_b × the turbulence intensity."""
    if optional(model, "k") is not None:
        return number(model, "k")
    given = optional(model, "wake_expansion_coefficient")
    if not isinstance(given, dict):
        return None if given is None else number(model, "wake_expansion_coefficient")
    known = {"k_a": _CONSTANT_EXPANSION, "k_b": 0} | given
    constant, factor = number(known, "k_a"), number(known, "k_b")
    if factor and turbulence is None:
        note("its wake expansion needs a turbulence_intensity, which the wind does not give.")
        return None
    return round(constant + factor * (turbulence or 0), 9) or None


def _note_other_settings(analysis: Any) -> None:
    unused = []
    for key, same in _AS_OURS.items():
        setting = optional(analysis, key)
        value = optional(setting, "name") or optional(setting, "ws_superposition") or setting
        if setting is not None and str(value).lower() not in same:
            unused.append(key)
    if unused:
        note(
            f"its {', '.join(unused)} cannot be used by the built-in wake models, so the energy "
            "will differ. For those, pass a PyWake model as wake=."
        )
