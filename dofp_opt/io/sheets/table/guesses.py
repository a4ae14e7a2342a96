"""Columns that are known by their header and their cells together.

`Slot` is a window if it holds times, and not if it holds shelf numbers. Such columns count only
for a field that no column names outright (see `columns`), and a note reports each.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from dofp_opt.io.sheets.spelling.contents import Content
from dofp_opt.io.sheets.spelling.units import (
    MASSES,
    TIMES,
    split_unit,
    unit_in,
    without_brackets,
    words,
)

WINDOW_FIELDS = ("window", "earliest", "latest")

_ASKED = r"(?:(?:requested|preferred|desired|chosen|booked|scheduled|customer|order) )?"
_SPAN = rf"{_ASKED}(?:(?:deliver|delivery|dropoff|drop off) )?(?:time ?)?(?:slot|window|tw|frame)s?"
_SPAN_OR_DELIVERY = rf"(?:{_SPAN}|{_ASKED}deliver(?:y(?: time)?)?)"
_DELIVERY_DATE = (
    rf"{_ASKED}(?:(?:delivery|due|slot|promised|dropoff) (?:date|day)|deliver on|date of delivery"
    r"|lieferdatum|liefertag|leverdatum|bezorgdatum|date de livraison|fecha de entrega)"
    r"|(?:requested|scheduled) date"
)
_ORDER_TIME = (
    r"order(?:ed|d)?(?: (?:placed|created|received))?(?: (?:date|time|at|on|\w*stamp|datetime))*"
    r"|(?:date|time)(?: of)? order\w*|placed (?:on|time)"
)
_TIMES: tuple[Content, ...] = ("time", "number")
# Bare words, which are a window only as a pair.
_PAIRS = (
    *(("start", "end"), ("start time", "end time"), ("from", "to"), ("time from", "time to")),
    *(("from time", "to time"), ("open", "close"), ("von", "bis")),
)


@dataclass(frozen=True)
class _Rule:
    field: str
    header: str  # a pattern for its words, in lower case and without its unit
    contents: tuple[Content, ...]


_LIKELY = (
    _Rule("window", rf"{_SPAN}|zeitfenster|lieferfenster|tijdvak|cr.neau", ("window", "range")),
    _Rule("window", rf"{_ASKED}(?:delivery(?: \w+)*|time|hours)|{_DELIVERY_DATE}", ("window",)),
    _Rule(
        "earliest",
        rf"{_SPAN_OR_DELIVERY} (?:start|begin|open|from|after|earliest|early)s?(?: time| at)?"
        rf"|(?:start|begin)(?: of)? {_SPAN}|earliest(?: delivery| arrival)?(?: time)?",
        _TIMES,
    ),
    _Rule(
        "latest",
        rf"{_SPAN_OR_DELIVERY} (?:end|close|to|until|before|by|latest|late)s?(?: time| at)?"
        rf"|end(?: of)? {_SPAN}|latest(?: delivery| arrival)?(?: time)?",
        _TIMES,
    ),
    _Rule(
        "latest", r"due (?:date|by|date ?time)|delivery deadline|promised (?:by|time)", ("time",)
    ),
    _Rule("delivery_date", _DELIVERY_DATE, ("date", "range")),
    _Rule("placed_at", _ORDER_TIME, ("time",)),
    _Rule("day", _ORDER_TIME, ("date",)),
)
# Too uncertain to use unasked. `dofp init` writes them down, where the user sees them.
_POSSIBLE = (
    _Rule(
        "id", r"order (?:name|ref|reference|code|num|key)|name|ref|reference", ("number", "text")
    ),
    _Rule("placed_at", r"(?:created|received|submitted|purchased?)(?: \w+)?|timestamp", ("time",)),
    _Rule(
        "pickup",
        r"(?:\w+ )*(?:empties|empty|collect|pick ?ups?|returns?|backhaul|leergut)(?: \w+)*",
        ("number",),
    ),
    _Rule("demand", r"(?:\w+ )*(?:weight|gewicht|mass)(?: \w+)*", ("number",)),
    _Rule("class", r"products?(?: name| type| group| category)?|dish|produ[ik]t", ("text",)),
    _Rule("quantity", r"(?:\w+ )*(?:qty|quantity|menge)", ("number",)),
    _Rule(
        "service", r"(?:stop|dwell|unloading|drop ?off) (?:time|duration)", ("number", "duration")
    ),
    _Rule("latitude", r"(?:\w+ )+(?:lat|latitude)", ("number",)),
    _Rule("longitude", r"(?:\w+ )+(?:lon|lng|long|longitude)", ("number",)),
)
# What loads are counted in, where they are not weighed.
_CONTAINERS = _Rule(
    "demand",
    r"(?:(?:no|number) of |total )?"
    r"(?:crates|boxes|parcels|packages|pallets|cartons|totes|trays|bags|kisten|colli)",
    ("number",),
)


def plain_header(name: str) -> str:
    """In lower case, without punctuation, brackets or a unit of time."""
    return " ".join(words(without_brackets(split_unit(name, TIMES)[0])))


def is_delivery_date(name: str) -> bool:
    return re.fullmatch(_DELIVERY_DATE, plain_header(name)) is not None


def likely_columns(
    names: Sequence[str],
    free: Mapping[int, Content],
    found: Mapping[str, Content],
    *,
    promised: bool,
) -> dict[str, list[int]]:
    """The `free` columns that fit each field which is not `found` yet.

    Where a promise gives each order its window, a bare `Start` and `End` are something else.
    """
    likely = _fitting(_LIKELY, names, free, found)
    if found.keys() & {"earliest", "latest"}:
        likely.pop("window", None)
    if "window" in {*found, *likely}:
        likely = {field: at for field, at in likely.items() if field not in ("earliest", "latest")}
    if "placed_at" not in {*found, *likely}:
        likely.pop("day", None)  # The date of ordering only serves to date the time of ordering.
    if not promised and not {*found, *likely} & set(WINDOW_FIELDS):
        by_the_clock = "time" in found.values() or "placed_at" in likely
        likely |= _bare_pair(names, free, ("time",) if by_the_clock else _TIMES)
    return likely


def possible_columns(
    names: Sequence[str], free: Mapping[int, Content], found: Collection[str]
) -> dict[str, list[int]]:
    """Like `likely_columns`, but for proposals alone."""
    possible = _fitting(_POSSIBLE, names, free, found)
    weighed = [at for at in free if free[at] == "number" and unit_in(names[at], MASSES)]
    if weighed and "demand" not in found:
        possible.setdefault("demand", weighed)
    return _fitting([_CONTAINERS], names, free, found) | possible


def container_columns(names: Sequence[str], free: Mapping[int, Content]) -> list[int]:
    """Those that count crates, pallets and the like."""
    return _fitting([_CONTAINERS], names, free, ()).get("demand", [])


def _fitting(
    rules: Sequence[_Rule],
    names: Sequence[str],
    free: Mapping[int, Content],
    found: Collection[str],
) -> dict[str, list[int]]:
    fitting: dict[str, list[int]] = {}
    for index, content in free.items():
        for rule in rules:
            fits = content in rule.contents and rule.field not in found
            if fits and re.fullmatch(rule.header, plain_header(names[index])):
                fitting.setdefault(rule.field, []).append(index)
                break
    return fitting


def _bare_pair(
    names: Sequence[str], free: Mapping[int, Content], contents: tuple[Content, ...]
) -> dict[str, list[int]]:
    columns = {plain_header(names[index]): index for index in free}
    for first, last in _PAIRS:
        # Numbers under From and To are more likely places than times.
        allowed = contents if first.startswith("start") else ("time",)
        if all(name in columns and free[columns[name]] in allowed for name in (first, last)):
            return {"earliest": [columns[first]], "latest": [columns[last]]}
    return {}
