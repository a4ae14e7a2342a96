"""Draws a day's actual course from its expected one: other times, and cancellations."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from dofp_opt.model import Matrix, Order, State
from dofp_opt.model.fields import FrozenMap
from dofp_opt.model.limits import MAX_AMOUNT
from dofp_opt.model.order import StageTime
from dofp_opt.model.parts import with_parts
from dofp_opt.model.setups import SetupTable
from dofp_opt.simulation.scenarios.days import STREAMS, Whole, draw
from dofp_opt.simulation.scenarios.recipe import Chance


def draw_actual(day: State, chance: Chance, seed: int, stream: str = "test") -> State:
    """The factors depend on the seed alone, so every policy meets the same ones."""
    rng = np.random.default_rng([seed, STREAMS[stream], 1])
    variance = np.log1p(chance.spread**2)

    def off(kind: str, times: ArrayLike) -> Whole:
        """A time above 0 stays so."""
        times = np.asarray(times)
        factors = chance.bias * rng.lognormal(-variance / 2, np.sqrt(variance), times.shape)
        actual = np.rint(times * factors).clip(times > 0, MAX_AMOUNT)
        return (actual if kind in chance.times else times).astype(np.int64)

    def each_off(kind: str, times: Mapping[str, int]) -> dict[str, int]:
        return dict(zip(times, off(kind, list(times.values())).tolist(), strict=True))

    def stage_off(time: StageTime) -> StageTime:
        if isinstance(time, Mapping):
            return FrozenMap(each_off("processing", time))
        return None if time is None else int(off("processing", time))

    def processing_off(part: Order) -> dict[str, object]:
        return {"processing": tuple(map(stage_off, part.processing))}

    def as_it_goes(order: Order) -> Order:
        [delay] = draw(chance.cancelled_after, rng, 1)
        is_cancelled = rng.random() < chance.cancelled_share
        return with_parts(order, processing_off).replace(
            service=int(off("service", order.service)),
            cancelled_at=order.placed_at + delay if is_cancelled else order.cancelled_at,
        )

    def setups_off(table: SetupTable) -> SetupTable:
        return {before: each_off("setups", row) for before, row in table.items()}

    return day.replace(
        orders=[as_it_goes(order) for order in day.orders],
        setups=setups_off(day.setups),
        travel=Matrix(off("travel", day.travel.array)),
        profiles={name: Matrix(off("travel", legs.array)) for name, legs in day.profiles.items()},
        resources=[
            unit.replace(setups=setups_off(unit.setups)) if unit.setups else unit
            for unit in day.resources
        ],
        speed=None,
    )
