"""`read`, `read_days` and `write`: the way in to all file formats.

This module tells what kind of file it is given, and hands it to the right reader: `documents` for
JSON, `sheets` for spreadsheets, `benchmarks` and `solutions` for VRPLIB.
"""

import logging
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from dofp_opt.io.atomic import write_text
from dofp_opt.io.benchmarks import read_benchmark
from dofp_opt.io.documents import load_json, parse
from dofp_opt.io.idle_fields import idle_fields
from dofp_opt.io.layout import to_json
from dofp_opt.io.sheets.history import read_day, read_history
from dofp_opt.io.solutions import read_solution
from dofp_opt.model import InputError, Plan, State

FilePath = str | Path

_log = logging.getLogger(__name__)

_SHEETS = {".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods", ".toml"}
# Whole lines, so that JSON or a sheet that merely names a section is not taken for an instance.
_INSTANCE = re.compile(
    rb"(?im)^[ \t]*((NODE_COORD|EDGE_WEIGHT)_SECTION[ \t:]*$|CUSTOMER\s+CUST\s+NO\.\s+XCOORD)"
)
_SOLUTION = re.compile(rb"(?im)^[ \t]*Route[ \t#]*\d+[ \t]*:[ \t]*\d[\d \t,]*$")


def read(
    path: FilePath,
    *,
    facility: FilePath | None = None,
    day: str | None = None,
    rounding: str | None = None,
    state: State | None = None,
) -> State | Plan:
    """Reads a state or a plan from a file.

    Args:
        path: A JSON state or plan; an orders sheet in CSV or xlsx, or a facility file that names
            one; a VRPLIB or Solomon instance; or a VRPLIB solution.
        facility: The facility file for an orders sheet. By default the facility.toml beside it.
        day: The label of one day, for a sheet that holds several.
        rounding: How an instance's times and distances become whole: "round", "trunc", "dimacs" or
            "exact". It is needed unless they are whole already.
        state: For a VRPLIB solution, its instance, from which the times are worked out.

    Returns:
        A `Plan` for a JSON plan or a solution, and a `State` for anything else.

    Raises:
        InputError: If the file is missing or wrong, or needs other options. The message names the
            file, the place in it and the cause.
    """
    if _routing_kind(path) == "solution":
        return read_plan(path, state)
    if _kind(path, facility, day, rounding) != "json":
        return read_state(path, facility=facility, day=day, rounding=rounding)
    data = load_json(path)
    return _as_plan(data, path) if _is_plan(data) else _as_state(data, path)


def read_state(
    path: FilePath,
    *,
    facility: FilePath | None = None,
    day: str | None = None,
    rounding: str | None = None,
) -> State:
    """As `read`, but raises InputError unless the file holds a state."""
    kind = _kind(path, facility, day, rounding)
    if kind == "benchmark":
        return read_benchmark(path, rounding)
    if kind == "json":
        return _as_state(load_json(path), path)
    return read_day(path, facility, day)


def read_days(
    path: FilePath, *, facility: FilePath | None = None, rounding: str | None = None
) -> dict[str, State]:
    """Reads all the days in a file.

    Args:
        path: An orders sheet, which may hold several days, or any other state that `read` takes.
        facility: The facility file for an orders sheet. By default the facility.toml beside it.
        rounding: How an instance's times and distances become whole, as in `read`.

    Returns:
        Each day by its label, such as its date. A file that is no sheet gives one day, named after
        the file.

    Raises:
        InputError: If the file is missing or wrong, or needs other options.
    """
    if _kind(path, facility, None, rounding) == "sheet":
        return read_history(path, facility).days
    return {Path(path).stem: read_state(path, facility=facility, rounding=rounding)}


