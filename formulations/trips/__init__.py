"""The engine of `exact`: a linear program over trips, and two searches that close its gap.

    encoding     the state as arrays
    machines     the cheapest schedule of the machines alone, as a bound and as plans
    master       the linear program, which chooses among trips
    columns      finds the trips that it lacks
    tree         branches, cuts and prices, for any number of orders
    dispatch     does better on few orders, above all if they queue for preparation
    fleets       chooses among the vehicles that have a fixed cost
    readiness    how soon a set of orders can be prepared
    timetables   CP-SAT times what either search has chosen, under every rule of the state
    groupings    lists the cheap ways to group orders into trips, for a user's own rules
    thresholds   the sizes past which any of these works in another way

`proof` runs them, and docs/exact.md says why none loses an optimum. This module loads no solver.
"""

from importlib import import_module
from typing import Literal

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.formulations.trips import thresholds
from dofp_opt.model import State
from dofp_opt.model.features import features_of, has_queue
from dofp_opt.model.parts import all_parts

SearchName = Literal["dispatch", "leaping", "tree"]

_FEW = 20  # orders, up to which the dispatch search is the quicker even without a queue

_RELAXED = {"stages", "shelf lives", "emission budgets", "setups of a resource's own"}


def covers(state: State) -> bool:
    """Whether the dispatch search holds all of this state's features without CP-SAT's help."""
    return _RELAXED.isdisjoint(features_of(state))


def searches_for(state: State) -> tuple[SearchName, ...]:
    """The searches that can take the state, the more promising first."""
    if len(all_parts(state.orders)) > thresholds.MOST_DISPATCHED:
        return ("tree",)
    is_packed = len(state.orders) <= _FEW or has_queue(state)
    return ("dispatch", "tree") if is_packed else ("tree", "dispatch")


def compile_once() -> None:
    """Loads the kernels, or compiles them, so that no time limit pays for that."""
    import_module("dofp_opt.formulations.trips.proof").compile_once()


def run(job: Job, report: Report, searches: tuple[SearchName, ...] | None = None) -> None:
    """The report may have an `incumbent` that was found elsewhere, and its cost as `ceiling`."""
    proof = import_module("dofp_opt.formulations.trips.proof")
    proof.run(job, report, searches or searches_for(job.state))
