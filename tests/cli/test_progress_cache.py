"""A run without --store resumes from the cache, and leaves other runs' progress alone."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.support.processes import COMMAND, wait_until

pytestmark = pytest.mark.usefixtures("inputs")

# On its second day it is interrupted if the file `stop` exists, and hangs if it can remove `hold`.
POLICY = """
import time
from pathlib import Path
from tests.support.small_scenario import delayed

class P:
    def __init__(self):
        self.days = 0

    def decide(self, state):
        is_under_way = state.vehicles[0].free_at or (state.standing and state.standing.trips)
        self.days += not is_under_way
        if self.days == 2 and Path("stop").exists():
            raise KeyboardInterrupt
        if self.days == 2 and Path("hold").exists():
            Path("hold").unlink()
            time.sleep(600)
        return delayed(state, 0)
"""
RUN = ["simulate", "small.toml", "-p", "own.py:P", "--workers", "1", "--days"]


@pytest.fixture(autouse=True)
def _policy(tmp_path):
    (tmp_path / "own.py").write_text(POLICY)


def cached():
    return set(Path("cache").rglob("*.json"))


def test_a_finished_run_leaves_an_interrupted_one_with_other_flags_its_progress(dofp):
    Path("stop").touch()
    assert dofp(*RUN, 3).status == 130
    Path("stop").unlink()
    assert "1 of 2 results are from an earlier run" in dofp(*RUN, 2).err
    assert "1 of 3 results are from an earlier run" in dofp(*RUN, 3).err
    assert not cached()


def test_a_finished_run_leaves_a_running_one_its_progress(dofp):
    Path("hold").touch()
    with subprocess.Popen([*COMMAND, *RUN, "3"]) as first:
        try:
            wait_until(lambda: not Path("hold").exists())
            progress = cached()
            assert dofp(*RUN, 3).status == 0
            assert cached() == progress != set()
        finally:
            first.kill()


def test_no_home_folder_stops_no_run(dofp, monkeypatch):
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    assert dofp(*RUN, 2).status == 0
