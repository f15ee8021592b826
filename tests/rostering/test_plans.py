"""Plans for weeks and named people, on cases that can be worked by hand."""

import itertools

import pytest
from google.protobuf.json_format import MessageToDict

from support.flow_lines import HOUR, at, day, evaluate, line, optimize, step
from support.weeks import DAY, QUICK, entry, hourly, person, week
from wareopt.v1.common_pb2 import (
    OUTCOME_FEASIBLE,
    OUTCOME_INFEASIBLE,
    OUTCOME_NONE_FOUND,
    OUTCOME_OPTIMAL,
    STOPPED_BY_TIME_LIMIT,
)
from wareopt_optimizers.runtime.workers import Context, InlineWorkers

AGENCY = [{"roles": ["packer"], "wage_per_hour": 30}]


def shifts(response):
    return sorted((each.name, *each.days, each.start, each.end) for each in response.shift.roster)


def as_entries(roster):
    return [MessageToDict(each, preserving_proto_field_name=True) for each in roster]


def test_each_day_gets_its_own_shifts_and_an_empty_day_none():
    response = optimize(week([hourly(6, 14), day(), hourly(10, 14, 2)], crews=AGENCY), **QUICK)
    assert response.outcome == OUTCOME_OPTIMAL and response.shift.lower_bound_cost == 16 * 30
    paid_s = [each.paid_s / HOUR for each in response.shift.evaluation.days]
    assert paid_s == [8, 0, 8]


def test_the_cheaper_person_works_up_to_their_hours_and_agency_takes_the_rest():
    people = [person("A", wage_per_hour=10, max_paid_s=16 * HOUR), person("B", wage_per_hour=20, max_paid_s=8 * HOUR)]
    response = optimize(week([hourly(6, 14)] * 4, people, crews=AGENCY), **QUICK)
    assert response.outcome == OUTCOME_OPTIMAL and response.shift.evaluation.cost.mean == 160 + 160 + 240
    assert {each.name for each in response.shift.roster} - {"agency packer 2"} == {"A", "B", "agency packer 1"}


def test_contracted_hours_are_worked_before_cheaper_ones():
    people = [person("A", wage_per_hour=10), person("B", wage_per_hour=20, min_paid_s=24 * HOUR)]
    response = optimize(week([hourly(6, 14)] * 4 + [day()] * 3, people), **QUICK)
    assert [each.paid_s / HOUR for each in response.shift.evaluation.people] == [8, 24]


def test_rest_keeps_whoever_closes_from_opening():
    people = [person("A", wage_per_hour=10), person("B", wage_per_hour=20)]
    response = optimize(week([hourly(14, 22), hourly(6, 10)], people, min_rest_s=11 * HOUR), **QUICK)
    assert shifts(response) == [("A", 0, "14:00", "22:00"), ("B", 1, "06:00", "10:00")]


def test_a_night_shift_serves_the_next_mornings_jobs():
    days = [hourly(22, 24), hourly(0, 6)]
    response = optimize(week(days, [person("A")], starts=["06:00", "14:00", "22:00"]), **QUICK)
    assert shifts(response) == [("A", 0, "22:00", "30:00")]


def test_a_slow_person_is_passed_over_where_they_would_be_late():
    people = [person("Slow", wage_per_hour=5, speed=0.5), person("Usual", wage_per_hour=20)]
    days = [day("06:00", due="07:00"), day("06:00", due="08:00")]
    assert [each[:2] for each in shifts(optimize(week(days, people), **QUICK))] == [("Slow", 1), ("Usual", 0)]


def test_one_person_with_two_roles_beats_two_with_one():
    steps = [step("unload", HOUR / 2, "driver"), step("check", HOUR / 2, "checker")]
    people = [
        person("D", ["driver"]),
        person("C", ["checker"]),
        person("Both", ["driver", "checker"], wage_per_hour=1.5),
    ]
    assert shifts(optimize(week([hourly(6, 10)], people, steps=steps), **QUICK)) == [("Both", 0, "06:00", "10:00")]


def test_of_equal_costs_the_shorter_wait_wins_and_then_the_steadier_start():
    days = [day("06:00", "07:00", "08:00", "09:00", "16:00", "17:00", "18:00", "19:00")] * 5
    shift = week(days, [person("A"), person("B")], goal={"within_s": 3 * HOUR}, shift_lengths_s=[4 * HOUR])
    starts = {(each.name, each.start) for each in optimize(shift, max_evaluations=20_000).shift.roster}
    assert starts in ({("A", "06:00"), ("B", "16:00")}, {("B", "06:00"), ("A", "16:00")})


def test_crews_keep_their_limits_on_each_day_with_a_fixed_worker_among_them():
    crews = [{"roles": ["packer"], "min_workers": 1, "max_workers": 2}, *AGENCY]
    fixed = entry("Temp", "06:00", "10:00", 0, roles=["packer"], fixed=True)
    response = optimize(week([hourly(6, 10, 3), day()], roster=[fixed], crews=crews), **QUICK)
    assert response.shift.evaluation.cost.mean == 4 + 4 + 120 + 4
    assert as_entries(response.shift.roster)[0] == fixed


