"""What a user has added to a `Milp`, and how far in time that can hold work back.

A model's ranges of times keep an optimum of the state alone. An added row may need later times,
and a proof within the ranges would then be false. `Additions` works out ranges that suffice, and
copies the rows into a model that has them. docs/formulations.md gives the argument.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, floor, inf, isclose
from typing import Any, Literal, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

from dofp_opt.formulations.cost_unit import common_unit
from dofp_opt.formulations.linear import reading
from dofp_opt.formulations.linear.common import Model
from dofp_opt.formulations.linear.reading import Row, read_bounds
from dofp_opt.formulations.whole_rows import OwnVariable, Part, WholeRow
from dofp_opt.model.limits import MAX_TIME

Role = Literal["time", "deviation", "choice", "internal"]

# The components that mean the same in a model with other ranges. All others are internal.
_ROLES: dict[str, Role] = {
    **dict.fromkeys(("start", "end", "departs", "delivered"), "time"),
    **dict.fromkeys(("avoidably_early", "avoidably_late", "waits"), "deviation"),
    **dict.fromkeys(("prepares", "carries", "first_stop", "last_stop", "next_stop"), "choice"),
    **dict.fromkeys(("drives", "left_out", "is_used", "zero"), "choice"),
}
# Named expressions that no row of ours has. Wherever a user has them, they are read in full.
_LONGEST_HOLD = 4 * MAX_TIME  # twice the span of all times; a longer one stands for no limit
_IN_NO_ROW = ("early", "late")
_MOST_WHOLE = 10**6  # a coefficient of a row in whole numbers
_LEEWAY = 0.01  # that such a row gets, which is more than any solution may break it by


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
    """A model's own variables, rows and sums as they were built, to tell later changes by."""

    def __init__(self, model: Model) -> None:
        self.components = dict(model.component_map())
        variables = model.component_data_objects(pyo.Var)
        self.variables = {id(x): (x, read_bounds(x), x.domain) for x in variables}
        self.rows = {id(r): (r, r.expr) for r in model.component_data_objects(pyo.Constraint)}
        self.sums = [
            (entry, entry.expr)
            for component in model.component_objects(pyo.Expression)
            if component.name not in _IN_NO_ROW
            for entry in component.values()
        ]
        self._priced = [
            (entry, entry.expr)
            for component in (model.cost, *map(model.component, _IN_NO_ROW))
            for entry in component.values()
        ]
        self._names = {
            id(entry): name
            for name, component in self.components.items()
            if component.ctype in (pyo.Var, pyo.Constraint, pyo.Expression)
            for entry in component.values()
        }

    def unchanged_rows(self) -> set[int]:
        """The `id` of each row that is still as it was built."""
        return {key for key, (row, expression) in self.rows.items() if row.expr is expression}

    def is_cost(self, objective: Any) -> bool:
        """Whether this is the objective that was built, with the same meaning."""
        is_own = objective is self.components["cost"]
        return is_own and all(entry.expr is expression for entry, expression in self._priced)

    def name_of(self, entry: Any) -> str:
        """The name of the component that had this entry. A deleted entry no longer knows it."""
        return f"model.{self._names[id(entry)]}"


