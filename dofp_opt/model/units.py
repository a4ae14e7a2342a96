"""The units that do the work: resources prepare orders, and vehicles deliver them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import (
    Field,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from dofp_opt.model.fields import (
    UNSET,
    Amount,
    Count,
    FrozenMap,
    Meta,
    Name,
    Record,
    Table,
    Time,
    Weight,
    unless_used,
)
from dofp_opt.model.limits import MAX_STAGES
from dofp_opt.model.load import Load


class _ValidSetups(FrozenMap[Mapping[str, int]]):
    """Setups that have been validated. A replay copies its state at every decision."""


def _validated_once(setups: object, validate: ValidatorFunctionWrapHandler) -> object:
    return setups if isinstance(setups, _ValidSetups) else _ValidSetups(validate(setups))


Setups = Annotated[Table[Table[Amount]], WrapValidator(_validated_once)]


class Resource(Record):
    """What prepares orders: a picker, a machine or an oven.

    Attributes:
        id: Its name, unique among the resources.
        stage: The stage of preparation that it does, counted from 0.
        free_at: When its last task ends, which may be in the past. By default the state's time.
        last_class: The class of that task, which decides the first setup. With None there is no
            first setup.
        batch_size: How many orders, or items, of one class it can prepare together.
        room: The most `size` that those orders may have together. None is no limit.
        setups: Its own table of changeover times, in place of the state's. With `{}` it has none.
        until: The end of its shift, by which its tasks must end. None is no limit.
        shift_of: For one of several shifts of a real resource, that resource's name. A task that
            overruns its shift holds up the next one.
        meta: Data of your own, which no solver reads.
    """

    id: Name
    stage: Annotated[Amount, Field(lt=MAX_STAGES)] = 0
    free_at: Time = UNSET
    last_class: Name | None = None
    batch_size: Count = 1
    room: Amount | None = unless_used(None)
    setups: Setups | None = unless_used(None)
    until: Time | None = unless_used(None)
    shift_of: Name | None = unless_used(None)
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
        profile: The name of its travel times among the state's `profiles`. None is `travel`.
        travel_cost: Its own cost of one unit of time spent driving. None is that of the state.
        parking: The time that it needs before a hand-over, unless it is at that location already.
        fixed_cost: What it costs, once, if it makes any trip.
        shift_of: For one of several shifts of a real vehicle, that vehicle's name. Shifts with the
            same name pay their `fixed_cost` once between them, and a trip that overruns its shift
            holds up the next one.
        meta: Data of your own, which no solver reads.
    """

    id: Name
    free_at: Time = UNSET
    capacity: Load | None = None
    emission_budget: Amount | None = None
    until: Time | None = unless_used(None)
    loading: Amount = unless_used(0)
    longest_trip: Amount | None = unless_used(None)
    most_stops: Count | None = unless_used(None)
    profile: Name | None = unless_used(None)
    travel_cost: Weight | None = unless_used(None)
    parking: Amount = unless_used(0)
    fixed_cost: Weight = unless_used(0)
    shift_of: Name | None = unless_used(None)
    meta: Meta = None


def traits_of(unit: Resource | Vehicle, *, but: Sequence[str] = ()) -> tuple[Any, ...]:
    """Equal for units that differ in nothing but their id, their `meta` and the fields named."""
    ignored = {"id", "meta", *but}
    if isinstance(unit, Resource):
        ignored.add("shift_of")  # It changes no plan's cost or lawfulness.
    return tuple(value for name, value in vars(unit).items() if name not in ignored)
