"""Warns of each setting of a facility file that can have no effect beside its other settings.

A default for empty cells, or a setting that settles a doubt, is not among them: tomorrow's sheet
may need it.
"""

from collections.abc import Iterator
from pathlib import Path

from dofp_opt.io.sheets.facility import Facility, Legs
from dofp_opt.io.sheets.places.geography import ON_A_PLANE, ON_EARTH, Geography
from dofp_opt.io.sheets.table.columns import Header, key
from dofp_opt.io.sheets.table.guesses import WINDOW_FIELDS
from dofp_opt.io.sheets.table.sheet import Sheet
from dofp_opt.io.sheets.times.timing import TimeReader
from dofp_opt.model.errors import suggestion
from dofp_opt.model.fields import Record

# A setting's name, and why it has no effect.
Idle = Iterator[tuple[str, str]]

_WORKBOOKS = (".xlsx", ".xlsm")


def idle_settings(facility: Facility, timing: TimeReader, geography: Geography) -> list[str]:
    sheet = timing.sheet
    found = [
        *_of_the_site(facility, geography),
        *_of_travel(facility, geography),
        *_of_a_matrix("travel", facility.travel),
        *_of_emissions(facility),
        *_of_times(facility, timing),
        *_of_windows(facility, sheet),
        *_of_classes(facility, sheet),
        *_of_preparation(facility),
        *_of_the_fleet(facility),
        *_of_profiles(facility, geography),
        *_of_the_file(facility, sheet),
        *_of_columns(facility, sheet),
    ]
    return [f"{timing.source}: {name} has no effect, as {reason}" for name, reason in found]


def _if_set(table: str, record: Record, keys: tuple[str, ...], reason: str) -> Idle:
    """Those of the keys that differ from their default."""
    for name in keys:
        if getattr(record, name) != type(record).model_fields[name].default:
            yield f"{table}.{name}", reason


def _of_the_site(facility: Facility, geography: Geography) -> Idle:
    for axes in (ON_EARTH, ON_A_PLANE):
        if axes != geography.axes:
            reason = f"the facility and the orders are not both placed by {' and '.join(axes)}"
            yield from _if_set("facility", facility.facility, axes, reason)
    if not any(own.matrices for own in (geography, *geography.profiles.values())):
        yield from _if_set("facility", facility.facility, ("location",), "there is no matrix")


def _of_travel(facility: Facility, geography: Geography) -> Idle:
    travel = facility.travel
    matrix = geography.travel_matrix
    profiles = geography.profiles.values()
    if matrix is None:
        keys = ("unit",) if any(own.matrices for own in profiles) else ("unit", "places")
        yield from _if_set("travel", travel, keys, "there is no matrix")
        return
    if matrix.measure == "time":
        yield from _if_set("travel", travel, ("speed",), f"{matrix.source} gives times")
    if not any(own.has_straight_legs for own in (geography, *profiles)):
        reason = f"{matrix.source} gives {matrix.measure}s"
        yield from _if_set("travel", travel, ("detour", "metric"), reason)
    if Path(str(travel.matrix)).suffix.lower() != ".json":
        yield from _if_set("travel", travel, ("places",), f"{matrix.source} names its places")


def _of_a_matrix(table: str, legs: Legs) -> Idle:
    if legs.matrix is None:
        yield from _if_set(table, legs, ("worksheet", "column", "symmetric"), "there is no matrix")
    elif Path(legs.matrix).suffix.lower() not in _WORKBOOKS:
        yield from _if_set(table, legs, ("worksheet",), f"{legs.matrix} is no workbook")


def _of_emissions(facility: Facility) -> Idle:
    if facility.emissions:
        yield from _of_a_matrix("emissions", facility.emissions)
        return
    reason = "there is no table [emissions]"
    yield from _if_set("costs", facility.costs, ("emissions",), reason)
    for index, group in enumerate(facility.vehicles):
        yield from _if_set(f"vehicles[{index}]", group, ("emission_budget",), reason)


def _of_times(facility: Facility, timing: TimeReader) -> Idle:
    sheet = timing.sheet
    if "timestamp" not in timing.forms and not sheet.fields.keys() & {"day", "delivery_date"}:
        reason = "the sheet has no dates"
        yield from _if_set("times", facility.times, ("zone",), reason)
        yield from _if_set("sheet", facility.sheet, ("dates", "year"), reason)
        if "number" in timing.forms:
            yield from _if_set("times", facility.times, ("day_starts",), "no time is a clock time")
    # The ends of a window such as 9-11 may have become clock times by this very setting.
    cells = (row.raw(row.source_of(field)) for row, field in timing.moments)
    starts_bare = (facility.times.start or "").isdigit()
    if timing.moments and all(":" in cell for cell in cells) and not starts_bare:
        yield from _if_set("times", facility.times, ("numbers",), "no time is a bare number")


