"""The model's rules on hand-worked days, in both engines."""

from functools import partial

import pytest

from support import flow_lines
from support.flow_lines import HOUR, at, day, example, line, step, worker


@pytest.fixture(params=["ENGINE_KERNEL", "ENGINE_SIMPY"])
def score(request):
    evaluate = partial(flow_lines.evaluate, engine=request.param)
    return lambda shift: evaluate({**shift, "timeline_day": 0}).shift


def tasks(evaluation, *fields):
    return [tuple(getattr(task, field) for field in fields) for task in evaluation.timeline.tasks]


@pytest.mark.parametrize(
    ("arrival", "finish"), [("10:30", "11:30"), ("10:15", "10:45"), ("10:45", "11:45"), ("04:00", "06:30")]
)
def test_work_waits_for_the_shift_and_pauses_for_a_break(score, arrival, finish):
    packer = worker(breaks=[{"start": "10:45", "end": "11:15"}])
    result = score(line([step(seconds=1800)], days=[day(arrival)], roster=[packer]))
    span_s = at(finish) - at("06:00")
    assert (result.last_finish_s.mean, result.makespan_s.mean, result.paid_s) == (at(finish), span_s, 8 * HOUR)
    (figures,) = result.workers
    assert (figures.busy_s, figures.waiting_s, figures.workload) == (1800, span_s - 1800, 1800 / span_s)


def test_a_night_shift_has_its_break_after_midnight(score):
    packer = worker("22:00", "06:00", breaks=[{"start": "02:00", "end": "02:30"}], wage_per_hour=20)
    result = score(line([step(seconds=HOUR)], days=[day("23:30", "25:30", "29:30")], roster=[packer]))
    assert tasks(result, "end_s") == [(at("24:30"),), (at("27:00"),), (at("30:30"),)]
    assert (result.overtime_s.mean, result.cost.mean) == (1800, 20 * (8 + 1.5 * 0.5))


def test_a_batch_takes_what_waits_and_finishes_together(score):
    lift = step(seconds=10, batch={"max_size": 4, "duration_s": {"constant": 80}})
    result = score(line([lift], days=[day(*["06:00"] * 5)]))
    assert [end_s - at("06:00") for (end_s,) in tasks(result, "end_s")] == [120] * 4 + [210]
    assert (result.workers[0].busy_s, result.steps[0].waiting_s.mean, result.steps[0].peak_queue_length) == (210, 24, 1)


@pytest.mark.parametrize(
    ("policy", "finish", "overtime_s", "unfinished"),
    [
        ("OVERTIME_ALL_STAY", "08:40", 7200, 0),
        ("OVERTIME_LAST_SHIFT_STAYS", "09:40", 7200, 0),
        ("OVERTIME_UNSPECIFIED", "09:40", 7200, 0),
        ("OVERTIME_NONE", "08:20", 2400, 2),
    ],
)
def test_overtime_policies(score, policy, finish, overtime_s, unfinished):
    roster = [worker("06:00", "07:00"), worker("07:00", "08:00")]
    result = score(line([step(seconds=2400)], days=[day(*["06:00"] * 6)], roster=roster, overtime=policy))
    assert result.last_finish_s.mean == at(finish)
    assert (result.overtime_s.mean, result.unfinished_jobs.mean) == (overtime_s, unfinished)


def test_a_split_shares_out_the_pieces_unrounded_and_parts_left_count_each(score):
    steps = [step("sort", 0, splits=True), step("pack", 0)]
    types = [{"name": "box", "split_shares": [0.25, 0, 0.75], "per_piece_s": {"sort": 360, "pack": 100}}]
    shift = line(steps, job_types=types, days=[day("06:00", pieces=10)])
    took = [(part, end_s - start_s) for part, start_s, end_s in tasks(score(shift), "part", "start_s", "end_s")]
    assert took == [(0, 3600), (0, 250), (1, 750)]
    assert score({**shift, "roster": [worker(end="07:00")], "overtime": "OVERTIME_NONE"}).unfinished_jobs.mean == 2


def test_a_job_without_a_place_holds_up_those_behind_it_who_need_none(score):
    steps = [step("unload", 100, "driver"), step("check", 1000, "checker")]
    dock = {"name": "dock", "count": 1, "from_step": "unload", "to_step": "check"}
    types = [{"name": "full"}, {"name": "quick", "skips": ["check"]}]
    jobs = [{"arrival": "06:00", "type": name} for name in ("full", "full", "quick")]
    roster = [worker(roles=["driver"]), worker(roles=["checker"]), worker(roles=["checker"])]
    result = score(line(steps, [dock], types, days=[{"jobs": jobs}], roster=roster))
    starts = {(job, step): start_s - at("06:00") for job, step, start_s in tasks(result, "job", "step", "start_s")}
    assert starts == {(0, 0): 0, (0, 1): 100, (1, 0): 1100, (1, 1): 1200, (2, 0): 1200}
    assert (result.bottleneck.place, result.places[0].utilization, result.places[0].peak_in_use) == ("dock", 1, 1)
    assert result.steps[0].queue_length.mean == pytest.approx((1100 + 1200) / 2200)
    assert list(result.timeline.queues[0].length) == [2, 1, 0]


def test_a_slow_role_is_the_bottleneck_though_the_places_before_it_are_full(score):
    steps = [step("unload", 10, "driver"), step("check", 1000, "checker")]
    docks = {"name": "docks", "count": 3, "from_step": "unload", "to_step": "check"}
    roster = [worker(roles=["driver"]), worker(roles=["checker"])]
    result = score(line(steps, [docks], days=[day(*["06:00"] * 12)], roster=roster))
    assert result.places[0].utilization > 0.9
    assert (result.bottleneck.role, result.places[0].flow_saving_s) == ("checker", 0)


def test_a_cross_trained_worker_serves_the_last_step_first(score):
    steps = [step("unload", 100, "driver"), step("check", 100, "checker")]
    result = score(line(steps, days=[day("06:00", "06:00")], roster=[worker(roles=["driver", "checker"])]))
    assert tasks(result, "job", "step") == [(0, 0), (0, 1), (1, 0), (1, 1)]


def test_work_goes_to_the_first_listed_even_among_a_hundred(score):
    result = score(line(days=[day(*["06:00"] * 70, "07:00")], roster=[worker()] * 100))
    assert [figures.busy_s for figures in result.workers] == [1200] + [600] * 69 + [0] * 30
    assert not result.workers[99].HasField("first_start_s")
    assert result.workers[99].workload == 0


def test_jobs_may_be_listed_in_any_order(score):
    assert tasks(score(line(days=[day("09:00", "6:00", "07:00:30")])), "job") == [(1,), (2,), (0,)]


def test_several_days_give_means_and_an_empty_day_has_no_finish(score):
    result = score(line(days=[day("06:00"), day("13:55"), {}]))
    assert result.last_finish_s.mean == (at("06:10") + at("14:05")) / 2
    assert [figures.overtime_s for figures in result.days] == [0, 300, 0]
    assert result.overtime_s.low < result.overtime_s.mean == 100 < result.overtime_s.high


def test_the_furniture_day_has_its_known_figures(score):
    result = score(example("furniture"))
    assert (result.last_finish_s.mean, result.overtime_s.mean, result.paid_s) == (61312.75, 43585, 64 * HOUR)
    assert result.mean_workload.mean == pytest.approx(0.573595, abs=1e-6)
    busy_s = [13644, 21443, 21383.5, 19488, 15163, 18721.5, 11289, 35416]
    assert [figures.busy_s for figures in result.workers] == busy_s
    assert result.bottleneck.role == "forklift"
