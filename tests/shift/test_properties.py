"""What must hold for any flow line, and for any message at all."""

import math

import numpy as np
from google.protobuf.json_format import ParseDict
from google.protobuf.message import Message
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support.flow_lines import evaluate, line, optimize, step, worker
from wareopt.v1 import common_pb2
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt.v1.shift_pb2 import OVERTIME_NONE
from wareopt_optimizers import shift as model
from wareopt_optimizers.runtime.faults import BadRequest, Faults
from wareopt_optimizers.runtime.workers import Context, InlineWorkers
from wareopt_optimizers.shift.checks import read_site
from wareopt_optimizers.shift.engine import running, workload
from wareopt_optimizers.shift.engine.running import blocks
from wareopt_optimizers.shift.model import everyone
from wareopt_optimizers.shift.times import written

seeded = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
generators = st.integers(0, 2**32).map(np.random.default_rng)


def any_line(dice, weeks=True):
    """Times on a coarse grid and tasks of no length, so that much happens at the same instant."""

    def duration():
        return [{"constant": 0}, {"constant": 300}, {"constant": 900}, {"exponential": {"mean": 400}}][
            dice.integers(3 + random_times)
        ]

    def clock(first, last):
        return 900 * int(dice.integers(first, last))

    def urgency():
        due = {"due": written(clock(20, 60))} if deadlines and dice.random() < 0.3 else {}
        return due | {"priority": int(dice.integers(-priorities, priorities + 1))}

    deadlines, priorities = dice.random() < 0.5, int(dice.choice([0, 1, 9]))
    consecutive = weeks and dice.random() < 0.4
    random_times, names = dice.random() < 0.3, [f"step {n}" for n in range(dice.integers(1, 6))]
    steps = [step(name, duration(), f"role {dice.integers(3)}", splits=bool(dice.random() < 0.3)) for name in names]
    for each in steps:
        if dice.random() < 0.3:
            each["batch"] = {"max_size": int(dice.integers(1, 5)), "duration_s": duration()}
    spans = [sorted(dice.integers(len(steps), size=2)) for _ in range(dice.integers(4))]
    places = [
        {"name": f"place {n}", "count": int(dice.integers(1, 4)), "from_step": names[first], "to_step": names[last]}
        for n, (first, last) in enumerate(spans)
        if not any(each["splits"] for each in steps[first:last])
    ]
    types = [
        {
            "name": f"type {n}",
            "skips": [name for name in names if n and dice.random() < 0.4],
            "per_piece_s": {name: 60 for name in names if dice.random() < 0.3},
            "split_shares": [[], [0.5, 0.5], [0.25, 0, 0.75]][dice.integers(3)],
        }
        for n in range(3)
    ]
    days = [
        {
            "jobs": [
                {"arrival": written(clock(20, 40)), "type": f"type {n % 3}", "pieces": int(dice.integers(10))}
                | urgency()
                for n in range(dice.integers(1, 20))
            ]
        }
        for _ in range(dice.integers(1, 4 if consecutive else 3))
    ]
    if random_times and dice.random() < 0.5:
        days.append(
            {
                "drawn": {
                    "start": "06:00",
                    "jobs_per_hour": [4, 0, 6],
                    "mix": [{"type": f"type {n}", **urgency()} for n in range(2)],
                }
            }
        )
    roles, roster = sorted({each["role"] for each in steps}), []
    for number in range(dice.choice([3, 3, 5, 70])):
        start_s, held = clock(22, 36), {roles[number % len(roles)], roles[dice.integers(len(roles))]}
        breaks = [{"start": written(start_s + s), "end": written(start_s + s + 900)} for s in (0, 900, 2700)]
        breaks = [pause for pause in breaks if dice.random() < 0.4]
        roster.append(worker(written(start_s), written(start_s + clock(4, 12)), sorted(held), breaks=breaks))
        roster[-1]["speed"] = float(dice.choice([1, 1, 0.5, 3]))
        roster[-1]["days"] = [day for day in range(len(days)) if consecutive and dice.random() < 0.6]
    crews = [{"roles": held, "max_workers": int(dice.integers(1, 4))} for held in [*([role] for role in roles), roles]]
    staffing = {"crews": crews, "shift_lengths_s": [7200, 14400], "break_rules": [{"duration_s": 600, "at": "09:00"}]}
    goal = {"finish_by": written(clock(44, 70)), "max_overtime_s": clock(0, 8)}
    goal |= {"within_s": clock(2, 20), "on_time_share": float(dice.choice([0.7, 1]))} if deadlines else {}
    if consecutive:
        del goal["finish_by"]
    rules = {
        "overtime": int(dice.integers(4)),
        "consecutive_days": bool(consecutive),
        "staffing": staffing,
        "goal": goal,
    }
    return line(steps, places, types, days=days, roster=roster, **rules)


@settings(seeded, max_examples=250)
@given(generators)
def test_the_engines_agree_task_for_task(dice):
    request = ParseDict({"shift": any_line(dice)}, EvaluateRequest())
    site = read_site(Faults(), request.shift, request.run)
    (sample,), team = blocks(site, 0, 1, 0, "test"), site.team_of(request.shift.roster)
    work = workload.draw(sample)
    fast, plain = (
        running.logged(lambda items: None, work, team, everyone(team), engine)
        for engine in (common_pb2.ENGINE_KERNEL, common_pb2.ENGINE_SIMPY)
    )
    for column, expected in zip(fast, plain, strict=True):
        np.testing.assert_array_equal(column, expected)
    if site.overtime != OVERTIME_NONE:
        assert (plain.worker >= 0).all(), "with overtime, no line may get stuck"


