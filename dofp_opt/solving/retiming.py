"""The last step of `solve`: moves hand-overs into their windows, where missing them is free.

If earliness has no cost, a solver may as well deliver hours early, which no user wants. Retiming
keeps the cost, the loads and the sequence of tasks, and no order ends up further from its window.
It may change times, which vehicle makes a trip and when, and the direction of a trip.
"""

from collections.abc import Iterator
from math import inf

from dofp_opt.model import Order, Plan, State, Trip, check
from dofp_opt.model.cost import cost_of, time_early, time_late
from dofp_opt.model.driving import driving_kinds
from dofp_opt.model.sequences import (
    Sequences,
    Tours,
    as_planned,
    batch_at,
    batches_by_stage,
    departure_of,
    hand_over_of,
    start_of,
    tasks_of,
    tours_of,
    trip_at,
)
from dofp_opt.model.shifts import real_name
from dofp_opt.model.state import may_drive
from dofp_opt.model.timeline import along, back_at, orders_by_id, travel_on
from dofp_opt.model.timing import arrival
from dofp_opt.model.timing_network import Event, EventTimes, TimingNetwork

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
    better = retimer.plan()
    cost = cost_of(state, plan)
    is_better = retimer.free_miss(retimer.tours) < before and check(state, better).cost == cost
    return better if is_better else plan


