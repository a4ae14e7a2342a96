"""Delays in a live day: shifts that wait, limits that come back, orders that are taken again."""

import json
from pathlib import Path

import pytest

from dofp_opt import (
    Dispatcher,
    InputError,
    Order,
    State,
    Vehicle,
    check,
    read,
    simulate,
    solve,
    write,
)
from dofp_opt.heuristics import methods
from dofp_opt.model import Unserved
from dofp_opt.simulation import planner
from tests.support.project import EXAMPLES
from tests.support.samples import FACILITY, read_sheet, save
from tests.support.small_states import plan_of, small

TRAVEL = [[0, 10, 12], [10, 0, 5], [12, 5, 0]]
SHIFTS = [
    {"id": "van/1", "until": 30, "shift_of": "van"},
    {"id": "van/2", "free_at": 35, "until": 100, "shift_of": "van"},
]


def shop(*vehicles, policy="ddf-plus", **fields):
    costs = {"travel": 1, "lateness": 10}
    return Dispatcher(
        State(costs=costs, travel=TRAVEL, vehicles=vehicles, orders=[], **fields), policy
    )


def due(name, time, location=1, **fields):
    return Order(id=name, location=location, window=(0, time), **fields)


def departures(live):
    return {stop.order: (t.vehicle, t.departs) for t in live.plan.trips for stop in t.stops}


def names(lost):
    return [entry.order for entry in lost]


def test_a_late_return_holds_up_the_next_shift_until_it_is_put_right():
    live = shop(*SHIFTS)
    live.add(due("A", 10))
    live.advance(15)
    live.add(due("B", 47, 2))
    live.trip_ends("van", 60)
    assert departures(live) == {"B": ("van/2", 60)}
    live.trip_ends("van/1", 20)
    assert departures(live) == {"B": ("van/2", 35)}
    assert names(live.remove_vehicle("van")) == ["B"]


def test_a_shift_that_comes_back_is_still_of_the_same_van():
    live = shop(*SHIFTS)
    live.add(due("A", 10))
    live.advance(15)
    live.remove_vehicle("van/1")
    with pytest.raises(InputError, match="on shift together with 'van/2'"):
        live.add_vehicle(Vehicle(id="van/1"))
    live.trip_ends("van", 60)
    live.remove_vehicle("van")
    with pytest.raises(InputError, match="add one of those again, such as 'van/2'"):
        live.add_vehicle(Vehicle(id="van"))
    live.add_vehicle(Vehicle(id="van/2"))
    live.add(due("B", 47, 2))
    assert departures(live) == {"B": ("van/2", 60)}


def test_news_may_give_its_time_as_the_clock_shows_it():
    live = shop({"id": "van"}, clock={"form": "clock"})
    live.add(due("A", 10))
    live.advance("00:15")
    live.trip_ends("van", "01:30")
    assert (live.state.time, live.state.vehicles[0].free_at) == (15, 90)


def test_a_long_task_holds_up_the_next_shift_of_a_resource_from_a_sheet(tmp_path):
    cook = 'resources = [{ id = "cook", shifts = [[0, 20], [25, 90]] }]'
    sheet = "id,x,y,placed_at,due,processing\nA,1,1,0,20,15\nB,1,1,20,40,10\n"
    day = read_sheet(tmp_path, sheet, cook)
    slow = day.replace(orders=[day.orders[0].replace(processing=40), day.orders[1]])
    assert [task.start for task in simulate(day, actual=slow).tasks] == [0, 40]


def test_a_late_van_makes_its_next_shift_late_and_the_note_has_clock_times():
    orders = {"window": [0, 3]}, {"placed_at": 20, "window": [0, 38]}
    day = small(*orders, vehicles=SHIFTS, clock={"form": "clock"})
    slow = day.replace(orders=[day.orders[0].replace(service=60), day.orders[1]])
    plan = simulate(day, actual=slow)
    assert ([trip.departs for trip in plan.trips], plan.kpis["on_time_share"]) == ([0, 66], 0.5)
    assert "is back at 66 (01:06)" in plan.notes[0]


