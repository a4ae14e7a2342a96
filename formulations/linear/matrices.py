"""A Pyomo model as arrays. This is all that any solver is given, so all solve the same thing.

A solver's tolerances are absolute, and would let it ignore a row of tiny numbers. So rows are
rescaled here, and each solution is held against them again.
"""

from collections.abc import Collection, Container
from math import floor, fsum, gcd, ldexp, log2
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from dofp_opt.formulations.linear import reading
from dofp_opt.formulations.linear.common import Model
from dofp_opt.formulations.linear.reading import NOISE, ROUNDING, TOLERANCE, Row

Floats = NDArray[np.float64]

_LARGE = 1e4  # a coefficient past which a row is worth dividing
_LARGEST_RAISED = 1e9  # no row is multiplied past this coefficient
LARGEST_TAKEN = 1e14  # HiGHS refuses a model with a coefficient of 1e15
_FAR = 1e6  # a variable that is forced this far from 0 is counted from there
_LOST_SHARE = 5e-16  # of a side, by the few operations on floats that made it
# CBC writes a value with eight digits. That is allowed for, but never by more than a tenth.
_UNWRITTEN_SHARE = 1e-7
_MOST_UNWRITTEN = 0.1


class Matrices:
    """Minimize `constant + weights @ x`, with `matrix @ x` from `row_lower` to `row_upper`.

    Args:
        model: The model. Raises InputError if `reading` refuses a part of it.
        own_rows: The `id` of each of the formulation's own rows, which the checker vouches for.

    Attributes:
        columns: The variables. Each x is one of them less an offset, which is 0 for most. It lies
            from `lower` to `upper`, and is whole if it `is_integer`.
        is_contradictory: Whether a fixed value, a pair of bounds or a row of constants already
            rules out every solution.
        span: The largest coefficient of a row, where none is under 1. Else the ratio of the two.
    """

    def __init__(self, model: Model, own_rows: Container[int] = ()) -> None:
        reading.require_known_kinds(model)
        self.objective = reading.minimized_objective(model)
        self.columns: list[Any] = []
        self._places: dict[int, int] = {}
        self._bounds: list[tuple[float, float]] = []
        self.is_contradictory = any(True for _ in reading.wrongly_fixed(model))
        self.span = 1.0
        self._read_rows(model)
        terms, self.constant = reading.read_linear(self.objective, self.objective.expr)
        places = [self._place(variable) for _, variable in terms]
        self.weights = np.zeros(len(self.columns))
        self.weights[places] = [weight for weight, _ in terms]
        self.matrix.resize(len(self._rows), len(self.columns))
        self._read_columns()
        self._move_far_columns()
        self._has_reals = abs(self.matrix) @ ~self.is_integer > 0
        is_own = np.array([id(row) in own_rows for row in self._rows], bool)
        # Rounding a binary beside a big-M may leave such a row's real variables a little off.
        self._is_checked = ~(is_own & self._has_reals)

    @property
    def reach(self) -> float:
        """The furthest from 0 that a row or a bound forces any value to be."""
        sides = (self.row_lower, -self.row_upper, self.lower, -self.upper)
        return float(max(side.max(initial=0) for side in sides))

    def rounded(self, solution: ArrayLike) -> Floats:
        """A solver's values, within their bounds, and whole where they should be."""
        values = np.clip(np.asarray(solution, float), self.lower, self.upper)
        return np.where(self.is_integer, values.round(), values)

    def load(self, values: Floats) -> None:
        """Puts `rounded` values in the model's variables."""
        moved = (values + self._offsets).tolist()
        for variable, value, whole in zip(self.columns, moved, self.is_integer, strict=True):
            variable.set_value(round(value) if whole else value, skip_validation=True)

    def broken_row(self, values: Floats) -> str | None:
        """The name of a row that these values break by more than their precision explains."""
        sizes = abs(self.matrix)
        sums = self.matrix @ values
        reals = np.where(self.is_integer, 0, abs(values))
        slack = np.where(self._has_reals, 2 * TOLERANCE, NOISE)
        unwritten = np.minimum(_UNWRITTEN_SHARE * reals, _MOST_UNWRITTEN)
        slack += sizes @ (ROUNDING * abs(values) + unwritten)
        is_broken = (sums < self.row_lower - slack) | (sums > self.row_upper + slack)
        broken = np.flatnonzero(is_broken & self._is_checked)
        return self._rows[broken[0]].name if len(broken) else None

    def _place(self, variable: Any) -> int:
        if id(variable) not in self._places:
            self._places[id(variable)] = len(self.columns)
            self.columns.append(variable)
            self._bounds.append(reading.read_bounds(variable))
        return self._places[id(variable)]

    def _read_rows(self, model: Model) -> None:
        self._rows: list[Any] = []
        places: list[int] = []
        coefficients: list[float] = []
        starts = [0]
        sides = []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            row = reading.read_row(constraint)
            terms = self._placed(row)
            if not terms:
                noise = NOISE * min((abs(a) for a, _ in row.terms), default=1)
                self.is_contradictory |= row.lower > noise or row.upper < -noise
                continue
            sizes = [abs(coefficient) for coefficient in terms.values()]
            divisor = row_unit(sizes)
            self.span = max(self.span, max(sizes) / min(divisor, *sizes))
            self._rows.append(constraint)
            places += terms
            coefficients += (coefficient / divisor for coefficient in terms.values())
            starts.append(len(places))
            sides.append((row.lower / divisor, row.upper / divisor))
        shape = len(self._rows), len(self.columns)
        self.matrix = scipy.sparse.csr_array((coefficients, places, starts), shape, dtype=float)
        self.row_lower, self.row_upper = np.array(sides, float).reshape(-1, 2).T

    def _placed(self, row: Row) -> dict[int, float]:
        """Its coefficients by column. A variable that can only be 0 must not set its scale."""
        terms = {self._place(variable): coefficient for coefficient, variable in row.terms}
        return {at: coefficient for at, coefficient in terms.items() if any(self._bounds[at])}

    def _read_columns(self) -> None:
        self.is_integer = np.array([variable.is_integer() for variable in self.columns], bool)
        lower, upper = np.array(self._bounds, float).reshape(-1, 2).T
        self.lower = np.where(self.is_integer, np.ceil(lower - NOISE), lower)
        upper = np.where(self.is_integer, np.floor(upper + NOISE), upper)
        self.is_contradictory |= bool((self.lower > upper + ROUNDING * abs(upper)).any())
        self.upper = np.maximum(self.lower, upper)

    def _move_far_columns(self) -> None:
        """Solvers go wrong on a variable in the billions, such as a user's in Unix seconds."""
        self._offsets = offsets = self._far_offsets()
        # Only with whole coefficients has a large side surely lost no digits.
        fractions = self.matrix.copy()
        fractions.data = abs(fractions.data) * (fractions.data % 1 != 0)
        lost = _LOST_SHARE * (fractions @ abs(offsets))
        self.row_lower = self.row_lower - self.matrix @ offsets - lost
        self.row_upper = self.row_upper - self.matrix @ offsets + lost
        self.lower = self.lower - offsets
        self.upper = self.upper - offsets
        self.constant = fsum([self.constant, *(self.weights * offsets)])

    def _far_offsets(self) -> Floats:
        """Where a bound puts a variable, or a row that no other variable could fill."""
        offsets = np.clip(0, self.lower, self.upper).round()
        offsets[abs(offsets) < _FAR] = 0
        may_move = (offsets == 0) & (self.upper - self.lower > _FAR)
        for at in np.flatnonzero((self.row_lower > _FAR) | (self.row_upper < -_FAR)):
            own = slice(*self.matrix.indptr[at : at + 2])
            places = self.matrix.indices[own]
            coefficients = self.matrix.data[own]
            total = coefficients @ offsets[places]
            missing = np.clip(total, self.row_lower[at], self.row_upper[at]) - total
            movable = may_move[places]
            if abs(missing) > _FAR and movable.sum() == 1:
                offsets[places[movable]] = np.round(missing / coefficients[movable])
                may_move[places[movable]] = False
        return np.where(abs(offsets) < LARGEST_TAKEN, offsets, 0)


def row_unit(sizes: Collection[float]) -> float:
    """What to divide a row with coefficients of these sizes by. No digit is lost by that.

    Its smallest coefficient rises to 1 if the largest allows, and large whole ones are cancelled.
    """
    smallest = min(sizes)
    largest = max(sizes)
    unit = 1.0
    if smallest < 1:
        unit = min(unit, _power_of_two(max(smallest, largest / _LARGEST_RAISED)))
    elif largest > _LARGE and all(size % 1 == 0 for size in sizes):
        unit = gcd(*map(int, sizes))
    return unit if largest / unit <= LARGEST_TAKEN else _power_of_two(largest / LARGEST_TAKEN)


def _power_of_two(number: float) -> float:
    """The largest that is not above this number."""
    return ldexp(1, floor(log2(number)))
