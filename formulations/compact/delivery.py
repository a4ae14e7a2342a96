"""The delivery half of the compact MILP. A vehicle's stops form one chain, through all its trips.

carries[order, vehicle]     1 if the order rides in that vehicle
first_trip[order, vehicle]  1 if it is the first stop of the vehicle's first trip
next_stop[order, other]     1 if the other is the stop after it, in the same trip
next_trip[order, other]     1 if it ends a trip, and the other begins the vehicle's next
last_stop[order]            1 if it ends a trip
departs[order]              when its trip departs
waits[order]                how long the vehicle waits at its door, if duration has a cost
"""

from collections import defaultdict

from dofp_opt.formulations.compact.chains import Link, arrivals, by_pair, pass_times_on
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.common import (
    Model,
    Rows,
    add_families,
    binaries,
    equal_if,
    left_out,
    loading,
    of_vehicle,
    ranks,
    stop_pairs,
    sums,
    within,
)
from dofp_opt.formulations.linear.legs import (
    all_legs,
    by_kind,
    is_driven,
    leg_time,
    time_home,
    time_taken,
)


def add(model: Model, frame: Frame) -> None:
    """Adds the variables, and the families of constraints below."""
    names = list(frame.orders)
    rides = [(name, vehicle.id) for name in names for vehicle in frame.state.vehicles]
    model.departs = within(frame.departs, whole=True)
    model.carries = binaries(rides)
    model.first_trip = binaries(rides)
    model.next_stop = binaries(stop_pairs(frame))
    model.next_trip = binaries(
        (i, j)
        for i in names
        for j in names
        if i != j and frame.delivered[i].first + leg_time(frame, i, None) <= frame.departs[j].last
    )
    model.last_stop = binaries(names)
    model.first_stop = sums(
        names,
        [(name, used) for (name, _), used in model.first_trip.items()]
        + [(name, used) for (_, name), used in model.next_trip.items()],
    )
    model.has_stop_before = sums(names, ((j, used) for (_, j), used in model.next_stop.items()))
    families = [one_vehicle, stop_sequence, same_vehicle, same_departure, driving_kinds]
    families += [hand_overs, reloading, waiting, no_subtours]
    families += [vehicle_capacity, pickups, emission_budgets]
    add_families(model, frame, families)


def one_vehicle(model: Model, frame: Frame) -> Rows:
    """Each served order has one vehicle, and each vehicle at most one first trip."""
    for name in frame.orders:
        rides = sum(model.carries[name, vehicle.id] for vehicle in frame.state.vehicles)
        yield rides + left_out(model, name) == 1
    for vehicle in frame.state.vehicles:
        yield sum(model.first_trip[name, vehicle.id] for name in frame.orders) <= 1
        for name in frame.orders:
            yield model.first_trip[name, vehicle.id] <= model.carries[name, vehicle.id]


def stop_sequence(model: Model, frame: Frame) -> Rows:
    """A stop has one leg in and one leg out, and only a trip's last stop leads to another trip."""
    for name in frame.orders:
        stops, trips = (
            sum(links[name, after] for after in frame.orders if (name, after) in links)
            for links in (model.next_stop, model.next_trip)
        )
        served = 1 - left_out(model, name)
        yield model.first_stop[name] + model.has_stop_before[name] + model.zero == served
        yield model.last_stop[name] + stops == served
        yield trips <= model.last_stop[name]


def same_vehicle(model: Model, frame: Frame) -> Rows:
    """Neighbours in a chain have the same vehicle."""
    links = [*model.next_stop.items(), *model.next_trip.items()]
    for (i, j), used in by_pair((*pair, used) for pair, used in links).items():
        for vehicle in frame.state.vehicles:
            yield from equal_if(used, model.carries[i, vehicle.id], model.carries[j, vehicle.id])


def same_departure(model: Model, frame: Frame) -> Rows:
    """Neighbours in a trip depart together."""
    for (i, j), used in by_pair((*pair, used) for pair, used in model.next_stop.items()).items():
        yield from equal_if(used, model.departs[i], model.departs[j])


