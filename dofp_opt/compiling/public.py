"""Stands in for `internals` on a Numba that differs, with nothing but its documented interface.

Kernels give the same results. They compile and run more slowly, and the cache is Numba's own.
"""

from collections.abc import Callable
from typing import Any

from numba import njit

_BITS = 64


def kernel(function: Callable[..., Any]) -> Any:
    return njit(error_model="numpy")(function)


inlined = kernel


def entry(function: Callable[..., Any]) -> Any:
    try:
        return njit(error_model="numpy", nogil=True, cache=True)(function)
    except RuntimeError:  # No folder can be written.
        return njit(error_model="numpy", nogil=True)(function)


@kernel
def trailing_zeros(bits: int) -> int:
    count = 0
    while count < _BITS and not bits >> count & 1:
        count += 1
    return count


@kernel
def leading_zeros(bits: int) -> int:
    count = 0
    while count < _BITS and not bits >> (_BITS - 1 - count) & 1:
        count += 1
    return count
