"""`dofp replan`: reads a day and its plan, calls `simulation.replanning`, and says what changed."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from dofp_opt.cli import common, options
from dofp_opt.cli.flags import warn_unused
from dofp_opt.io.files import read_plan
from dofp_opt.model.errors import SeveralDaysError


def replan(
    context: typer.Context,
    state_file: options.StateArgument,
    plan_file: Annotated[
        Path, typer.Option("--plan", help="The whole day's plan that is in force.")
    ],
    now: Annotated[
        str, typer.Option(metavar="TIME", help="Such as 10:30. What began before then stays.")
    ],
    steadiness: Annotated[
        float | None,
        typer.Option(
            help="What must be saved to change an order's vehicle or its time. Default: 25% of an "
            "open order's cost. 0 plans freely."
        ),
    ] = None,
    lock: Annotated[
        list[str] | None,
        typer.Option(metavar="ORDER", help="Keep this order's vehicle and time. Repeat it."),
    ] = None,
    lock_trip: Annotated[
        list[str] | None,
        typer.Option(metavar="ORDER", help="Keep the whole trip that has this order. Repeat it."),
    ] = None,
    method: Annotated[
        str, options.method("As in solve. An exact one plans freely, but for the locks.")
    ] = "ddf-plus",
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    output: options.Output = None,
    facility: options.FacilityPath = None,
    day: options.DayLabel = None,
    rounding: options.DistanceRounding = None,
    penalty: options.Penalty = None,
) -> None:
    """Plan the rest of a day again, with few changes. STATE is the whole day as now known."""
    from dofp_opt.simulation import replanning
    from dofp_opt.simulation.past import present_of
    from dofp_opt.solving.lanes import EXACT_METHODS

    if method in EXACT_METHODS:
        warn_unused(context, f"it is for heuristics, not {method}", "iterations")
    load = partial(common.load_state, state_file, facility, rounding=rounding, penalty=penalty)
    # The old plan is read outside of this, since the new one may well replace it.
    sparing = partial(common.sparing_inputs, output, state_file, facility)
    try:
        with sparing():
            state = load(day)
    except SeveralDaysError:
        if (day := read_plan(plan_file).day) is None:
            raise
        with sparing():
            state = load(day)
    plan = read_plan(plan_file, state)
    present = present_of(state, plan, now)
    if state.clock and ":" in state.show(present) and ":" not in now:
        steps = f"a number of {state.clock.step}"
        common.say(f"warning: --now {now} is read as {steps}; a clock time has a colon", common.err)
    common.say(f"note: what began before {state.show(present)} stays", common.err)
    result = replanning.replan(
        state,
        plan,
        present,
        method=method,
        steadiness=steadiness,
        lock=lock or (),
        lock_trips=lock_trip or (),
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
    )
    if result.plan is None and output is not None:
        common.say(f"note: with no plan, {output} is left as it was", common.err)
        output = None
    summary = result.summary()
    common.emit(result.document().replace(day=day), as_json, output, lambda: common.say(summary))
    if as_json:
        common.say(summary, common.err)
    if result.plan is None:
        raise typer.Exit(1)
