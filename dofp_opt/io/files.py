"""Reading and writing states and plans."""

import json
from pathlib import Path

from dofp_opt.model import Plan, State


def read_state(path: str | Path) -> State:
    return State.model_validate(json.loads(Path(path).read_text()))


def read_plan(path: str | Path) -> Plan:
    return Plan.model_validate(json.loads(Path(path).read_text()))


def read(path: str | Path) -> State | Plan:
    return read_state(path)


def write(record: State | Plan, path: str | Path) -> None:
    Path(path).write_text(record.model_dump_json())