def read_actual_days(
    path: FilePath,
    expected: Iterable[State],
    *,
    facility: FilePath | None = None,
    day: str | None = None,
    rounding: str | None = None,
) -> dict[str, State]:
    """As `read_days`, for how the `expected` days really went; or only the one labelled `day`.

    A sheet's cancelled orders are usually left out. Here those that were expected stay, with their
    `cancelled_at`.
    """
    if _kind(path, facility, day, rounding) != "sheet":
        return read_days(path, rounding=rounding)
    ids = [order.id for state in expected for order in state.orders]
    if day is not None:
        return {day: read_day(path, facility, day, ids)}
    return read_history(path, facility, ids).days


def read_plan(path: FilePath, state: State | None = None) -> Plan:
    """The plan in a JSON file, which needs no more than `tasks` and `trips`, or a VRPLIB solution.

    A solution has routes alone, and takes its times from `state`. Raises InputError.
    """
    kind = _routing_kind(path)
    if kind is None:
        return _as_plan(load_json(path), path)
    if kind == "benchmark":
        raise InputError(f"{path}: is a VRPLIB or Solomon instance, not a plan")
    if state is None:
        raise InputError(
            f"{path}: is a VRPLIB solution, which has no times; give its instance with it, "
            "as in `dofp check INSTANCE SOLUTION` or `read(solution, state=instance)`"
        )
    return read_solution(path, state)


def write(record: BaseModel, path: FilePath) -> None:
    """Writes a record as JSON. The file is replaced whole or not at all.

    Args:
        record: A state, a plan, a study, a value function or any other record.
        path: The file. Missing folders are made.

    Raises:
        InputError: If the file cannot be written, or some `meta` has no form in JSON.
    """
    write_text(path, to_json(record))


def _is_plan(data: Any) -> bool:
    if not isinstance(data, dict):
        return False
    if "format" in data:
        return str(data["format"]).startswith("dofp-plan/")
    return "tasks" in data or "trips" in data


def _as_state(data: Any, path: FilePath) -> State:
    state = parse(State, data, path)
    for warning in idle_fields(state):
        _log.warning(f"{path}: {warning}")
    return state


def _as_plan(data: Any, path: FilePath) -> Plan:
    return parse(Plan, {"format": "dofp-plan/1"} | data if _is_plan(data) else data, path)


def _kind(path: FilePath, facility: FilePath | None, day: str | None, rounding: str | None) -> str:
    """Raises InputError for an option that this kind of file would ignore."""
    suffix = Path(path).suffix.lower()
    kind = _routing_kind(path) or ("sheet" if suffix in _SHEETS or suffix == ".txt" else "json")
    if kind == "solution":
        raise InputError(f"{path}: is a VRPLIB solution, not a state; name its instance here")
    if facility is not None and (kind != "sheet" or suffix == ".toml"):
        raise InputError(f"{path}: is no orders sheet, so it takes no --facility")
    if day is not None and kind != "sheet":
        raise InputError(f"{path}: is no history, so it takes no --day")
    if rounding is not None and kind != "benchmark":
        raise InputError(f"{path}: is no VRPLIB or Solomon instance, so it takes no --rounding")
    return kind


def _routing_kind(path: FilePath) -> str | None:
    """Whether a file is an instance or a solution: by how it begins, or else by its suffix."""
    file = Path(path)
    head = b""
    # A pipe can be read only once. If a file cannot be read at all, its reader says why.
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as stream:
                head = stream.read(65536)
    # Without zero bytes and byte-order marks, ASCII is the same in every encoding.
    head = head.translate(None, b"\0\xef\xbb\xbf\xfe\xff").replace(b"\r", b"\n")
    suffix = file.suffix.lower()
    if _INSTANCE.search(head):
        return "benchmark"
    # A sheet may well have a title such as "Route 7: 12".
    if suffix not in _SHEETS and _SOLUTION.search(head):
        return "solution"
    # `dofp solve -o t.sol` writes JSON.
    if suffix == ".sol" and not head.lstrip().startswith(b"{"):
        return "solution"
    return "benchmark" if suffix == ".vrp" else None
