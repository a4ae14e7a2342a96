"""`dofp simulate`: one day under one policy is a `replay`, and anything more is a `compare`."""

import re
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dofp_opt.cli import common, options, studies
from dofp_opt.cli.flags import FIFO_DOES_NOT_SEARCH, warn_unused
from dofp_opt.cli.streams import diverted_output
from dofp_opt.io.atomic import require_writable
from dofp_opt.io.files import read_actual_days, write
from dofp_opt.model import InputError, Plan, State
from dofp_opt.model.transition import decision_points
from dofp_opt.model.unserved import turned_down
from dofp_opt.report.tables import table
from dofp_opt.report.text import bounded_orders, counted, day_notes, figure

if TYPE_CHECKING:
    from dofp_opt.simulation.days import Day
    from dofp_opt.simulation.policies import NamedPolicy, Policy

_NO_BOUND = "There is no bound: it would hold only for plans that keep every hard limit."


def simulate(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(
            metavar="DAY-or-SCENARIO",
            help="A day or a history in any format that solve reads; a scenario file; or "
            f"{options.SCENARIOS}.",
        ),
    ],
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            "-p",
            help="ddf-plus (the default), fifo, integrated, ai, ddf-g, ddf-vfa, exact, or "
            "FILE.py:NAME for your own. Repeat it to compare. With --as-published the default is "
            "ddf-vfa.",
        ),
    ] = None,
    days: Annotated[
        int | None,
        typer.Option(min=1, max=10_000, help="Days to draw. Default: 10 from a scenario."),
    ] = None,
    iterations: options.Iterations = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for each decision.")] = None,
    seed: options.Seed = 0,
    model: Annotated[
        str | None, typer.Option(help="What ai, ddf-vfa or ddf-plus learned: a file or a name.")
    ] = None,
    actual: Annotated[
        Path | None, typer.Option(help="The same day or history with its true times.")
    ] = None,
    spread: Annotated[
        float | None,
        typer.Option(
            callback=options.a_spread, help="Draw the true times: 0.2 is off by 20% or so."
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="GROUP=N,N",
            help="Try these numbers of vehicles, resources or a named group. Repeat it to combine.",
        ),
    ] = None,
    on_time: Annotated[
        float, typer.Option(help="With --vary, the share of orders that must be on time.")
    ] = 0.95,
    sps: options.Sps = "quick",
    as_published: options.AsPublished = False,
    bound: Annotated[
        bool, typer.Option("--bound", help="Also bound each day's best cost in hindsight.")
    ] = False,
    bound_seconds: Annotated[float, typer.Option(help="The time for each such bound.")] = 30,
    save_states: Annotated[
        Path | None, typer.Option(help="Save each state that one policy meets in one day here.")
    ] = None,
    ortec: options.Ortec = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    store: options.StoreFolder = None,
    as_json: options.Json = False,
    output: options.Output = None,
    facility: options.FacilityPath = None,
    day: options.DayLabel = None,
    rounding: options.DistanceRounding = None,
) -> None:
    """Replay days under one policy, or compare several on the same days."""
    from dofp_opt.report.tables.comparison import comparison_tables
    from dofp_opt.simulation.days import Day, days_of, unit_of, with_actual
    from dofp_opt.simulation.experiments import compare
    from dofp_opt.simulation.jobs.own_policy import from_command_line
    from dofp_opt.simulation.policies import DEFAULT_POLICY, choose_policy
    from dofp_opt.simulation.scenarios.chance import draw_actual
    from dofp_opt.simulation.scenarios.recipe import Chance
    from dofp_opt.simulation.scenarios.scenario import is_scenario

    names = list(dict.fromkeys(policies or ["ddf-vfa" if as_published else DEFAULT_POLICY]))
    drawn = is_scenario(source) or (days is not None and Path(source).suffix.lower() != ".json")
    with common.sparing_inputs(output, Path(source), facility, ortec, actual) as inputs:
        if drawn:
            scenario = studies.scenario_from(context, source, ortec, facility)
            if spread is not None:
                scenario = scenario.replace(
                    chance=(scenario.chance or Chance()).replace(spread=spread)
                )
            states = days_of(scenario, days, seed, None)
        else:
            given_days = common.load_days(Path(source), facility, day, rounding)
            chance = None if spread is None else Chance(spread=spread)
            states = {
                label: Day(state, draw_actual(state, chance, seed + number) if chance else None)
                for number, (label, state) in enumerate(given_days.items())
            }
            if days not in (None, 1):
                raise InputError(f"--days: {source} is one day; give a scenario to draw more")
        if actual is not None:
            expected = [each.expected for each in states.values()]
            went = read_actual_days(actual, expected, facility=facility, day=day, rounding=rounding)
            states = with_actual(states, went, actual)
        first = next(iter(states.values()))
        with diverted_output():
            given = {name: from_command_line(name) for name in names}
        chosen = {
            name: choose_policy(
                policy, first.expected, iterations, time_limit, seed, model, sps, as_published
            )
            for name, policy in given.items()
        }
    _warn_of_unused_flags(context, [p for p in given.values() if isinstance(p, str)], drawn)
    seconds = bound_seconds if bound else None

    sizes = _sizes(vary or [])
    if sizes and bound:
        raise InputError("--bound: is for one fleet, so it cannot go with --vary")
    if not 0 <= on_time <= 1:
        raise InputError(f"--on-time: must be a share from 0 to 1, such as 0.95, not {on_time:g}")
    runs = len(states) * len(names) * prod(len(set(listed)) for listed in sizes.values())
    single = runs == 1 and not sizes
    if save_states:
        if not single:
            raise InputError("--save-states: needs one day and one policy")
        require_writable(save_states, folder=True)
        earlier = [file.name for file in save_states.glob("state-*.json")]
        common.spare_inputs_in(save_states, earlier, inputs)
    if single and (save_states or not drawn):
        reason = "one day under one policy is replayed here, in one go"
        warn_unused(context, reason, "workers", "scheduler", "store")
        drawn_file = None
        if output and first.actual and actual is None:
            drawn_file = output.with_name(f"{output.stem}.actual.json")
            common.spare_inputs(drawn_file, *inputs)
        with diverted_output():
            plan, failure = _replay(first, chosen[names[0]], seconds, save_states)
        plan = plan.replace(day=day)
        if drawn_file and first.actual:
            write(first.actual, drawn_file)
            common.say(f"Wrote {drawn_file}, the times that were drawn", common.err)
            plan = plan.replace(actual=drawn_file.name)
        common.emit(plan, as_json, output, lambda: _print_day(plan, first.expected))
        if failure:
            raise failure
        return

    with studies.resumable(context, runs) as folder:
        with diverted_output(), common.progress("Replaying", runs + len(states) * bound) as step:
            result = compare(
                {label: day.expected for label, day in states.items()},
                given if sizes else chosen,  # each fleet has its own default model
                iterations=iterations,
                time_limit=time_limit,
                seed=seed,
                model=model,
                sps=sps,
                as_published=as_published,
                actual={label: day.actual for label, day in states.items() if day.actual} or None,
                vary=sizes,
                on_time=on_time,
                bound_seconds=seconds,
                workers=workers,
                scheduler=scheduler,
                store=folder,
                progress=step,
            )
        result = result.replace(source=Path(source).name, unit=unit_of(source, first.expected))
        common.emit(result, as_json, output, lambda: common.print_all(comparison_tables(result)))


