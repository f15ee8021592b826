"""The ways in which stock is exported, and how each is known by its header and first rows."""

import re
from dataclasses import replace

from wareopt_toolkit.tables import times
from wareopt_toolkit.tables.columns import filled, mostly
from wareopt_toolkit.tables.header import NONE, UNNAMED, Header, Layout
from wareopt_toolkit.tables.options import HistoryOptions
from wareopt_toolkit.tables.stock import names
from wareopt_toolkit.tables.stock.events import IN, OUT, are_in_and_out, meanings
from wareopt_toolkit.tables.stock.names import A_DATE, A_NUMBER, A_TIME, needed
from wareopt_toolkit.tables.stock.periods import is_period

_MOSTLY_ON_PALLETS = 0.8
_MOST_DATES_IN_A_ROW = 2
_MANY_MOVES = 5
_LOADS = [*names.LOAD_PARTS, names.HEIGHT]
_ROW_QUANTITY = replace(names.QUANTITY, aliases=f"{names.QUANTITY.aliases} count anzahl", doubtful="")
_DIRECTION = replace(names.DIRECTION, known_by=lambda cells: are_in_and_out(filled(cells)))
_WAYS = [names.FROM, names.TO, names.EVENT, names.LOCATION, names.STATUS, names.CANCELLED, _DIRECTION]


def holds_dates(cells: list[str]) -> bool:
    return bool(filled(cells)) and mostly(A_DATE, cells)


def _has(header: Header, *any_of: str) -> bool:
    return any(name in header.found for name in any_of)


def _cells(header: Header, name: str) -> list[str]:
    return header.sample(header.found[name][0]) if name in header.found else []


def _is_called_time(cell: str) -> bool:
    return names.TIME.rank(cell) is not None


def _is_timeless(header: Header) -> bool:
    """The user says that it has no time, and it has no time of day that they could mean."""
    return header.named.get("time") == NONE and not any(map(_is_called_time, header.cells))


def _are_stays(header: Header) -> bool:
    """A ledger has columns called In and Out too, but they hold quantities."""
    came, went = _cells(header, "arrival"), _cells(header, "departure")
    dated_elsewhere = _has(header, "date") or any(holds_dates(header.sample(index)) for index in header.unused())
    if not (_has(header, "item_id") and dated_elsewhere and mostly(A_NUMBER, came + went)) or holds_dates(came):
        return mostly(A_TIME, came)
    both = sum(all(re.search("[1-9]", cell) for cell in pair) for pair in zip(came, went, strict=True))
    return "arrival" in header.named or (_has(header, "height") and 2 * both > len(came))


def _are_pallet_moves(header: Header) -> bool:
    ids = [_cells(header, name) for name in ("pallet_id", "from_pallet_id", "to_pallet_id") if _has(header, name)]
    if not ids or not _has(header, "date", "time") or _is_timeless(header):
        return False
    signed = any(re.search(r"[-(\u2212]", cell) for cell in _cells(header, "quantity"))
    if not (signed or _has(header, "from", "to", "direction", "event", "location", "status", "quantity_out")):
        return False
    on_pallets = [bool(filled(row)) for row in zip(*ids, strict=True)]
    could_be_a_ledger = _has(header, "item_id") and _has(header, "quantity", "quantity_in")
    different = {cell for cells in ids for cell in filled(cells)}
    are_types = not any(re.search(r"\d\d|\D\d", cell) for cell in different) and sum(on_pallets) > _MANY_MOVES * len(
        different
    )
    if could_be_a_ledger and are_types and "pallet_id" not in header.named:
        return False
    return not could_be_a_ledger or sum(on_pallets) >= _MOSTLY_ON_PALLETS * len(on_pallets)


def _is_a_ledger(header: Header) -> bool:
    if _is_timeless(header):
        return False
    in_and_out = _has(header, "quantity_in") and _has(header, "quantity_out")
    return _has(header, "date", "time") and (in_and_out or _has(header, "quantity", "stock") or _tells_ways(header))


def _tells_ways(header: Header) -> bool:
    """Then a row with no quantity is one unit."""
    kinds = [meanings(sorted(set(filled(_cells(header, name)))), HistoryOptions()) for name in ("direction", "event")]
    return any(IN in ways or OUT in ways for ways in kinds) or bool({"direction", "event"} & set(header.named))


