"""Scores one rack design."""

from wareopt.v1.rack_pb2 import Rack
from wareopt.v1.service_pb2 import EvaluateRequest, EvaluateResponse
from wareopt_optimizers.rack import goal, memory
from wareopt_optimizers.rack.checks import Checked, check_rack, goal_faults
from wareopt_optimizers.rack.engine.simulator import Simulator, source_of
from wareopt_optimizers.rack.figures import cautions
from wareopt_optimizers.rack.figures.profiles import list_slots
from wareopt_optimizers.rack.model import Racking
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context, Work


def prepare_evaluate(request: EvaluateRequest) -> Work[EvaluateResponse]:
    faults = Faults()
    checked = check_rack(faults, request.rack, request.run)
    faults.at("rack").at("bays").require(request.rack.bays, "is empty; Evaluate needs a design to score")
    faults.refuse_if_any()
    return Work(lambda context: _evaluate(context, request, checked), memory.for_evaluating(request.rack, checked))


def _evaluate(context: Context, request: EvaluateRequest, checked: Checked) -> EvaluateResponse:
    rack, source = request.rack, source_of(request.rack, request.run, checked.recorded)
    response = Simulator(Racking(rack.frame), source, rack.floor_moves_in).evaluate(context, rack.bays, request.run)
    response.warnings.extend(checked.warnings)
    if rack.HasField("goal"):
        _judge(response, rack)
    response.warnings.extend(cautions.of_evaluation(response.rack, rack.frame, source.has_weights))
    if rack.list_slots:
        response.warnings.extend(list_slots(response.rack, rack.frame.pallets_per_level))
    return response


def _judge(response: EvaluateResponse, rack: Rack) -> None:
    if faults := goal_faults(rack):
        response.warnings.append(f"The goal was not checked: {faults[0].field} {faults[0].description}.")
        return
    misses = list(goal.misses(goal.targets_of(rack.goal), response.rack))
    response.meets_goal = not misses
    response.warnings.extend(misses)
