"""The wake model that a plant's ``analysis`` describes."""

from dataclasses import replace
from typing import Any

from ...wind import EngineeringWake, GaussianWake, JensenWake
from ...wind.engineering import CHOICES
from ..text.sources import Reading
from ..text.yaml_files import number, optional

Wake = JensenWake | GaussianWake | EngineeringWake

# windIO's default for the constant part of the expansion.
_CONSTANT_EXPANSION = 0.04
# Published wake models have an expansion within these. The intensity is a usual one at sea.
_PLAUSIBLE_K = 0.015, 0.15
_USUAL_TURBULENCE = 0.07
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


def plant_wake(read: Reading, document: dict[str, Any], turbulence: float | None) -> Wake:
    """Earlier versions of windIO wrote ``analyses`` and ``wake_model``."""
    attributes = optional(document, "attributes")
    analysis = optional(attributes, "analysis") or optional(attributes, "analyses")
    model = optional(analysis, "wind_deficit_model") or optional(analysis, "wake_model")
    name = model if isinstance(model, str) else str(optional(model, "name") or "")
    settings = {key: _setting(analysis, key) for key in _AS_OURS if optional(analysis, key)}
    plain = "".join(filter(str.isalnum, name.lower()))
    wake: Wake
    if not name or "jensen" in plain or plain in ("noj", "park"):
        wake = _analytic(read, JensenWake, name, model, turbulence)
    elif "simplified" in plain or "iea" in plain:
        wake = _analytic(read, GaussianWake, name, model, turbulence)
    else:
        wake = _with_settings(
            _engineering(read, name, plain, model, turbulence), settings, analysis
        )
    unused = [
        f"{key} {value}".strip() for key, value in settings.items() if value not in _AS_OURS[key]
    ]
    if unused := unused + _unused_details(analysis, model, wake):
        read.note(
            "wake-settings",
            f"its {', '.join(unused)} is not used by {wake}, so the energy will differ. {_OTHER}",
        )
    return wake


def _setting(analysis: Any, key: str) -> str:
    setting = optional(analysis, key)
    named = (optional(setting, each) for each in ("name", "ws_superposition", "wake_averaging"))
    value = next(filter(None, named), "" if isinstance(setting, dict) else setting)
    return str(value).lower()


def _coefficients(
    read: Reading, model: Any, turbulence: float | None
) -> tuple[float | None, float]:
    """Return the constant and the factor of k = constant + factor × the turbulence intensity.

    windIO's schema calls those k_a and k_b. WIFA and foxes, which run such files, read them the
    other way round. So the order is taken that gives a plausible k.
    """
    if optional(model, "k") is not None:
        return number(model, "k"), 0.0
    given = optional(model, "wake_expansion_coefficient")
    if not isinstance(given, dict):
        return None if given is None else number(model, "wake_expansion_coefficient"), 0.0
    known = {"k_a": _CONSTANT_EXPANSION, "k_b": 0} | given
    k_a, k_b = number(known, "k_a"), number(known, "k_b")
    intensity = turbulence or _USUAL_TURBULENCE
    by_schema, by_tools = k_a + k_b * intensity, k_b + k_a * intensity
    fits_schema, fits_tools = (
        _PLAUSIBLE_K[0] <= k <= _PLAUSIBLE_K[1] for k in (by_schema, by_tools)
    )
    schema = f"k_a + k_b × turbulence = {by_schema:.3g}, as in windIO's schema"
    tools = f"k_b + k_a × turbulence = {by_tools:.3g}, as in WIFA and foxes"
    is_swapped = fits_tools and not fits_schema
    # With no k_b, both readings are seldom meant: the one number is the expansion.
    if (k_a or k_b) and not (fits_schema and not (fits_tools and k_b and k_a != k_b)):
        used, other = (tools, schema) if is_swapped else (schema, tools)
        read.note(
            "wake-coefficients",
            f"its wake expansion is taken as {used}, and not as {other}. A usual one is from 0.02 "
            "to 0.1. To choose, give --wake-expansion.",
        )
    return (k_b, k_a) if is_swapped else (k_a, k_b)


def _unused_details(analysis: Any, model: Any, wake: Wake) -> list[str]:
    """Name the settings within the model's parts that would change its energy."""
    details = {}
    if not isinstance(wake, EngineeringWake):
        details["use_effective_ws"] = optional(model, "use_effective_ws") or None
        details["ceps"] = optional(model, "ceps")
    elif wake.name == "niayifar" and wake.added_turbulence != "none":
        details["ti_superposition"] = optional(analysis, "superposition_model", "ti_superposition")
        for key in ("coefficents", "coefficients"):  # The first is windIO's own spelling.
            details[key] = optional(analysis, "turbulence_model", key)
    return [f"{key} {value}" for key, value in details.items() if value is not None]


def _analytic(read: Reading, kind: Any, name: str, model: Any, turbulence: float | None) -> Wake:
    constant, factor = _coefficients(read, model, turbulence)
    if factor and turbulence is None:
        read.note(
            "wake-needs-turbulence",
            "its wake expansion needs the turbulence, which the wind lacks. Give --turbulence.",
        )
        constant = None
    if constant is None or not (expansion := round(constant + factor * (turbulence or 0), 9)):
        if name:
            read.note(
                "assumed-wake-expansion",
                f"its wake model {name} is taken as {kind()}. Choose another with "
                "--wake-expansion.",
            )
        return kind()
    return kind(expansion=expansion)


def _engineering(
    read: Reading, name: str, plain: str, model: Any, turbulence: float | None
) -> EngineeringWake:
    (constant, factor), own = _coefficients(read, model, turbulence), dict[str, Any]()
    if optional(model, "ceps") is not None:
        own["ceps"] = number(model, "ceps")
    if optional(model, "use_effective_ws") is not None:
        own["use_effective_ws"] = bool(optional(model, "use_effective_ws"))
    if "turbopark" in plain or "nygaard" in plain:
        if factor:
            read.note(
                "wake-settings",
                f"its factor on the turbulence is not used, since TurbOPark has its own law of "
                f"growth. {_OTHER}",
            )
        return EngineeringWake("turbopark", expansion=constant, **own)
    if "niayifar" in plain:
        return EngineeringWake("niayifar", expansion=constant, growth=factor or None, **own)
    if plain not in ("bastankhah", "bastankhah2014", "bastankhahgaussian"):
        read.note(
            "wake-model",
            f"its wake model {name} is not built in, and is taken as Bastankhah 2014. The energy "
            f"may be off by some per cent. {_OTHER}",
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
