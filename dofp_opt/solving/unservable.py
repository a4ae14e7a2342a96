"""Orders that no plan can serve, whatever becomes of the others, each with the reason.

`solve` asks this before it runs any method. Each order gets the best case: free resources, the
first vehicle, and any short cut by way of other orders. So a reason is a proof that the state is
infeasible. Where only several orders together have no plan, `conflict.py` names them. An order
with a penalty is left out instead, for the same reason.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from dofp_opt.formulations.shortest_paths import shortest_ways
from dofp_opt.model import Matrix, Order, Plan, Resource, State, Vehicle, timing
from dofp_opt.model.driving import travel_of
from dofp_opt.model.limits import NEVER
from dofp_opt.model.load import fits, written
from dofp_opt.model.parts import all_parts, item_of, parts_of, work_after
from dofp_opt.model.timeline import orders_by_id
from dofp_opt.model.timing import TimeLimit
from dofp_opt.model.units import traits_of

_MOST_EXPLAINED = 20
_EXPLAINED_FIRST = ("longest_trip", "window", "shelf_life", "horizon", "until")


def unservable(state: State) -> list[str]:
    """A line for each such order that must be served. Past twenty, one line names all the rest."""
    orders = [order for order in state.orders if order.penalty is None]
    if orders and not state.vehicles:
        return ["There are orders, but no vehicles."]
    best_case = _BestCase(state)
    found = [(order, reason) for order in orders if (reason := best_case.reason(order))]
    lines = [reason for _, reason in found[:_MOST_EXPLAINED]]
    if rest := [repr(order.id) for order, _ in found[_MOST_EXPLAINED:]]:
        lines.append(f"Nor can any plan serve {len(rest):,} more: {', '.join(rest)}.")
    return lines


def with_reasons(state: State, plan: Plan) -> Plan:
    """The plan, which says of an order that it leaves out if no plan could serve it."""
    if not plan.unserved:
        return plan
    best_case = _BestCase(state)
    orders = orders_by_id(state)
    unserved = [
        entry.replace(reason=best_case.reason(orders[entry.order]) or entry.reason)
        for entry in plan.unserved
    ]
    return plan.replace(unserved=unserved)


class _Ways(NamedTuple):
    """The time or the emissions from the facility to an order, and from there home."""

    out: int
    home: int


class _BestCase:
    def __init__(self, state: State) -> None:
        self.state = state
        self._vehicles = {vehicle.id: vehicle for vehicle in state.vehicles}
        self._resources = {resource.id: resource for resource in state.resources}
        # One of each kind will do, which keeps a large fleet from being walked for each order.
        kinds = {traits_of(vehicle): vehicle for vehicle in state.vehicles}
        self._vehicle_kinds = list(kinds.values())
        self._first_starts: dict[tuple[int, str | None, int], int | None] = {}
        self._shortest_drives: dict[str | None, dict[str, _Ways]] = {}

    def reason(self, order: Order) -> str | None:
        """Why the order cannot be served, if it cannot."""
        state = self.state
        subject = f"Order {order.id!r}"
        prepared = []  # of a part that is, the past time: loading may have begun since
        for part in parts_of(order):
            ready = part.ready_at
            item = f", item {item_of(part)!r}," if order.items else ""
            for stage in part.open_stages:
                if (ends := self._first_end(part, stage, max(state.time, ready))) is None:
                    return f"No resource may prepare order {order.id!r}{item} at stage {stage}."
                if ends > (until := self._last_shift_end(part, stage)):
                    return (
                        f"{subject}{item} cannot be through stage {stage} before "
                        f"{state.show(ends)}, but the last shift of a resource that may do it "
                        f"ends at {state.show(until)}."
                    )
                ready = ends
            prepared.append(ready)
        allowed = self._vehicle_kinds
        if order.vehicles is not None:
            allowed = [self._vehicles[name] for name in order.vehicles]
        if not allowed:
            return f"No vehicle may carry order {order.id!r}."
        vehicles = [vehicle for vehicle in allowed if fits(order.demand, vehicle.capacity)]
        if not vehicles:
            return f"{subject} has a demand of {written(order.demand)}, but {_too_small(allowed)}."
        carrying = vehicles
        vehicles = [vehicle for vehicle in carrying if fits(order.pickup, vehicle.capacity)]
        if not vehicles:
            return f"{subject} has a pickup of {written(order.pickup)}, but {_too_small(carrying)}."
        # Shortest ways take long to find, and are needed only if the direct legs will not do.
        if self._broken_limit(order, max(prepared), vehicles, directly=True) is None:
            return None
        broken = self._broken_limit(order, max(prepared), vehicles, directly=False)
        return broken and f"{subject} {broken}."

    def _broken_limit(
        self, order: Order, ready: int, vehicles: list[Vehicle], *, directly: bool
    ) -> str | None:
        """The first limit that none of the vehicles keeps, of those that kept the ones before."""
        emits = _Ways(0, 0)
        if emissions := self.state.emissions:
            emits = _direct(emissions, order) if directly else self._least_emissions[order.id]
        able = [v for v in vehicles if v.emission_budget is None or v.emission_budget >= sum(emits)]
        if not able:
            return (
                f"takes emissions of at least {sum(emits)}, but no vehicle that can carry it has "
                f"an emission budget over {max(v.emission_budget or 0 for v in vehicles)}"
            )
        trips = [
            self._broken_by(order, ready, vehicle, self._drives(order, vehicle, directly))
            for vehicle in able
        ]
        if not all(trips):
            return None
        for field in _EXPLAINED_FIRST:
            keeping = [broken for broken in trips if field not in broken]
            if not keeping:
                closest = min((broken[field] for broken in trips), key=_overrun)
                return self._explained(closest)
            trips = keeping
        return "breaks a limit on every vehicle that can carry it"

    def _broken_by(
        self, order: Order, ready: int, vehicle: Vehicle, drives: _Ways
    ) -> dict[str, TimeLimit]:
        """By field, the limits that the order's best trip on this vehicle breaks."""
        soonest = max(timing.trip_waits_for(self.state, vehicle, vehicle.free_at, [ready]))
        delivered = max(timing.stop_waits_for(order, soonest + drives.out))
        # The trip, and any preparation that is still to come, are put off as far as they can be.
        departs = delivered - drives.out
        returns = delivered + order.service + drives.home

        def end_of(part: Order, stage: int) -> int:
            return departs - vehicle.loading - work_after(part, stage)

        limits = [
            *timing.stop_limits(order, end_of, delivered),
            *timing.trip_limits(self.state, vehicle, departs, returns),
        ]
        return {limit.field: limit for limit in limits if _overrun(limit) > 0}

    def _explained(self, limit: TimeLimit) -> str:
        show = self.state.show
        allowed = getattr(limit.owner, limit.field)
        match limit.field:
            case "longest_trip":
                return (
                    f"takes a trip of at least {allowed + _overrun(limit)}, but no vehicle that "
                    f"can carry it makes one longer than {allowed}"
                )
            case "window":
                return (
                    f"has a hard window from {show(allowed[0])} to {show(allowed[1])}, "
                    f"and cannot arrive before {show(limit.time)}"
                )
            case "shelf_life":
                age = allowed + _overrun(limit)
                assert isinstance(limit.owner, Order)
                item = f" for item {name!r}" if (name := item_of(limit.owner)) else ""
                return f"has a shelf life of {allowed}{item}, but is at least {age} old on delivery"
            case "horizon":
                cause = f"every trip must be back by the horizon, {show(allowed)}"
            case _:
                cause = f"the last shift of a vehicle that can take it ends at {show(allowed)}"
        return f"keeps its vehicle out until {show(limit.time)} at best, but {cause}"

    def _last_shift_end(self, part: Order, stage: int) -> int:
        """Of the resources that may do the part's task."""
        if isinstance(time := part.processing[stage], Mapping):
            return max(_shift_end(self._resources[name]) for name in time)
        return self._last_shift_ends[stage]

    @cached_property
    def _last_shift_ends(self) -> dict[int, int]:
        """By stage."""
        return {
            unit.stage: _shift_end(unit) for unit in sorted(self.state.resources, key=_shift_end)
        }

    def _first_end(self, part: Order, stage: int, ready: int) -> int | None:
        """The soonest end of the part's task; None if no resource may do it."""
        time = part.processing[stage]
        if not isinstance(time, int):
            ends = (
                max(ready, self._first_start(unit, part.class_)) + own
                for unit in (self._resources[name] for name in time or ())
                if (own := part.time_on(unit))
            )
            return min(ends, default=None)
        key = stage, part.class_, part.size
        if key not in self._first_starts:
            units = (u for u in self.state.resources if u.stage == stage and part.time_on(u))
            self._first_starts[key] = min(
                (self._first_start(unit, part.class_) for unit in units), default=None
            )
        start = self._first_starts[key]
        return None if start is None else max(ready, start) + time

    def _first_start(self, resource: Resource, class_: str | None) -> int:
        """A lower bound on when the resource can start an order of this class.

        Preparing another class in between may be quicker than the direct setup. That takes at least
        1, and then the least setup from any other class.
        """
        setup = self.state.setup(resource.last_class, class_, resource)
        if len(self._classes) > 1:
            least = self._least_setups.get(class_, 0) if resource.setups is None else 0
            setup = min(setup, 1 + least)
        return resource.free_at + setup

    @cached_property
    def _classes(self) -> set[str | None]:
        return {part.class_ for part in all_parts(self.state.orders) if part.open_stages}

    @cached_property
    def _least_setups(self) -> dict[str | None, int]:
        """The least setup to a class from any other, where that is not 0 for want of an entry."""
        listed: dict[str | None, list[int]] = {}
        for before in self._classes:
            for after, time in self.state.setups.get(before, {}).items() if before else ():
                if after != before:
                    listed.setdefault(after, []).append(time)
        others = len(self._classes) - 1
        return {after: min(times) for after, times in listed.items() if len(times) == others}

    def _drives(self, order: Order, vehicle: Vehicle, directly: bool) -> _Ways:
        travel = travel_of(self.state, vehicle)
        if not directly and vehicle.profile not in self._shortest_drives:
            self._shortest_drives[vehicle.profile] = self._shortest(travel, service=True)
        ways = (
            _direct(travel, order) if directly else self._shortest_drives[vehicle.profile][order.id]
        )
        return _Ways(ways.out + (vehicle.parking if order.location else 0), ways.home)

    @cached_property
    def _least_emissions(self) -> dict[str, _Ways]:
        assert self.state.emissions
        return self._shortest(self.state.emissions, service=False)

    def _shortest(self, matrix: Matrix, *, service: bool) -> dict[str, _Ways]:
        out = shortest_ways(self.state.orders, matrix.array, service=service)
        home = shortest_ways(self.state.orders, matrix.array.T, service=service)
        return {name: _Ways(out[name], home[name]) for name in out}


def _overrun(limit: TimeLimit) -> int:
    return limit.time - limit.latest


def _direct(matrix: Matrix, order: Order) -> _Ways:
    return _Ways(matrix[0, order.location], matrix[order.location, 0])


def _shift_end(unit: Resource) -> int:
    return NEVER if unit.until is None else unit.until


def _too_small(vehicles: list[Vehicle]) -> str:
    capacities = dict.fromkeys(vehicle.capacity or 0 for vehicle in vehicles)
    if len(plain := [size for size in capacities if isinstance(size, int)]) == len(capacities):
        return f"the largest vehicle that may carry it has a capacity of {max(plain)}"
    return f"the vehicles that may carry it hold {' or '.join(map(written, capacities))}"
