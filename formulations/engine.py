"""What every exact engine is given, and how it reports. An engine is `run(job, report)`."""

from dataclasses import dataclass
from typing import Protocol

from dofp_opt.model import Plan, State


@dataclass(frozen=True)
class Job:
    """`seconds` covers building and solving. `start` is a lawful plan to begin from."""

    state: State
    seconds: float | None = None
    start: Plan | None = None
    seed: int = 0
    solver: str | None = None


class Report(Protocol):
    """Takes an engine's findings as they come, so that a crash loses none of them."""

    def plan(self, plan: Plan) -> None:
        """A plan, for the checker to cost."""

    def bound(self, bound: float) -> None:
        """A proved lower bound for the state as given. Infinity proves it infeasible."""

    def note(self, text: str) -> None:
        """A line for the result's notes."""
