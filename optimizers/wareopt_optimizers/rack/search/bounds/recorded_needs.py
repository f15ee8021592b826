"""What a history needs, even of someone who knows it in advance and may move any pallet at any time."""

import math

import numpy as np

from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.engine.lookup import count_below
from wareopt_optimizers.rack.goal import Measure, Targets
from wareopt_optimizers.rack.model import Racking
from wareopt_optimizers.rack.search.assortment import up_to_usable
from wareopt_optimizers.rack.search.bounds.grid import Grid, from_each_up, grid_for
from wareopt_optimizers.rack.search.bounds.needs import Cover, Needs
from wareopt_optimizers.runtime.arrays import Floats, Ints

_MARGIN = 1e-9
"""Rounding must never add a slot."""
_MOST_COUNTS = 1_000_000
"""Stretches of time, times cells."""
_MOST_MOMENTS, _MOST_WEIGHED_PALLETS, _WEIGHING_ROUNDS, _WEIGHING_SPEED = 2000, 20_000, 200, 12.0


def recorded_needs(racking: Racking, recording: Recording, targets: Targets, there_m: Floats) -> Needs:
    pallets = recording.pallets
    height_m = up_to_usable(racking, pallets.height_m, there_m)
    weight_kg = pallets.weight_kg if recording.has_weights else np.zeros(pallets.size)
    grid = grid_for(racking, height_m, weight_kg, fine=recording.is_instant)
    cells, (times_s, stock) = grid.cells(height_m, weight_kg), recording.stock_steps()
    seconds = np.diff(times_s, append=recording.to_s)
    targets = _for_an_instant(targets) if recording.is_instant else targets
    # The opening stock does not count among the arrivals, so it may all stay out.
    is_counted = np.arange(pallets.size) >= recording.counted_from
    refusals = math.floor(recording.counted * (1 - targets.get(Measure.RACKED_SHARE, 0)) + _MARGIN * pallets.size)
    floor_s = float(stock @ seconds) * (1 - targets.get(Measure.STOCK_SHARE, 0))

    def at_moments(moments_s: Floats, weights: Floats) -> Floats:
        """Each pallet's presence, as a weighted mean over these moments."""
        up_to = np.append(0, np.cumsum(weights / weights.sum()))
        return np.asarray(
            up_to[count_below(moments_s, pallets.departure_s)] - up_to[count_below(moments_s, pallets.arrival_s)]
        )

    covers, once = [], np.ones(pallets.size)
    if Measure.RACKED_SHARE in targets:
        busiest = _busiest_moments(recording, racking.rise_for(height_m) * is_counted, times_s, stock, refusals)
        covers.append(Cover(cells, at_moments(*busiest) * is_counted, once, refusals))
    if Measure.STOCK_SHARE in targets:
        weights = seconds * (stock >= min(_fewest_for_overflow(stock, seconds, floor_s), stock[seconds > 0].max()))
        presence = at_moments(times_s, weights)
        covers.append(Cover(cells, presence, presence, floor_s / weights.sum()))
    if Measure.PEAK_FLOOR_PALLETS in targets:
        covers.append(
            Cover(cells, at_moments(times_s[[stock.argmax()]], np.ones(1)), once, targets[Measure.PEAK_FLOOR_PALLETS])
        )
    if targets.get(Measure.CLEAR_FLOOR_SHARE) == 1:
        covers.append(Cover(cells, at_moments(times_s[[(stock * (seconds > 0)).argmax()]], np.ones(1)), once, 0))
    opening = int(np.count_nonzero(pallets.departure_s[: recording.counted_from] > recording.from_s))
    if recording.is_instant:  # The covers then say all.
        return Needs(grid, covers, np.zeros(grid.shape), is_tight=True)
    slots_from = _slots_from(recording, grid, cells, times_s, targets, refusals + opening, floor_s)
    return Needs(grid, covers, slots_from, is_tight=False)


def _for_an_instant(targets: Targets) -> Targets:
    """There the stock share is the racked share, and the floor is either clear or not."""
    share = max(targets.get(Measure.RACKED_SHARE, 0), targets.get(Measure.STOCK_SHARE, 0))
    most = 0 if Measure.CLEAR_FLOOR_SHARE in targets else targets.get(Measure.PEAK_FLOOR_PALLETS)
    return ({Measure.RACKED_SHARE: share} if share else {}) | (
        {} if most is None else {Measure.PEAK_FLOOR_PALLETS: most}
    )