def _has_a_column_a_day(header: Header) -> bool:
    return sum(is_period(header.cells[index]) for index in header.unused()) > 1


def _are_days(cells: list[str]) -> bool:
    days = sum(is_period(cell) and not cell.isdigit() for cell in cells[1:])
    return not is_period(cells[0]) and days > max(len(cells) / 2, _MOST_DATES_IN_A_ROW)


def _has_a_column_an_item(header: Header) -> bool:
    others = header.unused()
    numeric = all(mostly(A_NUMBER, header.sample(index)) for index in others)
    return (
        _has(header, "date", "time")
        and bool(others)
        and numeric
        and all(names.ITEM.rank(c) is None for c in header.cells)
    )


def _is_a_stock_list(header: Header) -> bool:
    leaves = any(names.DEPARTURE.rank(header.cells[index]) is not None for index in header.unused())
    return _has(header, "height", "case_height", "item_id", "pallet_id", "pallets") and not leaves


STAYS = Layout(
    [
        needed(names.ARRIVAL),
        needed(names.DEPARTURE),
        *_LOADS,
        names.WEIGHT,
        names.PALLETS,
        names.PALLET,
        names.ITEM,
        _ROW_QUANTITY,
        names.UNIT,
        times.DATE,
    ],
    "a row a stay",
    _are_stays,
    otherwise="if it is a ledger or counts, name its item_id, time and quantity in that way; "
    "if it has a row a pallet's move, its pallet_id, time and event",
)
PALLET_MOVES = Layout(
    [
        names.DATE,
        names.TIME,
        names.FROM_PALLET,
        names.TO_PALLET,
        names.MOVED_PALLET,
        names.ITEM,
        names.QUANTITY_IN,
        names.QUANTITY_OUT,
        names.QUANTITY,
        *_WAYS,
        *_LOADS,
        names.WEIGHT,
    ],
    "a row a pallet's move",
    _are_pallet_moves,
)
LEDGER = Layout(
    [
        needed(names.ITEM),
        names.DATE,
        names.TIME,
        names.QUANTITY_IN,
        names.QUANTITY_OUT,
        names.QUANTITY,
        names.STOCK,
        names.UNIT,
        names.ENTRY_UNIT,
        *_WAYS,
        *_LOADS,
        names.PALLET_WEIGHT,
    ],
    "a ledger",
    _is_a_ledger,
)
COLUMN_A_DAY = Layout(
    [replace(names.LISTED_ITEM, required=True, leads=_are_days), names.LOCATION, *_LOADS, names.PALLET_WEIGHT],
    "a column a day",
    _has_a_column_a_day,
    keeps_spare=True,
)
COLUMN_AN_ITEM = Layout(
    [replace(names.DATE, aliases=f"{names.DATE.aliases} {UNNAMED}"), names.TIME],
    "a column an item",
    _has_a_column_an_item,
    keeps_spare=True,
)
STOCK_LIST = Layout(
    [
        *_LOADS,
        names.WEIGHT,
        names.PALLETS,
        names.PALLET,
        names.ITEM,
        names.STOCK,
        _ROW_QUANTITY,
        names.UNIT,
        names.LOCATION,
    ],
    "a stock list",
    _is_a_stock_list,
)
_ITEM_NAME = replace(names.ITEM, name="name", aliases="displayname name itemname productname description")
ITEMS = Layout(
    [needed(names.LISTED_ITEM), _ITEM_NAME, names.FULL_PALLET, *_LOADS[1:], names.WEIGHT, names.OPENING],
    "items",
    lambda header: _has(header, "height", "case_height", "units_per_pallet", "cases_per_pallet", "per_layer"),
    may_be_wordy=True,
)


def candidates(options: HistoryOptions) -> list[Layout]:
    """The likeliest first. Any table of numbers could have a column an item, so that one needs a hint."""
    moves = [] if options.counts else [STAYS, PALLET_MOVES]
    return [
        *moves,
        LEDGER,
        COLUMN_A_DAY,
        *([COLUMN_AN_ITEM] if options.items is not None or options.counts else []),
        STOCK_LIST,
    ]
