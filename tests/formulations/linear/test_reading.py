"""What a user does to a `Milp` is obeyed, refused or left unproved, by every solver and file."""

import subprocess
import sys
from math import inf, nan

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from dofp_opt import InputError, Milp
from dofp_opt.formulations.linear import highs, search
from tests.support.programs import each_solver
from tests.support.project import ROOT
from tests.support.small_states import small
from tests.support.transformations import shifted

# It costs 6, and 10 more for each minute that its trip leaves after 7.
STATE = small({"window": [0, 10]})


def changed(change, state=STATE, until=None):
    milp = Milp(state, until=until)
    change(milp.model)
    return milp


def row(rule, **parts):
    """A change that adds these parts, each made by its function, and then one row."""

    def change(model):
        for name, make in parts.items():
            model.add_component(name, make())
        model.rule = pyo.Constraint(expr=rule(model))

    return change


def real(*bounds, **options):
    return lambda: pyo.Var(bounds=bounds or None, **options)


def parameter(**options):
    return lambda: pyo.Param(mutable=True, domain=pyo.Any, **options)


def leaves(model):
    return model.departs_at["a"]


def fixed_shares(limit, scale=1):
    def change(model):
        model.share = pyo.Var([1, 2], bounds=(0, 1))
        model.share[1].fix(0.1)
        model.share[2].fix(0.2)
        model.later = pyo.Constraint(expr=leaves(model) >= 9)
        model.rule = pyo.Constraint(expr=scale * (sum(model.share.values()) - limit) <= 0)

    return change


def in_a_block(model):
    model.parts = pyo.Block([1, 2])
    model.parts[1].rule = pyo.Constraint(expr=leaves(model) >= 9)
    model.parts[2].rule = pyo.Constraint(expr=leaves(model) >= 12)
    model.parts[2].deactivate()


def either_time(model):
    model.either = Disjunction(expr=[[leaves(model) == 9], [leaves(model) == 12]])


def transformed(model):
    either_time(model)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)


def piecewise(kind):
    def change(model):
        model.toll = pyo.Var(bounds=(0, 50))
        model.at = pyo.Var(bounds=(0, 12))
        model.same = pyo.Constraint(expr=model.at == leaves(model))
        model.curve = pyo.Piecewise(
            model.toll,
            model.at,
            pw_pts=[0, 7, 9, 12],
            f_rule=[40, 50, 1, 30],
            pw_constr_type="EQ",
            pw_repn=kind,
        )
        model.cost.expr += model.toll

    return change


def priced(weight, make):
    def change(model):
        model.fee = make()
        model.weight = pyo.Param(mutable=True, initialize=weight)
        model.cost.expr += model.weight * model.fee

    return change


def dear_slack(model):
    priced(5e12, real(domain=pyo.NonNegativeIntegers))(model)
    model.rule = pyo.Constraint(expr=leaves(model) + model.fee >= 9)


def logical(model):
    model.late_start = pyo.BooleanVar()
    model.rule = pyo.LogicalConstraint(expr=model.late_start.equivalent_to(True))


def special_set(model):
    model.pair = pyo.Var([1, 2], bounds=(0, 1))
    model.rule = pyo.SOSConstraint(var=model.pair, sos=1)


def fixed_at(value, make):
    def change(model):
        row(lambda m: leaves(m) >= m.x, x=make)(model)
        model.x.fix(value, skip_validation=True)

    return change


def second_objective(model):
    model.rule = pyo.Objective(expr=leaves(model))


def named(name):
    return row(lambda m: leaves(m) >= m.component(name), **{name: real(9, 12)})


