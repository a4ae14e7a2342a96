"""Warnings for a sheet that could be read, but whose result is unlikely to be what was meant.

`history` asks for them once all orders are built. They never stop the reading.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from string import digits

import numpy as np

from dofp_opt.io.sheets.doubts import DoubtError, rows_named
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.loads import is_of_one_piece
from dofp_opt.io.sheets.places.earth import great_circles
from dofp_opt.io.sheets.places.geography import ON_A_PLANE, ON_EARTH, Geography, for_vehicles
from dofp_opt.io.sheets.places.straight_lines import odd_legs
from dofp_opt.io.sheets.spelling.bare_times import HOUR
from dofp_opt.io.sheets.spelling.contents import Content
from dofp_opt.io.sheets.spelling.units import (
    LOADS,
    TIMES,
    split_quantity,
    unit_in,
    without_brackets,
    words,
)
from dofp_opt.io.sheets.summary import spoken
from dofp_opt.io.sheets.table.columns import is_duration, key
from dofp_opt.io.sheets.table.guesses import WINDOW_FIELDS, possible_columns
from dofp_opt.io.sheets.table.rows import Row
from dofp_opt.io.sheets.table.sheet import Sheet
from dofp_opt.io.sheets.table.statuses import is_cancellation
from dofp_opt.io.sheets.times.timing import TimeReader
from dofp_opt.model import Order
from dofp_opt.model.clock import DAY, SECONDS
from dofp_opt.model.parts import open_work
from dofp_opt.model.unsupported import SEVERAL_WINDOWS

_FAR_KM = 100  # nearer than this, no point is taken for a slip
_LONGEST_LEG_HOURS = 12
_LONGEST_USUAL_LEG_HOURS = 4  # for a matrix with no unit, whose seconds may be read as minutes
_LEAST_TRIP_SECONDS = 30  # if every place is nearer, the unit is likely wrong
# These six are in seconds.
_NARROW_WINDOW = 2 * 60
_NARROW_PLAIN_WINDOW = 5 * 60  # a few hours that are read as minutes
_WIDEST_WINDOW = 31 * DAY
_LATEST_USUAL_NUMBER = 7 * DAY  # plain numbers may count the minutes of a week
_LONGEST_USUAL_SERVICE = 2 * HOUR
_LONGEST_USUAL_PROCESSING = 5 * HOUR
_IF_IN_SECONDS = (
    'if plain numbers are seconds, set unit = "seconds" and step = "minutes" under [times]'
)
_IF_IN_ANOTHER_FORM = (
    "name the unit in the header, as in 'Due (h)', or the form under [times], as in "
    'numbers = "hours" or "hhmm"; numbers = "elapsed" says that they are read rightly'
)
_PLACES_AT_ONCE = 250
_OF_TIME = {"time", "duration", "tw", "deadline"}


def notes_about(sheet: Sheet) -> Iterator[str]:
    """Notes that a weight was read as a whole row's, if a quantity column suggests one piece's."""
    possible = possible_columns(sheet.names, sheet.columns.free, sheet.fields)
    for index in possible.get("quantity", []) if "demand" in sheet.fields else []:
        yield (
            f"{sheet.source}: {sheet.header_of('demand')!r} is read as a whole row's; if it is for "
            f'one piece, set quantity = "{sheet.names[index]}" under [columns]'
        )


def warnings_about(
    timing: TimeReader,
    facility: Facility,
    geography: Geography,
    orders: Mapping[Row, Order],
    starts: Mapping[Row, int],
) -> list[str]:
    """Each names the rows or the column. `starts` has the time at which each row's day starts."""
    sheet = timing.sheet
    found = [
        *_of_parking(sheet, facility, geography),
        *_of_windows(timing, facility, orders, starts),
        *_of_widths(timing, facility, orders),
        *_of_durations(sheet),
        *_of_ready_times(sheet, facility, orders),
        *_of_unused_times(sheet, facility),
        *_of_loads(sheet, facility),
        *_of_counted_loads(sheet, facility),
        *_of_penalties(sheet),
        *_of_ids(sheet),
    ]
    about_legs = _of_legs(sheet, geography) or _of_profiles(sheet, geography)
    return about_legs + [f"{sheet.source}: {warning}" for warning in found]


def _of_legs(sheet: Sheet, geography: Geography) -> list[str]:
    about_places = (f"{sheet.source}: {warning}" for warning in _of_places(sheet, geography))
    return list(odd_legs(sheet, geography)) or list(about_places)


def _of_profiles(sheet: Sheet, geography: Geography) -> list[str]:
    return [
        f"{for_vehicles(warning)} (id {name!r})"
        for name, own in geography.profiles.items()
        for warning in _of_legs(sheet, own)
    ]


