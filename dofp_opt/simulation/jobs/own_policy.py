"""A policy that the user wrote: loading it from a file, and sending it to workers.

`compare` wraps each such policy in an `OwnPolicy`, which knows its fingerprint for the store and
takes the user's modules along.
"""

import runpy
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import cloudpickle

from dofp_opt.io.decoding import read_bytes
from dofp_opt.model import InputError, Plan, State
from dofp_opt.model.errors import suggestion
from dofp_opt.simulation.jobs.fingerprint import fingerprint
from dofp_opt.simulation.jobs.sources import Module, Sources
from dofp_opt.simulation.policies import NamedPolicy, Policy, name_of


class OwnPolicy:
    """Decides as the policy that it wraps. One from a `file` has its errors put plainly."""

    def __init__(self, policy: Policy, file: str | None = None, sources: Sources | None = None):
        self.name = name_of(policy)
        self.sources = sources or Sources()
        self._policy: Policy | None = policy
        self._file = file
        self._pickle: bytes | None = None
        self._imports_from_sources = file is not None

    def decide(self, state: State) -> Plan | None:
        with self._importing(), _plain_errors(self._file, self.sources):
            if self._policy is None:
                self._policy = cloudpickle.loads(self._pickle)
            return self._policy.decide(state)

    def fingerprint(self) -> str:
        """Changes with anything that the policy is made of. Finds the modules to take along."""
        with self._importing():
            return fingerprint(self._policy, self.sources)

    def pack(self) -> None:
        """Readies it for other processes. Raises InputError if it cannot be pickled."""
        try:
            with self._importing():
                self._pickle = cloudpickle.dumps(self._policy)
        except Exception as error:
            raise InputError(
                f"policy {self.name!r}: cannot be sent to workers ({error}); "
                "run it here, with one worker and no scheduler"
            ) from None

    def __getstate__(self) -> dict[str, Any]:
        """A worker can unpickle the policy only once its modules are importable."""
        return vars(self) | {"_policy": None, "_imports_from_sources": True}

    def _importing(self) -> AbstractContextManager[None]:
        needed = self._imports_from_sources and (self.sources.modules or self.sources.folder)
        return self.sources.importable() if needed else nullcontext()


def load_policy(file: str, name: str) -> OwnPolicy | NamedPolicy | str:
    """The object of this name in a Python file, or a new one if it names a class.

    The file can import its neighbours. Raises InputError, which names the line of an error.
    """
    source = read_bytes(file)
    sources = Sources(str(Path(file).resolve().parent))
    # Its text is part of the fingerprint, under a name that nothing imports.
    sources.modules["<policy>"] = Module(file, source, None)
    sources.add_imports(source)
    with sources.importable(), _plain_errors(file, sources):
        defined = runpy.run_path(file)
        found = defined.get(name)
        policy: Any = found() if isinstance(found, type) else found
    if found is None:
        raise InputError(f"{file}: has no {name!r}{suggestion(name, defined)}")
    if not isinstance(policy, str | Policy | NamedPolicy):
        raise InputError(f"{file}: {name} is no policy: it needs a method decide(state)")
    return OwnPolicy(policy, file, sources) if isinstance(policy, Policy) else policy


@contextmanager
def _plain_errors(file: str | None, sources: Sources) -> Iterator[None]:
    """Turns an error into an InputError at the last line of the user's that led to it."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if file is None:
            raise
        steps = [(step.filename, step.lineno) for step in traceback.extract_tb(error.__traceback__)]
        cause = str(error)
        if isinstance(error, SyntaxError):
            steps.append((str(error.filename), error.lineno))
            cause = error.msg
        own = {module.file for module in sources.modules.values()}
        places = [file, *(f"{name}: line {line}" for name, line in steps if name in own)]
        message = f"{places[-1]}: {type(error).__name__}: {cause}"
        raise InputError(message.removesuffix(": ")) from error
