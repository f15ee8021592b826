"""The image's health check: exits with 0 if the server in this container is ready for calls."""

import os
import sys

import grpc
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

address = f"127.0.0.1:{os.environ['WAREOPT_HEALTH_PORT']}"
with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
    try:
        status = HealthStub(channel).Check(HealthCheckRequest(), timeout=3).status
    except grpc.RpcError:
        sys.exit(f"no answer from {address}")
if status != HealthCheckResponse.SERVING:
    sys.exit("not serving")
