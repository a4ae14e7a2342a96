"""Exports with one row for each line item: which rows are one order, and what adds up."""

from collections import defaultdict
from collections.abc import Sequence

from dofp_opt.io.sheets.doubts import DoubtError, Remarks, read_each, rows_named
from dofp_opt.io.sheets.facility import SheetDialect
from dofp_opt.io.sheets.spelling.units import words
from dofp_opt.io.sheets.table.columns import key, named_column
from dofp_opt.io.sheets.table.guesses import WINDOW_FIELDS
from dofp_opt.io.sheets.table.rows import Layout, Row
from dofp_opt.model.unsupported import SEVERAL_WINDOWS

TOTALS = {"total", "totals", "subtotal", "grandtotal", "sum", "summe", "gesamt"}

_OF_AN_ITEM = {"item", "items", "lineitem", "line", "unit", "each", "qty", "quantity", "product"}
_OF_AN_ORDER = {"total", "order"}
_OF_A_PRODUCT = ("class", "shelf_life", "stages_started", "ready_at")
_AS_ITEMS = 'set rows = "items" under [sheet] in the facility file'


def disagreement(first: Row, second: Row) -> str | None:
    """A field in which two rows of one order could not differ as these do."""

    def differ(field: str) -> bool:
        return len({first.raw(field), second.raw(field)} - {""}) > 1

    own = _OF_A_PRODUCT if differ("class") else ("shelf_life",)
    for field in first.layout.fields:
        if differ(field) and not (first.layout.may_add_up(field) or field in own):
            return field
    return None


def by_product(rows: Sequence[Row]) -> list[list[Row]]:
    """An order's rows, in one group unless they name several classes."""
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        groups[row.raw("class")].append(row)
    return list(groups.values()) if len(groups.keys() - {""}) > 1 else [list(rows)]


def rows_by_order(rows: Sequence[Row], dialect: SheetDialect) -> list[list[Row]]:
    """Rows with one id are one order, unless they disagree: ids may start again each day."""
    orders: list[list[Row]] = []
    by_id: dict[str, list[Row]] = {}
    witnesses: dict[tuple[Row, str, str], Row] = {}
    for row in rows:
        name = row.raw("id")
        # A row with no id can only belong to the order above it.
        order = orders[-1] if orders and not name else by_id.get(name)
        if order is None or dialect.rows == "orders" or not _joins(order[0], row, witnesses):
            by_id[name] = [row]
            orders.append(by_id[name])
        elif not name and dialect.rows is None:
            cause = f"is empty; if the row is a line item of the order above, {_AS_ITEMS}"
            raise row.error("id", DoubtError(cause, "sheet.rows", "items", safe=True))
        else:
            order.append(row)
    return orders


def require_id(row: Row) -> None:
    """Raises InputError for a row that is no order, such as one of totals."""
    if not (name := row.text("id")):
        raise row.error("id", "is empty")
    if key(name) in TOTALS:
        fix = f'"{row.layout.names[row.layout.fields["id"]]}" = ["{name}"] under [skip]'
        raise row.error("id", f"{name!r} looks like a row of totals; {fix} leaves it out")


def require_unique_ids(rows: Sequence[Row]) -> None:
    """Raises InputError if two of a day's orders have one id."""
    first_rows: dict[str, Row] = {}

    def check(row: Row) -> None:
        if (first := first_rows.setdefault(row.raw("id"), row)) is not row:
            cause = f"duplicate id {row.raw('id')!r}, which row {first.number} has too"
            fields = (disagreement(item, row) for item in first.items or [first])
            if field := next(filter(None, fields), None):
                header = row.layout.names[row.layout.fields[field]]
                cause += f"; they are no line items of one order, as they differ in {header!r}"
                if field in WINDOW_FIELDS:
                    cause += f", and {SEVERAL_WINDOWS}"
                if field == "service":
                    cause += f'; per_item = ["{header}"] under [sheet] adds those up'
            raise row.error("id", cause)

    read_each(rows, check)


def _joins(first: Row, row: Row, witnesses: dict[tuple[Row, str, str], Row]) -> bool:
    """Whether the row is an item of the order that begins with `first`.

    What that row leaves open, a later one may have stated. `witnesses` keeps those, by the order's
    first row, the field and, for what is a product's own, the product.
    """
    claims = [
        (first, field, row.raw("class") if field in _OF_A_PRODUCT else "")
        for field in row.layout.fields
        if row.raw(field)
    ]
    others = {first, *(witnesses.get(claim, first) for claim in claims)}
    if any(disagreement(other, row) for other in others):
        return False
    for claim in claims:
        witnesses.setdefault(claim, row)
    return bool(row.raw("id")) or _looks_like_an_item(row)


