"""How a state's legs follow from its coordinates, so that a dispatcher can add a place."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from dofp_opt.model.fields import Amount, FrozenMap, Number, Record, Table, Weight, unless_used

Distance = Annotated[Number, Field(gt=0)]


class Speed(Record):
    """What gives the legs to a new place. No solver reads it: they go by `travel`.

    Attributes:
        distance: How far a vehicle gets in one unit of time, in the unit of the coordinates.
        metric: "straight" measures as the crow flies, and "grid" along the two axes.
        rounding: How a leg becomes whole.
        least: The least time of a leg.
        emissions: What is emitted over one unit of distance, if the state has emissions.
        profiles: For each of the state's `profiles`, its own `distance`.
        origin: The longitude and latitude of the facility, if the coordinates are kilometres east
            and north of it.
    """

    distance: Distance
    metric: Literal["straight", "grid"] = "straight"
    rounding: Literal["nearest", "up", "down"] = "nearest"
    least: Amount = unless_used(0)
    emissions: Weight | None = unless_used(None)
    profiles: Table[Distance] = unless_used(FrozenMap({}))
    origin: tuple[Number, Number] | None = unless_used(None)


def distances(one: ArrayLike, others: ArrayLike, metric: str) -> NDArray[np.float64]:
    """Between points on a plane, of shape (..., 2), which broadcast."""
    one = np.asarray(one, float)
    others = np.asarray(others, float)
    across, up = (np.abs(one[..., axis] - others[..., axis]) for axis in (0, 1))
    return across + up if metric == "grid" else np.hypot(across, up)


def rounded(legs: NDArray[np.float64], rounding: str | None) -> NDArray[np.int64]:
    """Floating point must not turn an exact 6 into 6.000000000000001, and that into 7."""
    legs = np.where(legs % 1 == 0, legs, np.round(legs, 9))
    whole = np.ceil(legs) if rounding == "up" else np.floor(legs + 0.5 * (rounding == "nearest"))
    return whole.astype(np.int64)
