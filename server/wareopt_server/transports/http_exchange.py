"""One HTTP request and its response, in proto JSON."""

import asyncio
import io
import json
import math

from google.protobuf import json_format
from google.protobuf.message import Message
from google.rpc import code_pb2, status_pb2
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Send

from wareopt._channel import is_loopback
from wareopt_optimizers.runtime.faults import quoted
from wareopt_optimizers.runtime.memory import MIB
from wareopt_server.calls import Call
from wareopt_server.errors import RETRY_AFTER_S, Refusal, invalid, too_large
from wareopt_server.transports import json_requests
from wareopt_server.transports.routes import CALL_ID_HEADER, HTTP_CODES, JSON_LINES, LONGEST_TIMEOUT_S

PEER_CERTIFICATE = "wareopt.peer_certificate"
"""The key in an ASGI scope."""

_ERROR_HEADERS = {
    code_pb2.UNAUTHENTICATED: {"www-authenticate": "Bearer"},
    code_pb2.RESOURCE_EXHAUSTED: {"retry-after": str(RETRY_AFTER_S)},
}


class HttpExchange:
    transport = "http"

    def __init__(
        self, request: Request, send: Send, call: Call, *, streams: bool, max_bytes: int, local_only: bool
    ) -> None:
        self.peer = f"{request.client.host}:{request.client.port}" if request.client else ""
        self.authorization = request.headers.get("authorization", "")
        self.certificate_name = certificate_name(request)
        self._request, self._send, self._call = request, send, call
        self._streams, self._max_bytes, self._local_only = streams, max_bytes, local_only
        self._received = asyncio.Event()
        self._streaming = False
        self._response = ""

    async def receive(self) -> bytes:
        if self._local_only:
            _refuse_web_pages(self._request)
        if timeout_s := self._request.query_params.get("timeout_s"):
            self._call.limit(_seconds(timeout_s))
        if int(self._request.headers.get("content-length", 0)) > self._max_bytes:
            raise too_large(self._max_bytes)
        chunks, size = [], 0
        try:
            async for chunk in self._request.stream():
                chunks.append(chunk)
                if (size := size + len(chunk)) > self._max_bytes:
                    raise too_large(self._max_bytes)
        except ClientDisconnect:
            raise Refusal(code_pb2.CANCELLED, "the caller hung up") from None
        self._received.set()
        return b"".join(chunks)

    async def hung_up(self) -> None:
        await self._received.wait()
        while (await self._request.receive())["type"] != "http.disconnect":
            pass

    async def encoded(self, body: bytes, kind: type[Message]) -> bytes:
        """The request's fields come from the body, the query and the path together."""
        query = [pair for pair in self._request.query_params.multi_items() if pair[0] != "timeout_s"]
        name = f"operations/{self._request.path_params['id']}" if "id" in self._request.path_params else None
        return await json_requests.encoded(body, json_requests.Outside(query, name), kind, self._call.memory)

    async def send(self, response: Message) -> None:
        text = await asyncio.to_thread(_json, response)
        if self._streams:
            await self._send_line(text)
        else:
            self._response = text

    async def finish(self, status: status_pb2.Status | None) -> None:
        if self._streaming:
            if status:
                await self._send_line(f'{{"error": {_json(status)}}}')
            await self._send({"type": "http.response.body", "body": b""})
            return
        response = error_response(status, self._call.id) if status else _response(self._response, 200, self._call.id)
        await response(self._request.scope, self._request.receive, self._send)

    async def _send_line(self, text: str) -> None:
        if not self._streaming:
            self._streaming = True
            headers = [(b"content-type", JSON_LINES.encode()), (CALL_ID_HEADER.encode(), self._call.id.encode())]
            await self._send({"type": "http.response.start", "status": 200, "headers": headers})
        await self._send({"type": "http.response.body", "body": f"{text}\n".encode(), "more_body": True})


def error_response(status: status_pb2.Status, call_id: str) -> Response:
    response = _response(_json(status), HTTP_CODES[status.code], call_id)
    response.headers.update(_ERROR_HEADERS.get(status.code, {}))
    return response


def certificate_name(request: Request) -> str:
    """As gRPC names a caller: by the first common name, or else the first URI, or else the first DNS name."""
    certificate = request.scope.get(PEER_CERTIFICATE) or {}
    names = [
        *(pair for part in certificate.get("subject", ()) for pair in part),
        *certificate.get("subjectAltName", ()),
    ]
    return next((name for wanted in ("commonName", "URI", "DNS") for kind, name in names if kind == wanted), "")


def _refuse_web_pages(request: Request) -> None:
    """Loopback keeps other machines out, but not the pages in this machine's browser."""
    host = request.headers.get("host", "localhost")
    if "origin" in request.headers or not (is_loopback(host) or is_loopback(host.rpartition(":")[0])):
        reason = "without authentication, this server answers only programs that call it as localhost or 127.0.0.1"
        raise Refusal(code_pb2.PERMISSION_DENIED, reason)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= LONGEST_TIMEOUT_S:
        raise invalid("timeout_s", f"must be above 0 and at most {LONGEST_TIMEOUT_S:,}, not {quoted(text)}")
    return seconds


def _json(message: Message) -> str:
    fields = json_format.MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )
    if message.ByteSize() <= MIB:
        return json.dumps(fields)
    text = io.StringIO()
    json.dump(fields, text)  # Slower than `dumps`, which would hold the GIL throughout.
    return text.getvalue()


def _response(text: str, http_code: int, call_id: str) -> Response:
    return Response(f"{text}\n", http_code, {CALL_ID_HEADER: call_id}, "application/json")
