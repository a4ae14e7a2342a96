"""A plot as SVG to put inside a page."""

import io
import re
import warnings
from collections.abc import Callable

import matplotlib.style
from markupsafe import Markup, escape
from matplotlib.figure import Figure

# Text stays text, so that the browser finds the glyphs of any script, and can search them.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "dofp", "font.family": "DejaVu Sans"}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def inline_svg(draw: Callable[..., object], size: tuple[float, float], name: str) -> Markup:
    """Calls `draw(ax=...)`. The labels of its bars and lines become tooltips.

    `name` describes the picture to a screen reader, and keeps its ids apart from other plots'.
    """
    text = io.StringIO()
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = Figure(figsize=size, layout="constrained")
        draw(ax=(ax := figure.add_subplot()))
        tips: list[str] = []
        for artist in (*ax.patches, *ax.lines):
            if (tip := str(artist.get_label() or "_"))[0] != "_":
                artist.set_gid(f"tip-{len(tips)}")
                tips.append(tip)
        figure.savefig(text, format="svg", metadata=_NO_METADATA)
    svg = text.getvalue().partition("<svg ")[2]
    svg = re.sub(
        r'<g id="tip-(\d+)">', lambda g: f"<g><title>{escape(tips[int(g[1])])}</title>", svg
    )
    prefix = re.sub(r"\W", "", name)
    svg = re.sub(
        r"<[^>]*>", lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}-", tag[0]), svg
    )
    svg = svg.replace("font-family: 'DejaVu Sans'", "font-family: inherit")
    return Markup(f'<svg role="img" aria-label="{escape(name)}" {svg}')
