"""On random problems: no plan breaks a rule, and every bound and proof holds against brute force."""

import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

from support.flow_lines import HOUR, at, day, evaluate, optimize, step
from support.weeks import DAY, entry, person, rules_broken, rules_broken_by, shifts_by_name, week
from wareopt.v1.common_pb2 import OUTCOME_FEASIBLE, OUTCOME_INFEASIBLE, OUTCOME_OPTIMAL, Run
from wareopt.v1.shift_pb2 import RULE_MIN_PAID, Shift
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.shift import staffing
from wareopt_optimizers.shift.checks import read_site
from wareopt_optimizers.shift.engine.running import Simulator
from wareopt_optimizers.shift.engine.workload import draw, sample_of
from wareopt_optimizers.shift.goal import goal_of

ROLES = ["driver", "checker"]


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, quick + slow))]


def any_line(rng, shift, task_s):
    steps = [step(f"step {index}", rng.choice(task_s), role) for index, role in enumerate(ROLES)]
    if rng.random() < 0.3:
        steps[0]["batch"] = {"max_size": 2, "duration_s": {"constant": 300}}
    steps[0]["splits"] = rng.random() < 0.3
    places = [{"name": "bench", "count": 2, "from_step": "step 1", "to_step": "step 1"}] * (rng.random() < 0.3)
    job_types = [{"name": "box", "split_shares": [0.3, 0.7] * steps[0]["splits"], "per_piece_s": {"step 1": 120}}]
    shift["process"] = {"steps": steps, "places": places, "job_types": job_types}
    if rng.random() < 0.4:
        shift["staffing"]["break_rules"] = [{"shifts_longer_than_s": 2.5 * HOUR, "duration_s": 1800}]


