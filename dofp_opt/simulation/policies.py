"""Policies: what turns each state of a day into a plan.

`Policy` is the protocol that a dispatcher needs. A built-in policy is described by a `NamedPolicy`,
which is plain data that can be saved or sent to a worker. Starting it gives the object that
decides, by a heuristic or an exact method.
"""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, Protocol, runtime_checkable

from dofp_opt.heuristics.settings import PAPER_METHODS, SPS_KINDS, Outcome, Settings
from dofp_opt.heuristics.weights import Weights, from_stored
from dofp_opt.model import InputError, Plan, State
from dofp_opt.model.errors import require_known
from dofp_opt.model.experience import Experience
from dofp_opt.model.fields import Record, Weight, unless_used
from dofp_opt.model.limits import MAX_WEIGHT
from dofp_opt.simulation.scenarios.scenario import built_in_arrivals
from dofp_opt.solving.compilation import make_ready
from dofp_opt.solving.lanes import EXACT_METHODS
from dofp_opt.solving.methods import require_count, require_seconds, solve
from dofp_opt.solving.value_model import (
    PLUS,
    ModelSource,
    ValueModel,
    blank_model,
    default_model,
    load_model,
    suits,
)

HEURISTIC_OF = {
    "fifo": "fifo",
    "integrated": "integrated",
    "ai": "integrated",
    "ddf-g": "ddf",
    "ddf-vfa": "ddf",
    "ddf-plus": "ddf-plus",
}
POLICIES = (*HEURISTIC_OF, *EXACT_METHODS)
PAPER_POLICIES = tuple(name for name, method in HEURISTIC_OF.items() if method in PAPER_METHODS)
VALUED = ("ai", "ddf-vfa")
TRAINED = (*VALUED, PLUS)
DEFAULT_POLICY = PLUS

_log = logging.getLogger(__name__)

_EXACT_SECONDS = 1.0


@runtime_checkable
class Policy(Protocol):
    """What a policy of your own must offer. Any object with this one method can run a day."""

    def decide(self, state: State) -> Plan | None:
        """Plans the open orders. It is called when orders are placed, on news, and at the cutoff.

        Args:
            state: The open orders and the fleet, with the plan in force as `standing`. It has only
                the open orders' locations, numbered anew.

        Returns:
            A lawful plan for all of the state's orders. One with a penalty may be in its
            `unserved`, which is final. Or None if it finds no plan: the new orders are then tried
            one at a time, and those that do not fit are turned down.
        """


class NamedPolicy(Record):
    """A built-in policy with its settings. It keeps nothing from one decision to the next.

    Attributes:
        name: The policy's name, as in `simulate`.
        iterations: The most iterations for each decision of a heuristic.
        time_limit: The most seconds for each decision. An exact policy gets 1 by default.
        seed: The seed of its random choices.
        model: What "ai", "ddf-vfa" or "ddf-plus" has learned.
        travel_operators: Whether the paper's search uses its operators that cut travel. It is off
            in one of the paper's ablations.
        look_ahead: Whether the paper's scheduling of preparation looks ahead. It is off in the
            other ablation.
        sps: What fits the preparation in "ddf-g" and "ddf-vfa", as in `solve`.
        as_published: Whether one of the paper's policies runs without our additions.
        steadiness: What a heuristic must save to change an order's vehicle or its time.
    """

    name: str
    iterations: int | None = None
    time_limit: float | None = None
    seed: int = 0
    model: ValueModel | None = None
    travel_operators: bool = True
    look_ahead: bool = True
    sps: Literal["quick", "or-tools"] = unless_used("quick")
    as_published: bool = unless_used(False)
    steadiness: Weight = unless_used(0)

    def start(self) -> "Policy":
        """Loads the policy's compiled code, so that no decision has to wait for that.

        Returns:
            The object that decides.

        Raises:
            InputError: If `name` is no built-in policy.
        """
        require_known("policy", self.name, POLICIES)
        if self.name in EXACT_METHODS:
            return _ExactPolicy(self.name, self.time_limit or _EXACT_SECONDS, self.seed)
        return heuristic_policy(self)


@dataclass
class HeuristicPolicy:
    """Decides by a heuristic, and counts its work."""

    method: str
    settings: Settings
    work: dict[str, int] = field(default_factory=dict)

    def decide(self, state: State) -> Plan | None:
        return self.search(state).plan

    def search(self, state: State, experience: Experience | None = None) -> Outcome:
        from dofp_opt.heuristics.methods import Borrowed, run

        outcome = run(state, self.method, replace(self.settings, experience=experience))
        if outcome.interrupted:
            raise KeyboardInterrupt
        for name in ("candidates", "routed", "rescued"):
            self.work[name] = self.work.get(name, 0) + getattr(outcome, name)
        self.work["borrowed"] = self.work.get("borrowed", 0) + isinstance(outcome, Borrowed)
        return outcome


