"""The task that simulates a station, with either engine."""

from collections.abc import Iterator

from wareopt.v1.common_pb2 import ENGINE_SIMPY
from wareopt.v1.station_pb2 import Station
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.simulation.distributions import Variate
from wareopt_optimizers.simulation.steady_state import Block
from wareopt_optimizers.station import reference
from wareopt_optimizers.station.engine import backlog
from wareopt_optimizers.station.engine.draws import Overflow, Picks, Sources
from wareopt_optimizers.station.engine.release import Release
from wareopt_optimizers.station.engine.tally import Counter, StationTally
from wareopt_optimizers.station.model import Model

_BATCH = 16_384
"""Totes at a time: enough to hide Python's share, and few enough to stay in the processor's cache."""


@task
def replicate(tick: Tick, station: Station, rate: float, late_above_s: float, block: Block) -> StationTally:
    model, counter = Model(station), Counter(late_above_s)
    release = Release(model, rate)
    known: dict[str, Variate] = {}
    needed = block.warmup + block.length + 64
    batch = -(-needed // -(-needed // _BATCH))  # Equal batches, so that the last draws little in vain.
    for replication in range(block.first, block.first + block.replications):
        sources = Sources(block.seed, block.purpose, replication, known)
        counter.begin(block.cell_edges())
        try:
            for picks in departures(model, release, sources, block.engine, batch, tick):
                tick(len(picks.first))
                if not counter.add(picks):
                    break
        except Overflow:
            return counter.tally(overflowed=True)
    return counter.tally()


def departures(
    model: Model, release: Release, sources: Sources, engine: int, batch: int, tick: Tick
) -> Iterator[Picks]:
    totes = release.totes(sources, batch)
    if engine == ENGINE_SIMPY:
        return reference.simulate(model, totes, sources, tick)
    return backlog.simulate(model, totes, sources, tick, batch)
