"""Finding the unit of a quantity, as the user declares it or else as the file names it."""

import re

from ..._source import AmbiguousInputError
from .context import ReadContext
from .headers import text_matches

# For the name of each unit: a pattern of its spellings, and the factor that converts it to SI, or
# for an angle to degrees. The patterns match words without punctuation, as in ``find_columns``, so
# "km (h|hr|hour)" matches "km/h" and "[km/hr]". The first unit that matches is taken, which is why
# "0.1 m/s" comes before "m/s".
Units = dict[str, tuple[str, float]]
SPEED_UNITS: Units = {
    "km/h": ("km (h|hr|hour)|kmh|kph", 1 / 3.6),
    "mph": ("mph|mi (h|hr)", 0.44704),
    "knots": ("kn|kts?|knots?", 1852 / 3600),
    "ft/s": ("ft s", 0.3048),
    "0.1 m/s": (r"0\.1 m s|0 1 m s|tenths of m s", 0.1),
    "cm/s": ("cm s", 0.01),
    "m/s": ("m (s|sec)", 1.0),
}
LENGTH_UNITS: Units = {
    "km": ("km|kilomet(re|er)s?", 1000.0),
    "ft": ("ft|feet|foot|ftus", 0.3048),
    "fathoms": ("fathoms?", 1.8288),
    "miles": ("mi|miles?", 1609.344),
    "dm": ("dm|decimet(re|er)s?", 0.1),
    "cm": ("cm|centimet(re|er)s?", 0.01),
    "mm": ("mm|millimet(re|er)s?", 0.001),
    "m": ("m|metres?|meters?", 1.0),
}
POWER_UNITS: Units = {
    "MW": ("m ?w|megawatts?", 1e6),
    "kW": ("k ?w|kilowatts?", 1e3),
    "W": ("w|watts?", 1.0),
}
FORCE_UNITS: Units = {"MN": ("m ?n", 1e6), "kN": ("k ?n", 1e3), "N": ("n", 1.0)}
ANGLE_UNITS: Units = {
    "radians": ("rad|radians?", 57.29577951308232),
    # A direction's unit may be declared as just "to" or "from", which implies degrees.
    "degrees": ("deg|degrees?|°|^(to|towards?|from)$", 1.0),
}
# Matches a unit per time in brackets, as in "ws [yd/min]" or "speed (furlong/h)".
_UNIT_PER_TIME = re.compile(r"[\[(][^\])]*\w/(s|sec|min|h|hr)\b")


def find_unit(text: str, units: Units) -> str | None:
    """Return the name of the first of the units that a text mentions, or ``None``."""
    return next((name for name, (pattern, _) in units.items() if text_matches(text, pattern)), None)


def unit_factor(context: ReadContext, quantity: str, units: Units, *texts: str) -> float | None:
    """Return the factor that converts a quantity to SI, or ``None`` if no unit is named.

    The unit is the one that the user has declared, or else the first that one of ``texts`` names.

    Raises:
        AmbiguousInputError: If the declared unit, or a speed's unit in brackets, is unknown.
    """
    declared = context.declared("units", quantity)
    if declared is not None:
        texts = (declared,)
    name = next(filter(None, (find_unit(text, units) for text in texts)), None)
    states_speed_unit = units is SPEED_UNITS and texts and _UNIT_PER_TIME.search(texts[0])
    if name is None:
        if declared is not None or states_speed_unit:
            message = f"the unit of {texts[0]!r} is unknown. Use one of {', '.join(units)}."
            raise AmbiguousInputError(message, units, units={quantity: list(units)[-1]})
        return None
    if units is not ANGLE_UNITS:
        context.record_guess("units", name, quantity)
    return units[name][1]
