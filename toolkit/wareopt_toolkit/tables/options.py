"""What a table cannot always say for itself. Each is an option of `calibrate`, and a key in a problem file."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from wareopt_toolkit.options import Option
from wareopt_toolkit.tables.source import Source

_SHARED_WITH_ITEMS = ("height_unit", "weight_unit", "decimal", "encoding")


def _option(description: str, *names: str, metavar: str | None = None) -> Option:
    return Option(description, "Reading the table", metavar, names)


@dataclass(frozen=True)
class TableOptions:
    columns: Annotated[
        list[str] | None,
        _option("Names a column, such as arrival='Goods in'. May be repeated.", "--column", metavar="NAME=HEADER"),
    ] = None
    events: Annotated[
        str | None, _option("What a log of events calls in and out, such as 1,2 or 101+561,601.", metavar="IN,OUT")
    ] = None
    sheet: Annotated[
        str | None,
        _option("The sheet of a workbook, or * for all. Default: the one that has the columns.", metavar="NAME"),
    ] = None
    height_unit: Annotated[
        Literal["mm", "cm", "m", "in", "ft"] | None, _option("The unit of heights. Default: as the header says.")
    ] = None
    weight_unit: Annotated[
        Literal["g", "kg", "t", "lb"] | None, _option("The unit of weights. Default: as the header says, or kg.")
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
        values = vars(self).values()
        companions = [path for value in values if isinstance(value, Companion) for path in value.source.files]
        return companions + [value for value in values if isinstance(value, Path)]

    def event_codes(self) -> list[set[str]]:
        """What `events` calls in, and what it calls out, in lower case."""
        sides = (self.events or "").casefold().partition(",")[::2]
        return [{code.strip() for code in [side, *side.split("+")]} for side in sides]

    def spelt(self, option: str) -> str:
        """What the user calls an option."""
        return "--column" if option == "columns" else "--" + option.replace("_", "-")

    def advice(self, option: str, *values: str) -> str:
        """How a message tells the user to set an option."""
        flags = {"true": self.spelt(option), "false": "--moves"}
        return "add " + " or ".join(flags.get(value, f"{self.spelt(option)} {value}") for value in values)


class Companion(NamedTuple):
    """A second table that the first is joined to, such as a ledger's items."""

    source: Source
    options: TableOptions


def _of_stock(description: str, *names: str, metavar: str | None = None) -> Option:
    return Option(description, "Items, moves and counts", metavar, names)


@dataclass(frozen=True)
class HistoryOptions(TableOptions):
    """For any table of stock: stays, moves, counts or a list."""

    items: Annotated[
        Path | None, _of_stock("A table of each item's pallet height, weight and units a pallet.", metavar="TABLE")
    ] = None
    item_columns: Annotated[
        list[str] | None, _of_stock("As --column, for the table of items.", "--item-column", metavar="NAME=HEADER")
    ] = None
    counts: Annotated[
        bool | None,
        _of_stock(
            "Each figure is an item's whole stock, or a change in it. Default: as the table shows.",
            "--counts/--moves",
            metavar="",
        ),
    ] = None
    store: Annotated[
        str | None,
        _of_stock(
            "The locations that the rack is for, such as 'WH/Stock,A*'. Default: as their names show.",
            metavar="NAME,NAME",
        ),
    ] = None
    pallet_height: Annotated[
        str | None, _of_stock("For pallets whose height no table gives, such as 1.4m.", metavar="LENGTH")
    ] = None
    units_per_pallet: Annotated[str | None, _of_stock("For items of which no table says it.", metavar="N")] = None
    base_height: Annotated[
        str | None, _of_stock("An empty pallet's height, under layers of cases. Default: 144mm.", metavar="LENGTH")
    ] = None
    skip_unlisted: Annotated[
        bool, _of_stock("Leave out a ledger's items that the table of items lacks.", "--skip-unlisted", metavar="")
    ] = False

    def item_table(self) -> Companion | None:
        """It has the first table's units and spelling, unless it has options of its own."""
        given: object = self.items
        if given is None:
            return None
        if not isinstance(given, Companion):
            given = Companion(Source.of(given, "the items table"), _ItemOptions(columns=self.item_columns))
        shared = {name: getattr(given.options, name) or getattr(self, name) for name in _SHARED_WITH_ITEMS}
        return Companion(given.source, replace(given.options, **shared))


@dataclass(frozen=True)
class _ItemOptions(TableOptions):
    def spelt(self, option: str) -> str:
        return "--item-column" if option == "columns" else super().spelt(option)


@dataclass(frozen=True)
class ToteLogOptions(TableOptions):
    """A tote log has no heights or weights."""

    height_unit: None = field(default=None, init=False)
    weight_unit: None = field(default=None, init=False)


@dataclass(frozen=True)
class FileTableOptions(TableOptions):
    """The options as a problem file gives them, where job lists can be named too."""

    day_start: str | None = None

    def spelt(self, option: str) -> str:
        return option

    def advice(self, option: str, *values: str) -> str:
        written = [f"{{{value.replace('=', ': ', 1)}}}" if option == "columns" else value for value in values]
        written = [f"[{value}]" if "," in value else value for value in written]
        return f"write {{table: FILE, {option}: {written[0]}}}" + "".join(f" or {other}" for other in written[1:])


@dataclass(frozen=True)
class JobListOptions(FileTableOptions):
    last_date: str | None = None


@dataclass(frozen=True)
class PeopleOptions(FileTableOptions):
    time_off: Companion | None = None


@dataclass(frozen=True)
class StockFileOptions(FileTableOptions, HistoryOptions):
    items: Companion | None = None  # type: ignore[assignment]
    item_columns: None = field(default=None, init=False)
