"""`replan`: the whole day's plan again, from where things stand.

1  what the old plan began before now is checked against the day as it is now known
2  the rest is planned as a state of its own, in which each change has a price
3  the two are put together, and checked as one plan
"""

from collections.abc import Iterable
from dataclasses import replace

from dofp_opt.heuristics.settings import METHODS as HEURISTICS
from dofp_opt.heuristics.settings import Settings
from dofp_opt.model import InputError, Plan, State, check
from dofp_opt.model.changes import change_lines, count_changes
from dofp_opt.model.cost import cost_of
from dofp_opt.model.errors import require_known
from dofp_opt.model.locks import Lock, keeps_trips, locked
from dofp_opt.model.unserved import bare
from dofp_opt.simulation.past import present_of, split_at
from dofp_opt.simulation.policies import require_steadiness
from dofp_opt.solving.late_preparation import prepared_late
from dofp_opt.solving.methods import (
    METHODS,
    require_count,
    require_seconds,
    require_state,
    search_unaided,
    solve,
)
from dofp_opt.solving.result import Result

# The default price of a change, as a share of what an open order costs on average.
_STEADINESS = 0.25
_ITERATIONS = 100_000  # by default. Somebody waits for the answer, and a day has few of these.
_ITERATIONS_FOR_TASKS = 500
_LOCKED_OUT = "No plan was found that keeps the locks and every rule."
_PROVED = "No plan for the rest of the day costs less, given what has begun and what is locked."


def replan(
    state: State,
    plan: Plan,
    now: int | str,
    *,
    method: str = "ddf-plus",
    steadiness: float | None = None,
    lock: Iterable[str] = (),
    lock_trips: Iterable[str] = (),
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
) -> Result:
    """Plans the rest of a day again, and changes little.

    Args:
        state: The whole day as it is now known, with orders added, changed or gone.
        plan: The whole day's plan that is in force. What it began before `now` stays.
        now: A time of the state, or text as its clock shows it, such as "10:30".
        method: As in `solve`.
        steadiness: What must be saved to give an order another vehicle; and again, to move its
            hand-over by more than ten minutes. By default 25% of what an open order costs on
            average. With 0 it plans freely, and an exact method always does.
        lock: Orders that keep their vehicle and their time.
        lock_trips: Orders whose whole trip is kept, with no further stop.
        time_limit: The most seconds for the search.
        iterations: The most iterations of a heuristic. With no limit at all, 100,000.
        seed: The seed of all random choices.

    Returns:
        The whole day's plan, with its true cost, in which changes have no price. Its `notes` say
        what changed for each vehicle and resource. Another morning might have been cheaper, so the
        status is at best "feasible". If it is "unknown", the notes say what stands in the way.

    Raises:
        InputError: If an argument is wrong, or the state contradicts what has begun.
    """
    require_state(state)
    require_known("method", method, METHODS)
    require_seconds(time_limit)
    require_count("iterations", iterations)
    require_count("seed", seed)
    if steadiness is not None:
        require_steadiness(steadiness)
    if steadiness and method not in HEURISTICS:
        raise InputError(f"steadiness: applies to heuristics, not to {method}")

    past, rest = split_at(state, plan, present_of(state, now))
    locks = _locks(rest, lock, lock_trips)
    asked = locked(rest, locks)
    if method in HEURISTICS:
        most = _ITERATIONS if iterations is None and time_limit is None else iterations
        price = _usual_price(rest) if steadiness is None else steadiness
        result = _search(asked, method, Settings(most, time_limit, seed=seed, steadiness=price))
    else:
        result = solve(asked, method, time_limit=time_limit, seed=seed)
    if result.plan and not (check(rest, result.plan) and keeps_trips(rest, locks, result.plan)):
        result = replace(result, plan=None, cost=None, notes=(_LOCKED_OUT,))
    if result.plan is None:
        return replace(result, status="unknown", bound=None)
    return _whole_day(state, plan, past, result)


def _locks(rest: State, orders: Iterable[str], trips: Iterable[str]) -> list[Lock]:
    planned = {stop.order for trip in (rest.standing or Plan()).trips for stop in trip.stops}
    locks = []
    for names, is_trip in ((orders, False), (trips, True)):
        for name in [names] if isinstance(names, str) else names:
            if not isinstance(name, str) or name not in planned:
                raise InputError(f"lock: order {name!r} is on no trip that is still to leave")
            locks.append(Lock(order=name, trip=is_trip))
    return locks


def _usual_price(rest: State) -> float:
    """If the open orders cost nothing, a change must save a unit of time at the highest weight."""
    trips = (rest.standing or Plan()).trips
    mean = cost_of(rest, Plan(trips=trips)) / max(1, sum(len(trip.stops) for trip in trips))
    return _STEADINESS * mean or float(max(vars(rest.costs).values()))


def _search(state: State, method: str, settings: Settings) -> Result:
    """If the old plan still holds and nothing beats it, it stays to the minute."""
    if not settings.steadiness:
        most = settings.iterations
        return solve(
            state, method, iterations=most, time_limit=settings.seconds, seed=settings.seed
        )
    result = search_unaided(state, method, settings)
    old = state.standing or Plan()
    if (kept := check(state, bare(state, old)).cost) is not None:
        changes = sum(count_changes(state, old, result.plan or old))
        if result.cost is None or kept <= result.cost + settings.steadiness * changes:
            return replace(result, status="feasible", plan=old)
    if result.plan is None:
        return result
    return replace(result, plan=prepared_late(state, _with_old_tasks(state, result.plan, settings)))


def _with_old_tasks(state: State, plan: Plan, settings: Settings) -> Plan:
    """Tasks have no price, so a search shuffles them. They get their old sequence, if it will do.

    That is a search from the old tasks in which every order is locked, so that nothing can gain.
    """
    standing = plan.replace(tasks=(state.standing or Plan()).tasks)
    served = [stop.order for trip in plan.trips for stop in trip.stops]
    known = state.replace(orders=[o for o in state.orders if o.id in served], standing=standing)
    fixed = locked(known, [Lock(order=name) for name in served])
    brief = Settings(_ITERATIONS_FOR_TASKS, seed=settings.seed, polish=True)
    if plan.tasks and (found := search_unaided(fixed, "ddf-plus", brief).plan):
        with_old_tasks = plan.replace(tasks=found.tasks)
        if check(state, with_old_tasks):
            return with_old_tasks
    return plan


def _whole_day(state: State, old: Plan, past: Plan, result: Result) -> Result:
    rest = result.plan or Plan()
    whole = Plan(
        tasks=tuple(sorted((*past.tasks, *rest.tasks), key=lambda task: task.start)),
        trips=tuple(sorted((*past.trips, *rest.trips), key=lambda trip: trip.departs)),
        unserved=(*past.unserved, *rest.unserved),
    )
    if not (verdict := check(state, whole)):
        raise InputError(f"the state contradicts what has begun:\n{verdict.summary()}")
    proof = [_PROVED] if result.status == "optimal" else []
    changes = change_lines(state, old, whole) or ["Nothing changes."]
    notes = (*past.notes, *result.notes, *proof, *changes)
    result = replace(result, status="feasible", cost=verdict.cost, bound=None, notes=notes)
    return replace(result, plan=replace(result, plan=whole).document())
