"""`compare`: replays many days under many policies.

Each pair of a day and a policy is one job for `jobs.workers`. Most of this module builds the jobs'
keys, under which a store finds the results of an earlier run.
"""

import hashlib
import secrets
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import cloudpickle

from dofp_opt.io.meta import with_json_meta
from dofp_opt.model import InputError, State
from dofp_opt.model.errors import FieldPath, at_place
from dofp_opt.model.meta import with_meta, without_meta
from dofp_opt.simulation.comparison import Comparison, Run
from dofp_opt.simulation.days import Day, Given, Source, days_of
from dofp_opt.simulation.jobs.own_policy import OwnPolicy
from dofp_opt.simulation.jobs.store import RELEASE, Store
from dofp_opt.simulation.jobs.workers import run_jobs, runs_here
from dofp_opt.simulation.policies import NamedPolicy, Policy, choose_policy, name_of, started
from dofp_opt.simulation.replay import cancellations, replay
from dofp_opt.solving.methods import require_seconds
from dofp_opt.solving.value_model import ModelSource


def compare(
    source: Source,
    policies: Iterable[str | Policy] | Mapping[str, str | Policy | NamedPolicy],
    *,
    days: int | None = None,
    seed: int = 0,
    iterations: int | None = None,
    time_limit: float | None = None,
    model: ModelSource | None = None,
    actual: Given | None = None,
    bound_seconds: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    store: str | Path | Store | None = None,
    progress: Callable[[], None] | None = None,
) -> Comparison:
    """Replays the same days under each of several policies.

    Args:
        source: A scenario to draw days from, or its name or file; or the days themselves, as a
            list, by label, or as a file that `read_days` takes.
        policies: Names of built-in policies, as in `simulate`, or policies of your own. A mapping
            gives each a label.
        days: How many days to draw from a scenario. By default 10.
        seed: The seed of the first drawn day, the next having seed + 1 and so on. It also seeds the
            built-in policies.
        iterations: The most iterations for each decision of a built-in heuristic.
        time_limit: The most seconds for each decision of a built-in policy. An exact one gets 1 by
            default.
        model: What a built-in policy has learned, as in `simulate`.
        actual: The same days with their true times, as in `simulate`: a list, by label, or a file.
        bound_seconds: If given, each day also gets a lower bound on its cost with hindsight, with
            this many seconds to find it.
        workers: How many local processes replay days. By default one for each core.
        scheduler: The address of a Dask cluster to use in place of local processes.
        store: A folder in which each result is saved as it ends. A saved result is not computed
            again unless something that it depends on has changed.
        progress: Is called with no arguments after each replay, and after each bound.

    Returns:
        The key figures of each policy on each day, with mean costs and reductions.

    Raises:
        InputError: If an argument or a file is wrong, or the workers or the cluster are lost.
        UnlawfulPlanError: If a policy's plan breaks a rule.
    """
    require_seconds(bound_seconds)
    name = Path(source).name if isinstance(source, str | Path) else getattr(source, "name", "days")
    replayed = days_of(source, days, seed, actual)
    first = next(iter(replayed.values())).expected
    chosen = {
        label: choose_policy(policy, first, iterations, time_limit, seed, model)
        for label, policy in _labelled(policies).items()
    }
    if scheduler is None:
        for policy in chosen.values():
            started(policy)  # Compiles once, here, and not in every worker.

    here = runs_here(len(replayed) * len(chosen), workers, scheduler)
    has_own = not all(isinstance(policy, NamedPolicy) for policy in chosen.values())
    states = {
        label: Day(_for_jobs(label, expected, has_own, here), actual and without_meta(actual))
        for label, (expected, actual) in replayed.items()
    }
    policy_keys = {}
    for label, policy in chosen.items():
        chosen[label], policy_keys[label] = _prepared(policy, here, bool(store))
    day_keys = {day: f"{RELEASE} {day} {digest(state)}" for day, state in states.items()}
    keys = {(p, day): f"{day_keys[day]} {p} {policy_keys[p]}" for day in states for p in chosen}
    jobs = {key: (states[day], chosen[label]) for (label, day), key in keys.items()}
    own = {label for label, policy in chosen.items() if store and isinstance(policy, OwnPolicy)}
    readers = {key: policy_keys[label] for (label, _), key in keys.items() if label in own}
    options: dict[str, Any] = {"scheduler": scheduler, "store": store, "on_done": progress}
    kpis = run_jobs(_day_kpis, jobs, workers=workers, readers=readers, **options)
    bounds = None
    if bound_seconds is not None:
        wanted = {
            f"{day_keys[label]} bound {bound_seconds}": (in_hindsight(day), bound_seconds)
            for label, day in states.items()
        }
        found = run_jobs(hindsight_bound, wanted, workers=workers, **options)
        bounds = dict(zip(states, found.values(), strict=True))
    runs = tuple(Run(policy=label, day=day, kpis=kpis[key]) for (label, day), key in keys.items())
    return Comparison(
        source=name, policies=tuple(chosen), days=tuple(states), runs=runs, bounds=bounds
    ).summarised()


