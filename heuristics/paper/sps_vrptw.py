"""The subproblem with shelf lives, as a vehicle routing problem with time windows (VRPTW).

For OR-Tools, resources are vehicles, tasks are customers, setups are travel, and the time of a
visit is the end of the task. Each stage is solved in turn, after the ends of the stage before. It
forms no batches.

By default it gets a try when SPS cannot keep a promising candidate fresh. With `sps="or-tools"` it
takes the place of SPS altogether, as in the paper's appendix. A kernel cannot call it, so TAS then
stops at each question, and starts again once `RoutingSps` has noted the answer.
"""

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from dofp_opt.compiling import Array
from dofp_opt.heuristics.paper.sps import MOST_QUESTIONS, Sps
from dofp_opt.heuristics.shared.problem import Problem, setups_between
from dofp_opt.model.limits import NEVER

# Counted in solutions and not in seconds, so that a seed gives the same result on every run.
SOLUTION_LIMIT = 30
# Each resource has a matrix between all tasks. Past this many entries they take too long to build.
MOST_LEGS = 20_000_000
# A refused departure is postponed by one unit of time; with fine units, by a share of a task.
_STEPS_A_TASK = 8
_REMEMBERED = 100_000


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
        problem, progress = self._problem, sps.progress[0]
        orders = np.sort(sps.orders[: progress["count"]])
        tasks = np.flatnonzero(np.isin(problem.tasks["order"], orders))
        if (key := orders.tobytes() + sps.windows[orders].tobytes()) not in self._known:
            if len(self._known) == _REMEMBERED:
                self._known.clear()
            fits = route_preparation(problem, tasks, sps.windows, planned)
            self._known[key] = planned[tasks] if fits else None
            self.calls, self.fitted = self.calls + 1, self.fitted + fits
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
        problem, departs = self._problem, sps.progress[0]["departs"]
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
        owners, tails = tasks["order"][members], tasks["tail"][members]
        orders = problem.orders[owners]
        release = np.where(
            members == orders["first_task"], orders["release"], planned["end"][members - 1]
        )
        fresh_from = np.where(tails == 0, windows["fresh_from"][owners], 0)
        due = windows["due"][owners] - tails
        if not _route_stage(problem, members, release, fresh_from, due, planned):
            return False
    return True


def _route_stage(
    problem: Problem, members: Array, release: Array, fresh_from: Array, due: Array, planned: Array
) -> bool:
    """One stage. `members` are its tasks; the next three arrays hold a time for each."""
    durations = problem.durations[members]
    resources = np.flatnonzero(durations.any(axis=0))
    durations = durations[:, resources]
    soonest = np.maximum(fresh_from, release + problem.tasks["shortest"][members])
    if (soonest > due).any():
        return False

    count, fleet = len(members), len(resources)
    if fleet * (count + fleet) ** 2 > MOST_LEGS:
        return False
    homes = list(range(count, count + fleet))
    manager = pywrapcp.RoutingIndexManager(count + fleet, fleet, homes, homes)
    model = pywrapcp.RoutingModel(manager)
    units = problem.resources[resources]
    classes = np.append(problem.tasks["class_"][members], units["class_"])
    legs = np.zeros((count + fleet, count + fleet), np.int64)
    setups = setups_between(problem, classes, classes[:count])
    transits = []
    for vehicle in range(fleet):
        legs[:, :count] = setups + durations[:, vehicle]
        transits.append(model.RegisterTransitMatrix(legs.tolist()))
        model.SetArcCostEvaluatorOfVehicle(transits[-1], vehicle)

    # The clock may not be negative, but a setup may begin before now.
    origin = min(0, int(units["free_at"].min()))
    span = max(int(due.max()), int(units["free_at"].max())) - origin
    model.AddDimensionWithVehicleTransits(transits, span, span, False, "end")
    clock = model.GetDimensionOrDie("end")
    for vehicle, (free_at, until) in enumerate(units[["free_at", "until"]].tolist()):
        clock.CumulVar(model.Start(vehicle)).SetValue(free_at - origin)
        clock.CumulVar(model.End(vehicle)).SetMax(min(max(until, free_at) - origin, span))
    for node in range(count):
        index = manager.NodeToIndex(node)
        clock.CumulVar(index).SetRange(int(soonest[node]) - origin, int(due[node]) - origin)
        # With visits optional, a hopeless case ends in a dropped task and not in a long search.
        model.AddDisjunction([index], (span + 1) * count)
        for vehicle in np.flatnonzero(durations[node] == 0).tolist():
            model.VehicleVar(index).RemoveValue(vehicle)

    parameters = pywrapcp.DefaultRoutingSearchParameters()
    strategies = routing_enums_pb2.FirstSolutionStrategy
    parameters.first_solution_strategy = strategies.PARALLEL_CHEAPEST_INSERTION
    parameters.solution_limit = SOLUTION_LIMIT
    model.AddSearchMonitor(model.solver().CustomLimit(lambda: bool(problem.halt[0])))
    solution = model.SolveWithParameters(parameters)
    if solution is None:
        return False
    for node, task in enumerate(members):
        index = manager.NodeToIndex(node)
        if (vehicle := solution.Value(model.VehicleVar(index))) < 0:
            return False
        end = solution.Min(clock.CumulVar(index)) + origin
        planned["resource"][task], planned["end"][task] = resources[vehicle], end
        planned["start"][task] = end - durations[node, vehicle]
    return True
