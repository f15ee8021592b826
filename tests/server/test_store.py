"""The store's schema and its rules for several servers, against both databases."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import NullPool, create_engine

from support.serving import free_port
from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse, Progress
from wareopt_server.errors import Refusal
from wareopt_server.operations.database import open_store
from wareopt_server.operations.schema import VERSION_TABLE, metadata
from wareopt_server.operations.tries import MAX_SETBACKS, Setback
from wareopt_server.settings import StartupError

REQUEST = OptimizeRequest(rack={})
LONG_LEASE_S, LAPSED_LEASE_S = 1000, -1


@pytest.fixture
def store(database):
    with closing(open_store(database)) as store:
        yield store


@pytest.fixture
def sql(database, store):
    engine = create_engine(database.replace("postgresql:", "postgresql+psycopg:"), poolclass=NullPool)
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        yield connection


def test_the_migrations_build_the_schema_that_the_queries_use(sql):
    assert compare_metadata(MigrationContext.configure(sql, opts={"version_table": VERSION_TABLE}), metadata) == []


def test_a_newer_schema_is_refused(database, sql):
    sql.exec_driver_sql(f"UPDATE {VERSION_TABLE} SET version_num = '9999'")
    with pytest.raises(StartupError, match="9999, from a newer wareopt"):
        open_store(database)


@pytest.mark.slow
def test_servers_that_start_together_migrate_once(database):
    code = (
        "import sys; from wareopt_server.operations.database import open_store; "
        "print(flush=True); sys.stdin.read(); open_store(sys.argv[1])"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, "-c", code, database], **pipes) as first,
        subprocess.Popen([sys.executable, "-c", code, database], **pipes) as second,
    ):
        first.stdout.readline(), second.stdout.readline()
        first.stdin.close(), second.stdin.close()
    assert (first.returncode, second.returncode) == (0, 0)


def test_racing_servers_store_one_operation_for_one_request_id(store):
    with ThreadPoolExecutor(4) as threads:
        for number in range(10):
            request = OptimizeRequest(rack={}, request_id=str(number))
            assert len(set(threads.map(store.add, ["ann"] * 4, [request] * 4, [100] * 4))) == 1


def test_racing_servers_never_claim_the_same_operation(store):
    names = [store.add("ann", REQUEST, 100).name for _ in range(20)]
    with ThreadPoolExecutor(4) as threads:
        claims = list(threads.map(store.claims.take, [LONG_LEASE_S] * 24))
    assert sorted(claim.name for claim in claims if claim) == sorted(names)


def test_one_callers_queue_does_not_hold_up_another(store):
    first, second, third, other = (store.add(caller, REQUEST, 9).name for caller in ("ann", "ann", "ann", "bob"))
    assert [store.claims.take(LONG_LEASE_S).name for _ in range(4)] == [first, other, second, third]


def dying_at(claims, evaluations):
    """One run whose server is never heard of again. With None, it never heard of its claim."""
    claim = claims.take(LAPSED_LEASE_S)
    if evaluations is not None:
        claims.begin(claim)
        claims.renew(claim, LAPSED_LEASE_S, Progress(evaluations=evaluations))
    (lapse,) = claims.lapses()
    claims.take_back(lapse)
    return claim


def test_a_server_that_was_taken_over_can_write_nothing(store):
    name, claims = store.add("ann", REQUEST, 1).name, store.claims
    stale, fresh = dying_at(claims, 0), claims.take(LONG_LEASE_S)
    before = store.get("ann", name)
    assert claims.renew(stale, LONG_LEASE_S, Progress(evaluations=5)) is None
    claims.finish(stale, OptimizeResponse())
    claims.release(stale, Setback())
    assert store.get("ann", name) == before
    assert claims.renew(fresh, LONG_LEASE_S, None) == fresh.tries


def test_a_claim_that_is_renewed_at_the_last_moment_stands(store):
    store.add("ann", REQUEST, 1)
    claim = store.claims.take(LAPSED_LEASE_S)
    (lapse,) = store.claims.lapses()
    store.claims.renew(claim, LONG_LEASE_S, None)
    store.claims.take_back(lapse)
    assert store.claims.take(LONG_LEASE_S) is None


@pytest.mark.parametrize(
    ("deaths", "crashes", "setbacks"),
    [
        ([0, 0, 0], 3, 3),
        ([100, 95, 100], 3, 3),
        pytest.param([100, 10, 60], 1, 3, id="an earlier run lived through those points"),
        pytest.param([100, 100, 101], 1, 1, id="passing the point clears it"),
        pytest.param([None, None], 0, 0, id="the search never began"),
    ],
)
def test_a_death_counts_only_where_the_search_may_be_to_blame(store, deaths, crashes, setbacks):
    store.add("ann", REQUEST, 1)
    for evaluations in deaths:
        dying_at(store.claims, evaluations)
    claim = store.claims.take(LONG_LEASE_S, even_a_suspect=False)
    assert (claim is None) == (setbacks >= 2)
    tries = (claim or store.claims.take(LONG_LEASE_S)).tries
    assert (tries.crashes, tries.setbacks) == (crashes, setbacks)


def test_lost_workers_add_up_over_runs_at_the_same_point(store):
    store.add("ann", REQUEST, 1)
    for evaluations, lost in [(100, 2), (5, 1), (100, 0), (100, 1)]:
        store.claims.renew(claim := store.claims.take(LONG_LEASE_S), LONG_LEASE_S, Progress(evaluations=evaluations))
        store.claims.release(claim, Setback(lost_workers=lost))
    tries = store.claims.take(LONG_LEASE_S).tries
    assert (tries.workers_lost_at(5), tries.workers_lost_at(100), tries.setbacks, tries.crashes) == (0, 3, 3, 0)


def test_a_search_that_dies_at_no_one_point_is_given_up_in_the_end(store):
    store.add("ann", REQUEST, 1)
    for evaluations in [100, *[1] * (MAX_SETBACKS - 1)]:
        dying_at(store.claims, evaluations).tries.refuse_if_used_up()
    with pytest.raises(Refusal, match="without getting any further"):
        store.claims.take(LONG_LEASE_S).tries.refuse_if_used_up()


def test_a_purge_takes_only_finished_operations_past_their_time_with_their_requests(store, sql):
    old, recent, unfinished = (store.add("ann", REQUEST, 3) for _ in range(3))
    store.cancel(old), store.cancel(recent)
    sql.exec_driver_sql("UPDATE wareopt_operations SET created_at = 0")
    sql.exec_driver_sql(f"UPDATE wareopt_operations SET ended_at = ended_at - 7200 WHERE id = {old.id}")
    store.purge(3600)
    kept = [unfinished.id, recent.id]
    assert [record.id for record in store.page("ann", done=None, before_id=None, size=9)] == kept
    assert set(sql.exec_driver_sql("SELECT operation_id FROM wareopt_requests").scalars()) == set(kept)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://ann:hunter2@127.0.0.1:{port}/wareopt",
        "postgresql://ann:a@hunter2@127.0.0.1:{port}/wareopt",
        "postgresql://ann:hunter2@127.0.0.1:port/wareopt",
        "mysql://ann:hunter2@127.0.0.1:{port}/wareopt",
        "operations.db",
        "sqlite://",
        "sqlite:///{folder}",
        "sqlite:///{folder}/notes.txt",
        "sqlite:///{folder}/notes.txt/operations.db",
    ],
)
def test_a_bad_url_names_the_option_and_never_the_password(url, tmp_path):
    (tmp_path / "notes.txt").write_text(notes := "not a database\n" * 100)
    with pytest.raises(StartupError, match="--db") as refusal:
        open_store(url.format(port=free_port(), folder=tmp_path))
    assert "hunter2" not in str(refusal.value)
    assert (tmp_path / "notes.txt").read_text() == notes
