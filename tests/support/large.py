"""States with many orders or many classes, at a few shared locations."""

import tracemalloc

import numpy as np

from dofp_opt import State

KINDS = ("soft windows", "hard windows", "shelf lives", "batches and stages")


def large_state(orders, kind="soft windows"):
    """A day that its 20 vehicles and 10 resources can serve with time to spare."""
    rng = np.random.default_rng(0)
    points = np.vstack([[15, 15], rng.integers(0, 30, (50, 2))])
    staged = kind == "batches and stages"
    return State.model_validate(
        {
            "costs": {"travel": 1, "earliness": 1, "lateness": 2},
            "travel": np.abs(points[:, None] - points).sum(axis=2),
            "setups": {"c0": {"c1": 1}, "c1": {"c2": 2}},
            "resources": [
                {"id": f"r{number}", "stage": number % 2 * staged, "batch_size": 1 + 2 * staged}
                for number in range(10)
            ],
            "vehicles": [{"id": f"v{number}", "capacity": 10} for number in range(20)],
            "orders": [
                {
                    "id": f"o{number}",
                    "location": 1 + number % 50,
                    "class": f"c{number % 3}",
                    "processing": [1 + number % 4] * (1 + staged),
                    "window": [opens, opens + 240],
                    "hard": kind == "hard windows",
                    "shelf_life": 60 if kind == "shelf lives" else None,
                }
                for number, opens in enumerate(rng.integers(0, 2 * orders, orders).tolist())
            ],
        }
    )


def chained_setups(classes):
    """Each class has a setup to the next, and to c0."""
    return {f"c{number}": {f"c{number + 1}": 2, "c0": 1} for number in range(classes)}


MANY_SETUPS = chained_setups(30_000)


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
