"""The delivery half of the compact MILP. A vehicle's stops form one chain, through all its trips.

carries[order, vehicle]     1 if the order rides in that vehicle
first_trip[order, vehicle]  1 if it is the first stop of the vehicle's first trip
next_stop[order, other]     1 if the other is the stop after it, in the same trip
next_trip[order, other]     1 if it ends a trip, and the other begins the vehicle's next
last_stop[order]            1 if it ends a trip
departs[order]              when its trip departs
waits[order]                how long the vehicle waits at its door, if duration has a cost
"""

from dofp_opt.formulations.compact.chains import Link, arrivals, by_pair, pass_times_on
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.common import (
    Model,
    Rows,
    add_families,
    binaries,
    equal_if,
    left_out,
    leg_time,
    loading,
    of_vehicle,
    ranks,
    stop_pairs,
    sums,
    within,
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
    families = [one_vehicle, stop_sequence, same_vehicle, same_departure, hand_overs]
    families += [reloading, waiting, no_subtours, vehicle_capacity, emission_budgets]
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


def hand_overs(model: Model, frame: Frame) -> Rows:
    """A hand-over follows the stop before it or the departure, and a departure the return."""
    state = frame.state
    model.leaves_for_stop = within({p: (0, frame.delivered[p[0]].last) for p in model.next_stop})
    model.leaves_for_trip = within({p: (0, frame.delivered[p[0]].last) for p in model.next_trip})
    onward = [
        Link(
            i, j, used, model.leaves_for_stop[i, j], leg_time(frame, i, j), frame.delivered[j].last
        )
        for (i, j), used in model.next_stop.items()
    ]
    home = [
        Link(
            i, j, used, model.leaves_for_trip[i, j], leg_time(frame, i, None), frame.departs[j].last
        )
        for (i, j), used in model.next_trip.items()
    ]
    yield from pass_times_on(model.delivered, onward + home)
    model.arrives = from_stop = sums(frame.orders, arrivals(onward).items())
    model.vehicle_back = back = sums(frame.orders, arrivals(home).items())
    for name, order in frame.orders.items():
        earliest = frame.departs[name].first
        direct = state.travel[0, order.location]
        free = back[name] + sum(
            max(earliest, vehicle.free_at + vehicle.loading) * model.first_trip[name, vehicle.id]
            for vehicle in state.vehicles
        )
        is_first = model.first_stop[name]
        is_later = model.has_stop_before[name]
        yield model.departs[name] >= free + earliest * is_later
        yield model.delivered[name] >= free + direct * is_first + from_stop[name]
        drive = direct * is_first + sum(
            (frame.outward[link.before] + link.lag) * link.used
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


def waiting(model: Model, frame: Frame) -> Rows:
    """`waits` is at least the time from the arrival at a stop to its hand-over."""
    if not frame.state.costs.duration:
        return
    latest = {name: span.last for name, span in frame.delivered.items()}
    model.waits = within({name: (0, last) for name, last in latest.items()}, whole=True)
    for name, order in frame.orders.items():
        from_facility = model.departs[name] + frame.state.travel[0, order.location]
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
