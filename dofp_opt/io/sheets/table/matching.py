"""Gives each field its column: by the facility file, by a usual header, or by a guess."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dofp_opt.io.sheets.doubts import DoubtError
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.spelling.contents import Content, content_of
from dofp_opt.io.sheets.spelling.moments import Spelling, is_time
from dofp_opt.io.sheets.spelling.numerals import Numerals
from dofp_opt.io.sheets.spelling.units import TIMES, unit_in
from dofp_opt.io.sheets.table.columns import Header, could_both_be, key
from dofp_opt.io.sheets.table.guesses import likely_columns, plain_header

# By the field that a header names and what its cells hold: the field that is meant, and why.
_MISPLACED = {
    ("day", "time"): ("placed_at", "is a moment, not a day"),
    ("day", "window"): ("window", "holds windows, not days"),
    ("latest", "window"): ("window", "holds windows, not single times"),
    ("latest", "date"): ("delivery_date", "has no time of day"),
    ("placed_at", "date"): ("day", "has no time of day"),
}


@dataclass(frozen=True)
class Matching:
    """Columns are given by their index."""

    contents: Sequence[Content]  # what each column holds
    fields: Mapping[str, int]  # each field's column
    guessed: Mapping[str, int]  # those of them that were guessed
    free: Mapping[int, Content]  # the columns that are no field and not under `keep`


def match_columns(
    names: Sequence[str], body: Sequence[Sequence[str]], facility: Facility, place: str
) -> Matching:
    """Raises InputError, beginning with `place`, for a header that is missing or in doubt."""
    header = Header(facility)
    columns = [[row[at] if at < len(row) else "" for row in body] for at in range(len(names))]
    contents = [content_of(cells) for cells in columns]

    def free(used: Mapping[str, int]) -> dict[int, Content]:
        return {
            index: contents[index]
            for index, name in enumerate(names)
            if name and index not in used.values() and key(name) not in header.kept
        }

    fields = header.match(names, place)
    for field, index in fields.items():
        # A timestamp at midnight looks like a date, but reads well as a time.
        at_midnight = contents[index] == "date" and is_time(columns[index][0])
        if field not in header.named and not at_midnight:
            _refuse_misplaced(field, names[index], contents[index], fields, place)

    found = {field: contents[index] for field, index in fields.items()}
    likely = likely_columns(names, free(fields), found, promised=bool(facility.defaults.promise))
    guessed = {field: indices[0] for field, indices in likely.items()}
    for field, indices in likely.items():
        if len(indices) > 1:
            raise could_both_be(field, names[indices[0]], names[indices[1]], place)
    if guessed.keys() >= {"earliest", "latest"} and "service" not in fields:
        ends = (columns[guessed["earliest"]], columns[guessed["latest"]])
        for index, content in free(fields).items():
            may_be_duration = content in ("number", "duration")
            if may_be_duration and _is_service(names[index], columns[index], *ends):
                guessed["service"] = index

    fields |= guessed
    header.refuse_slips(names, free(fields), fields, place)
    return Matching(contents, fields, guessed, free(fields))


def _refuse_misplaced(
    field: str, name: str, content: Content, fields: Mapping[str, int], place: str
) -> None:
    if (field, content) not in _MISPLACED:
        return
    meant, cause = _MISPLACED[field, content]
    fault = f"{place}, column {name!r}: {cause}; under [columns] in the facility file, set"
    without = f'keep = ["{name}"] to plan without it'
    if meant in fields:
        raise DoubtError(f"{fault} {without}", "columns.keep", (name,))
    message = f'{fault} {meant} = "{name}" to use it, or {without}'
    raise DoubtError(message, f"columns.{meant}", name, safe=True)


def _is_service(name: str, cells: list[str], starts: list[str], ends: list[str]) -> bool:
    """Beside a start and an end, `Duration` is the time at the stop, unless it is their span."""
    if plain_header(name) != "duration":
        return False
    spelling = Spelling(Numerals(None), unit_in(name, TIMES) or "minutes")
    try:
        return any(
            spelling.moment(end).seconds - spelling.moment(start).seconds != spelling.duration(cell)
            for cell, start, end in zip(cells, starts, ends, strict=True)
        )
    except ValueError:
        return True
