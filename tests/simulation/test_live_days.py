"""Whatever happens in a day: the past stays, no order vanishes, and no van is in two places."""

from collections import Counter, defaultdict
from itertools import pairwise
from math import inf
from operator import itemgetter
from random import Random

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from dofp_opt import Dispatcher, InputError, check, replan, simulate, solve
from dofp_opt.model.changes import hand_overs
from dofp_opt.model.hard_limits import can_always_be_served
from dofp_opt.model.shifts import real_name
from dofp_opt.model.timeline import back_at, batches, orders_by_id
from dofp_opt.simulation.policies import HEURISTIC_OF
from dofp_opt.simulation.scenarios.chance import draw_actual
from dofp_opt.simulation.scenarios.recipe import Chance
from tests.support.strategies import days, states


def in_shifts(state, seed):
    """The first vehicle and the first resource get a break."""
    ends = state.time + Random(seed).randint(6, 25)

    def split(first, *others):
        if first.free_at > ends or first.shift_of:
            return [first, *others]
        early = first.replace(until=ends, shift_of="real")
        return [
            early,
            first.replace(id="late", free_at=ends + 2, until=None, shift_of="real"),
            *others,
        ]

    return state.replace(vehicles=split(*state.vehicles), resources=split(*state.resources))


def random_change(live, random, pool, known):
    """The name of a method, and its arguments. They are often wrong."""
    state, number = live.state, random.randrange(10**6)
    order = random.choice([order.id for order in state.orders] or ["none"])
    old = random.choice(list(known.values()) or pool)
    vehicle, resource = random.choice(state.vehicles), random.choice(state.resources)
    soon = state.time + random.randint(-2, 20)
    new = random.choice(pool).replace(id=f"n{number}", placed_at=state.time, ready_at=state.time)
    amendments = [{"window": (soon, soon + 9)}, {"demand": 3}, {"location": 0}, {"hard": True}]
    named = random.choice([{}, {"order": old.id}])
    return random.choice(
        [
            *[("advance", [state.time + random.randint(0, 8)], {})] * 4,
            *[("add", [new], {})] * 4,
            ("add", [old.replace(placed_at=min(old.placed_at, state.time))], {}),
            ("not_delivered", [old.id], {}),
            ("cancel", [order], {}),
            ("replan", [], {}),
            ("lock", [order], {"trip": random.random() < 0.5}),
            ("amend", [order], random.choice([*amendments, {"processing": 2}, {"shelf_life": 8}])),
            ("task_ends", [random.choice([resource.id, real_name(resource)]), soon], named),
            *[("trip_ends", [random.choice([vehicle.id, real_name(vehicle)]), soon], named)] * 2,
            ("add_vehicle", [vehicle.replace(id=f"w{number}", until=None, shift_of=None)], {}),
            ("add_vehicle", [vehicle.replace(until=None, shift_of=None)], {}),
            ("add_resource", [resource.replace(id=f"s{number}", until=None, shift_of=None)], {}),
            ("remove_vehicle", [real_name(vehicle)], {}),
            ("remove_resource", [resource.id], {}),
        ]
    )


class Watcher:
    """Knows when each real vehicle and resource is free, from what began and the news alone."""

    def __init__(self, state):
        self.real = {("trip", unit.id): real_name(unit) for unit in state.vehicles}
        self.real |= {("task", unit.id): real_name(unit) for unit in state.resources}
        self.ends = {}  # by unit: of the last thing that it has begun

    def see(self, spans, now):
        self.ends |= {unit: end for unit, start, end in spans if start < now}

    def hear(self, kind, name, time, begun):
        """`begun` has the unit and the start of all that is done."""
        own = [
            (start, unit) for unit, start in begun if name in (unit, self.real.get((kind, unit)))
        ]
        if own:
            self.ends[kind, max(reversed(own), key=itemgetter(0))[1]] = time

    def assert_nothing_is_in_two_places(self, spans):
        free = defaultdict(lambda: -inf)
        for unit, end in self.ends.items():
            free[self.thing(unit)] = max(free[self.thing(unit)], end)
        for unit, start, end in spans:
            assert start >= free[self.thing(unit)]
            free[self.thing(unit)] = end

    def thing(self, unit):
        """Other shifts than those of `in_shifts` only share a cost, and may overlap."""
        return (unit[0], "real") if self.real.get(unit) == "real" else unit


def spans_of(state, plan):
    """The unit, the start and the end of each trip and batch."""
    orders = orders_by_id(state)
    trips = [(("trip", t.vehicle), t.departs, back_at(state, t, orders)) for t in plan.trips]
    tasks = [(("task", b.resource.id), b.start, b.end) for b in batches(state, plan.tasks)]
    return sorted(trips + tasks, key=itemgetter(1, 2))


def stops_of(*plans):
    return [(s.order, t.vehicle, s.delivered) for p in plans for t in p.trips for s in t.stops]


def assert_the_past_stays(live, plan, past, undelivered):
    """`done` gains just what the plan had begun by now, and loses only a failed hand-over."""
    now = live.state.time
    gone = plan.replace(trips=[trip for trip in plan.trips if trip.departs < now])
    assert live.done.tasks == (*past.tasks, *(task for task in plan.tasks if task.start < now))
    assert [t.departs for t in live.done.trips] == [t.departs for t in past.trips + gone.trips]
    assert stops_of(live.done) == [stop for stop in stops_of(past, gone) if stop[0] != undelivered]


