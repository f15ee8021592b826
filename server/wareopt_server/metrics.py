"""What Prometheus can see."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from wareopt_server.service import Service

_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)


class Metrics(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service
        self._registry = registry = CollectorRegistry()
        self._calls = Counter("wareopt_calls", "Calls that ended.", ["method", "door", "code"], registry=registry)
        self._errors = Counter("wareopt_errors", "Calls that failed.", ["method", "code"], registry=registry)
        self._seconds = Histogram(
            "wareopt_call_duration_seconds", "How long calls took.", ["method"], buckets=_BUCKETS_S, registry=registry
        )
        ProcessCollector(registry=registry)
        registry.register(self)

    def observe(self, method: str, transport: str, code: str, seconds: float) -> None:
        self._calls.labels(method, transport, code).inc()
        self._seconds.labels(method).observe(seconds)
        if code != "OK":
            self._errors.labels(method, code).inc()

    def read(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        pool, gates, runner = self._service.solver.pool.status(), self._service.gates, self._service.operations.runner
        memory = self._service.solver.memory
        for name, meaning, value in [
            ("open_calls", "Calls in progress, other than searches and watchers.", gates.calls.used),
            ("open_searches", "Optimize calls in progress.", gates.searches.used),
            ("open_watchers", "WatchOperation and WaitOperation calls in progress.", gates.watchers.used),
            ("queued_operations", "Operations in the store that wait for a server.", runner.queued),
            ("running_operations", "Operations that this server is running.", runner.running),
            (
                "reserved_memory_bytes",
                "What the work in progress is estimated to need.",
                memory.reserved,
            ),
            ("memory_capacity_bytes", "What it may reserve in all.", memory.capacity),
            ("queued_tasks", "Tasks that wait for a worker.", pool.queued_tasks),
            ("workers", "Worker threads, local or in the Dask cluster.", pool.workers),
            ("busy_workers", "Workers that are running a task.", pool.busy_workers),
        ]:
            yield GaugeMetricFamily(f"wareopt_{name}", meaning, value)
        yield CounterMetricFamily("wareopt_simulated_items", "Pallets, totes and jobs simulated.", pool.simulated_items)
