"""Seeded random states: tiny ones with any mix of features and awkward data, and crowded ones."""

from random import Random

from hypothesis import strategies as st

from dofp_opt.model import State, check
from tests.support.catering import add_catering

EXTENSIONS = (
    "heterogeneous",
    "priorities",
    "hard",
    "access",
    "emissions",
    "perishable",
    "batches",
    "stages",
)
# Outside the eight extensions, but not in every state either.
EXTRAS = ("setups", "horizon", "fractions", "tiny weights")
PAPER_FEATURES = EXTENSIONS + EXTRAS
# The rules of real fleets, which the paper's model lacks.
RULES = ("optional", "shifts", "loading", "longest", "fixed", "duration", "measures", "stops")
# Those of kitchens and of mixed fleets, which it lacks too.
KITCHEN = ("skips", "items", "own setups", "room", "fresh")
MIXED_FLEET = ("profiles", "rates", "parking", "pickups")
CATERING = KITCHEN + MIXED_FLEET
FEATURES = PAPER_FEATURES + RULES + CATERING
# The features that can leave a state without a plan.
LIMITING = {"heterogeneous", "hard", "emissions", "perishable", "horizon"}
LIMITING |= {"shifts", "longest", "measures", "room", "fresh", "pickups"}
CLASSES = ("A", "B", "C")


def states(max_orders=3, features=FEATURES, *, min_orders=1, always=()):
    """States with a random mix of `features`, and with all of `always`. Some have no plan."""
    return st.integers(0, 2**32).map(
        lambda seed: tiny_state(seed, max_orders, features, min_orders=min_orders, always=always)
    )


def days(max_orders):
    """As `states`, but with the orders placed over some time."""

    def spread_out(seed):
        state, random = tiny_state(seed, max_orders), Random(f"day {seed}")

        def later(order):
            delay = random.randint(0, 25)
            items = [
                item if item.ready_at is None else item.replace(ready_at=item.ready_at + delay)
                for item in order.items
            ]
            return order.replace(
                items=items,
                placed_at=order.placed_at + delay,
                ready_at=order.ready_at + delay,
                window=order.window and [time + delay for time in order.window],
            )

        return state.replace(orders=[later(order) for order in state.orders])

    return st.integers(0, 2**32).map(spread_out)


def tiny_state(seed, max_orders=3, features=FEATURES, *, min_orders=1, always=()):
    """The state that `states` makes of this seed, which is kept in its `meta`."""
    random = Random(seed)
    share = random.choice([0.15, 0.3, 0.6])
    # The rules have random numbers of their own, so that they only add to the state without them.
    others = Random(f"rules {seed}")
    catering = Random(f"catering {seed}")
    dice = dict.fromkeys(RULES, others) | dict.fromkeys(CATERING, catering)
    used = {feature for feature in features if dice.get(feature, random).random() < share}
    used |= set(always)
    count = max(random.randint(min_orders, max_orders) for _ in range(3))
    time = random.choice([0, 0, 17, -40, 1_700_000_000])
    # In one state of five most legs have length 0, so that whole trips do.
    zeros = random.choice([0, 0, 0.1, 0.3, 0.8])
    size = count + 1
    resources = _resources(random, used, time)
    vehicles = _vehicles(random, used, time)
    state = {
        "time": time,
        "costs": _costs(random, used),
        "travel": _matrix(random, size, zeros),
        "resources": resources,
        "vehicles": vehicles,
        "orders": [
            _order(random, used, time, number, size, zeros, resources, vehicles)
            for number in range(1, size)
        ],
        "meta": {"seed": seed, "features": sorted(used)},
    }
    if "emissions" in used:
        state["emissions"] = _matrix(random, size, 0.1)
    if "setups" in used:
        state["setups"] = {
            before: {after: random.choice([0, 1, 2, 7]) for after in random.sample(CLASSES, 2)}
            for before in CLASSES
        }
    if "horizon" in used:
        state["horizon"] = time + random.randint(12, 18 + 8 * count)
    add_rules(state, used, others)
    add_catering(state, used, catering, most_parts=max(max_orders, 4))
    return State.model_validate(state)


