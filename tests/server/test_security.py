"""TLS, mutual TLS and tokens, through both transports."""

import ssl
import subprocess

import grpc
import httpx
import pytest
from cryptography import x509

from support.certificates import Authority
from support.scripted import script, serving_scripts
from support.serving import WAREOPT, isolated_environment, serving
from wareopt import Client, NotFoundError, ServiceError, Tls, UnavailableError
from wareopt_server.security import secure
from wareopt_server.settings import Settings, StartupError

pytestmark = pytest.mark.slow

ANN, ANN_NEW, BOB = "ann-0123456789abcdef", "ann-fedcba9876543210", "bob-0123456789abcdef"
SPIFFE = "spiffe://warehouse/wms"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secrets")
    (folder / "tokens").write_text(f"# Two names\nann:{ANN}\r\n\nann: {ANN_NEW}\nbob:{BOB}\n")
    return folder


@pytest.fixture(scope="module")
def authority(folder):
    return Authority(folder)


@pytest.fixture(scope="module")
def tls_flags(authority):
    cert, key = authority.issue("server")
    return "--tls-cert", cert, "--tls-key", key


@pytest.fixture(scope="module")
def with_tokens(folder, tls_flags):
    with serving_scripts(*tls_flags, env={"WAREOPT_TOKENS_FILE": str(folder / "tokens")}) as server:
        yield server


@pytest.fixture(scope="module")
def mutual(authority, tls_flags):
    with serving_scripts(*tls_flags, "--tls-client-ca", authority.file) as server:
        yield server


def connect(server, authority, token=None, pair=(None, None)):
    tls = Tls(ca_file=authority.file, cert_file=pair[0], key_file=pair[1])
    return Client(server.address, token=token, tls=tls, retries=0)


def https(server, authority, token=None, pair=None):
    context = ssl.create_default_context(cafile=authority.file)
    if pair:
        context.load_cert_chain(*pair)
    headers = {"authorization": f"Bearer {token}"} if token else {}
    return httpx.Client(base_url=server.url, verify=context, headers=headers, trust_env=False, timeout=60)


@pytest.mark.parametrize("token", [None, "wrong-0123456789abcdef", ANN[:-1], f"ann:{ANN}"])
def test_every_call_needs_a_right_token(with_tokens, authority, token):
    with connect(with_tokens, authority, token) as client, https(with_tokens, authority, token) as http:
        work = [client.evaluate, client.optimize, client.calibrate, client.start_optimize]
        by_name = [client.get_operation, client.wait_operation, client.cancel_operation, client.delete_operation]
        for call, argument in [*((call, {}) for call in work), *((call, "operations/x") for call in by_name)]:
            with pytest.raises(ServiceError) as refusal:
                call(argument)
            assert refusal.value.code == grpc.StatusCode.UNAUTHENTICATED
        for reply in (http.post("/v1/evaluate", json=script()), http.get("/v1/operations"), http.get("/metrics")):
            assert (reply.status_code, reply.headers["www-authenticate"]) == (401, "Bearer")
        assert http.get("/healthz").status_code == 200


def test_the_log_names_callers_and_never_holds_a_token(with_tokens, authority):
    with https(with_tokens, authority, BOB) as http:
        reply = http.post("/v1/evaluate", json=script(then="fail"))
        assert "wareopt_calls_total" in http.get("/metrics").text
    assert with_tokens.events("call", call_id=reply.headers["wareopt-call-id"], caller="token:bob")
    assert "0123456789abcde" not in with_tokens.log()


def test_a_caller_has_only_its_own_operations_under_any_of_its_tokens(with_tokens, authority, finish):
    with connect(with_tokens, authority, ANN) as ann, connect(with_tokens, authority, BOB) as bob:
        name = ann.start_optimize(script(until=finish, request_id="shared")).name
        for call in (bob.get_operation, bob.wait_operation, bob.cancel_operation, bob.delete_operation):
            with pytest.raises(NotFoundError):
                call(name)
        assert list(bob.list_operations()) == []
        assert bob.start_optimize(script(request_id="shared")).name != name
    with https(with_tokens, authority, ANN_NEW) as http:
        assert http.get(f"/v1/{name}").json()["done"] is False


def test_tls_shuts_out_plain_text_and_callers_check_the_server(with_tokens, authority, folder):
    wrong_name = Tls(ca_file=authority.file, server_name="other.test")
    for tls in (False, Tls(ca_file=Authority(folder, "stranger").file), wrong_name):
        with Client(with_tokens.address, token=ANN, tls=tls, retries=0) as client, pytest.raises(UnavailableError):
            client.evaluate(script())
    with pytest.raises(httpx.TransportError):
        with_tokens.http.get(f"http://127.0.0.1:{with_tokens.http_port}/healthz")


