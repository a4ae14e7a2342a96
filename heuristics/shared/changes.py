"""A list of the parts of a schedule that have changed, so that only those are timed and copied.

Parts have one numbering: first the routes, then the queues, and then the orders. An order is listed
only if it may be on no route. The list is an array of CHANGE.
"""

import numpy as np

from dofp_opt.compiling import Array, inlined, record

CHANGE = record(
    part=int,  # in row 0, how many are listed; in row k, the k-th of them
    is_listed=bool,  # whether the part with this row's number is
)


def new_changes(units: int, orders: int) -> Array:
    """With every route and queue listed. `units` is their number."""
    changes = np.zeros(1 + units + orders, CHANGE)
    changes["part"][0] = units
    changes["part"][1 : units + 1] = np.arange(units)
    changes["is_listed"][:units] = True
    return changes


@inlined
def count_of(changes: Array) -> int:
    return changes[0].part


@inlined
def listed(changes: Array, position: int) -> int:
    """The part at this position, counted from 0."""
    return changes[position + 1].part


@inlined
def note(changes: Array, part: int) -> None:
    if not changes[part].is_listed:
        changes[part].is_listed = True
        changes[0].part += 1
        changes[changes[0].part].part = part


@inlined
def clear(changes: Array) -> None:
    for position in range(count_of(changes)):
        changes[listed(changes, position)].is_listed = False
    changes[0].part = 0
