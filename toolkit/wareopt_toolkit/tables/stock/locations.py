"""Which of a table's locations are the store that the rack is for."""

import re
from fnmatch import fnmatchcase

import polars as pl

from wareopt_toolkit.errors import InputError
from wareopt_toolkit.tables.columns import words
from wareopt_toolkit.tables.options import HistoryOptions
from wareopt_toolkit.tables.stock.items import listed
from wareopt_toolkit.tables.table import Mask, Table

_SAP_INTERIM_TYPE = re.compile(r"9\d\d")
"""For goods on their way in and out. Among many numbers, it is more likely a bin."""
_FEW_NUMBERS = 10
_OUTSIDE = re.compile(
    r"\b(vend|suppl|cust|partner|virtual|inventory (adj|loss)|adjust|scrap|produc|transit|extern|outside|lieferant|"
    r"kunde|receiv|recv|rcv|receipt|dock|door|gate|ramp|input|output|inbound|outbound|ship|d[ei]spatch|pack|stag|"
    r"goods (in|out)|quality|truck|trailer|yard|loading|wareneingang|warenausgang|versand)|^(in|out|qc)$"
)
_STORE = re.compile(
    r"\b(stock|rack|stor(e|age)|shel[fv]|aisle|bin|reserve|bulk|high ?bay|warehouse|wh\b|\w*lager|\w*regal)"
)
_A_BIN = re.compile(r"(?i)[a-z]{0,2}[-_. ]?\d+[a-z]?([-_. /][a-z0-9]{1,3})*")
_SITE = re.compile(r"(?i)(.*?)/stock\b")


def in_store(table: Table, options: HistoryOptions, *columns: str) -> list[Mask]:
    """For each of the columns, the rows whose location is in the store. A blank one is outside."""
    cells = [table.text(name) for name in columns]
    seen = [set(column.filter(table.kept).drop_nulls().unique()) for column in cells]
    places = sorted(set().union(*seen))
    if options.store:
        store = chosen(table, options, places)
    else:
        has_blanks = any(column.filter(table.kept).has_nulls() for column in cells)
        store = _evident_store(table, options, places, set.intersection(*seen), has_blanks)
    return [column.is_in(pl.Series(store, dtype=pl.String).implode()).fill_null(False).to_numpy() for column in cells]


def chosen(table: Table, options: HistoryOptions, places: list[str]) -> list[str]:
    """A name stands for what lies below it too, as WH/Stock does for WH/Stock/Shelf 1."""
    store: set[str] = set()
    for pattern in filter(None, map(str.strip, (options.store or "").split(","))):
        wanted = _plain(pattern).replace("[", "[[]")
        if not (
            found := {p for p in places if fnmatchcase(_plain(p), wanted) or fnmatchcase(_plain(p), f"{wanted}/*")}
        ):
            raise InputError(
                f"{options.spelt('store')}: {table.path} has no location {listed([pattern])}, only {listed(places)}"
            )
        store |= found
    return sorted(store)


def _plain(place: str) -> str:
    return place.casefold().lstrip("0") if place.isdigit() else place.casefold()


def _evident_store(
    table: Table, options: HistoryOptions, places: list[str], both_ways: set[str], has_blanks: bool
) -> list[str]:
    """By their names. One that says nothing is a supplier or a customer if goods only ever come from it or go to it."""
    kinds = {place: _is_store(place) for place in places}
    if sum(map(str.isdigit, places)) <= _FEW_NUMBERS or (table.has("to") and "typ" in table.header_of("to").lower()):
        kinds |= dict.fromkeys(filter(_SAP_INTERIM_TYPE.fullmatch, places), False)
    store, unknown = [p for p in places if kinds[p]], [p for p in places if kinds[p] is None]
    passed_through = [place for place in unknown if place in both_ways]
    if not store and len(passed_through) == 1 == len(unknown):
        store, passed_through, unknown = unknown, [], []
    outside = [place for place in places if place not in store]
    sites = {site[1].casefold() for place in store if (site := _SITE.match(place))}
    # An unknown place passes for the way in or out only if no other is, and goods go through the store to reach it.
    hides_stock = bool(unknown) and (False in kinds.values() or len(both_ways & set(store)) == 0)
    if not store or passed_through or hides_stock or len(sites) > 1 or not (outside or has_blanks):
        unknown_first = sorted(places, key=lambda place: kinds[place] is not None)
        raise InputError(
            f"{table.path}: it is unclear which of its locations are the store: {listed(unknown_first)}; "
            f"{options.advice('store', 'NAME,NAME')}, in which * stands for any text"
        )
    table.note(
        f"the store was taken to be {listed(store)}, and not {listed(outside) or 'a blank location'}; "
        f"to change that, {options.advice('store', 'NAME,NAME')}."
    )
    return store


def _is_store(place: str) -> bool | None:
    """All below WH/Stock is. Otherwise the last part of a path that says anything decides, as in WH/Input."""
    if _SITE.match(place) and not _OUTSIDE.search(" ".join(words(place.partition("/")[0]))):
        return True
    for part in reversed(place.split("/")):
        text = " ".join(words(part))
        if _OUTSIDE.search(text):
            return False
        if _STORE.search(text):
            return None if text == "wh" and part != place else True
    return True if _A_BIN.fullmatch(place) else None
