"""A MILP's objective, on a scale at which a solver's tolerances cannot hide a better plan.

`search` solves the scaled objective, and turns the solver's bounds back into costs. Where the
weights have a common unit, the objective becomes a whole number, and a gap under 1 is a proof.
"""

from dataclasses import dataclass
from math import ceil, floor, fsum, inf, isfinite, ulp

import numpy as np

from dofp_opt.formulations.cost_unit import COUNTABLE, common_unit
from dofp_opt.formulations.linear.matrices import Floats, Matrices
from dofp_opt.formulations.linear.reading import ROUNDING, TOLERANCE

_MOST_UNITS = 10**8
# With no common unit, weights are scaled to this range. Smaller ones are left out.
_LARGEST_WEIGHT = 1e6
_SMALLEST_WEIGHT = 1e-2
# The share of a value within which a bound proves it, if that is little beside every weight.
_PRECISION = 1e-10
_LITTLE = 0.1
# The gap at which a solver may stop. Between whole numbers, any under 1 would do.
_WHOLE_GAP = 0.5
_REAL_GAP = 1e-6
# What is taken off a solver's bound for its tolerances: an amount, and a share of the bound.
_WHOLE_MARGIN = 0.01
_WHOLE_MARGIN_SHARE = 1e-10
_REAL_MARGIN = 1e-5
_REAL_MARGIN_SHARE = 1e-11


@dataclass(frozen=True)
class ScaledObjective:
    """The objective is `constant + unit * (weights @ x)`, or more if a weight was lowered.

    If `whole`, the sum takes whole values only.
    """

    weights: Floats
    unit: float
    constant: float
    whole: bool

    @property
    def gap(self) -> float:
        """The absolute gap at which a search may stop."""
        return _WHOLE_GAP if self.whole else _REAL_GAP

    def bound(self, dual: float) -> float:
        """A solver's bound on the sum as one on the objective, less a safety margin."""
        if not isfinite(dual):
            return dual
        if self.whole:
            least: float = ceil(dual - _WHOLE_MARGIN - _WHOLE_MARGIN_SHARE * abs(dual))
        else:
            least = dual - _REAL_MARGIN - _REAL_MARGIN_SHARE * abs(dual)
        return self.constant + self.unit * least

    def is_finer_than(self, other: "ScaledObjective") -> bool:
        """Whether it may prove what the other could not."""
        return not other.whole and (self.whole or self.unit < other.unit / 2)


class Objective:
    """The objective of these matrices.

    Attributes:
        least: Its value with each variable at its cheapest bound.
    """

    def __init__(self, matrices: Matrices) -> None:
        self._is_integer = matrices.is_integer
        self._signs = np.sign(matrices.weights)
        self._cheapest = np.select(
            [self._signs > 0, self._signs < 0], [matrices.lower, matrices.upper]
        )
        self._sizes = abs(matrices.weights)
        self._constant = matrices.constant
        self._free = np.where(matrices.lower < matrices.upper, self._sizes, 0)
        self._step = self._whole_unit(self._free, int(COUNTABLE))
        self.least = self._constant_beside(np.zeros_like(self._sizes))

    def tolerance(self, value: float) -> float:
        """How far under this value a bound may lie, and still prove it."""
        smallest = self._free.min(initial=inf, where=self._free > 0)
        step = self._step or TOLERANCE * smallest
        varying = min(abs(value), abs(value - self._constant))
        return max(step / 2, min(_PRECISION * varying, _LITTLE * smallest), 2 * ulp(value))

    def scaled(self, best: float) -> ScaledObjective:
        """The objective for a search under the `best` value known.

        A weight that such a search cannot afford is lowered to just that, so that a large penalty
        does not drown out all else. Lower weights keep every bound true.
        """
        sizes = self._free
        room = best - self.least
        if (sizes > room).any():
            step = self._whole_unit(np.where(sizes > room, 0, sizes), _MOST_UNITS)
            steps = room / step if step else inf
            sizes = np.minimum(sizes, step * (floor(steps) + 1) if step and steps < inf else room)
        if unit := self._whole_unit(sizes, _MOST_UNITS):
            weights = self._signs * (sizes / unit).round()
            return ScaledObjective(weights, unit, self._constant_beside(sizes), whole=True)
        shares = sizes / sizes.max() * _LARGEST_WEIGHT
        is_kept = (shares >= _SMALLEST_WEIGHT) | ~np.isfinite(self._cheapest)
        constant = self._constant_beside(sizes * is_kept)
        if shares.min(initial=inf, where=is_kept) < _SMALLEST_WEIGHT:
            constant = -inf  # a solver may overlook that weight, and nothing limits its term
        unit = float(sizes.max()) / _LARGEST_WEIGHT
        return ScaledObjective(self._signs * shares * is_kept, unit, constant, whole=False)

    def _whole_unit(self, sizes: Floats, most: int) -> float | None:
        if not self._is_integer[sizes > 0].all():
            return None
        return common_unit(np.unique(sizes).tolist(), most)

    def _constant_beside(self, sizes: Floats) -> float:
        """The constant, with the least that the weights cost beyond these sizes."""
        is_lowered = sizes < self._sizes
        parts = (self._signs * (self._sizes - sizes))[is_lowered] * self._cheapest[is_lowered]
        # Terms that cancel the constant were added up in floats, and may have lost digits.
        gains = self._signs * self._sizes * self._cheapest
        cancelled = min(abs(self._constant), -gains.sum(where=(gains < 0) & np.isfinite(gains)))
        return fsum([self._constant, *parts, -ROUNDING * cancelled])
