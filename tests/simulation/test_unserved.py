"""Which orders a day leaves out or turns down, and what it pays for."""

import pytest

from dofp_opt import Dispatcher, Order, check, compare, simulate
from dofp_opt.simulation.policies import HEURISTIC_OF
from tests.support.small_states import small

each_policy = pytest.mark.parametrize("policy", ["fifo", "ddf-g", "ddf-plus", "exact"])
APART = [[0, 20, 20], [20, 0, 40], [20, 40, 0]]


def rivals(first, second):
    """The van is back at 5, and can reach only one of the two in time."""
    urgent = {"window": [0, 25], "hard": True}
    return small(
        urgent | first, urgent | second, travel=APART, vehicles=[{"id": "v", "free_at": 5}]
    )


def unserved(plan):
    return [entry.order for entry in plan.unserved]


@each_policy
@pytest.mark.parametrize("placed_at", [0, 3])
def test_the_order_of_higher_priority_is_kept(policy, placed_at):
    day = rivals({}, {"priority": 9, "placed_at": placed_at})
    assert unserved(simulate(day, policy)) == ["a"]
    assert unserved(simulate(rivals({"priority": 9}, {"placed_at": placed_at}), policy)) == ["b"]


@pytest.mark.parametrize("policy", ["ddf-g", "ddf-plus", "exact"])
def test_a_penalty_counts_before_a_priority(policy):
    day = rivals({"penalty": 100, "priority": 9}, {"penalty": 200})
    plan = simulate(day, policy)
    assert (unserved(plan), plan.cost, plan.kpis["left_out"]) == (["a"], 140, 1)
    assert unserved(simulate(rivals({"penalty": 10**6}, {"placed_at": 3}), policy)) == ["a"]


@pytest.mark.parametrize("policy", ["ddf-g", "ddf-plus"])
@pytest.mark.parametrize(("priorities", "lesser"), [((1, 9), "a"), ((9, 1), "b")])
def test_of_equal_penalties_the_priority_decides(policy, priorities, lesser):
    day = rivals(*({"penalty": 100, "priority": priority} for priority in priorities))
    assert unserved(simulate(day, policy)) == [lesser]


@each_policy
@pytest.mark.parametrize("first", [{}, {"penalty": 100}])
def test_an_order_that_has_had_work_stays(policy, first):
    day = rivals(first | {"processing": 5}, {"priority": 9, "placed_at": 3})
    assert unserved(simulate(day, policy)) == ["b"]


def test_only_those_give_way_that_have_to():
    day = rivals({}, {"priority": 9})
    relaxed = [Order(id=name, location=1, window=(0, 500), hard=True) for name in "xyz"]
    dispatcher = Dispatcher(day.replace(orders=[day.orders[0], *relaxed]))
    [refused] = dispatcher.add(day.orders[1])
    assert (refused.order, "gave way to order 'b'" in refused.reason) == ("a", True)
    assert {order.id for order in dispatcher.state.orders} == set("bxyz")
    assert check(dispatcher.state, dispatcher.plan)


@each_policy
def test_a_fixed_cost_is_paid_once_a_day(policy):
    day = small({}, {"placed_at": 50}, vehicles=[{"id": name, "fixed_cost": 30} for name in "vw"])
    plan = simulate(day, policy)
    assert (plan.cost, plan.kpis["vehicles_used"]) == (12 + 30, 1)


@pytest.mark.parametrize("policy", HEURISTIC_OF)
def test_a_van_is_started_for_orders_that_pay_for_it_together(policy):
    orders = [{"placed_at": 20 * number, "penalty": 40} for number in range(6)]
    day = small(*orders, vehicles=[{"id": "v", "fixed_cost": 100}], cutoff=100)
    assert simulate(day, policy).cost <= 100 + 6 * 6


def test_orders_that_are_paid_for_do_not_count_against_a_policy():
    class ServesAll:
        def decide(self, state):
            return Dispatcher(
                state.replace(orders=[o.replace(penalty=None) for o in state.orders])
            ).plan

    comparison = compare([small({"penalty": 1})], {"all": ServesAll(), "ours": "ddf-g"}, workers=1)
    assert comparison.best == "ours"
