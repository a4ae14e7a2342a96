"""The least cost of each possible trip of a small state, for `tightening`.

A dynamic program over sets of orders, as Held and Karp's for the travelling salesman. With
F[S, j, t, a] the least cost of leaving at t with the orders S, and handing over j last, at a:

    F[S + j, j, t, a] = window cost of j at a
                        + min over i in S, a' <= a - lag(i, j) of  F[S, i, t, a'] + leg cost(i, j)

Only windows, loads and the ranges of times count. Any other rule can only make a trip dearer.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.legs import leg_time

Costs = NDArray[np.float64]  # by departure and by a later time; infinite where impossible
Bundle = tuple[str, ...]  # ids of orders, in the state's sequence


class PossibleTrip(NamedTuple):
    orders: Bundle
    departs: int
    returns: int
    cost: float


def possible_trips(frame: Frame, most: float) -> list[PossibleTrip]:
    """Each trip of a plan that costs at most `most` is here, or one as cheap and back sooner."""
    tables = dict(_by_return(frame))
    least = _least_costs(frame, {bundle: costs.min() for bundle, costs in tables.items()})
    trips = []
    for bundle, costs in tables.items():
        others = tuple(name for name in frame.orders if name not in bundle)
        sooner = _after(costs, lag=1)
        is_worthwhile = (costs < sooner) & (costs + least[others] <= most)
        for departs, returns in np.argwhere(is_worthwhile).tolist():
            trips.append(PossibleTrip(bundle, departs, returns, float(costs[departs, returns])))
    return trips


def last_return(frame: Frame) -> int:
    return max(span.last + leg_time(frame, name, None) for name, span in frame.delivered.items())


def _by_return(frame: Frame) -> Iterator[tuple[Bundle, Costs]]:
    """For each bundle that fits a vehicle, its least cost by departure and return."""
    times = np.arange(last_return(frame) + 1)
    at_the_start = np.where(times[:, None] == times, 0, np.inf)
    windows = {name: _window_costs(frame, name, times) for name in frame.orders}
    ending_in: dict[Bundle, dict[str | None, Costs]] = {(): {None: at_the_start}}
    for bundle in _bundles(frame):
        if any(sum(m.demand[name] for name in bundle) > m.largest for m in frame.measures):
            continue
        ending_in[bundle] = {}
        for last in bundle:
            before = ending_in[tuple(name for name in bundle if name != last)]
            ending_in[bundle][last] = _arriving(frame, before, last) + windows[last]
        yield bundle, _arriving(frame, ending_in[bundle], None)


def _bundles(frame: Frame) -> Iterator[Bundle]:
    """All but the empty one, the small ones first."""
    for size in range(1, len(frame.orders) + 1):
        yield from combinations(frame.orders, size)


def _arriving(frame: Frame, ending_in: dict[str | None, Costs], stop: str | None) -> Costs:
    """The least cost of being at this stop by each time. None is the facility."""
    state = frame.state
    there = frame.orders[stop].location if stop is not None else 0
    ways = []
    for last, costs in ending_in.items():
        here = frame.orders[last].location if last is not None else 0
        service = frame.orders[last].service if last is not None else 0
        price = state.costs.travel * state.travel[here, there]
        if state.emissions:
            price += state.costs.emissions * state.emissions[here, there]
        ways.append(_after(costs, lag=service + state.travel[here, there]) + price)
    return np.minimum.reduce(ways)


def _after(costs: Costs, lag: int) -> Costs:
    """For each time, the least of the costs at least `lag` before it."""
    padded = np.pad(costs, ((0, 0), (min(lag, len(costs)), 0)), constant_values=np.inf)
    return np.minimum.accumulate(padded[:, : len(costs)], axis=1)


def _window_costs(frame: Frame, name: str, times: NDArray[np.int64]) -> Costs:
    """By departure and hand-over."""
    order = frame.orders[name]
    weights = frame.state.costs
    costs = np.zeros(len(times))
    if order.window:
        early = np.maximum(0, order.window[0] - times)
        late = np.maximum(0, times - order.window[1])
        costs += order.priority * (weights.earliness * early + weights.lateness * late)
    may_depart = np.isin(times, frame.departs[name].times)
    may_deliver = np.isin(times, frame.delivered[name].times)
    return np.where(may_depart[:, None] & may_deliver, costs, np.inf)


def _least_costs(frame: Frame, one_trip: dict[Bundle, float]) -> dict[Bundle, float]:
    """For each set of orders, the cheapest way to split it into trips."""
    least: dict[Bundle, float] = {(): 0}
    for bundle in _bundles(frame):
        least[bundle] = min(
            cost + least[tuple(name for name in bundle if name not in trip)]
            for trip, cost in one_trip.items()
            if set(trip) <= set(bundle)
        )
    return least
