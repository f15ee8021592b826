"""`wareopt serve`."""

import math
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from wareopt_server.settings import IDLE_MEMORY_MIB, Settings, StartupError

_DEFAULT = Settings()
_NETWORK, _WORKERS, _STORE, _SECURITY, _LIMITS = "Serving", "Workers", "Operations", "Security", "Limits"


class LogLevel(StrEnum):
    debug = "debug"
    info = "info"
    warning = "warning"
    error = "error"


def _option(name: str, panel: str, description: str, **rules: Any) -> Any:
    variable = f"WAREOPT_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", envvar=variable, help=description, rich_help_panel=panel, **rules)


def _port(name: str, description: str) -> Any:
    return _option(name, _NETWORK, description, min=0, max=65535, metavar="N")


def _pem(name: str, panel: str, description: str) -> Any:
    return _option(name, panel, description, exists=True, dir_okay=False, metavar="FILE")


def _limit(name: str, description: str, most: int = 1_000_000, least: int = 1) -> Any:
    return _option(name, _LIMITS, description, min=least, max=most, metavar="N")


def _period(name: str, panel: str, description: str, least: float) -> Any:
    def refuse_nan(value: float) -> float:
        if math.isnan(value):
            raise typer.BadParameter("must be a number")
        return value

    return _option(name, panel, description, min=least, max=100_000, metavar="N", callback=refuse_nan)


def serve(
    host: Annotated[str, _option("host", _NETWORK, "The address to listen on.", metavar="H")] = _DEFAULT.host,
    port: Annotated[int, _port("port", "The gRPC port; 0 picks a free one.")] = _DEFAULT.port,
    http_port: Annotated[int | None, _port("http-port", "Also serve JSON and metrics on this port.")] = None,
    health_port: Annotated[int | None, _port("health-port", "Also serve gRPC health here, without TLS.")] = None,
    drain_s: Annotated[
        float, _period("drain-s", _NETWORK, "Seconds for calls to finish after SIGTERM.", 0)
    ] = _DEFAULT.drain_s,
    log_level: Annotated[
        LogLevel, _option("log-level", _NETWORK, "The least that is logged.", case_sensitive=False)
    ] = LogLevel.info,
    workers: Annotated[
        int | None, _option("workers", _WORKERS, "Worker threads. Default: one a core.", min=1, max=1024, metavar="N")
    ] = None,
    dask: Annotated[
        str | None, _option("dask", _WORKERS, "Use this Dask scheduler's workers instead.", metavar="ADDRESS")
    ] = None,
    dask_tls_ca: Annotated[Path | None, _pem("dask-tls-ca", _WORKERS, "The Dask cluster's authority.")] = None,
    dask_tls_cert: Annotated[Path | None, _pem("dask-tls-cert", _WORKERS, "The certificate to show Dask.")] = None,
    dask_tls_key: Annotated[Path | None, _pem("dask-tls-key", _WORKERS, "That certificate's key.")] = None,
    db: Annotated[
        str | None,
        _option("db", _STORE, "sqlite:///PATH or postgresql://... Default: SQLite in your data folder.", metavar="URL"),
    ] = None,
    keep_days: Annotated[
        float, _period("keep-days", _STORE, "Days to keep a finished operation.", 0.00001)
    ] = _DEFAULT.keep_days,
    takeover_s: Annotated[
        float, _period("takeover-s", _STORE, "Seconds of silence before this server's operations are run again.", 1)
    ] = _DEFAULT.takeover_s,
    tls_cert: Annotated[Path | None, _pem("tls-cert", _SECURITY, "The server's certificate chain.")] = None,
    tls_key: Annotated[Path | None, _pem("tls-key", _SECURITY, "That certificate's key.")] = None,
    tls_client_ca: Annotated[
        Path | None, _pem("tls-client-ca", _SECURITY, "Demand a certificate from this authority of every caller.")
    ] = None,
    tokens_file: Annotated[
        Path | None, _option("tokens-file", _SECURITY, "Demand a token from here: NAME:TOKEN a line.", metavar="FILE")
    ] = None,
    allow_insecure: Annotated[
        bool, _option("allow-insecure", _SECURITY, "Listen beyond loopback without TLS or authentication.")
    ] = False,
    max_memory_mib: Annotated[
        int | None,
        _limit("max-memory-mib", "Memory to stay within. Default: 90% of the container's.", 10**9, IDLE_MEMORY_MIB),
    ] = None,
    max_message_mib: Annotated[
        int, _limit("max-message-mib", "The largest request, in MiB.", 900)
    ] = _DEFAULT.max_message_mib,
    max_calls: Annotated[int, _limit("max-calls", "Calls at once, searches and watchers aside.")] = _DEFAULT.max_calls,
    max_searches: Annotated[int, _limit("max-searches", "Optimize calls at once.")] = _DEFAULT.max_searches,
    max_watchers: Annotated[int, _limit("max-watchers", "Watch and Wait calls at once.")] = _DEFAULT.max_watchers,
    max_queued_operations: Annotated[
        int, _limit("max-queued-operations", "Unfinished operations for each caller.")
    ] = _DEFAULT.max_queued_operations,
    max_running_operations: Annotated[
        int, _limit("max-running-operations", "Operations that this server runs at once.")
    ] = _DEFAULT.max_running_operations,
) -> None:
    """Run the service. Every option is also an environment variable."""
    _run(Settings(**locals()))


def _run(settings: Settings) -> None:
    from wareopt_server import server
    from wareopt_server.logs import configure_logs

    configure_logs(settings.log_level)
    try:
        server.serve(settings, then=_exit)
    except StartupError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None


def _exit(status: int) -> None:
    """All is stored and closed. A kernel that is still compiling cannot be interrupted, and need not be waited for."""
    sys.stderr.flush()
    os._exit(status)
