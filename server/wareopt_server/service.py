"""The service behind the transports: its parts, and the table of its methods."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from google.longrunning import operations_pb2

from wareopt.v1 import service_pb2
from wareopt_server.admission import Gates
from wareopt_server.calls import Method
from wareopt_server.dispatch import Dispatcher
from wareopt_server.operations.handlers import Operations
from wareopt_server.operations.store import Store
from wareopt_server.security import Callers
from wareopt_server.settings import Settings
from wareopt_server.solver import Solver
from wareopt_server.workers import Pool

OPTIMIZER = service_pb2.DESCRIPTOR.services_by_name["OptimizerService"]
OPERATIONS = operations_pb2.Operation.DESCRIPTOR.file.services_by_name["Operations"]


class Service:
    """Make it on an event loop of its own."""

    def __init__(self, settings: Settings, callers: Callers, pool: Pool, store: Store) -> None:
        # A thread for everything that can be admitted, so that no call waits for another's.
        threads = settings.max_calls + settings.max_searches + settings.max_watchers + settings.max_running_operations
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(threads, thread_name_prefix="call"))
        self.gates = gates = Gates(settings)
        self.solver = solver = Solver(settings, pool)
        self.dispatcher = Dispatcher(callers, gates, solver.memory, settings.max_message_bytes)
        self.operations = operations = Operations(settings, solver, store)
        rpcs = {**OPTIMIZER.methods_by_name, **OPERATIONS.methods_by_name}
        self.methods = [
            Method(rpcs["Evaluate"], solver.evaluate, gates.calls),
            Method(rpcs["Optimize"], solver.optimize, gates.searches),
            Method(rpcs["Calibrate"], solver.calibrate, gates.calls),
            Method(rpcs["StartOptimize"], operations.start, gates.calls),
            Method(rpcs["WatchOperation"], operations.watch, gates.watchers),
            Method(rpcs["WaitOperation"], operations.wait, gates.watchers),
            Method(rpcs["GetOperation"], operations.get, gates.calls),
            Method(rpcs["ListOperations"], operations.list, gates.calls),
            Method(rpcs["CancelOperation"], operations.cancel, gates.calls),
            Method(rpcs["DeleteOperation"], operations.delete, gates.calls),
        ]

    async def start(self) -> None:
        """Calls are taken meanwhile, but stored searches only once the server has shown that it can compute."""
        self.operations.runner.wake()
        await self.solver.kernels.check()
        self.operations.runner.wake()

    async def close(self, drain_s: float, hurry: asyncio.Event) -> None:
        """Hand the running operations back to the store, and let the calls in progress finish."""
        self.solver.kernels.close()
        await asyncio.gather(self.operations.runner.stop(), self.dispatcher.drain(drain_s, hurry))
        await self.operations.close()