def _of_parking(sheet: Sheet, facility: Facility, geography: Geography) -> Iterator[str]:
    """Where a matrix goes by the orders' ids, no two of them share a place."""
    if "location" in sheet.fields or not any(group.parking for group in facility.vehicles):
        return
    first: dict[tuple[str, ...], int] = {}
    neighbours = []
    for row, place in zip(sheet.rows, geography.numbers, strict=True):
        point = tuple(map(row.raw, (*ON_EARTH, *ON_A_PLANE)))
        if any(point) and first.setdefault(point, place) != place:
            neighbours.append(row.number)
    if neighbours:
        yield (
            f"{rows_named(neighbours)}: the point of an earlier order, but another place in the "
            'matrix, so a vehicle parks again; location = "..." under [columns] names shared places'
        )


def _of_places(sheet: Sheet, geography: Geography) -> Iterator[str]:
    def rows_at(places: Sequence[int]) -> str:
        chosen = set(places)
        pairs = zip(sheet.rows, geography.numbers, strict=True)
        return rows_named(row.number for row, place in pairs if place in chosen)

    explained: set[int] = set()
    if geography.axes == ON_EARTH:
        points = np.array([point for _, point in geography.places])
        away = great_circles(points[:1], points)[0]
        if_swapped = great_circles(points[:1], points[:, ::-1])[0]
        at_zero = ~points.any(axis=1) & (away > _FAR_KM)
        swapped = (away > _FAR_KM) & (if_swapped < np.minimum(away / 5, 3 * _FAR_KM)) & ~at_zero
        causes = (
            (at_zero, "the point 0, 0 usually means that an address was not found"),
            (swapped, "latitude and longitude seem to be swapped, there or under [facility]"),
        )
        for is_odd, cause in causes:
            if places := np.flatnonzero(is_odd).tolist():
                yield f"{rows_at(places)}: {away[places].max():,.0f} km from the facility; {cause}"
                explained.update(places)
    hours = _round_trip_hours(geography) / 2
    matrix = geography.travel_matrix
    lacks_unit = matrix is not None and not matrix.has_unit
    all_far = lacks_unit and len(hours) > 1 and np.median(hours[1:]) >= _LONGEST_USUAL_LEG_HOURS
    least = _LONGEST_USUAL_LEG_HOURS if all_far else _LONGEST_LEG_HOURS
    far = np.flatnonzero(hours >= least).tolist()
    if places := [place for place in far if place not in explained]:
        span = spoken(hours[places].max() * 60, "minutes")
        hint = "check the places, their unit and the speed"
        if lacks_unit:
            hint = 'if the matrix is in seconds, set unit = "seconds" under [travel]'
        yield f"{rows_at(places)}: up to {span} of travel from the facility; {hint}"
    if 0 < hours.max() * HOUR < _LEAST_TRIP_SECONDS:
        hint = "check the speed, and that x and y are no degrees of longitude and latitude"
        if matrix:
            hint = 'set unit = "km" or so under [travel], for what the matrix counts'
        yield f"every place is within {_LEAST_TRIP_SECONDS} seconds of the facility; {hint}"


def _round_trip_hours(geography: Geography) -> np.ndarray:
    """From the facility to each place and back; 0 where a matrix lacks a leg."""
    steps = np.zeros(len(geography.places))
    for first in range(1, len(steps), _PLACES_AT_ONCE):
        places = range(first, min(first + _PLACES_AT_ONCE, len(steps)))
        travel = geography.legs([0, *places])["time"]
        steps[places] = np.nan_to_num(travel[0, 1:] + travel[1:, 0])
    return steps * SECONDS[geography.step] / HOUR


def _of_windows(
    timing: TimeReader, facility: Facility, orders: Mapping[Row, Order], starts: Mapping[Row, int]
) -> Iterator[str]:
    windows = {row: order.window for row, order in orders.items() if order.window}
    if orders and not windows and facility.costs.lateness:
        yield (
            "no order has a window, although lateness has a price; name the column with "
            'window = "..." or latest = "..." under [columns], or set a promise under [defaults]'
        )
    closed = [
        row
        for row, (_, latest) in windows.items()
        if latest < starts[row] and "number" not in timing.forms and not row.raw("placed_at")
    ]
    if closed:
        numbers = rows_named(row.number for row in closed)
        yield f"{numbers}: the window closes before the start; is AM or PM missing?"
    halved = [
        row.number
        for row in windows
        if re.search(r"(?i)p\.? ?m\.?$", row.raw("latest"))
        and re.fullmatch(r"([1-9]|0[1-9]|1[01]):\d\d", row.raw("earliest"))
    ]
    if halved:
        yield f"{rows_named(halved)}: the window's end says PM, and its start is read as AM"


