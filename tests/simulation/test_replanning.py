"""`replan`, on days that are small enough to follow on paper."""

import json
from pathlib import Path

import pytest

from dofp_opt import InputError, Order, check, read, replan
from dofp_opt.model.clock import Clock
from tests.support.samples import save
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


def with_change(name, **fields):
    return DAY.replace(orders=[o.replace(**fields) if o.id == name else o for o in DAY.orders])


def without(name):
    return DAY.replace(orders=[order for order in DAY.orders if order.id != name])


@pytest.mark.parametrize(("steadiness", "cost"), [(0, 13), (4.9, 13), (5.1, 18)])
def test_a_change_is_made_only_if_it_saves_its_price_which_is_no_cost(steadiness, cost):
    result = replan(DAY, PLAN, 3, steadiness=steadiness, iterations=2000)
    assert (result.status, result.cost, check(DAY, result.plan).cost) == ("feasible", cost, cost)
    assert (result.notes == ("Nothing changes.",)) == (cost == 18)


def test_it_says_what_changed_for_each_driver_and_machine():
    new = Order(id="d", location=3, placed_at=3, processing=2, vehicles=["w"])
    result = replan(DAY.replace(orders=[*DAY.orders, new]), PLAN, 3, steadiness=9, iterations=2000)
    driver, machine = result.notes
    assert driver.startswith("w: d at ")
    assert machine.startswith("r: ")
    assert ", new" in driver
    assert ", new" in machine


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
    assert (gone.cost, "Order 'b' is gone" in gone.notes[0]) == (12, True)
    cancelled = replan(with_change("b", cancelled_at=3), PLAN, 3, iterations=100).plan
    assert (cancelled.cost, cancelled.unserved[0].cancelled) == (12, True)
    assert PLAN.tasks[1] in cancelled.tasks


def test_with_no_plan_it_proves_nothing_of_the_day_and_says_why():
    result = replan(with_change("c", window=(0, 4), hard=True), PLAN, 3)
    assert (result.status, result.plan, "Order 'c'" in result.notes[0]) == ("unknown", None, True)


@pytest.mark.parametrize(
    ("state", "options", "message"),
    [
        (without("a"), {}, "order 'a': left with 'v' at 2"),
        (with_change("a", processing=3), {}, "order 'a'.*before the order is prepared"),
        (with_change("a", vehicles=["w"]), {}, "order 'a'.*may not carry it"),
        (with_change("b", placed_at=3, ready_at=3), {}, "order 'b'.*before the order is ready"),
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


def test_the_command_takes_a_newer_export_and_a_clock_time(dofp, tmp_path):
    rows = "id,x,y,placed_at,window\nA,3,4,08:00,08:00-08:10\nB,5,1,08:00,11:00-12:00\n"
    save(tmp_path, rows)
    dofp("solve", "orders.csv", "-o", "plan.json")
    save(tmp_path, rows + "C,5,2,10:30,11:00-12:00\n")
    run = dofp("replan", "orders.csv", "--plan", "plan.json", "--now", "10:30", "--json")
    Path("again.json").write_text(run.out)
    assert json.loads(run.out)["trips"][0] == json.loads(Path("plan.json").read_text())["trips"][0]
    assert check(read("orders.csv"), read("again.json"))
    assert "van: C at " in run.err