def heuristic_policy(named: NamedPolicy) -> HeuristicPolicy:
    from dofp_opt.heuristics.methods import compile_once

    method = HEURISTIC_OF[named.name]
    model = named.model
    make_ready(partial(compile_once, method))
    settings = Settings(
        iterations=named.iterations,
        seconds=named.time_limit,
        seed=named.seed,
        live=True,
        network=model.network() if model else None,
        weights=from_stored(model.weights) if model else Weights(),
        arrivals=model.arrivals if model else None,
        travel_operators=named.travel_operators,
        look_ahead=named.look_ahead,
        sps=named.sps,
        as_published=named.as_published,
        steadiness=named.steadiness,
    )
    return HeuristicPolicy(method, settings)


@dataclass(frozen=True)
class _ExactPolicy:
    method: str
    time_limit: float
    seed: int

    def decide(self, state: State) -> Plan | None:
        result = solve(state, self.method, time_limit=self.time_limit, seed=self.seed, retime=False)
        if result.interrupted:
            raise KeyboardInterrupt
        return result.plan


def time_limit_of(policy: Policy) -> float | None:
    """For a decision. Only a built-in policy has one."""
    if isinstance(policy, HeuristicPolicy):
        return policy.settings.seconds
    return policy.time_limit if isinstance(policy, _ExactPolicy) else None


def with_time_limit(policy: Policy, seconds: float) -> Policy:
    """A heuristic goes on counting its work in the same place."""
    if isinstance(policy, HeuristicPolicy):
        return replace(policy, settings=replace(policy.settings, seconds=seconds))
    return replace(policy, time_limit=seconds) if isinstance(policy, _ExactPolicy) else policy


def choose_policy(
    policy: str | Policy | NamedPolicy,
    day: State,
    iterations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    model: ModelSource | None = None,
    sps: str = "quick",
    as_published: bool = False,
) -> Policy | NamedPolicy:
    """A name with its settings, or the caller's own policy. Raises InputError for anything else."""
    require_seconds(time_limit)
    require_count("iterations", iterations)
    require_count("seed", seed)
    require_known("sps", sps, SPS_KINDS)
    if not isinstance(policy, str):
        if isinstance(policy, type) or not isinstance(policy, Policy | NamedPolicy):
            raise InputError("policy: must be a name, or an object with a method decide(state)")
        return policy
    require_known("policy", policy, POLICIES)
    as_published = bool(as_published) and policy in PAPER_POLICIES
    value = None
    if model is not None and policy in TRAINED:
        value = model_of(policy, model, as_published)
    if value and not suits(value, policy):
        _log.info("%s does not use the model, which was trained for %s", policy, value.policy)
        value = None
    if value is None and policy in VALUED:
        value = default_model(day, policy, as_published)
    named = NamedPolicy(
        name=policy,
        iterations=iterations,
        time_limit=time_limit,
        seed=seed,
        model=value,
        as_published=as_published,
    )
    return named.replace(sps=sps) if HEURISTIC_OF.get(policy) == "ddf" else named


def steadied(policy: Policy | NamedPolicy, steadiness: float) -> NamedPolicy:
    require_steadiness(steadiness)
    if not isinstance(policy, NamedPolicy) or policy.name not in HEURISTIC_OF:
        raise InputError(f"steadiness: applies to a built-in heuristic, not to {name_of(policy)}")
    return policy.replace(steadiness=steadiness)


def require_steadiness(price: float) -> None:
    is_number = isinstance(price, int | float) and not isinstance(price, bool)
    if not is_number or not 0 <= price <= MAX_WEIGHT:
        raise InputError(f"steadiness: must be a cost from 0 to {MAX_WEIGHT:,}, not {price!r}")


def model_of(policy: str, source: ModelSource, as_published: bool = False) -> ValueModel:
    """For `ddf-plus`, a built-in scenario stands for its arrivals: the default weights suit it."""
    if policy == PLUS and isinstance(source, str) and (arrivals := built_in_arrivals(source)):
        return blank_model(PLUS).replace(arrivals=arrivals)
    return load_model(source, as_published)


def started(policy: Policy | NamedPolicy) -> Policy:
    return policy.start() if isinstance(policy, NamedPolicy) else policy


def by_label(policies: Iterable[Any] | Mapping[str, Any], argument: str) -> Mapping[str, Any]:
    """One policy or many, by their own labels or else by their names."""
    if isinstance(policies, Mapping):
        return policies
    listed = [policies] if isinstance(policies, str | Policy) else list(policies)
    labels = [policy if isinstance(policy, str) else name_of(policy) for policy in listed]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"{argument}: {twice[0]!r} is listed twice")
    return dict(zip(labels, listed, strict=True))


def name_of(policy: Policy | NamedPolicy) -> str:
    return str(getattr(policy, "name", type(policy).__name__))
