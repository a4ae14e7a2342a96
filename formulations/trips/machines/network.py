"""A machine's schedule as a path through time: the time-indexed formulation, as a network.

A node is a time and a *lane*, which is a group of equal machines that is set up for one family. An
arc is a task: it leads from the node at which the task starts to that at which it ends. A path
changes its lane by a setup, and waits only for a task's release. It may have an order twice or not
at all, so it is a *pseudo-schedule* (van den Akker, Hurkens and Savelsbergh, 2000).

The network relaxes the kept stage in three ways, none of which makes an order ready later:

- A machine that takes batches counts as one machine for each place in a batch.
- Where there would be too many arcs, all times are rounded down to a longer step.
- A task may *overflow*: it then takes no machine, and counts as ready just after the last time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import record
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Floats, Ints, Records
from dofp_opt.formulations.trips.encoding.resources import Machines
from dofp_opt.model.limits import NEVER

_TASKS_A_SETUP = 3  # about, in a good schedule. It only sets the first length of the network

ARC = record(
    order=np.int32,
    lane=np.int32,
    start=np.int32,
    end=np.int32,
    cost=float,
    to_go=float,  # the least reduced cost of a path that begins with it
    next=int,  # the next arc of that path
)
# The last two of the arcs are no tasks.
STOP = -2  # ends every path, at no cost
SPARE = -1  # room for sorting


@dataclass(frozen=True)
class Shop:
    """The machines on the network's clock, which counts steps from the first release."""

    origin: int  # in ticks, like the step
    step: int
    horizon: int  # the last time at which a task can end
    release: Ints  # (orders,)
    family: Ints  # (orders,)
    work: Ints  # (orders, groups): 0 where it may not go. With none, it has no task here
    until: Ints  # (groups,)
    setup: Ints  # (families, families)
    group: Ints  # (places,): a place is a machine, or one place in its batches
    set_up_by: Ints  # (places, families): when it could begin a task of each
    machine: Ints  # (places,)

    @property
    def lanes(self) -> int:
        return len(self.until) * len(self.setup)

    @property
    def ticks(self) -> Ints:
        """Of each time, and last of the overflow."""
        return self.tick_of(np.arange(self.horizon + 2))

    def tick_of(self, times: Ints) -> Ints:
        return self.origin + self.step * times


class Network(NamedTuple):
    """What the kernels work on. Node `time * lanes + lane` has the arcs that start there."""

    arcs: Records  # of ARC, by node
    first: Ints  # (nodes + 1,): each node's first arc
    lanes: int
    cost: Floats  # (horizon + 2, orders): by when the order is ready; whole numbers that never fall
    overflow: Floats  # (orders,): its cost; infinite where branching has forbidden it
    swaps_pairs: bool  # whether a pair of tasks must be in its cheaper order; that takes longer
    rank: Ints  # (orders,): of two tasks that cost the same either way round, the lower goes first
    release: Ints  # (orders,)
    setup: Ints  # (families, families)
    sources: Ints  # (places, families): the nodes at which a place's path can begin
    # For each node, the best arc to go on with:
    released: Ints  # among those of its lane that start at their release, then or later
    entered: Ints  # for a path that has just been set up for its lane
    diverted: Ints  # for one that is in its lane, and waits or leaves it


def shop_of(machines: Machines, stretch: float = 1) -> Shop:
    """For machines that have some task. Its horizon is `stretch` times what they usually need."""
    origin = machines.opening
    families = machines.setup.shape[1]
    has_task = machines.least > 0
    groups = np.unique(machines.twin, return_index=True)[1]
    machine = np.repeat(np.arange(len(machines.free)), machines.batch_size)
    set_up_by = machines.free[:, None] + machines.shortcut[machines.last_family]
    set_up_by = np.maximum(set_up_by - origin, 0)[machine]
    release = np.where(has_task, machines.release - origin, 0)
    span = int(stretch * _usual_span(machines, release, set_up_by))
    arcs_a_step = len(groups) * (len(release) + families**2)
    step = span * arcs_a_step // thresholds.MOST_TASK_ARCS + 1
    work = np.where(machines.work < NEVER, machines.work // step, 0)[:, groups]
    # A task that is shorter than a step on some machine could be done there in no time.
    work[machines.least < step] = 0
    setup = machines.shortcut[:families] // step
    np.fill_diagonal(setup, 0)
    return Shop(
        origin=origin,
        step=step,
        horizon=span // step,
        release=release // step,
        family=machines.family,
        work=work,
        until=(machines.until[groups] - origin) // step,
        setup=setup,
        group=machines.twin[machine],
        set_up_by=set_up_by // step,
        machine=machine,
    )


def _usual_span(machines: Machines, release: Ints, set_up_by: Ints) -> int:
    """Any span is valid. With equal machines and no setups, no task of a best schedule ends later.

    A task waits at most until the places have shared out all the work that is released no sooner.
    """
    places = len(set_up_by)
    by_release = np.argsort(-release)
    longest = np.where(machines.work < NEVER, machines.work, 0).max(axis=1)
    # One task in three follows a setup, at a guess.
    work = (machines.least + longest) / 2 + (
        longest > 0
    ) * machines.shortcut.mean() / _TASKS_A_SETUP
    begins = np.maximum(release[by_release, None], set_up_by.min(axis=1)).sum(axis=1)
    all_done = (begins + work[by_release].cumsum()).max() / places
    return int(all_done + longest.max() * (1 - 1 / places)) + 1


def network_of(shop: Shop, cost: Floats) -> Network:
    """With every arc whose cost is finite. See `Network.cost`; its last row is the overflow's."""
    families = len(shop.setup)
    nodes = (shop.horizon + 1) * shop.lanes
    starts = np.arange(shop.horizon)[:, None, None]
    fits = (shop.work > 0) & (starts >= shop.release[:, None])
    fits &= starts + shop.work <= np.minimum(shop.until, shop.horizon)
    start, order, group = np.nonzero(fits)
    arcs = np.zeros(len(start), ARC)
    arcs["order"] = order
    arcs["lane"] = group * families + shop.family[order]
    arcs["start"] = start
    arcs["end"] = start + shop.work[order, group]
    arcs["cost"] = cost[arcs["end"], order]
    arcs = arcs[arcs["cost"] < np.inf]
    arcs = arcs[np.lexsort((arcs["lane"], arcs["start"]))]
    times_at_no_cost = (cost == cost[0]).sum(axis=0)
    lanes = shop.group[:, None] * families + np.arange(families)
    empty = Network(
        arcs=arcs[:0],
        first=np.zeros(nodes + 1, np.int64),
        lanes=shop.lanes,
        cost=cost,
        overflow=np.where(shop.work.any(axis=1), cost[-1], cost[0]),
        swaps_pairs=True,
        rank=np.argsort(np.argsort(times_at_no_cost, kind="stable")),
        release=shop.release,
        setup=shop.setup,
        sources=np.minimum(shop.set_up_by, shop.horizon) * shop.lanes + lanes,
        released=np.full(nodes, STOP),
        entered=np.full(nodes, STOP),
        diverted=np.full(nodes, STOP),
    )
    return with_arcs(empty, arcs)


def tasks_of(network: Network) -> Records:
    return network.arcs[:STOP]


def with_arcs(network: Network, tasks: Records) -> Network:
    """`tasks` come by node."""
    nodes = tasks["start"] * network.lanes + tasks["lane"]
    counts = np.bincount(nodes + 1, minlength=len(network.first))
    arcs = np.zeros(len(tasks) + 2, ARC)
    arcs[:STOP] = tasks
    return network._replace(arcs=arcs, first=counts.cumsum())
