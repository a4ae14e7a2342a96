"""What all commands share: loading states, guarding inputs against overwriting, and printing."""

import json
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from dofp_opt.io.atomic import require_writable, write_text
from dofp_opt.io.files import read_days, read_plan, read_state
from dofp_opt.io.layout import to_json
from dofp_opt.io.reads import watching_reads
from dofp_opt.model import InputError, Plan, State, check
from dofp_opt.model.errors import SeveralDaysError
from dofp_opt.model.limits import MAX_WEIGHT
from dofp_opt.report.text import printable

# Results go to `out`; progress, notes and errors to `err`. Neither reads markup in a string.
out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)


def load_state(
    path: Path,
    facility: Path | None = None,
    day: str | None = None,
    rounding: str | None = None,
    penalty: float | None = None,
) -> State:
    """The state that a StateArgument and the input options describe."""
    return _with_penalty(read_state(path, facility=facility, day=day, rounding=rounding), penalty)


def _with_penalty(state: State, penalty: float | None) -> State:
    if penalty is None:
        return state
    orders = [
        order.replace(penalty=min(penalty * order.priority, MAX_WEIGHT))
        if order.penalty is None
        else order
        for order in state.orders
    ]
    return state.replace(orders=orders)


def load_planned(
    plan_file: Path,
    path: Path,
    facility: Path | None,
    day: str | None,
    rounding: str | None,
    penalty: float | None,
) -> tuple[State, Plan]:
    """A plan with its state. Of a history, that is the plan's own day unless `day` names one."""
    try:
        state = load_state(path, facility, day, rounding, penalty)
    except SeveralDaysError:
        days = load_days(path, facility)
        plan = read_plan(plan_file)
        if (day := _day_of(plan, days)) is None:
            raise
        state = _with_penalty(days[day], penalty)
        plan = plan.replace(day=day)
    else:
        plan = read_plan(plan_file, state)
    return (_as_it_went(state, plan_file, plan.actual) if plan.actual else state), plan


def _as_it_went(state: State, plan_file: Path, name: str) -> State:
    """The same day, with the times that were drawn for its replay."""
    from dofp_opt.simulation.actual import require_same_day

    path = plan_file.with_name(Path(name).name or plan_file.name)
    if not path.is_file():
        say(f"note: {path}, with the times that were drawn for this day, is missing", err)
        return state
    actual = read_state(path)
    require_same_day(state, actual, path)
    say(f"note: going by the times that were drawn for this day, in {path}", err)
    return actual


def _day_of(plan: Plan, days: dict[str, State]) -> str | None:
    """A plan that does not say is matched by its orders, and then by the rules."""
    if plan.day in days:
        return plan.day
    names = {stop.order for trip in plan.trips for stop in trip.stops}
    names |= {entry.order for entry in plan.unserved}
    found = [label for label, day in days.items() if {order.id for order in day.orders} == names]
    if len(found) > 1:
        found = [label for label in found if check(days[label], plan)]
    return found[0] if len(found) == 1 else None


def load_days(
    path: Path, facility: Path | None = None, day: str | None = None, rounding: str | None = None
) -> dict[str, State]:
    """Every day of a history by its label, or only `day`. Any other state is one day."""
    if day is not None:
        return {day: load_state(path, facility, day, rounding)}
    return read_days(path, facility=facility, rounding=rounding)


def spare_inputs(output: Path | None, *inputs: Path | None) -> None:
    """Checks a file to be written, before any work.

    Raises InputError if it cannot be written, or would replace one of the command's own inputs.
    """
    if output is None:
        return
    require_writable(output)
    if output.is_file() and any(os.path.isfile(p) and output.samefile(p) for p in inputs if p):  # noqa: PTH113
        raise InputError(f"{output}: is an input of this command, and would be overwritten")


@contextmanager
def sparing_inputs(output: Path | None, *inputs: Path | None) -> Iterator[list[Path]]:
    """As `spare_inputs`, but the files that are read inside count too. Yields a list of those.

    They include what an input names, such as a facility file's sheet and matrices.
    """
    spare_inputs(output, *inputs)
    read: list[Path] = []
    with watching_reads(lambda path: read.append(Path(path))):
        yield read
    spare_inputs(output, *read)


def spare_inputs_in(folder: Path, names: Iterable[str], inputs: list[Path]) -> None:
    """As `spare_inputs`, for the files of these names in a folder."""
    require_writable(folder, folder=True)
    for name in names:
        spare_inputs(folder / name, *inputs)


def say(text: str, console: Console = out, style: str | None = None) -> None:
    """Prints lines that may hold users' text, unwrapped."""
    lines = "\n".join(map(printable, text.split("\n")))
    console.print(lines, style=style, soft_wrap=True)


def emit(
    record: Any,
    as_json: bool,
    output: Path | None = None,
    show: Callable[[], None] | None = None,
    *,
    saved_as: str | None = None,
) -> None:
    """Saves a record or plain data in `output`, and only then prints it: as JSON, or by `show`.

    `saved_as` is the file's text, if that is not the JSON. If `output` cannot be written, the
    result is kept elsewhere, and InputError says where.
    """
    text = to_json(record) if as_json or output else ""
    failure = None
    if output is not None:
        try:
            write_text(output, saved_as or text)
        except InputError as error:
            spare = _save_elsewhere(saved_as or text, output.suffix)
            as_json = as_json or spare is None
            place = f"saved in {spare}" if spare else "printed"
            failure = InputError(f"{error}. The result is {place} instead")
    if as_json:
        # ASCII means the same in every terminal and pipe, whatever their encoding.
        sys.stdout.write(re.sub(r"[^\0-~]+", lambda found: json.dumps(found[0])[1:-1], text))
        sys.stdout.flush()
    elif show:
        show()
    if failure:
        raise failure
    if output is not None:
        say(f"Wrote {output}", err)


def _save_elsewhere(text: str, suffix: str) -> Path | None:
    try:
        spare = Path(tempfile.mkdtemp(prefix="dofp-")) / f"result{suffix}"
        write_text(spare, text)
    except (OSError, InputError):
        return None
    return spare


def print_all(parts: Iterable[Any]) -> None:
    """Prints tables and other things that Rich can show."""
    for part in parts:
        out.print(part)


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """A bar on standard error, if that is a terminal. Yields a function that adds one step."""
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        *([MofNCompleteColumn(), TimeRemainingColumn()] if total else [TimeElapsedColumn()]),
        console=err,
        transient=True,
        redirect_stdout=False,
        disable=not err.is_terminal,
    )
    task = bar.add_task(printable(label), total=total)
    with bar:
        yield lambda *_: bar.advance(task)
