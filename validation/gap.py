"""`gap`: how far heuristics, or a plan of the user's, are from the optimum.

On each state it runs the methods, and then an exact method that starts from their best plan. The
result is a `gap_study.GapStudy`. `certificates` does the extra work of splitting gaps by cause.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from hashlib import sha256
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dofp_opt.formulations import trips
from dofp_opt.heuristics.settings import METHODS as HEURISTICS
from dofp_opt.model import InputError, Plan, State, certify
from dofp_opt.model.errors import require_known
from dofp_opt.model.fields import Record
from dofp_opt.model.meta import without_meta
from dofp_opt.model.unserved import turned_down
from dofp_opt.simulation.days import labelled_states
from dofp_opt.simulation.experiments import digest
from dofp_opt.simulation.jobs.store import RELEASE, Store
from dofp_opt.simulation.jobs.workers import run_jobs
from dofp_opt.solving.compilation import make_ready
from dofp_opt.solving.lanes import EXACT_METHODS
from dofp_opt.solving.methods import METHODS, require_count, require_seconds, solve
from dofp_opt.solving.result import Result
from dofp_opt.validation.gap_study import COMPONENTS, Components, Gap, GapStudy, StateGaps

if TYPE_CHECKING:
    from dofp_opt.validation.certificates import Reoptimized

OWN_PLAN = "plan"


class _StudySettings(Record):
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
    """Measures methods, or a plan of your own, against the optimum of each state.

    Where the optimum is not proved in time, gaps are to the best lower bound, and so may be
    overstated.

    Args:
        states: One state, a list of them, or states by label.
        methods: The methods of `solve` to measure. By default the four heuristics, or none if
            `plan` is given.
        plan: A plan of your own, if there is one state. It must serve every order that has no
            penalty, and appears as the method "plan".
        exact: The exact method that finds the optimum. It starts from the best of the plans.
        time_limit: The most seconds for each exact solve, or None for no limit.
        iterations: The most iterations of each heuristic.
        heuristic_seconds: The most seconds for each heuristic.
        seed: The seed of all random choices.
        components: Whether to split each gap by its causes, and to test the paper's two scheduling
            heuristics on their own. See `Components` and `Certificate`.
        workers: How many local processes take states. None is one for each core. With the default
            of 1, the methods' times can be compared.
        scheduler: The address of a Dask cluster to use in place of local processes.
        store: A folder in which each state's result is saved as it ends, and found again by a later
            run.
        progress: Is called with no arguments after each state.

    Returns:
        The study: for each state its optimum or bound, and each method's cost and gap.

    Raises:
        InputError: If an argument is wrong, a state is too large for a method, or the workers or
            the cluster are lost.
        UnlawfulPlanError: If `plan` breaks a rule.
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
    settings = _StudySettings(
        methods=names,
        plan=without_meta(plan),
        exact=exact,
        time_limit=time_limit,
        iterations=iterations,
        heuristic_seconds=heuristic_seconds,
        seed=seed,
        components=components,
    )
    if workers != 1 and scheduler is None:
        make_ready(trips.compile_once)  # once, here, and not in every worker
    study_key = f"{RELEASE} gap {sha256(settings.model_dump_json().encode()).hexdigest()}"
    found = run_jobs(
        _measure,
        {
            f"{study_key} {name} {digest(state)}": (name, state, settings)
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
    if refused := turned_down(states[0], plan):
        raise InputError(
            f"plan: leaves {len(refused)} order(s) with no penalty unserved, such as "
            f"{refused[0].order!r}, and so cannot be set against an optimum that serves "
            "them; give them a penalty, or take them out of the state and the plan"
        )
    certify(states[0], plan, "the plan's author")


def _measure(label: str, state: State, settings: _StudySettings) -> dict[str, Any]:
    plans: dict[str, Plan | None] = {OWN_PLAN: settings.plan} if settings.plan else {}
    seconds = {OWN_PLAN: settings.plan.seconds} if settings.plan else {}
    for method in settings.methods:
        result = _solve(state, method, settings)
        plans[method], seconds[method] = result.plan, round(result.seconds, 4)
    found = {method: plan for method, plan in plans.items() if plan}
    costs = {method: certify(state, plan, method) for method, plan in found.items()}

    reoptimized = {}
    if settings.components:
        from dofp_opt.validation.certificates import certify_parts, reoptimize

        for method, plan in found.items():
            reoptimized[method] = reoptimize(state, plan, settings.time_limit, settings.seed)
    candidates = [*found.values(), *(steps.plan for steps in reoptimized.values())]
    start = min(candidates, key=lambda plan: certify(state, plan, "a method"), default=None)
    exact = _solve(state, settings.exact, settings, start)
    certificate = None
    if settings.components and exact.plan and state.orders:
        certificate = certify_parts(state, exact.plan, found.values(), settings.time_limit)

    return StateGaps(
        state=label,
        orders=len(state.orders),
        status=exact.status,
        optimum=exact.cost if exact.status == "optimal" else None,
        best=exact.cost,
        bound=exact.bound,
        seconds=round(exact.seconds, 4),
        gaps=tuple(_gap(m, costs.get(m), seconds[m], reoptimized.get(m), exact) for m in plans),
        certificate=certificate,
        notes=exact.notes,
    ).model_dump(mode="json")


def _solve(
    state: State, method: str, settings: _StudySettings, start: Plan | None = None
) -> Result:
    if method in HEURISTICS:
        limit, iterations = settings.heuristic_seconds, settings.iterations
    else:
        limit, iterations = settings.time_limit, None
    result = solve(
        state,
        method,
        time_limit=limit,
        iterations=iterations,
        seed=settings.seed,
        start=start,
        retime=False,
    )
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def _gap(
    method: str,
    cost: float | None,
    seconds: float | None,
    steps: "Reoptimized | None",
    exact: Result,
) -> Gap:
    if cost is None or exact.bound is None:
        return Gap(method=method, cost=cost, seconds=seconds)
    absolute, components = _saving(cost, exact.bound), None
    if steps:
        savings = (_saving(*step) for step in pairwise([*steps.costs, exact.bound]))
        proved = steps.proved and exact.status == "optimal"
        components = Components(**dict(zip(COMPONENTS, savings, strict=True)), proved=proved)
    return Gap(
        method=method,
        cost=cost,
        absolute=absolute,
        relative=absolute and absolute / cost,
        excess=absolute and (absolute / exact.bound if exact.bound else None),
        seconds=seconds,
        components=components,
    )


def _saving(cost: float, lower: float) -> float:
    """Two plans of equal cost may differ in the last digit of a float, which is no gap."""
    return cost - lower if cost - lower > 1e-14 * cost else 0
