"""`replan`: the whole day's plan again, from where things stand.

1  what the old plan began before now is checked against the day as it is now known
2  the rest is planned as a state of its own, in which each change has a price
3  the two are put together, and checked as one plan
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from dofp_opt.heuristics.settings import METHODS as HEURISTICS
from dofp_opt.heuristics.settings import Settings
from dofp_opt.model import InputError, Plan, State, Unserved, check
from dofp_opt.model.changes import change_lines, hand_overs
from dofp_opt.model.errors import require_known
from dofp_opt.model.locks import Lock, keeps_trips, locked
from dofp_opt.model.unserved import turned_down
from dofp_opt.simulation.past import Cut, contradiction, cut_at
from dofp_opt.simulation.policies import require_steadiness
from dofp_opt.simulation.steady import steady_search, usual_price
from dofp_opt.simulation.unserved import as_optional
from dofp_opt.solving.methods import METHODS, require_count, require_seconds, require_state, solve
from dofp_opt.solving.result import Result

_ITERATIONS = 100_000  # by default. Somebody waits for the answer, and a day has few of these.
_NO_PLAN = "No plan was found for the rest of the day."
_LOCKS = "A lock counts as a hard window of one moment, on one vehicle. It may be in the way."
_FOR_THE_REST = (
    "For a plan that serves the others, take out an order that is in the way, or give it a "
    "penalty. With dofp replan, --penalty 1000 gives one to all."
)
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
        what changed for each vehicle and resource, and name each order that is not served. Another
        morning might have been cheaper, so the status is at best "feasible". If it is "unknown",
        the notes say what stands in the way.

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

    cut = cut_at(state, plan, now)
    rest = cut.rest
    locks = _locks(rest, lock, lock_trips)
    asked = locked(_with_second_chances(rest), locks)
    price = usual_price(rest) if steadiness is None else steadiness
    if iterations is None and time_limit is None:
        iterations = _ITERATIONS
    if price and method in HEURISTICS:
        settings = Settings(iterations, time_limit, seed=seed, steadiness=price)
        result = steady_search(asked, method, settings)
    else:
        result = solve(asked, method, time_limit=time_limit, iterations=iterations, seed=seed)
    found = result.plan
    if found is not None and check(rest, found) and keeps_trips(rest, locks, found):
        return _whole_day(state, cut, found, result)
    causes = result.notes if found is None and result.notes else (_NO_PLAN,)
    notes = (*cut.past.notes, *causes, _LOCKS if locks else _FOR_THE_REST)
    return replace(result, status="unknown", plan=None, cost=None, bound=None, notes=notes)


def _locks(rest: State, orders: Iterable[str], trips: Iterable[str]) -> list[Lock]:
    planned = hand_overs(rest, rest.standing or Plan())
    locks = []
    for names, is_trip in ((orders, False), (trips, True)):
        for name in [names] if isinstance(names, str) else names:
            if not isinstance(name, str) or name not in planned:
                raise InputError(f"lock: order {name!r} is on no trip that is still to leave")
            locks.append(Lock(order=name, trip=is_trip))
    return locks


def _turned_down(rest: State) -> dict[str, Unserved]:
    """The orders that must be served, and that the old plan had found no way for."""
    return {entry.order: entry for entry in turned_down(rest, rest.standing or Plan())}


def _with_second_chances(rest: State) -> State:
    """An order that was turned down is served if it can be, and stops no plan if it cannot."""
    names = _turned_down(rest)
    return rest.replace(orders=[as_optional(o) if o.id in names else o for o in rest.orders])


def _whole_day(state: State, cut: Cut, found: Plan, result: Result) -> Result:
    past = cut.past
    refused = _turned_down(cut.rest)
    whole = Plan(
        tasks=tuple(sorted((*past.tasks, *found.tasks), key=lambda task: task.start)),
        trips=tuple(sorted((*past.trips, *found.trips), key=lambda trip: trip.departs)),
        unserved=(*past.unserved, *(refused.get(entry.order, entry) for entry in found.unserved)),
    )
    if not (verdict := check(state, whole)):
        raise contradiction(state, cut.rest.time, verdict.violations)
    # With second chances, what was proved is of other costs than the day's.
    proof = [_PROVED] if result.status == "optimal" and not refused else []
    changes = change_lines(state, cut.announced, found) or ["No trip or task changes."]
    notes = (*past.notes, *result.notes, *proof, *changes, *_unserved_lines(cut.announced, whole))
    result = replace(result, status="feasible", cost=verdict.cost, bound=None, notes=notes)
    return replace(result, plan=replace(result, plan=whole).document())


def _unserved_lines(old: Plan, new: Plan) -> Iterator[str]:
    before = {entry.order for entry in old.unserved}
    for entry in new.unserved:
        if entry.order not in before:
            yield f"Not served: {entry.order} ({entry.reason.removesuffix('.')})"
    if still := [e.order for e in new.unserved if e.order in before and not e.cancelled]:
        yield f"Still not served: {', '.join(still)}"
