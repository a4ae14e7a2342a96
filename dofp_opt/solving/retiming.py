"""The last step of `solve`: moves hand-overs into their windows, where missing them is free.

If earliness has no cost, a solver may as well deliver hours early, which no user wants. Retiming
keeps the cost, the loads and the sequence of tasks, and no order ends up further from its window.
It may change times, which vehicle makes a trip and when, and the direction of a trip.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

from dofp_opt.model import Order, Plan, State, Stop, Task, Trip, check
from dofp_opt.model.cost import cost_of, time_early, time_late
from dofp_opt.model.state import back_by, may_carry, payer_of
from dofp_opt.model.timeline import Batch, along, back_at, batches, orders_by_id
from dofp_opt.solving.timing_network import EventTimes, TimingNetwork

Tours = dict[str, list[Trip]]  # each vehicle's trips, in the order in which it makes them

_MOST_STOPS_TRIED = 30_000  # in moving single trips, which takes quadratic time


def retimed(state: State, plan: Plan) -> Plan:
    """A lawful plan of the same cost that misses the windows by less, or else this one."""
    retimer = _Retimer(state, plan)
    before = retimer.free_miss(retimer.tours)
    if not before:
        return plan
    retimer.time_all()
    if retimer.free_miss(retimer.tours):
        retimer.reorder_trips()
        if plan.tasks:  # which stood still while the trips moved
            retimer.time_all()
    better, cost = retimer.plan(), cost_of(state, plan)
    is_better = retimer.free_miss(retimer.tours) < before and check(state, better).cost == cost
    return better if is_better else plan


class _Retimer:
    """Holds a lawful plan, as `batches` and `tours`, and improves it in place."""

    def __init__(self, state: State, plan: Plan) -> None:
        self.state, self.orders = state, orders_by_id(state)
        self.vehicles = {vehicle.id: vehicle for vehicle in state.vehicles}
        self.tours: Tours = {name: [] for name in self.vehicles}
        for trip in sorted(plan.trips, key=lambda t: (t.departs, back_at(state, t, self.orders))):
            if trip.stops:
                self.tours[trip.vehicle].append(trip)
        self.away = {
            frozenset(stop.order for stop in trip.stops): back - trip.departs
            for trip in plan.trips
            for back in [back_at(state, trip, self.orders)]
        }
        self.allowed = {
            stop.order: self._allowed(self.orders[stop.order], stop.delivered)
            for trip in plan.trips
            for stop in trip.stops
        }
        self.unserved = plan.unserved
        self._set_tasks(plan.tasks)

    def plan(self) -> Plan:
        trips = (trip for tour in self.tours.values() for trip in tour)
        return Plan(
            tasks=tuple(sorted(self.tasks, key=lambda task: task.start)),
            trips=tuple(sorted(trips, key=lambda trip: trip.departs)),
            unserved=self.unserved,
        )

    def free_miss(self, tours: Tours) -> int:
        """The time by which these trips miss windows at no price."""
        stops = (stop for tour in tours.values() for trip in tour for stop in trip.stops)
        return sum(self._misses(self.orders[stop.order], stop.delivered)[0] for stop in stops)

    def time_all(self) -> None:
        """The best times for the present sequences, of tasks too."""
        if times := self._best_times(self.tours, self.batches):
            self.tours = _at(self.tours, times)
            self._set_tasks(
                [
                    Task(order=order.id, resource=batch.resource.id, start=int(times[number]))
                    for number, batch in enumerate(self.batches)
                    for order in batch.orders
                ]
            )

    def reorder_trips(self) -> None:
        """Tries each vehicle's trips in the order of their windows, and then moves single ones."""
        for name, tour in self.tours.items():
            self._take_if_better({name: sorted(tour, key=self._due)})
        tried, improved = 0, True
        while improved:
            improved = False
            for name in self.vehicles:
                for changed in self._moves(name):
                    tried += sum(len(trip.stops) for tour in changed.values() for trip in tour)
                    if tried > _MOST_STOPS_TRIED:
                        return
                    if self._take_if_better(changed):
                        improved = True
                        break

    def _moves(self, name: str) -> Iterator[Tours]:
        """The tours that change as one of this vehicle's trips is turned round, or moves."""
        tour = self.tours[name]
        if not self.free_miss({name: tour}):
            return
        for other in dict.fromkeys([name, *self.vehicles]):
            for index, trip in enumerate(tour):
                rest = tour[:index] + tour[index + 1 :]
                target = rest if other == name else self.tours[other]
                place = sum(self._due(one) <= self._due(trip) for one in target)
                for way in self._ways_round(trip):
                    yield {name: rest} | {other: [*target[:place], way, *target[place:]]}

    def _ways_round(self, trip: Trip) -> list[Trip]:
        """The trip, and its reverse if that drives and emits the same."""
        turned = trip.model_copy(update={"stops": trip.stops[::-1]})
        matrices = filter(None, (self.state.travel, self.state.emissions))
        same = all(along(m, trip, self.orders) == along(m, turned, self.orders) for m in matrices)
        return [trip, turned] if same and len(trip.stops) > 1 else [trip]

    def _take_if_better(self, changed: Tours) -> bool:
        before = self.free_miss({name: self.tours[name] for name in changed})
        if not before or not all(self._can_make(name, tour) for name, tour in changed.items()):
            return False
        if self._paid_for(self.tours | changed) != self._paid_for(self.tours):
            return False
        times = self._best_times(changed, [])
        if times is None or self.free_miss(timed := _at(changed, times)) >= before:
            return False
        self.tours |= timed
        return True

    def _paid_for(self, tours: Tours) -> set[str]:
        used = (self.vehicles[name] for name, tour in tours.items() if tour)
        return {payer_of(vehicle) for vehicle in used if vehicle.fixed_cost}

    def _can_make(self, name: str, tour: list[Trip]) -> bool:
        vehicle, emissions = self.vehicles[name], self.state.emissions
        if not all(may_carry(vehicle, [self.orders[s.order] for s in t.stops]) for t in tour):
            return False
        if emissions is None or vehicle.emission_budget is None:
            return True
        return sum(along(emissions, trip, self.orders) for trip in tour) <= vehicle.emission_budget

    def _best_times(self, tours: Tours, movable: Sequence[Batch]) -> EventTimes | None:
        """The least lateness, then the least earliness, and then the least waiting at doors."""
        network = self._network(tours, movable)
        trips = [trip for tour in tours.values() for trip in tour]
        windows = {s.order: w for t in trips for s in t.stops if (w := self.orders[s.order].window)}
        if (soonest := network.earliest()) is None:
            return None
        for name, (_, closes) in windows.items():
            network.limit(name, upper=max(closes, soonest[name]))
        if (latest := network.latest()) is None:
            return None
        for name, (opens, _) in windows.items():
            network.limit(name, lower=min(opens, latest[name]))
        if (times := network.earliest()) is None:
            return None
        for event in (*range(len(movable)), *(trip.stops[-1].order for trip in trips)):
            network.limit(event, upper=times[event])
        return network.latest()

    def _network(self, tours: Tours, movable: Sequence[Batch]) -> TimingNetwork:
        """Its events are batches by number, hand-overs by order, and departures by `_departure`."""
        state, network = self.state, TimingNetwork()
        ends = _add_batches(network, state, movable)
        for name, tour in tours.items():
            vehicle, last_stop, home = self.vehicles[name], None, 0
            loading = vehicle.loading
            for trip in tour:
                departs = _departure(trip)
                network.limit(departs, lower=max(state.time, vehicle.free_at + loading))
                if last_stop is not None:
                    network.lag(last_stop, departs, home + loading)
                load = [self.orders[stop.order] for stop in trip.stops]
                for order in load:
                    network.limit(order.id, *self.allowed[order.id])
                    life = order.shelf_life
                    if order.id in ends:
                        batch, length = ends[order.id]
                        network.lag(batch, departs, length + loading)
                        if life is not None:
                            network.lag(order.id, batch, -life - length)
                    else:
                        prepared = self.prepared.get(order.id, order.ready_at)
                        network.limit(departs, lower=prepared + loading)
                        network.limit(order.id, upper=inf if life is None else prepared + life)
                network.lag(departs, load[0].id, state.travel[0, load[0].location])
                for one, other in pairwise(load):
                    drive = state.travel[one.location, other.location]
                    network.lag(one.id, other.id, one.service + drive)
                last_stop, home = load[-1].id, load[-1].service + state.travel[load[-1].location, 0]
                if (end := back_by(state, vehicle)) is not None:
                    network.limit(last_stop, upper=end - home)
                if vehicle.longest_trip is not None:
                    network.lag(last_stop, departs, home - vehicle.longest_trip)
                if state.costs.duration:  # which stays as it is, like every cost
                    away = self.away[frozenset(order.id for order in load)]
                    network.lag(last_stop, departs, home - away)
                    network.lag(departs, last_stop, away - home)
        return network

    def _allowed(self, order: Order, given: int) -> tuple[float, float]:
        """The range for a hand-over that is now at `given`: from there to its window.

        One whose miss has a cost must stay where it is, since retiming keeps the cost.
        """
        if order.window is None:
            return -inf, inf
        if self._misses(order, given)[1]:
            return given, given
        return min(given, order.window[0]), max(given, order.window[1])

    def _misses(self, order: Order, delivered: int) -> tuple[int, int]:
        """The time outside the window that has no price, and that which has one."""
        early, late = time_early(order, delivered), time_late(order, delivered)
        price = order.priority * (
            self.state.costs.earliness if early else self.state.costs.lateness
        )
        return (0, early + late) if price else (early + late, 0)

    def _due(self, trip: Trip) -> float:
        windows = (self.orders[stop.order].window for stop in trip.stops)
        return min((window[1] for window in windows if window), default=inf)

    def _set_tasks(self, tasks: Sequence[Task]) -> None:
        self.tasks = tasks
        self.batches = sorted(batches(self.state, tasks), key=lambda batch: batch.resource.stage)
        self.prepared = {order.id: batch.end for batch in self.batches for order in batch.orders}


