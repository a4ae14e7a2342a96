"""The LNS's operators. Each makes one random change to a sequence of trips.

They come in four groups: BASE, those that shorten TRAVEL, those that serve WINDOWS, and those for
OPTIONAL orders. `lns` picks the groups that bear on the state; docs/heuristics.md lists them.
"""

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.paper.trips import TripSequence, move_trip, reindex, shift, span
from dofp_opt.heuristics.shared.problem import Problem, usual_leg_cost
from dofp_opt.heuristics.shared.rng import randrange, randrange_except
from dofp_opt.model.limits import NEVER

_SUBSET_BITS = 30  # drawn at once. In a longer trip they repeat
_ORDERS_OF_THREE = 6

BASE = ADVANCE, SWAP_TRIPS, SORT_BY_TRAVEL, MERGE, SPLIT, SHUFFLE = tuple(range(_ORDERS_OF_THREE))
TRAVEL = SWAP_ORDERS, INSERT_CHEAPEST, SHORTEST_TOUR = tuple(range(6, 9))
WINDOWS = SORT_BY_OPENING, SORT_BY_CLOSING, SORT_STOPS, SPREAD_THREE, INSERT_BY_SLACK = tuple(
    range(9, 14)
)
OPTIONAL = LEAVE_OUT, LEAVE_OUT_TRIP, TAKE_IN, TAKE_IN_ALONE = tuple(range(14, 18))

# A longer trip has a random stretch of this many stops put in its best order.
LONGEST_TOUR = 7


def new_tour_table() -> Array:
    """Working space for `_shortest_tour`: a cost for each set of stops, and last stop of it."""
    return np.zeros((2**LONGEST_TOUR, LONGEST_TOUR))


@kernel
def apply_operator(
    problem: Problem, trips: TripSequence, operator: int, rng: Array, table: Array
) -> None:
    """Applies the operator to a random trip, if it can. `table` is from `new_tour_table`."""
    count = trips.size[0]
    trip = randrange(rng, count)
    first, end = span(trips, trip)
    if operator in (TAKE_IN, TAKE_IN_ALONE):
        _take_in(problem, trips, trip, operator == TAKE_IN_ALONE or count == 0, rng)
    elif count == 0:
        return
    elif operator in (LEAVE_OUT, LEAVE_OUT_TRIP):
        if operator == LEAVE_OUT:
            first += randrange(rng, end - first)
        _leave_out(problem, trips.visits, first, first + 1 if operator == LEAVE_OUT else end)
    elif operator == SPLIT:
        shift(trips.visits, len(trips.visits) - 1, first + 1 + randrange(rng, end - first - 1))
    elif operator == SHUFFLE:
        for position in range(first + 1, end):
            shift(trips.visits, position, first + randrange(rng, position - first + 1))
    elif operator == SHORTEST_TOUR:
        first += randrange(rng, max(1, end - first - LONGEST_TOUR + 1))
        _shortest_tour(problem, trips.visits, first, min(end - first, LONGEST_TOUR), table)
    elif operator == SORT_STOPS:
        _sort_stops(problem, trips.visits, first, end, rng)
    elif operator == SPREAD_THREE:
        if end - first >= 3:
            _spread_three(problem, trips.visits, first + randrange(rng, end - first - 2))
    elif count > 1:
        _change_two_trips(problem, trips, operator, trip, rng)
    reindex(trips)


@kernel
def _leave_out(problem: Problem, visits: Array, first: int, end: int) -> None:
    """Takes out the optional orders at these positions."""
    for position in range(end - 1, first - 1, -1):
        if problem.orders[visits[position]].optional:
            visits[position] = 0
            shift(visits, position, len(visits) - 1)


@kernel
def _take_in(problem: Problem, trips: TripSequence, trip: int, alone: bool, rng: Array) -> None:
    """Puts an order that is left out, if a random one is, into the trip or into one of its own."""
    visits = trips.visits
    index = 1 + randrange(rng, len(problem.orders) - 1)
    for visited in visits:
        if visited == index:
            return
    if alone:
        place = trips.starts[randrange(rng, trips.size[0] + 1)]
        shift(visits, len(visits) - 1, place)
    else:
        place = _best_position(problem, trips, index, trip, False)
    visits[-1] = index
    shift(visits, len(visits) - 1, place)


@kernel
def _change_two_trips(
    problem: Problem, trips: TripSequence, operator: int, trip: int, rng: Array
) -> None:
    count = trips.size[0]
    visits = trips.visits
    other = randrange_except(rng, count, trip)
    first, end = span(trips, trip)
    picked = first + randrange(rng, end - first)
    if operator == ADVANCE:
        if _trip_key(problem, trips, other, ADVANCE) < _trip_key(problem, trips, trip, ADVANCE):
            trip = other
        move_trip(trips, trip, randrange(rng, trip))
    elif operator == SWAP_TRIPS:
        move_trip(trips, trip, trip - 1 if trip else 1)
    elif operator == MERGE:
        # The merged trip takes the place of the one that comes first in it.
        place = trip + 1 if other > trip else trip
        move_trip(trips, other, place)
        shift(visits, trips.starts[place] - 1, len(visits) - 1)
    elif operator == SWAP_ORDERS:
        first, end = span(trips, other)
        partner = first + randrange(rng, end - first)
        visits[picked], visits[partner] = visits[partner], visits[picked]
    elif operator in (INSERT_CHEAPEST, INSERT_BY_SLACK):
        place = _best_position(problem, trips, visits[picked], other, operator == INSERT_BY_SLACK)
        shift(visits, picked, place - 1 if place > picked else place)
    else:
        _sort_three(problem, trips, randrange(rng, max(1, count - 2)), operator)


