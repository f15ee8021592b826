"""From a history to a Demand."""

import numpy as np

from wareopt.v1.rack_pb2 import Demand, PalletKind, RackCalibration
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.loading import importing
from wareopt_optimizers.runtime.tasks import Tick, task

_MOST_KINDS, _FEWEST_PALLETS_A_KIND = 12, 20
_SHORTEST_SPAN_S = 1
_OPENING_STOCK_FACTOR, _FEWEST_OPENING_PALLETS = 3, 5
"""Pallets at the first instant are opening stock if they are so many times those of any later one."""


def first_fitted(recording: Recording) -> int:
    """Opening stock did not really arrive when the history says, so neither its gaps nor its stays count."""
    counts = np.unique(recording.pallets.arrival_s, return_counts=True)[1]
    is_opening = len(counts) > 1 and counts[0] >= max(_OPENING_STOCK_FACTOR * counts[1:].max(), _FEWEST_OPENING_PALLETS)
    return max(recording.counted_from, int(counts[0]) if is_opening else 0)


def why_not_fitted(recording: Recording) -> str:
    arrival_s, departure_s, *_ = recording.pallets.select(slice(first_fitted(recording), None))
    if len(arrival_s) == 0 or np.ptp(arrival_s) < _SHORTEST_SPAN_S:
        return "The pallets all come at once, as in a stock list, so nothing says at what rate they arrive"
    if not np.isfinite(departure_s).any():
        return "No pallet that came has left, so nothing says how long one stays"
    return ""


@task
def fit_history(tick: Tick, recording: Recording) -> RackCalibration:
    with importing:  # scipy.stats is slow to import.
        from wareopt_optimizers.rack.calibration.fitting import fit_durations, fit_heights, fit_weights

    arrival_s, departure_s, height_m, weight_kg = recording.pallets.select(slice(first_fitted(recording), None))
    left = np.isfinite(departure_s)
    end_s = max(recording.to_s, departure_s[left].max())
    gaps = fit_durations(np.diff(arrival_s), np.empty(0))
    tick(0)
    dwells = fit_durations((departure_s - arrival_s)[left], end_s - arrival_s[~left])
    tick(0)
    heights = fit_heights(height_m)
    demand = Demand(interarrival_s=gaps.distribution, dwell_s=dwells.distribution, height_m=heights.distribution)
    if len(weight_kg):
        demand.ClearField("height_m")
        bands = _height_bands(height_m)
        for band in np.unique(bands).tolist():
            own_m, own_kg = height_m[bands == band], weight_kg[bands == band]
            name = f"up to {own_m.max():g} m"
            demand.kinds.append(
                PalletKind(
                    name=name, share=len(own_m), height_m=fit_heights(own_m).distribution, weight_kg=fit_weights(own_kg)
                )
            )
    return RackCalibration(
        demand=demand,
        interarrival_distance=gaps.distance,
        dwell_distance=dwells.distance,
        height_distance=heights.distance,
    )


def _height_bands(height_m: Floats) -> Ints:
    """Weight goes with height, and within a kind the two are independent. So each band of heights is a kind."""
    edges_m = np.unique(height_m)
    if len(edges_m) > _MOST_KINDS:
        kinds = min(_MOST_KINDS, max(1, len(height_m) // _FEWEST_PALLETS_A_KIND))
        edges_m = np.unique(np.quantile(height_m, np.arange(1, kinds + 1) / kinds, method="higher"))
    return np.searchsorted(edges_m, height_m)
