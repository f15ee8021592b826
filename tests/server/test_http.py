"""JSON over HTTP gives what gRPC gives."""

import json
import socket
from contextlib import ExitStack

import pytest
from google.protobuf import json_format
from google.rpc import status_pb2

from support.problems import SMALL_EVALUATE
from support.scripted import script
from support.scripted_model import SECRET
from support.waiting import wait_until
from wareopt.v1.service_pb2 import EvaluateResponse


def faults(reply):
    assert reply.status_code == 400
    return {fault["field"]: fault["description"] for fault in reply.json()["details"][0]["field_violations"]}


def test_the_answer_is_that_of_grpc_under_the_contracts_names(server):
    reply = server.http.post("/v1/evaluate", json=SMALL_EVALUATE)
    assert reply.headers["content-type"] == "application/json"
    assert json_format.Parse(reply.text, EvaluateResponse()) == server.client.evaluate(SMALL_EVALUATE)
    assert reply.json()["rack"]["bay_count"] == 5 and reply.json()["run"]["seed"] == "0"


def test_optimize_and_calibrate_have_routes(scripted):
    assert scripted.http.post("/v1/optimize", json=script()).json()["warnings"] == ["done"]
    assert scripted.http.post("/v1/calibrate", json={"station": {"orderId": ["a"]}}).json()["warnings"] == ["1 totes"]


def test_an_operation_from_start_to_deletion(scripted, finish):
    http = scripted.http
    name = http.post("/v1/operations", json=script(until=finish)).json()["name"]
    assert http.post(f"/v1/{name}:wait", json={"timeout": "0.05s"}).json()["done"] is False
    (listed,) = http.get("/v1/operations", params={"page_size": 1, "filter": "done=false"}).json()["operations"]
    assert listed["name"] == name
    with http.stream("GET", f"/v1/{name}:watch") as watch:
        lines = map(json.loads, watch.iter_lines())
        next(line for line in lines if "best" in line["metadata"])
        assert http.post(f"/v1/{name}:cancel").json() == {}
        *_, last = lines
    assert last == http.get(f"/v1/{name}").json()
    assert (last["error"]["code"], last["metadata"]["best"]["warnings"]) == (1, ["so far"])
    assert http.delete(f"/v1/{name}").json() == {}
    assert http.get(f"/v1/{name}").status_code == http.get(f"/v1/{name}:watch").status_code == 404


def test_an_unknown_field_is_named_with_the_nearest_known_one(scripted):
    reply = scripted.http.post("/v1/evaluate", json={"rack": {"bays": [{}, {"cuont": 3}]}})
    assert faults(reply) == {"rack.bays[1].cuont": "is not a field; did you mean count?"}
    assert "page_size?" in faults(scripted.http.get("/v1/operations?pagesize=3"))["pagesize"]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (b'{"rack": ', "line 1 column 10"),
        (b"[]", "must be a JSON object"),
        (b'{"run": {"seed": 1, "seed": 2}}', "'seed' twice"),
        (b'{"a": "\xff"}', "not valid JSON"),
        pytest.param(b"[" * 100_000, "not valid JSON", id="deep"),
        pytest.param(b'{"a": ' + b"9" * 5000 + b"}", "not valid JSON", id="long number"),
    ],
)
def test_a_body_that_is_no_request_is_refused(scripted, body, reason):
    assert reason in faults(scripted.http.post("/v1/evaluate", content=body))[""]


def test_a_flag_may_be_given_in_the_query(scripted):
    for query, warnings in [("validate_only=true", []), ("validateOnly=True", []), ("validate_only=false", ["done"])]:
        assert scripted.http.post(f"/v1/evaluate?{query}", json=script()).json()["warnings"] == warnings
    assert "true or false" in faults(scripted.http.post("/v1/evaluate?validate_only=1", json=script()))["validate_only"]
    assert scripted.http.get("/v1/operations?return_partial_success=true").status_code == 501


@pytest.mark.parametrize("padding", [0, 100_000, pytest.param(2**20, marks=pytest.mark.slow)])
def test_a_body_of_any_size_is_read_alike(scripted, padding):
    def post(query="", **fields):
        return scripted.http.post(f"/v1/evaluate?{query}", json=script(padding=padding, says="高さ", **fields))

    assert post(run={"engine": 1.0}).json()["warnings"] == ["高さ"]
    assert post("validate_only=true").json()["warnings"] == []
    assert faults(post(run={"engine": 1.5})) == {"run.engine": "must be one of ENGINE_KERNEL, ENGINE_SIMPY, not 1.5"}


@pytest.mark.slow
def test_a_connection_that_sends_no_whole_request_is_closed_but_a_long_call_is_not(scripted, finish):
    body = json.dumps(script(until=finish)).encode()
    call = b"POST /v1/evaluate HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)
    with ExitStack() as connections:
        patient, silent, halting, second_time = (
            connections.enter_context(socket.create_connection(("127.0.0.1", scripted.http_port), 60)) for _ in range(4)
        )
        patient.sendall(call)
        halting.sendall(call[:20])
        second_time.sendall(b"HEAD /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert b"200 OK" in second_time.recv(1000)
        second_time.sendall(call[:20])
        assert [each.recv(1) for each in (silent, halting, second_time)] == [b""] * 3
        finish.touch()
        assert b"200 OK" in patient.recv(1000)


def test_errors_are_statuses_with_the_usual_codes(scripted):
    http = scripted.http
    http.post("/v1/operations", json=script(request_id="http"))
    replies = {
        (409, 6): http.post("/v1/operations", json=script(request_id="http", says="other")),
        (500, 13): http.post("/v1/evaluate", json=script(then="fail")),
        (404, 5): http.get("/v1/nothing"),
        (405, 12): http.get("/v1/evaluate"),
    }
    for codes, reply in replies.items():
        assert (reply.status_code, json_format.Parse(reply.text, status_pb2.Status()).code) == codes
        assert reply.headers["wareopt-call-id"] in reply.text and SECRET not in reply.text


def test_a_timeout_is_a_deadline(scripted, finish):
    reply = scripted.http.post("/v1/optimize?timeout_s=1", json=script(until=finish))
    assert reply.json()["warnings"] == ["the deadline came near"]
    assert scripted.http.post("/v1/optimize?timeout_s=1e-9", json=script()).status_code == 504
    assert "timeout_s" in faults(scripted.http.post("/v1/optimize?timeout_s=nan", json=script()))


def test_hanging_up_stops_the_work(scripted, finish):
    body = json.dumps(script(until=finish)).encode()
    with socket.create_connection(("127.0.0.1", scripted.http_port)) as caller:
        caller.sendall(
            b"POST /v1/optimize HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)
        )
        wait_until(lambda: scripted.metric("wareopt_busy_workers"))
    wait_until(lambda: scripted.events("call", method="Optimize", door="http", code="CANCELLED"))
    wait_until(lambda: not scripted.metric("wareopt_busy_workers"))


@pytest.mark.parametrize("headers", [{"origin": "https://page.test"}, {"host": "page.test:8080"}])
def test_a_server_without_authentication_refuses_web_pages(scripted, headers):
    assert scripted.http.post("/v1/operations", json=script(), headers=headers).status_code == 403
