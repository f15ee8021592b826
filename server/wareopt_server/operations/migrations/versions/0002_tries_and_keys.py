"""What tells a search's own failures from others', and the key of page tokens.

Only additions, so that servers of 1.0.0 that are still running can carry on beside newer ones.
"""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("wareopt_operations", sa.Column("reached", sa.BigInteger))
    for name in ("lost_workers", "setbacks", "failures"):
        op.add_column("wareopt_operations", sa.Column(name, sa.Integer, nullable=False, server_default="0"))
    op.execute("UPDATE wareopt_operations SET setbacks = crashes WHERE ended_at IS NULL")
    keys = op.create_table("wareopt_keys", sa.Column("page_tokens", sa.LargeBinary, primary_key=True))
    op.bulk_insert(keys, [{"page_tokens": secrets.token_bytes(32)}])
