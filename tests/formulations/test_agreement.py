"""The three general models against enumeration, each other, and the heuristics."""

from math import inf

import pytest
from hypothesis import given, settings

from dofp_opt import read, solve
from dofp_opt.heuristics.settings import METHODS as HEURISTICS
from tests.support.engines import ENGINES, assert_proves, each_engine, optimum_of, run
from tests.support.small_states import small
from tests.support.strategies import PAPER_FEATURES, states


@settings(max_examples=120)
@given(states(3))
def test_milp_and_cp_sat_prove_the_enumerated_optimum(state):
    cost = optimum_of(state)
    assert_proves("milp", state, cost)
    assert_proves("cp-sat", state, cost)


@settings(max_examples=20)
@given(states(4, min_orders=4))
def test_they_do_so_with_four_orders(state):
    cost = optimum_of(state)
    assert_proves("milp", state, cost)
    assert_proves("cp-sat", state, cost)


@settings(max_examples=25)
@given(states(3, PAPER_FEATURES))
def test_the_papers_model_proves_the_enumerated_optimum(state):
    assert_proves("paper-milp", state, optimum_of(state))


@settings(max_examples=30)
@given(states(3))
def test_no_heuristic_beats_the_optimum_and_no_start_changes_it(state):
    cost = optimum_of(state)
    results = {method: solve(state, method, iterations=50) for method in HEURISTICS}
    for result in results.values():
        assert result.status != "infeasible" or cost == inf
        assert result.plan is None or result.cost >= cost * (1 - 1e-12)
    is_in_the_paper = set(state.meta["features"]) <= set(PAPER_FEATURES)
    for engine in ENGINES if is_in_the_paper else ("milp", "cp-sat"):
        start = results["ddf-plus" if engine == "paper-milp" else "fifo"].plan
        assert_proves(engine, state, cost, start=start)


@settings(max_examples=15)
@given(states(3, PAPER_FEATURES, min_orders=2, always=["setups"]))
def test_the_rows_that_tighten_the_papers_model_keep_an_optimum_below_the_start(state):
    start = solve(state, "fifo").plan
    assert_proves("paper-milp", state, optimum_of(state), start=start)


def due(time, **fields):
    return {"window": [0, time], **fields}


TWO = [{"id": "v"}, {"id": "w", "free_at": 4}]
SMOKY = [[0, 1, 1], [1, 0, 9], [1, 9, 0]]
# For each extension: a state without it and its optimum, and then the same with it.
EXTENSIONS = {
    "heterogeneous resources": (
        (small(due(5, processing=2), resources=[{"id": "r"}, {"id": "s", "free_at": 1}]), 6),
        (
            small(
                due(5, processing={"r": 6, "s": 3}),
                resources=[{"id": "r"}, {"id": "s", "free_at": 1}],
            ),
            26,
        ),
    ),
    "heterogeneous vehicles": (
        (small(due(4), due(4), vehicles=TWO), 7),
        (small(due(4), due(4), vehicles=[TWO[0] | {"capacity": 1}, TWO[1]]), 42),
    ),
    "priorities": (
        (small(due(3), due(2)), 27),
        (small(due(3, priority=5), due(2, priority=2)), 47),
    ),
    "hard windows": (
        (small(due(3, priority=0), due(3)), 7),
        (small(due(3, priority=0, hard=True), due(3)), 17),
    ),
    "vehicle access": (
        (small(due(3), vehicles=TWO), 6),
        (small(due(3, vehicles=["w"]), vehicles=TWO), 46),
    ),
    "emission costs": (
        (small({}, {}, emissions=SMOKY), 7),
        (small({}, {}, emissions=SMOKY, costs={"travel": 1, "emissions": 1}), 16),
    ),
    "emission budgets": (
        (small({}, {}, emissions=SMOKY), 7),
        (small({}, {}, emissions=SMOKY, vehicles=[{"id": "v", "emission_budget": 10}]), 12),
    ),
    "shelf lives": (
        (small({"processing": 2}, {"processing": 2}), 7),
        (small(*[{"processing": 2, "shelf_life": 4}] * 2), 12),
    ),
    "batches": (
        (small(due(7, processing=2), due(7, processing=3)), 37),
        (
            small(
                due(7, processing=2), due(7, processing=3), resources=[{"id": "r", "batch_size": 2}]
            ),
            7,
        ),
    ),
    "stages": (
        (small(due(5, processing=2)), 6),
        (small(due(5, processing=[2, 1]), resources=[{"id": "r"}, {"id": "s", "stage": 1}]), 16),
    ),
}


@each_engine
@pytest.mark.parametrize("extension", EXTENSIONS)
def test_each_extension_changes_the_optimum(extension, engine):
    (_, before), (_, after) = EXTENSIONS[extension]
    assert before != after
    for state, cost in EXTENSIONS[extension]:
        assert optimum_of(state) == cost
        assert_proves(engine, state, cost)


