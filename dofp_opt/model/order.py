"""An order: what a customer has asked for. It is prepared as a whole, or as several items."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    field_validator,
    model_validator,
)

from dofp_opt.model.fields import (
    UNSET,
    UNSET_TIME,
    Amount,
    Count,
    FrozenMap,
    Meta,
    Name,
    Record,
    Time,
    Weight,
    thawed,
    unless_used,
    whole,
)
from dofp_opt.model.limits import MAX_AMOUNT, MAX_STAGES
from dofp_opt.model.load import Load
from dofp_opt.model.units import Resource, Vehicle
from dofp_opt.model.unsupported import SEVERAL_WINDOWS

StageTime = int | Mapping[str, int] | None  # None if the stage is skipped
# The fields that say how something is prepared. An order with items has none of them.
PREPARATION = (
    *("processing", "class_", "size", "stages_started"),
    *("shelf_life", "fresh_from", "fresh_at"),
)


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
    return tuple(map(_stage, entries))


def _stage(entry: object) -> StageTime:
    if isinstance(entry, Mapping):
        return FrozenMap({resource: _duration(time) for resource, time in entry.items()})
    if isinstance(entry, str) or (type(entry) is int and entry == 0):
        raise ValueError(f"must be a time from 1 up, or null to skip the stage, not {entry!r:.40}")
    return None if entry is None else _duration(entry)


def _written(stages: tuple[StageTime, ...]) -> Any:
    return thawed(stages[0] if len(stages) == 1 and stages[0] is not None else stages)


_WrittenStage = Count | dict[str, Count]
Processing = Annotated[
    tuple[StageTime, ...],
    PlainValidator(
        _stages, json_schema_input_type=_WrittenStage | list[_WrittenStage | None] | None
    ),
    PlainSerializer(_written),
]


class Item(Record):
    """A part of an order that is prepared on its own. All items are handed over together.

    Attributes:
        id: Its name, unique within its order.
        processing: As for an `Order`, like the next seven.
        stages_started: How many of its stages are under way, done or skipped.
        ready_at: When the last of those stages ends. None is the order's `ready_at`.
        class_: Its product family. In files it is `class`.
        size: The room that it takes in a batch.
        shelf_life: The most time from the end of its preparation to the hand-over.
        fresh_from: The stage from whose end the shelf life counts instead.
        fresh_at: That end, once the stage has begun.
        meta: Data of your own, which no solver reads.
    """

    id: Name
    processing: Processing = ()
    stages_started: Amount = 0
    ready_at: Time | None = None
    class_: Name | None = Field(default=None, alias="class")
    size: Amount = 1
    shelf_life: Amount | None = None
    fresh_from: Amount | None = None
    fresh_at: Time | None = None
    meta: Meta = None

    @model_validator(mode="after")
    def _stages_exist(self) -> Self:
        _check_stages(self)
        return self


class Order(Record):
    """What a customer has asked for, to be prepared and then delivered.

    Attributes:
        id: Its name, unique among the orders.
        location: Where it goes, as a row of the state's `travel`. Orders may share one.
        placed_at: When it becomes known. By default the state's time.
        processing: How long it takes to prepare: `6` on any resource, `{"oven": 6}` on the named
            ones only, or a list of those with one entry for each stage, in which None skips that
            stage. It always reads back as a tuple by stage, which is empty if the order needs no
            preparation.
        stages_started: How many of its stages are under way, done or skipped, and so need no task.
        ready_at: When the last of those stages ends, or else when its work may begin. By default
            `placed_at`.
        class_: Its product family, by which setups and batches go. In files it is `class`.
        size: The room that it takes in a batch.
        demand: The room that it takes in a vehicle: a number, or one for each measure of load. A
            single number stands for every measure.
        pickup: The load that the customer gives back at the hand-over, written like `demand`.
        service: How long the vehicle stays after the hand-over.
        window: The earliest and the latest time for the hand-over. None allows any time.
        hard: Whether a hand-over outside the window is forbidden. Otherwise it only has a cost.
        priority: A factor on its cost of earliness and lateness.
        shelf_life: The most time from the end of its preparation to its hand-over. None is no
            limit.
        fresh_from: The stage from whose end the shelf life counts instead. If that is skipped, it
            counts from when the order would have begun it.
        fresh_at: That end, once the stage has begun. None is `ready_at`.
        items: Its parts, if those are prepared apart. Each has its own fields of preparation, and
            the order has none.
        vehicles: The ids of the vehicles that may carry it. None allows all.
        penalty: What it costs to leave the order out. With None it must be served.
        cancelled_at: When a replay hears that it is cancelled, which comes too late if it has left.
            `solve` plans it like any other.
        meta: Data of your own, which no solver reads.
    """

    id: Name
    location: Amount
    placed_at: Time = UNSET
    processing: Processing = ()
    stages_started: Amount = 0
    ready_at: Time = UNSET
    class_: Name | None = Field(default=None, alias="class")
    size: Amount = unless_used(1)
    demand: Load = 1
    pickup: Load = unless_used(0)
    service: Amount = 0
    window: tuple[Time, Time] | None = None
    hard: StrictBool = False
    priority: Weight = 1
    shelf_life: Amount | None = None
    fresh_from: Amount | None = unless_used(None)
    fresh_at: Time | None = unless_used(None)
    items: tuple[Item, ...] = unless_used(())
    vehicles: tuple[Name, ...] | None = None
    penalty: Weight | None = unless_used(None)
    cancelled_at: Time | None = unless_used(None)
    meta: Meta = None

    @field_validator("window", mode="before")
    @classmethod
    def _is_one_window(cls, window: object) -> object:
        ends = window if isinstance(window, list | tuple) else ()
        if len(ends) > 2 or any(isinstance(end, list | tuple | Mapping) for end in ends):
            raise ValueError(f"must be two times; {SEVERAL_WINDOWS}")
        return window

    @field_validator("window")
    @classmethod
    def _opens_first(cls, window: tuple[int, int] | None) -> tuple[int, int] | None:
        if window and window[0] > window[1]:
            raise ValueError(f"opens at {window[0]}, after it closes at {window[1]}")
        return window

    @model_validator(mode="after")
    def _is_prepared_one_way(self) -> Self:
        _check_stages(self)
        for field in PREPARATION if self.items else ():
            if getattr(self, field) != Order.model_fields[field].default:
                raise ValueError(f"{field.rstrip('_')}: belongs in its items, as it has some")
        return self

    @property
    def open_stages(self) -> Sequence[int]:
        """The stages that still need a task. An order with items has none: those have."""
        stages = range(self.stages_started, len(self.processing))
        if None in self.processing:
            return tuple(stage for stage in stages if self.processing[stage] is not None)
        return stages

    def time_on(self, resource: Resource) -> int | None:
        """How long a resource takes to prepare this order.

        Args:
            resource: The resource. Its `stage` says which stage is meant.

        Returns:
            The processing time, or None if the resource may not do it or has no room for it.
        """
        if resource.stage >= len(self.processing):
            return None
        if resource.room is not None and self.size > resource.room:
            return None
        entry = self.processing[resource.stage]
        return entry if entry is None or isinstance(entry, int) else entry.get(resource.id)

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


def _check_stages(record: Item | Order) -> None:
    stages = len(record.processing)
    if record.stages_started > stages:
        raise ValueError(
            f"stages_started is {record.stages_started}, but processing has {stages} stage(s)"
        )
    if record.fresh_from is not None and record.fresh_from >= stages:
        raise ValueError(
            f"fresh_from is {record.fresh_from}, but processing has {stages} stage(s), "
            "which count from 0"
        )
