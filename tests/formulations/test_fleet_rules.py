"""The rules of real fleets and kitchens, in states worked out on paper, for every method."""

import csv
from math import inf

import pytest

from dofp_opt import InputError, Milp, read, solve
from dofp_opt.heuristics.settings import METHODS as HEURISTICS
from tests.support.engines import assert_proves, optimum_of, search_by
from tests.support.small_states import small


def due(time, **fields):
    return {"window": [0, time], **fields}


def at(time):
    return {"window": [time, time], "hard": True}


def van(**fields):
    return [{"id": "v", **fields}]


LATE_VAN = {"id": "w", "free_at": 4}
TIMED = {"travel": 1, "duration": 1}
SHIFTS = [{"id": "am", "until": 6}, {"id": "pm", "free_at": 6}]
TWO_STAGES = [{"id": "r"}, {"id": "t", "stage": 1}]
TWO_ITEMS = [{"id": "x", "processing": 2, "class": "A"}, {"id": "y", "processing": 2, "class": "B"}]
BREAD = {"processing": [1, 2], "fresh_from": 0}
CRATES = [{"id": "r", "batch_size": 2, "room": 3}]
GIVES_BACK = {"demand": 0, "pickup": 2}
# By the name under which paper-milp refuses it: states with the rule, each with its optimum.
RULES = {
    "penalty": {
        "dearer to serve": (small({"penalty": 5}), 5),
        "two pay for a trip together": (small({"penalty": 4}, {"penalty": 4}), 7),
        "one cannot be served": (small({}, due(2, hard=True, penalty=100)), 106),
        "one has no resource": (small({}, {"processing": 1, "penalty": 9}, resources=[]), 15),
        "there is no vehicle": (small({"penalty": 2.5}, vehicles=[]), 2.5),
        "a short cut, at no penalty": (
            small({"penalty": 0}, {}, travel=[[0, 1, 9], [1, 0, 1], [1, 9, 0]]),
            3,
        ),
    },
    "until": {
        "of a vehicle": (small(due(3), vehicles=[*van(until=5), LATE_VAN]), 46),
        "just met": (small(due(3), vehicles=[*van(until=6), LATE_VAN]), 6),
        "of a resource": (
            small(
                due(5, processing=2), resources=[{"id": "r", "until": 1}, {"id": "s", "free_at": 1}]
            ),
            16,
        ),
        "of the only resource": (
            small(*[{"processing": 2}] * 2, resources=[{"id": "r", "until": 3}]),
            inf,
        ),
    },
    "loading": {
        "after the preparation": (small(due(4, processing=1), vehicles=van(loading=2)), 26),
        "before now": (small(due(3, placed_at=-5), vehicles=van(loading=2, free_at=-5)), 6),
        "between trips": (small(due(9), due(9), vehicles=van(loading=1, capacity=1)), 32),
    },
    "longest_trip": {
        "splits a trip": (small({}, {}, vehicles=van(longest_trip=6)), 12),
        "counts waiting": (small(at(3), at(20), vehicles=van(longest_trip=22)), 12),
        "is met by leaving later": (small(due(9), at(12), vehicles=van(longest_trip=9)), 7),
    },
    "most_stops": {
        "splits a trip": (small({}, {}, vehicles=van(most_stops=1)), 12),
        "makes the dearer vehicle the better": (
            small(
                {},
                {},
                vehicles=[
                    {"id": "v", "fixed_cost": 1, "most_stops": 1},
                    {"id": "w", "fixed_cost": 2},
                ],
            ),
            9,
        ),
    },
    "fixed_cost": {
        "outweighs lateness": (
            small(due(3), due(3), vehicles=[{"id": name, "fixed_cost": 20} for name in "vw"]),
            37,
        ),
        "is paid once for two trips": (small({}, {}, vehicles=van(fixed_cost=20, capacity=1)), 32),
        "and once for two shifts": (
            small(
                due(3),
                {},
                vehicles=[
                    own | {"fixed_cost": 20, "capacity": 1, "shift_of": "van"} for own in SHIFTS
                ],
            ),
            32,
        ),
    },
    "duration": {
        "sends the van home between": (small(at(3), at(20), costs=TIMED), 24),
        "holds it at the facility": (small({}, at(20), costs=TIMED), 14),
        "counts service": (small({"service": 5}, costs=TIMED), 17),
    },
    "several measures": {
        "the second binds": (small(*[{"demand": [1, 2]}] * 2, vehicles=van(capacity=[2, 3])), 12),
        "one number is for all": (small(*[{"demand": [1, 2]}] * 2, vehicles=van(capacity=3)), 12),
        "too many to pack into one number": (
            small(*[{"demand": [10**9] * 3 + [2]}] * 2, vehicles=van(capacity=[10**10] * 3 + [3])),
            12,
        ),
    },
    "skipped stages": {
        "the first": (
            small(
                due(4, processing=[None, 1]), resources=[{"id": "r", "free_at": 50}, TWO_STAGES[1]]
            ),
            6,
        ),
        "one between two others": (
            small(
                due(4, processing=[1, None, 1]), resources=[*TWO_STAGES, {"id": "u", "stage": 2}]
            ),
            16,
        ),
    },
    "items": {
        "at once": (small(due(5, items=TWO_ITEMS), resources=[{"id": "r"}, {"id": "s"}]), 6),
        "with a setup between": (
            small(due(5, items=TWO_ITEMS), setups={"A": {"B": 1}, "B": {"A": 3}}),
            36,
        ),
        "in one batch": (
            small(due(5, items=[TWO_ITEMS[0], TWO_ITEMS[0] | {"id": "y"}]), resources=CRATES),
            6,
        ),
    },
    "setups of a resource's own": {
        name: (
            small(
                due(4, processing=1) | {"class": "B"},
                setups={"A": {"B": 1}},
                resources=[{"id": "r", "last_class": "A", "setups": own}],
            ),
            optimum,
        )
        for name, own, optimum in (("none", {}, 6), ("longer ones", {"A": {"B": 2}}, 26))
    },
    "room": {
        "splits a batch": (
            small(
                *[due(5, processing=2, size=2)] * 2, resources=CRATES, vehicles=[*van(), LATE_VAN]
            ),
            32,
        ),
        "is too small": (small({"processing": 2, "size": 4}, resources=CRATES), inf),
    },
    "fresh_from": {
        "splits a trip": (small(*[BREAD | {"shelf_life": 5}] * 2, resources=TWO_STAGES), 12),
        "counts the packing": (small(BREAD | {"shelf_life": 4}, resources=TWO_STAGES), inf),
    },
    "profile": {
        "makes the dearer vehicle the better": (
            small(
                due(3),
                profiles={"slow": [[0, 6], [6, 0]]},
                vehicles=[*van(profile="slow"), {"id": "w", "fixed_cost": 5}],
            ),
            11,
        ),
    },
    "travel_cost": {
        "is weighed against lateness": (
            small(
                due(3), vehicles=[*van(travel_cost=3), {"id": "w", "travel_cost": 2, "free_at": 1}]
            ),
            18,
        ),
        "may be nothing": (small({}, vehicles=[*van(), {"id": "w", "travel_cost": 0}]), 0),
    },
    "parking": {
        "at each place": (small(due(5), due(5), vehicles=van(parking=2)), 37),
        "once for a place": (small(due(5), due(5, location=1), vehicles=van(parking=2)), 6),
        "is time away": (small({}, vehicles=van(parking=2), costs=TIMED), 14),
    },
    "pickup": {
        "comes last": (small(GIVES_BACK, {"demand": 2}, vehicles=van(capacity=2)), 7),
        "cannot come first": (
            small(due(3, **GIVES_BACK), {"demand": 2}, vehicles=van(capacity=2)),
            12,
        ),
        "is too large": (small({"pickup": 3}, vehicles=van(capacity=2)), inf),
    },
}
CASES = {f"{rule}: {name}": case for rule, cases in RULES.items() for name, case in cases.items()}
each_case = pytest.mark.parametrize(("state", "optimum"), CASES.values(), ids=CASES)


