"""The tables of a scenario file, as validated records.

They only describe a day. `days` draws one from them, and `scenario` is what users hold.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dofp_opt.model import Costs
from dofp_opt.model.fields import (
    Amount,
    Count,
    FrozenMap,
    Meta,
    Name,
    OneOrMore,
    Record,
    Table,
    Weight,
    unless_used,
)
from dofp_opt.model.limits import MAX_FLEET, MAX_LOCATIONS, MAX_MEASURES, MAX_SPREAD, MAX_STAGES

# A day has a location for each order. Half the limit leaves room for a busy day.
_MOST_ORDERS = MAX_LOCATIONS // 2
Share = Annotated[Weight, Field(le=1)]


class Normal(Record):
    """A normal distribution, rounded to whole numbers and clipped.

    Attributes:
        mean: Its mean before clipping.
        deviation: Its standard deviation before clipping.
        least: The smallest value that it gives.
        most: The largest value that it gives. None is no limit.
    """

    mean: Weight
    deviation: Weight = 0
    least: Amount = 1
    most: Amount | None = None


class Arrivals(Record):
    """When orders are placed. It needs either `means` or `orders`.

    Attributes:
        length: The length of one block of time. Within a block, orders arrive uniformly.
        means: The mean number of orders in each block in turn, each drawn from a Poisson
            distribution.
        orders: The distribution of the number of orders, for a day of one block.
    """

    length: Count
    means: tuple[Weight, ...] = ()
    orders: Normal | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.means) == (self.orders is not None):
            raise ValueError("needs either means or orders")
        busy = self.orders.mean + 4 * self.orders.deviation if self.orders else sum(self.means)
        if busy > _MOST_ORDERS:
            raise ValueError(f"gives days of {busy:,.0f} orders; the limit is {_MOST_ORDERS:,}")
        return self

    @property
    def cutoff(self) -> int:
        """The end of the last block, after which no order is placed."""
        return self.length * max(1, len(self.means))


class Locations(Record):
    """Where a scenario's orders go.

    Attributes:
        kind: "box" is uniform in a square around the facility, with Manhattan travel. "ortec" draws
            from the customers of an ORTEC instance.
        half_width: Half the side of the square.
        speed: The distance driven in the square in one unit of time.
        file: The path of the ORTEC instance.
        lead: The time that an ORTEC order must have to spare. An order is drawn again if its window
            closes sooner after its placing than this plus the direct drive.
    """

    kind: Literal["box", "ortec"] = "box"
    half_width: Weight = 600
    speed: Annotated[Weight, Field(ge=1e-3)] = 37
    file: str | None = None
    lead: Amount = 60


class Orders(Record):
    """What a scenario's orders need, and when they are due.

    What is not given here comes from the ORTEC file if there is one, or else is an order's default.

    Attributes:
        processing: The distribution of the time to prepare an order.
        processing_per_demand: In place of `processing`, the time for each unit of demand.
        demand: The distribution of the room that an order takes.
        service: The distribution of the time at a stop.
        promise: How long after its placing an order is due. It cannot be early.
        window: In place of `promise`, how long after its placing its window opens and closes.
        classes: The classes to draw from, all equally likely.
    """

    processing: Normal | None = None
    processing_per_demand: Count | None = None
    demand: Normal | None = None
    service: Normal | None = None
    promise: Amount | None = None
    window: tuple[Amount, Amount] | None = None
    classes: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.processing and self.processing_per_demand:
            raise ValueError("takes processing or processing_per_demand, not both")
        if self.window and self.promise is not None:
            raise ValueError("takes window or promise, not both")
        if self.window and self.window[0] > self.window[1]:
            raise ValueError("window: opens after it closes")
        return self


class FleetRecipe(Record):
    """A scenario's resources and vehicles.

    Attributes:
        resources: How many resources each stage has.
        vehicles: How many vehicles there are.
        capacity: The capacity of each vehicle. None is no limit.
    """

    resources: Annotated[Amount, Field(le=MAX_FLEET // MAX_STAGES)] = 0
    vehicles: Annotated[Count, Field(le=MAX_FLEET)]
    capacity: Amount | None = None


class Measure(Record):
    """A measure of load after the first, such as volume beside weight.

    Attributes:
        demand: The distribution of what an order takes of it.
        capacity: What each vehicle holds of it.
    """

    demand: Normal
    capacity: Amount


class Features(Record):
    """The extensions that a scenario's days use. All are off by default.

    Attributes:
        resource_speeds: The speeds of the first stage's resources, by which processing times are
            divided. The list repeats if there are more resources.
        capacities: The vehicles' capacities, in place of the fleet's one. The list repeats
            likewise.
        priorities: The priorities to draw from, all equally likely.
        hard_share: The chance that an order's window is hard.
        restricted_share: The chance that an order may go only on the first half of the vehicles.
        emission_rate: The mean emissions for one unit of travel. Each leg differs by up to 50%.
        emission_budget: Each vehicle's emission budget for the day.
        shelf_life: The distribution of an order's shelf life.
        batch_size: The batch size of the first stage's resources.
        later_stages: For each stage after the first, the distribution of its processing time.
        penalty: The distribution of an optional order's penalty.
        optional_share: The chance that an order is optional, if there is a `penalty`.
        vehicle_until: The ends of the vehicles' shifts. The list repeats, like the next five.
        resource_until: The ends of the shifts of each stage's resources.
        loading: The vehicles' loading times.
        longest_trip: The vehicles' longest trips.
        most_stops: The most stops on their trips.
        fixed_cost: The vehicles' fixed costs.
        more_measures: The measures of load after the first.
    """

    resource_speeds: tuple[Annotated[Weight, Field(ge=1e-3)], ...] = ()
    capacities: tuple[Amount, ...] = ()
    priorities: tuple[Weight, ...] = ()
    hard_share: Share = 0
    restricted_share: Share = 0
    emission_rate: Weight = 0
    emission_budget: Amount | None = None
    shelf_life: Normal | None = None
    batch_size: Count = 1
    later_stages: Annotated[tuple[Normal, ...], Field(max_length=MAX_STAGES - 1)] = ()
    penalty: Normal | None = unless_used(None)
    optional_share: Share = unless_used(1)
    vehicle_until: OneOrMore[Amount] = unless_used(())
    resource_until: OneOrMore[Amount] = unless_used(())
    loading: OneOrMore[Amount] = unless_used(())
    longest_trip: OneOrMore[Amount] = unless_used(())
    most_stops: OneOrMore[Count] = unless_used(())
    fixed_cost: OneOrMore[Weight] = unless_used(())
    more_measures: Annotated[tuple[Measure, ...], Field(max_length=MAX_MEASURES - 1)] = unless_used(
        ()
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.optional_share != 1 and self.penalty is None:
            raise ValueError("optional_share: needs a penalty")
        return self


class Chance(Record):
    """How a day's actual course differs from what was expected.

    Each time is multiplied by a lognormal factor of its own, and rounded.

    Attributes:
        spread: The factors' standard deviation, as a share of their mean.
        bias: Their mean. With 1.1, everything takes a tenth longer on average.
        times: Which times are off.
        cancelled_share: The chance that an order is cancelled.
        cancelled_after: The distribution of the time from its placing to that.
    """

    spread: Annotated[Weight, Field(le=MAX_SPREAD)] = 0
    bias: Annotated[Weight, Field(ge=0.1, le=10)] = 1
    times: tuple[Literal["processing", "service", "setups", "travel"], ...] = (
        "processing",
        "service",
        "setups",
        "travel",
    )
    cancelled_share: Share = 0
    cancelled_after: Normal = Normal(mean=10, deviation=5)


class Recipe(Record):
    """A whole scenario file. Its subclass `Scenario` explains each field, and can draw days."""

    format: Literal["dofp-scenario/1"] = "dofp-scenario/1"
    name: Name = "scenario"
    history: str | None = None
    facility: str | None = None
    arrivals: Arrivals | None = None
    locations: Locations = Locations()
    orders: Orders = Orders()
    fleet: FleetRecipe | None = None
    features: Features = Features()
    costs: Costs | None = None
    setups: Table[Table[Amount]] = Field(default_factory=lambda: FrozenMap({}))
    chance: Chance | None = unless_used(None)
    meta: Meta = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in ("arrivals", "fleet", "costs", "locations", "orders", "features", "setups"):
            default = type(self).model_fields[name].get_default(call_default_factory=True)
            if self.history is not None and getattr(self, name) != default:
                raise ValueError(f"{name}: a history brings its own")
            if self.history is None and getattr(self, name) is None:
                raise ValueError(f"{name}: is missing")
        prepared = self.orders.processing or self.orders.processing_per_demand
        if self.fleet and prepared and not self.fleet.resources:
            raise ValueError("fleet.resources: orders with processing need at least one")
        if self.features.later_stages and not prepared:
            raise ValueError("features.later_stages: needs orders.processing for the first stage")
        return self
