"""A state: the orders, resources and vehicles at one moment, or of a whole day."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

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
    whole,
)
from dofp_opt.model.limits import MAX_AMOUNT, MAX_FLEET, MAX_ORDERS, MAX_STAGES
from dofp_opt.model.matrix import Matrix
from dofp_opt.model.plan import Plan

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
    """What one unit of each part of the cost weighs."""

    travel: Weight = 0
    earliness: Weight = 0
    lateness: Weight = 0
    emissions: Weight = 0


class Resource(Record):
    """A picker, a machine or an oven. `free_at` defaults to the state's time."""

    id: Name
    stage: Annotated[Amount, Field(lt=MAX_STAGES)] = 0
    free_at: Time = _UNSET
    last_class: Name | None = None
    batch_size: Count = 1
    meta: Meta = None


class Vehicle(Record):
    """`free_at` defaults to the state's time; no `capacity` or `emission_budget` is no limit."""

    id: Name
    free_at: Time = _UNSET
    capacity: Amount | None = None
    emission_budget: Amount | None = None
    meta: Meta = None


class Order(Record):
    """`placed_at` defaults to the state's time, and `ready_at` to `placed_at`.

    However it was given, `processing` reads back as a tuple with one entry a stage.
    """

    id: Name
    location: Amount
    placed_at: Time = _UNSET
    processing: Processing = ()
    stages_started: Amount = 0
    ready_at: Time = _UNSET
    class_: Name | None = Field(default=None, alias="class")
    demand: Amount = 1
    service: Amount = 0
    window: tuple[Time, Time] | None = None
    hard: StrictBool = False
    priority: Weight = 1
    shelf_life: Amount | None = None
    vehicles: tuple[Name, ...] | None = None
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
        """How long the resource takes over this order, or None if it may not do it."""
        if resource.stage >= len(self.processing):
            return None
        entry = self.processing[resource.stage]
        return entry if isinstance(entry, int) else entry.get(resource.id)

    def may_ride(self, vehicle: Vehicle) -> bool:
        """Whether the vehicle has access to this order. Capacity is another matter."""
        return self.vehicles is None or vehicle.id in self.vehicles

    def placed(self, time: int) -> Self:
        """This order with its missing times filled in, for a state at `time`."""
        if UNSET_TIME not in (self.placed_at, self.ready_at):
            return self
        placed_at = time if self.placed_at == UNSET_TIME else self.placed_at
        ready_at = placed_at if self.ready_at == UNSET_TIME else self.ready_at
        return self.model_copy(update={"placed_at": placed_at, "ready_at": ready_at})


class State(Record):
    """Everything that a plan is made for. Location 0 is the facility.

    `standing` is the plan in force, which may lack the newest orders. It binds nobody: the
    heuristics start from it. `coordinates` serve maps alone, and `clock` the showing of times.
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
        """The setup time between two classes."""
        if before is None or after is None:
            return 0
        return self.setups.get(before, {}).get(after, 0)

    def show(self, time: int) -> str:
        """A time in the form that the state's author used."""
        return self.clock.show(time) if self.clock else str(time)

    def with_orders(self, orders: Iterable[Order]) -> "State":
        """This state with other orders, and with their locations alone, numbered anew."""
        places = {0: 0}
        moved = tuple(
            order.model_copy(update={"location": places.setdefault(order.location, len(places))})
            for order in orders
        )
        kept = list(places)
        return self.replace(
            orders=moved,
            travel=self.travel.between(kept),
            emissions=self.emissions and self.emissions.between(kept),
            coordinates=self.coordinates and [self.coordinates[place] for place in kept],
        )


def _freed(unit: Resource | Vehicle, time: int) -> Resource | Vehicle:
    return unit.model_copy(update={"free_at": time}) if unit.free_at == UNSET_TIME else unit


def _check_references(state: State) -> None:
    _check_unique("resources", state.resources)
    _check_unique("vehicles", state.vehicles)
    _check_unique("orders", state.orders)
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


def _order_fault(order: Order, state: State, stages: dict[str, int], vehicles: set[str]) -> str:
    if order.location >= len(state.travel):
        return f"location: {order.location} is past travel's last, {len(state.travel) - 1}"
    if state.cutoff is not None and order.placed_at > state.cutoff:
        return f"placed_at: {order.placed_at} is after the cutoff, {state.cutoff}"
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
