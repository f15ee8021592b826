"""Starting, health, reflection, errors, the log and metrics."""

import dataclasses
import re
import subprocess
import time
from pathlib import Path

import grpc
import psutil
import pytest
import typer
from google.protobuf import descriptor_pool
from grpc_reflection.v1alpha import reflection_pb2
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from grpc_status import rpc_status

from support.problems import LONG_EVALUATE, SMALL_EVALUATE
from support.scripted import script, serving_scripts
from support.scripted_model import SECRET
from support.serving import WAREOPT, free_port, isolated_environment
from support.waiting import wait_until
from wareopt import BadRequestError, Client, ServiceError, UnavailableError
from wareopt._messages import as_message
from wareopt.v1.service_pb2 import EvaluateRequest, EvaluateResponse
from wareopt.v1.service_pb2_grpc import OptimizerServiceStub
from wareopt_cli.app import app
from wareopt_server.settings import Settings

pytestmark = pytest.mark.slow


def test_listens_on_loopback_only(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    hosts = {socket.laddr.ip.removeprefix("::ffff:") for socket in sockets if socket.status == "LISTEN"}
    assert hosts == {"127.0.0.1"}


def test_stores_operations_privately_in_the_data_folder(server):
    (database,) = server.folder.glob("**/wareopt/operations.db")
    assert database.stat().st_mode & 0o077 == 0


def test_every_setting_is_a_documented_option_with_a_variable():
    options = typer.main.get_command(app).commands["serve"].params
    manual = (Path(__file__).parents[2] / "docs/operating.md").read_text()
    assert {option.name for option in options} == {field.name for field in dataclasses.fields(Settings)}
    for option in options:
        assert option.opts == [f"--{option.name.replace('_', '-')}"]
        assert option.envvar == f"WAREOPT_{option.name.upper()}"
        assert option.default == getattr(Settings(), option.name)
        assert f"`{option.opts[0]}" in manual


@pytest.mark.parametrize("option", ["--port", "--http-port"])
def test_a_taken_port_fails_clearly(server, option, tmp_path):
    environment = {**isolated_environment(tmp_path), "WAREOPT_PORT": "0"}
    command = [WAREOPT, "serve", option, str(server.port)]
    second = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert second.returncode == 1
    assert f"127.0.0.1:{server.port}: Address already in use. Check --host and {option}" in second.stderr
    assert "Traceback" not in second.stderr


def test_takes_calls_while_compiling_but_is_healthy_only_after(finish):
    with serving_scripts(env={"COMPILE_UNTIL": str(finish)}, ready=False) as server:
        assert server.client.evaluate(script()).warnings == ["done"]
        assert (server.health(), server.health("liveness")) == ("NOT_SERVING", "SERVING")
        reply = server.http.get("/healthz")
        assert (reply.status_code, reply.json()["reason"]) == (503, "the kernels are compiling")
        finish.touch()
        wait_until(lambda: server.health("wareopt.v1.OptimizerService") == "SERVING")
        assert server.http.get("/healthz").json() == {"status": "SERVING"}


def test_without_a_scheduler_health_says_so_and_calls_fail(finish):
    with (
        serving_scripts("--dask", f"tcp://127.0.0.1:{free_port()}", ready=False) as server,
        Client(server.address, retries=0) as client,
    ):
        for call in (client.evaluate, client.optimize, client.start_optimize):
            with pytest.raises(UnavailableError, match="scheduler"):
                call(script(until=finish), timeout=120)
        assert (server.health(), server.health("liveness")) == ("NOT_SERVING", "SERVING")
        assert "scheduler" in server.http.get("/healthz").json()["reason"]
        assert server.health("readiness") == server.health("google.longrunning.Operations") == "SERVING"
        assert server.http.get("/healthz?service=readiness").status_code == 200
        assert list(client.list_operations()) == []


def test_reflection_gives_the_whole_contract(server):
    with server.channel() as channel:
        database = ProtoReflectionDescriptorDatabase(channel)
        pool = descriptor_pool.DescriptorPool(database)
        methods = {
            method.name: method for name in database.get_services() for method in pool.FindServiceByName(name).methods
        }
    assert methods.keys() >= {"Evaluate", "Optimize", "Calibrate", "WatchOperation", "ListOperations", "Check"}
    assert methods["StartOptimize"].output_type.full_name == "google.longrunning.Operation"


def test_reflection_answers_under_its_newer_name_too(server):
    question = reflection_pb2.ServerReflectionRequest(list_services="").SerializeToString()
    with server.channel() as channel:
        (reply,) = channel.stream_stream("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo")(iter([question]))
    assert b"wareopt.v1.OptimizerService" in reply


def test_validate_only_checks_and_does_no_work(server):
    simulated = server.metric("wareopt_simulated_items_total")
    assert server.client.evaluate({**LONG_EVALUATE, "validate_only": True}) == EvaluateResponse()
    assert server.metric("wareopt_simulated_items_total") == simulated
    with pytest.raises(BadRequestError, match=r"rack\.frame"):
        server.client.evaluate({"rack": {}, "validate_only": True})


@pytest.mark.parametrize("ending", ["cancel", "deadline"])
def test_a_call_that_has_ended_stops_using_the_processor(server, ending):
    with server.channel() as channel:
        request = as_message(LONG_EVALUATE, EvaluateRequest)
        call = OptimizerServiceStub(channel).Evaluate.future(request, timeout=2 if ending == "deadline" else None)
        wait_until(lambda: server.metric("wareopt_busy_workers") or call.done())
        if ending == "cancel":
            call.cancel()
        else:
            assert call.code() == grpc.StatusCode.DEADLINE_EXCEEDED
    # Processor time, unlike the clock, does not depend on how busy the machine is.
    before = server.metric("process_cpu_seconds_total")
    wait_until(lambda: server.metric("wareopt_busy_workers") == 0)
    time.sleep(0.3)
    assert server.metric("wareopt_busy_workers") == 0
    assert server.metric("process_cpu_seconds_total") - before < 1


def test_a_search_hears_of_its_callers_deadline(scripted, finish):
    assert scripted.client.optimize(script(until=finish), timeout=1).warnings == ["the deadline came near"]


@pytest.mark.parametrize("description", ["is wrong", "must be something else " * 40, "ist überhöht 高さ 100% " * 40])
def test_fifty_faults_fit_in_the_trailers_of_a_plain_client(scripted, description):
    faults = [(f"rack.bays[{index}].openings_m[3]", description) for index in range(50)]
    with scripted.channel() as channel, pytest.raises(grpc.RpcError) as refusal:
        OptimizerServiceStub(channel).Evaluate(as_message(script(faults=faults), EvaluateRequest))
    status = rpc_status.from_call(refusal.value)
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert status.message.startswith(f"{faults[0][0]}: {description[:8]}")
    assert sum(len(key) + len(value) + 32 for key, value in refusal.value.trailing_metadata()) < 7000
    assert re.findall(rb"bays\[(\d+)\]", status.details[0].value) == [b"%d" % index for index in range(50)]


def test_bytes_that_are_no_message_are_refused(scripted):
    with scripted.channel() as channel, pytest.raises(grpc.RpcError) as refusal:
        channel.unary_unary("/wareopt.v1.OptimizerService/Evaluate")(b"\xff\xff")
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_an_internal_error_reaches_the_log_and_the_caller_gets_only_its_id(scripted):
    with pytest.raises(ServiceError) as failure:
        scripted.client.evaluate(script(then="fail"))
    error = failure.value
    assert error.code == grpc.StatusCode.INTERNAL
    assert error.call_id in str(error) and SECRET not in str(error)
    (line,) = scripted.events("call", call_id=error.call_id)
    assert line["level"] == "error" and f"RuntimeError: {SECRET}" in line["exception"]


def test_each_call_is_one_line_of_json_under_the_id_that_its_caller_got(scripted):
    with scripted.channel() as channel:
        _, call = OptimizerServiceStub(channel).Evaluate.with_call(as_message(script(), EvaluateRequest))
    (line,) = scripted.events("call", call_id=dict(call.trailing_metadata())["wareopt-call-id"])
    assert (line["method"], line["code"], line["caller"]) == ("Evaluate", "OK", "anonymous")
    assert all(line.startswith("{") for line in scripted.log().splitlines())


def test_metrics_count_calls_errors_latency_and_items(server):
    def read():
        return [
            server.metric("wareopt_calls_total", method="Evaluate", door="grpc", code="OK"),
            server.metric("wareopt_errors_total", method="Evaluate", code="INVALID_ARGUMENT"),
            server.metric("wareopt_call_duration_seconds_count", method="Evaluate"),
            server.metric("wareopt_simulated_items_total"),
        ]

    before = read()
    server.client.evaluate(SMALL_EVALUATE)
    with pytest.raises(BadRequestError):
        server.client.evaluate({})
    answered, refused, timed, pallets = (now - then for now, then in zip(read(), before, strict=True))
    assert (answered, refused, timed) == (1, 1, 2)
    assert pallets >= 2 * (1000 + 200)
