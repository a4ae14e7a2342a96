"""The benchmark library. `python -m benchmarks.library` proves all of it again."""

import json

import pytest

from dofp_opt import check, read, solve
from dofp_opt.model.features import features_of
from dofp_opt.validation.library import load_library, recalled
from tests.support.engines import assert_proves

LIBRARY = load_library()


def test_every_plan_is_lawful_and_has_its_stored_cost():
    for name, (state, best) in LIBRARY.items():
        assert check(state, best).cost == best.cost, name
        assert (best.bound == best.cost) == (best.status == "optimal"), name
        assert best.bound <= best.cost, name


def test_it_is_large_and_varied_and_has_open_states():
    proved = sum(best.status == "optimal" for _, best in LIBRARY.values())
    assert 150 <= len(LIBRARY) > proved >= 100
    features = {feature for state, _ in LIBRARY.values() for feature in features_of(state)}
    assert {"stages", "batches", "shelf lives", "emission budgets", "loading"} <= features


@pytest.mark.parametrize("name", [name for name in LIBRARY if name.endswith("-04-a")])
def test_another_model_proves_the_same_optimum(name):
    state, best = LIBRARY[name]
    assert_proves("cp-sat", state, best.cost)


def test_a_method_is_scored_with_no_exact_solve(dofp):
    study = json.loads(dofp("gap", "library", "-m", "fifo", "--json").out)
    assert [own["bound"] for own in study["states"]] == [b.bound for _, b in LIBRARY.values()]
    assert all(own["seconds"] == 0 for own in study["states"])


def test_a_plan_that_beats_the_stored_one_is_reported():
    state, best = LIBRARY["plain-picking-06-a"]
    worse = solve(state, "fifo").plan.replace(bound=0)
    result = recalled(state, worse, best)
    assert (result.cost, result.status) == (best.cost, "feasible")
    assert "the library's best" in result.notes[0]


def test_its_files_can_be_written_out(dofp, tmp_path):
    assert dofp("generate", "library", "-o", tmp_path).status == 0
    assert read(tmp_path / "plain-picking-06-a.json") == LIBRARY["plain-picking-06-a"].state
