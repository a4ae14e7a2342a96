"""Equal vehicles or resources as one pool, whose members get their names once times are known."""

from collections.abc import Iterable, Sequence
from typing import Any

from dofp_opt.model import Resource, Vehicle


def share(
    model: Any, intervals: list[Any], units: Sequence[Resource | Vehicle], since: int
) -> None:
    """No more of the intervals overlap than units have come free. None begins before `since`."""
    busy = [
        model.new_fixed_size_interval_var(since, unit.free_at - since, "")
        for unit in units
        if unit.free_at > since
    ]
    if len(units) == 1:
        model.add_no_overlap([*intervals, *busy])
    else:
        model.add_cumulative([*intervals, *busy], [1] * (len(intervals) + len(busy)), len(units))


def assigned(spans: Iterable[tuple[int, int]], units: Sequence[Resource | Vehicle]) -> list[str]:
    """For each span, one of the units. In the order of time, each takes the one free longest."""
    free = {unit.id: unit.free_at for unit in units}
    names = {}
    for number, (_, end) in sorted(enumerate(spans), key=lambda entry: entry[1]):
        names[number] = min(free, key=free.__getitem__)
        free[names[number]] = end
    return [names[number] for number in range(len(names))]
