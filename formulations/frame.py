"""The frame: a state on a clock that starts at 0, with a range for each time in a plan.

The two MILPs and CP-SAT build their variables from it. The narrower the ranges, the smaller their
domains and big-Ms. The ranges keep at least one optimal plan; docs/formulations.md has the proof.
"""

from collections.abc import Collection, Iterable, Sequence
from copy import copy
from math import floor, inf
from typing import NamedTuple

import numpy as np

from dofp_opt.formulations.shortest_paths import shortest_ways
from dofp_opt.model import Order, Plan, Resource, State, Stop, Trip, Vehicle, certify
from dofp_opt.model.driving import driving_kinds, quickest_to_stop, quickest_travel, slowest_to_stop
from dofp_opt.model.limits import MAX_TIME
from dofp_opt.model.parts import (
    all_parts,
    fresh_since,
    fresh_stage,
    parts_of,
    task_for,
    with_parts,
)
from dofp_opt.model.setups import all_setup_times, setup_tables
from dofp_opt.model.state import back_by, load_measures
from dofp_opt.model.unserved import leaving_out_the_rest, turned_down

_ROUNDING = 1e-9  # the share by which a cost, added up in floats, may be too low


class TooLateError(ValueError):
    """A solution has a time past the last that a plan can hold."""


class Span(NamedTuple):
    """The whole numbers from `first` to `last`."""

    first: int
    last: int

    @property
    def times(self) -> range:
        return range(self.first, self.last + 1)


class Measure(NamedTuple):
    """One measure of load, by id. No capacity is more than the `whole`."""

    demand: dict[str, int]
    pickup: dict[str, int]
    capacity: dict[str, int]
    whole: int  # the most that a trip with all orders could have aboard

    @property
    def largest(self) -> int:
        return max(self.capacity.values())


def _span(first: int, last: int) -> Span:
    # An empty range means that there is no plan, which the model's own constraints will show.
    return Span(first, max(first, last))


