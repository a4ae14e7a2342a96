"""The checker costs a lawful plan, and names each rule that a plan breaks."""

import pytest

from dofp_opt import Plan, State, check

STATE = {
    "time": 10,
    "horizon": 70,
    "costs": {"travel": 1, "earliness": 2, "lateness": 3, "emissions": 0.5},
    "travel": [[0, 4, 6], [5, 0, 3], [7, 9, 0]],
    "emissions": [[0, 2, 2], [2, 0, 2], [2, 2, 0]],
    "setups": {"x": {"y": 4}, "y": {"x": 2}},
    "resources": [
        {"id": "oven", "free_at": 7, "last_class": "x", "batch_size": 2},
        {"id": "spare"},
        {"id": "packer", "stage": 1},
    ],
    "vehicles": [
        {"id": "van", "free_at": 12, "capacity": 2, "emission_budget": 10},
        {"id": "bike"},
    ],
    "orders": [
        {"id": "a", "location": 1, "processing": [3, 1], "class": "y", "window": [25, 30]},
        {
            "id": "b",
            "location": 2,
            "processing": {"oven": 5},
            "class": "y",
            "window": [0, 22],
            "priority": 2,
            "shelf_life": 8,
            "service": 1,
            "vehicles": ["van"],
        },
        {"id": "c", "location": 1, "processing": 2, "class": "x", "window": [40, 41], "hard": True},
    ],
}
TASKS = {"a": ("oven", 11), "b": ("oven", 11), "a packed": ("packer", 16), "c": ("oven", 18)}
FIRST = ("van", 17, [("a", 21), ("b", 24)])
SECOND = ("van", 32, [("c", 40)])


def verdict(tasks=None, trips=(FIRST, SECOND), unserved=(), **changes):
    plan = Plan(
        tasks=[
            {"order": name[0], "resource": task[0], "start": task[1]}
            for name, task in (TASKS | (tasks or {})).items()
            if task
        ],
        trips=[
            {
                "vehicle": vehicle,
                "departs": departs,
                "stops": [{"order": order, "delivered": time} for order, time in stops],
            }
            for vehicle, departs, stops in trips
        ],
        unserved=[{"order": order, "reason": ""} for order in unserved],
    )
    return check(State.model_validate(STATE | changes), plan)


def with_order(index, **fields):
    return [order | fields if at == index else order for at, order in enumerate(STATE["orders"])]


def test_cost_of_a_plan_that_meets_every_limit_exactly():
    parts = verdict().parts
    assert (parts.travel, parts.emissions) == (4 + 3 + 7 + 4 + 5, 0.5 * 10)
    assert (parts.earliness, parts.lateness) == (2 * 4, 2 * 3 * 2)
    assert verdict().cost == 48


@pytest.mark.parametrize(
    ("change", "rule", "subject", "time"),
    [
        ({"tasks": {"c": None}}, 1, "c", None),
        ({"tasks": {"c again": ("spare", 18)}}, 1, "c", None),
        ({"tasks": {"c": ("spare", 9)}}, 1, "c", 9),
        ({"tasks": {"a packed": ("packer", 15)}}, 1, "a", 15),
        ({"tasks": {"b": ("spare", 11)}}, 1, "b", 11),
        ({"tasks": {"c": ("nobody", 18)}}, 1, "nobody", 18),
        ({"tasks": {"c packed": ("packer", 25)}}, 1, "c", 25),
        ({"orders": with_order(2, placed_at=19)}, 1, "c", 18),
        ({"orders": with_order(0, **{"class": "z"})}, 2, "oven", 11),
        ({"tasks": {"c": ("oven", 11)}, "orders": with_order(2, **{"class": "y"})}, 2, "oven", 11),
        ({"tasks": {"a": ("oven", 10), "b": ("oven", 10)}}, 3, "oven", 10),
        ({"tasks": {"c": ("oven", 17)}}, 3, "c", 17),
        ({"trips": [FIRST]}, 4, "c", None),
        ({"trips": [FIRST, SECOND, ("bike", 32, [("c", 40)])]}, 4, "c", None),
        ({"trips": [("bike", *FIRST[1:]), SECOND]}, 4, "b", 17),
        ({"trips": [FIRST, ("van", 31, [("c", 40)])]}, 4, "van", 31),
        ({"trips": [("van", 16, FIRST[2]), SECOND]}, 4, "a", 16),
        ({"trips": [FIRST, ("tram", 32, [("c", 40)])]}, 4, "tram", 32),
        ({"orders": with_order(0, demand=2)}, 4, "van", 17),
        ({"trips": [("van", 17, [("a", 20), ("b", 24)]), SECOND]}, 5, "a", 20),
        ({"orders": with_order(0, service=1)}, 5, "b", 24),
        ({"trips": [FIRST, ("van", 32, [("c", 39)])]}, 6, "c", 39),
        ({"trips": [FIRST, ("van", 32, [("c", 42)])]}, 6, "c", 42),
        ({"orders": with_order(1, shelf_life=7)}, 6, "b", 24),
        ({"horizon": 44}, 6, "van", 32),
        ({"emissions": [[0, 2, 2], [3, 0, 2], [2, 2, 0]]}, 6, "van", 32),
    ],
)
def test_each_broken_rule_is_reported_with_its_subject_and_time(change, rule, subject, time):
    result = verdict(**change)
    assert not result
    assert result.cost is None
    assert any(
        (found.rule, found.time) == (rule, time)
        and subject in (found.order, found.resource, found.vehicle)
        for found in result.violations
    ), result.summary()


def test_only_an_order_under_a_hard_constraint_may_go_unserved():
    without_c = {"tasks": {"c": None}, "trips": [FIRST], "unserved": ["c"], "horizon": None}
    assert verdict(**without_c).unserved == ("c",)
    assert verdict(**without_c).ok
    assert "no hard constraint" in verdict(**without_c, orders=with_order(2, hard=False)).summary()
    assert not verdict(unserved=["c"])


def test_trips_of_length_zero_may_share_a_departure_in_any_listed_order():
    state = State(
        costs={"travel": 1},
        travel=[[0, 2], [2, 0]],
        vehicles=[{"id": "v", "capacity": 1}],
        orders=[{"id": "far", "location": 1}, {"id": "here", "location": 0}],
    )
    trips = [
        {"vehicle": "v", "departs": 0, "stops": [{"order": "far", "delivered": 2}]},
        {"vehicle": "v", "departs": 0, "stops": [{"order": "here", "delivered": 0}]},
    ]
    assert check(state, Plan(trips=trips)).cost == 4
