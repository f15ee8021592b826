"""The gaps between a log's totes, with the shape of the day divided out, and any buffer that held totes up."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.simulation.listing import rounded
from wareopt_optimizers.simulation.streams import stream
from wareopt_optimizers.station.calibration.samples import FEWEST_TO_COMPARE
from wareopt_optimizers.station.calibration.shape import Shape
from wareopt_optimizers.station.calibration.stops import FEWEST_FOR_HOURS
from wareopt_optimizers.station.calibration.timeline import Timeline
from wareopt_optimizers.station.checking.arrivals import MAX_BUFFER_TOTES
from wareopt_optimizers.station.cycle import HOUR_S

_WINDOWS = (4, 32, 256, 2048)
"""Numbers of neighbouring gaps whose sums are looked at."""
_LINK_ERRORS, _LEAST_DIFFERENCE, _WAVE_RATIO = 4.5, 0.05, 1.5
_HOLD_ERRORS, _LEAST_HOLD_SHARE, _EXPLAINED_SHARE = 3, 0.02, 0.5


class Gaps(NamedTuple):
    gaps_s: Floats
    """Before each tote but the first, in the order in which they came."""
    buffer_totes: int | None

    @property
    def rate(self) -> float | None:
        """Totes an open hour, while the buffer has room."""
        return rounded(HOUR_S / float(self.gaps_s.mean())) if self.gaps_s.sum() > 1e-6 * len(self.gaps_s) else None


def gaps_of(timeline: Timeline, shape: Shape, step_s: float, *, may_have_buffer: bool) -> Gaps:
    """`step_s` is that of the log's clock. Arrivals are spread evenly over it, or they would seem to come in bursts."""
    arrival_s = timeline.clock_arrival_s[timeline.by_arrival]
    if may_have_buffer and (held_up := _with_buffer(shape.evened(arrival_s), shape.evened(timeline.clock_start_s))):
        return held_up
    if step_s and len(np.unique(np.diff(arrival_s[:FEWEST_FOR_HOURS]))) > 1:  # A fixed beat is left as it is.
        arrival_s = np.sort(arrival_s + step_s * stream(0, "clock").random(len(arrival_s)))
    return Gaps(np.maximum(np.diff(shape.evened(arrival_s)), 0), None)


def are_linked(gaps_s: Floats) -> bool:
    """Whether a gap depends on those before it."""
    chance = _LINK_ERRORS * np.sqrt(2 / len(gaps_s))
    return any(abs(np.log(_dispersion(gaps_s, n))) > max(_LEAST_DIFFERENCE, chance * np.sqrt(n)) for n in _WINDOWS)


def come_in_waves(gaps_s: Floats) -> bool:
    return _dispersion(gaps_s, _WINDOWS[-1]) > _WAVE_RATIO * _dispersion(gaps_s, _WINDOWS[-2])


def _dispersion(gaps_s: Floats, window: int) -> float:
    """The variance of sums of neighbouring gaps, over what independent gaps would give. 1 if it cannot be told."""
    windows = len(gaps_s) // window
    if windows < FEWEST_TO_COMPARE or gaps_s.var() <= 1e-4 * gaps_s.mean() ** 2:
        return 1.0
    return max(
        float(gaps_s[: windows * window].reshape(windows, window).sum(axis=1).var() / window / gaps_s.var()), 1e-9
    )


def _with_buffer(arrival_s: Floats, start_s: Floats) -> Gaps | None:
    """A queue that is free to grow reaches its longest only a few times. One that does so often, and then holds up the
    next tote, has met the end of a buffer; the gap to that tote began when a place came free."""
    gaps_s, start_s = np.diff(arrival_s), np.sort(start_s)
    waiting = np.arange(1, len(arrival_s) + 1) - np.searchsorted(start_s, arrival_s, side="right")
    places = int(waiting.max())
    full = np.flatnonzero(waiting[:-1] == places)
    if not 0 < places <= MAX_BUFFER_TOTES or len(full) < FEWEST_TO_COMPARE:
        return None
    free_gaps_s = gaps_s.copy()
    free_gaps_s[full] = arrival_s[full + 1] - start_s[full + 1 - places]
    others_s = np.delete(gaps_s, full)
    held_s, usual_s = float(np.mean(gaps_s[full] - free_gaps_s[full])), others_s.mean() if len(others_s) else 0.0
    longer_s = gaps_s[full].mean() - usual_s
    chance_s = _HOLD_ERRORS * gaps_s[full].std() / np.sqrt(len(full))
    # Bursts also fill the queue to one level time and again, but the pause after them owes nothing to the picker.
    explained = longer_s > _LEAST_HOLD_SHARE * usual_s and held_s > _EXPLAINED_SHARE * (longer_s - chance_s)
    return Gaps(np.maximum(free_gaps_s, 0), places) if explained and free_gaps_s.any() else None
