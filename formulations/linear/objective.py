"""A MILP's objective, on a scale at which a solver's tolerances cannot hide a better plan.

`search` solves the scaled objective, and turns the solver's bounds back into costs. Where the
weights have a common unit, the objective becomes a whole number, and a gap under 1 is a proof.
"""

from dataclasses import dataclass
from math import ceil, fsum, isfinite
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from dofp_opt.formulations.cost_unit import common_unit
from dofp_opt.formulations.linear.common import Model
from dofp_opt.model import InputError

_MOST_UNITS = 10**8
_LARGEST_WEIGHT = 1e6
_SMALLEST_WEIGHT = 1e-2


@dataclass(frozen=True)
class ScaledObjective:
    """The objective is `constant + unit * expression`, or more if a tiny term was left out.

    If `whole`, the expression takes whole values only.
    """

    expression: Any
    unit: float
    constant: float
    whole: bool

    @property
    def gap(self) -> float:
        """The absolute gap at which a search may stop."""
        return 0.5 if self.whole else 1e-6

    def tolerance(self, value: float) -> float:
        """How far under this value of the objective a bound may lie when a search is done."""
        return self.unit * (0.5 if self.whole else 1e-4) + 1e-10 * abs(value - self.constant)

    def bound(self, dual: float) -> float:
        """A solver's bound on the expression as one on the objective, less a safety margin."""
        if not isfinite(dual):
            return dual
        if self.whole:
            return self.constant + self.unit * ceil(dual - 0.01 - 1e-10 * abs(dual))
        return self.constant + self.unit * (dual - 1e-5 - 1e-11 * abs(dual))


def active_objective(model: Model) -> Any:
    """Raises InputError unless the model has one active objective, which is minimized."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or objectives[0].sense != pyo.minimize:
        raise InputError("the model must have exactly one active objective, to be minimized")
    return objectives[0]


def scale(model: Model) -> ScaledObjective:
    """The objective, scaled. Raises InputError unless it is linear."""
    linear = generate_standard_repn(active_objective(model).expr, quadratic=False)
    if not linear.is_linear():
        raise InputError("the model's objective must be linear")
    constants, terms = [linear.constant], []
    for weight, variable in zip(linear.linear_coefs, linear.linear_vars, strict=True):
        if variable.lb is not None and variable.lb == variable.ub:
            constants.append(weight * variable.lb)
        elif weight:
            terms.append((weight, variable))
    unit = common_unit((weight for weight, _ in terms), _MOST_UNITS)
    if unit and all(variable.is_integer() for _, variable in terms):
        expression = sum(round(weight / unit) * variable for weight, variable in terms)
        return ScaledObjective(expression + model.zero, unit, fsum(constants), whole=True)
    unit = max(abs(weight) for weight, _ in terms) / _LARGEST_WEIGHT
    expression = model.zero
    for weight, variable in terms:
        cheapest = variable.lb if weight > 0 else variable.ub
        if abs(weight) / unit < _SMALLEST_WEIGHT and cheapest is not None:
            constants.append(weight * cheapest)
        else:
            expression += weight / unit * variable
    return ScaledObjective(expression, unit, fsum(constants), whole=False)
