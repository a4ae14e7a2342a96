"""`replan`, on days that are small enough to follow on paper."""

import json
import re
from pathlib import Path

import pytest

from dofp_opt import Dispatcher, InputError, Order, check, read, replan, solve
from dofp_opt.model.changes import change_lines
from dofp_opt.model.clock import Clock
from tests.support.samples import read_sheet, save
from tests.support.small_states import plan_of, small

DAY = small(
    {"processing": 2, "window": [0, 5]},
    {"processing": 2, "window": [0, 60]},
    {"processing": 2, "window": [0, 60]},
    vehicles=[{"id": "v"}, {"id": "w"}],
)
# To take b and c together would save 5.
PLAN = plan_of(
    ("v", 2, {"a": 5}),
    ("v", 30, {"b": 33}),
    ("w", 30, {"c": 33}),
    tasks=[("a", 0), ("b", 2), ("c", 20)],
)
UNCHANGED = "No trip or task changes."


def with_change(name, **fields):
    return DAY.replace(orders=[o.replace(**fields) if o.id == name else o for o in DAY.orders])


def without(name):
    return DAY.replace(orders=[order for order in DAY.orders if order.id != name])


@pytest.mark.parametrize(("steadiness", "cost"), [(0, 13), (4.9, 13), (5.1, 18)])
def test_a_change_is_made_only_if_it_saves_its_price_which_is_no_cost(steadiness, cost):
    result = replan(DAY, PLAN, 3, steadiness=steadiness, iterations=2000)
    assert (result.status, result.cost, check(DAY, result.plan).cost) == ("feasible", cost, cost)
    assert (result.notes == (UNCHANGED,)) == (cost == 18)


def test_it_says_what_changed_for_each_driver_and_machine():
    new = Order(id="d", location=3, placed_at=3, processing=2, vehicles=["w"])
    result = replan(DAY.replace(orders=[*DAY.orders, new]), PLAN, 3, steadiness=9, iterations=2000)
    driver, machine = result.notes
    assert driver == "w: d at 33, new"
    assert re.fullmatch(r"r: d at \d+, new", machine)


def test_the_smallest_change_is_said_too():
    new = plan_of(("v", 2, {"a": 5}), ("v", 27, {"b": 30, "c": 31}), tasks=[("a", 0), ("b", 2)])
    assert change_lines(DAY, PLAN, new) == [
        "v: leaves at 27, not 30; c at 31, from w; 1 order moves by 10 minutes or less",
        "w: no trip at 30; c goes to v",
        "r: c is dropped",
    ]


def test_a_new_order_takes_a_gap_between_the_old_tasks():
    new = Order(id="d", location=3, placed_at=3, processing=2)
    day = DAY.replace(orders=[*DAY.orders, new], prepare_late=0)
    assert set(PLAN.tasks) < set(replan(day, PLAN, 3, steadiness=9, iterations=500).plan.tasks)


def test_an_urgent_order_moves_only_the_task_that_is_in_its_way():
    new = Order(id="d", location=3, processing=2, window=(0, 7), hard=True)
    plan = replan(
        DAY.replace(orders=[*DAY.orders, new]), PLAN, 2, steadiness=9, iterations=500
    ).plan
    assert {task.order for task in set(PLAN.tasks) - set(plan.tasks)} == {"b"}


def test_an_order_that_is_left_out_is_named_each_time():
    day = DAY.replace(orders=[*DAY.orders, Order(id="d", location=3, service=9, penalty=0)])
    day = day.replace(costs={"travel": 1, "duration": 1})
    first = replan(day, PLAN, 3, steadiness=99, iterations=500)
    assert first.notes[-1] == "Not served: d (left out at its penalty of 0)"
    again = replan(day, first.plan, 4, steadiness=99, iterations=500)
    assert again.notes == (UNCHANGED, "Still not served: d")


@pytest.mark.parametrize(("steadiness", "dropped"), [(0.25, 1), (9, 0)])
def test_an_announced_order_is_dropped_only_if_that_pays_as_a_change(steadiness, dropped):
    """To drop "a" saves 5."""
    day = small({"penalty": 1}, {}, vehicles=[{"id": "v", "capacity": 1}])
    plan = plan_of(("v", 30, {"a": 33}))
    again = replan(day, plan, 0, steadiness=steadiness, iterations=500).plan
    live = Dispatcher.resume(day, plan, 0, steadiness=steadiness).done
    for made in (again, live):
        assert [e.reason for e in made.unserved] == ["left out at its penalty of 1"] * dropped


