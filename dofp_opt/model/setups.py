"""A state's setup times as tables, for solvers that refer to classes by number.

A state may name tens of thousands of classes and list few of their pairs. So nothing here takes
time or memory for a pair that is neither listed nor asked for.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from dofp_opt.model.state import State

Classes = Sequence[str | None]


def listed_setups(
    state: State, befores: Classes, afters: Classes
) -> Iterator[tuple[int, int, int]]:
    """(place in `befores`, place in `afters`, time) of each setup. No class may be repeated."""
    columns = {name: column for column, name in enumerate(afters)}
    for row, before in enumerate(befores):
        times = state.setups.get(before, {}) if before else {}
        for after in times if len(times) < len(columns) else columns:
            if after and after in columns and (time := times.get(after)):
                yield row, columns[after], time


def setup_matrix(state: State, befores: Classes, afters: Classes) -> NDArray[np.int64]:
    """The setup time from each class of `befores` to each of `afters`."""
    matrix = np.zeros((len(befores), len(afters)), np.int64)
    for row, column, time in listed_setups(state, befores, afters):
        matrix[row, column] = time
    return matrix


def classes_in_use(state: State) -> tuple[Classes, Classes]:
    """The classes that a setup can start from and lead to. The first list begins with the other."""
    afters = list(dict.fromkeys(order.class_ for order in state.orders))
    return list(dict.fromkeys([*afters, *(unit.last_class for unit in state.resources)])), afters


def setups_in_use(state: State) -> Mapping[str | None, Mapping[str | None, int]]:
    """Those that a plan could need: from an order's or a resource's class, to an order's."""
    befores, afters = classes_in_use(state)
    setups: dict[str | None, dict[str | None, int]] = {}
    for row, column, time in listed_setups(state, befores, afters):
        setups.setdefault(befores[row], {})[afters[column]] = time
    return setups
