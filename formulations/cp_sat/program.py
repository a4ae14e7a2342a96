"""The whole constraint program: its two stages, what ties them, and its costs."""

from collections.abc import Iterable, Iterator, Mapping
from math import fsum, inf
from time import monotonic
from typing import Any

from ortools.sat.python import cp_model

from dofp_opt.formulations.cp_sat import check_size
from dofp_opt.formulations.cp_sat.delivery import Delivery
from dofp_opt.formulations.cp_sat.legs import sizes_on
from dofp_opt.formulations.cp_sat.objective import Objective, Term
from dofp_opt.formulations.cp_sat.preparation import Preparation
from dofp_opt.formulations.cp_sat.search import Search
from dofp_opt.formulations.engine import Report
from dofp_opt.formulations.frame import Frame, TooLateError
from dofp_opt.model import Order, Plan, State
from dofp_opt.model.driving import travel_of, travel_rate
from dofp_opt.model.parts import with_parts
from dofp_opt.model.shifts import real_name
from dofp_opt.model.timing import prepared_at, stop_limits

_SHARE_WORTH_A_SEARCH = 0.5  # of the highest cost, by which the rounding gets finer
_ROUNDED = (
    "cp-sat had to round the cost weights down, so its bound stops short of a proof. "
    "Weights with fewer digits, or closer in size, would need no rounding."
)


