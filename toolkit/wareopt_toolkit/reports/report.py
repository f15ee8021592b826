"""A result as one HTML page that needs no network and no scripts."""

from importlib.metadata import version
from itertools import groupby
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from rich.cells import cell_len

from wareopt_toolkit.errors import printable
from wareopt_toolkit.reports import svg
from wareopt_toolkit.reports.charts import Boxes, Chart, Ink, Line, Note, Rule
from wareopt_toolkit.reports.describe import describe
from wareopt_toolkit.reports.document import Document, Request, Response, Table

_NARROW_CHARACTERS = 48
_FRAME_STYLE = "width: 100%; height: 44rem; border: 1px solid #dde4ea; background: #fff; resize: vertical"
_LINE_SWATCHES = {"dashed": "dashed", "dots": "dot", "spot": "spot"}


def write_report(path: Path | str, request: Request | None, response: Response, *, inches: bool = False) -> None:
    Path(path).write_text(page_of(describe(request, response, inches=inches)), encoding="utf-8")


def framed(page: str) -> str:
    """For a notebook: in a frame of its own, so that neither page's styles reach the other."""
    return f'<iframe sandbox title="wareopt report" style="{_FRAME_STYLE}" srcdoc="{escape(page)}"></iframe>'


def page_of(document: Document) -> str:
    templates = Environment(
        loader=PackageLoader("wareopt_toolkit.reports", "page"),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("report.html").render(
        document=document,
        groups=groupby(document.charts, lambda chart: chart.group),
        draw=lambda chart: Markup(svg.draw(chart)),
        legend=_legend,
        is_narrow=_is_narrow,
        version=version("wareopt"),
    )


def _legend(chart: Chart) -> list[tuple[str, str, Ink]]:
    """Each label with its swatch. The page sets it, as it can wrap long names and Matplotlib cannot."""
    entries = []
    for mark in chart.marks:
        if isinstance(mark, Note) or not mark.label:
            continue
        if isinstance(mark, Rule):
            entries.append((mark.label, "dashed", mark.ink))
        elif mark.boxes if isinstance(mark, Boxes) else mark.x:
            swatch = _LINE_SWATCHES.get(mark.style, "line") if isinstance(mark, Line) else "box"
            entries.append((mark.label, swatch, mark.ink))
    return entries


def _is_narrow(table: Table) -> bool:
    """Whether it fits beside another. Its headings can wrap, so they count as two lines."""
    words = [max([*column.split(), column[::2]], key=len) for column in table.columns]
    widths = [max(map(cell_len, column)) + 3 for column in zip(words, *table.rows, strict=True)]
    return sum(widths) <= _NARROW_CHARACTERS
