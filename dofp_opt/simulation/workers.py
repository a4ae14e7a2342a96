"""Runs many independent jobs, here or on a cluster, and keeps each result as it ends."""

import hashlib
import json
import logging
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dofp_opt.io.atomic import write_text
from dofp_opt.model import InputError

_log = logging.getLogger(__name__)

_FORMAT = "dofp-job/1"
_POOLS = 3
_CONNECTING_SECONDS = 10


def run_jobs(
    function: Callable[..., Any],
    jobs: Mapping[str, tuple[Any, ...]],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    store: Path | None = None,
    on_done: Callable[[], None] | None = None,
) -> dict[str, Any]:
    """`function(*arguments)` for each job, in the jobs' order.

    With a `store`, results must be JSON, and a key must say all that its result depends on: a
    job whose key is found there is not run again. `workers` defaults to one for each core.
    """
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers: must be a whole number from 1 up, not {workers!r}")
    results = _stored(store, jobs) if store else {}
    if results:
        _log.info("%d of %d results are from an earlier run", len(results), len(jobs))
    for _ in results if on_done else ():
        on_done()  # type: ignore[misc]

    def keep(key: str, result: Any) -> None:
        if store:
            text = json.dumps({"format": _FORMAT, "key": key, "result": result})
            write_text(_file(store, key), text)
            result = json.loads(text)["result"]
        results[key] = result
        if on_done:
            on_done()

    for attempt in range(1, _POOLS + 1):
        waiting = {key: arguments for key, arguments in jobs.items() if key not in results}
        try:
            _run(function, waiting, workers, scheduler, keep)
            break
        except BrokenExecutor:
            if attempt == _POOLS:
                raise
            _log.warning("a worker was lost; its jobs run again")
    return {key: results[key] for key in jobs}


def _run(
    function: Callable[..., Any],
    jobs: Mapping[str, tuple[Any, ...]],
    workers: int | None,
    scheduler: str | None,
    keep: Callable[[str, Any], None],
) -> None:
    if not jobs or (scheduler is None and (len(jobs) == 1 or _count(workers) == 1)):
        for key, arguments in jobs.items():
            keep(key, function(*arguments))
        return
    with _cluster(scheduler) if scheduler else _processes(_count(workers)) as executor:
        futures = {executor.submit(function, *arguments): key for key, arguments in jobs.items()}
        for future in as_completed(futures):
            keep(futures[future], future.result())


def _count(workers: int | None) -> int:
    from loky import cpu_count

    return workers or cpu_count()


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    """Loky's workers need no __main__ guard, take users' own classes, and stay warm."""
    from loky import get_reusable_executor

    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    executor = get_reusable_executor(
        count, timeout=60, env=threads, initializer=_follow, initargs=(os.getpid(),)
    )
    try:
        yield executor
    except BaseException:
        executor.shutdown(kill_workers=True)
        raise


def _follow(parent: int) -> None:
    """Leaves Ctrl-C to the parent, and ends with it even if it is killed."""
    import signal
    import threading
    import time

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise InputError("scheduler: needs Dask; install dofp-opt with the extra cluster") from None
    try:
        # A client that is given a malformed address hangs on its way out.
        client = Client(resolve_address(address), timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot connect to {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def _file(store: Path, key: str) -> Path:
    return Path(store) / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"


def _stored(store: Path, keys: Mapping[str, Any]) -> dict[str, Any]:
    """A file that cannot be read back only costs its job another run."""
    found = {}
    for key in keys:
        try:
            saved = json.loads(_file(store, key).read_text(encoding="utf-8"))
            if (saved["format"], saved["key"]) == (_FORMAT, key):
                found[key] = saved["result"]
        except (OSError, ValueError, KeyError, TypeError):
            continue
    return found
