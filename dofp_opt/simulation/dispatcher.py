"""A day in progress: orders come in, the clock moves on, and there is always a lawful plan.

Users drive a `Dispatcher` for live dispatching, and `replay` drives the same class through a
recorded day. So a policy behaves in a simulation as it will in use.
"""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import ValidationError

from dofp_opt.io.documents import load_json, parse
from dofp_opt.io.files import write
from dofp_opt.model import (
    InputError,
    Matrix,
    Order,
    Plan,
    State,
    Task,
    Trip,
    UnlawfulPlanError,
    Unserved,
    certify,
    check,
)
from dofp_opt.model.fields import Name, Record, whole
from dofp_opt.model.hard_limits import can_always_be_served
from dofp_opt.model.transition import post_decision, transition, without_orders
from dofp_opt.model.unserved import bare
from dofp_opt.simulation.policies import (
    DEFAULT_POLICY,
    NamedPolicy,
    Policy,
    choose_policy,
    name_of,
    started,
)
from dofp_opt.simulation.unserved import importance, reason_for
from dofp_opt.solving.methods import require_state
from dofp_opt.solving.value_model import ModelSource

Observer = Callable[[State, Plan], None]


class Snapshot(Record):
    """A dispatcher as `Dispatcher.save` stores it.

    Attributes:
        format: The name and version of the file format.
        state: The open orders and the fleet, with the plan in force.
        done: The tasks and trips that are final, and the orders that were turned down.
        seen: The id of every order so far, so that none is used again.
        policy: The built-in policy with its settings. None if it was the user's own.
    """

    format: Literal["dofp-dispatcher/1"] = "dofp-dispatcher/1"
    state: State
    done: Plan
    seen: tuple[Name, ...]
    policy: NamedPolicy | None = None


