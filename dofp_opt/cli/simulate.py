"""dofp simulate"""

import runpy
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dofp_opt.cli import common, studies
from dofp_opt.io.files import write
from dofp_opt.model import InputError, Plan, State
from dofp_opt.model.transition import decision_points
from dofp_opt.report.tables import table
from dofp_opt.report.text import figure

if TYPE_CHECKING:
    from dofp_opt.simulation.policies import NamedPolicy, Policy


def simulate(
    source: Annotated[
        str,
        typer.Argument(
            metavar="DAY-or-SCENARIO",
            help="A day or a history in any format that solve reads; a scenario file; or picking, "
            "picking-tight, production, ort-s or ort-l.",
        ),
    ],
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            "-p",
            help="ddf-plus (the default), fifo, integrated, ai, ddf-g, ddf-vfa, exact, or "
            "FILE.py:NAME for your own. Repeat it to compare.",
        ),
    ] = None,
    days: Annotated[
        int | None,
        typer.Option(min=1, max=10_000, help="Days to draw. Default: 10 from a scenario."),
    ] = None,
    iterations: common.IterationsOption = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for each decision.")] = None,
    seed: common.SeedOption = 0,
    model: Annotated[
        str | None, typer.Option(help="The value function of ai and ddf-vfa: a file or a name.")
    ] = None,
    bound: Annotated[
        bool, typer.Option("--bound", help="Also bound each day's best cost in hindsight.")
    ] = False,
    bound_seconds: Annotated[float, typer.Option(help="The time for each such bound.")] = 30,
    save_states: Annotated[
        Path | None, typer.Option(help="Save each state that one policy meets in one day here.")
    ] = None,
    ortec: studies.OrtecOption = None,
    workers: studies.WorkersOption = None,
    scheduler: studies.SchedulerOption = None,
    store: studies.StoreOption = None,
    as_json: common.JsonOption = False,
    output: common.OutputOption = None,
    facility: common.FacilityOption = None,
    day: common.DayOption = None,
    rounding: common.RoundingOption = None,
) -> None:
    """Replay days under one policy, or compare several on the same days."""
    from dofp_opt.report.comparison_tables import comparison_tables
    from dofp_opt.simulation.experiments import compare, days_of
    from dofp_opt.simulation.policies import DEFAULT_POLICY, VALUED, choose_policy
    from dofp_opt.simulation.scenario import is_scenario

    common.spare_inputs(output, Path(source), facility, ortec)
    names = list(dict.fromkeys(policies or [DEFAULT_POLICY]))
    drawn = is_scenario(source) or (days is not None and Path(source).suffix.lower() != ".json")
    if drawn:
        states = days_of(studies.scenario_from(source, ortec, facility), days, seed)
    else:
        states = common.load_days(Path(source), facility, day, rounding)
        if days not in (None, 1):
            raise InputError(f"--days: {source} is one day; give a scenario to draw more")
    if model is not None and not set(names) & set(VALUED):
        common.say(f"note: --model is used by {' and '.join(VALUED)} only", common.err)
    first = next(iter(states.values()))
    chosen = {
        name: choose_policy(_own(name), first, iterations, time_limit, seed, model)
        for name in names
    }
    seconds = bound_seconds if bound else None

    single = len(states) == len(names) == 1
    if save_states and not single:
        raise InputError("--save-states: needs one day and one policy")
    if single and (save_states or not drawn):
        plan = _replay(first, chosen[names[0]], seconds, save_states)
        if not as_json:
            _print_day(plan)
        common.emit(plan, as_json, output)
        return

    jobs = len(states) * (len(names) + bound)
    with (
        studies.resumable(store, "simulate", source, names) as folder,
        common.progress("Replaying", jobs) as step,
    ):
        comparison = compare(
            states,
            chosen,
            bound_seconds=seconds,
            workers=workers,
            scheduler=scheduler,
            store=folder,
            progress=step,
        ).replace(source=Path(source).name)
        for part in () if as_json else comparison_tables(comparison):
            common.out.print(part)
        common.emit(comparison, as_json, output)


def _own(name: str) -> Any:
    """For FILE.py:NAME, the policy of that name in the file. Any other name stays as it is."""
    file, _, attribute = name.rpartition(":")
    if not file.endswith(".py"):
        return name
    if not Path(file).is_file():
        raise InputError(f"--policy: {file}: no such file")
    found = runpy.run_path(file).get(attribute)
    if found is None:
        raise InputError(f"--policy: {file} has no {attribute!r}")
    return found() if isinstance(found, type) else found


def _replay(
    day: State, policy: "Policy | NamedPolicy", bound_seconds: float | None, folder: Path | None
) -> Plan:
    from dofp_opt.simulation.experiments import hindsight_bound
    from dofp_opt.simulation.replay import replay

    with common.progress("Replaying", len(decision_points(day))) as step:
        met = 0

        def observe(state: State, _: Plan) -> None:
            nonlocal met
            met += 1
            step()
            if folder is not None:
                write(state.replace(standing=None), folder / f"state-{met:04}.json")

        plan = replay(day, policy, observe)
    if bound_seconds is None:
        return plan
    turned_down = {entry.order for entry in plan.unserved}
    served = day.with_orders(order for order in day.orders if order.id not in turned_down)
    with common.progress("Bounding the day in hindsight"):
        return plan.replace(bound=hindsight_bound(served, bound_seconds))


def _print_day(plan: Plan) -> None:
    from dofp_opt.report.comparison_tables import kpi_table

    common.out.print(kpi_table({str(plan.method): plan.kpis or {}}))
    if plan.unserved:
        rows = ((entry.order, entry.reason) for entry in plan.unserved)
        common.out.print(table("Unserved", ("Order", "Reason"), rows, left=2))
    if plan.bound is not None and plan.cost:
        share = figure(100 * (plan.cost - plan.bound) / plan.cost)
        common.say(f"Hindsight costs at least {figure(plan.bound)}: it saves {share}% at most.")
