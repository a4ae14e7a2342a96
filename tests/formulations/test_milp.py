"""The Pyomo models in users' hands: added constraints, other solvers, and limits of size."""

import runpy
import subprocess
import sys

import pyomo.environ as pyo
import pytest

from dofp_opt import InputError, check, solve
from dofp_opt.model import UnlawfulPlanError
from dofp_opt.solving.milp import Milp
from tests.support.engines import ENGINES, assert_proves, each_milp, run
from tests.support.project import EXAMPLES
from tests.support.small_states import small

TWINS = small(
    {"processing": 1, "window": [100, 105]},
    {"processing": 1, "window": [100, 104]},
    time=100,
    resources=[{"id": "r"}, {"id": "s"}],
    vehicles=[{"id": "v"}, {"id": "w"}],
)


@each_milp
def test_untouched_it_has_the_states_optimum(method):
    result = Milp(TWINS, method).solve()
    assert (result.status, result.objective, result.bound) == ("optimal", 7, 7)
    assert check(TWINS, result.plan).cost == 7


@each_milp
@pytest.mark.parametrize(("vehicle", "resource"), [("v", "r"), ("w", "s")])
def test_constraints_may_name_either_of_two_like_units(method, vehicle, resource):
    milp = Milp(TWINS, method)
    named = milp.model.carries["a", vehicle] + milp.model.prepares["a", resource]
    milp.model.named = pyo.Constraint(expr=named == 2)
    plan = milp.solve().plan
    assert (plan.cost, plan.trips[0].vehicle) == (7, vehicle)
    assert {task.order: task.resource for task in plan.tasks}["a"] == resource


@each_milp
def test_an_added_constraint_is_kept_and_proves_nothing_of_the_state(method):
    milp = Milp(TWINS, method, until=140)
    milp.model.not_before = pyo.Constraint(expr=milp.model.departs_at["a"] >= 140)
    result = milp.solve()
    assert (result.status, result.objective) == ("optimal", 12 + 10 * (143 - 105))
    assert (result.plan.status, result.plan.bound) == ("feasible", None)
    milp.model.early_too = pyo.Constraint(expr=milp.model.delivered_at["a"] <= 120)
    assert milp.solve().status == "infeasible"


@each_milp
def test_a_start_that_an_added_constraint_rules_out_does_no_harm(method):
    milp = Milp(TWINS, method)
    start = milp.solve().plan
    assert milp.solve(start=start).objective == 7
    milp.model.singly = pyo.Constraint(expr=sum(milp.model.first_stop.values()) == 2)
    result = milp.solve(start=start)
    assert (result.status, result.objective) == ("optimal", 12)


def test_an_objective_of_ones_own():
    milp = Milp(TWINS)
    milp.model.cost.deactivate()
    milp.model.own = pyo.Objective(expr=0.5 * sum(milp.model.delivered_at.values()))
    result = milp.solve()
    assert (result.status, result.objective, result.plan.cost) == ("optimal", 104, 12)
    milp.model.own.sense = pyo.maximize
    with pytest.raises(InputError, match="minimized"):
        milp.solve()


def test_a_name_that_the_model_uses_cannot_be_taken_over_unnoticed():
    milp = Milp(TWINS)
    milp.model.setups = pyo.Constraint(expr=milp.model.delivered_at["a"] <= 120)
    with pytest.raises(InputError, match=r"model\.setups"):
        milp.solve()


def test_fixed_variables_and_nonlinear_rows():
    milp = Milp(TWINS)
    for vehicle in "vw":
        milp.model.carries["a", vehicle].fix(0)
    assert milp.solve().status == "infeasible"
    milp = Milp(TWINS)
    milp.model.curved = pyo.Constraint(expr=milp.model.delivered["a"] ** 3 <= 500)
    with pytest.raises(InputError, match="linear"):
        milp.solve()


def test_a_plan_is_read_back_from_any_solver_and_checked():
    milp = Milp(TWINS)
    pyo.SolverFactory("highs").solve(milp.model)
    assert milp.plan().cost == 7
    milp.model.delivered["a"].value = milp.model.delivered["b"].value
    with pytest.raises(UnlawfulPlanError):
        milp.plan()


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
def test_a_named_solver(solver):
    assert_proves("milp", TWINS, 7, solver=solver, seconds=60)
    assert_proves("milp", TWINS.replace(horizon=105), float("inf"), solver=solver)


def test_an_unknown_solver_is_refused():
    with pytest.raises(InputError, match="did you mean 'gurobi'"):
        solve(TWINS, "milp", solver="gurobbi", warm_start=False)


def test_plans_and_bounds_come_before_the_end():
    orders = [{"processing": 2 + n % 2, "window": [0, 4 + 3 * n]} for n in range(4)]
    findings = run("milp", small(*orders, vehicles=[{"id": "v", "capacity": 2}]))
    assert findings.bounds[0] < findings.bounds[-1] == findings.costs[-1]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_model_that_would_not_fit_is_refused(engine):
    order = TWINS.orders[0]
    state = TWINS.replace(orders=[order.replace(id=str(number)) for number in range(1000)])
    with pytest.raises(InputError, match=rf"{engine}: .* 1,000 orders .* GB.* use exact"):
        run(engine, state)


def test_the_papers_model_is_refused_for_a_long_day_too():
    with pytest.raises(InputError, match="longer unit of time"):
        run("paper-milp", small({"processing": 10**6}, {}))


def test_checking_sizes_loads_no_solver():
    code = (
        "import sys, dofp_opt as d\n"
        "from dofp_opt.formulations import compact, cp_sat, paper\n"
        "state = d.State(costs={}, travel=[[0]], vehicles=[], orders=[])\n"
        "for model in compact, cp_sat, paper: model.check_size(state)\n"
        "assert not {'pyomo', 'highspy', 'ortools'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_example(capsys):
    runpy.run_path(str(EXAMPLES / "added_constraint.py"))
    assert "With both rules: optimal" in capsys.readouterr().out
