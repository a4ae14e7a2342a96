"""What the commands that run many days share: finding the scenario, and a store to resume from."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from dofp_opt.cli.flags import warn_unused

if TYPE_CHECKING:
    from dofp_opt.simulation.jobs.store import Store
    from dofp_opt.simulation.scenarios.scenario import Scenario

# A run that differs only in these is the same run.
_NOT_OF_THE_RESULT = ("workers", "scheduler", "as_json", "as_csv", "output")


def scenario_from(
    context: typer.Context, source: str, ortec: Path | None, facility: Path | None
) -> "Scenario":
    """A scenario by name or file; or an orders sheet, as a history to resample."""
    from dofp_opt.simulation.scenarios.scenario import Scenario, is_scenario, load_scenario

    if is_scenario(source):
        scenario = load_scenario(source, ortec)
        warn_unused(context, f"it is for an orders sheet, and {source} is a scenario", "facility")
    else:
        warn_unused(context, f"{source} is no scenario that draws from an ORTEC file", "ortec")
        name = Path(source).stem
        scenario = Scenario(name=name, history=source, facility=facility and str(facility))
    if scenario.history or scenario.locations.file:
        scenario.day()  # Reads the files that it names now, so that no output replaces one.
    return scenario


@contextmanager
def resumable(context: typer.Context, jobs: int | None = None) -> Iterator["Path | Store | None"]:
    """The user's store; or one in their cache that only an unfinished run leaves behind.

    Also warns if --workers does nothing, for so many `jobs`.
    """
    from dofp_opt.cli.progress_cache import cached_progress

    flags = context.params
    if flags["scheduler"] is not None:
        warn_unused(context, "the cluster at --scheduler has its own", "workers")
    elif jobs == 1:
        warn_unused(context, "there is only one job to run", "workers")
    if flags["store"] is not None:
        yield Path(flags["store"])
        return
    deciding = sorted(item for item in flags.items() if item[0] not in _NOT_OF_THE_RESULT)
    with cached_progress(context.info_name, deciding) as store:
        yield store
