import codecs
import csv

import pytest

from reports.problems import AWKWARD_NAMES
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeResponse
from wareopt_toolkit.reports.export import write_csv
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.tables.shift.roster import read_roster


@pytest.fixture
def path(tmp_path):
    return tmp_path / "design.csv"


def read_back(path):
    roster = EvaluateRequest().shift.roster
    read_roster(path, TableOptions(), roster, [], EvaluateRequest().shift)
    return roster


@pytest.mark.parametrize(
    ("inches", "unit", "beams"),
    [(False, "m", ["1.3208,1.2192", "2.9464,1.524"]), (True, "in", ["52,48", "116,60"])],
)
def test_beam_elevations(solved, path, inches, unit, beams):
    write_csv(path, *solved("rack by hand"), inches=inches)
    assert path.read_text(encoding="ascii").splitlines() == [
        f"profile,bays,fixed,beam,elevation_{unit},opening_below_{unit}",
        f"A,1,false,1,{beams[0]}",
        f"A,1,false,2,{beams[1]}",
        "B,1,true,,,",
    ]


def test_a_plan_exports_every_beam(solved, path):
    response = solved("rack plan")[1]
    write_csv(path, None, response, inches=False)
    rows = csv.DictReader(path.read_text().splitlines())
    assert sum(int(row["bays"]) for row in rows) == response.rack.evaluation.beam_count


def test_a_planned_roster_reads_back_and_scores_the_same(client, solved, path):
    request, response = solved("roster plan")
    write_csv(path, request, response, inches=False)
    again = EvaluateRequest(shift=request.shift)
    del again.shift.roster[:]
    again.shift.roster.extend(read_back(path))
    assert client.evaluate(again).shift.workers == response.shift.evaluation.workers


def test_awkward_names_night_shifts_and_their_order_read_back(solved, path):
    request, response = solved("roster, awkward names")
    write_csv(path, request, response, inches=False)
    assert path.read_bytes().startswith(codecs.BOM_UTF8)
    workers = read_back(path)
    assert [worker.name for worker in workers] == [*AWKWARD_NAMES[:5], r"\x1b[2Jwipe\x07", *AWKWARD_NAMES[6:]]
    for read, given in zip(workers, request.shift.roster, strict=True):
        for field in ("roles", "start", "end", "breaks", "fixed"):
            assert getattr(read, field) == getattr(given, field)


@pytest.mark.parametrize("name", ["=1+1", "-2", "@SUM(A1)", "\t=1", "\r=1", "  =1", "'=1", '=A1&",="'])
def test_no_cell_looks_like_a_formula(path, name):
    worker = {"name": name, "roles": [name, "=2"], "start": "06:00", "end": "14:00"}
    write_csv(path, None, OptimizeResponse(shift={"roster": [worker]}), inches=False)
    with path.open(newline="") as file:
        _, row = csv.reader(file)
    assert not any(part.strip().startswith(("=", "+", "-", "@")) for cell in row for part in cell.split(";"))
    assert read_back(path)[0].name == name.strip()


@pytest.mark.parametrize("name", ["station", "station plan", "tote log", "rack log"])
def test_nothing_to_export_is_an_error_that_leaves_the_file_alone(solved, path, name):
    path.write_text("kept")
    with pytest.raises(ValueError, match="nothing to export"):
        write_csv(path, *solved(name), inches=False)
    assert path.read_text() == "kept"
