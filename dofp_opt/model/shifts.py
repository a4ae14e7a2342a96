"""A vehicle or a resource with a break is several units in a state, and one thing in the world.

Solvers need not know, as each unit keeps within its own shift. It matters once one overruns.
"""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from dofp_opt.model.units import Resource, Vehicle

Unit = TypeVar("Unit", Resource, Vehicle)


def real_name(unit: Resource | Vehicle) -> str:
    """Equal for the shifts of one real vehicle or resource."""
    return unit.shift_of or unit.id


def shifts_by_name(units: Iterable[Unit]) -> dict[str, list[Unit]]:
    """The units of each real vehicle or resource."""
    shifts: dict[str, list[Unit]] = {}
    for unit in units:
        shifts.setdefault(real_name(unit), []).append(unit)
    return shifts


def overlap(new: Resource | Vehicle, other: Resource | Vehicle, now: int) -> bool:
    """Whether both are shifts of one real unit, and the new one does not keep clear of the other.

    A shift's `free_at` moves on as it works, so one that has an `until` from now on may have begun.
    """
    if new.shift_of != other.shift_of or (other.until is not None and other.until < now):
        return False
    is_after = other.until is not None and new.free_at >= other.until
    is_before = new.until is not None and new.until <= other.free_at
    return not is_after and not is_before


def held_up(units: Iterable[Unit], busy_until: Mapping[str, int]) -> tuple[Unit, ...]:
    """A unit that is busy past the end of its shift keeps its later shifts waiting.

    `busy_until` goes by id. With shifts of 0 to 30 and 35 to 100, a return at 60 makes the second
    one begin at 60.
    """
    units = tuple(units)
    overrunning = [
        unit
        for unit in units
        if unit.shift_of and unit.until is not None
        if busy_until.get(unit.id, unit.until) > unit.until
    ]

    def waiting(unit: Unit) -> Unit:
        ends = (busy_until[other.id] for other in overrunning if _is_later(unit, other))
        free_at = max(unit.free_at, max(ends, default=unit.free_at))
        return unit if free_at == unit.free_at else unit.model_copy(update={"free_at": free_at})

    return tuple(map(waiting, units)) if overrunning else units


def _is_later(unit: Unit, other: Unit) -> bool:
    if unit.shift_of != other.shift_of or other.until is None:
        return False
    return unit.until is None or unit.until > other.until


def time_on_shift(units: Iterable[Resource | Vehicle], opens: int, closes: int) -> int:
    """Of all the units together, between these two times."""
    total = 0
    for unit in units:
        end = closes if unit.until is None else min(unit.until, closes)
        total += max(0, end - max(unit.free_at, opens))
    return total