def _slots_from(
    recording: Recording, grid: Grid, cells: Ints, times_s: Floats, targets: Targets, refusals: int, floor_s: float
) -> Floats:
    """The pallets from a cell up can use only the slots from that cell up.

    In a stretch of time, those count that are there throughout.
    """
    starts = np.unique(np.linspace(0, len(times_s) - 1, min(len(times_s), _MOST_COUNTS // grid.size)).astype(np.intp))
    starts_s, last_changes_s = times_s[starts], times_s[np.append(starts[1:], len(times_s)) - 1]
    came = count_below(starts_s, recording.pallets.arrival_s)
    went = np.maximum(came, count_below(last_changes_s, recording.pallets.departure_s))
    entering, leaving = (
        np.bincount(each * grid.size + cells, minlength=(len(starts) + 1) * grid.size) for each in (came, went)
    )
    stock = from_each_up((entering - leaving).reshape(-1, *grid.shape).cumsum(axis=0)[:-1].astype(np.float64))
    seconds, fewest = np.diff(starts_s, append=recording.to_s), [np.zeros(grid.shape)]
    if Measure.RACKED_SHARE in targets:
        fewest.append(stock.max(axis=0) - refusals)
    if Measure.PEAK_FLOOR_PALLETS in targets:
        fewest.append(stock.max(axis=0) - targets[Measure.PEAK_FLOOR_PALLETS])
    if Measure.STOCK_SHARE in targets:
        fewest.append(np.apply_along_axis(_fewest_for_overflow, 0, stock, seconds, floor_s))
    if Measure.CLEAR_FLOOR_SHARE in targets:
        share = targets[Measure.CLEAR_FLOOR_SHARE] * (1 - _MARGIN)
        fewest.append(np.quantile(stock, share, axis=0, weights=seconds, method="inverted_cdf"))
    return np.asarray(np.max(fewest, axis=0))


def _fewest_for_overflow(stock: Floats, seconds: Floats, floor_s: float) -> float:
    """The fewest slots that the stock exceeds by no more than so many pallet-seconds."""
    seconds_above = np.bincount(stock.astype(np.intp), seconds)[:0:-1].cumsum()
    return float(np.count_nonzero(seconds_above.cumsum() > floor_s + _MARGIN * float(stock @ seconds)))


def _busiest_moments(
    recording: Recording, room_m: Floats, times_s: Floats, stock: Floats, refusals: int
) -> tuple[Floats, Floats]:
    """Moments and weights for which leaving out the best pallets helps least. Any would give a true bound.

    It is a game: one side leaves out the pallets that take most room at the weighted moments, and the other shifts
    weight to the moments that are fullest after that.
    """
    stretches = np.array_split(np.arange(len(stock)), min(len(stock), _MOST_MOMENTS))
    moments_s = times_s[[stretch[stock[stretch].argmax()] for stretch in stretches]]
    every = math.ceil(len(room_m) / _MOST_WEIGHED_PALLETS) if refusals else 1
    came, went = (count_below(moments_s, np.ascontiguousarray(column[::every])) for column in recording.pallets[:2])
    room_m, left_out = room_m[::every], min(refusals // every, len(came) - 1)

    def filled(which: Ints | slice) -> Floats:
        entering, leaving = (np.bincount(each[which], room_m[which], len(moments_s) + 1) for each in (came, went))
        return np.cumsum(entering - leaving)[:-1]

    whole = filled(slice(None))
    if left_out == 0 or len(moments_s) == 1 or whole.max() <= 0:
        return moments_s[[whole.argmax()]], np.ones(1)
    lead, best = whole / whole.max(), (-math.inf, whole)
    for turn in range(_WEIGHING_ROUNDS):
        weights = np.exp(_WEIGHING_SPEED * (lead - lead.max()))
        up_to = np.append(0, np.cumsum(weights / weights.sum()))
        rest = whole - filled(np.argpartition(room_m * (up_to[went] - up_to[came]), -left_out)[-left_out:])
        best = max(best, (float(rest @ weights / weights.sum()), weights), key=lambda each: each[0])
        lead += rest / whole.max() / math.sqrt(1 + turn / 10)
    return moments_s, best[1]
