"""Finds out which files a piece of work reads, and later whether any of them has changed.

One input can name others: a facility file names its sheet and its matrices, and a user's policy
may open anything. So the files are not listed by the readers, but seen as Python opens them.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar

Content = TypeVar("Content")

_observers: ContextVar[tuple[Callable[[str], None], ...]] = ContextVar("observers", default=())


@contextmanager
def watching_reads(observer: Callable[[str], None]) -> Iterator[None]:
    """Calls `observer` with the path of each file that this thread is about to open for reading."""
    _install_hook()
    token = _observers.set((*_observers.get(), observer))
    try:
        yield
    finally:
        _observers.reset(token)


def checksum(path: str) -> str | None:
    """Of a file's content. None if it is missing, cannot be read, or is no regular file."""
    try:
        if not Path(path).is_file():
            return None
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


def unchanged(checksums: Mapping[str, str | None]) -> bool:
    """Whether each of these paths still has this checksum."""
    return all(checksum(path) == known for path, known in checksums.items())


def cached_until_edited(read: Callable[..., Content]) -> Callable[..., Content]:
    """Keeps the last two results of a function that reads files, while those stay the same."""

    @lru_cache(maxsize=2)
    def read_and_note(*arguments: Any) -> tuple[Content, dict[str, str | None]]:
        files: dict[str, str | None] = {}
        with watching_reads(lambda path: files.update({path: checksum(path)})):
            return read(*arguments), files

    @wraps(read)
    def cached(*arguments: Any) -> Content:
        if not unchanged(read_and_note(*arguments)[1]):
            read_and_note.cache_clear()
        return read_and_note(*arguments)[0]

    return cached


@cache
def _install_hook() -> None:
    """Once, as an audit hook cannot be taken out again."""
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not (observers := _observers.get()):
        return
    path, _, flags = arguments
    if isinstance(path, int) or flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
        return
    token = _observers.set(())  # An observer may open the file itself.
    try:
        for observer in observers:
            observer(os.fsdecode(path))
    finally:
        _observers.reset(token)
