"""What a reader of sheets has to tell its user: doubts, errors, warnings and notes.

A doubt is an error that a setting of the facility file resolves. As each doubt carries such a
setting, reading can go on past it. So `solve` lists all doubts at once, and `init` settles them.
A doubt is only a warning if one answer is all but certain, or if the file may well be right as is.
"""

import json
import logging
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Generic, TypeVar

from dofp_opt.model.errors import InputError
from dofp_opt.model.fields import Record

Value = TypeVar("Value")
Entry = TypeVar("Entry")
FacilityFile = TypeVar("FacilityFile", bound=Record)

_MOST_DOUBTS = 20
_ERRORS_SHOWN = 8
_ERRORS_COUNTED = 100  # an error may take long to word, as it looks for a name that is near
_ROWS_NAMED = 5
_LIKENESS_OF_A_SLIP = 0.75  # one wrong letter in four

_log = logging.getLogger(__name__)


class DoubtError(InputError):
    """Input that can be read in two ways, with one setting that would settle it.

    Attributes:
        setting: The facility file's table and key, as in "times.rounding".
        value: One value for it that resolves the doubt. A tuple is added to the setting's list.
        safe: Whether that value may be taken without asking the user. `init` writes it down.
        taken: Whether every command takes it, and gives the message as a warning.
    """

    def __init__(
        self, message: str, setting: str, value: object, *, safe: bool = False, taken: bool = False
    ) -> None:
        super().__init__(message)
        self.setting = setting
        self.value = value
        self.safe = safe or taken
        self.taken = taken

    def __reduce__(self) -> tuple[object, ...]:
        """A history keeps its doubts, and goes to worker processes."""
        return type(self), (str(self), self.setting, self.value), vars(self)

    def resolved(self, settings: FacilityFile) -> FacilityFile:
        name, key = self.setting.split(".")
        table = getattr(settings, name)
        key = "class_" if key == "class" else key
        value = getattr(table, key) + self.value if isinstance(self.value, tuple) else self.value
        return settings.replace(**{name: table.replace(**{key: value})})


def located(place: str, error: ValueError | str) -> InputError:
    """The error with its place in front. A doubt stays a doubt."""
    if isinstance(error, DoubtError):
        message = f"{place} {error}"
        return DoubtError(message, error.setting, error.value, safe=error.safe, taken=error.taken)
    return InputError(f"{place} {error}")


def read_setting(
    source: Path, name: str, cell: str | None, read: Callable[[str], Value]
) -> Value | None:
    """A value of the facility file `source`, or None if it is not there."""
    try:
        return read(cell) if cell else None
    except ValueError as error:
        raise located(f"{source}: {name}:", error) from None


@dataclass(frozen=True)
class Reading(Generic[Value]):
    """The `result` under one answer to each of the `doubts`; or else the `error` that remains."""

    result: Value | None
    doubts: list[DoubtError]
    error: InputError | None = None

    @property
    def is_in_doubt(self) -> bool:
        return not all(doubt.taken for doubt in self.doubts)

    def certain(self) -> Value:
        """Raises InputError, with one line for each doubt and error, if any stands in the way."""
        if self.is_in_doubt or self.result is None:
            faults = [*self.doubts, *([self.error] if self.error else [])]
            raise InputError("\n".join(dict.fromkeys(map(str, faults))))
        return self.result


def read_past_doubts(
    read: Callable[[FacilityFile], Value], settings: FacilityFile
) -> Reading[Value]:
    """Reads again and again, each time with one more doubt resolved."""
    doubts: list[DoubtError] = []
    while len(doubts) < _MOST_DOUBTS:
        try:
            return Reading(read(settings), doubts)
        except DoubtError as doubt:
            if (str(doubt), doubt.setting) in ((str(met), met.setting) for met in doubts):
                return Reading(None, doubts)
            doubts.append(doubt)
            settings = doubt.resolved(settings)
        except InputError as error:
            return Reading(None, doubts, error)
    return Reading(None, doubts, InputError("there may be more, once these are settled"))


def read_each(entries: Iterable[Entry], read: Callable[[Entry], Value]) -> list[Value]:
    """Goes on past a wrong entry, to raise one InputError with the first few and a count."""
    values = []
    errors: list[str] = []
    for entry in entries:
        try:
            values.append(read(entry))
        except DoubtError:
            raise
        except InputError as error:
            if str(error) not in errors:  # A wrong setting is the same fault in every row.
                errors.append(str(error))
            if len(errors) == _ERRORS_COUNTED:
                break
    if (unshown := len(errors) - _ERRORS_SHOWN) > 0:
        at_least = "at least " if len(errors) == _ERRORS_COUNTED else ""
        errors[_ERRORS_SHOWN:] = [f"and {at_least}{unshown} more"]
    if errors:
        raise InputError("\n".join(errors))
    return values


@dataclass
class Remarks:
    """A note says how something was read. A warning says that the result is implausible.

    `doubts` are the warnings that come with a setting, which `init` can propose.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[DoubtError] = field(default_factory=list)

    def log(self) -> None:
        for note in dict.fromkeys(self.notes):
            _log.info(note)
        for warning in dict.fromkeys([*map(str, self.doubts), *self.warnings]):
            _log.warning(warning)


def misspelt(name: str, others: Iterable[str]) -> str | None:
    """The one of the `others` that may be meant.

    "unpaid" is no slip for "paid", and "size 2" is none for "size 3".
    """
    for other in get_close_matches(name, list(others), cutoff=_LIKENESS_OF_A_SLIP):
        if not name.endswith(other) and re.findall(r"\d+", name) == re.findall(r"\d+", other):
            return other
    return None


def rows_named(numbers: Iterable[int]) -> str:
    """As "row 3", "rows 3 and 4" or "rows 3, 4, 5, 6, 7 and 12 more"."""
    rows = sorted(set(numbers))
    return f"row{'s' * (len(rows) > 1)} {listed(list(map(str, rows)))}"


def as_toml(value: object) -> str:
    """JSON spells text, numbers, truth and lists as TOML does, but for one character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def listed(names: Sequence[str]) -> str:
    """The first few of the names, as a phrase."""
    if len(names) > _ROWS_NAMED + 1:
        names = [*names[:_ROWS_NAMED], f"{len(names) - _ROWS_NAMED:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
