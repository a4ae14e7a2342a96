"""Keeps a lawful plan in force through a day: asks the policy, and acts if it has no answer.

The `dispatcher` hands it each change. New orders that do not fit are turned down, the least
important first. After a surprise, the orders that were promised stay, and `recovery` makes room.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dofp_opt.model import Order, Plan, State, Task, Trip, UnlawfulPlanError, Unserved, certify
from dofp_opt.model.experience import Experience
from dofp_opt.model.hard_limits import can_always_be_served
from dofp_opt.model.state import without_spare_locations
from dofp_opt.model.transition import post_decision, transition, without_orders
from dofp_opt.model.unserved import bare
from dofp_opt.simulation.policies import HeuristicPolicy, Policy
from dofp_opt.simulation.recovery import loosened, postponed
from dofp_opt.simulation.unserved import importance, reason_for
from dofp_opt.solving.late_preparation import prepared_late

Observer = Callable[[State, Plan], None]


@dataclass
class Planner:
    """Its fields are replaced and never changed in place, so a shallow copy is a way back."""

    policy: Policy
    name: str
    observer: Observer | None
    state: State
    experience: Experience
    tasks: tuple[Task, ...] = ()
    trips: tuple[Trip, ...] = ()
    unserved: tuple[Unserved, ...] = ()

    @property
    def done(self) -> Plan:
        return Plan.model_construct(tasks=self.tasks, trips=self.trips, unserved=self.unserved)

    def advance(self, time: int) -> None:
        following, done = transition(self.state, time)
        self.experience = self.experience.with_begun(self.state, done)
        self.state = following
        self.tasks += done.tasks
        self.trips += done.trips

    def decide(self, state: State) -> bool:
        """Puts the policy's plan for this state in force. If it has none, nothing changes."""
        if not state.orders:
            self.state = state
            return True
        # A built-in search may need the places of earlier orders, and reads no others.
        if isinstance(self.policy, HeuristicPolicy):
            plan = self.policy.search(state, self.experience).plan
        else:
            plan = self.policy.decide(_shown(state))
        if plan is None:
            return False
        maker = f"policy {self.name!r}"
        if not isinstance(plan, Plan):
            raise UnlawfulPlanError(f"{maker} returned a {type(plan).__name__}, not a Plan")
        decision = bare(state, plan)
        certify(state, decision, f"at time {state.show(state.time)}, {maker}")
        self.state = post_decision(state, prepared_late(state, decision))
        self.unserved += decision.unserved
        if self.observer:
            self.observer(_shown(state), plan)
        return True

    def recover(self, state: State) -> None:
        """Goes on from a state whose standing plan is whole, but may be out of date."""
        state = postponed(state)
        if not self.decide(state):
            self.put_in_force(state)
            self.decide(self.state)

    def put_in_force(self, state: State) -> None:
        """Takes the state's standing plan as it is, later and past hard limits if need be."""
        state = loosened(postponed(state))
        certify(state, state.standing or Plan(), "postponing")
        self.state = state

    def admit(self, orders: Sequence[Order]) -> None:
        """Plans these orders too, or as many as fit."""
        if self._fit(orders):
            return
        for order in sorted(orders, key=importance, reverse=True):
            if not (len(orders) > 1 and self._fit([order])) and not self._makes_way_for(order):
                self.unserved += (Unserved(order=order.id, reason=reason_for(self.state, order)),)

    def has_begun(self, name: str) -> bool:
        return any(task.order == name for task in self.tasks)

    def _fit(self, orders: Sequence[Order]) -> bool:
        return self.decide(self.state.model_copy(update={"orders": (*self.state.orders, *orders)}))

    def _makes_way_for(self, order: Order) -> bool:
        """Plans the order without the less important ones, and then takes back those that fit."""
        state = self.state
        lesser = [
            other
            for other in state.orders
            if importance(other) < importance(order)
            and not self.has_begun(other.id)
            and (other.penalty is not None or not can_always_be_served(state, other))
        ]
        rest = without_orders(state, {other.id for other in lesser})
        if not lesser or not self.decide(rest.replace(orders=(*rest.orders, order))):
            return False
        reason = (
            f"at {state.show(state.time)}, it gave way to order {order.id!r}, which matters more"
        )
        self._take_back(sorted(lesser, key=importance, reverse=True), reason)
        return True

    def _take_back(self, orders: Sequence[Order], reason: str) -> None:
        """By halves, since most of them will fit."""
        if self._fit(orders):
            return
        if len(orders) == 1:
            self.unserved += (Unserved(order=orders[0].id, reason=reason),)
            return
        self._take_back(orders[: len(orders) // 2], reason)
        self._take_back(orders[len(orders) // 2 :], reason)


def _shown(state: State) -> State:
    """Other locations, and the user's notes on the day, could give later orders away."""
    return without_spare_locations(state).model_copy(update={"meta": None})
