"""Draws a random day from a scenario's recipe: when orders are placed, where, and what they need.

A seed must always give the same day, so the order of the draws must not change.
"""

from collections.abc import Sequence
from itertools import cycle, groupby
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from dofp_opt.io.documents import parse
from dofp_opt.io.files import read_state
from dofp_opt.io.reads import cached_until_edited
from dofp_opt.io.sheets.history import History, read_history
from dofp_opt.model import InputError, Matrix, State
from dofp_opt.model.limits import MAX_AMOUNT
from dofp_opt.model.speed import Speed, distances
from dofp_opt.simulation.scenarios.recipe import Arrivals, Locations, Normal, Recipe

Whole = NDArray[np.int64]
Fields = dict[str, Any]

# Days for training and for choosing a model come from streams of their own, never the test days'.
STREAMS = {"test": 0, "training": 1, "validation": 2, "future": 3}
_MOST_REDRAWS = 200


class _Customers(NamedTuple):
    """An ORTEC file in minutes. Entry k of each column is the customer at location k + 1."""

    travel: Matrix
    windows: Whole
    demands: Whole
    services: Whole
    coordinates: Any


def draw_day(scenario: Recipe, seed: int, stream: str = "test") -> State:
    rng = np.random.default_rng([seed, STREAMS[stream]])
    if scenario.history is not None:
        return _resampled(_history(scenario.history, scenario.facility), rng)
    assert scenario.arrivals
    times = _placing_times(scenario.arrivals, rng)
    place = _from_ortec if scenario.locations.kind == "ortec" else _in_box
    day, orders = place(scenario.locations, scenario.arrivals, times, rng)
    _describe_orders(scenario, orders, rng)
    day |= {
        "format": "dofp-state/1",
        "cutoff": scenario.arrivals.cutoff,
        "costs": scenario.costs,
        "setups": scenario.setups,
        "orders": [{"id": f"o{index}"} | order for index, order in enumerate(orders, start=1)],
        **_fleet(scenario),
    }
    _add_features(scenario, day, rng)
    _add_fleet_rules(scenario, day, rng)
    return parse(State, day, f"scenario {scenario.name!r}")


def draw(distribution: Normal, rng: Generator, count: int, least: int = 0) -> list[int]:
    values = np.rint(rng.normal(distribution.mean, distribution.deviation, count))
    return values.clip(max(least, distribution.least), distribution.most).astype(int).tolist()


def box_travel(locations: Locations, count: int, rng: Generator) -> Fields:
    """A state's `travel` and `coordinates` for the facility and so many customers."""
    points = np.round(rng.uniform(-1, 1, (count + 1, 2)) * locations.half_width, 2)
    points[0] = 0
    return {"travel": _box_legs(locations, points), "coordinates": points.tolist()}


def _box_legs(locations: Locations, points: NDArray[np.float64]) -> Whole:
    lengths = distances(points[:, None], points, "grid")
    travel = np.rint(lengths / locations.speed).clip(1).astype(np.int64)
    np.fill_diagonal(travel, 0)
    return travel


def legs_between(scenario: Recipe, points: Sequence[tuple[float, float]]) -> dict[str, Whole]:
    """The `travel` and any `emissions` between places of the scenario. Emissions are at their mean.

    Raises InputError if a point is none of a file's places.
    """
    if scenario.history is not None:
        history = _history(scenario.history, scenario.facility)
        places = {order.location: order for orders in history.orders.values() for order in orders}
        atlas = history.state(order.replace(id=str(place)) for place, order in places.items())
        rows = _rows_of(points, atlas.coordinates, scenario)
        matrices = {"travel": atlas.travel, "emissions": atlas.emissions}
        return {field: legs.between(rows).array.copy() for field, legs in matrices.items() if legs}
    if scenario.locations.kind == "ortec":
        pool = _customers(str(scenario.locations.file))
        travel = pool.travel.between(_rows_of(points, pool.coordinates, scenario)).array.copy()
    else:
        travel = _box_legs(scenario.locations, np.array(points))
    if rate := scenario.features.emission_rate:
        return {"travel": travel, "emissions": np.rint(travel * rate).astype(np.int64)}
    return {"travel": travel}


