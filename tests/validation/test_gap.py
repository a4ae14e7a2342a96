"""Gap studies, their components, and the certificates of SPS and TAS."""

import csv
import io
import json
from itertools import permutations
from pathlib import Path

import pytest
from hypothesis import assume, given, settings

from dofp_opt import InputError, Plan, write
from dofp_opt.formulations.cp_sat.program import can_prepare
from dofp_opt.heuristics.parts import fit_preparation
from dofp_opt.model import UnlawfulPlanError
from dofp_opt.validation import gap as gap_module
from dofp_opt.validation.certificates import certify_parts, reoptimize
from dofp_opt.validation.enumeration import enumerate_optimum
from dofp_opt.validation.gap import gap
from dofp_opt.validation.gap_study import COMPONENTS, GapStudy
from tests.support.engines import small
from tests.support.strategies import states


def plan_of(tasks, *trips):
    """Tasks as {order: start} on r; trips as (vehicle, departs, {order: delivered})."""
    return Plan(
        tasks=[{"order": order, "resource": "r", "start": at} for order, at in tasks.items()],
        trips=[
            {
                "vehicle": vehicle,
                "departs": departs,
                "stops": [{"order": order, "delivered": at} for order, at in stops.items()],
            }
            for vehicle, departs, stops in trips
        ],
    )


STATE = small(
    {"processing": 1, "window": [0, 4]},
    {"processing": 5, "window": [0, 99]},
    {"window": [0, 99]},
    vehicles=[{"id": "v"}, {"id": "w", "free_at": 3}],
    costs={"travel": 1, "lateness": 10},
)
# It dawdles for 1, prepares b first, gives a the late vehicle, and takes b and c apart.
POOR = plan_of({"b": 0, "a": 5}, ("w", 6, {"a": 10}), ("v", 5, {"b": 8}), ("v", 11, {"c": 14}))


def test_each_fault_of_a_plan_lands_in_its_own_component():
    study = gap(STATE, plan=POOR, components=True, exact="cp-sat")
    (own,) = study.states[0].gaps
    assert (own.cost, study.states[0].optimum) == (78, 13)
    assert (own.absolute, own.relative, own.excess) == (65, 65 / 78, 5)
    assert [getattr(own.components, part) for part in COMPONENTS] == [10, 30, 20, 5]
    assert own.components.proved


def test_an_optimum_of_zero():
    state = small({"window": [0, 3]}, costs={"lateness": 1})
    late, ddf = gap(state, "ddf", plan=plan_of({}, ("v", 2, {"a": 5}))).states[0].gaps
    assert (late.absolute, late.relative, late.excess) == (2, 1, None)
    assert (ddf.absolute, ddf.relative, ddf.excess) == (0, 0, 0)


@settings(max_examples=15)
@given(states(3))
def test_the_optimum_cannot_be_improved_and_tas_cannot_beat_it(state):
    assume(best := enumerate_optimum(state))
    ladder = reoptimize(state, best, None, 0)
    assert ladder.proved
    assert ladder.costs == pytest.approx([best.cost] * 4, rel=1e-12, abs=0)
    tas_cost = certify_parts(state, best, []).tas_cost
    assert tas_cost is None or tas_cost >= best.cost * (1 - 1e-12)


@settings(max_examples=40)
@given(states(3, min_orders=3))
def test_the_exact_subproblem_accepts_all_that_is_known_to_fit(state):
    assume(best := enumerate_optimum(state))
    deliveries = {stop.order: stop.delivered for trip in best.trips for stop in trip.stops}
    departures = {stop.order: trip.departs for trip in best.trips for stop in trip.stops}
    assert can_prepare(state, departures, deliveries, None)
    for times in permutations(departures.values()):
        others = dict(zip(departures, times, strict=True))
        if fit_preparation(state, others, True, deliveries) is not None:
            assert can_prepare(state, others, deliveries, None)


