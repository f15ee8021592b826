"""Fits distributions to a pallet history, and tests whether they can stand in for it."""

import math

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.rack_pb2 import Demand, Frame, Rack, RackCalibration, RackLog
from wareopt.v1.service_pb2 import CalibrateRequest, CalibrateResponse
from wareopt_optimizers.rack import checks, model
from wareopt_optimizers.rack.designs import Design, Scored, merged
from wareopt_optimizers.rack.engine.pallets import Pallets, RandomDemand, in_order
from wareopt_optimizers.rack.evaluate import Evaluator
from wareopt_optimizers.rack.search.scorer import Allowance, score_designs, size_design
from wareopt_optimizers.rack.search.site import Site, Stream, drawn_stream, history_stream
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.loading import importing
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.simulation.runs import check_run

_TARGET_SHARE = 0.95
_AGREEMENT = 0.01
_FEW_PALLETS = 200
_MODEL_PALLETS = 2_000_000
_LOOKALIKES = 12


def prepare_calibrate(request: CalibrateRequest) -> Work[CalibrateResponse]:
    faults, log = Faults(), request.rack
    check_run(faults, request.run)
    place = faults.at("rack")
    if log.target_share:
        place.at("target_share").number(log.target_share, above=0, at_most=0.9999, hint="0.95 means 95%")
    checks.check_columns(place, len(log.arrival_s), len(log.departure_s), len(log.height_m))
    faults.refuse_if_any()
    pallets, dropped = _usable(place, log)
    faults.refuse_if_any()
    return lambda context: _calibrate(context, pallets, dropped, log.target_share or _TARGET_SHARE, request.run.seed)


def _usable(faults: Faults, log: RackLog) -> tuple[Pallets, dict[str, int]]:
    arrival_s, departure_s, height_m = np.array(log.arrival_s), np.array(log.departure_s), np.array(log.height_m)
    keep, dropped = np.ones(len(arrival_s), bool), {}
    for reason, rows in (
        ("missing arrival", np.isnan(arrival_s)),
        ("missing departure", np.isnan(departure_s)),
        ("missing height", np.isnan(height_m) | (height_m == 0)),
        ("departure before arrival", departure_s < arrival_s),
    ):
        if count := np.count_nonzero(rows & keep):
            dropped[reason], keep = int(count), keep & ~rows
    pallets = in_order(Pallets(arrival_s, departure_s, height_m).select(np.flatnonzero(keep)))
    times = {"at_least": -checks.MAX_TIME_S, "at_most": checks.MAX_TIME_S}
    if not (
        faults.column("arrival_s", np.where(keep, arrival_s, 0), hint="times are in seconds", **times)
        & faults.column(
            "departure_s", np.where(keep & (departure_s < np.inf), departure_s, 0), hint="in seconds", **times
        )
        & faults.column(
            "height_m", np.where(keep, height_m, 1), at_least=0.001, at_most=checks.MAX_HEIGHT_M, hint=checks.IN_METRES
        )
    ):
        return pallets, dropped
    left_out = "".join(f"; {count:,} rows were left out for {reason}" for reason, count in dropped.items())
    span_s = float(np.ptp(pallets.arrival_s)) if keep.any() else 0.0
    if faults.at("arrival_s").require(
        span_s >= 1, f"needs usable arrivals at least a second apart to measure a rate{left_out}"
    ):
        faults.at("departure_s").require(
            np.isfinite(pallets.departure_s).any(), "has no pallet that left, so nothing says how long one stays"
        )
    return pallets, dropped


@task
def fit_history(tick: Tick, pallets: Pallets) -> RackCalibration:
    with importing:  # scipy.stats is slow to import.
        from wareopt_optimizers.rack.calibration.fitting import fit_durations, fit_heights

    left = np.isfinite(pallets.departure_s)
    end_s = max(pallets.arrival_s[-1], pallets.departure_s[left].max())
    gaps = fit_durations(np.diff(pallets.arrival_s), np.empty(0))
    tick(0)
    dwells = fit_durations((pallets.departure_s - pallets.arrival_s)[left], end_s - pallets.arrival_s[~left])
    tick(0)
    heights = fit_heights(pallets.height_m)
    return RackCalibration(
        demand=Demand(interarrival_s=gaps.distribution, dwell_s=dwells.distribution, height_m=heights.distribution),
        pallet_count=len(left),
        in_stock_count=int(np.count_nonzero(~left)),
        interarrival_distance=gaps.distance,
        dwell_distance=dwells.distance,
        height_distance=heights.distance,
    )


