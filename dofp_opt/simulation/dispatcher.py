"""A day in progress: orders come in, the clock moves on, and there is always a lawful plan.

Users drive a `Dispatcher` for live dispatching, and `replay` drives the same class through a
recorded day. So a policy behaves in a simulation as it will in use.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from dofp_opt.io.documents import load_json, parse
from dofp_opt.io.files import write
from dofp_opt.model import InputError, Order, Plan, Resource, State, Unserved, Vehicle, check
from dofp_opt.model.experience import Experience
from dofp_opt.model.fields import Name, Record, unless_used
from dofp_opt.model.transition import without_orders
from dofp_opt.simulation import changes
from dofp_opt.simulation.planner import Observer, Planner
from dofp_opt.simulation.policies import (
    DEFAULT_POLICY,
    NamedPolicy,
    Policy,
    choose_policy,
    name_of,
    started,
)
from dofp_opt.solving.methods import require_state
from dofp_opt.solving.value_model import ModelSource


class Snapshot(Record):
    """A dispatcher as `Dispatcher.save` stores it.

    Attributes:
        format: The name and version of the file format.
        state: The open orders and the fleet, with the plan in force.
        done: The tasks and trips that are final, and the orders that went unserved.
        seen: The id of every order so far, so that none is used again.
        policy: The built-in policy with its settings. None if it was the user's own.
        experience: The day's latest orders, and how far off its times have been.
    """

    format: Literal["dofp-dispatcher/1"] = "dofp-dispatcher/1"
    state: State
    done: Plan
    seen: tuple[Name, ...]
    policy: NamedPolicy | None = None
    experience: Experience = unless_used(Experience())

    @model_validator(mode="after")
    def _locations_exist(self) -> Self:
        if any(order.location >= len(self.state.travel) for order in self.experience.orders):
            raise ValueError("experience.orders: a location is past the state's last")
        return self


class Dispatcher:
    """Runs a day as it happens, and plans anew whenever something changes.

    What has started or departed is final, and the rest may change with each decision. A method that
    raises has changed nothing. If a delay leaves no way to keep a hard limit, the open orders stay,
    and the limit is moved in `state` as far as they need.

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
        known = _planned_part(state)
        experience = Experience().with_orders(known.orders)
        self._planner = Planner(
            started(self._chosen), name_of(self._chosen), observer, known, experience
        )
        self._seen = dict.fromkeys(order.id for order in known.orders)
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
            *orders: The new orders. Each needs an unused id and a known location, and must be
                placed by now.

        Returns:
            The orders that were left out at their penalties or turned down, each with the reason.
            That is final. The others are in `plan`.

        Raises:
            InputError: If an order is wrong.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        state = changes.with_new_orders(self.state, orders, self._seen)
        new = state.orders[len(self.state.orders) :]
        known = len(self.done.unserved)
        with self._change() as planner:
            planner.experience = planner.experience.with_orders(new)
            planner.admit(new)
        self._seen.update(dict.fromkeys(order.id for order in orders))
        return self.done.unserved[known:]

    def cancel(self, order: str) -> None:
        """Takes an order back, at no cost. A task of it that is under way runs to its end.

        Args:
            order: The id of an open order.

        Raises:
            InputError: If there is no such order, or it has left.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        changes.open_order(self.state, order, self._seen)
        reason = f"cancelled at {self.state.show(self.state.time)}"
        with self._change() as planner:
            planner.unserved += (Unserved(order=order, reason=reason, cancelled=True),)
            planner.recover(without_orders(self.state, {order}))

    def amend(self, order: str, **fields: Any) -> None:
        """Changes an open order, as in `amend("A", window=(30, 45))`.

        Args:
            order: Its id.
            **fields: The new values, by the names of an `Order`'s fields. Its `id`, `placed_at` and
                `stages_started` cannot change; once work has begun, nor can its `ready_at`,
                `class_`, `size`, `fresh_from`, `fresh_at`, `items` and `penalty`.

        Raises:
            InputError: If the order or a field is wrong, or the policy finds no plan with the
                change. The order then stays as it was.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        with self._change() as planner:
            before = changes.open_order(self.state, order, self._seen)
            after = changes.amended(self.state, before, fields, planner.has_begun(order))
            rest = without_orders(self.state, {order})
            if not planner.decide(rest.replace(orders=(*rest.orders, after))):
                raise InputError(f"order {order!r}: no plan was found with this change")

    def task_ends(self, resource: str, time: int) -> None:
        """Hears that the last task that a resource began ends, or has ended, at another time.

        Say so before the clock passes the time that was planned, or its next task counts as begun.

        Args:
            resource: The resource's id.
            time: The new end, which is also that of any other task in its batch.

        Raises:
            InputError: If there is no such resource, or the task had not begun by then.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        with self._change() as planner:
            state = changes.with_end(self.state, "resources", resource, time, self.done)
            planner.experience = planner.experience.with_end("batches", resource, int(time))
            planner.recover(state)

    def trip_ends(self, vehicle: str, time: int) -> None:
        """Hears that a vehicle is, or will be, back from its last trip at another time.

        Say so before the clock passes the time that was planned, or its next trip counts as gone.

        Args:
            vehicle: The vehicle's id.
            time: The new return.

        Raises:
            InputError: If there is no such vehicle, or it had not left by then.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        with self._change() as planner:
            state = changes.with_end(self.state, "vehicles", vehicle, time, self.done)
            planner.experience = planner.experience.with_end("trips", vehicle, int(time))
            planner.recover(state)

    def add_vehicle(self, vehicle: Vehicle) -> None:
        """Gains a vehicle, from its `free_at` on and no sooner than now.

        Args:
            vehicle: One with a new id, or with that of a vehicle whose shift is over.

        Raises:
            InputError: If its id is in use, or it does not fit the state.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        with self._change() as planner:
            planner.recover(changes.with_unit_gained(self.state, "vehicles", vehicle, self.done))

    def add_resource(self, resource: Resource) -> None:
        """Gains a resource, from its `free_at` on and no sooner than now.

        Args:
            resource: One with a new id, or with that of a resource whose shift is over.

        Raises:
            InputError: If its id is in use, or it does not fit the state.
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        with self._change() as planner:
            planner.recover(changes.with_unit_gained(self.state, "resources", resource, self.done))

    def remove_vehicle(self, vehicle: str) -> tuple[Unserved, ...]:
        """Loses a vehicle: its shift ends now. A trip that it is on stays final.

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

    def replan(self) -> None:
        """Lets the policy decide again without a new order. If it finds no plan, the old one stays.

        Raises:
            UnlawfulPlanError: If the policy's plan breaks a rule.
        """
        with self._change() as planner:
            planner.decide(self.state)

    def advance(self, time: int) -> None:
        """Moves the clock on. What was planned to start or depart before then becomes final.

        Args:
            time: The new present.

        Raises:
            InputError: If `time` is in the past, or is no whole number within the limits.
        """
        if (time := changes.valid_time(time)) < self.state.time:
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
        self._planner.state = changes.with_place(self.state, (x, y), (longitude, latitude))
        return len(self.state.travel) - 1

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
        self._planner.state = changes.with_location(self.state, travel, emissions, profiles)
        return len(self.state.travel) - 1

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
        )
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
        planner = dispatcher._planner
        done = snapshot.done
        planner.tasks = done.tasks
        planner.trips = done.trips
        planner.experience = snapshot.experience
        planner.unserved = done.unserved + planner.unserved
        dispatcher._seen = dict.fromkeys(snapshot.seen) | dispatcher._seen
        return dispatcher

    @contextmanager
    def _change(self) -> Iterator[Planner]:
        """All of a change, or none of it."""
        before = copy(self._planner)
        try:
            yield self._planner
        except BaseException:
            self._planner = before
            raise

    def _lose(self, units: changes.Units, name: str) -> tuple[Unserved, ...]:
        known = len(self.done.unserved)
        with self._change() as planner:
            rest, displaced = changes.with_unit_lost(self.state, units, name)
            planner.put_in_force(rest)
            planner.admit(displaced)
        return self.done.unserved[known:]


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
