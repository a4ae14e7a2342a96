"""Random numbers from a state that the search owns, so that a seed fixes its whole course."""

import numpy as np

from dofp_opt.compiling import Array, inlined

_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_WEAK_BITS = np.uint64(11)


def new_dice(*seeds: int) -> Array:
    return np.random.SeedSequence([seed % 2**64 for seed in seeds]).generate_state(1, np.uint64)


@inlined
def uniform(dice: Array) -> float:
    """From 0 up to 1, by Knuth's 64-bit congruential generator."""
    dice[0] = dice[0] * _MULTIPLIER + _INCREMENT
    return int(np.int64(dice[0] >> _WEAK_BITS)) / 2.0**53


@inlined
def below(dice: Array, count: int) -> int:
    return int(uniform(dice) * count)


@inlined
def other_than(dice: Array, count: int, taken: int) -> int:
    pick = below(dice, count - 1)
    return pick + 1 if pick >= taken else pick