def live_through(live, random, pool, known, file):
    """Makes random changes to a dispatcher that has heard of the `known` orders."""
    watcher, locks = Watcher(live.state), set()
    for _ in range(25):
        method, arguments, keywords = random_change(live, random, pool, known)
        state, plan, past, twin = live.state, live.plan, live.done, None
        if random.random() < 0.2:
            live.save(file)
            twin = Dispatcher.restore(file)
        try:
            lost = getattr(live, method)(*arguments, **keywords) or ()
        except InputError:
            assert (live.state, live.done) == (state, past)
            continue
        if twin:
            getattr(twin, method)(*arguments, **keywords)
            assert (twin.state, twin.done) == (live.state, live.done)
        assert check(live.state, live.plan)
        assert_the_past_stays(live, plan, past, method == "not_delivered" and arguments[0])

        added = {order.id: order for order in arguments if method == "add"}
        known |= added
        unserved = [entry.order for entry in live.done.unserved]
        served = [name for name, *_ in stops_of(live.done, live.plan)]
        assert Counter(served + unserved) == Counter(list(known))
        expected = {entry.order for entry in past.unserved} - set(added)
        expected |= set(arguments if method == "cancel" else ())
        assert {entry.order for entry in lost} == set(unserved) - expected

        locks = (locks - set(added)) | set(arguments if method == "lock" else ())
        if method in ("add", "amend", "replan"):
            assert {stop for stop in stops_of(plan) if stop[0] in locks} <= {*stops_of(live.plan)}

        watcher.see(spans_of(state, plan), live.state.time)
        if method == "trip_ends":
            watcher.hear("trip", *arguments, [(t.vehicle, t.departs) for t in past.trips])
        if method == "task_ends":
            watcher.hear("task", *arguments, [(t.resource, t.start) for t in past.tasks])
        watcher.assert_nothing_is_in_two_places(spans_of(live.state, live.plan))


@settings(max_examples=120)
@given(states(4), st.sampled_from(list(HEURISTIC_OF)), st.integers(0, 2**32))
def test_any_sequence_of_live_changes_loses_nothing_and_survives_a_restart(
    tmp_path_factory, state, policy, seed
):
    start = in_shifts(state, seed).replace(orders=())
    live = Dispatcher(start, policy, iterations=10, steadiness=seed % 3)
    live_through(live, Random(seed), state.orders, {}, tmp_path_factory.getbasetemp() / "live.json")


@settings(max_examples=60)
@given(days(6), st.integers(0, 99))
def test_with_actual_times_no_shift_begins_before_the_last_has_ended(day, seed):
    day = in_shifts(day, seed)
    actual = draw_actual(day, Chance(spread=0.5, bias=2), seed)
    plan, orders = simulate(day, iterations=10, actual=actual), orders_by_id(actual)
    real = {unit.id for unit in (*day.vehicles, *day.resources) if unit.shift_of == "real"}
    trips = [(t.departs, back_at(actual, t, orders)) for t in plan.trips if t.vehicle in real]
    tasks = [(b.start, b.end) for b in batches(actual, plan.tasks) if b.resource.id in real]
    for spans in map(sorted, (trips, tasks)):
        assert all(one[1] <= other[0] for one, other in pairwise(spans))


@settings(max_examples=60)
@given(states(6, min_orders=4), st.integers(0, 2**32))
def test_any_sequence_of_replans_and_then_live_changes_keeps_the_past(
    tmp_path_factory, whole, seed
):
    random, whole = Random(seed), in_shifts(whole, seed)
    state, now = whole.replace(orders=whole.orders[:2]), whole.time
    plan = solve(state, "ddf-plus", iterations=100).plan
    assume(plan)
    for order in whole.orders[2:]:
        now += random.randint(0, 9)
        waiting = [trip for trip in plan.trips if trip.departs >= now]
        kept = random.sample(waiting, min(len(waiting), random.randint(0, 1)))
        orders = [*state.orders, order]
        if waiting and not kept and random.random() < 0.3:
            gone = {o.id for o in orders if o.placed_at <= now} & {waiting[0].stops[0].order}
            orders = [o.replace(cancelled_at=now) if o.id in gone else o for o in orders]
        news = state.replace(orders=orders)
        options = {"steadiness": random.choice([None, 0, 50]), "iterations": 100}
        result = replan(news, plan, now, lock_trips=[t.stops[0].order for t in kept], **options)
        if result.plan is None:
            assert result.status == "unknown"
            assert kept or not all(can_always_be_served(news, other) for other in orders)
            continue
        new = result.plan
        assert (new.status, new.bound, check(news, new).cost) == ("feasible", None, result.cost)
        assert {t for t in new.tasks if t.start < now} == {t for t in plan.tasks if t.start < now}
        assert {t for t in new.trips if t.departs < now} == set(plan.trips) - set(waiting)
        said = " ".join(new.notes)
        for _, placing in hand_overs(news, new).items() ^ hand_overs(news, plan).items():
            assert f"{placing.unit}: " in said
        for entry in new.unserved:
            assert entry.cancelled or entry.order in said
        for trip in kept:
            assert (trip.vehicle, trip.stops) in [(t.vehicle, t.stops) for t in new.trips]
        state, plan = news, new
    live = Dispatcher.resume(state, plan, now + random.randint(0, 9), iterations=10)
    file = tmp_path_factory.getbasetemp() / "resumed.json"
    live_through(live, random, whole.orders, orders_by_id(state), file)
