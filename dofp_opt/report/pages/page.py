"""The frame of every report: one HTML page that holds all that it shows, and runs no script.

A `Page` is rendered by the template page.html, with page.css inside it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from rich.table import Table

from dofp_opt.report.text import printable
from dofp_opt.simulation.provenance import Provenance
from dofp_opt.version import VERSION


@dataclass(frozen=True)
class Tile:
    """A headline figure."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Section:
    """Plots and then tables. `width` is "full", or "wide" and "narrow" to share a row.

    With "full panels", the plots are small and stand side by side.
    """

    title: str
    caption: str = ""
    plots: Sequence[Markup] = ()
    tables: Sequence[Table] = ()
    width: str = "full"


@dataclass(frozen=True)
class Page:
    title: str
    lead: str
    tiles: Sequence[Tile]
    sections: Sequence[Section]
    notes: Sequence[str] = ()
    made_by: Provenance | None = None

    def html(self) -> str:
        return rendered("page", self)


def rendered(name: str, page: object) -> str:
    """By the template and the style sheet of this name. Users' text stays text."""
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
    )
    environment.filters["rows"] = _rows
    folder = files(__package__)
    template = environment.from_string(folder.joinpath(f"{name}.html").read_text("utf-8"))
    css = Markup(folder.joinpath(f"{name}.css").read_text("utf-8"))
    return template.render(page=page, css=css, version=VERSION)


def _rows(table: Table) -> list[list[tuple[object, str]]]:
    """Each cell with its alignment."""
    columns = ([(cell, column.justify) for cell in column.cells] for column in table.columns)
    return [list(row) for row in zip(*columns, strict=True)]