@each_case
def test_every_exact_engine_proves_the_optimum(state, optimum):
    assert optimum_of(state) == optimum
    assert_proves("milp", state, optimum)
    assert_proves("cp-sat", state, optimum)
    for search in ("dispatch", "tree"):
        found = search_by(search, state)
        assert (found.cost, found.best_bound) == (optimum, optimum)


@each_case
def test_every_heuristic_has_a_plan_and_those_that_search_find_the_optimum(state, optimum):
    for method in HEURISTICS:
        cost = solve(state, method, iterations=2000).cost
        assert (cost is None) == (optimum == inf)
        assert method == "fifo" or cost in (None, optimum)


@pytest.mark.parametrize("rule", RULES)
def test_the_papers_model_refuses_each_by_name(rule):
    for state, _ in RULES[rule].values():
        with pytest.raises(InputError, match=f"paper-milp: .*{rule}"):
            solve(state, "paper-milp")
        with pytest.raises(InputError, match=rule):
            Milp(state, "paper-milp")


@pytest.mark.parametrize("rule", RULES)
def test_a_users_milp_is_proved_too(rule):
    state, optimum = next(iter(RULES[rule].values()))
    result = Milp(state).solve()
    assert (result.status, result.objective) == ("optimal", optimum)


def test_a_plan_says_why_it_leaves_an_order_out():
    state = small({"penalty": 1}, due(2, hard=True, penalty=100))
    reasons = {entry.order: entry.reason for entry in solve(state).plan.unserved}
    assert "penalty of 1" in reasons["a"]
    assert "cannot arrive before 3" in reasons["b"]


@pytest.mark.parametrize(
    ("folder", "method", "names"),
    [
        ("rules", "exact", "-0"),
        ("rules", "cp-sat", "production-05"),
        ("rules", "milp", "picking-05-all"),
        ("catering", "exact", "-0"),
        ("catering", "cp-sat", "picking-04"),
        ("catering", "milp", "production-04"),
    ],
)
def test_listed_optima(data, folder, method, names):
    with (data / folder / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if names in row["state"]]
    assert rows
    for row in rows:
        result = solve(read(data / folder / f"{row['state']}.json"), method)
        assert (result.status, result.cost) == ("optimal", float(row["optimum"])), row
