"""OR-Tools as the SPS: its tasks are lawful, and nothing that goes wrong in it passes unseen."""

import sys
from random import Random

import numpy as np
import pytest
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from dofp_opt import check, solve
from dofp_opt.heuristics.paper.sps import new_sps
from dofp_opt.heuristics.paper.sps_vrptw import route_preparation
from dofp_opt.heuristics.paper.standalone import fit_preparation
from dofp_opt.heuristics.shared.encoding import encode
from dofp_opt.heuristics.shared.schedule import new_schedule
from tests.support.small_states import plan_of, small

LATE_ORDER = {"location": 1, "placed_at": 50, "processing": {"fast": 1, "slow": 40}}
TWO_SPEEDS = small(
    LATE_ORDER | {"window": [0, 60]},
    LATE_ORDER | {"window": [0, 60]},
    resources=[{"id": "fast"}, {"id": "slow"}],
    travel=[[0, 5], [5, 0]],
    costs={"travel": 1, "lateness": 1},
)


def test_a_slow_resource_does_not_start_before_the_order_is_placed():
    assert fit_preparation(TWO_SPEEDS, {"a": 51, "b": 51}, by_routing=True) is None
    assert solve(TWO_SPEEDS, "ddf", sps="or-tools", iterations=50).cost == 10


def test_the_checker_accepts_its_tasks_on_resources_of_any_speed():
    fitted = 0
    for seed in range(100):
        random = Random(seed)
        orders = [
            {
                "location": 0,
                "placed_at": random.randint(0, 20),
                "processing": [
                    {name: random.randint(1, 12) for name in random.sample(names, 2)}
                    for names in ("pqr", "st")
                ],
            }
            for _ in range(3)
        ]
        resources = [{"id": name, "stage": int(name in "st")} for name in "pqrst"]
        state = small(*orders, resources=resources, vehicles=[{"id": name} for name in "abc"])
        departs = {order.id: order.placed_at + random.randint(8, 22) for order in state.orders}
        if tasks := fit_preparation(state, departs, by_routing=True):
            plan = plan_of(*((name, time, {name: time}) for name, time in departs.items()))
            assert check(state, plan.replace(tasks=tasks)), seed
            fitted += 1
    assert fitted >= 20


def route(halted=False):
    problem = encode(TWO_SPEEDS)
    problem.halt[0] = halted
    windows = new_sps(problem, True).windows
    windows["due"] = 52
    return route_preparation(problem, np.array([1, 2]), windows, new_schedule(problem).tasks)


def test_a_halt_ends_the_routing_search():
    assert route()
    assert not route(halted=True)


def test_a_model_that_or_tools_rejects_is_an_error_and_no_refusal(monkeypatch):
    invalid = routing_enums_pb2.RoutingSearchStatus.ROUTING_INVALID
    monkeypatch.setattr(pywrapcp.RoutingModel, "status", lambda _: invalid)
    with pytest.raises(RuntimeError, match="ROUTING_INVALID"):
        route()


def test_the_search_calls_no_python_code_in_which_ctrl_c_would_be_lost():
    callers = []

    def note(frame, event, _):
        if event == "call":
            callers.append(frame.f_back.f_code.co_name)

    sys.setprofile(note)
    try:
        route()
    finally:
        sys.setprofile(None)
    assert "_solve" in callers
    assert "SolveWithParameters" not in callers
