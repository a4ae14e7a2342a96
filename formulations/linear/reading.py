"""Reads the parts of a Pyomo model, and refuses those that a MILP solver would misread.

Solving and exporting both go through here, so that nothing a user adds is relaxed in silence.
Each refusal is an InputError that names the part.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from math import fsum, inf, isfinite, isnan, prod
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core import expr
from pyomo.network import Port
from pyomo.repn import generate_standard_repn

from dofp_opt.formulations.linear.common import Model
from dofp_opt.model import InputError

# The kinds of component that are read here, or that restrict nothing by themselves.
_KNOWN_KINDS = {
    *(pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var, pyo.BooleanVar, pyo.Expression),
    *(pyo.Param, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Suffix, pyo.ExternalFunction),
    *(pyo.BuildAction, pyo.BuildCheck, Port),
}
_SUMS = (expr.SumExpression, expr.NegationExpression)
# How far a value may be off, as one that a solver has set may be.
TOLERANCE = 1e-6
# How far a number that should be exact may be off, beside a coefficient of 1.
NOISE = 1e-9
# What sums of floats can lose, as a share of their terms: 0.1 + 0.2 is to be at most 0.3.
ROUNDING = 1e-14


class Linear(NamedTuple):
    """`constant` plus the sum of the terms. A term is a coefficient and a variable."""

    terms: list[tuple[float, Any]]
    constant: float


class Row(NamedTuple):
    """The sum of the terms lies from `lower` to `upper`, either of which may be infinite."""

    terms: list[tuple[float, Any]]
    lower: float
    upper: float


def require_known_kinds(model: Model, also: Collection[type] = ()) -> None:
    """Refuses active disjunctions, logical constraints, SOS constraints and the like."""
    for kind in sorted(model.collect_ctypes(active=True) - {*_KNOWN_KINDS, *also}, key=str):
        for part in model.component_data_objects(kind, active=True):
            raise InputError(
                f"model.{part.name}: the model must be linear, and a {kind.__name__} is not; "
                "write it as rows with binary variables, or have Pyomo transform it"
            )


def active_objective(model: Model) -> Any:
    """The model's one active objective."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = ", ".join(f"model.{objective.name}" for objective in objectives) or "none"
        raise InputError(f"the model must have exactly one active objective, but has {names}")
    return objectives[0]


def minimized_objective(model: Model) -> Any:
    """The model's one active objective, which must be minimized."""
    objective = active_objective(model)
    if objective.sense != pyo.minimize:
        raise InputError(f"model.{objective.name}: the objective must be minimized, so negate it")
    return objective


def read_linear(part: Any, expression: Any, *, quadratic: bool = False) -> Linear:
    """An expression of this part. If it may be `quadratic`, a term's variable may be a pair."""
    with _naming(part):
        form = generate_standard_repn(expression, quadratic=quadratic)
        if form.nonlinear_expr is not None:
            raise ValueError("the model must be linear, but this is not")
        coefficients = (*form.linear_coefs, *form.quadratic_coefs)
        for number in (form.constant, *coefficients):
            if not isfinite(number):
                raise ValueError(f"has the number {number}, but each must be finite")
    terms = zip(coefficients, (*form.linear_vars, *form.quadratic_vars), strict=True)
    return Linear([(a, x) for a, x in terms if a], form.constant)


def read_row(
    row: Any, rewrite: Callable[[Any], Any] | None = None, *, quadratic: bool = False
) -> Row:
    """A constraint, after any `rewrite` of its body. One without variables reads 0 = 0 or 0 = 1."""
    with _naming(row):
        lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        lower, upper = _limits(lower, upper)
    body = rewrite(body) if rewrite else body
    terms, constant = read_linear(row, body, quadratic=quadratic)
    if terms:
        return Row(terms, lower - constant, upper - constant)
    size = _size(body)
    slack = min(TOLERANCE, NOISE * size) + ROUNDING * size
    is_broken = not lower - slack <= constant <= upper + slack
    return Row([], int(is_broken), int(is_broken))


def read_bounds(variable: Any) -> tuple[float, float]:
    """A variable's bounds. Unless it is fixed, it must take all reals or all integers in them."""
    with _naming(variable):
        if not (variable.is_integer() or variable.is_continuous() or variable.fixed):
            raise ValueError(
                "its domain must be a range of real numbers or of whole numbers; "
                "for steps of 20, use 20 times an integer variable"
            )
        return _limits(*variable.bounds)


def wrongly_fixed(model: Model) -> Iterator[Any]:
    """The variables that are fixed outside their bounds or domain, which Pyomo would ignore."""
    for variable in model.component_data_objects(pyo.Var):
        if variable.fixed and variable.value is not None and not _may_take(variable):
            yield variable


def fixing_error(variable: Any) -> InputError:
    """The refusal of a variable that is `wrongly_fixed`."""
    return InputError(
        f"model.{variable.name}: is fixed at {variable.value}, outside its bounds or its domain"
    )


@contextmanager
def _naming(part: Any) -> Iterator[None]:
    """Pyomo raises these for a parameter without a value, a division by 0, and the like."""
    try:
        yield
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"model.{part.name}: {error}") from None


def _may_take(variable: Any) -> bool:
    """Whether a variable's value is one that it could take if it were free."""
    value = variable.value
    lower, upper = read_bounds(variable)
    if not (isfinite(value) and lower - TOLERANCE <= value <= upper + TOLERANCE):
        return False
    is_whole = abs(value - round(value)) <= TOLERANCE
    return variable.is_continuous() or (round(value) if is_whole else value) in variable.domain


def _limits(lower: float | None, upper: float | None) -> tuple[float, float]:
    lower = -inf if lower is None else lower
    upper = inf if upper is None else upper
    if isnan(lower) or isnan(upper) or lower == inf or upper == -inf:
        raise ValueError(f"cannot lie from {lower} to {upper}")
    return lower, upper


def _size(node: Any) -> float:
    """The value of an expression if none of its terms cancelled, and no variable were under 1."""
    if not hasattr(node, "is_expression_type"):
        return abs(node)
    if node.is_variable_type():
        return max(1, abs(node.value or 0))
    if isinstance(node, expr.ProductExpression):
        return prod(map(_size, node.args))
    if isinstance(node, _SUMS) or node.is_named_expression_type():
        return fsum(map(_size, node.args))
    return abs(pyo.value(node, exception=False) or 0)