@pytest.mark.parametrize(("closes", "unserved"), [(4, ["d"]), (50, [])])
def test_an_order_that_was_turned_down_gets_another_chance_and_stops_no_plan(closes, unserved):
    refused = Order(id="d", location=3, window=(0, closes), hard=True)
    plan = PLAN.replace(unserved=[{"order": "d", "reason": "no way"}])
    result = replan(DAY.replace(orders=[*DAY.orders, refused]), plan, 3, iterations=500)
    assert [(e.order, e.reason) for e in result.plan.unserved] == [(n, "no way") for n in unserved]


def test_what_a_vehicle_has_paid_and_emitted_counts():
    fleet = [{"id": "v", "fixed_cost": 100}, {"id": "w", "fixed_cost": 50}]
    assert replan(DAY.replace(vehicles=fleet), PLAN, 3, iterations=500).cost == 113
    fleet[0]["emission_budget"] = 11
    spent = replan(DAY.replace(vehicles=fleet, emissions=DAY.travel), PLAN, 3, iterations=500)
    assert [trip.vehicle for trip in spent.plan.trips] == ["v", "w"]


def test_work_that_has_begun_stays_when_its_order_gains_or_loses_a_row():
    bread = {"id": "bread", "class": "bread", "processing": 2}
    two = with_change("b", processing=(), items=[{"id": "cold"}, bread])
    plan = replan(two, PLAN, 3, iterations=100).plan
    assert PLAN.tasks[1].replace(item="bread") in plan.tasks
    assert (
        PLAN.tasks[1] in replan(with_change("b", class_="bread"), plan, 4, iterations=9).plan.tasks
    )


def test_a_dispatcher_takes_over_what_still_fits_and_knows_of_later_orders():
    later = Order(id="d", location=3, placed_at=40)
    day = with_change("c", processing=15)
    live = Dispatcher.resume(day.replace(orders=[*day.orders, later]), PLAN, 3, steadiness=99)
    trips = {stop.order: trip for trip in live.plan.trips for stop in trip.stops}
    assert (trips["b"].vehicle, trips["d"].departs >= 40, "c" in trips) == ("v", True, True)
    assert trips["b"].stops[0].delivered >= 23


def test_locks_hold_although_a_change_would_pay():
    def cost(**locks):
        return replan(DAY, PLAN, 3, steadiness=0, iterations=2000, **locks).cost

    assert (cost(lock=["b"]), cost(lock=["b", "c"]), cost(lock_trips=["b"])) == (13, 18, 18)


def test_a_proof_is_said_of_the_rest_of_the_day_alone():
    result = replan(DAY, PLAN, 3, method="exact")
    assert (result.status, result.cost, result.bound) == ("feasible", 13, None)
    assert "No plan for the rest of the day costs less" in result.notes[0]


def test_an_order_that_is_gone_or_cancelled_is_dropped():
    gone = replan(without("b"), PLAN, 3, iterations=100)
    assert (gone.cost, "'b' is gone" in gone.notes[0]) == (12, True)
    cancelled = replan(with_change("b", cancelled_at=3), PLAN, 3, iterations=100).plan
    assert (cancelled.cost, cancelled.unserved[0].cancelled) == (12, True)
    assert PLAN.tasks[1] in cancelled.tasks


def test_with_no_plan_it_proves_nothing_of_the_day_and_says_why():
    result = replan(with_change("c", window=(0, 4), hard=True), PLAN, 3)
    assert (result.status, result.plan, "Order 'c'" in result.notes[0]) == ("unknown", None, True)
    assert "give it a penalty" in result.notes[-1]
    assert "A lock counts" in replan(with_change("c", processing=40), PLAN, 3, lock="c").notes[-1]


