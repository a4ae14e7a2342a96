"""The errors that the library raises on purpose, and helpers that word their messages.

The `dofp` command shows these errors as plain messages. Any other exception is a fault of ours.
"""

from collections.abc import Iterable
from difflib import get_close_matches

# The fields and indices that lead to a value in a record.
FieldPath = tuple[str | int, ...]


class InputError(ValueError):
    """A file, a field or an argument is wrong. The message says where, and why."""


class SeveralDaysError(InputError):
    """One state was asked of a history."""


class UnlawfulPlanError(RuntimeError):
    """A method or a policy made a plan that breaks the rules."""


def at_place(place: FieldPath, cause: str) -> str:
    """A message such as "orders[2].window: ...", or the cause alone if the place is empty."""
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
    return f"{path.removeprefix('.')}: {cause}" if place else cause


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, if any is near."""
    nearest = get_close_matches(name, list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""


def require_known(kind: str, name: str, known: Iterable[str]) -> None:
    """Raises InputError unless `name` is one of the `known` names of its `kind`."""
    names = list(known)
    if name not in names:
        raise InputError(
            f"unknown {kind} {name!r} (choose from {', '.join(names)}){suggestion(name, names)}"
        )
