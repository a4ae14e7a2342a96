"""What runs on a Dask worker, for `cluster`: each job in a process in which nothing else runs.

A worker runs a job on each of its threads, beside Dask's own. In one process they would share
modules and random generators, and slow each other's decisions. So each thread hands its job to a
child process, which is kept for later jobs.
"""

import os
import pickle
import signal
import subprocess
import sys
import traceback
from concurrent.futures import BrokenExecutor
from contextlib import suppress

import cloudpickle

from dofp_opt.lifeline import end_with_parent

# Not multiprocessing, since a Dask worker is a daemonic process.
_START = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from dofp_opt.simulation.jobs.cluster_worker import serve; serve(int(sys.argv[1]))"
)

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

# Its kind ("result", "error" or "unreadable"), the pickled result or error, and the error in words.
# These are plain types, which any process can read.
Answer = tuple[str, bytes, str]

_idle: list["subprocess.Popen[bytes]"] = []


def answer(job: bytes) -> Answer:
    """Has an idle process, or a new one, run a pickled function on its arguments."""
    try:
        process = _idle.pop()
    except IndexError:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(os.getpid()), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
        )
    assert process.stdin
    assert process.stdout
    try:
        pickle.dump(job, process.stdin)
        process.stdin.flush()
        reply: Answer = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        process.kill()
        # As for a local worker that is lost: `run_jobs` then tries again.
        return _failure(BrokenExecutor(f"a process ended with exit status {process.wait()}"))
    _idle.append(process)
    return reply


def serve(parent: int) -> None:
    """The inside of such a process. It answers the jobs on standard input until the worker ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent(parent)
    jobs = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    # What a policy reads or prints must not garble the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    with suppress(EOFError, BrokenPipeError):
        while True:
            reply = _run(pickle.load(jobs))
            sys.stdout.flush()
            pickle.dump(reply, answers)
            answers.flush()


def _run(job: bytes) -> Answer:
    try:
        function, arguments = pickle.loads(job)
    except Exception as error:
        return "unreadable", b"", f"{type(error).__name__}: {error}"
    try:
        return "result", cloudpickle.dumps(function(*arguments)), ""
    except BaseException as error:
        return _failure(error)


def _failure(error: BaseException) -> Answer:
    words = "".join(traceback.format_exception(error)).strip()
    try:
        return "error", cloudpickle.dumps(error), words
    except Exception:
        return "error", b"", words
