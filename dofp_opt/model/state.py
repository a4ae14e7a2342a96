"""A state: the orders, resources and vehicles at one moment, or of a whole day.

It is the input of every method. Its records validate themselves when they are built, so no solver
has to. All times, loads and emissions are whole numbers, in units that the user chooses.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

from dofp_opt.model.clock import Clock
from dofp_opt.model.errors import suggestion
from dofp_opt.model.fields import (
    UNSET_TIME,
    Amount,
    Count,
    FrozenMap,
    Meta,
    Name,
    Record,
    Table,
    Time,
    Weight,
    thawed,
    unless_used,
    whole,
)
from dofp_opt.model.limits import MAX_AMOUNT, MAX_FLEET, MAX_ORDERS, MAX_STAGES, NEVER
from dofp_opt.model.load import Load, amount_of, fits, measures_in, total
from dofp_opt.model.matrix import Matrix
from dofp_opt.model.plan import Plan
from dofp_opt.model.speed import Speed

StageTime = int | Mapping[str, int]


def _duration(value: object) -> int:
    if not 1 <= (duration := whole(value)) <= MAX_AMOUNT:
        raise ValueError(f"must be a time from 1 to {MAX_AMOUNT:,}, not {duration}")
    return duration


def _stages(value: object) -> tuple[StageTime, ...]:
    if value is None:
        return ()
    entries = value if isinstance(value, list | tuple) else [value]
    if len(entries) > MAX_STAGES:
        raise ValueError(f"has {len(entries)} stages; the limit is {MAX_STAGES}")
    return tuple(
        FrozenMap({resource: _duration(time) for resource, time in entry.items()})
        if isinstance(entry, Mapping)
        else _duration(entry)
        for entry in entries
    )


_WrittenStage = Count | dict[str, Count]
Processing = Annotated[
    tuple[StageTime, ...],
    PlainValidator(_stages, json_schema_input_type=_WrittenStage | list[_WrittenStage] | None),
    PlainSerializer(lambda stages: thawed(stages[0] if len(stages) == 1 else stages)),
]


class _ValidSetups(FrozenMap[Mapping[str, int]]):
    """Setups that have been validated. A replay copies its state at every decision."""


def _validated_once(setups: object, validate: ValidatorFunctionWrapHandler) -> object:
    return setups if isinstance(setups, _ValidSetups) else _ValidSetups(validate(setups))


Setups = Annotated[Table[Table[Amount]], WrapValidator(_validated_once)]

_UNSET: Any = Field(default_factory=lambda: UNSET_TIME)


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


class Resource(Record):
    """What prepares orders: a picker, a machine or an oven.

    Attributes:
        id: Its name, unique among the resources.
        stage: The stage of preparation that it does, counted from 0.
        free_at: When its last task ends, which may be in the past. By default the state's time.
        last_class: The class of that task, which decides the first setup. With None there is no
            first setup.
        batch_size: How many orders of one class it can prepare together.
        until: The end of its shift, by which its tasks must end. None is no limit.
        meta: Data of your own, which no solver reads.
    """

    id: Name
    stage: Annotated[Amount, Field(lt=MAX_STAGES)] = 0
    free_at: Time = _UNSET
    last_class: Name | None = None
    batch_size: Count = 1
    until: Time | None = unless_used(None)
    meta: Meta = None


class Vehicle(Record):
    """What delivers orders, in any number of trips from the facility and back.

    Attributes:
        id: Its name, unique among the vehicles.
        free_at: When it is back at the facility. By default the state's time.
        capacity: The most demand that it carries on one trip: a number, or one for each measure of
            load, such as weight and volume. None is no limit.
        emission_budget: The most that all of its remaining trips may emit together. None is no
            limit.
        until: The end of its shift, by which its trips must be back. None is no limit.
        loading: The time that it spends at the facility before each trip, once it is back and the
            trip's orders are prepared.
        longest_trip: The most time from a departure to the return. None is no limit.
        most_stops: The most orders on one trip. None is no limit.
        fixed_cost: What it costs, once, if it makes any trip.
        shift_of: For one of several shifts of a real vehicle, that vehicle's name. Shifts with the
            same name pay their `fixed_cost` once between them.
        meta: Data of your own, which no solver reads.
    """

    id: Name
    free_at: Time = _UNSET
    capacity: Load | None = None
    emission_budget: Amount | None = None
    until: Time | None = unless_used(None)
    loading: Amount = unless_used(0)
    longest_trip: Amount | None = unless_used(None)
    most_stops: Count | None = unless_used(None)
    fixed_cost: Weight = unless_used(0)
    shift_of: Name | None = unless_used(None)
    meta: Meta = None


class Order(Record):
    """What a customer has asked for, to be prepared and then delivered.

    Attributes:
        id: Its name, unique among the orders.
        location: Where it goes, as a row of the state's `travel`. Orders may share one.
        placed_at: When it becomes known. By default the state's time.
        processing: How long it takes to prepare: `6` on any resource, `{"oven": 6}` on the named
            ones only, or a list of those with one entry for each stage. It always reads back as a
            tuple by stage, which is empty if the order needs no preparation.
        stages_started: How many of its stages are under way or done, and so need no task.
        ready_at: When the last of those stages ends, or else when its work may begin. By default
            `placed_at`.
        class_: Its product family, by which setups and batches go. In files it is `class`.
        demand: The room that it takes in a vehicle: a number, or one for each measure of load. A
            single number stands for every measure.
        service: How long the vehicle stays after the hand-over.
        window: The earliest and the latest time for the hand-over. None allows any time.
        hard: Whether a hand-over outside the window is forbidden. Otherwise it only has a cost.
        priority: A factor on its cost of earliness and lateness.
        shelf_life: The most time from the end of its preparation to its hand-over. None is no
            limit.
        vehicles: The ids of the vehicles that may carry it. None allows all.
        penalty: What it costs to leave the order out. With None it must be served.
        cancelled_at: When a replay hears that it is cancelled, which comes too late if it has left.
            `solve` plans it like any other.
        meta: Data of your own, which no solver reads.
    """

    id: Name
    location: Amount
    placed_at: Time = _UNSET
    processing: Processing = ()
    stages_started: Amount = 0
    ready_at: Time = _UNSET
    class_: Name | None = Field(default=None, alias="class")
    demand: Load = 1
    service: Amount = 0
    window: tuple[Time, Time] | None = None
    hard: StrictBool = False
    priority: Weight = 1
    shelf_life: Amount | None = None
    vehicles: tuple[Name, ...] | None = None
    penalty: Weight | None = unless_used(None)
    cancelled_at: Time | None = unless_used(None)
    meta: Meta = None

    @field_validator("window")
    @classmethod
    def _opens_first(cls, window: tuple[int, int] | None) -> tuple[int, int] | None:
        if window and window[0] > window[1]:
            raise ValueError(f"opens at {window[0]}, after it closes at {window[1]}")
        return window

    @model_validator(mode="after")
    def _started_stages_exist(self) -> Self:
        if self.stages_started > len(self.processing):
            raise ValueError(
                f"stages_started is {self.stages_started}, "
                f"but processing has {len(self.processing)} stage(s)"
            )
        return self

    @property
    def open_stages(self) -> range:
        """The stages that still need a task."""
        return range(self.stages_started, len(self.processing))

    def time_on(self, resource: Resource) -> int | None:
        """How long a resource takes to prepare this order.

        Args:
            resource: The resource. Its `stage` says which stage is meant.

        Returns:
            The processing time, or None if the resource may not do it.
        """
        if resource.stage >= len(self.processing):
            return None
        entry = self.processing[resource.stage]
        return entry if isinstance(entry, int) else entry.get(resource.id)

    def may_ride(self, vehicle: Vehicle) -> bool:
        """Whether this order may go on a vehicle, leaving capacity aside.

        Args:
            vehicle: The vehicle.

        Returns:
            True if the order's `vehicles` lists it, or is None.
        """
        return self.vehicles is None or vehicle.id in self.vehicles

    def placed(self, time: int) -> Self:
        """Fills in `placed_at` and `ready_at` where they were not given. A state does this itself.

        Args:
            time: The time of the state that the order joins.

        Returns:
            The order with both times set.
        """
        if UNSET_TIME not in (self.placed_at, self.ready_at):
            return self
        placed_at = time if self.placed_at == UNSET_TIME else self.placed_at
        ready_at = placed_at if self.ready_at == UNSET_TIME else self.ready_at
        return self.model_copy(update={"placed_at": placed_at, "ready_at": ready_at})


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
        setups: The changeover time from one class to another, as in `{"bread": {"cake": 8}}`. A
            pair that is not listed takes 0.
        resources: What prepares the orders.
        vehicles: What delivers them.
        orders: The orders that have not left the facility.
        travel: The time from each location to each other, of shape (locations, locations). Location
            0 is the facility. Neither symmetry nor the triangle inequality is assumed.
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
    setups: Setups = Field(default_factory=lambda: FrozenMap({}))
    resources: Annotated[tuple[Resource, ...], Field(max_length=MAX_FLEET)] = ()
    vehicles: Annotated[tuple[Vehicle, ...], Field(max_length=MAX_FLEET)]
    orders: Annotated[tuple[Order, ...], Field(max_length=MAX_ORDERS)]
    travel: Matrix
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

    def setup(self, before: str | None, after: str | None) -> int:
        """The time that a resource needs to change from one class to another.

        Args:
            before: The class of the task that has ended.
            after: The class of the next task.

        Returns:
            The setup time. It is 0 if either class is None, or the pair is not listed.
        """
        if before is None or after is None:
            return 0
        return self.setups.get(before, {}).get(after, 0)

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


def without_spare_locations(state: State) -> State:
    """With only the locations that its orders need, numbered in the order of their first use."""
    moved, kept = renumbered(state.orders)
    changes = {
        "orders": tuple(moved),
        "travel": state.travel.between(kept),
        "emissions": state.emissions and state.emissions.between(kept),
        "coordinates": state.coordinates and tuple(state.coordinates[place] for place in kept),
    }
    return state.model_copy(update=changes)


def measures_of(state: State) -> int:
    """How many measures its loads have."""
    capacities = (vehicle.capacity for vehicle in state.vehicles)
    return measures_in([*capacities, *(order.demand for order in state.orders)])


class Measure(NamedTuple):
    """One thing that fills a vehicle, such as weight. Both lists follow the state's sequence."""

    demands: list[int]  # by order
    capacities: list[int]  # by vehicle; NEVER for no limit