def test_after_a_sick_call_the_past_stands_and_the_rest_is_planned_again():
    people = [person("A", unavailable=[{"day": 2}]), person("B", wage_per_hour=2, max_paid_s=12 * HOUR)]
    worked = [entry("A", "07:00", "15:00", 0, fixed=True), entry("B", "06:00", "14:00", 1, fixed=True)]
    posted = [worked[0], entry("B", "06:00", "14:00", 1, 3), entry("A", "06:00", "14:00", 2)]
    goal = {"within_s": HOUR, "on_time_share": 0.75}
    shift = week([hourly(6, 14)] * 4, people, posted, goal, crews=AGENCY, first_planned_day=2)
    response = optimize(shift, **QUICK)
    assert response.outcome in (OUTCOME_FEASIBLE, OUTCOME_OPTIMAL)
    assert [each for each in as_entries(response.shift.roster) if each["days"][0] < 2] == worked
    assert response.shift.evaluation.cost.mean == 8 + 16 + 8 + 120 + 8


def test_too_few_people_says_who_is_short_when_and_by_how_many():
    steps = [step("unload", HOUR / 2, "driver"), step("check", 60, "checker")]
    people = [person("D", ["driver"]), person("C", ["checker"])]
    days = [hourly(6, 10), hourly(10, 14, 3)]
    shift = week(days, people, steps=steps, goal={"within_s": 2400})
    response = optimize(shift, **QUICK)
    (shortage,) = response.shift.shortages
    assert response.outcome == OUTCOME_INFEASIBLE and not response.shift.evaluation.broken_rules
    assert (shortage.role, shortage.day, shortage.workers) == ("driver", 1, 2)
    assert (shortage.start_s, shortage.end_s) == (DAY + at("10:00"), DAY + at("14:00"))
    assert "2 more as 'driver' from 10:00 to 14:00 on day 2" in response.reason
    assert "staffing.people" in response.reason and "staffing.shift_lengths_s" in response.reason
    hired = [entry(name, "10:00", "14:00", 1, roles=["driver"]) for name in "XY"]
    assert evaluate({**shift, "roster": as_entries(response.shift.roster) + hired}).meets_goal


def test_a_shortage_under_the_default_shift_length_is_no_proof():
    response = optimize(week([hourly(6, 18)], [person("A")], shift_lengths_s=[]), **QUICK)
    assert response.outcome == OUTCOME_NONE_FOUND and response.shift.shortages
    assert "no proof: shifts of 8 h" in response.reason


def test_with_everyone_away_all_the_work_is_a_shortage():
    response = optimize(week([hourly(6, 10)], [person("A", unavailable=[{"day": 0}])]), **QUICK)
    assert response.outcome == OUTCOME_INFEASIBLE and not response.shift.roster
    assert [(each.start_s, each.end_s, each.workers) for each in response.shift.shortages] == [(6 * HOUR, 10 * HOUR, 1)]


def test_a_contract_out_of_reach_is_named_and_the_rest_is_planned():
    away = [{"day": number} for number in range(2, 7)]
    people = [person("A", min_paid_s=32 * HOUR, unavailable=away), person("B")]
    response = optimize(week([hourly(6, 10)] * 7, people), **QUICK)
    assert response.outcome == OUTCOME_INFEASIBLE and "'A' gets 16 h of 32 h" in response.reason
    assert response.shift.evaluation.on_time_share.mean == 1 and response.shift.evaluation.people[0].paid_s == 16 * HOUR


@pytest.mark.parametrize(
    ("days", "words"),
    [
        (
            [day("03:00", "07:00")],
            "only 50% would be on time, below goal.on_time_share. The first late one arrives at 03:00",
        ),
        ([day("07:00", "23:00")], "The first arrives at 23:00 on day 1. Allow later starts"),
    ],
)
def test_jobs_out_of_every_shifts_reach_are_no_shortage(days, words):
    response = optimize(week(days, crews=AGENCY, starts=["06:00", "14:00"]), **QUICK)
    assert response.outcome == OUTCOME_INFEASIBLE and not response.shift.shortages
    assert words in response.reason and "staffing.starts" in response.reason
    assert response.shift.evaluation.paid_s == 4 * HOUR


def test_named_people_on_a_single_day_keep_finish_by_and_their_time_off():
    people = [person("A", unavailable=[{"start": "08:00"}]), person("B", wage_per_hour=2), person("C", wage_per_hour=3)]
    staffing = {"people": people, "shift_lengths_s": [2 * HOUR, 4 * HOUR], "start_step_s": HOUR}
    goal = {"finish_by": "10:00", "max_overtime_s": 0}
    response = optimize(
        line([step(seconds=HOUR)], days=[hourly(6, 7, 6)], roster=[], staffing=staffing, goal=goal), **QUICK
    )
    assert response.outcome == OUTCOME_OPTIMAL
    assert shifts(response) == [("A", "06:00", "08:00"), ("B", "06:00", "10:00")]


