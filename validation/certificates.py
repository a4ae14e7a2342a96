"""Sets each part of the heuristics against its exact counterpart, for `gap(components=True)`.

`reoptimize` splits a plan's gap by improving it in steps with CP-SAT. `certify_parts` tests the
paper's two scheduling heuristics alone: SPS, which schedules preparation for given departures, and
TAS, which gives trips their vehicles and times.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from time import monotonic
from typing import NamedTuple

from dofp_opt.formulations.cp_sat import restricted
from dofp_opt.formulations.cp_sat.program import can_prepare
from dofp_opt.formulations.frame import Frame
from dofp_opt.heuristics.paper.standalone import complete_trips, fit_preparation
from dofp_opt.model import Order, Plan, State, certify
from dofp_opt.model.parts import open_work
from dofp_opt.model.timeline import back_at, orders_by_id
from dofp_opt.model.timing import prepared_at
from dofp_opt.solving.ledger import Ledger
from dofp_opt.solving.race import Lane, Race, Step
from dofp_opt.validation.gap_study import Certificate, Refusals

# A probe is a set of departures to put to SPS, as (order, departure, hand-over) for each order. It
# has one trip of a plan leave earlier, by these multiples of the mean task time but at least by 1.
_PULLS = (0, 0.5, 1, 2)

Probe = tuple[tuple[str, int, int], ...]


class Reoptimized(NamedTuple):
    """A plan's cost, and its least as times, tasks and vehicles are set free in turn."""

    costs: list[float]
    plan: Plan
    proved: bool


def reoptimize(state: State, plan: Plan, seconds: float | None, seed: int) -> Reoptimized:
    """Each step starts from the plan of the step before, so that no saving is negative."""
    costs = [certify(state, plan, "a method")]
    proved = True
    for vehicles, preparation in ((True, True), (True, False), (False, False)):
        ledger = Ledger(state)
        ledger.add_plan(plan, "start")
        job = restricted.Restricted(
            state, seconds, seed=seed, vehicles=vehicles, preparation=preparation
        )
        race = Race(ledger, job)
        race.run([Lane([Step("cp-sat", restricted.__name__)])])
        if race.interrupted:
            raise KeyboardInterrupt
        plan = ledger.plan or plan
        proved = proved and ledger.proved
        costs.append(certify(state, plan, "cp-sat"))
    return Reoptimized(costs, plan, proved)


def certify_parts(
    state: State, best: Plan, others: Iterable[Plan], seconds: float | None = None
) -> Certificate:
    """SPS on departures at and near those of these plans, and TAS on the best plan's trips.

    The exact model gets `seconds` for all of SPS's refusals, and a tenth of that for any one.
    """
    spent = 0.0
    probes = list(dict.fromkeys(p for plan in (best, *others) for p in _probes(state, plan)))

    @cache
    def is_possible(probe: Probe) -> bool | None:
        nonlocal spent
        if seconds is not None and spent >= seconds:
            return None
        started = monotonic()
        answer = can_prepare(_serving(state, probe), *_times(probe), seconds and seconds / 10)
        spent += monotonic() - started
        return answer

    def refusals(look_ahead: bool, by_routing: bool = False) -> Refusals:
        truths = []
        for probe in probes:
            departures, deliveries = _times(probe)
            given = _serving(state, probe), departures, look_ahead, deliveries, by_routing
            if fit_preparation(*given) is None:
                truths.append(is_possible(probe))
        return Refusals(
            probes=len(probes),
            refused=len(truths),
            wrong=truths.count(True),
            undecided=truths.count(None),
        )

    orders = orders_by_id(state)
    trips = sorted(best.trips, key=lambda trip: (trip.departs, back_at(state, trip, orders)))
    timed = complete_trips(state, [[stop.order for stop in t.stops] for t in trips if t.stops])
    return Certificate(
        sps=refusals(look_ahead=True),
        sps_without_look_ahead=refusals(look_ahead=False),
        tas_cost=timed and certify(state, timed, "TAS"),
        sps_by_or_tools=refusals(look_ahead=False, by_routing=True),
    )


def _probes(state: State, plan: Plan) -> Iterator[Probe]:
    """The plan's departures, and the same with one trip earlier, as TAS might have asked.

    A departure here is when loading begins. No trip is pulled to before one of its orders could be
    ready alone: any test refuses that.
    """
    frame = Frame(state)
    if not frame.tasks:
        return
    lengths = [frame.ends[task].first - frame.starts[task].first for task in frame.tasks]
    pulls = {max(1, round(share * sum(lengths) / len(lengths))) for share in _PULLS}
    loading = {vehicle.id: vehicle.loading for vehicle in state.vehicles}
    loads_at = [trip.departs - loading[trip.vehicle] for trip in plan.trips]

    def first_end(part: Order, stage: int) -> int:
        return frame.ends[part.id, stage].first + frame.origin

    ready = {order.id: max(state.time, *prepared_at(order, first_end)) for order in state.orders}

    def pulled(which: int | None, by: int) -> Probe:
        return tuple(
            sorted(
                (stop.order, loads_at[number] - shift, stop.delivered - shift)
                for number, trip in enumerate(plan.trips)
                for shift in [by if number == which else 0]
                for stop in trip.stops
            )
        )

    if plan.tasks:
        yield pulled(None, 0)
    for number, trip in enumerate(plan.trips):
        if any(open_work(frame.orders[stop.order]) for stop in trip.stops):
            room = loads_at[number] - max(ready[stop.order] for stop in trip.stops)
            yield from (pulled(number, min(pull, room)) for pull in sorted(pulls))


def _serving(state: State, probe: Probe) -> State:
    """Without the orders that the probe's plan leaves out."""
    served = {name for name, _, _ in probe}
    orders = [order.replace(penalty=None) for order in state.orders if order.id in served]
    return state.replace(orders=orders)


def _times(probe: Probe) -> tuple[dict[str, int], dict[str, int]]:
    """Each order's departure, and each order's hand-over."""
    return {name: time for name, time, _ in probe}, {name: time for name, _, time in probe}
