"""The first run: what is answered without compiling, and that nothing is compiled later."""

import json
import os
import subprocess
import sys
from pkgutil import resolve_name
from uuid import uuid4

import pytest

from benchmarks.extensions import day_with
from dofp_opt import gap, load_scenario, read, simulate, solve
from dofp_opt.compiling import watching_compiler
from dofp_opt.heuristics.paper.standalone import fit_preparation
from dofp_opt.heuristics.settings import METHODS
from dofp_opt.solving import compilation
from dofp_opt.solving.compilation import GROUPS
from tests.support.project import EXAMPLES, ROOT
from tests.support.strategies import tiny_state


@pytest.mark.parametrize("method", ["exact", "milp"])
def test_a_small_state_is_proved_with_an_empty_cache_and_leaves_it_empty(method, tmp_path):
    patient = "from dofp_opt.solving import lanes; lanes._UNCOMPILED_SECONDS = 600"
    command = [sys.executable, "-c", f"{patient}; from dofp_opt.cli import main; main()"]
    run = subprocess.run(
        [*command, "solve", EXAMPLES / "kitchen.json", "--json", "--method", method],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    plan = json.loads(run.stdout)
    assert (plan["status"], plan["cost"]) == ("optimal", 52)
    assert "Compiling" not in run.stderr
    assert not list(tmp_path.rglob("*.nbc"))


def test_the_groups_reach_every_entry():
    for group in GROUPS:
        resolve_name(group)()
    for folder in ("heuristics", "formulations"):
        for file in (ROOT / folder).rglob("*.py"):
            module = ".".join(file.relative_to(ROOT).with_suffix("").parts)
            for rest in file.read_text().split("@entry\ndef ")[1:]:
                assert resolve_name(f"dofp_opt.{module}:{rest.split('(')[0]}").signatures, file


def test_after_that_no_heuristic_compiles_anything():
    for group in GROUPS:
        resolve_name(group)()
    compiled, tight = [], load_scenario("picking-tight").day(1)
    with watching_compiler(compiled.append):
        for state in (*map(tiny_state, range(20)), day_with("everything", orders=12)):
            for method in METHODS:
                solve(state, method, iterations=200)
        simulate(tight.with_orders(tight.orders[:40]))
        simulate(day_with("perishability", orders=20), "ddf-vfa")
        gap(day_with("plain", orders=4), ["ddf"], components=True)
    assert compiled == []


def test_compiling_ahead_fills_the_cache_from_other_processes(tmp_path, monkeypatch, capsys):
    (tmp_path / "dofp_opt_tiny.py").write_text(
        "from dofp_opt.compiling import entry\n"
        f"@entry\ndef twice(number):\n    return 2 * number  # {uuid4()} is in no cache\n"
        "def compile_once():\n    assert twice(2) == 4\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(compilation, "GROUPS", ("dofp_opt_tiny:compile_once",))
    load = resolve_name("dofp_opt_tiny:compile_once")
    compilation.make_ready(load)
    assert resolve_name("dofp_opt_tiny:twice").stats.cache_hits
    assert "on first use only" in capsys.readouterr().err


def run_python(code, folder, **options):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-c", code]
    return subprocess.Popen(command, env=environment, cwd=folder, text=True, **options)


def test_workers_that_share_a_cache_compile_once_between_them(tmp_path):
    """Each waits until both have found the cache empty."""
    (tmp_path / "tiny.py").write_text(
        "from dofp_opt.compiling import entry\n@entry\ndef twice(number):\n    return 2 * number\n"
    )
    code = """
import os, pathlib, time
from dofp_opt.solving import compilation
import tiny

def meet():
    pathlib.Path(f"{os.getpid()}.here").touch()
    while len(list(pathlib.Path().glob("*.here"))) < 2:
        time.sleep(0.01)

def load():
    if not tiny.twice.signatures and not pathlib.Path(f"{os.getpid()}.here").exists():
        raise compilation.NotCompiledError
    tiny.twice(2)

compilation.compile_ahead = meet
compilation.make_ready(load)
print(len(tiny.twice.stats.cache_hits))
"""
    workers = [run_python(code, tmp_path, stdout=subprocess.PIPE) for _ in range(2)]
    assert sorted(worker.communicate()[0].strip() for worker in workers) == ["0", "1"]


def test_a_numba_with_other_internals_gives_the_same_tasks_from_its_own_cache(tmp_path):
    code = f"""
import sys
sys.modules["dofp_opt.compiling.linking"] = None  # as if one of its imports had failed
import dofp_opt
from dofp_opt import compiling
assert (compiling.trailing_zeros(12), compiling.leading_zeros(12)) == (2, 60)
from dofp_opt.heuristics.paper.standalone import fit_preparation
state = dofp_opt.read({str(EXAMPLES / "warehouse.json")!r})
print(fit_preparation(state, dict.fromkeys([order.id for order in state.orders], 10**6)))
"""
    process = run_python(code, tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    tasks, warnings = process.communicate()
    assert "searches are slower" in warnings
    state = read(EXAMPLES / "warehouse.json")
    expected = fit_preparation(state, {order.id: 10**6 for order in state.orders})
    assert expected
    assert tasks.strip() == str(expected)
    assert list(tmp_path.rglob("*.nbc"))
