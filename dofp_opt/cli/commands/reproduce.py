"""`dofp reproduce`: runs the paper's study in `validation.reproduction`, and prints its tables."""

from typing import Annotated

import typer

from dofp_opt.cli import common, options, studies
from dofp_opt.cli.flags import warn_unused

_FULL = (100, 200)
_QUICK = (4, 0)


def reproduce(
    context: typer.Context,
    quick: Annotated[
        bool, typer.Option("--quick", help="4 days and no training: a few minutes.")
    ] = False,
    days: Annotated[int | None, typer.Option(min=1, help="Test days. Default: 100.")] = None,
    training_days: Annotated[
        int | None, typer.Option(min=0, help="Default: 200. With 0, the shipped models are used.")
    ] = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    as_published: options.AsPublished = False,
    ortec: options.Ortec = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    store: options.StoreFolder = None,
    as_json: options.Json = False,
    output: options.Output = None,
) -> None:
    """Run the paper's study, and set our figures beside its own."""
    from dofp_opt.report.tables.reproduction import reproduction_tables
    from dofp_opt.validation import reproduction

    common.spare_inputs(output, ortec)
    if ortec is None:
        common.say("note: without --ortec, the ORT experiments are left out", common.err)
    if days is not None and training_days is not None:
        warn_unused(context, "--days and --training-days are both given", "quick")
    usual_days, usual_training = _QUICK if quick else _FULL
    with studies.resumable(context) as folder:
        with common.progress("Reproducing"):
            study = reproduction.reproduce(
                ortec=ortec,
                days=days or usual_days,
                training_days=usual_training if training_days is None else training_days,
                iterations=iterations,
                seed=seed,
                as_published=as_published,
                announce=lambda step: common.say(step, common.err),
                workers=workers,
                scheduler=scheduler,
                store=folder,
            )
        common.emit(study, as_json, output, lambda: common.print_all(reproduction_tables(study)))