def test_a_failed_handshake_leaves_the_log_as_json(tls_flags):
    with serving(*tls_flags, ready=False) as server:
        with Client(server.address, retries=0) as plain, pytest.raises(UnavailableError):
            plain.evaluate({})
        assert all(line.startswith("{") for line in server.log().splitlines())


def test_the_plain_health_port_serves_nothing_else(with_tokens):
    assert with_tokens.health() == "SERVING"
    with Client(f"127.0.0.1:{with_tokens.health_port}", token=ANN) as client, pytest.raises(ServiceError) as refusal:
        client.evaluate(script())
    assert refusal.value.code == grpc.StatusCode.UNIMPLEMENTED


def test_mutual_tls_needs_a_certificate_from_the_authority(mutual, authority, folder):
    for pair in (None, Authority(folder, "other").issue("mallory")):
        with connect(mutual, authority, pair=pair or (None, None)) as client, pytest.raises(UnavailableError):
            client.evaluate(script())
        with https(mutual, authority, pair=pair) as http, pytest.raises(httpx.TransportError):
            http.get("/v1/operations")


@pytest.mark.parametrize(("name", "alternatives"), [("wms", 2), (SPIFFE, 2), ("wms.test", 1)])
def test_a_certificate_names_the_same_caller_at_both_transports(mutual, authority, name, alternatives):
    others = [x509.DNSName("wms.test"), x509.UniformResourceIdentifier(SPIFFE)][:alternatives]
    pair = authority.issue("wms", alternative_names=others, common_name=name == "wms")
    with connect(mutual, authority, pair=pair) as client, https(mutual, authority, pair=pair) as http:
        operation = client.start_optimize(script()).name
        assert http.get(f"/v1/{operation}").status_code == 200
    assert len(mutual.events("call", caller=f"certificate:{name}")) == 2
    with connect(mutual, authority, pair=authority.issue("erp")) as other, pytest.raises(NotFoundError):
        other.get_operation(operation)


def test_a_certificate_without_a_name_is_nobody(mutual, authority):
    pair = authority.issue("nameless", alternative_names=None, common_name=False)
    with connect(mutual, authority, pair=pair) as client, pytest.raises(ServiceError, match="needs a common name"):
        client.evaluate(script())


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "wareopt.test", ""])
def test_beyond_loopback_takes_tls_and_authentication_or_the_flag(host, folder, authority):
    """Only the check runs here, so that nothing listens."""
    cert, key = authority.issue("open")
    tls, tokens = {"tls_cert": cert, "tls_key": key}, {"tokens_file": folder / "tokens"}
    for lacking in ({}, tls, tokens):
        with pytest.raises(StartupError, match="--allow-insecure"):
            secure(Settings(host=host, **lacking))
    for enough, caller in [
        (tls | tokens, "token:ann"),
        (tls | {"tls_client_ca": authority.file}, "certificate:wms"),
        ({"allow_insecure": True}, "anonymous"),
    ]:
        assert secure(Settings(host=host, **enough)).identify(f"Bearer {ANN}", "wms") == caller


@pytest.mark.parametrize(
    "content", ["", "# nobody\n", f"{ANN}\n", "ann:short", f"ann:{ANN}\nbob:{ANN}", f"ann:{ANN} x"]
)
def test_a_bad_tokens_file_is_refused_without_quoting_it(content, tmp_path):
    (tmp_path / "tokens").write_text(content)
    with pytest.raises(StartupError, match="--tokens-file") as refusal:
        secure(Settings(tokens_file=tmp_path / "tokens"))
    assert ANN not in str(refusal.value) and "short" not in str(refusal.value)


def test_tls_files_that_do_not_belong_together_are_refused(authority, folder):
    (cert, key), (_, other_key) = authority.issue("one"), authority.issue("two")
    for files in [
        {"tls_cert": cert},
        {"tls_client_ca": authority.file},
        {"tls_cert": cert, "tls_key": other_key},
        {"tls_cert": cert, "tls_key": key, "tls_client_ca": folder / "tokens"},
    ]:
        with pytest.raises(StartupError, match="--tls-"):
            secure(Settings(**files))


def test_a_server_whose_tokens_are_missing_does_not_start_open(tmp_path):
    command = [WAREOPT, "serve", "--port", "0", "--tokens-file", tmp_path / "absent"]
    server = subprocess.run(command, env=isolated_environment(tmp_path), capture_output=True, text=True, timeout=120)
    assert (server.returncode, server.stderr) == (1, "Error: --tokens-file cannot be read: No such file or directory\n")
