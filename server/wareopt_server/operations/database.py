"""Opens SQLite or PostgreSQL, and brings its schema up to date."""

from pathlib import Path
from typing import Any

from platformdirs import user_data_path
from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from wareopt_server.operations.schema import VERSION_TABLE, metadata
from wareopt_server.operations.store import Store
from wareopt_server.settings import StartupError

_FORMS = "--db must be sqlite:///PATH or postgresql://USER:PASSWORD@HOST/DATABASE"
_POSTGRES_DRIVER = "postgresql+psycopg"
# With these, a database that stops answering makes calls fail instead of hang.
_POSTGRES_DEFAULTS = {"connect_timeout": "5", "keepalives_idle": "10", "tcp_user_timeout": "15000"}
_MIGRATION_LOCK = int.from_bytes(b"wareopt")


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
        with engine.begin() as connection:
            _migrate(connection)
    except DBAPIError as error:
        engine.dispose()
        reason = " ".join(str(error.orig).split())
        raise StartupError(f"cannot open the database {url.database}: {reason}. Check --db") from None
    return Store(engine)


def open_memory_store() -> Store:
    """Gone when closed, and usable only on the thread that opened it."""
    engine = create_engine("sqlite://", hide_parameters=True)
    event.listen(engine, "connect", _enforce_foreign_keys)
    metadata.create_all(engine)
    return Store(engine)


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
        return url.set(drivername=_POSTGRES_DRIVER, query={**_POSTGRES_DEFAULTS, **url.query})
    if url.drivername != "sqlite" or url.host or url.database in (None, "", ":memory:"):
        raise StartupError(_FORMS)
    return url


def _sqlite(url: URL) -> Engine:
    path = Path(url.database or "").expanduser()
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.touch(mode=0o600)
    engine = create_engine(url.set(database=str(path)), hide_parameters=True, connect_args={"timeout": 15})
    event.listen(engine, "connect", _enforce_foreign_keys)
    return engine


def _postgres(url: URL) -> Engine:
    try:
        return create_engine(url, hide_parameters=True, pool_pre_ping=True)
    except ImportError:
        raise StartupError("PostgreSQL needs its driver: install wareopt[postgres]") from None


def _enforce_foreign_keys(connection: Any, record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")


def _migrate(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config
    from alembic.migration import MigrationContext
    from alembic.script import ScriptDirectory

    # Servers that start together take turns.
    is_sqlite = connection.dialect.name == "sqlite"
    connection.exec_driver_sql("BEGIN IMMEDIATE" if is_sqlite else f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    found = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE}).get_current_revision()
    if found is not None and found not in known:
        raise StartupError(f"the database has schema version {found}, from a newer wareopt; upgrade this server")
    command.upgrade(config, "head")
