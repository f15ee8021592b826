"""Draws a chart with Matplotlib, as SVG to put inside a page."""

import io
import re
import warnings
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator
from rich.cells import cell_len

from wareopt_toolkit.errors import printable
from wareopt_toolkit.reports.charts import Axis, Band, Boxes, Chart, Ink, Line, Mark, Note, Rule
from wareopt_toolkit.reports.wording import shortened

_WIDE_IN, _HALF_IN = 8.6, 4.2
_CHARACTER_IN = 0.074
_LONGEST_TICK = 24
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",  # The browser sets the text, so any script that it has a font for shows.
    "svg.hashsalt": "wareopt",  # The same result gives the same file.
    "text.parse_math": False,
    "font.size": 8.5,
    "text.color": Ink.DARK.value,
    "axes.labelcolor": Ink.DARK.value,
    "axes.edgecolor": Ink.GREY.value,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "grid.color": "#e6eaee",
    "xtick.color": Ink.DARK.value,
    "ytick.color": Ink.DARK.value,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "xtick.major.pad": 5,
    "lines.linewidth": 1.5,
}
_LINE_STYLES: dict[str, dict[str, Any]] = {
    "solid": {},
    "thin": {"linewidth": 0.7},
    "dashed": {"linestyle": "--", "linewidth": 1},
    "steps": {"drawstyle": "steps-post", "linewidth": 1.2},
    "dotted": {"marker": "o", "markersize": 3.5},
    "dots": {"marker": "o", "markersize": 3.5, "linestyle": ""},
    "spot": {"marker": "D", "markersize": 7, "linestyle": "", "markeredgecolor": "white"},
}


def draw(chart: Chart) -> str:
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((_WIDE_IN if chart.wide else _HALF_IN, chart.height_in))
        axes = figure.subplots()
        for layer, mark in enumerate(chart.marks, start=2):
            _draw_mark(axes, mark, layer)
        if chart.y.low is not None:  # So that the room left at the top is in proportion to the whole axis.
            axes.update_datalim([(0, chart.y.low)], updatex=False)
        axes.autoscale_view()
        for drawn, axis, limit in ((axes.xaxis, chart.x, axes.set_xlim), (axes.yaxis, chart.y, axes.set_ylim)):
            _label(drawn, axis)
            limit(axis.low, axis.high)
        _set_margins(figure, axes, chart)
        buffer = io.StringIO()
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return _for_page(buffer.getvalue())


def _set_margins(figure: Figure, axes: Axes, chart: Chart) -> None:
    """By counting characters: Matplotlib's own layout takes twice as long, and cannot know the browser's font."""
    width_in, height_in = figure.get_size_inches()
    ticks = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    longest = max(map(cell_len, [*ticks, *map(_shortened, chart.y.room_for)]), default=0)
    left_in = 0.12 + _CHARACTER_IN * longest + (0.2 if chart.y.label else 0)
    bottom_in = 0.42 if chart.x.label else 0.24
    figure.subplots_adjust(left_in / width_in, bottom_in / height_in, 1 - 0.12 / width_in, 1 - 0.08 / height_in)
    axes.xaxis.set_label_coords(0.5, -0.25 / (height_in - bottom_in - 0.08))
    axes.yaxis.set_label_coords((0.14 - left_in) / (width_in - left_in - 0.12), 0.5)


def _draw_mark(axes: Axes, mark: Mark, layer: int) -> None:
    look: dict[str, Any] = {"color": mark.ink.value, "zorder": layer}
    match mark:
        case Line():
            axes.plot(mark.x, mark.y, **_LINE_STYLES[mark.style], **look)
        case Band():
            axes.fill_between(mark.x, mark.low, mark.high, linewidth=0, **look)
        case Boxes() if mark.boxes:
            outline = _outline(mark)
            axes.add_artist(PathPatch(outline, linewidth=0, **look)).set_in_layout(False)
            axes.update_datalim(outline.vertices)
        case Rule():
            (axes.axvline if mark.axis == "x" else axes.axhline)(mark.at, linestyle="--", linewidth=1, **look)
        case Note():
            if mark.backing:
                look["bbox"] = {"facecolor": mark.backing.value, "linewidth": 0, "pad": 0.5}
            axes.text(mark.x, mark.y, printable(mark.text), ha=mark.align, va="center", size=8, **look)


def _outline(mark: Boxes) -> Path:
    """One path for all the boxes, which keeps a picture with thousands of them small."""
    corners = [
        corner
        for left, right, bottom, top in mark.boxes
        for corner in ((left, bottom), (right, bottom), (right, top), (left, top), (left, bottom))
    ]
    return Path(corners, [Path.MOVETO, Path.LINETO, Path.LINETO, Path.LINETO, Path.CLOSEPOLY] * len(mark.boxes))


def _label(drawn: DrawnAxis, axis: Axis) -> None:
    drawn.set_label_text(printable(axis.label))
    drawn.grid(axis.grid)
    if axis.named_ticks is None:
        drawn.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=axis.whole, min_n_ticks=1))
        drawn.set_major_formatter(FuncFormatter(lambda value, _: axis.tick_text(value + 0.0)))
    else:
        drawn.set_ticks([at for at, _ in axis.named_ticks], [_shortened(name) for _, name in axis.named_ticks])


def _shortened(name: str) -> str:
    return shortened(name, _LONGEST_TICK)


def _for_page(svg: str) -> str:
    """Without the XML prologue, the style sheet, the ids that every picture repeats, and needless digits."""
    svg = re.sub(r'<path d="[^"]*"', lambda path: re.sub(r"(\.\d\d)\d+|\n", r"\1", path[0]), svg)
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1)
    return re.sub(r'<g id="[^"]*"', "<g", re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2))
