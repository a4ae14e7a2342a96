"""The arguments and options that several commands take, each declared once.

A command names one as the type of a parameter. Where only the help differs, it calls `output` or
`method` with its own.
"""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from dofp_opt.io.atomic import require_writable
from dofp_opt.model.limits import MAX_SPREAD, MAX_WEIGHT

_INPUT = "Input"
_MANY_DAYS = "Many days"
SCENARIOS = "picking, picking-tight, production, production-tight, kitchen, ort-s or ort-l"


def output(help_text: str) -> Any:
    return typer.Option("--output", "-o", help=help_text)


def method(help_text: str) -> Any:
    return typer.Option("--method", "-m", help=help_text)


def _positive(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < float("inf"):
        raise typer.BadParameter("must be a number of seconds above 0")
    return seconds


def _a_price(price: float | None) -> float | None:
    if price is not None and not 0 <= price <= MAX_WEIGHT:
        raise typer.BadParameter(f"must be a number from 0 to {MAX_WEIGHT:,}")
    return price


def a_spread(spread: float | None) -> float | None:
    if spread is not None and not 0 <= spread <= MAX_SPREAD:
        raise typer.BadParameter(f"must be a share from 0 to {MAX_SPREAD}, such as 0.2 for 20%")
    return spread


def _usable(store: Path | None) -> Path | None:
    """A folder that exists may be read-only, as long as it holds every result."""
    if store is not None and not os.path.isdir(store):  # noqa: PTH112
        require_writable(store, folder=True)
    return store


StateArgument = Annotated[
    Path,
    typer.Argument(
        metavar="STATE",
        help="A JSON state, an orders sheet, a facility file, or a VRPLIB or Solomon instance.",
        show_default=False,
    ),
]
FacilityPath = Annotated[
    Path | None,
    typer.Option(
        "--facility",
        help="The facility file for an orders sheet. Default: the facility.toml beside it.",
        rich_help_panel=_INPUT,
    ),
]
DayLabel = Annotated[
    str | None,
    typer.Option("--day", help="One day of a history, by its label.", rich_help_panel=_INPUT),
]
DistanceRounding = Annotated[
    str | None,
    typer.Option(
        "--rounding",
        help="How an instance's distances become whole: round, trunc, dimacs or exact.",
        rich_help_panel=_INPUT,
    ),
]
Penalty = Annotated[
    float | None,
    typer.Option(
        "--penalty",
        callback=_a_price,
        help="Let each order without a penalty be left out, at this cost times its priority.",
        rich_help_panel=_INPUT,
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Output = Annotated[Path | None, output("Save the result in this file.")]
Seed = Annotated[
    int, typer.Option("--seed", min=0, max=2**31 - 1, help="The seed of all random choices.")
]
TimeLimit = Annotated[
    float | None,
    typer.Option("--time-limit", callback=_positive, help="Stop after this many seconds."),
]
Iterations = Annotated[
    int | None,
    typer.Option("--iterations", min=0, max=10**12, help="Stop a search after this many steps."),
]
Sps = Annotated[
    str,
    typer.Option(
        "--sps", help="What fits the preparation in ddf: quick, or or-tools for each trip."
    ),
]
AsPublished = Annotated[
    bool,
    typer.Option("--as-published", help="Run the paper's methods without any addition of ours."),
]
ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help=f"A scenario file, an orders sheet to resample, or {SCENARIOS}.",
        show_default=False,
    ),
]
Ortec = Annotated[
    Path | None, typer.Option("--ortec", help="The ORTEC file that ort-s and ort-l draw from.")
]
Workers = Annotated[
    int | None,
    typer.Option(
        "--workers", min=1, help="Local processes. Default: one a core.", rich_help_panel=_MANY_DAYS
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on this Dask cluster.",
        rich_help_panel=_MANY_DAYS,
    ),
]
StoreFolder = Annotated[
    Path | None,
    typer.Option(
        "--store",
        callback=_usable,
        help="Keep each finished result in this folder. Default: a cache, until the run is done.",
        rich_help_panel=_MANY_DAYS,
    ),
]
