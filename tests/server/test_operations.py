"""The calls on operations, against both databases."""

import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from google.longrunning import operations_pb2, operations_pb2_grpc

from support.databases import KINDS, empty_database
from support.scripted import script, serving_scripts
from support.scripted_model import SECRET
from support.waiting import wait_until
from wareopt import BadRequestError, CancelledError, NotFoundError, ServiceError


@pytest.fixture(scope="module", params=KINDS)
def shared(request, tmp_path_factory):
    with empty_database(request.param, tmp_path_factory.mktemp("db")) as url, serving_scripts("--db", url) as server:
        yield server


@pytest.fixture
def client(shared):
    yield shared.client
    for operation in list(shared.client.list_operations()):
        shared.client.delete_operation(operation.name)


@pytest.fixture
def stub(shared):
    with shared.channel() as channel:
        yield operations_pb2_grpc.OperationsStub(channel)


def test_a_watcher_sees_progress_and_then_the_answer(client, finish):
    started = client.start_optimize(script(until=finish, says="found", request_id="monday"))
    assert not started.done and started.best is None
    assert (started.progress.stage, started.progress.problem, started.progress.request_id) == (
        "queued",
        "shift",
        "monday",
    )
    assert abs(started.progress.create_time.ToSeconds() - time.time()) < 600
    counts = []
    for operation in client.watch_operation(started.name):
        if operation.best and not operation.done:
            counts.append(operation.best.evaluations)
        if len(counts) == 2:
            finish.touch()
    assert counts[0] < counts[1]
    assert operation.result().warnings == ["found"]
    assert operation.progress.end_time.ToDatetime() > operation.progress.create_time.ToDatetime()
    assert [late.message for late in client.watch_operation(started.name)] == [operation.message]


def test_the_same_request_id_gives_the_same_operation_even_at_once(client):
    with ThreadPoolExecutor(8) as threads:
        (name,) = {operation.name for operation in threads.map(client.start_optimize, [script(request_id="a")] * 8)}
    client.wait_operation(name)
    assert client.start_optimize(script(request_id="a")).result().warnings == ["done"]
    assert len(list(client.list_operations())) == 1


def test_a_request_id_cannot_be_used_for_a_different_request(client):
    first = client.start_optimize(script(request_id="a"))
    with pytest.raises(ServiceError, match=first.name) as refusal:
        client.start_optimize(script(request_id="a", run={"seed": 1}))
    assert refusal.value.code == grpc.StatusCode.ALREADY_EXISTS


def test_requests_without_an_id_are_separate_operations(shared, client):
    first, second = (shared.http.post("/v1/operations", json=script()).json()["name"] for _ in range(2))
    assert first != second


def test_a_request_id_is_only_text(client):
    text = "'; DROP TABLE wareopt_operations; -- %s :name ü"
    assert client.start_optimize(script(request_id=text)).progress.request_id == text


@pytest.mark.parametrize(
    "request_", [script(faults=[("a", "b")]), script(request_id="\0"), script(request_id="x" * 129)]
)
def test_a_bad_request_is_not_stored(client, request_):
    with pytest.raises(BadRequestError):
        client.start_optimize(request_)
    assert list(client.list_operations()) == []


def test_validate_only_stores_nothing(client):
    operation = client.start_optimize(script(validate_only=True))
    assert operation.done and not operation.name and not operation.error
    assert list(client.list_operations()) == []


def test_cancelling_stops_the_search_and_keeps_its_best(shared, client, finish):
    name = client.start_optimize(script(until=finish)).name
    seen = wait_until(lambda: client.get_operation(name).best)
    cancelled = client.cancel_operation(name)
    assert cancelled.done and cancelled.best.evaluations >= seen.evaluations
    with pytest.raises(CancelledError):
        cancelled.result()
    wait_until(lambda: shared.events("operation stopped", operation=name))
    assert client.get_operation(name).message == cancelled.message


def test_cancelling_too_late_keeps_the_answer(client):
    done = client.wait_operation(client.start_optimize(script()).name)
    assert client.cancel_operation(done.name).message == done.message


def test_deleting_stops_the_search_tells_its_watchers_and_frees_its_id(shared, client, finish):
    name = client.start_optimize(script(until=finish, request_id="a")).name
    watcher = client.watch_operation(name)
    next(operation for operation in watcher if operation.best)
    client.delete_operation(name)
    with pytest.raises(NotFoundError):
        list(watcher)
    wait_until(lambda: shared.events("operation stopped", operation=name))
    assert client.start_optimize(script(request_id="a")).name != name


