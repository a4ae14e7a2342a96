"""The first run: finds out that kernels are not compiled yet, and compiles all of them at once.

Numba compiles on one core, so each group of kernels gets a process of its own, which leaves its
machine code in the cache. Programs that share a cache take turns, so that each kernel is compiled
once between them. This module loads Numba only when it has to.
"""

import multiprocessing
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib.resources import files
from pathlib import Path
from pkgutil import resolve_name

from dofp_opt.lifeline import end_with_parent

# Functions that call every entry between them, the slowest to compile first.
GROUPS = (
    "dofp_opt.formulations.trips:compile_once",
    "dofp_opt.heuristics.paper.standalone:compile_once",
    "dofp_opt.heuristics.plus.search:compile_once",
)
_START = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    "from dofp_opt.solving.compilation import serve; serve(int(sys.argv[1]), sys.argv[2])"
)
_NOTICE = "Compiling the solvers. This takes a minute or so, on first use only."
_LINES = 5  # of progress, where there can be no bar


class NotCompiledError(Exception):
    """Some kernel is not in the cache."""


def load_cached(load: Callable[[], None]) -> None:
    """Runs a `compile_once`, but raises NotCompiledError where that would have to compile."""
    from dofp_opt.compiling import watching_compiler

    def refuse(_name: str) -> None:
        raise NotCompiledError

    with watching_compiler(refuse):
        load()


def make_ready(load: Callable[[], None]) -> None:
    """Runs a `compile_once`. If it needs anything compiled, everything is, on all cores."""
    try:
        load_cached(load)
    except NotCompiledError:
        from dofp_opt.compiling.folders import compiling_alone

        compile_ahead()
        # Workers get here together. The first compiles, and the others then load its work.
        with compiling_alone("workers"):
            load()


def compile_ahead() -> None:
    """`compile_all`, unless this is one of many workers. Those compile just what they need."""
    if multiprocessing.parent_process() is None:
        compile_all()


def compile_all() -> None:
    """Fills the cache, if it can. What is still missing is compiled where it is first used."""
    from loky import cpu_count

    from dofp_opt.compiling.folders import can_be_saved

    if not can_be_saved():
        print(_NOTICE, file=sys.stderr)
        return
    running: list[subprocess.Popen[str]] = []
    with _progress() as step, ThreadPoolExecutor(min(len(GROUPS), cpu_count() + 1)) as pool:
        try:
            list(pool.map(partial(_compile_group, running, step), GROUPS))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for process in running:
                process.kill()


def _compile_group(
    running: list["subprocess.Popen[str]"], step: Callable[[str], None], group: str
) -> None:
    paths = [*map(str, sys.path), str(Path(__file__).parents[2])]
    command = [sys.executable, "-P", "-c", _START, str(os.getpid()), group, *paths]
    # A failure is left for the caller's own attempt to report.
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    ) as process:
        running.append(process)
        for name in process.stdout or ():
            step(name)


def serve(parent: int, group: str) -> None:
    """The inside of such a process. It prints each kernel's name as it begins on it."""
    from dofp_opt.compiling import watching_compiler
    from dofp_opt.compiling.folders import compiling_alone

    end_with_parent(parent)
    with compiling_alone(group.partition(":")[0]), watching_compiler(partial(print, flush=True)):
        resolve_name(group)()


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """Yields a function that takes a kernel's name. Nothing is shown until it is called."""
    from rich.console import Console
    from rich.file_proxy import FileProxy
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    # A proxy means that another bar is running, above which lines can still be printed.
    has_bar = not isinstance(sys.stderr, FileProxy) and Console(stderr=True).is_terminal
    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    total = _count_kernels()
    begun = set[str]()
    task = bar.add_task("", total=total)

    def step(name: str) -> None:
        before = len(begun)
        begun.add(name)
        if not before:
            print(_NOTICE, file=sys.stderr)
        if has_bar:
            bar.start()
            bar.update(task, completed=len(begun))
        elif _LINES * before // total < (share := _LINES * len(begun) // total) < _LINES:
            print(f"Compiling: {100 * share // _LINES}%", file=sys.stderr)

    try:
        yield step
    finally:
        if bar.live.is_started:
            bar.stop()


def _count_kernels() -> int:
    folders = (Path(str(files(f"dofp_opt.{name}"))) for name in ("heuristics", "formulations"))
    sources = (path.read_text("utf-8") for folder in folders for path in folder.rglob("*.py"))
    return sum(len(re.findall(r"^@(?:entry|kernel|inlined)$", text, re.M)) for text in sources) or 1
