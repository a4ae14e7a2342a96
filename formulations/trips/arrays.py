"""The array types, the hash and the sets of bits that this package's kernels share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dofp_opt.compiling import inlined, leading_zeros
from dofp_opt.formulations.trips import thresholds

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Records = NDArray[Any]

OVERFLOW = -1  # what a kernel returns when an array that it was given is too short
WORD_BITS = 64


def hash_table_size(wanted: int) -> int:
    """For a table of known answers. `wanted` is a power of two, and so is the result."""
    return min(wanted, thresholds.MOST_HASHED)


@inlined
def mix(seed: int, value: int) -> int:
    """A 64-bit hash of both (the finalizer of SplitMix64)."""
    bits = np.uint64(seed) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(value) + np.uint64(1)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


# In a kernel, `int` would leave a narrow integer as narrow as it is.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]


@inlined
def bit_count(orders: int) -> int:
    """The size of a set that has a bit for each order."""
    count = 0
    while orders:
        orders = without_lowest(orders)
        count += 1
    return count


@inlined
def lowest_bit(bits: int) -> int:
    """0b0110 gives 0b0010."""
    return bits & -bits


@inlined
def highest_bit(bits: int) -> int:
    """0b0110 gives 0b0100, and 0 gives 0."""
    return 1 << (WORD_BITS - 1 - leading_zeros(bits)) if bits else 0


@inlined
def without_lowest(bits: int) -> int:
    """0b0110 gives 0b0100."""
    return bits & (bits - 1)


def rounded_up(numerator: Any, denominator: Any) -> Any:
    """The quotient of whole numbers, or of arrays of them."""
    return -(-numerator // denominator)