def test_a_search_too_short_to_find_anything_still_keeps_an_allowed_baseline():
    """Only with the slower worker listed first do both jobs end in time, and that is not the search's own order."""
    people = [person("Slow", speed=0.5), person("Fast")]
    jobs = [{"arrival": "06:00", "due": "08:00"}, {"arrival": "06:10", "due": "07:10"}]
    todays = [entry("Slow", "06:00", "10:00", 0), entry("Fast", "06:00", "10:00", 0)]
    response = optimize(week([{"jobs": jobs}], people, todays, starts=["06:00"]), max_evaluations=1)
    assert response.outcome in (OUTCOME_FEASIBLE, OUTCOME_OPTIMAL) and response.shift.evaluation.cost.mean == 8


def drawn_week():
    steps = [step("unload", {"gamma": {"mean": 200, "scv": 0.5}}, "driver"), step("check", 100, "checker")]
    people = [
        person(f"{role} {number}", [role], max_paid_s=16 * HOUR) for role in ("driver", "checker") for number in "123"
    ]
    days = [{"drawn": {"start": "06:00", "jobs_per_hour": [rate] * 5}} for rate in (25, 8, 14)]
    return week(days, people, steps=steps, goal={"within_s": HOUR, "on_time_share": 0.95}, max_days_in_a_row=2)


def test_a_plan_for_drawn_days_holds_on_another_seed_and_evaluate_repeats_it():
    shift = drawn_week()
    response = optimize(shift, max_evaluations=6_000)
    plan, planned = response.shift, {**shift, "roster": as_entries(response.shift.roster)}
    assert response.outcome == OUTCOME_FEASIBLE and plan.reliability.low >= 0.9
    assert plan.lower_bound_is_statistical and 0.9 * 235 * 300 / HOUR < plan.lower_bound_cost < 235 * 300 / HOUR, (
        "the work"
    )
    assert evaluate(planned, seed=5, replications=1000).shift.reliability.mean >= 0.9
    assert evaluate(planned, replications=response.run.replications).shift.cost == plan.evaluation.cost


def test_the_frontier_trades_cost_against_the_share_on_time():
    days = [day("06:00", "07:00", "08:00", "12:00", "20:00")] * 2
    response = optimize(week(days, goal={"within_s": HOUR, "on_time_share": 0.8}, crews=AGENCY), max_evaluations=20_000)
    points = response.shift.frontier
    assert (points[-1].cost, points[-1].on_time_share) == (2 * 12 * 30, 1)  # 05:00 to 13:00, and four evening hours.
    assert response.shift.evaluation.cost.mean in [each.cost for each in points]
    assert all(a.cost < b.cost and a.on_time_share < b.on_time_share for a, b in itertools.pairwise(points))


def test_one_request_gives_one_answer_in_silence_and_tells_of_its_progress(capfd):
    heard, shift = [], week([hourly(6, 13, 2), hourly(9, 20)], [person(name) for name in "ABC"], crews=AGENCY)
    first = optimize(shift, Context(InlineWorkers(), on_progress=heard.append), **QUICK)
    assert first == optimize(shift, **QUICK) and first.evaluations <= QUICK["max_evaluations"]
    assert heard[-1].best.shift.roster and capfd.readouterr() == ("", "")


def test_with_no_time_at_all_there_is_still_a_roster_within_the_rules():
    people = [person(f"Packer {number}", min_paid_s=20 * HOUR, max_paid_s=40 * HOUR) for number in range(6)]
    shift = week([hourly(6, 14, 2)] * 14, people, crews=AGENCY, max_days_in_a_row=4, min_rest_s=11 * HOUR)
    response = optimize(shift, time_limit_s=1e-3)
    assert response.outcome == OUTCOME_FEASIBLE and response.stopped_by == STOPPED_BY_TIME_LIMIT
    assert not response.shift.evaluation.broken_rules


def test_short_handed_the_roster_still_gets_all_the_work_done():
    """The extra would clear the first day's backlog. Without one, A has to stay on for it."""
    shift = week([hourly(6, 10, 2), hourly(6, 10)], [person("A")])
    response = optimize(shift)
    assert shifts(response) == [("A", 0, "06:00", "14:00"), ("A", 1, "06:00", "10:00")]
    assert [(each.start_s, each.end_s, each.workers) for each in response.shift.shortages] == [(6 * HOUR, 10 * HOUR, 1)]


def test_a_default_does_not_rule_out_todays_start():
    """No shift that starts on a quarter of an hour takes in both jobs."""
    shift = week([day("06:05", "09:05")], [person("A")], [entry("A", "06:05", "10:05")], start_step_s=0)
    assert shifts(optimize(shift, **QUICK)) == [("A", 0, "06:05", "10:05")]


@pytest.mark.parametrize(("speed", "first"), [(0.9, "Fixed"), (0.4, "A")])
def test_fixed_shifts_are_listed_first_unless_that_misses_the_goal(speed, first):
    fixed = entry("Fixed", "06:00", "10:00", 0, roles=["packer"], speed=speed, fixed=True)
    shift = week([day("06:00", "11:00")], [person("A")], [fixed], {"within_s": 2 * HOUR}, starts=["06:00"])
    response = optimize(shift, **QUICK)
    assert not response.reason and response.shift.roster[0].name == first
