"""What the engine knows so far, in cost units, and how that reaches the report."""

from fractions import Fraction
from math import ceil, floor, inf

import numpy as np

from dofp_opt.formulations.cost_unit import COUNTABLE
from dofp_opt.formulations.engine import Report
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.master.rows import Routes
from dofp_opt.model import Plan, check

# Past COUNTABLE, floats cannot tell whole units apart. These shares of a cost stand in for one.
_ABOVE_THE_WORST = 1e-9
_CHEAPER = 2e-13
_DEARER = 1e-15


class Bounds:
    """Keeps the best bound and the best plan, and reports each in the state's own terms."""

    def __init__(self, instance: Instance, report: Report, start: Plan | None) -> None:
        self.bound = 0.0
        self._instance = instance
        self._report = report
        self._worst = instance.worst_cost
        if self._worst >= COUNTABLE:
            self._worst *= 1 + _ABOVE_THE_WORST
        self._plan = start
        cost = check(instance.given, start).cost if start else None
        self._best = inf if cost is None else self._in_units(cost)

    @property
    def has_plan(self) -> bool:
        return self._best < inf

    @property
    def limit(self) -> float:
        """The highest cost that is still worth finding."""
        best = self._best = min(self._best, self._in_units(getattr(self._report, "ceiling", inf)))
        total = best + self._instance.sunk
        if total < COUNTABLE or best == inf:
            return min(best - 1, self._worst)
        return min(float(floor(best - _CHEAPER * total)), self._worst)

    @property
    def settled(self) -> bool:
        return self.bound > self.limit

    def prove(self, bound: float) -> None:
        """No plan costs less than this."""
        self.bound = max(self.bound, float(ceil(bound)) if bound < COUNTABLE else bound)
        total = (self.bound + self._instance.sunk) * float(self._instance.unit)
        self._report.bound(inf if self.bound > self._worst else total)

    def refute(self, limit: float) -> None:
        """No plan costs this much or less."""
        self.prove(limit + 1 if limit < COUNTABLE else limit * (1 + _DEARER))

    def offer(self, plan: Plan) -> None:
        """The report checks it again, and distrusts this engine if it breaks a rule."""
        cost = check(self._instance.given, plan).cost
        if cost is not None:
            if cost >= getattr(self._report, "ceiling", inf) or self._in_units(cost) >= self._best:
                return
            self._best = self._in_units(cost)
            self._plan = plan
        self._report.plan(plan)

    @property
    def best_plan(self) -> Plan | None:
        """Found here or elsewhere."""
        return getattr(self._report, "incumbent", None) or self._plan

    def best_routes(self) -> Routes:
        """Those of the best plan; none if there is no plan."""
        plan = self.best_plan or Plan()
        numbers = {order.id: index for index, order in enumerate(self._instance.state.orders)}
        most = self._instance.routing.fitting_stops
        # The plan may be one with other vehicles, which can do more.
        trips = [
            trip
            for trip in plan.trips
            if len(trip.stops) <= most and all(stop.order in numbers for stop in trip.stops)
        ]
        routes = np.full((len(trips), most + 1), -1, np.int16)
        for route, trip in zip(routes, trips, strict=True):
            route[: len(trip.stops)] = [numbers[stop.order] for stop in trip.stops]
        return routes

    def _in_units(self, cost: float) -> float:
        if cost == inf:
            return cost
        return round(Fraction(cost) / self._instance.unit) - self._instance.sunk
