"""A response as Polars frames. The message's descriptor is the only schema, so a new field needs nothing here."""

from collections import defaultdict
from typing import Any

import polars as pl
from google.protobuf.message import Message

from wareopt_toolkit.figures import figures_of, is_estimate, is_repeated, main_part, named_fields, path_of
from wareopt_toolkit.reports.document import Response, Sheet

Row = dict[str, Any]

_FIGURE_COLUMNS = {"figure": pl.String, "mean": pl.Float64, "low": pl.Float64, "high": pl.Float64}


def frames_of(response: Response) -> dict[str, pl.DataFrame]:
    """`figures` has every single number. Each list of messages is a frame, named by its path."""
    result = main_part(response)
    if result is None:
        return {}
    figures = [(name, each.mean, each.low, each.high) for name, each in figures_of(result).items()]
    lists: dict[str, list[Row]] = defaultdict(list)
    _row(result, "", "", {}, lists)
    return {
        **({"figures": pl.DataFrame(figures, _FIGURE_COLUMNS, orient="row")} if figures else {}),
        **{name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in lists.items()},
    }


def frame_of(sheet: Sheet) -> pl.DataFrame:
    """An empty cell is null, so that a column of numbers with gaps stays numbers."""
    header, *rows = sheet
    columns = {str(name): [None if row[at] == "" else row[at] for row in rows] for at, name in enumerate(header)}
    return pl.DataFrame(columns, strict=False)


def _row(message: Message, table: str, column: str, owners: Row, lists: dict[str, list[Row]]) -> Row:
    """The message's own values. Its lists of messages go to `lists`, each row with the numbers of its `owners`."""
    row: Row = {}
    for name, field, value in named_fields(message, column):
        if not field.message_type:
            row[name] = [_plain(field, each) for each in value] if is_repeated(field) else _plain(field, value)
        elif field.message_type.GetOptions().map_entry:
            row |= {f"{name}.{key}": value[key] for key in sorted(value)}
        elif is_repeated(field):
            inner = path_of(table, name)
            for index, member in enumerate(value):
                own = _row(member, inner, "", {**owners, f"{inner}_row": index}, lists)
                lists[inner].append(owners | own)
        elif is_estimate(value):
            parts = (part.name for part in value.DESCRIPTOR.fields if not is_repeated(part))
            row |= {name if part == "mean" else f"{name}_{part}": getattr(value, part) for part in parts}
        else:
            row |= _row(value, table, name, owners, lists)
    return row


def _plain(field: Any, value: Any) -> Any:
    known = field.enum_type and field.enum_type.values_by_number.get(value)
    return known.name if known else value
