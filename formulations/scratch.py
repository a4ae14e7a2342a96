"""The folder for the files by which Pyomo talks to a solver program, such as CBC.

A solver process may be killed at any moment. So its parent names the folder in advance, through
the environment, and whichever of the two is left removes it.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

VARIABLE = "DOFP_SCRATCH"


def new_path() -> Path:
    """A path that nothing has yet. Most solver processes never make the folder."""
    try:
        parent = tempfile.gettempdir()
    except FileNotFoundError:  # no folder can be written, which only a solver program minds
        parent = os.curdir
    return Path(parent, f"dofp-{uuid4().hex}").absolute()


@contextmanager
def folder() -> Iterator[Path]:
    """The folder that the parent named, or else a new one, for the length of the block."""
    path = Path(os.environ.get(VARIABLE) or new_path())
    path.mkdir(mode=0o700)
    try:
        yield path
    finally:
        remove(path)


def remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
