"""`dofp check`: puts a user's plan to the checker, and prints its cost or its violations."""

from dataclasses import asdict
from math import isclose
from pathlib import Path
from typing import Annotated, Literal

import typer

from dofp_opt import model
from dofp_opt.cli import common, options
from dofp_opt.model.clock import with_times_shown
from dofp_opt.model.fields import Number, Record
from dofp_opt.report.tables.plan import cost_table


class CheckReport(Record):
    """The cost of a lawful plan, or else the rules that it breaks."""

    format: Literal["dofp-check/1"] = "dofp-check/1"
    ok: bool
    cost: Number | None
    parts: dict[str, Number] | None
    violations: tuple[model.Violation, ...]
    unserved: tuple[str, ...]


def check(
    state_file: options.StateArgument,
    plan_file: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A plan, as JSON or a VRPLIB .sol file.")
    ],
    as_json: options.Json = False,
    facility: options.FacilityPath = None,
    day: options.DayLabel = None,
    rounding: options.DistanceRounding = None,
    penalty: options.Penalty = None,
) -> None:
    """Give a plan's cost, or each rule that it breaks."""
    state, plan = common.load_planned(plan_file, state_file, facility, day, rounding, penalty)
    verdict = model.check(state, plan)
    if verdict.cost is not None and plan.cost is not None and not isclose(plan.cost, verdict.cost):
        common.say(f"note: the plan states a cost of {plan.cost}, not {verdict.cost}", common.err)
    if as_json:
        common.emit(CheckReport(ok=verdict.ok, cost=verdict.cost, **asdict(verdict)), as_json)
    elif verdict.parts:
        common.say(verdict.summary())
        common.out.print(cost_table(verdict.parts))
    else:
        for violation in verdict.violations:
            common.say(with_times_shown(str(violation), state.clock))
    if not verdict.ok:
        raise typer.Exit(1)
