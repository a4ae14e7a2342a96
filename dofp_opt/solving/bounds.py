"""A lower bound alone, for states of any size."""

from math import inf

from dofp_opt.formulations.engine import Job
from dofp_opt.model import State
from dofp_opt.solving.lanes import bounding_lane
from dofp_opt.solving.ledger import Ledger
from dofp_opt.solving.methods import require_seconds, require_state
from dofp_opt.solving.race import Race


def lower_bound(state: State, time_limit: float | None = 60) -> float:
    """A cost that no plan for the state is under; infinity if there is proved to be no plan.

    For a whole day, this bounds every policy that serves all orders, even one with hindsight.
    It often returns well before the limit. Raises InputError for a wrong argument.
    """
    require_state(state)
    require_seconds(time_limit)
    ledger = Ledger(state)
    race = Race(ledger, Job(state, time_limit))
    race.run([bounding_lane(state, time_limit)])
    if race.interrupted:
        raise KeyboardInterrupt
    return inf if ledger.bound is None else ledger.bound
