"""The best plan on given routes: their vehicles and times, and all of the preparation.

With the routes fixed, the program is far smaller than the general one. Equal vehicles, and equal
resources with no setups, count as one pool each, and get their names only when a plan is read.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from math import inf
from time import monotonic
from typing import Any

from ortools.sat.python import cp_model

from dofp_opt.formulations.cp_sat.fixed_routes import FixedRoutes, Route
from dofp_opt.formulations.cp_sat.pools import assigned, share
from dofp_opt.formulations.cp_sat.preparation import Preparation
from dofp_opt.formulations.cp_sat.program import Program
from dofp_opt.formulations.frame import Frame
from dofp_opt.model import Resource
from dofp_opt.model.setups import has_setups


class Timetabling(Program):
    """`routes` has the ids of each trip's orders. Unless `in_order`, it may visit them in any.

    An order on none of the routes is left out, and must be optional. The resources and vehicles
    whose ids are `named` are in no pool.
    """

    def __init__(
        self,
        frame: Frame,
        routes: Sequence[Route],
        in_order: bool,
        seconds: float | None,
        named: Collection[str] = (),
    ) -> None:
        self.deadline = inf if seconds is None else monotonic() + seconds
        frame = frame.serving({name for route in routes for name in route})
        self.frame = frame
        self.model = cp_model.CpModel()
        self.served = {}
        is_pooled = _PooledPreparation.fits(frame, named)
        preparation = _PooledPreparation if is_pooled else Preparation
        self.preparation = preparation(self.model, frame, self.served)
        self.trips = FixedRoutes(self.model, frame, routes, in_order, named)
        self.delivery = self.trips  # type: ignore[assignment]
        self.limit_orders()
        self._routes = routes

    def load_in_turn(self, ranges: Sequence[Sequence[int]], loading: int | None) -> None:
        """The trips begin to load in the order given, each between the two times of its range.

        If a time of `loading` is given, the ranges count on that, whatever the vehicle takes.
        """
        firsts = [route[0] for route in self._routes]
        begins = [self.delivery.loads_at[name] for name in firsts]
        if loading is not None:
            begins = [self.delivery.departs[name] - loading for name in firsts]
        for loads_at, (first, last) in zip(begins, ranges, strict=True):
            self.model.add_linear_constraint(loads_at + self.frame.origin, first, last)
        for one, other in pairwise(begins):
            self.model.add(one <= other)

    def load_no_sooner(self, prepared_by: Mapping[tuple[int, ...], int]) -> None:
        """Of each set of routes, by their numbers, one begins to load no sooner than its time.

        The rules imply this, but CP-SAT would find it only by trying all sequences of the tasks.
        """
        for numbers, time in prepared_by.items():
            is_last = [self.model.new_bool_var("") for _ in numbers]
            self.model.add_bool_or(is_last)
            for number, literal in zip(numbers, is_last, strict=True):
                loads_at = self.delivery.loads_at[self._routes[number][0]] + self.frame.origin
                self.model.add(loads_at >= time).only_enforce_if(literal)
                self.model.add(loads_at < time).only_enforce_if(~literal)
        self.uses_relaxation = False  # It then takes more time than it saves.


class _PooledPreparation(Preparation):
    """For resources that differ in their stage and their free time alone."""

    @staticmethod
    def fits(frame: Frame, named: Collection[str]) -> bool:
        state = frame.state
        if any(unit.id in named for unit in state.resources):
            return False
        times = (frame.parts[name].processing[stage] for name, stage in frame.tasks)
        are_plain = all(
            unit.batch_size == 1 and unit.until is None and unit.room is None
            for unit in state.resources
        )
        return are_plain and not has_setups(state) and all(isinstance(time, int) for time in times)

    def __init__(self, model: Any, frame: Frame, served: Mapping[str, Any]) -> None:
        self.model = model
        self.frame = frame
        self.state = frame.state
        self.start = {task: model.new_int_var(*frame.starts[task], "") for task in frame.tasks}
        self.end = {task: self.start[task] + self._time(*task) for task in frame.tasks}
        for stage, parts in frame.stages.items():
            tasks = [
                model.new_fixed_size_interval_var(
                    self.start[part.id, stage], self._time(part.id, stage), ""
                )
                for part in parts
            ]
            share(model, tasks, self._resources(stage), since=0)
        self.stage_order()

    def read(self, solution: Any) -> list[tuple[str, str, int]]:
        tasks: list[tuple[str, str, int]] = []
        for stage, parts in self.frame.stages.items():
            starts = [solution.value(self.start[part.id, stage]) for part in parts]
            ends = [solution.value(self.end[part.id, stage]) for part in parts]
            names = assigned(zip(starts, ends, strict=True), self._resources(stage))
            tasks += zip((part.id for part in parts), names, starts, strict=True)
        return tasks

    def _time(self, name: str, stage: int) -> Any:
        return self.frame.parts[name].processing[stage]

    def _resources(self, stage: int) -> list[Resource]:
        return [resource for resource in self.state.resources if resource.stage == stage]