def test_the_checker_names_a_van_that_is_in_two_places():
    state = small({"service": 40}, {}, vehicles=SHIFTS)
    plan = plan_of(("van/1", 0, {"a": 3}), ("van/2", 35, {"b": 38}))
    assert "departs while the vehicle is out as 'van/1', until 46" in check(state, plan).summary()


def test_utilisation_is_of_the_time_on_shift(tmp_path):
    facility = FACILITY.replace("capacity = 2", "capacity = 1, shifts = [[0, 20], [20, 40]]")
    day = read_sheet(tmp_path, "id,x,y,due\nA,10,0,10\nB,0,10,30\n", facility=facility)
    assert simulate(day).kpis["vehicle_utilisation"] == 1


def test_a_limit_that_gave_way_comes_back():
    live = shop({"id": "van", "until": 60})
    live.add(due("A", 10))
    live.advance(1)
    live.add(due("B", 40, 2))
    live.trip_ends("van", 200)
    assert live.state.vehicles[0].until == 224
    live.trip_ends("van", 20)
    assert live.state.vehicles[0].until == 60


def test_a_limit_gives_way_for_no_new_order():
    live = shop({"id": "van"}, {"id": "bike"}, horizon=60)
    live.add(due("A", 10, vehicles=["van"]))
    live.advance(1)
    live.add(due("B", 40, 2, vehicles=["van"]))
    live.trip_ends("van", 200)
    assert live.add(due("C", 11, 2)) == ()
    assert departures(live) == {"B": ("van", 200), "C": ("bike", 1)}
    live.advance(50)
    assert names(live.add(due("D", 300, 2))) == ["D"]
    live.advance(201)
    assert live.state.horizon == 60


def test_news_that_names_its_order_delays_the_next_task_and_does_not_end_it():
    live = shop({"id": "v"}, {"id": "w"}, resources=[{"id": "cook"}])
    live.add(due("A", 15, processing=5), due("B", 22, 2, processing=5))
    live.advance(7)
    live.task_ends("cook", 6, order="A")
    assert [(order.id, order.ready_at) for order in live.state.orders] == [("B", 11)]


def test_an_order_that_a_delay_loses_is_returned_and_can_be_taken_again():
    live, optional = shop({"id": "van"}), due("B", 40, 2, penalty=100)
    live.add(due("A", 10))
    live.advance(1)
    live.add(optional)
    assert names(live.trip_ends("van", 60)) == ["B"]
    live.trip_ends("van", 20)
    assert (live.add(optional), live.done.unserved) == ((), ())
    assert "B" in departures(live)


def test_an_order_that_was_not_delivered_goes_again_once_it_is_back_and_is_no_fresher():
    live = shop({"id": "v"}, {"id": "w"}, resources=[{"id": "cook"}])
    order = due("A", 14, processing=4, shelf_life=50)
    live.add(order)
    live.advance(15)
    assert names(live.not_delivered("A", "nobody at home")) == ["A"]
    live.add(order)
    assert (live.plan.tasks, departures(live)["A"][1]) == ((), 24)
    assert live.state.orders[0].fresh_at == 4


def test_a_day_that_lost_prepared_orders_can_be_checked_and_reported(dofp):
    live = shop({"id": "v", "capacity": 1}, resources=[{"id": "cook"}])
    orders = [due("A", 14, processing=4), due("B", 34, processing=4), due("C", 60, processing=4)]
    write(live.state.replace(orders=orders), "day.json")
    live.add(*orders)
    live.advance(25)
    live.not_delivered("B", "nobody at home")
    assert names(live.remove_vehicle("v")) == ["C"]
    write(live.done, "done.json")
    verdict = check(read("day.json"), read("done.json"))
    assert (verdict.cost, verdict.unserved, len(live.done.tasks)) == (20, ("B", "C"), 3)
    assert dofp("report", "day.json", "done.json", "--handouts", "crew").status == 0
    assert "nobody at home" in Path("report.html").read_text()


def test_no_plan_for_a_state_may_give_an_order_up():
    state = small({"processing": 2, "penalty": 1})
    given_up = Unserved(order="a", reason="", given_up=True)
    plan = plan_of(tasks=[("a", 0)]).replace(unserved=[given_up])
    assert check(state, plan).cost == 1
    with pytest.raises(InputError, match="needs no task"):
        solve(state, start=plan)


