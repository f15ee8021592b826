"""The rows of a pallet log that can be used, and the count of those that cannot."""

import numpy as np

from wareopt.v1.rack_pb2 import RackLog
from wareopt_optimizers.rack.checking import limits
from wareopt_optimizers.rack.checking.pallets import check_lengths
from wareopt_optimizers.rack.engine.history import columns_of
from wareopt_optimizers.rack.engine.pallets import Pallets
from wareopt_optimizers.runtime.faults import Faults


def usable_rows(faults: Faults, log: RackLog) -> tuple[Pallets | None, dict[str, int]]:
    """None if the log is unsound. A pallet with no weight is kept, with the weight of one that is about as tall."""
    if not check_lengths(faults, log):
        return None, {}
    pallets = arrival_s, departure_s, height_m, weight_kg = columns_of(log)
    keep, dropped = np.ones(len(arrival_s), bool), {}
    for reason, rows in (
        ("missing arrival", np.isnan(arrival_s)),
        ("missing departure", np.isnan(departure_s)),
        ("missing height", np.isnan(height_m) | (height_m == 0)),
        ("departure before arrival", departure_s < arrival_s),
    ):
        if count := np.count_nonzero(rows & keep):
            dropped[reason], keep = int(count), keep & ~rows
    times = {"at_least": -limits.MAX_TIME_S, "at_most": limits.MAX_TIME_S}
    left_out = "".join(f"; {count:,} rows were left out for {reason}" for reason, count in dropped.items())
    sound = (
        faults.column("arrival_s", np.where(keep, arrival_s, 0), hint=limits.IN_SECONDS, **times)
        & faults.column(
            "departure_s", np.where(keep & (departure_s < np.inf), departure_s, 0), hint=limits.IN_SECONDS, **times
        )
        & faults.column(
            "height_m",
            np.where(keep, height_m, 1),
            at_least=limits.LEAST_HEIGHT_M,
            at_most=limits.MAX_HEIGHT_M,
            hint=limits.IN_METRES,
        )
        & faults.column(
            "weight_kg",
            np.where(np.isnan(weight_kg), 0, weight_kg),
            at_most=limits.MAX_WEIGHT_KG,
            hint=limits.IN_KILOGRAMS,
        )
        & faults.at("arrival_s").require(keep.any(), f"has no row that can be used{left_out}")
    )
    return (_with_all_weights(Pallets(*pallets).select(np.flatnonzero(keep))) if sound else None), dropped


def _with_all_weights(pallets: Pallets) -> Pallets:
    known = np.flatnonzero(~np.isnan(pallets.weight_kg))
    if len(known) in (0, pallets.size):
        return pallets._replace(weight_kg=pallets.weight_kg[known])
    known = known[np.argsort(pallets.height_m[known], kind="stable")]
    last = np.searchsorted(pallets.height_m[known], pallets.height_m, "right").clip(min=1) - 1
    first = np.searchsorted(pallets.height_m[known], pallets.height_m[known[last]])
    like = known[first + np.arange(pallets.size) % (last - first + 1)]
    return pallets._replace(weight_kg=np.where(np.isnan(pallets.weight_kg), pallets.weight_kg[like], pallets.weight_kg))
