"""The paper's computational study, run again with our policies, for `dofp reproduce`.

Each experiment is one `compare` on a scenario. The result holds our runs, the published
`paper_figures`, and a verdict on each of the paper's `claims`.
"""

from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any, Literal, NamedTuple

from dofp_opt.learning.training import train
from dofp_opt.model.fields import Record, unless_used
from dofp_opt.simulation.comparison import Comparison
from dofp_opt.simulation.experiments import compare
from dofp_opt.simulation.policies import VALUED, NamedPolicy
from dofp_opt.simulation.provenance import Provenance, provenance
from dofp_opt.simulation.scenarios.scenario import Scenario, load_scenario
from dofp_opt.solving.value_model import ValueModel, load_model
from dofp_opt.validation.claims import Claim, judge
from dofp_opt.validation.paper_figures import (
    NO_LOOK_AHEAD,
    NO_TRAVEL_OPERATORS,
    PENALTIES,
    POLICIES,
    PUBLISHED,
)

_VALIDATION_DAYS = 10
# The experiment on which each family's value functions are trained.
_TRAINED_ON = {"picking": "penalty 10", "ort-s": "ort-s", "ort-l": "ort-l"}


class Reproduction(Record):
    """Our runs and the paper's figures, under the same names of experiments.

    Attributes:
        format: The name and version of the file format.
        days: How many test days each experiment had.
        training_days: How many days the value functions were trained on. With 0, none was trained.
        comparisons: Our runs, by experiment.
        published: The paper's figures, by experiment, key figure and policy.
        claims: The verdict on each of its findings.
        as_published: Whether the policies ran and were trained without our additions.
        made_by: The versions, seeds, limits and settings of the run. None in older files.
    """

    format: Literal["dofp-reproduction/1"] = "dofp-reproduction/1"
    days: int
    training_days: int
    comparisons: dict[str, Comparison]
    published: dict[str, dict[str, dict[str, float]]]
    claims: tuple[Claim, ...]
    as_published: bool = unless_used(False)
    made_by: Provenance | None = unless_used(None)


class _Experiment(NamedTuple):
    """`family` is the scenario whose value functions it uses."""

    scenario: Scenario
    family: str
    ablation: str | None = None


def _experiments(ortec: Path | None) -> dict[str, _Experiment]:
    picking = load_scenario("picking")
    found = {
        f"penalty {penalty}": _Experiment(
            picking.replace(costs={"travel": 1, "lateness": penalty}),
            "picking",
            NO_TRAVEL_OPERATORS if penalty == 10 else None,
        )
        for penalty in PENALTIES
    }
    found["prd-syn-l"] = _Experiment(load_scenario("production"), "production")
    if ortec is not None:
        small = load_scenario("ort-s", ortec)
        found["ort-s"] = _Experiment(small, "ort-s", NO_LOOK_AHEAD)
        found["ort-l"] = _Experiment(load_scenario("ort-l", ortec), "ort-l")
        found["ort-s 3-5-5-7"] = _Experiment(_with_setups(small, {0: 3, 5: 5, 10: 7}), "ort-s")
        found["ort-s 5-5-5-5"] = _Experiment(_with_setups(small, {0: 5, 5: 5, 10: 5}), "ort-s")
    return found


def _with_setups(scenario: Scenario, times: dict[int, int]) -> Scenario:
    kinds = scenario.orders.classes
    setups = scenario.setups
    return scenario.replace(
        setups={one: {two: times[setups[one].get(two, 0)] for two in kinds} for one in kinds}
    )


def _with_parts(result: Comparison, scenario: Scenario) -> Comparison:
    """With the costs of lateness and earliness, which the paper's synthetic tables have."""
    costs = scenario.costs
    assert costs

    def parts(kpis: dict[str, float]) -> dict[str, float]:
        late = costs.lateness * kpis["delay"]
        early = costs.earliness * kpis["earliness"]
        return kpis | {"lateness_cost": late, "earliness_cost": early}

    runs = [run.replace(kpis=parts(run.kpis)) for run in result.runs]
    return result.replace(runs=runs)


def reproduce(
    *,
    ortec: Path | None,
    days: int,
    training_days: int,
    iterations: int | None = None,
    seed: int = 0,
    as_published: bool = False,
    announce: Callable[[str], None] = lambda _: None,
    **running: Any,
) -> Reproduction:
    """Without an ORTEC file, the experiments that need it are left out.

    `ddf-vfa` and `ai` each get a value function trained on `picking`, one on ORT-S and one on
    ORT-L, and use it in the variations of that scenario. With no training days they use the shipped
    ones, and on ORTEC days that of `production`. `running` says where days run, as in `compare`.
    """
    experiments = _experiments(ortec)
    models: dict[tuple[str, str], ValueModel] = {}
    for (family, name), policy in product(_TRAINED_ON.items(), VALUED):
        # The shipped model is ddf-vfa's own on picking.
        if training_days and name in experiments and (family, policy) != ("picking", "ddf-vfa"):
            announce(f"Training {policy} on {family}")
            models[family, policy] = train(
                experiments[name].scenario,
                policy=policy,
                days=training_days,
                validation_days=min(_VALIDATION_DAYS, training_days),
                iterations=iterations,
                seed=seed,
                as_published=as_published,
                **running,
            )

    comparisons = {}
    for name, (scenario, family, ablation) in experiments.items():
        announce(f"Replaying {name}")
        policies = {
            policy: NamedPolicy(
                name=policy, iterations=iterations, seed=seed, as_published=as_published
            )
            for policy in POLICIES
        }
        for policy in VALUED:
            shipped = load_model("picking" if family == "picking" else "production", as_published)
            policies[policy] = policies[policy].replace(model=models.get((family, policy), shipped))
        if ablation:
            policies[ablation] = policies["ddf-vfa"].replace(
                travel_operators=ablation != NO_TRAVEL_OPERATORS,
                look_ahead=ablation != NO_LOOK_AHEAD,
            )
        result = _with_parts(compare(scenario, policies, days=days, seed=seed, **running), scenario)
        comparisons[name] = result.of(POLICIES)
        if ablation:
            comparisons[ablation] = result.of(("ddf-vfa", ablation))
    for penalty in (10, 50):
        comparisons[f"mtn-syn {penalty}"] = comparisons[f"penalty {penalty}"]
    return Reproduction(
        days=days,
        training_days=training_days,
        comparisons={name: comparisons[name] for name in PUBLISHED if name in comparisons},
        published=PUBLISHED,
        claims=judge(comparisons),
        as_published=as_published,
        made_by=provenance(seed=seed, iterations=iterations, ortec=ortec.name if ortec else None),
    )
