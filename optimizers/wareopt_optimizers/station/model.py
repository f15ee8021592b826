"""What follows from a checked Station by formula: its distributions, its capacity and how long it takes to settle."""

import copy
import math
from functools import cached_property

import numpy as np

from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.station_pb2 import AnalyticEpt, Arrivals, DetailedPicker, EptPicker, Station
from wareopt_optimizers.simulation.distribution_checks import LEAST_MEAN
from wareopt_optimizers.simulation.distributions import Variate, variate
from wareopt_optimizers.station.cycle import HOUR_S, Cycle
from wareopt_optimizers.station.engine.sequence import RecordedSequence

MAX_ORDER_SIZE = 10_000
EPT_FIELDS = ("rest_s", "first_s", "rest_incomplete_s", "first_incomplete_s")
"""A tote's kind is its place here: 1 if it is its order's first, plus 2 if it is incomplete."""
_RELAXATIONS, _SPANS, _LEAST_WARMUP = 4, 10, 100
_CONTINUOUS_SIZE_STEPS = 2**14


class Model:
    def __init__(self, station: Station) -> None:
        arrivals = station.arrivals
        self.station = station
        self.pickers, self.cycle = station.pickers or 1, Cycle(station)
        self.active_orders = station.active_orders or 1
        self.open_orders = arrivals.open_orders or 1
        self.buffer_totes = arrivals.buffer_totes if arrivals.HasField("buffer_totes") else None
        self.order_size = _order_size(arrivals)
        self.gap_s = _gap(arrivals)
        if station.HasField("detailed"):
            self.analytic_ept = _detailed_ept(station.detailed, self.order_size.mean)
        else:
            self.analytic_ept = _mixed_ept(station.ept, self.order_size.mean)

    @cached_property
    def sequence(self) -> RecordedSequence | None:
        arrivals = self.station.arrivals
        return RecordedSequence(np.array(arrivals.sequence.orders)) if arrivals.HasField("sequence") else None

    @cached_property
    def work_times(self) -> dict[str, tuple[Variate, float]]:
        """Each of the picker's distributions by its field, and about how often a tote draws from it."""
        first = 1 / self.order_size.mean
        picker = self.station.detailed if self.station.HasField("detailed") else self.station.ept
        times = {field.name: variate(value) for field, value in picker.ListFields()}
        if self.station.HasField("detailed"):
            outages = times["pick_s"].mean / times["time_to_outage_s"].mean if "outage_s" in times else 0
            draws = {"pick_s": 1, "setup_s": first, "outage_s": outages, "time_to_outage_s": outages}
        else:
            kinds = {"first": first, "rest": 1 - first * ("first_s" in times)}
            halved = {kind: share / (1 + (f"{kind}_incomplete_s" in times)) for kind, share in kinds.items()}
            draws = {field: halved[field.partition("_")[0]] for field in times}
        return {field: (drawn, draws[field]) for field, drawn in times.items()}

    def with_pickers(self, pickers: int) -> "Model":
        station = copy.deepcopy(self.station)
        station.pickers = pickers
        return Model(station)

    @property
    def picker_capacity(self) -> float:
        """Totes an hour. A long queue holds whole orders, so every tote in it is complete."""
        return HOUR_S / self.analytic_ept.mean_s

    @property
    def capacity(self) -> float:
        """Totes an open hour, for all the pickers."""
        return self.cycle.mean_pickers * self.picker_capacity

    @property
    def rate(self) -> float | None:
        """The request's own totes an hour, if it has any. Infinite if a free place is filled at once."""
        arrivals = self.station.arrivals
        if arrivals.HasField("totes_per_hour"):
            return arrivals.totes_per_hour
        if arrivals.HasField("utilization"):
            return arrivals.utilization * self.capacity
        if _without_gaps(arrivals):
            return math.inf
        return HOUR_S / self.gap_s.mean if arrivals.HasField("interarrival_s") or arrivals.sequence.gaps_s else None

    @property
    def least_order_work_s(self) -> float:
        """A bound on the mean time that an order's own totes claim, whichever of them are complete."""
        if self.station.HasField("detailed"):
            return self.order_size.mean * self.analytic_ept.mean_s
        means = [variate(getattr(self.station.ept, EPT_FIELDS[kind])).mean for kind in ept_sources(self.station.ept)]
        return min(means[1::2]) + (self.order_size.mean - 1) * min(means[::2])

    def capacity_with(self, pickers: int) -> float:
        return self.cycle.mean_on_duty(pickers) * self.picker_capacity

    def sustains(self, rate: float, pickers: int = 0) -> bool:
        """With its own pickers, or so many."""
        return self.buffer_totes is not None or rate < self.capacity_with(pickers or self.pickers) * (1 - 1e-9)

    @property
    def pace_variance(self) -> float:
        """That of the mean EPT in the log that the model rests on, over its square."""
        basis = self.station.basis
        return self.analytic_ept.scv / (basis.timed_totes or basis.totes) if basis.totes else 0.0

    @property
    def span_totes(self) -> float:
        """About how many totes arrive between the first and the last of the order that a tote belongs to."""
        return self.open_orders * self.order_size.mean * (1 + self.order_size.scv)

    def cycle_totes(self, rate: float) -> float:
        """How many come before the hours repeat; 0 if all hours are alike."""
        return min(rate, self.capacity) * self.cycle.open_hours * self.cycle.varies

    def relaxation_totes(self, rate: float) -> float:
        """For how long the queue remembers its length, from its approximation by a Brownian motion."""
        spare = max(abs(1 - rate / self.capacity), 1e-9)
        queue = (self.gap_s.scv + self.analytic_ept.scv) / spare**2
        if self.buffer_totes is None:
            return queue
        # Above capacity the buffer must first fill; twice its expected time is ample.
        filling = 2 * self.buffer_totes * (1 + 1 / spare) if rate >= self.capacity else 0
        return min(queue + filling / _RELAXATIONS, self.buffer_totes**2)

    def settling_totes(self, rate: float) -> int:
        """Long enough for several rounds of orders, for the queue to forget that it was empty, and for one cycle."""
        round_totes = self.span_totes + (self.pickers - 1) * self.order_size.mean
        queue = _RELAXATIONS * self.relaxation_totes(rate)
        return math.ceil(_LEAST_WARMUP + _SPANS * round_totes + queue + self.cycle_totes(rate))


