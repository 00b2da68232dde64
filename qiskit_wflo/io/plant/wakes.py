"""The wake model that a plant's ``analysis`` describes."""

from dataclasses import replace
from typing import Any

from ...wind import EngineeringWake, GaussianWake, JensenWake
from ...wind.engineering import CHOICES
from ..text.sources import note
from ..text.yaml_files import number, optional

Wake = JensenWake | GaussianWake | EngineeringWake

# windIO's default for the constant part of the expansion.
_CONSTANT_EXPANSION = 0.04
# For each other setting, the values that are what our models do anyway.
_AS_OURS = {
    "superposition_model": ("squared",),
    "axial_induction_model": ("1d",),
    "deflection_model": ("none", "jimenez", "bastankhah2016"),  # No turbine is yawed.
    "blockage_model": ("none",),
    "turbulence_model": ("none",),
    "rotor_averaging": (),
}
_OTHER = "Choose another with --wake or wake=."


def plant_wake(document: dict[str, Any], turbulence: float | None) -> Wake:
    """Earlier versions of windIO wrote ``analyses`` and ``wake_model``."""
    attributes = optional(document, "attributes")
    analysis = optional(attributes, "analysis") or optional(attributes, "analyses")
    model = optional(analysis, "wind_deficit_model") or optional(analysis, "wake_model")
    name = model if isinstance(model, str) else str(optional(model, "name") or "")
    settings = {key: _setting(analysis, key) for key in _AS_OURS if optional(analysis, key)}
    plain = "".join(filter(str.isalnum, name.lower()))
    wake: Wake
    if not name or "jensen" in plain or plain in ("noj", "park"):
        wake = _analytic(JensenWake, name, model, turbulence)
    elif "simplified" in plain or "iea" in plain:
        wake = _analytic(GaussianWake, name, model, turbulence)
    else:
        wake = _with_settings(_engineering(name, plain, model), settings, analysis)
    if unused := [
        f"{key} {value}".strip() for key, value in settings.items() if value not in _AS_OURS[key]
    ]:
        note(f"its {', '.join(unused)} is not used by {wake}, so the energy will differ. {_OTHER}")
    return wake


def _setting(analysis: Any, key: str) -> str:
    setting = optional(analysis, key)
    named = (optional(setting, each) for each in ("name", "ws_superposition", "wake_averaging"))
    value = next(filter(None, named), "" if isinstance(setting, dict) else setting)
    return str(value).lower()


def _coefficients(model: Any) -> tuple[float | None, float]:
    """k_a and k_b of k = k_a + k_b × the turbulence intensity."""
    if optional(model, "k") is not None:
        return number(model, "k"), 0.0
    given = optional(model, "wake_expansion_coefficient")
    if not isinstance(given, dict):
        return None if given is None else number(model, "wake_expansion_coefficient"), 0.0
    known = {"k_a": _CONSTANT_EXPANSION, "k_b": 0} | given
    return number(known, "k_a"), number(known, "k_b")


def _analytic(kind: Any, name: str, model: Any, turbulence: float | None) -> Wake:
    constant, factor = _coefficients(model)
    if factor and turbulence is None:
        note("its wake expansion needs the turbulence, which the wind lacks. Give --turbulence.")
        constant = None
    if constant is None or not (expansion := round(constant + factor * (turbulence or 0), 9)):
        if name:
            note(
                f"its wake model {name} is taken as {kind()}. Choose another with --wake-expansion."
            )
        return kind()
    return kind(expansion=expansion)


def _engineering(name: str, plain: str, model: Any) -> EngineeringWake:
    (constant, factor), own = _coefficients(model), dict[str, Any]()
    if optional(model, "ceps") is not None:
        own["ceps"] = number(model, "ceps")
    if optional(model, "use_effective_ws") is not None:
        own["use_effective_ws"] = bool(optional(model, "use_effective_ws"))
    if "turbopark" in plain or "nygaard" in plain:
        if factor:
            note(f"its k_b is not used, since TurbOPark has its own law of growth. {_OTHER}")
        return EngineeringWake("turbopark", expansion=constant, **own)
    if "niayifar" in plain:
        return EngineeringWake("niayifar", expansion=constant, growth=factor or None, **own)
    if plain not in ("bastankhah", "bastankhah2014", "bastankhahgaussian"):
        note(
            f"its wake model {name} is not built in, and is taken as Bastankhah 2014. The energy "
            f"may be off by some per cent. {_OTHER}"
        )
    if not factor:
        return EngineeringWake("bastankhah", expansion=constant, **own)
    # Bastankhah's wake with a k that follows the turbulence is Niayifar's.
    return EngineeringWake(
        "niayifar",
        expansion=constant,
        growth=factor,
        at_centre=True,
        added_turbulence="none",
        **own,
    )


def _with_settings(
    wake: EngineeringWake, settings: dict[str, str], analysis: Any
) -> EngineeringWake:
    """The model with the settings that it can take, which are removed from ``settings``."""
    own: dict[str, Any] = {}
    keys = {"superposition": "superposition_model", "induction": "axial_induction_model"}
    model = optional(analysis, "wind_deficit_model")
    if wake.name == "niayifar" and not optional(
        model, "wake_expansion_coefficient", "free_stream_ti"
    ):
        keys["added_turbulence"] = "turbulence_model"
    else:  # Its wakes do not depend on the turbulence that turbines add.
        settings.pop("turbulence_model", None)
    for option, key in keys.items():
        if settings.get(key) in CHOICES[option]:
            own[option] = settings.pop(key)
    if settings.get("rotor_averaging") == "center":
        own["at_centre"] = bool(settings.pop("rotor_averaging"))
    return replace(wake, **own)