def _warn_of_unused_flags(context: typer.Context, built_in: list[str], drawn: bool) -> None:
    from dofp_opt.simulation.policies import HEURISTIC_OF, PAPER_POLICIES, TRAINED

    if drawn:
        warn_unused(context, "the days are drawn at random", "day", "rounding")
    else:
        warn_unused(context, "the days are those of the file", "days", "ortec")
    if not context.params["bound"]:
        warn_unused(context, "it needs --bound", "bound_seconds")
    if not set(built_in) & set(TRAINED):
        warn_unused(context, f"it is used by {', '.join(TRAINED)} only", "model")
    if not context.params["vary"]:
        warn_unused(context, "it needs --vary", "on_time")
    if not any(HEURISTIC_OF.get(name) == "ddf" for name in built_in):
        warn_unused(context, "it is used by ddf-g and ddf-vfa only", "sps")
    if not set(built_in) & set(PAPER_POLICIES):
        warn_unused(context, "no policy here is one of the paper's", "as_published")
    if context.params["actual"]:
        warn_unused(context, "--actual has the true times", "spread")
    searching = set(built_in) - {"fifo"}
    if not searching & set(HEURISTIC_OF):
        warn_unused(context, "no policy here is a built-in heuristic that searches", "iterations")
    if not searching:
        reason = FIFO_DOES_NOT_SEARCH if built_in else "it is not passed on to your own policy"
        warn_unused(context, reason, "time_limit")
        if not drawn and context.params["spread"] is None:
            warn_unused(context, reason, "seed")


