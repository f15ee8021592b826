"""The rate of arrivals in each hour of a log: steady, or with the shape of a day or a week if that is beyond chance.

Each richer pattern must pass an F test against the one before, where the yardstick is how much counts vary beyond
that pattern too. So bursts, and days that differ at random, are not taken for a shape.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.station.calibration.samples import totals
from wareopt_optimizers.station.cycle import DAY_HOURS

WEEK_DAYS = 7
WEEK_HOURS = WEEK_DAYS * DAY_HOURS
PARTS_AN_HOUR = 4
_CHANCE, _CHANCE_OF_AN_ODD_CYCLE = 1e-3, 1e-5
_FEWEST_DEGREES, _FEWEST_REPEATED_DAYS = 8, 3
_DAYS_FOR_A_WEEK, _DAYS_FOR_AN_ODD_CYCLE = 5, 4
_ROUNDS = 5
_LEAST_DIFFERENCE = 0.02
"""Between two patterns' rates, as a root mean square. In a long log even the edges of breaks are beyond chance."""


class Pattern(NamedTuple):
    cycle_hours: int
    """1 if steady."""
    rates: Floats
    """Totes a second, for each hour of the log."""
    deviance: float
    parameters: int


def find_pattern(part_counts: Floats, part_seconds: Floats) -> Pattern:
    """Both are by hour and quarter: the totes that came, and the time for which the station ran."""
    log = _Counts(part_counts, part_seconds)
    hours, days = log.hours, log.hours // DAY_HOURS
    steady, daily = log.fitted(1, hours * 0), log.fitted(DAY_HOURS, hours % DAY_HOURS)
    found, day_count = log.richer(steady, daily), len(np.unique(days[log.seconds > 0]))
    if day_count >= _DAYS_FOR_AN_ODD_CYCLE:
        cycles = (log.fitted(length, hours % length) for length in range(2, DAY_HOURS) if DAY_HOURS % length)
        odd = min(cycles, key=lambda pattern: pattern.deviance + 2 * pattern.parameters)
        if odd.deviance < daily.deviance and (rival := log.richer(steady, odd, _CHANCE_OF_AN_ODD_CYCLE)) is not steady:
            return rival
    if day_count < _DAYS_FOR_A_WEEK:
        return found
    of_day = hours % DAY_HOURS * (found is not steady)
    by_weekday, by_day = log.fitted(WEEK_HOURS, of_day, days % WEEK_DAYS), log.fitted(0, of_day, days)
    repeats = by_day.parameters - by_weekday.parameters
    between_days = (by_weekday.deviance - by_day.deviance, repeats) if repeats >= _FEWEST_REPEATED_DAYS else None
    found = log.richer(found, by_weekday, yardstick=between_days)
    # Whole days that differ by chance would pass for hours that do, so the levels of the days are set aside.
    by_hour = log.fitted(WEEK_HOURS, hours % WEEK_HOURS)
    if log.richer(by_day, log.fitted(0, hours % WEEK_HOURS, days, shared=WEEK_DAYS)) is not by_day:
        found = log.richer(found, by_hour, chance=1)
    return found


def day_spread(counts: Floats, expected: Floats) -> float:
    """From each hour's totes: the standard deviation of a day's volume about the pattern, beyond chance, as a share."""
    days = np.arange(len(counts)) // DAY_HOURS
    seen, due = totals(days, counts), totals(days, expected)
    deviance, degrees = _deviance(seen, due), int(np.count_nonzero(due)) - 1
    if degrees < _FEWEST_REPEATED_DAYS or special.chdtrc(degrees, deviance) > _CHANCE:
        return 0.0
    return float(np.sqrt((deviance - degrees) / due.sum()))


class _Counts:
    def __init__(self, part_counts: Floats, part_seconds: Floats) -> None:
        self.counts, self.seconds = part_counts.sum(axis=1), part_seconds.sum(axis=1)
        self.hours, self._used = np.arange(len(self.counts)), self.seconds > 0
        expected = part_seconds * _ratio(self.counts, self.seconds)[:, None]
        degrees = int(np.count_nonzero(expected) - np.count_nonzero(expected.any(axis=1)))
        self._within_hours = _deviance(part_counts, expected), degrees

    def fitted(self, cycle_hours: int, *groupings: Ints, shared: int = 1) -> Pattern:
        """A rate that is the product of a factor for each grouping, of which two have `shared` parameters in common."""
        rates = np.ones(len(self.hours))
        for groups in groupings * (_ROUNDS if len(groupings) > 1 else 1):
            rates *= _ratio(totals(groups, self.counts), totals(groups, rates * self.seconds))[groups]
        parameters = sum(len(np.unique(groups[self._used])) for groups in groupings) - shared * (len(groupings) - 1)
        return Pattern(cycle_hours, rates, _deviance(self.counts, rates * self.seconds), parameters)

    def richer(
        self, plain: Pattern, rich: Pattern, chance: float = _CHANCE, yardstick: tuple[float, int] | None = None
    ) -> Pattern:
        """`plain`, unless `rich` is better beyond chance. Its noise would pass for peaks, so it is toned down."""
        left_over = int(self._used.sum()) - rich.parameters
        deviance, degrees = yardstick or (
            (rich.deviance, left_over) if left_over >= _FEWEST_DEGREES else self._within_hours
        )
        more = rich.parameters - plain.parameters
        if more < 1 or degrees < 1:
            return plain
        ratio = (plain.deviance - rich.deviance) / more / max(deviance / degrees, 1)
        telling = (plain.deviance - rich.deviance) * (1 - 1 / max(ratio, 1)) > _LEAST_DIFFERENCE**2 * self.counts.sum()
        if not telling or special.fdtrc(more, degrees, ratio) > chance:
            return plain
        toned = plain.rates + np.sqrt(1 - 1 / ratio) * (rich.rates - plain.rates)
        return rich._replace(rates=np.where(rich.rates > 0, toned, 0))


def _ratio(some: Floats, others: Floats) -> Floats:
    found: Floats = np.divide(some, others, out=np.zeros(some.shape), where=others > 0)
    return found


def _deviance(counts: Floats, expected: Floats) -> float:
    return float(2 * special.kl_div(counts[expected > 0], expected[expected > 0]).sum())
