"""What solving a state gives, at the end and on the way."""

from dataclasses import dataclass

from dofp_opt.model import Plan, Status


def _relative_gap(cost: float | None, bound: float | None) -> float | None:
    if cost is None or bound is None:
        return None
    return (cost - bound) / cost if cost else 0.0


@dataclass(frozen=True, slots=True)
class Progress:
    """The best plan's cost and the best bound, so many seconds into solving."""

    seconds: float
    cost: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        """(cost - bound) / cost, if there are both."""
        return _relative_gap(self.cost, self.bound)

    def figures(self) -> str:
        """The cost, the bound and the gap, as far as there are any."""
        figures = ["no plan" if self.cost is None else f"cost {self.cost:.15g}"]
        if self.bound is not None:
            figures.append(f"bound {self.bound:.15g}")
        if self.gap:
            figures.append(f"gap {self.gap:.2%}" if self.gap >= 1e-4 else "gap under 0.01%")
        return ", ".join(figures)


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """A checked plan, if one was found, and what is proved about the state.

    `optimal` and `infeasible` are proved, `feasible` is a plan without a proof, and `unknown`
    is neither. No plan costs less than `bound`. `seconds` leaves out start-up and compiling.
    `notes` say why a state is infeasible, or what cut the work short. After Ctrl-C,
    `interrupted` is true: a loop over states should then stop.
    """

    status: Status
    cost: float | None
    bound: float | None
    plan: Plan | None
    seconds: float
    method: str
    notes: tuple[str, ...] = ()
    interrupted: bool = False

    @property
    def gap(self) -> float | None:
        """(cost - bound) / cost, if there are both."""
        return _relative_gap(self.cost, self.bound)

    def document(self) -> Plan:
        """The result as it is stored. Without a plan, that has no tasks and no trips."""
        return Plan(
            status=self.status,
            cost=self.cost,
            bound=self.bound,
            seconds=round(self.seconds, 4),
            method=self.method,
            tasks=self.plan.tasks if self.plan else (),
            trips=self.plan.trips if self.plan else (),
            notes=self.notes,
        )

    def summary(self) -> str:
        """One line with the status and the figures, and then the notes."""
        figures = Progress(self.seconds, self.cost, self.bound).figures()
        head = f"{self.status}: {figures} ({self.method}, {self.seconds:.2f} s)"
        return "\n".join([head, *self.notes])
