"""Connections to PostgreSQL that give up on a frozen database, and that it gives up on if this server freezes."""

import time
from collections.abc import Generator
from typing import Any

import psycopg
from sqlalchemy import URL, Engine, create_engine, event
from sqlalchemy.engine import ExceptionContext

from wareopt_server.operations.patience import LOCK_PATIENCE_S, LONGEST_PATIENCE_S, patience_s

_URL_DEFAULTS = {"connect_timeout": "3", "keepalives_idle": "10", "tcp_user_timeout": "15000"}
_TIMEOUTS_S = {
    "lock_timeout": LOCK_PATIENCE_S,
    "statement_timeout": LONGEST_PATIENCE_S,
    "idle_in_transaction_session_timeout": 5.0,
}
_MOST_CONNECTIONS = 8


def engine_for(url: URL) -> Engine:
    engine = create_engine(
        url.set(query={**_URL_DEFAULTS, **url.query}),
        hide_parameters=True,
        pool_pre_ping=True,
        pool_size=_MOST_CONNECTIONS,
        max_overflow=0,
        pool_timeout=LOCK_PATIENCE_S,
    )
    event.listen(engine, "do_connect", _connect)
    event.listen(engine, "handle_error", _drop_if_read_only)
    return engine


def timeouts_sql(seconds: dict[str, float], scope: str = "SESSION") -> str:
    return "; ".join(f"SET {scope} {name} = {round(1000 * value)}" for name, value in seconds.items())


class _Silence(psycopg.OperationalError):
    pass


class _ImpatientConnection(psycopg.Connection[Any]):
    """TCP's timeouts miss a frozen database, since its kernel still acknowledges every packet."""

    def wait(self, gen: Any, *arguments: Any, **named: Any) -> Any:
        try:
            return super().wait(_until_silent(gen), *arguments, **named)
        except _Silence:
            self.pgconn.finish()
            raise


def _until_silent(exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
    """psycopg resumes an exchange with the socket's events, or with none several times a second."""
    ready, heard_at = None, time.monotonic()
    while True:
        try:
            wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value
        if ready := (yield wanted):
            heard_at = time.monotonic()
        elif time.monotonic() - heard_at > patience_s.get():
            raise _Silence(f"no answer for {patience_s.get():.0f} s")


def _connect(dialect: object, record: object, arguments: Any, named: Any) -> psycopg.Connection[Any]:
    connection = _ImpatientConnection.connect(*arguments, **named)
    connection.execute(timeouts_sql(_TIMEOUTS_S))
    connection.commit()
    return connection


def _drop_if_read_only(context: ExceptionContext) -> None:
    """A session stays read-only for life, though a new one may reach the new primary."""
    if isinstance(context.original_exception, psycopg.errors.ReadOnlySqlTransaction):
        context.is_disconnect = True
