"""Opens SQLite or PostgreSQL, and brings its schema up to date."""

from contextvars import copy_context
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from platformdirs import user_data_path
from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from wareopt_server.errors import Refusal
from wareopt_server.operations.patience import LOCK_PATIENCE_S, LONGEST_PATIENCE_S, patience_s
from wareopt_server.operations.schema import VERSION_TABLE
from wareopt_server.operations.store import Store
from wareopt_server.settings import StartupError

_FORMS = "--db must be sqlite:///PATH or postgresql://USER:PASSWORD@HOST/DATABASE"
_POSTGRES_DRIVER = "postgresql+psycopg"
_MIGRATION_LOCK = int.from_bytes(b"wareopt")
_MIGRATION_TIMEOUTS_S = {"lock_timeout": 60.0, "idle_in_transaction_session_timeout": 20.0}
"""A server waits for another's migration for longer than the database bears with a frozen one."""


def open_store(address: str | None) -> Store:
    """Raises StartupError, whose message never holds the password."""
    try:
        url = _url(address)
        engine = _sqlite(url) if url.drivername == "sqlite" else _postgres(url)
    except OSError as error:
        raise StartupError(
            f"cannot open the database {error.filename}: {error.strerror}. Name another with --db"
        ) from None
    try:
        copy_context().run(_bring_up_to_date, engine)
        return Store(engine)
    except (DBAPIError, Refusal) as error:
        engine.dispose()
        reason = " ".join(str(getattr(error, "orig", error.__cause__)).split())
        raise StartupError(f"cannot open the database {url.database}: {reason}. Check --db") from None


def _url(address: str | None) -> URL:
    if address is None:
        return URL.create("sqlite", database=str(user_data_path("wareopt", appauthor=False) / "operations.db"))
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        raise StartupError(_FORMS) from None
    if url.drivername in ("postgres", "postgresql", _POSTGRES_DRIVER):
        if "@" in (url.host or ""):  # The rest of the password would be shown as the host.
            raise StartupError("--db: write an @ in the password as %40")
        return url.set(drivername=_POSTGRES_DRIVER)
    if url.drivername != "sqlite" or url.host or url.database in (None, "", ":memory:"):
        raise StartupError(_FORMS)
    return url


def _sqlite(url: URL) -> Engine:
    path = Path(url.database or "").expanduser()
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.touch(mode=0o600)
    # One connection, since threads that queue for it get their turn sooner than those that poll the file's lock.
    engine = create_engine(
        url.set(database=str(path)),
        hide_parameters=True,
        connect_args={"timeout": LOCK_PATIENCE_S},
        pool_size=1,
        max_overflow=0,
        pool_timeout=LONGEST_PATIENCE_S,
    )
    event.listen(engine, "connect", _enforce_foreign_keys)
    return engine


def _postgres(url: URL) -> Engine:
    try:
        from wareopt_server.operations import postgres
    except ImportError:
        raise StartupError("PostgreSQL needs its driver: install wareopt[postgres]") from None
    return postgres.engine_for(url)


def _enforce_foreign_keys(connection: Any, record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")


def _bring_up_to_date(engine: Engine) -> None:
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    known_newest_first = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    with engine.connect() as connection:
        if _version(connection) == known_newest_first[0]:
            return
    with engine.begin() as connection:
        patience_s.set(LONGEST_PATIENCE_S)
        _wait_for_turn(connection)
        if (found := _version(connection)) is not None and found not in known_newest_first:
            raise StartupError(f"the database has schema version {found}, from a newer wareopt; upgrade this server")
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def _version(connection: Connection) -> str | None:
    return MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE}).get_current_revision()


def _wait_for_turn(connection: Connection) -> None:
    """Servers that start together migrate one after the other."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        return
    from wareopt_server.operations.postgres import timeouts_sql

    connection.exec_driver_sql(timeouts_sql(_MIGRATION_TIMEOUTS_S, "LOCAL"))
    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
