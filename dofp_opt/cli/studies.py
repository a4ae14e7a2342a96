"""What the commands that run many days share: their options, and where results wait."""

import hashlib
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from dofp_opt.simulation.scenario import Scenario

_PANEL = "Many days"

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="picking, picking-tight, production, ort-s, ort-l, a scenario file, or an orders "
        "sheet to resample.",
        show_default=False,
    ),
]
OrtecOption = Annotated[
    Path | None, typer.Option("--ortec", help="The ORTEC file that ort-s and ort-l draw from.")
]
WorkersOption = Annotated[
    int | None,
    typer.Option(
        "--workers", min=1, help="Local processes. Default: one a core.", rich_help_panel=_PANEL
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.", rich_help_panel=_PANEL
    ),
]
StoreOption = Annotated[
    Path | None,
    typer.Option(
        "--store",
        help="Keep each finished result in this folder. Default: a cache, until the run is done.",
        rich_help_panel=_PANEL,
    ),
]


def scenario_from(source: str, ortec: Path | None, facility: Path | None) -> "Scenario":
    """A scenario by name or file; or an orders sheet, as a history to resample."""
    from dofp_opt.simulation.scenario import Scenario, is_scenario, load_scenario

    if is_scenario(source):
        return load_scenario(source, ortec)
    path = Path(source)
    return Scenario(name=path.stem, history=source, facility=facility and str(facility))


@contextmanager
def resumable(store: Path | None, *identity: object) -> Iterator[Path | None]:
    """The user's store; or one in their cache that only an unfinished run leaves behind."""
    if store is not None:
        yield store
        return
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    cache = Path(os.environ.get(variable) or Path.home() / ".cache") / "dofp-opt"
    folder = cache / hashlib.sha256(repr((Path.cwd(), *identity)).encode()).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        yield None
        return
    yield folder
    shutil.rmtree(folder, ignore_errors=True)
