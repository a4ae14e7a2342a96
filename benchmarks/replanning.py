"""What a steady `replan` moves and costs, against planning freely, when orders come at midday."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from random import Random
from statistics import fmean

from benchmarks.tools import print_table
from dofp_opt import Plan, State, read, replan, solve
from dofp_opt.model.changes import count_changes

_CATERER = Path(__file__).parent.parent / "examples" / "caterer" / "facility.toml"
_NOW = 630  # 10:30
_LEAST_NOTICE = 90  # minutes from then to the close of a new order's window
_NEW = 3


def day_with_news(seed: int) -> tuple[State, State]:
    """The caterer's orders, with places and windows drawn anew; and the same with three more."""
    caterer = read(_CATERER)
    random = Random(seed)
    places = range(1, len(caterer.travel))
    windows = [order.window for order in caterer.orders if order.window]
    later = [window for window in windows if window[1] >= _NOW + _LEAST_NOTICE]
    orders = [
        order.replace(location=random.choice(places), window=random.choice(windows))
        for order in caterer.orders
    ]
    new = [
        order.replace(
            id=f"new {order.id}",
            location=random.choice(places),
            window=random.choice(later),
            placed_at=_NOW,
            ready_at=_NOW,
        )
        for order in random.sample(orders, _NEW)
    ]
    return caterer.replace(orders=orders), caterer.replace(orders=[*orders, *new])


def _measured(seed: int, prices: list[float | None]) -> Iterator[tuple[float, float, float]]:
    """For each steadiness: the shares of orders with another vehicle and time, and the cost."""
    dawn, midday = day_with_news(seed)
    old = solve(dawn, "ddf-plus", iterations=100_000).plan or Plan()
    open_orders = sum(len(trip.stops) for trip in old.trips if trip.departs >= _NOW)
    for price in prices:
        result = replan(midday, old, _NOW, steadiness=price)
        if result.plan is None or result.cost is None:
            raise SystemExit(f"seed {seed}: {result.summary()}")
        moved, retimed = count_changes(midday, old, result.plan)
        yield moved / open_orders, retimed / open_orders, result.cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100, help="lower ones served for tuning")
    parser.add_argument("--steadiness", type=float, nargs="*", default=[], help="further ones")
    options = parser.parse_args()
    prices = [0, None, *options.steadiness]
    seeds = range(options.first_seed, options.first_seed + options.days)
    free, *steady = zip(*(_measured(seed, prices) for seed in seeds), strict=True)

    def rows() -> Iterator[list[object]]:
        for price, days in zip(prices, (free, *steady), strict=True):
            moved, retimed, _ = zip(*days, strict=True)
            dearer = [day[2] / best[2] - 1 for day, best in zip(days, free, strict=True)]
            shares = (f"{fmean(each):.1%} ({max(each):.1%})" for each in (moved, retimed, dearer))
            yield ["default" if price is None else price, *shares]

    print_table(["Steadiness", "Another vehicle", "Another time", "Dearer than free"], rows())


if __name__ == "__main__":
    main()
