"""Makes JSON of the user's `meta` when a record is written, or says which entry has no such form.

Whatever passes here can be read again, though perhaps as a plainer type: a set as a list, a date
as text, NaN as null.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from dofp_opt.io.limits import MAX_NESTING
from dofp_opt.model import InputError
from dofp_opt.model.errors import FieldPath, at_place
from dofp_opt.model.meta import with_meta

Model = TypeVar("Model", bound=BaseModel)


def with_json_meta(record: Model) -> Model:
    """Raises InputError, naming the entry, if some `meta` in the record cannot be saved."""
    return with_meta(record, _as_json)


def _as_json(value: Any, place: FieldPath, within: tuple[int, ...] = ()) -> Any:
    """`within` has the ids of the lists and tables that hold the value."""
    if id(value) in within:
        raise _unsavable(place, "it holds itself")
    if len(place) > MAX_NESTING:
        raise _unsavable(place[:4], f"it is nested deeper than {MAX_NESTING} levels")
    within = (*within, id(value))
    if isinstance(value, np.ndarray) and value.ndim:
        value = list(value)
    if isinstance(value, Mapping):
        table = {}
        for key, entry in value.items():
            (name,) = _single({_unwrapped(key): None}, place, f"its key {key!a:.40}")
            if name in table:
                raise _unsavable(place, f"two of its keys would both be written as {name!r}")
            table[name] = _as_json(entry, (*place, name), within)
        return table
    if isinstance(value, list | tuple | set | frozenset):
        return [_as_json(entry, (*place, index), within) for index, entry in enumerate(value)]
    return _single(_unwrapped(value), place, f"this {type(value).__name__}")


def _unwrapped(value: Any) -> Any:
    """A NumPy scalar as Python's own. Its times would become bare counts of nanoseconds."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return str(value)
    return value.item() if isinstance(value, np.generic | np.ndarray) else value


def _single(value: Any, place: FieldPath, subject: str) -> Any:
    """As pydantic writes it, which knows dates, paths, decimals, dataclasses and more."""
    # An iterator would be used up, and may have no end.
    if not isinstance(value, Iterator):
        try:
            plain = to_jsonable_python(value, inf_nan_mode="null")
            json.dumps(plain, ensure_ascii=False, allow_nan=False).encode()
        except (TypeError, ValueError):
            pass
        else:
            return plain
    raise _unsavable(place, f"JSON has no form for {subject}")


def _unsavable(place: FieldPath, cause: str) -> InputError:
    return InputError(at_place(place, f"cannot be saved: {cause}"))
