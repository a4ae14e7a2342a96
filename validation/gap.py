"""`gap`: how far heuristics, or a plan of the user's, are from the optimum.

On each state it runs the methods, and then an exact method that starts from their best plan. The
result is a `gap_study.GapStudy`. `certificates` does the extra work of splitting gaps by cause.
For the states of the `library`, what is stored there takes the place of the exact method.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from hashlib import sha256
from itertools import pairwise
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

from dofp_opt.formulations import trips
from dofp_opt.heuristics.settings import METHODS as HEURISTICS
from dofp_opt.heuristics.settings import PAPER_METHODS, SPS_KINDS, Settings
from dofp_opt.model import InputError, Plan, State, UnlawfulPlanError, certify
from dofp_opt.model.errors import require_known
from dofp_opt.model.fields import Record
from dofp_opt.model.meta import without_meta
from dofp_opt.model.unserved import bare, turned_down
from dofp_opt.simulation.days import labelled_states
from dofp_opt.simulation.experiments import digest
from dofp_opt.simulation.jobs.own_policy import prepared, with_needed_meta
from dofp_opt.simulation.jobs.store import RELEASE, Store
from dofp_opt.simulation.jobs.workers import run_jobs, runs_here
from dofp_opt.simulation.policies import Policy, by_label
from dofp_opt.simulation.provenance import provenance
from dofp_opt.solving.compilation import make_ready
from dofp_opt.solving.lanes import EXACT_METHODS
from dofp_opt.solving.methods import METHODS, require_count, require_seconds, search_unaided, solve
from dofp_opt.solving.result import Result
from dofp_opt.validation import library
from dofp_opt.validation.gap_study import COMPONENTS, Components, Gap, GapStudy, StateGaps, saving

if TYPE_CHECKING:
    from dofp_opt.validation.certificates import Reoptimized

OWN_PLAN = "plan"

Method = str | Policy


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
    sps: str
    as_published: bool


def gap(
    states: State | Sequence[State] | Mapping[str, State] | str,
    methods: Method | Iterable[Method] | Mapping[str, Method] | None = None,
    *,
    plan: Plan | None = None,
    exact: str = "exact",
    time_limit: float | None = 60,
    iterations: int | None = None,
    heuristic_seconds: float | None = None,
    seed: int = 0,
    components: bool = False,
    sps: str = "quick",
    as_published: bool = False,
    workers: int | None = 1,
    scheduler: str | None = None,
    store: str | Path | Store | None = None,
    progress: Callable[[], None] | None = None,
) -> GapStudy:
    """Measures methods, or a plan of your own, against the optimum of each state.

    Where the optimum is not proved in time, gaps are to the best lower bound, and so may be
    overstated. Each such gap is marked as an upper limit, beside the gap to the best known plan.

    A method is credited with its own plans only. Unlike in `solve`, the paper's heuristics borrow
    none from "ddf-plus", and "milp", "paper-milp" and "cp-sat" get no warm start from it.

    Args:
        states: One state, a list of them, or states by label. Or "library" for the benchmark
            states that are shipped: their stored plans and bounds then stand in for `exact`.
        methods: The names of methods of `solve`, or methods of your own, which look like a `Policy`
            and are timed. A mapping gives each a label. By default the four heuristics, or none
            if `plan` is given.
        plan: A plan of your own, if there is one state. It must serve every order that has no
            penalty, and appears as the method "plan".
        exact: The exact method that finds the optimum. It starts from the best of the plans.
        time_limit: The most seconds for each exact solve, or None for no limit.
        iterations: The most iterations of each heuristic.
        heuristic_seconds: The most seconds for each heuristic.
        seed: The seed of all random choices.
        components: Whether to split each gap by its causes, and to test the paper's two scheduling
            heuristics on their own. See `Components` and `Certificate`.
        sps: What fits the preparation in "ddf", as in `solve`.
        as_published: Whether the paper's heuristics run without our additions, as in `solve`.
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
        UnlawfulPlanError: If `plan`, or a plan by a method of your own, breaks a rule.
    """
    stored = library.load_library() if library.is_library(states) else {}
    labelled = labelled_states({n: entry.state for n, entry in stored.items()} or states, "state")
    chosen = _chosen(HEURISTICS if methods is None and plan is None else methods or ())
    names = tuple(chosen)
    require_known("sps", sps, SPS_KINDS)
    require_known("exact method", exact, EXACT_METHODS)
    require_seconds(time_limit)
    require_seconds(heuristic_seconds)
    require_count("iterations", iterations)
    require_count("seed", seed)
    if plan is not None:
        _require_comparable(plan, list(labelled.values()))
        if OWN_PLAN in names:
            raise InputError(f"methods: the label {OWN_PLAN!r} is that of the plan")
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
        sps=sps,
        as_published=bool(as_published),
    )
    if workers != 1 and scheduler is None and not stored:
        make_ready(trips.compile_once)  # once, here, and not in every worker
    here = runs_here(len(labelled), workers, scheduler)
    own_keys = []
    for label, method in chosen.items():
        if not isinstance(method, str):
            chosen[label], key = prepared(method, here, bool(store))
            own_keys.append(key)
    described = settings.model_dump_json() + repr(
        [m for m in chosen.values() if isinstance(m, str)]
    )
    study_key = f"{RELEASE} gap {sha256(described.encode()).hexdigest()} {' '.join(own_keys)}"
    jobs = {}
    for name, given in labelled.items():
        state = with_needed_meta(name, given, bool(own_keys), here)
        key = f"{study_key} {name} {digest(state)}"
        best = None
        if stored:
            best = stored[name].best
            key += f" {digest(best)}"
        jobs[key] = name, state, best, chosen, settings
    found = run_jobs(
        _measure,
        jobs,
        workers=workers,
        scheduler=scheduler,
        store=store,
        on_done=progress,
        readers=dict.fromkeys(jobs, " ".join(own_keys)) if store and own_keys else None,
    )
    measured = tuple(map(StateGaps.model_validate, found.values()))
    return GapStudy(
        exact=library.NAME if stored else exact,
        methods=(OWN_PLAN,) * bool(plan) + names,
        states=measured,
        made_by=provenance(**settings.model_dump(mode="json", exclude={"plan", "methods"})),
    )


def _chosen(methods: Method | Iterable[Method] | Mapping[str, Method]) -> dict[str, Method]:
    """By their labels. A name that is repeated counts once."""
    if isinstance(methods, Iterable) and not isinstance(methods, str | Mapping | Policy):
        listed = list(methods)
        methods = [
            m for at, m in enumerate(listed) if not (isinstance(m, str) and m in listed[:at])
        ]
    elif not isinstance(methods, Mapping):
        methods = [methods]
    chosen = dict(by_label(methods, "methods"))
    for method in chosen.values():
        if isinstance(method, str):
            require_known("method", method, METHODS)
        elif isinstance(method, type) or not isinstance(method, Policy):
            raise InputError(
                "methods: each must be a name, or an object with a method decide(state)"
            )
    return chosen


def _own_plan(state: State, label: str, method: Policy) -> tuple[Plan | None, float]:
    """With the seconds that it took."""
    began = perf_counter()
    plan = method.decide(state)
    seconds = perf_counter() - began
    if plan is not None and not isinstance(plan, Plan):
        raise UnlawfulPlanError(f"method {label!r} returned a {type(plan).__name__}, not a Plan")
    return plan and bare(state, plan), seconds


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


def _measure(
    label: str,
    state: State,
    stored: Plan | None,
    methods: Mapping[str, Method],
    settings: _StudySettings,
) -> dict[str, Any]:
    """`stored` is the library's plan for the state, if it is from there."""
    plans: dict[str, Plan | None] = {OWN_PLAN: settings.plan} if settings.plan else {}
    seconds = {OWN_PLAN: settings.plan.seconds} if settings.plan else {}
    for name, chosen in methods.items():
        if isinstance(chosen, str):
            result = _unaided(state, chosen, settings)
            plans[name] = result.plan
            took = result.seconds
        else:
            plans[name], took = _own_plan(state, name, chosen)
        seconds[name] = round(took, 4)
    found = {method: plan for method, plan in plans.items() if plan}
    costs = {method: certify(state, plan, method) for method, plan in found.items()}

    reoptimized = {}
    if settings.components:
        from dofp_opt.validation.certificates import certify_parts, reoptimize

        for method, plan in found.items():
            reoptimized[method] = reoptimize(state, plan, settings.time_limit, settings.seed)
    candidates = [*found.values(), *(steps.plan for steps in reoptimized.values())]
    start = min(candidates, key=lambda plan: certify(state, plan, "a method"), default=None)
    if stored:
        exact = library.recalled(state, stored, start)
    else:
        exact = _solve(state, settings.exact, settings, start=start)
    certificate = None
    if settings.components and exact.plan and state.orders:
        certificate = certify_parts(state, exact.plan, found.values(), settings.time_limit)
    failed = [method for method in plans if method not in found and exact.plan]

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
        notes=(*exact.notes, *(f"{method} found no plan of its own." for method in failed)),
    ).model_dump(mode="json")


def _unaided(state: State, method: str, settings: _StudySettings) -> Result:
    """Without a plan from `ddf-plus`, unless that is the method or, as in `exact`, a part of it."""
    if method not in HEURISTICS:
        return _solve(state, method, settings, warm_start=method == "exact")
    effort = Settings(
        iterations=settings.iterations,
        seconds=settings.heuristic_seconds,
        seed=settings.seed,
        sps=settings.sps if method == "ddf" else "quick",
        as_published=settings.as_published and method in PAPER_METHODS,
    )
    return _uninterrupted(search_unaided(state, method, effort))


def _solve(state: State, method: str, settings: _StudySettings, **options: Any) -> Result:
    options |= {"time_limit": settings.time_limit, "seed": settings.seed, "retime": False}
    return _uninterrupted(solve(state, method, **options))


def _uninterrupted(result: Result) -> Result:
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
    absolute = saving(cost, exact.bound)
    components = None
    if steps:
        savings = (saving(*step) for step in pairwise([*steps.costs, exact.bound]))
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
