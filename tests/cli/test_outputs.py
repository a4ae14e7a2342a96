"""An output is checked before the work, and no mishap after it loses the result."""

import os
import re
import subprocess
import tempfile
from importlib import import_module
from pathlib import Path

import pytest

from dofp_opt import read
from dofp_opt.solving import methods
from tests.support.processes import COMMAND

pytestmark = pytest.mark.usefixtures("inputs")

posix = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")


WORK = {
    "solving.methods": "solve",
    "simulation.replay": "replay",
    "simulation.sampling": "sample_states",
    "simulation.experiments": "compare",
    "validation.gap": "gap",
    "validation.reproduction": "reproduce",
    "learning.training": "train",
    "solving.milp": "Milp",
}


@pytest.fixture
def no_work(monkeypatch):
    # All are imported first, so that none takes a patched name from another.
    modules = {import_module(f"dofp_opt.{module}"): name for module, name in WORK.items()}
    for module, name in modules.items():
        monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("work began"))


@pytest.mark.parametrize("target", ["plan.json/x.lp", "new/" + "x" * 300 + ".lp"])
@pytest.mark.parametrize(
    "command",
    [
        "solve state.json -o",
        "gap small.toml -o",
        "gap small.toml --store",
        "simulate state.json -o",
        "simulate state.json --save-states",
        "simulate small.toml --store",
        "train small.toml -o",
        "reproduce -o",
        "export state.json -o",
        "generate small.toml --states 1 -o",
    ],
)
def test_an_output_that_cannot_be_written_stops_all_work(dofp, no_work, command, target):
    before = set(Path().iterdir())
    run = dofp(*command.split(), target)
    assert (run.status, run.out) == (2, "")
    assert "cannot be written" in run.err
    assert set(Path().iterdir()) == before


def test_a_folder_is_no_output_file(dofp, no_work):
    assert "it is a folder" in dofp("solve", "state.json", "-o", ".").err


@pytest.mark.parametrize(
    "command",
    [
        "solve orders.csv -o facility.toml",
        "gap facility.toml -o orders.csv",
        "convert facility.toml -o orders.csv",
        "train orders.csv -o facility.toml",
        "simulate state.json -p own.py:P -o own.py",
        "simulate state-0001.json --save-states .",
    ],
)
def test_no_input_is_overwritten_even_if_only_another_names_it(dofp, no_work, command):
    Path("own.py").write_text("class P:\n def decide(self, state): pass")
    Path("state-0001.json").write_bytes(Path("state.json").read_bytes())
    run = dofp(*command.split())
    assert run.status == 2
    assert "would be overwritten" in run.err


def test_a_plan_may_replace_the_one_that_it_began_from(dofp):
    run = dofp("solve", "state.json", "-m", "fifo", "--start", "plan.json", "-o", "plan.json")
    assert (run.status, read("plan.json").method) == (0, "fifo")


@pytest.mark.parametrize("has_temporary_folder", [True, False])
def test_a_write_that_fails_at_the_end_loses_nothing(dofp, monkeypatch, has_temporary_folder):
    solve = methods.solve

    def solve_and_block(*arguments, **options):
        Path("out").touch()
        return solve(*arguments, **options)

    monkeypatch.setattr(methods, "solve", solve_and_block)
    monkeypatch.setattr(tempfile, "tempdir", "." if has_temporary_folder else "out")
    run = dofp("solve", "state.json", "-m", "fifo", "-o", "out/plan.json")
    assert run.status == 2
    spare = re.search(r"saved in (.*) instead", run.err)
    assert bool(spare) == has_temporary_folder
    assert '"trips"' in (Path(spare[1]).read_text() if spare else run.out)


@posix
@pytest.mark.parametrize(
    ("command", "gone"),
    [
        ("solve state.json -m fifo", "stdout"),
        ("solve state.json -m fifo --json", "stdout"),
        ("simulate small.toml -p fifo --days 1", "stdout"),
        ("solve state.json -m fifo --seed 1", "stderr"),
    ],
)
def test_a_reader_that_has_gone_loses_nothing(tmp_path, command, gone):
    reading, writing = os.pipe()
    os.close(reading)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, gone: writing}
    run = subprocess.run([*COMMAND, *command.split(), "-o", "o.json"], cwd=tmp_path, **streams)
    os.close(writing)
    assert (run.returncode, b"Traceback" in (run.stderr or b"")) == (0, False)
    assert '"cost"' in (tmp_path / "o.json").read_text()


@posix
def test_closed_streams_lose_nothing(tmp_path):
    command = [*COMMAND, "solve", "state.json", "--json", "-o", "o.json"]
    subprocess.run(["sh", "-c", '"$@" >&- 2>&-', "sh", *command], cwd=tmp_path, check=True)
    assert read(tmp_path / "o.json").status == "optimal"