class Frame:
    """A state with the ranges of its times. A task is keyed by (part id, stage).

    Args:
        given: The state.
        start: A lawful plan, which narrows the ranges to plans that are no dearer.
        until: Widens the ranges, so that added constraints may hold anything back to this time.

    Attributes:
        origin: The time of `given` that is 0 here.
        state: `given`, moved back by `origin`. Every time below is on its clock.
        known_cost: That of `start`, or infinity.
        orders: Its orders, by id.
        parts: What is prepared, by id: each order, or else its items.
        kinds: Its vehicles, in groups that drive alike.
        optional: The penalties of those that may be left out, by id.
        measures: The measures of load in which some vehicle cannot take all orders at once.
        tasks: The tasks that have not begun.
        stages: For each stage with such tasks, their parts.
        starts: The range of each task's start.
        ends: The range of each task's end.
        departs: The range of each order's departure.
        delivered: The range of each order's hand-over.
        outward: The least time from the facility to each order.
        homeward: The least time from each order back to it.
    """

    def __init__(self, given: State, start: Plan | None = None, until: int | None = None) -> None:
        self.given = given
        releases = (part.ready_at for part in all_parts(given.orders))
        self.origin = max(given.time, min(releases, default=given.time))
        self._list_orders(state := _moved_back(given, self.origin))
        self.kinds = driving_kinds(state)
        self.measures = _binding_measures(state)
        self.starts: dict[tuple[str, int], Span] = {}
        self.ends: dict[tuple[str, int], Span] = {}
        self.departs: dict[str, Span] = {}
        self.delivered: dict[str, Span] = {}

        self.outward = shortest_ways(state.orders, quickest_to_stop(state))
        self.homeward = shortest_ways(state.orders, quickest_travel(state).T)
        held_until = 0 if until is None else until - self.origin
        last = max(self.last_release, held_until) + self._all_work()
        for order in state.orders:
            self._pass_forward(order, last)
        self.known_cost = inf
        if start is not None and not turned_down(given, start):
            self.known_cost = certify(given, start, "the warm start")
            self._narrow_to_cost(self.known_cost)
        for order in state.orders:
            self._pass_backward(order)

    def serving(self, names: Collection[str]) -> "Frame":
        """The frame of the plans that serve just these orders, so that none of them is optional."""
        if not self.optional:
            return self
        served = (
            o.model_copy(update={"penalty": None}) for o in self.state.orders if o.id in names
        )
        narrow = copy(self)
        narrow._list_orders(self.state.model_copy(update={"orders": tuple(served)}))
        return narrow

    def resources_for(self, part: Order, stage: int) -> list[tuple[Resource, int]]:
        """The resources that may do this task, each with the time that it takes."""
        return [
            (resource, time)
            for resource in self.state.resources
            if resource.stage == stage and (time := part.time_on(resource))
        ]

    def parts_for(self, resource: Resource) -> list[tuple[Order, int]]:
        """The parts that this resource may get, each with the time that it takes."""
        waiting = self.stages.get(resource.stage, [])
        return [(part, time) for part in waiting if (time := part.time_on(resource))]

    def plan(
        self,
        tasks: Iterable[tuple[str, str, int]],
        trips: Iterable[tuple[str, int, Sequence[tuple[str, int]]]],
    ) -> Plan:
        """A plan on the given state's clock.

        A task is (part, resource, start) and a trip (vehicle, departs, [(order, delivered)]).
        Raises TooLateError if a hand-over is past the limit on times.
        """
        trips = list(trips)
        if any(time + self.origin > MAX_TIME for _, _, stops in trips for _, time in stops):
            raise TooLateError(
                f"The best solution runs past {MAX_TIME:,}, the last time of a plan."
            )
        return leaving_out_the_rest(
            self.given,
            tasks=(
                task_for(self.parts[name], resource, start + self.origin)
                for name, resource, start in sorted(tasks, key=lambda task: task[2])
            ),
            trips=(
                Trip(
                    vehicle=vehicle,
                    departs=departs + self.origin,
                    stops=tuple(Stop(order=o, delivered=time + self.origin) for o, time in stops),
                )
                for vehicle, departs, stops in sorted(trips, key=lambda trip: trip[1])
            ),
        )

    @property
    def last_release(self) -> int:
        """The last time at which anything is set free, or at which a wait for a window ends."""
        state = self.state
        releases = [0, *(unit.free_at for unit in state.vehicles)]
        releases += [resource.free_at for resource in state.resources]
        releases += [part.ready_at for part in self.parts.values()]
        for order in state.orders:
            if order.window and (order.hard or (state.costs.earliness and order.priority)):
                releases.append(order.window[0])
        return max(releases)

    def _list_orders(self, state: State) -> None:
        self.state = state
        self.orders = {order.id: order for order in state.orders}
        self.optional = {o.id: o.penalty for o in state.orders if o.penalty is not None}
        parts = all_parts(state.orders)
        self.parts = {part.id: part for part in parts}
        self.tasks = [(part.id, stage) for part in parts for stage in part.open_stages]
        self.stages = {
            stage: [part for part in parts if stage in part.open_stages]
            for stage in sorted({stage for _, stage in self.tasks})
        }

    def _all_work(self) -> int:
        """The most time that all tasks and trips take, if done in a row."""
        state = self.state
        places = [0, *(order.location for order in state.orders)]
        legs = slowest_to_stop(state)[np.ix_(places, places)]
        work = len(state.orders) * max((unit.loading for unit in state.vehicles), default=0)
        work += int(legs.max(axis=0)[1:].sum() + legs[1:, 0].sum())
        work += sum(order.service for order in state.orders)
        rows = [row for table in setup_tables(state, state.resources) for row in table.values()]
        for part in self.parts.values():
            setup = max((row.get(part.class_ or "", 0) for row in rows), default=0)
            for stage in part.open_stages:
                work += setup + max((t for _, t in self.resources_for(part, stage)), default=0)
        return work

    def _prepare_first(self, part: Order, last: int) -> int:
        """Sets the earliest times of its tasks, and returns when it is prepared at best."""
        ready = part.ready_at
        for stage in part.open_stages:
            ready = max(0, ready)
            options = [
                (max(ready, resource.free_at), time)
                for resource, time in self.resources_for(part, stage)
            ] or [(ready, 1)]
            self.starts[part.id, stage] = _span(min(start for start, _ in options), last)
            ready = min(start + time for start, time in options)
            self.ends[part.id, stage] = _span(ready, last)
        return ready

    def _pass_forward(self, order: Order, last: int) -> None:
        """Sets the order's earliest times, from its release on. No range goes past `last`."""
        prepared = max(self._prepare_first(part, last) for part in parts_of(order))
        ready = max(0, prepared)
        fleet = [vehicle for vehicle in self.state.vehicles if order.may_ride(vehicle)]
        loaded = min((max(prepared, unit.free_at) + unit.loading for unit in fleet), default=0)
        self.departs[order.id] = _span(max(ready, loaded), last)
        first = max(ready, loaded) + self.outward[order.id]
        if order.hard and order.window:
            first = max(first, order.window[0])
            last = min(last, order.window[1])
        for part in parts_of(order):
            if part.shelf_life is not None and fresh_stage(part) is None:
                last = min(last, fresh_since(part) + part.shelf_life)
        ends = [end for unit in fleet if (end := back_by(self.state, unit)) is not None]
        if ends and len(ends) == len(fleet):
            last = min(last, max(ends) - order.service - self.homeward[order.id])
        self.delivered[order.id] = _span(first, last)

    def _narrow_to_cost(self, cost: float) -> None:
        """No order is later or earlier than what is left of `cost` can pay for."""
        costs = self.state.costs
        timed = [(order, order.window) for order in self.state.orders if order.window]
        spare = cost * (1 + _ROUNDING) - sum(
            costs.lateness * order.priority * max(0, self.delivered[order.id].first - closes)
            for order, (_, closes) in timed
            if order.penalty is None
        )
        for order, (opens, closes) in timed:
            first, last = self.delivered[order.id]
            if rate := costs.lateness * order.priority:
                last = min(last, max(first, closes) + floor(min(spare / rate, last)))
            if (rate := costs.earliness * order.priority) and opens > first:
                first = opens - floor(min(spare / rate, opens - first))
            self.delivered[order.id] = _span(first, last)

    def _pass_backward(self, order: Order) -> None:
        """Sets the order's latest times, from its last possible hand-over back."""
        last = self.delivered[order.id].last - self.outward[order.id]
        self.departs[order.id] = _span(self.departs[order.id].first, last)
        last -= min((vehicle.loading for vehicle in self.state.vehicles), default=0)
        for part in parts_of(order):
            self._prepare_by(part, last)

    def _prepare_by(self, part: Order, last: int) -> None:
        for stage in reversed(part.open_stages):
            task = part.id, stage
            self.ends[task] = _span(self.ends[task].first, last)
            last -= min((time for _, time in self.resources_for(part, stage)), default=1)
            self.starts[task] = _span(self.starts[task].first, last)