# Each with the optimum, worked out on paper. Infinity means no plan.
OBEYED = {
    "a tiny row": (row(lambda m: 1e-10 * leaves(m) >= 9e-10), 26),
    "a tiny equation": (row(lambda m: 1e-12 * leaves(m) == 1e-12 * m.x, x=real(9, 12)), 26),
    "a huge row": (row(lambda m: 1e20 * leaves(m) >= 9e20), 26),
    "a huge limit": (row(lambda m: (9, leaves(m), 1e30)), 26),
    "an infinite limit": (row(lambda m: (9, leaves(m), inf)), 26),
    "a huge bound": (row(lambda m: leaves(m) + m.x >= 9, x=real(-1e30, 0)), 26),
    "a fractional bound": (
        row(lambda m: leaves(m) >= 2 * m.x, x=real(4.5, 6, domain=pyo.Integers)),
        36,
    ),
    "crossed bounds": (row(lambda m: leaves(m) >= m.x, x=real(5, 4)), inf),
    "a range of integers": (
        row(lambda m: leaves(m) == m.x, x=real(domain=pyo.RangeSet(9, 12))),
        26,
    ),
    "a mutable parameter": (row(lambda m: leaves(m) >= m.p, p=parameter(initialize=9)), 26),
    "fixed values that just fit": (fixed_shares(0.3), 26),
    "fixed values that do not": (fixed_shares(0.29), inf),
    "tiny fixed values that do not": (fixed_shares(0.29, 1e-10), inf),
    "blocks": (in_a_block, 26),
    "a transformed disjunction": (transformed, 26),
    "a piecewise function with binaries": (piecewise("INC"), 27),
    "a variable with equal bounds": (priced(1, real(10, 10)), 16),
    "a variable with no weight": (priced(0, real(2, 5)), 6),
    "a dear slack": (dear_slack, 26),
    "our variable fixed": (lambda m: m.departs["a"].fix(9), 26),
    "our variable narrowed": (lambda m: m.departs["a"].setlb(9), 26),
    **{f"the name {name}": (named(name), 26) for name in ("free", "inflow", "bin", "e1", "st")},
}
# The first may hold work back for ever, and the second would take its big-M from the narrow range.
NEED_UNTIL = {"a huge bound", "a transformed disjunction"}
# Each with what the message must have.
REFUSED = {
    "steps": (row(lambda m: leaves(m) == m.x, x=real(domain=pyo.RangeSet(0, 60, 20))), "model.x"),
    "halves": (row(lambda m: leaves(m) >= m.x, x=real(domain=pyo.RangeSet(0.5, 9.5))), "model.x"),
    "a gap": (
        row(lambda m: leaves(m) == m.x, x=real(domain=pyo.Set(initialize=[1, 2, 9]))),
        "model.x",
    ),
    "steps for our variable": (
        lambda m: setattr(m.departs["a"], "domain", pyo.RangeSet(0, 60, 20)),
        r"model.departs\[a\]",
    ),
    "a NaN coefficient": (row(lambda m: nan * leaves(m) <= 5), "model.rule"),
    "a NaN limit": (row(lambda m: leaves(m) <= m.p, p=parameter(initialize=nan)), "model.rule"),
    "a NaN bound": (row(lambda m: leaves(m) >= m.x, x=real(nan, 5)), "model.x"),
    "a NaN weight": (priced(nan, real(0, 5)), "model.cost"),
    "an infinite weight": (priced(inf, real(0, 5)), "model.cost"),
    "an infinite coefficient": (row(lambda m: inf * leaves(m) <= 5), "model.rule"),
    "a limit past infinity": (
        row(lambda m: leaves(m) >= m.p, p=parameter(initialize=inf)),
        "model.rule",
    ),
    "a parameter without a value": (row(lambda m: leaves(m) >= m.p, p=parameter()), "model.rule"),
    "a division by 0": (
        row(lambda m: leaves(m) / m.p >= 1, p=parameter(initialize=0)),
        "model.rule",
    ),
    "a value outside its bounds": (fixed_at(9, real(0, 5)), "model.x"),
    "a value outside its domain": (fixed_at(0.5, real(domain=pyo.Binary)), "model.x"),
    "a fixing without a value": (fixed_at(None, real(0, 5)), "model.rule"),
    "an absolute value": (row(lambda m: abs(leaves(m) - 4) >= 5), "model.rule"),
    "a disjunction": (either_time, "model.either"),
    "a logical constraint": (logical, "model.rule"),
    "two objectives": (second_objective, "model.cost, model.rule"),
    "no objective": (lambda m: m.cost.deactivate(), "objective"),
    "our variable deleted": (lambda m: m.del_component("carries"), "model.carries"),
    "an entry deleted": (lambda m: m.carries.__delitem__(("a", "v")), "model.carries"),
}
ONLY_IN_FILES = {
    "a product": row(lambda m: leaves(m) * m.x >= 9, x=real(0, 1)),
    "a special ordered set": special_set,
    "a piecewise function with such a set": piecewise("SOS2"),
}
each_format = pytest.mark.parametrize("suffix", [".lp", ".mps"])


