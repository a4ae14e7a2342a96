"""Integrated, the paper's benchmark without decomposition. With a value function it is called AI.

The same LNS searches the sequence of preparation as well as the trips, by the operators here. List
scheduling then takes the place of SPS.
"""

from dofp_opt.compiling import Array, kernel
from dofp_opt.heuristics.paper.tas import follow_preparation
from dofp_opt.heuristics.paper.trips import TripSequence, shift, span
from dofp_opt.heuristics.shared.list_scheduling import queue_last
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.rng import randrange
from dofp_opt.heuristics.shared.schedule import Schedule

# Below 0, which tells them from the operators on trips.
SEQUENCE = ADVANCE, SWAP_NEIGHBOURS, RELOCATE, JOIN_CLASS, FOLLOW_TRIP = tuple(range(-5, 0))


@kernel
def complete_integrated(problem: Problem, trips: TripSequence, schedule: Schedule) -> bool:
    """Makes a schedule of both sequences. False if some trip fits no vehicle."""
    for resource in range(len(schedule.queues)):
        schedule.queues[resource].first = schedule.queues[resource].last = 0
    if problem.optional:
        for index in trips.preparation:
            schedule.stops[index].left_out = True
        for index in trips.visits:
            schedule.stops[index].left_out = False
    for index in trips.preparation:
        if not schedule.stops[index].left_out:
            queue_last(problem, schedule, index, True)
    return follow_preparation(problem, trips, schedule)


@kernel
def change_sequence(problem: Problem, trips: TripSequence, operator: int, rng: Array) -> None:
    """Applies one of the operators in SEQUENCE to the order of preparation."""
    sequence = trips.preparation
    orders = problem.orders
    picked = randrange(rng, len(sequence))
    other = randrange(rng, len(sequence))
    if operator == ADVANCE:
        if orders[sequence[other]].closes < orders[sequence[picked]].closes:
            picked = other
        shift(sequence, picked, randrange(rng, picked))
    elif operator == SWAP_NEIGHBOURS:
        shift(sequence, picked, max(0, picked - 1))
    elif operator == RELOCATE:
        shift(sequence, picked, other)
    elif operator == JOIN_CLASS:
        class_ = problem.tasks[orders[sequence[picked]].first_task].class_
        while other and problem.tasks[orders[sequence[other]].first_task].class_ != class_:
            other -= 1
        shift(sequence, picked, other + 1 if other < picked else other)
    else:
        _follow_trip(problem, trips, randrange(rng, trips.size[0]))


@kernel
def _follow_trip(problem: Problem, trips: TripSequence, trip: int) -> None:
    """Prepares a trip's orders together, about where the trip stands among the trips."""
    first, end = span(trips, trip)
    place = 0
    for position in range(end):
        index = trips.visits[position]
        if problem.orders[index].last_task:
            if position >= first:
                source = 0
                while trips.preparation[source] != index:
                    source += 1
                shift(trips.preparation, source, place)
            place += 1