def test_a_wrong_refusal_is_counted_and_a_right_one_is_not():
    # By due date the order is a, b; but only b, a avoids the long setup.
    state = small(
        {"processing": 1, "class": "A", "window": [0, 5]},
        {"processing": 1, "class": "B", "placed_at": 0},
        setups={"A": {"B": 50}},
    )
    best = plan_of({"b": 0, "a": 1}, ("v", 2, {"a": 5}), ("v", 8, {"b": 11}))
    assert can_prepare(state, {"a": 1, "b": 8}, {"a": 4, "b": 11}, None) is False
    refusals = certify_parts(state, best, []).sps_without_look_ahead
    assert 0 < refusals.wrong < refusals.refused <= refusals.probes


def test_a_rerun_takes_finished_states_from_the_store(tmp_path, monkeypatch):
    first = gap([STATE], "fifo", store=tmp_path)
    monkeypatch.setattr(gap_module, "solve", None)
    assert gap([STATE], "fifo", store=tmp_path) == first
    with pytest.raises(TypeError, match="not callable"):
        gap([STATE], "fifo", store=tmp_path, seed=1)


def test_two_workers_give_the_same_gaps():
    both = [STATE, STATE.with_orders(STATE.orders[:2])]
    one, two = (gap(both, "fifo", exact="cp-sat", workers=count) for count in (1, 2))
    for study in (one, two):
        assert [state.optimum for state in study.states] == [13, 12]
    assert [own.cost for own in one.gaps("fifo")] == [own.cost for own in two.gaps("fifo")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"states": []}, "at least one"),
        ({"states": "state.json"}, "must be a State"),
        ({"methods": ["dff"]}, "did you mean 'ddf'"),
        ({"methods": []}, "at least one"),
        ({"exact": "ddf"}, "unknown exact method"),
        ({"time_limit": 0}, "above 0"),
        ({"states": [STATE, STATE], "plan": POOR}, "for one state"),
        ({"plan": POOR.replace(unserved=[{"order": "c", "reason": ""}])}, "unserved"),
    ],
)
def test_wrong_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        gap(**{"states": STATE} | arguments)


def test_an_unlawful_plan_has_no_gap(dofp):
    hasty = POOR.replace(tasks=[])
    with pytest.raises(UnlawfulPlanError):
        gap(STATE, plan=hasty)
    write(STATE, "state.json")
    write(hasty, "plan.json")
    ran = dofp("gap", "state.json", "--plan", "plan.json", "--json")
    assert ran.status == 1
    assert json.loads(ran.out)["violations"]


def test_the_command_prints_tables_json_and_csv(dofp):
    write(STATE, "=state.json")
    write(POOR, "plan.json")
    command = ("gap", "=state.json", "--plan", "plan.json", "-m", "fifo", "--components")
    ran = dofp(*command, "-o", "gap.json")
    assert ran.status == 0
    assert all(word in ran.out for word in ("optimum", "83.3", "by component", "no look-ahead"))
    assert GapStudy.model_validate_json(Path("gap.json").read_text()).gaps("plan")[0].absolute == 65
    printed = json.loads(dofp(*command, "--json", "-o", "gap.csv").out)
    assert (printed["format"], printed["methods"]) == ("dofp-gap/1", ["plan", "fifo"])
    for text in (dofp(*command, "--csv").out, Path("gap.csv").read_text("utf-8-sig")):
        row = next(csv.DictReader(io.StringIO(text)))
        assert (row["state"], row["optimum"], row["preparation"]) == ("'=state", "13", "30")


def test_an_infeasible_state_is_reported_with_its_reason(dofp):
    write(STATE.replace(horizon=5), "state.json")
    ran = dofp("gap", "state.json", "-m", "ddf", "--components")
    assert ran.status == 1
    assert "infeasible" in ran.out
    assert "horizon" in ran.err


def test_states_are_sampled_from_a_scenario(dofp):
    sizes = ("--states", 2, "--min-orders", 4, "--max-orders", 4)
    study = json.loads(dofp("gap", "picking", *sizes, "-m", "fifo", "--json").out)
    assert [(state["orders"], state["status"]) for state in study["states"]] == [(4, "optimal")] * 2
