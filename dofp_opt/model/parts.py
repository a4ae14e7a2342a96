"""Parts: what goes through preparation. An order is its own one part, or has one for each item.

An item's part is a copy of its order, with the item's fields in place of the order's. So whatever
prepares parts need not know of items. Its id is both names, as in "A/bread".
"""

from collections.abc import Callable, Iterable

from dofp_opt.model.order import PREPARATION, Order
from dofp_opt.model.plan import Task


class _ItemPart(Order):
    order_id: str
    item_id: str


def item_key(order: str, item: str | None) -> str:
    """The id of a part."""
    return order if item is None else f"{order}/{item}"


def parts_of(order: Order) -> tuple[Order, ...]:
    if not order.items:
        return (order,)
    parts = []
    for item in order.items:
        fields = vars(order) | {field: getattr(item, field) for field in PREPARATION}
        fields |= {"id": item_key(order.id, item.id), "order_id": order.id, "item_id": item.id}
        fields |= {"items": (), "meta": item.meta}
        if item.ready_at is not None:
            fields["ready_at"] = item.ready_at
        parts.append(_ItemPart.model_construct(**fields))
    return tuple(parts)


def all_parts(orders: Iterable[Order]) -> list[Order]:
    return [part for order in orders for part in parts_of(order)]


def with_part(order: Order, part: Order, changes: dict[str, object]) -> Order:
    """The order, with these fields of one of its parts changed."""
    if not isinstance(part, _ItemPart):
        return order.model_copy(update=changes)
    items = (
        item.model_copy(update=changes) if item.id == part.item_id else item for item in order.items
    )
    return order.model_copy(update={"items": tuple(items)})


def with_parts(order: Order, changes: Callable[[Order], dict[str, object]]) -> Order:
    """The order, with the fields of each of its parts changed as this function says."""
    for part in parts_of(order):
        if fields := changes(part):
            order = with_part(order, part, fields)
    return order


def owner_of(part: Order) -> str:
    """The id of its order."""
    return part.order_id if isinstance(part, _ItemPart) else part.id


def item_of(part: Order) -> str | None:
    """The id of its item; None for an order that has no items."""
    return part.item_id if isinstance(part, _ItemPart) else None


def part_of(task: Task) -> str:
    """The id of the part that a task prepares."""
    return item_key(task.order, task.item)


def task_for(part: Order, resource: str, start: int) -> Task:
    return Task(order=owner_of(part), item=item_of(part), resource=resource, start=start)


def least_times(part: Order) -> list[int]:
    """For each stage, its time on the quickest resource; 0 if it is skipped."""
    return [
        at if isinstance(at, int) else min((at or {}).values(), default=0) for at in part.processing
    ]


def open_work(order: Order) -> int:
    """The least time of all tasks that the order still needs."""
    return sum(sum(least_times(part)[part.stages_started :]) for part in parts_of(order))


def fresh_stage(part: Order) -> int | None:
    """The open stage from whose end its shelf life counts. With None, that is `fresh_since`."""
    last = len(part.processing) if part.fresh_from is None else part.fresh_from
    return max((stage for stage in part.open_stages if stage <= last), default=None)


def fresh_since(part: Order) -> int:
    """For a part that has no `fresh_stage`."""
    return part.ready_at if part.fresh_at is None else part.fresh_at


def work_after(part: Order, stage: int) -> int:
    """The least time that its later stages take."""
    return sum(least_times(part)[stage + 1 :])


def ready_later(part: Order, time: int) -> dict[str, object]:
    """The fields that make it wait until then. A shelf life that has begun goes on."""
    if part.shelf_life is not None and fresh_stage(part) is None:
        return {"ready_at": time, "fresh_at": fresh_since(part)}
    return {"ready_at": time}
