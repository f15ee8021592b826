"""Turns a tote log into a model of each station, and shows how well that model predicts the log."""

from functools import partial

from wareopt.v1.common_pb2 import Run
from wareopt.v1.service_pb2 import CalibrateRequest, CalibrateResponse
from wareopt.v1.station_pb2 import StationLog
from wareopt_optimizers.runtime.faults import BadRequest, Faults, quoted
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.simulation.runs import check_run, with_defaults
from wareopt_optimizers.station import checks, memory
from wareopt_optimizers.station.calibration.analysis import analyse
from wareopt_optimizers.station.calibration.findings import about_short_logs
from wareopt_optimizers.station.calibration.log import read_log
from wareopt_optimizers.station.calibration.modeller import Modeller
from wareopt_optimizers.station.checking.log import check_log


def prepare_calibrate(request: CalibrateRequest) -> Work[CalibrateResponse]:
    faults = Faults()
    check_run(faults, request.run)
    check_log(faults.at("station"), request.station)
    faults.refuse_if_any()
    run = request.run
    if run.length or run.warmup:
        checks.check_work(faults.at("run").at("length"), run, len(set(request.station.station_id)), "stations")
        faults.refuse_if_any()
    return Work(
        partial(_calibrate, request.station, with_defaults(request.run)), memory.for_calibrating(request.station)
    )


def _calibrate(log: StationLog, run: Run, context: Context) -> CalibrateResponse:
    response, options = (
        CalibrateResponse(),
        StationLog(max_gap_s=log.max_gap_s, ept_form=log.ept_form, pickers=log.pickers),
    )
    stations = context.run_one(read_log(log))
    mismatches, warnings = [], about_short_logs(stations)
    for found in list(context.run(analyse(rows, options, run) for rows in stations)):
        for extreme in found.station.extremes:
            extreme.order_id = log.order_id[extreme.row]
        try:
            if found.whole:
                Modeller(found, found.whole, run, len(stations), context).add_model(log.release_rule)
        except BadRequest as refusal:
            found.warnings.append(f"There is no model, since it would be refused: {refusal}")
        response.station.stations.append(found.station)
        prefix = f"Station {quoted(found.station.station_id)}: " if log.station_id else ""
        if found.station.model.basis.warning:
            mismatches.append(prefix + found.station.model.basis.warning)
        warnings += [prefix + warning for warning in found.warnings]
    response.warnings.extend(mismatches + warnings)
    return response
