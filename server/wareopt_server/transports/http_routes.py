"""The service as JSON over HTTP: its routes, with health, metrics and their description."""

import asyncio
import json
from collections.abc import Callable
from functools import cache

from google.rpc import code_pb2
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.applications import Starlette
from starlette.convertors import StringConvertor, register_url_convertor
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Match, Route
from starlette.types import Receive, Scope, Send

from wareopt_server.calls import Call, Method, new_call_id
from wareopt_server.dispatch import Dispatcher
from wareopt_server.errors import Refusal, invalid, status_of
from wareopt_server.health import Health
from wareopt_server.service import Service
from wareopt_server.transports import openapi
from wareopt_server.transports.http_exchange import HttpExchange, certificate_name, error_response
from wareopt_server.transports.routes import ROUTES


class _OperationId(StringConvertor):
    regex = "[^/:]+"  # After a colon comes what to do with it.


register_url_convertor("operation_id", _OperationId())


def application(service: Service, health: Health, read_metrics: Callable[[], bytes], *, local_only: bool) -> Starlette:
    async def healthz(request: Request) -> Response:
        problems, name = health.problems(), request.query_params.get("service", "")
        if name not in problems:
            raise invalid("service", f"must be one of {', '.join(map(repr, problems))}")
        if problem := problems[name]:
            return JSONResponse({"status": "NOT_SERVING", "reason": problem}, 503)
        return JSONResponse({"status": "SERVING"})

    async def metrics(request: Request) -> Response:
        service.dispatcher.callers.identify(request.headers.get("authorization", ""), certificate_name(request))
        return Response(read_metrics(), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    @cache
    def description() -> str:
        return json.dumps(openapi.document([method.descriptor for method in service.methods], health.problems()))

    async def openapi_json(request: Request) -> Response:
        return Response(description(), media_type="application/json")

    methods = {method.descriptor.name: method for method in service.methods}
    routes = [
        Route(
            path.replace("{id}", "{id:operation_id}"),
            _Endpoint(service.dispatcher, methods[name], local_only),
            methods=[verb],
        )
        for name, (verb, path) in ROUTES.items()
    ]
    app = Starlette(
        routes=[*routes, Route("/healthz", healthz), Route("/metrics", metrics), Route("/openapi.json", openapi_json)],
        exception_handlers={HTTPException: _no_such_route, Refusal: _refused},
    )
    app.router.redirect_slashes = False
    return app


class _Endpoint:
    def __init__(self, dispatcher: Dispatcher, method: Method, local_only: bool) -> None:
        self._dispatcher = dispatcher
        self._method = method
        self._local_only = local_only

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        call = Call()
        exchange = HttpExchange(
            Request(scope, receive),
            send,
            call,
            streams=self._method.descriptor.server_streaming,
            max_bytes=self._dispatcher.max_message_bytes,
            local_only=self._local_only,
        )
        serving = asyncio.create_task(self._dispatcher.serve(self._method, exchange, call))
        hang_up = asyncio.create_task(exchange.hung_up())
        try:
            await asyncio.wait([serving, hang_up], return_when=asyncio.FIRST_COMPLETED)
            if serving.done():
                await exchange.finish(serving.result())
        finally:
            serving.cancel()
            hang_up.cancel()


async def _refused(request: Request, error: Exception) -> Response:
    call_id = new_call_id()
    return error_response(status_of(error, call_id), call_id)


async def _no_such_route(request: Request, error: Exception) -> Response:
    routes = ", ".join(f"{verb} {path}" for verb, path in ROUTES.values())
    assert isinstance(error, HTTPException)
    code = code_pb2.NOT_FOUND if error.status_code == 404 else code_pb2.UNIMPLEMENTED
    response = await _refused(request, Refusal(code, f"no such route; there are {routes}"))
    response.status_code = error.status_code
    if code == code_pb2.UNIMPLEMENTED:  # Starlette would name the verbs of only the first route with this path.
        on_this_path = [route for route in request.app.routes if route.matches(request.scope)[0] != Match.NONE]
        response.headers["allow"] = ", ".join(sorted({verb for route in on_this_path for verb in route.methods}))
    return response
