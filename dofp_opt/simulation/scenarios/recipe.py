"""A scenario: the recipe for random days, as users write it in TOML."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dofp_opt.model import Costs
from dofp_opt.model.fields import Amount, Count, FrozenMap, Meta, Name, Record, Table, Weight
from dofp_opt.model.limits import MAX_FLEET, MAX_LOCATIONS, MAX_STAGES

# A day has a location for each order. Half the limit leaves room for a busy day.
_MOST_ORDERS = MAX_LOCATIONS // 2
Share = Annotated[Weight, Field(le=1)]


class Normal(Record):
    """A normal distribution, rounded to whole numbers and clipped."""

    mean: Weight
    deviation: Weight = 0
    least: Amount = 1
    most: Amount | None = None


class Arrivals(Record):
    """Poisson `means` for consecutive blocks of `length`, or a count of `orders` over one block."""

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
        return self.length * max(1, len(self.means))


class Locations(Record):
    """Uniform in a box with Manhattan travel, or the customers of an ORTEC `file`.

    An ORTEC order is drawn again until its window is still open `lead` after its direct drive.
    """

    kind: Literal["box", "ortec"] = "box"
    half_width: Weight = 600
    speed: Annotated[Weight, Field(ge=1e-3)] = 37
    file: str | None = None
    lead: Amount = 60


class Orders(Record):
    """`window` counts from the placing; `promise` is a window that is open from the start.

    What is not given here comes from the ORTEC file, if there is one.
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
    resources: Annotated[Amount, Field(le=MAX_FLEET // MAX_STAGES)] = 0
    vehicles: Annotated[Count, Field(le=MAX_FLEET)]
    capacity: Amount | None = None


class Features(Record):
    """The extensions. Lists of speeds and capacities repeat along the fleet."""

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


class Recipe(Record):
    """Either a recipe, or the path of a `history` whose orders are resampled."""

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
