"""The step between the costs that plans can have, which is what lets a bound close a gap."""

from fractions import Fraction
from math import gcd, lcm

from dofp_opt.model import State

# Up to this many steps, floating point tells any two costs apart with room to spare.
COUNTABLE = 2.0**46


def as_written(weight: float) -> Fraction:
    """0.1 as 1/10 and 1 / 3 as a third: the plainest fraction that rounds to this number."""
    simple = Fraction(weight).limit_denominator(1000)
    return simple if float(simple) == weight else Fraction(repr(weight))


def cost_unit(state: State) -> Fraction:
    """The largest number that divides the cost of every plan."""
    costs = state.costs
    priorities = {order.priority for order in state.orders if order.window and not order.hard}
    weights = [as_written(costs.travel), as_written(costs.emissions if state.emissions else 0)]
    weights += [
        as_written(weight) * as_written(priority)
        for weight in (costs.earliness, costs.lateness)
        for priority in priorities
    ]
    above = gcd(*(weight.numerator for weight in weights))
    return Fraction(above or 1, lcm(*(weight.denominator for weight in weights)))
