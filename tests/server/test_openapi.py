"""/openapi.json says what the routes take and give."""

import json
import os
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
from google.protobuf.json_format import MessageToDict

from support.problems import SMALL_OPTIMIZE
from support.scripted import script
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt_server.transports.routes import ROUTES
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.reader import read_problem

EXAMPLES = sorted(
    str(path) for path in (files("wareopt_toolkit") / "examples").iterdir() if path.name.endswith(".yaml")
)
CHECKS = [
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "use_after_free",
]
"""Not those on what is accepted: a well-formed rack can be unbuildable, and proto JSON takes "5" for 5."""


def closed(schema):
    """The document leaves room for later releases' fields. This release must need none."""
    if isinstance(schema, list):
        return list(map(closed, schema))
    if not isinstance(schema, dict):
        return schema
    inner = {key: closed(value) for key, value in schema.items()}
    return {"additionalProperties": False, **inner} if schema.get("type") == "object" else inner


@pytest.fixture(scope="module")
def document(scripted):
    return closed(scripted.http.get("/openapi.json").json())


def assert_is(document, name, value):
    jsonschema.Draft202012Validator({**document, "$ref": f"#/components/schemas/{name}"}).validate(value)


def test_every_route_and_field_has_the_contract_s_comment(document):
    described = {
        operation["operationId"]: (verb.upper(), path)
        for path, operations in document["paths"].items()
        for verb, operation in operations.items()
        if operation.get("description")
    }
    assert described == ROUTES
    schemas = document["components"]["schemas"]
    contract = " ".join(
        word
        for proto in (Path(__file__).parents[2] / "proto").rglob("*.proto")
        for word in proto.read_text().split()
        if word != "//"
    )
    for name in ("EvaluateRequest", "Run", "Rack", "Ledger", "Slot", "Station", "Shift", "Distribution.Gamma"):
        for field in schemas[name]["properties"].values():
            assert field["description"].partition(" Not together with")[0] in contract


@pytest.mark.parametrize(
    "wrong",
    [{"rack": {}, "shift": {}}, {"run": {"engine": "STEAM"}}, {"rack": {"bays": [{"count": 1.5}]}}, {"rak": {}}],
)
def test_what_the_schema_refuses_the_server_refuses(document, scripted, wrong):
    with pytest.raises(jsonschema.ValidationError):
        assert_is(document, "EvaluateRequest", wrong)
    reply = scripted.http.post("/v1/evaluate", json=wrong)
    assert reply.status_code == 400
    assert_is(document, "Status", reply.json())


def test_every_state_of_an_operation_is_as_described(document, scripted, finish):
    name = scripted.client.start_optimize(script(until=finish)).name
    with scripted.http.stream("GET", f"/v1/{name}:watch") as watch:
        for operation in map(json.loads, watch.iter_lines()):
            assert_is(document, "Operation", operation)
            if "best" in operation["metadata"]:
                scripted.client.cancel_operation(name)
    assert operation["error"]["code"] == 1


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: Path(path).stem)
def test_the_examples_and_their_answers_are_as_described(document, server, example):
    """Random requests are nearly all refused, so these are what fills the responses."""
    answered = 0
    for route, request in (("evaluate", EvaluateRequest()), ("optimize", OptimizeRequest())):
        read_problem(Path(example), request, Origins())
        if route == "optimize":
            request.search.max_evaluations, request.search.time_limit_s = 20, 2
        body = MessageToDict(request, preserving_proto_field_name=True)
        assert_is(document, f"{route.capitalize()}Request", body)
        reply = server.http.post(f"/v1/{route}", json=body)
        assert_is(document, f"{route.capitalize()}Response" if reply.is_success else "Status", reply.json())
        answered += reply.is_success
    assert answered


@pytest.mark.slow
def test_calibrations_are_as_described(document, server):
    arrivals_s = [10.0 * row for row in range(200)]
    times = {"arrival_s": arrivals_s, "departure_s": [at + 4 + row % 5 for row, at in enumerate(arrivals_s)]}
    rack = {**times, "departure_s": [*times["departure_s"][:-1], "Infinity"], "height_m": ["NaN", *[1.2] * 199]}
    for log in ({"rack": rack}, {"station": {**times, "order_id": [str(row // 3) for row in range(200)]}}):
        assert_is(document, "CalibrateRequest", log)
        assert_is(document, "CalibrateResponse", server.http.post("/v1/calibrate", json=log).json())


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_schemathesis_finds_nothing(server, tmp_path):
    finished = server.client.wait_operation(server.client.start_optimize(SMALL_OPTIMIZE).name)
    # Half of the calls on an operation get a real one, until it is deleted.
    (tmp_path / "schemathesis.toml").write_text(
        f'[dictionaries.ids]\nvalues = ["{finished.name.partition("/")[2]}"]\n'
        '[parameters]\n"path.id" = { dictionary = "ids", probability = 0.5 }\n'
    )
    (tmp_path / "openapi.json").write_text(json.dumps(closed(server.http.get("/openapi.json").json())))
    command = [Path(sys.executable).with_name("schemathesis"), "run", "openapi.json", "--url", server.url]
    options = f"--checks {','.join(CHECKS)} --phases fuzzing --max-examples 15 --seed 1 --suppress-health-check all"
    environment = {**os.environ, "no_proxy": "127.0.0.1", "NO_PROXY": "127.0.0.1"}
    run = subprocess.run([*command, *options.split()], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-8000:] + run.stderr
    assert {line["method"] for line in server.events("call", door="http")} == ROUTES.keys()
    assert not server.events("call", code="INTERNAL")
    for operation in server.client.list_operations(done=False):
        server.client.cancel_operation(operation.name)


def test_a_wrong_verb_is_told_the_right_ones(scripted):
    assert scripted.http.put("/v1/operations").headers["allow"] == "GET, HEAD, POST"
    assert scripted.http.get(f"/v1/operations/{'0' * 32}:cancel").headers["allow"] == "POST"