def _of_widths(
    timing: TimeReader, facility: Facility, orders: Mapping[Row, Order]
) -> Iterator[str]:
    """Windows of a minute or of a year are times that were read in the wrong unit or form."""
    windows = {row: order.window for row, order in orders.items() if order.window}
    if not windows or timing.has_odd_numbers or facility.times.numbers == "elapsed":
        return
    step = timing.step
    size = SECONDS[timing.step]
    is_plain = "number" in timing.forms
    widths = {row: latest - earliest for row, (earliest, latest) in windows.items()}
    usual_width = median(widths.values())
    usual_end = median(latest for _, latest in windows.values())
    is_far = usual_width * size > DAY or usual_end * size > _LATEST_USUAL_NUMBER
    hint = _IF_IN_ANOTHER_FORM if is_plain else "check the cells and their dates"
    if not any(row.text("latest") for row in windows):
        hint = 'check promise under [defaults], which may have a unit, as in "2 h"'
    if 0 < usual_width * size <= (_NARROW_PLAIN_WINDOW if is_plain else _NARROW_WINDOW):
        yield f"most windows last {spoken(usual_width, step)} or less; {hint}"
    elif is_far and is_plain and facility.times.unit == "minutes":
        yield (
            f"times are read as minutes from 0, so a usual window lasts "
            f"{spoken(usual_width, step)} and ends after {spoken(usual_end, step)}; "
            f"{_IF_IN_SECONDS}; or else, {_IF_IN_ANOTHER_FORM}"
        )
    elif wide := [row.number for row in widths if widths[row] * size > _WIDEST_WINDOW]:
        longest = spoken(max(widths.values()), step)
        yield f"{rows_named(wide)}: a window spans up to {longest}; {hint}"


def _of_durations(sheet: Sheet) -> Iterator[str]:
    """Only plain numbers under a header with no unit can be in another unit than is thought."""
    for field in filter(is_duration, sheet.fields):
        if field == "shelf_life" or sheet.unit_of(field) or sheet.spelling.unit != "minutes":
            continue
        minutes = [int(row.raw(field)) for row in sheet.rows if row.raw(field).isdecimal()]
        limit = _LONGEST_USUAL_SERVICE if field == "service" else _LONGEST_USUAL_PROCESSING
        if minutes and median(minutes) * 60 >= limit:
            header = sheet.header_of(field)
            yield (
                f"column {header!r}: is usually {spoken(median(minutes), 'minutes')}; "
                f"{_IF_IN_SECONDS}, or name the unit in the header, as in '{header} (min)'"
            )


def _of_ready_times(sheet: Sheet, facility: Facility, orders: Mapping[Row, Order]) -> Iterator[str]:
    """An export's `Ready at` is when the work ended. A state's is when it may begin."""
    waiting = [
        row.number
        for row, order in orders.items()
        if row.raw("ready_at") and open_work(order) and not row.raw("stages_started")
    ]
    if waiting and not facility.columns.ready_at:
        name = sheet.header_of("ready_at")
        yield (
            f"{rows_named(waiting)}, column {name!r}: is read as when preparation may begin, as no "
            f'stage has started; under [columns], set keep = ["{name}"] if it tells when that '
            f'ended, or ready_at = "{name}" if it is read rightly'
        )


def _of_unused_times(sheet: Sheet, facility: Facility) -> Iterator[str]:
    for index, content in sheet.columns.free.items():
        name = sheet.names[index]
        if holds_times(name, content) and not is_cancellation(name, facility):
            field = _fitting_field(sheet, index)
            use = f'{field} = "{name}" to plan with it, or ' if field else ""
            why = f", as {SEVERAL_WINDOWS}" if _is_another_window(sheet, index) else ""
            yield (
                f"column {name!r} holds times, but is not used{why}; under [columns], set {use}"
                f'keep = ["{name}"] to say that it is not meant to be'
            )


def _is_another_window(sheet: Sheet, index: int) -> bool:
    """Such as `Other slot`, or `Latest 2` beside `Latest 1`."""
    used = [sheet.header_of(field) for field in WINDOW_FIELDS if field in sheet.fields]
    if sheet.columns.contents[index] == "window":
        return bool(used)
    return key(sheet.names[index]).rstrip(digits) in {key(name).rstrip(digits) for name in used}


