"""A program written against 1.0.0, run on a released SDK: `caller.py ADDRESS`. It prints its answers."""

import asyncio
import json
import math
import sys

import grpc
from google.protobuf.json_format import MessageToDict

import wareopt

DEMAND = {
    "interarrival_s": {"exponential": {"mean": 100}},
    "dwell_s": {"exponential": {"mean": 100}},
    "height_m": {"constant": 1},
}
RACK = {
    "demand": DEMAND,
    "frame": {"max_beam_height_m": 2, "beam_thickness_m": 0.1, "pallets_per_level": 1, "pitch_m": 0.1},
    "bays": [{"count": 1, "even_beams": 1}],
    "goal": {"target_share": 0.7},
}
STATION = {
    "arrivals": {"totes_per_hour": 180, "order_size": {"constant": 1}, "open_orders": 1},
    "ept": {"rest_s": {"exponential": {"mean": 10}}},
}
SHIFT = {
    "process": {
        "steps": [{"name": "pack", "role": "packer", "duration_s": {"constant": 600}}],
        "job_types": [{"name": "box"}],
    },
    "days": [{"jobs": [{"arrival": "06:00", "type": "box"}] * 3}],
    "roster": [{"name": "Packer A", "roles": ["packer"], "start": "06:00", "end": "14:00"}],
}
ARRIVALS_S = [10.0 * row for row in range(200)]
DEPARTURES_S = [arrival + 4 + row % 5 for row, arrival in enumerate(ARRIVALS_S)]
PALLETS = {"arrival_s": ARRIVALS_S, "departure_s": [*DEPARTURES_S[:-1], math.inf], "height_m": [1.2] * 200}
TOTES = {"arrival_s": ARRIVALS_S, "departure_s": DEPARTURES_S, "order_id": [str(row // 2) for row in range(200)]}


def refusal(call, *arguments):
    try:
        call(*arguments)
    except wareopt.ServiceError as error:
        assert isinstance(error.code, grpc.StatusCode)
        return [type(error).__name__, error.code.name, *(fault.field for fault in getattr(error, "violations", ()))]
    return None


def operations(client):
    request = {"rack": RACK, "request_id": "released"}
    name = client.start_optimize(request).name
    *_, last = client.watch_operation(name)
    endless = client.start_optimize({"rack": RACK, "run": {"replications": 4, "length": 10**9}}).name
    answers = {
        "stored equals direct": last.result() == client.optimize(request) == client.get_operation(name).result(),
        "repeat is the same": client.start_optimize(request).name == name,
        "reused id": refusal(client.start_optimize, {**request, "run": {"seed": 1}}),
        "cancelled": refusal(client.cancel_operation(endless).result),
        "listed": [each.name for each in client.list_operations(done=True)][:2] == [endless, name],
    }
    client.delete_operation(name)
    return answers | {"deleted": refusal(client.get_operation, name)}


async def bays_by_asyncio(address):
    async with wareopt.AsyncClient(address) as client:
        return (await client.optimize({"rack": RACK})).rack.evaluation.bay_count


def main(address):
    with wareopt.Client(address) as client:
        answers = {
            "sdk": wareopt.__file__,
            "racked share": client.evaluate({"rack": RACK}).rack.racked_share.mean,
            "tote flow": client.evaluate({"station": STATION}).station.tote_flow_s.mean,
            "last finish": client.evaluate({"shift": SHIFT}).shift.last_finish_s.mean,
            "pallet gaps": MessageToDict(client.calibrate({"rack": PALLETS}).rack.demand.interarrival_s),
            "tote time": client.calibrate({"station": TOTES}).station.stations[0].measured.ept_all_s.mean,
            "bad request": refusal(client.evaluate, {"rack": RACK, "run": {"confidence": 95}}),
            "bays": asyncio.run(bays_by_asyncio(address)),
            **operations(client),
        }
    print(json.dumps(answers))


if __name__ == "__main__":
    main(sys.argv[1])
