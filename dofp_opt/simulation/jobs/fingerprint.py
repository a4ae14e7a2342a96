"""A hash of all that a user's policy is made of, so that a store never answers for an edited one.

It is the hash of three things: the policy as cloudpickle writes it out, with its code and all that
this names; the text of the user's modules that it uses; and the list of installed libraries. Two
equal policies may get different hashes, which costs only another run.
"""

import hashlib
import os
import re
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle

from dofp_opt.simulation.jobs.sources import Sources, is_installed, is_library

_CACHED_FUNCTION = type(cache(len))
# Code that has one of these names can reach what its other names do not show.
_OPAQUE = {"eval", "exec", "globals", "__import__", "import_module", "__globals__", "f_globals"}
_CLASS_NUMBER = re.compile("[0-9a-f]{32}")  # which cloudpickle draws at random for each class
# What pydantic derives from a model's fields. It holds addresses in memory.
_DERIVED = {
    *("__pydantic_core_schema__", "__pydantic_parent_namespace__", "__pydantic_serializer__"),
    *("__pydantic_setattr_handlers__", "__pydantic_validator__", "__signature__"),
}


def fingerprint(policy: object, sources: Sources) -> str:
    """When in doubt, a value that never comes again. Adds the modules met to `sources`."""
    _hash_of(policy, sources)  # The first pass finds the user's modules.
    texts = [(name, module.content) for name, module in sources.modules.items()]
    with _written_out(sources):
        return _hash_of((policy, texts, _installed(), sys.version), sources)


def _hash_of(subject: object, sources: Sources) -> str:
    checksum = hashlib.sha256()
    pickler = _SteadyPickler(SimpleNamespace(write=checksum.update), sources)
    try:
        pickler.dump(subject)
    except Exception:  # Pickling runs the user's code, which may raise anything.
        pickler.in_doubt = True
    return secrets.token_hex() if pickler.in_doubt else checksum.hexdigest()


@contextmanager
def _written_out(sources: Sources) -> Iterator[None]:
    """Has cloudpickle write what the user's modules hold in memory, and not just their names."""
    names = set(sources.modules).intersection(sys.modules)
    modules = [sys.modules[name] for name in names - cloudpickle.list_registry_pickle_by_value()]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _SteadyPickler(cloudpickle.Pickler):
    """Leaves out what differs from run to run, and notes the user's modules on its way."""

    def __init__(self, file: Any, sources: Sources) -> None:
        super().__init__(file)
        self.in_doubt = False
        self._sources = sources

    def persistent_id(self, value: Any) -> Any:
        """What is written in a value's place, or None for the value itself."""
        if type(value) is str:
            # The policy may look the name up in the environment while it runs.
            return ascii((value, os.environ.get(value) if value.isidentifier() else None)).encode()
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, _CACHED_FUNCTION) and not is_library(value.__module__):
            # Its cache cannot be read, and may hold results from a file that was edited since.
            self.in_doubt |= value.cache_info().currsize > 0
            return [value.__wrapped__]
        if isinstance(value, CodeType):
            self.in_doubt |= not _OPAQUE.isdisjoint(value.co_names)
            self._sources.add_named(value.co_names)
        elif isinstance(value, ModuleType):
            self._sources.add(value.__name__)
        elif isinstance(value, FunctionType | type) and value.__module__ in sys.modules:
            self._sources.add(value.__module__)
        return None

    def reducer_override(self, value: Any) -> Any:
        """A class that is written out has its maker's arguments, and then its members."""
        parts = super().reducer_override(value)
        if not isinstance(value, type) or parts is NotImplemented or not parts[2:]:
            return parts
        maker, arguments, (members, slots), *rest = parts
        steady = (a for a in arguments if not (type(a) is str and _CLASS_NUMBER.fullmatch(a)))
        members = {name: member for name, member in members.items() if name not in _DERIVED}
        return maker, tuple(steady), (members, slots), *rest


def _installed() -> list[tuple[str, int]]:
    """Each installed distribution and its time, since a library can import any other."""
    folders = {Path(folder) for folder in sys.path if is_installed(folder)}
    found = (path for folder in folders for path in folder.glob("*.dist-info"))
    return sorted((path.name, path.stat().st_mtime_ns) for path in found)
