"""The same day with more or fewer vehicles or resources, for `compare(vary=...)`.

A group is "vehicles", "resources", or the units whose ids differ only in a number at the end, as
"van" is "van-1" and "van-2". The shifts "van-1/1" and "van-1/2" are one unit.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import count, cycle, islice, product
from numbers import Integral
from typing import Any

from dofp_opt.model import InputError, Order, Resource, State, Vehicle
from dofp_opt.model.errors import require_known
from dofp_opt.model.fields import FrozenMap
from dofp_opt.model.limits import MAX_FLEET
from dofp_opt.model.order import StageTime
from dofp_opt.model.parts import with_parts

KINDS = ("vehicles", "resources")
MOST_FLEETS = 1000

Shifts = list[Any]  # of one real vehicle or resource


def combinations(vary: Mapping[str, Iterable[int]], state: State) -> list[dict[str, int]]:
    """Each choice of one size for every group. Raises InputError for a wrong group or size."""
    if not isinstance(vary, Mapping):
        raise InputError('vary: must map each group to its sizes, as in {"vehicles": [3, 4]}')
    groups = _groups(state)
    choices = {}
    for name, sizes in vary.items():
        require_known("group", name, groups)
        listed = list(sizes) if isinstance(sizes, Iterable) else [sizes]
        if not listed or not all(isinstance(n, Integral) and 0 <= n <= MAX_FLEET for n in listed):
            raise InputError(f"vary: {name}: needs whole numbers from 0 to {MAX_FLEET:,}")
        kind = groups[name][0][0]
        if name != kind and kind in vary:
            raise InputError(f"vary: {name} is part of {kind}; vary one or the other")
        choices[name] = sorted(set(map(int, listed)))
    fleets = list(islice(product(*choices.values()), MOST_FLEETS + 1))
    if len(fleets) > MOST_FLEETS:
        raise InputError(f"vary: gives more than {MOST_FLEETS:,} fleets")
    return [dict(zip(choices, sizes, strict=True)) for sizes in fleets]


def require_room(state: State, sizes: Mapping[str, int]) -> None:
    """Raises InputError if the state lacks a group, or would get more units than a state may have.

    It builds none of them, since with many shifts they could be millions.
    """
    groups = _groups(state)
    counts = {kind: len(getattr(state, kind)) for kind in KINDS}
    for name, size in sizes.items():
        require_known("group", name, groups)
        for kind, members in groups[name]:
            shifts = [len(own) for own in members.values()]
            counts[kind] += sum(islice(cycle(shifts), size)) - sum(shifts)
    for kind, units in counts.items():
        if units > MAX_FLEET:
            fleet = ", ".join(f"{name}={size}" for name, size in sizes.items())
            raise InputError(
                f"vary: {fleet} gives {units:,} {kind}, counting each shift and each stage; "
                f"the limit is {MAX_FLEET:,}"
            )


def fleet_size(state: State) -> dict[str, int]:
    """The number of real units of each kind."""
    return {kind: len(_real_units(getattr(state, kind))) for kind in KINDS}


def resized(state: State, sizes: Mapping[str, int]) -> State:
    """A group keeps its first units, or repeats them in turn. "resources" goes for each stage.

    A new unit may do whatever its model may.
    """
    groups = _groups(state)
    parts = [(*part, size) for name, size in sizes.items() for part in groups[name]]
    # Those that shrink go first, so that no state on the way has too many units.
    for kind, members, size in sorted(parts, key=lambda part: part[2] > len(part[1])):
        state = _with_size(state, kind, members, size)
    return state


def _real_units(units: Iterable[Resource | Vehicle]) -> dict[str, Shifts]:
    found = defaultdict(list)
    for unit in units:
        found[unit.shift_of or re.sub(r"/\d+$", "", unit.id)].append(unit)
    return found


def _stem(name: str) -> str:
    return re.sub(r"[-_ ]?\d+$", "", name) or name


def _groups(state: State) -> dict[str, list[tuple[str, dict[str, Shifts]]]]:
    """For each name, the sets of real units that get a size, each with its kind."""
    parts: dict[str, dict[tuple[str, int], dict[str, Shifts]]] = defaultdict(dict)
    for kind in KINDS:
        for name, shifts in _real_units(getattr(state, kind)).items():
            for group in dict.fromkeys((kind, _stem(name))):
                part = kind, getattr(shifts[0], "stage", 0)
                parts[group].setdefault(part, {})[name] = shifts
    return {
        group: [(kind, members) for (kind, _), members in found.items()]
        for group, found in parts.items()
    }


def _with_size(state: State, kind: str, members: dict[str, Shifts], size: int) -> State:
    units = getattr(state, kind)
    dropped = {unit.id for shifts in list(members.values())[size:] for unit in shifts}
    taken = {*_real_units(units), *(unit.id for unit in units)}
    added = []
    copies = defaultdict(list)
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(2))  # not yet tried, by prefix
    for name, shifts in islice(cycle(members.items()), max(0, size - len(members))):
        prefix = name.rstrip("0123456789") if name[-1].isdigit() else f"{name}-"
        new = next(f"{prefix}{n}" for n in numbers[prefix] if f"{prefix}{n}" not in taken)
        taken.add(new)
        for turn, unit in enumerate(shifts, start=1):
            changes = {"id": f"{new}/{turn}" if shifts[1:] else new}
            if unit.shift_of:
                changes = {"id": f"{new}/{turn}", "shift_of": new}
            added.append(unit.replace(**changes))
            copies[unit.id].append(changes["id"])

    def successors(name: str) -> list[str]:
        return [] if name in dropped else [name, *copies[name]]

    def stage_on(time: StageTime) -> StageTime:
        if not isinstance(time, Mapping):
            return time
        return FrozenMap({new: time[name] for name in time for new in successors(name)})

    def adapted(order: Order) -> Order:
        if kind == "vehicles":
            allowed = order.vehicles and [
                new for name in order.vehicles for new in successors(name)
            ]
            return order.replace(vehicles=allowed)
        return with_parts(order, lambda part: {"processing": tuple(map(stage_on, part.processing))})

    kept = [unit for unit in units if unit.id not in dropped]
    orders = [adapted(order) for order in state.orders]
    return state.replace(orders=orders, standing=None, **{kind: [*kept, *added]})
