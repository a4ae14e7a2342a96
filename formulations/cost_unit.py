"""The cost unit: the step between the costs that plans can have.

Times are whole numbers, so every cost is a multiple of the greatest common divisor of the weights.
With weights 0.5 and 2, a bound of 7.1 rises to 7.5, and proves a plan of that cost optimal without
any tolerance. `cost_unit` reads the unit from a state, and `common_unit` from a model's objective.
"""

from collections.abc import Collection, Iterable
from fractions import Fraction
from math import gcd, lcm

from dofp_opt.model import State
from dofp_opt.model.driving import driving_kinds, travel_rate

# Up to this many steps, floating point tells any two costs apart with room to spare.
COUNTABLE = 2.0**46
# Where costs have more steps than that, a bound within this share of a cost proves it.
PRECISION = 1e-12
# What a few operations on floats can lose: 0.1 * 3 is to count as three tenths. It must stay well
# under 1 / COUNTABLE, or the loss could add up to a step.
_ROUNDING = 2e-15
_PLAIN_DENOMINATOR = 1000  # the largest of a fraction that someone may have written


def as_written(weight: float) -> Fraction:
    """0.1 as 1/10 and 1 / 3 as a third: the plainest fraction that rounds to this number."""
    simple = Fraction(weight).limit_denominator(_PLAIN_DENOMINATOR)
    return simple if float(simple) == weight else Fraction(repr(weight))


def cost_unit(state: State) -> Fraction:
    """The largest number that divides the cost of every plan."""
    costs = state.costs
    priorities = {order.priority for order in state.orders if order.window and not order.hard}
    weights = [as_written(travel_rate(state, unit)) for unit, *_ in driving_kinds(state)]
    weights.append(as_written(costs.emissions if state.emissions else 0))
    weights += map(as_written, {costs.duration, *(unit.fixed_cost for unit in state.vehicles)})
    weights += map(as_written, {order.penalty or 0 for order in state.orders})
    weights += [
        as_written(weight) * as_written(priority)
        for weight in (costs.earliness, costs.lateness)
        for priority in priorities
    ]
    return _greatest_divisor(weights)


def tolerance(cost: float, unit: Fraction) -> float:
    """How far under a cost a bound may lie, and still leave room for no cheaper plan."""
    return float(unit / 2) if cost < unit * Fraction(COUNTABLE) else cost * PRECISION


def common_unit(coefficients: Iterable[float], most: int) -> float | None:
    """The largest number that divides each coefficient, none more than `most` times; or None.

    Unlike a state's weights, these are products of floats, and may be a user's own.
    """
    sizes = {Fraction(abs(coefficient)) for coefficient in coefficients if coefficient}
    if not sizes:
        return 1.0
    smallest = min(sizes)
    unit = smallest * _greatest_divisor([_plainest(size / smallest) for size in sizes])
    # Floats near 0 have too few digits to hold a unit.
    is_precise = abs(Fraction(float(unit)) / unit - 1) <= _ROUNDING
    return float(unit) if is_precise and max(sizes) <= most * unit else None


def _plainest(ratio: Fraction) -> Fraction:
    """The fraction with the fewest digits below the line that is this one but for rounding."""
    denominator = 1
    while abs((near := ratio.limit_denominator(denominator)) / ratio - 1) > _ROUNDING:
        denominator *= 10
    return near


def _greatest_divisor(numbers: Collection[Fraction]) -> Fraction:
    """1 if all are 0."""
    above = gcd(*(number.numerator for number in numbers))
    return Fraction(above or 1, lcm(*(number.denominator for number in numbers)))
