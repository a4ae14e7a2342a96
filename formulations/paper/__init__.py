"""`paper-milp`: the paper's time-indexed MILP, with the repairs that docs/formulations.md lists.

It has a binary for each time at which a task can start or a trip depart, so it grows with the
length of the day. `preparation` and `delivery` add the two halves, and `model` joins them. This
module is the engine; it imports Pyomo only when it runs.
"""

from importlib import import_module

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.sizes import refuse_if_large
from dofp_opt.model import InputError, Order, State
from dofp_opt.model.features import features_of

_NOT_IN_THE_PAPER = (
    *("penalty", "until", "loading", "longest_trip", "fixed_cost", "duration"),
    *("most_stops", "several measures", "profile", "travel_cost", "parking", "pickup"),
    *("skipped stages", "items", "setups of a resource's own", "room", "fresh_from"),
)
# The model's terms, roughly: for an order on a possible trip, and for a possible start of a task.
_A_STOP = 30
_A_NEXT_STOP = 10
_A_START = 20
_BYTES_A_TERM = 500  # in Pyomo and HiGHS together


def check_features(state: State) -> None:
    """Raises InputError, naming them, if the state has rules that the paper's model lacks."""
    if beyond := [name for name in features_of(state) if name in _NOT_IN_THE_PAPER]:
        raise InputError(
            f"paper-milp: the paper's model has no place for this state's {', '.join(beyond)}; "
            "use milp or exact"
        )


def check_size(state: State, until: int | None = None) -> None:
    """Raises InputError if the model would not fit in memory, or cannot hold the state."""
    check_features(state)

    def refuse(terms: int) -> None:
        instead = "exact or milp, or a longer unit of time"
        refuse_if_large("paper-milp", state, terms, _BYTES_A_TERM, instead)

    orders = len(state.orders)
    a_departure = len(state.vehicles) * (_A_STOP + _A_NEXT_STOP * orders)
    # First as if there were one time to choose from, which is quick for any number of orders.
    refuse(orders * max(orders, a_departure))
    frame = Frame(state, until=until)
    terms = 0
    for order in frame.state.orders:
        round_trip = frame.outward[order.id] + order.service + frame.homeward[order.id]
        a_time = a_departure + len(state.vehicles) * round_trip
        terms += a_time * len(frame.departs[order.id].times)
        for stage in order.open_stages:
            a_start = sum(_A_START + time for _, time in frame.resources_for(order, stage))
            terms += a_start * len(frame.starts[order.id, stage].times)
    refuse(terms * turns(frame))


def turns(frame: Frame) -> int:
    """How many trips a vehicle can start at one time: those that take no time, and one more."""

    def is_instant(order: Order) -> bool:
        return frame.outward[order.id] + order.service + frame.homeward[order.id] == 0

    return max(1, min(len(frame.orders), 1 + sum(map(is_instant, frame.state.orders))))


def import_solver() -> None:
    """Loads the solver, so that no time limit is spent on that."""
    import_module("dofp_opt.formulations.linear.search")


def run(job: Job, report: Report) -> None:
    """Solves the job, and reports plans and bounds as they come."""
    from dofp_opt.formulations.linear.search import run_formulation
    from dofp_opt.formulations.paper import model

    check_size(job.state)
    run_formulation(model, job, report)
