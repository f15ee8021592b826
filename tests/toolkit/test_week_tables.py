"""Job lists over consecutive days, people, time off, and rosters with days. 2026-03-02 is a Monday."""

from datetime import datetime, time

import openpyxl
import pytest

from wareopt.v1.service_pb2 import EvaluateRequest
from wareopt_toolkit.errors import InputError
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.reader import read_problem

WEEK = "consecutive_days: true, first_date: 2026-03-02, days: [{}, {}, {}, {}, {}, {}, {}]"
FORTNIGHT = WEEK.replace("[", "[" + "{}, " * 7)
PEOPLE = ["Name,Roles", "Driver 1,driver", "Driver 2,driver"]


@pytest.fixture
def origins():
    return Origins()


@pytest.fixture
def shift(write, origins):
    def shift(problem, *lines, **others):
        """It must not depend on the order of the rows."""
        requests = EvaluateRequest(), EvaluateRequest()
        for request, order, told in zip(requests, (1, -1), (origins, Origins()), strict=True):
            for name, (header, *rows) in ({"t": lines} | others if lines else others).items():
                write(f"{name}.csv", "\n".join([header, *rows[::order]]))
            read_problem(write("p.yaml", f"shift: {{{problem}}}"), request, told)
        assert requests[0] == requests[1]
        return requests[0].shift

    return shift


def arrivals(shift):
    return [[job.arrival for job in day.jobs] for day in shift.days]


JOBS = ["Received", "2026-03-03 06:00", "2026-03-03 23:30", "2026-03-06 01:00"]


def test_dated_jobs_are_separate_days_unless_the_problem_says_otherwise(shift):
    apart = shift("days: t.csv", *JOBS)
    assert ([day.name for day in apart.days], apart.first_date) == (["2026-03-03", "2026-03-06"], "")
    in_a_row = shift("days: t.csv, consecutive_days: true", *JOBS)
    assert (arrivals(in_a_row), in_a_row.first_date) == ([["06:00", "23:30"], [], [], ["01:00"]], "2026-03-03")


def test_first_and_last_date_pick_the_period(shift, origins):
    read = shift("consecutive_days: true, first_date: 2026-03-05, days: {table: t.csv, last_date: 2026-03-08}", *JOBS)
    assert arrivals(read) == [[], ["01:00"], [], []]
    assert "skipped 2 rows for arriving before 2026-03-05" in origins.notes[0]
    assert origins.place("shift.days[1].jobs[0]") == "t.csv:4"


@pytest.mark.parametrize("names", [("Tue", "Fri", "Wed"), ("9", "12", "10"), ("day 1", "Day 4", "day 2")])
def test_named_days_are_put_in_their_order(shift, names):
    rows = [f"{name},0{place + 6}:00" for place, name in enumerate(names)]
    read = shift("consecutive_days: true, days: t.csv", "Day,Arrival", *rows)
    assert arrivals(read) == [["06:00"], ["08:00"], [], ["07:00"]]


@pytest.mark.parametrize(
    ("problem", "lines", "message"),
    [
        ("days: t.csv", ["day,arrival", "busy,06:00", "quiet,06:00"], "must tell the order"),
        ("days: t.csv", [*JOBS, "2026-06-01 06:00"], "at most 42.*last_date: 2026-03-09"),
        ("days: t.csv, first_date: 2026-04-01", JOBS, "from 2026-03-03 to 2026-03-06, and none between"),
        ("days: {table: t.csv, last_date: Friday}", JOBS, "last_date must be a date"),
    ],
)
def test_a_period_that_cannot_be_made_is_refused(shift, problem, lines, message):
    with pytest.raises(InputError, match=message):
        shift(f"consecutive_days: true, {problem}", *lines)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["9", "-1", "2"], [9, -1, 2]),
        (["P2", "", "1 - Urgent"], [2, 3, 1]),
        (["Low", "", "HIGH"], [1, 0, -1]),
        (["B", "A", "C"], [2, 1, 3]),
        (["gold", "1", "2"], [0, 0, 0]),
    ],
)
def test_priorities(shift, origins, cells, expected):
    read = shift("days: t.csv", "Arrival,Priority", *(f"0{6 + row}:00,{cell}" for row, cell in enumerate(cells)))
    assert [job.priority for job in read.days[0].jobs] == expected
    assert any("not read" in note for note in origins.notes) == ("gold" in cells)


