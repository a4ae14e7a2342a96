"""The colours and the furniture that all plots share. The colours suit colour-blind readers."""

from collections.abc import Mapping, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from dofp_opt.report.text import printable

INK = "#1f2933"
MUTED = "#66717e"
FAINT = "#e4e8ec"
BLUE = "#2a6fb0"
SKY = "#8fc7ea"
GREEN = "#1b9e85"
AMBER = "#eaa62b"
RED = "#c8381e"
PURPLE = "#8b5cb5"
SERIES = (BLUE, AMBER, GREEN, PURPLE, "#56b4e9", "#d06fa4", "#7a8b28", "#8c5a3c", INK, "#8a94a0")

WIDTH = 11.0
SMALL = 9
_LONGEST_LABEL = 36


def label(text: object) -> str:
    """Users' text, short enough for a plot, and never read as mathematics."""
    line = printable(text)
    if len(line) > _LONGEST_LABEL:
        line = f"{line[: _LONGEST_LABEL - 9]}…{line[-8:]}"
    return line.replace("$", r"\$")


def prepared(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The caller's axes, or new ones of this size, without their box."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(MUTED)
    ax.tick_params(length=0, pad=5, labelsize=SMALL, labelcolor=INK)
    ax.set_axisbelow(True)
    return ax


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Row k lies at height k, from the top down."""
    ax.set_yticks(range(len(names)), [label(name) for name in names])
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    ax.grid(axis="x", color=FAINT)


def name_x(ax: Axes, text: str) -> None:
    ax.set_xlabel(text, color=MUTED, fontsize=SMALL)


def legend(ax: Axes, entries: Mapping[str, Artist], columns: int = 10) -> None:
    if entries:
        ax.legend(
            list(entries.values()),
            [label(name) for name in entries],
            loc="lower left",
            bbox_to_anchor=(0, 1),
            borderaxespad=0.2,
            ncols=columns,
            frameon=False,
            fontsize=SMALL,
            handlelength=1.2,
            handletextpad=0.5,
            columnspacing=1.3,
        )
