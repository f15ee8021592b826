"""Past each limit comes a refusal, and the server goes on."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from support.problems import LONG_EVALUATE, SMALL_EVALUATE
from support.scripted import script, serving_scripts
from support.waiting import wait_until
from wareopt import BadRequestError, BusyError, Client
from wareopt._messages import as_message
from wareopt.v1.service_pb2 import CalibrateRequest, EvaluateRequest
from wareopt.v1.service_pb2_grpc import OptimizerServiceStub

pytestmark = pytest.mark.slow

MIB = 2**20
LIMITS = {"MESSAGE_MIB": 1, "CALLS": 10, "SEARCHES": 1, "WATCHERS": 1, "QUEUED_OPERATIONS": 2, "RUNNING_OPERATIONS": 1}


@pytest.fixture(scope="module")
def small_server():
    with serving_scripts(env={f"WAREOPT_MAX_{name}": str(limit) for name, limit in LIMITS.items()}) as server:
        yield server


@pytest.fixture
def tight(small_server):
    gauges = ["open_calls", "open_searches", "open_watchers", "running_operations"]
    wait_until(lambda: not any(small_server.metric(f"wareopt_{gauge}") for gauge in gauges))
    return small_server


@pytest.fixture
def impatient(tight):
    with Client(tight.address, retries=0) as client:
        yield client


@pytest.fixture
def threads(finish):
    with ThreadPoolExecutor(16) as threads:
        yield threads
        finish.touch()


def test_a_log_of_two_million_totes_fits_by_default(scripted):
    rows, uuid = 1000, "0f8fad5b-d9cb-469f-a165-70867728950e"
    times = {column: [1.7e9] * rows for column in ("arrival_s", "departure_s", "order_size")}
    names = {"order_id": [uuid] * rows, "tote_id": [uuid] * rows, "station_id": ["station-12"] * rows}
    body = CalibrateRequest(station=times | names).SerializeToString() * 2000  # Messages that follow each other merge.
    with scripted.channel() as channel:
        assert b"2000000 totes" in channel.unary_unary("/wareopt.v1.OptimizerService/Calibrate")(body)


@pytest.mark.parametrize("size", [MIB, 70 * MIB])
def test_too_large_a_message_is_a_bad_request(tight, size):
    with pytest.raises(BadRequestError, match="large"):
        tight.client.evaluate(script(padding=size))


def test_too_large_a_body_is_refused_whether_or_not_its_length_is_given(tight):
    for content in (b" " * (MIB + 1), iter([b" " * MIB, b" "])):
        reply = tight.http.post("/v1/evaluate", content=content)
        assert (reply.status_code, "1 MiB" in reply.json()["message"]) == (400, True)


def test_calls_past_the_limit_are_refused_at_both_transports_until_there_is_room(tight, impatient, threads, finish):
    admitted = [threads.submit(impatient.evaluate, script(until=finish)) for _ in range(LIMITS["CALLS"])]
    wait_until(lambda: tight.metric("wareopt_open_calls") == LIMITS["CALLS"])
    with pytest.raises(BusyError, match="10 calls") as refusal:
        impatient.evaluate(script())
    assert refusal.value.retry_after_s == 1
    reply = tight.http.post("/v1/evaluate", json=script())
    assert (reply.status_code, reply.headers["retry-after"]) == (429, "1")
    assert tight.health() == "SERVING"
    finish.touch()
    assert all(call.result().warnings == ["done"] for call in admitted)
    assert impatient.evaluate(script()).warnings == ["done"]


def test_searches_and_watchers_have_limits_of_their_own(tight, impatient, threads, finish):
    name = impatient.start_optimize(script(until=finish)).name
    threads.submit(impatient.optimize, script(until=finish))
    threads.submit(impatient.wait_operation, name)
    wait_until(lambda: tight.metric("wareopt_open_searches") and tight.metric("wareopt_open_watchers"))
    with pytest.raises(BusyError, match="Optimize"):
        impatient.optimize(script())
    with pytest.raises(BusyError, match="watchers"):
        impatient.wait_operation(name)
    assert impatient.evaluate(script()).warnings == ["done"]


def test_a_watcher_that_walks_away_frees_its_place(tight, impatient, finish):
    watcher = impatient.watch_operation(impatient.start_optimize(script(until=finish)).name)
    next(watcher)
    assert tight.metric("wareopt_open_watchers") == 1
    watcher.close()
    wait_until(lambda: tight.metric("wareopt_open_watchers") == 0)


def test_a_full_queue_refuses_new_operations_but_knows_a_repeat(tight, impatient, finish):
    wait_until(lambda: not list(impatient.list_operations(done=False)))
    first, second = (impatient.start_optimize(script(until=finish, request_id=name)) for name in "ab")
    wait_until(lambda: tight.metric("wareopt_queued_operations") == tight.metric("wareopt_running_operations") == 1)
    with pytest.raises(BusyError, match="2 operations"):
        impatient.start_optimize(script())
    assert impatient.start_optimize(script(until=finish, request_id="b")).name == second.name
    impatient.cancel_operation(first.name)
    wait_until(lambda: impatient.get_operation(second.name).best)
    assert impatient.start_optimize(script()).progress.stage == "queued"


def test_large_requests_share_a_budget_that_small_ones_pass(tight, impatient, threads, finish):
    large = script(until=finish, padding=MIB - 1000)
    calls = [threads.submit(impatient.evaluate, large) for _ in range(3)]
    (refused,) = wait_until(lambda: [call for call in calls if call.done()])
    assert isinstance(refused.exception(), BusyError)
    assert impatient.evaluate(script()).warnings == ["done"]


def test_only_a_few_uploads_may_be_slow(tight, impatient):
    with ExitStack() as uploads:
        for _ in range(9):
            upload = uploads.enter_context(socket.create_connection(("127.0.0.1", tight.http_port)))
            upload.sendall(b"POST /v1/evaluate HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000\r\n\r\n{")
        wait_until(lambda: [line for line in tight.events("call") if "8 slow uploads" in line.get("error", "")])
        assert tight.metric("wareopt_open_calls") == 8
        assert impatient.evaluate(script()).warnings == ["done"]


def test_long_work_does_not_starve_a_short_call(server):
    with server.channel() as channel:
        long_call = OptimizerServiceStub(channel).Evaluate.future
        long_calls = [
            long_call(as_message(LONG_EVALUATE, EvaluateRequest)) for _ in range(int(server.metric("wareopt_workers")))
        ]
        wait_until(lambda: server.metric("wareopt_queued_tasks"))
        assert server.client.evaluate(SMALL_EVALUATE).rack.bay_count == 5
        assert not any(call.done() for call in long_calls)
    wait_until(lambda: not server.metric("wareopt_busy_workers"))
