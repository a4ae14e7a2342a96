"""How times pass from stop to stop in the compact MILP, without big-Ms. `delivery` uses this.

A vehicle's stops form a chain. Each possible link in it has a variable that holds the time of the
stop before if the link is used, and 0 if not.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from dofp_opt.formulations.linear.common import Rows


class Link(NamedTuple):
    """If `used`, then `after` comes at least `lag` after `before`."""

    before: Any  # an order's id
    after: Any  # another's
    used: Any  # a binary variable
    passed: Any  # a variable: the time of `before` if the link is used, and 0 if not
    lag: int  # with the quickest vehicle
    takes: Any  # the lag with the vehicle that it has, if the link is used; and 0 if not
    latest: int  # the last time that `after` can have


def pass_times_on(times: Any, links: Iterable[Link]) -> Rows:
    """Hands each time to the one link that leaves it, if any.

    This is the convex hull of the choice of a successor, and far tighter than a big-M a link.
    """
    leaving = defaultdict(list)
    for link in links:
        leaving[link.before].append(link)
        first, last = times[link.before].bounds
        yield link.passed >= first * link.used
        yield link.passed <= min(last, link.latest - link.lag) * link.used
    for before, own in leaving.items():
        kept = times[before] - sum(link.passed for link in own)
        is_last = 1 - sum(link.used for link in own)
        yield kept >= times[before].lb * is_last
        yield kept <= times[before].ub * is_last


def arrivals(links: Iterable[Link]) -> Mapping[Any, Any]:
    """The time that the used link hands to each successor; 0 if none is used."""
    arriving: dict[Any, Any] = defaultdict(int)
    for link in links:
        arriving[link.after] += link.passed + link.takes
    return arriving


def by_pair(links: Iterable[tuple[Any, Any, Any]]) -> Mapping[tuple[Any, Any], Any]:
    """For each two members, the sum of the links between them in either direction."""
    joined: dict[tuple[Any, Any], Any] = defaultdict(int)
    for one, other, used in links:
        joined[min(one, other), max(one, other)] += used
    return joined
