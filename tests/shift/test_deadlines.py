"""Pace, priority, due times and the verdict on the goal, on hand-worked days in both engines."""

from functools import partial

import pytest

from support import flow_lines
from support.flow_lines import HOUR, at, day, line, step, worker


@pytest.fixture(params=["ENGINE_KERNEL", "ENGINE_SIMPY"])
def answer(request):
    return lambda shift: partial(flow_lines.evaluate, engine=request.param)({**shift, "timeline_day": 0})


def hourly(*jobs, **more):
    return line([step(seconds=HOUR)], **{"days": [{"jobs": list(jobs)}], **more})


def test_speed_divides_the_whole_batch_but_not_the_break(answer):
    lift = step(seconds=600, batch={"max_size": 2, "duration_s": {"constant": 600}})
    slow = worker(speed=0.5, breaks=[{"start": "06:30", "end": "06:45"}])
    result = answer(line([lift], days=[day("06:00", "06:00")], roster=[slow])).shift
    assert (result.last_finish_s.mean, result.workers[0].busy_s) == (at("07:15"), HOUR)


def test_the_lowest_priority_goes_first_but_interrupts_nothing(answer):
    priorities = [5, 1, 3, -2, 1, 0, 3, -2]
    jobs = [{"arrival": f"06:0{number}", "priority": priority} for number, priority in enumerate(priorities)]
    assert [task.job for task in answer(hourly(*jobs)).shift.timeline.tasks] == [0, 3, 7, 5, 1, 4, 2, 6]


def test_a_job_keeps_its_priority_at_every_step_and_in_its_parts(answer):
    steps = [step("sort", 60, "sorter", splits=True), step("pack", HOUR)]
    jobs = [{"arrival": "06:00"}, {"arrival": "06:10", "priority": -1}]
    types, roster = [{"name": "box", "split_shares": [0.5, 0.5]}], [worker(roles=["sorter"]), worker()]
    tasks = answer(line(steps, job_types=types, days=[{"jobs": jobs}], roster=roster)).shift.timeline.tasks
    assert [(task.job, task.part) for task in tasks if task.step] == [(0, 0), (1, 0), (1, 1), (0, 1)]


@pytest.mark.parametrize(
    ("job", "goal", "share"),
    [
        ({"due": "07:00"}, {}, 1),
        ({"due": "06:59:59"}, {}, 0),
        ({"due": "05:00"}, {}, 1),  # The next morning.
        ({"due": "06:00"}, {}, 0),
        ({}, {"within_s": HOUR}, 1),
        ({}, {"within_s": HOUR - 1}, 0),
        ({"due": "07:00"}, {"within_s": 1}, 1),
        ({"due": "06:30"}, {"within_s": 9 * HOUR}, 0),
    ],
)
def test_a_job_is_due_at_its_own_time_or_else_within_the_goals(answer, job, goal, share):
    response = answer(hourly({"arrival": "06:00", **job}, goal=goal))
    assert (response.shift.on_time_share.mean, response.meets_goal) == (share, bool(share))


def test_a_split_job_counts_once_and_waits_for_its_last_part(answer):
    steps = [step("sort", 600, splits=True), step("pack", 600)]
    types = [{"name": "pair", "split_shares": [0.5, 0.5]}, {"name": "single"}]
    jobs = [{"arrival": "05:50", "type": "pair", "due": "06:25"}, {"arrival": "09:00", "type": "single"}]
    result = answer(line(steps, job_types=types, days=[{"jobs": jobs}])).shift
    assert result.on_time_share.mean == 0.5
    assert (result.waiting_s.mean, result.longest_flow_s) == ((600 + 1200 + 0) / 3, 2400)


def test_a_job_with_a_part_left_is_not_on_time(answer):
    steps, types = [step("sort", 0, splits=True), step("pack", HOUR)], [{"name": "box", "split_shares": [0.5, 0.5]}]
    result = answer(line(steps, job_types=types, roster=[worker(end="07:00")], overtime="OVERTIME_NONE")).shift
    assert (result.on_time_share.mean, list(result.days[0].misses)) == (0, ["unfinished_jobs"])


@pytest.mark.parametrize(("share", "met"), [(0.7, True), (0.71, False)])
def test_the_goal_may_excuse_some_late_jobs(answer, share, met):
    goal = {"within_s": 7 * HOUR, "on_time_share": share}
    response = answer(hourly(*[{"arrival": "06:00"}] * 10, goal=goal))
    assert response.meets_goal == met
    assert met or "goal.on_time_share of 71%, with 70% on time" in response.warnings[0]


