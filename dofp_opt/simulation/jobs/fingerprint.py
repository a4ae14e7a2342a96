"""A hash of all that a user's policy is made of, so that a store never answers for an edited one.

It covers what is in memory, and so holds for a class from a notebook cell: attributes, code,
closures, default arguments and the globals that the code names, at any remove. A library counts
by how it is installed. Two equal policies may get different hashes, which costs only another run.
"""

import dis
import hashlib
import os
import secrets
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property, reduce
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle

from dofp_opt.simulation.jobs.sources import Sources, imported_names, is_installed, is_library

_CACHED_FUNCTION = type(cache(len))
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
_DEFINED_IN_PYTHON = 1 << 9  # Py_TPFLAGS_HEAPTYPE
# Code that names one of these can reach what its other names do not show.
_OPAQUE_GLOBALS = {"eval", "exec", "globals", "__import__", "import_module"}
_OPAQUE_ATTRIBUTES = {"import_module", "__globals__", "f_globals"}
# What Python and pydantic keep in a class or module for themselves. It differs from run to run.
_BOOKKEEPING = {
    *("__annotations__", "__builtins__", "__cached__", "__dict__", "__loader__", "__path__"),
    *("__slotnames__", "__spec__", "__warningregistry__", "__weakref__", "_abc_impl"),
    *("__pydantic_core_schema__", "__pydantic_parent_namespace__", "__pydantic_serializer__"),
    *("__pydantic_setattr_handlers__", "__pydantic_validator__", "__signature__"),
}


def fingerprint(subject: object, sources: Sources) -> str:
    """When in doubt, a value that never comes again. Adds the modules met to `sources`."""
    checksum = hashlib.sha256(sys.version.encode())
    describer = _Describer(SimpleNamespace(write=checksum.update), sources)
    try:
        describer.dump(subject)
        describer.dump([(name, module.content) for name, module in sources.modules.items()])
        describer.dump(_installed())
    except Exception:  # Pickling runs the user's code, which may raise anything.
        describer.in_doubt = True
    return secrets.token_hex(32) if describer.in_doubt else checksum.hexdigest()


class _Describer(cloudpickle.Pickler):
    """Pickles for hashing only: it writes out what a pickle would refer to by a mere name."""

    def __init__(self, file: Any, sources: Sources) -> None:
        super().__init__(file)
        self.in_doubt = False
        self._sources = sources
        self._environment = dict(os.environ)
        # Each object met so far, by its id, with its number. Holding on to the object keeps Python
        # from giving its id to another.
        self._met: dict[int, tuple[int, object]] = {}

    def persistent_id(self, value: Any) -> Any:
        """What stands for a value whose pickle would say too little, or differ between runs."""
        if type(value) is str:
            # The policy may look the name up in the environment while it runs.
            return ascii((value, self._environment.get(value))).encode()
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, _LOCKS):
            return b"lock"
        if isinstance(value, _CACHED_FUNCTION):
            # A function's cache cannot be read, and may hold results from a file since edited.
            is_own = not is_library(value.__module__)
            self.in_doubt |= is_own and value.cache_info().currsize > 0
            return [value.__wrapped__]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, CodeType):
            parameters = (value.co_argcount, value.co_kwonlyargcount, value.co_varnames)
            instructions = (value.co_code, value.co_exceptiontable, value.co_flags)
            return [*parameters, *instructions, value.co_consts, value.co_names, value.co_freevars]
        if not isinstance(value, FunctionType | type | ModuleType):
            is_jitted = type(value).__name__ == "CPUDispatcher"
            return [value.py_func, value.targetoptions] if is_jitted else None
        if id(value) in self._met:
            return self._met[id(value)][0]
        self._met[id(value)] = len(self._met), value
        if isinstance(value, FunctionType):
            return self._function(value)
        return self._class(value) if isinstance(value, type) else self._module(value)

    def reducer_override(self, value: Any) -> Any:
        """Goes on past an object that cannot be pickled, so as to meet all modules."""
        try:
            reducer = self.dispatch_table.get(type(value))
            parts = reducer(value) if reducer else value.__reduce_ex__(self.proto)
        except Exception:
            self.in_doubt, parts = True, "unknown"
        if isinstance(parts, str):
            return tuple, ([parts, type(value), getattr(value, "__dict__", None)],)
        return parts

    def _function(self, function: FunctionType) -> list[Any]:
        home = function.__globals__.get("__name__")
        parts: list[Any] = [function.__qualname__, self._origin(home)]
        if is_library(home) and _is_found_by_name(function, home):
            return parts
        # A library's inner function may be a decorator's, and hold one of the user's.
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # The cell is empty.
                parts.append(cell.cell_contents)
        parts += [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)]
        return parts if is_library(home) else [*parts, *self._named_by(function)]

    def _named_by(self, function: FunctionType) -> Iterator[Any]:
        """The globals that a function uses, and the modules that it imports when it runs."""
        namespace = function.__globals__
        steps = list(_instructions(function.__code__))
        for index, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                self.in_doubt |= step.argval in _OPAQUE_GLOBALS
                yield namespace.get(step.argval)
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                self.in_doubt |= step.argval in _OPAQUE_ATTRIBUTES
            elif step.opname == "IMPORT_NAME":
                level, members = steps[index - 2].argval, steps[index - 1].argval or ()
                package = namespace.get("__package__")
                yield from map(self._load, imported_names(step.argval, level, members, package))

    def _load(self, name: str) -> ModuleType | None:
        self._sources.add(name)
        if name in self._sources.modules or name == "__main__":
            with suppress(Exception):  # The policy meets this error itself, if it gets there.
                return import_module(name)
        return None

    def _class(self, kind: type) -> list[Any]:
        home = str(kind.__module__)  # For some of Cython's types it is no string.
        parts = [kind.__qualname__, self._origin(home)]
        if not kind.__flags__ & _DEFINED_IN_PYTHON:
            return parts
        if is_library(home) and _is_found_by_name(kind, home):
            return parts
        return [*parts, type(kind), kind.__bases__, _members(kind)]

    def _module(self, module: ModuleType) -> list[Any]:
        name = module.__name__
        return [self._origin(name), None if is_library(name) else _members(module)]

    def _origin(self, name: str | None) -> list[Any]:
        """Describes a module: by its name, and for a library by the time of its file too.

        A module of the user's is added to the sources instead, whose text is hashed.
        """
        if not is_library(name):
            if name in sys.modules:
                self._sources.add(str(name))
            return [name]
        file = getattr(sys.modules.get(str(name)), "__file__", None)
        is_on_disk = file and is_installed(file) and Path(file).is_file()
        return [name, Path(str(file)).stat().st_mtime_ns if is_on_disk else None]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """With those of inner functions."""
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _members(owner: type | ModuleType) -> dict[str, Any]:
    return {name: value for name, value in vars(owner).items() if name not in _BOOKKEEPING}


def _is_found_by_name(value: Any, module: Any) -> bool:
    try:
        return reduce(getattr, value.__qualname__.split("."), sys.modules[module]) is value
    except (AttributeError, KeyError):
        return False


def _installed() -> list[tuple[str, int]]:
    """Each installed distribution and its time, since a library can import any other."""
    folders = {Path(folder) for folder in sys.path if is_installed(folder)}
    found = (path for folder in folders for path in folder.glob("*.dist-info"))
    return sorted((path.name, path.stat().st_mtime_ns) for path in found)
