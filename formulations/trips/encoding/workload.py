"""How much work the machines can have done by each moment, and what trips claim of it.

A trip that has left by a moment claims all of its work. One that leaves later still claims the
part that the machines cannot do in between. Without that second claim, a fractional solution
sends orders off as they are finished, and never waits for a load to fill.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Ints
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.resources import Machines
from dofp_opt.model.limits import NEVER

_USUAL_FILL = 0.8  # of a vehicle, on a typical trip
_TINY_DEMAND = 1e-9  # stands for none, in a division


class TimeSlots(NamedTuple):
    """The grid of times on which rows about preparation change, and what they need to know."""

    opening: int  # the beginning of slot 0
    step: int  # the length of a slot
    reach: int  # a trip that leaves more slots than this after a row's moment uses none of it
    room: Ints  # (slots + 1,): the most whole work that can be done by the end of each
    work: Ints  # (stages, orders), like the next two: see `Stages`
    head: Ints
    tail: Ints


class Workload:
    """Time is cut into slots, and work is rounded down, so that both tables stay short."""

    def __init__(self, instance: Instance) -> None:
        machines = instance.machines
        routing = instance.routing
        usual = int(machines.least.sum()) // max(int(np.count_nonzero(machines.least)), 1)
        work = np.zeros(instance.size, np.int64)
        np.add.at(work, machines.owner, machines.least)
        heaviest = np.argsort(-work)[: routing.fitting_stops]
        most_work = int(work[heaviest].sum())
        work_unit = max(1, usual // thresholds.UNITS_A_TASK, most_work // thresholds.UNITS_A_TRIP)
        self.weights: Ints = work // work_unit
        self.heaviest = int(self.weights[heaviest].sum())
        fitting = routing.capacity / max(routing.demand.mean(), _TINY_DEMAND)
        stops = min(_USUAL_FILL * fitting, instance.size / len(instance.fleet.free) + 1)
        self.typical = min(int(stops * self.weights.mean()), self.heaviest)

        self._opening = machines.opening
        self._step = max(1, usual // thresholds.SLOTS_A_TASK)
        slots = min(
            (instance.kept_stage.all_done - machines.opening) // self._step + 1,
            thresholds.MOST_SLOTS,
        )
        self.ends: Ints = machines.opening + self._step * np.arange(1, slots + 1) - 1
        self.room: Ints = np.append(_most_work(machines, self.ends) // work_unit, NEVER)
        stages = instance.stages
        self.slots = TimeSlots(
            machines.opening,
            self._step,
            thresholds.CLAIM_REACH,
            self.room,
            stages.work,
            stages.head,
            stages.tail,
        )

    def slot(self, times: Ints) -> Ints:
        return np.clip((times - self._opening) // self._step, 0, len(self.ends))

    def changes(self, moments: Ints) -> Ints:
        """The times after which a later departure can carry more, or claims less of these."""
        first = np.append(0, self.slot(moments))[:, None]
        slots = np.minimum(first + np.arange(thresholds.CLAIM_REACH + 1), len(self.ends) - 1)
        done = self.room[slots] - np.where(np.arange(len(first))[:, None], self.room[first], 0)
        return self.ends[np.unique(slots[done < self.heaviest])]

    def soonest(self) -> Ints:
        """For each amount of work, a time before which it cannot be done."""
        slots = np.searchsorted(self.room, np.arange(self.weights.sum() + 1))
        return np.where(slots, self._opening + self._step * slots, 0)


def _most_work(machines: Machines, times: Ints) -> Ints:
    """Each machine does whole tasks, and pays a setup for more work than its families have."""
    room = np.zeros(len(times), np.int64)
    if len(tasks := machines.least[machines.least > 0]):
        choices = np.arange(machines.lead.shape[1])[:, None]
        on_offer = ((machines.family_bit & ~choices) == 0) @ machines.least
        for lead, until, places in zip(
            machines.lead, machines.until, machines.batch_size, strict=True
        ):
            work = np.clip(np.minimum(times, until)[:, None] - lead, 0, on_offer).max(axis=1)
            whole = np.minimum(work // tasks.min(), len(tasks))
            room += places * np.minimum(work, whole * tasks.max())
    return room
