"""How the inner loops of the heuristics and the trips engine are compiled by Numba, and cached.

A compiled function is called a kernel. It works on NumPy arrays, often of a `record` type, which
Python allocates beforehand. Only an `entry` can be called from Python, and only entries are cached.

    internals   compiles them with Numba's internals, by `kernel_cache` and `linking`
    public      stands in for that, if a later Numba has other internals
    folders     where compiled code is kept
"""

import hashlib
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from threading import get_ident
from typing import Any, TypeVar

import numpy as np
from numba.core import event
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Array = NDArray[Any]

_log = logging.getLogger(__name__)

# The modules whose functions and constants can end up in a kernel's machine code.
_IMPORT = re.compile(r"^from (dofp_opt\.(?:heuristics|formulations|model\.limits)\S*) import", re.M)

try:
    _compiler = import_module(f"{__name__}.internals")
except (ImportError, AttributeError) as error:
    _log.warning("This Numba is newer than dofp-opt knows (%s), so searches are slower.", error)
    _compiler = import_module(f"{__name__}.public")

# For kernels: the number of zeros below the lowest bit that is set, and above the highest.
trailing_zeros: Callable[[int], int] = _compiler.trailing_zeros
leading_zeros: Callable[[int], int] = _compiler.leading_zeros


def kernel(function: Function) -> Function:
    """A compiled function that only other kernels call."""
    return _compiler.kernel(function)


def inlined(function: Function) -> Function:
    """A kernel so small or so hot that passing it its arrays would cost more than its work."""
    return _compiler.inlined(function)


def entry(function: Function) -> Function:
    """A kernel that Python calls. It frees the interpreter, so that a timer can stop it."""
    # The cache goes by this name, and an entry point holds the kernels of many files.
    function.__qualname__ += f"_{_fingerprint(function.__module__)}"
    return _compiler.entry(function)


@cache
def _source(module: str) -> str:
    spec = find_spec(module)
    return Path(spec.origin).read_text(encoding="utf-8") if spec and spec.origin else ""


@cache
def _fingerprint(module: str) -> str:
    """Of a module's source, and that of every solver's module which it imports, at any remove."""
    modules = [module, _compiler.__name__, f"{__name__}.linking"]
    for name in modules:
        modules += [found for found in _IMPORT.findall(_source(name)) if found not in modules]
    return hashlib.sha256("".join(map(_source, modules)).encode()).hexdigest()[:8]


def record(**fields: type) -> np.dtype[Any]:
    """The type of an array whose rows have named fields, each an `int`, `float` or `bool`.

    Write one field a line, with what it means. A kernel reads `trips[3].departs`, and Python reads
    `trips[3]["departs"]`, or the whole column as `trips["departs"]`:

        TRIP = record(
            departs=int,  # from the facility
            cost=float,  # of its driving and its missed windows
        )
        trips = np.zeros(10, TRIP)
    """
    return np.dtype(list(fields.items()), align=True)


@contextmanager
def watching_compiler(on_start: Callable[[str], None]) -> Iterator[None]:
    """Calls `on_start` with the name of each kernel that this thread is about to compile."""
    thread = get_ident()

    class Watcher(event.Listener):
        def on_start(self, occasion: Any) -> None:
            function = occasion.data["dispatcher"].py_func
            if get_ident() == thread and function.__module__.startswith("dofp_opt"):
                on_start(f"{function.__module__}.{function.__name__}")

        def on_end(self, occasion: Any) -> None:
            pass

    with event.install_listener("numba:compile", Watcher()):
        yield
