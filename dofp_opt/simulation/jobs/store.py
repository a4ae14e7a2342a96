"""Finished results on disk, one file each, so that a run that was cut short can go on.

A result is filed under a key that says all that it depends on, starting with `RELEASE`. What no
key can know beforehand, the files that a user's policy opens, is saved with the result and checked.
"""

import hashlib
import json
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib import metadata
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any, NamedTuple

import dofp_opt.heuristics as heuristics
from dofp_opt.io.atomic import require_writable, write_text
from dofp_opt.io.reads import checksum, unchanged, watching_reads
from dofp_opt.model import InputError
from dofp_opt.simulation.jobs.sources import is_installed
from dofp_opt.version import VERSION

_log = logging.getLogger(__name__)

_FORMAT = "dofp-job/1"
# In a checkout, three of the subpackages lie beside the package and not inside it.
_PACKAGE = Path(__file__).parents[2]
_HEURISTICS = Path(heuristics.__file__).parent
_CODE_FOLDERS = (_PACKAGE, _HEURISTICS, *map(_HEURISTICS.with_name, ("formulations", "validation")))
_SYSTEM_FOLDERS = (Path("/proc"), Path("/sys"), Path("/dev"))
_SOLVING_LIBRARIES = ("highspy", "numba", "numpy", "ortools", "pyomo")


def _release() -> str:
    """The version, with a hash of our source and of the solvers' versions.

    The version alone would not change with an edit, or between installs from a branch.
    """
    code = hashlib.sha256()
    for folder in _CODE_FOLDERS:
        for file in sorted(folder.rglob("*.py")):
            code.update(file.read_bytes() if file.is_file() else b"")
    for name in _SOLVING_LIBRARIES:
        code.update(str([found.version for found in metadata.distributions(name=name)]).encode())
    return f"{VERSION}+{code.hexdigest()[:12]}"


# Taken on import: the files may change later, and the loaded code does not.
RELEASE = _release()


class Finished(NamedTuple):
    """A job's result, as a store keeps it.

    Attributes:
        result: What the job returned, as data that JSON can hold.
        files: By path, the checksum of each of the user's files that the job read. None for a file
            that could not be read.
    """

    result: Any
    files: dict[str, str | None]


class Store:
    """A folder of finished results. Wherever one is asked for, its path will do.

    Args:
        folder: Where results are saved.
        others: More folders to look in. What is found there is copied to `folder`.

    Attributes:
        folder: Where results are saved.
    """

    def __init__(self, folder: Path, others: Sequence[Path] = ()) -> None:
        self.folder = folder
        self._others = others
        self._has_failed = False

    def require_writable(self) -> None:
        """Tries the folder before any work is done.

        Raises:
            InputError: If no file can be written there.
        """
        require_writable(self.folder, folder=True)

    def load(self, keys: Iterable[str]) -> dict[str, Any]:
        """Looks up the results of an earlier run.

        Args:
            keys: The keys of the jobs.

        Returns:
            By key, each result that is there and whose files have not changed since.
        """
        results = {}
        for key in keys:
            for folder in (self.folder, *self._others):
                if finished := _read(folder, key):
                    results[key] = finished.result
                    if folder != self.folder:
                        self.save(key, finished)
                    break
        return results

    def save(self, key: str, finished: Finished) -> Any:
        """Saves one result. If the disk is full, it logs a warning and the run goes on.

        Args:
            key: The job's key, which says all that its result depends on.
            finished: The result, with the files that it rests on.

        Returns:
            The result as it will read back from JSON, so that a resumed run gets the same.
        """
        text = json.dumps({"format": _FORMAT, "key": key, **finished._asdict()})
        try:
            write_text(_file(self.folder, key), text)
        except InputError as error:
            if not self._has_failed:
                _log.warning("%s; the run goes on, but may not be resumable", error)
            self._has_failed = True
        return json.loads(text)["result"]


def _file(folder: Path, key: str) -> Path:
    return folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"


def _read(folder: Path, key: str) -> Finished | None:
    """A file that cannot be read back only costs its job another run."""
    try:
        saved = json.loads(_file(folder, key).read_text(encoding="utf-8"))
        finished = Finished(saved["result"], dict(saved.get("files", {})))
        is_valid = (saved["format"], saved["key"]) == (_FORMAT, key) and unchanged(finished.files)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    return finished if is_valid else None


@contextmanager
def noting_files(reader: str) -> Iterator[dict[str, str | None]]:
    """Yields the checksums of the user's files that are read inside, by their paths.

    A policy may read a file on its first day only. So this includes all that the same `reader`
    has read in this process before.
    """
    files = _files_of(reader)
    fresh = set()

    def note(path: str) -> None:
        with suppress(ValueError):  # Raised for any file but a module's cached bytecode.
            path = source_from_cache(path)
        if path not in fresh and _is_users(path):
            fresh.add(path)
            files[path] = checksum(path)

    with watching_reads(note):
        yield files


@lru_cache(maxsize=256)
def _files_of(reader: str) -> dict[str, str | None]:
    return {}


def _is_users(path: str) -> bool:
    """Not code that `RELEASE` covers, Numba's cache, or the system's view of processes."""
    file = Path(path)
    return not (
        is_installed(path)
        or file.suffix in (".nbc", ".nbi")
        or any(file.is_relative_to(folder) for folder in (*_CODE_FOLDERS, *_SYSTEM_FOLDERS))
    )
