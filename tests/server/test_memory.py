"""Admission by memory."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from google.protobuf.descriptor import FieldDescriptor
from hypothesis import given, settings
from hypothesis import strategies as st

import bench_memory
from support.scripted import script, serving_scripts
from support.waiting import wait_until
from wareopt import BadRequestError, BusyError, Client
from wareopt.v1.service_pb2 import EvaluateRequest
from wareopt_optimizers.runtime.memory import MIB
from wareopt_optimizers.runtime.wire import count_entries
from wareopt_server.memory import container_bytes


@pytest.fixture(scope="module")
def small_server():
    """Calls may reserve 1,000 MiB in all, and large ones 900."""
    with serving_scripts("--max-memory-mib", 1400, "--workers", 4) as server:
        yield server


@pytest.fixture
def tight(small_server):
    wait_until(lambda: not small_server.metric("wareopt_reserved_memory_bytes"))
    return small_server


@pytest.fixture
def impatient(tight):
    with Client(tight.address, retries=0) as client:
        yield client


@pytest.fixture
def threads(finish):
    with ThreadPoolExecutor() as threads:
        yield threads
        finish.touch()


def reserved_mib(server):
    return server.metric("wareopt_reserved_memory_bytes") / MIB


def test_large_calls_are_refused_until_there_is_room_and_small_ones_pass(tight, impatient, threads, finish):
    admitted = [threads.submit(impatient.optimize, script(until=finish, mib=(250, 50))) for _ in range(2)]
    wait_until(lambda: reserved_mib(tight) == 2 * (250 + 4 * 50))
    with pytest.raises(BusyError, match="memory"):
        impatient.evaluate(script(mib=(50, 0)))
    assert impatient.evaluate(script(mib=(20, 0))).warnings == ["done"]
    finish.touch()
    assert all(call.result().warnings == ["done"] for call in admitted)
    assert impatient.evaluate(script(mib=(900, 0))).warnings == ["done"]


def test_a_call_gets_as_many_threads_as_fit(tight, impatient, threads, finish):
    threads.submit(impatient.evaluate, script(until=finish, mib=(100, 300)))
    assert wait_until(lambda: reserved_mib(tight)) == 100 + 2 * 300


@pytest.mark.parametrize("fields", [{}, {"validate_only": True}])
def test_what_could_never_fit_is_a_bad_request(impatient, fields):
    for call in (impatient.evaluate, impatient.optimize, impatient.start_optimize):
        with pytest.raises(BadRequestError, match=r"a call may have 900 here.*--max-memory-mib"):
            call(script(mib=(800, 101), **fields))


def test_a_stored_search_waits_for_memory_and_is_not_overtaken(tight, impatient, threads, finish):
    threads.submit(impatient.evaluate, script(until=finish, mib=(500, 0)))
    wait_until(lambda: reserved_mib(tight))
    name = impatient.start_optimize(script(mib=(500, 0))).name

    def is_refused():
        return isinstance(threads.submit(impatient.evaluate, script(mib=(100, 0))).exception(), BusyError)

    wait_until(is_refused)
    assert not impatient.get_operation(name).done
    finish.touch()
    assert impatient.wait_operation(name).result().warnings == ["done"]


def field(number, content):
    length, encoded = len(content), bytearray([number << 3 | 2])
    while length > 127:
        encoded.append(length & 127 | 128)
        length >>= 7
    return bytes([*encoded, length]) + content


@pytest.mark.slow
@pytest.mark.parametrize(("entries", "reason"), [(2_500_000, "MiB of memory"), (50_000_000, "3,000,000 messages")])
def test_a_request_of_empty_entries_is_refused_before_it_is_decoded(tight, entries, reason):
    rack_with_empty_bays = field(1, field(4, b"") * entries)
    with tight.channel() as channel, pytest.raises(grpc.RpcError, match=reason) as refusal:
        channel.unary_unary("/wareopt.v1.OptimizerService/Evaluate")(rack_with_empty_bays)
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    reply = tight.http.post("/v1/evaluate", content=b'{"rack": {"bays": [%s{}]}}' % (b"{}," * 4_000_000))
    assert (reply.status_code, "MiB of memory" in reply.text) == (400, True)


@pytest.mark.slow
def test_large_json_is_read_outside_the_server_s_process(scripted):
    body = b'{"station": {"order_id": [%s"a"], "arrival_s": [%s1]}}' % (b'"a",' * 999_999, b"1.5," * 5_000_000)
    scripted.client.evaluate(script(padding=MIB))  # Loads what counts a large request's entries.
    before = scripted.metric("process_cpu_seconds_total")
    assert scripted.http.post("/v1/calibrate", content=body).json()["warnings"] == ["1000000 totes"]
    assert scripted.metric("process_cpu_seconds_total") - before < 0.7, "parsing it takes more than twice that"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_the_estimates_hold_where_a_few_bytes_stand_for_much():
    cases = ["Evaluate: a mean stock of 900,000", "a short ledger", "Evaluate: six weeks"]
    ran = subprocess.run([sys.executable, bench_memory.__file__, *cases], capture_output=True, text=True)
    assert (ran.returncode, len(ran.stdout.splitlines())) == (0, len(cases)), ran.stdout + ran.stderr


def entries_of(message):
    for described, value in message.ListFields():
        for member in value if described.is_repeated else [value]:
            if described.message_type:
                yield from ["message", *entries_of(member)]
            else:
                yield "text" if described.type == FieldDescriptor.TYPE_STRING else "number"


def test_entries_are_counted_at_any_depth():
    jobs = [{"arrival": "06:00", "pieces": 3, "priority": -1}, {}] * 200
    shift = {"days": [{"name": "x" * 300, "jobs": jobs, "drawn": {"jobs_per_hour": [1.5] * 24}}], "overtime": 1}
    request = EvaluateRequest(shift=shift | {"roster": [{"roles": ["", "a"], "days": [0, 1, 2]}]}, run={"seed": -5})
    found = list(entries_of(request))
    expected = tuple(map(found.count, ("message", "text", "number")))
    assert count_entries(request.SerializeToString(), EvaluateRequest.DESCRIPTOR) == expected


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.sampled_from([b"\x0a", b"\x22", b"\x00", b"\x02", b"\xff" * 11]) | st.binary(max_size=3)))
def test_any_bytes_get_a_count_no_larger_than_their_length(parts):
    body = b"".join(parts)
    assert 0 <= sum(count_entries(body, EvaluateRequest.DESCRIPTOR)) <= len(body)


@pytest.mark.parametrize(
    ("groups", "limits", "expected"),
    [
        ("0::/", {"memory.max": "4096"}, 4096),
        ("0::/pod/box", {"pod/box/memory.max": "max", "pod/memory.max": "8192"}, 8192),
        ("4:memory:/docker/id\n0::/", {"memory/memory.limit_in_bytes": "4096"}, 4096),
        ("4:memory:/", {"memory/memory.limit_in_bytes": "9223372036854771712"}, None),
    ],
)
def test_the_limit_is_the_container_s_or_else_the_machine_s(tmp_path, groups, limits, expected):
    machine = container_bytes(tmp_path)
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{k}": v for k, v in limits.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert container_bytes(tmp_path) == (expected or machine) and machine > 100 * MIB