@pytest.mark.parametrize("jobs", [250, 7, 1100])
def test_rounding_puts_no_work_past_a_break_or_a_deadline(answer, jobs):
    packer = worker(end="08:00", breaks=[{"start": "07:00", "end": "07:30"}])
    goal = {"finish_by": "07:00", "within_s": HOUR}
    response = answer(line([step(seconds=HOUR / jobs)], days=[day(*["06:00"] * jobs)], roster=[packer], goal=goal))
    assert (response.shift.last_finish_s.mean, response.meets_goal) == (at("07:00"), True)


def test_a_limit_is_kept_to_within_a_microsecond(answer):
    shift = line([step(seconds=0.1)], days=[day(*["14:00"] * 3)])
    assert answer({**shift, "goal": {"within_s": 0.3, "max_overtime_s": 0.3}}).meets_goal
    assert not answer({**shift, "goal": {"max_overtime_s": 0.29999}}).meets_goal


def test_there_is_no_verdict_without_a_sound_goal(answer):
    plain, faulty = answer(line()), answer(line(goal={"on_time_share": 95}))
    assert not plain.HasField("meets_goal")
    assert not faulty.HasField("meets_goal")
    assert (plain.shift.HasField("reliability"), faulty.shift.HasField("reliability")) == (True, False)
    assert "shift.goal.on_time_share" in faulty.warnings[0]


@pytest.mark.parametrize(("reliability", "met"), [(0.6, True), (0.7, False)])
def test_the_days_that_miss_are_named_whether_or_not_the_goal_spares_them(answer, reliability, met):
    days = [{"name": "Mon", **day("06:00")}, {"name": "Tue", **day("13:55")}, {"name": "Wed", **day("07:00")}]
    response = answer(line(days=days, goal={"finish_by": "14:00", "max_overtime_s": 0, "reliability": reliability}))
    assert (response.meets_goal, response.shift.reliability.mean) == (met, 2 / 3)
    assert [list(each.misses) for each in response.shift.days] == [[], ["finish_by", "max_overtime_s"], []]
    assert response.warnings[0].endswith("Days that miss the goal: 'Tue'.")


def test_too_much_paid_time_misses_the_goal(answer):
    response = answer(line(goal={"max_paid_s": 7 * HOUR}))
    assert not response.meets_goal
    assert "is paid 8 h, against goal.max_paid_s of 7 h" in response.warnings[0]


@pytest.mark.parametrize(("second_start", "clash"), [("13:00", True), ("14:00", False)])
def test_one_name_on_two_shifts_at_once_meets_no_goal(answer, second_start, clash):
    response = answer(line(roster=[worker(name="Packer A"), worker(second_start, "20:00", name="Packer A")], goal={}))
    assert (response.meets_goal, len(response.warnings)) == (not clash, clash)
    assert not clash or "'Packer A' is on two shifts at once, from 13:00 to 14:00" in response.warnings[0]


def test_a_person_gives_their_entry_its_roles_wage_and_speed(answer):
    people = [{"name": "Packer A", "roles": ["packer"], "wage_per_hour": 20, "speed": 2}]
    entry = {"name": "Packer A", "start": "06:00", "end": "14:00", "wage_per_hour": 3}
    response = answer(line(roster=[entry], staffing={"people": people}))
    assert (response.shift.cost.mean, response.shift.last_finish_s.mean) == (160, at("06:05"))
    assert list(response.shift.workers[0].roles) == ["packer"]
    assert "other roles, wages or speeds" in response.warnings[0]


def test_each_hour_has_its_arrivals_backlog_and_staff(answer):
    packer = worker("06:30", "09:00", breaks=[{"start": "07:30", "end": "08:00"}])
    jobs = [{"arrival": "05:10"}, {"arrival": "06:00"}, {"arrival": "08:59"}]
    hours = answer(hourly(*jobs, roster=[packer], goal={"within_s": 2.5 * HOUR})).shift.hours
    rows = [(each.start_s / HOUR, each.arrivals, each.late_arrivals, each.backlog, each.on_duty) for each in hours]
    assert rows == [(5, 1, 0, 1, 0), (6, 1, 1, 2, 0.5), (7, 0, 0, 1, 0.5), (8, 1, 0, 1, 1), (9, 0, 0, 0, 0)]
    assert [each.on_duty_by_role[0] for each in hours] == [each.on_duty for each in hours]
