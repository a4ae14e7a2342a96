"""`simulate`: what a policy may see, what a day costs, and how good the policies are."""

import csv
from statistics import fmean

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.extensions import EXTENSIONS, day_with
from dofp_opt import InputError, Plan, State, UnlawfulPlanError, check, compare, simulate, solve
from dofp_opt.model.transition import marginal_cost
from dofp_opt.model.unserved import left_out
from dofp_opt.simulation.policies import HEURISTIC_OF
from dofp_opt.simulation.scenarios.scenario import load_scenario
from tests.support.strategies import days


@pytest.mark.parametrize("policy", HEURISTIC_OF)
@pytest.mark.parametrize("extension", ["plain", "all"])
def test_a_day_cut_short_gives_the_same_actions_before_the_cut(policy, extension):
    day, cut = day_with(extension, orders=30), 55
    short = day.with_orders(order for order in day.orders if order.placed_at <= cut)
    assert 0 < len(short.orders) < len(day.orders)

    def actions(state):
        plan = simulate(state, policy, iterations=40)
        tasks = {task for task in plan.tasks if task.start < cut}
        return tasks | {trip for trip in plan.trips if trip.departs < cut}

    assert actions(day) == actions(short) != set()


def test_a_policy_sees_no_later_order_nor_its_place():
    day, seen = day_with("plain", orders=15).replace(meta={"orders today": 15}), []
    simulate(day, "fifo", observer=lambda state, _: seen.append(state))
    assert seen[-1].time == day.cutoff
    for state in seen:
        assert max(order.placed_at for order in state.orders) <= state.time
        assert len(state.travel) == len(state.coordinates) == len(state.orders) + 1
        assert state.meta is None


@settings(max_examples=120)
@given(days(7), st.sampled_from(list(HEURISTIC_OF)))
def test_marginal_costs_add_up_and_accepted_orders_are_served(day, policy):
    costs, accepted = [], set()

    def observe(state, plan):
        costs.append(marginal_cost(state, plan))
        accepted.update(order.id for order in state.orders)

    plan = simulate(day, policy, iterations=30, observer=observe)
    assume(not any("gave way" in entry.reason for entry in plan.unserved))
    accepted -= {entry.order for entry in left_out(day, plan)}
    assert sum(costs) == pytest.approx(check(day, plan).cost)
    assert {stop.order for trip in plan.trips for stop in trip.stops} == accepted
    assert len(accepted) + len(plan.unserved) == len(day.orders)


@pytest.mark.parametrize("extension", [*EXTENSIONS, "all rules", "everything"])
def test_a_long_day_with_each_extension_is_lawful(extension):
    day = day_with(extension)
    for policy in ("ddf-g", "ddf-plus"):
        plan = simulate(day, policy, iterations=40)
        assert check(day, plan).cost == plan.cost
        assert len(plan.unserved) - plan.kpis["left_out"] < 30


SMALL = State(
    costs={"travel": 1, "lateness": 2},
    travel=[[0, 10], [10, 0]],
    setups={"A": {"B": 3}},
    resources=[{"id": "r", "last_class": "A"}],
    vehicles=[{"id": "v", "capacity": 2}],
    orders=[
        {"id": "a", "location": 1, "processing": 2, "class": "B", "window": [0, 11]},
        {"id": "heavy", "location": 1, "placed_at": 6, "demand": 3},
        {"id": "rushed", "location": 1, "placed_at": 6, "window": [0, 20], "hard": True},
        {"id": "b", "location": 1, "placed_at": 6, "window": [0, 40]},
    ],
)


@pytest.mark.parametrize("policy", ["fifo", "ddf-g", "ddf-plus", "exact"])
def test_orders_that_cannot_be_served_are_turned_down_and_the_day_goes_on(policy):
    plan = simulate(SMALL, policy)
    reasons = {entry.order: entry.reason for entry in plan.unserved}
    assert list(reasons) == ["heavy", "rushed"]
    assert "demand of 3" in reasons["heavy"]
    assert "hard window" in reasons["rushed"]
    assert plan.cost == 40 + 2 * 4


def test_kpis():
    kpis = simulate(SMALL, "fifo").kpis
    expected = {
        "travel": 40,
        "delay": 4,
        "earliness": 0,
        "violation_rate": 0.5,
        "setup_per_order": 1.5,
        "orders_per_trip": 1,
        "resource_utilisation": 5 / 45,
        "vehicle_utilisation": 40 / 45,
        "decisions": 2,
        "unserved": 2,
    }
    assert {name: kpis[name] for name in expected} == expected


def test_a_day_without_orders_costs_nothing():
    assert simulate(SMALL.replace(orders=[], cutoff=5)).cost == 0


def test_a_users_policy_runs_and_is_held_to_the_rules():
    class Own:
        def decide(self, state):
            return solve(state, "fifo").plan

    class Idle:
        def decide(self, state):
            return Plan()

    assert simulate(SMALL, Own()).trips == simulate(SMALL, "fifo").trips
    with pytest.raises(UnlawfulPlanError, match=r"(?s)at time 0, policy 'Idle'.*order 'a'"):
        simulate(SMALL, Idle())
    with pytest.raises(InputError, match="decide"):
        simulate(SMALL, Own)
    with pytest.raises(InputError, match="did you mean 'ddf-g'"):
        simulate(SMALL, "ddfg")


# The mean cost of the first five days. With a tenth of its iterations, ddf-g costs 3679.
PICKING_COSTS = {"ddf-g": 3369, "ddf-vfa": 3171, "ddf-plus": 2629}


@pytest.fixture(scope="module")
def picking():
    return compare("picking", list(PICKING_COSTS), days=5, workers=1)


@pytest.mark.parametrize("policy", PICKING_COSTS)
def test_no_policy_has_got_worse_at_picking(picking, policy):
    assert fmean(picking.values(policy)) <= 1.02 * PICKING_COSTS[policy]


def test_holding_and_the_value_function_both_beat_the_greedy_search(picking):
    assert picking.reduction("ddf-vfa", "ddf-g").low > 0
    assert picking.reduction("ddf-plus", "ddf-vfa").low > 0


def test_fifo_matches_a_separate_implementation(data):
    with (data / "days" / "costs.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["seed"] == "1"]
    assert rows
    for row in rows:
        day = data / "days" / f"{row['scenario']}-1.json"
        assert simulate(day, "fifo").cost == int(row["fifo"])


def test_on_ortec_days_fifo_is_near_the_papers_and_no_search_has_got_worse(data):
    scenario = load_scenario("ort-s", next((data / "ortec").glob("*.txt")))

    def violation(policy, days):
        plans = (simulate(scenario, policy, seed=seed) for seed in range(days))
        return fmean(plan.kpis["violation_per_order"] for plan in plans)

    assert violation("fifo", 20) == pytest.approx(90.07, rel=0.15)
    # They have 0.22 and 0.015 minutes an order. With a third of its iterations, ddf-g has 2.7.
    assert violation("ddf-g", 3) <= 0.4
    assert violation("ddf-plus", 2) <= 0.05
