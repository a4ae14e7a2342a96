"""The third step of reading a sheet: its weights, volumes or counts as whole-number demands.

Rounding a weight could let a van carry too much or too little, and a proof would then be of another
problem. So demands and capacities count in the tenths or hundredths that the sheet's decimals need.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path

from dofp_opt.io.sheets.doubts import Remarks, read_each, read_setting, rows_named
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.spelling.units import LOADS, MASSES, split_quantity, words
from dofp_opt.io.sheets.table.columns import demand_field, pickup_field
from dofp_opt.io.sheets.table.rows import Row
from dofp_opt.io.sheets.table.sheet import Sheet
from dofp_opt.model import InputError
from dofp_opt.model.limits import MAX_AMOUNT

_MOST_DECIMALS = 6
_OF_ONE_PIECE = {"unit", "each", "per", "piece"}
_OF_A_PRODUCT = {"sku", "product", "item", "lineitem", "article", "artikel"}


class Loads:
    """All measures of load. With one, a load is a plain number, and else a list.

    `sizes` is the measure of the room in a batch, if a resource has a `room`.
    """

    def __init__(self, sheet: Sheet, facility: Facility, source: Path, remarks: Remarks) -> None:
        count = max(1, len(facility.columns.demand), len(facility.defaults.demand))
        lists = {f"vehicles[{at}].capacity": v.capacity for at, v in enumerate(facility.vehicles)}
        others = {
            "defaults.demand": facility.defaults.demand,
            "columns.pickup": facility.columns.pickup,
        }
        for place, cells in (lists | others).items():
            if len(cells) not in (0, count):
                raise InputError(
                    f"{source}: {place}: has {len(cells)} measure(s) of load, but demands have "
                    f'{count}; list one for each, as under [columns]: demand = ["Weight", "Volume"]'
                )

        def measure(at: int) -> Measure:
            limits = {place: cells[at] if cells else None for place, cells in lists.items()}
            usual = facility.defaults.demand[at] if facility.defaults.demand else None
            fields = demand_field(at), pickup_field(at)
            return Measure(sheet, *fields, usual, limits, source, remarks)

        self.measures = [measure(at) for at in range(count)]
        self.sizes = _sizes(sheet, facility, source, remarks)

    def demand(self, row: Row) -> int | list[int]:
        return _load([measure.demand(row) for measure in self.measures])

    def pickup(self, row: Row) -> int | list[int]:
        amounts = [measure.pickup(row) for measure in self.measures]
        return _load(amounts) if any(amounts) else 0

    def capacity(self, group: int) -> int | list[int] | None:
        """Of the facility file's vehicles at this place."""
        amounts = [measure.limits[group] for measure in self.measures]
        return None if None in amounts else _load([amount or 0 for amount in amounts])

    def rescaled(self, row: Row) -> dict[str, float]:
        """The order's demands as the sheet has them, where the state counts in smaller steps."""
        return {each.name: each.as_written(row) for each in self.measures if each.scale > 1}


def _load(amounts: list[int]) -> int | list[int]:
    return amounts if len(amounts) > 1 else amounts[0]


def _sizes(sheet: Sheet, facility: Facility, source: Path, remarks: Remarks) -> "Measure | None":
    rooms = {f"resources[{at}].room": group.room for at, group in enumerate(facility.resources)}
    if not any(rooms.values()):
        return None
    field = "size" if "size" in sheet.fields else "demand"
    if field in sheet.fields and field not in sheet.added:
        for row in (row for row in sheet.rows if len(sheet.products[row]) > 1):
            cause = "is for the whole order, but each product needs its own room; name a column"
            raise row.error(field, f'{cause} that has that, with size = "..." under [columns]')
    usual = next(iter(facility.defaults.demand), None) if field == "demand" else None
    return Measure(sheet, field, None, usual, rooms, source, remarks)


