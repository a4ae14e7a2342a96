"""Why a state has no plan: a few orders and limits that cannot all hold.

`solve` asks this after an exact method has proved a state infeasible. It is a deletion filter, as
used to find an irreducible infeasible subsystem: orders and limits are dropped for as long as
CP-SAT proves that what is left still has no plan.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from time import monotonic
from typing import Any, TypeVar

from dofp_opt.formulations import cp_sat
from dofp_opt.formulations.frame import Frame
from dofp_opt.model import InputError, Order, State
from dofp_opt.model.hard_limits import Limit, limits_of
from dofp_opt.solving.subsets import relaxed_to
from dofp_opt.solving.unservable import unservable

Member = TypeVar("Member")

_SHARE_OF_A_TRY = 0.2  # of the time left, so that one hard question leaves time for the others


def explain(state: State, seconds: float) -> list[str]:
    """Lines that name a conflict in an infeasible state. With enough time, it is a minimal one."""
    if reasons := unservable(state):
        return reasons
    from dofp_opt.formulations.cp_sat.program import Program

    deadline = monotonic() + seconds
    frame = Frame(state)
    all_limits = list(_limits(state, frame))
    sure = True

    def conflicts(orders: Sequence[Order], limits: Sequence[Limit]) -> bool:
        nonlocal sure
        answer = None
        if monotonic() < deadline:
            with suppress(InputError):
                cp_sat.check_size(state.model_copy(update={"orders": tuple(orders)}))
                # The short cuts by way of the others stay, or their lack could be to blame.
                alone = relaxed_to(state, orders, minds_cost=False)
                rest = _relaxed(alone, set(all_limits) - set(limits))
                program = Program(rest, None, _SHARE_OF_A_TRY * (deadline - monotonic()))
                answer = program.has_plan()
                # A solver that has run out of time may have given up, whatever it calls that.
                if answer is False and monotonic() >= program.deadline:
                    answer = None
        sure = sure and answer is not None
        return answer is False

    # An order with no time to spare is the likeliest cause, and the quickest to confirm.
    pressed = [order for order in state.orders if len(frame.delivered[order.id].times) == 1]
    orders = next(([order] for order in pressed if conflicts([order], all_limits)), [])
    orders = orders or _shrink(list(state.orders), lambda kept: conflicts(kept, all_limits))
    names = {order.id for order in orders}
    bearing = [limit for limit in all_limits if limit.owners != "orders" or limit.owner in names]
    limits = _shrink(bearing, lambda kept: conflicts(orders, kept))
    orders = _shrink(orders, lambda kept: conflicts(kept, limits))
    if not sure and len(orders) == len(state.orders) and limits == bearing:
        return ["There was not enough time to find which orders and limits conflict."]
    names = {order.id for order in orders}
    subject = f"order{'s' * (len(orders) > 1)} {', '.join(repr(order.id) for order in orders)}"
    return [
        f"No plan serves {subject} within these limits"
        + (":" if sure else " (with more time, fewer might be named):"),
        *(f"- {one.text}" for one in limits if one.owners != "orders" or one.owner in names),
    ]


def _limits(state: State, frame: Frame) -> Iterator[Limit]:
    """A hard window that cannot be met, whatever the other orders do, says so."""
    for limit in limits_of(state):
        window = frame.orders[limit.owner].window if limit.field == "hard" else None
        if window and (soonest := frame.delivered[limit.owner].first) > window[1]:
            arrival = state.show(soonest + frame.origin)
            yield replace(limit, text=f"{limit.text}, and cannot arrive before {arrival}")
        else:
            yield limit


def _shrink(items: list[Member], conflicts: Callable[[list[Member]], bool]) -> list[Member]:
    """Drops halves, then quarters, and so on down to single items, while the rest conflicts."""
    size = len(items)
    while size > 0:
        size = (size + 1) // 2
        at = 0
        while at < len(items):
            if conflicts(rest := items[:at] + items[at + size :]):
                items = rest
            else:
                at += size
        if size == 1:
            break
    return items


def _relaxed(state: State, lifted: set[Limit]) -> State:
    changes: dict[tuple[str, str], dict[str, Any]] = {}
    for limit in lifted:
        changes.setdefault((limit.owners, limit.owner), {})[limit.field] = limit.lifted
    records = {
        owners: tuple(
            record.model_copy(update=changes.get((owners, record.id)))
            for record in getattr(state, owners)
        )
        for owners in ("orders", "resources", "vehicles")
    }
    return state.model_copy(update=records | changes.get(("state", ""), {}))
