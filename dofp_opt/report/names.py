"""Whom an order is for, as far as its `meta` says: what a planner looks for beside its id."""

import re

from dofp_opt.model import Order
from dofp_opt.model.parts import item_of, parts_of

# Parts of headings in several languages, for a name and then for an address.
_HEADINGS = (
    re.compile(r"customer|client|recipient|consignee|kunde|klant|company|name|naam|nom\b", re.I),
    re.compile(r"add?res|direcci|indirizzo|street|stra(ss|ß|at)|\brue\b", re.I),
)
_OF_SOMETHING_ELSE = re.compile(
    r"product|item|article|driver|picker|mail|phone|(\b|_)(id|no|nr|number|note)s?\b", re.I
)


def name_and_address(order: Order) -> tuple[str, str]:
    """Each is empty if `meta` lacks it."""
    notes = {
        str(heading): text.strip()
        for heading, text in (order.meta or {}).items()
        if isinstance(text, str) and text.strip() and not _OF_SOMETHING_ELSE.search(str(heading))
    }
    name, address = (
        next((notes[key] for key in notes if words.search(key)), "") for words in _HEADINGS
    )
    return "" if name in (order.id, address) else name, address


def addressee(order: Order) -> str:
    """Its name and address, as in "Canal hotel, 4 Quay Road". Empty if `meta` has neither."""
    return ", ".join(text for text in name_and_address(order) if text and text != order.id)


def products(order: Order) -> str:
    """What it is made of, as in "Bread, Pastry": its items, or else its class."""
    return ", ".join(item_of(part) or part.class_ or "" for part in parts_of(order))


def named(order: Order) -> str:
    """Its id, and then its addressee if it has one."""
    return f"{order.id} ({whom})" if (whom := addressee(order)) else order.id
