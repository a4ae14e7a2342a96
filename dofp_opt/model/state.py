"""A state: the orders, resources and vehicles at one moment, or of a whole day.

It is the input of every method. Its records validate themselves when they are built, so no solver
has to. All times, loads and emissions are whole numbers, in units that the user chooses.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    model_validator,
)

from dofp_opt.model.clock import Clock
from dofp_opt.model.errors import suggestion
from dofp_opt.model.fields import (
    UNSET_TIME,
    Amount,
    FrozenMap,
    Meta,
    Name,
    Record,
    Time,
    Weight,
    unless_used,
)
from dofp_opt.model.limits import MAX_FLEET, MAX_ORDERS, NEVER
from dofp_opt.model.load import Amounts, amount_of, fits, measures_in, total
from dofp_opt.model.matrix import Matrix
from dofp_opt.model.order import Item, Order
from dofp_opt.model.parts import item_key
from dofp_opt.model.plan import Plan
from dofp_opt.model.shifts import real_name
from dofp_opt.model.speed import Speed
from dofp_opt.model.units import Resource, Setups, Vehicle
from dofp_opt.model.unsupported import RUSH_HOURS


def _all_day(travel: object) -> object:
    """Several matrices, in a list or by the hour, would be those of rush hours."""
    match travel:
        case {} | [[[*_], *_], *_]:
            raise ValueError(f"must be one list of rows; {RUSH_HOURS}")
    return travel


TravelTimes = Annotated[Matrix, BeforeValidator(_all_day)]
Profiles = Annotated[
    Mapping[Name, TravelTimes],
    AfterValidator(FrozenMap),
    PlainSerializer(dict, return_type=dict[str, Matrix]),
]


class Costs(Record):
    """The weights of the parts of a plan's cost. Each is 0 unless it is given.

    Attributes:
        travel: The cost of one unit of time spent driving.
        earliness: The cost of each unit of time by which an order comes before its window opens.
        lateness: The cost of each unit of time by which an order comes after its window closes.
        emissions: The cost of one unit of emissions.
        duration: The cost of each unit of time from a trip's departure to its return, whether the
            vehicle drives, waits or serves.
    """

    travel: Weight = 0
    earliness: Weight = 0
    lateness: Weight = 0
    emissions: Weight = 0
    duration: Weight = unless_used(0)


class State(Record):
    """Everything that a plan is made for: the open orders, the fleet and the costs.

    If some orders are placed after `time`, the state is a day. `solve` plans a day with hindsight,
    and `simulate` reveals each of its orders only when it is placed.

    Attributes:
        format: The name and version of the file format.
        time: The present. No task starts and no trip departs before it.
        horizon: The time by which every trip must be back. None is no limit.
        cutoff: The end of ordering, and the time of a replay's last decision.
        costs: The weights of the parts of the cost.
        prepare_late: If given, a plan's tasks are put off until this long before their trip is
            loaded, as far as they can be. With None they may be done at any lawful time.
        setups: The changeover time from one class to another, as in `{"bread": {"cake": 8}}`. A
            pair that is not listed takes 0.
        resources: What prepares the orders.
        vehicles: What delivers them.
        orders: The orders that have not left the facility.
        travel: The time from each location to each other, of shape (locations, locations). Location
            0 is the facility. Neither symmetry nor the triangle inequality is assumed.
        profiles: Other travel times by name, laid out like `travel`, for vehicles to choose.
        emissions: What each leg emits, laid out like `travel`.
        coordinates: The (x, y) of each location, used for maps and new places.
        speed: How legs follow from the coordinates, by which a `Dispatcher` can add a place.
        clock: How times are shown to people. None shows them as plain numbers.
        standing: The plan in force from the last decision, which may lack the newest orders.
            Methods start from it, but need not keep any of it.
        meta: Data of your own, which no solver reads.
    """

    format: Literal["dofp-state/1"] = "dofp-state/1"
    time: Time = 0
    horizon: Time | None = None
    cutoff: Time | None = None
    costs: Costs
    prepare_late: Amount | None = unless_used(None)
    setups: Setups = Field(default_factory=lambda: FrozenMap({}))
    resources: Annotated[tuple[Resource, ...], Field(max_length=MAX_FLEET)] = ()
    vehicles: Annotated[tuple[Vehicle, ...], Field(max_length=MAX_FLEET)]
    orders: Annotated[tuple[Order, ...], Field(max_length=MAX_ORDERS)]
    travel: TravelTimes
    profiles: Profiles = unless_used(FrozenMap({}))
    emissions: Matrix | None = None
    coordinates: tuple[tuple[float, float], ...] | None = None
    speed: Speed | None = unless_used(None)
    clock: Clock | None = None
    standing: Plan | None = None
    meta: Meta = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        # Frozen for everyone else; the defaults that depend on `time` can only be set here.
        vars(self).update(
            resources=tuple(_freed(resource, self.time) for resource in self.resources),
            vehicles=tuple(_freed(vehicle, self.time) for vehicle in self.vehicles),
            orders=tuple(order.placed(self.time) for order in self.orders),
        )
        _check_references(self)
        return self

    def setup(self, before: str | None, after: str | None, resource: Resource | None = None) -> int:
        """The time that a resource needs to change from one class to another.

        Args:
            before: The class of the task that has ended.
            after: The class of the next task.
            resource: The resource, which may have a table of its own. None means the state's.

        Returns:
            The setup time. It is 0 if either class is None, or the pair is not listed.
        """
        if before is None or after is None:
            return 0
        return setups_on(self, resource).get(before, {}).get(after, 0)

    def show(self, time: int) -> str:
        """Writes a time in the form that the state's author used.

        Args:
            time: A time of this state.

        Returns:
            Text such as "08:30" if the state has a `clock`, and else the plain number.
        """
        return self.clock.show(time) if self.clock else str(time)

    def with_orders(self, orders: Iterable[Order]) -> "State":
        """Makes a state with other orders, which keeps only the locations that those need.

        Args:
            orders: The orders, with locations as this state numbers them.

        Returns:
            The new state. Its locations are numbered anew, in the order of their first use.

        Raises:
            ValueError: If the orders do not fit this state, as when two have the same id.
        """
        return without_spare_locations(self.replace(orders=tuple(orders)))


def setups_on(state: State, resource: Resource | None) -> Mapping[str, Mapping[str, int]]:
    return state.setups if resource is None or resource.setups is None else resource.setups


def without_spare_locations(state: State) -> State:
    """With only the locations that its orders need, numbered in the order of their first use."""
    moved, kept = renumbered(state.orders)
    changes = {
        "orders": tuple(moved),
        "travel": state.travel.between(kept),
        "profiles": FrozenMap({name: legs.between(kept) for name, legs in state.profiles.items()}),
        "emissions": state.emissions and state.emissions.between(kept),
        "coordinates": state.coordinates and tuple(state.coordinates[place] for place in kept),
    }
    return state.model_copy(update=changes)


def measures_of(state: State) -> int:
    """How many measures its loads have."""
    capacities = (vehicle.capacity for vehicle in state.vehicles)
    loads = (load for order in state.orders for load in (order.demand, order.pickup))
    return measures_in([*capacities, *loads])


class Measure(NamedTuple):
    """One thing that fills a vehicle, such as weight. The lists follow the state's sequence."""

    demands: list[int]  # by order
    pickups: list[int]  # likewise
    capacities: list[int]  # by vehicle; NEVER for no limit


