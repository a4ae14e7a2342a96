"""Puts labels beside points, so that none covers another label or a point."""

from collections.abc import Mapping
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from dofp_opt.report.plots import style

_DIRECTIONS = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
_DISTANCES = (4, 12, 22, 34)  # in points; past the first, a line leads to the label
_MARK = 4  # half the size of a point's mark
_CHARACTER = 0.66  # the width of one, as a share of the font's size


def place_labels(
    ax: Axes, labels: Mapping[tuple[float, float], str], marks: NDArray[np.float64], size: float
) -> None:
    """A label that finds no free place is left out. The axes must have their final limits."""
    if (figure := ax.get_figure(root=True)) and (layout := figure.get_layout_engine()):
        layout.execute(figure)
    ax.apply_aspect()
    a_point = ax.figure.dpi / 72
    frame = Bbox(ax.bbox.get_points() / a_point)
    taken = [Bbox([at - _MARK, at + _MARK]) for at in ax.transData.transform(marks) / a_point]
    for point, text in labels.items():
        at = ax.transData.transform(point) / a_point
        half = np.array([len(text) * _CHARACTER, 1.1]) * size / 2
        # Away from the first mark, the facility, where fewest lines run.
        outward = sorted(_DIRECTIONS, key=lambda way: -np.dot(way, np.sign(point - marks[0])))
        for distance, way in product(_DISTANCES, outward):
            offset = np.multiply(way, half + distance + (0 in way))
            box = Bbox([at + offset - half, at + offset + half])
            if (
                frame.contains(*box.p0)
                and frame.contains(*box.p1)
                and not box.count_overlaps(taken)
            ):
                lead = {"arrowstyle": "-", "color": style.MUTED, "lw": 0.5, "shrinkA": 0}
                ax.annotate(
                    text,
                    point,
                    offset,
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size=size,
                    color=style.INK,
                    zorder=6,
                    in_layout=False,
                    arrowprops=lead if distance > _DISTANCES[0] else None,
                )
                taken.append(box)
                break