def add_rules(state, used, random):
    """Changes the plain data of a state with short legs, so that it has those of `RULES`."""
    time, count = state.get("time", 0), len(state["orders"])
    prices = [0, 1, 3, 8, 15, 40, *[0.3, 7.5] * ("fractions" in used)]
    alike = random.random() < 0.3  # or equal vehicles would be rare

    def give(records, share, field, draw):
        shared = draw() if alike and records is state["vehicles"] else None
        for record in records:
            if shared is not None or random.random() < share:
                record[field] = draw() if shared is None else shared

    vehicles = state["vehicles"]
    if "optional" in used:
        give(
            state["orders"], random.choice([0.4, 0.7, 1]), "penalty", lambda: random.choice(prices)
        )
    if "shifts" in used:
        give(vehicles, 0.6, "until", lambda: time + random.randint(4, 16 + 6 * count))
        give(state["resources"], 0.5, "until", lambda: time + random.randint(2, 6 + 3 * count))
    if "loading" in used:
        give(vehicles, 0.8, "loading", lambda: random.randint(1, 6))
    if "longest" in used:
        give(vehicles, 0.8, "longest_trip", lambda: random.randint(6, 20))
    if "fixed" in used:
        give(vehicles, 0.8, "fixed_cost", lambda: random.choice(prices))
        if random.random() < 0.25:
            for shift in vehicles[:2]:
                shift |= {"shift_of": "van", "fixed_cost": vehicles[0].get("fixed_cost", 5)}
    if "duration" in used:
        state["costs"]["duration"] = random.choice(
            [1, 1, 2, 5, *[0.1, 0.7] * ("fractions" in used)]
        )
    if "measures" in used:
        more = random.choice([1, 1, 2])
        for order in state["orders"]:
            if random.random() < 0.9:
                order["demand"] = [order["demand"], *(random.randint(0, 3) for _ in range(more))]
        for vehicle in vehicles:
            if random.random() < 0.9:
                sizes = [4] * more if alike else [random.randint(2, 6) for _ in range(more)]
                vehicle["capacity"] = [vehicle["capacity"] or 9, *sizes]
    if "stops" in used:
        give(vehicles, 0.8, "most_stops", lambda: random.choice([1, 2, 2, 3]))


def assert_lawful(state, plan):
    """A heuristic may have no plan for a `tiny_state` only if some feature can rule all out."""
    if plan is None:
        assert LIMITING.intersection(state.meta["features"])
    else:
        assert check(state, plan)


def crowded_state(seed, size, rules=()):
    """Small numbers, so that cp-sat is quick; but scarce machines and vehicles, and setups."""
    random = Random(seed)
    classes = "ABC"[: random.randint(1, 3)]
    late_orders, uneven = random.random() < 0.25, random.random() < 0.25
    setups = {
        old: {new: random.choice([0, 1, 6]) if uneven else 2 * (old != new) for new in classes}
        for old in classes
    }
    opens = [random.randint(0, 3 * size) for _ in range(size)]
    state = {
        "costs": {
            "travel": random.choice([0, 1]),
            "earliness": random.choice([0, 0.5, 1]),
            "lateness": random.choice([1, 3]),
        },
        "travel": [
            [random.choice([0, 2, 3, 4, 7]) * (row != column) for column in range(size + 1)]
            for row in range(size + 1)
        ],
        "setups": setups,
        "resources": [
            {"id": name, "free_at": random.randint(-2, 2), "last_class": random.choice(classes)}
            for name in "rst"[: random.randint(1, 3)]
        ],
        "vehicles": [
            {"id": name, "free_at": random.randint(0, 6), "capacity": random.choice([3, 3, 4])}
            for name in "uvw"[: random.randint(1, 3)]
        ],
        "orders": [
            {
                "id": f"o{place}",
                "location": place,
                "placed_at": random.randint(0, 6) * late_orders,
                "processing": random.randint(1, 5),
                "class": random.choice(classes),
                "demand": random.randint(1, 2),
                "service": random.randint(0, 1),
                "window": [start, start + 3],
            }
            for place, start in enumerate(opens, 1)
        ],
    }
    add_rules(state, rules, random)
    add_catering(state, rules, random, most_parts=size + 2)
    return State.model_validate(state)