class Measure:
    """The amounts in a `field`, with the `usual` one for empty cells, and the `limits` on them.

    Those are settings by name. `scale` of the state's units make one `unit` of the sheet. Without
    a `pickup_field`, it is about the products that are prepared, and else about orders.
    """

    def __init__(
        self,
        sheet: Sheet,
        field: str,
        pickup_field: str | None,
        usual: str | None,
        limits: Mapping[str, str | None],
        source: Path,
        remarks: Remarks,
    ) -> None:
        self._sheet = sheet
        self._field = field
        self.name = sheet.header_of(field) or field.replace("demand", "load")
        self.unit = sheet.unit_of(field) or self._largest_unit_in_cells()
        self._usual = read_setting(source, "defaults.demand", usual, self._amount)
        rows = sheet.rows
        self._pickups = {}
        if pickup_field:
            self._pickups = _each(rows, lambda row: self._pickup(row, pickup_field))
            self._demands = _each(rows, lambda row: self._demand(sheet.delivered.get(row)))
        else:
            self._demands = _each(
                [one for row in rows for one in sheet.products[row]], self._demand
            )
        amounts = {*self._demands.values(), *self._pickups.values()}
        most = [read_setting(source, name, cell, self._amount) for name, cell in limits.items()]
        self.scale = _scale(amounts, filter(None, most))
        # Every load is whole, so that rounding a limit down loses none that fits.
        self.limits = [None if limit is None else int(limit * self.scale) for limit in most]
        if self.scale > 1:
            step = f"{1 / self.scale:.{_MOST_DECIMALS}f}".rstrip("0")
            counted = "demands and capacities" if pickup_field else "sizes and rooms"
            remarks.notes.append(
                f"{sheet.source}: loads have decimals, so {counted} count in steps "
                f"of {step} {self.unit or 'units'}"
            )
        if not pickup_field and (unsized := self._products_without_size()):
            remarks.warnings.append(
                f"{sheet.source}: {rows_named(unsized)}, column {self.name!r}: "
                "is empty, which takes 1 of a resource's room"
            )
        elif self.unit and self._usual is None and (unweighed := self._rows_without_demand()):
            remarks.warnings.append(
                f"{sheet.source}: {rows_named(unweighed)}, column {self.name!r}: "
                f"is empty, which counts as 1 {self.unit} for an order and as nothing for an item"
            )
        if any((amount * self.scale).denominator > 1 for amount in amounts):
            remarks.warnings.append(f"{sheet.source}: demands have too many digits: rounded up")

    def demand(self, row: Row) -> int:
        return math.ceil(self._demands[row] * self.scale)

    def pickup(self, row: Row) -> int:
        return math.ceil(self._pickups[row] * self.scale)

    def as_written(self, row: Row) -> float:
        """The order's demand in the sheet's unit."""
        return float(self._demands[row])

    def _demand(self, row: Row | None) -> Fraction:
        if row is None:
            return Fraction()
        by_quantity = self._field in self._sheet.added or self._field not in self._sheet.fields
        usual = Fraction(1) if self._usual is None else self._usual
        amounts = []
        for item in row.items if row.items and by_quantity else [row]:
            each = item.read(self._field, self._amount)
            count = item.read("quantity", self._count) if by_quantity else None
            if each is not None or count is not None:
                amounts.append((usual if each is None else each) * (1 if count is None else count))
        return sum(amounts, Fraction()) if amounts else usual

    def _pickup(self, row: Row, field: str) -> Fraction:
        """What its own column says, and the load of the order's rows that are collections."""
        unit = self._sheet.unit_of(field)

        def read(cell: str) -> Fraction:
            is_bare = split_quantity(cell, LOADS)[1] is None
            return self._amount(f"{cell} {unit}" if unit and self.unit and is_bare else cell)

        cells = (item.read(field, read) for item in self._sheet.parts(row, field))
        stated = sum(filter(None, cells), Fraction())
        collected = self._sheet.collected.get(row)
        if stated and collected and not collected.raw(self._field):
            return stated  # The usual demand stands in only for a load that nothing states.
        return stated + self._demand(collected)

    def _products_without_size(self) -> list[int]:
        if self._usual is not None or self._field not in self._sheet.fields:
            return []
        return [product.number for product in self._demands if not product.raw(self._field)]

    def _rows_without_demand(self) -> list[int]:
        """The numbers of the rows that should state a demand, and do not.

        Line items count only if some order states a demand in several of its rows. Otherwise the
        sheet gives each order's whole demand once.
        """
        rows = self._sheet.rows
        by_item = any(sum(bool(item.raw(self._field)) for item in row.items) > 1 for row in rows)
        parts = (part for row in rows for part in (row.items if by_item and row.items else [row]))
        return [part.number for part in parts if not part.raw(self._field)]

    def _amount(self, cell: str) -> Fraction:
        number, unit = split_quantity(cell, LOADS)
        if unit is None:
            return self._count(cell)
        if self.unit is None or (unit in MASSES) != (self.unit in MASSES):
            theirs = f"are in {self.unit}" if self.unit else "name no unit"
            raise ValueError(f"{cell!r} is in {unit}, but the sheet's demands {theirs}")
        return self._count(number) * LOADS[unit] / LOADS[self.unit]

    def _count(self, cell: str) -> Fraction:
        if not 0 <= (number := self._sheet.spelling.numerals.read(cell)) <= MAX_AMOUNT:
            raise ValueError(f"must be from 0 to {MAX_AMOUNT:,}, not {cell}")
        # Past twelve digits, a program's 0.30000000000000004 is the noise of its arithmetic.
        return number if number.denominator == 1 else Fraction(f"{float(number):.12g}")

    def _largest_unit_in_cells(self) -> str | None:
        units = {split_quantity(row.raw(self._field), LOADS)[1] for row in self._sheet.all_rows}
        return max(sorted(filter(None, units)), key=LOADS.__getitem__, default=None)


def _each(rows: Sequence[Row], read: Callable[[Row], Fraction]) -> dict[Row, Fraction]:
    return dict(zip(rows, read_each(rows, read), strict=True))


def is_of_one_piece(sheet: Sheet, weight: str, quantity: str | None) -> bool:
    """Whether the column `weight` has to be multiplied by the column `quantity`.

    Its header may say so, or its cells: a product weighs the same whatever its quantity.
    """
    if quantity is None:
        return False
    if _OF_ONE_PIECE.intersection(words(weight)):
        return True
    weights = sheet.names.index(weight)
    counts = sheet.names.index(quantity)
    for index, name in enumerate(sheet.names):
        if index not in (weights, counts) and _OF_A_PRODUCT.intersection(words(name)):
            rows = [row for row in sheet.all_rows if row.cell(index) and row.cell(weights)]
            products = {row.cell(index) for row in rows}
            weighed = {(row.cell(index), row.cell(weights)) for row in rows}
            counted = {(row.cell(index), row.cell(counts)) for row in rows}
            if len(products) == len(weighed) < len(counted):
                return True
    return False


def _scale(demands: set[Fraction], capacities: Iterable[Fraction]) -> int:
    """The least power of ten that makes every demand whole, as far as the limits allow."""
    largest = max((*demands, *capacities), default=0)
    scale = 1
    while scale < 10**_MOST_DECIMALS and largest * scale * 10 <= MAX_AMOUNT:
        if all((demand * scale).denominator == 1 for demand in demands):
            break
        scale *= 10
    return scale
