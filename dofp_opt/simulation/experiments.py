"""`compare`: replays many days under many policies.

Each day under each policy and fleet is one job for `jobs.workers`. Most of this module builds the
jobs' keys, under which a store finds the results of an earlier run.
"""

import hashlib
import secrets
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import JsonValue

from dofp_opt.io.meta import with_json_meta
from dofp_opt.model import InputError, State
from dofp_opt.model.fields import Record
from dofp_opt.model.meta import without_meta
from dofp_opt.simulation.comparison import Comparison, Run, Setting
from dofp_opt.simulation.days import Day, Given, Source, days_of, unit_of
from dofp_opt.simulation.fleets import combinations, fleet_size, require_room, resized
from dofp_opt.simulation.jobs.own_policy import OwnPolicy, prepared, with_needed_meta
from dofp_opt.simulation.jobs.store import RELEASE, Store
from dofp_opt.simulation.jobs.workers import run_jobs, runs_here
from dofp_opt.simulation.policies import NamedPolicy, Policy, by_label, choose_policy, started
from dofp_opt.simulation.provenance import provenance
from dofp_opt.simulation.replay import cancellations, replay
from dofp_opt.solving.methods import require_seconds
from dofp_opt.solving.value_model import ModelSource

DEFAULT_ON_TIME = 0.95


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
    vary: Mapping[str, Iterable[int]] | None = None,
    on_time: float = DEFAULT_ON_TIME,
    sps: str = "quick",
    as_published: bool = False,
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
        vary: Sizes to try, as in `{"vehicles": [3, 4], "resources": [2, 3]}`. Every combination
            runs on the same days. A key may also be a group, such as "van" for "van-1" and "van-2".
            "resources" counts for each stage.
        on_time: With `vary`, the share of orders that a fleet must deliver within their windows.
        sps: What fits the preparation in "ddf-g" and "ddf-vfa", as in `solve`.
        as_published: Whether the paper's policies run without our additions, as in `solve`.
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
    if not (isinstance(on_time, int | float) and 0 <= on_time <= 1):
        raise InputError(f"on_time: must be a share from 0 to 1, not {on_time!r}")
    if vary and bound_seconds is not None:
        raise InputError("bound_seconds: a bound is for one fleet, so it cannot go with vary")
    name = Path(source).name if isinstance(source, str | Path) else getattr(source, "name", "days")
    replayed = days_of(source, days, seed, actual)
    first = next(iter(replayed.values())).expected
    if not (given := by_label(policies, "policies")):
        raise InputError("policies: there must be at least one")
    fleets = combinations(vary or {}, first)
    for both in replayed.values():
        require_room(both.expected, fleets[-1])  # the largest
    here = runs_here(len(replayed) * len(given) * len(fleets), workers, scheduler)
    options: dict[str, Any] = {"scheduler": scheduler, "store": store, "on_done": progress}

    has_own = not all(isinstance(policy, str | NamedPolicy) for policy in given.values())
    states = {day: _for_jobs(day, both, has_own, here) for day, both in replayed.items()}
    day_keys = {day: f"{RELEASE} {day} {digest(both)}" for day, both in states.items()}

    settings = {}
    jobs = {}
    keys = {}
    readers = {}
    described = {}
    for sizes in fleets:
        fleet = resized(first, sizes)
        chosen = {
            label: choose_policy(
                policy, fleet, iterations, time_limit, seed, model, sps, as_published
            )
            for label, policy in given.items()
        }
        for own_label, policy in chosen.items():
            if scheduler is None:
                started(policy)  # Compiles once, here, and not in every worker.
            label = _label(own_label, sizes, len(chosen))
            described[label] = _described(policy)
            policy, policy_key = _keyed(policy, here, bool(store))
            settings[label] = Setting(policy=own_label, varied=sizes, **fleet_size(fleet))
            for day, both in states.items():
                key = keys[label, day] = f"{day_keys[day]} {sizes} {own_label} {policy_key}"
                jobs[key] = both, sizes, policy
                if store and isinstance(policy, OwnPolicy):
                    readers[key] = policy_key
    kpis = run_jobs(_day_kpis, jobs, workers=workers, readers=readers, **options)
    bounds = None
    if bound_seconds is not None:
        wanted = {
            f"{day_keys[label]} bound {bound_seconds}": (in_hindsight(day), bound_seconds)
            for label, day in states.items()
        }
        found = run_jobs(hindsight_bound, wanted, workers=workers, **options)
        bounds = dict(zip(states, found.values(), strict=True))
    return Comparison(
        source=name,
        policies=tuple(settings),
        days=tuple(replayed),
        runs=[
            Run(policy=p, day=day, kpis=kpis[keys[p, day]]) for day in replayed for p in settings
        ],
        bounds=bounds,
        settings=settings,
        on_time=on_time if vary else None,
        unit=unit_of(name, first),
        made_by=provenance(seed=int(seed), bound_seconds=bound_seconds, policies=described),
    ).summarised()


def _label(policy: str, sizes: Mapping[str, int], policies: int) -> str:
    """As in "vehicles=3, resources=2", after the policy's own if there are several."""
    fleet = ", ".join(f"{group}={size}" for group, size in sizes.items())
    return f"{policy}: {fleet}" if fleet and policies > 1 else fleet or policy


def _described(policy: Policy | NamedPolicy) -> JsonValue:
    """A built-in one's settings, with a hash for its model. Of a user's own, only its class."""
    if not isinstance(policy, NamedPolicy):
        return {"name": type(policy).__qualname__}
    model = digest(policy.model) if policy.model else None
    always_said = {"sps": policy.sps, "as_published": policy.as_published, "model": model}
    return policy.model_dump(mode="json", exclude={"model"}) | always_said


def _for_jobs(label: str, day: Day, has_own: bool, here: bool) -> Day:
    expected = with_needed_meta(label, day.expected, has_own, here)
    return Day(expected, day.actual and without_meta(day.actual))


def _keyed(
    policy: Policy | NamedPolicy, here: bool, stored: bool
) -> tuple[Policy | NamedPolicy, str]:
    """The policy as the jobs get it, and its part of their keys."""
    if isinstance(policy, NamedPolicy):
        return policy, digest(policy)
    return prepared(policy, here, stored)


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


def _day_kpis(
    day: Day, sizes: Mapping[str, int], policy: Policy | NamedPolicy
) -> dict[str, Any] | None:
    """The fleet is made only now: those of all days and sizes at once could fill the memory."""
    varied = Day(resized(day.expected, sizes), day.actual and resized(day.actual, sizes))
    return replay(varied, policy).kpis


def digest(subject: Day | Record) -> str:
    """Changes with anything that a result could depend on."""
    if isinstance(subject, Day):
        return "".join(digest(state) for state in subject if state)
    if isinstance(subject, State):
        matrices = (subject.travel, subject.emissions or subject.travel, *subject.profiles.values())
        try:
            plain = with_json_meta(subject.model_copy(update={"meta": None}))
        except InputError:
            return secrets.token_hex(12)  # When in doubt, run again.
        fields = plain.model_dump_json(exclude={"travel", "emissions", "profiles", "meta"})
        content = fields.encode() + b"".join(matrix.array.tobytes() for matrix in matrices)
    else:
        content = subject.model_dump_json().encode()
    return hashlib.sha256(content).hexdigest()[:24]
