"""Days that follow each other, where work and night shifts carry over."""

import pytest

from support.flow_lines import HOUR, at, day, evaluate, line, step, worker

DAY = 24 * HOUR


def week(days, roster, **more):
    """Each box takes an hour."""
    return line([step(seconds=HOUR)], consecutive_days=True, days=days, roster=roster, **more)


@pytest.fixture(params=["ENGINE_KERNEL", "ENGINE_SIMPY"])
def answer(request):
    return lambda shift: evaluate(shift, engine=request.param)


def test_work_in_hand_is_finished_and_the_rest_waits_whatever_overtime_says(answer):
    shift = week([day("13:30", "13:30"), {}], [worker()], goal={"within_s": 2 * HOUR}, overtime="OVERTIME_ALL_STAY")
    response = answer(shift)
    result = response.shift
    assert (result.last_finish_s.mean, result.paid_s, result.cost.mean) == (DAY + at("07:00"), 16 * HOUR, 16.75)
    assert [(each.day, each.busy_s, each.overtime_s) for each in result.workers[0].shifts] == [
        (0, HOUR, 1800),
        (1, HOUR, 0),
    ]
    assert [(each.jobs, each.on_time_share, each.cost) for each in result.days] == [(2, 0.5, 8.75), (0, 1, 8)]
    assert (result.worker_count, result.workers[0].cost, result.on_time_share.mean) == (1, 16.75, 0.5)
    assert "overtime has no effect" in response.warnings[-1]


def test_last_nights_shift_takes_this_mornings_job(answer):
    night = worker("22:00", "06:00", days=[0], breaks=[{"start": "01:30", "end": "02:00"}])
    result = answer(week([day("23:00"), day("01:00", due="02:30")], [night])).shift
    assert (result.last_finish_s.mean, result.paid_s, result.on_time_share.mean) == (DAY + at("02:30"), 8 * HOUR, 1)
    assert [each.paid_s for each in result.days] == [8 * HOUR, 0]


def test_a_job_that_nobody_comes_back_for_misses_the_goal_on_its_own_day(answer):
    response = answer(week([day("07:00"), day("07:00")], [worker(days=[0])], first_date="2026-03-01", goal={}))
    assert (response.meets_goal, response.shift.unfinished_jobs.mean) == (False, 1)
    assert [each.name for each in response.shift.days] == ["Sun 2026-03-01", "Mon 2026-03-02"]
    assert "'Mon 2026-03-02'" in response.warnings[0]


def test_the_goal_is_the_periods_and_not_each_days(answer):
    goal = {"within_s": HOUR, "on_time_share": 0.75, "max_paid_s": 16 * HOUR}
    response = answer(week([day("07:00", "07:00"), day("07:00", "09:00")], [worker()], goal=goal))
    assert response.meets_goal
    assert [list(each.misses) for each in response.shift.days] == [["on_time_share"], []]
    assert not answer(week([day("07:00"), {}], [worker()], goal={"max_paid_s": 15 * HOUR})).meets_goal


def test_shifts_keep_their_entrys_place_and_a_name_counts_once(answer):
    roster = [worker(name="A", days=[1]), worker(name="B"), worker(name="A", days=[0])]
    result = answer(week([day("07:00"), day("07:00")], roster)).shift
    assert [[shift.busy_s for shift in each.shifts] for each in result.workers] == [[HOUR], [HOUR, 0], [0]]
    assert (result.worker_count, result.roles[0].worker_count) == (2, 2)


def test_jobs_of_two_days_that_come_together_keep_the_order_of_the_days(answer):
    shift = week([day("31:00", "07:00"), day("06:30", "07:00")], [worker()], timeline_day=1)
    timeline = answer(shift).shift.timeline
    assert [(task.job_day, task.job, task.worker) for task in timeline.tasks] == [(1, 0, 0), (0, 0, 0), (1, 1, 0)]
    assert min(timeline.queues[0].time_s) >= DAY


def test_a_night_that_runs_into_the_same_persons_morning_is_pointed_out(answer):
    roster = [worker("22:00", "07:00", name="A", days=[0]), worker(name="A", days=[1])]
    assert "from 06:00 to 07:00 on 'day 2'" in answer(week([day("23:00"), {}], roster)).warnings[0]


def test_one_more_worker_comes_on_each_day_and_not_through_the_night(answer):
    result = answer(week([day("07:00", "07:00", "20:00"), {}], [worker()])).shift
    assert (result.bottleneck.role, result.roles[0].flow_saving_s) == ("packer", HOUR / 3)


def test_six_drawn_weeks_wait_as_the_formula_for_a_single_server_says():
    days, load = [{"drawn": {"jobs_per_hour": [0.5] * 24}}] * 42, 0.5
    # One entry covers the whole period, since a fresh worker could start while the last still has work in hand.
    roster = [worker("00:00", "144:00", days=list(range(0, 42, 6)))]
    result = evaluate(week(days, roster), replications=60, confidence=0.999).shift
    assert result.jobs.low <= 42 * 12 <= result.jobs.high
    assert result.waiting_s.low <= load * HOUR / (2 * (1 - load)) <= result.waiting_s.high
    assert len({each.jobs for each in result.days}) > 20, "each day has draws of its own"
