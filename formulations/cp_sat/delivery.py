"""The constraint program's trips. Trips are circuits of stops; a vehicle's day links them."""

from collections.abc import Iterator, Mapping
from itertools import pairwise, permutations
from typing import Any

from dofp_opt.formulations.cp_sat.legs import (
    Leg,
    drivers_of,
    hand_over,
    limit_pickups,
    new_waits,
    sizes_on,
)
from dofp_opt.formulations.frame import Frame
from dofp_opt.model import Plan, Vehicle
from dofp_opt.model.timeline import back_at, orders_by_id
from dofp_opt.model.timing import arrival


class Delivery:
    """Adds the variables and constraints of delivery to a `CpModel`.

    `served` has a literal for each optional order.
    """

    def __init__(self, model: Any, frame: Frame, served: Mapping[str, Any]) -> None:
        self.model = model
        self.frame = frame
        self.state = frame.state
        self.served = served
        self.orders = orders = frame.orders
        self.departs = {name: model.new_int_var(*frame.departs[name], "") for name in orders}
        self.delivered = {name: model.new_int_var(*frame.delivered[name], "") for name in orders}
        rides = [(name, vehicle.id) for name in orders for vehicle in self.state.vehicles]
        self.rides = self._flags(rides)
        self.begins_day = self._flags(rides)
        self.begins_trip = self._flags(orders)
        self.ends_trip = self._flags(orders)
        self.drives_on = self._flags(permutations(orders, 2))
        self.reloads = self._flags(permutations(orders, 2))
        self.loads_at = {name: self.departs[name] - self._loading(name) for name in orders}
        self.waits = new_waits(model, frame)
        self.drivers = {name: drivers_of(model, frame, self._rides_of(name)) for name in orders}
        self.routes()
        self.vehicles()
        self.timing()
        self.capacities()
        self.access()
        self.returns()
        self.emission_budgets()

    def _flags(self, keys: Any) -> dict[Any, Any]:
        return {key: self.model.new_bool_var("") for key in keys}

    def _loading(self, name: str) -> Any:
        fleet = self.state.vehicles
        return sum(unit.loading * self.rides[name, unit.id] for unit in fleet if unit.loading)

    def _rides_of(self, name: str) -> list[tuple[Vehicle, Any]]:
        return [(unit, self.rides[name, unit.id]) for unit in self.state.vehicles]

    def _home(self, name: str, vehicle: Vehicle) -> Any:
        return arrival(self.state, vehicle, self.orders[name], self.delivered[name], None)

    def legs_of(self, name: str) -> list[Leg]:
        """The legs that may lead to an order, and the one home from it."""
        order = self.orders[name]
        legs = [Leg(None, order, self.begins_trip[name]), Leg(order, None, self.ends_trip[name])]
        others = (other for other in self.state.orders if other.id != name)
        return legs + [Leg(other, order, self.drives_on[other.id, name]) for other in others]

    def rides_on(self, vehicle: str) -> list[Any]:
        """Literals, of which one is true if the vehicle makes a trip."""
        return [self.rides[name, vehicle] for name in self.orders]

    def routes(self) -> None:
        """Each served order is on a circuit that is a trip, and on one that is a vehicle's day."""
        model = self.model
        node = {name: number for number, name in enumerate(self.orders, 1)}
        trips = [(node[name], node[name], ~served) for name, served in self.served.items()]
        if trips:
            # There must be one circuit, even if every order is left out.
            trips += [(0, len(node) + 1, True), (len(node) + 1, 0, True)]
        days = list(trips)
        for name in self.orders:
            begins_day = model.new_bool_var("")
            ends_day = model.new_bool_var("")
            model.add(begins_day == sum(self.begins_day[name, v.id] for v in self.state.vehicles))
            model.add_implication(begins_day, self.begins_trip[name])
            model.add_implication(ends_day, self.ends_trip[name])
            trips += [
                (0, node[name], self.begins_trip[name]),
                (node[name], 0, self.ends_trip[name]),
            ]
            days += [(0, node[name], begins_day), (node[name], 0, ends_day)]
        for (i, j), reloads in self.reloads.items():
            follows = model.new_bool_var("")
            model.add_exactly_one(self.drives_on[i, j], reloads, ~follows)
            model.add_bool_and(self.ends_trip[i], self.begins_trip[j]).only_enforce_if(reloads)
            trips.append((node[i], node[j], self.drives_on[i, j]))
            days.append((node[i], node[j], follows))
        if self.orders:
            model.add_multiple_circuit(trips)
            model.add_multiple_circuit(days)

    def vehicles(self) -> None:
        """A vehicle has at most one day, and carries all orders on it."""
        model = self.model
        fleet = self.state.vehicles
        number = {name: model.new_int_var(0, len(fleet), "") for name in self.orders}
        for name in self.orders:
            ways = [self.rides[name, vehicle.id] for vehicle in fleet]
            model.add_exactly_one(*ways, *([~self.served[name]] if name in self.served else []))
            model.add(number[name] == sum(n * self.rides[name, v.id] for n, v in enumerate(fleet)))
        for key, begins in self.begins_day.items():
            model.add_implication(begins, self.rides[key])
        for vehicle in fleet:
            model.add_at_most_one(self.begins_day[name, vehicle.id] for name in self.orders)
        for (i, j), used in (*self.drives_on.items(), *self.reloads.items()):
            model.add(number[i] == number[j]).only_enforce_if(used)

    def timing(self) -> None:
        """A trip is loaded when its vehicle is there, and a hand-over follows the drive to it."""
        model = self.model
        state = self.state
        for name, order in self.orders.items():
            departs = self.departs[name]
            delivered = self.delivered[name]
            wait = self.waits.get(name)
            model.add(delivered >= departs + self.frame.outward[name])
            for vehicle, is_so in self.drivers[name]:
                arrives = arrival(state, vehicle, None, departs, order)
                hand_over(model, delivered, arrives, wait, self.begins_trip[name], *is_so)
            for unit, rides in self._rides_of(name):
                model.add(departs >= unit.free_at + unit.loading).only_enforce_if(rides)
        for (i, j), drives_on in self.drives_on.items():
            for vehicle, is_so in self.drivers[j]:
                arrives = arrival(state, vehicle, self.orders[i], self.delivered[i], self.orders[j])
                hand_over(model, self.delivered[j], arrives, self.waits.get(j), drives_on, *is_so)
            model.add(self.departs[j] == self.departs[i]).only_enforce_if(drives_on)
            for vehicle, is_so in self.drivers[i]:
                is_back = self.loads_at[j] >= self._home(i, vehicle)
                model.add(is_back).only_enforce_if(self.reloads[i, j], *is_so)

    def capacities(self) -> None:
        """In each measure, the demand adds up along a trip to no more than the vehicle holds."""
        model = self.model
        for measure in self.frame.measures:
            demand = measure.demand
            whole = sum(demand.values())
            tight = {unit: most for unit, most in measure.capacity.items() if most < whole}
            load = {name: model.new_int_var(demand[name], whole, "") for name in self.orders}
            for (i, j), drives_on in self.drives_on.items():
                model.add(load[j] == load[i] + demand[j]).only_enforce_if(drives_on)
            for name in self.orders:
                model.add(load[name] == demand[name]).only_enforce_if(self.begins_trip[name])
                for unit, capacity in tight.items():
                    model.add(load[name] <= capacity).only_enforce_if(self.rides[name, unit])
            if any(measure.pickup.values()):
                legs = (leg for name in self.orders for leg in self.legs_of(name))
                limit_pickups(model, self.frame, measure, legs, self._rides_of)

    def access(self) -> None:
        """An order rides only on a vehicle that may carry it."""
        for order in self.state.orders:
            for vehicle in self.state.vehicles:
                if not order.may_ride(vehicle):
                    self.model.add(self.rides[order.id, vehicle.id] == 0)

    def returns(self) -> None:
        """Every trip is back by the horizon, within its vehicle's shift and its longest trip."""
        model = self.model
        horizon = self.state.horizon
        for name in self.orders:
            ends_trip = self.ends_trip[name]
            for vehicle, is_so in self.drivers[name] if horizon is not None else ():
                model.add(self._home(name, vehicle) <= horizon).only_enforce_if(ends_trip, *is_so)
            for unit in self.state.vehicles:
                back = self._home(name, unit)
                ends_own_trip = ends_trip, self.rides[name, unit.id]
                if unit.until is not None:
                    model.add(back <= unit.until).only_enforce_if(*ends_own_trip)
                if unit.longest_trip is not None:
                    away = back - self.departs[name]
                    model.add(away <= unit.longest_trip).only_enforce_if(*ends_own_trip)

    def emission_budgets(self) -> None:
        """What a vehicle's orders cause it to emit is within its budget."""
        model = self.model
        emissions = self.state.emissions
        fleet = self.state.vehicles
        budgets = {v.id: v.emission_budget for v in fleet if v.emission_budget is not None}
        if emissions is None or not budgets:
            return
        shares: dict[str, list[Any]] = {unit: [] for unit in budgets}
        for name in self.orders:
            legs = sizes_on(emissions, self.legs_of(name))
            most = 2 * max(size for size, _ in legs)
            caused = model.new_int_var(0, most, "")
            model.add(caused == sum(size * driven for size, driven in legs))
            for unit in budgets:
                shares[unit].append(share := model.new_int_var(0, most, ""))
                model.add(share == caused).only_enforce_if(self.rides[name, unit])
                model.add(share == 0).only_enforce_if(~self.rides[name, unit])
        for unit, budget in budgets.items():
            model.add(sum(shares[unit]) <= budget)

    def stop_values(self, plan: Plan) -> Iterator[tuple[Any, int]]:
        """The values that say which orders are served, in which trips, and in what order."""
        used = {(a.order, b.order) for trip in plan.trips for a, b in pairwise(trip.stops)}
        yield from ((drives_on, key in used) for key, drives_on in self.drives_on.items())
        stops = {stop.order for trip in plan.trips for stop in trip.stops}
        yield from ((served, name in stops) for name, served in self.served.items())

    def vehicle_values(self, plan: Plan) -> Iterator[tuple[Any, int]]:
        """The values that say which vehicle makes a trip, and after which other."""
        given = self.frame.given
        orders = orders_by_id(self.frame.given)
        days: dict[str, list[Any]] = {}
        for trip in sorted(plan.trips, key=lambda t: (t.departs, back_at(given, t, orders))):
            if trip.stops:
                days.setdefault(trip.vehicle, []).append(trip.stops)
        firsts = {(day[0][0].order, vehicle) for vehicle, day in days.items()}
        links = {(a[-1].order, b[0].order) for day in days.values() for a, b in pairwise(day)}
        yield from ((begins, key in firsts) for key, begins in self.begins_day.items())
        yield from ((reloads, key in links) for key, reloads in self.reloads.items())

    def hints(self, plan: Plan) -> Iterator[tuple[Any, int]]:
        yield from self.stop_values(plan)
        yield from self.vehicle_values(plan)
        for trip in plan.trips:
            for stop in trip.stops:
                yield self.departs[stop.order], trip.departs - self.frame.origin
                yield self.delivered[stop.order], stop.delivered - self.frame.origin

    def read(self, solution: Any) -> list[tuple[str, int, list[tuple[str, int]]]]:
        following = {i: j for (i, j), used in self.drives_on.items() if solution.value(used)}
        trips = []
        for (name, vehicle), rides in self.rides.items():
            if solution.value(rides) and solution.value(self.begins_trip[name]):
                stops = [name]
                while stops[-1] in following:
                    stops.append(following[stops[-1]])
                times = [(stop, solution.value(self.delivered[stop])) for stop in stops]
                trips.append((vehicle, solution.value(self.departs[name]), times))
        return trips