def _for_jobs(day: str, state: State, has_own: bool, here: bool) -> State:
    """The day with only the `meta` that its jobs need, which must pickle if they run elsewhere.

    Only a user's own policy reads `meta`, and no policy is shown the `meta` of the day itself.
    """

    def sendable(meta: dict[str, Any], place: FieldPath) -> dict[str, Any]:
        for name, entry in meta.items():
            try:
                cloudpickle.dumps(entry)
            except Exception as error:
                cause = f"cannot be sent to workers ({error}); use one worker and no scheduler"
                raise InputError(f"{day}: {at_place((*place, name), cause)}") from None
        return meta

    if not has_own:
        return without_meta(state)
    state = state.model_copy(update={"meta": None})
    return state if here else with_meta(state, sendable)


def _prepared(
    policy: Policy | NamedPolicy, here: bool, stored: bool
) -> tuple[Policy | NamedPolicy, str]:
    """The policy as the jobs get it, and its part of their keys."""
    if isinstance(policy, NamedPolicy):
        return policy, digest(policy)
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


def in_hindsight(day: Day) -> State:
    """The day as it went, to plan in advance. An order that was cancelled may be left out free."""
    known = without_meta(day.actual or day.expected)
    cancelled = cancellations(day)
    return known.replace(
        orders=[o.replace(penalty=0) if o.id in cancelled else o for o in known.orders]
    )


def hindsight_bound(day: State, seconds: float) -> float | None:
    """No plan that serves all of the day's orders costs less. None if there is no such plan."""
    from dofp_opt.solving.bounds import lower_bound

    require_seconds(seconds)
    bound = lower_bound(day, seconds)
    return None if bound == float("inf") else bound


def _day_kpis(day: Day, policy: Policy | NamedPolicy) -> dict[str, Any] | None:
    return replay(day, policy).kpis


def _labelled(policies: Iterable[Any] | Mapping[str, Any]) -> Mapping[str, Any]:
    if not isinstance(policies, Mapping):
        listed = [policies] if isinstance(policies, str | Policy) else list(policies)
        labels = [policy if isinstance(policy, str) else name_of(policy) for policy in listed]
        if twice := [label for label in labels if labels.count(label) > 1]:
            raise InputError(f"policies: {twice[0]!r} is listed twice")
        policies = dict(zip(labels, listed, strict=True))
    if not policies:
        raise InputError("policies: there must be at least one")
    return policies


def digest(subject: Day | State | NamedPolicy) -> str:
    """Changes with anything that a result could depend on."""
    if isinstance(subject, Day):
        return "".join(digest(state) for state in subject if state)
    if isinstance(subject, State):
        matrices = (subject.travel, subject.emissions or subject.travel)
        try:
            plain = with_json_meta(subject.model_copy(update={"meta": None}))
        except InputError:
            return secrets.token_hex(12)  # When in doubt, run again.
        fields = plain.model_dump_json(exclude={"travel", "emissions", "meta"})
        content = fields.encode() + b"".join(matrix.array.tobytes() for matrix in matrices)
    else:
        content = subject.model_dump_json().encode()
    return hashlib.sha256(content).hexdigest()[:24]
