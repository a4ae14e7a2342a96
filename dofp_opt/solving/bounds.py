"""`lower_bound`: a proved bound without a plan, for states of any size.

Comparisons of policies use it to say how much hindsight could save on a day.
"""

from math import inf

from dofp_opt.formulations.engine import Job
from dofp_opt.model import State
from dofp_opt.solving.lanes import bounding_lane
from dofp_opt.solving.ledger import Ledger
from dofp_opt.solving.methods import require_seconds, require_state
from dofp_opt.solving.race import Race


def lower_bound(state: State, time_limit: float | None = 60) -> float:
    """Proves a cost that no plan for the state is under.

    For a whole day, this bounds every policy that serves all orders, even one with hindsight.

    Args:
        state: A state or a day, of any size.
        time_limit: The most seconds to spend; None for five minutes. The bound rises all that time,
            unless it meets the cost of a plan.

    Returns:
        The bound. It is infinity if the state is proved to have no plan.

    Raises:
        InputError: If an argument is wrong.

    Warns:
        SolverWarning: If an engine fails. The bound does not rest on that engine.
    """
    require_state(state)
    require_seconds(time_limit)
    ledger = Ledger(state)
    race = Race(ledger, Job(state, time_limit))
    race.run([bounding_lane(state, time_limit)])
    if race.interrupted:
        raise KeyboardInterrupt
    return inf if ledger.bound is None else ledger.bound
