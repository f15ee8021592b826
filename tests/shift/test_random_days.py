"""Drawn days and random durations, against theory."""

import math
import time

import numpy as np
import pytest
from google.protobuf.json_format import MessageToDict

from support.flow_lines import HOUR, at, day, evaluate, example, line, optimize, step, worker
from wareopt_optimizers.runtime.workers import Context, InlineWorkers


def holds(estimate, value, slack=0.0):
    return estimate.low - slack <= value <= estimate.high + slack


def test_two_workers_wait_as_erlangs_delay_formula_says():
    days = [{"drawn": {"jobs_per_hour": [72] * 160}}]
    shift = line([step(seconds={"exponential": {"mean": 60}})], days=days, roster=[worker("00:00", "167:00")] * 2)
    (figures,) = evaluate(shift, replications=30, confidence=0.999).shift.steps
    load = 1.2
    waiting_s = load**2 / (2 + load) * 60 / (2 - load)
    assert holds(figures.waiting_s, waiting_s)
    assert holds(figures.queue_length, waiting_s * 72 / HOUR)
    assert figures.waiting_s.high - figures.waiting_s.low < 0.15 * waiting_s


def test_drawn_jobs_follow_their_hours_mix_and_pieces():
    mix = [{"type": "a", "share": 0.25, "pieces": {"uniform": {"min": 0, "max": 20}}}, {"type": "b", "share": 0.75}]
    types = [{"name": "a", "per_piece_s": {"pack": 1}}, {"name": "b", "skips": ["pack"]}]
    days = [{"drawn": {"start": "07:00", "jobs_per_hour": [100, 0, 300], "mix": mix}}]
    result = evaluate(line([step(seconds=0)], job_types=types, days=days, timeline_day=0), confidence=0.999).shift
    assert holds(result.jobs, 400)
    assert (result.steps[0].jobs, result.steps[0].busy_s) == pytest.approx((100, 1000), rel=0.04)
    assert {task.queued_s // HOUR for task in result.timeline.tasks} == {7, 9}


def test_a_line_that_hardly_ever_gets_a_job_is_scored_and_staffed():
    shift = line(days=[{"drawn": {"jobs_per_hour": [1e-9]}}], staffing={"crews": [{"roles": ["packer"]}]})
    plan = optimize(shift, max_evaluations=50).shift
    assert (plan.baseline.jobs.mean, plan.baseline.cost.mean, plan.evaluation.worker_count) == (0, 8, 1)


def test_intervals_cover_the_true_overtime_as_often_as_they_claim():
    shift = line([step(seconds={"exponential": {"mean": HOUR}})], days=[day("13:30")])
    true_s = HOUR * math.exp(-0.5)
    covered = [holds(evaluate(shift, seed=seed, replications=60).shift.overtime_s, true_s) for seed in range(100)]
    assert 0.86 <= np.mean(covered) < 1


def test_an_interval_leans_towards_the_long_tail_of_rare_overtime():
    shift = line([step(seconds={"exponential": {"mean": HOUR}})], days=[day("11:00")])
    intervals = [evaluate(shift, seed=seed).shift.overtime_s for seed in range(100)]
    assert sum(each.high < HOUR * math.exp(-3) for each in intervals) <= 7
    assert all(each.high - each.mean > each.mean - each.low for each in intervals)


def test_precision_lengthens_the_run_and_the_reported_run_repeats_it():
    shift = line([step(seconds={"exponential": {"mean": HOUR}})], days=[day("13:30"), day("13:00")])
    response = evaluate(shift, precision=0.003)
    cost = response.shift.cost
    assert response.run.replications > 500
    assert (cost.high - cost.low) / 2 <= 0.003 * cost.mean
    assert evaluate(shift, **MessageToDict(response.run)) == response


def test_a_deadline_ends_a_run_that_cannot_reach_its_precision():
    response = evaluate(example("shift"), Context(InlineWorkers(), deadline=time.monotonic() + 0.3), precision=1e-6)
    assert "was not reached" in " ".join(response.warnings)


def test_rosters_are_compared_on_the_same_draws():
    shift = example("shift")
    fewer = {**shift, "roster": shift["roster"][1:]}
    first, second = (evaluate(each, replications=3).shift for each in (shift, fewer))
    assert first.jobs == second.jobs
    assert first.steps[1].busy_s == pytest.approx(second.steps[1].busy_s)
    assert first.jobs != evaluate(shift, replications=3, seed=1).shift.jobs


def test_the_timeline_is_the_first_replication_of_its_day_however_many_follow():
    shift = example("shift")
    shift = {**shift, "days": shift["days"] * 2, "timeline_day": 1}
    once, often = (evaluate(shift, replications=count).shift for count in (1, 4))
    assert once.timeline == often.timeline
    assert max(task.end_s for task in once.timeline.tasks) == once.days[1].last_finish_s != once.days[0].last_finish_s


def test_warnings_tell_of_what_has_no_effect_and_of_a_likely_slip():
    response = evaluate(line(days=[day("02:00")], roster=[worker("22:00", "06:00")]), replications=9, length=5)
    assert response.shift.last_finish_s.mean == at("22:10")
    for warning, words in zip(response.warnings, ["run.length", "Nothing is random", "midnight as 26:00"], strict=True):
        assert words in warning
