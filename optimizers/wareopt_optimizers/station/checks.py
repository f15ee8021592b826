"""What makes a Station sound."""

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.station_pb2 import Arrivals, ModelBasis, Station, StationGoal
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.simulation.runs import max_items
from wareopt_optimizers.station.checking.arrivals import MAX_RATE, check_arrivals
from wareopt_optimizers.station.checking.pickers import check_team, check_work_times
from wareopt_optimizers.station.model import Model

MAX_SPAN_TOTES = 100_000
MAX_SWEEP_RATES = 50
LEAST_EPT_S = 1e-3
LEAST_LOAD = 1e-5
"""Below it the clock would run so far ahead that a pick is lost in its rounding."""
_LEAST_PICKERS = 1e-3
_MAX_WARNING_LENGTH = 1_000


def check_station(faults: Faults, station: Station) -> Model | None:
    """Check all but the goal and whether the rates can be sustained. Return the model if there is no fault."""
    sound = (
        check_arrivals(faults.at("arrivals"), station.arrivals)
        & check_work_times(faults, station)
        & check_team(faults, station)
        & _check_basis(faults.at("basis"), station.basis)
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
    sound &= faults.at("off_duty").require(
        model.cycle.mean_pickers >= _LEAST_PICKERS, "leaves nobody on duty in the hours in which totes come"
    )
    return model if sound else None


def own_rate_at(faults: Faults, arrivals: Arrivals) -> Faults:
    """The field of the station at `faults` that sets its rate."""
    gaps = "sequence.gaps_s" if arrivals.sequence.gaps_s else "interarrival_s"
    return faults.at("arrivals").at(arrivals.WhichOneof("rate") or gaps)


def check_rate(faults: Faults, model: Model, rate: float) -> None:
    whose = "the picker's" if model.pickers == 1 else f"the {model.pickers} pickers'"
    can_do = f"{whose} capacity is {model.capacity:,.1f} totes an hour"
    result = "the queue would grow without end" if model.cycle.open.all() else "the open hours are too few for the work"
    alone = model.pickers == 1 and not model.station.off_duty
    faults.require(
        rate >= LEAST_LOAD * model.capacity, f"means {rate:.3g} totes an hour, too few to simulate when {can_do}"
    )
    faults.require(
        model.sustains(rate),
        f"means {rate:,.1f} totes an hour, but {can_do}, so {result}; "
        f"lower the rate{', add pickers or set arrivals.buffer_totes' if alone else ' or add pickers'}",
    )


def check_sweep(faults: Faults, station: Station) -> list[float] | None:
    """The rates of the sweep, if they are sound whatever the capacity."""
    sweep = station.sweep_totes_per_hour
    sound = faults.at("sweep_totes_per_hour").require(
        len(sweep) <= MAX_SWEEP_RATES, f"may list at most {MAX_SWEEP_RATES} rates"
    ) and faults.column("sweep_totes_per_hour", np.array(sweep), above=0, at_most=MAX_RATE)
    return list(sweep) if sound else None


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


def _check_basis(faults: Faults, basis: ModelBasis) -> bool:
    return (
        faults.at("totes").number(basis.totes, at_most=2**31)
        and faults.at("timed_totes").number(basis.timed_totes, at_most=basis.totes, hint="no more than basis.totes")
    ) & faults.at("warning").require(
        len(basis.warning) <= _MAX_WARNING_LENGTH, f"may have at most {_MAX_WARNING_LENGTH:,} characters"
    )
