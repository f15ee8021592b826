"""The service's own cost: a small call's round trip, and how it bears a crowd while both cores search."""

import asyncio
import multiprocessing
import time
from collections import Counter
from collections.abc import Iterator
from itertools import count
from statistics import median, quantiles

import grpc
import psutil
from google.protobuf.json_format import ParseDict
from grpc_health.v1 import health_pb2, health_pb2_grpc

from harness import Figure, Service, serving
from wareopt import AsyncClient, BadRequestError, NotFoundError, ServiceError
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest

CLIENTS = 64
CALLS = 10_000
RACK = {
    "demand": {
        "interarrival_s": {"exponential": {"mean": 514.2857}},
        "dwell_s": {"exponential": {"mean": 21600}},
        "height_m": {"uniform": {"min": 1, "max": 2}},
    },
    "frame": {"max_beam_height_m": 8, "beam_thickness_m": 0.1, "pallets_per_level": 2},
    "bays": [{"count": 5, "even_beams": 4}],
    "goal": {"target_share": 0.9},
}
SMALL = ParseDict({"rack": RACK, "run": {"replications": 2, "length": 500, "warmup": 100}}, EvaluateRequest())
CHECK_ONLY = EvaluateRequest(rack=SMALL.rack, run=SMALL.run, validate_only=True)
SHORT_SEARCH = OptimizeRequest(
    rack=SMALL.rack, run=SMALL.run, search={"method": "METHOD_BEAM_REMOVAL", "max_evaluations": 5}
)
LONG_SEARCH = {
    "rack": {**RACK, "demand": {**RACK["demand"], "dwell_s": {"exponential": {"mean": 2_000_000}}}},
    "search": {"method": "METHOD_OPTUNA", "max_evaluations": 10_000_000},
}


def measure() -> Iterator[Figure]:
    with serving("--workers", "2") as service:
        yield from round_trip(service)
        yield from load(service)


def round_trip(service: Service) -> Iterator[Figure]:
    """Medians of 1,000 calls of each kind, made in turn from one blocking client on loopback.

    The empty call is a health check. The small Evaluate is a rack of 5 bays, in 2 replications of 600 pallets.
    """
    with grpc.insecure_channel(service.address) as channel:
        check = health_pb2_grpc.HealthStub(channel).Check
        calls = [
            (check, health_pb2.HealthCheckRequest()),
            (service.client.evaluate, CHECK_ONLY),
            (service.client.evaluate, SMALL),
        ]
        rounds = [[milliseconds(*call) for call in calls] for _ in range(1000)]
    empty, checked, small = map(median, zip(*rounds, strict=True))
    yield Figure("an empty gRPC call", f"{empty:.2f} ms")
    yield Figure("Evaluate with validate_only, beyond the empty call", f"{checked - empty:.2f} ms")
    yield Figure("a small Evaluate, beyond the empty call", f"{small - empty:.2f} ms", "under 2 ms", small - empty < 2)


def load(service: Service) -> Iterator[Figure]:
    """64 clients, each with its own connection and no retries, make 10,000 calls while two long searches run.

    Of every 100, 70 are small Evaluates, 10 are refused, 17 read operations, 1 is a short Optimize and 2 start an
    operation, watch it to its end and delete it. A call is lost unless it gives what it gave on the idle server.
    Another process checks health 50 times a second. Memory is resident size, read every 50 calls.
    """
    spawn = multiprocessing.get_context("spawn")
    ours, theirs = spawn.Pipe()
    prober = spawn.Process(target=probe_health, args=(service.address, theirs), daemon=True)
    crowd = Crowd(service)
    prober.start()
    ours.recv()
    began = time.perf_counter()
    asyncio.run(crowd.run())
    seconds = time.perf_counter() - began
    ours.send("stop")
    health_p99 = quantiles(ours.recv(), n=100)[98]
    searched = not any(service.client.get_operation(name).done for name in crowd.searches)
    early, late = max(crowd.megabytes[: len(crowd.megabytes) // 2]), max(crowd.megabytes[len(crowd.megabytes) // 2 :])

    lost = f"{crowd.lost.total()} {dict(crowd.lost) or ''}".strip()
    yield Figure(f"lost, of {CALLS:,} mixed calls from {CLIENTS} clients", lost, "0", not crowd.lost)
    yield Figure("calls a second meanwhile", f"{CALLS / seconds:.0f}")
    yield Figure("both searches ran throughout", "yes" if searched else "no", "yes", searched)
    yield Figure("health check meanwhile, 99th percentile", f"{health_p99:.0f} ms", "under 100 ms", health_p99 < 100)
    yield Figure(
        "peak memory in the first and the second half",
        f"{early:.0f} MB, {late:.0f} MB",
        "within 10%",
        late < 1.1 * early,
    )


class Crowd:
    def __init__(self, service: Service) -> None:
        self.lost: Counter[str] = Counter()
        self.megabytes: list[float] = []
        self._service = service
        self._numbers = count(1)
        self._evaluation, self._plan = service.client.evaluate(SMALL), service.client.optimize(SHORT_SEARCH)
        self.searches = [service.client.start_optimize({**LONG_SEARCH, "run": {"seed": seed}}).name for seed in (1, 2)]

    async def run(self) -> None:
        await asyncio.gather(*(self._client() for _ in range(CLIENTS)))

    async def _client(self) -> None:
        async with AsyncClient(self._service.address, retries=0) as client:
            while (number := next(self._numbers)) <= CALLS:
                try:
                    if not await self._is_answered(client, number * 37 % 100):
                        self.lost["wrong answer"] += 1
                except ServiceError as error:
                    self.lost[error.code.name] += 1
                if number % 50 == 0:
                    self.megabytes.append(psutil.Process(self._service.pid).memory_info().rss / 2**20)

    async def _is_answered(self, client: AsyncClient, kind: int) -> bool:
        if kind < 70:
            return await client.evaluate(SMALL) == self._evaluation
        if kind < 80:
            try:
                await (client.evaluate({"rack": {}}) if kind % 2 else client.get_operation("operations/" + "0" * 32))
            except (BadRequestError, NotFoundError):
                return True
            return False
        if kind < 95:
            return (await client.get_operation(self.searches[0])).name == self.searches[0]
        if kind < 97:
            return self.searches[0] in [operation.name async for operation in client.list_operations()]
        if kind < 98:
            return await client.optimize(SHORT_SEARCH) == self._plan
        operation = await client.wait_operation((await client.start_optimize(SHORT_SEARCH)).name)
        await client.delete_operation(operation.name)
        return operation.result() == self._plan


def probe_health(address: str, pipe) -> None:
    with grpc.insecure_channel(address) as channel:
        check, request = health_pb2_grpc.HealthStub(channel).Check, health_pb2.HealthCheckRequest()
        check(request)
        pipe.send("ready")
        waits = []
        while not pipe.poll(0.02):
            waits.append(milliseconds(check, request))
    pipe.send(waits)


def milliseconds(call, request) -> float:
    began = time.perf_counter()
    call(request)
    return 1000 * (time.perf_counter() - began)