def load_measures(state: State) -> list[Measure]:
    """All that limits which orders may share a trip. Every solver takes its loads from here."""

    def capacity(vehicle: Vehicle, at: int) -> int:
        return NEVER if vehicle.capacity is None else amount_of(vehicle.capacity, at)

    measures = [
        Measure(
            demands=[amount_of(order.demand, at) for order in state.orders],
            capacities=[capacity(vehicle, at) for vehicle in state.vehicles],
        )
        for at in range(measures_of(state))
    ]
    if any(vehicle.most_stops for vehicle in state.vehicles):
        # To count stops is to weigh orders that each weigh 1.
        stops = [vehicle.most_stops or NEVER for vehicle in state.vehicles]
        measures.append(Measure(demands=[1] * len(state.orders), capacities=stops))
    return measures


def least_times(order: Order) -> list[int]:
    """For each stage, its time on the quickest resource."""
    return [at if isinstance(at, int) else min(at.values(), default=0) for at in order.processing]


def may_carry(vehicle: Vehicle, orders: Sequence[Order]) -> bool:
    """Whether these orders may all ride on the vehicle, and fit in it together."""
    if len(orders) > (vehicle.most_stops or NEVER):
        return False
    load = orders[0].demand if len(orders) == 1 else total(order.demand for order in orders)
    return fits(load, vehicle.capacity) and all(order.may_ride(vehicle) for order in orders)


