"""Writes records as JSON that people can read and compare: one order, trip or matrix row a line.

`files.write` and every command's --json use it.
"""

import json
from typing import Any

from pydantic import BaseModel

from dofp_opt.io.meta import with_json_meta
from dofp_opt.model import Plan, State

_WIDTH = 100
_ALWAYS_IN_A_PLAN = {"format", "status", "cost", "bound", "seconds", "tasks", "trips"}


def to_json(record: Any) -> str:
    """The text of a record, or of plain data that may hold records.

    Raises InputError, naming the entry, for `meta` that has no form in JSON.
    """
    return _laid_out(_plain(record), 0) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        value = with_json_meta(value)
    if isinstance(value, State):
        return _plain_state(value)
    if isinstance(value, Plan):
        shown = _ALWAYS_IN_A_PLAN | {"unserved"} if value.kpis is not None else _ALWAYS_IN_A_PLAN
        fields = value.model_dump(mode="json")
        return {name: entry for name, entry in fields.items() if name in shown or _is_set(entry)}
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return value


def _is_set(entry: Any) -> bool:
    return entry not in (None, [])


def _plain_state(state: State) -> dict[str, Any]:
    fields = state.model_dump(mode="json", exclude_defaults=True)
    for order in fields["orders"]:
        if order["ready_at"] == order["placed_at"]:
            del order["ready_at"]
    if state.standing:
        fields["standing"] = {"format": state.standing.format} | fields["standing"]
    return {"format": state.format, "time": state.time} | fields


def _laid_out(value: Any, depth: int) -> str:
    if not value or not isinstance(value, dict | list):
        return _line(value)
    indent = "\n" + "  " * depth
    if isinstance(value, list):
        if not isinstance(value[0], dict | list):
            return _line(value)
        entries = [_line(entry) for entry in value]
        brackets = "[]"
    elif depth and len(line := _line(value)) <= _WIDTH:
        return line
    else:
        entries = [f"{_line(str(key))}: {_laid_out(value[key], depth + 1)}" for key in value]
        brackets = "{}"
    return brackets[0] + ",".join(f"{indent}  {entry}" for entry in entries) + indent + brackets[1]


def _line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
