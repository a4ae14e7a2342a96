"""What a user has added to a `Milp`, and how far in time that can hold work back.

A model's ranges of times keep an optimum of the state alone. An added row may need later times,
and a proof within the ranges would then be false. `Additions` works out ranges that suffice, and
copies the rows into a model that has them. docs/formulations.md gives the argument.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, inf, isclose
from typing import Any, Literal, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions
from pyomo.repn import generate_standard_repn

from dofp_opt.formulations.linear.common import Model
from dofp_opt.formulations.linear.objective import active_objective
from dofp_opt.model import InputError

Role = Literal["time", "deviation", "choice", "internal"]

# The components that mean the same in a model with other ranges. All others are internal.
_ROLES: dict[str, Role] = {
    **dict.fromkeys(("start", "end", "departs", "delivered"), "time"),
    **dict.fromkeys(("avoidably_early", "avoidably_late", "waits"), "deviation"),
    **dict.fromkeys(("prepares", "carries", "first_stop", "last_stop", "next_stop"), "choice"),
    **dict.fromkeys(("left_out", "is_used", "zero"), "choice"),
}


@dataclass(frozen=True, eq=False)
class _Quantity:
    """A variable or a named expression. `key` finds it in another model, unless it is a user's."""

    role: Role
    entry: Any
    key: tuple[str, Any] | None
    bounds: tuple[float, float]


class _Linear(NamedTuple):
    """`constant` plus the sum of the terms. As a row, this is at most 0."""

    name: str
    terms: list[tuple[float, _Quantity]]
    constant: float

    def having(self, role: Role, sign: int) -> list[tuple[float, _Quantity]]:
        """The terms of this role whose coefficient has this sign."""
        return [(a, x) for a, x in self.terms if x.role == role and a * sign > 0]


class Original:
    """A model's own variables and rows as they were built, to tell later changes by."""

    def __init__(self, model: Model) -> None:
        self.components = dict(model.component_map())
        self.bounds = {id(x): (x, _bounds(x)) for x in model.component_data_objects(pyo.Var)}
        self.rows = {id(r): (r, r.expr) for r in model.component_data_objects(pyo.Constraint)}