def any_person(rng, name, days, roles):
    off = [{"day": rng.randint(0, days), "start": f"{rng.randrange(20)}:00"} for _ in range(rng.randint(0, days) // 2)]
    return person(name, roles, wage_per_hour=rng.randint(10, 20), speed=rng.choice([1, 1, 0.8, 1.5]), unavailable=off)


def any_team(rng):
    days = rng.choice([1, 3, 7, 7, 8, 15])
    people = [
        any_person(rng, f"Person {n}", days, rng.sample(ROLES, 2 if n == 0 else rng.randint(1, 2))) for n in range(5)
    ]
    for who in people:
        who["min_paid_s"] = rng.choice([0, 0, 8, 18, 24]) * HOUR
        who["max_paid_s"] = who["min_paid_s"] + rng.choice([0, 6, 16, 16]) * HOUR
    jobs = [
        day(*(f"{rng.randint(5, 22)}:{rng.randrange(60):02}" for _ in range(rng.randint(1, 12)))) for _ in range(days)
    ]
    if rng.random() < 0.15:
        jobs[0] = {"drawn": {"start": "08:00", "jobs_per_hour": [2, 3]}}
    shift = week(
        jobs,
        people,
        goal={"within_s": rng.choice([1, 3, 20]) * HOUR, "on_time_share": rng.choice([0.7, 0.9, 1])},
        crews=[
            {"roles": [role], "min_workers": rng.choice([0, 0, 1]), "max_workers": 1, "wage_per_hour": 30}
            for role in rng.sample(ROLES, rng.randint(0, 2))
        ],
        shift_lengths_s=[hours * HOUR for hours in rng.choice([[8], [4, 6, 8], [3, 12]])],
        starts=rng.choice([[], ["05:00", "13:00", "21:00"], ["04:30", "09:00", "18:00", "25:00"]]),
        min_rest_s=rng.choice([0, 11, 16]) * HOUR,
        max_days_in_a_row=rng.choice([0, 2, 5]),
    )
    any_line(rng, shift, [300, 900])
    shift["consecutive_days"] = days > 3 or rng.random() < 0.5
    fixed = [entry("Person 1", "10:10", "15:10", *[rng.randrange(days)] * shift["consecutive_days"], fixed=True)]
    if rng.random() < 0.4 and {rule for _, rule in rules_broken(shift, fixed)} <= {RULE_MIN_PAID}:
        shift["roster"] = fixed
    return shift


@pytest.mark.parametrize("seed", seeds(4, 16))
def test_no_plan_breaks_a_rule_or_leaves_the_staffing(seed):
    rng = random.Random(seed)
    shift = any_team(rng)
    response, asked = optimize(shift, max_evaluations=rng.choice([1, 300, 2_000])), shift["staffing"]
    roster = [MessageToDict(each, preserving_proto_field_name=True) for each in response.shift.roster]
    for name, rule in rules_broken(shift, roster):
        assert rule == RULE_MIN_PAID and response.outcome == OUTCOME_INFEASIBLE and name in response.reason
    planned = [each for each in roster if not each.get("fixed")]
    assert len(roster) - len(planned) == len(shift["roster"])
    for each in planned:
        assert at(each["end"]) - at(each["start"]) in asked["shift_lengths_s"]
        assert each["start"] in asked["starts"] if asked["starts"] else at(each["start"]) % HOUR == 0
    days = len(shift["days"]) if shift["consecutive_days"] else 1
    for crew in asked["crews"]:
        own = [each for each in planned if each["name"].startswith(f"agency {crew['roles'][0]}")]
        starts_s = itertools.chain(*shifts_by_name(shift, own).values())
        heads = Counter(start_s // DAY * shift["consecutive_days"] for start_s, _ in starts_s)
        assert all(crew["min_workers"] <= heads[number] <= 1 for number in range(days))
    if response.outcome in (OUTCOME_FEASIBLE, OUTCOME_OPTIMAL):
        assert evaluate({**shift, "roster": roster}, replications=response.run.replications).meets_goal
        assert response.shift.lower_bound_cost <= response.shift.evaluation.cost.mean


def any_small_team(rng):
    days = rng.choice([1, 2, 2])
    people = [any_person(rng, "A", days, ROLES), any_person(rng, "B", days, rng.sample(ROLES, rng.randint(1, 2)))]
    people[0]["max_paid_s"] = rng.choice([3, 5, 40]) * HOUR
    jobs = [
        day(*(f"{rng.randint(6, 9)}:{rng.choice(['00', '00', '20'])}" for _ in range(rng.randint(1, 4))))
        for _ in range(days)
    ]
    goal = {"within_s": rng.choice([1, 2, 3, 30]) * HOUR, "on_time_share": rng.choice([0.5, 0.75, 1, 1])}
    goal |= rng.choice([{}, {}, {"max_overtime_s": 0}, {"max_paid_s": 6 * HOUR}])
    shift = week(jobs, people, goal=goal, starts=["06:00", "08:00"], shift_lengths_s=[2 * HOUR, 3 * HOUR])
    shift["staffing"] |= {"min_rest_s": rng.choice([0, 21 * HOUR]), "max_days_in_a_row": rng.choice([0, 0, 1])}
    any_line(rng, shift, [600, 1200, 1800])
    shift["overtime_premium"] = rng.choice([0.5, 1, 1.5])
    if rng.random() < 0.3:
        shift["consecutive_days"], shift["overtime"] = False, rng.choice(["OVERTIME_NONE", "OVERTIME_ALL_STAY"])
        shift["goal"] |= {"finish_by": "12:00", "reliability": rng.choice([0.5, 1])}
    if rng.random() < 0.3:
        shift["roster"] = [entry("Temp", "07:15", "08:00", roles=["checker"], wage_per_hour=5, fixed=True)]
    return shift


def cheapest_by_brute_force(shift):
    """Every choice of shifts that the second checker passes, in every order on each day."""
    site = read_site(Faults(), ParseDict(shift, Shift()), Run())
    asked, goal, days = site.shift.staffing, goal_of(site), range(len(site.periods[0]))
    usual = [
        staffing.hours_from(asked, at(start), round(length))
        for start in asked.starts
        for length in asked.shift_lengths_s
    ]
    hours = [each.on_day(number) for number in days for each in usual]
    fixed = site.worked(site.shift.roster)
    team = site.team([*asked.people, *site.shift.roster], hours + [each.hours for each in fixed])
    simulator = Simulator(draw(sample_of(site, np.arange(len(site.periods)), 0, "")), team, 3 * len(days))
    weeks = list(
        itertools.product(*([None, *range(number * len(usual), (number + 1) * len(usual))] for number in days))
    )
    allowed = [
        [
            own
            for own in weeks
            if not rules_broken_by(shift, who, [hours[each].span for each in own if each is not None])
        ]
        for who in shift["staffing"]["people"]
    ]
    least = math.inf
    for chosen in itertools.product(*allowed):
        by_day = [
            [(kind, own[number]) for kind, own in enumerate(chosen) if own[number] is not None]
            + [(2, len(hours) + number)] * bool(fixed)
            for number in days
        ]
        for ordered in itertools.product(*map(itertools.permutations, by_day)):
            rows = np.array(list(itertools.chain(*ordered)), np.int64).reshape(-1, 2)
            if team.wages(rows) >= least:
                break
            results = simulator.results(rows)
            if not goal.shortfall_s(results, team.paid_s(rows)):
                least = min(least, team.wages(rows) + results["overtime_cost"].mean())
    return least


@pytest.mark.parametrize("seed", seeds(10, 50))
def test_bounds_and_proofs_hold_against_brute_force(seed):
    shift = any_small_team(random.Random(seed))
    least, response = cheapest_by_brute_force(shift), optimize(shift, max_evaluations=2_000)
    cost = response.shift.evaluation.cost.mean
    assert response.shift.lower_bound_cost <= least + 1e-6
    if response.outcome == OUTCOME_INFEASIBLE:
        assert least == math.inf
    if response.outcome == OUTCOME_OPTIMAL:
        assert cost == pytest.approx(least)
    if response.outcome == OUTCOME_FEASIBLE:
        assert cost >= least - 1e-6


@pytest.mark.parametrize("seed", seeds(5, 20))
def test_a_contract_is_called_out_of_reach_exactly_when_it_is(seed):
    rng = random.Random(seed)
    who = any_person(rng, "A", 7, ["packer"]) | {"min_paid_s": rng.choice([19, 26, 33, 40]) * HOUR}
    who["max_paid_s"] = who["min_paid_s"] + rng.choice([0, 1, 8]) * HOUR
    starts, lengths_s = rng.choice([[14], [6, 20]]), [rng.choice([3, 5]) * HOUR, rng.choice([8, 10]) * HOUR]
    rules = {"min_rest_s": rng.choice([11, 16]) * HOUR, "max_days_in_a_row": rng.choice([2, 3])}
    shift = week([day("14:00")] + [day()] * 6, [who], goal={}, crews=[{"roles": ["packer"]}], **rules)
    shift["staffing"] |= {"starts": [f"{start}:00" for start in starts], "shift_lengths_s": lengths_s}
    ways = [[]]
    for number in range(7):
        shifts = [
            (begin, begin + length)
            for start in starts
            for begin in [number * DAY + start * HOUR]
            for length in lengths_s
        ]
        longer = ([*way, each] for way in ways for each in shifts)
        ways += [way for way in longer if rules_broken_by(shift, who, way) <= {RULE_MIN_PAID}]
    reachable = any(not rules_broken_by(shift, who, way) for way in ways)
    response = optimize(shift, max_evaluations=1)
    assert (response.outcome == OUTCOME_INFEASIBLE) == bool(response.shift.evaluation.broken_rules) == (not reachable)
