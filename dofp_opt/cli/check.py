"""dofp check"""

from dataclasses import asdict
from math import isclose
from pathlib import Path
from typing import Annotated

import typer

from dofp_opt import model
from dofp_opt.cli import common
from dofp_opt.io.files import read_plan
from dofp_opt.report.tables import cost_table


def check(
    state_file: common.StateArgument,
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan, as JSON.")],
    as_json: common.JsonOption = False,
    facility: common.FacilityOption = None,
    day: common.DayOption = None,
    rounding: common.RoundingOption = None,
) -> None:
    """Give a plan's cost, or each rule that it breaks."""
    state = common.load_state(state_file, facility, day, rounding)
    plan = read_plan(plan_file)
    verdict = model.check(state, plan)
    if verdict.cost is not None and plan.cost is not None and not isclose(plan.cost, verdict.cost):
        common.say(f"note: the plan states a cost of {plan.cost}, not {verdict.cost}", common.err)
    if as_json:
        head = {"format": "dofp-check/1", "ok": verdict.ok, "cost": verdict.cost}
        common.emit(head | asdict(verdict), as_json)
    elif verdict.parts:
        common.say(verdict.summary())
        common.out.print(cost_table(verdict.parts))
    else:
        for violation in verdict.violations:
            common.say(str(violation))
    if not verdict.ok:
        raise typer.Exit(1)
