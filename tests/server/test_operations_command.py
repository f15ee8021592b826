"""`wareopt operations`."""

import json

import pytest

from support.problems import LONG_OPTIMIZE, SMALL_OPTIMIZE
from support.scripted import script
from support.waiting import wait_until
from wareopt_cli.main import main

pytestmark = pytest.mark.slow


@pytest.fixture
def operations(capsys):
    def run(server, *arguments, status=0):
        with pytest.raises(SystemExit) as ending:
            main(["operations", *map(str, arguments), "--server", server.address])
        printed = capsys.readouterr()
        assert ending.value.code == status, printed.err
        return printed.out + (printed.err if status else "")

    return run


def test_a_search_from_start_to_deletion(server, operations, tmp_path):
    (problem := tmp_path / "rack.json").write_text(json.dumps(SMALL_OPTIMIZE))
    name = operations(server, "start", problem, "--request-id", "[bold]aisle 7").strip()
    assert operations(server, "start", problem, "--request-id", "[bold]aisle 7").strip() == name

    bay_count = server.client.wait_operation(name).result().rack.evaluation.bay_count
    assert f"{bay_count} bays" in operations(server, "watch", name, "--report", tmp_path / "rack.html")
    assert f"{bay_count} bays" in (tmp_path / "rack.html").read_text()
    beams = tmp_path / "beams.csv"
    shown = json.loads(operations(server, "show", name.removeprefix("operations/"), "--json", "--csv", beams))
    assert beams.read_text().startswith("profile,bays,fixed,beam,elevation_m,opening_below_m")
    assert shown["response"]["rack"]["evaluation"]["bay_count"] == bay_count
    assert json.loads(operations(server, "list", "--json", "--limit", 1))["operations"] == [shown]
    _, row = operations(server, "list", "--done", "--limit", 1).splitlines()
    assert row.startswith(f"{name}  rack") and " done " in row and row.endswith("[bold]aisle 7")

    operations(server, "delete", name)
    assert "no such operation" in operations(server, "show", name, status=1)


def test_cancelling_shows_the_best_so_far_and_a_watcher_then_fails(server, operations):
    name = server.client.start_optimize(LONG_OPTIMIZE).name
    wait_until(lambda: server.client.get_operation(name).best)
    printed = operations(server, "cancel", name)
    assert printed.startswith(f"{name}: cancelled") and "bays" in printed
    assert "CANCELLED" in operations(server, "watch", name, status=1)


def test_a_failed_operation_shows_its_call_id(scripted, operations):
    failed = scripted.client.wait_operation(scripted.client.start_optimize(script(then="fail")).name)
    assert failed.error.call_id in operations(scripted, "show", failed.name)