@kernel
def _trip_key(problem: Problem, trips: TripSequence, trip: int, operator: int) -> float:
    """What the operator ranks trips by, least first."""
    first, end = span(trips, trip)
    total = 0.0
    soonest = NEVER
    place = 0
    for position in range(first, end):
        order = problem.orders[trips.visits[position]]
        soonest = min(soonest, order.closes, order.deadline)
        if operator == SORT_BY_TRAVEL:
            total += problem.travel[place, order.location]
            total += problem.travel[order.location, 0] if position == end - 1 else 0
        else:
            total += order.opens if operator == SORT_BY_OPENING else order.closes
        place = order.location
    return float(soonest) if operator == ADVANCE else total / (end - first)


@kernel
def _sort_three(problem: Problem, trips: TripSequence, first: int, operator: int) -> None:
    """Sorts three trips in a row, from `first` on."""
    for trip in (first, first + 1, first):
        if trip + 1 < trips.size[0]:
            key = _trip_key(problem, trips, trip, operator)
            if _trip_key(problem, trips, trip + 1, operator) < key:
                move_trip(trips, trip, trip + 1)


@inlined
def _leg(problem: Problem, origin: int, destination: int) -> float:
    """The cost of the drive between two orders, of which 0 is the facility."""
    return usual_leg_cost(
        problem, problem.orders[origin].location, problem.orders[destination].location
    )


@inlined
def _slack(problem: Problem, before: int, after: int) -> int:
    """The room between two stops in a row: from the first's opening to the second's closing."""
    if not after:
        return NEVER
    origin = problem.orders[before]
    destination = problem.orders[after]
    drive = origin.service + problem.travel[origin.location, destination.location]
    return destination.closes - max(0, origin.opens) - drive


@kernel
def _best_position(
    problem: Problem, trips: TripSequence, index: int, trip: int, by_slack: bool
) -> int:
    """The position in the trip before which the order adds least travel, or leaves most slack."""
    first, end = span(trips, trip)
    chosen = first
    best = np.inf
    before = 0
    for position in range(first, end + 1):
        after = trips.visits[position]
        if by_slack:
            key = -float(min(_slack(problem, before, index), _slack(problem, index, after)))
        else:
            key = _leg(problem, before, index) + _leg(problem, index, after)
            key -= _leg(problem, before, after)
        if key < best:
            chosen = position
            best = key
        before = after
    return chosen


@kernel
def _shortest_tour(problem: Problem, visits: Array, first: int, size: int, table: Array) -> None:
    """Held and Karp's program for these stops, between the ones before and after them."""
    origin = visits[first - 1] if first else 0
    everyone = (1 << size) - 1
    for visited in range(1, everyone + 1):
        for last in range(size):
            if visited >> last & 1:
                rest = visited ^ 1 << last
                index = visits[first + last]
                table[visited, last] = (
                    _best_way_in(problem, visits, first, table, rest, index)[0]
                    if rest
                    else _leg(problem, origin, index)
                )
    # The unused row of the empty set takes the tour, as it is traced from its end.
    visited = everyone
    index = visits[first + size]
    for position in range(size - 1, -1, -1):
        last = _best_way_in(problem, visits, first, table, visited, index)[1]
        visited = visited ^ 1 << last
        index = visits[first + last]
        table[0, position] = index
    for position in range(size):
        visits[first + position] = int(table[0, position])


@inlined
def _best_way_in(
    problem: Problem, visits: Array, first: int, table: Array, visited: int, index: int
) -> tuple[float, int]:
    """The cheapest way through the set `visited` to order `index`, and the stop before that."""
    best = (np.inf, 0)
    for last in range(LONGEST_TOUR):
        if visited >> last & 1:
            cost = table[visited, last] + _leg(problem, visits[first + last], index)
            if cost < best[0]:
                best = (cost, last)
    return best


@kernel
def _sort_stops(problem: Problem, visits: Array, first: int, end: int, rng: Array) -> None:
    """Sorts a random subset of a trip's stops among their own places, by opening or closing."""
    by_opening = randrange(rng, 2) == 0
    # Each stop is in it with a chance of three quarters.
    subset = randrange(rng, 1 << _SUBSET_BITS) | randrange(rng, 1 << _SUBSET_BITS)
    for left in range(first, end):
        for right in range(left + 1, end):
            if subset >> (left % _SUBSET_BITS) & subset >> (right % _SUBSET_BITS) & 1:
                one = problem.orders[visits[left]]
                two = problem.orders[visits[right]]
                if two.opens < one.opens if by_opening else two.closes < one.closes:
                    visits[left], visits[right] = visits[right], visits[left]


@kernel
def _spread_three(problem: Problem, visits: Array, first: int) -> None:
    """Puts three stops in a row in the order that leaves the most slack."""
    stops = best = (visits[first], visits[first + 1], visits[first + 2])
    most = -2 * NEVER
    for turn in range(_ORDERS_OF_THREE):
        one, two, three = stops
        slack = min(_slack(problem, one, two), _slack(problem, two, three))
        if slack > most:
            best = stops
            most = slack
        stops = (two, one, three) if turn % 2 else (one, three, two)
    visits[first], visits[first + 1], visits[first + 2] = best