@pytest.mark.parametrize(("steadiness", "vehicle"), [(0, "new"), (1000, "van")])
def test_a_steady_dispatcher_moves_an_order_only_if_that_pays(steadiness, vehicle):
    state = small({"window": [0, 8]}, vehicles=[{"id": "van", "free_at": 6}])
    live = Dispatcher(state, steadiness=steadiness)
    live.add_vehicle(Vehicle(id="new"))
    assert live.plan.trips[0].vehicle == vehicle


@pytest.mark.parametrize("is_locked", [True, False])
@pytest.mark.parametrize(
    "change", [lambda live: live.amend("a", demand=2), lambda live: live.remove_resource("r")]
)
def test_an_order_whose_work_changes_keeps_its_announced_trip(change, is_locked):
    fleet = [{"id": "cheap", "travel_cost": 0.5}, {"id": "van"}]
    state = small({"processing": 2}, vehicles=fleet, resources=[{"id": "r"}, {"id": "s"}])
    plan = plan_of(("van", 30, {"a": 33}), tasks=[("a", 0)])
    live = Dispatcher(state.replace(standing=plan), steadiness=0 if is_locked else 99)
    if is_locked:
        live.lock("a")
    change(live)
    assert live.plan.trips[0].vehicle == "van"


def test_an_amendment_that_could_have_no_effect_is_refused():
    live = Dispatcher(small({"processing": 2, "stages_started": 1, "ready_at": 5}))
    with pytest.raises(InputError, match="a stage that has begun cannot be changed"):
        live.amend("a", processing=9)
    live.lock("a")
    with pytest.raises(InputError, match="its time is locked"):
        live.amend("a", window=(50, 60))


def test_a_locked_trip_takes_no_further_stop():
    live = shop({"id": "van", "free_at": 5}, policy="ddf-g")
    live.add(due("A", 99))
    live.lock("A", trip=True)
    live.add(due("B", 99, 2))
    assert [len(trip.stops) for trip in live.plan.trips] == [1, 1]
    live.unlock("A")
    live.replan()
    assert [len(trip.stops) for trip in live.plan.trips] == [2]


def test_many_new_orders_get_more_search_than_one():
    day = read(EXAMPLES / "caterer" / "orders.csv")
    one, many = (simulate(day.replace(orders=day.orders[:n]), "ddf-g") for n in (1, 20))
    assert one.kpis["candidates"] <= methods.LIVE_ITERATIONS + 1 < many.kpis["candidates"] / 4


def test_all_searches_of_a_decision_share_its_time_limit(monkeypatch):
    """By a clock on which each search takes a third of its limit."""
    clock, limits, run = [0.0], [], methods.run

    def timed(state, method, settings, *more, **options):
        if method == "ddf-plus":
            limits.append(settings.seconds)
            clock[0] += settings.seconds / 3
        return run(state, method, settings, *more, **options)

    monkeypatch.setattr(planner, "monotonic", lambda: clock[0])
    monkeypatch.setattr(methods, "run", timed)
    state = small(*[{}] * 6, vehicles=[{"id": "v", "until": 8}])
    live = Dispatcher(state, time_limit=30, iterations=200)
    assert (len(live.done.unserved), limits) == (3, [30, 20])
    assert "ends its shift at 8" in live.done.unserved[0].reason


def test_a_day_with_drawn_times_can_be_checked_and_reported(dofp, tmp_path):
    save(tmp_path, "id,x,y,due\nA,30,4,60\nB,9,40,90\n")
    assert dofp("simulate", "orders.csv", "--spread", 0.4, "-o", "day.json").status == 0
    verdict = json.loads(dofp("check", "orders.csv", "day.json", "--json").out)
    assert verdict["cost"] == read("day.json").cost != simulate("orders.csv").cost
    assert dofp("report", "orders.csv", "day.json").status == 0
    Path("day.actual.json").unlink()
    assert "is missing" in dofp("check", "orders.csv", "day.json").err