def load_measures(state: State) -> list[Measure]:
    """All that limits which orders may share a trip. Every solver takes its loads from here."""

    def capacity(vehicle: Vehicle, at: int) -> int:
        return NEVER if vehicle.capacity is None else amount_of(vehicle.capacity, at)

    measures = [
        Measure(
            demands=[amount_of(order.demand, at) for order in state.orders],
            pickups=[amount_of(order.pickup, at) for order in state.orders],
            capacities=[capacity(vehicle, at) for vehicle in state.vehicles],
        )
        for at in range(measures_of(state))
    ]
    if any(vehicle.most_stops for vehicle in state.vehicles):
        # To count stops is to weigh orders that each weigh 1.
        stops = [vehicle.most_stops or NEVER for vehicle in state.vehicles]
        count = len(state.orders)
        measures.append(Measure(demands=[1] * count, pickups=[0] * count, capacities=stops))
    return measures


def may_carry(vehicle: Vehicle, orders: Sequence[Order]) -> bool:
    """Whether these orders may all ride on the vehicle, and fit in it as it leaves and returns.

    With pickups, it also takes the right sequence: see `may_drive`.
    """
    if len(orders) > (vehicle.most_stops or NEVER):
        return False
    if not fits(total([order.demand for order in orders]), vehicle.capacity):
        return False
    if not fits(total([order.pickup for order in orders]), vehicle.capacity):
        return False
    return all(order.may_ride(vehicle) for order in orders)


def loads_along(orders: Sequence[Order]) -> list[Amounts]:
    """What a trip with these stops carries as it departs, and after each of them."""
    demands = [order.demand for order in orders]
    if not any(order.pickup for order in orders):
        return [total(demands)]  # It only gets lighter.
    pickups = [order.pickup for order in orders]
    return [total([*pickups[:done], *demands[done:]]) for done in range(len(orders) + 1)]


def may_drive(vehicle: Vehicle, stops: Sequence[Order]) -> bool:
    """`may_carry`, for a trip that makes its stops in just this sequence."""
    loads = loads_along(stops)
    return may_carry(vehicle, stops) and all(fits(load, vehicle.capacity) for load in loads)


def back_by(state: State, vehicle: Vehicle) -> int | None:
    """The sooner of the horizon and the end of the vehicle's shift."""
    return min((end for end in (state.horizon, vehicle.until) if end is not None), default=None)


def renumbered(orders: Iterable[Order]) -> tuple[list[Order], list[int]]:
    """The orders with their locations numbered by first use, and each location's old number."""
    places = {0: 0}
    moved = [
        order.model_copy(update={"location": places.setdefault(order.location, len(places))})
        for order in orders
    ]
    return moved, list(places)


