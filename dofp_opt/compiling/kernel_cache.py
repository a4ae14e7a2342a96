"""Keeps compiled kernels on disk between runs, for `compiling.entry`.

It takes the place of Numba's `cache=True`, which raises when no folder can be written or the disk
is full, and runs a damaged file's machine code unchecked. Here a cache only ever saves time: what
cannot be loaded is compiled and saved again, and what cannot be saved is used all the same.
"""

import hashlib
import logging
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, compiler, config, serialize

from dofp_opt.compiling.folders import NAME, all_folders, usual_folders

_log = logging.getLogger(__name__)


class KernelCache(caching.NullCache):
    """The saved machine code of one function, whose name must change whenever its code does."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = Path(function.__code__.co_filename)
        self._name = f"{self._source.stem}.{function.__qualname__}.{sys.implementation.cache_tag}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function from the first folder that has it whole, or None."""
        context.refresh()
        key = _key(signature, context.codegen())
        for folder in all_folders(self._source, create=False):
            # Unpickling a damaged file can raise anything.
            with suppress(Exception):
                checksum, code = self._files(folder).load(key)
                if checksum == _checksum(key, code):
                    return compiler.CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Saves it in the first folder that takes it, and says so if that is no usual one."""
        if compiled.library.has_dynamic_globals:
            return  # such code holds addresses of this process
        key = _key(signature, compiled.codegen)
        code = serialize.dumps(compiled._reduce())
        for folder in all_folders(self._source, create=True):
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                _save(self._files(folder), key, (_checksum(key, code), code))
                if folder not in usual_folders(self._source):
                    _warn_once(f"is kept in {folder}, since the usual folders cannot be written")
                return
        _warn_once("cannot be saved in any folder, so the next run compiles it again")

    def _files(self, folder: Path) -> Any:
        return caching.IndexDataCacheFile(str(folder), self._name, source_stamp=NAME)


def _key(signature: Any, codegen: Any) -> str:
    """What the machine code depends on, beside the source and Numba's version."""
    traits = (signature, codegen.magic_tuple(), bool(config.BOUNDSCHECK))
    return hashlib.sha256(repr(traits).encode()).hexdigest()


def _checksum(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _save(files: Any, key: str, content: object) -> None:
    """Raises OSError if the folder does not take it."""
    try:
        files.save(key, content)
    except Exception:
        # Saving reads the index first, so a damaged one has to be emptied.
        files.flush()
        files.save(key, content)


@cache
def _warn_once(fate: str) -> None:
    _log.warning("Compiled code %s. Set NUMBA_CACHE_DIR to a writable folder with room.", fate)
