"""The result of `gap`, as it is stored and as `report` shows it.

A `GapStudy` has a `StateGaps` for each state, and that has a `Gap` for each method.
"""

from collections.abc import Iterable
from statistics import fmean
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from dofp_opt.model import Status
from dofp_opt.model.fields import Amount, Name, Number, Record, unless_used
from dofp_opt.simulation.provenance import Provenance

COMPONENTS = ("timing", "preparation", "vehicles", "trips")


class Components(Record):
    """A plan's gap, split by what is saved as more and more of the plan is reoptimized.

    The four parts are never negative, and add up to the gap.

    Attributes:
        timing: What is saved by the best times, with all assignments and sequences fixed.
        preparation: What more is saved when resources, batches and the order of tasks are free too.
        vehicles: What more is saved when the trips' vehicles and their order are free too.
        trips: The rest, which takes other trips to save.
        proved: Whether every step and the optimum were proved. If not, some of a part may belong to
            one before it.
    """

    timing: Number
    preparation: Number
    vehicles: Number
    trips: Number
    proved: bool


class Refusals(Record):
    """How often the paper's heuristic for scheduling preparation (SPS) wrongly gives up.

    SPS is given departure times, and must have every order prepared by them. Each time that it
    finds no schedule, an exact model is asked the same question.

    Attributes:
        probes: How many sets of departure times SPS was given.
        refused: For how many of those it found no schedule.
        wrong: For how many of the refused ones the exact model found a schedule.
        undecided: For how many of the refused ones the exact model ran out of time.
    """

    probes: Amount
    refused: Amount
    wrong: Amount
    undecided: Amount


class Certificate(Record):
    """How the paper's two scheduling heuristics do on their own, on one state.

    SPS schedules preparation for given departures. TAS gives trips their vehicles and times.

    Attributes:
        sps: The refusals of SPS.
        sps_without_look_ahead: The same with its look-ahead switched off.
        tas_cost: The cost of the plan that TAS makes of the best plan's trips, which ideally is the
            best plan's own. None if it finds no plan.
        sps_by_or_tools: The refusals of OR-Tools in the place of SPS. None in older studies.
    """

    sps: Refusals
    sps_without_look_ahead: Refusals
    tas_cost: Number | None
    sps_by_or_tools: Refusals | None = unless_used(None)


class Gap(Record):
    """One method's plan on one state, against the bound. A proved optimum is its own bound.

    Attributes:
        method: The method's name, or "plan" for the user's own.
        cost: The cost of its plan. None if it found none, and then the gaps are None too.
        absolute: cost - bound.
        relative: `absolute` / cost, from 0 to 1.
        excess: `absolute` / bound. None if the bound is 0 and the cost is not.
        seconds: The method's time, without start-up. None if the user's plan states none.
        components: The gap by its causes, if that was asked for.
        upper_limit: Whether the optimum is not proved. The true gap is then at most `absolute`,
            `relative` and `excess`, and at least the next two.
        absolute_to_best: cost - the cost of the best plan known. None unless `upper_limit`.
        relative_to_best: `absolute_to_best` / cost. None unless `upper_limit`.
    """

    method: Name
    cost: Number | None
    absolute: Number | None = None
    relative: Number | None = None
    excess: Number | None = None
    seconds: Number | None = None
    components: Components | None = None
    upper_limit: bool = unless_used(False)
    absolute_to_best: Number | None = unless_used(None)
    relative_to_best: Number | None = unless_used(None)


