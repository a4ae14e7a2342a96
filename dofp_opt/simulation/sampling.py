"""Samples from a scenario: states as a policy meets them, and the orders that may follow one.

`dofp gap` and `dofp generate` use such states as realistic instances for `solve`.
"""

from pathlib import Path

import numpy as np

from dofp_opt.model import InputError, State
from dofp_opt.simulation.days import drawn
from dofp_opt.simulation.policies import NamedPolicy
from dofp_opt.simulation.replay import replay
from dofp_opt.simulation.scenarios.days import draw_day, legs_between
from dofp_opt.simulation.scenarios.scenario import Scenario, load_scenario
from dofp_opt.solving.methods import require_count, require_state

# States of one day resemble each other, so a day gives only a few.
_STATES_A_DAY = 5
_BARREN_DAYS = 10


def sample_states(
    scenario: Scenario | str | Path,
    count: int,
    *,
    min_orders: int = 1,
    max_orders: int | None = None,
    seed: int = 0,
) -> list[State]:
    """Draws states that a policy meets in a scenario's days.

    They come from days run by "ddf-g", at most five a day, and have no standing plan.

    Args:
        scenario: The scenario, or its name or file.
        count: How many states.
        min_orders: The fewest open orders that one may have.
        max_orders: The most. None is no limit.
        seed: The seed of the first day, of the policy and of the choice.

    Returns:
        The states.

    Raises:
        InputError: If an argument is wrong, or ten days in a row have no state of that size.
    """
    for name, number in {"count": count, "min_orders": min_orders, "seed": seed}.items():
        require_count(name, number)
    require_count("max_orders", max_orders)
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    rng = np.random.default_rng(seed)
    policy = NamedPolicy(name="ddf-g", seed=seed)
    sampled: list[State] = []
    met: list[State] = []
    day = barren = largest = 0
    while len(sampled) < count:
        met.clear()
        replay(drawn(scenario, seed + day), policy, lambda state, _: met.append(state))
        largest = max([largest, *(len(state.orders) for state in met)])
        sized = [
            state for state in met if min_orders <= len(state.orders) <= (max_orders or largest)
        ]
        picks = rng.permutation(len(sized))[: min(_STATES_A_DAY, count - len(sampled))]
        sampled += [sized[pick].replace(standing=None) for pick in sorted(picks)]
        day += 1
        barren = 0 if sized else barren + 1
        if barren == _BARREN_DAYS:
            raise InputError(
                f"scenario {scenario.name!r}: {barren} days had no state with {min_orders} to "
                f"{max_orders or 'any number of'} open orders; the largest had {largest}"
            )
    return sampled


def sample_future(
    scenario: Scenario | str | Path, state: State, *, until: int | None = None, seed: int = 0
) -> State:
    """Draws orders that may still come after a state, as a policy of your own might want.

    They come from a random stream of their own, so they give away nothing of any day's real ones.

    Args:
        scenario: The scenario that the state's day is from, or its name or file.
        state: The state, with its `coordinates`.
        until: The last time at which one may be placed. By default the end of the day.
        seed: Another one gives another sample.

    Returns:
        The state with those orders too, whose ids begin with "future-". `solve` plans it as if they
        were known.

    Raises:
        InputError: If an argument is wrong, or the state's places are not the scenario's.
    """
    require_state(state)
    require_count("seed", seed)
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    other = draw_day(scenario, seed, "future")
    last = min((time for time in (until, state.cutoff) if time is not None), default=None)
    other = other.with_orders(
        order
        for order in other.orders
        if state.time < order.placed_at and (last is None or order.placed_at <= last)
    )
    if state.coordinates is None or other.coordinates is None:
        raise InputError("state: needs coordinates, by which the legs to later orders are found")
    if state.profiles:
        raise InputError("state: has profiles, for which no legs to later orders are known")
    known = len(state.travel)
    coordinates = (*state.coordinates, *other.coordinates[1:])
    legs = legs_between(scenario, coordinates)
    for field, matrix in legs.items():
        if own := getattr(state, field):
            matrix[:known, :known] = own.array
    later = (
        order.replace(
            id=f"future-{order.id}", location=order.location and order.location + known - 1
        )
        for order in other.orders
    )
    try:
        return state.replace(orders=(*state.orders, *later), coordinates=coordinates, **legs)
    except ValueError as error:
        raise InputError(f"state: is not from scenario {scenario.name!r}: {error}") from None
