"""A week of named people, worked by hand: what its report says, and the files that are taken away."""

import re
from datetime import datetime

import pytest
from icalendar import Calendar

import wareopt_toolkit as toolkit
from reports.problems import AWKWARD_NAMES, line, mark, titled, week
from wareopt.v1.common_pb2 import OUTCOME_FEASIBLE, OUTCOME_NONE_FOUND, STOPPED_BY_COMPLETION
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeResponse
from wareopt_toolkit.errors import printable
from wareopt_toolkit.reports.describe import calendar, describe
from wareopt_toolkit.reports.export import write_csv

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def test_the_grid_has_each_shift_under_its_day_and_marks_what_breaks_a_rule(described):
    grid = titled(described("roster, week").tables, "Roster from 2026-03-02")
    assert grid.columns == ["Person", "Roles", *(f"{d} {n + 2} Mar" for n, d in enumerate(WEEKDAYS)), "Hours"]
    assert grid.rows == [
        ["Packer A", "packer", "08-16", "08-16", "08-16 !", "", "", "", "", "24 !"],
        ["Packer B", "packer", "", "", "", "22:30-06:30", "", "away", "", "8"],
        ["Packer C", "packer", "", "", "", "", "", "", "", "0"],
        ["Agency", "packer", "", "", "", "", "", "", "10-14", "4"],
        ["Paid hours", "", "8", "8", "8", "8", "0", "0", "4", "36"],
    ]
    assert set(grid.marked) == {(0, 4), (0, 9)}


def test_the_summary_names_the_broken_rules_the_late_day_and_the_waits(described):
    # Of seven jobs, Friday's waits 46 h for Sunday's shift, and Monday's second an hour.
    document = described("roster, week")
    assert document.verdict == "missed"
    assert document.answer.endswith("and 85.7% of the jobs are on time. It breaks 2 rules for its people.")
    remarks = " ".join(document.remarks)
    assert "Fri 2026-03-06 (50.0% on time)" in remarks
    assert "Nobody is on shift in hours when jobs arrive: 12:00-13:00 on Fri 6 Mar." in document.remarks
    assert "waits 6 h 43 min" in remarks and "the slowest takes 47 h" in remarks
    rules = titled(document.tables, "Rules that this roster breaks").rows
    assert [row[:2] for row in rules] == [["Packer A", "most hours"], ["Packer A", "time off"]]


def test_hours_stand_against_contracts(described):
    document = described("roster, week")
    rows = titled(document.tables, "Each person's hours").rows
    assert [row[:4] for row in rows] == [
        ["Packer A", "3", "24", "10 to 20"],
        ["Packer B", "1", "8", "up to 40"],
        ["Packer C", "0", "0", "any"],
        ["Agency", "1", "4", ""],
    ]
    assert [
        bar.right for bar in mark(titled(document.charts, "Hours against contracts"), "Outside the contract").boxes
    ] == [24]


def test_the_pictures_show_the_late_job_and_the_night_shift(described):
    charts = described("roster, week").charts
    (late,) = mark(titled(charts, "Arrivals and backlog through the week"), "Those that are late").boxes
    assert (late.left / 3600, late.top) == (4 * 24 + 12, 1)
    on_duty = mark(titled(charts, "Staff on duty through the week"), "Everyone").boxes
    assert sum(bar.top for bar in on_duty) == pytest.approx(36 - 0.5)  # Less one break.
    assert [bar.top for bar in mark(titled(charts, "Jobs on time, by day"), "Below the goal").boxes] == [0.5]


def test_a_days_picture_has_last_nights_shift_and_nobody_who_is_off(client):
    request = EvaluateRequest(shift=week(timeline_day=4))
    charts = describe(request, client.evaluate(request), inches=False).charts
    chart = titled(charts, "The day, worker by worker, on Fri 2026-03-06")
    assert [name for _, name in chart.y.named_ticks] == ["Packer B"]
    assert [(box.left / 3600, box.right / 3600) for box in mark(chart, "pack").boxes] == [(97, 98)]


def test_separate_days_that_miss_the_goal_are_named_with_the_reason(client):
    days = [{"name": name, "jobs": [{"arrival": "08:00"}] * jobs} for name, jobs in (("Quiet", 2), ("Busy", 5))]
    request = EvaluateRequest(shift=line(days=days, goal={"finish_by": "12:00"}))
    remarks = describe(request, client.evaluate(request), inches=False).remarks
    assert "The goal is missed on 1 of the 2 days: Busy (done at 13:30)." in remarks