class Dispatcher:
    """Runs a day as it happens, and plans anew whenever orders are added.

    What has started or departed is final, and the rest may change with each decision. A method that
    raises `InputError` for a wrong argument has changed nothing.

    Args:
        state: The fleet, the costs, the known locations, and any orders that are open now. Orders
            that its standing plan does not lawfully serve are planned at once.
        policy: The name of a built-in policy, as in `simulate`, or a `Policy` of your own.
        iterations: The most iterations for each decision of a built-in heuristic.
        time_limit: The most seconds for each decision of a built-in policy. An exact one gets 1 by
            default.
        seed: The seed of a built-in policy's random choices.
        model: The value function of "ai" and "ddf-vfa", as in `simulate`.
        observer: Is called after each decision that gives a plan, with the state that the policy
            saw and that plan.

    Raises:
        InputError: If an argument is wrong, or an order is placed after the state's time.
        UnlawfulPlanError: If the policy's first plan breaks a rule.
    """

    def __init__(
        self,
        state: State,
        policy: str | Policy | NamedPolicy = DEFAULT_POLICY,
        *,
        iterations: int | None = None,
        time_limit: float | None = None,
        seed: int = 0,
        model: ModelSource | None = None,
        observer: Observer | None = None,
    ) -> None:
        require_state(state)
        self._chosen = choose_policy(policy, state, iterations, time_limit, seed, model)
        self._policy = started(self._chosen)
        self._observer = observer
        self._tasks: list[Task] = []
        self._trips: list[Trip] = []
        self._unserved: list[Unserved] = []
        self._state = _planned_part(state)
        self._seen = dict.fromkeys(order.id for order in self._state.orders)
        if new := [order for order in state.orders if order.id not in self._seen]:
            self.add(*new)

    @property
    def state(self) -> State:
        """The open orders and the fleet, now."""
        return self._state

    @property
    def plan(self) -> Plan:
        """The tasks and trips that are still to come."""
        return self._state.standing or Plan()

    @property
    def done(self) -> Plan:
        """The tasks and trips that are final, and the orders that were turned down."""
        return Plan(
            tasks=tuple(self._tasks), trips=tuple(self._trips), unserved=tuple(self._unserved)
        )

    def add(self, *orders: Order) -> tuple[Unserved, ...]:
        """Takes new orders, and plans them together with the open ones.

        If the policy finds no plan for all of them, they are tried one at a time, the most
        important first: by penalty, and then by priority. An open order that is less important, and
        on which no work has begun, gives way where that helps.

        Args:
            *orders: The new orders. Each needs an unused id and a known location, and must be
                placed by now.

        Returns:
            The orders that were left out at their penalties or turned down, each with the reason.
            That is final. The others are in `plan`.

        Raises:
            InputError: If an order is wrong.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        whole_state = self._with(orders)
        new, known = whole_state.orders[len(self._state.orders) :], len(self._unserved)
        if not self._decide(whole_state):
            for order in sorted(new, key=importance, reverse=True):
                if not (len(new) > 1 and self._admits([order])) and not self._makes_way_for(order):
                    self._unserved.append(
                        Unserved(order=order.id, reason=reason_for(self._state, order))
                    )
        self._seen.update(dict.fromkeys(order.id for order in orders))
        return tuple(self._unserved[known:])

    def replan(self) -> None:
        """Lets the policy decide again without a new order. If it finds no plan, the old one stays.

        Raises:
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        if self._state.orders:
            self._decide(self._state)

    def advance(self, time: int) -> None:
        """Moves the clock on. What was planned to start or depart before then becomes final.

        Args:
            time: The new present.

        Raises:
            InputError: If `time` is in the past, or is no whole number within the limits.
        """
        try:
            if whole(time) < self._state.time:
                raise ValueError(f"{time} is in the past: it is {self._state.time} now")
            self._state, done = transition(self._state, time)
        except ValueError as error:
            raise InputError(f"time: {_cause(error)}") from None
        self._tasks += done.tasks
        self._trips += done.trips

    def add_location(
        self,
        travel: tuple[Sequence[int], Sequence[int]],
        *,
        emissions: tuple[Sequence[int], Sequence[int]] | None = None,
    ) -> int:
        """Adds a location that new orders can go to. The state loses its `coordinates`, if any.

        Args:
            travel: Two lists, each with an entry for every known location: the times from the new
                location to those, and the times from those to it.
            emissions: The same for emissions. It is needed if, and only if, the state has them.

        Returns:
            The new location's number, for an order's `location`.

        Raises:
            InputError: If a list has the wrong length or a wrong entry, or `emissions` does not fit
                the state.
        """
        state = self._state
        if (emissions is None) != (state.emissions is None):
            raise InputError("emissions: must be given if, and only if, the state has them")
        changes = {"travel": _grown(state.travel, travel, "travel"), "coordinates": None}
        if state.emissions and emissions:
            changes["emissions"] = _grown(state.emissions, emissions, "emissions")
        self._state = state.replace(**changes)
        return len(state.travel)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the day so far to a JSON file, from which `restore` can go on.

        Args:
            path: The file. It is replaced whole or not at all.

        Raises:
            InputError: If the file cannot be written, or some `meta` has no form in JSON.
        """
        named = self._chosen if isinstance(self._chosen, NamedPolicy) else None
        snapshot = Snapshot(state=self._state, done=self.done, seen=tuple(self._seen), policy=named)
        write(snapshot, Path(path))

    @classmethod
    def restore(
        cls,
        path: str | PathLike[str],
        policy: str | Policy | None = None,
        *,
        observer: Observer | None = None,
    ) -> Self:
        """Goes on with a day where `save` left off.

        Args:
            path: The file that `save` wrote.
            policy: A policy to use in place of the saved one. A policy of your own is not saved,
                and has to be given again.
            observer: As for a new dispatcher.

        Returns:
            The dispatcher, with its time, its plan and all that was done.

        Raises:
            InputError: If the file is no saved dispatcher, or `policy` is wrong or missing.
        """
        snapshot = parse(Snapshot, load_json(Path(path)), Path(path))
        chosen = policy or snapshot.policy
        if chosen is None:
            raise InputError(f"{path}: was saved with a policy of your own: pass it as policy")
        dispatcher = cls(snapshot.state, chosen, observer=observer)
        dispatcher._tasks += snapshot.done.tasks
        dispatcher._trips += snapshot.done.trips
        dispatcher._unserved[:0] = snapshot.done.unserved
        dispatcher._seen = dict.fromkeys(snapshot.seen) | dispatcher._seen
        return dispatcher

    def _with(self, orders: Sequence[Order]) -> State:
        state = self._state
        for order in orders:
            if not isinstance(order, Order):
                raise InputError(f"order: must be an Order, not {type(order).__name__}")
            if order.id in self._seen:
                raise InputError(f"order {order.id!r}: this id has been used before")
            if order.placed_at > state.time:
                raise InputError(
                    f"order {order.id!r}: is placed at {order.placed_at}, "
                    f"but it is {state.time} now; advance the clock first"
                )
        try:
            return state.replace(orders=(*state.orders, *orders))
        except ValidationError as error:
            raise InputError(_cause(error)) from None

    def _admits(self, orders: Sequence[Order]) -> bool:
        return self._decide(self._state.replace(orders=(*self._state.orders, *orders)))

    def _makes_way_for(self, order: Order) -> bool:
        """Plans the order without the less important ones, and then takes back those that fit."""
        state, begun = self._state, {task.order for task in self._tasks}
        lesser = [
            other
            for other in state.orders
            if importance(other) < importance(order)
            and other.id not in begun
            and (other.penalty is not None or not can_always_be_served(state, other))
        ]
        rest = without_orders(state, {other.id for other in lesser})
        if not lesser or not self._decide(rest.replace(orders=(*rest.orders, order))):
            return False
        reason = (
            f"at {state.show(state.time)}, it gave way to order {order.id!r}, which matters more"
        )
        self._take_back(sorted(lesser, key=importance, reverse=True), reason)
        return True

    def _take_back(self, orders: Sequence[Order], reason: str) -> None:
        """By halves, since most of them will fit."""
        if self._admits(orders):
            return
        if len(orders) == 1:
            self._unserved.append(Unserved(order=orders[0].id, reason=reason))
            return
        self._take_back(orders[: len(orders) // 2], reason)
        self._take_back(orders[len(orders) // 2 :], reason)

    def _decide(self, state: State) -> bool:
        # Other locations, and the user's notes on the day, could give later orders away.
        seen = state.with_orders(state.orders).model_copy(update={"meta": None})
        plan, name = self._policy.decide(seen), f"policy {name_of(self._chosen)!r}"
        if plan is None:
            return False
        if not isinstance(plan, Plan):
            raise UnlawfulPlanError(f"{name} returned a {type(plan).__name__}, not a Plan")
        decision = bare(seen, plan)
        certify(seen, decision, f"at time {state.show(state.time)}, {name}")
        self._state = post_decision(state, decision)
        self._unserved += decision.unserved
        if self._observer:
            self._observer(seen, plan)
        return True


def _planned_part(state: State) -> State:
    """The orders that the state's standing plan lawfully serves, with that plan; or none."""
    if state.standing:
        served = {stop.order for trip in state.standing.trips for stop in trip.stops}
        known = [order for order in state.orders if order.placed_at <= state.time]
        part = state.replace(orders=[order for order in known if order.id in served])
        part = part.replace(standing=state.standing.replace(unserved=()))
        if check(part, part.standing or Plan()):
            return part
    return state.replace(orders=(), standing=None)


def _grown(matrix: Matrix, figures: tuple[Sequence[int], Sequence[int]], field: str) -> Matrix:
    size = len(matrix)
    try:
        outward, inward = ([whole(figure) for figure in side] for side in figures)
        if len(outward) != size or len(inward) != size:
            raise ValueError(f"needs {size} figures each way, one for each known location")
        grown = np.pad(matrix.array, (0, 1))
        grown[size, :size], grown[:size, size] = outward, inward
        return Matrix(grown)
    except (OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{field}: {error}") from None


def _cause(error: ValueError) -> str:
    if isinstance(error, ValidationError):
        return error.errors()[0]["msg"].removeprefix("Value error, ")
    return str(error)
