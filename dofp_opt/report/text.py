"""Formats users' text and our numbers for tables, plots and messages."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dofp_opt.simulation.comparison import Estimate

# Control characters steer a terminal, and the marks of direction reorder what follows them.
_STEERING = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """One line in which every control character is spelled out, as in `\\x1b`."""
    return _STEERING.sub(lambda found: ascii(found[0])[1:-1], str(text))


def figure(value: float | None) -> str:
    """A number for people: 1,234 or 12.35, and a dash for none."""
    if value is None:
        return "-"
    if 0 < abs(value) < 0.1:
        return f"{value:.2g}"
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def rough(value: float) -> str:
    """An estimate, with no more decimals than three digits need."""
    return figure(value if abs(value) < 10 else round(value, 1 if abs(value) < 100 else 0))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def interval(estimate: "Estimate | None", scale: float = 1) -> str:
    """As in "12 (9.5 to 14.5)"."""
    if estimate is None:
        return "-"
    mean = figure(scale * estimate.mean)
    if estimate.low is None or estimate.high is None:
        return mean
    return f"{mean} ({figure(scale * estimate.low)} to {figure(scale * estimate.high)})"


def in_unit(unit: str | None) -> str:
    """The end of a column's heading, for times in this unit."""
    return {"minutes": ", min", "seconds": ", s"}.get(unit or "", "")


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
