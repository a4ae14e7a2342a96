"""Column generation: the bound of the linear program over trips, and the prices that prove it."""

import numpy as np

from dofp_opt.formulations.trips.arrays import Floats
from dofp_opt.formulations.trips.effort import Clock
from dofp_opt.formulations.trips.findings import Findings
from dofp_opt.formulations.trips.master import Master
from dofp_opt.formulations.trips.prices import Prices
from dofp_opt.formulations.trips.pricing import Pricer
from dofp_opt.formulations.trips.problem import Delivery, Problem, shortest_from_facility
from dofp_opt.formulations.trips.workload import Workload

_TOLERANCE = 1e-3
_MOST_CANDIDATES = 400_000
_PATIENCE = 100
_MOST_RAISES = 8


def relax(problem: Problem, workload: Workload, findings: Findings, clock: Clock) -> Prices:
    """Prices at which no trip has a negative reduced cost, of as high a value as can be found."""
    size, delivery = problem.size, problem.delivery
    least = _first_prices(delivery)
    alone = least + delivery.leg_cost[-1, :-1] + delivery.leg_cost[:-1, -1]
    scale = max(alone.mean(), (delivery.late_rate + delivery.early_rate).mean(), 1)
    longest = int(delivery.travel[-1].max() + delivery.travel[:, -1].max())
    fine = max(alone.max() + delivery.late_rate.max() * longest, scale)
    master, pricer = Master(problem, workload, scale, fine), Pricer(delivery)
    last_time = int(max(delivery.opens.max(), delivery.earliest.max())) + longest

    duals = least
    prices = master.prices(duals)
    findings.prove(prices.value - prices.error(prices.value))
    width, raises, idle, useful, halfway = 4, 0, 0, True, clock.left / 2
    while not findings.settled and idle < _PATIENCE:
        before = master.value
        if not master.solve(clock.left):
            break
        tightened = master.add_broken_rows(clock.left)
        change = abs(master.value - before)
        idle = 0 if tightened or change > 1e-6 * scale else idle + 1

        # Pricing halfway from the last duals damps their swings.
        duals = np.pad(duals, (0, len(master.duals) - len(duals)))
        duals = (duals + master.duals) / 2 if useful else master.duals
        trial = master.prices(duals)
        trips, visits, lowest = pricer.price(
            trial, width, max(master.last_return, last_time), clock
        )
        if trial.value + size * lowest > prices.value:
            prices = master.prices(duals, shift=lowest)
            findings.prove(prices.value - prices.error(prices.value))

        tolerance = _TOLERANCE * max(master.value, scale / 100)
        worth_adding = trips["reduced"] < -tolerance / size / 2
        master.add_trips(trips[worth_adding], visits[worth_adding])
        useful = bool(worth_adding.any())
        if master.value - prices.value <= tolerance:
            if tightened:
                continue
            if not master.leaves_orders_out or raises == _MOST_RAISES:
                break
            master.set_fine(4 * master.fine)
            raises += 1
        elif lowest < (trips["reduced"] / visits.sum(axis=1)).min(initial=0) - tolerance / size / 2:
            # The beam holds the bound back. A narrow one will do while the program still moves.
            if 2 * width * size > _MOST_CANDIDATES:
                idle += _PATIENCE * (not useful)
            elif not useful or change < 2 * tolerance or clock.left < halfway:
                width *= 2
    return prices


def _first_prices(delivery: Delivery) -> Floats:
    """Each order's cheapest leg in, or its share of a round trip."""
    legs = delivery.leg_cost
    leg_in = np.where(np.eye(len(legs), dtype=bool), np.inf, legs).min(axis=0)[:-1]
    round_trip = shortest_from_facility(legs) + shortest_from_facility(legs.T)
    share = round_trip * delivery.demand / max(delivery.capacity, 1)
    return share if share.sum() > leg_in.sum() else leg_in
