"""A node of the search tree, and the root, which begins from the best plan known."""

from dataclasses import dataclass
from math import inf

import numpy as np

from dofp_opt.formulations.trips.arrays import Floats
from dofp_opt.formulations.trips.columns.generation import priced_by_type
from dofp_opt.formulations.trips.columns.pricers import LabellingPricer, ListPricer
from dofp_opt.formulations.trips.columns.timing import best_trips
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.workload import Workload
from dofp_opt.formulations.trips.master.moments import budget_rows
from dofp_opt.formulations.trips.master.program import Master
from dofp_opt.formulations.trips.master.restrictions import Branch
from dofp_opt.formulations.trips.master.rows import Routes, TripTable, chosen

_LEAST_CAP = 0.01  # of the program's scale, so that every cap can grow
_LEG_SHARE = 0.25  # of its two legs, that an order is guessed to bear alone

_HEADROOM = 1.5  # of an order's first dual, over its share of its trip's cost
_MADE_LATE = 50  # orders, about the most that one can delay


@dataclass
class Node:
    """The plans that obey its decisions, and cost no more than its ceiling. Nodes share masters."""

    bound: float
    decisions: tuple[Branch, ...]
    master: Master
    pricer: LabellingPricer | ListPricer
    ceiling: float = inf


@dataclass
class Leaf:
    """The plans on given routes, which CP-SAT has still to time."""

    bound: float
    routes: Routes
    seconds: float  # for its next attempt


def root_node(instance: Instance, known: Routes, bound: float) -> Node:
    """`known` are the routes of a plan, or none."""
    workload = Workload(instance)
    master = Master(instance, workload)
    master.add_rows(budget_rows(instance))
    _start_from(master, known)
    return Node(bound, (), master, LabellingPricer(instance, workload))


def _start_from(master: Master, known: Routes) -> None:
    """The routes of a plan spare column generation its wildest duals. There may be none."""
    instance = master.instance
    trips = best_trips(instance, priced_by_type(master, master.duals()), known, inf)
    trips = chosen(trips, trips.table["reduced"] < inf)
    master.add_trips(trips)
    master.cap_duals(_HEADROOM * _likely_duals(instance, trips) + _LEAST_CAP * master.scale)


def _likely_duals(instance: Instance, trips: TripTable) -> Floats:
    """An order bears a share of its two legs, and an equal part of its trip's other cost.

    Where missed windows are much of the cost, any order may be what makes many others late.
    """
    shares = np.full(instance.size, inf)
    missed = 0.0
    for padded, cost in zip(trips.routes, trips.table["cost"], strict=True):
        route = padded[padded >= 0]
        legs = instance.routing.leg_cost[np.append(-1, route), np.append(route, -1)]
        own = _LEG_SHARE * (legs[:-1] + legs[1:])
        shares[route] = own + (cost - own.sum()) / len(route)
        missed += cost - legs.sum()
    if missed > 0:
        shares += _MADE_LATE * missed / instance.size * missed / trips.table["cost"].sum()
    return shares
