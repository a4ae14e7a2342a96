"""The subproblem with shelf lives, as a vehicle routing problem with time windows (VRPTW).

For OR-Tools, resources are vehicles, tasks are customers, setups are travel, and the time of a
visit is the end of the task. A task that takes longer on some resources than on others is several
customers, of which one is visited. Each stage is solved in turn, after the ends of the stage
before. It forms no batches.

With `sps="or-tools"` it takes the place of SPS, as in the paper's appendix. A kernel cannot call
it, so TAS stops at each question, and starts again once `RoutingSps` has noted the answer.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from dofp_opt.compiling import Array
from dofp_opt.heuristics.paper.sps import MOST_QUESTIONS, Sps
from dofp_opt.heuristics.shared.problem import Problem, setups_between
from dofp_opt.model.limits import NEVER

# Counted in solutions and not in seconds, so that a seed gives the same result on every run.
SOLUTION_LIMIT = 30
# The matrix between all customers takes too long to build past this many entries.
MOST_LEGS = 20_000_000
# A refused departure is postponed by one unit of time; with fine units, by a share of a task.
_STEPS_A_TASK = 8
_REMEMBERED = 100_000

_Status = routing_enums_pb2.RoutingSearchStatus
_SOLVED = (
    _Status.ROUTING_SUCCESS,
    _Status.ROUTING_OPTIMAL,
    _Status.ROUTING_PARTIAL_SUCCESS_LOCAL_OPTIMUM_NOT_REACHED,
)
_UNSOLVED = (_Status.ROUTING_FAIL, _Status.ROUTING_FAIL_TIMEOUT, _Status.ROUTING_INFEASIBLE)


class RoutingSps:
    """Answers TAS for one search. Most questions come again and again, so it remembers them."""

    def __init__(self, problem: Problem) -> None:
        self.calls = self.fitted = 0
        self._problem = problem
        self._known: dict[bytes, Array | None] = {}
        shortest = problem.tasks["shortest"][1:]
        self._step = max(1, int(shortest.min(initial=NEVER)) // _STEPS_A_TASK)
        self._longest = problem.durations.max(axis=1, initial=0) + problem.setups.max()

    def answer(self, sps: Sps, planned: Array) -> None:
        """Notes the answer to the open question. If the orders fit, `planned` gets their tasks."""
        problem = self._problem
        progress = sps.progress[0]
        orders = np.sort(sps.orders[: progress["count"]])
        tasks = np.flatnonzero(np.isin(problem.tasks["order"], orders))
        if (key := orders.tobytes() + sps.windows[orders].tobytes()) not in self._known:
            if len(self._known) == _REMEMBERED:
                self._known.clear()
            fits = route_preparation(problem, tasks, sps.windows, planned)
            self._known[key] = planned[tasks] if fits else None
            self.calls = self.calls + 1
            self.fitted = self.fitted + fits
        cut = 0
        if (found := self._known[key]) is not None:
            for field in ("resource", "start", "end"):
                planned[field][tasks] = found[field]
        elif progress["answered"] < MOST_QUESTIONS - 2 and self._may_help(sps, orders, tasks):
            cut = self._step
        else:
            cut = NEVER
        sps.answers[progress["answered"]] = cut
        progress["answered"] += 1

    def _may_help(self, sps: Sps, orders: Array, tasks: Array) -> bool:
        """Whether to postpone: not once the last trip's tasks could all follow everything else."""
        problem = self._problem
        departs = sps.progress[0]["departs"]
        dues = sps.windows["due"]
        earlier = (dues[orders][dues[orders] < departs], problem.orders["release"][orders])
        clear = np.concatenate([*earlier, problem.resources["free_at"]]).max()
        own = tasks[dues[problem.tasks["order"][tasks]] == departs]
        return bool(departs < clear + self._longest[own].sum())


def route_preparation(problem: Problem, wanted: Array, windows: Array, planned: Array) -> bool:
    """Gives each `wanted` task a resource and a start in its order's window. False if it cannot.

    `windows` are those of SPS. The results go into `planned`, a schedule's tasks.
    """
    tasks = problem.tasks
    for stage in range(problem.stages):
        members = wanted[tasks["stage"][wanted] == stage]
        if not len(members):
            continue
        owners = tasks["order"][members]
        own = tasks[members]
        release = np.where(own["follows"], planned["end"][members - 1], own["release"])
        keeps_longer = own["shelf_life"] - problem.orders["shelf_life"][owners]
        fresh_from = windows["fresh_from"][owners] - keeps_longer
        due = windows["due"][owners] - own["tail"]
        if not _route_stage(problem, members, release, fresh_from, due, planned):
            return False
    return True


class _Visit(NamedTuple):
    """One way to do a task: on any of the resources on which it takes this long."""

    task: int
    duration: int
    soonest: int  # the range of its end
    due: int


