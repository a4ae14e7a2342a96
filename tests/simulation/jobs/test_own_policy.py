"""A policy given as FILE.py:NAME."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from dofp_opt import InputError, compare
from tests.support.processes import COMMAND
from tests.support.small_scenario import SCENARIO, SMALL

POLICY = """\
from tests.support.small_scenario import delayed
import near

class P:
    def decide(self, state):
        from parts import late
        return delayed(state, near.delay() + late.DELAY)
"""
RUN = ["simulate", "small.toml", "--days", "2", "--json"]


def write_policy(folder, far=1, late=1):
    Path(folder, "parts").mkdir(parents=True, exist_ok=True)
    Path(folder, "policy.py").write_text(POLICY)
    Path(folder, "near.py").write_text("from far import DELAY\ndef delay():\n return DELAY")
    Path(folder, "far.py").write_text(f"DELAY = {far}")
    Path(folder, "parts", "late.py").write_text("from .later import DELAY")
    Path(folder, "parts", "later.py").write_text(f"DELAY = {late}")
    return f"{folder}/policy.py:P"


@pytest.fixture(autouse=True)
def _scenario(tmp_path):
    (tmp_path / "small.toml").write_text(SCENARIO)


def means(run):
    assert run.status == 0, run.err
    return [cost["mean"] for cost in json.loads(run.out)["costs"].values()]


@pytest.mark.parametrize("workers", [1, 2])
def test_an_edit_of_any_neighbour_runs_again(dofp, workers):
    found = []
    for delays in ((1, 1), (5, 1), (5, 5)):
        policy = write_policy("mine", *delays)
        found += means(dofp(*RUN, "-p", policy, "--workers", workers, "--store", "store"))
    assert found[0] < found[1] < found[2]


def test_an_unchanged_file_resumes_in_another_process(dofp):
    command = [*RUN, "-p", write_policy("mine"), "--store", "store"]
    subprocess.run([*COMMAND, *command, "--workers", "1"], check=True, capture_output=True)
    assert "2 of 2 results are from an earlier run" in dofp(*command, "--workers", 2).err


def test_two_policies_each_keep_their_own_neighbours_here_and_on_a_cluster(dofp, monkeypatch):
    """The cluster's worker cannot see their folders."""
    distributed = pytest.importorskip("distributed")
    from dofp_opt.simulation.jobs import workers

    policies = ["-p", write_policy("one"), "-p", write_policy("two", late=9)]
    here = means(dofp(*RUN, *policies, "--workers", 1))
    assert here[0] < here[1]
    run_on_cluster = workers.run_on_cluster

    def without_the_files(*arguments):
        shutil.rmtree("one")
        shutil.rmtree("two")
        run_on_cluster(*arguments)

    monkeypatch.setattr(workers, "run_on_cluster", without_the_files)
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        assert means(dofp(*RUN, *policies, "--scheduler", cluster.scheduler_address)) == here


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("policy.py", "x = 1\nclass P(:", "policy.py: line 2: SyntaxError"),
        ("policy.py", "\n\nimport nowhere", "policy.py: line 3: ModuleNotFoundError"),
        ("policy.py", "raise SystemExit(0)", "policy.py: line 1: SystemExit"),
        ("policy.py", "class P:\n def __init__(self, x): pass", "policy.py: TypeError"),
        ("policy.py", "P = 1", "policy.py: P is no policy"),
        ("far.py", "\nDELAY = = 1", "far.py: line 2: SyntaxError"),
        ("near.py", "def delay():\n return 1 // 0", "near.py: line 2: ZeroDivisionError"),
    ],
)
def test_an_error_names_its_file_and_line(dofp, file, text, message):
    policy = write_policy("mine")
    Path("mine", file).write_text(text)
    run = dofp(*RUN, "-p", policy, "--workers", 2)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_a_policy_that_cannot_be_pickled_is_told_to_run_here():
    class Lazy:
        numbers = (number for number in range(3))

        def decide(self, state):
            return None

    with pytest.raises(InputError, match="with one worker"):
        compare(SMALL, [Lazy()], days=2, workers=2)
