"""The commands, from a file to what the user sees."""

import json
import random
import shutil
from pathlib import Path

import pytest
import typer
import yaml

from wareopt.v1.service_pb2 import EvaluateRequest
from wareopt_cli.app import app
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.reader import read_problem

# Two slots, and three pallets at once: the last finds no place.
RACK = """\
rack:
  history: {arrival_s: [0, 1, 2, 1 h], departure_s: [9, 9, 9, .inf], height_m: [1, 1, 1, 1]}
  frame: {max_beam_height_m: 50 in, beam_thickness_m: 2 in, pallets_per_level: 1}
  bays:
    - count: 1
      even_beams: 1
  goal: {target_share: 1}
search: {method: beam removal}
"""
SHIFT = """\
shift:
  process: {steps: [{name: pack, role: packer, duration_s: 30 min}], job_types: [{name: box}]}
  days: jobs.csv
  roster: roster.csv
"""


@pytest.fixture
def rack(write):
    return write("rack.yaml", RACK)


def test_json_is_all_that_is_printed_even_with_other_outputs(wareopt, rack):
    ran = wareopt("evaluate", rack, "--json", "--csv", "beams.csv", "--inches")
    assert (ran.code, json.loads(ran.out)["rack"]["racked_share"]["mean"]) == (0, 0.75)
    assert Path("beams.csv").read_text().splitlines()[1].endswith(",50,48")


def test_the_default_is_for_people(wareopt, rack):
    ran = wareopt("evaluate", rack)
    assert (ran.code, ran.err) == (0, "")
    assert "75" in ran.out.splitlines()[0]


def test_optimize_takes_the_same_file(wareopt, write):
    problem = write("new.yaml", RACK.replace("  bays:\n    - count: 1\n      even_beams: 1\n", ""))
    assert json.loads(wareopt("optimize", problem, "--json").out)["rack"]["evaluation"]["bay_count"] == 2


def test_every_example_is_listed_and_valid_for_both_commands(wareopt, write):
    names = [line.split()[0] for line in wareopt("example").out.splitlines()]
    assert {"rack", "station", "shift"} <= set(names)
    for name in names:
        problem = write("p.yaml", wareopt("example", name).out)
        for command in ("evaluate", "optimize"):
            assert wareopt(command, problem, "--validate-only") == (0, "p.yaml is valid.\n", "")


def test_the_services_refusals_point_at_the_line(wareopt, write):
    ran = wareopt("evaluate", write("p.yaml", RACK.replace("count: 1", "count: -1")), "--json")
    assert (ran.code, ran.out) == (2, "")
    assert ran.err.startswith("Error: p.yaml:5: rack.bays[0].count: must be at least 1")


def test_tables_in_a_problem_and_refusals_that_point_at_their_rows(wareopt, write):
    write("jobs.csv", "arrival,type\n10:30,box\n")
    write("roster.csv", "name,role,start,end,breaks\nAl,packer,06:00,14:00,10:45-11:15\n")
    ran = wareopt("evaluate", write("p.yaml", SHIFT), "--json")
    assert json.loads(ran.out)["shift"]["last_finish_s"]["mean"] == 11.5 * 3600
    write("jobs.csv", "arrival,type\n10:30,box\n\n09:00,bxo\n")
    assert "Error: jobs.csv:4: shift.days[0].jobs[0].type" in wareopt("evaluate", "p.yaml").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evaluate gone.yaml", "gone.yaml: cannot be read: No such file"),
        ("evaluate .", "cannot be read"),
        ("optimize t.csv", "is a table, not a problem file"),
        ("example rak", "did you mean 'rack'"),
        ("optimize rack.yaml --report gone/r.html", "--report gone/r.html: there is no folder gone"),
        ("optimize rack.yaml --report .", "is a folder"),
        ("optimize rack.yaml --csv ./rack.yaml", "also reads or writes that file"),
        ("optimize rack.yaml --csv x --report x", "also reads or writes that file"),
        ("optimize station.yaml --csv x.csv", "a station has neither"),
        ("optimize rack.yaml --server http://127.0.0.1:1", "write 127.0.0.1:1"),
        ("optimize rack.yaml --server 127.0.0.1:1 --ca-cert gone.pem", "gone.pem: cannot be read"),
        ("optimize rack.yaml --server 127.0.0.1:1 --client-cert t.csv", "both a certificate and its key"),
        ("optimize rack.yaml --report rack.pdf", "writes no .pdf files"),
        ("calibrate station t.csv --items t.csv", "No such option"),
        ("calibrate station t.csv --height-unit mm", "No such option"),
        ("calibrate rack t.csv -o t.csv", "also reads or writes that file"),
        ("calibrate rack t.csv --pitch 5h", "--pitch: 'h' in '5h' is not a unit of length"),
        ("calibrate rack t.csv --pallets-per-level 0", "--pallets-per-level: rack.frame.pallets_per_level: must be"),
        ("calibrate rack t.csv --bays many", "such as 60x6"),
        ("calibrate station t.csv --percentile 0.9", "--percentile needs --order-flow"),
        ("calibrate station t.csv --station B", "has no station 'B'"),
    ],
)
def test_a_mistake_gets_a_message_and_changes_no_file(wareopt, write, rack, arguments, message):
    write("t.csv", "order,in,out,height_m\na,0,5,1\n")
    write("station.yaml", "station: {}")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    ran = wareopt(*arguments.split())
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_text_from_a_file_cannot_drive_the_terminal(wareopt, write):
    ran = wareopt(
        "evaluate", write("p.json", '{"shift": {"process": {"job_types": [{"per_piece_s": {"\\u001b[2J": []}}]}}}')
    )
    assert "\\x1b[2J" in ran.err
    assert "\x1b" not in ran.err


