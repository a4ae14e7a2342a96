"""Tables, plots, frames and sheets of a plan."""

import csv
import io
from datetime import datetime, timedelta

import pytest
from hypothesis import assume, given, settings
from matplotlib.figure import Figure
from rich.console import Console

from dofp_opt import solve
from dofp_opt.model import InputError, Plan
from dofp_opt.report import frames, plots
from dofp_opt.report.pages.plan import plan_page
from dofp_opt.report.sheets import csv_text, write_sheets
from dofp_opt.report.tables.plan import print_plan
from dofp_opt.validation.enumeration import enumerate_optimum
from tests.support.samples import comparison, gap_study, worked_example
from tests.support.small_states import small
from tests.support.strategies import states


def drawn(plot, *subjects, **options):
    return plot(*subjects, ax=Figure().add_subplot(), **options)


def test_the_schedule_has_every_bar_in_its_place():
    ax = drawn(plots.plot_schedule, *worked_example())
    bars = [
        (bar.get_label().split(",")[0], round(bar.get_y()), bar.get_x(), bar.get_bbox().x1)
        for bar in ax.patches
    ]
    assert bars == [
        ("Setup", 0, 480, 483),
        ("Preparation", 0, 483, 487),
        ("Preparation", 0, 487, 492),
        ("Driving", 1, 492, 518),
        ("Waiting", 1, 497, 500),
        ("Service", 1, 500, 502),
        ("Window", 1, 500, 505),
        ("Window", 1, 492, 506),
    ]
    assert "Order b, 3 late, at 08:29" in [line.get_label() for line in ax.lines]
    assert "08:30" in [tick.get_text() for tick in ax.get_xticklabels()]


def test_the_map_follows_the_trip_and_rings_the_late_stop():
    state, plan = worked_example()
    lines = [line.get_xydata().tolist() for line in drawn(plots.plot_trips, state, plan).lines]
    for line in ([[0, 0], [3, 4], [-3, 8]], [[-3, 8], [0, 0]], [[-3, 8]]):
        assert line in lines
    with pytest.raises(InputError, match="no coordinates"):
        plots.plot_trips(state.replace(coordinates=None), plan)


def test_the_cost_by_part():
    assert [bar.get_width() for bar in drawn(plots.plot_cost, *worked_example()).patches] == [21, 6]


def test_gaps_are_drawn_for_the_states_that_have_a_plan():
    spans = [list(line.get_xdata()) for line in drawn(plots.plot_gaps, gap_study()).lines]
    assert spans[:3] == [[0, 50, 10], pytest.approx([0, 85.72], abs=0.01), [20]]
    assert frames.gap_frame(gap_study())["absolute"].dropna().tolist() == [0, 4, 1]


def test_a_comparison_is_drawn_with_its_intervals():
    """Costs of 10, 20 and 30 have a standard error of 5.77, and t is 4.303. No cost is below 0."""
    spans = [list(line.get_xdata()) for line in drawn(plots.plot_comparison, comparison()).lines]
    assert pytest.approx([0, 20 + 24.84], abs=0.01) in spans
    savings = drawn(plots.plot_savings, comparison())
    assert [text.get_text() for text in savings.texts] == ["50%"]


@pytest.mark.parametrize(
    "make", [plots.plot_schedule, plots.plot_orders, plots.plot_cost, frames.stop_frame]
)
def test_an_unlawful_plan_is_not_shown(make):
    state, plan = worked_example()
    with pytest.raises(InputError, match="breaks 1 rule"):
        make(state, plan.replace(tasks=plan.tasks[1:]))
    with pytest.raises(InputError, match="the status is infeasible"):
        make(state, Plan(status="infeasible"))


def test_a_proof_for_other_costs_is_not_repeated():
    state, plan = worked_example()
    plan = plan.replace(status="optimal", cost=27, bound=27)
    assert "It is proved optimal" in plan_page(state, plan, "").lead
    assert "not proved optimal" in plan_page(state.replace(costs={"travel": 1}), plan, "").lead


