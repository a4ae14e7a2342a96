"""Results as Rich tables, which the commands print and the HTML pages show.

There is one module for each kind of result, and `table` here builds the tables of all.
"""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from dofp_opt.report.text import printable


def table(
    title: str,
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    left: int = 1,
    caption: str = "",
) -> Table:
    """A table whose cells are never markup. The first `left` columns hold names, not figures."""
    made = Table(
        title=Text(printable(title), style="bold"), title_justify="left", box=box.SIMPLE_HEAD
    )
    if caption:
        made.caption = Text(printable(caption))
        made.caption_justify = "left"
    for index, header in enumerate(headers):
        made.add_column(
            Text(printable(header)), justify="left" if index < left else "right", overflow="fold"
        )
    for row in rows:
        made.add_row(*(Text(printable(cell)) for cell in row))
    return made
