"""Cost coefficients as whole multiples of one unit, so that a proof needs no tolerance."""

from collections.abc import Iterable
from fractions import Fraction
from math import lcm

# What a few operations on floats can lose: 0.1 * 3 is to count as three tenths.
_ROUNDING = 1e-14


def common_unit(prices: Iterable[float], most: int) -> float | None:
    """The largest unit of which each price is a whole multiple, none more than `most` times.

    None if there is no such unit.
    """
    sizes = {Fraction(abs(price)) for price in prices if price}
    largest = max(sizes, default=Fraction(1))
    parts = 1
    for size in sizes:
        share = (size / largest).limit_denominator(most)
        parts = lcm(parts, share.denominator)
        if parts > most or abs(share * largest / size - 1) > _ROUNDING:
            return None
    return float(largest / parts)
