"""How this package's loops are compiled. None allocates: callers hand them their arrays."""

import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core import event
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Records = NDArray[Any]

NEVER = 2**60  # later than any time, and safe to add times to
OVERFLOW = -1  # what a kernel returns when an array that it was given is too short

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SOURCES = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_FINGERPRINT = zlib.crc32(
    b"".join(text for text in _SOURCES if b"@inlined" in text or b"@helper" in text)
)


def kernel(function: Function) -> Function:
    """Called from Python. It frees the interpreter, so that a timer can raise its stop flag."""
    # Numba's cache watches one file, but a kernel holds the helpers of many.
    function.__qualname__ += f"_{_FINGERPRINT}"
    return cast(Function, njit(cache=True, nogil=True, **_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Called from kernels only."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper so small or so hot that passing it its arrays would cost more than its work."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


@inlined
def mix(seed: int, value: int) -> int:
    """A 64-bit hash of both (the finalizer of SplitMix64)."""
    bits = np.uint64(seed) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(value) + np.uint64(1)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@cache
def _announce() -> None:
    print(
        "Compiling the exact solver. This takes half a minute, on first use only.", file=sys.stderr
    )


class _Announcer(event.Listener):
    def on_start(self, occasion: Any) -> None:
        if occasion.data["dispatcher"].py_func.__module__.startswith(__package__):
            _announce()

    def on_end(self, occasion: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
