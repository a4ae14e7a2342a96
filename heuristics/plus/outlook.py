"""What `ddf-plus` expects of the rest of a day, as the prices and rates that `anticipation` uses.

It reads the day so far: how fast orders come, what they need, and how far off times have been.
`Weights` turn that into prices.
"""

from collections.abc import Sequence
from math import sqrt
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, record
from dofp_opt.heuristics.settings import Settings
from dofp_opt.heuristics.shared.encoding import shelf_lives_left
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.model import Order, State
from dofp_opt.model.arrivals import ArrivalProfile, expected_orders
from dofp_opt.model.experience import Experience, Timing
from dofp_opt.model.limits import NEVER
from dofp_opt.model.parts import all_parts, least_times

FUTURE = record(
    live=bool,  # this is a decision in a day
    arrival_rate=float,  # orders expected in a unit of time
    patience=float,  # the usual time from an order's placing to the close of its window
    round_trip=float,  # the usual drive to one order and back
    scarcity=float,  # of vehicles, from 0 to 1
    urgency=float,  # the usual cost of a unit of an order's delay
    spread=float,  # the standard deviation of a leg's time, as a share of it
    stretch=float,  # the share by which legs overrun on average
    # Prices of a unit of time:
    away=float,  # that a vehicle is away
    time_price=float,  # until a vehicle is done
    busy=float,  # that a resource works or sets up
    absence=float,  # squared, that no vehicle is at the facility
    # The `Weights` of the same names, in the state's units:
    short_absence=float,
    far_absence=float,
    held=float,
    haste=float,
    haste_when_full=float,
    longest_hold=float,
    usual_share=float,
    usual_cost=float,
    urgent_share=float,
    urgent_half=float,
    most_saved=float,
    half_saved=float,
    slack_counted=float,
    departure_noise=float,
    margin=float,
    hard_margin=float,
    unsure_wait=float,
)
_AS_THEY_ARE = (
    *("usual_share", "urgent_share", "urgent_half", "half_saved"),
    *("held", "margin", "hard_margin", "unsure_wait"),
)
_SHARED_DRIVE = 0.45  # of its own round trip: what an order adds to a vehicle's driving, about
_HARD_URGENCY = 10  # a hard limit counts as so many times the cost of driving
_PROFILE_ORDERS = 20  # a learned profile counts as so many orders of today's
_PROFILE_SHARE = 0.75  # of the rate, where a profile fits the day
_BOOKED_AHEAD = 8  # So many orders at the start, and none since, are no sign that more will come.
_UNLIKE = 3  # A profile does not fit a day that has so many times more orders, or fewer.
_PATIENCE_WITHOUT_WINDOWS = 4  # round trips
_LOAD_STEEPNESS = 4  # A resource's time has next to no price until it is nearly fully loaded.
_MOST_PRESSURE = 100.0  # at which vehicles are as scarce as can be; it keeps a power in range
_TINY_RATE = 1e-12  # stands for none, in a division
# What is assumed of a day's times counts as so many tasks or trips: no bias, and the prior spread.
_PRIOR_OF_BIAS = 5
_PRIOR_OF_SPREAD = 2


class _Demand(NamedTuple):
    """What an order usually needs."""

    round_trip: float
    service: float
    work: float  # in preparation
    patience: float


class _Error(NamedTuple):
    """How far off times have been, as shares of their lengths."""

    bias: float = 0  # by how much they overrun on average; never below 0
    spread: float = 0  # the standard deviation around that


def new_future(state: State, problem: Problem, settings: Settings) -> Array:
    """Of shape (1,). All zero unless this is a decision in a day."""
    future = np.zeros(1, FUTURE)
    if not settings.live:
        return future
    weights = settings.weights
    experience = settings.experience or Experience()
    past = experience.orders or state.orders
    demand = _demand(state, past)
    urgency = _urgency(problem, demand)
    rate = _arrival_rate(state, past, demand, settings) if problem.cutoff > 0 else 0.0
    scarcity = _scarcity(problem, demand, rate, settings)
    time_price = weights.scarce * urgency * scarcity
    resource_load = min(1.0, rate * demand.work / max(1, problem.resources["batch_size"].sum()))
    slack = max(0.0, demand.patience - demand.round_trip / 2 - demand.work)
    error = _error(experience.trips, state.time, _error(experience.batches, state.time, _Error()))
    fields = {name: getattr(weights, name) for name in _AS_THEY_ARE} | {
        "live": True,
        "arrival_rate": rate,
        "patience": demand.patience,
        "round_trip": demand.round_trip,
        "scarcity": scarcity,
        "urgency": urgency,
        "spread": error.spread,
        "stretch": error.bias,
        "away": weights.away * urgency if rate > 0 else 0,
        "time_price": time_price,
        "busy": weights.busy * urgency * resource_load**_LOAD_STEEPNESS,
        "absence": weights.absence * urgency * rate,
        "short_absence": weights.short_absence * slack,
        "far_absence": weights.far_absence * rate,
        "haste": weights.haste * scarcity,
        "haste_when_full": weights.haste_when_full * scarcity,
        "usual_cost": weights.usual_cost * demand.round_trip * (problem.travel_weight + time_price),
        "departure_noise": weights.departure_noise * scarcity,
        "longest_hold": weights.longest_hold / max(rate * scarcity, _TINY_RATE),
        "most_saved": min(weights.most_saved, 1),
        "slack_counted": min(weights.slack_counted, 1),
    }
    for name, value in fields.items():
        future[name] = value
    return future


