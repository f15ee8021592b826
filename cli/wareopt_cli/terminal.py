"""The main parts of a result, for a terminal or a pipe."""

from collections.abc import Iterator

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as Grid
from rich.text import Text

from wareopt_toolkit.errors import printable
from wareopt_toolkit.reports.describe import describe
from wareopt_toolkit.reports.document import Document, Request, Response, Table

_ANSWER_STYLES = {"met": "bold green", "missed": "bold red", "none": "bold"}
_PIPE_WIDTH = 120


def show(request: Request | None, response: Response, *, inches: bool = False) -> None:
    """Print to standard output. Without the request, what only it can tell is left out."""
    show_document(describe(request, response, inches=inches))


def show_document(document: Document) -> None:
    console = Console()
    if not console.is_terminal:
        console.width = max(console.width, _PIPE_WIDTH)
    with console.capture() as captured:
        for part in _Layout(console.encoding).parts(document):
            # A sentence stays one line, for the terminal to wrap and for grep to find.
            console.print(part, soft_wrap=isinstance(part, Text))
            console.print()
    print("\n".join(line.rstrip() for line in captured.get().rstrip().split("\n")), flush=True)


class _Layout:
    def __init__(self, encoding: str) -> None:
        self._encoding = encoding

    def parts(self, document: Document) -> Iterator[RenderableType]:
        answer = self._text(document.answer, _ANSWER_STYLES[document.verdict])
        yield Text("\n").join([answer, *map(self._text, document.remarks)])
        if document.figures:
            yield self._figures(document)
        yield from (self._table(table) for table in document.tables if table.main)
        if document.warnings:
            yield Text("\n").join(Text.assemble(("Warning: ", "bold yellow"), self._text(w)) for w in document.warnings)
        if document.caution:
            yield self._text(document.caution)

    def _figures(self, document: Document) -> Grid:
        grid = Grid.grid(padding=(0, 2))
        for style in ("", "bold", "dim"):
            grid.add_column(style=style, overflow="fold")
        for figure in document.figures:
            grid.add_row(*map(self._text, figure))
        return grid

    def _table(self, table: Table) -> Grid:
        title = self._text(table.title, "bold")
        grid = Grid(title=title, title_justify="left", min_width=title.cell_len, header_style="", box=box.SIMPLE_HEAD)
        grid.show_edge, grid.pad_edge, grid.collapse_padding = False, False, True
        for index, column in enumerate(table.columns):
            grid.add_column(self._text(column), justify="left" if table.is_text(index) else "right", overflow="fold")
        for row in table.rows:
            grid.add_row(*map(self._text, row))
        return grid

    def _text(self, words: str, style: str = "") -> Text:
        """Text, unlike str, is never read as markup."""
        return Text(printable(words).encode(self._encoding, "backslashreplace").decode(self._encoding), style)
