"""The best plan on given trips, under the rows that a user has added to a `Milp`.

A row that cannot be said here is left out, so this is a relaxation of the user's model. Whether its
plan obeys all rows is for that model to say.
"""

from collections.abc import Sequence
from typing import Any

from dofp_opt.formulations.cp_sat.fixed_routes import Route
from dofp_opt.formulations.cp_sat.search import LARGEST_PRESOLVED
from dofp_opt.formulations.cp_sat.timetabling import Timetabling
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.whole_rows import OwnVariable, Part, WholeRow


class TimetablingWithRows(Timetabling):
    """A trip may visit its orders in any sequence."""

    def __init__(
        self, frame: Frame, routes: Sequence[Route], rows: Sequence[WholeRow], seconds: float | None
    ) -> None:
        parts = (term for row in rows for _, term in row.terms if isinstance(term, Part))
        named = {index[1] for component, index in parts if component in ("carries", "prepares")}
        super().__init__(frame, routes, in_order=False, seconds=seconds, named=named)
        self._own: dict[OwnVariable, Any] = {}
        last = max((span.last for span in frame.delivered.values()), default=0)
        for row in rows:
            terms = [(size, self._variable(term)) for size, term in row.terms]
            reach = sum(abs(size) * _reach(term, last) for size, term in row.terms)
            is_known = all(variable is not None for _, variable in terms)
            if is_known and max(reach, abs(row.most)) <= LARGEST_PRESOLVED:
                self.model.add(sum(size * variable for size, variable in terms) <= row.most)

    def _variable(self, term: Part | OwnVariable) -> Any:
        """None if it means nothing here, as the times of an order that is left out do."""
        if isinstance(term, OwnVariable):
            if term not in self._own:
                self._own[term] = self.model.new_int_var(term.lower, term.upper, "")
            return self._own[term]
        preparation = self.preparation
        delivery = self.delivery
        index = term.index
        match term.component:
            case "start":
                return preparation.start.get(index)
            case "end":
                return preparation.end.get(index)
            case "departs":
                return delivery.departs.get(index)
            case "delivered":
                return delivery.delivered.get(index)
            case "prepares":
                return preparation.uses.get(index, 0)
            case "carries":
                return self.trips.carries(*index)
            case "first_stop":
                return self.trips.drives(None, index)
            case "next_stop":
                return self.trips.drives(*index)
            case "last_stop":
                return self.trips.drives(index, None)
            case "left_out":
                return int(index not in self.frame.orders)
            case "zero":
                return 0
        return None


def _reach(term: Part | OwnVariable, last_time: int) -> int:
    """How far from 0 its value can be."""
    if isinstance(term, OwnVariable):
        return max(abs(term.lower), abs(term.upper))
    return last_time if term.component in ("start", "end", "departs", "delivered") else 1
