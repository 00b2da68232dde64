"""Translating the ``analysis`` section of a windIO plant to the nearest built-in wake model."""

from dataclasses import replace
from typing import Any

from ...wind import EngineeringWake, GaussianWake, JensenWake
from ...wind.engineering import OPTION_CHOICES
from ..text.context import ReadContext
from ..text.yaml_files import get_number, get_optional

PlantWake = JensenWake | GaussianWake | EngineeringWake

# windIO's default for k_a, the constant part of the wake expansion.
_DEFAULT_K_A = 0.04
# Published wake models have a wake expansion in this range.
_PLAUSIBLE_EXPANSION = (0.015, 0.15)
# A usual turbulence intensity at sea, by which an expansion is judged if the wind has none.
_TYPICAL_TURBULENCE = 0.07
# For each further setting of an analysis, the values that match what the built-in models do anyway.
_EQUIVALENT_SETTINGS = {
    "superposition_model": ("squared",),
    "axial_induction_model": ("1d",),
    "deflection_model": ("none", "jimenez", "bastankhah2016"),  # No turbine is yawed.
    "blockage_model": ("none",),
    "turbulence_model": ("none",),
    "rotor_averaging": (),
}
_CHOOSE_ANOTHER = "Choose another model with wake=."


def wake_from_plant(
    context: ReadContext, document: dict[str, Any], turbulence: float | None
) -> PlantWake:
    """Return the plant's wake model, and warn of each setting that it cannot follow.

    ``turbulence`` is the ambient turbulence intensity, if it is known.
    """
    attributes = get_optional(document, "attributes")
    # Earlier versions of windIO wrote "analyses" and "wake_model".
    analysis = get_optional(attributes, "analysis") or get_optional(attributes, "analyses")
    model = get_optional(analysis, "wind_deficit_model") or get_optional(analysis, "wake_model")
    name = model if isinstance(model, str) else str(get_optional(model, "name") or "")
    settings = {
        key: _setting_name(analysis, key)
        for key in _EQUIVALENT_SETTINGS
        if get_optional(analysis, key)
    }
    normalized = _normalize(name)
    wake: PlantWake
    if not name or "jensen" in normalized or normalized in ("noj", "park"):
        wake = _analytic_wake(context, JensenWake, name, model, turbulence)
    elif "simplified" in normalized or "iea" in normalized:
        wake = _analytic_wake(context, GaussianWake, name, model, turbulence)
    else:
        engineering_wake = _engineering_wake(context, name, model, turbulence)
        wake = _apply_settings(engineering_wake, settings, analysis)
    _warn_of_ignored_settings(context, wake, settings, analysis, model)
    return wake


def _normalize(name: str) -> str:
    """Return only the letters and digits of a name, in lower case."""
    return "".join(filter(str.isalnum, name.lower()))


def _setting_name(analysis: Any, key: str) -> str:
    """Return a setting in lower case, whether it is a plain value or a mapping with a name."""
    setting = get_optional(analysis, key)
    if not isinstance(setting, dict):
        return str(setting).lower()
    name = setting.get("name") or setting.get("ws_superposition") or setting.get("wake_averaging")
    return str(name or "").lower()


def _expansion_coefficients(
    context: ReadContext, model: Any, turbulence: float | None
) -> tuple[float | None, float]:
    """Return the constant and the factor of k = constant + factor × the turbulence intensity.

    windIO's schema calls those k_a and k_b. WIFA and foxes, which run such files, read them the
    other way round. So the schema's order is taken, unless only the other gives a plausible k.
    """
    if get_optional(model, "k") is not None:
        return get_number(model, "k"), 0.0
    section = get_optional(model, "wake_expansion_coefficient")
    if section is None:
        return None, 0.0
    if not isinstance(section, dict):
        return get_number(model, "wake_expansion_coefficient"), 0.0
    section = {"k_a": _DEFAULT_K_A, "k_b": 0} | section
    k_a = get_number(section, "k_a")
    k_b = get_number(section, "k_b")
    intensity = turbulence or _TYPICAL_TURBULENCE
    schema_k = k_a + k_b * intensity
    swapped_k = k_b + k_a * intensity
    low, high = _PLAUSIBLE_EXPANSION
    is_schema_plausible = low <= schema_k <= high
    is_swapped_plausible = low <= swapped_k <= high
    is_swapped = is_swapped_plausible and not is_schema_plausible
    # With no k_b, the swapped order is seldom meant: the one number is the expansion.
    could_be_either = is_swapped_plausible and k_b and k_a != k_b
    if (k_a or k_b) and (could_be_either or not is_schema_plausible):
        by_schema = f"k_a + k_b × turbulence = {schema_k:.3g}, as in windIO's schema"
        by_tools = f"k_b + k_a × turbulence = {swapped_k:.3g}, as in WIFA and foxes"
        used, rejected = (by_tools, by_schema) if is_swapped else (by_schema, by_tools)
        context.warn(
            "wake-coefficients",
            f"its wake expansion is taken as {used}, and not as {rejected}. A usual one is from "
            "0.02 to 0.1. To choose, give expansion= under [wake].",
        )
    return (k_b, k_a) if is_swapped else (k_a, k_b)


