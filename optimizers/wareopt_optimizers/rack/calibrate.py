"""Fits distributions to a pallet history, and tests whether they can stand in for it."""

import numpy as np

from wareopt.v1.rack_pb2 import RackCalibration
from wareopt.v1.service_pb2 import CalibrateRequest, CalibrateResponse
from wareopt_optimizers.rack import memory
from wareopt_optimizers.rack.calibration.comparison import compare
from wareopt_optimizers.rack.calibration.fit import fit_history, why_not_fitted
from wareopt_optimizers.rack.calibration.log import usable_rows
from wareopt_optimizers.rack.checking.pallets import check_demand, check_window
from wareopt_optimizers.rack.checks import Checked
from wareopt_optimizers.rack.engine.history import Recording, recording_of
from wareopt_optimizers.rack.ledger import check_ledger
from wareopt_optimizers.runtime.faults import Fault, Faults
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.simulation.runs import check_run

_TARGET_SHARE, _MAX_TARGET_SHARE = 0.95, 0.9999
_FEW_PALLETS = 200


def prepare_calibrate(request: CalibrateRequest) -> Work[CalibrateResponse]:
    faults, log, dropped = Faults(), request.rack, dict[str, int]()
    check_run(faults, request.run)
    place = faults.at("rack")
    if log.target_share:
        place.at("target_share").number(log.target_share, above=0, at_most=_MAX_TARGET_SHARE, hint="0.95 means 95%")
    if log.HasField("ledger"):
        place.at("arrival_s").require(not log.arrival_s, "stands beside a ledger; give one or the other")
        checked = Checked(check_ledger(place.at("ledger"), log.ledger))
    else:
        pallets, dropped = usable_rows(place, log)
        checked = Checked(pallets)
    if checked.recorded is not None:
        check_window(place.at("window"), log.window, checked.recorded)
    faults.refuse_if_any()

    def work(context: Context) -> CalibrateResponse:
        assert checked.recorded is not None
        recording = recording_of(checked.recorded, log.window)
        calibration, warnings = _fitted(context, recording)
        _describe(calibration, recording, dropped)
        warnings += compare(context, calibration, recording, log.target_share or _TARGET_SHARE, request.run.seed)
        return CalibrateResponse(rack=calibration, warnings=[*checked.warnings, *warnings])

    return Work(work, memory.for_calibrating(checked))


def _fitted(context: Context, recording: Recording) -> tuple[RackCalibration, list[str]]:
    """With no `demand` if none can be fitted and simulated."""
    if reason := why_not_fitted(recording):
        return RackCalibration(), [f"{reason}. No model was fitted: design on the history itself."]
    calibration, warnings = context.run_one(fit_history(recording)), []
    if recording.counted < _FEW_PALLETS:
        warnings.append(f"With only {recording.counted} pallets, the fitted distributions are rough.")
    if np.mean(np.isinf(recording.pallets.departure_s[recording.counted_from :])) > 0.5:
        warnings.append("Most pallets are still in stock, so the longer stays are extrapolated, not measured.")
    found: list[Fault] = []
    check_demand(Faults("demand", found), calibration.demand, growth=1.0)
    if found:
        calibration.ClearField("demand")
        warnings.append(
            f"The fitted model is beyond what can be simulated ({found[0].description}), so replay the history."
        )
    return calibration, warnings


def _describe(calibration: RackCalibration, recording: Recording, dropped: dict[str, int]) -> None:
    calibration.pallet_count = recording.pallets.size
    calibration.in_stock_count = int(np.count_nonzero(np.isinf(recording.pallets.departure_s)))
    calibration.dropped.update(dropped)
    calibration.stock_pallets, calibration.peak_stock_pallets = (
        recording.mean_stock,
        int(recording.stock_steps()[1].max()),
    )
    calibration.window.CopyFrom(recording.window)
