"""Keeps a lawful plan in force through a day: asks the policy, and acts if it has no answer.

The `dispatcher` hands it each change, and new orders by way of `admission`. After a surprise, the
orders that were promised stay, and `recovery` makes room. Every change starts again from the limits
as they were stated, so one that gave way comes back.
"""

from collections.abc import Callable, Collection, Sequence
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
from dofp_opt.model.changes import with_drops_priced
from dofp_opt.model.experience import Experience
from dofp_opt.model.locks import Lock, keeps_trips, locked, locked_orders
from dofp_opt.model.state import without_spare_locations
from dofp_opt.model.transition import post_decision, transition
from dofp_opt.model.unserved import bare, leaving_out_the_rest
from dofp_opt.simulation.policies import HeuristicPolicy, Policy, time_limit_of, with_time_limit
from dofp_opt.simulation.recovery import (
    beside_late_orders,
    breaks_limits_for,
    given_way,
    postponed,
    with_shifts_held_up,
    with_standing,
)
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
    lost: tuple[Unserved, ...] = ()  # in the present decision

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
        self.lost = ()

    def lose(self, *entries: Unserved) -> None:
        lost = [e.replace(given_up=True) if self.has_begun(e.order) else e for e in entries]
        self.unserved += tuple(lost)
        self.lost += tuple(lost)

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
        state = self.held_up(stated)
        if (plan := self.plan_for(state, share)) is None:
            return False
        self.lose(*plan.unserved)
        self.state = post_decision(state, plan)
        self.unmoved = None if state is stated else post_decision(stated, plan)
        return True

    def recover(self, stated: State) -> None:
        """Goes on from a state whose standing plan is whole, but may be out of date."""
        stated = with_standing(stated, postponed(self.held_up(stated)).standing)
        if not self.decide(stated) and not self._decide_unlocked(stated):
            self.put_in_force(stated)
            if (plan := self.plan_for(self.state)) is not None:
                self._accept_past_limits(self.stated, plan)

    def put_in_force(self, stated: State) -> None:
        """Takes the state's standing plan as it is, later and past hard limits if need be."""
        state = given_way(self.held_up(stated))
        certify(state, state.standing or Plan(), "postponing")
        stated = with_standing(stated, state.standing)
        self.state = state
        self.unmoved = None if state == stated else stated

    def fit(self, rest: State, orders: Sequence[Order], share: float = 1) -> bool:
        """Decides for a state with these further orders. No limit gives way for those."""
        stated = rest.model_copy(update={"orders": (*rest.orders, *orders)})
        if self.decide(stated, share):
            return True
        if self.unmoved is None:
            return False
        trial = beside_late_orders(self.held_up(rest), orders)
        plan = self.plan_for(trial, share)
        if plan is None or breaks_limits_for(self.held_up(stated), plan, orders):
            return False
        self._accept_past_limits(stated, plan)
        return True

    def rework(self, stated: State, names: Collection[str]) -> bool:
        """Plans these orders' tasks anew, while their trips still count as announced.

        Only locks and steadiness look at those. Without either, it declines.
        """
        is_steady = isinstance(self.policy, HeuristicPolicy) and self.policy.settings.steadiness
        if not is_steady and not self.locks:
            return False
        plan = stated.standing or Plan()
        tasks = [task for task in plan.tasks if task.order not in names]
        return self.decide(with_standing(stated, plan.replace(tasks=tasks)), share=1 / 2)

    def is_locked(self, name: str) -> bool:
        return name in locked_orders(self.state, self.locks)

    def has_begun(self, name: str) -> bool:
        return any(task.order == name for task in self.tasks)

    def held_up(self, stated: State) -> State:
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

    def plan_for(self, state: State, share: float = 1) -> Plan | None:
        """The policy's checked plan, within the locks and this share of the time left."""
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
            plan = self._searched(policy, asked)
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

    def _searched(self, policy: HeuristicPolicy, state: State) -> Plan | None:
        if not (price := policy.settings.steadiness):
            return policy.search(state, self.experience).plan
        plan = policy.search(with_drops_priced(state, price), self.experience).plan
        # Its own reasons would quote the raised penalties.
        return plan and leaving_out_the_rest(state, plan.tasks, plan.trips)

    def _decide_unlocked(self, stated: State) -> bool:
        """A lock gives way before a hard limit does. It then holds for the new plan."""
        locks, self.locks = self.locks, ()
        is_decided = bool(locks) and self.decide(stated)
        self.locks = locks
        return is_decided

    def _accept_past_limits(self, stated: State, plan: Plan) -> None:
        self.lose(*plan.unserved)
        self.put_in_force(post_decision(stated, plan))


def _shown(state: State) -> State:
    """Other locations, and the user's notes on the day, could give later orders away."""
    return without_spare_locations(state).model_copy(update={"meta": None})
