"""A day in progress: orders come in, the clock moves on, and there is always a lawful plan.

Users drive a `Dispatcher` for live dispatching, and `replay` drives the same class through a
recorded day. So a policy behaves in a simulation as it will in use.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from os import PathLike
from pathlib import Path
from typing import Any, Self

from dofp_opt.io.documents import load_json, parse
from dofp_opt.io.files import write
from dofp_opt.model import InputError, Order, Plan, Resource, State, Trip, Unserved, Vehicle, check
from dofp_opt.model.experience import Experience
from dofp_opt.model.hard_limits import missing_means
from dofp_opt.model.locks import Lock
from dofp_opt.model.transition import without_orders
from dofp_opt.simulation import changes, news, places
from dofp_opt.simulation.admission import admit
from dofp_opt.simulation.past import cut_at
from dofp_opt.simulation.planner import Observer, Planner
from dofp_opt.simulation.policies import (
    DEFAULT_POLICY,
    NamedPolicy,
    Policy,
    choose_policy,
    name_of,
    started,
    steadied,
)
from dofp_opt.simulation.recovery import lawful_part
from dofp_opt.simulation.snapshot import Snapshot
from dofp_opt.solving.methods import require_state
from dofp_opt.solving.value_model import ModelSource


class Dispatcher:
    """Runs a day as it happens, and plans anew whenever something changes.

    What has started or departed is final, and the rest may change with each decision. A method that
    raises has changed nothing. If a delay leaves no way to keep a hard limit, the open orders stay,
    and the limit is moved in `state` as far and as long as they need. Each change returns the
    orders that it loses. Where a vehicle or a resource has shifts, its own name stands for all.
    A time may be given as text, as the state's clock shows it: "13:50".

    Args:
        state: The fleet, the costs, the known locations, and any orders that are open now. Orders
            that its standing plan does not lawfully serve are planned at once.
        policy: The name of a built-in policy, as in `simulate`, or a `Policy` of your own.
        iterations: The most iterations for each decision of a built-in heuristic.
        time_limit: The most seconds for each decision of a built-in policy. An exact one gets 1 by
            default.
        seed: The seed of a built-in policy's random choices.
        model: What a built-in policy has learned, as in `simulate`.
        observer: Is called after each decision that gives a plan, with the state that the policy
            saw and that plan.
        steadiness: What a built-in heuristic must save to give an order another vehicle, or a time
            that differs by over ten minutes. With 0 it changes the plan freely.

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
        steadiness: float = 0,
    ) -> None:
        require_state(state)
        self._chosen = choose_policy(policy, state, iterations, time_limit, seed, model)
        if steadiness:
            self._chosen = steadied(self._chosen, steadiness)
        known = _planned_part(state)
        experience = Experience().with_orders(known.orders)
        self._planner = Planner(
            started(self._chosen), name_of(self._chosen), observer, known, experience
        )
        self._seen = dict.fromkeys(order.id for order in known.orders)
        self._aboard: dict[str, Trip] = {}
        if new := [order for order in state.orders if order.id not in self._seen]:
            self.add(*new)

    @property
    def state(self) -> State:
        """The open orders and the fleet, now."""
        return self._planner.state

    @property
    def plan(self) -> Plan:
        """The tasks and trips that are still to come."""
        return self.state.standing or Plan()

    @property
    def done(self) -> Plan:
        """The tasks and trips that are final, and the orders that went unserved."""
        return self._planner.done

    def add(self, *orders: Order) -> tuple[Unserved, ...]:
        """Takes new orders, and plans them together with the open ones.

        If the policy finds no plan for all of them, they are tried one at a time, the most
        important first: by penalty, and then by priority. An open order that is less important, and
        on which no work has begun, gives way where that helps.

        Args:
            *orders: The new orders. Each needs a known location, and must be placed by now. Its
                id is new, or that of an unserved order, on which any work that was done counts.

        Returns:
            The orders that were left out at their penalties or turned down, each with the reason.
            The others are in `plan`.

        Raises:
            InputError: If an order is wrong.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        done = self.done
        unserved = {entry.order for entry in done.unserved}
        state = changes.with_new_orders(self.state, orders, self._seen.keys() - unserved)
        new = [
            news.taken_again(self._planner.stated, done, order, self._aboard.get(order.id))
            if order.id in unserved
            else order
            for order in state.orders[len(self.state.orders) :]
        ]
        names = dict.fromkeys(order.id for order in new)
        with self._change() as planner:
            planner.unserved = tuple(entry for entry in done.unserved if entry.order not in names)
            planner.locks = tuple(lock for lock in planner.locks if lock.order not in names)
            planner.experience = planner.experience.with_orders(new)
            admit(planner, new)
        self._seen.update(names)
        return planner.lost

    def cancel(self, order: str) -> tuple[Unserved, ...]:
        """Takes an order back, at no cost. A task of it that is under way runs to its end.

        Args:
            order: The id of an open order.

        Returns:
            Any other orders that were left out for that, each with the reason.

        Raises:
            InputError: If there is no such order, or it has left.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        changes.open_order(self.state, order, self._seen)
        reason = f"cancelled at {self.state.show(self.state.time)}"
        with self._change() as planner:
            planner.unserved += (Unserved(order=order, reason=reason, cancelled=True),)
            planner.recover(without_orders(planner.stated, {order}))
        return planner.lost

    def amend(self, order: str, **fields: Any) -> tuple[Unserved, ...]:
        """Changes an open order, as in `amend("A", window=(30, 45))`.

        Args:
            order: Its id.
            **fields: The new values, by the names of an `Order`'s fields. Its `id`, `placed_at` and
                `stages_started` cannot change; once work has begun, nor can its `ready_at`,
                `class_`, `size`, `fresh_from`, `fresh_at`, `items` and `penalty`, or the
                `processing` of a stage that has begun.

        Returns:
            The open orders that were left out or turned down for that, each with the reason.

        Raises:
            InputError: If the order or a field is wrong, or no plan is found that can serve the
                order with the change and keep its lock. It then stays as it was.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        with self._change() as planner:
            state = planner.stated
            before = changes.open_order(state, order, self._seen)
            after = changes.amended(state, before, fields, planner.has_begun(order))
            if planner.is_locked(order) and after.window != before.window:
                raise InputError(f"order {order!r}: window: its time is locked; unlock it first")
            if missing := missing_means(state, after):
                raise InputError(f"order {order!r}: no plan was found with this change: {missing}")
            if planner.rework(changes.with_order(state, after), {order}):
                return planner.lost
            if planner.is_locked(order):
                raise InputError(f"order {order!r}: no plan with this change keeps its lock")
            if not planner.fit(without_orders(state, {order}), [after]):
                raise InputError(f"order {order!r}: no plan was found with this change")
        return planner.lost

    def lock(self, order: str, *, trip: bool = False) -> None:
        """Keeps an order's vehicle and its time of hand-over, whatever a change would save.

        A delay still postpones it. It still moves if its vehicle is lost, or to keep a hard limit.

        Args:
            order: The id of an open order.
            trip: Whether to keep the whole trip that carries it, with no further stop.

        Raises:
            InputError: If there is no such order, or it has left.
        """
        self.unlock(order)
        self._planner.locks += (Lock(order=order, trip=bool(trip)),)

    def unlock(self, order: str) -> None:
        """Takes off any lock that was put on this order.

        Args:
            order: The id of an open order.

        Raises:
            InputError: If there is no such order, or it has left.
        """
        changes.open_order(self.state, order, self._seen)
        self._planner.locks = tuple(lock for lock in self._planner.locks if lock.order != order)

    def task_ends(
        self, resource: str, time: int | str, *, order: str | None = None
    ) -> tuple[Unserved, ...]:
        """Hears that a task that has begun ends, or has ended, at another time.

        Args:
            resource: The resource's id.
            time: The new end, which is also that of any other task in its batch.
            order: Whose task it is. Without it, the news is of the last task that the plan had
                begun by now, which may not be the one that you mean. If one more batch was to have
                begun since this order's, that ends later too.

        Returns:
            The open orders that were left out or turned down for that, each with the reason.

        Raises:
            InputError: If there is no such resource or task, the task had not begun by then, or
                several batches have begun since.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        time = changes.time_in(self.state, time)
        with self._change() as planner:
            state, shift = news.with_task_end(planner.stated, self.done, resource, time, order)
            planner.experience = planner.experience.with_end("batches", shift.id, shift.free_at)
            planner.recover(state)
        return planner.lost

    def trip_ends(
        self, vehicle: str, time: int | str, *, order: str | None = None
    ) -> tuple[Unserved, ...]:
        """Hears that a vehicle is, or will be, back from its last trip at another time.

        Say so before the clock passes the time that was planned, or its next trip counts as gone.

        Args:
            vehicle: The vehicle's id.
            time: The new return.
            order: An order on the trip that you mean, so that late news cannot hit the next one.

        Returns:
            The open orders that were left out or turned down for that, each with the reason.

        Raises:
            InputError: If there is no such vehicle, it had not left by then, or the order was not
                on its last trip.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        time = changes.time_in(self.state, time)
        with self._change() as planner:
            state, shift = news.with_trip_end(planner.stated, self.done, vehicle, time, order)
            planner.experience = planner.experience.with_end("trips", shift, time)
            planner.recover(state)
        return planner.lost

    def not_delivered(self, order: str, reason: str = "it was not delivered") -> tuple[Unserved]:
        """Hears that an order has left but is not handed over, as when nobody is at home.

        Its stop goes from `done`, and it counts as unserved. `add` takes it again under its id,
        from the time at which its vehicle is then expected back.

        Args:
            order: Its id.
            reason: Why, for `done.unserved`.

        Returns:
            That order, with the reason.

        Raises:
            InputError: If it is on no trip that has left.
        """
        trips, trip = news.without_hand_over(self.done, order)
        with changes.blaming(f"order {order!r}"):
            entry = Unserved(order=order, reason=reason, given_up=True)
        self._aboard[order] = trip
        self._planner.trips = trips
        self._planner.lose(entry)
        return (entry,)

    def add_vehicle(self, vehicle: Vehicle) -> tuple[Unserved, ...]:
        """Gains a vehicle, from its `free_at` on and no sooner than now.

        Args:
            vehicle: One with a new id, or with that of a vehicle whose shift is over.

        Returns:
            The open orders that were left out or turned down for that, each with the reason.

        Raises:
            InputError: If its id is in use, or it does not fit the state.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        return self._gain("vehicles", vehicle)

    def add_resource(self, resource: Resource) -> tuple[Unserved, ...]:
        """Gains a resource, from its `free_at` on and no sooner than now.

        Args:
            resource: One with a new id, or with that of a resource whose shift is over.

        Returns:
            The open orders that were left out or turned down for that, each with the reason.

        Raises:
            InputError: If its id is in use, or it does not fit the state.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        return self._gain("resources", resource)

    def remove_vehicle(self, vehicle: str) -> tuple[Unserved, ...]:
        """Loses a vehicle: its shift ends now. A trip that it is on stays final.

        For the orders aboard that will not arrive, call `not_delivered`.

        Args:
            vehicle: Its id.

        Returns:
            The open orders that were left out or turned down for that, each with the reason.

        Raises:
            InputError: If there is no such vehicle.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        return self._lose("vehicles", vehicle)

    def remove_resource(self, resource: str) -> tuple[Unserved, ...]:
        """Loses a resource: its shift ends now. A task that it has begun runs to its end.

        Args:
            resource: Its id.

        Returns:
            The open orders that were left out or turned down for that, each with the reason.

        Raises:
            InputError: If there is no such resource.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        return self._lose("resources", resource)

    def replan(self) -> tuple[Unserved, ...]:
        """Lets the policy decide again without a new order. If it finds no plan, the old one stays.

        Returns:
            The open orders that were left out or turned down for that, each with the reason.

        Raises:
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        with self._change() as planner:
            planner.fit(planner.stated, ())
        return planner.lost

    def advance(self, time: int | str) -> None:
        """Moves the clock on. What was planned to start or depart before then becomes final.

        Args:
            time: The new present.

        Raises:
            InputError: If `time` is in the past, or is no whole number within the limits.
        """
        if (time := changes.time_in(self.state, time)) < self.state.time:
            raise InputError(f"time: {time} is in the past: it is {self.state.time} now")
        self._planner.advance(time)

    def add_place(
        self,
        x: float | None = None,
        y: float | None = None,
        *,
        latitude: float | None = None,
        longitude: float | None = None,
    ) -> int:
        """Adds a location by its coordinates. The state needs a `speed`.

        It has one if it is a day of a scenario in a square, or comes from a sheet with no matrix.

        Args:
            x: Its first coordinate, in the unit of the state's; from a sheet, that is kilometres.
            y: Its second.
            latitude: In place of `x` and `y`, if the state's places were given so.
            longitude: Likewise.

        Returns:
            The new location's number, for an order's `location`.

        Raises:
            InputError: If the state has no speed, or the coordinates are wrong.
        """
        return self._add_place(lambda old: places.with_place(old, (x, y), (longitude, latitude)))

    def add_location(
        self,
        travel: tuple[Sequence[int], Sequence[int]],
        *,
        emissions: tuple[Sequence[int], Sequence[int]] | None = None,
        profiles: Mapping[str, tuple[Sequence[int], Sequence[int]]] | None = None,
    ) -> int:
        """Adds a location by its legs. The state loses its `coordinates` and `speed`, if any.

        Args:
            travel: Two lists, each with an entry for every known location: the times from the new
                location to those, and the times from those to it.
            emissions: The same for emissions. It is needed if, and only if, the state has them.
            profiles: The same for each of the state's profiles, by name.

        Returns:
            The new location's number, for an order's `location`.

        Raises:
            InputError: If a list has the wrong length or a wrong entry, or `emissions` or
                `profiles` does not fit the state.
        """
        return self._add_place(lambda old: places.with_location(old, travel, emissions, profiles))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the day so far to a JSON file, from which `restore` can go on.

        Args:
            path: The file. It is replaced whole or not at all.

        Raises:
            InputError: If the file cannot be written, or some `meta` has no form in JSON.
        """
        named = self._chosen if isinstance(self._chosen, NamedPolicy) else None
        snapshot = Snapshot(
            state=self.state,
            done=self.done,
            seen=tuple(self._seen),
            policy=named,
            experience=self._planner.experience,
            unmoved=self._planner.unmoved,
            locks=self._planner.locks,
            aboard=self._aboard,
        )
        write(snapshot, Path(path))

    @classmethod
    def resume(cls, state: State, plan: Plan, now: int | str, **options: Any) -> Self:
        """Takes over a day that has gone by a plan so far.

        Args:
            state: The whole day as it is now known.
            plan: The whole day's plan, as from `solve` or `replan`.
            now: A time of the state, or text as its clock shows it, such as "10:30".
            **options: The policy and its settings, by the names that a new dispatcher has.

        Returns:
            The dispatcher. What the plan began before `now` is in `done`. Orders that the plan
            lacks, or no longer fits, are planned as by `add`; any that are lost are in `done` too.

        Raises:
            InputError: If an argument is wrong, or the state contradicts what has begun.
        """
        require_state(state)
        past, rest, _ = cut_at(state, plan, now)
        rest = rest.replace(orders=[_as_known_at(rest.time, order) for order in rest.orders])
        dispatcher = cls(lawful_part(rest), **options)
        new = {order.id: order for order in rest.orders if order.id not in dispatcher._seen}
        dispatcher._remember(past, [order.id for order in state.orders if order.id not in new])
        if new:
            dispatcher.add(*new.values())
        return dispatcher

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
        planner = dispatcher._planner
        dispatcher._remember(snapshot.done, snapshot.seen)
        planner.experience = snapshot.experience
        planner.unmoved = snapshot.unmoved
        planner.locks = snapshot.locks
        dispatcher._aboard = dict(snapshot.aboard)
        return dispatcher

    def _remember(self, done: Plan, seen: Sequence[str]) -> None:
        planner = self._planner
        planner.tasks = done.tasks
        planner.trips = done.trips
        planner.unserved = done.unserved + planner.unserved
        self._seen = dict.fromkeys(seen) | self._seen

    @contextmanager
    def _change(self) -> Iterator[Planner]:
        """All of a change, or none of it."""
        before = copy(self._planner)
        self._planner.start_deciding()
        try:
            yield self._planner
        except BaseException:
            self._planner = before
            raise

    def _gain(self, units: changes.Units, unit: Resource | Vehicle) -> tuple[Unserved, ...]:
        with self._change() as planner:
            planner.recover(changes.with_unit_gained(planner.stated, units, unit, self.done))
        return planner.lost

    def _lose(self, units: changes.Units, name: str) -> tuple[Unserved, ...]:
        with self._change() as planner:
            rest, displaced = changes.with_unit_lost(planner.stated, units, name)
            # The trips of a lost resource's orders may well be kept; a lost vehicle's cannot.
            whole = planner.stated.replace(resources=rest.resources)
            if units == "vehicles" or not planner.rework(whole, {order.id for order in displaced}):
                planner.put_in_force(rest)
                admit(planner, displaced)
        return planner.lost

    def _add_place(self, grown: Callable[[State], State]) -> int:
        planner = self._planner
        planner.state = grown(planner.state)
        planner.unmoved = planner.unmoved and grown(planner.unmoved)
        return len(planner.state.travel) - 1


def _as_known_at(time: int, order: Order) -> Order:
    """One that is placed later is known already, though its work has to wait until then."""
    return order.replace(placed_at=min(order.placed_at, time), cancelled_at=None)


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
