"""What every exact engine is given, and how it reports.

An engine is a module with a function `run(job, report)`. `dofp_opt.solving` runs it in a process of
its own, and checks every plan that it reports.
"""

from dataclasses import dataclass
from typing import Protocol

from dofp_opt.model import Plan, State


@dataclass(frozen=True)
class Job:
    """One state to solve.

    Attributes:
        state: The state.
        seconds: The time for building and solving; None is no limit.
        start: A lawful plan to begin from, if one is known.
        seed: For the solver's random choices.
        solver: For a MILP, the name of a Pyomo solver to use in place of HiGHS.
    """

    state: State
    seconds: float | None = None
    start: Plan | None = None
    seed: int = 0
    solver: str | None = None


class Report(Protocol):
    """Takes an engine's plans and bounds as they come, so that a crash loses none of them."""

    def plan(self, plan: Plan) -> None:
        """A plan, for the checker to cost."""

    def bound(self, bound: float) -> None:
        """A proved lower bound for the state as given. Infinity proves it infeasible."""

    def note(self, text: str) -> None:
        """A line for the result's notes."""
