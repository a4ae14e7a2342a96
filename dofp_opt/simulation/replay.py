"""`simulate`: replays one day, revealing each order when it is placed.

It steps a `Dispatcher` through the day's decision points, and then checks all that was carried out
as one plan for the whole day.
"""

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
    NamedPolicy,
    Policy,
    choose_policy,
    name_of,
    started,
)
from dofp_opt.simulation.scenarios.scenario import Scenario, is_scenario, load_scenario
from dofp_opt.solving.methods import require_count, require_state
from dofp_opt.solving.value_model import ModelSource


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
    """Replays one day under a policy, which learns of each order only when it is placed.

    Args:
        day: A state or its file; or a scenario, or its name or file, to draw a day from.
        policy: A `Policy` of your own, or a name: "ddf-plus"; the paper's "fifo", "integrated",
            "ai", "ddf-g" or "ddf-vfa"; or an exact method of `solve`.
        iterations: The most iterations for each decision of a built-in heuristic.
        time_limit: The most seconds for each decision of a built-in policy. An exact one gets 1 by
            default.
        seed: Picks the scenario's day, and seeds a built-in policy.
        model: The value function of "ai" and "ddf-vfa": a file, the name of a built-in scenario, or
            what `train` returned. By default the built-in one with the most similar costs and
            fleet.
        observer: Is called after each decision that gives a plan, with the state that the policy
            saw and that plan.

    Returns:
        All that was carried out, as one checked plan with its `cost`, its `kpis` and the orders
        that went `unserved`.

    Raises:
        InputError: If an argument or a file is wrong.
        UnlawfulPlanError: If the policy's plan breaks a rule.
    """
    require_count("seed", seed)
    if isinstance(day, str | Path):
        day = load_scenario(day) if is_scenario(day) else read_state(day)
    if isinstance(day, Scenario):
        day = day.day(seed)
    require_state(day)
    return replay(day, choose_policy(policy, day, iterations, time_limit, seed, model), observer)


def replay(day: State, chosen: Policy | NamedPolicy, observer: Observer | None = None) -> Plan:
    """The work of `simulate`, for a day and a policy that have already been checked."""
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
