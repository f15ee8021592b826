"""Both clients against a real server."""

import asyncio
import inspect
import pickle

import grpc
import pytest

from support.problems import RACK, SMALL_EVALUATE
from support.scripted import script
from support.serving import free_port
from wareopt import AsyncClient, BadRequestError, Client, NotFoundError, ServiceError, Tls, UnavailableError


def test_the_clients_have_the_same_methods_and_arguments():
    def methods(kind):
        public = [name for name in vars(kind) if not name.startswith("_") or name == "__init__"]
        return {name: inspect.signature(getattr(kind, name)).parameters for name in public}

    assert methods(AsyncClient) == methods(Client)


def test_a_refusal_carries_every_violation_even_to_another_process(server):
    with pytest.raises(BadRequestError) as refusal:
        server.client.evaluate({"rack": {**RACK, "bays": [{"count": -1, "even_beams": 4}]}, "run": {"confidence": 95}})
    assert refusal.value.__context__ is None
    error = pickle.loads(pickle.dumps(refusal.value))
    assert {violation.field for violation in error.violations} == {"rack.bays[0].count", "run.confidence"}
    assert error.code == grpc.StatusCode.INVALID_ARGUMENT and server.events("call", call_id=error.call_id)


def test_a_proxy_in_the_environment_is_not_used_for_loopback(server, monkeypatch):
    monkeypatch.setenv("grpc_proxy", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("no_grpc_proxy", "elsewhere.test")
    with Client(server.address) as client:
        assert client.evaluate(SMALL_EVALUATE).rack.bay_count == 5


def test_no_server_is_a_quick_error_even_for_a_watcher():
    with Client(f"127.0.0.1:{free_port()}", retries=1) as client, pytest.raises(UnavailableError):
        client.wait_operation("operations/x")


def test_a_wait_that_times_out_leaves_the_search_running(scripted, finish):
    operation = scripted.client.start_optimize(script(until=finish))
    with pytest.raises(ServiceError) as failure:
        scripted.client.wait_operation(operation.name, timeout=0.1)
    assert failure.value.code == grpc.StatusCode.DEADLINE_EXCEEDED
    with pytest.raises(RuntimeError, match="not done"):
        scripted.client.get_operation(operation.name).result()


def test_settings_that_cannot_work_are_refused_at_once(tmp_path):
    (tmp_path / "ca").write_text("no certificate")
    address = f"127.0.0.1:{free_port()}"
    with pytest.raises(ValueError, match="printable ASCII"):
        Client(address, token="two words")
    with pytest.raises(ValueError, match="not a PEM file"):
        Client(address, tls=Tls(ca_file=tmp_path / "ca"))
    with pytest.raises(ValueError, match="both a certificate and its key"):
        Tls(cert_file=tmp_path / "ca")


@pytest.mark.parametrize(
    ("address", "options", "secure"),
    [
        ("wareopt.test:443", {"token": "t"}, True),
        ("wareopt.test:443", {"token": "t", "tls": False}, False),
        ("wareopt.test:443", {}, False),
        ("[::1]:443", {"token": "t"}, False),
        ("localhost:443", {"tls": True}, True),
    ],
)
def test_a_token_leaves_the_machine_in_plain_text_only_on_demand(address, options, secure, monkeypatch):
    """No channel is opened."""

    class Opened(Exception):
        pass

    def opener(with_tls):
        def refuse(*arguments):
            raise Opened(with_tls)

        return refuse

    monkeypatch.setattr(grpc, "secure_channel", opener(True))
    monkeypatch.setattr(grpc, "insecure_channel", opener(False))
    with pytest.raises(Opened) as opened:
        Client(address, **options)
    assert opened.value.args == (secure,)


def test_the_async_client_makes_every_call(scripted, finish):
    async def calls():
        async with AsyncClient(scripted.address) as client:
            answers = await asyncio.gather(
                client.evaluate(script(says="a")), client.optimize(script(says="b")), client.calibrate({"station": {}})
            )
            assert [answer.warnings for answer in answers] == [["a"], ["b"], ["0 totes"]]
            with pytest.raises(BadRequestError) as refusal:
                await client.evaluate(script(faults=[("a.b", "is wrong")]))
            assert refusal.value.violations == [("a.b", "is wrong")]

            name = (await client.start_optimize(script(until=finish))).name
            assert name in [operation.name async for operation in client.list_operations(done=False)]
            async for operation in client.watch_operation(name):
                if operation.best:
                    cancelled = await client.cancel_operation(name)
            assert (await client.wait_operation(name)).best == cancelled.best
            await client.delete_operation(name)
            with pytest.raises(NotFoundError):
                await client.get_operation(name)

    asyncio.run(calls())
