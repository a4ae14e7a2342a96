"""Value function approximation (VFA): an estimate of the cost that a plan leaves still to come.

The LNS adds it to each candidate's cost. `describe` turns a schedule into the features that
`settings.FEATURES` names, and `predict` applies a network, which `dofp_opt.learning` has trained.

Features are means and shares, so they do not grow with the fleet, and the network's value is per
vehicle. Beside those on how busy the fleet is, some say how long planned trips still stay at the
facility and how much they could take on, since that is where later orders can join them. The
plan's own cost is left out: a network that learns to discount it invites the search to run it up.
"""

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.settings import FEATURES, WAITS, Network
from dofp_opt.heuristics.shared.problem import Problem, leg_cost
from dofp_opt.heuristics.shared.schedule import Schedule
from dofp_opt.model.limits import NEVER

_RESOURCES = FEATURES.index("resources idle")
_VEHICLES = FEATURES.index("vehicles idle")
_TRIPS = FEATURES.index("trips")
_SETUP = FEATURES.index("setup")
_STAYS = FEATURES.index(f"trips staying {WAITS[0]}")
_STATISTICS = 3  # of an amount: its mean, least and most
_FEATURES_A_WAIT = 4
_SOME_SLACK = 15  # a trip with this much slack or more counts as fully flexible


@inlined
def _tally(features: Array, at: int, amount: float, first: bool, share: float) -> None:
    """Updates a mean, a least and a most: the three features from position `at` on."""
    features[at] += amount * share
    features[at + 1] = amount if first else min(features[at + 1], amount)
    features[at + 2] = max(features[at + 2], amount)


@inlined
def _tally_unit(
    features: Array, at: int, unit: int, share: float, free_at: int, work: int, orders: int
) -> None:
    """Counts one resource or vehicle, which has this `share` in the means."""
    features[at] += share if free_at <= 0 else 0.0
    _tally(features, at + 1, max(0, free_at), unit == 0, share)
    _tally(features, at + 1 + _STATISTICS, work, unit == 0, share)
    _tally(features, at + 1 + 2 * _STATISTICS, orders, unit == 0, share)


@inlined
def _describe_resources(problem: Problem, schedule: Schedule, features: Array) -> None:
    share = 1 / max(1, len(schedule.queues))
    for resource in range(len(schedule.queues)):
        queue = schedule.queues[resource]
        work = queue.setup
        orders = 0
        task = queue.first
        while task:
            planned = schedule.tasks[task]
            work += 0 if planned.in_batch else planned.end - planned.start
            orders += 1
            task = planned.next
        _tally_unit(features, _RESOURCES, resource, share, queue.end, work, orders)
        features[_SETUP] += queue.setup * share


@inlined
def _describe_trip(
    problem: Problem, schedule: Schedule, features: Array, vehicle: int, index: int, share: float
) -> tuple[int, int]:
    """Returns the first stop of the next trip, and this one's size."""
    head = schedule.stops[index]
    limits = problem.vehicles[vehicle]
    cost = 0.0
    slack = NEVER
    size = 0
    place = 0
    while index and (size == 0 or not schedule.stops[index].starts_trip):
        order = problem.orders[index]
        stop = schedule.stops[index]
        cost += leg_cost(problem, limits, place, order.location)
        slack = min(slack, min(order.closes, order.deadline) - stop.delivered)
        size += 1
        place = order.location
        index = stop.next
    cost += leg_cost(problem, limits, place, 0)
    room = 1 - head.load / max(1, limits.capacity)
    flexibility = min(max(0, slack), _SOME_SLACK) / _SOME_SLACK
    features[_TRIPS] += share
    for step in range(len(WAITS)):
        stays = min(head.departs, WAITS[step]) * (share / WAITS[step])
        at = _STAYS + _FEATURES_A_WAIT * step
        features[at] += stays
        features[at + 1] += stays * size
        features[at + 2] += stays * cost * room
        features[at + 3] += stays * cost * room * flexibility
    return index, size


@kernel
def describe(problem: Problem, schedule: Schedule, features: Array) -> None:
    """Fills `features`, of shape (features,), for a timed schedule."""
    for feature in range(len(features)):
        features[feature] = 0.0
    features[0] = problem.time
    _describe_resources(problem, schedule, features)
    share = 1 / len(schedule.routes)
    for vehicle in range(len(schedule.routes)):
        route = schedule.routes[vehicle]
        orders = 0
        index = route.first
        while index:
            index, size = _describe_trip(problem, schedule, features, vehicle, index, share)
            orders += size
        _tally_unit(features, _VEHICLES, vehicle, share, route.back, route.driven, orders)


@kernel
def predict(network: Network, features: Array, activations: Array) -> float:
    """The network's value. `activations` is working space, of shape (hidden units,)."""
    for unit in range(len(activations)):
        activations[unit] = network.bias[unit]
    value = 0.0
    for feature in range(len(features)):
        amount = features[feature]
        value += network.direct[feature] * amount
        for unit in range(len(activations)):
            activations[unit] += network.hidden[feature, unit] * amount
    for unit in range(len(activations)):
        value += network.output[unit] * max(0.0, activations[unit])
    return value
