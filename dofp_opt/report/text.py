"""Formats users' text and our numbers for tables, plots and messages."""

import re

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
