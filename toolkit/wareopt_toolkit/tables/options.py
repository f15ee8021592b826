"""What a table cannot always say for itself. Each is an option of `calibrate`, and a key in a problem file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from wareopt_toolkit.options import Option
from wareopt_toolkit.tables.source import Source


def _option(description: str, *names: str, metavar: str | None = None) -> Option:
    return Option(description, "Reading the table", metavar, names)


@dataclass(frozen=True)
class TableOptions:
    columns: Annotated[
        list[str] | None,
        _option("Names a column, such as arrival='Goods in'. May be repeated.", "--column", metavar="NAME=HEADER"),
    ] = None
    events: Annotated[
        str | None, _option("What a log of events calls an arrival and a departure, such as 1,2.", metavar="IN,OUT")
    ] = None
    sheet: Annotated[
        str | None, _option("The sheet of a workbook. Default: the one that has the columns.", metavar="NAME")
    ] = None
    height_unit: Annotated[
        Literal["mm", "cm", "m", "in", "ft"] | None, _option("The unit of heights. Default: as the header says.")
    ] = None
    time_unit: Annotated[
        Literal["ms", "s", "min", "h", "d", "excel"] | None,
        _option("The unit of times that are plain numbers. Default: as the header says, or seconds."),
    ] = None
    time_zone: Annotated[
        str | None, _option("The zone of times without an offset, such as Europe/Berlin.", metavar="ZONE")
    ] = None
    date_order: Annotated[
        Literal["day-first", "month-first", "year-first"] | None,
        _option("day-first, month-first or year-first. Default: as the other dates show.", metavar="ORDER"),
    ] = None
    decimal: Annotated[Literal["point", "comma"] | None, _option("The decimal mark. Default: as the numbers show.")] = (
        None
    )
    encoding: Annotated[
        str | None, _option("The encoding of a text file, such as cp1250. Default: detected.", metavar="NAME")
    ] = None

    def files(self) -> list[Path]:
        """Those of its companions."""
        return [path for value in vars(self).values() if isinstance(value, Companion) for path in value.source.files]

    def advice(self, option: str, *values: str) -> str:
        """How a message tells the user to set an option."""
        flag = "--column" if option == "columns" else "--" + option.replace("_", "-")
        return "add " + " or ".join(f"{flag} {value}" for value in values)


class Companion(NamedTuple):
    """A second table that the first is joined to, such as a ledger's items."""

    source: Source
    options: TableOptions


@dataclass(frozen=True)
class HistoryOptions(TableOptions):
    """Only a tote log has events."""

    events: None = field(default=None, init=False)


@dataclass(frozen=True)
class ToteLogOptions(TableOptions):
    """A tote log has no heights."""

    height_unit: None = field(default=None, init=False)


@dataclass(frozen=True)
class FileTableOptions(HistoryOptions):
    """The options as a problem file gives them, where job lists can be named too."""

    day_start: str | None = None

    def advice(self, option: str, *values: str) -> str:
        written = [f"{{{value.replace('=', ': ', 1)}}}" if option == "columns" else value for value in values]
        return f"write {{table: FILE, {option}: {written[0]}}}" + "".join(f" or {other}" for other in written[1:])


@dataclass(frozen=True)
class JobListOptions(FileTableOptions):
    last_date: str | None = None


@dataclass(frozen=True)
class PeopleOptions(FileTableOptions):
    time_off: Companion | None = None
