"""Who is calling, and whether it is safe to listen."""

import hashlib
import hmac
import re
import ssl
from collections.abc import Mapping
from pathlib import Path
from typing import NoReturn

from google.rpc import code_pb2

from wareopt._channel import is_loopback
from wareopt_server.errors import Refusal
from wareopt_server.settings import Settings, StartupError

# A caller's name is stored with its operations, so these forms never change.
ANONYMOUS = "anonymous"
_TOKEN_CALLER = "token:{}"
_CERTIFICATE_CALLER = "certificate:{}"

_SHORTEST_TOKEN = 16
_TOKEN_LINE = re.compile(r"(?P<name>[\w.@-]{1,64})\s*:\s*(?P<token>[!-~]+)")


class Callers:
    """Names a caller by its token if the server has tokens, or else by its certificate if it demands one."""

    def __init__(self, names_by_token: Mapping[str, str], *, by_certificate: bool = False) -> None:
        self._names = [(_digest(token), name) for token, name in names_by_token.items()]
        self._by_certificate = by_certificate

    def identify(self, authorization: str, certificate_name: str) -> str:
        if self._names:
            return _TOKEN_CALLER.format(self._token_name(authorization))
        if not self._by_certificate:
            return ANONYMOUS
        if not certificate_name or not certificate_name.isprintable():
            raise Refusal(code_pb2.UNAUTHENTICATED, "the certificate needs a common name, a URI or a DNS name")
        return _CERTIFICATE_CALLER.format(certificate_name)

    def _token_name(self, authorization: str) -> str:
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise Refusal(code_pb2.UNAUTHENTICATED, "this server needs a token: send 'authorization: Bearer TOKEN'")
        # Digests are all of one length and all are compared, so the time taken tells nothing.
        given = _digest(token.strip())
        names = [name for digest, name in self._names if hmac.compare_digest(digest, given)]
        if not names:
            raise Refusal(code_pb2.UNAUTHENTICATED, "the token is not valid")
        return names[0]


def secure(settings: Settings) -> Callers:
    """Check the security settings, raising StartupError, and return the callers that they admit."""
    _check_tls(settings)
    protected = settings.tls_cert and (settings.tokens_file or settings.tls_client_ca)
    if not (protected or is_loopback(settings.host) or settings.allow_insecure):
        raise StartupError(
            f"--host {settings.host} is open to other machines. That needs TLS (--tls-cert, --tls-key) and "
            "authentication (--tokens-file or --tls-client-ca), or else --allow-insecure"
        )
    tokens = _read_tokens(settings.tokens_file) if settings.tokens_file else {}
    return Callers(tokens, by_certificate=settings.tls_client_ca is not None)


def _read_tokens(path: Path) -> dict[str, str]:
    """No message quotes a line, since it may hold a token."""
    try:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise StartupError(f"--tokens-file cannot be read: {error.strerror}") from None
    names: dict[str, str] = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line.startswith("#"):
            continue
        place = f"--tokens-file, line {number}"
        if not (entry := _TOKEN_LINE.fullmatch(line)):
            raise StartupError(f"{place}: write NAME:TOKEN, with a token of printable ASCII characters and no spaces")
        if len(entry["token"]) < _SHORTEST_TOKEN:
            raise StartupError(f"{place}: a token needs at least {_SHORTEST_TOKEN} characters")
        if names.setdefault(entry["token"], entry["name"]) != entry["name"]:
            raise StartupError(f"{place}: another name has the same token")
    if not names:
        raise StartupError("--tokens-file holds no token; write one NAME:TOKEN a line")
    return names


def _check_tls(settings: Settings) -> None:
    if not (settings.tls_cert or settings.tls_key or settings.tls_client_ca):
        return
    if not (settings.tls_cert and settings.tls_key):
        raise StartupError("TLS needs both --tls-cert and --tls-key")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, _no_password)
    except OSError as error:
        raise StartupError(f"--tls-cert and --tls-key must be a PEM certificate and its key: {error}") from None
    try:
        if settings.tls_client_ca:
            context.load_verify_locations(settings.tls_client_ca)
    except OSError as error:
        raise StartupError(f"--tls-client-ca must hold PEM certificates: {error}") from None


def _no_password() -> NoReturn:
    raise StartupError("--tls-key must not be encrypted")


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
