"""The trips of `timetabling`, whose orders are given: their vehicles, sequences and times."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from itertools import pairwise, permutations
from typing import Any

from dofp_opt.formulations.cp_sat.legs import (
    Driver,
    Leg,
    drivers_of,
    hand_over,
    limit_pickups,
    new_waits,
    sizes_on,
)
from dofp_opt.formulations.cp_sat.pools import assigned, share
from dofp_opt.formulations.frame import Frame
from dofp_opt.model import Matrix, Order, Vehicle
from dofp_opt.model.driving import quickest_travel
from dofp_opt.model.state import may_carry
from dofp_opt.model.timing import arrival, trip_limits, trip_waits_for
from dofp_opt.model.units import traits_of

Route = Sequence[str]
# Vehicles that differ in no other field, and may carry the same trips, form one pool. Without
# pickups, that says all that matters of their capacities.
_POOLED_ACROSS = ("free_at", "shift_of")


class FixedRoutes:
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
        self._quickest = quickest_travel(self.state)
        self._with_pickups = [one for one in frame.measures if any(one.pickup.values())]
        self._pools = self._vehicle_pools(named)
        self.rides = [
            {number: model.new_bool_var("") for number in self._able_pools(route)}
            for route in routes
        ]
        self._rides_of: dict[str, list[tuple[Vehicle, Any]]] = {}
        self.drivers: dict[str, list[Driver]] = {}
        for route, rides in zip(routes, self.rides, strict=True):
            options = [(self._pools[number][0], taken) for number, taken in rides.items()]
            self._rides_of |= dict.fromkeys(route, options)
            self.drivers |= dict.fromkeys(route, drivers_of(model, frame, options))
        self.timing()
        self.pickups()
        self.loading()
        self.vehicles()

    def legs_of(self, name: str) -> list[Leg]:
        """The legs that may lead to an order, and last the one home from it."""
        order = self.frame.orders[name]
        legs = [Leg(self._order(before), order, x) for before, x in self._legs_to[name].items()]
        return [*legs, Leg(order, None, self._goes_home.get(name, 0))]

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
                arrival(state, vehicle, orders[name], self.frame.delivered[name].last, None)
                for name in route
                for vehicle, _ in self.drivers[name]
            )
            returns = model.new_int_var(0, last, "")
            self.returns.append(returns)
            for name in route:
                delivered = self.delivered[name]
                wait = self.waits.get(name)
                model.add(delivered >= departs + self.frame.outward[name])
                for vehicle, is_so in self.drivers[name]:
                    for before, order, driven in self.legs_of(name)[:-1]:
                        since = self.delivered[before.id] if before else departs
                        arrives = arrival(state, vehicle, before, since, order)
                        hand_over(model, delivered, arrives, wait, driven, *is_so)
                    if name in self._goes_home:
                        back = arrival(state, vehicle, orders[name], delivered, None)
                        model.add(returns == back).only_enforce_if(self._goes_home[name], *is_so)

    def pickups(self) -> None:
        for measure in self._with_pickups:
            legs = (leg for name in self.frame.orders for leg in self.legs_of(name))
            limit_pickups(self.model, self.frame, measure, legs, self._rides_of.__getitem__)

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
            share(model, trips, self._pools[number], since=-self._pools[number][0].loading)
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
            for at, vehicle in zip(own, assigned(spans, pool), strict=True):
                stops = [
                    (name, solution.value(self.delivered[name]))
                    for name in self._route(at, solution)
                ]
                trips.append((vehicle, solution.value(self.departs[self.routes[at][0]]), stops))
        return trips

    def _vehicle_pools(self, named: Collection[str]) -> list[list[Vehicle]]:
        """A pool cannot tell that a trip which takes no time still needs a vehicle at hand."""
        has_instant_trips = not all(map(self._length, self.routes))
        ignored = _POOLED_ACROSS if self._with_pickups else (*_POOLED_ACROSS, "capacity")
        pools: dict[Hashable, list[Vehicle]] = defaultdict(list)
        for vehicle in sorted(self.state.vehicles, key=lambda vehicle: vehicle.free_at):
            has_own_account = vehicle.emission_budget is not None or vehicle.fixed_cost
            is_alone = has_instant_trips or has_own_account or vehicle.id in named
            carries = tuple(self._may_carry(vehicle, route) for route in self.routes)
            kind = carries, traits_of(vehicle, but=ignored)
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

    def _order(self, name: str | None) -> Order | None:
        return None if name is None else self.frame.orders[name]

    def _emitted(self, route: Route, emissions: Matrix, rides: Any, most: int) -> Any:
        """What the trip takes of one vehicle's budget."""
        legs = sizes_on(emissions, (leg for name in route for leg in self.legs_of(name)))
        taken = self.model.new_int_var(0, min(most, sum(size for size, _ in legs)), "")
        self.model.add(taken >= sum(size * driven for size, driven in legs)).only_enforce_if(rides)
        return taken

    def _length(self, route: Route) -> int:
        """No trip with these orders takes less time."""
        orders = [self.frame.orders[name] for name in route]
        legs_in = (
            min(self._quickest[leg.places] for leg in self.legs_of(name)[:-1]) for name in route
        )
        lasts = (order for order in orders if order.id in self._goes_home)
        home = min(self._quickest[order.location, 0] for order in lasts)
        return int(sum(legs_in) + sum(order.service for order in orders) + home)