def _rows_of(points: Sequence[tuple[float, float]], known: Any, scenario: Recipe) -> list[int]:
    rows = {tuple(point): row for row, point in reversed(list(enumerate(known or ())))}
    if strange := [point for point in points if point not in rows]:
        raise InputError(f"state: {strange[0]} is no place of scenario {scenario.name!r}")
    return [rows[point] for point in points]


def _placing_times(arrivals: Arrivals, rng: Generator) -> Whole:
    counts = draw(arrivals.orders, rng, 1) if arrivals.orders else rng.poisson(arrivals.means)
    blocks = np.repeat(np.arange(len(counts)), counts)
    return np.sort(blocks * arrivals.length + rng.integers(arrivals.length, size=len(blocks)))


def _in_box(
    locations: Locations, arrivals: Arrivals, times: Whole, rng: Generator
) -> tuple[Fields, list[Fields]]:
    orders = [
        {"location": index, "placed_at": time} for index, time in enumerate(times.tolist(), start=1)
    ]
    speed = Speed(distance=locations.speed, metric="grid", least=1)
    return box_travel(locations, len(times), rng) | {"speed": speed}, orders


@cached_until_edited
def _customers(path: str) -> _Customers:
    def minutes(seconds: Any) -> Whole:
        return np.rint(np.array(seconds) / 60).astype(np.int64)

    pool = read_state(path)
    if not pool.orders or any(order.window is None for order in pool.orders):
        raise InputError(f"{path}: is no ORTEC file: it needs customers with time windows")
    return _Customers(
        travel=Matrix(minutes(pool.travel.array)),
        windows=minutes([order.window for order in pool.orders]),
        demands=np.array([order.demand for order in pool.orders]),
        services=minutes([order.service for order in pool.orders]),
        coordinates=pool.coordinates,
    )


def _from_ortec(
    locations: Locations, arrivals: Arrivals, times: Whole, rng: Generator
) -> tuple[Fields, list[Fields]]:
    pool = _customers(str(locations.file))
    count = len(times)
    places, windows, demands, services = rng.integers(len(pool.demands), size=(4, count))
    for _ in range(_MOST_REDRAWS):
        late = times + locations.lead + pool.travel.array[0, places + 1] > pool.windows[windows, 1]
        if not late.any():
            break
        places[late], windows[late] = rng.integers(len(pool.demands), size=(2, late.sum()))
        block = times[late] // arrivals.length * arrivals.length
        times[late] = block + rng.integers(arrivals.length, size=late.sum())
    else:
        raise InputError(f"{locations.file}: its windows close too early for these arrivals")
    numbers = {0: 0}
    orders = [
        {
            "location": numbers.setdefault(int(places[index]) + 1, len(numbers)),
            "placed_at": int(times[index]),
            "window": pool.windows[windows[index]].tolist(),
            "demand": int(pool.demands[demands[index]]),
            "service": int(pool.services[services[index]]),
        }
        for index in np.argsort(times, kind="stable")
    ]
    coordinates = pool.coordinates and [pool.coordinates[place] for place in numbers]
    return {"travel": pool.travel.between(list(numbers)).array, "coordinates": coordinates}, orders


def _set_each(orders: list[Fields], field: str, values: list[Any]) -> None:
    for order, value in zip(orders, values, strict=True):
        order[field] = value


def _describe_orders(scenario: Recipe, orders: list[Fields], rng: Generator) -> None:
    recipe = scenario.orders
    count = len(orders)
    for field, least in (("demand", 0), ("service", 0), ("processing", 1)):
        if distribution := getattr(recipe, field):
            _set_each(orders, field, draw(distribution, rng, count, least))
    if recipe.classes:
        _set_each(orders, "class", rng.choice(recipe.classes, count).tolist())
    for order in orders:
        if recipe.processing_per_demand:
            order["processing"] = max(1, order.get("demand", 1) * recipe.processing_per_demand)
        if recipe.promise is not None:
            order["window"] = [0, order["placed_at"] + recipe.promise]
        if recipe.window:
            order["window"] = [order["placed_at"] + bound for bound in recipe.window]


