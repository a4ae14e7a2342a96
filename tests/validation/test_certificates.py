"""The exact models that judge the heuristics' preparation (SPS) and timing (TAS)."""

from itertools import permutations

import pytest
from hypothesis import assume, given, settings

from dofp_opt.formulations.cp_sat.program import can_prepare
from dofp_opt.heuristics.paper.standalone import fit_preparation
from dofp_opt.validation.certificates import certify_parts, reoptimize
from dofp_opt.validation.enumeration import enumerate_optimum
from tests.support.small_states import plan_of, small
from tests.support.strategies import states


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
    loading = {vehicle.id: vehicle.loading for vehicle in state.vehicles}
    departures = {s.order: t.departs - loading[t.vehicle] for t in best.trips for s in t.stops}
    state = state.replace(
        orders=[o.replace(penalty=None) for o in state.orders if o.id in departures]
    )
    assume(state.orders)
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
    best = plan_of(("v", 2, {"a": 5}), ("v", 8, {"b": 11}), tasks=[("b", 0), ("a", 1)])
    assert can_prepare(state, {"a": 1, "b": 8}, {"a": 4, "b": 11}, None) is False
    refusals = certify_parts(state, best, []).sps_without_look_ahead
    assert 0 < refusals.wrong < refusals.refused <= refusals.probes
