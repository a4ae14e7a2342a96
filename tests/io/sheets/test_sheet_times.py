"""Clock times, timestamps, nights, zones and histories."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dofp_opt.io.files import read_days, read_state
from dofp_opt.io.sheets.history import read_history
from dofp_opt.io.sheets.spelling.moments import Spelling
from dofp_opt.io.sheets.spelling.numerals import Numerals
from dofp_opt.model import InputError
from dofp_opt.model.clock import Clock
from tests.support.samples import read_sheet, save


def placed(*times):
    return "id,x,y,placed_at\n" + "".join(f"{n},1,1,{time}\n" for n, time in enumerate(times))


@pytest.mark.parametrize(
    ("first", "second", "settings", "apart"),
    [
        ("510", "530", "", 20),
        ("1773475200", "1773475290", 'times.unit = "seconds"', 90),
        ("7.5", "9", 'times.step = "seconds"', 90),
        ("08:30", "17:05", "", 515),
        ("08:30:00", "08:30:45", 'times.step = "seconds"', 45),
        ("23:50", "00:10+1", "", 20),
        ("2026-12-31 23:50", "2027-01-01 00:10", "", 20),
        ("2026-03-02 08:00-05:00", "2026-03-02 09:00-05:00", "", 60),
        ("2026-03-29 01:30+01:00", "2026-03-29 03:10+02:00", 'times.zone = "Europe/Berlin"', 40),
    ],
)
def test_times_come_back_in_the_form_they_were_given(tmp_path, first, second, settings, apart):
    state = read_sheet(tmp_path, placed(first, second), settings)
    times = [order.placed_at for order in state.orders]
    assert (times[1] - times[0], state.time) == (apart, times[0])
    assert [state.show(time) for time in times] == [first, second]


@pytest.mark.parametrize("late", ["00:10", "24:10", "12:10 am", "0h10"])
def test_a_night(tmp_path, late):
    settings = 'times = { day_starts = "06:00", horizon = 02:00:00 }'
    state = read_sheet(tmp_path, placed("11 PM", late), settings)
    assert [order.placed_at for order in state.orders] == [1380, 1450]
    assert state.horizon == 1560


def test_the_night_when_clocks_go_forward_is_an_hour_shorter(tmp_path):
    zone = 'times.zone = "Europe/Berlin"'
    first, second = read_sheet(
        tmp_path, placed("2026-03-29 01:30", "2026-03-29 03:10"), zone
    ).orders
    assert second.placed_at - first.placed_at == 40
    with pytest.raises(InputError, match="the hour when clocks change"):
        read_sheet(tmp_path, placed("2026-10-25 02:30"), zone)


def test_utc_stamps_meet_local_opening_hours(tmp_path):
    sheet = placed("2026-07-01T06:30:00Z", "2026-07-01 09:00")
    state = read_sheet(tmp_path, sheet, 'times = { zone = "Europe/Berlin", start = "08:00" }')
    assert [state.time, *(order.placed_at for order in state.orders)] == [480, 510, 540]
    with pytest.raises(InputError, match=r"row 3, column 'placed_at'.*set zone"):
        read_sheet(tmp_path, sheet)


@given(st.integers(-86_400, 4 * 86_400), st.sampled_from(["minutes", "seconds"]))
def test_a_shown_clock_time_reads_back(seconds, step):
    size = 60 if step == "minutes" else 1
    shown = Clock(form="clock", step=step).show(seconds // size)
    assert (
        Spelling(Numerals(None), step, None, None).moment(shown).seconds == seconds // size * size
    )


HISTORY = """\
id,x,y,placed_at
1,0,5,2026-03-03 09:30
1,1,0,2026-03-02 08:15
2,2,0,2026-03-02 23:00
2,0,7,2026-03-04 00:30
"""
NIGHTS = 'times = { day_starts = "04:00", horizon = "03:00" }'


def test_a_history_has_one_state_a_day_on_a_common_time_of_day(tmp_path):
    path = save(tmp_path, HISTORY, NIGHTS)
    days = read_days(path)
    times = {label: [order.placed_at for order in day.orders] for label, day in days.items()}
    assert list(times.items()) == [("2026-03-02", [495, 1380]), ("2026-03-03", [570, 1470])]
    assert {(day.time, day.horizon) for day in days.values()} == {(495, 1620)}
    assert days["2026-03-03"].show(1470) == "2026-03-04 00:30"
    assert read_state(path, day="2026-03-03") == days["2026-03-03"]
    with pytest.raises(InputError, match="holds 2 days, 2026-03-02 to 2026-03-03; choose one"):
        read_state(path)
    with pytest.raises(InputError, match="has no day '2026-03-09'"):
        read_state(path, day="2026-03-09")


def test_orders_of_different_days_make_a_new_day(tmp_path):
    history = pickle.loads(pickle.dumps(read_history(save(tmp_path, HISTORY, NIGHTS))))
    mixed = history.state([history.orders["2026-03-03"][1], history.orders["2026-03-02"][0]])
    assert list(mixed.travel) == [[0, 7, 1], [7, 0, 8], [1, 8, 0]]


@pytest.mark.parametrize(
    ("cells", "labels"),
    [
        (("Tue", "Mon"), ["Tue", "Mon"]),
        (("13/03/2026", "02/03/2026"), ["2026-03-02", "2026-03-13"]),
    ],
)
def test_a_day_column(tmp_path, cells, labels):
    sheet = "day,id,x,y,placed_at\n" + "".join(f"{cell},1,1,1,08:00\n" for cell in cells)
    days = read_days(save(tmp_path, sheet))
    assert list(days) == labels
    assert {day.show(day.time) for day in days.values()} == {"08:00"}


def test_a_dated_start_makes_one_state_of_all_rows(tmp_path):
    sheet = placed("2026-03-01 10:00", "2026-03-02 07:00")
    state = read_sheet(tmp_path, sheet, "times.start = 2026-03-02 08:00:00")
    assert [state.time, *(order.placed_at for order in state.orders)] == [480, -840, 420]
    with pytest.raises(InputError, match=r"times\.horizon: must have no date"):
        read_days(save(tmp_path, sheet, "times.horizon = 2026-03-02 18:00:00"))
