"""The rules that a plan must obey, in plain Python. A plan that obeys them all is lawful.

Every plan passes through here before it leaves the library. No solver shares this code, so a
solver's mistake cannot hide in it. The rules have the numbers that docs/formats.md gives them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from dofp_opt.model.cost import CostParts, cost_parts
from dofp_opt.model.errors import UnlawfulPlanError
from dofp_opt.model.hard_limits import can_always_be_served
from dofp_opt.model.load import fits, total, written
from dofp_opt.model.order import Order
from dofp_opt.model.parts import all_parts, item_of, owner_of, parts_of
from dofp_opt.model.plan import Plan, Task, Trip
from dofp_opt.model.state import State
from dofp_opt.model.timeline import Batch, along, back_at, batches, orders_by_id


@dataclass(frozen=True, slots=True)
class Violation:
    """One broken rule, with whom it concerns and when.

    Attributes:
        rule: The rule's number: 1 tasks, 2 batches, 3 setups, 4 trips, 5 driving, 6 hard limits.
        message: What is wrong.
        order: The id of the order concerned, if any.
        resource: The id of the resource concerned, if any.
        vehicle: The id of the vehicle concerned, if any.
        time: The start, departure or hand-over at fault, if any.
    """

    rule: int
    message: str
    order: str | None = None
    resource: str | None = None
    vehicle: str | None = None
    time: int | None = None

    def __str__(self) -> str:
        subjects = {"order": self.order, "resource": self.resource, "vehicle": self.vehicle}
        place = [f"{kind} {name!r}" for kind, name in subjects.items() if name is not None]
        if self.time is not None:
            place.append(f"at {self.time}")
        return f"rule {self.rule}: {', '.join(place)}: {self.message}"


@dataclass(frozen=True, slots=True)
class Verdict:
    """The rules that a plan breaks, or else its cost. It counts as true if the plan is lawful.

    Attributes:
        violations: Each broken rule. Empty if the plan is lawful.
        parts: The cost by part. None if the plan breaks a rule.
        unserved: The ids of the orders that the plan lists as unserved.
    """

    violations: tuple[Violation, ...]
    parts: CostParts | None
    unserved: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether the plan obeys every rule."""
        return not self.violations

    @property
    def cost(self) -> float | None:
        """The plan's cost, or None if it breaks a rule."""
        return self.parts.total if self.parts else None

    def __bool__(self) -> bool:
        return self.ok

    def summary(self) -> str:
        """Puts the verdict into words.

        Returns:
            One line for each violation, or else a sentence with the cost.
        """
        if self.violations:
            return "\n".join(map(str, self.violations))
        left_out = f", with {len(self.unserved)} order(s) unserved" if self.unserved else ""
        return f"The plan obeys every rule and costs {self.cost}{left_out}."


def check(state: State, plan: Plan) -> Verdict:
    """Tests a plan against every rule, and works out its cost.

    An order that the plan lists as unserved needs no task or stop, provided that it has a
    penalty, some hard constraint applies to it, or a live day gave it up. The `cost` and `status`
    that the plan states are ignored.

    Args:
        state: The state that the plan is for.
        plan: The plan, from any source.

    Returns:
        The verdict: every rule that the plan breaks, or its cost if there is none.
    """
    found = list(_unknown_names(state, plan))
    rules = _Rules(state, _known_part(state, plan) if found else plan)
    found += [
        *rules.one_task_a_stage(),
        *rules.tasks_start_when_ready(),
        *rules.batches_are_uniform(),
        *rules.batches_follow_setups(),
        *rules.one_stop_an_order(),
        *rules.vehicles_may_carry(),
        *rules.trips_depart_when_ready(),
        *rules.shifts_follow_each_other(),
        *rules.hand_overs_follow_travel(),
        *rules.hand_overs_keep_limits(),
        *rules.resources_keep_shifts(),
        *rules.trips_are_back_in_time(),
        *rules.vehicles_keep_budgets(),
    ]
    parts = None if found else cost_parts(state, plan.trips, plan.unserved)
    return Verdict(tuple(found), parts, tuple(entry.order for entry in plan.unserved))


def certify(state: State, plan: Plan, maker: str) -> float:
    """The cost of a plan that is about to be used. Raises UnlawfulPlanError if it has none."""
    verdict = check(state, plan)
    if verdict.cost is None:
        raise UnlawfulPlanError(f"{maker} made a plan that breaks the rules:\n{verdict.summary()}")
    return verdict.cost


def breaks_only_limits(violations: Iterable[Violation]) -> bool:
    """Whether the plan could be carried out, though past hard limits, as chance can make it."""
    return all(violation.rule == 6 for violation in violations)


