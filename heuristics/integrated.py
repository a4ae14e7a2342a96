"""The paper's rival: the LNS chooses the sequence of preparation too, and there is no SPS."""

from dofp_opt.compiling import Array, kernel
from dofp_opt.heuristics.dice import below
from dofp_opt.heuristics.fifo import queue_last
from dofp_opt.heuristics.problem import Problem
from dofp_opt.heuristics.schedule import Schedule
from dofp_opt.heuristics.tas import follow_preparation
from dofp_opt.heuristics.trips import Trips, shift, span

SEQUENCE = ADVANCE, SWAP_NEIGHBOURS, RELOCATE, JOIN_CLASS, FOLLOW_TRIP = tuple(range(-5, 0))


@kernel
def complete_integrated(problem: Problem, trips: Trips, schedule: Schedule) -> bool:
    for resource in range(len(schedule.queues)):
        schedule.queues[resource].first = schedule.queues[resource].last = 0
    for index in trips.sequence:
        queue_last(problem, schedule, index, True)
    return follow_preparation(problem, trips, schedule)


@kernel
def change_sequence(problem: Problem, trips: Trips, operator: int, dice: Array) -> None:
    sequence, orders = trips.sequence, problem.orders
    picked, other = below(dice, len(sequence)), below(dice, len(sequence))
    if operator == ADVANCE:
        if orders[sequence[other]].closes < orders[sequence[picked]].closes:
            picked = other
        shift(sequence, picked, below(dice, picked))
    elif operator == SWAP_NEIGHBOURS:
        shift(sequence, picked, max(0, picked - 1))
    elif operator == RELOCATE:
        shift(sequence, picked, other)
    elif operator == JOIN_CLASS:
        kind = problem.tasks[orders[sequence[picked]].first_task].kind
        while other and problem.tasks[orders[sequence[other]].first_task].kind != kind:
            other -= 1
        shift(sequence, picked, other + 1 if other < picked else other)
    else:
        _follow_trip(problem, trips, below(dice, trips.used[0]))


@kernel
def _follow_trip(problem: Problem, trips: Trips, trip: int) -> None:
    """Prepares a trip's orders together, about where the trip stands among the trips."""
    first, end = span(trips, trip)
    place = 0
    for position in range(end):
        index = trips.slots[position]
        if problem.orders[index].last_task:
            if position >= first:
                source = 0
                while trips.sequence[source] != index:
                    source += 1
                shift(trips.sequence, source, place)
            place += 1