def ept_sources(ept: EptPicker) -> list[int]:
    """For each kind of tote, the kind whose distribution it uses."""
    first = 1 if ept.HasField("first_s") else 0
    return [0, first, 2 if ept.HasField("rest_incomplete_s") else 0, 3 if ept.HasField("first_incomplete_s") else first]


def _order_size(arrivals: Arrivals) -> Variate:
    if arrivals.HasField("sequence"):
        sizes = np.unique(np.array(arrivals.sequence.orders), return_counts=True)[1]
    elif arrivals.order_size.WhichOneof("kind") in ("constant", "geometric", "uniform_int", "empirical"):
        return variate(arrivals.order_size)
    else:  # Listing the rounded values keeps the mean, and so the capacity, true to what is drawn.
        sizes = np.clip(np.rint(variate(arrivals.order_size).evenly(_CONTINUOUS_SIZE_STEPS)), 1, 10 * MAX_ORDER_SIZE)
    values, weights = np.unique(sizes, return_counts=True)
    return variate(Distribution(empirical=Distribution.Empirical(values=values.tolist(), weights=weights.tolist())))


def _without_gaps(arrivals: Arrivals) -> bool:
    return arrivals.HasField("interarrival_s") and variate(arrivals.interarrival_s).mean < LEAST_MEAN


def _gap(arrivals: Arrivals) -> Variate:
    """The shape of the gaps, which are then rescaled to a rate."""
    if _without_gaps(arrivals):
        return variate(Distribution(constant=1))
    if arrivals.sequence.gaps_s:
        return variate(Distribution(empirical=Distribution.Empirical(values=arrivals.sequence.gaps_s)))
    if arrivals.HasField("interarrival_s"):
        return variate(arrivals.interarrival_s)
    return variate(Distribution(exponential=Distribution.Exponential(mean=1)))


def _detailed_ept(picker: DetailedPicker, order_size: float) -> AnalyticEpt:
    """The paper's equation 3 for outages, then 2 for setups: in this order, since outages run on picking time only."""
    pick, setup = variate(picker.pick_s), variate(picker.setup_s)
    mean, variance = pick.mean, pick.variance
    if picker.HasField("time_to_outage_s"):
        outage, between_s = variate(picker.outage_s), variate(picker.time_to_outage_s).mean
        stretch = 1 + outage.mean / between_s
        variance = variance * stretch**2 + mean / between_s * (outage.variance + outage.mean**2)
        mean *= stretch
    mean += setup.mean / order_size
    variance += setup.variance / order_size + (order_size - 1) / order_size**2 * setup.mean**2
    return _moments(mean, variance)


def _mixed_ept(picker: EptPicker, order_size: float) -> AnalyticEpt:
    rest, first = (variate(getattr(picker, EPT_FIELDS[source])) for source in ept_sources(picker)[:2])
    share = 1 / order_size
    between = share * (1 - share) * (first.mean - rest.mean) ** 2
    return _moments(
        share * first.mean + (1 - share) * rest.mean, share * first.variance + (1 - share) * rest.variance + between
    )


def _moments(mean: float, variance: float) -> AnalyticEpt:
    return AnalyticEpt(mean_s=mean, scv=variance / mean / mean if mean else 0)