def optimum_in(path):
    solver = highspy.Highs()
    solver.silent()
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return inf
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue()


def assert_answers(result, optimum):
    expected = ("optimal", pytest.approx(optimum)) if optimum < inf else ("infeasible", None)
    assert (result.status, result.objective) == expected


@each_solver
@pytest.mark.parametrize("case", OBEYED)
def test_a_change_is_obeyed(case, solver):
    change, optimum = OBEYED[case]
    result = changed(change, until=12).solve(solver=solver)
    if solver == "glpk" and "piecewise" in case:  # its own tolerance is too coarse for reals
        assert (result.status, result.objective) == ("feasible", pytest.approx(optimum))
        assert "not precise enough" in result.notes[0]
    else:
        assert_answers(result, optimum)


@pytest.mark.parametrize("case", sorted(OBEYED.keys() - NEED_UNTIL))
def test_a_change_is_obeyed_in_wider_ranges(case):
    change, optimum = OBEYED[case]
    milp = changed(change)
    assert_answers(milp.solve(), optimum)
    if optimum < inf:
        assert pyo.value(milp.model.cost) == pytest.approx(optimum)


@each_format
@pytest.mark.parametrize("case", OBEYED)
def test_a_change_is_exported(case, suffix, tmp_path):
    change, optimum = OBEYED[case]
    changed(change, until=12).write(tmp_path / f"model{suffix}")
    assert optimum_in(tmp_path / f"model{suffix}") == pytest.approx(optimum)


@pytest.mark.parametrize("case", REFUSED)
def test_what_would_be_misread_is_refused(case, tmp_path):
    change, message = REFUSED[case]
    milp = changed(change)
    for solver in (None, "highs"):
        with pytest.raises(InputError, match=message):
            milp.solve(solver=solver)
    for name in ("model.lp", "model.mps"):
        with pytest.raises(InputError, match=message):
            milp.write(tmp_path / name)
    assert not list(tmp_path.iterdir())


@each_format
@pytest.mark.parametrize("case", ONLY_IN_FILES)
def test_what_only_other_solvers_take_is_exported_but_not_solved(case, suffix, tmp_path):
    milp = changed(ONLY_IN_FILES[case], until=12)
    with pytest.raises(InputError, match="must be linear"):
        milp.solve()
    milp.write(path := tmp_path / f"model{suffix}")
    assert any(section in path.read_text() for section in ("SOS", "QCMATRIX", " * "))


def test_a_maximum_is_written_only_where_every_reader_keeps_it(tmp_path):
    milp = Milp(STATE, until=12)
    milp.model.cost.deactivate()
    milp.model.gain = pyo.Objective(expr=-milp.model.cost.expr, sense=pyo.maximize)
    milp.write(tmp_path / "model.lp")
    assert optimum_in(tmp_path / "model.lp") == -6
    with pytest.raises(InputError, match=r"model\.gain.*minimized"):
        milp.write(tmp_path / "model.mps")


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.hand_overs.__delitem__(1),
        lambda m: m.hand_overs.clear(),
        lambda m: m.del_component("hand_overs"),
        lambda m: m.hand_overs[1].deactivate(),
        lambda m: m.hand_overs[1].set_value(m.departs["a"] >= 1),
        lambda m: m.has_stop_before["a"].set_value(m.zero),
        lambda m: m.delivered["a"].setub(99),
        lambda m: setattr(m.carries["a", "v"], "domain", pyo.UnitInterval),
    ],
)
def test_a_change_to_our_own_parts_leaves_it_unproved(change):
    result = changed(change).solve()
    assert result.status in ("feasible", "unknown")
    assert result.bound is None
    assert "No optimum is proved: the change to model." in result.notes[-1]


