"""What makes a Station sound."""

import numpy as np
from google.protobuf.message import Message

from wareopt.v1.common_pb2 import Distribution, Run
from wareopt.v1.station_pb2 import Arrivals, ArrivalSequence, DetailedPicker, ReleaseBuckets, Station, StationGoal
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.simulation.distribution_checks import check_distribution
from wareopt_optimizers.simulation.distributions import variate
from wareopt_optimizers.simulation.runs import max_items
from wareopt_optimizers.station.model import EPT_FIELDS, MAX_ORDER_SIZE, Model

MAX_ACTIVE_ORDERS = 100
MAX_OPEN_ORDERS = 1_000
MAX_BUFFER_TOTES = 100_000
MAX_SEQUENCE_TOTES = 1_000_000
MAX_SPAN_TOTES = 100_000
MAX_SWEEP_RATES = 50
MAX_TIME_S = 1e7
MAX_RATE = 1e9
LEAST_EPT_S = 1e-3
LEAST_LOAD = 1e-5
"""Below it the clock would run so far ahead that a pick is lost in its rounding."""
_MAX_OUTAGES_A_PICK = 100


def check_station(faults: Faults, station: Station) -> Model | None:
    """Check all but the goal and whether the rates can be sustained. Return the model if there is no fault."""
    sound = (
        _check_arrivals(faults.at("arrivals"), station.arrivals)
        & _check_picker(faults, station)
        & faults.at("active_orders").number(station.active_orders, at_most=MAX_ACTIVE_ORDERS)
    )
    if not sound:
        return None
    model = Model(station)
    sound = faults.at(station.WhichOneof("picker") or "").require(
        model.analytic_ept.mean_s >= LEAST_EPT_S, f"must take at least {LEAST_EPT_S} s a tote on average"
    ) & faults.at("arrivals").at("open_orders").require(
        model.span_totes <= MAX_SPAN_TOTES,
        f"with these order sizes keeps about {model.span_totes:,.0f} totes waiting; at most {MAX_SPAN_TOTES:,} may",
    )
    return model if sound else None


def own_rate_at(faults: Faults, arrivals: Arrivals) -> Faults:
    """The field of the station at `faults` that sets its rate."""
    gaps = "sequence.gaps_s" if arrivals.sequence.gaps_s else "interarrival_s"
    return faults.at("arrivals").at(arrivals.WhichOneof("rate") or gaps)


def check_rate(faults: Faults, model: Model, rate: float) -> None:
    can_do = f"the picker's capacity is {model.capacity:,.1f} totes an hour"
    faults.require(
        rate >= LEAST_LOAD * model.capacity, f"means {rate:.3g} totes an hour, too few to simulate when {can_do}"
    )
    faults.require(
        model.sustains(rate),
        f"means {rate:,.1f} totes an hour, but {can_do}, so the queue would grow without end; "
        "lower the rate or set arrivals.buffer_totes",
    )


def check_work(faults: Faults, run: Run, repeats: int, what: str) -> None:
    """The limit on a call's work holds for all its runs together."""
    totes = repeats * max(run.replications, 1) * (run.length + run.warmup)
    faults.require(
        totes <= max_items(run),
        f"needs {totes:,} totes for {repeats} {what} with this run; at most {max_items(run):,} fit in a call",
    )


def check_goal(faults: Faults, goal: StationGoal) -> None:
    faults.at("order_flow_s").number(goal.order_flow_s, above=0, at_most=1e9)
    if goal.HasField("percentile"):
        faults.at("percentile").number(goal.percentile, at_least=1e-4, at_most=0.9999, hint="0.95 means 95%")
    if goal.HasField("demand_totes_per_hour"):
        faults.at("demand_totes_per_hour").number(goal.demand_totes_per_hour, above=0, at_most=1e7)


def _check_arrivals(faults: Faults, arrivals: Arrivals) -> bool:
    # Only a buffer can hold back totes that come with no gaps.
    sound = _check_times(faults, arrivals, "interarrival_s", positive_mean=not arrivals.HasField("buffer_totes"))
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


def _check_picker(faults: Faults, station: Station) -> bool:
    if station.HasField("detailed"):
        return _check_detailed(faults.at("detailed"), station.detailed)
    if not faults.at("ept").require(station.HasField("ept"), "is missing; describe the picker by ept or detailed"):
        return False
    sound = check_distribution(faults.at("ept").at("rest_s"), station.ept.rest_s, at_most=MAX_TIME_S)
    return sound & _check_times(faults.at("ept"), station.ept, *EPT_FIELDS[1:])


def _check_detailed(faults: Faults, picker: DetailedPicker) -> bool:
    sound = (
        check_distribution(faults.at("pick_s"), picker.pick_s, at_most=MAX_TIME_S)
        & _check_times(faults, picker, "setup_s", "outage_s")
        & _check_times(faults, picker, "time_to_outage_s", positive_mean=True)
        & faults.at("outage_s" if picker.HasField("time_to_outage_s") else "time_to_outage_s").require(
            picker.HasField("outage_s") == picker.HasField("time_to_outage_s"),
            "is missing; outages need both time_to_outage_s and outage_s",
        )
    )
    if sound and picker.HasField("time_to_outage_s"):
        # A mean can rest on values that are hardly ever drawn, so it is the bulk of them that counts.
        usual_s = float(variate(picker.time_to_outage_s).evenly(100).mean())
        return faults.at("time_to_outage_s").require(
            variate(picker.pick_s).mean <= _MAX_OUTAGES_A_PICK * usual_s and usual_s > 0,
            f"is so short that a pick would have over {_MAX_OUTAGES_A_PICK} outages; is it in seconds?",
        )
    return sound


def _check_times(faults: Faults, message: Message, *fields: str, positive_mean: bool = False) -> bool:
    """Check those of the distributions that are given."""
    sound = True
    for field in filter(message.HasField, fields):
        times = getattr(message, field)
        sound &= check_distribution(faults.at(field), times, at_most=MAX_TIME_S, positive_mean=positive_mean)
    return sound
