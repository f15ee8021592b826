"""What the store hands out."""

from typing import NamedTuple

from google.longrunning.operations_pb2 import Operation
from google.rpc import code_pb2

from wareopt.v1.service_pb2 import OptimizeResponse, Progress
from wareopt_server.operations.tries import Tries


class Record(NamedTuple):
    """An operation without its request. The fields are columns; see `schema`."""

    id: int
    name: str
    request_id: str | None
    problem: str
    created_at: float
    ended_at: float | None
    revision: int
    claim: str | None
    progress: bytes
    response: bytes | None
    error: bytes | None

    @property
    def done(self) -> bool:
        return self.ended_at is not None

    def as_operation(self) -> Operation:
        operation, progress = Operation(name=self.name, done=self.done), Progress.FromString(self.progress)
        progress.problem, progress.request_id = self.problem, self.request_id or ""
        progress.create_time.FromMilliseconds(round(1000 * self.created_at))
        if self.ended_at is not None:
            progress.end_time.FromMilliseconds(round(1000 * self.ended_at))
        if self.response is not None:
            response = OptimizeResponse.FromString(self.response)
            operation.response.Pack(response)
            progress.stage, progress.evaluations = "done", response.evaluations
            progress.ClearField("best")
        elif self.error is not None:
            operation.error.MergeFromString(self.error)
            progress.stage = "cancelled" if operation.error.code == code_pb2.CANCELLED else "failed"
        else:
            progress.stage = "queued" if self.claim is None else progress.stage or "starting"
        operation.metadata.Pack(progress)
        return operation


class Claim(NamedTuple):
    """One server's right to run an operation. Once another server has taken over, writes under it are ignored."""

    id: int
    name: str
    token: str
    tries: Tries


class Lapse(NamedTuple):
    """A claim that was not renewed in time."""

    token: str
    ran_out_at: float
