"""Lets a caller without the .proto files ask for the contract."""

from typing import Any

import grpc
from grpc_health.v1 import health
from grpc_reflection.v1alpha import reflection, reflection_pb2

from wareopt_server.service import OPERATIONS, OPTIMIZER


def add_reflection(server: grpc.aio.Server) -> None:
    names = [OPTIMIZER.full_name, OPERATIONS.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME]
    servicer: Any = reflection.aio.ReflectionServicer(names)
    handler = grpc.stream_stream_rpc_method_handler(
        servicer.ServerReflectionInfo,
        reflection_pb2.ServerReflectionRequest.FromString,
        reflection_pb2.ServerReflectionResponse.SerializeToString,
    )
    # The library knows only v1alpha. v1 has the same messages under another name.
    for name in (reflection.SERVICE_NAME, "grpc.reflection.v1.ServerReflection"):
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(name, {"ServerReflectionInfo": handler})])
