"""Parts the data below a header from what only looks like it: empty rows, units, totals, the header again."""

from typing import NamedTuple

import polars as pl

from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.tables.columns import UNITS, WHEN
from wareopt_toolkit.tables.formats.delimited import LINE
from wareopt_toolkit.tables.formats.sheets import Sheet
from wareopt_toolkit.tables.header import Header, Layout

_TOTALS = (
    r"(?i)^((grand |sub-?)?totals?|sum|summe|gesamt(summe|ergebnis)?|totaal|totale|average|count)\b\W*(\d+ \w+\W*)?$"
    r"|^\*+$"
)
_DATE = r"\d[-/.]\d\d?[-/.]\d"
_RULE = r"^[-=+:| ]*[-=]{3}[-=+:| ]*$"
_WHEN = set(WHEN.split())
_LABEL_COLUMNS = 2
_CELLS = pl.exclude(LINE)


class Body(NamedTuple):
    cells: pl.DataFrame
    """Trimmed, and null where empty. Columns that nothing will read are left out."""
    units: dict[str, str]
    """By column, from a row of units."""
    skipped: dict[str, pl.Series]
    """Lines, by reason."""


def read_body(path: str, sheet: Sheet, header: Header, layout: Layout) -> Body:
    used = [index for indices in header.found.values() for index in indices]
    width = sheet.widths[header.row] if header.row < len(sheet.widths) else len(header.cells)
    # The column after one in use may hold its times of day.
    beside = [
        at + 1 for at in used if at + 1 < len(header.cells) and set(header.cells[at + 1].lower().split()) <= _WHEN
    ]
    wanted = {*range(_LABEL_COLUMNS), *used, *beside, *range(width, len(header.cells))}
    names = [str(index) for index in range(len(header.cells)) if layout.keeps_spare or index in wanted]
    cells = _without_rules(_filled_rows(sheet.cells(names).slice(header.row + 1)))

    first = cells.drop(LINE).row(0, named=True) if len(cells) else {}
    words = {name: cell.strip("()[] .").lower() for name, cell in first.items() if cell}
    has_digits = any(character.isdigit() for character in "".join(words.values()))
    needed = [words.get(str(at)) for column in layout.columns if column.required for at in header.found[column.name]]
    is_data = has_digits or (
        layout.may_be_wordy and (any(needed) or not needed) and not UNITS.keys() >= {*words.values()}
    )
    wordy = cells.head(0 if is_data else 1)
    stated = {name: word for name, word in words.items() if len(wordy) and word in UNITS}
    cells = cells.slice(len(wordy))

    labelled = cells.filter(pl.coalesce(_CELLS).str.contains(_TOTALS))
    others = {
        "repeating the header": cells.filter(
            len(used) > 0, *(pl.col(str(index)) == header.cells[index] for index in used)
        ),
        "holding totals": labelled.filter(~pl.any_horizontal(_CELLS.str.contains(_DATE).fill_null(False))),
        "having more cells than the header": _overlong(path, cells, [n for n in names if int(n) >= width], sheet),
    }
    skipped = {"holding no data": wordy[LINE].head(0 if stated else 1)}
    for reason, rows in others.items():
        if len(rows):
            skipped[reason] = rows[LINE]
            cells = cells.filter(~pl.col(LINE).is_in(rows[LINE].implode()))
    return Body(cells, stated, skipped)


def _filled_rows(cells: pl.DataFrame) -> pl.DataFrame:
    # Trimming copies a column, and most need none.
    untidy = [name for name in cells.columns if name != LINE and cells[name].str.contains(r"^\s|\s$|^$").any()]
    if untidy:
        trimmed = pl.col(untidy).str.strip_chars()
        cells = cells.with_columns(pl.when(trimmed != "").then(trimmed).name.keep())
    filled = cells.select(pl.any_horizontal(_CELLS.is_not_null())).to_series()
    return cells if filled.all() else cells.filter(filled)


def _without_rules(cells: pl.DataFrame) -> pl.DataFrame:
    """Lines of dashes, as in a list that was made for printing."""
    suspects = cells.filter(pl.coalesce(_CELLS).str.contains(_RULE))
    rules = suspects.filter(pl.all_horizontal(_CELLS.str.contains(_RULE).fill_null(True)))[LINE]
    return cells.filter(~pl.col(LINE).is_in(rules.implode())) if len(rules) else cells


def _overlong(path: str, cells: pl.DataFrame, beyond: list[str], sheet: Sheet) -> pl.DataFrame:
    """A separator inside a value moves the cells after it into the wrong columns."""
    rows = cells.filter(pl.any_horizontal(pl.col(beyond).is_not_null())) if beyond else cells.clear()
    if len(rows) > len(cells) / 100:
        raise InputError(
            f"{path}:{rows[LINE][0]}: has more cells than the header ({len(rows):,} of the rows have); "
            f"name every column, and put quotes around values that hold {quoted(sheet.separator)}"
        )
    return rows
