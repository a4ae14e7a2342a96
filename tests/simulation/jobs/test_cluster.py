"""A Dask cluster that is lost or empty gets a plain message, and finished results stay."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from dofp_opt import InputError
from dofp_opt.simulation.jobs import cluster
from dofp_opt.simulation.jobs.workers import run_jobs
from tests.support.processes import wait_until

pytest.importorskip("distributed")

JOBS = {"quick": (0,), "endless": (600,)}


@pytest.fixture
def dask(tmp_path, monkeypatch):
    """Starts a scheduler or a worker, on this machine only."""
    monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 3)
    with ExitStack() as stack:

        def start(part, *flags):
            command = [
                sys.executable,
                "-m",
                f"distributed.cli.dask_{part}",
                *flags,
                "--no-dashboard",
            ]
            command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
            command += ["--scheduler-file", tmp_path / "scheduler.json"]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def scheduler(dask, tmp_path):
    process, file = dask("scheduler", "--port", "0"), tmp_path / "scheduler.json"
    wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    return process, json.loads(file.read_text())["address"]


def test_a_scheduler_without_workers_and_then_none_at_all(scheduler, monkeypatch, caplog):
    process, address = scheduler
    monkeypatch.setenv("DOFP_CLUSTER_WAIT", "0.5")
    with pytest.raises(InputError, match="has no workers; start one"):
        run_jobs(time.sleep, JOBS, scheduler=address)
    assert "waiting 0.5 s" in caplog.text
    process.kill()
    process.wait()
    with pytest.raises(InputError, match="cannot connect"):
        run_jobs(time.sleep, JOBS, scheduler=address)


@pytest.mark.parametrize(("lost", "message"), [(0, "lost the connection"), (1, "has no workers")])
def test_a_loss_in_the_middle(dask, scheduler, tmp_path, monkeypatch, capfd, lost, message):
    from distributed import Client

    processes = scheduler[0], dask("worker", "--no-nanny", "--nthreads", "2")
    with Client(scheduler[1], set_as_default=False) as client:
        client.wait_for_workers(1)
    monkeypatch.setenv("DOFP_CLUSTER_WAIT", "0.5")
    options = {"scheduler": scheduler[1], "store": tmp_path / "store"}
    with pytest.raises(InputError, match=message):
        run_jobs(time.sleep, JOBS, on_done=processes[lost].kill, **options)
    assert "Traceback" not in capfd.readouterr().err
    assert run_jobs(pytest.fail, {"quick": ()}, store=options["store"]) == {"quick": None}
