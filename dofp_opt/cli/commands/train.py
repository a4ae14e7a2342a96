"""`dofp train`: runs `learning.training` on a scenario, and prints the learning curve."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dofp_opt.cli import common, options, studies
from dofp_opt.report.tables import table
from dofp_opt.report.text import figure

if TYPE_CHECKING:
    from dofp_opt.solving.value_model import CurvePoint, ValueModel

_BAR_WIDTH = 30


def train(
    context: typer.Context,
    source: options.ScenarioArgument,
    policy: Annotated[str, typer.Option(help="ddf-vfa, ai or ddf-plus.")] = "ddf-vfa",
    days: Annotated[int, typer.Option(min=1, help="Training days, each replayed 4 times.")] = 200,
    validation_days: Annotated[int, typer.Option(min=1, help="Days that choose the model.")] = 20,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    start: Annotated[
        str | None, typer.Option("--start", "--model", help="A model to fine-tune: file or name.")
    ] = None,
    as_published: options.AsPublished = False,
    output: Annotated[Path | None, options.output("Default: SCENARIO-model.json.")] = None,
    ortec: options.Ortec = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    store: options.StoreFolder = None,
    as_json: options.Json = False,
    facility: options.FacilityPath = None,
) -> None:
    """Train a model for simulate's --model. Run it again to resume."""
    from dofp_opt.learning import training

    output = output or Path(f"{Path(source).stem}-model.json")
    with common.sparing_inputs(output, facility, ortec):
        scenario = studies.scenario_from(context, source, ortec, facility)
    with studies.resumable(context, max(days, validation_days)) as folder:
        replays = training.replays_needed(policy, days, validation_days, as_published)
        with common.progress("Training", replays) as step:

            def show(point: "CurvePoint | None") -> None:
                if point is None:
                    step()
                else:
                    common.say(f"after {point.days} days: cost {figure(point.cost)}", common.err)

            model = training.train(
                scenario,
                policy=policy,
                days=days,
                validation_days=validation_days,
                iterations=iterations,
                seed=seed,
                start=start,
                as_published=as_published,
                output=output,
                workers=workers,
                scheduler=scheduler,
                store=folder,
                progress=show,
            )
        common.emit(model, as_json, output, lambda: _print_curve(model))


def _print_curve(model: "ValueModel") -> None:
    highest = max(point.cost for point in model.curve) or 1
    rows = (
        (point.days, "#" * round(_BAR_WIDTH * point.cost / highest), figure(point.cost))
        for point in model.curve
    )
    common.out.print(table("Learning curve", ("Days", "", "Validation cost"), rows, left=2))
