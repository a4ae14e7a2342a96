"""Loads: an order's `demand` and a vehicle's `capacity`.

A load is one number, or a list with a number for each measure, such as weight and volume. One
number stands for every measure, so `2` in a state with two measures is `[2, 2]`.
"""

from collections.abc import Iterable
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

from dofp_opt.model.fields import Amount, thawed, whole
from dofp_opt.model.limits import MAX_AMOUNT, MAX_MEASURES

Amounts = int | tuple[int, ...]


def _amount(value: object) -> int:
    if (amount := whole(value)) < 0:
        raise ValueError(f"must be greater than or equal to 0, not {amount}")
    if amount > MAX_AMOUNT:
        raise ValueError(f"must be less than or equal to {MAX_AMOUNT}, not {value!r:.40}")
    return amount


def _load(value: object) -> Amounts:
    if not isinstance(value, list | tuple):
        return _amount(value)
    if not 1 <= len(value) <= MAX_MEASURES:
        raise ValueError(f"must list from 1 to {MAX_MEASURES} measures, not {len(value)}")
    return tuple(map(_amount, value))


Load = Annotated[
    Amounts,
    PlainValidator(_load, json_schema_input_type=Amount | list[Amount]),
    PlainSerializer(thawed, return_type=int | list[int]),
]


def amount_of(load: Amounts, measure: int) -> int:
    return load if isinstance(load, int) else load[measure]


def measures_in(loads: Iterable[Amounts | None]) -> int:
    return max((len(load) for load in loads if isinstance(load, tuple)), default=1)


def total(loads: Iterable[Amounts]) -> Amounts:
    """Their sum, measure by measure. It is one number if each of them is."""
    listed = list(loads)
    if len(numbers := [load for load in listed if isinstance(load, int)]) == len(listed):
        return sum(numbers)
    sums = [sum(amount_of(load, at) for load in listed) for at in range(measures_in(listed))]
    return sums[0] if len(sums) == 1 else tuple(sums)


def fits(load: Amounts, capacity: Amounts | None) -> bool:
    """Whether the load is within the capacity in every measure. None is no limit."""
    if isinstance(load, int) and isinstance(capacity, int):
        return load <= capacity
    return capacity is None or all(
        amount_of(load, at) <= amount_of(capacity, at)
        for at in range(measures_in([load, capacity]))
    )


def written(load: Amounts) -> str:
    """As in a file: "7", or "[7, 2]"."""
    return str(thawed(load))
