"""What makes a station's arrivals sound."""

import numpy as np

from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.station_pb2 import Arrivals, ArrivalSequence, ReleaseBuckets
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.simulation.distribution_checks import check_distribution
from wareopt_optimizers.simulation.distributions import variate
from wareopt_optimizers.station.checking.times import MAX_TIME_S, check_times
from wareopt_optimizers.station.model import MAX_ORDER_SIZE

MAX_OPEN_ORDERS = 1_000
MAX_BUFFER_TOTES = 100_000
MAX_SEQUENCE_TOTES = 1_000_000
MAX_RATE = 1e9
MAX_CYCLE_HOURS = 8 * 7 * 24
_LEAST_FACTOR = 1e-9


def check_arrivals(faults: Faults, arrivals: Arrivals) -> bool:
    # Only a buffer can hold back totes that come with no gaps.
    sound = check_times(faults, arrivals, "interarrival_s", positive_mean=not arrivals.HasField("buffer_totes"))
    if arrivals.hourly_factors:
        sound &= _check_factors(faults, np.array(arrivals.hourly_factors))
    if arrivals.HasField("totes_per_hour"):
        sound &= faults.at("totes_per_hour").number(arrivals.totes_per_hour, above=0, at_most=MAX_RATE)
    if arrivals.HasField("utilization"):
        sound &= faults.at("utilization").number(arrivals.utilization, above=0, at_most=10, hint="0.8 means 80%")
    if arrivals.HasField("buffer_totes"):
        sound &= faults.at("buffer_totes").number(
            arrivals.buffer_totes, at_least=1, at_most=MAX_BUFFER_TOTES, hint="leave it out for no limit"
        )
    if arrivals.HasField("sequence"):
        overruled = {
            "order_size": arrivals.HasField("order_size"),
            "open_orders": arrivals.open_orders,
            "interarrival_s": arrivals.HasField("interarrival_s") and arrivals.sequence.gaps_s,
        }
        for field, given in overruled.items():
            sound &= faults.at(field).require(not given, "is settled by arrivals.sequence; leave out one of the two")
        return sound & _check_sequence(faults.at("sequence"), arrivals.sequence)
    if arrivals.HasField("buckets"):
        sound &= _check_buckets(faults.at("buckets"), arrivals.buckets)
        sound &= faults.at("open_orders").require(arrivals.open_orders, "is missing; buckets need it as their limit")
    sound &= faults.at("open_orders").number(arrivals.open_orders, at_most=MAX_OPEN_ORDERS)
    return sound & _check_order_size(faults.at("order_size"), arrivals.order_size)


def _check_factors(faults: Faults, factors: Floats) -> bool:
    place = faults.at("hourly_factors")
    return (
        place.require(len(factors) <= MAX_CYCLE_HOURS, f"may list at most {MAX_CYCLE_HOURS:,} hours, which is 8 weeks")
        and faults.column("hourly_factors", factors, at_most=MAX_RATE)
        and place.require(factors.any(), "must not all be 0, or no tote would ever come")
        and place.require(factors[factors > 0].min() >= _LEAST_FACTOR, f"must each be 0 or at least {_LEAST_FACTOR}")
    )


def _check_order_size(faults: Faults, size: Distribution) -> bool:
    if not check_distribution(faults, size, at_most=MAX_ORDER_SIZE):
        return False
    listed = {"constant": [size.constant], "uniform_int": [size.uniform_int.min], "empirical": size.empirical.values}
    values = np.array(listed.get(size.WhichOneof("kind") or "", []))
    whole = np.all((values >= 1) & (values == np.rint(values))) and variate(size).mean >= 1 - 1e-9
    return faults.require(whole, "must give whole numbers of totes, from 1")


def _check_sequence(faults: Faults, sequence: ArrivalSequence) -> bool:
    count, gaps_s = len(sequence.orders), np.array(sequence.gaps_s)
    sound = faults.at("orders").require(0 < count <= MAX_SEQUENCE_TOTES, f"must list 1 to {MAX_SEQUENCE_TOTES:,} totes")
    sound &= faults.at("block_totes").number(sequence.block_totes, at_most=MAX_SEQUENCE_TOTES)
    if len(gaps_s):
        sound &= (
            faults.at("gaps_s").require(len(gaps_s) == count, f"has {len(gaps_s)} entries, but orders has {count}")
            and faults.column("gaps_s", gaps_s, at_most=MAX_TIME_S)
            and faults.at("gaps_s").require(gaps_s.mean() >= 1e-9, "must have a mean above 0")
        )
    return sound


def _check_buckets(faults: Faults, buckets: ReleaseBuckets) -> bool:
    sound = faults.at("older_share").number(buckets.older_share, at_most=1)
    sizes = {bucket.order_size for bucket in buckets.by_size}
    if not faults.at("by_size").require(
        0 < len(sizes) == len(buckets.by_size) <= MAX_ORDER_SIZE, "must list buckets, each for a different order size"
    ):
        return False
    for index, bucket in enumerate(buckets.by_size):
        place, weights = faults.at("by_size", index), np.array(bucket.weights)
        counts = np.array(bucket.following_totes, np.float64)
        sound &= (
            place.at("order_size").number(bucket.order_size, at_least=1, at_most=MAX_ORDER_SIZE)
            and place.at("following_totes").require(0 < len(counts) <= MAX_ORDER_SIZE, "must list 1 to 10,000 counts")
            and place.column("following_totes", counts, at_most=bucket.order_size - 1)
            and place.column("weights", weights, at_most=1e15)
            and place.at("weights").require(
                len(weights) == 0 or (len(weights) == len(counts) and weights.max() > 0),
                "must have one entry for each of following_totes, and not all 0",
            )
        )
    return sound
