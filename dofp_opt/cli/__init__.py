"""The `dofp` command: the top layer, which nothing else imports.

`main` builds the Typer application from `commands`, and turns the library's errors and log into
messages and an exit status. The other modules here hold what the commands share.
"""

import logging
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from dofp_opt.cli.common import err, say
from dofp_opt.cli.flags import Command
from dofp_opt.cli.streams import guarded_streams
from dofp_opt.model import InputError, UnlawfulPlanError
from dofp_opt.version import VERSION

# Each is a function in the module of the same name, and imports what is slow only when it runs.
_COMMANDS = {
    "Plan and compare": ("solve", "replan", "check", "gap", "simulate", "report"),
    "Files": ("init", "convert", "generate", "export", "schema", "compile"),
    "Research": ("train", "reproduce"),
}


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs a command and exits: 0 if done, 1 for no plan or a failed check, 2 for bad input."""
    with guarded_streams() as output:
        try:
            _run(arguments)
        finally:
            output.flush()
            if output.failure:
                reason = output.failure.strerror
                say(f"error: standard output: cannot be written: {reason}", err, "red")
                sys.exit(2)


def _run(arguments: Sequence[str] | None) -> None:
    log = logging.getLogger("dofp_opt")
    notes = _Notes()
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        _application()(arguments, prog_name="dofp")
    except (InputError, UnlawfulPlanError) as error:
        say(f"error: {error}", err, "red")
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        log.removeHandler(notes)


class _Notes(logging.Handler):
    """Shows the library's log on standard error, each line marked as a note or a warning."""

    def emit(self, record: logging.LogRecord) -> None:
        kind, style = ("note", "dim") if record.levelno < logging.WARNING else ("warning", "yellow")
        for line in record.getMessage().splitlines():
            say(f"{kind}: {line}", err, style)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"dofp-opt {VERSION}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Exact optimization, heuristics and simulation for dynamic order fulfillment."""


def _application() -> typer.Typer:
    application = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for panel, names in _COMMANDS.items():
        for name in names:
            command = getattr(import_module(f"{__name__}.commands.{name}"), name)
            application.command(name, cls=Command, rich_help_panel=panel)(command)
    return application