@pytest.mark.parametrize(
    ("header", "cells", "expected", "note"),
    [
        ("Due", ["16:00", "2 AM", ""], ["16:00", "02:00", ""], ""),
        ("Cut-off", ["1600", "0200", "9"], ["16:00", "02:00", "09:00"], ""),
        ("Deadline", ["02/03/2026 16:00", "04/03/2026 02:00", "soon"], ["16:00", "50:00", ""], "unreadable due"),
        ("Due date,Due time", ["2026-03-03,06:00", "2026-03-01,12:00", ","], ["30:00", "07:00", ""], "count as late"),
        ("Due date", ["2026-03-02", "2026-03-03", ""], ["", "", ""], "only dates"),
        ("Due", ["yes", "no", "no"], ["", "", ""], "not read"),
        ("due_s", ["57600", "7200", ""], ["16:00", "02:00", ""], ""),
    ],
)
def test_due_times(shift, origins, header, cells, expected, note):
    rows = [f"2026-03-02 0{6 + row}:00,{cell}" for row, cell in enumerate(cells)]
    read = shift("days: {table: t.csv, date_order: day-first}", f"Arrival,{header}", *rows)
    assert [job.due for job in read.days[0].jobs] == expected
    assert note in " ".join(origins.notes) and bool(note) == bool(origins.notes)


def test_a_due_date_is_the_end_of_that_day_where_the_goal_counts_jobs_on_time(shift):
    read = shift("days: t.csv, goal: {on_time_share: 0.9}", "Arrival,Due date", "2026-03-02 06:00,2026-03-03")
    assert read.days[0].jobs[0].due == "48:00"


def entries(shift):
    return [(worker.name, worker.start, worker.end, list(worker.days)) for worker in shift.roster]


@pytest.mark.parametrize(
    "lines",
    [
        ["Name,Start,End,Days", "Driver 1,06:00,14:00,Mon-Tue", "driver  2,22:00,06:00,Tue; Sun"],
        ["Name,Start,End,Days", "Driver 1,6,14,day 1 - day 2", 'Driver 2,22,6,"day 2, day 7"'],
        ["Name;Shift;Days", "Driver 1;06:00-14:00;2026-03-02 to 2026-03-03", "Driver 2;22-06;Di/So"],
        [
            "Name,Date,From,To",
            *(f"Driver 1,03/0{d}/2026,6,14" for d in "23"),
            *(f"Driver 2,3/{d}/26,22,6" for d in "38"),
        ],
        [
            "Employee,Start,End",
            *(f"Driver 1,0{day}.03.2026 06:00,0{day}.03.2026 14:00" for day in (2, 3)),
            *(f"Driver 2,0{day}.03.2026 22:00,0{day + 1}.03.2026 06:00" for day in (3, 8)),
        ],
        ["Name,Mon,Tue,Wed,Sun,Hours", "Driver 1,6-14,06:00-14:00,off,,16", "Driver 2,-,22-06,leave,10pm-6am,16"],
        [
            "Name,Start,End",
            *(f"Driver 1,{day}.25,{day}.58333" for day in (46083, 46084)),
            *(f"Driver 2,{day}.91667,{day + 1}.25" for day in (46084, 46089)),
        ],
        ["Name,Mon 2 Mar,03/03,2026-03-08", "Driver 1,6-14,6-14,", "Driver 2,,22-6,22-6"],
    ],
)
def test_a_roster_with_days_in_any_layout(shift, lines):
    read = shift(f"roster: t.csv, staffing: {{people: people.csv}}, {WEEK}", *lines, people=PEOPLE)
    assert entries(read) == [("Driver 1", "06:00", "14:00", [0, 1]), ("Driver 2", "22:00", "06:00", [1, 6])]


def test_a_weekday_is_worked_in_every_week_and_other_dates_are_left_out(shift, origins):
    rows = "A,x,6,14,Sat-Mon", "B,x,6,14,2026-03-15 - 2026-03-20", "C,x,6,14,2026-04-01"
    read = shift(f"roster: t.csv, {FORTNIGHT}", "Name,Role,Start,End,Days", *rows)
    assert [list(worker.days) for worker in read.roster] == [[0, 5, 6, 7, 12, 13], [13]]
    assert "not on one of the problem's 14 days (lines 3, 4)" in origins.notes[0]


def test_roles_and_types_take_the_spelling_of_the_process(shift):
    process = "process: {steps: [{role: driver}, {role: 'pick, pack'}], job_types: [{name: Pallet}]}"
    roster = ["Roles,Start,End", '"DRIVER; pick, pack",6,14']
    read = shift(f"{process}, days: t.csv, roster: roster.csv", "Arrival,Type", "06:00,pallet", roster=roster)
    assert (list(read.roster[0].roles), read.days[0].jobs[0].type) == (["driver", "pick, pack"], "Pallet")


