"""A user's rows in whole numbers, without Pyomo. `linear` writes them, and `cp_sat` reads them."""

from typing import Any, NamedTuple


class Part(NamedTuple):
    """An entry of one of a MILP's components, such as `carries["A", "van"]`."""

    component: str
    index: Any


class OwnVariable(NamedTuple):
    """An integer variable that the user has added."""

    number: int
    lower: int
    upper: int


class WholeRow(NamedTuple):
    """The sum of each coefficient times its variable is at most `most`."""

    terms: list[tuple[int, Part | OwnVariable]]
    most: int
