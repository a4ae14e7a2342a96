"""Gives a user's `Milp` what `exact` knows. It holds while the objective is the plan's cost.

Added rows only remove plans. So the state's own bound is one of the model, and these steps follow,
each only if there is no proof yet:

    1  `exact` solves the state, and its plan is tried in the model
    2  HiGHS has a glance at the model, which is enough if a row plainly leaves no plan
    3  the cheap groupings of orders into trips are listed, and CP-SAT times each under the rows

Every plan is the model's own solution: HiGHS finds it again there, with all rows.
"""

from math import inf
from time import monotonic
from typing import Literal

from dofp_opt.formulations import trips
from dofp_opt.formulations.cost_unit import cost_unit, tolerance
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.search import MilpSearch
from dofp_opt.formulations.whole_rows import WholeRow
from dofp_opt.model import Plan
from dofp_opt.model.cost import cost_of
from dofp_opt.solving.compilation import make_ready
from dofp_opt.solving.methods import solve

Way = Literal["model alone", "state's optimum", "listed trips", "model and bound"]

# Each step's share of the time that is left, and its seconds if there is no limit.
_STATE_SHARE = 0.5
_GLANCE_SHARE = 0.1
_GLANCE_SECONDS = 2.0
_LISTING_SHARE = 0.85
_LISTING_SECONDS = 120.0
_LEAST_SECONDS = 1e-3  # since a time limit must be above 0


class Help:
    """Raises the search's `floor`, and gives it plans. Raises KeyboardInterrupt on Ctrl-C.

    `rows` are the user's. With None, the frame's ranges may be too short for a proof within them.
    """

    def __init__(
        self,
        search: MilpSearch,
        frame: Frame,
        rows: list[WholeRow] | None,
        deadline: float,
        seed: int,
    ) -> None:
        self._search = search
        self._frame = frame
        self._rows = rows
        self._deadline = deadline
        self._seed = seed

    def run(self, start: Plan | None) -> Way:
        """The step that ended the proof, if one did."""
        search = self._search
        state = self._frame.given
        free = solve(state, time_limit=self._share(_STATE_SHARE), seed=self._seed, retime=False)
        search.raise_floor(inf if free.bound is None else free.bound)
        if free.interrupted:
            raise KeyboardInterrupt
        if free.plan:
            search.try_plan(free.plan, self._deadline, self._seed)
        if search.meets_floor:
            return "state's optimum"
        may_list = state.vehicles and "dispatch" in trips.searches_for(state)
        if self._rows is None or free.status != "optimal" or not may_list:
            return "model and bound"

        glance = min(self._share(_GLANCE_SHARE) or inf, _GLANCE_SECONDS)
        if start:
            search.try_plan(start, self._deadline, self._seed)
        if not search.run(monotonic() + glance, None, self._seed, search.plan):
            raise KeyboardInterrupt
        if search.is_proved:
            return "model and bound"

        self._list_groupings(self._rows)
        return "listed trips" if search.is_proved else "model and bound"

    def _list_groupings(self, rows: list[WholeRow]) -> None:
        from dofp_opt.formulations.trips.groupings import bound_by_groupings

        make_ready(trips.compile_once)
        seconds = self._share(_LISTING_SHARE) or _LISTING_SECONDS
        judge = _Judge(self._search, self._frame, rows, monotonic() + seconds, self._seed)
        self._search.raise_floor(bound_by_groupings(self._frame.given, judge, seconds))

    def _share(self, share: float) -> float | None:
        if self._deadline == inf:
            return None
        return max(share * (self._deadline - monotonic()), _LEAST_SECONDS)


class _Judge:
    """Settles a grouping for `bound_by_groupings`. It is the report of its own programs."""

    def __init__(
        self, search: MilpSearch, frame: Frame, rows: list[WholeRow], deadline: float, seed: int
    ) -> None:
        self._search = search
        self._frame = frame
        self._rows = rows
        self._deadline = deadline
        self._seed = seed
        self._unit = cost_unit(frame.given)
        self._plan: Plan | None = None
        self._bound = 0.0

    @property
    def best_cost(self) -> float:
        return self._search.value

    def settles(self, grouping: list[list[str]], prepared_by: dict[tuple[int, ...], int]) -> bool:
        from dofp_opt.formulations.cp_sat.added_rows import TimetablingWithRows

        self._plan = None
        self._bound = 0.0
        seconds = max(self._deadline - monotonic(), 0)
        program = TimetablingWithRows(self._frame, grouping, self._rows, seconds)
        program.load_no_sooner(prepared_by)
        program.minimize(self, self._seed, self._worth_finding())
        if self._plan and cost_of(self._frame.given, self._plan) < self.best_cost:
            self._search.try_plan(self._plan, self._deadline, self._seed, on_its_units=True)
        return self._bound == inf or self._bound >= self._worth_finding()

    def _worth_finding(self) -> float:
        """Just under the best cost."""
        best = self.best_cost
        return best if best == inf else best - tolerance(best, self._unit)

    def plan(self, plan: Plan) -> None:
        self._plan = plan

    def bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)

    def note(self, text: str) -> None:
        """A program has none that would concern the user."""
