"""`dofp gap`: gathers states from files or scenarios, and runs `validation.gap` on them."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from dofp_opt.cli import common, options, studies
from dofp_opt.cli.commands.check import check as check_command
from dofp_opt.cli.flags import FIFO_DOES_NOT_SEARCH, warn_unused
from dofp_opt.cli.streams import diverted_output
from dofp_opt.io.files import read_plan
from dofp_opt.model import InputError, State, check

_SAMPLING = "States from a scenario"


def gap(
    context: typer.Context,
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="STATE...",
            help="States in any format that solve reads; or scenarios, by file or name, to take "
            "states from; or library, for the benchmark states with their stored optima.",
        ),
    ],
    methods: Annotated[
        list[str] | None,
        options.method(
            "A method to measure, or FILE.py:NAME for your own; repeat it for more. Default: fifo, "
            "integrated, ddf and ddf-plus, unless --plan is given."
        ),
    ] = None,
    plan_file: Annotated[
        Path | None,
        typer.Option(
            "--plan", help="Your own plan for the one state, as JSON or a VRPLIB .sol file."
        ),
    ] = None,
    exact: Annotated[
        str, typer.Option(help="What finds the optimum: exact, milp, paper-milp or cp-sat.")
    ] = "exact",
    time_limit: Annotated[float, typer.Option(help="Seconds for each exact solve.")] = 60,
    iterations: options.Iterations = None,
    heuristic_seconds: Annotated[
        float | None, typer.Option(help="Stop each heuristic after this many seconds.")
    ] = None,
    seed: options.Seed = 0,
    components: Annotated[
        bool, typer.Option("--components", help="Split each gap, and certify SPS and TAS.")
    ] = False,
    sps: options.Sps = "quick",
    as_published: options.AsPublished = False,
    count: Annotated[
        int,
        typer.Option("--states", min=1, max=10_000, help="How many.", rich_help_panel=_SAMPLING),
    ] = 10,
    min_orders: Annotated[
        int, typer.Option(min=1, help="Their fewest open orders.", rich_help_panel=_SAMPLING)
    ] = 3,
    max_orders: Annotated[
        int, typer.Option(min=1, help="Their most open orders.", rich_help_panel=_SAMPLING)
    ] = 10,
    ortec: options.Ortec = None,
    workers: Annotated[
        int, typer.Option(min=1, help="States at a time. An exact solve may use two cores.")
    ] = 1,
    scheduler: options.Scheduler = None,
    store: options.StoreFolder = None,
    as_json: options.Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV and nothing else.")] = False,
    output: Annotated[Path | None, options.output("Save the result, as JSON or as .csv.")] = None,
    facility: options.FacilityPath = None,
    day: options.DayLabel = None,
    rounding: options.DistanceRounding = None,
) -> None:
    """Set heuristics, or your own plan, against the optimum or the best bound."""
    from dofp_opt.report.tables.gaps import gap_csv, gap_tables, library_tables
    from dofp_opt.simulation.jobs.own_policy import from_command_line
    from dofp_opt.simulation.sampling import sample_states
    from dofp_opt.simulation.scenarios.scenario import is_scenario, load_scenario
    from dofp_opt.validation import library
    from dofp_opt.validation.gap import gap as measure

    if as_json and as_csv:
        raise InputError("--csv: cannot be printed together with --json")
    if min_orders > max_orders:
        raise InputError(f"--min-orders: {min_orders} is more than --max-orders, {max_orders}")
    of_library = any(map(library.is_library, sources))
    if of_library and len(set(sources)) > 1:
        raise InputError("library: has its own optima, so it cannot go with other states")
    _warn_of_unused_flags(context, of_library)
    found: dict[str, dict[str, State]] = {}
    with common.sparing_inputs(output, *map(Path, sources), plan_file, facility, ortec):
        with diverted_output():
            chosen: dict[str, Any] = {name: from_command_line(name) for name in methods or ()}
        for source in dict.fromkeys(sources):
            if of_library:
                found[source] = {name: own.state for name, own in library.load_library().items()}
            elif is_scenario(source):
                with common.progress(f"Replaying {source}"):
                    sizes = {"min_orders": min_orders, "max_orders": max_orders}
                    sampled = sample_states(load_scenario(source, ortec), count, **sizes, seed=seed)
                found[source] = {str(n): state for n, state in enumerate(sampled, start=1)}
            else:
                found[source] = common.load_days(Path(source), facility, day, rounding)
    states = _labelled(found)
    if plan_file and len(states) > 1:
        raise InputError(f"--plan: is a plan for one state, but {len(states)} are given")
    first = next(iter(states.values()))
    plan = read_plan(plan_file, first) if plan_file else None
    if plan_file and plan and not check(first, plan):
        if is_scenario(sources[0]):
            raise InputError(f"--plan: {plan_file} is no plan for the state that was drawn")
        check_command(Path(sources[0]), plan_file, as_json, facility, day, rounding)

    with studies.resumable(context, len(states)) as folder:
        with diverted_output(), common.progress("Measuring", len(states)) as step:
            study = measure(
                library.NAME if of_library else states,
                chosen or None,
                sps=sps,
                as_published=as_published,
                plan=plan,
                exact=exact,
                time_limit=time_limit,
                iterations=iterations,
                heuristic_seconds=heuristic_seconds,
                seed=seed,
                components=components,
                workers=workers,
                scheduler=scheduler,
                store=folder,
                progress=step,
            )

        def print_study() -> None:
            if as_csv:
                sys.stdout.write(gap_csv(study).replace("\r\n", "\n"))
            else:
                common.print_all(library_tables(study) if of_library else gap_tables(study))

        saves_csv = output and output.suffix.lower() == ".csv"
        text = "\ufeff" + gap_csv(study) if saves_csv else None
        common.emit(study, as_json, output, print_study, saved_as=text)
    for state in study.states:
        for note in state.notes:
            common.say(f"note: {state.state}: {note}", common.err)
    if all(state.best is None for state in study.states):
        raise typer.Exit(1)


def _warn_of_unused_flags(context: typer.Context, of_library: bool) -> None:
    from dofp_opt.heuristics.settings import METHODS as HEURISTICS
    from dofp_opt.heuristics.settings import PAPER_METHODS
    from dofp_opt.simulation.scenarios.scenario import is_scenario
    from dofp_opt.solving.lanes import EXACT_METHODS

    flags = context.params
    scenarios = [is_scenario(source) for source in flags["sources"]]
    if of_library:
        reason = "all of the library's states are used as they are"
        warn_unused(context, reason, "count", "min_orders", "max_orders", "ortec")
        warn_unused(context, reason, "facility", "day", "rounding")
        warn_unused(context, "the library has its optima stored", "exact")
    if not any(scenarios):
        reason = "it needs a scenario to take states from, and the states in a file are all used"
        warn_unused(context, reason, "count", "min_orders", "max_orders")
        warn_unused(context, "it needs a scenario that draws from an ORTEC file", "ortec")
    if all(scenarios):
        warn_unused(context, "it is not for a scenario", "facility", "day", "rounding")
    methods = flags["methods"] or (() if flags["plan_file"] else HEURISTICS)
    heuristics = set(methods) & set(HEURISTICS)
    if "ddf" not in heuristics:
        warn_unused(context, "it is for ddf, which is not measured", "sps")
    if heuristics.isdisjoint(PAPER_METHODS):
        warn_unused(context, "none of the paper's heuristics is measured", "as_published")
    if of_library and set(methods).isdisjoint(EXACT_METHODS) and not flags["components"]:
        warn_unused(context, "the library has its optima stored", "time_limit")
    if not heuristics:
        warn_unused(context, "no heuristic is measured", "iterations", "heuristic_seconds")
    elif heuristics == {"fifo"}:
        warn_unused(context, "fifo takes no steps", "iterations")
        warn_unused(context, FIFO_DOES_NOT_SEARCH, "heuristic_seconds")


def _labelled(found: dict[str, dict[str, State]]) -> dict[str, State]:
    """By the file's name where that tells states apart, and else by its path."""
    stems = [Path(source).stem for source in found]
    states: dict[str, State] = {}
    for (source, own), stem in zip(found.items(), stems, strict=True):
        name = stem if stems.count(stem) == 1 else source
        states |= {f"{name} {label}" if len(own) > 1 else name: s for label, s in own.items()}
    return states
