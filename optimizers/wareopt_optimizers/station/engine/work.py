"""The pickers' times, drawn ahead for the kernel."""

from collections.abc import Callable
from functools import partial

import numpy as np

from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.station_pb2 import DetailedPicker, Station
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.compiled import lean_kernel
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.station.engine.draws import Draw, Sources, Stock
from wareopt_optimizers.station.engine.records import SETUP, WorkTimes
from wareopt_optimizers.station.model import EPT_FIELDS, Model, ept_sources

_LEAST_AHEAD = 512
_OUTAGES_AHEAD = 512


class Work:
    """Keeps each picker's rows of `times` full."""

    def __init__(self, model: Model, sources: Sources, room: int, tick: Tick) -> None:
        """`room` is how many picks one call of the kernel may make."""
        station, pickers = model.station, model.pickers
        ahead = max(room // pickers, min(room, _LEAST_AHEAD))
        rows = [0] * len(EPT_FIELDS) if station.HasField("detailed") else ept_sources(station.ept)
        seconds, used = np.empty((pickers, SETUP + 1, ahead)), np.zeros((pickers, SETUP + 1), np.uint64)
        seconds[:, SETUP] = 0
        self.times = WorkTimes(seconds, used, np.array(rows, np.uint64), rows[:2] != rows[2:])
        self._stocks = {
            (picker, row): Stock(draw, seconds[picker, row])
            for picker in range(pickers)
            for row, draw in _draws_by_row(station, sources, picker, tick).items()
        }

    def restock(self) -> None:
        used = self.times.used.tolist()
        for (picker, row), stock in self._stocks.items():
            stock.replace(used[picker][row])
        self.times.used.fill(0)


def _draws_by_row(station: Station, sources: Sources, picker: int, tick: Tick) -> dict[int, Draw]:
    if station.HasField("detailed"):
        picks = _Picks(station.detailed, partial(sources.of, picker=picker), tick)
        return {0: picks.draw, SETUP: sources.of("setup_s", station.detailed.setup_s, picker)}
    fields = {row: EPT_FIELDS[row] for row in ept_sources(station.ept)}
    return {row: sources.of(field, getattr(station.ept, field), picker) for row, field in fields.items()}


class _Picks:
    """Picks with their outages. These run on picking time only, so they can be added before the picks are placed."""

    def __init__(self, picker: DetailedPicker, source: Callable[[str, Distribution], Draw], tick: Tick) -> None:
        self.draw: Draw = source("pick_s", picker.pick_s)
        if picker.HasField("time_to_outage_s"):
            self._plain, self.draw, self._tick = self.draw, self._with_outages, tick
            uptime = source("time_to_outage_s", picker.time_to_outage_s)
            self._to_outage_s = float(uptime(1)[0])
            self._uptimes = Stock(uptime, np.empty(_OUTAGES_AHEAD))
            self._outages = Stock(source("outage_s", picker.outage_s), np.empty(_OUTAGES_AHEAD))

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


@lean_kernel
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
