"""A state as arrays, which is the form that compiled searches can read. `encoding` makes it.

Times count from the state's own, so 0 is now. Orders and tasks are numbered from 1, so that 0 can
mean "none"; row 0 of their arrays is all zeros, which makes order 0 stand for the facility.
Resources and vehicles are numbered from 0. A limit that the state does not set is NEVER.

Loading counts as the first part of a trip. So a search's departures are when loading begins, which
may be before now, and only `plans.plan_of` adds the loading to them.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, record

ORDER = record(
    location=int,  # its row in the matrices
    demand=int,  # in the first measure of load
    service=int,  # the time spent at its stop
    placed_at=int,
    release=int,  # when the last of its parts can start its next task or, with none left, leave
    first_task=int,  # its tasks have the numbers from this one to the next field's
    last_task=int,  # 0 if it has none left
    work=int,  # the least time from its release until it is prepared
    shelf_life=int,  # what its tasks leave of theirs. One that has begun is in `deadline`
    opens=int,  # its window, hard or soft; 0 without one
    closes=int,  # NEVER without a window
    aim=int,  # the time worth waiting for: `opens` if being early costs anything, or else 0
    hard_opens=int,  # `opens` if the window is hard, or else 0
    deadline=int,  # the hard limit on its hand-over
    early_rate=float,  # the cost of each unit of time before `opens`
    late_rate=float,  # and of each after `closes`
    optional=bool,  # it may be left out,
    penalty=float,  # at this cost
    change_price=float,  # paid for another vehicle, and again for another time; see `steadiness`
    kept_on=int,  # the `owner` of the vehicle that it has
    kept_from=int,  # the times that count as the one that it has
    kept_until=int,
)
TASK = record(
    order=int,
    stage=int,
    class_=int,  # by number
    size=int,
    shortest=int,  # its time on the quickest resource
    tail=int,  # the least time that its part's later tasks take; 0 for the last task
    release=int,  # of its part
    shelf_life=int,  # if one counts from its end, and else NEVER
    sibling=int,  # its order's next task at the same stage, which is of another item; or 0
    follows=bool,  # the task before it is its part's, and must end first
)
RESOURCE = record(
    stage=int,
    free_at=int,  # below 0 if it is idle, as a setup may have begun since then
    class_=int,  # the class that it is set up for
    batch_size=int,
    room=int,
    setup_table=int,  # its place in `setups`
    until=int,  # its tasks end by then
)
VEHICLE = record(
    free_at=int,  # when it can begin to load; so at least 0, less its `loading`
    capacity=int,  # in the first measure of load
    budget=int,  # of emissions
    until=int,  # it is back by then: the end of its shift, or the horizon
    loading=int,
    longest=int,  # the most time from a departure to the return
    profile=int,  # its place in `drives`
    parking=int,
    travel_weight=float,  # the cost of a unit of driving time, with that of its duration
    fixed_cost=float,
    other_shift=int,  # the one before it that shares its fixed cost; for the first, the last
    owner=int,  # a number that the shifts of one real vehicle share
)


class Problem(NamedTuple):
    """One state. Its flags let a kernel skip the features that the state does not use."""

    orders: Array  # (orders + 1,) of ORDER
    tasks: Array  # (tasks + 1,) of TASK; those not yet begun, by order, part and stage
    resources: Array  # (resources,) of RESOURCE
    vehicles: Array  # (vehicles,) of VEHICLE
    drives: Array  # (profiles, locations, locations): the time from one to another
    travel: Array  # (locations, locations): the least of those, for where no vehicle is known
    emissions: Array  # (locations, locations); meaningless unless `emits`
    setups: Array  # (tables, classes with setups + 1, classes set up for + 1); see `setup_time`
    durations: Array  # (tasks + 1, resources): the task's time there, or 0 where it may not go
    access: Array  # (orders + 1, vehicles): whether the order may ride, and fits, in the vehicle
    # In the measures of load after the first. If there are pickups, in the first too:
    more_demand: Array  # (orders + 1, measures)
    more_pickup: Array  # (orders + 1, measures)
    more_capacity: Array  # (vehicles, measures)
    halt: Array  # (1,): another thread sets it to end the search, so every long loop looks at it
    travel_weight: float  # the highest of the vehicles'
    duration_weight: float  # the cost of a unit of time spent in parking, waiting or service
    emission_weight: float  # and of a unit of emissions
    time: int  # the state's time, from which all others here count
    cutoff: int  # after which no order is placed
    stages: int  # how many
    bottleneck: int  # the stage with the most work for each of its resources
    emits: bool  # the state has a matrix of emissions
    perishable: bool  # some task has a shelf life
    batched: bool  # some resource takes batches
    has_items: bool
    has_setups: bool  # some change of class takes time
    waits: bool  # some order has an `aim`
    restricted: bool  # `access` bars some order from some vehicle
    optional: bool  # some order may be left out
    has_fixed_costs: bool
    minds_duration: bool  # the time that a trip is away has a cost or a limit
    has_fleet_rules: bool  # some have shifts, longest trips or fixed costs, or drive otherwise
    is_steady: bool = False  # some order has a `change_price`


@inlined
def drive(problem: Problem, vehicle: np.record, origin: int, destination: int) -> int:
    """The time between two locations. Unsigned indices spare Numba's test for negative ones."""
    return problem.drives[np.uint64(vehicle.profile), np.uint64(origin), np.uint64(destination)]


@inlined
def parking(vehicle: np.record, origin: int, destination: int) -> int:
    return vehicle.parking if origin != destination else 0


@inlined
def time_to_stop(problem: Problem, vehicle: np.record, origin: int, destination: int) -> int:
    """From leaving one location to a hand-over at another."""
    return drive(problem, vehicle, origin, destination) + parking(vehicle, origin, destination)


@inlined
def moving_cost(order: np.record, vehicle: np.record) -> float:
    """Of giving the order to this vehicle, in a steady plan."""
    return order.change_price if vehicle.owner != order.kept_on else 0.0


@inlined
def leg_cost(problem: Problem, vehicle: np.record, origin: int, destination: int) -> float:
    """Of the drive between two locations."""
    cost = vehicle.travel_weight * drive(problem, vehicle, origin, destination)
    if problem.emits:
        cost += problem.emission_weight * problem.emissions[origin, destination]
    return cost


@inlined
def usual_leg_cost(problem: Problem, origin: int, destination: int) -> float:
    """`leg_cost`, for a trip that has no vehicle yet."""
    cost = problem.travel_weight * problem.travel[origin, destination]
    if problem.emits:
        cost += problem.emission_weight * problem.emissions[origin, destination]
    return cost


@inlined
def setup_time(problem: Problem, resource: int, before: int, after: int) -> int:
    """The setup from one class to another.

    The last row and column of a table, all 0, stand for every further class, so that classes
    without setups take no room.
    """
    _, rows, columns = problem.setups.shape
    table = np.uint64(problem.resources[resource].setup_table)
    row = np.uint64(min(before, rows - 1))
    return problem.setups[table, row, np.uint64(min(after, columns - 1))]


def setups_between(problem: Problem, table: int, befores: Array, afters: Array) -> Array:
    """`setup_time` for all pairs, of shape (befores, afters), for use outside kernels."""
    rows = problem.setups[table].take(befores, axis=0, mode="clip")
    return rows.take(afters, axis=1, mode="clip")