def driving_kinds(model: Model, frame: Frame) -> Rows:
    """If vehicles drive differently, the legs to and from a stop are of its vehicle's kind."""
    if len(frame.kinds) == 1:
        return
    legs = list(all_legs(model, frame))
    numbers = range(len(frame.kinds))
    model.drives = binaries((i or "", j or "", kind) for i, j in legs for kind in numbers)
    leaving = defaultdict(list)
    entering = defaultdict(list)
    for before, after in legs:
        drivers = [driven for _, driven in by_kind(model, frame, before, after)]
        yield sum(drivers) == is_driven(model, before, after)
        for kind, driven in enumerate(drivers):
            leaving[before, kind].append(driven)
            entering[after, kind].append(driven)
    for name in frame.orders:
        for kind, vehicles in enumerate(frame.kinds):
            rides = sum(model.carries[name, vehicle.id] for vehicle in vehicles)
            yield sum(leaving[name, kind]) == rides
            yield sum(entering[name, kind]) == rides


def _link_onward(model: Model, frame: Frame, i: str, j: str) -> Link:
    return Link(
        before=i,
        after=j,
        used=model.next_stop[i, j],
        passed=model.leaves_for_stop[i, j],
        lag=leg_time(frame, i, j),
        takes=time_taken(model, frame, i, j),
        latest=frame.delivered[j].last,
    )


def _link_home(model: Model, frame: Frame, i: str, j: str) -> Link:
    """As if by the quickest vehicle. `reloading` adds what another takes longer."""
    lag = leg_time(frame, i, None)
    return Link(
        before=i,
        after=j,
        used=model.next_trip[i, j],
        passed=model.leaves_for_trip[i, j],
        lag=lag,
        takes=lag * model.next_trip[i, j],
        latest=frame.departs[j].last,
    )


def hand_overs(model: Model, frame: Frame) -> Rows:
    """A hand-over follows the stop before it or the departure, and a departure the return."""
    state = frame.state
    model.leaves_for_stop = within({p: (0, frame.delivered[p[0]].last) for p in model.next_stop})
    model.leaves_for_trip = within({p: (0, frame.delivered[p[0]].last) for p in model.next_trip})
    onward = [_link_onward(model, frame, i, j) for i, j in model.next_stop]
    home = [_link_home(model, frame, i, j) for i, j in model.next_trip]
    yield from pass_times_on(model.delivered, onward + home)
    model.arrives = from_stop = sums(frame.orders, arrivals(onward).items())
    model.vehicle_back = back = sums(frame.orders, arrivals(home).items())
    for name in frame.orders:
        earliest = frame.departs[name].first
        direct = time_taken(model, frame, None, name)
        free = back[name] + sum(
            max(earliest, vehicle.free_at + vehicle.loading) * model.first_trip[name, vehicle.id]
            for vehicle in state.vehicles
        )
        is_later = model.has_stop_before[name]
        yield model.departs[name] >= free + earliest * is_later
        yield model.delivered[name] >= free + direct + from_stop[name]
        drive = direct + sum(
            frame.outward[link.before] * link.used + link.takes
            for link in onward
            if link.after == name
        )
        yield model.delivered[name] >= model.departs[name] + drive


def reloading(model: Model, frame: Frame) -> Rows:
    """A vehicle is loaded between its return and its next departure."""
    slowest = max((vehicle.loading for vehicle in frame.state.vehicles), default=0)
    for name in frame.orders if slowest else ():
        reloads = sum(used for (_, after), used in model.next_trip.items() if after == name)
        loaded = model.vehicle_back[name] + loading(model, frame, name)
        yield model.departs[name] >= loaded - slowest * (1 - reloads)
    for (i, j), used in model.next_trip.items() if len(frame.kinds) > 1 else ():
        home, longest = time_home(model, frame, i)
        loaded = model.delivered[i] + home + loading(model, frame, j)
        excess = max(0, frame.delivered[i].last + longest + slowest - frame.departs[j].first)
        yield model.departs[j] >= loaded - excess * (1 - used)


