"""One round of cuts at a node, within what its pricing can bear."""

import numpy as np

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.columns.labelling import CUT_WORDS
from dofp_opt.formulations.trips.columns.pricers import LabellingPricer, has_cycle
from dofp_opt.formulations.trips.master.cuts import capacity_cuts, subset_cuts
from dofp_opt.formulations.trips.master.moments import broken_intervals
from dofp_opt.formulations.trips.master.rows import SUBSET, joined
from dofp_opt.formulations.trips.tree.node import Node

_IDLE_ROUNDS = 3  # after which a row without a dual is dropped
_CAPACITY_CUTS = 20  # in one round
_SUBSET_CUTS = 20  # likewise, or one for every two orders if that is more


def tighten(node: Node) -> bool:
    """Cuts the master's solution off. False if nothing is found that would."""
    master = node.master
    pricer = node.pricer
    instance = node.master.instance
    master.drop_idle_rows(_IDLE_ROUNDS)
    trips, amounts = master.solution()
    is_labelling = False
    has_changed = False
    room = thresholds.MOST_LISTED_CUTS
    if isinstance(pricer, LabellingPricer):
        is_labelling = True
        room = CUT_WORDS * thresholds.CUTS_A_WORD
        if pricer.effort >= thresholds.MOST_LABELLING_EFFORT:
            room = 0
        if has_changed := pricer.forbid_cycles(trips.routes):
            routes = master.trips.routes
            cyclic = np.flatnonzero(has_cycle(routes))
            master.drop_trips(cyclic[[not pricer.is_ng_route(routes[at]) for at in cyclic]])
    room -= int((master.rows.table["kind"] == SUBSET).sum())
    most = min(room, max(instance.size // 2, _SUBSET_CUTS))
    cuts = joined(
        capacity_cuts(trips.routes, amounts, instance.routing, _CAPACITY_CUTS),
        broken_intervals(master, trips, amounts),
        subset_cuts(trips.routes, amounts, instance.size, max(most, 0), limited=is_labelling),
    )
    if len(cuts.table):
        master.add_rows(cuts)
    return has_changed or len(cuts.table) > 0