def _calibrate(
    context: Context, pallets: Pallets, dropped: dict[str, int], target_share: float, seed: int
) -> CalibrateResponse:
    calibration = context.run_one(fit_history(pallets))
    calibration.dropped.update(dropped)
    warnings = []
    if calibration.pallet_count < _FEW_PALLETS:
        warnings.append(f"With only {calibration.pallet_count} pallets, the fitted distributions are rough.")
    if calibration.in_stock_count > calibration.pallet_count / 2:
        warnings.append("Most pallets are still in stock, so the longer stays are extrapolated, not measured.")
    replayed = _roomy_site(context.run_one(history_stream(pallets, 0)))
    calibration.replay_slots = _slots(replayed, _sized(context, replayed, target_share))
    if faults := checks.demand_faults(calibration.demand):
        warnings.append(
            f"The fitted model is beyond what can be simulated ({faults[0].description}), so replay the history."
        )
    else:
        warnings += _compare(context, calibration, replayed, target_share, seed)
    return CalibrateResponse(rack=calibration, warnings=warnings)


def _compare(
    context: Context, calibration: RackCalibration, replayed: Site, target_share: float, seed: int
) -> list[str]:
    """Size a rack of roomy slots on the fitted model, and replay the history through it."""
    demand = calibration.demand
    warmup = min(RandomDemand(demand, 1.0).settling_pallets(), _MODEL_PALLETS)
    modelled = _roomy_site(context.run_one(drawn_stream(demand, 1.0, seed, warmup, _MODEL_PALLETS)))
    promised = _sized(context, modelled, target_share)
    (delivered,) = context.run_one(score_designs(replayed._replace(frame=modelled.frame), [promised.design]))
    calibration.model_slots = _slots(modelled, promised)
    calibration.model_share, calibration.replay_share = promised.share, delivered.share
    if abs(promised.share - delivered.share) <= _AGREEMENT:
        return []
    figures = (
        f"The fitted model says that {calibration.model_slots:,} slots hold {promised.share:.1%} of the pallets; "
        f"replayed, they hold {delivered.share:.1%}, and {target_share:.1%} takes {calibration.replay_slots:,} slots."
    )
    # Gaps that hold nights and weekends make the model's own histories so erratic that chance would explain anything.
    if demand.interarrival_s.HasField("exponential"):
        lowest, highest = _lookalike_range(context, calibration, modelled.frame, promised.design, seed)
        if lowest <= delivered.share <= highest:
            return [f"{figures} A history this short, which starts from an empty rack, can differ so by chance."]
    return [f"{figures} Independent draws miss this history's rhythm, so design on the history itself."]


def _lookalike_range(
    context: Context, calibration: RackCalibration, frame: Frame, design: Design, seed: int
) -> tuple[float, float]:
    """The shares that the model itself gives on histories of the same length."""
    steady_state = Evaluator(Rack(demand=calibration.demand, frame=frame), seed).steady_state(
        model.slots_of(frame, design)
    )
    run = Run(seed=seed, replications=_LOOKALIKES, length=calibration.pallet_count, warmup=0)
    tally = steady_state.measure(context, run, "look-alikes").tally
    shares = tally.sums[:, 0] / tally.weights[:, 0]
    return float(shares.mean() - 3 * shares.std(ddof=1)), float(shares.mean() + 3 * shares.std(ddof=1))


def _roomy_site(stream: Stream) -> Site:
    """Bays with no beams and no ceiling, of one slot each unless that would take too many."""
    frame = Frame(max_beam_height_m=1, pallets_per_level=math.ceil(stream.peak_stock / checks.MAX_BAYS))
    return Site(frame, fixed=(), even=True, max_profiles=1, stream=stream)


def _sized(context: Context, site: Site, target_share: float) -> Scored:
    return context.run_one(size_design(site, merged([((), 1)]), target_share, Allowance(100, math.inf))).best


def _slots(site: Site, scored: Scored) -> int:
    return scored.bays * site.frame.pallets_per_level