@pytest.mark.parametrize("name", ["operations/" + "0" * 32, "nonsense", "operations/\0"])
def test_an_unknown_operation_is_not_found(client, name):
    for call in (client.get_operation, client.wait_operation, client.cancel_operation, client.delete_operation):
        with pytest.raises(NotFoundError):
            call(name)


@pytest.mark.slow
def test_a_failure_is_final_only_at_the_third_try_and_is_stored_without_its_details(shared, client):
    always, once = (client.start_optimize(script(then=then)).name for then in ("fail", "fail once"))
    assert client.wait_operation(once).result().warnings == ["done"]
    error = client.wait_operation(always).error
    assert [len(shared.events("operation started", operation=name)) for name in (once, always)] == [2, 3]
    assert error.code == grpc.StatusCode.INTERNAL and SECRET not in str(error)
    (line,) = shared.events("operation failed", call_id=error.call_id)
    assert SECRET in line["exception"]


def test_wait_returns_when_its_time_is_up_or_the_operation_is_done(client, stub, finish):
    name = client.start_optimize(script(until=finish)).name
    assert not stub.WaitOperation(operations_pb2.WaitOperationRequest(name=name, timeout={"nanos": 10**8})).done
    waiting = stub.WaitOperation.future(operations_pb2.WaitOperationRequest(name=name))
    finish.touch()
    assert waiting.result().done


def test_pages_hold_every_operation_once_while_others_come_and_go(client, stub):
    names = [client.start_optimize(script()).name for _ in range(6)]
    first = stub.ListOperations(operations_pb2.ListOperationsRequest(page_size=3))
    client.start_optimize(script())
    client.delete_operation(first.operations[-1].name)
    second = stub.ListOperations(operations_pb2.ListOperationsRequest(page_size=3, page_token=first.next_page_token))
    assert [operation.name for operation in [*first.operations, *second.operations]] == names[::-1]
    assert not second.next_page_token


def test_a_page_token_shows_no_id_and_holds_only_for_its_filter(client, stub):
    for _ in range(3):
        client.wait_operation(client.start_optimize(script()).name)
    first, second = (stub.ListOperations(operations_pb2.ListOperationsRequest(page_size=size)) for size in (1, 2))
    tokens = first.next_page_token, second.next_page_token
    assert sum(ours != theirs for ours, theirs in zip(*tokens, strict=True)) > 30, "neighbouring rows look alike"
    altered = tokens[0][:-1] + ("0" if tokens[0][-1] != "0" else "1")
    for fields in ({"page_token": tokens[0], "filter": "done=true"}, {"page_token": altered}):
        with pytest.raises(grpc.RpcError, match="page_token: must be"):
            stub.ListOperations(operations_pb2.ListOperationsRequest(**fields))


def test_partial_lists_are_not_implemented(stub):
    with pytest.raises(grpc.RpcError) as refusal:
        stub.ListOperations(operations_pb2.ListOperationsRequest(return_partial_success=True))
    assert refusal.value.code() == grpc.StatusCode.UNIMPLEMENTED


def test_a_page_of_large_answers_fits_a_plain_client(client, stub):
    names = [client.wait_operation(client.start_optimize(script(says="x" * 1_200_000)).name).name for _ in range(4)]
    assert len(stub.ListOperations(operations_pb2.ListOperationsRequest()).operations) == 2
    assert [operation.name for operation in client.list_operations()] == names[::-1]


def test_a_list_can_be_filtered(client, finish):
    running = client.start_optimize(script(until=finish))
    done = client.wait_operation(client.start_optimize(script()).name)
    assert [operation.name for operation in client.list_operations(done=False)] == [running.name]
    assert [operation.name for operation in client.list_operations(done=True)] == [done.name]


@pytest.mark.parametrize("fields", [{"filter": "name=x"}, {"page_size": -1}, {"page_token": "9" * 30}, {"name": "x"}])
def test_a_bad_list_request_names_its_field(stub, fields):
    with pytest.raises(grpc.RpcError) as refusal:
        stub.ListOperations(operations_pb2.ListOperationsRequest(**fields))
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert refusal.value.details().startswith(*fields)
