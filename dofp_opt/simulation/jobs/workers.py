"""Runs many independent jobs, here or on a cluster, and keeps each result as it ends.

`compare`, `gap` and `train` all go through `run_jobs`. A job is one call of a function, such as the
replay of one day under one policy.
"""

import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, as_completed
from pathlib import Path
from typing import Any

from dofp_opt.lifeline import end_with_parent
from dofp_opt.model import InputError
from dofp_opt.simulation.jobs.cluster import run_on_cluster
from dofp_opt.simulation.jobs.store import RELEASE, Finished, Store, noting_files

_log = logging.getLogger(__name__)

_POOLS = 3

Jobs = Mapping[str, tuple[Any, ...]]


def run_jobs(
    function: Callable[..., Any],
    jobs: Jobs,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    store: str | Path | Store | None = None,
    on_done: Callable[[], None] | None = None,
    readers: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """`function(*arguments)` for each job, in the jobs' order.

    With a `store`, results must be JSON, and a key must say all that its result depends on: a
    job whose key is found there is not run again. `workers` defaults to one for each core.
    `readers` gives, for the key of each job that runs a user's code, a name for that code. Such
    a job also runs again when a file that the code has read changes.
    """
    here = runs_here(len(jobs), workers, scheduler)
    if here and len(jobs) > 1 and (workers or 1) > 1:
        _log.warning("a daemonic process cannot start workers, so it runs every job itself")
    results = _Results(store, jobs, on_done)
    for _ in range(_POOLS):
        waiting = {
            key: (function, arguments, (readers or {}).get(key))
            for key, arguments in jobs.items()
            if key not in results.found
        }
        try:
            if here or not waiting:
                for key, job in waiting.items():
                    results.keep(key, _run_job(*job))
            elif scheduler is not None:
                run_on_cluster(scheduler, _run_job, waiting, results.keep)
            else:
                _run_on_processes(_count(workers), waiting, results.keep)
        except BrokenExecutor:
            _log.warning("a worker was lost, and with it the jobs that had not ended")
        else:
            return {key: results.found[key] for key in jobs}
    raise InputError(
        f"workers: were lost {_POOLS} times; a job may crash them, or they may lack memory. "
        "Try one worker"
    )


def runs_here(jobs: int, workers: int | None, scheduler: str | None) -> bool:
    """Whether so many jobs run in the calling process."""
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers: must be a whole number from 1 up, not {workers!r}")
    if scheduler is not None:
        return False
    return jobs == 1 or multiprocessing.current_process().daemon or _count(workers) == 1


class _Results:
    """The results so far, beginning with those in the store."""

    def __init__(
        self, store: str | Path | Store | None, jobs: Jobs, on_done: Callable[[], None] | None
    ) -> None:
        if not isinstance(store, Store):
            store = Store(Path(store)) if store else None
        self._store = store
        self._on_done = on_done or (lambda: None)
        self._other_releases: set[str] = set()
        self.found = self._store.load(jobs) if self._store else {}
        if self._store and len(self.found) < len(jobs):
            self._store.require_writable()
        if self.found:
            _log.info("%d of %d results are from an earlier run", len(self.found), len(jobs))
        for _ in self.found:
            self._on_done()

    def keep(self, key: str, outcome: tuple[str, Finished]) -> None:
        release, finished = outcome
        self.found[key] = finished.result
        if release == RELEASE and self._store:
            self.found[key] = self._store.save(key, finished)
        elif release != RELEASE and release not in self._other_releases:
            self._other_releases.add(release)
            _log.warning(
                f"a worker has dofp-opt {release} and not {RELEASE}, or other releases of its "
                "solvers, so its results are not stored"
            )
        self._on_done()


def _run_job(
    function: Callable[..., Any], arguments: tuple[Any, ...], reader: str | None
) -> tuple[str, Finished]:
    if reader is None:
        return RELEASE, Finished(function(*arguments), {})
    with noting_files(reader) as files:
        result = function(*arguments)
    return RELEASE, Finished(result, dict(files))


def _count(workers: int | None) -> int:
    from loky import cpu_count

    return workers or cpu_count()


def _run_on_processes(count: int, jobs: Jobs, keep: Callable[[str, Any], None]) -> None:
    """Loky's workers need no __main__ guard, take users' own classes, and stay warm."""
    from loky import get_reusable_executor

    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    # Loky replaces its warm workers when these differ from what they started with.
    inherited = hash((os.path.realpath(os.curdir), *sys.path, *os.environ.items()))
    executor = get_reusable_executor(
        count, timeout=60, env=threads, initializer=_start_worker, initargs=(os.getpid(), inherited)
    )
    try:
        futures = {executor.submit(_run_job, *job): key for key, job in jobs.items()}
        for future in as_completed(futures):
            keep(futures[future], future.result())
    except BaseException:
        executor.shutdown(kill_workers=True)
        raise


def _start_worker(parent: int, _inherited: int) -> None:
    """Leaves Ctrl-C to the parent, and ends with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent(parent)