def back_by(state: State, vehicle: Vehicle) -> int | None:
    """The sooner of the horizon and the end of the vehicle's shift."""
    return min((end for end in (state.horizon, vehicle.until) if end is not None), default=None)


def payer_of(vehicle: Vehicle) -> str:
    """Equal for the vehicles that share one fixed cost."""
    return vehicle.shift_of or vehicle.id


def traits_of(unit: Resource | Vehicle, *, but: Sequence[str] = ()) -> tuple[Any, ...]:
    """Equal for units that differ in nothing but their id, their `meta` and the fields named."""
    return tuple(value for name, value in vars(unit).items() if name not in ("id", "meta", *but))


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
    for field, rows in (("emissions", state.emissions), ("coordinates", state.coordinates)):
        if rows is not None and len(rows) != size:
            raise ValueError(f"{field}: has {len(rows)} rows, but travel has {size}")
    stages = {resource.id: resource.stage for resource in state.resources}
    vehicles = {vehicle.id for vehicle in state.vehicles}
    for index, order in enumerate(state.orders):
        if fault := _order_fault(order, state, stages, vehicles):
            raise ValueError(f"orders[{index}].{fault} (order {order.id!r})")


def _check_unique(field: str, records: Sequence[Resource | Vehicle | Order]) -> None:
    first: dict[str, int] = {}
    for index, record in enumerate(records):
        if first.setdefault(record.id, index) != index:
            raise ValueError(
                f"{field}[{index}].id: duplicate id {record.id!r}, "
                f"which {field}[{first[record.id]}] has too"
            )


def _check_measures(state: State) -> None:
    first: tuple[str, int] | None = None
    for records, field in (("vehicles", "capacity"), ("orders", "demand")):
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
        first = firsts.setdefault(payer_of(vehicle), vehicle)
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
    for stage, entry in enumerate(order.processing):
        for resource in () if isinstance(entry, int) else entry:
            if resource not in stages:
                hint = suggestion(str(resource), stages)
                return f"processing: no resource has the id {resource!r}{hint}"
            if stages[resource] != stage:
                return f"processing: {resource!r} works at stage {stages[resource]}, not {stage}"
    return ""
