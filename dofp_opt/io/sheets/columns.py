"""Which row of a sheet is its header, and which column holds which field."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from itertools import islice

from dofp_opt.io.sheets.facility import Columns, ResourceGroup
from dofp_opt.io.sheets.grid import Grid
from dofp_opt.model.clock import Unit
from dofp_opt.model.errors import InputError, suggestion

# Besides its own name. Only headers that can hardly mean anything else are here.
SYNONYMS = {
    "id": ("order", "order id", "order no", "order number", "order nr"),
    "day": ("date",),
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
    "service": ("service time",),
    "priority": (),
    "shelf_life": (),
    "vehicles": ("allowed vehicles",),
}

_ROWS_SEARCHED = 100
_UNIT_WORDS = {"minutes": ("min", "mins", "minutes"), "seconds": ("s", "sec", "secs", "seconds")}


def key(header: str) -> str:
    """A header without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", header).casefold()) or header


class Header:
    """Finds fields by the names that a facility file gives them, or else by their usual ones.

    A resource's own column of processing times is the field "processing <its id>".
    """

    def __init__(self, columns: Columns, resources: Sequence[ResourceGroup], unit: Unit) -> None:
        self._kept = set(map(key, columns.keep))
        self._named: dict[str, str] = columns.model_dump(exclude_none=True, exclude={"keep"})
        self._named |= {own_field(group): group.column for group in resources if group.column}
        usual = SYNONYMS | {own_field(group): () for group in resources}
        self._keys = {
            field: [
                key(f"{name} {suffix}")
                for name in (field, *synonyms)
                for suffix in ("", *_UNIT_WORDS[unit], *(["km"] if field in ("x", "y") else []))
            ]
            for field, synonyms in usual.items()
        } | {field: [key(name)] for field, name in self._named.items()}

    def row_in(self, grid: Grid) -> tuple[int, int]:
        """The number of the likeliest header row, and how many fields it names."""
        known = {name for names in self._keys.values() for name in names}
        rows = dict(islice(grid.rows.items(), _ROWS_SEARCHED))
        found = {number: len(known.intersection(map(key, row))) for number, row in rows.items()}
        if not (most := max(found.values())):
            return max(rows, key=lambda number: sum(map(bool, rows[number]))), 0
        return max(found, key=found.__getitem__), most

    def match(self, names: Sequence[str], place: str | None) -> dict[str, int]:
        """The index of each field's column. Given a `place`, two for one are an InputError."""
        keys = [key(name) for name in names]
        reserved = self._kept | set(map(key, self._named.values()))
        fields = {}
        for field, wanted in self._keys.items():
            free = set(wanted) if field in self._named else set(wanted) - reserved
            found = [index for index, name in enumerate(keys) if name in free]
            found = [index for index in found if keys[index] == wanted[0]] or found
            if len(found) > 1 and place:
                raise InputError(
                    f"{place}: the columns {names[found[0]]!r} and {names[found[1]]!r} could both "
                    f"be {field}; rename one, or choose under [columns] in the facility file"
                )
            if found:
                fields[field] = found[0]
        return fields

    def require(self, names: Sequence[str], fields: Mapping[str, int], place: str) -> None:
        """Raises InputError if a column is missing, or an unused one looks like a slip."""
        for field, name in self._named.items():
            if field not in fields:
                raise InputError(
                    f"{place}: has no column {name!r}, which the facility file names for {field}"
                    + suggestion(name, names)
                )
        absent = {
            name: field
            for field, keys in self._keys.items()
            if field not in fields
            for name in keys
        }
        for index, name in enumerate(names):
            if index in fields.values() or key(name) in self._kept:
                continue
            without_unit = key(re.sub(r"[(\[].*", "", name))
            if near := get_close_matches(without_unit, absent, n=1, cutoff=0.85):
                field = absent[near[0]]
                fix = f'{field} = "{name}"' if field in SYNONYMS else f'rename it "{field}"'
                raise InputError(
                    f"{place}, column {name!r}: unknown column; did you mean {field!r}? Under "
                    f'[columns] in the facility file, {fix} to use it, or keep = ["{name}"] not to'
                )
        if "id" not in fields:
            raise InputError(
                f"{place}: none of the columns {list(names)!r:.200} is the order's id; "
                'name it under [columns] in the facility file, as in id = "Order no"'
            )


def own_field(group: ResourceGroup) -> str:
    return f"processing {group.id}"