def _add_batches(
    network: TimingNetwork, state: State, queued: Sequence[Batch]
) -> dict[str, tuple[int, int]]:
    """For each order, the number and the length of its last batch."""
    ends: dict[str, tuple[int, int]] = {}
    for number, batch in enumerate(queued):
        network.limit(number, lower=max(state.time, *(order.ready_at for order in batch.orders)))
        if batch.resource.until is not None:
            network.limit(number, upper=batch.resource.until - (batch.end - batch.start))
        if number and (previous := queued[number - 1]).resource is batch.resource:
            network.lag(number - 1, number, previous.end - previous.start + batch.setup)
        else:
            network.limit(number, lower=batch.resource.free_at + batch.setup)
        for order in batch.orders:
            if order.id in ends:
                stage_before, length = ends[order.id]
                network.lag(stage_before, number, length)
            ends[order.id] = number, batch.end - batch.start
    return ends


def _departure(trip: Trip) -> tuple[str, str]:
    return "departure", trip.stops[0].order


def _at(tours: Tours, times: EventTimes) -> Tours:
    return {
        name: [
            Trip(
                vehicle=name,
                departs=int(times[_departure(trip)]),
                stops=tuple(Stop(order=s.order, delivered=int(times[s.order])) for s in trip.stops),
            )
            for trip in tour
        ]
        for name, tour in tours.items()
    }
