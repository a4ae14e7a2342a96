"""A small sheet, the ways in which people save it, and a plan worked out on paper."""

import csv
import io
import unicodedata
from datetime import datetime

import openpyxl

from dofp_opt import solve
from dofp_opt.io.files import read_state
from dofp_opt.model import Plan, State
from dofp_opt.simulation.comparison import Comparison
from dofp_opt.validation.gap_study import GapStudy

FACILITY = """\
format = "dofp-facility/1"
facility = { x = 0, y = 0 }
travel = { speed = 60, metric = "grid", rounding = "up" }
costs = { travel = 1, lateness = 10 }
vehicles = [{ id = "van", capacity = 2 }]
"""
PICKER = 'resources = [{ id = "picker" }]\n'

HEADER = ["id", "x", "y", "placed_at", "latest", "processing", "priority"]
ROWS = [
    ["007", 2.5, 3.5, datetime(2026, 3, 14, 12, 50), datetime(2026, 3, 14, 13, 10), 4, 1.5],
    ["Café", -1.25, 4.0, datetime(2026, 3, 14, 12, 55), datetime(2026, 3, 14, 13, 5), 6, 1],
    ["a, b", 3.0, -2.0, datetime(2026, 3, 14, 13, 0), datetime(2026, 3, 14, 13, 30), 5, 2],
]


def as_csv(delimiter=",", decimal=".", dates="%Y-%m-%d %H:%M", rows=(HEADER, *ROWS), **options):
    def cell(value):
        if isinstance(value, datetime):
            return value.strftime(dates)
        return str(value).replace(".", decimal) if isinstance(value, float) else value

    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **options).writerows(map(cell, row) for row in rows)
    return text.getvalue()


def as_xlsx(rows=(HEADER, *ROWS), edit=lambda workbook: None):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    edit(workbook)
    workbook.save(content := io.BytesIO())
    return content.getvalue()


def _with_cover(workbook):
    workbook.create_sheet("Read me", 0).append(["Exported on Saturday"])


def _with_padded_id(workbook):
    workbook.active["A2"] = 7
    workbook.active["A2"].number_format = "000"


_TITLED = [["Orders", "March"], [], HEADER, ROWS[0], [""] * 7, *ROWS[1:], [], []]
_SHOUTED = [" Order ID", "X ", "Y", "PLACED AT", "Due", "Processing (min)", " priority "]

# By the name of the file.
SAVED = {
    "clean.csv": as_csv().encode(),
    "bom.csv": as_csv().encode("utf-8-sig"),
    "utf-16.txt": as_csv("\t").encode("utf-16"),
    "utf-16-no-mark.csv": as_csv().encode("utf-16-be"),
    "windows-1252.csv": as_csv().encode("cp1252"),
    "decomposed.csv": unicodedata.normalize("NFD", as_csv()).encode(),
    "semicolons.csv": as_csv(";", ",", "%d.%m.%Y %H:%M").encode(),
    "declared.csv": b"sep=;\r\n" + as_csv(";").encode(),
    "quoted-commas.csv": as_csv(decimal=",", quoting=csv.QUOTE_ALL).encode(),
    "tabs.TSV": as_csv("\t").encode(),
    "old-mac.csv": as_csv(lineterminator="\r").encode(),
    "headers.csv": as_csv(rows=[_SHOUTED, *ROWS]).encode(),
    "title-and-gaps.csv": as_csv(rows=_TITLED).encode(),
    "pasted-twice.csv": as_csv(rows=[HEADER, ROWS[0], HEADER, *ROWS[1:]]).encode(),
    "reversed.csv": as_csv(rows=[row[::-1] for row in (HEADER, *ROWS)]).encode(),
    "kept-as-text.csv": as_csv().replace("007", '="007"').encode(),
    "american.csv": as_csv(dates="%m/%d/%y %I:%M %p").encode(),
    "british.csv": as_csv(dates="%d/%m/%Y %H:%M:%S").encode(),
    "iso.csv": as_csv(dates="%Y-%m-%dT%H:%M:%S.000").encode(),
    "worded.csv": as_csv(dates="%a, %B %dth, %Y at %I:%M%p").encode(),
    "workbook.xlsx": as_xlsx(),
    "titled-workbook.xlsx": as_xlsx(_TITLED, _with_cover),
    "padded-id.xlsx": as_xlsx(edit=_with_padded_id),
}


def save(folder, sheet, settings="", name="orders.csv", facility=FACILITY):
    """Writes a sheet and its facility file, and returns the sheet's path."""
    (folder / "facility.toml").write_text(facility + settings, encoding="utf-8")
    (folder / name).write_bytes(sheet if isinstance(sheet, bytes) else sheet.encode())
    return folder / name


def read_sheet(*arguments, **options):
    return read_state(save(*arguments, **options))


def worked_example(first="a", second="b", vehicle="van", oven="oven", **changes):
    """A setup, a wait, a service and a late stop. Travel costs 21, and lateness 2 x 3."""
    state = State(
        time=480,
        costs={"travel": 1, "lateness": 2},
        setups={"bread": {"cake": 3}},
        resources=[{"id": oven, "last_class": "bread"}],
        vehicles=[{"id": vehicle}],
        orders=[
            {"id": first, "location": 1, "processing": 4, "class": "cake", "window": [500, 505]}
            | {"service": 2, "meta": {"address": first}},
            {"id": second, "location": 2, "processing": 5, "class": "cake", "window": [480, 506]},
        ],
        travel=[[0, 5, 9], [5, 0, 7], [9, 7, 0]],
        coordinates=[[0, 0], [3, 4], [-3, 8]],
        clock={"form": "clock"},
    ).replace(**changes)
    stops = [{"order": first, "delivered": 500}, {"order": second, "delivered": 509}]
    plan = Plan(
        tasks=[
            {"order": first, "resource": oven, "start": 483},
            {"order": second, "resource": oven, "start": 487},
        ],
        trips=[{"vehicle": vehicle, "departs": 492, "stops": stops}],
    )
    return state, plan


def gap_study(method="fifo"):
    """Gaps of 0% and 50% to an optimum, 10% to a bound, and a state with no plan."""

    def state(status, cost, bound):
        gap = {"method": method, "cost": cost}
        if cost is not None:
            gap |= {"absolute": cost - bound, "relative": cost and (cost - bound) / cost}
        optimum = bound if status == "optimal" else None
        found = {"status": status, "optimum": optimum, "best": optimum or cost, "bound": bound}
        return found | {"state": f"{status} {cost}", "orders": 3, "seconds": 1, "gaps": [gap]}

    cases = [("optimal", 0, 0), ("optimal", 8, 4), ("feasible", 10, 9), ("infeasible", None, None)]
    return GapStudy(exact="exact", methods=[method], states=[state(*case) for case in cases])


def comparison(ours="ours"):
    """Three days, on each of which one policy costs half of the other."""
    runs = [
        {"policy": policy, "day": f"day {day}", "kpis": {"cost": day * scale}}
        for policy, scale in ((ours, 10), ("fifo", 20))
        for day in (1, 2, 3)
    ]
    days = ["day 1", "day 2", "day 3"]
    return Comparison(source="picking", policies=[ours, "fifo"], days=days, runs=runs)


def noted(state, value):
    """With that value in the `meta` of the state and of each record in it."""
    meta = {"note": value}
    records = {
        field: [record.replace(meta=meta) for record in getattr(state, field)]
        for field in ("orders", "resources", "vehicles")
    }
    return state.replace(
        **records, standing=solve(state, "fifo").plan.replace(meta=meta), meta=meta
    )
