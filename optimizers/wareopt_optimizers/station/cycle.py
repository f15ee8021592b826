"""The hours that repeat at a station: how fast totes come in each, and how many pickers are on duty."""

import numpy as np

from wareopt.v1.station_pb2 import Station
from wareopt_optimizers.runtime.arrays import Floats, Ints

HOUR_S = 3600.0
DAY_HOURS = 24


class Cycle:
    """A steady station has one too: a day of equal hours, with everyone on duty."""

    def __init__(self, station: Station) -> None:
        given = np.array(station.arrivals.hourly_factors)
        self.shaped = len(given) > 0
        self.varies = self.shaped or len(station.off_duty) > 0
        self.factors: Floats = given / given[given > 0].mean() if self.shaped else np.ones(DAY_HOURS)
        self.hours, self.open = len(self.factors), self.factors > 0
        self.length_s = self.hours * HOUR_S
        self.open_hours = int(self.open.sum())
        # A step is a time in which nobody comes or goes. The first pickers are those who stay.
        changes_s = [time_s for period in station.off_duty for time_s in (period.from_s, period.to_s)]
        self.step_edges_s: Floats = np.unique([0.0, *changes_s, self.length_s])
        self._away, self._all_stop = (
            np.zeros(len(self.step_edges_s) - 1, np.int64),
            np.zeros(len(self.step_edges_s) - 1, np.bool_),
        )
        for period in station.off_duty:
            steps = slice(*np.searchsorted(self.step_edges_s, [period.from_s, period.to_s]))
            self._away[steps] += period.pickers
            self._all_stop[steps] |= not period.pickers
        pickers = station.pickers or 1
        self.on_duty, self.pickers_by_hour = self._on_duty(pickers), self._by_hour(pickers)
        self.mean_pickers = self.mean_on_duty(pickers)
        self.one_must_stay = bool(np.any((self._away >= pickers) & ~self._all_stop))

    def mean_on_duty(self, pickers: int) -> float:
        """In the open hours, of a team of so many."""
        return float(self._by_hour(pickers)[self.open].mean())

    def name_of(self, hour: int) -> str:
        if self.hours == DAY_HOURS:
            return f"hour {hour} ({hour:02}:00 to {hour + 1:02}:00)"
        if self.hours % DAY_HOURS:
            return f"hour {hour} of the cycle, counted from 0"
        day, of_day = divmod(hour, DAY_HOURS)
        return f"hour {hour} (day {day + 1}, {of_day:02}:00 to {of_day + 1:02}:00)"

    def _on_duty(self, pickers: int) -> Ints:
        return np.where(self._all_stop, 0, np.maximum(pickers - self._away, 1))

    def _by_hour(self, pickers: int) -> Floats:
        worked_s = np.append(0, np.cumsum(self._on_duty(pickers) * np.diff(self.step_edges_s)))
        by_hour_s: Floats = np.diff(np.interp(HOUR_S * np.arange(self.hours + 1), self.step_edges_s, worked_s))
        return by_hour_s / HOUR_S
