"""Collects single states as a policy meets them in a scenario's days.

`dofp gap` and `dofp generate` use these as realistic instances for `solve`.
"""

import numpy as np

from dofp_opt.model import InputError, State
from dofp_opt.simulation.days import drawn
from dofp_opt.simulation.policies import NamedPolicy
from dofp_opt.simulation.replay import replay
from dofp_opt.simulation.scenarios.scenario import Scenario

# States of one day resemble each other, so a day gives only a few.
_STATES_A_DAY = 5
_BARREN_DAYS = 10


def sample_states(
    scenario: Scenario,
    count: int,
    *,
    min_orders: int = 1,
    max_orders: int | None = None,
    seed: int = 0,
) -> list[State]:
    """States from days run by `ddf-g`, without its standing plan.

    Raises InputError if the scenario has no states of that size.
    """
    rng, policy = np.random.default_rng(seed), NamedPolicy(name="ddf-g", seed=seed)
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
        day, barren = day + 1, 0 if sized else barren + 1
        if barren == _BARREN_DAYS:
            raise InputError(
                f"scenario {scenario.name!r}: {barren} days had no state with {min_orders} to "
                f"{max_orders or 'any number of'} open orders; the largest had {largest}"
            )
    return sampled
