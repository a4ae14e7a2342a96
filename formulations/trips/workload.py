"""How much work the machines can have done by each moment, and what trips claim of it.

A trip that has left by a moment claims all of its work. One that leaves later still claims the
part that the machines cannot do in between. Without that second claim, a fractional solution
sends orders off as they are finished, and never waits for a load to fill.
"""

import numpy as np

from dofp_opt.formulations.trips.arrays import NEVER, Ints
from dofp_opt.formulations.trips.problem import Problem
from dofp_opt.formulations.trips.shop import Shop

_MOST_SLOTS = 1 << 14
_REACH = 64  # slots after which a trip claims nothing of a moment


class Workload:
    """Time is cut into slots, and work is rounded down, so that both tables stay short."""

    def __init__(self, problem: Problem) -> None:
        shop, delivery = problem.shop, problem.delivery
        usual = int(shop.least.sum()) // max(int(np.count_nonzero(shop.least)), 1)
        heaviest = np.argsort(-shop.least)[: delivery.most_stops]
        grain = max(1, usual // 32, int(shop.least[heaviest].sum()) // 1024)
        self.weights: Ints = shop.least // grain
        self.heaviest = int(self.weights[heaviest].sum())
        fitting = delivery.capacity / max(delivery.demand.mean(), 1e-9)
        stops = min(0.8 * fitting, problem.size / len(problem.fleet.free) + 1)
        self.typical = min(int(stops * self.weights.mean()), self.heaviest)

        self._opening, self._step = shop.opening, max(1, usual // 8)
        slots = min((problem.preparation.all_done - shop.opening) // self._step + 1, _MOST_SLOTS)
        self.ends: Ints = shop.opening + self._step * np.arange(1, slots + 1) - 1
        self.room: Ints = np.append(_most_work(shop, self.ends) // grain, NEVER)

    def slot(self, times: Ints) -> Ints:
        return np.clip((times - self._opening) // self._step, 0, len(self.ends))

    def done_between(self, moments: Ints, departures: Ints) -> Ints:
        """[departure, moment]: the work that a trip can leave until after the moment."""
        first, last = self.slot(moments), self.slot(departures)[:, None]
        done = np.clip(self.room[last] - self.room[first], 0, self.heaviest)
        return np.where(last - first > _REACH, self.heaviest, done)

    def changes(self, moments: Ints) -> Ints:
        """The times after which a later departure can carry more, or claims less of these."""
        first = np.append(0, self.slot(moments))[:, None]
        slots = np.minimum(first + np.arange(_REACH + 1), len(self.ends) - 1)
        done = self.room[slots] - np.where(np.arange(len(first))[:, None], self.room[first], 0)
        return self.ends[np.unique(slots[done < self.heaviest])]

    def soonest(self) -> Ints:
        """For each amount of work, a time before which it cannot be done."""
        slots = np.searchsorted(self.room, np.arange(self.weights.sum() + 1))
        return np.where(slots, self._opening + self._step * slots, 0)


def _most_work(shop: Shop, times: Ints) -> Ints:
    """Each machine does whole tasks, and pays a setup for more work than its families have."""
    room = np.zeros(len(times), np.int64)
    if len(tasks := shop.least[shop.least > 0]):
        choices = np.arange(shop.lead.shape[1])[:, None]
        on_offer = ((shop.family_bit & ~choices) == 0) @ shop.least
        for lead in shop.lead:
            work = np.clip(times[:, None] - lead, 0, on_offer).max(axis=1)
            room += np.minimum(work, np.minimum(work // tasks.min(), len(tasks)) * tasks.max())
    return room