def test_rows_with_no_name_stay_separate_workers(shift):
    read = shift(f"roster: t.csv, {WEEK}", "Role,Start,End,Day", "x,6,14,Mon", "x,6,14,Mon", "x,6,14,Tue")
    assert [list(worker.days) for worker in read.roster] == [[0], [0], [1]]


@pytest.mark.parametrize(
    ("problem", "lines", "message"),
    [
        (WEEK, ["Role,Start,End,Day", "x,6,14,Mon", "x,6,14,Funday"], "t.csv:3: 'Funday' is not a day"),
        (WEEK, ["Role,Start,End,Day", "x,6,14,Mon", "x,6,14,"], "t.csv:3: this shift has no day"),
        (WEEK, ["Role,Start,End,Day", "x,6,14,2025-01-01"], "no shift on any of the problem's 7 days"),
        (WEEK, ["Name,Role,Mon", "A,x,Early"], "t.csv:2: a shift needs its start and end"),
        (WEEK, ["Name,Role,2,3", "A,x,6-14,"], "could count days of the period, the week or the month"),
        (WEEK, ["Role,Start,End,Wage (month)", "x,6,14,3000"], "must be for an hour"),
        ("days: [{}]", ["Name,Role,Start,End", *(f"A,x,2026-03-0{day} 06:00,14" for day in "23")], "several days"),
        (WEEK, ["Name,Role,Mon", "A,x,9-5"], "until the next morning"),
        ("consecutive_days: true, days: [{}, {}]", ["Role,Start,End,Day", "x,6,14,Mon"], "give `shift.first_date`"),
        ("days: [{}]", ["Name,Role,Mon,Tue", "A,x,6-14,6-14"], "unless the problem has `consecutive_days"),
        ("days: [{}]", ["Role,Start,End,Day", "x,6,14,Mon", "x,6,14,Tue"], "unless the problem has `consecutive_days"),
        (f"{WEEK}, staffing: {{people: people.csv}}", ["Name,Start,End", "Driver 3,6,14"], "not one of the people"),
    ],
)
def test_a_faulty_roster_is_refused(shift, problem, lines, message):
    with pytest.raises(InputError, match=message):
        shift(f"roster: t.csv, {problem}", *lines, people=PEOPLE)


def test_a_date_that_fits_the_period_both_ways_is_refused(shift):
    problem = f"consecutive_days: true, first_date: 2026-02-02, days: [{'{}, ' * 35}]"
    with pytest.raises(InputError, match="day or the month first"):
        shift(f"roster: t.csv, {problem}", "Role,Start,End,Date", "x,6,14,02/03/2026")


@pytest.mark.parametrize(
    ("header", "cell", "speed"),
    [("Speed", "50%", 0.5), ("Speed (%)", "120", 1.2), ("Pace", '"0,8"', 0.8), ("Speed", "120", None)],
)
def test_speeds(shift, origins, header, cell, speed):
    (worker,) = shift("roster: t.csv", f"Role,Start,End,{header}", f"x,6,14,{cell}").roster
    assert (worker.speed if worker.HasField("speed") else None) == speed
    assert bool(origins.notes) == (speed is None)


def test_a_rate_is_taken_for_the_wage_with_a_warning_and_a_way_out(shift, origins):
    lines = "Role,Start,End,Rate", "x,6,14,120"
    assert shift("roster: t.csv", *lines).roster[0].wage_per_hour == 120
    assert "'Rate' was taken for wage_per_hour" in origins.notes[0] and "wage_per_hour: none" in origins.notes[0]
    assert not shift("roster: {table: t.csv, columns: {wage_per_hour: none}}", *lines).roster[0].wage_per_hour


@pytest.mark.parametrize(
    ("header", "cells", "hours"),
    [
        ("Min hours;Max hours", "20;38,5", (20, 38.5)),
        ("Hours per week (min);Hours per week (max)", ";38:30", (0, 38.5)),
        ("min_paid_s;max_paid_s", "72000;", (20, None)),
        ("Contract hours", "20 - 30 h", (20, 30)),
        ("Weekly hours", "40", (40, 40)),
        ("Contract hours;Max hours", "32;40", (32, 40)),
        ("Contract", "permanent", (0, None)),
    ],
)
def test_contract_hours(shift, origins, header, cells, hours):
    read = shift("staffing: {people: t.csv}", f"Name;Skills;Wage;{header}", f"Driver 1;driver, checker;€21,50;{cells}")
    (person,) = read.staffing.people
    assert (list(person.roles), person.wage_per_hour) == (["driver", "checker"], 21.5)
    assert (person.min_paid_s / 3600, person.max_paid_s / 3600 if person.HasField("max_paid_s") else None) == hours
    assert any("both the least and the most" in note for note in origins.notes) == (hours == (40, 40))


