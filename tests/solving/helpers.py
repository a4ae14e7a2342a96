from math import inf
from random import Random

from dofp_opt.formulations import trips
from dofp_opt.formulations.engine import Job
from dofp_opt.model import State, certify
from dofp_opt.validation.enumeration import enumerate_optimum
from tests.support.strategies import FEATURES

MODELLED = tuple(name for name in FEATURES if name not in ("perishable", "batches", "stages"))


class Findings:
    """A report that keeps every bound, and checks every plan."""

    def __init__(self, state, ceiling=inf):
        self.state, self.ceiling, self.cost, self.bounds = state, ceiling, inf, [0]
        self.notes = []

    def plan(self, plan):
        self.cost = min(self.cost, certify(self.state, plan, "the engine"))

    def bound(self, bound):
        self.bounds.append(bound)

    def note(self, text):
        self.notes.append(text)

    @property
    def best_bound(self):
        return max(self.bounds)


def search(state, ceiling=inf, engine=trips, seconds=120):
    """An engine on its own, in this process."""
    findings = Findings(state, ceiling)
    engine.run(Job(state, seconds), findings)
    return findings


def optimum_of(state):
    plan = enumerate_optimum(state)
    return inf if plan is None else certify(state, plan, "the enumerator")


def crowded_state(seed, size):
    """Small numbers, so that cp-sat is quick; but scarce machines and vehicles, and setups."""
    random = Random(seed)
    classes = "ABC"[: random.randint(1, 3)]
    late_orders, uneven = random.random() < 0.25, random.random() < 0.25
    setups = {
        old: {new: random.choice([0, 1, 6]) if uneven else 2 * (old != new) for new in classes}
        for old in classes
    }
    opens = [random.randint(0, 3 * size) for _ in range(size)]
    return State.model_validate(
        {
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
    )
