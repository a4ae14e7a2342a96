"""Files as each release wrote them. They are never written again: later code has to read them."""

import json
from pathlib import Path
from pkgutil import resolve_name

import pytest

from dofp_opt import Dispatcher, Order, check, load_scenario, read
from dofp_opt.cli.commands.schema import FORMATS
from dofp_opt.heuristics.weights import as_stored
from dofp_opt.io.documents import load_json, load_toml, parse
from dofp_opt.report.reading import read_study
from dofp_opt.report.tables.reproduction import claim_table
from dofp_opt.simulation.jobs.store import Store
from dofp_opt.simulation.policies import choose_policy

STORED = Path(__file__).parent / "stored"
SECOND = STORED / "2"  # with the optional fields that the second release added
THIRD = STORED / "3"  # with kitchens, mixed fleets, and what made a study
# Users write a facility file, in several spellings. The state that it gives shows that it is whole.
WRITTEN = set(FORMATS) - {"facility"}
RECORDS = [path for path in sorted(STORED.rglob("*.*")) if path.stem in WRITTEN]


def holds(whole, part):
    """Whether everything in `part` is in `whole`, which may have gained fields."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.relative_to(STORED).as_posix())
def test_a_stored_file_opens_whole(path):
    data = load_json(path) if path.suffix == ".json" else load_toml(path)
    record = parse(resolve_name(f"dofp_opt.{FORMATS[path.stem]}"), data, path)
    assert holds(json.loads(record.model_dump_json()), data)


def test_a_stored_day_keeps_its_cost_and_a_stored_dispatcher_its_orders():
    plan = read(STORED / "1" / "plan.json")
    assert check(read(STORED / "1" / "state.json"), plan).cost == plan.cost
    dispatcher = Dispatcher.restore(STORED / "1" / "dispatcher.json")
    dispatcher.advance(10_000)
    assert sum(len(trip.stops) for trip in dispatcher.done.trips) == 3


def test_a_stored_sheet_gives_the_state_that_it_gave():
    """It now also says how fast vehicles are, which changes no plan."""
    folder = STORED / "1" / "sheet"
    assert read(folder / "facility.toml").replace(speed=None) == read(folder / "state.json")


@pytest.mark.parametrize("folder", ["sheet", "routed"])
def test_a_sheet_with_the_later_settings_gives_the_state_that_it_gave(folder):
    """It now also says whose shifts its resources are, which changes no plan."""
    state = read(SECOND / folder / "facility.toml")
    resources = [resource.replace(shift_of=None) for resource in state.resources]
    assert state.replace(resources=resources) == read(SECOND / folder / "state.json")


def test_a_day_with_the_rules_of_fleets_gets_the_verdict_that_it_got(dofp):
    run = dofp("check", SECOND / "state.json", SECOND / "plan.json", "--json")
    assert holds(json.loads(run.out), load_json(SECOND / "check.json"))


def test_a_stored_scenario_draws_the_day_that_it_drew_and_the_same_course():
    scenario = load_scenario(SECOND / "scenario.toml")
    assert scenario.day(1) == read(SECOND / "drawn" / "day.json")
    assert scenario.actual(1) == read(SECOND / "drawn" / "actual.json")


@pytest.mark.parametrize("folder", [SECOND, SECOND / "learned"], ids=["or-tools", "ddf-plus"])
def test_a_stored_dispatcher_keeps_its_policy_and_experience_and_ends_its_day(folder, tmp_path):
    dispatcher = Dispatcher.restore(folder / "dispatcher.json")
    dispatcher.save(tmp_path / "again.json")
    assert holds(load_json(tmp_path / "again.json"), load_json(folder / "dispatcher.json"))
    dispatcher.replan()
    dispatcher.advance(1000)
    assert check(read(SECOND / "state.json"), dispatcher.done)


def test_a_stored_model_still_steers_ddf_plus():
    path = SECOND / "model.json"
    policy = choose_policy("ddf-plus", read(SECOND / "state.json"), model=path).start()
    stored = load_json(path)
    assert holds(as_stored(policy.settings.weights), stored["weights"])
    assert list(policy.settings.arrivals.means) == stored["arrivals"]["means"]


def test_stored_studies_say_what_they_said():
    fleets = read_study(SECOND / "comparison.json")
    assert fleets.smallest_fleet() == "van=1"
    assert fleets.summarised().costs["van=0"].low == pytest.approx(fleets.costs["van=0"].low)
    proved, unproved = read_study(SECOND / "gap.json").states
    assert proved.certificate.sps_by_or_tools.probes == 4
    assert [state.gaps[0].upper_limit for state in (proved, unproved)] == [False, True]


def test_a_stored_saving_is_shown_with_no_interval_past_100_percent():
    study = read_study(SECOND / "reproduction.json")
    assert study.claims[3].saved.high > 100
    assert str(list(claim_table(study).columns[-1].cells)[3]).endswith("to 100)")


@pytest.mark.parametrize("study", ["gap", "comparison", "reproduction"])
def test_a_stored_study_has_a_page(study, dofp):
    assert dofp("report", SECOND / f"{study}.json").status == 0


def test_a_stored_job_is_found_while_the_file_that_it_read_is_there(tmp_path, monkeypatch):
    store, key = Store(SECOND / "store"), "a day under a policy"
    monkeypatch.chdir(SECOND)
    assert store.load([key]) == {key: {"cost": 42, "orders": 3}}
    monkeypatch.chdir(tmp_path)
    assert store.load([key]) == {}


def test_a_caterers_sheet_gives_the_state_that_it_gave_and_its_day_goes_on():
    folder = THIRD / "sheet"
    state, plan = read(folder / "state.json"), read(folder / "plan.json")
    assert read(folder / "facility.toml") == state
    assert check(state, plan).cost == plan.cost
    dispatcher = Dispatcher.restore(THIRD / "dispatcher.json")
    dispatcher.advance(10_000)
    assert check(state, dispatcher.done)


def test_a_stored_dispatcher_knows_which_limit_gave_way_and_what_is_out():
    dispatcher = Dispatcher.restore(THIRD / "delayed" / "dispatcher.json")
    assert dispatcher.state.vehicles[1].until == 114
    dispatcher.trip_ends("van", 22)
    assert dispatcher.state.vehicles[1].until == 100
    assert dispatcher.add(Order(id="A", location=1, processing=2)) == ()
    assert dispatcher.plan.tasks == ()


def test_a_stored_day_with_orders_that_were_given_up_is_lawful():
    folder = THIRD / "given-up"
    assert check(read(folder / "state.json"), read(folder / "plan.json")).unserved == ("B", "C")
