"""Loads JSON and TOML files as plain data, and validates plain data as records.

Every stored format is read this way. Most of the code turns the errors of the parsers and of
pydantic into messages that name the file, the field and the cause.
"""

import json
import math
import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from dofp_opt.io.decoding import read_text
from dofp_opt.io.limits import MAX_NESTING, MAX_TOML_BYTES
from dofp_opt.model.errors import FieldPath, InputError, at_place, suggestion
from dofp_opt.model.unsupported import unsupported_rule

Model = TypeVar("Model", bound=BaseModel)

_FAULTS_SHOWN = 8
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")
_SPACES_AROUND_KEY = re.compile(r"^[\w. \xa0]*=?[ \xa0]*", re.MULTILINE)
_TOO_DEEP = f"is nested deeper than the limit of {MAX_NESTING} levels"
_EXPECTED = {
    "bool_type": "true or false",
    "dict_type": "a table of names and values",
    "list_type": "a list",
    "mapping_type": "a table of names and values",
    "model_type": "a table of names and values",
    "string_type": "text in quotes",
    "tuple_type": "a list",
}


class _Repeated:
    """Stands in for the value of a key that an object has twice."""


def load_json(path: str | Path) -> Any:
    """Raises InputError for bad syntax, duplicate keys, NaN and nesting past the limit."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path}: is empty")
    try:
        data = json.loads(text, object_pairs_hook=_marking_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}: {place}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        raise _past_limit(path, error) from None
    _check_values(data, (), path)
    return data


def load_toml(path: str | Path) -> dict[str, Any]:
    """Raises InputError as `load_json` does."""
    text = unicodedata.normalize("NFC", read_text(path, MAX_TOML_BYTES))
    # Lines copied from a web page have no-break spaces, which TOML does not count as spaces.
    text = _SPACES_AROUND_KEY.sub(lambda found: found[0].replace("\xa0", " "), text)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause = str(error).replace("Cannot overwrite a value", "duplicate key")
        raise InputError(f"{path}: not valid TOML: {cause}") from None
    except (RecursionError, ValueError) as error:
        raise _past_limit(path, error) from None
    _check_values(data, (), path)
    return data


def format_of(model: type[BaseModel]) -> str | None:
    """The name and version under which a kind of record is stored."""
    field = model.model_fields.get("format")
    return get_args(field.annotation)[0] if field else None


def parse(model: type[Model], data: Any, source: str | Path) -> Model:
    """The record that `data` describes. A stored format must state its `format`.

    Raises InputError that names the source, and each wrong field with the cause.
    """
    if expected := format_of(model):
        _check_format(data, expected, source)
    try:
        return model.model_validate(data, by_name=False)
    except ValidationError as error:
        faults = list(_faults(model, data, error))
    if len(faults) > _FAULTS_SHOWN:
        faults[_FAULTS_SHOWN:] = [f"and {len(faults) - _FAULTS_SHOWN:,} more faults"]
    raise InputError("\n".join(f"{source}: {fault}" for fault in faults))


def _past_limit(path: str | Path, error: Exception) -> InputError:
    too_long = "holds a number with thousands of digits, far past every limit"
    return InputError(f"{path}: {_TOO_DEEP if isinstance(error, RecursionError) else too_long}")


def _marking_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = dict(pairs)
    if len(entries) < len(pairs):
        entries[Counter(key for key, _ in pairs).most_common(1)[0][0]] = _Repeated
    return entries


def _check_values(value: Any, place: FieldPath, source: str | Path) -> None:
    fault = None
    if len(place) > MAX_NESTING:
        place = place[:3]
        fault = _TOO_DEEP
    elif isinstance(value, dict):
        for key, entry in value.items():
            _check_values(key, place, source)
            _check_values(entry, (*place, key), source)
    elif isinstance(value, list) and set(map(type, value)) != {int}:
        for index, entry in enumerate(value):
            _check_values(entry, (*place, index), source)
    elif value is _Repeated:
        fault = "duplicate key"
    elif isinstance(value, float) and not math.isfinite(value):
        fault = f"must be a finite number, not {json.dumps(value)}"
    elif isinstance(value, str) and _HALF_CHARACTER.search(value):
        fault = f"{value!a:.40} holds half of a Unicode character"
    if fault:
        raise InputError(f"{source}: {at_place(place, fault)}")


def _check_format(data: Any, expected: str, source: str | Path) -> None:
    if not isinstance(data, Mapping):
        raise InputError(f"{source}: must be a table of names and values, of format {expected!r}")
    if "format" not in data:
        near = [key for key in data if suggestion(str(key).lower(), ["format"])]
        hint = f" (there is a field {near[0]!r})" if near else ""
        raise InputError(f'{source}: format: is missing{hint}; it must be "{expected}"')
    found = data["format"]
    kind, version = expected.split("/")
    newer = re.fullmatch(rf"{kind}/(\d{{1,9}})", str(found))
    if newer and int(newer[1]) > int(version):
        raise InputError(
            f"{source}: format: {found!r} is newer than {expected!r}, "
            "which this release reads; upgrade dofp-opt"
        )
    if found != expected:
        raise InputError(f"{source}: format: must be {expected!r}, not {found!r:.40}")


def _faults(model: type[BaseModel], data: Any, error: ValidationError) -> Iterator[str]:
    # A misspelt field is also a missing one; the spelling is the cause, so it goes first.
    for details in sorted(error.errors(), key=lambda entry: entry["type"] != "extra_forbidden"):
        place = details["loc"]
        if details["type"] != "extra_forbidden":
            cause = cause_of(details)
        else:
            cause = f"unknown field{_hint(model, place)}"
        yield at_place(place, cause) + _owner(data, place)


def _hint(model: type[BaseModel], place: Sequence[str | int]) -> str:
    """What may be meant by the unknown field at this place."""
    name = str(place[-1]).strip().lower()
    if rule := unsupported_rule(name):
        return f"; {rule}"
    known = _fields_at(model, place[:-1])
    if name not in known and (homes := _homes_of(name, model)):
        return f" here; there is one under {' and under '.join(homes)}"
    if near := suggestion(name, known):
        return near
    if "meta" in known:
        return "; your own data goes under 'meta'"
    return f" (choose from {', '.join(known)})"


def _homes_of(name: str, model: type[BaseModel]) -> list[str]:
    """The tables and lists at the top of a file that have such a field."""
    return [
        repr(field.alias or table)
        for table, field in model.model_fields.items()
        if any(name in _fields_at(inner, ()) for inner in _models_in(field.annotation))
    ]


def cause_of(details: ErrorDetails) -> str:
    """One of pydantic's errors in our words."""
    kind = details["type"]
    message = details["msg"]
    context = details.get("ctx", {})
    if kind == "missing":
        return "is missing"
    if kind == "value_error":
        return str(context["error"])
    if kind == "too_long":
        return f"has {context['actual_length']:,} entries; the limit is {context['max_length']:,}"
    if kind == "string_too_short":
        return "must not be empty"
    if kind in _EXPECTED:
        message = f"must be {_EXPECTED[kind]}"
    return f"{message.replace('Input should', 'must')}, not {details['input']!r:.40}"


def _owner(data: Any, place: FieldPath) -> str:
    """Which entry of a list a place lies in, by its id: users know that, not its index."""
    if len(place) > 2 and isinstance(entries := data.get(place[0]), list):
        entry = entries[place[1]] if isinstance(place[1], int) else None
        if isinstance(entry, Mapping) and isinstance(entry.get("id"), str):
            return f" (id {entry['id']!r:.40})"
    return ""


def _fields_at(model: type[BaseModel], place: Sequence[str | int]) -> list[str]:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    for index, part in enumerate(place):
        if part in fields:
            for inner in _models_in(fields[str(part)].annotation):
                return _fields_at(inner, place[index + 1 :])
    return list(fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _models_in(argument)
    if not get_args(annotation) and hasattr(annotation, "model_fields"):
        yield annotation
