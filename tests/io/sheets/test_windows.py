"""Windows and delivery dates as people write them."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dofp_opt import solve
from dofp_opt.io.files import read_days, read_state
from dofp_opt.io.sheets.spelling.windows import split_window
from dofp_opt.model import InputError
from tests.support.samples import read_sheet, save

PLACED = "2026-03-14 07:00"


def window_of(state, index=0):
    return " to ".join(state.show(time)[-11:] for time in state.orders[index].window)


@pytest.mark.parametrize(
    ("cell", "opens", "closes"),
    [
        ("8:00-9:00 PM", "20:00", "21:00"),
        ("08:00 - 09:00 p.m.", "20:00", "21:00"),
        ("2:00-4:00 PM", "14:00", "16:00"),
        ("10-11am", "10:00", "11:00"),
        ("11-1pm", "11:00", "13:00"),
        ("11:30-12:30 PM", "11:30", "12:30"),
        ("12-1 PM", "12:00", "13:00"),
        ("9 to 5pm", "09:00", "17:00"),
        ("6pm-8", "18:00", "20:00"),
        ("11am \u2013 1:30", "11:00", "13:30"),
        ("8a-10a", "08:00", "10:00"),
        ("10am-noon", "10:00", "12:00"),
        ("between 2 and 4 pm", "14:00", "16:00"),
        ("Evening (6-8pm)", "18:00", "20:00"),
        ("Evening 6-8", "18:00", "20:00"),
        ("14-16", "14:00", "16:00"),
        ("14-16 Uhr", "14:00", "16:00"),
        ("8.30-9.30", "08:30", "09:30"),
        ("8h-9h30", "08:00", "09:30"),
        ("0830-1400", "08:30", "14:00"),
        ("by 17:00", "07:00", "17:00"),
        ("2026-03-14 10:00-11:00", "10:00", "11:00"),
        ("2026-03-14T10:00/2026-03-14T11:00", "10:00", "11:00"),
        ("03-14 10-11", "10:00", "11:00"),
        ("14.03.2026, 10:00 - 11:00", "10:00", "11:00"),
        ("3/14/26 8:00-9:00 PM", "20:00", "21:00"),
        ("Sat 14 Mar, 6-8pm", "18:00", "20:00"),
        ("March 14, 2026 | 6 PM - 8 PM", "18:00", "20:00"),
        ("6-8pm on 14 March", "18:00", "20:00"),
    ],
)
def test_a_window_in_one_cell(tmp_path, cell, opens, closes):
    state = read_sheet(tmp_path, f'id,x,y,placed,window\na,1,0,{PLACED},"{cell}"')
    assert window_of(state) == f"03-14 {opens} to 03-14 {closes}"


@pytest.mark.parametrize(
    ("cell", "closes"),
    [("22:00-00:00", "00:00"), ("10pm-midnight", "00:00"), ("14 Mar 10-1am", "01:00")],
)
def test_a_window_that_runs_to_midnight_or_past_it(tmp_path, cell, closes):
    state = read_sheet(tmp_path, f"id,x,y,placed,window\na,1,0,{PLACED},{cell}")
    assert window_of(state) == f"03-14 22:00 to 03-15 {closes}"


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("10-12am", "may end at noon or at midnight"),
        ("9:00-5:00", "closes before it opens"),
        ("Mon 10-11am", "must be two times"),
        ("tomorrow 10:00-11:00", "must be two times"),
        ("02/03/2026 10-11am", "may be 2 March or 3 February"),
        ("8-9-10-11-12", "must be two times"),
    ],
)
def test_a_window_in_doubt_is_refused(tmp_path, cell, cause):
    with pytest.raises(InputError, match=cause):
        read_sheet(tmp_path, f"id,x,y,placed,window\na,1,0,2026-02-01 07:00,{cell}")


@given(
    st.integers(6 * 4, 22 * 4), st.integers(1, 11 * 4), st.sampled_from(["-", " to ", " \u2013 "])
)
def test_am_or_pm_may_stand_on_either_end_alone(start, length, separator):
    times = [divmod(15 * quarter, 60) for quarter in (start, min(start + length, 24 * 4 - 1))]
    bare = [f"{(hours - 1) % 12 + 1}:{minutes:02}" for hours, minutes in times]
    full = [f"{text} {'AP'[hours >= 12]}M" for text, (hours, _) in zip(bare, times, strict=True)]
    expected = tuple(f"{hours:02}:{minutes:02}" for hours, minutes in times)
    for ends in (full, (bare[0], full[1]), (full[0], bare[1])):
        assert split_window(separator.join(ends), False) == expected


@pytest.mark.parametrize(
    "header",
    [
        *("Slot", "Time slot", "Delivery Slot", "timeslot", "Delivery time", "Requested window"),
        *("Start,End", "tw_start,tw_end", "Time window start,Time window end", "From,To"),
        *("slotStart,slotEnd", "Deliver after,Deliver before", "Window from,Window to"),
        *("Earliest delivery,Latest delivery", "Start time,End time", "window start,tw_end"),
    ],
)
def test_the_usual_headers(tmp_path, header):
    cells = "09:00,10:00" if "," in header else "09:00-10:00"
    state = read_sheet(tmp_path, f"id,x,y,placed,{header}\na,1,0,{PLACED},{cells}")
    assert window_of(state) == "03-14 09:00 to 03-14 10:00"


def test_a_slot_of_bare_hours_and_a_window_of_plain_numbers(tmp_path):
    sheet = "id,x,y,{}\na,1,0,18-20"
    assert read_sheet(tmp_path, sheet.format("window")).orders[0].window == (18, 20)
    assert read_sheet(tmp_path, "id,x,y,tw_start,tw_end\na,1,0,18,20").orders[0].window == (18, 20)
    with pytest.raises(InputError, match='set start = "17:00"'):
        read_sheet(tmp_path, sheet.format("Slot"))


@pytest.mark.parametrize(
    ("columns", "cells", "settings", "window"),
    [
        ("Slot", "A3", "", None),
        ("Slot", "09:00-10:00", 'columns.keep = ["slot"]', None),
        ("Start,End", "09:00,10:00", 'columns.keep = ["Start", "End"]', None),
        ("Start,End", "09:00,10:00", "defaults.promise = 30", (420, 450)),
        ("Start,End,window", "09:00,10:00,11:00-12:00", "", (660, 720)),
        ("Slot,due", "09:00-10:00,12:00", "", (420, 720)),
        ("From,To", "12,14", "", None),
    ],
)
def test_a_guess_never_overrules(tmp_path, columns, cells, settings, window):
    state = read_sheet(tmp_path, f"id,x,y,placed,{columns}\na,1,0,07:00,{cells}", settings)
    assert state.orders[0].window == window


@pytest.mark.parametrize(("duration", "service"), [("10", 10), ("60", 0)])
def test_a_duration_beside_start_and_end_is_the_service_unless_it_is_their_span(
    tmp_path, duration, service
):
    sheet = f"ID,x,y,Start,End,Duration\nA,1,0,14:00,15:00,{duration}"
    (order,) = read_sheet(tmp_path, sheet, 'times.start = "07:00"').orders
    assert (order.window, order.service) == ((840, 900), service)


AHEAD = {
    "a column": ("Delivery Date,Slot", "2026-03-{},12:00-13:00"),
    "with no year": ("Delivery day,Slot", "{} Mar,12-1pm"),
    "at midnight": ("due date,Slot", "2026-03-{} 00:00:00,12-1pm"),
    "no window": ("Delivery Date", "2026-03-{}"),
    "in front": ("Slot", "2026-03-{} 12:00-13:00"),
    "timestamps": ("earliest,latest", "2026-03-{0} 12:00,2026-03-{0} 13:00"),
}


def ordered_ahead(folder, form, days, settings=""):
    header, cells = AHEAD[form]
    rows = (f"{n},1,0,2026-03-{at} 16:40,{cells.format(due)}\n" for n, (at, due) in enumerate(days))
    return save(folder, f"id,x,y,Created At,{header}\n" + "".join(rows), settings)


def delivery_dates(state):
    stops = (stop for trip in solve(state, "fifo").plan.trips for stop in trip.stops)
    return {stop.order: state.clock.moment(stop.delivered).day for stop in stops}


@pytest.mark.parametrize("form", AHEAD)
def test_an_order_for_a_later_day_is_delivered_on_that_day(tmp_path, form):
    """Earliness is free here, and one trip would take both."""
    state = read_state(ordered_ahead(tmp_path, form, [("09", 10), ("09", 12)]))
    assert delivery_dates(state) == {"0": 10, "1": 12}


@pytest.mark.parametrize("form", AHEAD)
def test_orders_placed_over_days_are_grouped_by_their_delivery_date(tmp_path, form):
    hours = 'times = { start = "08:00", horizon = "20:00" }'
    path = ordered_ahead(tmp_path, form, [("07", 11), ("10", 11), ("10", 12)], hours)
    days = read_days(path)
    assert [delivery_dates(day) for day in days.values()] == [{"0": 11, "1": 11}, {"2": 12}]
    assert read_state(path, day="2026-03-12").show(480) == "2026-03-12 08:00"
    with pytest.raises(InputError, match="holds 2 days, 2026-03-11 to 2026-03-12; choose one"):
        read_state(path)


def test_a_date_and_a_time_in_two_columns(tmp_path):
    sheet = (
        "id,x,y,Order_Date,Time_Ordered,Delivery date,Slot\na,1,0,16-03-2022,18:50,17-03-2022,9-10"
    )
    state = read_sheet(tmp_path, sheet)
    assert (state.time, state.orders[0].placed_at, state.orders[0].window) == (0, -310, (540, 600))
    assert list(read_days(tmp_path / "orders.csv")) == ["2022-03-17"]


@pytest.mark.parametrize(
    ("cells", "settings", "shown"),
    [
        (["09-25 08:08:00"], "", [f"{date.today().year}-09-25 08:08"]),
        (["25 Sep 8:08 AM"], "sheet.year = 2022", ["2022-09-25 08:08"]),
        (["29.2. 08:08"], "sheet.year = 2024", ["2024-02-29 08:08"]),
        (
            ["12/31 23:50", "1/1 00:10"],
            "sheet.year = 2025",
            ["2025-12-31 23:50", "2026-01-01 00:10"],
        ),
        (["2019-12-31 23:50", "1 Jan 00:10"], "", ["2019-12-31 23:50", "2020-01-01 00:10"]),
    ],
)
def test_a_date_with_no_year(tmp_path, cells, settings, shown):
    sheet = "id,x,y,placed\n" + "".join(f"{n},1,0,{cell}\n" for n, cell in enumerate(cells))
    state = read_sheet(tmp_path, sheet, settings)
    assert [state.show(order.placed_at) for order in state.orders] == shown