def _looks_like_an_item(row: Row) -> bool:
    """A row of totals has no id either, but it names no product."""
    layout = row.layout
    names = [
        cell
        for index, cell in enumerate(row.cells[: len(layout.names)])
        if cell and layout.contents[index] == "text"
    ]
    return bool(names) and not any(TOTALS.intersection(words(name)) for name in names)


def refuse_copies(
    orders: Sequence[Sequence[Row]], source: str, dialect: SheetDialect, remarks: Remarks
) -> None:
    """Two equal rows may be two equal items, or one row that was pasted twice."""
    copies = []
    for order in (order for order in orders if len(order) > 1):
        first: dict[tuple[str, ...], Row] = {}
        for row in order:
            if (twin := first.setdefault(tuple(row.cells), row)) is row:
                continue
            if dialect.rows is None:
                cause = (
                    f"duplicate id {row.raw('id')!r}, which row {twin.number} has too; "
                    f"if the two are line items that add up, {_AS_ITEMS}"
                )
                raise row.error("id", DoubtError(cause, "sheet.rows", "items"))
            copies.append(row.number)
    if copies:
        remarks.warnings.append(
            f"{source}: {rows_named(copies)}: the same as an earlier row, "
            "and counted as one more line item"
        )


def added_fields(
    orders: Sequence[Sequence[Row]], layout: Layout, dialect: SheetDialect
) -> set[str]:
    """The fields whose cells add up over an order's rows. The others repeat the order's value."""
    for setting in ("per_item", "per_order"):
        for name in getattr(dialect, setting):
            named_column(name, layout.names, layout.source, setting)
    several = [order for order in orders if len(order) > 1]
    fields = filter(layout.may_add_up, layout.fields)
    return {field for field in fields if _adds_up(field, several, layout, dialect)}


def _adds_up(
    field: str, orders: Sequence[Sequence[Row]], layout: Layout, dialect: SheetDialect
) -> bool:
    name = layout.names[layout.fields[field]]
    if field.startswith("processing") and key(name) not in map(key, dialect.per_order):
        orders = [rows for order in orders for rows in by_product(order)]
    filled = ([row for row in order if row.raw(field)] for order in orders)
    repeated = [rows for rows in filled if len(rows) > 1]
    varied = [rows for rows in repeated if len({row.raw(field) for row in rows}) > 1]
    if key(name) in map(key, dialect.per_order):
        if varied:
            raise varied[0][0].error(field, "is listed in per_order, but this order's rows differ")
        return False
    header = set(words(name))
    if field.startswith("pickup"):
        repeated = [rows for rows in repeated if rows[0].raw(field).strip("0.,")]
    if varied or not repeated or key(name) in map(key, dialect.per_item) or header & _OF_AN_ITEM:
        return True
    if field.startswith("demand") and "quantity" in layout.fields:
        return True
    if header & _OF_AN_ORDER:
        return False
    cause = (
        "is the same in every row of an order, so it may be each item's or the whole order's; "
        f'set per_item = ["{name}"] to add it up, or per_order = ["{name}"], under [sheet]'
    )
    raise repeated[0][0].error(field, DoubtError(cause, "sheet.per_item", (name,)))


def merged(order: Sequence[Row], items: Sequence[Row]) -> Row:
    """One row for the `items` that remain of an `order`'s rows.

    Each field has its first filled cell. Each other column lists the items' cells.
    """
    if len(order) == 1:
        return order[0]
    layout = order[0].layout
    cells = []
    for index in range(max(len(row.cells) for row in order)):
        filled = [row.cell(index) for row in items if row.cell(index)]
        is_count = index < len(layout.names) and _OF_AN_ITEM & set(words(layout.names[index]))
        cells.append("; ".join(filled if is_count or len(set(filled)) > 1 else filled[:1]))
    for field, index in layout.fields.items():
        rows = items if layout.may_add_up(field) else order
        cells += [""] * (index + 1 - len(cells))
        cells[index] = next(filter(None, (row.raw(field) for row in rows)), "")
    return Row(layout, order[0].number, cells, tuple(items))
