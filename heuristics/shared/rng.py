"""Random numbers for kernels.

An `rng` is an array of shape (1,) with the generator's 64 bits. Each search owns one, so that a
seed fixes its whole course, whatever else runs in the process.
"""

import numpy as np

from dofp_opt.compiling import Array, inlined

_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_WEAK_BITS = np.uint64(11)  # the lowest, which repeat soonest. The other 53 fill a float


def new_rng(*seeds: int) -> Array:
    return np.random.SeedSequence([seed % 2**64 for seed in seeds]).generate_state(1, np.uint64)


@inlined
def uniform(rng: Array) -> float:
    """From 0 up to 1, by Knuth's 64-bit congruential generator."""
    rng[0] = rng[0] * _MULTIPLIER + _INCREMENT
    return int(np.int64(rng[0] >> _WEAK_BITS)) / 2.0**53


@inlined
def randrange(rng: Array, count: int) -> int:
    """A whole number from 0 to `count - 1`; 0 if `count` is 0."""
    return int(uniform(rng) * count)


@inlined
def coin(rng: Array) -> bool:
    """True half of the time."""
    return randrange(rng, 2) == 1


@inlined
def randrange_except(rng: Array, count: int, taken: int) -> int:
    """As `randrange`, but never `taken`."""
    pick = randrange(rng, count - 1)
    return pick + 1 if pick >= taken else pick