class _Retimer:
    """Holds a lawful plan, as `batches` and `tours`, and improves it in place."""

    def __init__(self, state: State, plan: Plan) -> None:
        self.state = state
        self.orders = orders_by_id(state)
        self.vehicles = {vehicle.id: vehicle for vehicle in state.vehicles}
        # A trip keeps its cost only on a vehicle that drives like its own.
        self.alike = {vehicle.id: kind for kind in driving_kinds(state) for vehicle in kind}
        self.sequences = Sequences(state)
        self.batches = batches_by_stage(state, plan)
        self.prepared = self.sequences.preparation(self.batches, as_planned).ends
        self.tours = tours_of(state, plan)
        self.away = {
            _load(trip): back_at(state, trip, self.orders) - trip.departs for trip in plan.trips
        }
        self.allowed = {
            stop.order: self._allowed(self.orders[stop.order], stop.delivered)
            for trip in plan.trips
            for stop in trip.stops
        }
        self.unserved = plan.unserved
        self.tasks = list(plan.tasks)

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
        if times := self._best_times(self.tours, tasks_move=True):
            self.tours = _at(self.tours, times)
            self.batches = [batch_at(batch, times) for batch in self.batches]
            self.tasks = tasks_of(self.batches)
            self.prepared = self.sequences.preparation(self.batches, as_planned).ends

    def reorder_trips(self) -> None:
        """Tries each vehicle's trips in the order of their windows, and then moves single ones."""
        for name, tour in self.tours.items():
            self._take_if_better({name: sorted(tour, key=self._due)})
        tried = 0
        improved = True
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
        for other in dict.fromkeys([name, *(vehicle.id for vehicle in self.alike[name])]):
            for index, trip in enumerate(tour):
                rest = tour[:index] + tour[index + 1 :]
                target = rest if other == name else self.tours[other]
                place = sum(self._due(one) <= self._due(trip) for one in target)
                for way in self._ways_round(trip):
                    yield {name: rest} | {other: [*target[:place], way, *target[place:]]}

    def _ways_round(self, trip: Trip) -> list[Trip]:
        """The trip, and its reverse if that drives and emits the same."""
        turned = trip.model_copy(update={"stops": trip.stops[::-1]})
        matrices = filter(None, (travel_on(self.state, trip), self.state.emissions))
        same = all(along(m, trip, self.orders) == along(m, turned, self.orders) for m in matrices)
        return [trip, turned] if same and len(trip.stops) > 1 else [trip]

    def _take_if_better(self, changed: Tours) -> bool:
        before = self.free_miss({name: self.tours[name] for name in changed})
        if not before or not all(self._can_make(name, tour) for name, tour in changed.items()):
            return False
        if self._paid_for(self.tours | changed) != self._paid_for(self.tours):
            return False
        times = self._best_times(changed, tasks_move=False)
        if times is None or self.free_miss(timed := _at(changed, times)) >= before:
            return False
        self.tours |= timed
        return True

    def _paid_for(self, tours: Tours) -> set[str]:
        used = (self.vehicles[name] for name, tour in tours.items() if tour)
        return {real_name(vehicle) for vehicle in used if vehicle.fixed_cost}

    def _can_make(self, name: str, tour: list[Trip]) -> bool:
        vehicle = self.vehicles[name]
        emissions = self.state.emissions
        if not all(may_drive(vehicle, [self.orders[s.order] for s in t.stops]) for t in tour):
            return False
        if emissions is None or vehicle.emission_budget is None:
            return True
        return sum(along(emissions, trip, self.orders) for trip in tour) <= vehicle.emission_budget

    def _best_times(self, tours: Tours, tasks_move: bool) -> EventTimes | None:
        """The least lateness, then the least earliness, and then the least waiting at doors."""
        network = self._network(tours, tasks_move)
        trips = [trip for tour in tours.values() for trip in tour]
        orders = (self.orders[stop.order] for trip in trips for stop in trip.stops)
        windows = {hand_over_of(order.id): order.window for order in orders if order.window}
        if (soonest := network.earliest()) is None:
            return None
        for name, (_, closes) in windows.items():
            network.in_order(Event(name), max(closes, soonest[name]))
        if (latest := network.latest()) is None:
            return None
        for name, (opens, _) in windows.items():
            network.in_order(min(opens, latest[name]), Event(name))
        if (times := network.earliest()) is None:
            return None
        kept_early = [hand_over_of(trip.stops[-1].order) for trip in trips]
        if tasks_move:
            kept_early += map(start_of, self.batches)
        for name in kept_early:
            network.in_order(Event(name), times[name])
        return network.latest()

    def _network(self, tours: Tours, tasks_move: bool) -> TimingNetwork:
        """Every rule on times, and what keeps the cost as it is."""
        network = TimingNetwork()
        rules = []
        prepared = self.prepared
        if tasks_move:
            preparation = self.sequences.preparation(self.batches, network.event)
            rules = preparation.rules
            prepared = preparation.ends
        for first, then, *_ in (*rules, *self.sequences.delivery(tours, prepared, network.event)):
            network.in_order(first, then)
        for trip in (trip for tour in tours.values() for trip in tour):
            for stop in trip.stops:
                soonest, latest = self.allowed[stop.order]
                network.in_order(soonest, Event(hand_over_of(stop.order)))
                network.in_order(Event(hand_over_of(stop.order)), latest)
            if self.state.costs.duration:
                last = self.orders[trip.stops[-1].order]
                vehicle = self.vehicles[trip.vehicle]
                returns = arrival(self.state, vehicle, last, Event(hand_over_of(last.id)), None)
                due_back = Event(departure_of(trip)) + self.away[_load(trip)]
                network.in_order(returns, due_back)
                network.in_order(due_back, returns)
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
        early = time_early(order, delivered)
        late = time_late(order, delivered)
        price = order.priority * (
            self.state.costs.earliness if early else self.state.costs.lateness
        )
        return (0, early + late) if price else (early + late, 0)

    def _due(self, trip: Trip) -> float:
        windows = (self.orders[stop.order].window for stop in trip.stops)
        return min((window[1] for window in windows if window), default=inf)


def _load(trip: Trip) -> frozenset[str]:
    return frozenset(stop.order for stop in trip.stops)


def _at(tours: Tours, times: EventTimes) -> Tours:
    return {name: [trip_at(trip, name, times) for trip in tour] for name, tour in tours.items()}
