"""`simulate`: replays one day, revealing each order when it is placed.

It steps a `Dispatcher` through the day by its public methods, and then checks all that was carried
out as one plan for the whole day. If the day has actual times, `actual` says how it really goes.
"""

from collections import defaultdict
from pathlib import Path
from time import perf_counter

from dofp_opt.io.files import read_state
from dofp_opt.model import Order, Plan, State, certify, check
from dofp_opt.model.checker import breaks_only_limits
from dofp_opt.model.clock import with_times_shown
from dofp_opt.model.cost import cost_of
from dofp_opt.model.transition import decision_points
from dofp_opt.simulation.actual import Course
from dofp_opt.simulation.days import Day, drawn, with_actual
from dofp_opt.simulation.dispatcher import Dispatcher
from dofp_opt.simulation.kpis import day_kpis, decision_kpis
from dofp_opt.simulation.planner import Observer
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
    actual: State | str | Path | None = None,
    sps: str = "quick",
    as_published: bool = False,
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
        model: What "ai", "ddf-vfa" or "ddf-plus" has learned: a file, the name of a built-in
            scenario, or what `train` returned. By default the first two take the built-in one with
            the most similar costs and fleet, and "ddf-plus" goes by the day so far.
        observer: Is called after each decision that gives a plan, with the state that the policy
            saw and that plan.
        actual: The same day with its true times and its cancellations, or its file. The policy
            learns each only as it passes. By default a scenario's `chance` draws it.
        sps: What fits the preparation in "ddf-g" and "ddf-vfa", as in `solve`.
        as_published: Whether the paper's policies run without our additions, as in `solve`.

    Returns:
        All that was carried out, as one checked plan with its `cost`, its `kpis` and the orders
        that went `unserved`. With `actual`, it has that day's times and is checked against it. If
        chance broke a hard limit, `notes` name each, and there is no `status`. The KPI "borrowed"
        counts the plans that one of the paper's policies had to take from "ddf-plus".

    Raises:
        InputError: If an argument or a file is wrong.
        UnlawfulPlanError: If the policy's plan breaks a rule.
    """
    require_count("seed", seed)
    if isinstance(day, str | Path):
        day = load_scenario(day) if is_scenario(day) else read_state(day)
    if not isinstance(day, Scenario):
        require_state(day)
    replayed = drawn(day, seed) if isinstance(day, Scenario) else Day(day)
    if actual is not None:
        [replayed] = with_actual({"day": replayed}, actual).values()
    chosen = choose_policy(
        policy, replayed.expected, iterations, time_limit, seed, model, sps, as_published
    )
    return replay(replayed, chosen, observer)


def replay(replayed: Day, chosen: Policy | NamedPolicy, observer: Observer | None = None) -> Plan:
    """The work of `simulate`, for a day and a policy that have already been checked."""
    policy = started(chosen)
    expected, actual = replayed
    course = Course(expected, actual) if actual else None
    cancelled = cancellations(replayed)
    dispatcher = Dispatcher(expected.replace(orders=(), standing=None), policy, observer=observer)
    seconds = _run(dispatcher, expected, cancelled, course)
    done = dispatcher.done
    rest = dispatcher.plan
    tasks = course.tasks if course else done.tasks + rest.tasks
    trips = course.trips if course else [trip for trip in done.trips + rest.trips if trip.stops]
    plan = done.replace(
        tasks=sorted(tasks, key=lambda task: task.start),
        trips=sorted(trips, key=lambda trip: trip.departs),
    )
    day = actual or expected
    broken = check(day, plan).violations
    if broken and not ((course or cancelled) and breaks_only_limits(broken)):
        certify(day, plan, f"policy {name_of(chosen)!r}")
    work = policy.work if isinstance(policy, HeuristicPolicy) else {}
    return plan.replace(
        status=None if broken else "feasible",
        cost=cost_of(day, plan),
        seconds=sum(seconds),
        method=name_of(chosen),
        notes=[with_times_shown(f"Chance broke {rule}", day.clock) for rule in broken],
        kpis=day_kpis(day, plan) | {"broken_limits": len(broken)} | decision_kpis(seconds) | work,
    )


def cancellations(day: Day) -> dict[str, int]:
    """When each cancellation is heard, by the order's id. Only the day as it goes has a say."""
    state = day.actual or day.expected
    times = {order.id: order.cancelled_at for order in state.orders}
    return {name: max(time, state.time) for name, time in times.items() if time is not None}


def _run(
    dispatcher: Dispatcher, day: State, cancelled: dict[str, int], course: Course | None
) -> list[float]:
    """Tells the dispatcher of all that happens. Returns the seconds of each moment that it acts."""
    arrivals: dict[int, list[Order]] = defaultdict(list)
    for order in day.orders:
        unknowing = order.model_copy(update={"cancelled_at": None})
        arrivals[max(order.placed_at, day.time)].append(unknowing)
    taken_back: dict[int, list[str]] = defaultdict(list)
    for name, heard in cancelled.items():
        taken_back[heard].append(name)
    decisions = set(decision_points(day))
    agenda = sorted(decisions | set(taken_back), reverse=True)
    seconds = []
    while (time := _next_time(dispatcher, agenda, course)) is not None:
        began = perf_counter()
        dispatcher.advance(time)
        has_acted = course is not None and _pass_on_news(dispatcher, course)
        if agenda and agenda[-1] == time:
            agenda.pop()
            if arrivals[time]:
                dispatcher.add(*arrivals[time])
            elif time in decisions:
                dispatcher.replan()
            has_acted |= time in decisions
            for name in taken_back[time]:
                if any(order.id == name for order in dispatcher.state.orders):
                    dispatcher.cancel(name)
                    has_acted = True
        if has_acted:
            seconds.append(perf_counter() - began)
    return seconds


def _next_time(dispatcher: Dispatcher, agenda: list[int], course: Course | None) -> int | None:
    """With actual times the clock also stops for news, and just after anything begins."""
    times = agenda[-1:]
    if course:
        plan = dispatcher.plan
        times += (task.start + 1 for task in plan.tasks)
        times += (trip.departs + 1 for trip in plan.trips if trip.stops)
        if (look := course.next_look(dispatcher.state.time)) is not None:
            times.append(look)
    return min(times, default=None)


def _pass_on_news(dispatcher: Dispatcher, course: Course) -> bool:
    """Whether there was any."""
    course.follow(dispatcher.done)
    news = list(course.news(dispatcher.state.time))
    for units, unit, time in news:
        (dispatcher.task_ends if units == "resources" else dispatcher.trip_ends)(unit, time)
    return bool(news)
