"""What Evaluate says of a roster against the people's rules."""

import random

import pytest

from support.flow_lines import HOUR, day, evaluate, line, optimize
from support.weeks import entry, person, rules_broken, week
from wareopt.v1 import shift_pb2
from wareopt_optimizers.runtime.faults import BadRequest


def judged(roster, who=None, days=7, **staffing):
    shift = week([day("07:00")] + [day()] * (days - 1), [person("A", **who or {})], roster, **staffing)
    return evaluate({**shift, "first_date": "2026-03-02"})


@pytest.mark.parametrize(
    ("roster", "who", "staffing", "rule", "days", "description"),
    [
        (
            [entry("A", "06:00", "08:00", 0, 2), entry("A", "20:00", "22:00", 2)],
            {},
            {},
            shift_pb2.RULE_ONE_SHIFT_A_DAY,
            [2],
            "A starts 2 shifts on Wed 2026-03-04.",
        ),
        (
            [entry("A", "14:00", "22:00", 0), entry("A", "06:00", "14:00", 1)],
            {},
            {"min_rest_s": 11 * HOUR},
            shift_pb2.RULE_MIN_REST,
            [1],
            "A rests 8 h before the shift from 06:00 to 14:00 on Tue 2026-03-03, 3 h too little.",
        ),
        (
            [entry("A", "06:00", "08:00", 0, 2, 3, 4, 5)],
            {},
            {"max_days_in_a_row": 2},
            shift_pb2.RULE_MAX_DAYS_IN_A_ROW,
            [4, 5],
            "A works 4 days in a row from Wed 2026-03-04 to Sat 2026-03-07, where the most is 2.",
        ),
        (
            [entry("A", "06:00", "14:00")],
            {"max_paid_s": 40 * HOUR},
            {},
            shift_pb2.RULE_MAX_PAID,
            [0],
            "A is paid 56 h in the week from Mon 2026-03-02, 16 h over the most, 40 h.",
        ),
        (
            [entry("A", "06:00", "14:00", 0)],
            {"min_paid_s": 20 * HOUR},
            {},
            shift_pb2.RULE_MIN_PAID,
            [0],
            "A is paid 8 h in the week from Mon 2026-03-02, 12 h under the least, 20 h.",
        ),
        (
            [entry("A", "22:00", "06:00", 6)],
            {"unavailable": [{"day": 7}]},
            {},
            shift_pb2.RULE_UNAVAILABLE,
            [6],
            "A has a shift from 22:00 to 06:00 on Sun 2026-03-08, "
            "but is unavailable from 00:00 to 24:00 on Mon 2026-03-09.",
        ),
    ],
)
def test_a_broken_rule_says_when_and_by_how_much(roster, who, staffing, rule, days, description):
    response = judged(roster, who, **staffing)
    (broken,) = response.shift.broken_rules
    assert (broken.name, broken.rule, broken.days, broken.description) == ("A", rule, days, description)
    assert not response.meets_goal
    assert "breaks a rule for 'A'" in " ".join(response.warnings)


def test_a_roster_right_at_every_limit_breaks_none():
    who = {"min_paid_s": 16 * HOUR, "max_paid_s": 16 * HOUR, "unavailable": [{"day": 1, "start": "09:00"}]}
    roster = [entry("A", "06:00", "14:00", 0), entry("A", "01:00", "09:00", 1)]
    response = judged(roster, who, min_rest_s=11 * HOUR, max_days_in_a_row=2)
    assert not response.shift.broken_rules and response.meets_goal


def test_hours_count_by_week_and_a_part_week_has_no_least():
    roster = [entry("A", "07:00", "07:30", 0), entry("A", "22:00", "06:00", 6), entry("A", "12:00", "14:00", 8)]
    evaluation = judged(roster, {"min_paid_s": 8 * HOUR, "wage_per_hour": 10}, days=10).shift
    (figures,) = evaluation.people
    assert not evaluation.broken_rules and not figures.HasField("max_paid_s")
    assert (figures.shift_count, figures.paid_by_week_s) == (3, [8.5 * HOUR, 2 * HOUR])
    assert (figures.busy_s, figures.overtime_s, figures.cost) == (HOUR, HOUR / 2, 105 + 7.5)