def _unknown_names(state: State, plan: Plan) -> Iterator[Violation]:
    orders = orders_by_id(state)
    resources = {resource.id for resource in state.resources}
    vehicles = {vehicle.id for vehicle in state.vehicles}
    for task in plan.tasks:
        if task.order not in orders:
            yield Violation(1, "no such order", task.order, task.resource, time=task.start)
        elif not _names_a_part(orders[task.order], task):
            message = (
                f"has no item {task.item!r}" if task.item else "the task names none of its items"
            )
            yield Violation(1, message, task.order, task.resource, time=task.start)
        if task.resource not in resources:
            yield Violation(1, "no such resource", task.order, task.resource, time=task.start)
    for trip in plan.trips:
        if trip.vehicle not in vehicles:
            yield _on_trip(4, "no such vehicle", trip)
        for stop in trip.stops:
            if stop.order not in orders:
                yield _on_trip(4, "no such order", trip, stop.order)
    for entry in plan.unserved:
        if entry.order not in orders:
            yield Violation(4, "listed as unserved, but there is no such order", entry.order)


def _names_a_part(order: Order, task: Task) -> bool:
    return task.item in [item.id for item in order.items] if order.items else task.item is None


def _known_part(state: State, plan: Plan) -> Plan:
    """The plan without what it says of unknown names, so that the rest can be checked."""
    orders = orders_by_id(state)
    resources = {resource.id for resource in state.resources}
    vehicles = {vehicle.id for vehicle in state.vehicles}
    return plan.replace(
        tasks=[
            task
            for task in plan.tasks
            if task.order in orders and task.resource in resources
            if _names_a_part(orders[task.order], task)
        ],
        trips=[
            trip.replace(stops=[stop for stop in trip.stops if stop.order in orders])
            for trip in plan.trips
            if trip.vehicle in vehicles
        ],
    )


def _on_trip(
    rule: int, message: str, trip: Trip, order: str | None = None, time: int | None = None
) -> Violation:
    when = trip.departs if time is None else time
    return Violation(rule, message, order, vehicle=trip.vehicle, time=when)


def _in_batch(rule: int, message: str, batch: Batch, part: Order) -> Violation:
    return Violation(rule, _of(part, message), owner_of(part), batch.resource.id, time=batch.start)


def _of(part: Order, message: str) -> str:
    return message if (item := item_of(part)) is None else f"item {item!r}: {message}"