def _warn_of_ignored_settings(
    context: ReadContext, wake: PlantWake, settings: dict[str, str], analysis: Any, model: Any
) -> None:
    """Warn of the remaining settings, and of the details in them, that would change the energy."""
    details = {}
    if not isinstance(wake, EngineeringWake):
        details["use_effective_ws"] = get_optional(model, "use_effective_ws") or None
        details["ceps"] = get_optional(model, "ceps")
    elif wake.name == "niayifar" and wake.added_turbulence != "none":
        details["ti_superposition"] = get_optional(
            analysis, "superposition_model", "ti_superposition"
        )
        for key in ("coefficents", "coefficients"):  # The first is windIO's own spelling.
            details[key] = get_optional(analysis, "turbulence_model", key)
    ignored = [
        f"{key} {value}".strip()
        for key, value in settings.items()
        if value not in _EQUIVALENT_SETTINGS[key]
    ]
    ignored += [f"{key} {value}" for key, value in details.items() if value is not None]
    if ignored:
        context.warn(
            "wake-settings",
            f"its {', '.join(ignored)} is not used by {wake}, so the energy will differ. "
            f"{_CHOOSE_ANOTHER}",
        )


def _analytic_wake(
    context: ReadContext, wake_class: Any, name: str, model: Any, turbulence: float | None
) -> PlantWake:
    """Build a Jensen or a Gaussian wake with the plant's expansion, or else the default one."""
    constant, factor = _expansion_coefficients(context, model, turbulence)
    expansion = 0.0
    if factor and turbulence is None:
        context.warn(
            "wake-needs-turbulence",
            "its wake expansion needs the turbulence intensity, which the wind lacks. Give it with "
            "turbulence=.",
        )
    elif constant is not None:
        expansion = round(constant + factor * (turbulence or 0), 9)
    if expansion:
        return wake_class(expansion=expansion)
    if name:
        context.warn(
            "assumed-wake-expansion",
            f"its wake model {name} is taken as {wake_class()}. For another wake expansion, give "
            "expansion= under [wake].",
        )
    return wake_class()


def _engineering_wake(
    context: ReadContext, name: str, model: Any, turbulence: float | None
) -> EngineeringWake:
    """Build TurbOPark, Niayifar's model, or for any other name Bastankhah's model of 2014."""
    constant, factor = _expansion_coefficients(context, model, turbulence)
    options: dict[str, Any] = {"expansion": constant}
    if get_optional(model, "ceps") is not None:
        options["ceps"] = get_number(model, "ceps")
    if get_optional(model, "use_effective_ws") is not None:
        options["use_effective_ws"] = bool(get_optional(model, "use_effective_ws"))
    normalized = _normalize(name)
    if "turbopark" in normalized or "nygaard" in normalized:
        if factor:
            context.warn(
                "wake-settings",
                "its factor on the turbulence intensity is not used, since TurbOPark has its own "
                f"law of growth. {_CHOOSE_ANOTHER}",
            )
        return EngineeringWake("turbopark", **options)
    if "niayifar" in normalized:
        return EngineeringWake("niayifar", growth=factor or None, **options)
    if normalized not in ("bastankhah", "bastankhah2014", "bastankhahgaussian"):
        context.warn(
            "wake-model",
            f"its wake model {name} is not built in, and is taken as Bastankhah 2014. The energy "
            f"may be off by some per cent. {_CHOOSE_ANOTHER}",
        )
    if not factor:
        return EngineeringWake("bastankhah", **options)
    # Bastankhah's wake with a k that follows the turbulence intensity is Niayifar's.
    return EngineeringWake(
        "niayifar", growth=factor, at_centre=True, added_turbulence="none", **options
    )


def _apply_settings(
    wake: EngineeringWake, settings: dict[str, str], analysis: Any
) -> EngineeringWake:
    """Return the wake model with the settings that it supports, which leave ``settings``."""
    key_by_option = {"superposition": "superposition_model", "induction": "axial_induction_model"}
    uses_ambient_turbulence = get_optional(
        analysis, "wind_deficit_model", "wake_expansion_coefficient", "free_stream_ti"
    )
    if wake.name == "niayifar" and not uses_ambient_turbulence:
        key_by_option["added_turbulence"] = "turbulence_model"
    else:
        # These wakes do not depend on the turbulence that turbines add.
        settings.pop("turbulence_model", None)
    options: dict[str, Any] = {}
    for option, key in key_by_option.items():
        if settings.get(key) in OPTION_CHOICES[option]:
            options[option] = settings.pop(key)
    if settings.get("rotor_averaging") == "center":
        del settings["rotor_averaging"]
        options["at_centre"] = True
    return replace(wake, **options)
