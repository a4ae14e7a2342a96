"""The key performance indicators (KPIs) by which a replayed day is judged.

`replay` puts them in its plan's `kpis`. docs/simulation.md says what each means.
"""

from collections.abc import Sequence

import numpy as np

from dofp_opt.model import Plan, State
from dofp_opt.model.cost import cost_of, time_early, time_late
from dofp_opt.model.fields import tidy
from dofp_opt.model.shifts import real_name, time_on_shift
from dofp_opt.model.timeline import along, back_at, batches, orders_by_id, travel_on
from dofp_opt.model.unserved import left_out


def _ratio(amount: float, base: float) -> float:
    return tidy(amount / base) if base else 0


def day_kpis(day: State, plan: Plan) -> dict[str, float]:
    """Times are unweighted. Utilisation is of the time on shift, up to the last return."""
    orders = orders_by_id(day)
    work = batches(day, plan.tasks)
    stops = [(orders[stop.order], stop.delivered) for trip in plan.trips for stop in trip.stops]
    early = [time_early(order, time) for order, time in stops]
    late = [time_late(order, time) for order, time in stops]
    returns = [back_at(day, trip, orders) for trip in plan.trips]
    opens = max(day.time, min((order.placed_at for order in day.orders), default=day.time))
    closes = max(returns, default=opens)
    setup = sum(batch.setup for batch in work)
    # A setup may have run before the day opened.
    busy = sum(batch.end - max(opens, batch.start - batch.setup) for batch in work)
    used = {trip.vehicle for trip in plan.trips}
    away = sum(returns) - sum(trip.departs for trip in plan.trips)
    emitted = sum(along(day.emissions, trip, orders) for trip in plan.trips) if day.emissions else 0
    missed = sum(map(bool, early + late))
    wanted = len(day.orders) - sum(entry.cancelled for entry in plan.unserved)
    return {
        "cost": cost_of(day, plan),
        "orders": len(day.orders),
        "unserved": len(plan.unserved),
        "left_out": len(left_out(day, plan)),
        "cancelled": len(day.orders) - wanted,
        "trips": len(plan.trips),
        "vehicles_used": len({real_name(unit) for unit in day.vehicles if unit.id in used}),
        "time_away": away,
        "travel": sum(along(travel_on(day, trip), trip, orders) for trip in plan.trips),
        "emissions": emitted,
        "delay": sum(late),
        "earliness": sum(early),
        "setup_time": setup,
        "delay_per_order": _ratio(sum(late), len(stops)),
        "earliness_per_order": _ratio(sum(early), len(stops)),
        "violation_per_order": _ratio(sum(early) + sum(late), len(stops)),
        "violation_rate": _ratio(missed, len(stops)),
        "on_time_share": _ratio(len(stops) - missed, wanted) if wanted else 1,
        "setup_per_order": _ratio(setup, len(stops)),
        "orders_per_trip": _ratio(len(stops), len(plan.trips)),
        "resource_utilisation": min(1, _ratio(busy, time_on_shift(day.resources, opens, closes))),
        "vehicle_utilisation": min(1, _ratio(away, time_on_shift(day.vehicles, opens, closes))),
    }


def decision_kpis(seconds: Sequence[float]) -> dict[str, float]:
    """Those whose names begin with `seconds` differ from run to run."""
    times = np.array(seconds or [0.0])
    return {
        "decisions": len(seconds),
        "seconds_per_decision": float(times.mean()),
        "seconds_per_decision_p99": float(np.quantile(times, 0.99)),
    }
