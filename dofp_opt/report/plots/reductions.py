"""`plot_reductions`: what DDF-VFA saves on each benchmark, in our runs and in the paper's."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from dofp_opt.report.plots import style
from dofp_opt.report.text import rough
from dofp_opt.validation.paper_figures import POLICIES
from dofp_opt.validation.reproduction import Reproduction

REDUCTIONS_SIZE = (style.WIDTH, 4.2)
_BENCHMARKS = POLICIES[:-1]
# The paper's main experiments, and the published figure that is a day's cost or goes with it.
_SHOWN = {
    "penalty 10": ("Picking", "cost"),
    "ort-s": ("Production, ORT-S", "violation_per_order"),
    "ort-l": ("Production, ORT-L", "violation_per_order"),
}


def plot_reductions(study: Reproduction, *, ax: Axes | None = None) -> Axes:
    """Draws the paper's chart of cost reductions from our runs, with its own results as marks.

    Its results are worked out from its tables.

    Args:
        study: What `dofp reproduce` saved, as `read_study` gives it.
        ax: The axes to draw on. By default those of a new pyplot figure.

    Returns:
        The axes.
    """
    ax = style.prepared(ax, REDUCTIONS_SIZE)
    names = [name for name in _SHOWN if name in study.comparisons]
    width = 0.8 / max(1, len(names))
    entries: dict[str, Artist] = {}
    marks: dict[str, Artist] = {}
    for number, name in enumerate(names):
        label, kpi = _SHOWN[name]
        shift = (number - (len(names) - 1) / 2) * width
        for place, benchmark in enumerate(_BENCHMARKS):
            if saved := study.comparisons[name].reduction("ddf-vfa", benchmark):
                [entries[label]] = ax.bar(
                    place + shift, saved.mean, width * 0.9, color=style.SERIES[number]
                )
                left = place + shift - width / 5
                top = max(0, saved.mean, saved.high or 0)
                if saved.low is not None and saved.high is not None:
                    [marks["95% interval"]] = ax.plot(
                        [left] * 2, [saved.low, saved.high], color=style.INK, lw=1
                    )
                ax.annotate(
                    rough(round(saved.mean, 1)),
                    (left, top),
                    (0, 3),
                    textcoords="offset points",
                    ha="center",
                    size=style.SMALL,
                )
            if theirs := study.published.get(name, {}).get(kpi):
                share = 100 * (1 - theirs["ddf-vfa"] / theirs[benchmark])
                [marks["In the paper"]] = ax.plot(
                    place + shift + width / 4, share, "D", color="white", mec=style.INK, ms=6
                )
    ax.axhline(0, color=style.MUTED, linewidth=0.8)
    ax.set_xticks(range(len(_BENCHMARKS)), [f"against {name}" for name in _BENCHMARKS])
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}%")
    ax.margins(y=0.08)
    ax.grid(axis="y", color=style.FAINT)
    style.legend(ax, entries | marks)
    return ax
