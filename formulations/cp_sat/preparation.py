"""The constraint program's tasks. A batch is an interval, held by its longest task."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise, permutations
from typing import Any

from dofp_opt.formulations.frame import Frame
from dofp_opt.model import Order, Plan
from dofp_opt.model.parts import owner_of, part_of
from dofp_opt.model.state import setups_on
from dofp_opt.model.timeline import batches


class Preparation:
    """Adds the variables and constraints of preparation to a `CpModel`.

    `served` has a literal for each optional order.
    """

    def __init__(self, model: Any, frame: Frame, served: Mapping[str, Any]) -> None:
        self.model = model
        self.frame = frame
        self.state = frame.state
        self.served = served
        self.start = {task: model.new_int_var(*frame.starts[task], "") for task in frame.tasks}
        self.end = {task: model.new_int_var(*frame.ends[task], "") for task in frame.tasks}
        self.uses = {
            (part.id, resource.id): model.new_bool_var("")
            for resource in self.state.resources
            for part, _ in frame.parts_for(resource)
        }
        self.holds = dict(self.uses)
        self.one_resource()
        self.batches()
        self.no_overlap()
        self.setups()
        self.stage_order()

    def end_of(self, part: Order, stage: int) -> Any:
        return self.end[part.id, stage]

    def one_resource(self) -> None:
        """Each task of a served order has one resource that may do it."""
        for name, stage in self.frame.tasks:
            part = self.frame.parts[name]
            ways = [self.uses[name, unit.id] for unit, _ in self.frame.resources_for(part, stage)]
            if owner_of(part) in self.served:
                ways.append(~self.served[owner_of(part)])
            self.model.add_exactly_one(ways)

    def batches(self) -> None:
        """A task holds its resource, or joins a longer one of its class and shares its times."""
        model = self.model
        for oven in (resource for resource in self.state.resources if resource.batch_size > 1):
            options = sorted(self.frame.parts_for(oven), key=lambda option: -option[1])
            guests = defaultdict(list)
            for place, (part, _) in enumerate(options):
                holds = self.holds[part.id, oven.id] = model.new_bool_var("")
                ways = [holds, ~self.uses[part.id, oven.id]]
                for host, _ in options[:place]:
                    if host.class_ == part.class_:
                        ways.append(joins := model.new_bool_var(""))
                        guests[host.id].append((part.size, joins))
                        model.add_implication(joins, self.holds[host.id, oven.id])
                        for times in (self.start, self.end):
                            together = times[part.id, oven.stage] == times[host.id, oven.stage]
                            model.add(together).only_enforce_if(joins)
                model.add_exactly_one(ways)
            for name, joining in guests.items():
                model.add(sum(joins for _, joins in joining) < oven.batch_size)
                if oven.room is not None:
                    spare = oven.room - self.frame.parts[name].size
                    model.add(sum(size * joins for size, joins in joining) <= spare)

    def no_overlap(self) -> None:
        """A resource does one batch at a time, within its shift."""
        model = self.model
        for resource in self.state.resources:
            intervals = []
            for part, time in self.frame.parts_for(resource):
                task = (part.id, resource.stage)
                holds = self.holds[part.id, resource.id]
                start = self.start[task]
                intervals.append(model.new_optional_fixed_size_interval_var(start, time, holds, ""))
                model.add(self.end[task] == start + time).only_enforce_if(holds)
                model.add(start >= resource.free_at).only_enforce_if(holds)
                if resource.until is not None:
                    model.add(start + time <= resource.until).only_enforce_if(holds)
            model.add_no_overlap(intervals)

    def setups(self) -> None:
        """A resource's batches form a circuit, with a setup on each arc."""
        model = self.model
        state = self.state
        for resource in (unit for unit in state.resources if setups_on(state, unit)):
            parts = [part for part, _ in self.frame.parts_for(resource)]
            arcs = [(0, 0, model.new_bool_var(""))]
            for node, part in enumerate(parts, 1):
                first = model.new_bool_var("")
                arcs += [(0, node, first), (node, 0, model.new_bool_var(""))]
                arcs.append((node, node, ~self.holds[part.id, resource.id]))
                model.add_implication(self.holds[part.id, resource.id], ~arcs[0][2])
                set_up = resource.free_at + state.setup(resource.last_class, part.class_, resource)
                model.add(self.start[part.id, resource.stage] >= set_up).only_enforce_if(first)
            for (tail, one), (head, other) in permutations(enumerate(parts, 1), 2):
                arcs.append((tail, head, follows := model.new_bool_var("")))
                setup = state.setup(one.class_, other.class_, resource)
                set_up = self.end[one.id, resource.stage] + setup
                model.add(self.start[other.id, resource.stage] >= set_up).only_enforce_if(follows)
            model.add_circuit(arcs)

    def stage_order(self) -> None:
        """A part's stages come one after another."""
        for part in self.frame.parts.values():
            for stage, later in pairwise(part.open_stages):
                self.model.add(self.end[part.id, stage] <= self.start[part.id, later])

    def keep_sequence(self, plan: Plan) -> None:
        """Each resource does the plan's batches, in the plan's order, at any times."""
        queued = batches(self.frame.given, plan.tasks)
        for batch in queued:
            stage = batch.resource.stage
            lead = batch.parts[0].id
            for part in batch.parts:
                self.model.add(self.uses[part.id, batch.resource.id] == 1)
                self.model.add(self.start[part.id, stage] == self.start[lead, stage])
        for one, other in pairwise(queued):
            if one.resource is other.resource:
                before, after = ((b.parts[0].id, b.resource.stage) for b in (one, other))
                self.model.add(self.end[before] <= self.start[after])

    def hints(self, plan: Plan) -> Iterator[tuple[Any, int]]:
        used = {(part_of(task), task.resource) for task in plan.tasks}
        for key, uses in self.uses.items():
            yield uses, key in used
        for batch in batches(self.frame.given, plan.tasks):
            for part in batch.parts:
                yield self.start[part.id, batch.resource.stage], batch.start - self.frame.origin

    def read(self, solution: Any) -> list[tuple[str, str, int]]:
        stages = {resource.id: resource.stage for resource in self.state.resources}
        return [
            (name, resource, solution.value(self.start[name, stages[resource]]))
            for (name, resource), uses in self.uses.items()
            if solution.value(uses)
        ]
