"""Runs jobs on a Dask cluster for `run_jobs`, and says so plainly when the cluster is gone.

Jobs and answers travel as bytes that we pickle ourselves. So the scheduler needs neither dofp-opt
nor a user's modules, and what cannot be read is told apart from what did not arrive.
`cluster_worker` is the other end.
"""

import logging
import os
import pickle
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from time import monotonic, sleep
from typing import Any

import cloudpickle

from dofp_opt.model import InputError

_log = logging.getLogger(__name__)

_ANSWER_SECONDS = 10
_WORKER_SECONDS = 30
_POLL_SECONDS = 0.05
_COUNT_EVERY_SECONDS = 1
_MOST_FETCHES = 5  # of one result. A fetch fails if its worker is lost just then, which is rare
_OTHER_RELEASE = "the workers may have another release of dofp-opt or of a library"


def run_on_cluster(
    address: str,
    function: Callable[..., Any],
    jobs: Mapping[str, tuple[Any, ...]],
    keep: Callable[[str, Any], None],
) -> None:
    """Calls `keep` with each job's key and result, as it ends.

    Raises InputError if the scheduler cannot be reached, is lost, or stays without workers; or if
    a job or its result cannot be read.
    """

    # Inside this function, so that it is pickled as code, and not as a name to import.
    def dofp_job(job: bytes) -> tuple[str, bytes, str]:
        try:
            from dofp_opt.simulation.jobs.cluster_worker import answer
        except ImportError as error:
            return "unreadable", b"", str(error)
        return answer(job)

    with _connected(address) as client:
        watch = _Watch(client, address)
        watch.check()
        waiting = {}
        for key, arguments in jobs.items():
            job = cloudpickle.dumps((function, arguments))
            waiting[key] = watch.ask(client.submit, dofp_job, job, pure=False)
        while waiting:
            # Finished jobs go first, so that a failed one costs no other's result.
            ended = [key for key, future in waiting.items() if future.done()]
            for key in sorted(ended, key=lambda key: waiting[key].status != "finished"):
                with suppress(_StillWaitingError):
                    keep(key, _unpacked(address, *watch.result_of(waiting[key])))
                    del waiting[key]
            if waiting:
                watch.check()
                sleep(_POLL_SECONDS)


def _unpacked(address: str, kind: str, pickled: bytes, words: str) -> Any:
    """The result in a `cluster_worker.Answer`. Raises the job's error, if it had one."""
    if kind == "unreadable":
        raise InputError(
            f"scheduler: {address}: a worker cannot read its job ({words}); "
            f"{_OTHER_RELEASE}, or lack one"
        )
    try:
        content = pickle.loads(pickled)
    except Exception as error:
        if kind == "error":
            raise InputError(f"scheduler: {address}: a job failed:\n{words}") from None
        raise InputError(
            f"scheduler: {address}: a job's result cannot be read "
            f"({type(error).__name__}: {error}); {_OTHER_RELEASE}"
        ) from None
    if kind == "error":
        content.add_note(f"On the worker:\n{words}")
        raise content
    return content


class _StillWaitingError(Exception):
    """A result did not come, as its worker has gone. Dask then runs the job again."""


class _Watch:
    """Dask itself would wait for ever for a worker."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._patience = _worker_seconds()
        self._next_count = 0.0
        self._empty_since: float | None = None
        self._failed_fetches: Counter[str] = Counter()

    def check(self) -> None:
        if monotonic() < self._next_count:
            return
        self._next_count = monotonic() + _COUNT_EVERY_SECONDS
        if self.ask(self._count_workers):
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = monotonic()
            _log.warning(f"{self._address} has no workers; waiting {self._patience:g} s for one")
        elif monotonic() - self._empty_since > self._patience:
            raise InputError(
                f"scheduler: {self._address} has no workers; start one with: dask worker "
                f"{self._address}, or set DOFP_CLUSTER_WAIT to the seconds that one may take"
            )

    def ask(self, request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        try:
            return request(*arguments, **options)
        except Exception as error:
            # A client without its scheduler raises errors of many kinds.
            if isinstance(error, OSError) or self._client.status != "running":
                raise self._lost() from None
            raise

    def result_of(self, future: Any) -> Any:
        from distributed import KilledWorker

        if future.status == "cancelled":
            raise self._lost()
        if future.status == "error":
            error = self.ask(future.exception)
            if isinstance(error, KilledWorker):
                raise InputError(f"scheduler: {self._address}: one job keeps ending its workers")
            raise error
        try:
            return future.result(timeout=_ANSWER_SECONDS)
        except Exception as error:
            self._next_count = 0
            self.check()
            self._failed_fetches[future.key] += 1
            if self._failed_fetches[future.key] == _MOST_FETCHES:
                raise InputError(
                    f"scheduler: {self._address}: a job's result cannot be fetched ({error!r})"
                ) from None
            raise _StillWaitingError from None

    def _count_workers(self) -> int:
        """A scheduler may be too busy to answer for a while, but not for ever."""
        client = self._client
        seconds = max(self._patience, _ANSWER_SECONDS)
        return len(client.sync(client.scheduler.ncores, callback_timeout=seconds))

    def _lost(self) -> InputError:
        return InputError(f"scheduler: lost the connection to {self._address}")


def _worker_seconds() -> float:
    """A cluster that starts its workers on demand may need longer than we wait by default."""
    setting = os.environ.get("DOFP_CLUSTER_WAIT")
    try:
        return float(setting or _WORKER_SECONDS)
    except ValueError:
        raise InputError(f"DOFP_CLUSTER_WAIT: must be seconds, not {setting!r}") from None


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise InputError("scheduler: needs Dask; install dofp-opt with the extra cluster") from None
    try:
        # A client that is given a malformed address hangs on its way out.
        client = Client(resolve_address(address), timeout=_ANSWER_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot connect to {address}: {error}") from None

    def without_traceback(record: logging.LogRecord) -> bool:
        return record.exc_info is None

    # The client logs a traceback for each call that a lost scheduler leaves unanswered.
    log = logging.getLogger("distributed.client")
    log.addFilter(without_traceback)
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=_ANSWER_SECONDS)
        log.removeFilter(without_traceback)
