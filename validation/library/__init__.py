"""The benchmark library: generated states, each with its best known plan and bound.

`NAME.json` is a state, and `NAME.plan.json` what `exact` found for it. `gap` scores a method
against those with no exact solve. `benchmarks/library.py` draws the states and proves them again.
"""

from pathlib import Path
from typing import NamedTuple

from dofp_opt.io.files import read_plan, read_state
from dofp_opt.model import Plan, State
from dofp_opt.solving.ledger import Ledger
from dofp_opt.solving.result import Result

NAME = "library"
FOLDER = Path(__file__).parent
PLAN_SUFFIX = ".plan.json"


class Entry(NamedTuple):
    state: State
    best: Plan  # with its status, cost and bound


def is_library(source: object) -> bool:
    """A file of the same name comes first, as it does for a scenario."""
    return isinstance(source, str) and source == NAME and not Path(source).is_file()


def load_library() -> dict[str, Entry]:
    """By name, in the order of the names."""
    entries = {}
    for path in sorted(FOLDER.glob(f"*{PLAN_SUFFIX}")):
        name = path.name.removesuffix(PLAN_SUFFIX)
        state = read_state(FOLDER / f"{name}.json")
        entries[name] = Entry(state, read_plan(path, state))
    return entries


def recalled(state: State, best: Plan, rival: Plan | None) -> Result:
    """What is known of the state, once a rival plan is too. That may be better than the `best`."""
    ledger = Ledger(state)
    ledger.add_plan(best, "the library")
    ledger.add_bound(best.bound or 0, "the library")
    if rival is not None:
        ledger.add_plan(rival, "a method")
    if ledger.plan is rival:
        ledger.notes.append(f"A plan costs {ledger.cost}, and the library's best {best.cost}.")
    return Result(
        status=ledger.status,
        cost=ledger.cost,
        bound=ledger.bound,
        plan=ledger.plan,
        seconds=0,
        method=NAME,
        notes=tuple(ledger.notes),
    )
