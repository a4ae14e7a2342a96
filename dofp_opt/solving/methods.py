"""`solve`: one plan for one state, by any method.

This is the one way in to both `formulations` and `heuristics`. It checks the arguments, runs the
method, and builds the result from what the `ledger` has accepted.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from math import inf
from numbers import Integral, Real
from time import monotonic

from dofp_opt.formulations import paper
from dofp_opt.formulations.engine import Job
from dofp_opt.heuristics.settings import METHODS as HEURISTICS
from dofp_opt.heuristics.settings import PAPER_METHODS, SPS_KINDS, Network, Settings
from dofp_opt.model import InputError, Plan, State, certify, check
from dofp_opt.model.errors import require_known
from dofp_opt.model.features import features_of
from dofp_opt.model.unserved import bare
from dofp_opt.solving.compilation import make_ready
from dofp_opt.solving.lanes import EXACT_METHODS, lanes_for, uncompiled_lane
from dofp_opt.solving.late_preparation import prepared_late
from dofp_opt.solving.ledger import Ledger
from dofp_opt.solving.race import Race
from dofp_opt.solving.result import Progress, Result
from dofp_opt.solving.retiming import retimed
from dofp_opt.solving.unservable import unservable, with_reasons
from dofp_opt.solving.value_model import ModelSource, load_model, require_suited

METHODS = (*EXACT_METHODS, *HEURISTICS)

_EXPLAINING_SECONDS = 10.0
_SPENT_SHARE = 0.9  # of a time limit, as engines end a little before it
_MOST_RETIMED_LATE = 3000  # orders; retiming more would add seconds to a time limit that is spent


def solve(
    state: State,
    method: str = "exact",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    patience: int | None = None,
    seed: int = 0,
    model: ModelSource | Network | None = None,
    start: Plan | None = None,
    warm_start: bool = True,
    solver: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    retime: bool = True,
    sps: str = "quick",
    as_published: bool = False,
) -> Result:
    """Finds a plan for a state, and proves as much about it as the method can.

    Every plan has passed the checker. On Ctrl-C, or if an exact engine crashes, the result holds
    the best plan so far. If some order with no penalty cannot be served by any plan, every method
    says "infeasible" and names it. A heuristic ends at the first of `time_limit`, `iterations` and
    `patience` that it meets, and has a default effort if none is given. If "fifo", "integrated" or
    "ddf" finds no plan, the result may hold one by "ddf-plus", with a note that says so.

    Args:
        state: The state. A day is planned with hindsight.
        method: The exact method "exact", "milp", "paper-milp" or "cp-sat"; or the heuristic "fifo",
            "integrated", "ddf" or "ddf-plus".
        time_limit: The most seconds to spend, without start-up and compiling. With None, an exact
            method works until it has a proof or nothing more to try.
        iterations: The most iterations of a heuristic. Exact methods ignore it.
        patience: Ends a heuristic after so many iterations without a better plan. Exact methods
            ignore it.
        seed: The seed of all random choices.
        model: A value function for "ddf" or "integrated": a file, the name of a built-in scenario,
            or what `train` returned.
        start: A lawful plan to begin from. The result costs no more than it does.
        warm_start: Whether an exact method also begins from the state's standing plan and from a
            short run of "ddf-plus".
        solver: The name of a Pyomo solver for "milp" or "paper-milp". By default HiGHS.
        progress: Is called with the best cost and bound about ten times a second, while an exact
            method runs.
        retime: Whether to move hand-overs into their windows at the end, as far as that leaves the
            cost the same.
        sps: What fits the preparation to the departures in "ddf": our "quick" rule, or "or-tools"
            for each trip, as the paper has it for shelf lives. That is far slower.
        as_published: Whether "fifo", "integrated" or "ddf" runs as the paper describes it, without
            our additions. It then borrows no plan, and is not retimed. A `model` must have been
            trained so too.

    Returns:
        The result: its status, and the plan, its cost and a lower bound as far as there are any.

    Raises:
        InputError: If an argument is wrong, `start` breaks a rule, or the state is too large for
            the method or has a rule that the method lacks.
        UnlawfulPlanError: If a heuristic makes a plan that breaks a rule, which is a bug to report.

    Warns:
        SolverWarning: If an exact engine fails. The result does not rest on that engine.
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
    require_known("sps", sps, SPS_KINDS)
    if sps != "quick" and method != "ddf":
        raise InputError(f"sps: applies to ddf, not to {method}")
    if as_published and method not in PAPER_METHODS:
        raise InputError(f"as_published: applies to fifo, integrated and ddf, not to {method}")
    if method == "paper-milp":
        paper.check_features(state)

    ledger = Ledger(state)
    if start is not None:
        if not isinstance(start, Plan):
            raise InputError(f"start: must be a Plan, not {type(start).__name__}")
        if not (verdict := check(state, bare(state, start))):
            raise InputError(f"start: the plan breaks the rules:\n{verdict.summary()}")
        ledger.add_plan(start, "start")
    if plain := _plain_result(ledger, method):
        return plain
    if method in HEURISTICS:
        settings = Settings(
            iterations,
            time_limit,
            patience,
            seed,
            network=_network(model, as_published),
            sps=sps,
            as_published=as_published,
        )
        result = _search(ledger, method, settings)
    else:
        if warm_start:
            _add_standing_plan(ledger)
        job = Job(state, time_limit, None, seed, solver)
        result = _prove(ledger, method, job, warm_start, progress)
    out_of_time = result.seconds >= _SPENT_SHARE * (time_limit or inf)
    can_afford_it = not out_of_time or len(state.orders) <= _MOST_RETIMED_LATE
    if retime and not as_published and can_afford_it:
        result = _retimed(state, result)
    return replace(result, plan=prepared_late(state, result.plan)) if result.plan else result


