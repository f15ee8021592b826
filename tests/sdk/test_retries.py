"""What the clients try again, against a server that fails on cue."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import grpc
import pytest
from google.longrunning.operations_pb2 import Operation
from google.rpc import code_pb2, error_details_pb2, status_pb2
from grpc_status import rpc_status

from wareopt import AsyncClient, BusyError, Client, ServiceError, UnavailableError
from wareopt.v1.service_pb2 import OptimizeRequest

UNAVAILABLE = status_pb2.Status(code=code_pb2.UNAVAILABLE)
CROSSED_GOAWAY = (grpc.StatusCode.CANCELLED, "CANCELLED")
"""What gRPC itself answers to a call that arrives as its server begins to stop."""


def busy(seconds):
    status, retry = status_pb2.Status(code=code_pb2.RESOURCE_EXHAUSTED), error_details_pb2.RetryInfo()
    retry.retry_delay.FromMilliseconds(round(1000 * seconds))
    status.details.add().Pack(retry)
    return status


class Flaky(grpc.GenericRpcHandler):
    """Each call sends the next of `cues`: messages, perhaps followed by a failure. After them, an empty message."""

    def __init__(self):
        self.cues, self.calls = [], []

    def service(self, details):
        return grpc.unary_stream_rpc_method_handler(self.answer)

    def answer(self, request, context):
        self.calls.append(SimpleNamespace(request=request, at=time.monotonic(), time_left=context.time_remaining()))
        for step in self.cues.pop(0) if self.cues else [Operation()]:
            if isinstance(step, status_pb2.Status):
                context.abort_with_status(rpc_status.to_status(step))
            if step is CROSSED_GOAWAY:
                context.abort(*step)
            yield step.SerializeToString()


@pytest.fixture
def flaky():
    handler = Flaky()
    server = grpc.server(ThreadPoolExecutor(1), [handler])
    handler.address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    yield handler
    server.stop(None).wait()


@pytest.fixture(params=["blocking", "async"])
def call(request, flaky):
    def blocking(method, *arguments, **options):
        with Client(flaky.address, retries=2) as client:
            return getattr(client, method)(*arguments, **options)

    async def in_a_loop(method, *arguments, **options):
        async with AsyncClient(flaky.address, retries=2) as client:
            return await getattr(client, method)(*arguments, **options)

    return blocking if request.param == "blocking" else lambda *given, **named: asyncio.run(in_a_loop(*given, **named))


def test_the_attempts_share_one_default_deadline(flaky, call):
    flaky.cues = [[UNAVAILABLE]]
    call("evaluate", {})
    assert [400 < attempt.time_left < 602 for attempt in flaky.calls] == [True, True]


def test_a_call_that_crossed_a_server_s_goodbye_is_sent_again(flaky, call):
    flaky.cues = [[CROSSED_GOAWAY]]
    call("evaluate", {})
    assert len(flaky.calls) == 2


def test_retries_run_out(flaky, call):
    flaky.cues = [[UNAVAILABLE]] * 5
    with pytest.raises(UnavailableError):
        call("optimize", {})
    assert len(flaky.calls) == 3


def test_a_busy_server_is_left_alone_for_as_long_as_it_asks(flaky, call):
    flaky.cues = [[busy(0.4)]]
    call("delete_operation", "operations/x")
    assert flaky.calls[1].at - flaky.calls[0].at >= 0.4


def test_a_pause_that_would_pass_the_deadline_is_not_taken(flaky, call):
    flaky.cues = [[busy(1000)]]
    with pytest.raises(BusyError):
        call("evaluate", {})


@pytest.mark.parametrize(
    ("method", "argument", "code"),
    [("evaluate", {}, "INTERNAL"), ("evaluate", {}, "INVALID_ARGUMENT"), ("delete_operation", "x", "UNAVAILABLE")],
)
def test_what_is_useless_or_unsafe_to_repeat_is_sent_once(flaky, call, method, argument, code):
    flaky.cues = [[status_pb2.Status(code=code_pb2.Code.Value(code))]]
    with pytest.raises(ServiceError) as failure:
        call(method, argument)
    assert (failure.value.code.name, len(flaky.calls)) == (code, 1)


def test_a_repeated_start_has_the_same_new_request_id(flaky, call):
    flaky.cues, request = [[UNAVAILABLE]], OptimizeRequest(rack={})
    call("start_optimize", request)
    call("start_optimize", request)
    first, repeat, second = (OptimizeRequest.FromString(attempt.request).request_id for attempt in flaky.calls)
    assert first == repeat != second
    assert not request.request_id


def test_a_watcher_reconnects_more_often_than_a_call_is_retried(flaky, call):
    flaky.cues = [[Operation(name="x"), UNAVAILABLE], [UNAVAILABLE], [UNAVAILABLE], [Operation(name="x", done=True)]]
    assert call("wait_operation", "x").done
