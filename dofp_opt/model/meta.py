"""Finds the `meta` of a record and of all the records in it.

`meta` is the user's own, and may hold any Python object. No solver reads it, so it is dropped
before a state goes to another process; `io.meta` makes JSON of it when a record is written.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel

from dofp_opt.model.errors import FieldPath

Value = TypeVar("Value")


def with_meta(
    value: Value, change: Callable[[Any, FieldPath], Any], place: FieldPath = ()
) -> Value:
    """A record, or a tuple of records, with each `meta` in it replaced by `change(meta, path)`."""
    changed: Any = value
    if isinstance(value, tuple):
        if value and isinstance(value[0], BaseModel):
            entries = [with_meta(entry, change, (*place, at)) for at, entry in enumerate(value)]
            if any(new is not old for new, old in zip(entries, value, strict=True)):
                changed = tuple(entries)
    elif isinstance(value, BaseModel):
        updates = {}
        for name, old in vars(value).items():
            if old is None or isinstance(old, (int, str)):
                continue
            at = (*place, name)
            new = change(old, at) if name == "meta" else with_meta(old, change, at)
            if new is not old:
                updates[name] = new
        if updates:
            changed = value.model_copy(update=updates)
    return changed


def without_meta(record: Value) -> Value:
    """The record with no `meta` anywhere, so that it can always be pickled and dumped."""
    return with_meta(record, lambda meta, place: None)
