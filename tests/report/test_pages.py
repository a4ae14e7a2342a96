"""What a planner needs of the pages: names, units, readable maps, and no row that vanishes."""

from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from dofp_opt import Order, compare, gap, load_scenario, read, read_days, simulate, solve, write
from dofp_opt.report import plots
from dofp_opt.report.names import addressee
from dofp_opt.report.pages.comparison import comparison_page
from dofp_opt.report.pages.gaps import gap_page
from dofp_opt.report.pages.plan import plan_page
from dofp_opt.report.tables.usage import Usage
from tests.support.project import EXAMPLES
from tests.support.samples import worked_example
from tests.support.small_states import plan_of, small


def cells(table):
    return {str(column.header): list(map(str, column.cells)) for column in table.columns}


@pytest.mark.parametrize(
    ("meta", "whom"),
    [
        ({"Product name": "rye", "Customer ID": "c7", "Customer": "Inn"}, "Inn"),
        ({"Email address": "a@b.c", "Shipping Name": "Inn", "Straße": "Kai 4"}, "Inn, Kai 4"),
        ({"latitude": 52.1, "note": "ring twice"}, ""),
        (None, ""),
    ],
)
def test_an_order_is_named_by_its_customer_and_address(meta, whom):
    assert addressee(Order(id="a", location=1, meta=meta)) == whom


def test_the_use_of_the_fleet():
    """The van is away from 492 to 518, and the day runs from 480."""
    usage = Usage(*worked_example())
    van = cells(usage.vehicle_table())
    assert (van["Driving, min"], van["Waiting, min"], van["Away, %"]) == (["21"], ["3"], ["68"])
    assert cells(usage.resource_table())["Busy, %"] == ["32"]


def test_a_plans_page_has_names_loads_and_units():
    state = read(EXAMPLES / "orders.csv")
    page = plan_page(state, solve(state, "fifo").plan, "").html()
    assert all(text in page for text in ("Station kiosk", ">Load<", "km east", "a drive of about"))


def test_no_two_labels_of_a_map_overlap():
    day = load_scenario("picking").day()
    day = day.with_orders(day.orders[:30])
    crowded = [(x / 4 + 300, y / 4) if n else (x, y) for n, (x, y) in enumerate(day.coordinates)]
    day = day.replace(coordinates=crowded)
    figure = Figure(figsize=(6.6, 6.4), layout="constrained")
    ax = plots.plot_trips(day, simulate(day, "fifo"), ax=figure.add_subplot())
    FigureCanvasAgg(figure).draw()
    boxes = [Text.get_window_extent(text) for text in ax.texts if text.get_text().startswith("o")]
    assert len(boxes) >= 25
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_large_day_has_a_map_for_each_vehicle():
    day = load_scenario("picking-tight").day()
    day = day.with_orders(day.orders[:40])
    sections = {part.title: part for part in plan_page(day, simulate(day, "fifo"), "").sections}
    assert len(sections["Trips, by vehicle"].plots) == 4


def test_a_gap_page_has_the_means_then_the_components_then_each_state_with_its_size():
    states = [read(EXAMPLES / name) for name in ("three_orders.json", "kitchen.json")]
    means, components, by_state = gap_page(gap(states, ["fifo"], components=True), "").sections
    assert "Means over 2" in str(means.tables[0].title)
    assert "Preparation, fifo" in components.plots[0]
    assert [size for size in cells(by_state.tables[0])["Orders"] if size] == ["3", "4"]


def test_a_comparison_says_what_was_compared_and_keeps_rows_of_zeros():
    result = compare(EXAMPLES / "history.csv", ["fifo", "ddf-g"], workers=1)
    page = comparison_page(result, None)
    assert page.title == "fifo and ddf-g on history.csv"
    assert "vehicles and" in page.lead
    rows = cells(page.sections[-1].tables[0])
    assert {"On time, %", "Travel, min"} <= set(rows[""])
    assert rows["fifo"][rows[""].index("Unserved")] == "0"


@pytest.mark.parametrize("says_its_day", [True, False])
def test_report_and_check_know_a_plans_day(dofp, tmp_path, says_its_day):
    history = EXAMPLES / "history.csv"
    label = list(read_days(history))[1]
    assert dofp("solve", history, "--day", label, "-m", "fifo", "-o", "plan.json").status == 0
    if not says_its_day:
        write(read(tmp_path / "plan.json").replace(day=None), tmp_path / "plan.json")
    assert dofp("check", history, "plan.json").status == 0
    assert dofp("report", history, "plan.json").status == 0
    assert f"Plan for {label}" in (tmp_path / "report.html").read_text()


def test_the_shifts_of_a_van_are_one_row_and_one_colour():
    shifts = [
        {"id": "van/1", "shift_of": "van", "until": 6},
        {"id": "van/2", "shift_of": "van", "free_at": 10, "until": 22},
    ]
    state = small({}, {}, vehicles=shifts, coordinates=[(0, 0), (3, 0), (3, 1)])
    plan = plan_of(("van/1", 0, {"a": 3}), ("van/2", 16, {"b": 19}))
    van = cells(Usage(state, plan).vehicle_table())
    assert (van["Vehicle"], van["Trips"], van["Away, %"]) == (["van"], ["2"], ["67"])
    schedule = plots.plot_schedule(state, plan, ax=Figure().add_subplot())
    assert [label.get_text() for label in schedule.get_yticklabels()] == ["r", "van"]
    legend = plots.plot_trips(state, plan, ax=Figure().add_subplot()).get_legend()
    assert [text.get_text().strip() for text in legend.get_texts()] == ["Facility", "van"]