def _route_stage(
    problem: Problem, members: Array, release: Array, fresh_from: Array, due: Array, planned: Array
) -> bool:
    """One stage. `members` are its tasks; the next three arrays hold a time for each."""
    visits = _visits(problem, members, release, fresh_from, due)
    resources = np.flatnonzero(problem.durations[members].any(axis=0))
    count = len(visits)
    fleet = len(resources)
    if len({visit.task for visit in visits}) < len(members) or (count + fleet) ** 2 > MOST_LEGS:
        return False

    homes = list(range(count, count + fleet))
    manager = pywrapcp.RoutingIndexManager(count + fleet, fleet, homes, homes)
    model = pywrapcp.RoutingModel(manager)
    units = problem.resources[resources]
    tables = units["setup_table"].tolist()
    by_table = {
        table: model.RegisterTransitMatrix(_legs(problem, table, visits, units))
        for table in dict.fromkeys(tables)
    }
    transits = [by_table[table] for table in tables]
    for vehicle, transit in enumerate(transits):
        model.SetArcCostEvaluatorOfVehicle(transit, vehicle)

    # The clock may not be negative, but a setup may begin before now.
    origin = min(0, int(units["free_at"].min()))
    span = max(int(due.max()), int(units["free_at"].max())) - origin
    model.AddDimensionWithVehicleTransits(transits, span, span, False, "end")
    clock = model.GetDimensionOrDie("end")
    for vehicle, (free_at, until) in enumerate(units[["free_at", "until"]].tolist()):
        clock.CumulVar(model.Start(vehicle)).SetValue(free_at - origin)
        clock.CumulVar(model.End(vehicle)).SetMax(min(max(until, free_at) - origin, span))
    ways: dict[int, list[int]] = defaultdict(list)
    for node, visit in enumerate(visits):
        index = manager.NodeToIndex(node)
        ways[visit.task].append(index)
        clock.CumulVar(index).SetRange(visit.soonest - origin, visit.due - origin)
        others = np.flatnonzero(problem.durations[visit.task, resources] != visit.duration)
        model.VehicleVar(index).RemoveValues(others.tolist())
    for indices in ways.values():
        # With visits optional, a hopeless case ends in a dropped task and not in a long search.
        model.AddDisjunction(indices, (span + 1) * len(members))

    solution = _solve(model, problem.halt)
    if solution is None:
        return False
    placed = 0
    for node, visit in enumerate(visits):
        index = manager.NodeToIndex(node)
        if (vehicle := solution.Value(model.VehicleVar(index))) >= 0:
            end = solution.Min(clock.CumulVar(index)) + origin
            planned["resource"][visit.task] = resources[vehicle]
            planned["start"][visit.task] = end - visit.duration
            planned["end"][visit.task] = end
            placed += 1
    return placed == len(members)


def _visits(
    problem: Problem, members: Array, release: Array, fresh_from: Array, due: Array
) -> list[_Visit]:
    """Those that can end in time. Each has its own window, so that none starts before `release`."""
    visits = []
    for task, released, fresh, latest in np.stack([members, release, fresh_from, due]).T.tolist():
        for duration in sorted(set(problem.durations[task].tolist()) - {0}):
            soonest = max(fresh, released + duration)
            if soonest <= latest:
                visits.append(_Visit(task, duration, soonest, latest))
    return visits


def _legs(problem: Problem, table: int, visits: list[_Visit], units: Array) -> list[list[int]]:
    """From the end of one task, or a resource's start, to the end of the next task."""
    classes = problem.tasks["class_"][[visit.task for visit in visits]]
    setups = setups_between(problem, table, np.append(classes, units["class_"]), classes)
    legs = np.zeros((len(setups), len(setups)), np.int64)
    legs[:, : len(visits)] = setups + [visit.duration for visit in visits]
    return legs.tolist()


def _solve(model: Any, halt: Array) -> Any:
    """The solution, or None if there is none or a halt came first. Raises for any other status."""
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    strategies = routing_enums_pb2.FirstSolutionStrategy
    parameters.first_solution_strategy = strategies.PARALLEL_CHEAPEST_INSERTION
    parameters.solution_limit = SOLUTION_LIMIT
    # OR-Tools does not pass on what a callback raises. This one runs no Python code, so it raises
    # nothing, and Ctrl-C waits until the call returns.
    model.AddSearchMonitor(model.solver().CustomLimit(halt.__bool__))
    solution = model.SolveWithParameters(parameters)
    status = model.status()
    if status in _SOLVED:
        return solution
    if status in _UNSOLVED:
        return None
    raise RuntimeError(f"OR-Tools' routing ended with {_Status.Value.Name(status)}")