def _freed(unit: Resource | Vehicle, time: int) -> Resource | Vehicle:
    return unit.model_copy(update={"free_at": time}) if unit.free_at == UNSET_TIME else unit


def _check_references(state: State) -> None:
    _check_unique("resources", state.resources)
    _check_unique("vehicles", state.vehicles)
    _check_unique("orders", state.orders)
    _check_measures(state)
    _check_shifts(state.vehicles)
    size = len(state.travel)
    tables = {f"profiles.{name}": legs for name, legs in state.profiles.items()}
    for field, rows in (
        ("emissions", state.emissions),
        ("coordinates", state.coordinates),
        *tables.items(),
    ):
        if rows is not None and len(rows) != size:
            raise ValueError(f"{field}: has {len(rows)} rows, but travel has {size}")
    for index, vehicle in enumerate(state.vehicles):
        if vehicle.profile is not None and vehicle.profile not in state.profiles:
            hint = suggestion(vehicle.profile, state.profiles)
            raise ValueError(
                f"vehicles[{index}].profile: profiles has no {vehicle.profile!r}{hint} "
                f"(vehicle {vehicle.id!r})"
            )
    _check_items(state.orders)
    stages = {resource.id: resource.stage for resource in state.resources}
    vehicles = {vehicle.id for vehicle in state.vehicles}
    for index, order in enumerate(state.orders):
        if fault := _order_fault(order, state, stages, vehicles):
            raise ValueError(f"orders[{index}].{fault} (order {order.id!r})")


def _check_unique(field: str, records: Sequence[Resource | Vehicle | Order | Item]) -> None:
    first: dict[str, int] = {}
    for index, record in enumerate(records):
        if first.setdefault(record.id, index) != index:
            raise ValueError(
                f"{field}[{index}].id: duplicate id {record.id!r}, "
                f"which {field}[{first[record.id]}] has too"
            )


def _check_items(orders: Sequence[Order]) -> None:
    names = {order.id for order in orders}
    for index, order in enumerate(orders):
        _check_unique(f"orders[{index}].items", order.items)
        for place, item in enumerate(order.items):
            if (key := item_key(order.id, item.id)) in names:
                raise ValueError(
                    f"orders[{index}].items[{place}].id: the item goes by {key!r}, "
                    "as another order or item does"
                )
            names.add(key)


def _check_measures(state: State) -> None:
    first: tuple[str, int] | None = None
    for records, field in (("vehicles", "capacity"), ("orders", "demand"), ("orders", "pickup")):
        for index, record in enumerate(getattr(state, records)):
            if isinstance(load := getattr(record, field), tuple):
                place = f"{records}[{index}].{field}"
                first = first or (place, len(load))
                if len(load) != first[1]:
                    raise ValueError(
                        f"{place}: has {len(load)} measure(s), but {first[0]} has {first[1]} "
                        f"(id {record.id!r})"
                    )


def _check_shifts(vehicles: Sequence[Vehicle]) -> None:
    ids = {vehicle.id for vehicle in vehicles}
    firsts: dict[str, Vehicle] = {}
    for index, vehicle in enumerate(vehicles):
        if vehicle.shift_of in ids:
            raise ValueError(
                f"vehicles[{index}].shift_of: {vehicle.shift_of!r} is a vehicle's id; "
                "give all of its shifts a shared name that is none"
            )
        first = firsts.setdefault(real_name(vehicle), vehicle)
        if first.fixed_cost != vehicle.fixed_cost:
            raise ValueError(
                f"vehicles[{index}].fixed_cost: is {vehicle.fixed_cost}, but {first.id!r}, another "
                f"shift of the same vehicle, has {first.fixed_cost}"
            )


def _order_fault(order: Order, state: State, stages: dict[str, int], vehicles: set[str]) -> str:
    if order.location >= len(state.travel):
        return f"location: {order.location} is past travel's last, {len(state.travel) - 1}"
    if state.cutoff is not None and order.placed_at > state.cutoff:
        return f"placed_at: {order.placed_at} is after the cutoff, {state.cutoff}"
    if order.cancelled_at is not None and order.cancelled_at < order.placed_at:
        return f"cancelled_at: {order.cancelled_at} is before it is placed, at {order.placed_at}"
    for vehicle in order.vehicles or ():
        if vehicle not in vehicles:
            return f"vehicles: no vehicle has the id {vehicle!r}{suggestion(vehicle, vehicles)}"
    for place, item in enumerate(order.items):
        if fault := _processing_fault(item, stages):
            return f"items[{place}].{fault}"
    return _processing_fault(order, stages)


def _processing_fault(record: Order | Item, stages: dict[str, int]) -> str:
    for stage, entry in enumerate(record.processing):
        for resource in entry if isinstance(entry, Mapping) else ():
            if resource not in stages:
                hint = suggestion(str(resource), stages)
                return f"processing: no resource has the id {resource!r}{hint}"
            if stages[resource] != stage:
                return f"processing: {resource!r} works at stage {stages[resource]}, not {stage}"
    return ""
