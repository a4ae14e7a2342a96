"""A policy that the user wrote: loading it from a file, and sending it to workers.

`compare` and `gap` wrap each such policy in an `OwnPolicy`, which knows its fingerprint for the
store and takes the user's modules along.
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
from dofp_opt.model.errors import FieldPath, at_place, suggestion
from dofp_opt.model.meta import with_meta, without_meta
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


def prepared(policy: Policy, here: bool, stored: bool) -> tuple[Policy, str]:
    """A user's policy as the jobs get it, and its part of their keys."""
    if here and not stored:
        return policy, ""
    own = policy if isinstance(policy, OwnPolicy) else OwnPolicy(policy)
    key = own.fingerprint()
    if not here:
        own.pack()
        if own is not policy and own.sources.modules:
            # Workers import the modules from their files, which those in memory may not match.
            key += " on workers"
    return own, key


def from_command_line(name: str) -> OwnPolicy | NamedPolicy | str:
    """For FILE.py:NAME, the policy of that name in the file. Any other name stays as it is."""
    file, _, attribute = name.rpartition(":")
    return load_policy(file, attribute) if file.endswith(".py") else name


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


def with_needed_meta(label: str, state: State, has_own: bool, here: bool) -> State:
    """The state with only the `meta` that its jobs need, which must pickle if they run elsewhere.

    Only a user's own policy reads `meta`, and none is shown the `meta` of the state itself.
    """

    def sendable(meta: dict[str, Any], place: FieldPath) -> dict[str, Any]:
        for name, entry in meta.items():
            try:
                cloudpickle.dumps(entry)
            except Exception as error:
                cause = f"cannot be sent to workers ({error}); use one worker and no scheduler"
                raise InputError(f"{label}: {at_place((*place, name), cause)}") from None
        return meta

    if not has_own:
        return without_meta(state)
    state = state.model_copy(update={"meta": None})
    return state if here else with_meta(state, sendable)
