"""The tables as they are today. Any change needs a migration, and a test holds the two together."""

from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

VERSION_TABLE = "wareopt_schema_version"

_Id = BigInteger().with_variant(Integer(), "sqlite")

metadata = MetaData()

# Times are seconds since 1970 on the database's clock, so servers need not agree on the time.
operations = Table(
    "wareopt_operations",
    metadata,
    Column("id", _Id, primary_key=True),
    Column("name", Text, nullable=False),
    Column("caller", Text, nullable=False),
    Column("request_id", Text),
    Column("problem", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("ended_at", Double),
    Column("revision", BigInteger, nullable=False),  # Rises with every change that a watcher can see.
    Column("claim", Text),  # Random and new for each run; null while queued.
    Column("claimed_until", Double),
    Column("crashes", Integer, nullable=False),  # Servers that died near `evaluations`; see `tries`.
    Column("evaluations", BigInteger, nullable=False),  # Those of `progress`.
    Column("progress", LargeBinary, nullable=False),  # wareopt.v1.Progress
    Column("response", LargeBinary),  # wareopt.v1.OptimizeResponse
    Column("error", LargeBinary),  # google.rpc.Status
    Column("reached", BigInteger),  # The evaluations of the present run; null until it has begun.
    Column("lost_workers", Integer, nullable=False, server_default="0"),  # Dask workers that died near `evaluations`.
    Column("setbacks", Integer, nullable=False, server_default="0"),  # Runs lost in either way, at any point.
    Column("failures", Integer, nullable=False, server_default="0"),  # Runs that ended in an unforeseen error.
    UniqueConstraint("name", name="wareopt_operations_name"),
    UniqueConstraint("caller", "request_id", name="wareopt_operations_request_id"),
    Index("wareopt_operations_caller", "caller", "id"),
    Index("wareopt_operations_ended_at", "ended_at"),
    sqlite_autoincrement=True,
)

# One row, made with the table.
keys = Table("wareopt_keys", metadata, Column("page_tokens", LargeBinary, primary_key=True))

# Apart, because a request can be hundreds of megabytes and its operation's row is rewritten several times a second.
requests = Table(
    "wareopt_requests",
    metadata,
    Column(
        "operation_id",
        _Id,
        ForeignKey(operations.c.id, ondelete="CASCADE", name="wareopt_requests_operation"),
        primary_key=True,
        autoincrement=False,
    ),
    Column("request", LargeBinary, nullable=False),  # wareopt.v1.OptimizeRequest
)
