"""Warns of an unused column that sorts the orders into kinds, some of which may be no deliveries.

What tells is that it has few distinct values, so this works in any language. The words here only
spare a needless warning, or choose the kind to propose leaving out.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from dofp_opt.io.sheets.doubts import DoubtError, as_toml, listed
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.spelling.cells import NO_VALUE
from dofp_opt.io.sheets.spelling.units import words
from dofp_opt.io.sheets.table.columns import key
from dofp_opt.io.sheets.table.rows import Row
from dofp_opt.io.sheets.table.sheet import Sheet
from dofp_opt.io.sheets.table.statuses import CANCELLED, cell_of, is_cancellation, is_status, says

# The orders that have each of a column's values.
Kinds = Mapping[str, list[Row]]

_MOST_KINDS = 10
_FEW_KINDS = 3  # so few may be kinds although none repeats, as in a sheet of three orders
_MOST_KINDS_AN_ORDER = 0.75
_LONGEST_LABEL = 60
_SHORT_LABEL = re.compile(r"[^\d\s@]+( [^\d\s@]+){0,3}")
_FLAGS = {"", "0", "1", "0.0", "1.0", "-1"}

_UNPAID = re.compile(
    r"(wc |order |payment )?(cancel.*|refunded|returned|rejected|declined|failed|expired|draft"
    r"|on hold|fraud|test)"
)
_FINISHED = re.compile(r"(wc )?(done|completed?|delivered|fulfilled|finished|shipped|closed)")
_COLLECTED = re.compile(r"(\w+ ){0,2}(pick ?up|collect(ion)?)( in store)?")
# Under any other header, such as a shipping method, it is mostly the customer who collects.
_OF_A_DRIVER = {"job", "stop", "task", "visit"}
_OF_KINDS = {"type", "kind", "method", "mode"}
# Headers that say who, where or what, and not whether. Each word is a subject, or only qualifies.
_SUBJECT = re.compile(
    r"\w*(name|naam|add?ress?e?|adres)|customer|client[e]?|kunde|klant|company|firma|contact"
    r"|recipient|empfänger|nom|nome|nombre|street|stra(ss|ß)e|straat|rue|calle|dirección|indirizzo"
    r"|city|town|suburb|stadt|ort|\w*plaats|stad|ville|ciudad|città|cidade|zip|post(al|code)?|plz"
    r"|district|neighbou?rhood|county|province|region|country|land|pays|país|area|floor"
    r"|(tele)?phone|tel|tele?foo?n|mobile|e?mail|notes?|comments?|remarks?|instructions?|message"
    r"|notiz(en)?|bemerkung(en)?|hinweise?|kommentar|opmerking(en)?|commentaires?|remarques?"
    r"|notas?|comentarios?|observaciones|description|products?|produ[ik]t|producto|items?|lineitem"
    r"|sku|arti(cle|kel)|qty|quantity|currency|ref|reference|building|apartment|access|gift"
)
_QUALIFIER = re.compile(
    r"shipping|ship|billing|delivery|driver|order|special|first|last|full|line|to|de|du|e"
    r"|code|id|no|nr|number|\d"
)


def doubts_about_kinds(sheet: Sheet, facility: Facility, *, one_day: bool) -> Iterator[DoubtError]:
    """Each proposes a line to add. In a history, finished orders are what is to be expected."""
    skips = {key(name): cells for name, cells in facility.skip.items()}
    settled = {*map(key, facility.only), *(name for name, cells in skips.items() if not cells)}
    fetched = {key(name): cells for name, cells in facility.collections.items()}
    for index in sheet.columns.free:
        name = sheet.names[index]
        is_timed = sheet.columns.contents[index] not in ("text", "number")
        if key(name) in settled or is_timed or is_cancellation(name, facility):
            continue
        kinds = _kinds(sheet, index, fetched.get(key(name), ()))
        patterns = [CANCELLED, _COLLECTED]
        is_harmless = _is_harmless(sheet, index)
        if is_status(name):
            patterns.append(_UNPAID)
        if one_day and len(kinds) > 1 and not is_harmless:
            patterns.append(_FINISHED)
        odd = [value for value in kinds if any(says(pattern, value) for pattern in patterns)]
        is_named = key(name) in skips or key(name) in fetched
        if not odd and not is_harmless and not is_named and _are_few(sheet, index, kinds):
            odd = [min(kinds, key=lambda value: (not value, len(kinds[value])))]
        if odd:
            yield _doubt(sheet, name, kinds, odd, skips.get(key(name), ()))


def _kinds(sheet: Sheet, index: int, fetched: tuple[str, ...]) -> Kinds:
    """All but the `fetched`. Values that differ only in letter case are one, as under [skip]."""
    settled = {cell.casefold() for cell in fetched}
    spelling: dict[str, str] = {}
    kinds = defaultdict(list)
    for row in sheet.rows:
        items = row.items or [row]
        for cell in dict.fromkeys(cell_of(item, items[0], index) for item in items):
            if cell.casefold() not in settled and not (cell and "*" in settled):
                kinds[spelling.setdefault(cell.casefold(), str(cell))].append(row)
    return kinds


def _is_harmless(sheet: Sheet, index: int) -> bool:
    header = words(sheet.names[index])
    if header[-1:] in (["state"], ["estado"]):
        # It is part of an address where it follows a city.
        return index > 0 and words(sheet.names[index - 1])[-1:] in (["city"], ["ciudad"])
    subjects = [word for word in header if not _QUALIFIER.fullmatch(word)]
    return bool(subjects) and all(map(_SUBJECT.fullmatch, subjects))


def _are_few(sheet: Sheet, index: int, kinds: Kinds) -> bool:
    """Whether the values are a few labels, and not names, free text or amounts."""
    name = sheet.names[index]
    labels = [value for value in kinds if value and value.casefold() not in NO_VALUE]
    if len(kinds) < 2 or not 0 < len(labels) <= _MOST_KINDS:
        return False
    if is_status(name) or _OF_KINDS.intersection(words(name)):
        return True
    if sheet.columns.contents[index] == "number":
        return set(labels) <= _FLAGS
    if len(labels) <= _FEW_KINDS and all(map(_SHORT_LABEL.fullmatch, labels)):
        return True
    repeats = len(labels) <= _MOST_KINDS_AN_ORDER * sum(len(kinds[label]) for label in labels)
    names_places = all(len(set(map(_place, kinds[label]))) == 1 for label in labels)
    return repeats and not names_places and max(map(len, labels)) <= _LONGEST_LABEL


def _place(row: Row) -> tuple[str, ...]:
    place = tuple(map(row.raw, ("location", "x", "y", "latitude", "longitude")))
    return place if any(place) else (row.raw("id"),)


def _doubt(
    sheet: Sheet, name: str, kinds: Kinds, odd: list[str], skipped: tuple[str, ...]
) -> DoubtError:
    def orders_of(value: str) -> str:
        return f"{as_toml(value)} ({listed([row.raw('id') for row in kinds[value]])})"

    others = [value for value in kinds if value not in odd] if len(kinds) <= _MOST_KINDS else []
    shown = ", ".join(map(orders_of, [*odd[:_MOST_KINDS], *others]))
    cause = "all are planned as deliveries"
    fetched = tuple(value for value in odd if says(_COLLECTED, value))
    if fetched:
        line = f"{as_toml(name)} = {as_toml(fetched)}"
        cause += f". Under [collections], {line} has those loads fetched from the customer instead"
    line = f"{as_toml(name)} = {as_toml([*skipped, *odd])}"
    otherwise = "[only] lists those to plan" if skipped else f"{as_toml(name)} = [] keeps all"
    message = (
        f"{sheet.source}: column {name!r} is not used, but sorts the orders into kinds: {shown}; "
        f"{cause}. Under [skip], a line such as {line} leaves a kind out, and {otherwise}"
    )
    if any(says(_FINISHED, value) for value in odd):
        message += ". For dofp replan, keep the orders that have left"
    if len(fetched) == len(odd) and _OF_A_DRIVER.intersection(words(name)):
        return DoubtError(message, f"collections.{name}", fetched)
    is_unpaid = is_status(name) and all(says(_UNPAID, value) for value in odd)
    return DoubtError(message, f"skip.{name}", tuple(odd), safe=is_unpaid)
