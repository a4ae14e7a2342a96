"""A state's setup times as tables, for solvers that refer to classes by number.

A state may name tens of thousands of classes and list few of their pairs. So nothing here takes
time or memory for a pair that is neither listed nor asked for.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from dofp_opt.model.parts import all_parts
from dofp_opt.model.state import State, setups_on
from dofp_opt.model.units import Resource

Classes = Sequence[str | None]
SetupTable = Mapping[str, Mapping[str, int]]


def listed_setups(
    setups: SetupTable, befores: Classes, afters: Classes
) -> Iterator[tuple[int, int, int]]:
    """(place in `befores`, place in `afters`, time) of each setup. No class may be repeated."""
    columns = {name: column for column, name in enumerate(afters)}
    for row, before in enumerate(befores):
        times = setups.get(before, {}) if before else {}
        for after in times if len(times) < len(columns) else columns:
            if after and after in columns and (time := times.get(after)):
                yield row, columns[after], time


def setup_matrix(setups: SetupTable, befores: Classes, afters: Classes) -> NDArray[np.int64]:
    """The setup time from each class of `befores` to each of `afters`."""
    matrix = np.zeros((len(befores), len(afters)), np.int64)
    for row, column, time in listed_setups(setups, befores, afters):
        matrix[row, column] = time
    return matrix


def setup_tables(state: State, resources: Iterable[Resource]) -> list[SetupTable]:
    """One for each group of `by_setups`. Without resources, the state's."""
    return [setups_on(state, unit) for unit, *_ in by_setups(resources)] or [state.setups]


def by_setups(resources: Iterable[Resource]) -> list[list[Resource]]:
    """These resources, in groups that go by the same table."""
    groups: dict[SetupTable | None, list[Resource]] = defaultdict(list)
    for resource in resources:
        groups[resource.setups].append(resource)
    return list(groups.values())


def has_setups(state: State) -> bool:
    return any(setup_tables(state, state.resources))


def all_setup_times(state: State) -> Iterator[int]:
    for table in setup_tables(state, state.resources):
        for row in table.values():
            yield from row.values()


def classes_in_use(state: State) -> tuple[Classes, Classes]:
    """The classes that a setup can start from and lead to. The first list begins with the other."""
    afters = list(dict.fromkeys(part.class_ for part in all_parts(state.orders)))
    return list(dict.fromkeys([*afters, *(unit.last_class for unit in state.resources)])), afters


def setups_in_use(state: State, table: SetupTable) -> Mapping[str | None, Mapping[str | None, int]]:
    """Those that a plan could need: from a part's or a resource's class, to a part's."""
    befores, afters = classes_in_use(state)
    setups: dict[str | None, dict[str | None, int]] = {}
    for row, column, time in listed_setups(table, befores, afters):
        setups.setdefault(befores[row], {})[afters[column]] = time
    return setups
