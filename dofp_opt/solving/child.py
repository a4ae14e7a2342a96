"""The inside of a solver process: it runs engines on request, and sends their plans and bounds.

`process` starts it and is the other end of its pipes. Each message is a pickled (kind, content).
"""

import os
import pickle
import threading
import traceback
from importlib import import_module
from math import inf
from pathlib import Path
from queue import SimpleQueue
from typing import Any, BinaryIO, NoReturn

from dofp_opt.formulations import scratch
from dofp_opt.lifeline import end_now, end_with_parent
from dofp_opt.model import InputError, Plan
from dofp_opt.solving.compilation import NotCompiledError, load_cached


class _Channel:
    """An engine's report. `incumbent` is the best plan that the parent knows, at cost `ceiling`."""

    def __init__(self, pipe: BinaryIO) -> None:
        self.ceiling = inf
        self.incumbent: Plan | None = None
        self._pipe = pipe
        self._lock = threading.Lock()

    def plan(self, plan: Plan) -> None:
        self.send("plan", plan)

    def bound(self, bound: float) -> None:
        self.send("bound", float(bound))

    def note(self, text: str) -> None:
        self.send("note", text)

    def send(self, kind: str, content: object = None) -> None:
        with self._lock:
            try:
                self._pipe.write(pickle.dumps((kind, content)))
                self._pipe.flush()
            except OSError:
                end_now(_clean_up)


def serve(parent: int) -> NoReturn:
    """Answers requests on standard input until the parent is gone."""
    incoming = os.fdopen(os.dup(0), "rb")
    channel = _Channel(os.fdopen(os.dup(1), "wb"))
    # Solvers print as they please, and must not garble the messages.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    requests: SimpleQueue[tuple[str, Any]] = SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests, channel), daemon=True).start()
    # The input pipe does not always close when the parent dies: a fork of it may hold it open.
    end_with_parent(parent, _clean_up)
    while True:
        kind, content = requests.get()
        try:
            if kind == "load":
                _load(*content)
            else:
                module, job, options = content
                import_module(module).run(job, channel, **options)
        except NotCompiledError:
            channel.send("uncompiled")
        except InputError as error:
            channel.send("refused", str(error))
        except Exception:
            channel.send("failed", traceback.format_exc(limit=-3).strip())
        else:
            channel.send("done")


def _load(modules: list[str], may_compile: bool) -> None:
    for module in map(import_module, modules):
        if hasattr(module, "import_solver"):
            module.import_solver()
        elif hasattr(module, "compile_once") and may_compile:
            module.compile_once()
        elif hasattr(module, "compile_once"):
            load_cached(module.compile_once)


def _listen(incoming: BinaryIO, requests: SimpleQueue[tuple[str, Any]], channel: _Channel) -> None:
    try:
        while True:
            kind, content = pickle.load(incoming)
            if kind == "incumbent":
                channel.incumbent, channel.ceiling = content
            else:
                requests.put((kind, content))
    except EOFError:
        pass
    except Exception:
        traceback.print_exc()
    end_now(_clean_up)


def _clean_up() -> None:
    scratch.remove(Path(os.environ[scratch.VARIABLE]))