def search_unaided(state: State, method: str, settings: Settings) -> Result:
    """What a heuristic finds by itself: unlike in `solve`, it borrows no plan from "ddf-plus"."""
    ledger = Ledger(state)
    return _plain_result(ledger, method) or _search(ledger, method, settings, may_borrow=False)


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


def _network(model: ModelSource | Network | None, as_published: bool) -> Network | None:
    if model is None or isinstance(model, Network):
        return model
    return require_suited(load_model(model, as_published), "ddf", "model").network()


def _plain_result(ledger: Ledger, method: str) -> Result | None:
    """The result of a state that needs no search: it has no orders, or one that no plan serves."""
    if not ledger.state.orders:
        ledger.add_plan(Plan(), method)
        return _result(ledger, method, 0.0)
    if reasons := unservable(ledger.state):
        ledger.add_bound(inf, "the test of single orders")
        if ledger.plan is None:
            ledger.notes += reasons
            return _result(ledger, method, 0.0)
    return None


def _search(ledger: Ledger, method: str, settings: Settings, may_borrow: bool = True) -> Result:
    from dofp_opt.heuristics import methods

    state = ledger.state.replace(standing=ledger.plan) if ledger.plan else ledger.state
    load = partial(methods.compile_once, method, may_borrow)
    if method == "fifo" and not may_borrow:
        load()  # It is compiled in a fraction of the time that all kernels take.
    else:
        make_ready(load)
    if settings.sps != "quick" or (settings.as_published and "shelf lives" in features_of(state)):
        import_module("dofp_opt.heuristics.paper.sps_vrptw")  # which takes a while
    started = monotonic()
    outcome = methods.run(state, method, settings, may_borrow=may_borrow)
    if plan := outcome.plan:
        certify(state, bare(state, plan), method)
        ledger.add_plan(plan, method)
        if isinstance(outcome, methods.Borrowed) and ledger.plan is plan:
            ledger.notes.append(f"This plan is by ddf-plus: {method} {outcome.reason}.")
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
    lanes = lanes_for(method, job.state, job.seconds, warm_start)
    race.run(lanes, uncompiled_lane(method, job.state, job.seconds))
    seconds = race.seconds
    interrupted = race.interrupted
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
    if standing and check(ledger.state, bare(ledger.state, standing)):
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
    plan = ledger.plan and with_reasons(ledger.state, bare(ledger.state, ledger.plan))
    result = Result(
        status=ledger.status,
        cost=ledger.cost,
        bound=ledger.bound if method in EXACT_METHODS or ledger.proved else None,
        plan=plan,
        seconds=seconds,
        method=method,
        notes=tuple(ledger.notes),
        interrupted=interrupted,
    )
    return replace(result, plan=result.document()) if result.plan else result