class _Rules:
    """One method for each sentence of the rules."""

    def __init__(self, state: State, plan: Plan) -> None:
        self.state = state
        self.orders = orders_by_id(state)
        self.vehicles = {vehicle.id: vehicle for vehicle in state.vehicles}
        self.unserved = {entry.order for entry in plan.unserved}
        self.cancelled = {entry.order for entry in plan.unserved if entry.cancelled}
        self.given_up = {entry.order for entry in plan.unserved if entry.given_up}
        self.batches = batches(state, plan.tasks)
        self.stage_ends = {
            (part.id, batch.resource.stage): batch.end
            for batch in self.batches
            for part in batch.parts
        }
        returns = [(trip, back_at(state, trip, self.orders)) for trip in plan.trips if trip.stops]
        # A trip of length 0 goes before a longer one that departs at the same time.
        self.returns = sorted(returns, key=lambda pair: (pair[0].departs, pair[1]))
        self.trips = [trip for trip, _ in self.returns]

    def ready_for(self, part: Order, stage: int) -> int | None:
        """When the stages before this one end; None if the plan lacks the task."""
        for before in reversed(part.open_stages):
            if before < stage:
                return self.stage_ends.get((part.id, before))
        return part.ready_at

    def prepared_at(self, part: Order) -> int | None:
        return self.ready_for(part, len(part.processing))

    def fresh_at(self, part: Order) -> int | None:
        """When its shelf life begins."""
        counted = len(part.processing) if part.fresh_from is None else part.fresh_from
        if part.fresh_at is not None and not any(stage <= counted for stage in part.open_stages):
            return part.fresh_at
        return self.ready_for(part, counted + 1)

    def one_task_a_stage(self) -> Iterator[Violation]:
        tasks: Counter[tuple[str, int]] = Counter()
        broken_off = self.cancelled | self.given_up
        taskless = self.unserved - broken_off
        for batch in self.batches:
            stage = batch.resource.stage
            for part in batch.parts:
                tasks[part.id, stage] += 1
                if stage not in part.open_stages or owner_of(part) in taskless:
                    yield _in_batch(1, f"needs no task at stage {stage}", batch, part)
                elif part.time_on(batch.resource) is None:
                    yield _in_batch(1, "this resource may not do it", batch, part)
        for part in all_parts(self.state.orders):
            name = owner_of(part)
            stages = () if name in taskless else part.open_stages
            if name in broken_off:  # its work may stop after any stage
                last = max((stage for stage in stages if tasks[part.id, stage]), default=-1)
                stages = [stage for stage in stages if stage <= last]
            for stage in stages:
                if (count := tasks[part.id, stage]) != 1:
                    message = _of(part, f"has {count} tasks at stage {stage}, not one")
                    yield Violation(1, message, name)

    def tasks_start_when_ready(self) -> Iterator[Violation]:
        for batch in self.batches:
            for part in batch.parts:
                ready = self.ready_for(part, batch.resource.stage)
                if batch.start < self.state.time:
                    message = f"starts in the past: it is {self.state.time} now"
                    yield _in_batch(1, message, batch, part)
                elif ready is not None and batch.start < ready:
                    yield _in_batch(1, f"starts before the order is ready, at {ready}", batch, part)

    def batches_are_uniform(self) -> Iterator[Violation]:
        for batch in self.batches:
            resource = batch.resource
            names = [part.id for part in batch.parts]
            if len(names) > resource.batch_size:
                message = f"starts {names} together, but its batch size is {resource.batch_size}"
                yield Violation(2, message, resource=resource.id, time=batch.start)
            if len(names) > 1 and len({part.class_ for part in batch.parts}) > 1:
                message = f"starts {names} together, but they are of different classes"
                yield Violation(2, message, resource=resource.id, time=batch.start)
            if (room := resource.room) is None:
                continue
            if (size := sum(part.size for part in batch.parts)) > room:
                message = f"starts {names} with a size of {size}, but its room is {room}"
                yield Violation(2, message, resource=resource.id, time=batch.start)

    def batches_follow_setups(self) -> Iterator[Violation]:
        for batch in self.batches:
            if batch.start < batch.previous_end + batch.setup:
                message = f"the resource is busy until {batch.previous_end}"
                if batch.setup:
                    message += f", and then needs a setup of {batch.setup}"
                yield _in_batch(3, message, batch, batch.parts[0])

    def one_stop_an_order(self) -> Iterator[Violation]:
        stops = Counter(stop.order for trip in self.trips for stop in trip.stops)
        for order in self.state.orders:
            if order.id not in self.unserved:
                if stops[order.id] != 1:
                    yield Violation(4, f"has {stops[order.id]} stops, not one", order.id)
            elif stops[order.id]:
                yield Violation(4, "is listed as unserved, but has a stop", order.id)
            elif order.id in self.cancelled:
                if order.cancelled_at is None:
                    yield Violation(4, "is listed as cancelled, but has no cancelled_at", order.id)
            elif order.id in self.given_up:
                continue  # The state cannot show its cause, such as nobody being at home.
            elif order.penalty is None and can_always_be_served(self.state, order):
                message = "is unserved with no penalty, but no hard constraint bears on it"
                yield Violation(4, message, order.id)

    def vehicles_may_carry(self) -> Iterator[Violation]:
        for trip in self.trips:
            vehicle = self.vehicles[trip.vehicle]
            for stop in trip.stops:
                if not self.orders[stop.order].may_ride(vehicle):
                    yield _on_trip(4, "this vehicle may not carry it", trip, stop.order)
            load = total(self.orders[stop.order].demand for stop in trip.stops)
            if (capacity := vehicle.capacity) is not None and not fits(load, capacity):
                message = f"carries {written(load)}, over its capacity of {written(capacity)}"
                yield _on_trip(4, message, trip)
            yield from self.pickups_fit(trip)
            if (most := vehicle.most_stops) is not None and len(trip.stops) > most:
                yield _on_trip(4, f"has {len(trip.stops)} stops, over its most of {most}", trip)

    def pickups_fit(self, trip: Trip) -> Iterator[Violation]:
        capacity = self.vehicles[trip.vehicle].capacity
        orders = [self.orders[stop.order] for stop in trip.stops]
        for done, stop in enumerate(trip.stops, start=1):
            if capacity is None or not orders[done - 1].pickup:
                continue
            collected = (order.pickup for order in orders[:done])
            load = total([*collected, *(order.demand for order in orders[done:])])
            if not fits(load, capacity):
                message = f"leaves with {written(load)}, over its capacity of {written(capacity)}"
                yield _on_trip(4, message, trip, stop.order, stop.delivered)

    def trips_depart_when_ready(self) -> Iterator[Violation]:
        free_at = {vehicle.id: vehicle.free_at for vehicle in self.state.vehicles}
        for trip, returns in self.returns:
            back = free_at[trip.vehicle]
            loading = self.vehicles[trip.vehicle].loading
            loaded = f", and then loaded for {loading}" if loading else ""
            if trip.departs < self.state.time:
                yield _on_trip(4, f"departs in the past: it is {self.state.time} now", trip)
            elif trip.departs < back + loading:
                yield _on_trip(4, f"departs before the vehicle is back, at {back}{loaded}", trip)
            free_at[trip.vehicle] = max(back, returns)
            for stop in trip.stops:
                for part in parts_of(self.orders[stop.order]):
                    prepared = self.prepared_at(part)
                    if prepared is not None and trip.departs < prepared + loading:
                        message = f"departs before the order is prepared, at {prepared}{loaded}"
                        yield _on_trip(4, _of(part, message), trip, stop.order)

    def shifts_follow_each_other(self) -> Iterator[Violation]:
        """Only work that is past the end of its own shift can be in the way of another's."""
        out: dict[str, tuple[str, int]] = {}  # by real vehicle: such a shift, and its return
        for trip, returns in self.returns:
            vehicle = self.vehicles[trip.vehicle]
            if vehicle.shift_of is None:
                continue
            shift, back = out.get(vehicle.shift_of, (vehicle.id, 0))
            if shift != vehicle.id and trip.departs < back + vehicle.loading:
                yield _on_trip(
                    4, f"departs while the vehicle is out as {shift!r}, until {back}", trip
                )
            if vehicle.until is not None and returns > vehicle.until:
                out[vehicle.shift_of] = vehicle.id, returns
        busy: dict[str, tuple[str, int]] = {}  # likewise, by real resource
        for batch in sorted(self.batches, key=lambda batch: batch.start):
            resource = batch.resource
            if resource.shift_of is None:
                continue
            shift, end = busy.get(resource.shift_of, (resource.id, 0))
            if shift != resource.id and batch.start < end:
                message = f"the resource is busy as {shift!r} until {end}"
                yield _in_batch(3, message, batch, batch.parts[0])
            if resource.until is not None and batch.end > resource.until:
                busy[resource.shift_of] = resource.id, batch.end

    def hand_overs_follow_travel(self) -> Iterator[Violation]:
        for trip in self.trips:
            vehicle = self.vehicles[trip.vehicle]
            travel = self.state.profiles[vehicle.profile] if vehicle.profile else self.state.travel
            place = 0
            leaves = trip.departs
            for stop in trip.stops:
                order = self.orders[stop.order]
                arrives = leaves + travel[place, order.location]
                if order.location != place:
                    arrives += vehicle.parking
                if stop.delivered < arrives:
                    message = f"is handed over before the vehicle can arrive, at {arrives}"
                    yield _on_trip(5, message, trip, order.id, stop.delivered)
                place = order.location
                leaves = stop.delivered + order.service

    def hand_overs_keep_limits(self) -> Iterator[Violation]:
        for trip in self.trips:
            for stop in trip.stops:
                order = self.orders[stop.order]
                time = stop.delivered
                if order.hard and order.window and not order.window[0] <= time <= order.window[1]:
                    message = f"misses its hard window, {list(order.window)}"
                    yield _on_trip(6, message, trip, order.id, time)
                for part in parts_of(order):
                    if part.shelf_life is None or (fresh := self.fresh_at(part)) is None:
                        continue
                    if time - fresh > part.shelf_life:
                        message = f"is {time - fresh} old, past its shelf life of {part.shelf_life}"
                        yield _on_trip(6, _of(part, message), trip, order.id, time)

    def resources_keep_shifts(self) -> Iterator[Violation]:
        for batch in self.batches:
            if (until := batch.resource.until) is not None and batch.end > until:
                message = f"ends at {batch.end}, after the shift has ended, at {until}"
                yield _in_batch(6, message, batch, batch.parts[0])

    def trips_are_back_in_time(self) -> Iterator[Violation]:
        horizon = self.state.horizon
        for trip, back in self.returns:
            vehicle = self.vehicles[trip.vehicle]
            if horizon is not None and back > horizon:
                yield _on_trip(6, f"is back at {back}, after the horizon, {horizon}", trip)
            if vehicle.until is not None and back > vehicle.until:
                message = f"is back at {back}, after the shift has ended, at {vehicle.until}"
                yield _on_trip(6, message, trip)
            if (longest := vehicle.longest_trip) is not None and back - trip.departs > longest:
                message = f"is away for {back - trip.departs}, over its longest trip of {longest}"
                yield _on_trip(6, message, trip)

    def vehicles_keep_budgets(self) -> Iterator[Violation]:
        state = self.state
        emitted: dict[str, int] = defaultdict(int)
        for trip in self.trips:
            budget = self.vehicles[trip.vehicle].emission_budget
            if state.emissions is None or budget is None:
                continue
            emitted[trip.vehicle] += along(state.emissions, trip, self.orders)
            if emitted[trip.vehicle] > budget:
                message = f"emits {emitted[trip.vehicle]} so far, over its budget of {budget}"
                yield _on_trip(6, message, trip)