def waiting(model: Model, frame: Frame) -> Rows:
    """`waits` is at least the time from the arrival at a stop to its hand-over."""
    if not frame.state.costs.duration:
        return
    latest = {name: span.last for name, span in frame.delivered.items()}
    model.waits = within({name: (0, last) for name, last in latest.items()}, whole=True)
    for name in frame.orders:
        from_facility = model.departs[name] + time_taken(model, frame, None, name)
        for arrives, applies in (
            (from_facility, model.first_stop[name]),
            (model.arrives[name], model.has_stop_before[name]),
        ):
            wait = model.delivered[name] - arrives
            yield model.waits[name] >= wait - latest[name] * (1 - applies)


def no_subtours(model: Model, frame: Frame) -> Rows:
    """Stops and trips that take no time form no cycle."""
    links = [(i, j, x) for (i, j), x in model.next_stop.items() if not leg_time(frame, i, j)]
    links += [(i, j, x) for (i, j), x in model.next_trip.items() if not leg_time(frame, i, None)]
    yield from ranks(model, links)


def vehicle_capacity(model: Model, frame: Frame) -> Rows:
    """In each measure, the load of a trip up to each stop is within its vehicle's capacity."""
    model.loaded = within(
        {
            (name, at): (demand, max(demand, measure.largest))
            for at, measure in enumerate(frame.measures)
            for name, demand in measure.demand.items()
        }
    )
    for at, measure in enumerate(frame.measures):
        demand = measure.demand
        largest = measure.largest
        for name in frame.orders:
            room = of_vehicle(model, name, measure.capacity)
            yield model.loaded[name, at] <= room + demand[name] * left_out(model, name)
        for (i, j), used in model.next_stop.items():
            yield model.loaded[j, at] >= model.loaded[i, at] + demand[j] - largest * (1 - used)
        served = sum(demand[name] * (1 - left_out(model, name)) for name in frame.orders)
        yield largest * sum(model.last_stop.values()) + model.zero >= served


def pickups(model: Model, frame: Frame) -> Rows:
    """After each stop, what is still `to_deliver` and what has been `collected` fit together."""
    measures = {at: one for at, one in enumerate(frame.measures) if any(one.pickup.values())}
    model.to_deliver = within(
        {(name, at): (0, one.largest) for at, one in measures.items() for name in frame.orders}
    )
    model.collected = within(
        {
            (name, at): (pickup, max(pickup, one.largest))
            for at, one in measures.items()
            for name, pickup in one.pickup.items()
        }
    )
    for at, (demand, pickup, capacity, whole) in measures.items():
        for name in frame.orders:
            aboard = model.to_deliver[name, at] + model.collected[name, at]
            yield aboard <= of_vehicle(model, name, capacity) + pickup[name] * left_out(model, name)
        for (i, j), used in model.next_stop.items():
            free = 2 * whole * (1 - used)
            yield model.to_deliver[i, at] >= model.to_deliver[j, at] + demand[j] - free
            yield model.collected[j, at] >= model.collected[i, at] + pickup[j] - free


def emission_budgets(model: Model, frame: Frame) -> Rows:
    """What a vehicle emits on the legs to its stops, and home, is within its budget."""
    emissions = frame.state.emissions
    fleet = frame.state.vehicles
    budgets = {v.id: v.emission_budget for v in fleet if v.emission_budget is not None}
    if emissions is None or not budgets:
        return
    place = {name: order.location for name, order in frame.orders.items()}
    caused = {}
    most = {}
    for name, here in place.items():
        legs = [(emissions[0, here], model.first_stop[name])]
        legs += [
            (emissions[place[before], here], model.next_stop[before, name])
            for before in place
            if (before, name) in model.next_stop
        ]
        home = emissions[here, 0]
        caused[name] = sum(size * used for size, used in legs) + home * model.last_stop[name]
        most[name] = max(size for size, _ in legs) + home
    model.emits = within({(name, unit): (0, most[name]) for name in place for unit in budgets})
    for unit, budget in budgets.items():
        for name in place:
            elsewhere = 1 - model.carries[name, unit]
            yield model.emits[name, unit] >= caused[name] - most[name] * elsewhere
        yield sum(model.emits[name, unit] for name in place) <= budget
    if len(budgets) == len(fleet):
        yield sum(caused.values()) + model.zero <= sum(budgets.values())
