"""The task that simulates a station, with either engine."""

from collections.abc import Iterator
from typing import NamedTuple

from wareopt.v1.common_pb2 import ENGINE_SIMPY
from wareopt.v1.station_pb2 import Station
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.simulation.distributions import Variate
from wareopt_optimizers.simulation.steady_state import Block
from wareopt_optimizers.simulation.streams import stream
from wareopt_optimizers.station import reference
from wareopt_optimizers.station.engine import backlog
from wareopt_optimizers.station.engine.counter import PickCounter
from wareopt_optimizers.station.engine.draws import Overflow, Picks, Sources, Totes
from wareopt_optimizers.station.engine.hourly import HourCounter
from wareopt_optimizers.station.engine.release import Release
from wareopt_optimizers.station.engine.resampling import resampled
from wareopt_optimizers.station.engine.tally import StationTally
from wareopt_optimizers.station.model import Model

_BATCH = 32_768
"""Totes at a time: enough to hide Python's share, and few enough to stay in the processor's cache."""
_SPARE_TOTES = 64


class Scenario(NamedTuple):
    station: Station
    rate: float
    late_above_s: float
    staggered: bool = True
    """Whether each replication starts at its own point of the cycle, so that no hour counts more than another."""
    resampled_totes: int = 0
    """If set, all replications meet the same draws, each with the model that another log this long might give."""


@task
def replicate(tick: Tick, scenario: Scenario, block: Block) -> StationTally:
    original = model = Model(scenario.station)
    cycle, late_above_s = model.cycle, scenario.late_above_s
    hours = HourCounter(cycle, model.station.skip_closed_hours, late_above_s) if cycle.varies else None
    counter, release = PickCounter(model.pickers, late_above_s, hours), Release(model, scenario.rate)
    known: dict[str, Variate] = {}
    needed = block.warmup + block.length + _SPARE_TOTES
    batch = -(-needed // -(-needed // _BATCH))  # Equal batches, so that the last draws little in vain.
    for replication in range(block.first, block.first + block.replications):
        sources = Sources(block.seed, block.purpose, replication, known)
        if scenario.resampled_totes:
            generator = stream(block.seed, f"{block.purpose} log", replication)
            model = Model(resampled(original, scenario.resampled_totes, generator))
            release, sources = Release(model, scenario.rate), Sources(block.seed, block.purpose, 0)
        counter.begin(block.cell_edges(), replication)
        totes = release.totes(sources, batch, staggered=scenario.staggered)
        try:
            for picks in departures(model, totes, sources, block.engine, batch, tick):
                tick(len(picks.first))
                if not counter.add(picks):
                    break
        except Overflow:
            return counter.tally(overflowed=True)
    return counter.tally()


def departures(
    model: Model, totes: Iterator[Totes], sources: Sources, engine: int, batch: int, tick: Tick
) -> Iterator[Picks]:
    if engine == ENGINE_SIMPY:
        return reference.simulate(model, totes, sources, tick)
    return backlog.simulate(model, totes, sources, tick, batch)
