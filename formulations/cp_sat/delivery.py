"""The constraint program's trips. Trips are circuits of stops; a vehicle's day links them."""

from collections.abc import Iterator
from itertools import pairwise, permutations
from typing import Any

from dofp_opt.formulations.frame import Frame
from dofp_opt.model import Matrix, Plan
from dofp_opt.model.timeline import back_at, orders_by_id


class Delivery:
    """Adds the variables and constraints of delivery to a `CpModel`."""

    def __init__(self, model: Any, frame: Frame) -> None:
        self.model, self.frame, self.state = model, frame, frame.state
        self.orders = orders = frame.orders
        self.departs = {name: model.new_int_var(*frame.departs[name], "") for name in orders}
        self.delivered = {name: model.new_int_var(*frame.delivered[name], "") for name in orders}
        rides = [(name, vehicle.id) for name in orders for vehicle in self.state.vehicles]
        self.rides, self.begins_day = self._flags(rides), self._flags(rides)
        self.begins_trip, self.ends_trip = self._flags(orders), self._flags(orders)
        self.drives_on = self._flags(permutations(orders, 2))
        self.reloads = self._flags(permutations(orders, 2))
        self.routes()
        self.vehicles()
        self.timing()
        self.capacities()
        self.access()
        self.hard_windows()
        self.horizon()
        self.emission_budgets()

    def _flags(self, keys: Any) -> dict[Any, Any]:
        return {key: self.model.new_bool_var("") for key in keys}

    def _home(self, name: str) -> Any:
        order = self.orders[name]
        return self.delivered[name] + order.service + self.state.travel[order.location, 0]

    def legs_of(self, name: str, matrix: Matrix) -> list[tuple[int, Any]]:
        """The legs that may lead to an order, and the one home from it: (size, whether driven)."""
        here = self.orders[name].location
        legs = [(matrix[0, here], self.begins_trip[name]), (matrix[here, 0], self.ends_trip[name])]
        return legs + [
            (matrix[other.location, here], self.drives_on[other.id, name])
            for other in self.state.orders
            if other.id != name
        ]

    def routes(self) -> None:
        """Each order is on one circuit that is a trip, and on one that is a vehicle's day."""
        model = self.model
        node = {name: number for number, name in enumerate(self.orders, 1)}
        trips, days = [], []
        for name in self.orders:
            begins_day, ends_day = model.new_bool_var(""), model.new_bool_var("")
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
        model, fleet = self.model, self.state.vehicles
        number = {name: model.new_int_var(0, len(fleet), "") for name in self.orders}
        for name in self.orders:
            model.add_exactly_one(self.rides[name, vehicle.id] for vehicle in fleet)
            model.add(number[name] == sum(n * self.rides[name, v.id] for n, v in enumerate(fleet)))
        for key, begins in self.begins_day.items():
            model.add_implication(begins, self.rides[key])
        for vehicle in fleet:
            model.add_at_most_one(self.begins_day[name, vehicle.id] for name in self.orders)
        for (i, j), used in (*self.drives_on.items(), *self.reloads.items()):
            model.add(number[i] == number[j]).only_enforce_if(used)

    def timing(self) -> None:
        """A trip departs when its vehicle is there, and a hand-over follows the drive to it."""
        model, travel = self.model, self.state.travel
        for name, order in self.orders.items():
            departs, delivered = self.departs[name], self.delivered[name]
            model.add(delivered >= departs + self.frame.outward[name])
            arrives = departs + travel[0, order.location]
            model.add(delivered >= arrives).only_enforce_if(self.begins_trip[name])
            for vehicle in self.state.vehicles:
                model.add(departs >= vehicle.free_at).only_enforce_if(self.rides[name, vehicle.id])
        for (i, j), drives_on in self.drives_on.items():
            one, other = self.orders[i], self.orders[j]
            arrives = self.delivered[i] + one.service + travel[one.location, other.location]
            model.add(self.delivered[j] >= arrives).only_enforce_if(drives_on)
            model.add(self.departs[j] == self.departs[i]).only_enforce_if(drives_on)
            model.add(self.departs[j] >= self._home(i)).only_enforce_if(self.reloads[i, j])

    def capacities(self) -> None:
        """The load so far grows along a trip, and stays within the vehicle's capacity."""
        model, frame = self.model, self.frame
        tight = [unit for unit in self.state.vehicles if frame.capacity(unit) < frame.load]
        if not tight:
            return
        load = {n: model.new_int_var(o.demand, frame.load, "") for n, o in self.orders.items()}
        for (i, j), drives_on in self.drives_on.items():
            model.add(load[j] == load[i] + self.orders[j].demand).only_enforce_if(drives_on)
        for name, order in self.orders.items():
            model.add(load[name] == order.demand).only_enforce_if(self.begins_trip[name])
            for unit in tight:
                model.add(load[name] <= unit.capacity).only_enforce_if(self.rides[name, unit.id])

    def access(self) -> None:
        """An order rides only on a vehicle that may carry it."""
        for order in self.state.orders:
            for vehicle in self.state.vehicles:
                if not order.may_ride(vehicle):
                    self.model.add(self.rides[order.id, vehicle.id] == 0)

    def hard_windows(self) -> None:
        """A hand-over is inside its hard window."""
        for order in self.state.orders:
            if order.hard and order.window:
                self.model.add_linear_constraint(self.delivered[order.id], *order.window)

    def horizon(self) -> None:
        """Every trip is back by the horizon."""
        if (horizon := self.state.horizon) is not None:
            for name in self.orders:
                self.model.add(self._home(name) <= horizon).only_enforce_if(self.ends_trip[name])

    def emission_budgets(self) -> None:
        """What a vehicle's orders cause it to emit is within its budget."""
        model, emissions = self.model, self.state.emissions
        fleet = self.state.vehicles
        budgets = {v.id: v.emission_budget for v in fleet if v.emission_budget is not None}
        if emissions is None or not budgets:
            return
        shares: dict[str, list[Any]] = {unit: [] for unit in budgets}
        for name in self.orders:
            legs = self.legs_of(name, emissions)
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
        """The values that say which stops form a trip, and in what order."""
        used = {(a.order, b.order) for trip in plan.trips for a, b in pairwise(trip.stops)}
        return ((drives_on, key in used) for key, drives_on in self.drives_on.items())

    def vehicle_values(self, plan: Plan) -> Iterator[tuple[Any, int]]:
        """The values that say which vehicle makes a trip, and after which other."""
        given, orders = self.frame.given, orders_by_id(self.frame.given)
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
