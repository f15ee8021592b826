"""Alembic runs this with the connection that `database` hands it, already inside a locked transaction."""

from alembic import context

from wareopt_server.operations.schema import VERSION_TABLE

context.configure(context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
