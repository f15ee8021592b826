"""One description of a result, which both the terminal and the page render. All of its text is plain text."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from wareopt.v1.service_pb2 import (
    CalibrateRequest,
    CalibrateResponse,
    EvaluateRequest,
    EvaluateResponse,
    OptimizeRequest,
    OptimizeResponse,
)
from wareopt_toolkit.reports.charts import Chart

Request = EvaluateRequest | OptimizeRequest | CalibrateRequest
Response = EvaluateResponse | OptimizeResponse | CalibrateResponse
Cell = str | float | list[str]
Sheet = list[list[Cell]]


class Figure(NamedTuple):
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Table:
    """`align` has a `<` or `>` for each column; columns beyond its end are numbers, set to the right."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = "<"
    caption: str = ""
    main: bool = False
    leading: bool = False  # On the page it comes before the pictures.
    marked: Collection[tuple[int, int]] = ()  # The row and column of each cell at fault.
    has_total: bool = False  # Its last row sums the others.
    is_grid: bool = False  # Its columns are days, and its cells are read both ways.

    def is_text(self, column: int) -> bool:
        return self.align[column : column + 1] == "<"


@dataclass
class Document:
    """The terminal leaves out the charts, the assumptions and the tables that are not `main`."""

    title: str
    answer: str
    verdict: Literal["met", "missed", "none"] = "none"
    remarks: list[str] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    assumptions: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    caution: str = ""
