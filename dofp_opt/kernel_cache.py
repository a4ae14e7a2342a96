"""Keeps compiled kernels on disk between runs, for `compiling.entry`.

It takes the place of Numba's `cache=True`, which raises when no folder can be written or the disk
is full, and runs a damaged file's machine code unchecked. Here a cache only ever saves time: what
cannot be loaded is compiled and saved again, and what cannot be saved is used all the same.
"""

import hashlib
import logging
import os
import pickle
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, compiler, config, serialize
from numba.misc.appdirs import user_cache_dir

_log = logging.getLogger(__name__)

_NAME = "dofp-opt"


class KernelCache(caching.NullCache):
    """The saved machine code of one function, whose name must change whenever its code does."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = Path(function.__code__.co_filename)
        self._name = f"{self._source.stem}.{function.__qualname__}.{sys.implementation.cache_tag}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function from the first folder that has it whole, or None."""
        context.refresh()
        key = _key(signature, context.codegen())
        for folder in _folders(self._source, create=False):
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
        key, code = _key(signature, compiled.codegen), serialize.dumps(compiled._reduce())
        for folder in _folders(self._source, create=True):
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                _save(self._files(folder), key, (_checksum(key, code), code))
                if folder not in _usual_folders(self._source):
                    _warn_once(f"is kept in {folder}, since the usual folders cannot be written")
                return
        _warn_once("cannot be saved in any folder, so the next run compiles it again")

    def _files(self, folder: Path) -> Any:
        return caching.IndexDataCacheFile(str(folder), self._name, source_stamp=_NAME)


def can_be_saved() -> bool:
    """Whether some folder takes compiled code."""
    return any(map(_is_writable, _folders(Path(__file__), create=True)))


def _folders(source: Path, create: bool) -> Iterator[Path]:
    yield from _usual_folders(source)
    if folder := _private_folder(create):
        yield folder


def _usual_folders(source: Path) -> list[Path]:
    """NUMBA_CACHE_DIR alone if it can be written; else also the source's and the user's."""
    chosen = [Path(config.CACHE_DIR, _NAME)] if config.CACHE_DIR else []
    if chosen and _is_writable(chosen[0]):
        return chosen
    # Without a home folder this keeps its "~", and would lie in the working folder.
    home = Path(user_cache_dir("numba", appauthor=False), _NAME)
    return [*chosen, source.parent / "__pycache__", *[home] * home.is_absolute()]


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


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"0")
    except OSError:
        return False
    return True


def _private_folder(create: bool) -> Path | None:
    """The user's own among the temporary folders, unless someone else could put code there."""
    try:
        shared = Path(tempfile.gettempdir())
        if sys.platform == "win32":
            return shared / _NAME  # there each user has a temporary folder of their own
        folder = shared / f"{_NAME}-{os.geteuid()}"
        if create:
            folder.mkdir(mode=0o700, exist_ok=True)
        own, parent = folder.lstat(), shared.stat()
    except OSError:
        return None
    is_private = stat.S_ISDIR(own.st_mode) and own.st_uid == os.geteuid() and not own.st_mode & 0o77
    others_can_rename = parent.st_mode & stat.S_IWOTH and not parent.st_mode & stat.S_ISVTX
    return folder if is_private and not others_can_rename else None


@cache
def _warn_once(fate: str) -> None:
    _log.warning("Compiled code %s. Set NUMBA_CACHE_DIR to a writable folder with room.", fate)
