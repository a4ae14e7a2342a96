"""`Milp`: a state's Pyomo model, for users to add to, solve and export.

This is the public face of `compact` and `paper`. Unlike `dofp_opt.solve`, it runs in the caller's
process, as the model is the caller's to change. `milp_help` gives it what `exact` knows.
"""

from dataclasses import dataclass
from math import inf
from numbers import Real
from pathlib import Path
from time import monotonic

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from dofp_opt.formulations import compact, paper
from dofp_opt.formulations.compact import model as compact_model
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear import named
from dofp_opt.formulations.linear.additions import Additions, Original
from dofp_opt.formulations.linear.common import Model, read_plan, sums
from dofp_opt.formulations.linear.export import write_model
from dofp_opt.formulations.linear.reading import active_objective, read_bounds
from dofp_opt.formulations.linear.search import Formulation, MilpSearch
from dofp_opt.formulations.paper import model as paper_model
from dofp_opt.model import InputError, Plan, State, Status, certify, check
from dofp_opt.model.errors import require_known
from dofp_opt.model.fields import tidy
from dofp_opt.model.limits import MAX_TIME
from dofp_opt.solving.milp_help import Help, Way

_FORMULATIONS: dict[str, Formulation] = {"milp": compact_model, "paper-milp": paper_model}
_MOST_UNHELPED = 5  # orders, for which HiGHS is done sooner than `exact` has started
_UNBOUNDED = (
    "No optimum is proved: {} may call for later times than the model's derived range has. "
    "Build it with Milp(state, until=TIME), for a time by which all waiting is surely over."
)
_TOO_WIDE = (
    "No optimum is proved: the added constraints call for a range of times with until={}, which "
    'makes this model too large. Use the method "milp".'
)
_OUT_OF_RANGE = (
    "The plan lies past the range of times that the model's variables can hold. "
    "To read it from them, build the model with a later until=."
)


@dataclass(frozen=True, slots=True, kw_only=True)
class MilpResult:
    """What `Milp.solve` found. It speaks of the model, with all that was added to it.

    Attributes:
        status: "optimal" or "infeasible" if that is proved. Otherwise "feasible" if there is a
            plan, and "unknown" if there is none.
        objective: The model's objective value for `plan`; None without a plan.
        bound: A proved lower bound on the objective; None if there is no finite one.
        plan: The best plan found, or None. It has passed the checker, and claims no more for the
            state than that it is feasible.
        seconds: The time that the solve took, by the wall clock.
        notes: Why a proof is missing, or the plan cannot be read from the model's variables.
        interrupted: Whether Ctrl-C ended the solve.
        found_by: "model alone" if nothing of "exact" had a part in it. "state's optimum" if the
            state's own optimum obeys what was added, or the state has no plan. "listed trips" if
            the proof is by the groupings of orders that "exact" listed. Otherwise "model and
            bound": the model was searched, from the plans and the bound that "exact" gave.
    """

    status: Status
    objective: float | None
    bound: float | None
    plan: Plan | None
    seconds: float
    notes: tuple[str, ...] = ()
    interrupted: bool = False
    found_by: Way = "model alone"


