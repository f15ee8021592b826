"""Tote logs, job lists and rosters."""

import math
from datetime import time, timedelta

import openpyxl
import pytest
from google.protobuf.json_format import ParseDict

from wareopt.v1.service_pb2 import EvaluateRequest
from wareopt.v1.shift_pb2 import Shift
from wareopt.v1.station_pb2 import StationLog
from wareopt_toolkit.errors import InputError
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.reader import read_problem
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.tables.totes import read_totes


@pytest.fixture
def origins():
    return Origins()


@pytest.fixture
def totes(write, origins):
    def totes(*lines, **options):
        """The log, which must not depend on the order of the rows."""
        logs, notes = (StationLog(), StationLog()), []
        read_totes(write("t.csv", "\n".join(lines)), TableOptions(**options), logs[0], notes)
        origins.add(notes)
        read_totes(write("t.csv", "\n".join([lines[0], *lines[:0:-1]])), TableOptions(**options), logs[1], [])
        assert str(logs[0]) == str(logs[1])
        return logs[0]

    return totes


def test_a_row_a_tote_keeps_its_ids_as_text(totes):
    log = totes("Order No,WS,Tote,Order Length,Arrival,Departure", "007,1,1e3,2,0.5,30", "7,01,T2,,5,42")
    assert (log.order_id, log.station_id, log.tote_id) == (["007", "7"], ["1", "01"], ["1e3", "T2"])
    assert (log.arrival_s, log.departure_s, log.order_size[0]) == ([0.5, 5], [30, 42], 2)
    assert math.isnan(log.order_size[1])


@pytest.mark.parametrize(
    ("suffix", "options", "hour"), [("", {}, 6), ("+01:00", {}, 6), ("Z", {"time_zone": "CET"}, 7)]
)
def test_a_dated_log_counts_from_the_local_midnight(totes, suffix, options, hour):
    log = totes("order,in,out", f"a,2024-01-31T06:00:00.25{suffix},2024-01-31T06:00:30{suffix}", **options)
    assert (log.arrival_s, log.departure_s) == ([3600 * hour + 0.25], [3600 * hour + 30])


def test_events_are_paired_even_when_a_tote_comes_back(totes):
    events = ["Arrival,0,p,T1", "ARRIVED,5,p,T2", "departure,20,p,T2", "OUT,30,p,T1", "in,60,q,T1", "D,70,q,T1"]
    expected = totes("order,tote,arrival,departure", "p,T1,0,30", "p,T2,5,20", "q,T1,60,70")
    assert totes("Type,Time,Order ID,Tote ID", *events) == expected
    orders_on_arrival = [event.replace("0,p,T", "0,,T").replace("70,q", "70,") for event in events[1:]]
    assert totes("Type,Time,Order ID,Tote ID", events[0], *orders_on_arrival) == expected


def test_events_without_tote_ids_pair_in_order_and_say_so(totes, origins):
    log = totes(
        "event,date,time,order",
        *(f"{e},2024-01-31,00:00:{s},p" for e, s in [("in", 10), ("in", 15), ("out", 20), ("out", 40)]),
    )
    assert (log.arrival_s, log.departure_s) == ([10, 15], [20, 40])
    assert "no tote ids" in origins.notes[0]


def test_coded_events_need_their_meaning(totes):
    lines = "event,time,order,tote", "20,0,p,T", "10,5,p,T"
    with pytest.raises(InputError, match=r"'event' has '20', '10'.*--events IN,OUT"):
        totes(*lines)
    assert totes(*lines, events="20, 10") == totes("order,tote,in,out", "p,T,0,5")


def test_a_lost_event_costs_only_its_own_tote(totes, origins):
    events = ["in,0,p,T", "in,10,p,T", "in,10,p,T", "out,20,p,T", "out,25,p,U", "scan,26,p,U"]
    log = totes("event,time,order,tote", *events)
    assert str([*zip(log.arrival_s, log.departure_s, strict=True)]) == "[(0.0, nan), (10.0, 20.0), (nan, 25.0)]"
    assert [note.partition(" for ")[2] for note in origins.notes] == [
        "an event that is neither arrival nor departure, such as 'scan' (line 7).",
        "repeating an event (line 4).",
        "an arrival with no departure (line 2).",
        "a departure with no arrival (line 6).",
    ]


def test_faulty_totes_are_reported_by_line_and_left_for_the_service_to_count(totes, origins):
    log = totes("order,station,in,out", "p,A,0,5", "p,A,0,5", "q,A,9,8", ",A,1,2", "r,a,3,", "Total,,13,20")
    assert len(log.order_id) == 5
    said = " ".join(origins.notes)
    for words in ("a tote (line 3)", "arrival (line 4)", "order (line 5)", "departure (line 6)", "totals (line 7)"):
        assert words in said
    assert "'A' and 'a' count as two stations" in said


def test_without_an_order_column_each_tote_is_an_order(totes):
    assert totes("in,out", "0,30", "0,30", "40,70").order_id == ["1", "2", "3"]
    assert totes("tote,event,time", "T,in,0", "T,out,5", "T,in,7", "T,out,9").order_id == ["1", "2"]


def test_the_picker_is_the_one_who_finished_the_tote(totes):
    assert totes("order,Operator,in,out", "p,Picker 1,0,5", "q,,1,9").picker_id == ["Picker 1", ""]
    assert totes("order,tote,user,event,time", "p,T,PLC,in,0", "p,T,Picker 2,out,5").picker_id == ["Picker 2"]


@pytest.mark.parametrize(("second", "is_named"), [("A", True), ("B", False)])
def test_a_clock_that_jumps_back_is_named_unless_another_station_begins(totes, origins, second, is_named):
    rows = [f"o{hour},{station},{hour}:00,{hour}:01" for station in ("A", second) for hour in (8, 10, 12, 15)]
    totes("order,station,in,out", *rows)
    assert any("jumps back (line 6)" in note for note in origins.notes) == is_named