def test_hours_for_another_period_are_not_taken_for_a_weeks(shift):
    with pytest.raises(InputError, match=r"'Max hours \(per day\)' must be for a week"):
        shift("staffing: {people: t.csv}", "Name,Role,Max hours (per day)", "Driver 1,x,8")


def days_off(shift):
    return [[(off.day, off.start, off.end) for off in person.unavailable] for person in shift.staffing.people]


AWAY = [[(2, "", ""), (3, "", "")], [(4, "06:00", "12:00")]]
WITH_TIME_OFF = f"staffing: {{people: {{table: people.csv, time_off: t.csv}}}}, {WEEK}"


@pytest.mark.parametrize(
    "lines",
    [
        ["Name,Date,From,To", "Driver 1,2026-03-04,,", "DRIVER 1,2026-03-05,,", "Driver 2,2026-03-06,6,12"],
        ["Name,Day,Start,End", "Driver 1,Wed-Thu,,", "Driver 2,Friday,06:00,12:00"],
        ["Employee,From,To,Days", "Driver 1,04/03/2026,05/03/2026,2", "Driver 2,06/03/2026 06:00,06/03/2026 12:00,0.5"],
        [
            "Name,Start date,End date,Start time,End time,Status",
            "Driver 1,03/04/2026,03/05/2026,,,Approved",
            "Driver 1,03/06/2026,03/06/2026,,,Rejected",
            "Driver 2,03/06/2026,03/06/2026,6:00 AM,12:00 PM,Pending",
            "Someone who left,01/20/2026,01/22/2026,,,Approved",
        ],
    ],
)
def test_time_off_in_any_layout(shift, lines):
    assert days_off(shift(WITH_TIME_OFF, *lines, people=PEOPLE)) == AWAY


def test_time_off_in_the_peoples_own_table(shift):
    lines = "Name,Role,Days off", "Driver 1,x,Wed; Thu", "Driver 2,x,Fri 06:00-12:00"
    assert days_off(shift(f"staffing: {{people: t.csv}}, {WEEK}", *lines)) == AWAY


def test_time_off_in_a_workbook_runs_to_the_end_of_its_last_day(shift):
    book = openpyxl.Workbook()
    book.active.append(["Name", "First day", "Last day", "Start time", "End time"])
    book.active.append(["Driver 1", datetime(2026, 3, 4), datetime(2026, 3, 5), None, None])
    book.active.append(["Driver 2", datetime(2026, 3, 6), None, time(6), time(12)])
    book.save("t.xlsx")
    assert days_off(shift(WITH_TIME_OFF.replace("t.csv", "t.xlsx"), people=PEOPLE)) == AWAY


def test_time_off_is_cut_to_the_period_and_the_night_after_it(shift):
    rows = "Driver 1,2026-02-20,2026-03-02 10:00", "Driver 2,2026-03-08 22:00,2026-12-31"
    read = shift(WITH_TIME_OFF, "Name,From,To", *rows, people=PEOPLE)
    assert days_off(read) == [[(0, "", "10:00")], [(6, "22:00", ""), (7, "", "")]]


def test_a_first_row_with_no_digits_is_a_person_like_any_other(shift):
    read = shift(WITH_TIME_OFF, "Name,Day", "Packer A,Tue", people=["Name,Role", "Packer A,packer", "Packer B,packer"])
    assert days_off(read) == [[(1, "", "")], []]


def test_nobody_need_be_off(shift):
    assert days_off(shift(WITH_TIME_OFF, "Name,From,To", people=PEOPLE)) == [[], []]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Drivr 2,2026-03-04,", "t.csv:2: 'Drivr 2' is not one of the people; did you mean 'Driver 2'"),
        ("Driver 2,,2026-03-04", "t.csv:2: this time off has no day"),
        ("Driver 2,2026-03-05,2026-03-04", "t.csv:2: .* is not a day"),
    ],
)
def test_no_day_off_is_ever_dropped(shift, row, message):
    with pytest.raises(InputError, match=message):
        shift(WITH_TIME_OFF, "Name,From,To", row, people=PEOPLE)
