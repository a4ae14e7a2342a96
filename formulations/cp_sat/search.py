"""Runs CP-SAT, with settings under which its proofs hold. Every program is solved here.

docs/formulations.md has the range of numbers in which each setting is used, and why.
"""

from collections.abc import Callable
from math import inf
from time import monotonic
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from dofp_opt.formulations.frame import Frame
from dofp_opt.model.driving import slowest_to_stop

# In OR-Tools 9.15, presolve adds up a constraint's coefficients in 32 bits. Past 2^31, it and
# probing have both cut off lawful plans. A constraint may hold two of the sums that `_size` takes.
LARGEST_PRESOLVED = 2**29
_FOR_LARGE_NUMBERS = {
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "linearization_level": 0,
}
# After so many it halves the range of the cost. Small steps would creep through times in seconds.
_CONFLICTS_A_HALVING = 100


class Search:
    """One run of CP-SAT on a model of this frame, until `deadline` on the clock of `monotonic`.

    `most_units` is the largest value of the model's objective. An exception in a callback ends
    the run and reaches the caller. Raises RuntimeError if CP-SAT refuses the model.
    """

    def __init__(self, model: Any, frame: Frame, deadline: float, most_units: float = 0) -> None:
        self._model = model
        self._solver = cp_model.CpSolver()
        parameters = self._solver.parameters
        # With more workers, CP-SAT 9.15 has corrupted its heap on circuit models.
        parameters.num_workers = 1
        parameters.max_time_in_seconds = max(0, deadline - monotonic())
        parameters.absolute_gap_limit = 0
        parameters.catch_sigint_signal = False
        parameters.binary_search_num_conflicts = _CONFLICTS_A_HALVING
        if max(_size(frame), most_units) > LARGEST_PRESOLVED:
            for name, value in _FOR_LARGE_NUMBERS.items():
                setattr(parameters, name, value)

    def without_relaxation(self) -> None:
        self._solver.parameters.linearization_level = 0

    def has_solution(self) -> bool | None:
        """None if time runs out first."""
        status = self._solve(0)
        return None if status == cp_model.UNKNOWN else status != cp_model.INFEASIBLE

    def minimize(
        self, seed: int, on_solution: Callable[[Any], None], on_bound: Callable[[float], None]
    ) -> float | None:
        """The optimum; None if there is none, which a bound of infinity says, or time runs out."""
        self._solver.best_bound_callback = on_bound
        status = self._solve(seed, _Listener(on_solution))
        if status == cp_model.INFEASIBLE:
            on_bound(inf)
        if status in (cp_model.INFEASIBLE, cp_model.UNKNOWN):
            return None
        inner = self._solver.response_proto.inner_objective_lower_bound
        bound: float = inner + self._model.proto.objective.offset
        on_bound(bound)
        return bound if status == cp_model.OPTIMAL else None

    def _solve(self, seed: int, listener: "_Listener | None" = None) -> Any:
        solver = self._solver
        solver.parameters.random_seed = seed % 2**31
        status = solver.solve(self._model, listener)
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refuses the model: {solver.solution_info()}")
        # An "infeasible" that comes with the time limit may be a time-out, so it proves nothing.
        out_of_time = solver.wall_time >= solver.parameters.max_time_in_seconds
        return cp_model.UNKNOWN if status == cp_model.INFEASIBLE and out_of_time else status


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Any], None]) -> None:
        super().__init__()
        self.on_solution = on_solution

    def on_solution_callback(self) -> None:
        self.on_solution(self)


def _size(frame: Frame) -> int:
    """The largest of: the last time, all loadings, all loads or sizes, and all legs of a matrix."""
    state = frame.state
    spans = [*frame.ends.values(), *frame.departs.values(), *frame.delivered.values()]
    sizes = [span.last for span in spans]
    sizes.append(sum(vehicle.loading for vehicle in state.vehicles))
    sizes += [measure.whole for measure in frame.measures]
    if any(resource.room is not None for resource in state.resources):
        sizes.append(sum(part.size for part in frame.parts.values()))
    places = [0, *(order.location for order in state.orders)]
    has_budgets = any(vehicle.emission_budget is not None for vehicle in state.vehicles)
    emissions = state.emissions if has_budgets or state.costs.emissions else None
    for legs in (slowest_to_stop(state), *([emissions.array] if emissions else [])):
        sizes.append(int(legs[np.ix_(places, places)].sum()))
    return max(sizes)
