"""The result of a gap study, as it is stored."""

from collections.abc import Iterable
from statistics import fmean
from typing import Literal, Self

from pydantic import Field, model_validator

from dofp_opt.model import Status
from dofp_opt.model.fields import Amount, Name, Number, Record

COMPONENTS = ("timing", "preparation", "vehicles", "trips")


class Components(Record):
    """A plan's gap, split by what is saved as more and more of it is chosen exactly.

    First its times; then the order of its tasks too; then its vehicles and the order of its
    trips; and last the trips themselves. Unless `proved`, a part may belong to one before it.
    """

    timing: Number
    preparation: Number
    vehicles: Number
    trips: Number
    proved: bool


class Refusals(Record):
    """Of so many sets of departures, how often SPS said "infeasible", and how often wrongly.

    The exact model ran out of time on `undecided` of the refused ones.
    """

    probes: Amount
    refused: Amount
    wrong: Amount
    undecided: Amount


class Certificate(Record):
    """SPS and TAS on their own. `tas_cost` is what TAS makes of the best plan's trips, if any."""

    sps: Refusals
    sps_without_look_ahead: Refusals
    tas_cost: Number | None


class Gap(Record):
    """One method's plan against the bound, which is the optimum if that is proved.

    `absolute` is cost - bound, `relative` is that over the cost, and `excess` that over the
    bound: null if only the bound is 0. All are null if the method found no plan.
    """

    method: Name
    cost: Number | None
    absolute: Number | None = None
    relative: Number | None = None
    excess: Number | None = None
    seconds: Number | None = None
    components: Components | None = None


class StateGaps(Record):
    """One state: what the exact method proved in `seconds`, and each method's gap.

    `best` is the cost of the best plan known, and `optimum` the same once it is proved.
    """

    state: Name
    orders: Amount
    status: Status
    optimum: Number | None
    best: Number | None
    bound: Number | None
    seconds: Number
    gaps: tuple[Gap, ...]
    certificate: Certificate | None = None
    notes: tuple[str, ...] = ()


class MethodSummary(Record):
    """One method over the `states` that have a plan. The means are over the `plans` it found."""

    method: Name
    states: int
    plans: int
    optimal: int
    absolute: float | None
    relative: float | None
    worst_relative: float | None
    seconds: float | None


class GapStudy(Record):
    """Methods against the optimum, or the best bound, of each of some states."""

    format: Literal["dofp-gap/1"] = "dofp-gap/1"
    exact: Name
    methods: tuple[Name, ...]
    states: tuple[StateGaps, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _every_method_on_every_state(self) -> Self:
        for index, state in enumerate(self.states):
            if tuple(gap.method for gap in state.gaps) != self.methods:
                raise ValueError(f"states[{index}].gaps: must be those of `methods`, in order")
        return self

    def gaps(self, method: str) -> list[Gap]:
        """One method's gap on each state."""
        return [gap for state in self.states for gap in state.gaps if gap.method == method]

    def summarise(self, method: str) -> MethodSummary:
        found = [gap for gap in self.gaps(method) if gap.cost is not None]
        return MethodSummary(
            method=method,
            states=sum(state.best is not None for state in self.states),
            plans=len(found),
            optimal=sum(gap.absolute == 0 for gap in found),
            absolute=_mean(gap.absolute for gap in found),
            relative=_mean(gap.relative for gap in found),
            worst_relative=max((gap.relative or 0 for gap in found), default=None),
            seconds=_mean(gap.seconds for gap in found),
        )

    def summary(self) -> str:
        """A line on what was proved, and one for each method."""
        proved = sum(state.status in ("optimal", "infeasible") for state in self.states)
        lines = [f"{self.exact} proved {proved} of {len(self.states)} state(s)"]
        if proved < len(self.states):
            lines[0] += "; on the others, gaps are to its bound and so may be smaller"
        for own in map(self.summarise, self.methods):
            line = f"{own.method}: a plan for {own.plans} of {own.states}, optimal on {own.optimal}"
            if own.plans:
                line += f", mean gap {own.absolute:.6g} ({own.relative:.2%} of its cost)"
            lines.append(line)
        return "\n".join(lines)

    def rows(self) -> list[dict[str, object]]:
        """One flat row for each state and method, as for a data frame."""
        return [
            state.model_dump(exclude={"gaps", "certificate", "notes", "seconds"})
            | {"exact_seconds": state.seconds}
            | gap.model_dump(exclude={"components"})
            | (gap.components.model_dump() if gap.components else {})
            for state in self.states
            for gap in state.gaps
        ]


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