@settings(seeded, max_examples=40)
@given(generators)
def test_the_search_sees_the_figures_that_evaluate_reports(dice):
    shift = any_line(dice)
    request = ParseDict({"shift": shift}, EvaluateRequest())
    site = read_site(Faults(), request.shift, request.run)
    (sample,), team = blocks(site, 0, 1, 0, "evaluate"), site.team_of(request.shift.roster)
    (results,) = Context(InlineWorkers()).run_one(running.run_rosters(sample, team, [everyone(team)]))
    results, figures = running.as_results(results), evaluate(shift, replications=1, engine="ENGINE_SIMPY").shift
    days = [figures.days] if site.consecutive else [[day] for day in figures.days]
    for result, own in zip(results, days, strict=True):
        assert result["finish_s"] == max(day.last_finish_s for day in own)
        assert math.isclose(result["overtime_s"], sum(day.overtime_s for day in own))
        assert (result["tasks_left"] > 0) == any(day.unfinished_jobs for day in own)
        assert result["late_jobs"] == sum(round(day.jobs * (1 - day.on_time_share)) for day in own)
    assert math.isclose(results["flow_s"].sum(), figures.flow_s.mean * results["finished"].sum())
    assert math.isclose(team.wages(everyone(team)) + results["overtime_cost"].mean(), figures.cost.mean)


@settings(seeded, max_examples=12)
@given(generators)
def test_a_plan_keeps_to_its_staffing_and_its_claims(dice):
    shift = any_line(dice, weeks=False)
    response = optimize(shift, max_evaluations=400, run={"replications": 2})
    plan = response.shift
    assert response.evaluations <= 400
    for crew in shift["staffing"]["crews"][:-1]:
        allowed = sum(each["max_workers"] for each in shift["staffing"]["crews"] if each["roles"] == crew["roles"])
        assert sum(list(each.roles) == crew["roles"] for each in plan.roster) <= allowed
    request = ParseDict({"shift": {**shift, "roster": []}}, EvaluateRequest(run=response.run))
    request.shift.roster.extend(plan.roster)
    assert model.prepare_evaluate(request)(Context(InlineWorkers())).shift == plan.evaluation
    met = response.outcome in (common_pb2.OUTCOME_FEASIBLE, common_pb2.OUTCOME_OPTIMAL)
    assert met == (plan.reliability.low >= 0.9) == (not response.reason)
    assert not met or plan.evaluation.cost.mean >= plan.lower_bound_cost - 1e-9


NUMBERS = [0, -1, 1, 0.5, 3, 60, 1e-300, 86_400, 604_800, 1e9, 1e300, math.inf, -math.inf, math.nan]
WHOLE_NUMBERS = [0, -1, 1, 2, 3, 65, 2**31 - 1, -(2**31)]
TEXTS = ["", " ", "00:00", "06:00", "167:59:59", "168:00", "\u0666:00", "step 0", "role 0", "type 1", "\0" * 300]


def spoil(message, dice):
    """Change one field somewhere inside."""
    field = message.DESCRIPTOR.fields[dice.integers(len(message.DESCRIPTOR.fields))]
    value = getattr(message, field.name)
    pool = {field.CPPTYPE_DOUBLE: NUMBERS, field.CPPTYPE_STRING: TEXTS, field.CPPTYPE_BOOL: [False, True]}.get(
        field.cpp_type, WHOLE_NUMBERS
    )
    odd = pool[dice.integers(len(pool))]
    if dice.random() < 0.1:
        message.ClearField(field.name)
    elif isinstance(value, Message):
        spoil(value, dice)
    elif field.name == "per_piece_s":
        value[TEXTS[dice.integers(len(TEXTS))]] = NUMBERS[dice.integers(len(NUMBERS))]
    elif field.message_type:
        spoil(value[dice.integers(len(value))] if value and dice.random() < 0.9 else value.add(), dice)
    elif hasattr(value, "append"):
        value[: dice.integers(2)] = [odd]
    else:
        setattr(message, field.name, odd)


def numbers_in(message):
    for field, value in message.ListFields():
        for each in [value] if isinstance(value, Message | str | int | float) else value:
            if field.message_type:
                yield from numbers_in(each)
            elif isinstance(each, float):
                yield each


@settings(seeded, max_examples=200)
@given(generators)
def test_any_message_gets_an_answer_or_a_refusal(dice):
    optimizing = dice.random() < 0.4
    request = ParseDict(
        {"shift": any_line(dice, weeks=not optimizing)}, OptimizeRequest() if optimizing else EvaluateRequest()
    )
    request.run.replications = 2
    for _ in range(dice.integers(1, 4)):
        spoil(request.shift if dice.random() < 0.93 else request.run, dice)
    try:
        if optimizing:
            request.search.max_evaluations = int(dice.choice([1, 3, 40]))
        work = (model.prepare_optimize if optimizing else model.prepare_evaluate)(request)
    except BadRequest as refusal:
        assert all(fault.field.startswith(("shift", "run")) for fault in refusal.faults)
    else:
        assert all(map(math.isfinite, numbers_in(work(Context(InlineWorkers())))))
