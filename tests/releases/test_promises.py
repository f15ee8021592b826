"""Programs written against a release keep working, and what it stored opens whole.

Each folder here holds what `scripts/freeze_release.py` kept of one release, so these tests need no git history.
"""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import psycopg
import pytest
from google.longrunning.operations_pb2 import Operation
from google.protobuf.json_format import ParseDict

from support.databases import KINDS, empty_database
from support.serving import WAREOPT, isolated_environment, serving
from support.waiting import wait_until
from wareopt.v1 import common_pb2
from wareopt.v1.service_pb2 import OptimizeRequest

HERE = Path(__file__).parent
RELEASES = sorted(archive.parent for archive in HERE.glob("*/files.zip"))

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)]


def test_the_kept_files_are_those_of_the_release_s_commit(release):
    def git(*arguments):
        return subprocess.run(["git", *arguments], cwd=HERE, capture_output=True)

    with ZipFile(release / "files.zip") as archive:
        commit = archive.comment.decode()
        if git("cat-file", "-e", commit).returncode:
            pytest.skip("this checkout has no history back to the release")
        for name in archive.namelist():
            assert archive.read(name) == git("show", f"{commit}:{name}").stdout, name


def test_its_sdk_calls_this_server(release, server):
    environment = {**os.environ, "PYTHONPATH": f"{release}/files.zip/client"}
    ran = subprocess.run([sys.executable, HERE / "caller.py", server.address], env=environment, capture_output=True)
    assert ran.returncode == 0, ran.stderr.decode()
    answers = json.loads(ran.stdout)
    assert answers.pop("sdk").startswith(str(release))
    assert answers.pop("pallet gaps")
    assert answers == {
        "racked share": pytest.approx(0.8, abs=0.005),  # Erlang's loss formula for two slots under a load of one.
        "tote flow": pytest.approx(20, rel=0.02),  # M/M/1 at half load.
        "last finish": 6.5 * 3600,
        "tote time": pytest.approx(6),
        "bad request": ["BadRequestError", "INVALID_ARGUMENT", "run.confidence"],
        "bays": 1,
        "stored equals direct": True,
        "repeat is the same": True,
        "reused id": ["ServiceError", "ALREADY_EXISTS"],
        "cancelled": ["CancelledError", "CANCELLED"],
        "listed": True,
        "deleted": ["NotFoundError", "NOT_FOUND"],
    }


def test_its_problem_files_are_still_valid(release, server, tmp_path):
    with ZipFile(release / "files.zip") as archive:
        problems = [archive.extract(name, tmp_path) for name in archive.namelist() if name.endswith(".yaml")]
    assert len(problems) >= 6
    for problem in problems:
        command = [WAREOPT, "optimize", problem, "--validate-only", "--server", server.address]
        ran = subprocess.run(command, env=isolated_environment(tmp_path), capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr


def restore(dump, url):
    """Returns the stored requests."""
    if url.startswith("sqlite"):
        with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as database:
            rows = database.executescript(dump).execute("SELECT request FROM wareopt_requests").fetchall()
    else:
        with psycopg.connect(url) as database:
            database.execute(dump)
            rows = database.execute("SELECT request FROM public.wareopt_requests").fetchall()
    return {request.request_id: request for request in (OptimizeRequest.FromString(body) for (body,) in rows)}


@pytest.mark.parametrize("kind", KINDS)
def test_its_store_opens_whole_and_its_searches_finish(release, kind, tmp_path):
    with empty_database(kind, tmp_path) as url:
        requests = restore((release / f"{kind}.sql").read_text(), url)
        with serving("--db", url, "--keep-days", 100_000) as server:
            client = server.client
            stored = {operation.progress.request_id: operation for operation in client.list_operations()}
            assert stored.keys() == requests.keys()
            as_released = [ParseDict(each, Operation()) for each in json.loads((release / f"{kind}.json").read_text())]
            assert [stored[name].message for name in ("cancelled", "done")] == as_released
            for request_id, request in requests.items():
                assert client.start_optimize(request).name == stored[request_id].name

            wait_until(lambda: server.events("operation started", operation=stored["running"].name))
            client.cancel_operation(stored["running"].name)  # It would take minutes.
            for model in ("rack", "station", "shift"):
                found = client.wait_operation(stored[f"queued {model}"].name).result()
                assert found.outcome != common_pb2.OUTCOME_UNSPECIFIED and found.HasField(model)
                assert found == client.optimize(requests[f"queued {model}"])
