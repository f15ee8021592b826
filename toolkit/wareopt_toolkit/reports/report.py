"""A result as one HTML page that needs no network and no scripts."""

from importlib.metadata import version
from itertools import groupby
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from rich.cells import cell_len

from wareopt_toolkit.errors import printable
from wareopt_toolkit.reports import svg
from wareopt_toolkit.reports.charts import Boxes, Chart, Ink, Line, Note, Rule
from wareopt_toolkit.reports.describe import describe
from wareopt_toolkit.reports.document import Request, Response, Table

_NARROW_CHARACTERS = 48
_LINE_SWATCHES = {"dashed": "dashed", "dots": "dot", "spot": "spot"}


def write_report(path: Path | str, request: Request | None, response: Response, *, inches: bool = False) -> None:
    templates = Environment(
        loader=PackageLoader("wareopt_toolkit.reports", "page"),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    document = describe(request, response, inches=inches)
    page = templates.get_template("report.html").render(
        document=document,
        groups=groupby(document.charts, lambda chart: chart.group),
        draw=lambda chart: Markup(svg.draw(chart)),
        legend=_legend,
        is_narrow=_is_narrow,
        version=version("wareopt"),
    )
    Path(path).write_text(page, encoding="utf-8")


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
