"""Everything that a warehouse exports about its stock, read as a history of pallets or as a ledger.

`layouts` tells the tables apart by `names`. `stays`, `pallet_moves` and `ledgers` read them, with the help of the rest.
"""

import math
from collections.abc import MutableSequence

from wareopt.v1.ledger_pb2 import LedgerItem
from wareopt.v1.rack_pb2 import Rack, RackLog
from wareopt_toolkit.problems.origins import Locator
from wareopt_toolkit.tables.options import HistoryOptions, TableOptions
from wareopt_toolkit.tables.source import Source
from wareopt_toolkit.tables.stock import layouts
from wareopt_toolkit.tables.stock.history import fill_history
from wareopt_toolkit.tables.stock.items import items_in
from wareopt_toolkit.tables.stock.ledgers import fill_ledger
from wareopt_toolkit.tables.stock.pallet_moves import pallets_from_moves
from wareopt_toolkit.tables.stock.stays import pallets_from_stays, pallets_in_stock
from wareopt_toolkit.tables.table import Table

_PALLET_READERS = {
    layouts.STAYS.name: pallets_from_stays,
    layouts.PALLET_MOVES.name: pallets_from_moves,
    layouts.STOCK_LIST.name: pallets_in_stock,
}


def read_stock(source: Source, options: HistoryOptions, _: object, notes: list[str], rack: Rack | RackLog) -> Locator:
    """Fills the rack's history or its ledger, whichever the table turns out to be."""
    table = Table(source, layouts.candidates(options), options, notes)
    if table.layout.name in _PALLET_READERS:
        return fill_history(table, options, _PALLET_READERS[table.layout.name](table, options), rack)
    return fill_ledger(table, options, rack.ledger)


def read_item_list(
    source: Source, options: TableOptions, items: MutableSequence[LedgerItem], notes: list[str]
) -> Locator:
    """For a ledger whose rows are in the problem itself. What the table leaves blank is for the service to name."""
    listing = items_in(Table(source, [layouts.ITEMS], options, notes), HistoryOptions(), needs_heights=True)
    figures = {**listing.loads._asdict(), "opening_units": listing.opening_units}
    for place, name in enumerate(listing.ids):
        known = {field: values[place] for field, values in figures.items() if math.isfinite(values[place])}
        items.append(LedgerItem(id=name, **known))
    return lambda _: str(source)
