"""Which row of a sheet is its header, and which column holds which field.

It holds the usual headers of each field. `matching` tries these before it turns to `guesses`.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from itertools import islice

from dofp_opt.io.sheets.doubts import DoubtError
from dofp_opt.io.sheets.facility import Facility, ResourceGroup
from dofp_opt.io.sheets.spelling.contents import Content
from dofp_opt.io.sheets.spelling.moments import form_in_header
from dofp_opt.io.sheets.spelling.units import (
    ANGLES,
    LENGTHS,
    LOADS,
    TIMES,
    Units,
    split_unit,
    without_brackets,
)
from dofp_opt.io.sheets.table.grid import Grid
from dofp_opt.io.sheets.table.guesses import is_delivery_date, possible_columns
from dofp_opt.model.errors import InputError, suggestion

# The headers that name a field, besides its own name. Only those that can hardly mean anything else
# are here.
SYNONYMS = {
    "id": ("order", "order id", "order no", "order number", "order nr"),
    "day": ("date",),
    "delivery_date": (),
    "x": (),
    "y": (),
    "latitude": ("lat",),
    "longitude": ("lon", "lng", "long"),
    "location": (),
    "placed_at": ("placed", "ordered at", "order time", "created at", "release time"),
    "earliest": ("window start", "not before"),
    "latest": ("window end", "due", "due at", "due time", "deadline", "deliver by"),
    "window": ("time window", "delivery window"),
    "hard": ("hard window",),
    "processing": ("processing time", "preparation", "prep time", "picking time", "pick time"),
    "stages_started": (),
    "ready_at": (),
    "class": ("product class", "family"),
    "demand": ("load",),
    "pickup": (),
    "size": (),
    "quantity": (),
    "service": ("service time",),
    "priority": (),
    "shelf_life": (),
    "vehicles": ("allowed vehicles",),
    "penalty": (),
}
TIME_FIELDS = ("placed_at", "ready_at", "earliest", "latest")
TEXT_FIELDS = ("id", "day", "location", "class", "vehicles")

# Not found by their own name: a delivery date must hold dates, and the others must be asked for.
_NOT_BY_NAME = ("delivery_date", "quantity", "pickup", "size")
_UNITS = {"x": LENGTHS, "y": LENGTHS, "latitude": ANGLES, "longitude": ANGLES}
_ANY_UNIT = {**TIMES, **LENGTHS, **LOADS}
_ROWS_SEARCHED = 100


def key(header: str) -> str:
    """A header without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", header).casefold()) or header


def own_field(group: ResourceGroup) -> str:
    """The field of a resource's own processing times."""
    return f"processing {group.id}"


def demand_field(measure: int) -> str:
    """The field of the demands in a measure of load, counted from 0."""
    return f"demand {measure + 1}" if measure else "demand"


def pickup_field(measure: int) -> str:
    return demand_field(measure).replace("demand", "pickup")


def is_load(field: str) -> bool:
    return field.startswith(("demand", "pickup")) or field == "size"


def is_duration(field: str) -> bool:
    return field in ("service", "shelf_life") or field.startswith("processing")


def units_of(field: str) -> Units:
    """The units that the header of this field may name."""
    is_timed = is_duration(field) or field in (*TIME_FIELDS, "window")
    return TIMES if is_timed else LOADS if is_load(field) else _UNITS.get(field, {})


def named_column(name: str, headers: Sequence[str], source: str, setting: str) -> int:
    """The index of a column that the facility file names. Raises InputError if there is none."""
    keys = [key(header) for header in headers]
    if key(name) not in keys:
        raise InputError(
            f"{source}: has no column {name!r}, which the facility file names under {setting}"
            + suggestion(name, headers)
        )
    return keys.index(key(name))


def could_both_be(field: str, first: str, second: str, place: str) -> InputError:
    both = f"{place}: the columns {first!r} and {second!r} could both be {field}"
    if key(first) == key(second) or field not in SYNONYMS:
        return InputError(f"{both}; rename one")
    choice = f'choose under [columns] in the facility file, as in {field} = "{first}"'
    return DoubtError(f"{both}; {choice}", f"columns.{field}", first)


