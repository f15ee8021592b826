"""A result as one HTML page that needs no network and no scripts."""

from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from wareopt_cli.output import svg
from wareopt_cli.output.charts import Chart, Ink, Line, Note, Rule
from wareopt_cli.output.describe import describe
from wareopt_cli.output.document import Request, Response
from wareopt_cli.output.wording import count, printable

_LINE_SWATCHES = {"dashed": "dashed", "dots": "dot", "spot": "spot"}


def write_report(path: Path | str, request: Request | None, response: Response, *, inches: bool = False) -> None:
    templates = Environment(
        loader=PackageLoader("wareopt_cli.output", "page"),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("report.html").render(
        document=describe(request, response, inches=inches),
        draw=lambda chart: Markup(svg.draw(chart)),
        legend=_legend,
        count=count,
        version=version("wareopt"),
    )
    Path(path).write_text(page, encoding="utf-8")


def _legend(chart: Chart) -> list[tuple[str, str, Ink]]:
    """Each label with its swatch. The page sets it, as it can wrap long names and Matplotlib cannot."""
    entries = []
    for mark in chart.marks:
        if isinstance(mark, Note) or not mark.label:
            continue
        if isinstance(mark, Line):
            entries.append((mark.label, _LINE_SWATCHES.get(mark.style, "line"), mark.ink))
        elif getattr(mark, "boxes", True):
            entries.append((mark.label, "dashed" if isinstance(mark, Rule) else "box", mark.ink))
    return entries