def _binding_measures(state: State) -> list[Measure]:
    measures = []
    names = [order.id for order in state.orders]
    for demands, pickups, capacities in load_measures(state):
        whole = sum(map(max, demands, pickups))
        demand = dict(zip(names, demands, strict=True))
        pickup = dict(zip(names, pickups, strict=True))
        capacity = {
            unit.id: min(most, whole) for unit, most in zip(state.vehicles, capacities, strict=True)
        }
        if min(capacity.values(), default=whole) < whole:
            measures.append(Measure(demand, pickup, capacity, whole))
    return measures


def _moved_back(state: State, origin: int) -> State:
    def moved(time: int | None) -> int | None:
        return None if time is None else time - origin

    def shift(unit: Resource | Vehicle, longest_wait: int) -> Resource | Vehicle:
        """To have been idle for longer than any setup or loading is of no further use."""
        free_at = max(unit.free_at - origin, -longest_wait)
        return unit.model_copy(update={"free_at": free_at, "until": moved(unit.until)})

    def part_times(part: Order) -> dict[str, object]:
        return {"ready_at": moved(part.ready_at), "fresh_at": moved(part.fresh_at)}

    def order_moved(order: Order) -> Order:
        times = {
            "placed_at": order.placed_at - origin,
            "ready_at": order.ready_at - origin,
            "window": order.window and tuple(time - origin for time in order.window),
        }
        return with_parts(order, part_times).model_copy(update=times)

    longest_setup = max(all_setup_times(state), default=0)
    return state.model_copy(
        update={
            "time": 0,
            "horizon": moved(state.horizon),
            "resources": tuple(shift(unit, longest_setup) for unit in state.resources),
            "vehicles": tuple(shift(unit, unit.loading) for unit in state.vehicles),
            "orders": tuple(map(order_moved, state.orders)),
        }
    )