def test_version(wareopt):
    assert wareopt("--version").out.startswith("wareopt 1.")


@pytest.fixture
def pallets(write):
    """Twelve pallets are in stock at any time."""
    rows = [f"P{n};{n * 600};{(n + 12) * 600};{90 + n % 3 * 10}" for n in range(60)]
    return write("site/pallets.csv", "\n".join(["Pallet;Came;Shipped;Height", *rows, "P60;600;300;90"]))


READING = ("--column", "arrival=Came", "--height-unit", "cm")


def test_a_history_goes_from_table_to_design_and_report_in_two_commands(wareopt, pallets):
    frame = ("--max-beam-height", "2.6m", "--pallets-per-level", "2", "--target-share", "100%")
    ran = wareopt("calibrate", "rack", pallets, *READING, *frame, "-o", "site/rack.yaml")
    assert "skipped 1 row for a departure before the arrival (line 62)" in ran.err
    assert "--pitch 50mm" in ran.err
    shutil.move("site", "moved")
    ran = wareopt("optimize", "moved/rack.yaml", "--json", "--report", "rack.html")
    plan = json.loads(ran.out)["rack"]
    assert (plan["evaluation"]["bay_count"], plan["bays_to_buy"]) == (2, 2)  # Three levels of two slots in each.
    assert "departure before the arrival" in Path("rack.html").read_text()
    assert json.loads(wareopt("evaluate", "moved/rack.yaml", "--json").out)["rack"]["racked_share"]["mean"] == 1


def test_calibrate_never_says_that_no_row_was_left_out_when_one_was_skipped(wareopt, pallets):
    ran = wareopt("calibrate", "rack", pallets, *READING, "-o", "rack.yaml", "--report", "fit.html")
    page = Path("fit.html").read_text()
    assert "skipped 1 row" in ran.err
    assert "skipped 1 row" in page
    assert "left out" not in ran.out + page


def test_the_server_and_its_callers_share_no_environment_variable():
    commands = typer.main.get_command(app).commands
    server, caller = ({option.envvar for option in commands[name].params} - {None} for name in ("serve", "optimize"))
    assert "WAREOPT_SERVER" in caller
    assert not server & caller


def test_redirected_output_is_the_problem_file_alone(wareopt, write, pallets):
    ran = wareopt("calibrate", "rack", pallets, *READING, "--fitted", "--bays", "3x4", "--pitch", "none")
    request = EvaluateRequest()
    read_problem(write("elsewhere/p.yaml", ran.out), request, Origins())
    assert request.rack.HasField("demand")
    assert not request.rack.frame.HasField("pitch_m")
    assert [(bays.count, bays.even_beams) for bays in request.rack.bays] == [(3, 4)]
    assert wareopt("evaluate", "elsewhere/p.yaml", "--validate-only").code == 0


def test_on_a_terminal_the_problem_goes_to_a_new_file(wareopt, write, pallets, monkeypatch):
    edited = write("pallets.yaml", "# mine")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    assert "Wrote the problem to pallets-2.yaml" in wareopt("calibrate", "rack", pallets, *READING).err
    assert edited.read_text() == "# mine"
    assert yaml.safe_load(Path("pallets-2.yaml").read_text())["rack"]["history"]["table"] == "site/pallets.csv"


def test_calibrate_with_json_prints_the_response_and_writes_nothing(wareopt, write):
    log = {"order_id": list("ppqprr"), "arrival_s": [0, 5, 7, 60, 62, 130], "departure_s": [30, 42, 100, 70, 126, 144]}
    table = write("log.csv", "\n".join(["order,in,out", *map("{},{},{}".format, *log.values())]))
    answer = json.loads(wareopt("calibrate", "station", table, "--json").out)
    assert answer["station"]["stations"][0]["measured"]["ept_rest_s"]["mean"] == pytest.approx(12)
    assert list(Path().iterdir()) == [table]


def test_a_calibrated_station_can_be_evaluated_and_optimized(wareopt, write):
    draws, rows = random.Random(1), ["station,order,arrival,departure"]
    for station, totes, pick_s in (("A", 300, 10), ("B", 200, 20)):
        arrival = departure = 0
        for tote in range(totes):
            arrival += draws.randint(20, 60)
            departure = max(arrival, departure) + pick_s
            rows.append(f"{station},{tote // 2},{arrival},{departure}")
    options = ("--station", "B", "--order-flow", "5min", "--release-rule", "streams", "-o", "b.yaml")
    assert wareopt("calibrate", "station", write("log.csv", "\n".join(rows)), *options).code == 0
    assert yaml.safe_load(Path("b.yaml").read_text())["station"]["goal"] == {"order_flow_s": 300}
    evaluation = json.loads(wareopt("evaluate", "b.yaml", "--json").out)["station"]
    assert evaluation["ept_all_s"]["mean"] == pytest.approx(20)
    assert wareopt("optimize", "b.yaml", "--validate-only").code == 0
