"""A plan as a problem again, for Evaluate to score."""

from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest, OptimizeResponse


def as_evaluation(request: EvaluateRequest | OptimizeRequest) -> EvaluateRequest:
    """A copy with only what Evaluate takes."""
    known = EvaluateRequest.DESCRIPTOR.fields_by_name
    return EvaluateRequest(**{field.name: value for field, value in request.ListFields() if field.name in known})


def with_plan(request: OptimizeRequest, response: OptimizeResponse) -> EvaluateRequest:
    """The request's problem, with the plan's design in place of its own."""
    planned = as_evaluation(request)
    match response.WhichOneof("plan"):
        case "rack":
            del planned.rack.bays[:]
            planned.rack.bays.extend(response.rack.bays)
        case "station":
            planned.station.arrivals.totes_per_hour = response.station.totes_per_hour
            if request.station.goal.choose_pickers:
                planned.station.pickers = response.station.pickers
        case "shift":
            del planned.shift.roster[:]
            planned.shift.roster.extend(response.shift.roster)
    return planned
