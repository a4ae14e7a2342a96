"""Keeps solver processes and simulation workers from outliving the program that started them.

A parent that is killed cannot end its children, so each child watches the parent. The watch uses
neither `os.getppid` nor process groups: Windows never changes the first, and lacks the second.
"""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

import psutil

_POLL_SECONDS = 0.2


def end_with_parent(parent_pid: int, clean_up: Callable[[], None] | None = None) -> None:
    """From now on, calls `end_now(clean_up)` once the parent is gone, also if it already is.

    The parent passes its own `os.getpid()`, since a child that starts slowly may never see it.
    """

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_pid)
            # A process that is younger than this one has only inherited the parent's pid.
            if parent.create_time() <= psutil.Process().create_time():
                while is_alive(parent):
                    time.sleep(_POLL_SECONDS)
        end_now(clean_up)

    threading.Thread(target=watch, name="lifeline", daemon=True).start()


def end_now(clean_up: Callable[[], None] | None = None) -> NoReturn:
    """Kills all that this process has started, calls `clean_up`, and exits, from any thread."""
    try:
        kill_all(descendants(os.getpid()))
        if clean_up:
            clean_up()
    finally:
        os._exit(1)


def is_alive(process: psutil.Process) -> bool:
    """False also for a process that has ended, but that its parent has not yet waited for."""
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def descendants(pid: int) -> list[psutil.Process]:
    """A process's children, their children, and so on. None if it is gone."""
    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def kill_all(processes: list[psutil.Process]) -> None:
    """Kills those that still run."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
