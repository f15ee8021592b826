"""Reads a table of stock as `calibrate rack` does, and says what came of it."""

from pathlib import Path
from typing import NamedTuple

from wareopt.v1.rack_pb2 import Rack
from wareopt_toolkit.tables.options import HistoryOptions
from wareopt_toolkit.tables.source import Source
from wareopt_toolkit.tables.stock import read_stock

HOUR, DAY = 3600, 86400


class Stock(NamedTuple):
    rack: Rack
    said: str

    @property
    def stays(self):
        """In days."""
        history = self.rack.history
        return [(came / DAY, went / DAY) for came, went in zip(history.arrival_s, history.departure_s, strict=True)]

    @property
    def rows(self):
        ledger = self.rack.ledger
        return sorted(zip([time_s / DAY for time_s in ledger.time_s], ledger.item_id, ledger.quantity, strict=True))

    @property
    def items(self):
        figures = "height_m", "weight_kg", "units_per_pallet", "opening_units"
        return {item.id: tuple(getattr(item, name) for name in figures) for item in self.rack.ledger.items}


def read(*tables, items=None, **options):
    """A table is its lines, its whole text, or a path."""

    def saved(table, name):
        if isinstance(table, Path):
            return table
        Path(name).write_text(table if isinstance(table, str) else "\n".join(table), "utf-8")
        return Path(name)

    rack, notes = Rack(), []
    source = Source.of([saved(table, f"t{number or ''}.csv") for number, table in enumerate(tables)])
    read_stock(source, HistoryOptions(items=items and saved(items, "items.csv"), **options), None, notes, rack)
    return Stock(rack, "\n".join(notes))
