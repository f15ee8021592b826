"""Empty databases of both kinds."""

import os
import secrets
from contextlib import contextmanager

import pytest
from sqlalchemy import make_url

KINDS = ["sqlite", "postgresql"]
NO_POSTGRES = "PostgreSQL is not tested: set WAREOPT_TEST_POSTGRES_URL to a superuser's URL, as .ci/run does"


def as_superuser(*statements):
    if not (url := os.environ.get("WAREOPT_TEST_POSTGRES_URL")):
        pytest.skip(NO_POSTGRES)
    import psycopg

    with psycopg.connect(url.replace("+psycopg", ""), autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


@contextmanager
def empty_database(kind, folder):
    if kind == "sqlite":
        yield f"sqlite:///{folder}/operations.db"
        return
    name = f"wareopt_test_{secrets.token_hex(6)}"
    as_superuser(f"CREATE DATABASE {name}")
    try:
        url = make_url(os.environ["WAREOPT_TEST_POSTGRES_URL"]).set(drivername="postgresql", database=name)
        yield url.render_as_string(hide_password=False)
    finally:
        as_superuser(f"DROP DATABASE {name} WITH (FORCE)")
