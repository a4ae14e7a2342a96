"""Where a run without --store keeps its finished results, so that it can go on after a kill.

Each run writes to a folder of its own, named FLAGS-PID-RANDOM, and reads those of the other runs
of its command. When it is done it removes its folder, and what it took over from dead runs with
the same flags. So no run deletes another's progress.
"""

import hashlib
import logging
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from dofp_opt.simulation.jobs.store import Store

_log = logging.getLogger(__name__)


class _Cache(Store):
    def require_writable(self) -> None:
        """The user did not ask for this folder, so a run does without it."""


@contextmanager
def cached_progress(command: object, flags: object) -> Iterator[Store | None]:
    """A store that only an unfinished run leaves behind, or None if there is no place for one."""
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    try:
        cache = Path(os.environ.get(variable) or Path.home() / ".cache")
        runs = cache / "dofp-opt" / _hashed((Path.cwd(), command))
        folder = runs / f"{_hashed(flags)}-{os.getpid()}-{secrets.token_hex(4)}"
        folder.mkdir(parents=True)
        others = [other for other in runs.iterdir() if other != folder]
    except (OSError, RuntimeError):  # The latter if there is no home folder.
        folder = None
    if folder is None:
        _log.info("no cache folder can be written, so only --store makes this run resumable")
        yield None
        return
    try:
        yield _Cache(folder, others)
        for other in others:
            if other.name.startswith(_hashed(flags)) and not _is_running(other):
                _remove_copies(folder, other)
        shutil.rmtree(folder, ignore_errors=True)
    finally:
        for empty in (folder, runs):
            with suppress(OSError):
                empty.rmdir()


def _hashed(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def _is_running(folder: Path) -> bool:
    pid = folder.name.partition("-")[2].partition("-")[0]
    return not pid.isdecimal() or (int(pid) != os.getpid() and psutil.pid_exists(int(pid)))


def _remove_copies(own: Path, other: Path) -> None:
    """Results for other days or another version of a policy stay."""
    with suppress(OSError):
        for file in own.iterdir():
            (other / file.name).unlink(missing_ok=True)
        other.rmdir()