def test_a_day_that_starts_late_and_has_a_hole_says_so(client):
    jobs = [{"arrival": time} for time in ("06:10", "07:59", "09:45", "12:10")]
    roster = [
        {"roles": ["packer"], "start": start, "end": end} for start, end in (("09:30", "12:00"), ("12:30", "18:00"))
    ]
    request = EvaluateRequest(shift=line(days=[{"jobs": jobs}], roster=roster))
    remarks = describe(request, client.evaluate(request), inches=False).remarks
    assert "Nobody is on shift in hours when jobs arrive: 06:00-08:00 and 12:00-12:30." in remarks


@pytest.fixture
def planned(solved):
    def planned(outcome=OUTCOME_FEASIBLE, **plan):
        request, response = solved("roster, week")
        plan |= {"roster": request.shift.roster, "evaluation": response.shift}
        response = OptimizeResponse(shift=plan, outcome=outcome, stopped_by=STOPPED_BY_COMPLETION)
        return describe(request, response, inches=False)

    return planned


@pytest.mark.parametrize(
    ("plan", "says"),
    [
        ({"lower_bound_cost": 684.009}, r"but none below 684\.00: at most 10\.0% could be saved\.$"),
        ({"lower_bound_cost": 684, "lower_bound_is_statistical": True}, r"is statistical, and holds with 95%"),
        ({"lower_bound_cost": 200}, r"^A cheaper roster may exist\.$"),
    ],
)
def test_a_bound_says_what_it_is_worth(planned, plan, says):
    assert re.search(says, planned(**plan).remarks[-1])  # The roster costs 32 * 20 + 4 * 30 = 760.


def test_a_shortage_has_its_role_day_hours_and_size(planned):
    shortage = {"role": "packer", "day": 4, "start_s": 108 * 3600, "end_s": 122 * 3600, "workers": 2}
    table = planned(OUTCOME_NONE_FOUND, shortages=[shortage]).tables[0]
    assert (table.title, table.rows) == ("Who is missing", [["packer", "Fri 6 Mar", "12:00-02:00", "2"]])


@pytest.mark.parametrize("changes", [{}, {"first_date": ""}])
def test_the_roster_as_csv_reads_back_to_the_same_figures(client, tmp_path, changes):
    request = EvaluateRequest(shift=week(**changes))
    request.shift.roster[-1].speed = 2 / 3
    response = client.evaluate(request)
    write_csv(tmp_path / "roster.csv", request, response)
    again = toolkit.evaluate({"shift": week(**changes, roster=str(tmp_path / "roster.csv"))}, client=client)
    assert again.request.shift.roster == request.shift.roster
    assert again.response == response


def test_the_calendar_has_an_event_a_shift_on_the_sites_own_clock(solved):
    events = Calendar.from_ical(calendar(None, solved("roster, week")[1])).walk("VEVENT")
    assert len({event["uid"] for event in events}) == len(events) == 5
    night = next(event for event in events if event["summary"] == "Packer B (packer)")
    assert (night.decoded("dtstart"), night.decoded("dtend")) == (
        datetime(2026, 3, 5, 22, 30),
        datetime(2026, 3, 6, 6, 30),
    )
    assert (night["description"], night["status"]) == ("Breaks: 02:00-02:30", "TENTATIVE")


def test_names_stay_text_in_a_calendar(client):
    names = [*AWKWARD_NAMES, "A\r\nEND:VEVENT\r\nBEGIN:VEVENT", "a;b,c:d", "long " * 30 + "name"]
    roster = [{"name": name, "roles": ["packer"], "start": "08:00", "end": "16:00"} for name in names]
    response = client.evaluate({"shift": line(roster=roster, first_date="2026-03-02")})
    text = calendar(None, response)
    assert text.count(b"\r\nBEGIN:VEVENT") == len(names)
    summaries = [event["summary"] for event in Calendar.from_ical(text).walk("VEVENT")]
    plain = [place for place, name in enumerate(names) if "\n" not in name]
    assert [summaries[place] for place in plain] == [f"{printable(names[place])} (packer)" for place in plain]


def test_a_calendar_needs_dates(solved):
    with pytest.raises(ValueError, match="first_date"):
        calendar(*solved("roster by hand"))
