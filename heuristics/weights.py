"""The weights by which `ddf-plus` prices the rest of a day.

None has a unit, so the same ones serve any kind of day. "Patience" is the usual time from an
order's placing to the close of its window, and "urgency" the usual cost of a unit of delay. The
defaults were learned on training days of several built-in scenarios together.
"""

from collections.abc import Mapping
from typing import NamedTuple

LEAST_WEIGHT = 1e-4
MOST_WEIGHT = 50.0
# In a stored model, each other weight has its own name.
_STORED_AS = {"slack_counted": "pliant", "departure_noise": "jostle"}


class Weights(NamedTuple):
    """`plus.outlook` turns them into prices, and `learning.policy_search` trains them."""

    # How many orders will come, and how scarce vehicles are.
    memory: float = 1.2  # after so much patience, an order says less of the present rate
    load: float = 0.42  # of the share of the fleet's time that orders at that rate need
    backlog: float = 0.8  # of the work waiting for each vehicle, as a share of the patience
    steepness: float = 9.5  # with which scarcity rises from 0 to 1, as the sum of those passes 1
    # The price of time, as shares of the urgency.
    away: float = 0.0056  # of a vehicle's time away
    scarce: float = 0.56  # of the time until a vehicle is done, when they are scarcest
    held: float = 0.2  # the share of that price which a held trip pays
    busy: float = 2.0  # of a resource's time, when they are fully loaded
    absence: float = 0.17  # of an expected order's wait, while no vehicle is at the facility
    short_absence: float = 0.58  # the share of an order's slack for which that is free
    far_absence: float = 0.1  # by how much less it counts for each order expected before it
    # Holding trips.
    haste: float = 1.8  # times the scarcity: the share of its slack that a trip gives up
    haste_when_full: float = 1.7  # and how much more if it is full
    longest_hold: float = 0.92  # in expected orders, when vehicles are scarcest
    # What later orders save on a trip that is still at the facility.
    usual_share: float = 0.1  # what an order costs in a good trip, as a share of one of its own
    usual_cost: float = 0.058  # and beside that, as a share of the usual such trip
    urgent_share: float = 0.26  # and how much more if it must leave at once
    urgent_half: float = 5.0  # so many orders expected before it must leave halve that
    most_saved: float = 0.85  # the share of a trip's cost above the usual that can be saved
    half_saved: float = 4.0  # so many orders expected before it leaves bring half of that
    slack_counted: float = 0.5  # the share of the slack that it gives up which still counts
    # Times that are off.
    departure_noise: float = 0.09  # times the scarcity: how unsure later orders make a departure
    margin: float = 1.55  # the slack kept before a window closes, in standard deviations
    hard_margin: float = 2.0  # and before a hard limit
    unsure_wait: float = 0.7  # how unsure the wait for a vehicle or a task is, beside a leg


STORED_NAMES = tuple(_STORED_AS.get(name, name) for name in Weights._fields)


def as_stored(weights: Weights) -> dict[str, float]:
    return dict(zip(STORED_NAMES, weights, strict=True))


def from_stored(stored: Mapping[str, float]) -> Weights:
    """A weight that is not there keeps its default."""
    return Weights(*(as_stored(Weights()) | dict(stored)).values())