ZEROS = [[0] * 4] * 4
SETUPS = {"A": {"B": 1, "C": 20}, "B": {"C": 1, "A": 20}, "C": {"A": 20, "B": 20}}
OVEN = [{"id": "r", "batch_size": 2}]
# What the model as printed gets wrong, and other corners, with the optimum worked out.
CORNERS = {
    "two stops on one of two vehicles": (small({}, {}, vehicles=[{"id": "v"}, {"id": "w"}]), 7),
    "stops at one place form no subtour": (small(*[{"location": 1}] * 3), 6),
    "trips of no length, all at one time": (
        small(due(0), due(0), due(0), travel=ZEROS, vehicles=[{"id": "v", "capacity": 1}]),
        0,
    ),
    "trips of no length wait for their vehicle": (
        small(due(0), due(0), due(0), travel=ZEROS, vehicles=[{"id": "v", "free_at": 2}]),
        60,
    ),
    "a detour is a short cut out": (
        small({}, due(2), travel=[[0, 1, 9], [1, 0, 1], [1, 9, 0]]),
        3,
    ),
    "a detour is a short cut home": (
        small({}, {}, travel=[[0, 1, 9], [9, 0, 1], [1, 9, 0]], horizon=3),
        3,
    ),
    "only neighbours need a setup": (
        small(*(due(10, processing=1, **{"class": kind}) for kind in "ABC"), setups=SETUPS),
        8,
    ),
    "a short cut in setups needs a batch between": (
        small(
            due(4, processing=1, **{"class": "C"}),
            {"processing": 1, "class": "B", "placed_at": 25},
            setups=SETUPS,
            resources=[{"id": "r", "last_class": "A"}],
            costs={"lateness": 1},
        ),
        20,
    ),
    "a setup may have run before now": (
        small(
            due(4, processing=1, **{"class": "C"}),
            setups=SETUPS,
            resources=[{"id": "r", "last_class": "A", "free_at": -19}],
        ),
        16,
    ),
    "a vehicle waits": (
        small(due(3), {"window": [9, 9]}, costs={"travel": 1, "earliness": 5, "lateness": 5}),
        7,
    ),
    "a batch ends with its longest task, and no later": (
        small(
            {"processing": 1, "shelf_life": 3, "window": [4, 4], "hard": True},
            {"processing": 3, "shelf_life": 3, "window": [0, 6]},
            resources=OVEN,
            vehicles=[{"id": "v"}, {"id": "w"}],
        ),
        22,
    ),
    "no orders": (small(), 0),
    "no vehicles": (small({}, vehicles=[]), inf),
    "no resource": (small({"processing": 1}, resources=[]), inf),
    "too heavy": (small({"demand": 3}, vehicles=[{"id": "v", "capacity": 2}]), inf),
    "a window that has closed": (small(due(5, hard=True), time=9), inf),
    "tiny weights": (small(due(3), due(2), costs={"travel": 1e-9, "lateness": 1e-8}), 27e-9),
    "weights far apart": (small(due(3), due(2), costs={"travel": 1e-3, "lateness": 1e3}), 2000.007),
    "orders in Unix seconds, and time 0": (
        small(due(1_700_000_003, placed_at=1_700_000_000), due(0, placed_at=1_700_000_000)),
        17_000_000_047,
    ),
}


@each_engine
@pytest.mark.parametrize("corner", CORNERS)
def test_corners(corner, engine):
    state, cost = CORNERS[corner]
    assert optimum_of(state) == pytest.approx(cost, rel=1e-12, abs=0)
    assert_proves(engine, state, cost)


@each_engine
def test_weights_with_no_common_unit_get_a_true_bound(engine):
    state = small(due(3, priority=2**0.5), due(2, priority=3**0.5), due(4, priority=1e-13))
    found = run(engine, state)
    assert found.cost == pytest.approx(optimum_of(state), rel=1e-9)
    assert found.cost * (1 - 1e-8) <= found.best_bound <= optimum_of(state) * (1 + 1e-14)


def test_coefficients_past_all_tolerances_get_no_proof_from_milp():
    far = [[0, 10**9, 10**9 + 1], [10**9, 0, 7], [10**9 + 2, 5, 0]]
    state = small(due(10**9), due(10**9 + 1), travel=far, vehicles=[{"id": "v"}, {"id": "w"}])
    findings = run("milp", state)
    assert not findings.bounds
    assert "no bound" in findings.notes[0]
    assert_proves("cp-sat", state, optimum_of(state))


@pytest.mark.parametrize(
    ("method", "names"),
    [
        ("paper-milp", ["picking-03-plain-1"]),
        ("milp", ["picking-04-all-0", "production-04-all-0", "production-06-all-1"]),
        ("cp-sat", ["picking-06-stages+perishable+priority-1", "production-06-batch-1"]),
    ],
)
def test_listed_optima(data, listed_optima, method, names):
    for name in names:
        result = solve(read(data / "states" / f"{name}.json"), method)
        optimum = listed_optima[name]
        expected = ("optimal", optimum) if optimum < inf else ("infeasible", None)
        assert (result.status, result.cost) == expected
