"""Runs engines side by side, in processes of their own, until a proof or a limit."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from math import inf
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from dofp_opt.formulations.engine import Job
from dofp_opt.model import InputError, State
from dofp_opt.model.meta import without_meta
from dofp_opt.model.setups import setups_in_use
from dofp_opt.model.unserved import bare
from dofp_opt.solving.compilation import NotCompiledError, compile_ahead
from dofp_opt.solving.ledger import Ledger
from dofp_opt.solving.process import Child, Message, acquire, release
from dofp_opt.solving.result import Progress

MEMORY_LIMIT = 3_500_000_000  # bytes for the engines together, which leaves the rest of 4 GB
_TICK_SECONDS = 0.1
_SHORTEST_WAIT = 1e-3  # seconds, so that the last moments are not spent spinning
# Shares of the time limit. Engines are asked to end just before it, and left behind just after.
_GIVEN_SHARE = 0.98
_AWAITED_SHARE = 1.02
_MOST_SHARED = 500  # orders, past which a running engine learns only the best plan's cost
# How long the end may wait for a first plan. The time to build and send one grows with the orders.
_GRACE_SECONDS = 0.25
_GRACE_SECONDS_AN_ORDER = 2.5e-4


@dataclass(frozen=True)
class Step:
    """One run of the engine in `module`, for at most `seconds`.

    If a `required` engine refuses the state, that is the caller's error. Else it is a note.
    An engine that is seldom reached need not `preload`. One that `plans_at_once` is worth a short
    wait at the time limit or on Ctrl-C, if there is no plan yet.
    """

    name: str
    module: str
    seconds: float = inf
    required: bool = False
    preload: bool = True
    options: Mapping[str, object] = field(default_factory=dict)
    plans_at_once: bool = False


@dataclass(frozen=True)
class Lane:
    """Steps that share a process. A lane with a `delay` only helps: it ends with the others."""

    steps: Sequence[Step]
    delay: float = 0


@dataclass
class _RunningLane:
    lane: Lane
    ahead: Iterator[Step] = field(init=False)
    child: Child | None = None
    step: Step | None = None
    finished: bool = False

    def __post_init__(self) -> None:
        self.ahead = iter(self.lane.steps)


class Race:
    """Puts every finding in the ledger as it comes, so that nothing can lose it later."""

    def __init__(
        self, ledger: Ledger, job: Job, progress: Callable[[Progress], None] | None = None
    ) -> None:
        self.interrupted = False
        self._ledger = ledger
        self._job = replace(job, state=_for_engines(job.state))
        self._limit = inf if job.seconds is None else job.seconds
        self._progress = progress
        self._inbox: SimpleQueue[Message] = SimpleQueue()
        self._runners: list[_RunningLane] = []
        self._started: float | None = None
        self._ended: float | None = None
        self._earlier = 0.0  # the seconds of a run before this one
        self._may_compile = False

    @property
    def seconds(self) -> float:
        """The clock starts when the first engine is loaded and compiled."""
        if self._started is None:
            return self._earlier
        return self._earlier + (self._ended or monotonic()) - self._started

    def run(self, lanes: Sequence[Lane], uncompiled: Lane | None = None) -> None:
        """Raises InputError if a required engine refuses the state.

        If the lanes' kernels have yet to be compiled, `uncompiled` is tried first.
        """
        try:
            self._run(lanes)
            return
        except NotCompiledError:
            self._may_compile = True
        if uncompiled:
            self._run([uncompiled])
        if not (self._ledger.proved or self.interrupted):
            with self._interruptible():
                compile_ahead()
        if not (self._ledger.proved or self.interrupted):
            self._run(lanes)

    def _run(self, lanes: Sequence[Lane]) -> None:
        self._earlier = self.seconds
        self._started = None
        self._ended = None
        self._runners = [_RunningLane(lane) for lane in lanes]
        try:
            with self._interruptible():
                self._supervise()
            with self._interruptible():
                self._collect_plans()
        finally:
            self._ended = monotonic()
            for runner in reversed(self._runners):
                if runner.child:
                    # An engine that has just sent a proof, or met its limit, is about to return.
                    leading = not runner.lane.delay and not self.interrupted
                    release(runner.child, winding_up=leading)

    @contextmanager
    def _interruptible(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            if not self.interrupted:
                self._ledger.notes.append("Interrupted: this is the best found so far.")
            self.interrupted = True

    def _supervise(self) -> None:
        deadline = _AWAITED_SHARE * self._limit
        next_tick = 0.0
        while not self._ledger.proved and self.seconds <= deadline:
            for runner in self._runners:
                if not (runner.child or runner.finished) and self._is_due(runner.lane):
                    self._load(runner)
            if all(runner.finished for runner in self._runners if not runner.lane.delay):
                return
            with suppress(Empty):
                wait = min(_TICK_SECONDS, max(deadline - self.seconds, _SHORTEST_WAIT))
                self._receive(*self._inbox.get(timeout=wait))
            if self._started is not None and self.seconds >= next_tick:
                next_tick = self.seconds + _TICK_SECONDS
                self._limit_memory()
                if self._progress:
                    self._progress(Progress(self.seconds, self._ledger.cost, self._ledger.bound))

    def _is_due(self, lane: Lane) -> bool:
        return self.seconds - self._earlier >= lane.delay

    def _collect_plans(self) -> None:
        """Takes the plans that were sent but not read, and waits for a first one that is near."""
        orders = len(self._job.state.orders)
        until = monotonic() + _GRACE_SECONDS + _GRACE_SECONDS_AN_ORDER * orders
        senders = {runner.child: runner.step for runner in self._runners if not runner.finished}
        awaited = {
            child for child, step in senders.items() if child and step and step.plans_at_once
        }
        while not self._ledger.proved and (left := until - monotonic()) > 0:
            try:
                wait = bool(awaited) and self._ledger.plan is None
                child, kind, content = self._inbox.get(wait, left)
            except Empty:
                return
            if kind == "plan":
                self._receive(child, kind, content)
            else:
                awaited.discard(child)

    def _load(self, runner: _RunningLane) -> None:
        runner.step = None
        runner.child = acquire(self._inbox, wait=self._started is None)
        modules = [step.module for step in runner.lane.steps if step.preload]
        runner.child.request("load", (modules, self._may_compile or self._started is not None))

    def _receive(self, child: Child, kind: str, content: Any) -> None:
        runner = next((runner for runner in self._runners if runner.child is child), None)
        if runner is None:
            return
        name = runner.step.name if runner.step else "a solver process"
        if kind == "plan":
            try:
                self._ledger.add_plan(content, name)
            except KeyboardInterrupt:
                self._inbox.put((child, kind, content))  # a large plan takes a while to check
                raise
            self._share_incumbent()
        elif kind == "bound":
            self._ledger.add_bound(content, name)
        elif kind == "note":
            if content not in self._ledger.notes:
                self._ledger.notes.append(content)
        elif kind == "uncompiled":
            raise NotCompiledError
        elif kind == "died":
            self._lose(runner, f"{name} crashed, with exit status {content}.")
        elif kind == "failed":
            self._lose(runner, f"{name} failed:\n{content}")
        elif kind == "refused" and (runner.step is None or runner.step.required):
            raise InputError(content)
        else:
            if kind == "refused":
                self._ledger.notes.append(f"{name} was left out: {content}")
            self._advance(runner)

    def _advance(self, runner: _RunningLane) -> None:
        if self._started is None:
            self._started = monotonic()
        left = _GIVEN_SHARE * self._limit - self.seconds
        runner.step = next(runner.ahead, None)
        if runner.step is None or runner.child is None or left <= 0:
            runner.finished = True
            return
        seconds = min(runner.step.seconds, left)
        start = self._ledger.plan and bare(self._job.state, self._ledger.plan)
        job = replace(self._job, seconds=seconds if seconds < inf else None, start=start)
        self._share_incumbent()
        runner.child.request("run", (runner.step.module, job, runner.step.options))

    def _share_incumbent(self) -> None:
        plan = self._ledger.plan
        cost = inf if self._ledger.plan is None else self._ledger.cost
        state = self._job.state
        shared = bare(state, plan) if plan and len(state.orders) <= _MOST_SHARED else None
        for runner in self._runners:
            if runner.child:
                runner.child.tell("incumbent", (shared, cost))

    def _lose(self, runner: _RunningLane, message: str) -> None:
        """The lane goes on with its next step, in a new process."""
        if runner.child:
            runner.child.kill()
        runner.child = None
        runner.finished = runner.step is None or runner.step is runner.lane.steps[-1]
        self._ledger.fault(message)

    def _limit_memory(self) -> None:
        sizes = [runner.child.memory() if runner.child else 0 for runner in self._runners]
        if sum(sizes) > MEMORY_LIMIT:
            runner = self._runners[sizes.index(max(sizes))]
            name = runner.step.name if runner.step else "a solver process"
            self._lose(runner, f"{name} was stopped at {max(sizes) / 1e9:.1f} GB of memory.")


def _for_engines(state: State) -> State:
    """Without `meta`, which may not survive pickling, and without setups that no plan can need."""
    return without_meta(state).model_copy(update={"setups": setups_in_use(state, state.setups)})