class StateGaps(Record):
    """One state of a study: what the exact method proved, and each method's gap.

    Attributes:
        state: The state's label.
        orders: How many orders it has.
        status: The exact method's status, as in a `Result`.
        optimum: The optimal cost. None unless it is proved.
        best: The cost of the best plan known. None if there is none.
        bound: The best lower bound. None if the state is infeasible.
        seconds: The exact method's time.
        gaps: One gap for each of the study's methods, in that order.
        certificate: The test of the paper's scheduling heuristics, if `components` was asked for
            and there is a plan.
        notes: The exact method's notes, such as why there is no plan; and which methods found none
            although there is one.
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

    @field_validator("gaps")
    @classmethod
    def _mark_upper_limits(cls, gaps: tuple[Gap, ...], info: ValidationInfo) -> tuple[Gap, ...]:
        """Here, so that a file from before these fields has them too."""
        best = info.data.get("best")
        if info.data.get("status") == "optimal" or best is None:
            return gaps
        return tuple(_as_upper_limit(gap, best) for gap in gaps)


class MethodSummary(Record):
    """One method over all states of a study. Its figures are None if it found no plan.

    Attributes:
        method: The method's name.
        states: On how many states any plan is known.
        plans: On how many states this method found a plan. The figures below are over those.
        optimal: How many of its plans meet the bound.
        absolute: The mean of cost - bound.
        relative: The mean of (cost - bound) / cost.
        worst_relative: The largest (cost - bound) / cost.
        seconds: Its mean time.
        upper_limits: How many of its gaps are to a bound. With any, the true means and the true
            worst gap are at most the figures above, and more of its plans may be optimal.
        absolute_to_best: The mean of cost - the cost of the best plan known.
        relative_to_best: The mean of that difference over the cost.
    """

    method: Name
    states: int
    plans: int
    optimal: int
    absolute: float | None
    relative: float | None
    worst_relative: float | None
    seconds: float | None
    upper_limits: int = 0
    absolute_to_best: float | None = None
    relative_to_best: float | None = None


class GapStudy(Record):
    """What `gap` returns: methods against the optimum, or the best bound, of each state.

    Attributes:
        format: The name and version of the file format.
        exact: The exact method that found the optima and bounds; or "library" for stored ones.
        methods: The methods that were measured. The user's own plan is "plan".
        states: The results on each state.
        made_by: The versions, seeds, limits and settings of the run. None in older files.
    """

    format: Literal["dofp-gap/1"] = "dofp-gap/1"
    exact: Name
    methods: tuple[Name, ...]
    states: tuple[StateGaps, ...] = Field(min_length=1)
    made_by: Provenance | None = unless_used(None)

    @model_validator(mode="after")
    def _every_method_on_every_state(self) -> Self:
        for index, state in enumerate(self.states):
            if tuple(gap.method for gap in state.gaps) != self.methods:
                raise ValueError(f"states[{index}].gaps: must be those of `methods`, in order")
        return self

    def gaps(self, method: str) -> list[Gap]:
        """Lists one method's gaps.

        Args:
            method: One of `methods`.

        Returns:
            Its gap on each state, in order. Empty for a method that was not measured.
        """
        return [gap for state in self.states for gap in state.gaps if gap.method == method]

    def summarise(self, method: str) -> MethodSummary:
        """Averages one method's gaps over the states.

        Args:
            method: One of `methods`.

        Returns:
            Its counts of plans and optima, and its mean gaps and time.
        """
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
            upper_limits=sum(gap.upper_limit for gap in found),
            absolute_to_best=_mean(_to_best(gap)["absolute_to_best"] for gap in found),
            relative_to_best=_mean(_to_best(gap)["relative_to_best"] for gap in found),
        )

    def summary(self) -> str:
        """Puts the study into words.

        Returns:
            A line on what was proved, and then one for each method.
        """
        proved = sum(state.status in ("optimal", "infeasible") for state in self.states)
        lines = [f"{self.exact} proved {proved} of {len(self.states)} state(s)"]
        if proved < len(self.states):
            lines[0] += "; on the others, gaps are to its bound and so may be smaller"
        for own in map(self.summarise, self.methods):
            line = f"{own.method}: a plan for {own.plans} of {own.states}, optimal on {own.optimal}"
            if own.upper_limits:
                line += f" or more, mean gap <= {own.absolute:.6g} (<= {own.relative:.2%} of its "
                line += f"cost), {own.relative_to_best:.2%} to the best known plans"
            elif own.plans:
                line += f", mean gap {own.absolute:.6g} ({own.relative:.2%} of its cost)"
            lines.append(line)
        return "\n".join(lines)

    def rows(self) -> list[dict[str, object]]:
        """Flattens the study, as for a data frame or a CSV file.

        Returns:
            A row for each state and method, with the figures of the `StateGaps`, the `Gap` and any
            `Components`. The exact method's time is "exact_seconds". Every row has "upper_limit"
            and the gaps to the best known plan, which may be the optimum.
        """
        return [
            state.model_dump(exclude={"gaps", "certificate", "notes", "seconds"})
            | {"exact_seconds": state.seconds}
            | gap.model_dump(exclude={"components"})
            | {"upper_limit": gap.upper_limit}
            | _to_best(gap)
            | (gap.components.model_dump() if gap.components else {})
            for state in self.states
            for gap in state.gaps
        ]


def mean_components(study: GapStudy, method: str) -> list[float]:
    """In the order of `COMPONENTS`. Empty if they were not measured."""
    splits = [gap.components for gap in study.gaps(method) if gap.components]
    return [fmean(getattr(split, part) for split in splits) for part in COMPONENTS if splits]


def saving(cost: float, lower: float) -> float:
    """Two plans of equal cost may differ in the last digit of a float, which is no gap."""
    return cost - lower if cost - lower > 1e-14 * cost else 0


def _as_upper_limit(gap: Gap, best: float) -> Gap:
    if gap.cost is None:
        return gap
    absolute = saving(gap.cost, best)
    relative = absolute / gap.cost if gap.cost else 0
    return gap.replace(upper_limit=True, absolute_to_best=absolute, relative_to_best=relative)


def _to_best(gap: Gap) -> dict[str, float | None]:
    """The gaps to the best known plan, also where that is the optimum."""
    return {
        "absolute_to_best": gap.absolute_to_best if gap.upper_limit else gap.absolute,
        "relative_to_best": gap.relative_to_best if gap.upper_limit else gap.relative,
    }


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