class Additions:
    """All that `model` has beyond the `original`: rows, fixings, bounds, and its objective.

    `obstacle` names a change whose effect on times cannot be bounded, if there is one.
    Raises InputError if a row is not linear.
    """

    def __init__(self, model: Model, original: Original) -> None:
        self.obstacle: str | None = None
        self._original = original
        self._quantities: dict[int, _Quantity] = {}
        self._copies: dict[_Quantity, Any] = {}
        # The paper's times and choices are sums of many variables, each to be read as one.
        self._stand_ins: dict[int, Any] = {}
        for name, role in _ROLES.items():
            for index, entry in original.components.get(name, {}).items():
                variable = self._stand_ins[id(entry)] = pyo.Var()
                variable.construct()
                bounds = (0, 1 if role == "choice" else inf)
                quantity = _Quantity(role, entry, (name, index), bounds)
                self._quantities[id(variable)] = quantity
        self._objective = self._linear("the objective", active_objective(model).expr)
        self._rows = [*self._added_rows(model), *self._changed_variables()]
        self._release = 0
        self._lags: dict[_Quantity, int] = defaultdict(int)
        for row in self._rows:
            self._measure(row)
        if self._objective.having("time", -1) or _is_opaque(self._objective):
            self.obstacle = "the objective"

    def until(self, last_release: int) -> int:
        """The `until` that suffices for a frame with this last release, on the frame's clock."""
        return max(last_release, self._release) + sum(self._lags.values())

    def copy_to(self, wider: Model) -> None:
        """Gives a model of the same state these rows and this objective."""
        users = [x for x in self._quantities.values() if x.key is None]
        wider.added_variables = pyo.VarList()
        self._copies = {x: wider.added_variables.add() for x in users}
        for x, copy in self._copies.items():
            copy.domain, copy.bounds = x.entry.domain, x.entry.bounds

        def rebuilt(linear: _Linear) -> Any:
            terms = (
                a * (wider.component(x.key[0])[x.key[1]] if x.key else self._copies[x])
                for a, x in linear.terms
            )
            return sum(terms) + linear.constant + wider.zero

        wider.added_rows = pyo.ConstraintList()
        for row in self._rows:
            wider.added_rows.add(rebuilt(row) <= 0)
        wider.cost.set_value(rebuilt(self._objective))

    def load_from(self, wider: Model) -> bool:
        """Copies the values of that model back. False if the user's model has no place for some."""
        for x, copy in self._copies.items():
            x.entry.set_value(copy.value, skip_validation=True)
        fits = True
        for name, component in self._original.components.items():
            if component.ctype is pyo.Var:
                for index, solved in wider.component(name).items():
                    if index in component:
                        component[index].set_value(solved.value, skip_validation=True)
                    elif solved.is_binary() and solved.value:
                        fits = False
        return fits

    def _added_rows(self, model: Model) -> Iterator[_Linear]:
        unseen = dict(self._original.rows)
        for row in model.component_data_objects(pyo.Constraint, active=True):
            if id(row) in unseen and unseen[id(row)][1] is row.expr:
                del unseen[id(row)]
            else:
                yield from self._between(f"model.{row.name}", row.lb, row.body, row.ub)
        for row, _ in unseen.values():
            self.obstacle = f"the change to model.{row.parent_component().name}"

    def _changed_variables(self) -> Iterator[_Linear]:
        for variable, (low, high) in self._original.bounds.values():
            lower, upper = _bounds(variable)
            if variable.fixed or (lower, upper) != (low, high):
                name = f"the change to model.{variable.name}"
                if lower < low or upper > high:
                    self.obstacle = name
                if variable.fixed:
                    yield from self._between(name, variable.value, variable, variable.value)
                else:
                    changed = (lower if lower > low else None, upper if upper < high else None)
                    yield from self._between(name, changed[0], variable, changed[1])
                if id(variable) not in self._stand_ins:
                    self.obstacle = name

    def _between(
        self, name: str, lower: float | None, body: Any, upper: float | None
    ) -> Iterator[_Linear]:
        _, terms, constant = self._linear(name, body)
        if upper is not None:
            yield _Linear(name, terms, constant - upper)
        if lower is not None:
            yield _Linear(name, [(-a, x) for a, x in terms], lower - constant)

    def _linear(self, name: str, expression: Any) -> _Linear:
        replaced = replace_expressions(expression, self._stand_ins)
        form = generate_standard_repn(replaced, quadratic=False)
        if not form.is_linear():
            raise InputError(f"the model must be linear, but {name} is not")
        for variable in form.linear_vars:
            if id(variable) not in self._quantities:
                role: Role = "internal" if id(variable) in self._original.bounds else "choice"
                quantity = _Quantity(role, variable, None, _bounds(variable))
                self._quantities[id(variable)] = quantity
        quantities = (self._quantities[id(variable)] for variable in form.linear_vars)
        return _Linear(name, list(zip(form.linear_coefs, quantities, strict=True)), form.constant)

    def _measure(self, row: _Linear) -> None:
        """A row holds times back until a release, or by a lag after another time, or not at all."""
        held, holding = row.having("time", -1), row.having("time", 1)
        others = ((a, x.bounds) for a, x in row.terms if a and x.role != "time")
        most = row.constant + sum(a * (upper if a > 0 else lower) for a, (lower, upper) in others)
        if _is_opaque(row) or (held and most == inf):
            self.obstacle = row.name
        elif held and not holding:
            self._release = max(self._release, *(ceil(most / -a) for a, _ in held))
        elif len(held) == len(holding) == 1 and isclose(-held[0][0], holding[0][0]):
            ((a, later),) = held
            self._lags[later] = max(self._lags[later], ceil(most / -a))
        elif held:
            self.obstacle = row.name


def _is_opaque(linear: _Linear) -> bool:
    """Whether it has an internal variable, or gains from a wait or from missing a window."""
    return bool(linear.having("deviation", -1)) or any(
        x.role == "internal" for _, x in linear.terms
    )


def _bounds(variable: Any) -> tuple[float, float]:
    lower, upper = variable.bounds
    return -inf if lower is None else lower, inf if upper is None else upper
