"""The folders in which compiled code is kept, in the order in which they are tried."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

from filelock import FileLock
from numba import config
from platformdirs import user_cache_dir

NAME = "dofp-opt"


def can_be_saved() -> bool:
    """Whether some folder takes compiled code."""
    return _first_writable() is not None


def compiling_alone(name: str) -> AbstractContextManager[object]:
    """Waits while another process that shares the cache is inside, under the same name."""
    folder = _first_writable()
    return FileLock(folder / f"{name}.lock") if folder else nullcontext()


def _first_writable() -> Path | None:
    return next(filter(_is_writable, all_folders(Path(__file__), create=True)), None)


def all_folders(source: Path, create: bool) -> Iterator[Path]:
    yield from usual_folders(source)
    if folder := _private_folder(create):
        yield folder


def usual_folders(source: Path) -> list[Path]:
    """NUMBA_CACHE_DIR alone if it can be written; else also the source's and the user's."""
    chosen = [Path(config.CACHE_DIR, NAME)] if config.CACHE_DIR else []
    if chosen and _is_writable(chosen[0]):
        return chosen
    folders = [*chosen, source.parent / "__pycache__"]
    # Without a home folder this fails, or keeps its "~" and would lie in the working folder.
    with suppress(RuntimeError):
        if (home := Path(user_cache_dir("numba", appauthor=False), NAME)).is_absolute():
            folders.append(home)
    return folders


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
            return shared / NAME  # there each user has a temporary folder of their own
        folder = shared / f"{NAME}-{os.geteuid()}"
        if create:
            folder.mkdir(mode=0o700, exist_ok=True)
        own = folder.lstat()
        parent = shared.stat()
    except OSError:
        return None
    is_private = stat.S_ISDIR(own.st_mode) and own.st_uid == os.geteuid() and not own.st_mode & 0o77
    others_can_rename = parent.st_mode & stat.S_IWOTH and not parent.st_mode & stat.S_ISVTX
    return folder if is_private and not others_can_rename else None
