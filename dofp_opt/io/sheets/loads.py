"""The third step of reading a sheet: its weights, volumes or counts as whole-number demands.

Rounding a weight could let a van carry too much or too little, and a proof would then be of another
problem. So demands and capacities count in the tenths or hundredths that the sheet's decimals need.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from pathlib import Path

from dofp_opt.io.sheets.doubts import Remarks, read_each, read_setting, rows_named
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.spelling.units import LOADS, MASSES, split_quantity, words
from dofp_opt.io.sheets.table.columns import demand_field
from dofp_opt.io.sheets.table.rows import Row
from dofp_opt.io.sheets.table.sheet import Sheet
from dofp_opt.model import InputError
from dofp_opt.model.limits import MAX_AMOUNT

_MOST_DECIMALS = 6
_OF_ONE_PIECE = {"unit", "each", "per", "piece"}
_OF_A_PRODUCT = {"sku", "product", "item", "lineitem", "article", "artikel"}


class Loads:
    """All measures of load. With one, a load is a plain number, and else a list."""

    def __init__(self, sheet: Sheet, facility: Facility, source: Path, remarks: Remarks) -> None:
        count = max(1, len(facility.columns.demand), len(facility.defaults.demand))
        lists = {f"vehicles[{at}].capacity": v.capacity for at, v in enumerate(facility.vehicles)}
        for place, cells in (lists | {"defaults.demand": facility.defaults.demand}).items():
            if len(cells) not in (0, count):
                raise InputError(
                    f"{source}: {place}: has {len(cells)} measure(s) of load, but demands have "
                    f'{count}; list one for each, as under [columns]: demand = ["Weight", "Volume"]'
                )
        self.measures = [Measure(at, sheet, facility, source, remarks) for at in range(count)]

    def demand(self, row: Row) -> int | list[int]:
        return _load([measure.demand(row) for measure in self.measures])

    def capacity(self, group: int) -> int | list[int] | None:
        """Of the facility file's vehicles at this place."""
        amounts = [measure.capacities[group] for measure in self.measures]
        return None if None in amounts else _load([amount or 0 for amount in amounts])

    def rescaled(self, row: Row) -> dict[str, float]:
        """The order's demands as the sheet has them, where the state counts in smaller steps."""
        return {each.name: each.as_written(row) for each in self.measures if each.scale > 1}


def _load(amounts: list[int]) -> int | list[int]:
    return amounts if len(amounts) > 1 else amounts[0]


class Measure:
    """One measure of load. `scale` of the state's units make one `unit` of the sheet."""

    def __init__(
        self, number: int, sheet: Sheet, facility: Facility, source: Path, remarks: Remarks
    ) -> None:
        def setting(name: str, cells: Sequence[str]) -> Fraction | None:
            return read_setting(source, name, cells[number] if cells else None, self._amount)

        self._sheet = sheet
        self._field = demand_field(number)
        self.name = sheet.header_of(self._field) or self._field.replace("demand", "load")
        self.unit = sheet.unit_of(self._field) or self._largest_unit_in_cells()
        self._usual = setting("defaults.demand", facility.defaults.demand)
        self._demands = dict(zip(sheet.rows, read_each(sheet.rows, self._demand), strict=True))
        limits = [
            setting(f"vehicles[{index}].capacity", group.capacity)
            for index, group in enumerate(facility.vehicles)
        ]
        self.scale = _scale(set(self._demands.values()), filter(None, limits))
        # Every load is whole, so that rounding a capacity down loses none that fits.
        self.capacities = [None if limit is None else int(limit * self.scale) for limit in limits]
        if self.scale > 1:
            step = f"{1 / self.scale:.{_MOST_DECIMALS}f}".rstrip("0")
            remarks.notes.append(
                f"{sheet.source}: loads have decimals, so demands and capacities count in steps "
                f"of {step} {self.unit or 'units'}"
            )
        if self.unit and self._usual is None and (unweighed := self._rows_without_demand()):
            remarks.warnings.append(
                f"{sheet.source}: {rows_named(unweighed)}, column {self.name!r}: "
                f"is empty, which counts as 1 {self.unit} for an order and as nothing for an item"
            )
        if any((demand * self.scale).denominator > 1 for demand in self._demands.values()):
            remarks.warnings.append(f"{sheet.source}: demands have too many digits: rounded up")

    def demand(self, row: Row) -> int:
        return math.ceil(self._demands[row] * self.scale)

    def as_written(self, row: Row) -> float:
        """The order's demand in the sheet's unit."""
        return float(self._demands[row])

    def _demand(self, row: Row) -> Fraction:
        by_quantity = self._field in self._sheet.added or self._field not in self._sheet.fields
        usual = Fraction(1) if self._usual is None else self._usual
        amounts = []
        for item in row.items if row.items and by_quantity else [row]:
            each = item.read(self._field, self._amount)
            count = item.read("quantity", self._count) if by_quantity else None
            if each is not None or count is not None:
                amounts.append((usual if each is None else each) * (1 if count is None else count))
        return sum(amounts, Fraction()) if amounts else usual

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
