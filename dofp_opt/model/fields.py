"""The base class and the value types of every stored record.

States, plans, scenarios and studies are all pydantic models built from these. A type such as `Time`
or `Amount` carries its range from `limits`, and refuses to round or to convert text.
"""

from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    StrictStr,
)
from pydantic_core import core_schema

from dofp_opt.model.limits import MAX_AMOUNT, MAX_TIME, MAX_WEIGHT

Value = TypeVar("Value")

# Stands in for a time that a state fills in later. It lies outside the range of real ones.
UNSET_TIME = -(2**63)
UNSET: Any = Field(default_factory=lambda: UNSET_TIME)  # the default of such a field


class Record(BaseModel):
    """The base of all stored data: a frozen pydantic model that refuses unknown fields.

    Building one with a wrong field raises pydantic's `ValidationError`, which is a `ValueError`.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        validate_by_name=True,
        serialize_by_alias=True,
        allow_inf_nan=False,
    )

    def replace(self, **changes: Any) -> Self:
        """Makes a copy with some fields changed, and validates it.

        Args:
            **changes: The new values, by the names of their fields.

        Returns:
            The copy. This record stays as it is.

        Raises:
            ValueError: If a field is unknown or a value is wrong. It is pydantic's
                `ValidationError`.
        """
        kept = {name: value for name, value in vars(self).items() if value != UNSET_TIME}
        return self.model_validate(kept | changes)


def unless_used(default: Any) -> Any:
    """The default of a field that is not written while it has that value.

    So a record that uses nothing new is stored as earlier releases stored it, and opens in them.
    """
    if isinstance(default, Mapping):  # A schema cannot show ours as a default.
        return Field(default_factory=lambda: default, exclude_if=lambda value: not value)
    return Field(default=default, exclude_if=lambda value: value == default)


class FrozenMap(Mapping[str, Value]):
    """A mapping that cannot change."""

    def __init__(self, entries: Mapping[str, Value]) -> None:
        self._entries = dict(entries)

    def __getitem__(self, key: str) -> Value:
        return self._entries[key]

    def get(self, key: str, default: Any = None) -> Any:
        """`Mapping`'s own goes by way of an exception, and setups are looked up very often."""
        return self._entries.get(key, default)

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __hash__(self) -> int:
        return hash(frozenset(self._entries.items()))

    def __repr__(self) -> str:
        return repr(self._entries)


def thawed(value: Any) -> Any:
    """Frozen maps and tuples as the dicts and lists that JSON has."""
    if isinstance(value, Mapping):
        return {key: thawed(entry) for key, entry in value.items()}
    if isinstance(value, tuple):
        return [thawed(entry) for entry in value]
    return value


def whole(value: object) -> int:
    """7 or 7.0 as 7. Raises ValueError for anything else: nothing is rounded or retyped."""
    if type(value) is int:
        return value
    if not isinstance(value, bool):
        if isinstance(value, Integral):
            return int(value)
        if isinstance(value, Real) and float(value).is_integer():
            return int(float(value))
    raise ValueError(f"must be a whole number, not {value!r:.40}")


def _number(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"must be a number, not {value!r:.40}")
    return value


def tidy(number: float) -> float:
    """86.0 as 86, so that whole costs are written as such."""
    return int(number) if float(number).is_integer() and abs(number) < 2**53 else number


class _OneOrMore:
    """Tells pydantic, and so the published schemas, that a single value may stand for a list."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        def as_list(value: object) -> object:
            return value if isinstance(value, list | tuple) else [] if value is None else [value]

        return core_schema.no_info_before_validator_function(as_list, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        several = handler(schema)
        return {"anyOf": [several["items"], several]}


_WRITTEN_TIDILY = PlainSerializer(tidy, return_type=int | float)

Name = Annotated[StrictStr, Field(min_length=1)]
Time = Annotated[int, Field(ge=-MAX_TIME, le=MAX_TIME), BeforeValidator(whole)]
Amount = Annotated[int, Field(ge=0, le=MAX_AMOUNT), BeforeValidator(whole)]
Count = Annotated[int, Field(ge=1, le=MAX_AMOUNT), BeforeValidator(whole)]
Number = Annotated[float, BeforeValidator(_number), AfterValidator(tidy), _WRITTEN_TIDILY]
Weight = Annotated[
    float,
    Field(ge=0, le=MAX_WEIGHT),
    BeforeValidator(_number),
    AfterValidator(tidy),
    _WRITTEN_TIDILY,
]
Table = Annotated[Mapping[Name, Value], AfterValidator(FrozenMap), PlainSerializer(thawed)]
# A list, for which a single value may stand.
OneOrMore = Annotated[tuple[Value, ...], _OneOrMore()]
Meta = dict[str, Any] | None