class Program:
    """The model of one state. `seconds` runs from now, and covers building and solving.

    Raises InputError if the model would be too large.
    """

    uses_relaxation = True  # whether CP-SAT solves linear programs for its bounds

    def __init__(self, state: State, start: Plan | None, seconds: float | None) -> None:
        check_size(state)
        self.deadline = inf if seconds is None else monotonic() + seconds
        self.frame = Frame(state, start)
        self.model = cp_model.CpModel()
        self.served = {name: self.model.new_bool_var("") for name in self.frame.optional}
        self.preparation = Preparation(self.model, self.frame, self.served)
        self.delivery = Delivery(self.model, self.frame, self.served)
        self.limit_orders()
        if start is not None:
            for variable, value in (*self.preparation.hints(start), *self.delivery.hints(start)):
                self.model.add_hint(variable, int(value))

    def limit_orders(self) -> None:
        """A served order is loaded once it is prepared, and handed over fresh and in time."""
        for name, order in self.frame.orders.items():
            end_of = self.preparation.end_of
            delivered = self.delivery.delivered[name]
            rules = [self.delivery.loads_at[name] >= time for time in prepared_at(order, end_of)]
            # Its range starts inside a hard window, so only the limits are left.
            rules += (limit.time <= limit.latest for limit in stop_limits(order, end_of, delivered))
            for rule in rules:
                self._if_served(name, self.model.add(rule))

    def _if_served(self, name: str, constraint: Any) -> None:
        if name in self.served:
            constraint.only_enforce_if(self.served[name])

    def keep(self, plan: Plan, *, vehicles: bool, preparation: bool) -> None:
        """Allows only the plan's trips; and, if asked, only its vehicles and its order of tasks."""
        values = list(self.delivery.stop_values(plan))
        if vehicles:
            values += self.delivery.vehicle_values(plan)
        for variable, value in values:
            self.model.add(variable == int(value))
        if preparation:
            self.preparation.keep_sequence(plan)

    def has_plan(self) -> bool | None:
        """Whether there is any plan; None if time runs out first."""
        return Search(self.model, self.frame, self.deadline).has_solution()

    def minimize(self, report: Report, seed: int, highest: float = inf) -> None:
        """Reports better plans and bounds as they come, of plans up to the `highest` cost.

        Where prices had to be rounded, a plan rules out the dearest terms. That allows a finer
        rounding, and so another search.
        """
        constant, terms = self._cost_terms()
        while True:
            objective = Objective(self.model, constant, terms, highest)
            cost = self._unproved_cost(objective, report, seed)
            if cost is None:
                return
            if cost > highest * _SHARE_WORTH_A_SEARCH:
                report.note(_ROUNDED)
                return
            highest = cost

    def _unproved_cost(self, objective: Objective, report: Report, seed: int) -> float | None:
        """Searches once. If only rounding keeps it from a proof, this is the best plan's cost."""
        costs = []
        flaw = None  # of the last solution

        def on_solution(found: Any) -> None:
            nonlocal flaw
            costs.append(objective.cost(found))
            try:
                plan = self.frame.plan(self.preparation.read(found), self.delivery.read(found))
            except TooLateError as error:
                flaw = str(error)
            else:
                flaw = None
                report.plan(plan)

        def on_bound(units: float) -> None:
            report.bound(objective.bound(units))

        search = Search(self.model, self.frame, self.deadline, objective.most_units)
        if not self.uses_relaxation:
            search.without_relaxation()
        least = search.minimize(seed, on_solution, on_bound)
        if flaw:
            report.note(flaw)
        if least is None or objective.proves(least, min(costs)):
            return None
        return min(costs)

    def _cost_terms(self) -> tuple[float, list[Term]]:
        """What every plan costs, and the rest."""
        constants = []
        terms = [*self._leg_terms(), *self._fixed_terms()]
        for name, order in self.frame.orders.items():
            sure_costs = [(self.frame.state.costs.duration, order.service)]
            for price, sure, avoidable in self._misses(order):
                sure_costs.append((price, sure))
                terms += avoidable
            if name in self.served:
                terms += [(price, sure * self.served[name], sure) for price, sure in sure_costs]
                terms.append((self.frame.optional[name], 1 - self.served[name], 1))
            else:
                constants += [price * sure for price, sure in sure_costs]
        absent = (order for order in self.frame.given.orders if order.id not in self.frame.orders)
        return fsum([*constants, *(order.penalty or 0 for order in absent)]), terms

    def _leg_terms(self) -> Iterator[Term]:
        """Driving and parking by each kind of vehicle, emissions, and waiting."""
        state = self.frame.state
        costs = state.costs
        legs = {name: self.delivery.legs_of(name) for name in self.frame.orders}
        for kind, (vehicle, *_) in enumerate(self.frame.kinds):
            conditions = [self.delivery.drivers[name][kind].literals for name in legs]
            if price := travel_rate(state, vehicle) + costs.duration:
                drives = [sizes_on(travel_of(state, vehicle), own) for own in legs.values()]
                yield price, *self._total(drives, conditions)
            if vehicle.parking and costs.duration:
                parks = [[(int(leg.parks), leg.driven) for leg in own] for own in legs.values()]
                yield costs.duration * vehicle.parking, *self._total(parks, conditions)
        if costs.emissions and state.emissions:
            emits = [sizes_on(state.emissions, own) for own in legs.values()]
            yield costs.emissions, *self._total(emits, [[] for _ in emits])
        for name, wait in self.delivery.waits.items():
            yield costs.duration, wait, self.frame.delivered[name].last

    def _total(
        self, by_order: Iterable[list[tuple[int, Any]]], conditions: Iterable[list[Any]]
    ) -> tuple[Any, int]:
        """The sum of the driven legs of each order whose conditions hold, and its largest value."""
        model = self.model
        shares = []
        top = 0
        for legs, literals in zip(by_order, conditions, strict=True):
            most = 2 * max(size for size, _ in legs)
            share = sum(size * driven for size, driven in legs)
            for literal in literals:
                counted = model.new_int_var(0, most, "")
                model.add(counted == share).only_enforce_if(literal)
                model.add(counted == 0).only_enforce_if(~literal)
                share = counted
            shares.append(share)
            top += most
        total = model.new_int_var(0, top, "")
        model.add(total == sum(shares))
        return total, top

    def _fixed_terms(self) -> Iterator[Term]:
        is_used: dict[str, Any] = {}
        for vehicle in (unit for unit in self.frame.state.vehicles if unit.fixed_cost):
            if (payer := real_name(vehicle)) not in is_used:
                is_used[payer] = self.model.new_bool_var("")
                yield vehicle.fixed_cost, is_used[payer], 1
            for rides in self.delivery.rides_on(vehicle.id):
                self.model.add_implication(rides, is_used[payer])

    def _misses(self, order: Order) -> Iterator[tuple[float, int, list[Term]]]:
        """For earliness and lateness: the price, what no plan avoids, and a term for the rest."""
        if order.window is None:
            return
        model = self.model
        costs = self.frame.state.costs
        opens, closes = order.window
        time = self.delivery.delivered[order.id]
        first, last = self.frame.delivered[order.id]
        for price, miss, sure, worst in (
            (costs.earliness * order.priority, opens - time, opens - last, opens - first),
            (costs.lateness * order.priority, time - closes, first - closes, last - closes),
        ):
            sure = max(0, sure)
            terms = []
            if price and worst > sure:
                extra = model.new_int_var(0, worst - sure, "")
                if order.id in self.served:
                    self._if_served(order.id, model.add(extra >= miss - sure))
                else:
                    model.add_max_equality(extra, [0, miss - sure])
                terms.append((price, extra, worst - sure))
            yield price, sure, terms


def can_prepare(
    state: State,
    departures: Mapping[str, int],
    deliveries: Mapping[str, int],
    seconds: float | None,
) -> bool | None:
    """Whether each order can be prepared for its departure, and still be fresh at its hand-over.

    None if time runs out first. Raises InputError if the model would be too large.
    """
    check_size(state)
    deadline = inf if seconds is None else monotonic() + seconds
    orders = [order.replace(window=None, vehicles=None) for order in state.orders]
    lasting = [with_parts(order, lambda _: {"shelf_life": None}) for order in orders]
    until = max(deliveries.values(), default=state.time)
    frame = Frame(state.replace(orders=lasting, vehicles=(), horizon=None), until=until)
    model = cp_model.CpModel()
    preparation = Preparation(model, frame, {})

    def end_of(part: Order, stage: int) -> Any:
        return preparation.end_of(part, stage) + frame.origin

    for order in orders:
        for prepared in prepared_at(order, end_of):
            model.add(prepared <= departures[order.id])
        for limit in stop_limits(order, end_of, deliveries[order.id]):
            model.add(limit.time <= limit.latest)
    return Search(model, frame, deadline).has_solution()
