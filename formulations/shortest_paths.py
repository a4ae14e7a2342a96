"""Shortest paths from the facility, on which the exact engines base their earliest times.

A travel matrix need not obey the triangle inequality. A detour by way of other orders may then be
quicker than the direct leg, so only a shortest path is a safe lower bound.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dofp_opt.model import Order


def shortest_paths(
    legs: NDArray[Any], source: int, stopovers: Mapping[int, int] | None = None
) -> NDArray[Any]:
    """The length of a shortest path from one place to each, by Dijkstra's algorithm.

    Args:
        legs: Shape (places, places), none negative. Pass `legs.T` for the paths to `source`.
        source: The row that the paths start from.
        stopovers: The places that a path may pass through, each with what that adds to its
            length. By default, every place, for nothing.

    Returns:
        The lengths, of shape (places,).
    """
    added = dict.fromkeys(range(len(legs)), 0) if stopovers is None else stopovers
    least = legs[source].copy()
    unsettled = np.fromiter(added, dtype=np.int64)
    while len(unsettled):
        position = least[unsettled].argmin()
        nearest = int(unsettled[position])
        unsettled = np.delete(unsettled, position)
        np.minimum(least, least[nearest] + added[nearest] + legs[nearest], out=least)
    return least


def shortest_ways(
    orders: Sequence[Order], legs: NDArray[np.int64], *, service: bool = True
) -> dict[str, int]:
    """`shortest_paths` from the facility to each order, by id; with `legs.T`, from each order home.

    A path may pass only where there is an order. With `service`, that takes its service time.
    """
    # Of several orders in one place, the quickest comes last and so counts.
    slowest_first = sorted(orders, key=lambda order: -order.service)
    stopovers = {order.location: order.service if service else 0 for order in slowest_first}
    least = shortest_paths(legs, 0, stopovers)
    return {order.id: int(least[order.location]) for order in orders}
