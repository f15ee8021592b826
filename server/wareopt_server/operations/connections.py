"""Runs statements, and turns whatever is wrong with the database into UNAVAILABLE."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, Double, Engine, Executable, Row, exc, literal_column

from wareopt_server.errors import no_database

_NOW = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400.0)",
    "postgresql": "CAST(extract(epoch FROM clock_timestamp()) AS double precision)",
}


class Connections:
    def __init__(self, engine: Engine) -> None:
        self.now = literal_column(_NOW[engine.dialect.name], Double)
        self._engine = engine
        self._autocommit = engine.execution_options(isolation_level="AUTOCOMMIT")

    def run(self, statement: Executable) -> Sequence[Row[Any]]:
        """One statement that commits by itself, so that a server that freezes leaves PostgreSQL holding no lock."""
        with _refusing(), self._autocommit.connect() as connection:
            result = connection.execute(statement)
            return result.all() if result.returns_rows else []

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Only for rows that other servers cannot see yet."""
        with _refusing(), self._engine.begin() as connection:
            yield connection

    def close(self) -> None:
        self._engine.dispose()


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except exc.IntegrityError:
        raise
    except (exc.DBAPIError, exc.TimeoutError) as error:
        raise no_database() from getattr(error, "orig", error)