def _of_windows(facility: Facility, sheet: Sheet) -> Idle:
    defaults = facility.defaults
    costs = facility.costs
    has_windows = defaults.promise or sheet.fields.keys() & {*WINDOW_FIELDS, "delivery_date"}
    if not has_windows:
        yield from _if_set("defaults", defaults, ("hard",), "no order has a window")
    if not (costs.lateness or costs.earliness or defaults.hard or "hard" in sheet.fields):
        reason = "windows are not hard, and lateness has no price"
        yield from _if_set("defaults", defaults, ("promise",), reason)
    if facility.priorities and "priority" not in sheet.fields and not defaults.priority:
        yield "[priorities]", 'no column is read as priority; name one with priority = "..."'


def _of_classes(facility: Facility, sheet: Sheet) -> Idle:
    if facility.setups and not facility.resources:
        yield "[setups]", "there are no [[resources]]"
    elif facility.setups and "class" not in sheet.fields:
        yield "[setups]", 'no column is read as class; name one with class = "..." under [columns]'
    elif facility.setups and all(group.setups is not None for group in facility.resources):
        yield "[setups]", "every resource has setups of its own"
    for index, group in enumerate(facility.resources):
        setups = facility.setups if group.setups is None else group.setups
        if group.last_class and group.last_class not in setups:
            hint = suggestion(group.last_class, setups)
            table = "[setups]" if group.setups is None else "its own table of setups"
            reason = f"{table} has none from {group.last_class!r}{hint}"
            yield f"resources[{index}].last_class", reason
        if group.setups and "class" not in sheet.fields:
            yield f"resources[{index}].setups", "no column is read as class"


def _of_preparation(facility: Facility) -> Idle:
    if not any(group.room for group in facility.resources):
        yield from _if_set("columns", facility.columns, ("size",), "no resource has a room")
    if not facility.resources and facility.times.prepare_late != "false":
        yield from _if_set("times", facility.times, ("prepare_late",), "nothing is prepared")
    for index, group in enumerate(facility.resources):
        lives = group.shelf_life if isinstance(group.shelf_life, dict) else {}
        for product in lives.keys() & group.skipped_by:
            yield (
                f"resources[{index}].shelf_life.{product}",
                f"{product!r} skips it; give its shelf life to a resource that prepares it",
            )


def _of_the_fleet(facility: Facility) -> Idle:
    groups = facility.vehicles
    if groups and all((group.travel_cost, group.cost_per_km) != (None, None) for group in groups):
        yield from _if_set("costs", facility.costs, ("travel",), "every vehicle has its own cost")
    if not any(group.capacity for group in groups):
        yield from _if_set("columns", facility.columns, ("pickup",), "no vehicle has a capacity")


def _of_profiles(facility: Facility, geography: Geography) -> Idle:
    for index, group in enumerate(facility.vehicles):
        place = f"vehicles[{index}]"
        own = geography.profiles.get(group.id) if group.has_own_travel else None
        matrix = own.travel_matrix if own else None
        file = group.matrix or facility.travel.matrix
        if not (file and group.has_own_table):
            keys = ("unit", "worksheet", "column", "symmetric")
            yield from _if_set(place, group, keys, "it has no matrix of its own")
        elif Path(file).suffix.lower() not in _WORKBOOKS:
            yield from _if_set(place, group, ("worksheet",), f"{file} is no workbook")
        if matrix:
            unused = ("speed", "detour") if matrix.measure == "time" else ("detour",)
            yield from _if_set(place, group, unused, f"{matrix.source} gives {matrix.measure}s")


def _of_the_file(facility: Facility, sheet: Sheet) -> Idle:
    if not sheet.is_workbook:
        yield from _if_set("sheet", facility.sheet, ("worksheet",), "the sheet is no workbook")
        return
    # The encoding holds for matrices too.
    keys = ("delimiter",) if facility.has_matrix else ("delimiter", "encoding")
    yield from _if_set("sheet", facility.sheet, keys, "the sheet is a workbook")


def _of_columns(facility: Facility, sheet: Sheet) -> Idle:
    headers = set(map(key, sheet.names))
    named = {key(name): field for field, name in Header(facility).named.items()}
    for name in facility.columns.keep:
        if key(name) in named:
            yield f"columns.keep: {name!r}", f"that column is named for {named[key(name)]}"
        elif key(name) not in headers:
            yield (
                f"columns.keep: {name!r}",
                f"there is no such column{suggestion(name, sheet.names)}",
            )
    added = {key(sheet.header_of(field)) for field in sheet.added}
    for name in facility.sheet.per_item:
        if key(name) in map(key, facility.sheet.per_order):
            yield f"sheet.per_item: {name!r}", "per_order lists it too"
        elif key(name) not in added:
            reason = "only demands, quantities, processing and service times add up"
            yield f"sheet.per_item: {name!r}", reason
    planned = {key(sheet.header_of(field)) for field in sheet.fields}
    for name in facility.sheet.per_order:
        if key(name) not in planned:
            yield f"sheet.per_order: {name!r}", "that column is not planned with"
    if facility.sheet.rows == "orders":
        reason = 'rows = "orders" allows no line items'
        yield from _if_set("sheet", facility.sheet, ("per_item", "per_order"), reason)