@pytest.mark.parametrize(
    ("state", "options", "message"),
    [
        (without("a"), {}, "order 'a': left with 'v' at 2"),
        (with_change("a", processing=3), {}, "order 'a'.*before the order is prepared"),
        (with_change("a", vehicles=["w"]), {}, "order 'a'.*may not carry it"),
        (with_change("b", placed_at=3, ready_at=3), {}, "order 'b'.*before the order is ready"),
        (DAY.replace(orders=DAY.orders[2:]), {"now": 31}, "order 'a': left .*likewise 'b'"),
        (DAY.replace(time=1), {}, "the plan begins at 0, and the state only at 1"),
        (DAY, {"lock": ["a"]}, "lock: order 'a' is on no trip that is still to leave"),
        (DAY, {"steadiness": -1}, "steadiness: must be a cost"),
        (DAY, {"steadiness": 1, "method": "exact"}, "applies to heuristics"),
        (DAY, {"now": "noon"}, "now: 'noon' is not a time"),
    ],
)
def test_a_contradiction_or_a_wrong_argument_is_named(state, options, message):
    with pytest.raises(InputError, match=message):
        replan(state, PLAN, **{"now": 3} | options)


@pytest.mark.parametrize(
    "clock",
    [
        Clock(form="clock"),
        Clock(form="clock", step="seconds"),
        Clock(form="minutes"),
        Clock(form="timestamp", origin="2026-03-02T00:00"),
        Clock(form="timestamp", origin="2026-03-29T00:00+01:00", zone="Europe/Berlin"),
    ],
)
def test_a_clock_reads_what_it_shows(clock):
    assert [clock.read(clock.show(time), 0) for time in (0, 630, 1500)] == [0, 630, 1500]
    assert clock.read("10:75", 0) is None


def test_a_time_of_day_is_local_on_the_day_that_clocks_change():
    clock = Clock(form="timestamp", origin="2026-03-29T00:00+01:00", zone="Europe/Berlin")
    assert clock.read("10:30", 0) == 9 * 60 + 30


@pytest.mark.parametrize(("now", "has_left"), [("21:00", 0), ("00:30", 1), ("02:30", 2)])
def test_a_time_of_day_may_be_of_the_night_that_the_plan_runs_into(now, has_left):
    day = small({}, {}, time=22 * 60, clock={"form": "clock"})
    plan = plan_of(("v", 1320, {"a": 1323}), ("v", 1500, {"b": 1503}))
    assert len(Dispatcher.resume(day, plan, now).done.trips) == has_left


def test_an_export_that_counts_from_another_midnight_is_refused(tmp_path):
    head = "id,x,y,placed_at,due\n"
    eve = "Z,3,4,2026-03-01 22:00,2026-03-02 18:00\n"
    morning = "A,3,4,2026-03-02 08:00,2026-03-02 09:00\n"
    plan = solve(read_sheet(tmp_path, head + eve + morning), "fifo").plan
    with pytest.raises(InputError, match="seem to count from 2026-03-01 00:00"):
        replan(read_sheet(tmp_path, head + morning), plan, "08:30")


def test_the_command_knows_the_day_of_a_history_and_warns_of_a_time_without_a_colon(dofp, tmp_path):
    days = [f"{name},3,4,2026-03-0{day} 08:00\n" for day, name in enumerate("AB", start=1)]
    save(tmp_path, "id,x,y,placed_at\n" + "".join(days))
    dofp("solve", "orders.csv", "--day", "2026-03-02", "-m", "fifo", "-o", "plan.json")
    run = dofp("replan", "orders.csv", "--plan", "plan.json", "--now", "1030", "-o", "plan.json")
    assert (run.status, read("plan.json").day) == (0, "2026-03-02")
    assert "1030 is read as a number of minutes" in run.err


def test_the_command_takes_a_newer_export_and_a_clock_time(dofp, tmp_path):
    rows = "id,x,y,placed_at,window\nA,3,4,08:00,08:00-08:10\nB,5,1,08:00,11:00-12:00\n"
    save(tmp_path, rows)
    dofp("solve", "orders.csv", "-o", "plan.json")
    save(tmp_path, rows + "C,5,2,10:30,11:00-12:00\n")
    run = dofp("replan", "orders.csv", "--plan", "plan.json", "--now", "10:30", "--json")
    Path("again.json").write_text(run.out)
    assert json.loads(run.out)["trips"][0] == json.loads(Path("plan.json").read_text())["trips"][0]
    assert check(read("orders.csv"), read("again.json"))
    assert re.search("van: .*C at ", run.err)