class Header:
    """Finds fields by the names that a facility file gives them, or else by their usual ones."""

    def __init__(self, facility: Facility) -> None:
        columns = facility.columns
        resources = facility.resources
        self._has_resources = bool(resources)
        self.kept = set(map(key, columns.keep))
        self.named: dict[str, str] = columns.model_dump(
            exclude_none=True, exclude={"keep", "demand", "pickup", "cancelled_at"}
        )
        self.named |= {demand_field(at): name for at, name in enumerate(columns.demand)}
        self.named |= {pickup_field(at): name for at, name in enumerate(columns.pickup)}
        self.named |= {own_field(group): group.column for group in resources if group.column}
        usual = SYNONYMS | {own_field(group): () for group in resources}
        if facility.defaults.penalty is None:
            # It may be a fine for being late. Only the facility file can make orders optional.
            del usual["penalty"]
        self._keys = {
            field: [key(name) for name in (field, *synonyms)]
            for field, synonyms in usual.items()
            if field not in _NOT_BY_NAME
        } | {field: [key(name)] for field, name in self.named.items()}

    def row_in(self, grid: Grid) -> tuple[int, int]:
        """The number of the likeliest header row, and how many fields it names."""
        known = {name for names in self._keys.values() for name in names}
        rows = dict(islice(grid.rows.items(), _ROWS_SEARCHED))
        found = {number: len(known & _keys_in(row)) for number, row in rows.items()}
        if not (most := max(found.values())):
            return max(rows, key=lambda number: sum(map(bool, rows[number]))), 0
        return max(found, key=found.__getitem__), most

    def match(self, names: Sequence[str], place: str) -> dict[str, int]:
        """The index of each field's column. Raises InputError if one is missing, or two fit."""
        fields = {}
        for field in self._keys:
            found = self._columns_for(field, names)
            if len(found) > 1:
                raise could_both_be(field, names[found[0]], names[found[1]], place)
            if found:
                fields[field] = found[0]
            elif name := self.named.get(field):
                raise InputError(
                    f"{place}: has no column {name!r}, which the facility file names for {field}"
                    + suggestion(name, names)
                )
        return fields

    def _columns_for(self, field: str, names: Sequence[str]) -> list[int]:
        """Those with the field's own name; or else with a synonym; or else with a unit too."""
        wanted = self._keys[field]
        if field in self.named:
            return [index for index, name in enumerate(names) if key(name) in wanted]
        reserved = self.kept | set(map(key, self.named.values()))
        free = {index: name for index, name in enumerate(names) if key(name) not in reserved}
        return (
            [index for index, name in free.items() if key(name) == wanted[0]]
            or [index for index, name in free.items() if key(name) in wanted]
            or [at for at, name in free.items() if key(_bare(name, units_of(field))) in wanted]
        )

    def refuse_slips(
        self,
        names: Sequence[str],
        free: Mapping[int, Content],
        fields: Mapping[str, int],
        place: str,
    ) -> None:
        """Raises InputError if the id is missing, or a `free` column is nearly a known one."""
        absent = {
            name: field
            for field, keys in self._keys.items()
            if field not in fields
            for name in keys
        }
        for index, content in free.items():
            name = names[index]
            near = get_close_matches(key(without_brackets(name)), absent, n=1, cutoff=0.85)
            field = near and _by_content(absent[near[0]], name, content)
            if field and field not in fields:
                raise self._slip(field, name, place)
        if "id" not in fields:
            possible = possible_columns(names, free, fields).get("id", [])
            name = next((names[index] for index in possible), next(filter(None, names)))
            raise DoubtError(
                f"{place}: none of the columns {list(names)!r:.200} is the order's id; "
                f'name it under [columns] in the facility file, as in id = "{name}"',
                "columns.id",
                name,
                safe=bool(possible),
            )

    def _slip(self, field: str, name: str, place: str) -> DoubtError:
        question = f"{place}, column {name!r}: unknown column; did you mean {field!r}?"
        use = f'{field} = "{name}"'
        keep = f'keep = ["{name}"]'
        if field in SYNONYMS and (field != "processing" or self._has_resources):
            fix = f"Under [columns] in the facility file, {use} to use it, or {keep} not to"
            return DoubtError(f"{question} {fix}", f"columns.{field}", name)
        fix = (
            f"In the facility file, {keep} under [columns] plans without it, and "
            f'column = "{name}" under [[resources]] with it'
        )
        return DoubtError(f"{question} {fix}", "columns.keep", (name,))


def _keys_in(row: Sequence[str]) -> set[str]:
    """Each cell's key as a header, both with its unit and without."""
    return {key(name) for name in row} | {key(_bare(name, _ANY_UNIT)) for name in row}


def _bare(name: str, units: Units) -> str:
    """The header without its unit, or a form such as (mm:ss)."""
    return without_brackets(name) if form_in_header(name) else split_unit(name, units)[0]


def _by_content(field: str, name: str, content: Content) -> str | None:
    """The field that a column can really be, if its header is nearly that of `field`."""
    if field in (*TIME_FIELDS, "window", "day"):
        if content == "date":
            return "delivery_date" if is_delivery_date(name) else "day"
        if content in ("window", "range"):
            return "window"
        if field == "window" and content != "empty":
            return None if content == "text" else "latest"
        if field == "day" and content == "time":
            return "placed_at"
    takes_text = field in (*TEXT_FIELDS, "hard")
    return None if content == "text" and not takes_text else field
