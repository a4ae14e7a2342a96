"""The best plan on given routes: their vehicles and times, and all of the preparation.

With the routes fixed, the program is far smaller than the general one. Equal vehicles, and equal
resources with no setups, count as one pool each, and get their names only when a plan is read.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from itertools import pairwise, permutations
from math import inf
from time import monotonic
from typing import Any

from ortools.sat.python import cp_model

from dofp_opt.formulations.cp_sat.delivery import hand_over, new_waits
from dofp_opt.formulations.cp_sat.preparation import Preparation
from dofp_opt.formulations.cp_sat.program import Program
from dofp_opt.formulations.frame import Frame
from dofp_opt.model import Matrix, Resource, Vehicle
from dofp_opt.model.state import may_carry, traits_of
from dofp_opt.model.timing import arrival, trip_limits, trip_waits_for

Route = Sequence[str]
# Vehicles that differ in no other field, and may carry the same trips, form one pool.
_POOLED_ACROSS = ("free_at", "capacity", "shift_of")


class Timetabling(Program):
    """`routes` has the ids of each trip's orders. Unless `in_order`, it may visit them in any.

    An order on none of the routes is left out, and must be optional. The resources and vehicles
    whose ids are `named` are in no pool.
    """

    def __init__(
        self,
        frame: Frame,
        routes: Sequence[Route],
        in_order: bool,
        seconds: float | None,
        named: Collection[str] = (),
    ) -> None:
        self.deadline = inf if seconds is None else monotonic() + seconds
        frame = frame.serving({name for route in routes for name in route})
        self.frame = frame
        self.model = cp_model.CpModel()
        self.served = {}
        is_pooled = _PooledPreparation.fits(frame, named)
        preparation = _PooledPreparation if is_pooled else Preparation
        self.preparation = preparation(self.model, frame, self.served)
        self.trips = _FixedRoutes(self.model, frame, routes, in_order, named)
        self.delivery = self.trips  # type: ignore[assignment]
        self.limit_orders()
        self._routes = routes

    def load_in_turn(self, ranges: Sequence[Sequence[int]], loading: int | None) -> None:
        """The trips begin to load in the order given, each between the two times of its range.

        If a time of `loading` is given, the ranges count on that, whatever the vehicle takes.
        """
        firsts = [route[0] for route in self._routes]
        begins = [self.delivery.loads_at[name] for name in firsts]
        if loading is not None:
            begins = [self.delivery.departs[name] - loading for name in firsts]
        for loads_at, (first, last) in zip(begins, ranges, strict=True):
            self.model.add_linear_constraint(loads_at + self.frame.origin, first, last)
        for one, other in pairwise(begins):
            self.model.add(one <= other)

    def load_no_sooner(self, prepared_by: Mapping[tuple[int, ...], int]) -> None:
        """Of each set of routes, by their numbers, one begins to load no sooner than its time.

        The rules imply this, but CP-SAT would find it only by trying all sequences of the tasks.
        """
        for numbers, time in prepared_by.items():
            is_last = [self.model.new_bool_var("") for _ in numbers]
            self.model.add_bool_or(is_last)
            for number, literal in zip(numbers, is_last, strict=True):
                loads_at = self.delivery.loads_at[self._routes[number][0]] + self.frame.origin
                self.model.add(loads_at >= time).only_enforce_if(literal)
                self.model.add(loads_at < time).only_enforce_if(~literal)
        self.uses_relaxation = False  # It then takes more time than it saves.


class _PooledPreparation(Preparation):
    """For resources that differ in their stage and their free time alone."""

    @staticmethod
    def fits(frame: Frame, named: Collection[str]) -> bool:
        state = frame.state
        if any(unit.id in named for unit in state.resources):
            return False
        times = (frame.orders[name].processing[stage] for name, stage in frame.tasks)
        are_plain = all(unit.batch_size == 1 and unit.until is None for unit in state.resources)
        return are_plain and not state.setups and all(isinstance(time, int) for time in times)

    def __init__(self, model: Any, frame: Frame, served: Mapping[str, Any]) -> None:
        self.model = model
        self.frame = frame
        self.state = frame.state
        self.start = {task: model.new_int_var(*frame.starts[task], "") for task in frame.tasks}
        self.end = {task: self.start[task] + self._time(*task) for task in frame.tasks}
        for stage, orders in frame.stages.items():
            tasks = [
                model.new_fixed_size_interval_var(
                    self.start[order.id, stage], self._time(order.id, stage), ""
                )
                for order in orders
            ]
            _share(model, tasks, self._resources(stage), since=0)
        self.stage_order()

    def read(self, solution: Any) -> list[tuple[str, str, int]]:
        tasks: list[tuple[str, str, int]] = []
        for stage, orders in self.frame.stages.items():
            starts = [solution.value(self.start[order.id, stage]) for order in orders]
            ends = [solution.value(self.end[order.id, stage]) for order in orders]
            names = _assigned(zip(starts, ends, strict=True), self._resources(stage))
            tasks += zip((order.id for order in orders), names, starts, strict=True)
        return tasks

    def _time(self, name: str, stage: int) -> Any:
        return self.frame.orders[name].processing[stage]

    def _resources(self, stage: int) -> list[Resource]:
        return [resource for resource in self.state.resources if resource.stage == stage]


class _FixedRoutes:
    """Stands in for `Delivery`."""

    def __init__(
        self,
        model: Any,
        frame: Frame,
        routes: Sequence[Route],
        in_order: bool,
        named: Collection[str],
    ) -> None:
        self.model = model
        self.frame = frame
        self.state = frame.state
        self.routes = routes
        self.delivered = {
            name: model.new_int_var(*frame.delivered[name], "") for name in frame.orders
        }
        self.waits = new_waits(model, frame)
        self.departs: dict[str, Any] = {}
        self.loads_at: dict[str, Any] = {}
        self.returns: list[Any] = []
        # For each stop, the stops that may come before it: whether that leg is driven.
        self._legs_to: dict[str, dict[str | None, Any]] = {name: {} for name in frame.orders}
        self._goes_home: dict[str, Any] = {}
        for route in routes:
            self._add_legs(route, in_order)
        self._pools = self._vehicle_pools(named)
        self.rides = [
            {number: model.new_bool_var("") for number in self._able_pools(route)}
            for route in routes
        ]
        self.timing()
        self.loading()
        self.vehicles()

    def legs_of(self, name: str, matrix: Matrix) -> list[tuple[int, Any]]:
        """The legs that may lead to an order, and the one home from it: (size, whether driven)."""
        here = self._place(name)
        legs = [
            (matrix[self._place(before), here], driven)
            for before, driven in self._legs_to[name].items()
        ]
        return [*legs, (matrix[here, 0], self._goes_home.get(name, 0))]

    def rides_on(self, vehicle: str) -> list[Any]:
        """Literals, of which one is true if the vehicle's pool makes a trip."""
        return [
            taken
            for rides in self.rides
            for number, taken in rides.items()
            if self._pools[number][0].id == vehicle
        ]

    def carries(self, name: str, vehicle: str) -> Any:
        """Whether the order rides on this vehicle, which must be in no pool."""
        for route, rides in zip(self.routes, self.rides, strict=True):
            for number, taken in rides.items():
                if name in route and self._pools[number][0].id == vehicle:
                    return taken
        return 0

    def drives(self, before: str | None, after: str | None) -> Any:
        """Whether a trip goes straight from one stop to the other. None is the facility."""
        if after is None:
            return self._goes_home.get(before or "", 0)
        return self._legs_to.get(after, {}).get(before, 0)

    def timing(self) -> None:
        """A hand-over follows the drive to it, and the return the drive home."""
        model = self.model
        state = self.state
        orders = self.frame.orders
        for route in self.routes:
            departs = model.new_int_var(*self.frame.departs[route[0]], "")
            self.departs |= dict.fromkeys(route, departs)
            last = max(
                arrival(state, orders[name], self.frame.delivered[name].last, None)
                for name in route
            )
            returns = model.new_int_var(0, last, "")
            self.returns.append(returns)
            for name in route:
                delivered = self.delivered[name]
                model.add(delivered >= departs + self.frame.outward[name])
                for before, driven in self._legs_to[name].items():
                    if before is None:
                        arrives = arrival(state, None, departs, orders[name])
                    else:
                        since = self.delivered[before]
                        arrives = arrival(state, orders[before], since, orders[name])
                    hand_over(model, delivered, arrives, self.waits.get(name), driven)
                if name in self._goes_home:
                    back = arrival(state, orders[name], delivered, None)
                    model.add(returns == back).only_enforce_if(self._goes_home[name])

    def loading(self) -> None:
        """Each trip has a vehicle of one pool, which is loaded just before it departs."""
        model = self.model
        slowest = max(unit.loading for unit in self.state.vehicles)
        for route, rides in zip(self.routes, self.rides, strict=True):
            model.add_exactly_one(rides.values())
            loads_at = departs = self.departs[route[0]]
            if slowest:
                loads_at = model.new_int_var(-slowest, self.frame.departs[route[0]].last, "")
                times = (self._pools[number][0].loading * rides[number] for number in rides)
                model.add(departs == loads_at + sum(times))
            self.loads_at |= dict.fromkeys(route, loads_at)

    def vehicles(self) -> None:
        """A vehicle makes one trip at a time, within its shift and its other limits."""
        model = self.model
        emissions = self.state.emissions
        away = defaultdict(list)
        for route, returns, rides in zip(self.routes, self.returns, self.rides, strict=True):
            loads_at = self.loads_at[route[0]]
            shortest = self._length(route)
            longest = max(returns.proto.domain) - min(0, *loads_at.proto.domain)
            length = model.new_int_var(shortest, max(shortest, longest), "")
            for number, taken in rides.items():
                unit = self._pools[number][0]
                away[number].append(
                    model.new_optional_interval_var(loads_at, length, returns, taken, "")
                )
                departs = self.departs[route[0]]
                for earliest in trip_waits_for(self.state, unit, unit.free_at, ()):
                    model.add(departs >= earliest).only_enforce_if(taken)
                for limit in trip_limits(self.state, unit, departs, returns):
                    model.add(limit.time <= limit.latest).only_enforce_if(taken)
        for number, trips in away.items():
            _share(model, trips, self._pools[number], since=-self._pools[number][0].loading)
            if emissions and (budget := self._pools[number][0].emission_budget) is not None:
                own = (
                    self._emitted(route, emissions, rides[number], budget)
                    for route, rides in zip(self.routes, self.rides, strict=True)
                    if number in rides
                )
                model.add(sum(own) <= budget)

    def read(self, solution: Any) -> list[tuple[str, int, list[tuple[str, int]]]]:
        trips = []
        for number, pool in enumerate(self._pools):
            own = [
                at
                for at, rides in enumerate(self.rides)
                if number in rides and solution.value(rides[number])
            ]
            spans = [
                (
                    solution.value(self.loads_at[self.routes[at][0]]),
                    solution.value(self.returns[at]),
                )
                for at in own
            ]
            for at, vehicle in zip(own, _assigned(spans, pool), strict=True):
                stops = [
                    (name, solution.value(self.delivered[name]))
                    for name in self._route(at, solution)
                ]
                trips.append((vehicle, solution.value(self.departs[self.routes[at][0]]), stops))
        return trips

    def _vehicle_pools(self, named: Collection[str]) -> list[list[Vehicle]]:
        """A pool cannot tell that a trip which takes no time still needs a vehicle at hand."""
        has_instant_trips = not all(map(self._length, self.routes))
        pools: dict[Hashable, list[Vehicle]] = defaultdict(list)
        for vehicle in sorted(self.state.vehicles, key=lambda vehicle: vehicle.free_at):
            has_own_account = vehicle.emission_budget is not None or vehicle.fixed_cost
            is_alone = has_instant_trips or has_own_account or vehicle.id in named
            carries = tuple(self._may_carry(vehicle, route) for route in self.routes)
            kind = carries, traits_of(vehicle, but=_POOLED_ACROSS)
            pools[vehicle.id if is_alone else kind].append(vehicle)
        return list(pools.values())

    def _able_pools(self, route: Route) -> list[int]:
        return [
            number for number, pool in enumerate(self._pools) if self._may_carry(pool[0], route)
        ]

    def _may_carry(self, vehicle: Vehicle, route: Route) -> bool:
        return may_carry(vehicle, [self.frame.orders[name] for name in route])

    def _add_legs(self, route: Route, in_order: bool) -> None:
        stops = [None, *route]
        legs = dict.fromkeys(pairwise([*stops, None]), True)
        if not in_order and len(route) > 1:
            legs = {leg: self.model.new_bool_var("") for leg in permutations(stops, 2)}
            self.model.add_circuit(
                [(*map(stops.index, leg), driven) for leg, driven in legs.items()]
            )
        for (tail, head), driven in legs.items():
            if head is not None:
                self._legs_to[head][tail] = driven
            elif tail is not None:
                self._goes_home[tail] = driven

    def _route(self, number: int, solution: Any) -> list[str]:
        following = {
            before: name
            for name in self.routes[number]
            for before, driven in self._legs_to[name].items()
            if solution.boolean_value(driven)
        }
        route = [following[None]]
        while route[-1] in following:
            route.append(following[route[-1]])
        return route

    def _place(self, name: str | None) -> int:
        return 0 if name is None else self.frame.orders[name].location

    def _emitted(self, route: Route, emissions: Matrix, rides: Any, most: int) -> Any:
        """What the trip takes of one vehicle's budget."""
        legs = [leg for name in route for leg in self.legs_of(name, emissions)]
        share = self.model.new_int_var(0, min(most, sum(size for size, _ in legs)), "")
        self.model.add(share >= sum(size * driven for size, driven in legs)).only_enforce_if(rides)
        return share

    def _length(self, route: Route) -> int:
        """No trip with these orders takes less time."""
        legs_in = (
            min(size for size, _ in self.legs_of(name, self.state.travel)[:-1]) for name in route
        )
        home = min(
            self.state.travel[self._place(name), 0] for name in route if name in self._goes_home
        )
        return sum(legs_in) + sum(self.frame.orders[name].service for name in route) + home


def _share(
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


def _assigned(spans: Iterable[tuple[int, int]], units: Sequence[Resource | Vehicle]) -> list[str]:
    """For each span, one of the units. In the order of time, each takes the one free longest."""
    free = {unit.id: unit.free_at for unit in units}
    names = {}
    for number, (_, end) in sorted(enumerate(spans), key=lambda entry: entry[1]):
        names[number] = min(free, key=free.__getitem__)
        free[names[number]] = end
    return [names[number] for number in range(len(names))]