class Additions:
    """All that `model` has beyond the `original`: rows, fixings, bounds, and its objective.

    `obstacle` names a change whose effect on times cannot be bounded, if there is one.
    `only_removes` says that each solution is a lawful plan, and that the objective is at least its
    cost. Raises InputError if `reading` refuses any of it.
    """

    def __init__(self, model: Model, original: Original) -> None:
        self.obstacle: str | None = None
        reading.require_known_kinds(model)
        for variable in reading.wrongly_fixed(model):
            if id(variable) not in original.variables:
                raise reading.fixing_error(variable)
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
        objective = reading.minimized_objective(model)
        terms, constant = reading.read_linear(objective, self._standing_in(objective.expr))
        self._objective = _Linear("the objective", self._quantified(terms), constant)
        self.only_removes = original.is_cost(objective)
        self._rows = [*self._added_rows(model), *self._changed_variables()]
        for entry, expression in original.sums:
            if entry.expr is not expression:
                self.obstacle = f"the change to {original.name_of(entry)}"
                self.only_removes = False
        self._release = 0
        self._lags: dict[_Quantity, int] = defaultdict(int)
        for row in self._rows:
            self._measure(row)
        if self._objective.having("time", -1) or _is_opaque(self._objective):
            self.obstacle = "the objective"

    def until(self, last_release: int) -> int:
        """The `until` that suffices for a frame with this last release, on the frame's clock."""
        return max(last_release, self._release) + sum(self._lags.values())

    def whole_rows(self) -> list[WholeRow]:
        """Those rows that can be put in whole numbers, on integer variables with a meaning."""
        rows = []
        for row in self._rows:
            unit = common_unit((a for a, _ in row.terms), _MOST_WHOLE)
            variables = [variable for _, x in row.terms if (variable := _as_whole(x))]
            if unit and len(variables) == len(row.terms):
                sizes = (round(a / unit) for a, _ in row.terms)
                most = -row.constant / unit
                most += _LEEWAY + reading.ROUNDING * abs(most)
                rows.append(WholeRow(list(zip(sizes, variables, strict=True)), floor(most)))
        return rows

    def copy_to(self, wider: Model) -> None:
        """Gives a model of the same state these rows and this objective."""
        users = [x for x in self._quantities.values() if x.key is None]
        wider.added_variables = pyo.VarList()
        self._copies = {x: wider.added_variables.add() for x in users}
        for x, copy in self._copies.items():
            copy.domain = x.entry.domain
            copy.bounds = x.entry.bounds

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
                yield from self._sides(
                    f"model.{row.name}", reading.read_row(row, self._standing_in)
                )
        for row, _ in unseen.values():
            self.obstacle = f"the change to {self._original.name_of(row)}"
            self.only_removes = False

    def _changed_variables(self) -> Iterator[_Linear]:
        for variable, (low, high), domain in self._original.variables.values():
            lower, upper = read_bounds(variable)
            if not variable.fixed and (lower, upper) == (low, high) and variable.domain is domain:
                continue
            name = f"the change to model.{variable.name}"
            is_loosened = lower < low or upper > high or variable.domain is not domain
            if is_loosened:
                self.only_removes = False
            if is_loosened or id(variable) not in self._stand_ins:
                self.obstacle = name
                continue
            alone = [(1.0, self._stand_ins[id(variable)])]
            narrowed = Row(alone, lower if lower > low else -inf, upper if upper < high else inf)
            yield from self._sides(name, narrowed)
            if variable.fixed:
                value = reading.read_linear(variable, variable).constant
                yield from self._sides(name, Row(alone, value, value))

    def _sides(self, name: str, row: Row) -> Iterator[_Linear]:
        terms = self._quantified(row.terms)
        if row.upper < inf:
            yield _Linear(name, terms, -row.upper)
        if row.lower > -inf:
            yield _Linear(name, [(-a, x) for a, x in terms], row.lower)

    def _standing_in(self, expression: Any) -> Any:
        return replace_expressions(expression, self._stand_ins)

    def _quantified(self, terms: list[tuple[float, Any]]) -> list[tuple[float, _Quantity]]:
        for _, variable in terms:
            if id(variable) not in self._quantities:
                role: Role = "internal" if id(variable) in self._original.variables else "choice"
                quantity = _Quantity(role, variable, None, read_bounds(variable))
                self._quantities[id(variable)] = quantity
        return [(a, self._quantities[id(variable)]) for a, variable in terms]

    def _measure(self, row: _Linear) -> None:
        """A row holds times back until a release, or by a lag after another time, or not at all."""
        held = row.having("time", -1)
        holding = row.having("time", 1)
        others = ((a, x.bounds) for a, x in row.terms if a and x.role != "time")
        most = row.constant + sum(a * (upper if a > 0 else lower) for a, (lower, upper) in others)
        if _is_opaque(row) or any(most / -a > _LONGEST_HOLD for a, _ in held):
            self.obstacle = row.name
        elif held and not holding:
            self._release = max(self._release, *(ceil(max(0, most / -a)) for a, _ in held))
        elif len(held) == len(holding) == 1 and isclose(-held[0][0], holding[0][0]):
            ((a, later),) = held
            self._lags[later] = max(self._lags[later], ceil(max(0, most / -a)))
        elif held:
            self.obstacle = row.name


def _as_whole(quantity: _Quantity) -> Part | OwnVariable | None:
    if quantity.key:
        return Part(*quantity.key)
    lower, upper = quantity.bounds
    if quantity.role == "internal" or not quantity.entry.is_integer():
        return None
    if not -MAX_TIME <= lower <= upper <= MAX_TIME:
        return None
    return OwnVariable(id(quantity.entry), floor(lower), ceil(upper))


def _is_opaque(linear: _Linear) -> bool:
    """Whether it has an internal variable, or gains from a wait or from missing a window."""
    return bool(linear.having("deviation", -1)) or any(
        x.role == "internal" for _, x in linear.terms
    )
