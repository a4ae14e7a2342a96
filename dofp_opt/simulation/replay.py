"""Replays a day: reveals each order when it is placed, and carries the plans out."""

from collections import defaultdict
from pathlib import Path
from time import perf_counter

from dofp_opt.io.files import read_state
from dofp_opt.model import Order, Plan, State, certify
from dofp_opt.model.transition import decision_points
from dofp_opt.simulation.dispatcher import Dispatcher, Observer
from dofp_opt.simulation.kpis import day_kpis, decision_kpis
from dofp_opt.simulation.policies import (
    DEFAULT_POLICY,
    HeuristicPolicy,
    ModelSource,
    NamedPolicy,
    Policy,
    choose_policy,
    name_of,
    started,
)
from dofp_opt.simulation.scenarios.scenario import Scenario, is_scenario, load_scenario
from dofp_opt.solving.methods import require_count, require_state


def simulate(
    day: State | Scenario | str | Path,
    policy: str | Policy = DEFAULT_POLICY,
    *,
    iterations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    model: ModelSource | None = None,
    observer: Observer | None = None,
) -> Plan:
    """One day as the policy carries it out, with its `kpis` and `unserved` orders.

    `day` is a state or its file, or a scenario or its name, from which `seed` draws a day.
    `iterations` and `time_limit` hold for each decision. `model` is the value function of `ai`
    and `ddf-vfa`. `observer` is called with each state that the policy sees, and its plan.

    Raises InputError for a wrong argument, and UnlawfulPlanError if the policy breaks a rule.
    """
    require_count("seed", seed)
    if isinstance(day, str | Path):
        day = load_scenario(day) if is_scenario(day) else read_state(day)
    if isinstance(day, Scenario):
        day = day.day(seed)
    require_state(day)
    return replay(day, choose_policy(policy, day, iterations, time_limit, seed, model), observer)


def replay(day: State, chosen: Policy | NamedPolicy, observer: Observer | None = None) -> Plan:
    policy = started(chosen)
    arrivals: dict[int, list[Order]] = defaultdict(list)
    for order in day.orders:
        arrivals[max(order.placed_at, day.time)].append(order)
    dispatcher = Dispatcher(day.replace(orders=(), standing=None), policy, observer=observer)
    seconds = []
    for time in decision_points(day):
        began = perf_counter()
        dispatcher.advance(time)
        if arrivals[time]:
            dispatcher.add(*arrivals[time])
        else:
            dispatcher.replan()
        seconds.append(perf_counter() - began)

    done, rest = dispatcher.done, dispatcher.plan
    trips = [trip for trip in done.trips + rest.trips if trip.stops]
    plan = done.replace(
        tasks=sorted(done.tasks + rest.tasks, key=lambda task: task.start),
        trips=sorted(trips, key=lambda trip: trip.departs),
    )
    cost = certify(day, plan, f"policy {name_of(chosen)!r}")
    work = policy.work if isinstance(policy, HeuristicPolicy) else {}
    return plan.replace(
        status="feasible",
        cost=cost,
        seconds=sum(seconds),
        method=name_of(chosen),
        kpis=day_kpis(day, plan) | decision_kpis(seconds) | work,
    )
