"""Counts of bays that no design can go below.

Give each pallet a weight that does not fall as its height rises. A column of slots holds only so much weight, and the
racked stock has at least so much, whichever pallets are left out. Every such weighting gives a bound.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wareopt.v1.rack_pb2 import Frame
from wareopt_optimizers.rack import erlang, model
from wareopt_optimizers.rack.checks import MAX_BAYS
from wareopt_optimizers.rack.engine.pallets import Pallets, RandomDemand
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.simulation.distributions import Variate

_QUANTILES = 4000
_MARGIN = 1e-7
"""Rounding must never lift a bound to the next whole bay."""


class Limit(NamedTuple):
    fewest_bays: int
    storable_share: float
    obstacle: str = ""
    """Why no design at all can meet the target, if none can."""


def limit(context: Context, frame: Frame, source: RandomDemand | Pallets, warmup: int, target_share: float) -> Limit:
    # A bay with no beams is open to the ceiling.
    tallest_m = model.tallest_fitting(frame, model.top_opening(frame, ()))
    if isinstance(source, Pallets):
        source = source.select(slice(warmup, None))
        storable = float(np.mean(source.height_m <= tallest_m))
    else:
        storable = _share_at_most(source.height_m, tallest_m)
    if storable < target_share - 1e-12:
        obstacle = (
            f"{1 - storable:.2%} of the pallets are too tall for a ceiling of {frame.ceiling_m:g} m, even in a "
            f"bay with no beams, so no rack holds more than {storable:.2%} of them."
        )
        return Limit(0, storable, obstacle)
    if isinstance(source, Pallets):
        return Limit(context.run_one(history_bound(frame, source, target_share)), storable)
    if source.is_poisson and source.mean_stock > 0 and storable < target_share + 1e-12:
        return Limit(
            0, storable, f"Random arrivals fill any rack now and then, so the target must be below {storable:.2%}."
        )
    return Limit(_demand_bound(frame, source, target_share), storable)


def _share_at_most(heights: Variate, height_m: float) -> float:
    steps = 2**40
    return (
        bisect_left(range(steps + 1), True, lo=1, key=lambda step: heights.quantile(step / steps) > height_m) - 1
    ) / steps


def _demand_bound(frame: Frame, demand: RandomDemand, target_share: float) -> int:
    # Each share of the pallets is taken at its lowest height, which can only weaken the bound.
    shares = np.arange(_QUANTILES) / _QUANTILES
    levels_m = model.level_for(frame, demand.height_m.quantiles(shares + 1e-12))
    # A stay does not depend on height, so the lightest stock that meets the target is the shortest pallets.
    stock = demand.mean_stock * np.clip(target_share - shares, 0, 1 / _QUANTILES)
    columns = max(float(np.sum(stock * weights)) / room for weights, room in _weightings(frame, levels_m, 100))
    bound = _whole_bays(frame, columns)
    if not demand.is_poisson:
        return bound
    # The pallets from each height up can use only the slots that take them, and lose at least what Erlang says.
    least_m, first = np.unique(levels_m[::20], return_index=True)
    taller, slots = 1 - shares[::20][first], frame.pallets_per_level * _most_levels(frame, least_m)

    def possible(bays: int) -> bool:
        lost = taller * erlang.lost_share(bays * slots, taller * demand.mean_stock)
        return bool(lost.max() <= 1 - target_share + _MARGIN)

    return max(bound, bisect_left(range(MAX_BAYS + 1), True, lo=1, key=possible))


@task
def history_bound(tick: Tick, frame: Frame, pallets: Pallets, target_share: float) -> int:
    """The target counts arrivals, so those left out are taken to be the ones that weigh most in a window of time."""
    count = len(pallets.arrival_s)
    left_out = min(math.floor(count * (1 - target_share) + _MARGIN), count - 1)
    levels_m = model.level_for(frame, pallets.height_m)
    columns = 0.0
    for presence in _windows(pallets):
        present = np.flatnonzero(presence)
        racked = len(present) - left_out
        for weights, room in _weightings(frame, levels_m[present], 8) if racked > 0 else ():
            columns = max(columns, float(np.partition(weights * presence[present], racked - 1)[:racked].sum()) / room)
            tick(0)
    return _whole_bays(frame, columns)


def _windows(pallets: Pallets) -> Iterator[Floats]:
    """The share of a window for which each pallet is there: the whole history, then ever closer around its peak."""
    arrival_s, departure_s = pallets.arrival_s, pallets.departure_s
    stock = np.searchsorted(arrival_s, arrival_s, "right") - np.searchsorted(np.sort(departure_s), arrival_s, "right")
    peak_s, span_s = arrival_s[stock.argmax()], arrival_s[-1] - arrival_s[0]
    yield ((arrival_s <= peak_s) & (departure_s > peak_s)).astype(np.float64)
    for reach_s in span_s / 3.0 ** np.arange(5):
        start_s, end_s = max(arrival_s[0], peak_s - reach_s), min(arrival_s[-1], peak_s + reach_s)
        if end_s > start_s:
            yield (np.clip(departure_s, start_s, end_s) - np.clip(arrival_s, start_s, end_s)) / (end_s - start_s)


def _weightings(frame: Frame, levels_m: Floats, marks: int) -> Iterator[tuple[Floats, float]]:
    """Each pallet's weight, and the most that one column of slots can hold."""
    reach_m = frame.max_beam_height_m + 2e-6
    for mark_m in np.unique(np.quantile(levels_m, np.linspace(0, 1, marks + 1), method="lower")):
        yield np.minimum(levels_m, mark_m), reach_m + mark_m
        yield (levels_m >= mark_m).astype(np.float64), float(_most_levels(frame, mark_m))
    if frame.HasField("ceiling_m"):
        yield levels_m, frame.ceiling_m + frame.beam_thickness_m + frame.pitch_m + 2e-6


def _most_levels(frame: Frame, level_m: Floats) -> Floats:
    """The most slots in a column that take a pallet needing this level, the top one included."""
    level_m = np.maximum(level_m - 2e-6, 1e-9)
    headroom_m = model.top_opening(frame, ()) + frame.beam_thickness_m + frame.pitch_m
    under_beams = np.floor(frame.max_beam_height_m / level_m)
    with_top: Floats = np.minimum(under_beams + 1, np.floor(headroom_m / level_m))
    return np.maximum(with_top, 1.0)


def _whole_bays(frame: Frame, columns: float) -> int:
    return max(1, math.ceil(min(columns / frame.pallets_per_level, 2**31 - 1) * (1 - _MARGIN)))
