"""The service over gRPC."""

from collections.abc import AsyncIterator
from typing import Any

import grpc
from google.protobuf.message import Message

from wareopt_server.calls import Call, Method
from wareopt_server.dispatch import Dispatcher
from wareopt_server.errors import invalid
from wareopt_server.service import Service
from wareopt_server.settings import Settings
from wareopt_server.transports.trailers import fit_in_trailers

_CODES = {code.value[0]: code for code in grpc.StatusCode}
_OPTIONS = [
    # Otherwise a second server would share the port without a word.
    ("grpc.so_reuseport", 0),
    # Notice a caller that vanished, and bear with one whose own pings are eager.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.http2.max_ping_strikes", 0),
]


def new_server(max_message_bytes: int) -> grpc.aio.Server:
    return grpc.aio.server(options=[*_OPTIONS, ("grpc.max_receive_message_length", max_message_bytes)])


def server_for(service: Service) -> grpc.aio.Server:
    # A request somewhat over the limit gets the dispatcher's clear refusal; only a far larger one gets gRPC's own.
    server = new_server(service.dispatcher.max_message_bytes + 64 * 2**20)
    for method in service.methods:
        handlers = {method.descriptor.name: _handler(service.dispatcher, method)}
        name = method.descriptor.containing_service.full_name
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(name, handlers)])
    return server


def credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    authority = settings.tls_client_ca.read_bytes() if settings.tls_client_ca else None
    pair = (settings.tls_key.read_bytes(), settings.tls_cert.read_bytes())
    return grpc.ssl_server_credentials([pair], authority, require_client_auth=authority is not None)


def _handler(dispatcher: Dispatcher, method: Method) -> "grpc.RpcMethodHandler[Any, Any]":
    """On the wire one request is a stream of one. Read as a stream, it stays unread until the call is admitted."""
    streams = method.descriptor.server_streaming

    async def handle(requests: AsyncIterator[bytes], context: Any) -> bytes | None:
        call, exchange = Call(context.time_remaining()), _GrpcExchange(context, streams)
        trailers = [("wareopt-call-id", call.id)]
        if status := await dispatcher.serve(method, exchange, call):
            status = fit_in_trailers(status)
            details = ("grpc-status-details-bin", status.SerializeToString())
            await context.abort(_CODES[status.code], status.message, (*trailers, details))
        context.set_trailing_metadata(trailers)
        return exchange.response

    return (grpc.stream_stream_rpc_method_handler if streams else grpc.stream_unary_rpc_method_handler)(handle)


class _GrpcExchange:
    transport = "grpc"

    def __init__(self, context: Any, streams: bool) -> None:
        self.response: bytes | None = None
        self.peer: str = context.peer()
        self.authorization: str = dict(context.invocation_metadata() or ()).get("authorization", "")
        proven = context.auth_context()
        names = (name for kind in ("x509_common_name", "peer_uri", "peer_dns") for name in proven.get(kind, ()) if name)
        self.certificate_name: str = next(names, b"").decode(errors="replace")
        self._context = context
        self._streams = streams

    async def receive(self) -> bytes:
        body = await self._context.read()
        if not isinstance(body, bytes):
            raise invalid("", "did not arrive")
        return body

    async def encoded(self, body: bytes, kind: type[Message]) -> bytes:
        return body

    async def send(self, response: Message) -> None:
        if self._streams:
            await self._context.write(response.SerializeToString())
        else:
            self.response = response.SerializeToString()
