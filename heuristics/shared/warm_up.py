"""The state on which each search is run once, so that its kernels are loaded or compiled."""

from dofp_opt.heuristics.shared.encoding import encode
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.model import Costs, Matrix, Order, State, Vehicle


def tiny_problem() -> tuple[State, Problem]:
    state = State(
        costs=Costs(travel=1),
        travel=Matrix([[0, 1], [1, 0]]),
        vehicles=(Vehicle(id="v"),),
        orders=(Order(id="o", location=1),),
    )
    problem = encode(state)
    assert problem
    return state, problem
