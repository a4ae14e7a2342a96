"""Runs the engine: encodes the state for each choice of vehicles, and gives it to a search."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from math import inf

import numpy as np

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.formulations.trips import SearchName, thresholds
from dofp_opt.formulations.trips.bounds import Bounds
from dofp_opt.formulations.trips.columns.generation import generate_columns
from dofp_opt.formulations.trips.dispatch.deepening import DispatchSearch, LeapingSearch
from dofp_opt.formulations.trips.effort import Deadline, OutOfTimeError, TooLargeError
from dofp_opt.formulations.trips.encoding.instance import instance_of
from dofp_opt.formulations.trips.fleets import FleetSearch
from dofp_opt.formulations.trips.highs import HighsError
from dofp_opt.formulations.trips.machines.direct import bound_directly
from dofp_opt.formulations.trips.timetables import Timetabler
from dofp_opt.formulations.trips.tree.node import root_node
from dofp_opt.formulations.trips.tree.search import TreeSearch
from dofp_opt.model import Costs, Matrix, Order, Plan, Resource, State, Vehicle

_TOLERANCE = 1e-3  # of the program's value, for a bound that only rules out choices of vehicles

_SEARCHES: dict[str, type[DispatchSearch | TreeSearch]] = {
    "dispatch": DispatchSearch,
    "leaping": LeapingSearch,
    "tree": TreeSearch,
}


def run(job: Job, report: Report, searches: tuple[SearchName, ...]) -> None:
    state = job.state
    if len(state.orders) > thresholds.MOST_BOUNDED:
        report.note(f"States of more than {thresholds.MOST_BOUNDED:,} orders get no bound but 0.")
        return
    with Deadline(job.seconds) as deadline, suppress(OutOfTimeError):
        bound = partial(_attempt, job, deadline, ())
        settle = partial(_attempt, job, deadline, searches)
        if not FleetSearch(state, report, job.start).search(bound, settle):
            report.note("The trip search could raise its bound no further.")


def _attempt(
    job: Job,
    deadline: Deadline,
    searches: tuple[SearchName, ...],
    vehicles: tuple[Vehicle, ...],
    report: Report,
) -> None:
    """Each search takes over if the one before it can get no further.

    With no searches, it only solves the linear program.
    """
    deadline.check()
    try:
        instance = instance_of(job.state, vehicles)
    except TooLargeError:
        return
    if instance is None:
        report.bound(inf)
        return
    bounds = Bounds(instance, report, job.start)
    bounds.prove(instance.least_driving)
    if not searches and not bounds.settled:
        with _noting_failure(report):
            root = root_node(instance, bounds.best_routes(), bounds.bound)
            given = root.master, root.pricer, deadline
            generate_columns(*given, lambda: bounds.limit, bounds.prove, tolerance=_TOLERANCE)
    if searches:
        bound_directly(instance, bounds, deadline)
    timetabler = Timetabler(instance, bounds, job.start)
    for search in searches:
        if not bounds.settled:
            with suppress(TooLargeError), _noting_failure(report):
                _SEARCHES[search](instance, bounds, timetabler, deadline).search()


@contextmanager
def _noting_failure(report: Report) -> Iterator[None]:
    """No bound rests on HiGHS, so those from before it failed still hold."""
    try:
        yield
    except HighsError as error:
        report.note(f"A linear program of the trip search was given up, as in HiGHS {error}.")


@cache
def compile_once() -> None:
    """Takes small states through every kernel."""
    # The best fractional plan has half of each pair.
    state = State(
        costs=Costs(travel=10),
        travel=Matrix(np.ones((4, 4), np.int64)),
        vehicles=(Vehicle(id="v", capacity=2),),
        orders=tuple(Order(id=str(place), location=place) for place in (1, 2, 3)),
    )
    run(Job(state), _Silence(), ("dispatch",))
    run(Job(state), _Silence(), ("tree",))
    queueing = [order.replace(processing=2, window=(0, 2)) for order in state.orders]
    plant = state.replace(
        costs=Costs(lateness=1),
        travel=Matrix(np.zeros((4, 4), np.int64)),
        resources=[Resource(id="r")],
        orders=queueing,
    )
    run(Job(plant), _Silence(), ("tree",))
    if instance := instance_of(plant, plant.vehicles):
        timetabler = Timetabler(instance, Bounds(instance, _Silence(), None), None)
        timetabler.prepared_by([np.arange(3)])


class _Silence:
    def plan(self, plan: Plan) -> None: ...

    def bound(self, bound: float) -> None: ...

    def note(self, text: str) -> None: ...
