"""Writing a file so that it is either whole or as it was.

Results, reports and stored jobs are written here: to a draft first, which then takes the file's
place. So a crash or a full disk leaves no half-written file.
"""

import errno
import os
import secrets
import shutil
import tempfile
from pathlib import Path

from dofp_opt.model.errors import InputError


def write_text(path: str | Path, text: str) -> None:
    """Writes UTF-8, with line ends as they are in `text`."""
    write_bytes(path, text.encode())


def write_bytes(path: str | Path, content: bytes) -> None:
    """Makes missing folders. Raises InputError if the file cannot be written."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            # A pipe or a device must not be replaced, and a folder says why it is none.
            target.write_bytes(content)
        else:
            _replace(target.resolve(), content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def require_writable(path: str | Path, *, folder: bool = False) -> None:
    """Raises InputError unless a file can be written at `path`, or in it if it is a `folder`.

    It tries the write in a scratch folder, so it changes nothing and makes no missing folder.
    """
    target = Path(path) / "file" if folder else Path(path)
    try:
        if target.is_dir() and not folder:
            raise OSError(errno.EISDIR, "it is a folder")
        if folder or target.is_file() or not target.exists():
            _try_writing(Path(os.path.realpath(target)))
        elif not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _try_writing(target: Path) -> None:
    if target.is_symlink():
        raise OSError(errno.ELOOP, "its links form a circle")
    nearest = next((parent for parent in target.parents if parent.exists()), target.parent)
    if not nearest.is_dir():
        raise OSError(errno.ENOTDIR, f"{nearest} is no folder")
    with tempfile.TemporaryDirectory(".part", ".", nearest) as scratch:
        trial = scratch / target.relative_to(nearest)
        trial.parent.mkdir(parents=True, exist_ok=True)
        trial.write_bytes(b"\n")


def _replace(target: Path, content: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