@pytest.mark.parametrize("value", [-5, 2.5])
def test_our_variable_fixed_where_it_cannot_be_leaves_no_plan(value, tmp_path):
    milp = changed(lambda m: m.departs["a"].fix(value, skip_validation=True))
    assert milp.solve().status == "infeasible"
    with pytest.raises(InputError, match="outside its bounds or its domain"):
        milp.write(tmp_path / "model.lp")


def test_an_old_value_does_not_count_in_the_objective():
    milp = changed(priced(1, real(3, 3, initialize=3)))
    assert milp.solve().objective == 9
    milp.model.fee.bounds = (1, 1)
    assert_answers(milp.solve(), 7)


@each_solver
@pytest.mark.parametrize(
    "change",
    [
        row(lambda m: leaves(m) + 1e-12 * m.x >= 9, x=real(0, 1e13)),
        row(lambda m: leaves(m) + 1e18 * m.x >= 9, x=real(domain=pyo.Binary)),
        row(lambda m: m.x >= 1e25, x=real()),
    ],
)
def test_numbers_out_of_range_leave_it_unproved(change, solver):
    result = changed(change, until=12).solve(solver=solver)
    assert (result.status, result.bound) in (("feasible", None), ("unknown", None))
    assert "too wide a range" in result.notes[0]


@each_solver
@pytest.mark.parametrize(("now", "scale"), [(17 * 10**8, 1), (17 * 10**11, 0.1)])
def test_a_variable_may_hold_a_time_of_a_far_clock(now, scale, solver):
    milp = Milp(shifted(small({}, {"processing": 2}), now))
    model = milp.model
    model.done = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.last = pyo.ConstraintList()
    for delivered in model.delivered_at.values():
        model.last.add(scale * model.done >= scale * delivered)
    model.cost.expr += model.done - now
    assert_answers(milp.solve(solver=solver), 7 + 6)
    assert model.done.value == now + 6


@each_solver
def test_an_objective_without_a_lower_limit_is_named(solver):
    result = changed(priced(-1, real(0, None))).solve(solver=solver)
    assert result.status in ("feasible", "unknown")
    assert result.bound is None
    assert result.notes


def test_a_row_that_holds_only_within_tolerances_gives_no_plan():
    whole = real(0, 1, domain=pyo.Integers)
    result = changed(row(lambda m: m.x + m.y >= 2 + 2e-8, x=whole, y=whole)).solve()
    assert result.plan is None
    assert result.status == "infeasible" or "model.rule" in result.notes[0]


@pytest.mark.parametrize("callback", ["_on_solution", "_on_bound"])
def test_an_error_in_a_callback_reaches_the_caller(monkeypatch, callback):
    calls = []

    def fail_once(self, finding):
        calls.append(finding)
        if len(calls) == 1:
            raise ZeroDivisionError

    monkeypatch.setattr(search.MilpSearch, callback, fail_once)
    with pytest.raises(ZeroDivisionError):
        Milp(small({"window": [0, 3]}, {"window": [0, 3]}, {})).solve()


@pytest.mark.parametrize(
    "call", ["setOptionValue", "passModel", "changeColsBounds", "setSolution", "run"]
)
def test_a_call_that_highs_refuses_is_an_error(monkeypatch, call):
    start = Milp(STATE).solve().plan
    monkeypatch.setattr(highs.highspy.Highs, call, lambda *_: highspy.HighsStatus.kError)
    with pytest.raises(RuntimeError, match="HiGHS"):
        Milp(STATE).solve(start=start)


def test_a_program_may_have_run_highs_with_any_number_of_threads():
    code = (
        "import highspy, dofp_opt\n"
        "from tests.support.small_states import THREE_ORDERS\n"
        "own = highspy.Highs()\n"
        "own.silent()\n"
        "own.setOptionValue('threads', 3)\n"
        "own.minimize(own.addIntegral(lb=1))\n"
        "for solver in None, 'highs':\n"
        "    assert dofp_opt.Milp(THREE_ORDERS).solve(solver=solver).status == 'optimal'\n"
        "assert own.run() == highspy.HighsStatus.kOk"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
