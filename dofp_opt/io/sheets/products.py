"""Remarks on settings and cells that may not do to a product what they were meant to.

A misspelt name or a forgotten cell is no error, as a product may well be absent today, or skip a
stage. But it would change the plan, so it is never passed over in silence.
"""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

from dofp_opt.io.sheets.doubts import Remarks, listed, misspelt, rows_named
from dofp_opt.io.sheets.facility import Facility, ResourceGroup, SetupCells
from dofp_opt.io.sheets.table.columns import own_field
from dofp_opt.io.sheets.table.rows import Row
from dofp_opt.io.sheets.table.sheet import Sheet

# A setting, the products that it names, and those that it knows, which no slip can have meant.
Naming = tuple[str, Collection[str], Collection[str]]

_NAMES_TRIED = 200  # to look for a near name takes long among thousands of products


def time_field(group: ResourceGroup, sheet: Sheet) -> str:
    """The field in which a resource looks for its times. The sheet may lack it."""
    field = own_field(group)
    return "processing" if field not in sheet.fields and group.stage == 0 else field


def column_with(sheet: Sheet, products: Collection[str]) -> str | None:
    """The header of a column that is no field, and holds one of these."""
    for header, index in sheet.unused.items():
        if any(row.cell(index) in products for row in sheet.all_rows):
            return header
    return None


def remark_on_products(sheet: Sheet, facility: Facility, source: Path, remarks: Remarks) -> None:
    if "class" in sheet.fields:
        _of_names(sheet, facility, source, remarks)
    remarks.warnings += (f"{source}: {warning}" for warning in _of_half_skips(facility))
    remarks.notes += (f"{source}: {note}" for note in _of_shared_setups(facility))
    for group in facility.resources:
        if time_field(group, sheet) in sheet.fields:
            _of_missing_times(sheet, facility, group, remarks)


def _of_names(sheet: Sheet, facility: Facility, source: Path, remarks: Remarks) -> None:
    present = {row.raw("class") for row in sheet.all_rows} - {""}
    missing = [
        (setting, name, known)
        for setting, names, known in _namings(facility)
        for name in names
        if name not in present
    ]
    absent = {repr(name) for _, name, _ in missing}
    for setting, name, known in missing[:_NAMES_TRIED]:
        if meant := misspelt(name, present.difference(known)):
            absent.discard(repr(name))
            remarks.warnings.append(
                f"{source}: {setting}: no row has the product {name!r}; did you mean {meant!r}?"
            )
    if absent:
        remarks.notes.append(f"{source}: no row has the product(s) {listed(sorted(absent))}")


def _namings(facility: Facility) -> Iterator[Naming]:
    for index, group in enumerate(facility.resources):
        place = f"resources[{index}]"
        timed = _products_in(group.processing)
        perishable = _products_in(group.shelf_life)
        yield f"{place}.processing", timed, [*timed, *group.skipped_by]
        yield f"{place}.skipped_by", group.skipped_by, [*timed, *group.skipped_by]
        yield f"{place}.shelf_life", perishable, perishable
        yield from _namings_in_setups(f"{place}.setups", group.setups or {})
    yield from _namings_in_setups("setups", facility.setups)


def _namings_in_setups(place: str, setups: SetupCells) -> Iterator[Naming]:
    yield place, setups, setups
    for before, row in setups.items():
        yield f"{place}.{before}", row, [before, *row]


def _products_in(setting: str | dict[str, str] | None) -> Collection[str]:
    return setting if isinstance(setting, dict) else ()


def _of_half_skips(facility: Facility) -> Iterator[str]:
    """What one oven is spared goes to the other, if that takes any product."""
    for index, group in enumerate(facility.resources):
        for other in _at_its_stage(facility, group):
            missed = [repr(name) for name in group.skipped_by if name not in other.skipped_by]
            if missed and isinstance(other.processing, str):
                yield (
                    f"resources[{index}].skipped_by: {other.id!r}, at the same stage, prepares "
                    f"{listed(missed)} instead; give it a skipped_by too, or times by product"
                )


def _of_shared_setups(facility: Facility) -> Iterator[str]:
    """Changing an oven's dough is seldom something that the packing table has to do too."""
    sharing = [group for group in facility.resources if group.setups is None]
    if facility.setups and len({group.stage for group in sharing}) > 1:
        names = listed([repr(group.id) for group in sharing])
        yield f"[setups] hold on {names}; setups = {{}} under [[resources]] spares one"


def _of_missing_times(
    sheet: Sheet, facility: Facility, group: ResourceGroup, remarks: Remarks
) -> None:
    """Of rows with no time in a resource's column, though they go on to be prepared."""
    field = time_field(group, sheet)
    products = [
        product
        for row in sheet.rows
        for product in sheet.products[row]
        if product.raw("class") not in group.skipped_by and _is_zero(product.raw("stages_started"))
    ]
    untimed = [product for product in products if not _has_time(sheet, product, group)]

    def place(rows: list[Row]) -> str:
        numbers = rows_named(row.number for row in rows)
        return f"{sheet.source}: {numbers}, column {sheet.header_of(field)!r}"

    if zeros := [row for row in untimed if row.raw(field) and _has_usual_time(row, group)]:
        remarks.warnings.append(
            f"{place(zeros)}: 0 counts as empty, so the processing of {group.id!r} applies; "
            "its skipped_by lists the products that need no such step"
        )
    neighbours = _at_its_stage(facility, group)
    later = [other for other in facility.resources if other.stage > group.stage]
    skipping = [
        row
        for row in untimed
        if not _is_prepared(sheet, row, neighbours) and _is_prepared(sheet, row, later)
    ]
    timed = {row.raw("class") for row in products if _has_time(sheet, row, group)} - {""}
    if odd := [row for row in skipping if row.raw("class") in timed]:
        remarks.warnings.append(
            f"{place(odd)}: has no time, and so skips {group.id!r}, "
            "unlike other rows of the same product"
        )
    elif skipping:
        remarks.notes.append(f"{place(skipping)}: has no time, and so skips {group.id!r}")


def _at_its_stage(facility: Facility, group: ResourceGroup) -> list[ResourceGroup]:
    return [other for other in facility.resources if other.stage == group.stage]


def _is_prepared(sheet: Sheet, product: Row, groups: list[ResourceGroup]) -> bool:
    able = (group for group in groups if product.raw("class") not in group.skipped_by)
    return any(_has_time(sheet, product, one) or _has_usual_time(product, one) for one in able)


def _has_usual_time(product: Row, group: ResourceGroup) -> bool:
    return isinstance(group.processing, str) or product.raw("class") in (group.processing or ())


def _has_time(sheet: Sheet, product: Row, group: ResourceGroup) -> bool:
    field = time_field(group, sheet)
    return not all(_is_zero(line.raw(field)) for line in sheet.parts(product, field))


def _is_zero(cell: str) -> bool:
    """Or empty. The cell has been read as a number or a duration already."""
    return not re.search("[1-9]", cell)
