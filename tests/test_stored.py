"""Files as each release wrote them. They are never written again: later code has to read them."""

import json
from pathlib import Path
from pkgutil import resolve_name

import pytest

from dofp_opt import Dispatcher, check, read
from dofp_opt.cli.commands.schema import FORMATS
from dofp_opt.io.documents import load_json, load_toml, parse

STORED = Path(__file__).parent / "stored"


def holds(whole, part):
    """Whether everything in `part` is in `whole`, which may have gained fields."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.*")), ids=lambda path: path.name)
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
