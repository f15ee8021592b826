"""The model that another log of the same station might have given: Efron's bootstrap, from the fitted model."""

import copy
import math

import numpy as np
from numpy.random import Generator

from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.station_pb2 import Arrivals, Station
from wareopt_optimizers.simulation.distribution_checks import LEAST_MEAN
from wareopt_optimizers.simulation.distributions import Variate
from wareopt_optimizers.simulation.listing import condensed, listed
from wareopt_optimizers.station.model import Model

_STRETCHES = 8
_FEWEST_VALUES = 2


def resampled(model: Model, totes: int, generator: Generator) -> Station:
    station = copy.deepcopy(model.station)
    basis = station.basis
    picker = station.detailed if station.HasField("detailed") else station.ept
    timed_totes = totes * (basis.timed_totes or basis.totes) / basis.totes
    for field, (fitted, draws_a_tote) in model.work_times.items():
        _redraw(getattr(picker, field), fitted, min(draws_a_tote, 1) * timed_totes, generator)
    _resample_orders(station.arrivals, model, totes, generator)
    # Calibrate says "exponential" only of gaps that passed as those of a Poisson process, whose shape is not fitted.
    if station.arrivals.interarrival_s.WhichOneof("kind") not in (None, "exponential"):
        _redraw(station.arrivals.interarrival_s, model.gap_s, totes, generator)
    if model.cycle.shaped:
        expected = totes * model.cycle.factors / model.cycle.open_hours
        station.arrivals.hourly_factors[:] = (model.cycle.open * generator.gamma(expected + 1)).tolist()
    return station


def _redraw(times: Distribution, fitted: Variate, count: float, generator: Generator) -> None:
    if fitted.variance:
        values = fitted.draw(generator, max(math.ceil(count), _FEWEST_VALUES))
        if values.mean() > 2 * LEAST_MEAN:
            times.CopyFrom(condensed(values))


def _resample_orders(arrivals: Arrivals, model: Model, totes: int, generator: Generator) -> None:
    if not arrivals.HasField("sequence"):
        orders = max(math.ceil(totes / model.order_size.mean), _FEWEST_VALUES)
        arrivals.order_size.CopyFrom(listed(model.order_size.draw(generator, orders)))
        return
    assert model.sequence
    sequence, length = arrivals.sequence, len(arrivals.sequence.orders)
    stretch = min(math.ceil(totes / _STRETCHES), length)
    starts = generator.integers(length, size=_STRETCHES)
    new_orders, places = model.sequence.joined(starts, stretch)
    gaps_s = np.array(sequence.gaps_s)[places] if sequence.gaps_s else np.empty(0)
    if len(places) and (not len(gaps_s) or gaps_s.mean() > 2 * LEAST_MEAN):
        sequence.orders[:], sequence.gaps_s[:] = new_orders.tolist(), gaps_s.tolist()
