"""The unit of a quantity: as it is declared, or else as the file names it."""

import re

from ..._source import Unsettled
from .headers import find_columns
from .sources import Reading

# By a unit's name: its other spellings as words, and what turns it into our own.
Units = dict[str, tuple[str, float]]
SPEED: Units = {
    "km/h": ("km (h|hr|hour)|kmh|kph", 1 / 3.6),
    "mph": ("mph|mi (h|hr)", 0.44704),
    "knots": ("kn|kts?|knots?", 1852 / 3600),
    "ft/s": ("ft s", 0.3048),
    "0.1 m/s": (r"0\.1 m s|0 1 m s|tenths of m s", 0.1),
    "cm/s": ("cm s", 0.01),
    "m/s": ("m (s|sec)", 1.0),
}
LENGTH: Units = {
    "km": ("km|kilomet(re|er)s?", 1000.0),
    "ft": ("ft|feet|foot|ftus", 0.3048),
    "fathoms": ("fathoms?", 1.8288),
    "miles": ("mi|miles?", 1609.344),
    "dm": ("dm|decimet(re|er)s?", 0.1),
    "cm": ("cm|centimet(re|er)s?", 0.01),
    "mm": ("mm|millimet(re|er)s?", 0.001),
    "m": ("m|metres?|meters?", 1.0),
}
POWER: Units = {
    "MW": ("m ?w|megawatts?", 1e6),
    "kW": ("k ?w|kilowatts?", 1e3),
    "W": ("w|watts?", 1.0),
}
FORCE: Units = {"MN": ("m ?n", 1e6), "kN": ("k ?n", 1e3), "N": ("n", 1.0)}
ANGLE: Units = {
    "radians": ("rad|radians?", 57.29577951308232),
    "degrees": ("deg|degrees?|°|^(to|towards?|from)$", 1.0),
}


def named_unit(text: str, units: Units) -> str | None:
    """The first of the units that a text names."""
    return next((name for name, (words, _) in units.items() if find_columns([text], words)), None)


def unit_factor(read: Reading, quantity: str, units: Units, *texts: str) -> float | None:
    """What turns a quantity into our unit, by the first text that names one, or ``None``."""
    if (given := read.declared("units", quantity)) is not None:
        texts = (given,)
    name = next(filter(None, (named_unit(text, units) for text in texts)), None)
    is_a_rate = (
        units is SPEED and texts and re.search(r"[\[(][^\])]*\w/(s|sec|min|h|hr)\b", texts[0])
    )
    if name is None and (given is not None or is_a_rate):
        message = f"the unit of {texts[0]!r} is unknown. Use {', '.join(units)}."
        raise Unsettled(message, units, units={quantity: [*units][-1]})
    if name is not None and units is not ANGLE:
        read.spell_out("units", name, quantity)
    return None if name is None else units[name][1]
