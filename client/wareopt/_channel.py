"""How both clients reach a server: TLS, the token and gRPC's options."""

import ipaddress
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import grpc

DEFAULT_ADDRESS = "127.0.0.1:50051"

_OPTIONS: dict[str, int | str] = {
    "grpc.max_receive_message_length": -1,
    # Notices a dead server during a long search, and keeps firewalls from dropping the quiet connection.
    "grpc.keepalive_time_ms": 30_000,
    "grpc.http2.max_pings_without_data": 0,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 2_000,
    "grpc.use_local_subchannel_pool": 1,
}


@dataclass(frozen=True, kw_only=True)
class Tls:
    """The PEM files for a TLS connection."""

    ca_file: str | PathLike[str] | None = None
    """The authority that signed the server's certificate. Default: the public ones."""
    cert_file: str | PathLike[str] | None = None
    """The caller's own certificate, for mutual TLS."""
    key_file: str | PathLike[str] | None = None
    server_name: str | None = None
    """The name in the server's certificate, if it is not the host in the address."""

    def __post_init__(self) -> None:
        if (self.cert_file is None) != (self.key_file is None):
            raise ValueError("mutual TLS needs both a certificate and its key")


def open_channel(api: Any, address: str, token: str | None, tls: Tls | bool | None) -> Any:
    """`api` is `grpc` or `grpc.aio`."""
    options = dict(_OPTIONS)
    if is_local := is_loopback(address.rpartition(":")[0]) or address.startswith("unix:"):
        options["grpc.enable_http_proxy"] = 0
    if tls is None:
        tls = bool(token) and not is_local
    if tls is False:
        return api.insecure_channel(address, list(options.items()))
    files = Tls() if tls is True else tls
    if files.server_name:
        options["grpc.ssl_target_name_override"] = files.server_name
    credentials = grpc.ssl_channel_credentials(_pem(files.ca_file), _pem(files.key_file), _pem(files.cert_file))
    return api.secure_channel(address, credentials, list(options.items()))


def token_metadata(token: str | None) -> tuple[tuple[str, str], ...]:
    if not token:
        return ()
    if not re.fullmatch("[!-~]+", token.strip()):
        raise ValueError("a token holds only printable ASCII characters, and no spaces")
    return (("authorization", f"Bearer {token.strip()}"),)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _pem(path: str | PathLike[str] | None) -> bytes | None:
    if path is None:
        return None
    content = Path(path).read_bytes()
    if b"-----BEGIN" not in content:
        raise ValueError(f"{path} is not a PEM file")
    return content