def test_days_that_stand_alone_share_one_roster_and_so_all_time_off():
    people = [person("A", min_paid_s=40 * HOUR, unavailable=[{"day": 1, "start": "13:00"}])]
    shift = line(days=[day("07:00")] * 7, roster=[entry("A", "06:00", "14:00")], staffing={"people": people})
    assert [each.rule for each in evaluate(shift).shift.broken_rules] == [shift_pb2.RULE_UNAVAILABLE]


def test_evaluate_agrees_with_a_second_checker_on_random_rosters():
    rng, seen = random.Random(0), set()
    for _ in range(80):
        days = rng.choice([1, 6, 7, 15])
        off = [{"day": rng.randint(0, days), "start": f"{rng.randrange(24)}:00", "end": f"{rng.randrange(24)}:00"}]
        people = [person(name, min_paid_s=8 * HOUR, max_paid_s=30 * HOUR, unavailable=off) for name in "AB"]
        roster = [
            entry(
                rng.choice("AB"), f"{start}:00", f"{start + rng.choice([4, 8, 12])}:00", *rng.sample(range(days), count)
            )
            for start in rng.choices(range(28), k=rng.randint(1, 4))
            for count in [rng.randint(0, min(days, 4))]
        ]
        shift = week([day("07:00")] * days, people, roster, min_rest_s=rng.choice([0, 11 * HOUR]), max_days_in_a_row=3)
        listed = [(each.name, each.rule) for each in evaluate(shift).shift.broken_rules]
        assert sorted(listed) == sorted(rules_broken(shift, roster))
        seen |= {rule for _, rule in listed}
    assert len(seen) == 6


@pytest.mark.parametrize(
    ("staffing", "field", "words"),
    [
        ({"people": [person("A"), person("A")]}, "people[1].name", "used twice"),
        ({"people": [person("")]}, "people[0].name", "is missing"),
        ({"people": [person("A", ["pakcer"])]}, "people[0].roles[0]", "not a role"),
        ({"people": [person("A", speed=0)]}, "people[0].speed", "at least"),
        ({"people": [person("A", max_paid_s=40)]}, "people[0].max_paid_s", "144,000 s"),
        ({"people": [person("A", min_paid_s=9000, max_paid_s=8000)]}, "people[0].max_paid_s", "below min_paid_s"),
        ({"people": [person("A", unavailable=[{"day": 3}])]}, "people[0].unavailable[0].day", "at most 2"),
        ({"people": [person("A", unavailable=[{"end": "noon"}])]}, "people[0].unavailable[0].end", "HH:MM"),
        ({"min_rest_s": -1}, "min_rest_s", "39,600 s"),
        ({"max_days_in_a_row": -1}, "max_days_in_a_row", "at least 0"),
    ],
)
@pytest.mark.parametrize("call", [evaluate, optimize])
def test_a_fault_in_the_people_names_its_field(call, staffing, field, words):
    roster = [entry("B", "06:00", "14:00", roles=["packer"])]
    with pytest.raises(BadRequest) as refusal:
        call(week([day("07:00")] * 2, roster=roster, **{"people": [person("A")], **staffing}))
    ((where, description),) = refusal.value.faults
    assert where == f"shift.staffing.{field}" and words in description


@pytest.mark.parametrize(
    ("more", "field", "words"),
    [
        ({"roster": [entry("A", "06:00", "14:00", 1, fixed=True)]}, "roster[0]", "is unavailable"),
        ({"first_planned_day": 7}, "staffing.first_planned_day", "at most 6"),
        ({"start_step_s": 10}, "staffing.start_step_s", "100,000"),
        ({"steps": [{"name": "a", "role": "packer"}, {"name": "b", "role": "driver"}]}, "staffing.people", "'driver'"),
    ],
)
def test_optimize_refuses_what_leaves_it_no_choice(more, field, words):
    with pytest.raises(BadRequest) as refusal:
        optimize(week([day("07:00")] * 7, [person("A", unavailable=[{"day": 1}])], **more))
    ((where, description),) = refusal.value.faults
    assert where == f"shift.{field}" and words in description
