"""Keeps a lawful plan in force through a day: asks the policy, and acts if it has no answer.

The `dispatcher` hands it each change. New orders that do not fit are turned down, the least
important first. After a surprise, the orders that were promised stay, and `recovery` makes room.
Every change starts again from the limits as they were stated, so one that gave way comes back.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import monotonic

from dofp_opt.model import (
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
from dofp_opt.model.experience import Experience
from dofp_opt.model.hard_limits import can_always_be_served
from dofp_opt.model.locks import Lock, keeps_trips, locked
from dofp_opt.model.state import without_spare_locations
from dofp_opt.model.transition import post_decision, transition, without_orders
from dofp_opt.model.unserved import bare
from dofp_opt.simulation.policies import HeuristicPolicy, Policy, time_limit_of, with_time_limit
from dofp_opt.simulation.recovery import (
    beside_late_orders,
    breaks_limits_for,
    given_way,
    postponed,
    with_shifts_held_up,
    with_standing,
)
from dofp_opt.simulation.unserved import as_optional, importance, reason_for
from dofp_opt.solving.late_preparation import prepared_late

Observer = Callable[[State, Plan], None]

_LEAST_SECONDS = 1e-3  # for a search, once the time of its decision is spent


@dataclass
class Planner:
    """Its fields are replaced and never changed in place, so a shallow copy is a way back."""

    policy: Policy
    name: str
    observer: Observer | None
    state: State  # in which the standing plan is lawful
    experience: Experience
    tasks: tuple[Task, ...] = ()
    trips: tuple[Trip, ...] = ()
    unserved: tuple[Unserved, ...] = ()
    unmoved: State | None = None  # the state without what delays have moved in it, if anything
    locks: tuple[Lock, ...] = ()
    deadline: float | None = None  # of the present decision, by the wall clock

    @property
    def done(self) -> Plan:
        return Plan.model_construct(tasks=self.tasks, trips=self.trips, unserved=self.unserved)

    @property
    def stated(self) -> State:
        """What a change applies to."""
        return self.unmoved or self.state

    def start_deciding(self) -> None:
        """All searches from now on share one time limit."""
        seconds = time_limit_of(self.policy)
        self.deadline = None if seconds is None else monotonic() + seconds

    def advance(self, time: int) -> None:
        following, done = transition(self.stated, time)
        self.experience = self.experience.with_begun(self.state, done)
        self.tasks += done.tasks
        self.trips += done.trips
        if self.unmoved is None:
            self.state = following
        else:
            self.put_in_force(following)

    def decide(self, stated: State, share: float = 1) -> bool:
        """Puts the policy's plan for this state in force. If it has none, nothing changes.

        It gets this share of the time that is left.
        """
        state = self._held_up(stated)
        if (plan := self._plan_for(state, share)) is None:
            return False
        self.unserved += plan.unserved
        self.state = post_decision(state, plan)
        self.unmoved = None if state is stated else post_decision(stated, plan)
        return True

    def recover(self, stated: State) -> None:
        """Goes on from a state whose standing plan is whole, but may be out of date."""
        stated = with_standing(stated, postponed(self._held_up(stated)).standing)
        if not self.decide(stated) and not self._decide_unlocked(stated):
            self.put_in_force(stated)
            if (plan := self._plan_for(self.state, 1)) is not None:
                self._accept_past_limits(self.stated, plan)

    def put_in_force(self, stated: State) -> None:
        """Takes the state's standing plan as it is, later and past hard limits if need be."""
        state = given_way(self._held_up(stated))
        certify(state, state.standing or Plan(), "postponing")
        stated = with_standing(stated, state.standing)
        self.state = state
        self.unmoved = None if state == stated else stated

    def admit(self, orders: Sequence[Order]) -> None:
        """Plans these orders too, or as many as fit."""
        if self.fit(self.stated, orders) or self._choose_among(orders):
            return
        ranked = sorted(orders, key=importance, reverse=True)
        for tried, order in enumerate(ranked):
            share = 1 / (len(ranked) - tried)
            fits_alone = len(orders) > 1 and self.fit(self.stated, [order], share)
            if not fits_alone and not self._makes_way_for(order, share):
                self.unserved += (Unserved(order=order.id, reason=reason_for(self.stated, order)),)

    def fit(self, rest: State, orders: Sequence[Order], share: float = 1) -> bool:
        """Decides for a state with these further orders. No limit gives way for those."""
        stated = rest.model_copy(update={"orders": (*rest.orders, *orders)})
        if self.decide(stated, share):
            return True
        if self.unmoved is None:
            return False
        trial = beside_late_orders(self._held_up(rest), orders)
        plan = self._plan_for(trial, share)
        if plan is None or breaks_limits_for(self._held_up(stated), plan, orders):
            return False
        self._accept_past_limits(stated, plan)
        return True

    def has_begun(self, name: str) -> bool:
        return any(task.order == name for task in self.tasks)

    def _decide_unlocked(self, stated: State) -> bool:
        """A lock gives way before a hard limit does. It then holds for the new plan."""
        locks, self.locks = self.locks, ()
        is_decided = bool(locks) and self.decide(stated)
        self.locks = locks
        return is_decided

    def _held_up(self, stated: State) -> State:
        """With each shift waiting for one before it that has overrun."""
        vehicles = stated.vehicles
        resources = stated.resources
        if not any(unit.shift_of for units in (vehicles, resources) for unit in units):
            return stated
        driven = {trip.vehicle for trip in self.trips}
        worked = {task.resource for task in self.tasks}
        backs = {unit.id: unit.free_at for unit in vehicles if unit.id in driven}
        ends = {unit.id: unit.free_at for unit in resources if unit.id in worked}
        return with_shifts_held_up(stated, backs, ends)

    def _plan_for(self, state: State, share: float) -> Plan | None:
        if not state.orders:
            return Plan()
        policy = self.policy
        if self.deadline is not None:
            policy = with_time_limit(
                policy, max(share * (self.deadline - monotonic()), _LEAST_SECONDS)
            )
        asked = locked(state, self.locks)
        # A built-in search may need the places of earlier orders, and reads no others.
        if isinstance(policy, HeuristicPolicy):
            plan = policy.search(asked, self.experience).plan
        else:
            plan = policy.decide(_shown(asked))
        if plan is None:
            return None
        maker = f"policy {self.name!r}"
        if not isinstance(plan, Plan):
            raise UnlawfulPlanError(f"{maker} returned a {type(plan).__name__}, not a Plan")
        decision = bare(asked, plan)
        certify(asked, decision, f"at time {state.show(state.time)}, {maker}")
        # A delay may have moved a locked time past the order's own hard window.
        if self.locks and not (check(state, decision) and keeps_trips(state, self.locks, decision)):
            return None
        if self.observer:
            self.observer(_shown(asked), plan)
        return prepared_late(asked, decision)

    def _choose_among(self, orders: Sequence[Order]) -> bool:
        """One search, in which each of these is optional at a price that dwarfs all others.

        A time limit would leave too little for a search of each order's own.
        """
        if self.deadline is None or len(orders) < 2 or not isinstance(self.policy, HeuristicPolicy):
            return False
        stated = self.stated
        optional = (*stated.orders, *map(as_optional, orders))
        plan = self._plan_for(self._held_up(stated.model_copy(update={"orders": optional})), 1)
        if plan is None:
            return False
        required = {order.id: order for order in orders if order.penalty is None}
        for entry in plan.unserved:
            reason = entry.order in required and reason_for(stated, required[entry.order])
            self.unserved += (entry.replace(reason=reason or entry.reason),)
        decided = post_decision(stated.replace(orders=(*stated.orders, *orders)), plan)
        self.put_in_force(without_orders(decided, {entry.order for entry in plan.unserved}))
        return True

    def _accept_past_limits(self, stated: State, plan: Plan) -> None:
        self.unserved += plan.unserved
        self.put_in_force(post_decision(stated, plan))

    def _makes_way_for(self, order: Order, share: float) -> bool:
        """Plans the order without the less important ones, and then takes back those that fit."""
        state = self.stated
        kept = {lock.order for lock in self.locks}
        lesser = [
            other
            for other in state.orders
            if importance(other) < importance(order)
            and not self.has_begun(other.id)
            and other.id not in kept
            and (other.penalty is not None or not can_always_be_served(state, other))
        ]
        rest = without_orders(state, {other.id for other in lesser})
        if not lesser or not self.fit(rest, [order], share / 2):
            return False
        reason = (
            f"at {state.show(state.time)}, it gave way to order {order.id!r}, which matters more"
        )
        self._take_back(sorted(lesser, key=importance, reverse=True), reason, share / 2)
        return True

    def _take_back(self, orders: Sequence[Order], reason: str, share: float) -> None:
        """By halves, since most of them will fit."""
        if self.fit(self.stated, orders, share):
            return
        if len(orders) == 1:
            self.unserved += (Unserved(order=orders[0].id, reason=reason),)
            return
        self._take_back(orders[: len(orders) // 2], reason, share / 2)
        self._take_back(orders[len(orders) // 2 :], reason, share / 2)


def _shown(state: State) -> State:
    """Other locations, and the user's notes on the day, could give later orders away."""
    return without_spare_locations(state).model_copy(update={"meta": None})