class Milp:
    """The MILP of a state, as a Pyomo model to which you can add constraints.

    It breaks no symmetry, so constraints may name any vehicle or resource. Its times have ranges
    that keep an optimum of the state, and `solve` widens them as far as added constraints need.
    Where it cannot tell how far, it proves nothing, unless `until` is given.

    Args:
        state: The state to model.
        method: "milp" for the compact model, or "paper-milp" for the paper's time-indexed one.
        until: A time by which all waiting that your constraints cause is surely over.

    Attributes:
        model: The Pyomo model. `starts_at` and `ends_at` (by order id and stage), and `departs_at`
            and `delivered_at` (by order id), are its times on the state's clock. `cost` is its
            objective.
        origin: The time of the state from which the model's own variables count.

    Raises:
        InputError: If an argument is wrong, or the model would not fit in memory.
    """

    def __init__(self, state: State, method: str = "milp", *, until: int | None = None) -> None:
        require_known("method", method, _FORMULATIONS)
        if not isinstance(state, State):
            raise InputError(f"state: must be a State, not {type(state).__name__}")
        if until is not None and type(until) is not int:
            raise InputError(f"until: must be a whole number, not {until!r}")
        _check_size(state, method, until)
        self._frame = Frame(state, until=until)
        self._method = method
        self._until = until
        self.origin: int = self._frame.origin
        self.model: Model = _FORMULATIONS[method].build(self._frame, closed=False)
        self._original = Original(self.model)
        for name, inner in (
            ("starts_at", self.model.start),
            ("ends_at", self.model.end),
            ("departs_at", self.model.departs),
            ("delivered_at", self.model.delivered),
        ):
            times = ((key, time + self.origin) for key, time in inner.items())
            self.model.add_component(name, sums(inner, times))
        self._components = dict(self.model.component_map())

    def solve(
        self,
        *,
        time_limit: float | None = None,
        start: Plan | None = None,
        solver: str | None = None,
        seed: int = 0,
        helped: bool | None = None,
    ) -> MilpResult:
        """Solves the model as it now stands, in this process.

        Args:
            time_limit: The most seconds to take; None is no limit.
            start: A lawful plan, whose sequences HiGHS tries first. It need not obey what was
                added.
            solver: The name of a Pyomo solver, such as "gurobi", to use in place of HiGHS.
            seed: For the random choices of HiGHS.
            helped: Whether to use what "exact" can prove of the state, which reaches far larger
                ones. By default it is used past five orders. It never is if the objective is not
                `cost`, or if a part of the model was loosened.

        Returns:
            The best plan found, with its objective value and a bound. Ctrl-C ends the search
            early, and still returns these.

        Raises:
            InputError: If `time_limit` is not above 0, `start` breaks the rules, or the solver is
                unknown or not installed. Also if the model is not linear, does not have exactly
                one objective to minimize, or has another part that a solver would misread, such
                as a NaN or a domain with gaps. The message names the part.
        """
        if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
            raise InputError(f"time_limit: must be a number of seconds above 0, not {time_limit!r}")
        self._require_intact()
        if start is not None and not (verdict := check(self._frame.given, start)):
            raise InputError(f"start: the plan breaks the rules:\n{verdict.summary()}")
        if solver is not None:
            named.check_solver(solver)
        started = monotonic()
        deadline = started + (time_limit or inf)
        additions = Additions(self.model, self._original)
        wider, caveat = self._frame_for(additions)
        _fill_objective(self.model)
        frame = self._frame
        model = self.model
        original = self._original
        if wider is not None:
            frame = wider
            model = _FORMULATIONS[self._method].build(wider, closed=False)
            original = Original(model)
            additions.copy_to(model)
        search = MilpSearch(
            _FORMULATIONS[self._method], model, frame, None, original.unchanged_rows()
        )
        if helped is None:
            helped = len(frame.orders) > _MOST_UNHELPED
        way: Way = "model alone"
        try:
            if helped and additions.only_removes:
                way = "model and bound"
                rows = additions.whole_rows() if caveat is None else None
                way = Help(search, frame, rows, deadline, seed).run(start)
            is_done = search.is_proved or search.run(deadline, solver, seed, search.plan or start)
        except KeyboardInterrupt:
            is_done = False
        search.restore()
        # `until` is the user's word for the ranges. Finding no plan in them casts doubt on it.
        is_vouched_for = additions.obstacle and self._until is not None and search.plan is not None
        if caveat is not None and not is_vouched_for and not search.meets_floor:
            search.bound = -inf
            search.notes.append(caveat)
        if wider is not None and search.plan and not additions.load_from(model):
            search.notes.append(_OUT_OF_RANGE)
        return self._result(search, way, monotonic() - started, interrupted=not is_done)

    def plan(self) -> Plan:
        """Reads the plan from the model's variables, after a solver of your own has set them.

        Returns:
            The plan, checked and with its cost.

        Raises:
            UnlawfulPlanError: If the variables' values are no lawful plan.
        """
        return self._checked(read_plan(self.model, self._frame))

    def write(self, path: str | Path) -> None:
        """Writes the model to a file, for any solver. Times in the file count from `origin`.

        Args:
            path: The file. Its name must end in .lp or .mps, which sets the format.

        Raises:
            InputError: If the name ends otherwise, the file cannot be written, or the model has
                a part that a reader of the file would misread. The message names the part.
        """
        self._require_intact()
        write_model(self.model, path)

    def _frame_for(self, additions: Additions) -> tuple[Frame | None, str | None]:
        """Wider ranges, if the additions need them; or else why the present ones may not do."""
        state = self._frame.given
        present = self._frame.delivered
        if additions.obstacle:
            # Hard windows and the horizon may be all that ends the ranges.
            is_whole = Frame(state, until=2 * MAX_TIME).delivered == present
            return None, None if is_whole else _UNBOUNDED.format(additions.obstacle)
        until = min(self.origin + additions.until(self._frame.last_release), 2 * MAX_TIME)
        wider = Frame(state, until=until)
        if all(span.last <= present[name].last for name, span in wider.delivered.items()):
            return None, None
        try:
            _check_size(state, self._method, until)
        except InputError:
            return None, _TOO_WIDE.format(until)
        return wider, None

    def _result(
        self, search: MilpSearch, way: Way, seconds: float, interrupted: bool
    ) -> MilpResult:
        least = max(search.bound, search.floor)
        bound = tidy(least) if abs(least) < inf else None
        status: Status = "infeasible" if least == inf else "unknown"
        value = None
        if search.plan is not None:
            status = "feasible"
            value = tidy(search.value)
            if search.is_proved:
                status = "optimal"
                bound = value
        return MilpResult(
            status=status,
            objective=value,
            bound=bound,
            plan=search.plan and self._checked(search.plan),
            seconds=seconds,
            notes=tuple(search.notes),
            interrupted=interrupted,
            found_by=way,
        )

    def _require_intact(self) -> None:
        """Pyomo lets a new component replace one of the same name with a mere warning."""
        own = self._components
        for name, component in self.model.component_map().items():
            if name != "cost" and own.get(name, component) is not component:
                raise InputError(f"model.{name}: replaced a part of the model; use another name")
        for name, component in self._original.components.items():
            if component.ctype in (pyo.Var, pyo.Expression) and component.parent_block() is None:
                raise InputError(f"model.{name}: was deleted, but the model needs it")
        for variable, _, _ in self._original.variables.values():
            if variable.parent_component() is None:
                name = self._original.name_of(variable)
                raise InputError(f"{name}: an entry was deleted; fix it at 0 instead")

    def _checked(self, plan: Plan) -> Plan:
        cost = certify(self._frame.given, plan, self._method)
        return plan.replace(status="feasible", cost=cost, method=self._method)


def _fill_objective(model: Model) -> None:
    """A variable with a weight of 0 may get no value from a solver, but the objective needs one."""
    for variable in identify_variables(active_objective(model).expr, include_fixed=False):
        if variable.value is None:
            lower, upper = read_bounds(variable)
            variable.set_value(min(max(0, lower), upper), skip_validation=True)


def _check_size(state: State, method: str, until: int | None) -> None:
    if method == "milp":
        compact.check_size(state)
    else:
        paper.check_size(state, until)
