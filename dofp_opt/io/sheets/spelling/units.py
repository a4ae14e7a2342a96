"""Units of measure in headers and in cells: `Service (s)`, `prep_hours`, `2.5 kg`."""

import re
import unicodedata
from collections.abc import Mapping
from fractions import Fraction

# The size of each unit of one kind, by every word for it.
Units = Mapping[str, Fraction]


def _units(sizes: Mapping[str, str]) -> Units:
    return {word: Fraction(size) for size, names in sizes.items() for word in names.split()}


TIMES = _units(  # in seconds
    {
        "0.001": "ms msec millis millisecond milliseconds",
        "1": "s sec secs second seconds sek sekunden seconden secondes seg segundos",
        "60": "m min mins minute minutes minuten minutos minuti",
        "3600": "h hr hrs hour hours std stunden uur uren heures horas",
        "86400": "d day days tage dagen jours dias",
        "604800": "wk week weeks",
    }
)
LENGTHS = _units(  # in kilometres
    {
        "0.0003048": "ft foot feet",
        "0.0009144": "yd yard yards",
        "0.001": "m meter meters metre metres",
        "1": "km kms kilometer kilometers kilometre kilometres",
        "1.609344": "mi mile miles",
    }
)
MASSES = _units(  # in kilograms
    {
        "0.001": "g gr gram grams gramm",
        "0.028349523125": "oz ounce ounces",
        "0.45359237": "lb lbs pound pounds",
        "1": "kg kgs kilo kilos kilogram kilograms",
        "1000": "t tonne tonnes",
    }
)
VOLUMES = _units({"0.001": "ml", "1": "l liter liters litre litres", "1000": "m3 cbm"})  # in litres
LOADS = {**MASSES, **VOLUMES}
ANGLES = _units({"1": "deg degree degrees"})

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_PLURAL = re.compile(r"(sec|second|min|minute|hr|hour|day|week|mile|lb)\(s\)", re.IGNORECASE)
_GLUED = re.compile(r"(?i)(?<=[a-z]{3})((?<!milli)seconds|secs?|minutes|mins?|hours|hrs|kg)$")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_QUANTITY = re.compile(r"(.*\d) ?([^\W\d]+3?)\.?")
# After these, a word of time is no unit: "at rush hour", "km per hour".
_NO_UNIT_AFTER = {"rush", "peak", "opening", "business", "working", "office", "per", "of"}


def words(header: str) -> list[str]:
    """`TimeWindow_start (s)` as time, window, start and s."""
    spaced = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", header))
    return re.findall(r"[^\W_]+", spaced.casefold())


def split_unit(header: str, units: Units) -> tuple[str, str | None]:
    """The header without its unit, and that unit, if it names one of these."""
    header = _PLURAL.sub(r"\1", unicodedata.normalize("NFKC", header))
    for found in _BRACKETS.finditer(header):
        inside = [] if re.search("[:/]", found[1]) else words(found[1])
        for index, word in enumerate(inside):
            if word in units and _may_be_unit(inside, index):
                return header.replace(found[0], " ").strip(), word
    parts = words(_GLUED.sub(r" \1", _BRACKETS.sub(" ", header).strip()))
    for index, word in reversed(list(enumerate(parts))):
        if word not in units or not _may_be_unit(parts, index):
            continue
        if parts[index - 1 : index] == ["in"]:
            return " ".join(parts[: index - 1] + parts[index + 1 :]), word
        if len(word) == 1:
            # "Oven H" names an oven, and "km/h" no time.
            is_unit = bool(re.search(rf"(_(?i:{word})| {word})$", header))
        elif index == len(parts) - 1:
            is_unit = word not in ("day", "week")
        else:
            # In front, "min" may be a minimum, and "second" a rank.
            is_unit = word in ("km", "kg") or (len(word) > 4 and word.endswith("s"))
        if is_unit:
            return " ".join(parts[:index] + parts[index + 1 :]), word
    return header, None


def unit_in(header: str, units: Units) -> str | None:
    return split_unit(header, units)[1]


def split_quantity(cell: str, units: Units) -> tuple[str, str | None]:
    """`2.5 kg` as the text of its number, and its unit. Any other cell stays as it is."""
    found = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", cell)) if len(cell) <= 80 else None
    if found and (unit := found[2].casefold()) in units:
        return found[1], unit
    return cell, None


def without_brackets(header: str) -> str:
    return _BRACKETS.sub(" ", header).strip()


def _may_be_unit(parts: list[str], index: int) -> bool:
    before = parts[index - 1] if index else ""
    return before not in _NO_UNIT_AFTER and before not in ("12", "24")
