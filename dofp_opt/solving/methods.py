"""`solve`: one plan for one state, by any method."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from numbers import Integral, Real
from os import PathLike
from time import monotonic

from dofp_opt.formulations.engine import Job
from dofp_opt.heuristics.settings import METHODS as HEURISTICS
from dofp_opt.heuristics.settings import Network, Settings
from dofp_opt.model import InputError, Plan, State, certify, check
from dofp_opt.model.errors import require_known
from dofp_opt.model.plan import bare
from dofp_opt.solving.lanes import EXACT_METHODS, lanes_for
from dofp_opt.solving.ledger import Ledger
from dofp_opt.solving.race import Race
from dofp_opt.solving.result import Progress, Result
from dofp_opt.solving.retiming import retimed
from dofp_opt.solving.unservable import unservable
from dofp_opt.solving.value_model import load_network

METHODS = (*EXACT_METHODS, *HEURISTICS)

_EXPLAINING_SECONDS = 10.0
_MOST_RETIMED_LATE = 3000  # orders; retiming more would add seconds to a time limit that is spent


def solve(
    state: State,
    method: str = "exact",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    patience: int | None = None,
    seed: int = 0,
    model: str | PathLike[str] | Network | None = None,
    start: Plan | None = None,
    warm_start: bool = True,
    solver: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    retime: bool = True,
) -> Result:
    """A checked plan for the state, and what the method can prove about it.

    An exact method runs until it has a proof, or for `time_limit` seconds. On Ctrl-C, or if a
    solver crashes, it returns the best so far. It begins from the plan `start`, and, unless
    `warm_start` is off, from the state's standing plan and a short run of `ddf-plus`. It calls
    `progress` about ten times a second. `solver` names a Pyomo solver for `milp` or `paper-milp`.

    A heuristic ends at `time_limit`, after `iterations`, or after `patience` iterations without
    a better plan, whichever comes first. `model` is a value function's path or built-in name.

    Every method names the orders that no plan can serve, and then says `infeasible`. Unless
    `retime` is off, the plan is moved into the windows as far as that leaves its cost the same.

    Raises InputError for a wrong argument, or a state too large for the method.
    """
    require_known("method", method, METHODS)
    require_state(state)
    require_seconds(time_limit)
    for name, count in (("iterations", iterations), ("patience", patience), ("seed", seed)):
        require_count(name, count)
    if solver is not None and not method.endswith("milp"):
        raise InputError(f"solver: applies to milp and paper-milp, not to {method}")
    if model is not None and method not in ("integrated", "ddf"):
        raise InputError(f"model: applies to integrated and ddf, not to {method}")

    ledger = Ledger(state)
    if start is not None:
        if not isinstance(start, Plan):
            raise InputError(f"start: must be a Plan, not {type(start).__name__}")
        if not (verdict := check(state, bare(start))):
            raise InputError(f"start: the plan breaks the rules:\n{verdict.summary()}")
        ledger.add_plan(start, "start")
    if not state.orders:
        ledger.add_plan(Plan(), method)
        return _result(ledger, method, 0.0)
    if reasons := unservable(state):
        ledger.add_bound(inf, "the test of single orders")
        if ledger.plan is None:
            ledger.notes += reasons
            return _result(ledger, method, 0.0)
    if method in HEURISTICS:
        settings = Settings(iterations, time_limit, patience, seed, network=_network(model))
        result = _search(ledger, method, settings)
    else:
        if warm_start:
            _add_standing_plan(ledger)
        job = Job(state, time_limit, None, seed, solver)
        result = _prove(ledger, method, job, warm_start, progress)
    out_of_time = result.seconds >= 0.9 * (time_limit or inf)
    if out_of_time and len(state.orders) > _MOST_RETIMED_LATE:
        return result
    return _retimed(state, result) if retime else result


def require_state(state: object) -> None:
    if not isinstance(state, State):
        kind = type(state).__name__
        raise InputError(f"state: must be a State, not {kind}; dofp_opt.read reads one from a file")


def require_seconds(seconds: object) -> None:
    if seconds is None:
        return
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not 0 < float(seconds) < inf:
        raise InputError(f"time_limit: must be a number of seconds above 0, not {seconds!r}")


def require_count(name: str, count: object) -> None:
    if count is None and name != "seed":
        return
    if isinstance(count, bool) or not isinstance(count, Integral) or not 0 <= int(count) < 2**63:
        raise InputError(f"{name}: must be a whole number from 0 to 2^63 - 1, not {count!r}")


def _network(model: str | PathLike[str] | Network | None) -> Network | None:
    if model is None or isinstance(model, Network):
        return model
    return load_network(model)


def _search(ledger: Ledger, method: str, settings: Settings) -> Result:
    from dofp_opt.heuristics import methods

    state = ledger.state.replace(standing=ledger.plan) if ledger.plan else ledger.state
    methods.compile_once(method)
    started = monotonic()
    outcome = methods.run(state, method, settings)
    if plan := outcome.plan:
        certify(state, bare(plan), method)
        ledger.add_plan(plan, method)
    if outcome.interrupted:
        ledger.notes.append("Interrupted: this is the best found so far.")
    return _result(ledger, method, monotonic() - started, outcome.interrupted)


def _prove(
    ledger: Ledger,
    method: str,
    job: Job,
    warm_start: bool,
    progress: Callable[[Progress], None] | None,
) -> Result:
    race = Race(ledger, job, progress)
    race.run(lanes_for(method, job.state, job.seconds, warm_start))
    seconds, interrupted = race.seconds, race.interrupted
    if ledger.status == "infeasible":
        _add_standing_plan(ledger)  # which refutes the claim, even where it was no warm start
    if ledger.status == "infeasible" and not interrupted:
        from dofp_opt.solving.conflict import explain

        left = inf if job.seconds is None else max(job.seconds - seconds, 0)
        try:
            ledger.notes += explain(job.state, min(left, _EXPLAINING_SECONDS))
        except KeyboardInterrupt:
            interrupted = True
    return _result(ledger, method, seconds, interrupted)


def _add_standing_plan(ledger: Ledger) -> None:
    standing = ledger.state.standing
    if standing and check(ledger.state, bare(standing)):
        ledger.add_plan(standing, "standing")


def _retimed(state: State, result: Result) -> Result:
    if result.plan is None or result.interrupted:
        return result
    try:
        plan = retimed(state, result.plan)
    except KeyboardInterrupt:
        return replace(result, interrupted=True)
    return replace(result, plan=result.plan.replace(tasks=plan.tasks, trips=plan.trips))


def _result(ledger: Ledger, method: str, seconds: float, interrupted: bool = False) -> Result:
    result = Result(
        status=ledger.status,
        cost=ledger.cost,
        bound=ledger.bound if method in EXACT_METHODS or ledger.proved else None,
        plan=ledger.plan,
        seconds=seconds,
        method=method,
        notes=tuple(ledger.notes),
        interrupted=interrupted,
    )
    return replace(result, plan=result.document()) if result.plan else result