def _costs(random, used):
    weights = [0, 1, 1, 2, 10]
    if "fractions" in used:
        weights += [0.1, 0.25, 1 / 3, 2.5, 0.07]
    costs = {name: random.choice(weights) for name in ("travel", "earliness", "lateness")}
    if "emissions" in used:
        costs["emissions"] = random.choice(weights)
    if "tiny weights" in used:
        for name in random.choice([list(costs), [random.choice(list(costs))]]):
            costs[name] *= 1e-5
    return costs


def _matrix(random, size, zeros):
    diagonal = random.random() < 0.25
    return [
        [
            0
            if random.random() < zeros or (row == column and not diagonal)
            else random.choice([1, 2, 3, 4, 5, 9])
            for column in range(size)
        ]
        for row in range(size)
    ]


def _resources(random, used, time):
    resources = []
    for stage in range(2 if "stages" in used else 1):
        for _ in range(random.randint(1, 2)):
            resource = {"id": f"r{len(resources) + 1}", "stage": stage}
            if random.random() < 0.5:
                resource["free_at"] = time + random.randint(-4, 4)
            if "setups" in used:
                resource["last_class"] = random.choice([None, *CLASSES])
            if "batches" in used:
                resource["batch_size"] = random.choice([1, 2, 2, 3])
            resources.append(resource)
    return resources


def _vehicles(random, used, time):
    capacity = random.choice([None, 2, 2, 3, 4])
    vehicles = []
    for number in range(1, random.randint(1, 2) + 1):
        vehicle = {"id": f"v{number}", "capacity": capacity}
        if random.random() < 0.5:
            vehicle["free_at"] = time + random.randint(-3, 8)
        if "heterogeneous" in used:
            vehicle["capacity"] = random.choice([None, 1, 2, 3, 4])
        if "emissions" in used and random.random() < 0.6:
            vehicle["emission_budget"] = random.randint(5, 22)
        vehicles.append(vehicle)
    return vehicles


def _order(random, used, time, number, size, zeros, resources, vehicles):
    order = {
        "id": f"o{number}",
        "location": number if random.random() < 0.75 else random.randrange(size),
        "placed_at": time + random.choice([0, 0, 0, -5, 3, 8]),
        "demand": random.choice([0, 1, 1, 1, 2]),
        "service": 0 if random.random() < zeros else random.choice([0, 1, 2]),
    }
    if random.random() < 1 - zeros / 2 - 0.1:
        order |= _preparation(random, used, time, resources)
    if used & {"setups", "batches"}:
        order["class"] = random.choice([None, "A", "A", "A", "B", "B", "C"])
    if random.random() < 0.9:
        order["hard"] = "hard" in used and random.random() < 0.5
        opens = time + random.randint(-3, 18)
        order["window"] = [opens, opens + random.choice([0, 1, 3, 6]) + 8 * order["hard"]]
    if "priorities" in used:
        order["priority"] = random.choice([0, 1, 2, 5, *([0.5, 1.3] * ("fractions" in used))])
    if "perishable" in used and random.random() < 0.7:
        order["shelf_life"] = random.randint(3, 12) + 8 * ("stages_started" in order)
    if "access" in used and random.random() < 0.6:
        order["vehicles"] = [random.choice(vehicles)["id"]]
    return order


def _preparation(random, used, time, resources):
    stages = []
    for stage in range(random.choice([1, 2, 2]) if "stages" in used else 1):
        able = [resource["id"] for resource in resources if resource["stage"] == stage]
        if "heterogeneous" in used and random.random() < 0.7:
            chosen = random.sample(able, random.randint(1, len(able)))
            stages.append({resource: random.randint(1, 5) for resource in chosen})
        else:
            stages.append(random.randint(1, 5))
    fields = {"processing": stages}
    if random.random() < 0.2:
        fields["stages_started"] = random.randint(1, len(stages))
        fields["ready_at"] = time + random.randint(-2, 4)
    return fields
