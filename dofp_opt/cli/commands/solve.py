"""`dofp solve`: reads a state, calls `solving.methods.solve`, and shows its progress and plan."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.live import Live
from rich.spinner import Spinner

from dofp_opt.cli import common, options
from dofp_opt.cli.flags import FIFO_DOES_NOT_SEARCH, warn_unused
from dofp_opt.io.files import read_plan
from dofp_opt.report.tables.plan import print_plan

if TYPE_CHECKING:
    from dofp_opt.solving.result import Progress

_EXACT = "Exact methods"
_HEURISTIC = "Heuristics"
_LOG_SECONDS = 5


def solve(
    context: typer.Context,
    state_file: options.StateArgument,
    method: Annotated[
        str | None,
        options.method(
            "exact (the default), milp, paper-milp or cp-sat; or the heuristic fifo, integrated, "
            "ddf (the default with --sps or-tools or --as-published) or ddf-plus."
        ),
    ] = None,
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    start: Annotated[
        Path | None,
        typer.Option(help="A lawful plan to begin from, as JSON or a VRPLIB .sol file."),
    ] = None,
    patience: Annotated[
        int | None,
        typer.Option(
            min=0, help="Stop after so many steps without a gain.", rich_help_panel=_HEURISTIC
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            help="A value function for ddf or integrated: a path or a built-in scenario's name.",
            rich_help_panel=_HEURISTIC,
        ),
    ] = None,
    sps: options.Sps = "quick",
    as_published: options.AsPublished = False,
    solver: Annotated[
        str | None,
        typer.Option(help="Another Pyomo solver for milp or paper-milp.", rich_help_panel=_EXACT),
    ] = None,
    warm_start: Annotated[
        bool, typer.Option(help="Begin from a plan by ddf-plus.", rich_help_panel=_EXACT)
    ] = True,
    as_json: options.Json = False,
    output: options.Output = None,
    facility: options.FacilityPath = None,
    day: options.DayLabel = None,
    rounding: options.DistanceRounding = None,
    penalty: options.Penalty = None,
) -> None:
    """Find a plan for a state, and prove how good it is. Ctrl-C keeps an exact method's best."""
    from dofp_opt.solving import methods

    method = method or ("exact" if sps == "quick" and not as_published else "ddf")
    _warn_of_unused_flags(context, method)
    # The plan to begin from is not spared: a better one may well replace it.
    with common.sparing_inputs(output, state_file, facility, Path(model) if model else None):
        state = common.load_state(state_file, facility, day, rounding, penalty)
    with _watching(method) as show:
        result = methods.solve(
            state,
            method,
            time_limit=time_limit,
            iterations=iterations,
            patience=patience,
            seed=seed,
            model=model,
            start=read_plan(start, state) if start else None,
            warm_start=warm_start,
            solver=solver,
            sps=sps,
            as_published=as_published,
            progress=show,
        )

    def print_result() -> None:
        if result.plan:
            print_plan(common.out, state, result.plan)
        common.say(result.summary())

    common.emit(result.document().replace(day=day), as_json, output, print_result)
    if as_json:
        common.say(result.summary(), common.err)
    if result.plan is None:
        raise typer.Exit(1)


def _warn_of_unused_flags(context: typer.Context, method: str) -> None:
    from dofp_opt.heuristics.settings import METHODS as HEURISTICS
    from dofp_opt.solving.lanes import EXACT_METHODS

    flags = context.params
    iterations = flags["iterations"]
    patience = flags["patience"]
    if method in EXACT_METHODS:
        warn_unused(context, f"it is for heuristics, not {method}", "iterations", "patience")
        if flags["solver"] and not flags["warm_start"]:
            warn_unused(context, "it is not passed on to a --solver", "seed")
    elif method in HEURISTICS:
        warn_unused(context, f"it is for exact methods, not {method}", "warm_start")
    if method == "fifo":
        warn_unused(context, "fifo takes no steps", "iterations", "patience")
        warn_unused(context, FIFO_DOES_NOT_SEARCH, "seed", "time_limit")
    if None not in (iterations, patience) and patience >= iterations:
        warn_unused(context, "--iterations ends the search first", "patience")


@contextmanager
def _watching(method: str) -> Iterator[Callable[["Progress"], None]]:
    """A line that a terminal keeps up to date. A log gets one now and then, when it changes."""
    spinner = Spinner("dots")
    live = Live(spinner, console=common.err, transient=True, redirect_stdout=False)
    logged = ""
    next_log = _LOG_SECONDS

    def show(progress: "Progress") -> None:
        nonlocal logged, next_log
        line = f"{method}, {progress.seconds:.0f} s: {progress.figures()}"
        if common.err.is_terminal:
            spinner.update(text=line)
            live.start()  # only now, so that a word on compiling comes first
        elif progress.seconds >= next_log and progress.figures() != logged:
            logged = progress.figures()
            next_log = int(progress.seconds) + _LOG_SECONDS
            common.say(line, common.err)

    try:
        yield show
    finally:
        live.stop()
