"""Warnings about flags that do nothing: those given twice, and those that do not apply.

Every command is a `Command`, which finds the repeats. Which flags do not apply depends on the
method or the kind of input, so each command says that itself, with `warn_unused`.
"""

import logging
from collections import Counter
from typing import Any

import typer
from typer.core import TyperCommand

_log = logging.getLogger(__name__)

# A repair is random and takes time, so the warning names that exception.
FIFO_DOES_NOT_SEARCH = "fifo does not search, unless it must repair a broken hard limit"

_GIVEN = "dofp.given"


class Command(TyperCommand):
    """Notes which flags the user typed, and warns of repeats."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        typed = list(args)
        rest = super().parse_args(ctx, args)
        # The values keep only the last of a repeated flag. The parser lists every one.
        counts = Counter(self.make_parser(ctx).parse_args(typed)[2])
        ctx.meta[_GIVEN] = {}
        for parameter, count in counts.items():
            value = ctx.params[parameter.name]
            flag = (parameter.secondary_opts if value is False else parameter.opts)[0]
            is_flag = flag.startswith("-")
            if is_flag:
                ctx.meta[_GIVEN][parameter.name] = flag
            if isinstance(value, list | tuple):
                for item in (item for item, times in Counter(value).items() if times > 1):
                    words = f"{flag} {item}" if is_flag else item
                    _log.warning(f"{words} is given more than once, and counts once")
            elif count > 1:
                last = flag if isinstance(value, bool) else f"{flag} {value}"
                _log.warning(f"{flag} is given {count} times; only the last counts: {last}")
        return rest


def warn_unused(context: typer.Context, reason: str, *parameters: str) -> None:
    """Warns once of each of these parameters of the command whose flag the user has given."""
    for name in parameters:
        if flag := context.meta[_GIVEN].pop(name, None):
            _log.warning(f"{flag} has no effect: {reason}")
