"""A store written by the first release opens whole, however far the schema has moved on."""

import sqlite3
from contextlib import closing
from pathlib import Path

import grpc
import pytest

from support.scripted import serving_scripts
from support.serving import serving
from wareopt import CancelledError, Client

pytestmark = pytest.mark.slow

DUMP = Path(__file__).with_name("store-0001.sql")
REQUEST = {
    "rack": {
        "demand": {
            "interarrival_s": {"exponential": {"mean": 514.2857}},
            "dwell_s": {"exponential": {"mean": 21600}},
            "height_m": {"uniform": {"min": 1, "max": 2}},
        },
        "frame": {"max_beam_height_m": 8, "beam_thickness_m": 0.1, "pallets_per_level": 2},
        "goal": {"target_share": 0.9},
    },
    "run": {"replications": 2, "length": 1000, "warmup": 200},
    "search": {"method": "METHOD_BEAM_REMOVAL"},
}
"""As stored there."""


def test_a_store_of_the_first_release_opens_whole(tmp_path):
    with closing(sqlite3.connect(tmp_path / "first.db")) as database:
        database.executescript(DUMP.read_text())
    flags = ("--db", f"sqlite:///{tmp_path}/first.db", "--keep-days", 100_000)
    with serving(*flags, ready=False) as server:
        client = server.client
        stored = {operation.progress.request_id: operation for operation in client.list_operations()}
        assert list(stored) == ["queued", "running", "failed", "cancelled", "done"]

        (bays,) = stored["done"].result().rack.bays
        assert (bays.count, bays.openings_m, stored["done"].progress.evaluations) == (5, [1.9] * 4, 12)
        assert stored["done"].progress.create_time.ToJsonString() == "2026-01-01T00:01:00Z"
        assert stored["done"].progress.end_time.ToJsonString() == "2026-01-01T00:01:05Z"
        assert isinstance(stored["cancelled"].error, CancelledError) and stored["cancelled"].best.rack.bays == [bays]
        failure = stored["failed"].error
        assert (failure.code, failure.call_id) == (grpc.StatusCode.INTERNAL, "0123456789abcdef")
        for unfinished in ("queued", "running"):
            assert client.wait_operation(stored[unfinished].name).result() == client.optimize(REQUEST)
        assert client.start_optimize({**REQUEST, "request_id": "done"}).name == stored["done"].name

    (tmp_path / "tokens").write_text("wms:0123456789abcdef")
    with (
        serving_scripts(*flags, "--tokens-file", tmp_path / "tokens") as server,
        Client(server.address, token="0123456789abcdef") as wms,
    ):
        assert [operation.result().rack.bays for operation in wms.list_operations()] == [[bays]]