@settings(max_examples=8)
@given(states(max_orders=3))
def test_any_lawful_plan_has_a_page(state):
    assume(plan := enumerate_optimum(state))
    page = plan_page(state, plan, "Plan").html()
    assert all(f"<title>Order {stop.order}, " in page for trip in plan.trips for stop in trip.stops)
    assert all(entry.reason in page for entry in plan.unserved)


def test_a_day_with_no_orders_or_none_served_has_a_page():
    state, _ = worked_example(vehicles=[])
    assert "0 orders" in plan_page(state.replace(orders=[]), Plan(), "").html()
    refused = Plan(unserved=[{"order": name, "reason": "no van"} for name in "ab"], kpis={})
    assert plan_page(state, refused, "").html().count("no van") == 2


def test_frames_have_typed_times():
    stops = frames.stop_frame(*worked_example())
    assert list(stops["delivered"]) == [timedelta(minutes=500), timedelta(minutes=509)]
    assert list(stops["late"]) == [0, 3]
    dated = worked_example(clock={"form": "timestamp", "origin": "2026-03-02T00:00"})
    assert frames.task_frame(*dated)["end"].max() == datetime(2026, 3, 2, 8, 12)
    assert list(frames.task_frame(*worked_example(clock=None))["start"]) == [483, 487]
    means = frames.comparison_frame(comparison()).groupby("policy")["cost"].mean()
    assert means.to_dict() == {"ours": 20, "fifo": 40}


def test_sheets(tmp_path):
    picks, drives = (
        list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))
        for path in write_sheets(*worked_example("007", "=1+1"), tmp_path)
    )
    assert [(row["order"], row["setup"], row["start"]) for row in picks] == [
        ("007", "3", "08:03"),
        ("'=1+1", "0", "08:07"),
    ]
    assert [(row["arrives"], row["delivered"], row["address"]) for row in drives] == [
        ("08:17", "08:20", "007"),
        ("08:29", "08:29", ""),
    ]


@pytest.mark.parametrize("text", ["=A1", "+1", "-1", "@SUM(1)", " =1", "\t=1", "\r=1", "a;=1"])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_cell_becomes_a_formula(text, delimiter):
    rows = csv.reader(io.StringIO(csv_text([text], [[text]])), delimiter=delimiter)
    assert not [cell for row in rows for cell in row if cell.strip()[0] in "=+-@"]
    assert csv_text(["a"], [[-1]]) == "a\r\n-1\r\n"


def test_the_terminal_shows_users_text_as_it_is():
    console = Console(file=io.StringIO(), width=200)
    print_plan(console, *worked_example("[red]a[/x] :smile:", "\x1b[2J\x9b\u202e"))
    text = console.file.getvalue()
    assert "[red]a[/x] :smile:" in text
    assert r"\x1b[2J\x9b\u202e" in text
    assert "08:20 to 08:25" in text


def test_dollar_signs_are_not_mathematics():
    for plot in (plots.plot_schedule, plots.plot_orders, plots.plot_trips):
        figure = drawn(plot, *worked_example(*[rf"$\no{n}$" for n in "abcd"])).figure
        figure.savefig(picture := io.StringIO(), format="svg")
        assert r"$\noa" in picture.getvalue().replace(r"\$", "$")


def test_sheets_say_which_item_to_prepare_and_what_to_collect(tmp_path):
    items = [{"id": name, "class": name, "processing": 1} for name in ("bread", "cake")]
    state = small({"items": items, "pickup": 7}, vehicles=[{"id": "v", "parking": 2}])
    pick_list, driver_sheet = write_sheets(state, solve(state).plan, tmp_path)
    with pick_list.open(encoding="utf-8-sig") as file:
        assert sorted(row["item"] for row in csv.DictReader(file)) == ["bread", "cake"]
    with driver_sheet.open(encoding="utf-8-sig") as file:
        assert [row["pickup"] for row in csv.DictReader(file) if row["order"]] == ["7"]
