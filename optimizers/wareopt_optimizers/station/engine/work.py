"""The picker's times, drawn ahead for the kernel."""

import numpy as np

from wareopt.v1.station_pb2 import DetailedPicker, Station
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.compiled import kernel
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.station.engine.draws import Draw, Sources, Stock
from wareopt_optimizers.station.model import EPT_FIELDS, ept_sources

SETUP = len(EPT_FIELDS)
_OUTAGES_AHEAD = 512


class Work:
    """A tote takes the next time in the row for its kind, and a first tote also the next in the row SETUP."""

    def __init__(self, station: Station, sources: Sources, ahead: int, tick: Tick) -> None:
        self.times_s, self.used = np.empty((SETUP + 1, ahead)), np.zeros(SETUP + 1, np.uint64)
        self.times_s[SETUP] = 0
        if station.HasField("detailed"):
            picker, rows = station.detailed, [0] * len(EPT_FIELDS)
            draws = {0: _Picks(picker, sources, tick).draw, SETUP: sources.of("setup_s", picker.setup_s)}
        else:
            rows = ept_sources(station.ept)
            draws = {row: sources.of(EPT_FIELDS[row], getattr(station.ept, EPT_FIELDS[row])) for row in set(rows)}
        self.row_of_kind = np.array(rows, np.uint64)
        self._stocks = {row: Stock(draw, self.times_s[row]) for row, draw in draws.items()}

    def restock(self) -> None:
        for row, stock in self._stocks.items():
            stock.replace(int(self.used[row]))
        self.used[:] = 0


class _Picks:
    """Picks with their outages. These run on picking time only, so they can be added before the picks are placed."""

    def __init__(self, picker: DetailedPicker, sources: Sources, tick: Tick) -> None:
        self.draw: Draw = sources.of("pick_s", picker.pick_s)
        if picker.HasField("time_to_outage_s"):
            self._plain, self.draw, self._tick = self.draw, self._with_outages, tick
            uptime = sources.of("time_to_outage_s", picker.time_to_outage_s)
            self._to_outage_s = float(uptime(1)[0])
            self._uptimes = Stock(uptime, np.empty(_OUTAGES_AHEAD))
            self._outages = Stock(sources.of("outage_s", picker.outage_s), np.empty(_OUTAGES_AHEAD))

    def _with_outages(self, count: int) -> Floats:
        picks_s, begun = self._plain(count), 0
        while begun < count or self._to_outage_s < 0:
            begun, used, self._to_outage_s = _add_outages(
                picks_s, begun, self._to_outage_s, self._uptimes.values, self._outages.values
            )
            self._uptimes.replace(used)
            self._outages.replace(used)
            self._tick(0)
        return picks_s


@kernel
def _add_outages(
    picks_s: Floats, begun: int, to_outage_s: float, uptimes_s: Floats, outages_s: Floats
) -> tuple[int, int, float]:
    """Go on until picks or outages run out. Return the picks begun, the outages used and the time to the next."""
    used = 0
    while True:
        while to_outage_s >= 0 and begun < len(picks_s):
            to_outage_s -= picks_s[begun]
            begun += 1
        if to_outage_s >= 0 or used == len(outages_s):
            return begun, used, to_outage_s
        picks_s[begun - 1] += outages_s[used]
        to_outage_s += uptimes_s[used]
        used += 1