def with_margins(problem: Problem, future: Array) -> Problem | None:
    """The problem with shelf lives, shifts and longest trips cut short, since times are off.

    None if that changes nothing. No shelf life gets shorter than the order's direct drive.
    """
    rates = future[0]
    share = rates["stretch"] + rates["hard_margin"] * rates["spread"] / sqrt(2)  # for two legs
    if not share:
        return None
    orders = problem.orders.copy()
    vehicles = problem.vehicles.copy()
    tasks = problem.tasks.copy()
    direct = problem.travel[0, orders["location"][tasks["order"]]] + tasks["tail"]
    lives = tasks["shelf_life"]
    lives[:] = _shortened(lives, share * lives / (1 + share), direct)
    orders["shelf_life"] = shelf_lives_left(tasks, len(orders))
    for limit in ("until", "longest"):
        vehicles[limit] = _shortened(vehicles[limit], share * rates["round_trip"], 0)
    if (tasks == problem.tasks).all() and (vehicles == problem.vehicles).all():
        return None
    return problem._replace(orders=orders, tasks=tasks, vehicles=vehicles)


def _shortened(limits: Array, margin: Array | float, least: Array | int) -> Array:
    cut = np.maximum(limits - np.rint(margin).astype(np.int64), np.minimum(least, limits))
    return np.where(limits < NEVER, cut, limits)


def _demand(state: State, past: Sequence[Order]) -> _Demand:
    travel = state.travel.array
    places = [order.location for order in past]
    round_trip = max(1.0, float((travel[0, places] + travel[places, 0]).mean()))
    allowed = [order.window[1] - order.placed_at for order in past if order.window]
    return _Demand(
        round_trip,
        fmean([order.service for order in past]),
        sum(sum(least_times(part)) for part in all_parts(past)) / len(past),
        max(1.0, median(allowed) if allowed else _PATIENCE_WITHOUT_WINDOWS * round_trip),
    )


def _urgency(problem: Problem, demand: _Demand) -> float:
    """An optional order's is at most its penalty, spread over the time that it takes."""
    orders = problem.orders[1:]
    soft = orders["late_rate"]
    driving = max(problem.travel_weight, problem.emission_weight)
    hard = _HARD_URGENCY * driving or soft.max() or 1.0
    rates = np.where((orders["deadline"] < NEVER) & (soft == 0), hard, soft)
    most = np.where(orders["optional"], orders["penalty"], np.inf)
    return float(np.minimum(rates, most / (demand.patience + demand.round_trip)).mean())


def _arrival_rate(
    state: State, past: Sequence[Order], demand: _Demand, settings: Settings
) -> float:
    """Recent orders count most. The oldest only mark the start, and count as half of one."""
    ages = np.array([state.time - order.placed_at for order in past]).clip(0)
    if len(past) >= _BOOKED_AHEAD and ages.min() == ages.max() and settings.arrivals is None:
        return 0.0
    memory = settings.weights.memory * demand.patience
    span = max(ages.max(), demand.round_trip)
    count = np.exp(-ages[ages < ages.max()] / memory).sum() + 0.5 * np.exp(-ages.max() / memory)
    rate = float(count / (memory * -np.expm1(-span / memory)))
    if settings.arrivals is None:
        return rate
    usual = _usual_rate(settings.arrivals, state.time, ages, demand.patience)
    return rate if usual is None else _PROFILE_SHARE * usual + (1 - _PROFILE_SHARE) * rate


def _usual_rate(profile: ArrivalProfile, now: int, ages: Array, ahead: float) -> float | None:
    """By the profile, scaled to how busy today is. None if today is nothing like it."""
    by_now = 1 + expected_orders(profile, now - ages.max(), now)
    if not by_now / _UNLIKE - 1 < len(ages) < _UNLIKE * (by_now + 1):
        return None
    scale = (len(ages) + _PROFILE_ORDERS) / (by_now + _PROFILE_ORDERS)
    return scale * expected_orders(profile, now, now + ahead) / ahead


def _scarcity(problem: Problem, demand: _Demand, rate: float, settings: Settings) -> float:
    """It fades towards the cutoff, after which no order can miss a vehicle."""
    weights = settings.weights
    orders = problem.orders[1:]
    vehicles = problem.vehicles[problem.vehicles["until"] >= 0]
    fleet = max(1, len(vehicles))
    an_order = _SHARED_DRIVE * (demand.round_trip + vehicles["loading"].sum() / fleet)
    load = rate * (an_order + demand.service) / fleet
    waiting = (problem.travel[0, orders["location"]] + orders["service"]).sum()
    backlog = (vehicles["free_at"].clip(0, demand.patience).sum() + waiting) / fleet
    pressure = weights.load * load + weights.backlog * backlog / demand.patience
    odds = min(float(pressure), _MOST_PRESSURE) ** weights.steepness
    return odds / (1 + odds) * min(1, max(0, problem.cutoff) / demand.patience)


def _error(timings: Sequence[Timing], now: int, prior: _Error) -> _Error:
    """From those that have ended."""
    ended = [timing for timing in timings if timing.end <= now and timing.squares]
    if all(timing.end == timing.planned_end for timing in ended) and not prior.spread:
        return prior
    count = len(ended)
    lengths = np.array([timing.planned_end - timing.start for timing in ended])
    overruns = np.array([timing.end - timing.planned_end for timing in ended])
    bias = overruns.sum() / max(1, lengths.sum()) * count / (count + _PRIOR_OF_BIAS)
    variances = (overruns - bias * lengths) ** 2 / np.array([timing.squares for timing in ended])
    spread = np.sqrt(
        (variances.sum() + _PRIOR_OF_SPREAD * prior.spread**2) / (count + _PRIOR_OF_SPREAD)
    )
    return _Error(max(0.0, float(bias)), float(spread))
