"""The optimum of a tiny state by brute force. It shares no code with any solver.

For each choice of optional orders to leave out, every way to batch and sequence the tasks is paired
with every way to form and sequence the trips. What is left of a pair is its timing: a set of time
lags with a convex cost.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations, pairwise, permutations, product
from math import inf
from typing import TypeVar

from dofp_opt.model import (
    InputError,
    Matrix,
    Order,
    Plan,
    Resource,
    State,
    Stop,
    Trip,
    Vehicle,
    certify,
)
from dofp_opt.model.load import fits, total
from dofp_opt.model.parts import all_parts, parts_of, task_for
from dofp_opt.model.shifts import real_name
from dofp_opt.model.unserved import leaving_out_the_rest

MAX_ORDERS = 6

Member = TypeVar("Member")
Unit = TypeVar("Unit", Resource, Vehicle)
OrderGroup = tuple[Order, ...]
Assignment = list[tuple[Unit, list[OrderGroup]]]
WholeTimes = dict[Hashable, int]


@dataclass
class _Lags:
    """Events with their lower and upper limits, and the least time from one event to another.

    `trips` has each trip's departure, its last hand-over, and the time from that to its return.
    """

    lower: WholeTimes = field(default_factory=dict)
    upper: list[tuple[Hashable, int]] = field(default_factory=list)
    lags: list[tuple[Hashable, Hashable, int]] = field(default_factory=list)
    trips: list[tuple[Hashable, Hashable, int]] = field(default_factory=list)

    def __add__(self, other: "_Lags") -> "_Lags":
        lists = self.upper + other.upper, self.lags + other.lags, self.trips + other.trips
        return _Lags(self.lower | other.lower, *lists)

    def earliest(self, lower: WholeTimes | None = None) -> WholeTimes | None:
        """The earliest times from these lower limits on, or None if there are none."""
        times = dict(lower or self.lower)
        for _ in range(len(times) + 1):
            settled = True
            for before, after, lag in self.lags:
                if times[after] < times[before] + lag:
                    times[after] = times[before] + lag
                    settled = False
            if settled:
                return None if any(times[event] > limit for event, limit in self.upper) else times
        return None


def enumerate_optimum(state: State) -> Plan | None:
    """An optimal plan, or None if the state has no plan at all.

    Meant for three or four orders and times of a few dozen units. Raises InputError past six.
    """
    if (count := len(all_parts(state.orders))) > MAX_ORDERS:
        raise InputError(f"enumeration takes up to {MAX_ORDERS} orders or items, not {count}")
    optional = [order for order in state.orders if order.penalty is not None]
    least: Fraction | float = inf
    best = None
    for left_out in _subsets(optional):
        penalties = sum(Fraction(order.penalty or 0) for order in left_out)
        served = state.replace(orders=[order for order in state.orders if order not in left_out])
        if penalties < least and (found := _best_plan(served, least - penalties)):
            least = penalties + found[0]
            best = found[1]
    if best is None:
        return None
    best = leaving_out_the_rest(state, best.tasks, best.trips)
    cost = certify(state, best, "enumeration")
    return best.replace(status="optimal", cost=cost, bound=cost, method="enumeration")


def _subsets(items: Sequence[Member]) -> Iterator[tuple[Member, ...]]:
    for size in range(len(items) + 1):
        yield from combinations(items, size)


def _best_plan(state: State, least: Fraction | float) -> tuple[Fraction, Plan] | None:
    """The cheapest plan that serves every order, with its cost, if that is under `least`."""
    preparations = _undominated_preparations(state)
    unprepared = _Lags(_ready_times(state))
    deliveries = []
    for routes in _assignments(state.orders, state.vehicles, ordered=True):
        if all(_may_drive(state, vehicle, trips) for vehicle, trips in routes):
            lags = _delivery_lags(state, routes)
            driving = _driving_cost(state, routes)
            if timed := _best_timing(state, unprepared + lags):
                deliveries.append((driving + timed[0], driving, routes, lags))
    best = None
    for bound, driving, routes, lags in sorted(deliveries, key=lambda delivery: delivery[0]):
        for queues, preparation in preparations:
            if bound >= least:
                break
            timed = _best_timing(state, preparation + lags)
            if timed and driving + timed[0] < least:
                least = driving + timed[0]
                best = least, _plan(queues, routes, timed[1])
    return best


def _assignments(
    orders: Sequence[Order], units: Sequence[Unit], ordered: bool
) -> Iterator[Assignment]:
    """Every way to give each unit a sequence of groups, so that each order is in one group."""
    if not units:
        if not orders:
            yield []
        return
    rest: Assignment
    for rest in _assignments(orders, units[1:], ordered):
        yield [(units[0], []), *rest]
    for size in range(1, len(orders) + 1):
        for group in (permutations if ordered else combinations)(orders, size):
            if _may_take(units[0], group):
                taken = {order.id for order in group}
                left = [order for order in orders if order.id not in taken]
                for rest in _assignments(left, units, ordered):
                    yield [(units[0], [group, *rest[0][1]]), *rest[1:]]


def _may_take(unit: Resource | Vehicle, group: OrderGroup) -> bool:
    if isinstance(unit, Vehicle):
        if unit.most_stops is not None and len(group) > unit.most_stops:
            return False
        for done in range(len(group) + 1):
            aboard = [o.pickup for o in group[:done]] + [o.demand for o in group[done:]]
            if not fits(total(aboard), unit.capacity):
                return False
        return all(order.may_ride(unit) for order in group)
    if unit.room is not None and sum(part.size for part in group) > unit.room:
        return False
    uniform = len({order.class_ for order in group}) == 1
    return uniform and len(group) <= unit.batch_size and all(o.time_on(unit) for o in group)


def _legs(trips: Sequence[OrderGroup]) -> list[tuple[int, int]]:
    return [leg for trip in trips for leg in pairwise([0, *(o.location for o in trip), 0])]


def _travel(state: State, vehicle: Vehicle) -> Matrix:
    return state.profiles[vehicle.profile] if vehicle.profile else state.travel


def _emitted(state: State, trips: Sequence[OrderGroup]) -> int:
    return sum(state.emissions[leg] for leg in _legs(trips)) if state.emissions else 0


def _may_drive(state: State, vehicle: Vehicle, trips: Sequence[OrderGroup]) -> bool:
    return vehicle.emission_budget is None or _emitted(state, trips) <= vehicle.emission_budget


def _driving_cost(state: State, routes: Assignment) -> Fraction:
    """What the trips cost whatever their times."""
    trips = [trip for _, own in routes for trip in own]
    driving = Fraction(state.costs.emissions) * _emitted(state, trips)
    for vehicle, own in routes:
        rate = state.costs.travel if vehicle.travel_cost is None else vehicle.travel_cost
        driving += Fraction(rate) * sum(_travel(state, vehicle)[leg] for leg in _legs(own))
    fixed = {real_name(vehicle): Fraction(vehicle.fixed_cost) for vehicle, own in routes if own}
    return driving + sum(fixed.values())


def _through(part: Order, stage: int) -> Hashable:
    """The event at which the part is through this stage: the end of its last task up to there."""
    return "through", part.id, max([-1, *(own for own in part.open_stages if own <= stage)])


def _prepared(part: Order) -> Hashable:
    return _through(part, len(part.processing))


def _fresh(part: Order) -> Hashable:
    return _prepared(part) if part.fresh_from is None else _through(part, part.fresh_from)


def _ready_times(state: State) -> WholeTimes:
    parts = all_parts(state.orders)
    return {_through(p, stage): p.ready_at for p in parts for stage in (-1, *p.open_stages)}


def _preparation_lags(state: State, queues: Assignment) -> _Lags:
    net = _Lags(_ready_times(state))
    for resource, batches in queues:
        before = None
        last_class = resource.last_class
        last_length = 0
        for batch in batches:
            start = ("start", batch[0].id, resource.id)
            setup = state.setup(last_class, batch[0].class_, resource)
            length = max(order.time_on(resource) or 0 for order in batch)
            net.lower[start] = state.time
            if before is None:
                net.lower[start] = max(state.time, resource.free_at + setup)
            else:
                net.lags.append((before, start, last_length + setup))
            for part in batch:
                ready = _through(part, resource.stage - 1)
                done = _through(part, resource.stage)
                net.lags += [(ready, start, 0), (start, done, length), (done, start, -length)]
            if resource.until is not None:
                net.upper.append((start, resource.until - length))
            before = start
            last_class = batch[0].class_
            last_length = length
    return net


def _undominated_preparations(state: State) -> list[tuple[Assignment, _Lags]]:
    """The ways to prepare, but for those that another way matches in all that trips can see.

    Trips see when orders can be prepared, and how that moves if a perishable one is put off,
    and for how long the ends of shifts let it be put off.
    """
    parts = all_parts(state.orders)
    stages = [
        _assignments(
            [part for part in parts if stage in part.open_stages],
            [resource for resource in state.resources if resource.stage == stage],
            ordered=False,
        )
        for stage in sorted({stage for part in parts for stage in part.open_stages})
    ]
    seen_by_trips = [_prepared(part) for part in parts]
    far = 10**18
    delays: list[WholeTimes] = [{}]
    delays += [{_fresh(part): far} for part in parts if part.shelf_life is not None]
    found = {}
    for by_stage in product(*stages):
        queues = [queue for own in by_stage for queue in own]
        net = _preparation_lags(state, queues)
        if net.earliest() is None:
            continue
        endless = _Lags(net.lower, [], net.lags)
        timings = [endless.earliest(net.lower | delay) or {} for delay in delays]
        ready = [times[event] for times in timings for event in seen_by_trips]
        overruns = [
            max([0, *(times[event] - limit for event, limit in net.upper)]) for times in timings
        ]
        found[*ready, *overruns] = queues, net
    kept: list[tuple[int, ...]] = []
    for seen in sorted(found):
        if not any(all(a <= b for a, b in zip(other, seen, strict=True)) for other in kept):
            kept.append(seen)
    return [found[seen] for seen in kept]


def _delivery_lags(state: State, routes: Assignment) -> _Lags:
    net = _Lags()
    for vehicle, trips in routes:
        last: tuple[Hashable, int] | None = None
        for trip in trips:
            departure = ("departs", trip[0].id)
            net.lower[departure] = max(state.time, vehicle.free_at + vehicle.loading)
            if last:
                net.lags.append((last[0], departure, last[1] + vehicle.loading))
            event = departure
            place = 0
            service = 0
            for order in trip:
                stop = ("delivered", order.id)
                net.lags += [(_prepared(p), departure, vehicle.loading) for p in parts_of(order)]
                parking = 0 if place == order.location else vehicle.parking
                drive = _travel(state, vehicle)[place, order.location]
                net.lags.append((event, stop, service + drive + parking))
                _limit_hand_over(state, net, order)
                event = stop
                place = order.location
                service = order.service
            last = event, service + _travel(state, vehicle)[place, 0]
            net.trips.append((departure, *last))
            for end in (state.horizon, vehicle.until):
                if end is not None:
                    net.upper.append((event, end - last[1]))
            if vehicle.longest_trip is not None:
                net.lags.append((event, departure, last[1] - vehicle.longest_trip))
    return net


def _limit_hand_over(state: State, net: _Lags, order: Order) -> None:
    stop = ("delivered", order.id)
    net.lower[stop] = state.time
    if order.hard and order.window:
        net.lower[stop] = order.window[0]
        net.upper.append((stop, order.window[1]))
    for part in parts_of(order):
        if part.shelf_life is not None and _fresh(part) != _through(part, -1):
            net.lags.append((stop, _fresh(part), -part.shelf_life))
        elif part.shelf_life is not None:
            since = part.ready_at if part.fresh_at is None else part.fresh_at
            net.upper.append((stop, since + part.shelf_life))


def _cost_of_times(state: State, net: _Lags, times: WholeTimes) -> Fraction:
    away = sum(times[last] + home - times[departure] for departure, last, home in net.trips)
    cost = Fraction(state.costs.duration) * away
    for order in state.orders:
        if order.window:
            time = times["delivered", order.id]
            opens, closes = order.window
            if time < opens:
                cost += Fraction(order.priority) * Fraction(state.costs.earliness) * (opens - time)
            elif time > closes:
                cost += Fraction(order.priority) * Fraction(state.costs.lateness) * (time - closes)
    return cost


def _best_timing(state: State, net: _Lags) -> tuple[Fraction, WholeTimes] | None:
    """Starts from the earliest times, and puts off the best set of events by one unit.

    Only a departure, or a hand-over that is early, can gain from that.

    A sum of convex costs over time lags is L-natural convex, so this steepest descent ends at
    an optimum; taking the smallest of equally good moves keeps it from passing one.
    """
    if (times := net.earliest()) is None:
        return None
    cost = _cost_of_times(state, net, times)
    while True:
        gaining = [departure for departure, _, _ in net.trips if state.costs.duration]
        gaining += [
            ("delivered", order.id)
            for order in state.orders
            if state.costs.earliness
            and order.window
            and times["delivered", order.id] < order.window[0]
        ]
        moves = [
            (_cost_of_times(state, net, later), sum(later.values()), later)
            for events in _subsets(gaining)
            if events and (later := net.earliest(times | {one: times[one] + 1 for one in events}))
        ]
        best = min(moves, key=lambda move: move[:2], default=None)
        if best is None or best[0] >= cost:
            break
        cost, _, times = best
    return cost, times


def _plan(queues: Assignment, routes: Assignment, times: WholeTimes) -> Plan:
    tasks = [
        task_for(part, resource.id, times["start", batch[0].id, resource.id])
        for resource, batches in queues
        for batch in batches
        for part in batch
    ]
    trips = [
        Trip(
            vehicle=vehicle.id,
            departs=times["departs", trip[0].id],
            stops=tuple(Stop(order=o.id, delivered=times["delivered", o.id]) for o in trip),
        )
        for vehicle, own in routes
        for trip in own
    ]
    return Plan(tasks=tuple(tasks), trips=tuple(trips))
