"""Bad input is refused with its field's path and the name that is wrong."""

import pytest

from support.flow_lines import day, evaluate, line, optimize, step, worker
from wareopt_optimizers.runtime.faults import BadRequest

TWO = [step("sort"), step("pack")]
CREWS = [{"roles": ["packer"]}]


def dock(first="sort", last="pack", count=1):
    return [{"name": "dock", "count": count, "from_step": first, "to_step": last}]


def box(**fields):
    return [{"name": "box", **fields}]


def pausing(*spans):
    return [worker(breaks=[{"start": start, "end": end} for start, end in spans])]


def drawn(rates=(5,), mix=()):
    return [{"drawn": {"jobs_per_hour": list(rates), "mix": list(mix)}}]


def refusal(call, shift):
    with pytest.raises(BadRequest) as refused:
        call(shift)
    return {fault.field: fault.description for fault in refused.value.faults}


@pytest.mark.parametrize(
    ("shift", "field", "words"),
    [
        ({}, "process.steps", "empty"),
        (line(days=[day("06:00", type="crate")]), "days[0].jobs[0].type", "'crate'"),
        (line(days=[day("6 am")]), "days[0].jobs[0].arrival", "HH:MM"),
        (line(days=[day("06:00", pieces=-1)]), "days[0].jobs[0].pieces", "at least 0"),
        (line(days=[{}]), "days", "no job"),
        (line(days=[{**day("06:00"), **drawn()[0]}]), "days[0]", "both"),
        (line(days=drawn(["NaN"])), "days[0].drawn.jobs_per_hour[0]", "nan"),
        (line(days=drawn([60_000] * 2)), "days[0].drawn.jobs_per_hour", "100,000"),
        (line(days=drawn(mix=[{"type": "box", "share": 0.5}])), "days[0].drawn.mix", "sum to 1"),
        (line(days=drawn(mix=[{"share": 1}, {}])), "days[0].drawn.mix[1].share", "all shares or none"),
        (line(job_types=box(skips=["wrap"])), "process.job_types[0].skips[0]", "'wrap'"),
        (line(job_types=box(per_piece_s={"wrap": 1})), "process.job_types[0].per_piece_s", "'wrap'"),
        (line(job_types=box(split_shares=[0.5, 0.4])), "process.job_types[0].split_shares", "0.9"),
        (line([step(), step()]), "process.steps[1].name", "twice"),
        (line([step(batch={})]), "process.steps[0].batch.max_size", "at least 1"),
        (line([step("sort", splits=True), step()], dock()), "process.places[0]", "'sort' splits"),
        (line(TWO, dock("pack", "sort")), "process.places[0].to_step", "'dock' would never be given back"),
        (line(TWO, dock(count=0)), "process.places[0].count", "deadlock"),
        (line(TWO, dock(last="wrap")), "process.places[0].to_step", "'wrap'"),
        (line([step(), step("lift", role="forklift")]), "roster", "'forklift'"),
        (line(roster=[]), "roster", "empty"),
        (line(roster=[worker(roles=["paker"])]), "roster[0].roles[0]", "'paker'"),
        (line(roster=[worker("06:75")]), "roster[0].start", "'06:75'"),
        (line(roster=pausing(("05:00", "05:30"))), "roster[0].breaks[0]", "inside the shift"),
        (line(roster=pausing(("13:45", "14:15"))), "roster[0].breaks[0]", "inside the shift"),
        (line(roster=pausing(("10:00", "11:00"), ("10:30", "10:45"))), "roster[0].breaks", "overlap"),
        (line(days=[day("06:00", due="noon")]), "days[0].jobs[0].due", "'noon'"),
        (line(days=drawn(mix=[{"due": "noon"}])), "days[0].drawn.mix[0].due", "'noon'"),
        (line(roster=[worker(speed=0)]), "roster[0].speed", "at least 0.01"),
        (line(roster=[worker(speed=80)]), "roster[0].speed", "0.8 means"),
        (line(roster=[{"name": "A", "start": "06:00", "end": "14:00"}]), "roster[0].roles", "empty"),
        (line(roster=[worker(days=[0])], days=[day("06:00")] * 2), "roster[0].days", "needs consecutive_days"),
        (line(roster=[worker(days=[1])], consecutive_days=True), "roster[0].days[0]", "at most 0"),
        (line(roster=[worker(days=[0, 0])], consecutive_days=True), "roster[0].days", "twice"),
        (line(days=[day("06:00")] * 43, consecutive_days=True), "days", "the most is 42"),
        (line(days=drawn([90_000]) * 42, consecutive_days=True), "days", "2,000,000"),
        (line(days=[day("06:00")] * 42, roster=[worker()] * 1001, consecutive_days=True), "roster", "42,000"),
        (line(first_date="2026-02-30"), "first_date", "YYYY-MM-DD"),
        (line(timeline_day=1), "timeline_day", "at most 0"),
        (
            line([step(f"cut {n}", splits=True) for n in range(40)], job_types=box(split_shares=[0.5, 0.5])),
            "process.job_types[0]",
            "1,000 tasks",
        ),
    ],
)
def test_evaluate_refuses(shift, field, words):
    assert words in refusal(evaluate, shift)[f"shift.{field}"]


@pytest.mark.parametrize(
    ("staffing", "goal", "field", "words"),
    [
        ({"crews": []}, {}, "staffing.crews", "empty"),
        ({"crews": [{"roles": ["packer"], "max_workers": 0}]}, {}, "staffing.crews", "'packer'"),
        ({"crews": [{**CREWS[0], "min_workers": 3, "max_workers": 2}]}, {}, "staffing.crews[0].max_workers", "least 3"),
        ({"shift_lengths_s": [8]}, {}, "staffing.shift_lengths_s[0]", "28,800"),
        ({"earliest_start": "22:00", "latest_start": "02:00"}, {}, "staffing.latest_start", "26:00"),
        ({"latest_start": "23:00", "start_step_s": 1}, {}, "staffing.start_step_s", "20,000"),
        ({"break_rules": [{"duration_s": 1800, "after_s": 28000}]}, {}, "staffing.break_rules[0]", "outside"),
        ({"earliest_start": "22:00"}, {"finish_by": "06:00"}, "goal.finish_by", "30:00"),
        ({"starts": ["6 am"]}, {}, "staffing.starts[0]", "HH:MM"),
        ({}, {"on_time_share": 95}, "goal.on_time_share", "0.95 means"),
        ({}, {"within_s": -1}, "goal.within_s", "at least 0"),
        ({}, {"reliability": 90}, "goal.reliability", "0.9 means"),
    ],
)
def test_optimize_refuses_what_evaluate_ignores(staffing, goal, field, words):
    shift = line(staffing={"crews": CREWS, **staffing}, goal=goal)
    assert words in refusal(optimize, shift)[f"shift.{field}"]
    assert evaluate(shift).shift.paid_s == 28800


def test_every_fault_is_listed_at_once():
    shift = line(days=[day("noon")], roster=[worker(end="25")], overtime_premium=-1)
    assert len(refusal(evaluate, shift)) == 3


def test_crossing_spans_and_a_batch_larger_than_its_places_cannot_deadlock():
    steps = [step("a", batch={"max_size": 5}), step("b"), step("c"), step("d")]
    places = [*dock("a", "c"), {**dock("b", "d")[0], "name": "table"}]
    assert evaluate(line(steps, places, days=[day(*["06:00"] * 9)])).shift.unfinished_jobs.mean == 0
