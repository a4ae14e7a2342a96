"""A store answers for a policy that is unchanged, and never for one that was edited."""

import importlib
import logging
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from dofp_opt import compare, load_scenario
from dofp_opt.simulation.jobs.workers import run_jobs
from tests.support.project import EXAMPLES, ROOT, SOURCE_FOLDERS
from tests.support.small_scenario import SMALL

HEAD = "from tests.support.small_scenario import delayed\n"
DECIDES = "class P:\n def decide(self, state): return delayed(state, {})\n"
CELLS = {
    "constant": DECIDES.format("$"),
    "global": "D = $\n" + DECIDES.format("D"),
    "set": "D = {'a', 'b', 'c' * $}\n" + DECIDES.format("sum(map(len, D))"),
    "function": "def f(): return $\ndef g(): return f()\n" + DECIDES.format("g()"),
    "closure": "f = (lambda d: lambda: d)($)\n" + DECIDES.format("f()"),
    "default": "def f(d=$): return d\n" + DECIDES.format("f()"),
    "keyword default": "def f(*, d=$): return d\n" + DECIDES.format("f()"),
    "class attribute": DECIDES.format("self.d") + " d = $",
    "slot": DECIDES.format("self.d") + " __slots__ = 'd',\n def __init__(self): self.d = $",
    "property": DECIDES.format("self.d") + " @property\n def d(self): return $",
    "base": DECIDES.format("$").replace("P:", "B:") + "class P(B): pass",
    "dataclass": "import dataclasses\n@dataclasses.dataclass\nclass C:\n d: int = $\n"
    + DECIDES.format("C().d"),
    "enum": "import enum\nclass E(enum.Enum):\n D = $\n" + DECIDES.format("E.D.value"),
    "array": "import numpy as np\nA = np.array([$])\n" + DECIDES.format("int(A[0])"),
    "generator": "import numpy as np\nR = np.random.default_rng($)\n"
    + DECIDES.format("int(R.integers(999))"),
    "pydantic": "import pydantic\nclass C(pydantic.BaseModel):\n d: int = $\n"
    + DECIDES.format("C().d"),
    "cached": "import functools\n@functools.cache\ndef f(): return $\n" + DECIDES.format("f()"),
    "file": "from pathlib import Path\nPath('d1').write_text('$')\n"
    + DECIDES.format("int(Path('d' + str(1)).read_text())"),
    "variable": "import os\nos.environ['DELAY'] = '$'\n"
    + DECIDES.format("int(os.getenv('DELAY'))"),
}


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DELAY", "0")
    caplog.set_level(logging.INFO, "dofp_opt")


def in_cell(code, delay):
    """A policy without a source file, as a notebook has it. `$` stands for the delay."""
    namespace = {"__name__": "__main__"}
    exec(HEAD + code.replace("$", str(delay)), namespace)
    return namespace["P"]()


def costs(policy, **options):
    return compare(SMALL, {"own": policy}, **{"days": 1} | options).values("own")


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
def test_a_policy_in_a_notebook_cell(cell, caplog):
    first = costs(in_cell(cell, 1), store="store")
    assert costs(in_cell(cell, 1), store="store") == first
    assert "1 of 1 results are from an earlier run" in caplog.text
    assert costs(in_cell(cell, 9), store="store") == costs(in_cell(cell, 9)) != first


@pytest.mark.parametrize(
    "cell",
    [
        "D = $\n" + DECIDES.format("globals()['D']"),
        "D = (d for d in [$] * 99)\n" + DECIDES.format("next(D)"),
    ],
)
def test_a_policy_that_cannot_be_seen_through_runs_again(cell):
    assert costs(in_cell(cell, 1), store="store") != costs(in_cell(cell, 9), store="store")


@pytest.mark.parametrize("workers", [1, 2])
def test_a_module_that_was_edited_and_reloaded(tmp_path, monkeypatch, workers):
    """Warm workers still hold the module as it was."""
    monkeypatch.syspath_prepend(tmp_path)
    Path("outer.py").write_text("import inner\ndef delay(): return inner.DELAY")
    found = []
    for delay in (1, 20):
        Path("inner.py").write_text(f"DELAY = {delay}")
        importlib.invalidate_caches()
        importlib.reload(importlib.import_module("inner"))
        policy = in_cell("import outer\n" + DECIDES.format("outer.delay()"), 0)
        found.append(costs(policy, days=2, workers=workers, store="store"))
    del sys.modules["inner"], sys.modules["outer"]
    assert found == [costs(in_cell(CELLS["constant"], d), days=2, workers=1) for d in (1, 20)]


def test_a_history_that_was_edited_is_read_again():
    for name in ("orders.csv", "facility.toml"):
        shutil.copy(EXAMPLES / name, name)
    Path("past.toml").write_text('format = "dofp-scenario/1"\nhistory = "orders.csv"')
    before = len(load_scenario("past.toml").day().orders)
    Path("orders.csv").write_text("\n".join(Path("orders.csv").read_text().splitlines()[:-1]))
    assert len(load_scenario("past.toml").day().orders) == before - 1


def test_an_edited_dofp_opt_runs_again(tmp_path):
    for name in SOURCE_FOLDERS:
        shutil.copytree(ROOT / name, name, ignore=shutil.ignore_patterns("*.nb?"))
    script = (
        "import dofp_opt\nclass P:\n def decide(self, state): return dofp_opt.Plan()\n"
        "day = dofp_opt.load_scenario('picking').day().with_orders([])\n"
        "dofp_opt.compare([day], [P()], store='s')"
    )
    options = {"env": os.environ | {"PYTHONPATH": str(tmp_path)}, "check": True}
    subprocess.run([sys.executable, "-c", script], **options)
    with Path("heuristics/paper/lns.py").open("a") as file:
        file.write("EDITED = True\n")
    subprocess.run([sys.executable, "-c", script], **options)
    assert len(list(Path("s").iterdir())) == 2


def test_a_result_in_the_first_format_is_still_found():
    run_jobs(abs, {"key": (-1,)}, store=Path("store"))
    next(Path("store").iterdir()).write_text('{"format": "dofp-job/1", "key": "key", "result": 7}')
    assert run_jobs(abs, {"key": (-1,)}, store=Path("store")) == {"key": 7}


def test_a_store_that_fails_on_the_way_costs_no_result(caplog):
    def block(number):
        Path("store").touch()
        return number

    assert run_jobs(block, {"a": (1,), "b": (2,)}, workers=1, store=Path("store"))["b"] == 2
    assert caplog.text.count("cannot be written") == 1