def holds_times(name: str, content: Content) -> bool:
    """Plain numbers are times if their header says so."""
    header = set(words(name))
    if content == "number":
        return bool(header & _OF_TIME) or unit_in(name, TIMES) not in (None, "m", "d")
    if content == "range":
        return bool(header & {*_OF_TIME, "window", "slot", "hours"})
    return content in ("window", "time", "date", "duration")


def _fitting_field(sheet: Sheet, index: int) -> str | None:
    """A field that is still open, and that could read the column's cells."""
    content = sheet.columns.contents[index]
    header = set(words(sheet.names[index]))
    possible = possible_columns(sheet.names, {index: content}, sheet.fields)
    has_window = bool(sheet.fields.keys() & set(WINDOW_FIELDS))
    if content in ("window", "range"):
        field = None if has_window else "window"
    elif content == "date":
        field = "day" if header & {"order", "ordered", "created", "placed"} else "delivery_date"
    elif content == "time" and not possible:
        names_delivery = header & {"delivery", "deliver", "due", "eta"}
        field = "latest" if names_delivery and not has_window else None
    else:
        field = next((name for name in possible if name in ("placed_at", "service")), None)
    return None if field in sheet.fields else field


def _of_loads(sheet: Sheet, facility: Facility) -> Iterator[str]:
    possible = possible_columns(sheet.names, sheet.columns.free, sheet.fields)
    has_limit = any(group.capacity for group in facility.vehicles)
    if has_limit and "demand" in possible and "quantity" not in sheet.fields:
        name = sheet.names[possible["demand"][0]]
        yield (
            f"column {name!r} is not used, so capacities count orders; under [columns], set "
            f'demand = "{name}" to plan with it, or keep = ["{name}"] not to'
        )
    name = sheet.names[possible["quantity"][0]] if "quantity" in possible else ""
    weight = sheet.header_of("demand")
    if name and "demand" in sheet.fields and is_of_one_piece(sheet, weight, name):
        yield (
            f"column {weight!r} seems to be for one piece; under [columns], "
            f'set quantity = "{name}" to multiply it, or keep = ["{name}"] not to'
        )


def _of_counted_loads(sheet: Sheet, facility: Facility) -> Iterator[str]:
    """Rooms and pickups are in the unit of the demands, which may not have been named."""
    has_demands = bool(facility.defaults.demand or sheet.fields.keys() & {"demand", "quantity"})
    name_it = 'name the column of loads with demand = "..." under [columns]'
    pickup = sheet.header_of("pickup")
    if pickup and not has_demands:
        yield f"column {pickup!r} is loaded beside deliveries that count 1 each; {name_it}"
    elif (unit := sheet.unit_of("pickup")) and not _demands_have_a_unit(sheet):
        yield f"column {pickup!r} is in {unit}, so the demands, which name no unit, are read so too"
    has_room = any(group.room for group in facility.resources)
    if has_room and not has_demands and "size" not in sheet.fields:
        yield f"each order or item takes 1 of a resource's room; {name_it}"


def _demands_have_a_unit(sheet: Sheet) -> bool:
    in_cells = (split_quantity(row.raw("demand"), LOADS)[1] for row in sheet.all_rows)
    return bool(sheet.unit_of("demand")) or any(in_cells)


def doubts_about_pickups(sheet: Sheet) -> Iterator[DoubtError]:
    for index in possible_columns(sheet.names, sheet.columns.free, sheet.fields).get("pickup", []):
        name = sheet.names[index]
        message = (
            f'{sheet.source}: column {name!r} is not used; under [columns], set pickup = "{name}" '
            f'if it is a load to take back, or keep = ["{name}"] if not'
        )
        yield DoubtError(message, "columns.pickup", name)


def _of_penalties(sheet: Sheet) -> Iterator[str]:
    for name in (sheet.names[index] for index in sheet.columns.free):
        if key(without_brackets(name)) == "penalty" and "penalty" not in sheet.fields:
            yield (
                f'column {name!r} is not used; under [columns], set penalty = "{name}" if an order '
                f'may be left out at that cost, or keep = ["{name}"] if not'
            )


def order_id_column(sheet: Sheet) -> str | None:
    """A column such as `Order no` whose cells repeat, where `id` numbers the line items."""
    for index in sheet.columns.free:
        cells = [row.cell(index) for row in sheet.rows if row.cell(index)]
        names_orders = re.fullmatch("order(id|no|nr|number)?", key(sheet.names[index]))
        if names_orders and len(set(cells)) < len(cells):
            return sheet.names[index]
    return None


def _of_ids(sheet: Sheet) -> Iterator[str]:
    if name := order_id_column(sheet):
        yield (
            f"column {name!r} repeats, but each row is read as an order; under [columns], set "
            f'id = "{name}" if the rows are line items, or keep = ["{name}"] if not'
        )
