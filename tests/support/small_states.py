"""States and plans that are small enough to write out and to check on paper."""

from dofp_opt.model import Plan, State


def small(*orders, **fields):
    """Orders a, b, ... at locations 1, 2, ..., 3 from the facility and 1 from each other."""
    size = len(orders) + 1
    defaults = {
        "costs": {"travel": 1, "lateness": 10},
        "travel": [[(i != j) * (1 if i and j else 3) for j in range(size)] for i in range(size)],
        "resources": [{"id": "r"}],
        "vehicles": [{"id": "v"}],
        "orders": [
            {"id": "abcdef"[place - 1], "location": place} | order
            for place, order in enumerate(orders, start=1)
        ],
    }
    return State.model_validate(defaults | fields)


def plan_of(*trips, tasks=()):
    """A trip is (vehicle, departs, {order: delivered}), and a task (order, start)."""
    return Plan(
        tasks=[{"order": order, "resource": "r", "start": start} for order, start in tasks],
        trips=[
            {
                "vehicle": vehicle,
                "departs": departs,
                "stops": [{"order": order, "delivered": time} for order, time in stops.items()],
            }
            for vehicle, departs, stops in trips
        ],
    )


THREE_ORDERS = small(
    {"processing": 1, "window": [0, 4]},
    {"processing": 5, "window": [0, 99]},
    {"window": [0, 99]},
    vehicles=[{"id": "v"}, {"id": "w", "free_at": 3}],
    costs={"travel": 1, "lateness": 10},
)
# It dawdles for 1, prepares b first, gives a the late vehicle, and takes b and c apart.
POOR_PLAN = plan_of(
    ("w", 6, {"a": 10}), ("v", 5, {"b": 8}), ("v", 11, {"c": 14}), tasks=[("b", 0), ("a", 5)]
)
