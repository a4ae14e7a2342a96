"""Writes what people carry, as `dofp report --handouts` does: a page for each of them."""

import json
import re
from collections.abc import Container
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

from dofp_opt.io.atomic import write_text
from dofp_opt.model import Plan, State
from dofp_opt.model.changes import changes_for
from dofp_opt.model.shifts import shifts_by_name
from dofp_opt.report.geography import geojson, points_on_earth
from dofp_opt.report.pages.crew import driver_page, work_page
from dofp_opt.report.rows import lawful_parts, task_rows, trip_rows

_LONGEST_NAME = 50  # characters of an id, of up to 4 bytes each; a file's name has 255


def write_handouts(state: State, plan: Plan, folder: str | Path, title: str = "") -> list[Path]:
    """Writes a page for each driver and each resource, and the trips as GeoJSON.

    A vehicle or resource with no work gets a page that says so, in place of an older one. GeoJSON
    is written only if the places have latitudes and longitudes.

    Args:
        state: The state that the plan is for.
        plan: A lawful plan.
        folder: Where the files go. It is made if it is missing.
        title: What each page says of the plan, so that a newer one can be told from an older.

    Returns:
        The paths, such as driver-van-1.html, work-oven.html and trips.geojson.

    Raises:
        InputError: If the plan breaks a rule in this state, or a file cannot be written.
    """
    lawful_parts(state, plan)
    trips = trip_rows(state, plan)
    tasks = task_rows(state, plan)
    texts: dict[str, str] = {}
    for name in shifts_by_name(state.vehicles):
        page = driver_page(state, name, [trip for trip in trips if trip.real_vehicle == name])
        page = replace(page, plan=title, changes=changes_for(name, plan.notes))
        texts[_unused_name("driver", name, texts)] = page.html()
    for name, shifts in shifts_by_name(state.resources).items():
        ids = {shift.id for shift in shifts}
        page = work_page(state, name, [task for task in tasks if task.resource in ids], trips)
        page = replace(page, plan=title, changes=changes_for(name, plan.notes))
        texts[_unused_name("work", name, texts)] = page.html()
    if points := points_on_earth(state):
        texts["trips.geojson"] = json.dumps(geojson(state, trips, points), indent=1)
    for name, text in texts.items():
        write_text(Path(folder, name), text)
    return [Path(folder, name) for name in texts]


def _unused_name(kind: str, name: str, taken: Container[str]) -> str:
    """An id may hold anything, and some file systems ignore letter case."""
    stem = kind + "-" + re.sub(r"[\W_]+", "-", name.casefold())[:_LONGEST_NAME]
    numbered = (f"{stem}_{number}.html" for number in count(2))
    return next(file for file in chain([f"{stem}.html"], numbered) if file not in taken)
