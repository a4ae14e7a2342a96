"""All the trips that a plan within a cost limit can use, at each of their departures."""

import numpy as np

from dofp_opt.formulations.trips.arrays import Floats, Ints, Records, record
from dofp_opt.formulations.trips.completion import completion_for, fill_completion
from dofp_opt.formulations.trips.effort import Clock, TooLargeError
from dofp_opt.formulations.trips.prices import Prices
from dofp_opt.formulations.trips.problem import Problem
from dofp_opt.formulations.trips.routes import Router

_TRIP = record(orders=int, departs=int, returns=int, cost=float, work=int)
_MOST_DEPARTURES = 100_000


def trips_within(
    problem: Problem, prices: Prices, limit: float, most: int, clock: Clock
) -> Records:
    """By departure. Raises TooLargeError past the `most`, or OutOfTimeError."""
    delivery = problem.delivery
    changes = np.union1d(prices.times + 1, delivery.ready)
    changes = changes[changes >= delivery.ready.min()].tolist()
    longest = delivery.travel.max() + delivery.service.max()
    last_time = max(changes[-1], delivery.opens.max()) + 3 * longest
    completion = completion_for(delivery, int(last_time), 3000 * problem.size**2)
    router = Router(delivery, prices, completion, most)
    found, count, slope = [np.empty(0, _TRIP)], 0, None
    for begin, end in zip(changes, [*changes[1:], problem.last_departure + 1], strict=True):
        if slope != (slope := prices.slope[np.searchsorted(prices.times, begin)]):
            fill_completion(completion, delivery, prices, begin)
        for departs in range(begin, end):
            clock.check()
            labels = router.trips(departs, prices.slack(limit), limit)
            if not len(labels):
                break  # until something changes, leaving later only costs more
            trips = np.empty(len(labels), _TRIP)
            trips["departs"], trips["returns"] = departs, labels["time"]
            for field in ("orders", "cost", "work"):
                trips[field] = labels[field]
            found.append(trips)
            count += len(trips)
            if count > most or len(found) > _MOST_DEPARTURES:
                raise TooLargeError
    return np.concatenate(found)


def reduced_costs(trips: Records, prices: Prices) -> Floats:
    leaving, back = (np.searchsorted(prices.times, trips[time]) for time in ("departs", "returns"))
    charges = prices.charge[leaving, trips["work"]] + prices.vehicle[leaving] - prices.vehicle[back]
    return trips["cost"] + charges - sums(trips["orders"], prices.order)


def sums(sets: Ints, values: Floats | Ints) -> Floats:
    """For each set of orders, as bits, the sum of its orders' values."""
    total = np.zeros(len(sets))
    for first in range(0, len(values), 10):
        some = values[first : first + 10]
        table = members(np.arange(1 << len(some)), len(some)) @ some
        total += table[sets >> first & len(table) - 1]
    return total


def members(sets: Ints, size: int) -> Ints:
    """A row of zeros and ones for each set of orders."""
    return sets[:, None] >> np.arange(size) & 1
