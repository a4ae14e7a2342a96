"""`gap`: how far heuristics, or a plan of the user's, are from the optimum."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from hashlib import sha256
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dofp_opt.heuristics.settings import METHODS as HEURISTICS
from dofp_opt.model import InputError, Plan, State, certify
from dofp_opt.model.errors import require_known
from dofp_opt.model.fields import Record
from dofp_opt.model.meta import without_meta
from dofp_opt.simulation.experiments import digest, labelled_states
from dofp_opt.simulation.jobs.store import RELEASE, Store
from dofp_opt.simulation.jobs.workers import run_jobs
from dofp_opt.solving.lanes import EXACT_METHODS
from dofp_opt.solving.methods import METHODS, require_count, require_seconds, solve
from dofp_opt.solving.result import Result
from dofp_opt.validation.gap_study import COMPONENTS, Components, Gap, GapStudy, StateGaps

if TYPE_CHECKING:
    from dofp_opt.validation.certificates import Ladder

OWN_PLAN = "plan"


class _Setup(Record):
    """All that a state's result depends on, but for the state."""

    methods: tuple[str, ...]
    plan: Plan | None
    exact: str
    time_limit: float | None
    iterations: int | None
    heuristic_seconds: float | None
    seed: int
    components: bool


def gap(
    states: State | Sequence[State] | Mapping[str, State],
    methods: str | Iterable[str] | None = None,
    *,
    plan: Plan | None = None,
    exact: str = "exact",
    time_limit: float | None = 60,
    iterations: int | None = None,
    heuristic_seconds: float | None = None,
    seed: int = 0,
    components: bool = False,
    workers: int | None = 1,
    scheduler: str | None = None,
    store: str | Path | Store | None = None,
    progress: Callable[[], None] | None = None,
) -> GapStudy:
    """Each method's cost on each state, against the optimum or else the best bound.

    `methods` default to all heuristics, or to none if a `plan` for the one state is given. They
    stop after `iterations` or `heuristic_seconds`. The method `exact` gets `time_limit` seconds a
    state, and starts from the best of their plans. `components` splits each gap by its causes.

    States run on `workers` local processes, or on the Dask cluster at `scheduler`. Each result
    is saved in the folder `store` as it ends, and is not computed again.

    Raises InputError for a wrong argument, and UnlawfulPlanError if `plan` breaks a rule.
    """
    labelled = {name: without_meta(s) for name, s in labelled_states(states, "state").items()}
    if methods is None:
        methods = HEURISTICS if plan is None else ()
    names = tuple(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    for name in names:
        require_known("method", name, METHODS)
    require_known("exact method", exact, EXACT_METHODS)
    require_seconds(time_limit)
    require_seconds(heuristic_seconds)
    require_count("iterations", iterations)
    require_count("seed", seed)
    if plan is not None:
        _require_comparable(plan, list(labelled.values()))
    elif not names:
        raise InputError("methods: there must be at least one, or else a plan")
    setup = _Setup(
        methods=names,
        plan=without_meta(plan),
        exact=exact,
        time_limit=time_limit,
        iterations=iterations,
        heuristic_seconds=heuristic_seconds,
        seed=seed,
        components=components,
    )
    mark = f"{RELEASE} gap {sha256(setup.model_dump_json().encode()).hexdigest()}"
    found = run_jobs(
        _measure,
        {
            f"{mark} {name} {digest(state)}": (name, state, setup)
            for name, state in labelled.items()
        },
        workers=workers,
        scheduler=scheduler,
        store=store,
        on_done=progress,
    )
    measured = tuple(map(StateGaps.model_validate, found.values()))
    return GapStudy(exact=exact, methods=(OWN_PLAN,) * bool(plan) + names, states=measured)


def _require_comparable(plan: Plan, states: list[State]) -> None:
    if not isinstance(plan, Plan):
        raise InputError(f"plan: must be a Plan, not {type(plan).__name__}")
    if len(states) != 1:
        raise InputError(f"plan: is a plan for one state, but {len(states)} are given")
    if plan.unserved:
        raise InputError(
            f"plan: leaves {len(plan.unserved)} order(s) unserved, such as "
            f"{plan.unserved[0].order!r}, and so cannot be set against an optimum that serves "
            "all; take those orders out of the state and the plan"
        )
    certify(states[0], plan, "the plan's author")


def _measure(label: str, state: State, setup: _Setup) -> dict[str, Any]:
    plans: dict[str, Plan | None] = {OWN_PLAN: setup.plan} if setup.plan else {}
    seconds = {OWN_PLAN: setup.plan.seconds} if setup.plan else {}
    for method in setup.methods:
        result = _solve(state, method, setup)
        plans[method], seconds[method] = result.plan, round(result.seconds, 4)
    found = {method: plan for method, plan in plans.items() if plan}
    costs = {method: certify(state, plan, method) for method, plan in found.items()}

    ladders = {}
    if setup.components:
        from dofp_opt.validation.certificates import certify_parts, climb

        ladders = {m: climb(state, plan, setup.time_limit, setup.seed) for m, plan in found.items()}
    candidates = [*found.values(), *(ladder.plan for ladder in ladders.values())]
    start = min(candidates, key=lambda plan: certify(state, plan, "a method"), default=None)
    truth = _solve(state, setup.exact, setup, start)
    certificate = None
    if setup.components and truth.plan and state.orders:
        certificate = certify_parts(state, truth.plan, found.values(), setup.time_limit)

    return StateGaps(
        state=label,
        orders=len(state.orders),
        status=truth.status,
        optimum=truth.cost if truth.status == "optimal" else None,
        best=truth.cost,
        bound=truth.bound,
        seconds=round(truth.seconds, 4),
        gaps=tuple(_gap(m, costs.get(m), seconds[m], ladders.get(m), truth) for m in plans),
        certificate=certificate,
        notes=truth.notes,
    ).model_dump(mode="json")


def _solve(state: State, method: str, setup: _Setup, start: Plan | None = None) -> Result:
    if method in HEURISTICS:
        limit, iterations = setup.heuristic_seconds, setup.iterations
    else:
        limit, iterations = setup.time_limit, None
    result = solve(
        state,
        method,
        time_limit=limit,
        iterations=iterations,
        seed=setup.seed,
        start=start,
        retime=False,
    )
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def _gap(
    method: str, cost: float | None, seconds: float | None, ladder: "Ladder | None", truth: Result
) -> Gap:
    if cost is None or truth.bound is None:
        return Gap(method=method, cost=cost, seconds=seconds)
    absolute, components = _saving(cost, truth.bound), None
    if ladder:
        savings = (_saving(*step) for step in pairwise([*ladder.costs, truth.bound]))
        proved = ladder.proved and truth.status == "optimal"
        components = Components(**dict(zip(COMPONENTS, savings, strict=True)), proved=proved)
    return Gap(
        method=method,
        cost=cost,
        absolute=absolute,
        relative=absolute and absolute / cost,
        excess=absolute and (absolute / truth.bound if truth.bound else None),
        seconds=seconds,
        components=components,
    )


def _saving(cost: float, lower: float) -> float:
    """Two plans of equal cost may differ in the last digit of a float, which is no gap."""
    return cost - lower if cost - lower > 1e-14 * cost else 0