def test_one_line_says_which_column_was_taken_for_what(totes, origins):
    totes("Order,User,In,Out,Shift", "p,x,0,5,early", columns=["picker_id=none"])
    said = "t.csv: read 'Order' as order_id, 'In' as arrival, 'Out' as departure. Not used: 'User', 'Shift'."
    assert (origins.readings, origins.notes) == ([said], [])


@pytest.fixture
def shift(write, origins):
    def shift(problem, *lines):
        write("t.csv", "\n".join(lines))
        request = EvaluateRequest()
        read_problem(write("p.yaml", f"shift: {{{problem}}}"), request, origins)
        return request.shift

    return shift


def arrivals(shift):
    return {day.name: [job.arrival for job in day.jobs] for day in shift.days}


def test_a_job_list(shift, origins):
    read = shift("days: t.csv", "Arrival;Job type;Qty", "2:05:09 PM;007;2,5", "6:00;box;", "late;box;1")
    jobs = [{"arrival": "06:00", "type": "box"}, {"arrival": "14:05:09", "type": "007", "pieces": 2.5}]
    assert read == ParseDict({"days": [{"jobs": jobs}]}, Shift())
    assert origins.place("shift.days[0].jobs[1].type") == "t.csv:2"


NIGHT = ["arrival", "2024-01-31T22:00+01:00", "2024-02-01T02:00+01:00"]


@pytest.mark.parametrize(
    ("problem", "lines", "expected"),
    [
        ("days: t.csv", NIGHT, {"2024-01-31": ["22:00"], "2024-02-01": ["02:00"]}),
        ("days: {table: t.csv, day_start: 06:00}", NIGHT, {"2024-01-31": ["22:00", "26:00"]}),
        ("days: [{name: night, jobs: t.csv}]", NIGHT, {"night": ["22:00", "26:00"]}),
        ("days: t.csv", ["Date,Time", "31/01/2024,06:00", "31/01/2024,25:00"], {"2024-01-31": ["06:00", "25:00"]}),
        ("days: t.csv", ["day,arrival", "Mon,06:00", "Tue,07:00"], {"Mon": ["06:00"], "Tue": ["07:00"]}),
        ("days: t.csv", ["day,arrival_s", "10,3600", "9,60"], {"9": ["00:01"], "10": ["01:00"]}),
        ("days: t.csv", ["arrival", "0.25", "0.5625"], {"": ["06:00", "13:30"]}),
    ],
)
def test_jobs_fall_into_days(shift, problem, lines, expected):
    assert list(arrivals(shift(problem, *lines)).items()) == list(expected.items())


def test_several_days_are_not_taken_for_one(shift):
    with pytest.raises(InputError, match="holds 2 days"):
        shift("days: [{jobs: t.csv}]", "day,arrival", "Mon,06:00", "Tue,07:00")


BREAK = [{"start": "10:45", "end": "11:15"}]
ROSTER = [
    {"name": "Sorter 9", "roles": ["sort", "drive"], "start": "06:00", "end": "14:30", "breaks": BREAK, "fixed": True},
    {"name": "Sorter 10", "roles": ["sort"], "start": "22:00", "end": "30:00"},
]


@pytest.mark.parametrize(
    "lines",
    [
        [
            "name,roles,start,end,breaks,fixed",
            "Sorter 10,sort,22:00,30:00,,",
            "Sorter 9,sort; drive,06:00,14:30,10:45-11:15,x",
        ],
        [
            "Employee;Skills;Shift Start;Shift End;Break from;Break to;Locked",
            "Sorter 9;sort, drive;6 am;2:30 PM;1045;11.15;yes",
            "Sorter 10;sort;22;30;;;no",
        ],
    ],
)
def test_a_roster(shift, lines):
    assert shift("roster: t.csv", *lines) == ParseDict({"roster": ROSTER}, Shift())


def test_a_roster_in_a_workbook(shift):
    book = openpyxl.Workbook()
    book.active.append(["Name", "Role", "Start", "End", "Break", "Fixed"])
    book.active.append(["Sorter 9", "sort+drive", 0.25, time(14, 30), "10:45 \u2013 11:15", True])
    book.active.append(["Sorter 10", "sort", time(22), timedelta(hours=30), None, False])
    book.save("t.xlsx")
    assert shift("roster: t.xlsx") == ParseDict({"roster": ROSTER}, Shift())


def test_an_exported_roster_keeps_its_order_names_and_wages(shift):
    roster = shift(
        "roster: t.csv", "name,roles,start,end,Wage per hour,priority", "Al,a,6,14,$18.50,2", "'=Zed,a,6,14,20,1"
    ).roster
    assert [(worker.name, worker.wage_per_hour) for worker in roster] == [("=Zed", 20), ("Al", 18.5)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Bo,a,06:75,14:00,,20", "t.csv:3: 'start' must be a time of day"),
        ("Bo,a,06:00,14:00,30 min,20", "t.csv:3: a break needs its start and end"),
        ("Bo,a,06:00,14:00,,lots", "t.csv:3: 'wage' must be a number"),
        ("Bo,a,06:00,14:00,,", "t.csv:3: 'wage' is blank"),
        ("Bo,a,06:00,14:00,,20,5", "t.csv:3: .*more cells than the header"),
    ],
)
def test_no_worker_is_ever_dropped_from_a_roster(shift, row, message):
    with pytest.raises(InputError, match=message):
        shift("roster: t.csv", "name,roles,start,end,breaks,wage", "Al,a,06:00,14:00,,20", row)
