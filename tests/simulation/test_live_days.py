"""Whatever happens in a day: the past stays, no order vanishes, and no van is in two places."""

from collections import Counter
from itertools import pairwise
from random import Random

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from dofp_opt import Dispatcher, InputError, check, replan, simulate, solve
from dofp_opt.model.shifts import real_name
from dofp_opt.model.timeline import back_at, batches, orders_by_id
from dofp_opt.simulation.policies import HEURISTIC_OF
from dofp_opt.simulation.scenarios.chance import draw_actual
from dofp_opt.simulation.scenarios.recipe import Chance
from tests.support.strategies import FEATURES, days, states

# Its shifts may overlap, as they only share a cost. `in_shifts` makes real ones.
WITHOUT_SHARED_COSTS = tuple(name for name in FEATURES if name != "fixed")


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


def assert_the_late_shift_waits(live):
    """For whatever the early shift has begun, by the latest news, or is still to do."""
    state, orders = live.state, orders_by_id(live.state)
    trips = [(t.vehicle, t.departs, back_at(state, t, orders)) for t in live.plan.trips]
    tasks = [(b.resource.id, b.start, b.end) for b in batches(state, live.plan.tasks)]
    for units, spans, used in (
        (state.vehicles, trips, {trip.vehicle for trip in live.done.trips}),
        (state.resources, tasks, {task.resource for task in live.done.tasks}),
    ):
        shifts = [unit for unit in units if unit.shift_of == "real"]
        if len(shifts) == 2:
            early = shifts[0]
            ends = [end for name, _, end in spans if name == early.id]
            ends += [early.free_at] if early.id in used else []
            starts = [start for name, start, _ in spans if name == "late"]
            assert all(end <= start for end in ends for start in starts)


@settings(max_examples=150)
@given(states(4), st.sampled_from(list(HEURISTIC_OF)), st.integers(0, 2**32))
def test_any_sequence_of_live_changes_loses_nothing_and_survives_a_restart(
    tmp_path_factory, state, policy, seed
):
    file, random, known = tmp_path_factory.getbasetemp() / "changes.json", Random(seed), {}
    start = in_shifts(state, seed).replace(orders=())
    live = Dispatcher(start, policy, iterations=10, steadiness=seed % 3)
    for _ in range(25):
        method, arguments, keywords = random_change(live, random, state.orders, known)
        before, twin = (live.state, live.done), None
        if random.random() < 0.2:
            live.save(file)
            twin = Dispatcher.restore(file)
        try:
            lost = getattr(live, method)(*arguments, **keywords) or ()
        except InputError:
            assert (live.state, live.done) == before
            continue
        known |= {order.id: order for order in arguments if method == "add"}
        if twin:
            getattr(twin, method)(*arguments, **keywords)
            assert (twin.state, twin.done) == (live.state, live.done)
        assert check(live.state, live.plan)
        assert_the_late_shift_waits(live)
        done, past = live.done, before[1]
        assert done.tasks[: len(past.tasks)] == past.tasks
        assert done.trips[: len(past.trips)] == past.trips or method == "not_delivered"
        newly = {entry.order for entry in set(done.unserved) - set(past.unserved)}
        assert newly <= {entry.order for entry in lost} | set(
            arguments if method == "cancel" else ()
        )
        delivered = [stop.order for trip in done.trips + live.plan.trips for stop in trip.stops]
        assert Counter(delivered + [entry.order for entry in done.unserved]) == Counter(list(known))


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


@settings(max_examples=100)
@given(states(6, WITHOUT_SHARED_COSTS, min_orders=4), st.integers(0, 2**32))
def test_any_sequence_of_replans_keeps_the_past_and_the_locks(whole, seed):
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
            continue
        new = result.plan
        assert (new.status, new.bound, check(news, new).cost) == ("feasible", None, result.cost)
        assert {t for t in new.tasks if t.start < now} == {t for t in plan.tasks if t.start < now}
        assert {t for t in new.trips if t.departs < now} == set(plan.trips) - set(waiting)
        for trip in kept:
            assert (trip.vehicle, trip.stops) in [(t.vehicle, t.stops) for t in new.trips]
        state, plan = news, new
