"""Where vehicles are scarce, `ddf-plus` tries its next departures against sampled future orders.

Only what leaves before the next order comes is final. So a few rival plans are made that differ in
just that. For each sample of future orders, drawn from the day's earlier ones, each rival's first
trips leave, and all else is planned anew by a short search that knows the sample. Rivals that
clearly lose drop out, and the one with the least mean cost wins.

This follows the scenario-based dispatching of Bent and Van Hentenryck, and of Lan and others. The
short searches take each order's time in preparation as given, which makes them quick.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array
from dofp_opt.heuristics.plus import annealing
from dofp_opt.heuristics.plus.annealing import Annealer
from dofp_opt.heuristics.plus.anticipation import hold_trips
from dofp_opt.heuristics.plus.tuning import LIVE
from dofp_opt.heuristics.settings import Settings
from dofp_opt.heuristics.shared.plans import order_numbers, plan_of
from dofp_opt.heuristics.shared.problem import Problem, encode
from dofp_opt.heuristics.shared.schedule import Schedule, copy_of, new_schedule
from dofp_opt.heuristics.shared.stopping import StoppingRule
from dofp_opt.model import Order, State, cost_parts
from dofp_opt.model.limits import NEVER
from dofp_opt.model.state import least_times
from dofp_opt.model.timeline import back_at, orders_by_id

_LEAST_SCARCITY = 0.08  # with ample vehicles, sampling gains nothing
# orders
_MOST_OPEN = 18
_FEWEST_PAST = 8
_SOON = 2.0  # a departure matters if fewer orders than this are expected before it
# a sample covers this share of the patience, or so many orders
_AHEAD = 0.75
_MOST_SAMPLED = 12
_RIVAL_ITERATIONS = 80
_SAMPLE_ITERATIONS = 200
_MOST_SAMPLES = 32
_FEWEST_SAMPLES = 4
_CLEARLY = 1.5  # standard errors, by which a rival must lose to drop out
_DOUBT = 1.0  # and by which one must beat the search's own plan
# A rival sees the future otherwise: an addition to `usual_share`, and factors on `most_saved` and
# `time_price`.
_VIEWS = ((-0.12, 1, 1.8), (0.15, 1, 0.5), (0.4, 1, 1), (0, 0.3, 1))
_TIMES = ["release", "opens", "closes", "aim", "hard_opens", "deadline"]  # fields of ORDER
_GOLDEN = 0.618  # its multiples spread evenly over the range from 0 to 1


class _Departure(NamedTuple):
    """A planned trip, in the numbers and times of the problem."""

    departs: int
    orders: tuple[int, ...]
    back: int
    cost: float
    vehicle: int


def can_sample(state: State, future: Array, settings: Settings) -> bool:
    past = len(settings.experience.orders) if settings.experience else 0
    is_small = len(state.orders) <= min(_MOST_OPEN, past - _FEWEST_PAST)
    return is_small and future[0]["arrival_rate"] > 0 and future[0]["scarcity"] > _LEAST_SCARCITY


def held(problem: Problem, schedule: Schedule, future: Array) -> Schedule:
    """A copy, with its trips held."""
    hold_trips(problem, copy := copy_of(schedule), future)
    return copy


class Sampler:
    """One decision's trial of rivals. `annealer` has searched, and found a lawful plan."""

    def __init__(
        self, state: State, problem: Problem, annealer: Annealer, settings: Settings
    ) -> None:
        self.state = state
        self.problem = problem
        self.settings = settings
        self.best = annealer.best
        self.future = annealer.future
        self.rate = float(self.future[0]["arrival_rate"])
        self.iterations = int(annealer.progress[0]["iteration"])  # so far

    def winner(self, stopping: StoppingRule) -> Schedule:
        """The schedule to carry out, with its trips held."""
        own = held(self.problem, self.best, self.future)
        firsts = self.best.stops[self.best.stops["starts_trip"] & (self.best.stops["vehicle"] >= 0)]
        if not len(firsts) or firsts["available"].min() * self.rate > _SOON:
            return own
        if not self._can_afford(len(_VIEWS) + 2 * _FEWEST_SAMPLES, stopping):
            return own
        schedules = [own, *self._rivals()]
        plans = [self._departures(schedule) for schedule in schedules]
        soonest = min(plan[0].departs for plan in plans)
        distinct: dict[object, int] = {}
        for number, plan in enumerate(plans):
            leaving = (trip for trip in plan if (trip.departs - soonest) * self.rate < _SOON)
            distinct.setdefault(tuple(trip[:3] for trip in leaving), number)
        if soonest * self.rate > _SOON or len(distinct) == 1:
            return own
        return schedules[self._race({n: plans[n] for n in distinct.values()}, soonest, stopping)]

    def _can_afford(self, searches: int, stopping: StoppingRule) -> bool:
        needed = self.iterations + searches * _SAMPLE_ITERATIONS
        return needed <= stopping.iterations and stopping.spent() < 1

    def _rivals(self) -> Iterator[Schedule]:
        """The best plan, sent at once or held for long; and the plans that other views prefer."""
        for haste in (1, 0):
            future = self.future.copy()
            future[["haste", "haste_when_full", "longest_hold"]] = haste, 0, _SOON / self.rate
            yield held(self.problem, self.best, future)
        for usual, saved, time_price in _VIEWS:
            future = self.future.copy()
            start = copy_of(self.best)
            future["usual_share"] += usual
            future["most_saved"] *= saved
            future["time_price"] *= time_price
            rival = self._search(self.problem, start, future, self.iterations, _RIVAL_ITERATIONS)
            if np.array_equal(rival.best.stops["left_out"], self.best.stops["left_out"]):
                yield held(self.problem, rival.best, self.future)

    def _search(
        self, problem: Problem, start: Schedule, future: Array, seed: int, iterations: int
    ) -> Annealer:
        new = 1 + np.flatnonzero((start.stops["vehicle"] < 0)[1:] & ~start.stops["left_out"][1:])
        annealer = annealing.new_annealer(problem, start, future, seed, LIVE)
        annealing.begin(problem, annealer, new)
        annealing.iterate(problem, annealer, iterations, NEVER, iterations, 0.0)
        self.iterations += iterations
        return annealer

    def _departures(self, schedule: Schedule) -> list[_Departure]:
        state = self.state
        numbers = order_numbers(state)
        orders = orders_by_id(state)
        vehicles = {vehicle.id: number for number, vehicle in enumerate(state.vehicles)}
        return sorted(
            _Departure(
                trip.departs - state.time,
                tuple(sorted(numbers[stop.order] for stop in trip.stops)),
                back_at(state, trip, orders) - state.time,
                (parts := cost_parts(state, [trip])).total - parts.fixed,
                vehicles[trip.vehicle],
            )
            for trip in plan_of(state, self.problem, schedule).trips
        )

    def _race(
        self, plans: dict[int, list[_Departure]], soonest: int, stopping: StoppingRule
    ) -> int:
        """The number of the plan that does best. Plan 0 is the search's own."""
        costs: dict[int, list[float]] = {number: [] for number in plans}
        racing = list(plans)
        future = self.future.copy()
        future["known_until"] = soonest + _AHEAD * future["patience"]
        future[["absence", "spread", "stretch", "departure_noise", "haste"]] = 0, 0, 0, 0, 1
        for drawn, (sample, first_order) in enumerate(self._samples(soonest), start=1):
            known: dict[object, float] = {}
            for number in racing:
                gone = [trip for trip in plans[number] if trip.departs < first_order]
                if (key := tuple(trip[1:4] for trip in gone)) not in known:
                    known[key] = self._cost(sample, gone, first_order, future, drawn)
                costs[number].append(known[key])
            if drawn >= _FEWEST_SAMPLES:
                leader = min(racing, key=lambda number: sum(costs[number]))
                racing = [n for n in racing if _lead(costs[leader], costs[n], _CLEARLY) <= 0]
            if (
                len(racing) == 1
                or drawn == _MOST_SAMPLES
                or not self._can_afford(len(racing), stopping)
            ):
                break
        winner = min(racing, key=lambda number: sum(costs[number]))
        is_unsure = 0 in racing and (not costs[0] or _lead(costs[winner], costs[0], _DOUBT) <= 0)
        return 0 if is_unsure else winner

    def _samples(self, soonest: int) -> Iterator[tuple[Problem, int]]:
        """The open orders with some future ones, and the time at which the first of those comes.

        None comes before the soonest departure, since this decision would then not matter.
        """
        known = self._with_past_orders()
        rng = np.random.default_rng(self.iterations)
        if known is None:
            return
        end = min(soonest + _AHEAD * self.future[0]["patience"], self.problem.cutoff)
        for number in count():
            waits = rng.exponential(1 / self.rate, _MOST_SAMPLED)
            waits[0] = -np.log1p(-((number + 0.5) * _GOLDEN % 1)) / self.rate
            times = (soonest + 1 + waits.cumsum()).astype(np.int64)
            times = times[: max(1, np.count_nonzero(times < end))]
            drawn = rng.integers(len(self.best.stops), len(known.orders), len(times))
            sample = _with_rows(known, np.append(np.arange(len(self.best.stops)), drawn))
            for field in _TIMES:
                sample.orders[field][-len(times) :] += times
            yield sample, int(times[0])

    def _with_past_orders(self) -> Problem | None:
        """The open orders as prepared when planned; then the others of the day, as placed now."""
        state = self.state
        experience = self.settings.experience
        assert experience
        ready = self.best.stops["ready"][1:].tolist()
        is_open = orders_by_id(state)
        orders = [
            _prepared(order, 0, state.time + time)
            for order, time in zip(state.orders, ready, strict=True)
        ]
        orders += (
            _prepared(order, state.time - order.placed_at, state.time + sum(least_times(order)))
            for order in experience.orders
            if order.id not in is_open
        )
        known = encode(state.model_copy(update={"orders": tuple(orders), "resources": ()}))
        return known and known._replace(vehicles=self.problem.vehicles)

    def _cost(
        self, sample: Problem, gone: Sequence[_Departure], now: int, future: Array, seed: int
    ) -> float:
        """Of the trips that have left by `now`, and of the best plan found for all other orders."""
        waiting = np.ones(len(sample.orders), bool)
        vehicles = sample.vehicles.copy()
        waiting[np.flatnonzero(self.best.stops["left_out"])] = False
        cost = 0.0
        vehicles["free_at"] = np.maximum(vehicles["free_at"], now - vehicles["loading"])
        for trip in gone:
            vehicle = vehicles[trip.vehicle]
            waiting[list(trip.orders)] = False
            cost += trip.cost + vehicle["fixed_cost"]
            vehicle["free_at"] = max(vehicle["free_at"], trip.back)
            vehicle["fixed_cost"] = 0
        rest = _with_rows(sample, np.flatnonzero(waiting))._replace(vehicles=vehicles)
        progress = self._search(rest, new_schedule(rest), future, seed, _SAMPLE_ITERATIONS).progress
        return float(
            cost + progress[0]["best_score"] + future[0]["urgency"] * progress[0]["best_excess"]
        )


def _prepared(order: Order, shift: int, ready_at: int) -> Order:
    """With no tasks, and its window so much later."""
    window = order.window and (order.window[0] + shift, order.window[1] + shift)
    changes = {"processing": (), "stages_started": 0, "ready_at": ready_at, "window": window}
    return order.model_copy(update=changes | {"shelf_life": None})


def _with_rows(problem: Problem, rows: Array) -> Problem:
    """With these of its orders, which have no tasks."""
    parts = ("orders", "access", "more_demand")
    return problem._replace(**{part: getattr(problem, part)[rows] for part in parts})


def _lead(ours: Sequence[float], theirs: Sequence[float], errors: float) -> float:
    """By how much our mean cost is lower, less so many standard errors."""
    savings = np.subtract(theirs, ours)
    return float(savings.mean() - errors * savings.std() / np.sqrt(max(1, len(savings) - 1)))
