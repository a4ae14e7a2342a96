"""What news of the work under way does to a state: a late batch, a late trip, a failed hand-over.

Every function raises InputError for news that cannot be true, and says why.
"""

from dofp_opt.model import InputError, Order, Plan, Resource, State, Task, Trip
from dofp_opt.model.parts import fresh_since, fresh_stage, part_of, with_parts
from dofp_opt.model.shifts import Unit
from dofp_opt.simulation.changes import shifts_named, with_unit


def with_trip_end(
    state: State, done: Plan, name: str, time: int, order: str | None
) -> tuple[State, str]:
    """The vehicle's last trip ends at this time. Also returns the id of that trip's shift."""
    shifts = {unit.id: unit for unit in shifts_named(state, "vehicles", name)}
    trips = [trip for trip in done.trips if trip.vehicle in shifts]
    last = max(reversed(trips), key=lambda trip: trip.departs, default=None)
    if order is not None and not (last and any(stop.order == order for stop in last.stops)):
        raise InputError(f"order {order!r}: was not on the last trip with which {name!r} left")
    if last and time < last.departs:
        raise InputError(f"time: {time} is before the trip left, at {last.departs}")
    vehicle = shifts[last.vehicle] if last else _first_shift(name, list(shifts.values()), time)
    return with_unit(state, "vehicles", vehicle.replace(free_at=time)), vehicle.id


def with_task_end(
    state: State, done: Plan, name: str, time: int, order: str | None
) -> tuple[State, Resource]:
    """The order's batch, or else the resource's last, ends at this time. Also returns its shift.

    If the next batch was taken to have begun before then, that ends so much later.
    """
    shifts = {unit.id: unit for unit in shifts_named(state, "resources", name)}
    tasks = [task for task in done.tasks if task.resource in shifts]
    if not tasks and order is None:
        resource = _first_shift(name, list(shifts.values()), time).replace(free_at=time)
        return with_unit(state, "resources", resource), resource
    begun = [task.start for task in tasks if order in (None, task.order)]
    if not begun:
        raise InputError(f"order {order!r}: has begun no task on {name!r}")
    if time <= (start := max(begun)):
        raise InputError(f"time: {time} is not after the task began, at {start}")
    later = sorted({task.start for task in tasks if task.start > start})
    if later[1:]:
        raise InputError(
            f"order {order!r}: {name!r} has begun {len(later)} more batches since; "
            "say when the last of them ends"
        )
    last = max(tasks, key=lambda task: task.start)
    resource = shifts[last.resource]
    state = _with_batch_end(state, resource, [t for t in tasks if t.start == start], time)
    if later:
        time = resource.free_at + max(0, time - last.start)
        state = _with_batch_end(state, resource, [t for t in tasks if t.start > start], time)
    resource = resource.replace(free_at=time)
    return with_unit(state, "resources", resource), resource


def _first_shift(name: str, shifts: list[Unit], time: int) -> Unit:
    """News of a unit that has not worked yet says when it is free."""
    if shifts[1:]:
        raise InputError(f"{name!r}: has begun nothing yet; name a shift, as {shifts[0].id!r}")
    if shifts[0].shift_of and time < shifts[0].free_at:
        raise InputError(f"{name!r}: has begun nothing yet, and its shift cannot begin sooner")
    return shifts[0]


def _with_batch_end(state: State, resource: Resource, batch: list[Task], time: int) -> State:
    names = set(map(part_of, batch))

    def ended(part: Order) -> dict[str, object]:
        if part.id not in names or part.stages_started != resource.stage + 1:
            return {}
        began_its_shelf_life = part.fresh_at == part.ready_at
        return {"ready_at": time, "fresh_at": time if began_its_shelf_life else part.fresh_at}

    return state.replace(orders=tuple(with_parts(order, ended) for order in state.orders))


def without_hand_over(done: Plan, order: str) -> tuple[tuple[Trip, ...], Trip]:
    """The trips that have left, less this order's stop; and the one that has it aboard."""
    for place, trip in enumerate(done.trips):
        stops = [stop for stop in trip.stops if stop.order != order]
        if len(stops) < len(trip.stops):
            trips = (*done.trips[:place], trip.replace(stops=stops), *done.trips[place + 1 :])
            return trips, trips[place]
    raise InputError(f"order {order!r}: is on no trip that has left")


def taken_again(state: State, done: Plan, order: Order, aboard: Trip | None) -> Order:
    """The work that was done on it counts. If it has been out, it is at hand once it is back."""
    resources = {unit.id: unit for unit in state.resources}
    back_at = None if aboard is None else _back_by(state, done, aboard)

    def end_of(part: Order, task: Task) -> int:
        resource = resources[task.resource]
        if resource.stage not in part.open_stages or (takes := part.time_on(resource)) is None:
            raise InputError(
                f"order {order.id!r}: processing: has no time on {resource.id!r}, where it has "
                "been; to prepare something else, use a new id"
            )
        is_last = all(t.start <= task.start for t in done.tasks if t.resource == resource.id)
        return resource.free_at if is_last else task.start + takes

    def progress(part: Order) -> dict[str, object]:
        tasks = [task for task in done.tasks if part_of(task) == part.id]
        ends = {resources[task.resource].stage: end_of(part, task) for task in tasks}
        if not ends and back_at is None:
            return {}
        ready = max(ends.values(), default=part.ready_at)
        fields: dict[str, object] = {"ready_at": ready if back_at is None else max(ready, back_at)}
        if ends:
            fields["stages_started"] = max(ends) + 1
        if part.shelf_life is not None:
            stage = fresh_stage(part)
            fields["fresh_at"] = fresh_since(part) if stage is None else ends.get(stage)
        return fields

    has_begun = any(task.order == order.id for task in done.tasks)
    return with_parts(order, progress).replace(penalty=None if has_begun else order.penalty)


def _back_by(state: State, done: Plan, trip: Trip) -> int:
    """By the latest news; or, if the vehicle has left again, by then."""
    own = (other.departs for other in done.trips if other.vehicle == trip.vehicle)
    [vehicle] = shifts_named(state, "vehicles", trip.vehicle)
    free_at: int = vehicle.free_at
    return min((departs for departs in own if departs > trip.departs), default=free_at)
