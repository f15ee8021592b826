"""What makes drawn demand, a history and its window sound, and their limits."""

import numpy as np

from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.rack_pb2 import Demand, History, PalletKind, RackLog, RackWindow
from wareopt_optimizers.rack.checking.limits import (
    IN_KILOGRAMS,
    IN_METRES,
    IN_SECONDS,
    MAX_HEIGHT_M,
    MAX_HISTORY_PALLETS,
    MAX_TIME_S,
    MAX_WEIGHT_KG,
)
from wareopt_optimizers.rack.engine.demand import RandomDemand
from wareopt_optimizers.rack.engine.history import columns_of
from wareopt_optimizers.rack.engine.pallets import Pallets
from wareopt_optimizers.rack.ledger.checks import CheckedLedger
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.simulation.distribution_checks import check_distribution

MAX_MEAN_STOCK = 1_000_000
MAX_KINDS = 200
_MAX_GAP_S, _MAX_DWELL_S = 1e9, 1e10
_MAX_GAP_SCV = 1000.001


def check_demand(faults: Faults, demand: Demand, growth: float) -> None:
    sound = check_distribution(
        faults.at("interarrival_s"), demand.interarrival_s, at_most=_MAX_GAP_S, positive_mean=True
    )
    if demand.HasField("dwell_s") or not demand.kinds or not all(kind.HasField("dwell_s") for kind in demand.kinds):
        sound &= check_distribution(faults.at("dwell_s"), demand.dwell_s, at_most=_MAX_DWELL_S)
    if not (sound & (_check_kinds(faults, demand) if demand.kinds else _check_heights(faults, demand.height_m))):
        return
    random = RandomDemand(demand, growth)
    faults.at("interarrival_s").require(
        random.gap_s.scv <= _MAX_GAP_SCV, f"has an SCV of {random.gap_s.scv:.3g}; at most 1,000 is allowed"
    )
    faults.at("dwell_s").require(
        random.mean_stock <= MAX_MEAN_STOCK,
        f"over interarrival_s means {random.mean_stock:.3g} pallets in stock; at most {MAX_MEAN_STOCK:,} are allowed",
    )


def _check_heights(faults: Faults, heights: Distribution) -> bool:
    return check_distribution(faults.at("height_m"), heights, at_most=MAX_HEIGHT_M, positive_mean=True, hint=IN_METRES)


def _check_kinds(faults: Faults, demand: Demand) -> bool:
    count, weighed = len(demand.kinds), any(kind.HasField("weight_kg") for kind in demand.kinds)
    return (
        faults.at("height_m").require(not demand.HasField("height_m"), "stands beside kinds; give each kind its own")
        and faults.at("kinds").require(count <= MAX_KINDS, f"lists {count:,}; at most {MAX_KINDS} are allowed")
        and all([_check_kind(faults.at("kinds", index), kind, weighed) for index, kind in enumerate(demand.kinds)])  # noqa: C419
    )


def _check_kind(faults: Faults, kind: PalletKind, weighed: bool) -> bool:
    sound = faults.at("share").number(kind.share, above=0, at_most=1e15) & _check_heights(faults, kind.height_m)
    if weighed:
        place, missing = faults.at("weight_kg"), "is missing; give it for every kind or for none"
        sound &= place.require(kind.HasField("weight_kg"), missing) and check_distribution(
            place, kind.weight_kg, at_most=MAX_WEIGHT_KG, hint=IN_KILOGRAMS
        )
    if kind.HasField("dwell_s"):
        sound &= check_distribution(faults.at("dwell_s"), kind.dwell_s, at_most=_MAX_DWELL_S)
    return sound


def check_lengths(faults: Faults, columns: History | RackLog) -> bool:
    count = len(columns.arrival_s)
    listed = f"must list 1 to {MAX_HISTORY_PALLETS:,} pallets, not {count:,}"
    if not faults.at("arrival_s").require(0 < count <= MAX_HISTORY_PALLETS, listed):
        return False
    lengths = {"departure_s": len(columns.departure_s), "height_m": len(columns.height_m)}
    sound = True
    for field, length in {**lengths, "weight_kg": len(columns.weight_kg) or count}.items():
        sound &= faults.at(field).require(length == count, f"has {length:,} entries, but arrival_s has {count:,}")
    return sound


def check_history(faults: Faults, history: History) -> Pallets | None:
    """Its columns, unless their lengths or times are unsound."""
    if not check_lengths(faults, history):
        return None
    pallets = columns_of(history)
    faults.column("height_m", pallets.height_m, above=0, at_most=MAX_HEIGHT_M, hint=IN_METRES)
    faults.column("weight_kg", pallets.weight_kg, at_most=MAX_WEIGHT_KG, hint=IN_KILOGRAMS)
    if not faults.column("arrival_s", pallets.arrival_s, at_least=-MAX_TIME_S, at_most=MAX_TIME_S, hint=IN_SECONDS):
        return None
    if len(early := np.flatnonzero(~(pallets.departure_s >= pallets.arrival_s))):
        first, others = int(early[0]), f"; {len(early) - 1:,} more are like it" if len(early) > 1 else ""
        faults.at("departure_s", first).add(
            f"must be at or after its arrival at {pallets.arrival_s[first]:.12g}, or Infinity for a pallet still in "
            f"stock, not {pallets.departure_s[first]:.12g}{others}"
        )
    return pallets


def check_window(faults: Faults, window: RackWindow, recorded: Pallets | CheckedLedger) -> int | None:
    """How many pallets have come by its end; None if it is unsound."""
    counts: Ints
    if isinstance(recorded, Pallets):
        arrival_s, counts, last_s = (
            recorded.arrival_s,
            np.broadcast_to(np.int64(1), recorded.size),
            recorded.arrival_s.max(),
        )
    else:
        arrival_s, counts, last_s = recorded.moves.receipts.time_s, recorded.moves.pallets, recorded.last_row_s
    ends = {"from_s": float(arrival_s.min()), "to_s": float(last_s)}
    for end in ends:
        if window.HasField(end):  # type: ignore[arg-type]
            ends[end] = getattr(window, end)
            if not faults.at(end).number(ends[end], at_least=-MAX_TIME_S, at_most=MAX_TIME_S, hint=IN_SECONDS):
                return None
    from_s, to_s = ends.values()
    if not faults.require(
        ((from_s <= arrival_s) & (arrival_s <= to_s)).any(),
        f"runs from {from_s:.12g} to {to_s:.12g} s and so holds no arrival; pallets arrive from "
        f"{arrival_s.min():.12g} to {arrival_s.max():.12g} s",
    ):
        return None
    return int(counts[arrival_s <= to_s].sum())