def _fleet(scenario: Recipe) -> Fields:
    fleet = scenario.fleet
    features = scenario.features
    assert fleet
    capacities = features.capacities or (fleet.capacity,)
    return {
        "resources": [
            {
                "id": f"r{index + 1}",
                "stage": index // fleet.resources,
                "batch_size": features.batch_size if index < fleet.resources else 1,
            }
            for index in range(fleet.resources * (1 + len(features.later_stages)))
        ],
        "vehicles": [
            {
                "id": f"v{index + 1}",
                "capacity": capacities[index % len(capacities)],
                "emission_budget": features.emission_budget,
            }
            for index in range(fleet.vehicles)
        ],
    }


def _add_features(scenario: Recipe, day: Fields, rng: Generator) -> None:
    """Comes last, so that a day with features has the same orders as the day without."""
    features = scenario.features
    orders = day["orders"]
    if features.priorities:
        _set_each(orders, "priority", rng.choice(features.priorities, len(orders)).tolist())
    if features.shelf_life:
        _set_each(orders, "shelf_life", draw(features.shelf_life, rng, len(orders)))
    if features.emission_rate:
        rates = features.emission_rate * rng.uniform(0.5, 1.5, day["travel"].shape)
        day["emissions"] = np.rint(day["travel"] * rates).astype(np.int64)
    speeds = features.resource_speeds
    fleet = [vehicle["id"] for vehicle in day["vehicles"]]
    first_stage = [resource["id"] for resource in day["resources"] if resource["stage"] == 0]
    for order in orders:
        order["hard"] = bool(rng.random() < features.hard_share)
        if rng.random() < features.restricted_share:
            order["vehicles"] = fleet[: (len(fleet) + 1) // 2]
        if speeds and "processing" in order:
            order["processing"] = {
                resource: max(1, round(order["processing"] / speeds[index % len(speeds)]))
                for index, resource in enumerate(first_stage)
            }
        if features.later_stages:
            later = (draw(stage, rng, 1, least=1)[0] for stage in features.later_stages)
            order["processing"] = [order["processing"], *later]


def _add_fleet_rules(scenario: Recipe, day: Fields, rng: Generator) -> None:
    features = scenario.features
    orders = day["orders"]
    vehicles = day["vehicles"]
    by_stage = [list(units) for _, units in groupby(day["resources"], itemgetter("stage"))]
    for units, field, values in (
        *((resources, "until", features.resource_until) for resources in by_stage),
        (vehicles, "until", features.vehicle_until),
        (vehicles, "loading", features.loading),
        (vehicles, "longest_trip", features.longest_trip),
        (vehicles, "most_stops", features.most_stops),
        (vehicles, "fixed_cost", features.fixed_cost),
    ):
        for unit, value in zip(units, cycle(values)):
            unit[field] = value
    if features.penalty:
        for order, penalty in zip(orders, draw(features.penalty, rng, len(orders)), strict=True):
            order["penalty"] = penalty if rng.random() < features.optional_share else None
    if measures := features.more_measures:
        for order in orders:
            more = (draw(measure.demand, rng, 1)[0] for measure in measures)
            order["demand"] = [order.get("demand", 1), *more]
        for vehicle in vehicles:
            first = MAX_AMOUNT if vehicle["capacity"] is None else vehicle["capacity"]
            vehicle["capacity"] = [first, *(measure.capacity for measure in measures)]


@cached_until_edited
def _history(path: str, facility: str | None) -> History:
    return read_history(path, facility=facility)


def _resampled(history: History, rng: Generator) -> State:
    """As many orders as one of the history's days had, drawn from all of its days."""
    pool = [order for orders in history.orders.values() for order in orders]
    count = rng.choice([len(orders) for orders in history.orders.values()] or [0])
    drawn = [pool[index] for index in rng.integers(max(1, len(pool)), size=count)]
    drawn.sort(key=lambda order: order.placed_at)
    return history.state([order.replace(id=f"o{index + 1}") for index, order in enumerate(drawn)])
