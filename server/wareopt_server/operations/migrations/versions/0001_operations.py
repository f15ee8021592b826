"""Operations and their requests."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    identifier = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        "wareopt_operations",
        sa.Column("id", identifier, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("caller", sa.Text, nullable=False),
        sa.Column("request_id", sa.Text),
        sa.Column("problem", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("ended_at", sa.Double),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("claim", sa.Text),
        sa.Column("claimed_until", sa.Double),
        sa.Column("crashes", sa.Integer, nullable=False),
        sa.Column("evaluations", sa.BigInteger, nullable=False),
        sa.Column("progress", sa.LargeBinary, nullable=False),
        sa.Column("response", sa.LargeBinary),
        sa.Column("error", sa.LargeBinary),
        sa.UniqueConstraint("name", name="wareopt_operations_name"),
        sa.UniqueConstraint("caller", "request_id", name="wareopt_operations_request_id"),
        sqlite_autoincrement=True,
    )
    op.create_index("wareopt_operations_caller", "wareopt_operations", ["caller", "id"])
    op.create_index("wareopt_operations_ended_at", "wareopt_operations", ["ended_at"])
    operation = sa.ForeignKey("wareopt_operations.id", ondelete="CASCADE", name="wareopt_requests_operation")
    op.create_table(
        "wareopt_requests",
        sa.Column("operation_id", identifier, operation, primary_key=True, autoincrement=False),
        sa.Column("request", sa.LargeBinary, nullable=False),
    )
