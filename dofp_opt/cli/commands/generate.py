"""`dofp generate`: draws days or single states from a scenario, and writes them as JSON."""

from pathlib import Path
from typing import Annotated

import typer

from dofp_opt.cli import common, options, studies
from dofp_opt.cli.flags import warn_unused
from dofp_opt.io.files import write
from dofp_opt.model import InputError


def generate(
    context: typer.Context,
    source: options.ScenarioArgument,
    days: Annotated[int | None, typer.Option(min=1, help="Write so many days. Default: 1.")] = None,
    states: Annotated[
        int | None, typer.Option(min=1, help="Write so many states from replayed days instead.")
    ] = None,
    orders: Annotated[
        int | None, typer.Option(min=1, max=5000, help="The open orders of each state.")
    ] = None,
    crowded: Annotated[
        bool,
        typer.Option("--crowded", help="Draw states with a small fleet; picking or production."),
    ] = False,
    seed: options.Seed = 0,
    output: Annotated[Path, options.output("The folder.")] = Path(),
    ortec: options.Ortec = None,
    facility: options.FacilityPath = None,
) -> None:
    """Write days, or single states, of a scenario as JSON. With library, the benchmark states."""
    from dofp_opt.simulation.sampling import sample_states
    from dofp_opt.simulation.scenarios.synthetic import random_state
    from dofp_opt.validation.library import is_library

    if is_library(source):
        _copy_library(context, output)
        return
    with common.sparing_inputs(None) as inputs:
        scenario = studies.scenario_from(context, source, ortec, facility)
    wants_states = bool(states or orders or crowded)
    if days and wants_states:
        raise InputError("--days: cannot be combined with --states, --orders or --crowded")
    seeds = range(seed, seed + (days or states or 1))
    kind = "state" if wants_states else "day"
    names = [f"{Path(source).stem}-{kind}-{number}.json" for number in seeds]
    if scenario.chance and not wants_states:
        names += [name.replace(".json", "-actual.json") for name in names]
    common.spare_inputs_in(output, names, inputs)
    if crowded:
        if orders is None:
            raise InputError("--crowded: needs --orders")
        drawn = [random_state(source, orders, number) for number in seeds]
    elif wants_states:
        drawn = sample_states(
            scenario, len(seeds), min_orders=orders or 1, max_orders=orders, seed=seed
        )
    else:
        drawn = [scenario.day(number) for number in seeds]
        drawn += [scenario.actual(number) for number in seeds if scenario.chance]
    for name, state in zip(names, drawn, strict=True):
        write(state, output / name)
        common.say(f"Wrote {output / name}: {len(state.orders)} orders", common.err)


def _copy_library(context: typer.Context, folder: Path) -> None:
    from dofp_opt.validation.library import PLAN_SUFFIX, load_library

    unused = "days", "states", "orders", "crowded", "seed", "ortec", "facility"
    warn_unused(context, "the library's states are written as they are", *unused)
    entries = load_library()
    for name, (state, best) in entries.items():
        write(state, folder / f"{name}.json")
        write(best, folder / f"{name}{PLAN_SUFFIX}")
    common.say(f"Wrote {len(entries)} states to {folder}, each with its best plan.", common.err)