def _sizes(flags: list[str]) -> dict[str, list[int]]:
    """From "vehicles=3,4" or "vehicles=3..6"."""
    sizes: dict[str, list[int]] = {}
    for flag in flags:
        group, _, listed = (part.strip() for part in flag.rpartition("="))
        for entry in listed.split(","):
            found = re.fullmatch(r"\s*(\d{1,5})(?:(?:\.\.|-)(\d{1,5}))?\s*", entry)
            if not (group and found):
                raise InputError(f"--vary: {flag!r} is not of the form vehicles=3,4,5")
            sizes.setdefault(group, []).extend(range(int(found[1]), int(found[2] or found[1]) + 1))
    return sizes


def _replay(
    day: "Day", policy: "Policy | NamedPolicy", bound_seconds: float | None, folder: Path | None
) -> tuple[Plan, InputError | None]:
    """The day, and the error if a state could not be saved. That does not end the replay."""
    from dofp_opt.simulation.experiments import hindsight_bound, in_hindsight
    from dofp_opt.simulation.replay import replay

    with common.progress("Replaying", len(decision_points(day.expected))) as step:
        met = 0
        failure = None

        def observe(state: State, _: Plan) -> None:
            nonlocal met, failure
            met += 1
            step()
            if folder is not None and failure is None:
                try:
                    write(state.replace(standing=None), folder / f"state-{met:04}.json")
                except InputError as error:
                    failure = error

        plan = replay(day, policy, observe)
    if bound_seconds is None:
        return plan, failure
    if plan.status is None:
        return plan.replace(notes=(*plan.notes, _NO_BOUND)), failure
    refused = {entry.order for entry in turned_down(day.expected, plan)}
    known = in_hindsight(day)
    served = known.with_orders(order for order in known.orders if order.id not in refused)
    with common.progress("Bounding the day in hindsight"):
        bound = hindsight_bound(served, bound_seconds)
    notes = list(plan.notes)
    if refused:
        notes.append(
            f"The bound leaves out {counted(len(refused), 'order')} that {plan.method} turned "
            "down. A plan for all orders may well cost more."
        )
    if any(entry.cancelled for entry in plan.unserved):
        notes.append("The bound leaves out cancelled orders, at no cost.")
    return plan.replace(bound=bound, notes=notes), failure


def _print_day(plan: Plan, day: State) -> None:
    from dofp_opt.report.tables.comparison import kpi_table

    common.out.print(
        kpi_table({str(plan.method): plan.kpis or {}}, unit=day.clock.step if day.clock else None)
    )
    if plan.unserved:
        rows = ((entry.order, entry.reason) for entry in plan.unserved)
        common.out.print(table("Unserved", ("Order", "Reason"), rows, left=2))
    for note in day_notes(plan):
        common.say(note)
    if plan.bound is not None and plan.cost:
        share = figure(100 * (plan.cost - plan.bound) / plan.cost)
        least = figure(plan.bound) + bounded_orders(day, plan)
        common.say(f"Hindsight costs at least {least}: it saves {share}% at most.")
