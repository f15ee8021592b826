"""Pallets as one ordered list of events, which every design then meets, so that chance cancels out between them."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.runtime.arrays import Floats, Ints, SmallInts
from wareopt_optimizers.runtime.compiled import lean_kernel


class Stream(NamedTuple):
    events: SmallInts
    """An arrival is its pallet's tag, and a departure ~tag. Tags are reused, so what is kept by tag stays in cache."""
    times_s: Floats
    tags: int
    first_counted: int
    """The first event within the window."""
    from_s: float
    to_s: float
    counted: int
    stock_s: float
    """Pallet-seconds within the window."""
    is_instant: bool


def stream_of(recording: Recording) -> Stream:
    arrival_s, departure_s, *_ = recording.pallets
    leavers = recording.pallets.leavers(recording.to_s)
    count = len(arrival_s) + np.count_nonzero(departure_s <= recording.to_s)
    events, times_s = np.empty(count, np.int32), np.empty(count)
    tags = _order_events(arrival_s, departure_s, leavers, np.empty((2, len(arrival_s)), np.int32), events, times_s)
    gone_before = int(np.count_nonzero(departure_s[: recording.counted_from] <= recording.from_s))
    window = recording.counted_from + gone_before, recording.from_s, recording.to_s, recording.counted
    return Stream(events, times_s, tags, *window, float(recording.seconds_within().sum()), recording.is_instant)


@lean_kernel
def _order_events(
    arrival_s: Floats, departure_s: Floats, leavers: Ints, work: SmallInts, events: SmallInts, times_s: Floats
) -> int:
    """Returns how many tags it used. `leavers` are in order of departure, without those that stay no time."""
    tags, spare_tags = work[0], work[1]
    arrived = left = spare = issued = 0
    for event in range(len(events)):
        if event and events[event - 1] >= 0 and departure_s[arrived - 1] == arrival_s[arrived - 1]:
            leaver = arrived - 1
        elif left < len(leavers) and (arrived == len(arrival_s) or departure_s[leavers[left]] <= arrival_s[arrived]):
            leaver = leavers[left]
            left += 1
        else:
            tags[arrived] = spare_tags[spare - 1] if spare else issued
            issued, spare = issued + (spare == 0), max(0, spare - 1)
            events[event], times_s[event] = tags[arrived], arrival_s[arrived]
            arrived += 1
            continue
        events[event], times_s[event], spare_tags[spare] = ~tags[leaver], departure_s[leaver], tags[leaver]
        spare += 1
    return issued
