"""Whatever is sent, the reply is an answer or a refusal that the contract names.

The messages are built from the descriptors and the shipped examples, so a new field or model is covered as it comes.
"""

import math
from importlib.resources import files

import grpc
import pytest
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message_factory import GetMessageClass
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from support.waiting import wait_until
from wareopt.v1.service_pb2 import CalibrateRequest, EvaluateRequest, OptimizeRequest
from wareopt_server.service import OPERATIONS, OPTIMIZER
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.reader import read_problem

pytestmark = pytest.mark.slow

METHODS = {method.name: method for method in [*OPTIMIZER.methods, *OPERATIONS.methods]}
NAMED_CODES = {"OK", "INVALID_ARGUMENT", "NOT_FOUND", "ALREADY_EXISTS", "RESOURCE_EXHAUSTED"}
EXAMPLES = {
    path.name: path for path in (files("wareopt_toolkit") / "examples").iterdir() if path.name.endswith(".yaml")
}
ARRIVALS_S = [10.0 * row for row in range(200)]
DEPARTURES_S = [arrival + 4 + row % 5 for row, arrival in enumerate(ARRIVALS_S)]
TIMES = {"arrival_s": ARRIVALS_S, "departure_s": DEPARTURES_S}
LOGS = {
    "rack": {**TIMES, "height_m": [1 + row % 7 / 10 for row in range(200)]},
    "station": {**TIMES, "order_id": [str(row // 3) for row in range(200)]},
}
WORK_S = 0.5
"""A valid request may ask for hours of work. That is no hang, as long as the work stops when told to."""

EDGES = [0, 1, 2, -1, 0.5, 1e-9, 5e-324, 1e-300, 0.999999, 100, 86_400, 1e6, 1e9, 1e308, math.inf, -math.inf, math.nan]
TEXTS = ["", "\0", "00:00", "24:00", "99:99", "ü" * 5000, "operations/" + "0" * 32, "done=true", "before-1"]
WHOLE = st.sampled_from([0, 1, 2, 3, -1, 64, 65, 1000, 10**6])
SCALARS = {
    FieldDescriptor.TYPE_DOUBLE: st.sampled_from(EDGES) | st.floats(0, 10) | st.floats(),
    FieldDescriptor.TYPE_INT32: WHOLE | st.integers(-(2**31), 2**31 - 1),
    FieldDescriptor.TYPE_INT64: WHOLE | st.integers(-(2**63), 2**63 - 1),
    FieldDescriptor.TYPE_ENUM: st.integers(-1, 5),
    FieldDescriptor.TYPE_BOOL: st.booleans(),
    FieldDescriptor.TYPE_STRING: st.sampled_from(TEXTS) | st.text(max_size=8),
}
JSON_KEYS = st.sampled_from(
    ["rack", "station", "shift", "run", "seed", "bays", "history", "height_m", "timeout", "name"]
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(JSON_KEYS | st.text(max_size=3), inner, max_size=3),
)


def tried(times):
    """Not shrunk, since each try is a real call."""
    quietly = {"derandomize": True, "database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}
    return settings(max_examples=times, phases=[Phase.generate], **quietly)


def mutate(draw, message):
    """Change one field, at any depth. Fields that are set are the likelier, since they lead past the first checks."""
    present = [field for field, _ in message.ListFields()]
    field = draw(st.sampled_from(present * 4 + list(message.DESCRIPTOR.fields)))
    value = getattr(message, field.name)
    if draw(st.integers(0, 11)) == 11:
        message.ClearField(field.name)
    elif field.message_type and field.message_type.GetOptions().map_entry:
        key, entry = field.message_type.fields
        value[draw(st.sampled_from(sorted(value)) if value else SCALARS[key.type])] = draw(SCALARS[entry.type])
    elif field.is_repeated:
        index = draw(st.integers(0, len(value)))
        if field.message_type:
            mutate(draw, value[index] if index < len(value) else value.add())
        else:
            members = list(value)
            members[index : index + 1] = [draw(SCALARS[field.type])]
            message.ClearField(field.name)
            getattr(message, field.name).extend(members)
    elif field.message_type:
        mutate(draw, value)
    else:
        setattr(message, field.name, draw(SCALARS[field.type]))


@st.composite
def mutated(draw, original, most):
    message = type(original).FromString(original.SerializeToString())
    for _ in range(draw(st.integers(1, most))):
        mutate(draw, message)
    return message


@pytest.fixture(scope="module")
def send(server):
    def code_of(method, body, timeout):
        call = channel.unary_stream(f"/{method.containing_service.full_name}/{method.name}")(body, timeout=timeout)
        try:
            list(call)
        except grpc.RpcError:
            assert call.code().name != "INTERNAL", server.events("call", code="INTERNAL")[-1]["exception"]
        return call.code().name

    def send(name, request):
        body = request if isinstance(request, bytes) else request.SerializeToString()
        works = name in ("Evaluate", "Optimize", "Calibrate")
        code = code_of(METHODS[name], body, WORK_S if works else 120)
        if works and code == "DEADLINE_EXCEEDED":
            wait_until(lambda: not server.metric("wareopt_busy_workers"))
            only_checked = body + EvaluateRequest(validate_only=True).SerializeToString()
            code = code_of(METHODS[name], only_checked, 120)
        wants_partial = getattr(request, "return_partial_success", False)
        assert code in (NAMED_CODES | {"UNIMPLEMENTED"} if wants_partial else NAMED_CODES)

    with server.channel() as channel:
        yield send
    for operation in server.client.list_operations(done=False):
        server.client.cancel_operation(operation.name)
    assert server.health() == "SERVING"
    assert not server.events("call", code="INTERNAL") and not server.events("operation failed", code="INTERNAL")


@pytest.mark.parametrize("name", METHODS)
def test_any_message_and_any_bytes(send, name):
    @tried(40)
    @given(mutated(GetMessageClass(METHODS[name].input_type)(), 12) | st.binary(max_size=20))
    def check(request):
        send(name, request)

    check()


@pytest.mark.parametrize("example", sorted(EXAMPLES))
@pytest.mark.parametrize(("name", "times"), [("Evaluate", 60), ("Optimize", 10)])
def test_an_example_with_a_few_fields_changed(send, example, name, times):
    original = EvaluateRequest() if name == "Evaluate" else OptimizeRequest()
    read_problem(EXAMPLES[example], original, Origins())
    original.run.replications = 2
    if not original.HasField("shift"):
        original.run.length, original.run.warmup = 2000, 100
    if name == "Optimize":
        original.search.max_evaluations = 10

    @tried(times)
    @given(mutated(original, 3))
    def check(request):
        send(name, request)

    check()


@pytest.mark.parametrize("kind", LOGS)
def test_a_log_with_a_few_fields_changed(send, kind):
    @tried(25)
    @given(mutated(CalibrateRequest(**{kind: LOGS[kind]}, run={"replications": 2, "length": 1000, "warmup": 100}), 3))
    def check(request):
        send("Calibrate", request)

    check()


@tried(100)
@given(st.sampled_from(["evaluate", "optimize", "calibrate", "operations", "operations/x:wait"]), JSON)
def test_any_json(server, route, body):
    assert server.http.post(f"/v1/{route}", json=body).status_code in (400, 404)
