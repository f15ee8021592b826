"""The search, on problems whose answer is known."""

import time
from itertools import product

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

from support.flow_lines import HOUR, at, day, evaluate, example, line, optimize, packing, released_dock, step, worker
from wareopt.v1 import common_pb2
from wareopt.v1.shift_pb2 import Shift
from wareopt_optimizers.runtime import tasks
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Cancelled, Context, InlineWorkers
from wareopt_optimizers.shift.checks import read_site
from wareopt_optimizers.shift.engine.running import blocks
from wareopt_optimizers.shift.goal import goal_of
from wareopt_optimizers.shift.search.candidates import scored
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.search.frontier import frontier


def with_roster(shift, plan):
    return {**shift, "roster": [MessageToDict(each) for each in plan.roster]}


@pytest.mark.parametrize(
    ("lengths_h", "paid_h"), [pytest.param((4, 8), 56, marks=pytest.mark.slow), ((4, 5, 6, 7, 8), 49)]
)
def test_the_furniture_day_reaches_its_best_known_rosters(lengths_h, paid_h):
    shift = {**example("furniture"), "timeline_day": 0}
    shift["staffing"]["shift_lengths_s"] = [HOUR * hours for hours in lengths_h]
    response = optimize(shift, max_evaluations=60_000)
    plan = response.shift
    assert response.outcome == common_pb2.OUTCOME_FEASIBLE
    confirmed = evaluate(with_roster(shift, plan), engine="ENGINE_SIMPY").shift
    assert confirmed == plan.evaluation
    assert confirmed.paid_s <= paid_h * HOUR
    assert (confirmed.overtime_s.mean, confirmed.unfinished_jobs.mean) == (0, 0)
    assert confirmed.last_finish_s.mean <= at("15:30")
    assert plan.baseline == evaluate(shift).shift
    costs, finishes_s = [point.cost for point in plan.frontier], [point.last_finish_s for point in plan.frontier]
    assert len(costs) > 1
    assert (costs, finishes_s) == (sorted(set(costs)), sorted(set(finishes_s), reverse=True))
    assert next(point for point in plan.frontier if point.meets_goal).roster == plan.roster


def test_a_small_space_is_tried_whole_and_the_search_finds_the_same():
    goal = {"finish_by": "11:00"}
    shift = packing([day("06:00", "06:00", "07:30", "08:00", "08:10")], goal, {"max_workers": 2}, latest_start="08:00")
    shifts = [worker(f"{start}:00", f"{start + length}:00") for start in (6, 7, 8) for length in (2, 4)]
    scores = [evaluate({**shift, "roster": list(team)}).shift for n in (1, 2) for team in product(shifts, repeat=n)]
    cheapest = min(score.cost.mean for score in scores if score.last_finish_s.mean <= at("11:00"))
    listed, searched = optimize(shift), optimize(shift, method="METHOD_OPTUNA")
    assert (listed.outcome, listed.evaluations) == (common_pb2.OUTCOME_OPTIMAL, len(scores))
    assert listed.shift.evaluation.cost.mean == searched.shift.evaluation.cost.mean == cheapest


def test_a_roster_with_no_idle_time_is_proven_optimal():
    response = optimize(packing([day(*["06:00"] * 24)], {"finish_by": "10:00"}), max_evaluations=2000)
    assert response.outcome == common_pb2.OUTCOME_OPTIMAL
    assert response.shift.evaluation.cost.mean == response.shift.lower_bound_cost == 24


@pytest.mark.parametrize(("reliability", "workers"), [(0.9, 1), (0.91, 3)])
def test_the_reliability_says_how_many_recorded_days_may_be_missed(reliability, workers):
    days = [day("06:00", "06:00")] * 9 + [day(*["06:00"] * 6)]
    goal = {"finish_by": "08:00", "reliability": reliability}
    plan = optimize(packing(days, goal, shift_lengths_s=[2 * HOUR]), max_evaluations=500).shift
    assert len(plan.roster) == workers
    assert plan.reliability.mean == (0.9 if workers == 1 else 1)


@pytest.mark.parametrize(("reliability", "workers"), [(0.75, 6), (0.87, 7), (0.985, 10)])
def test_random_days_get_the_team_that_poissons_law_asks_for(reliability, workers):
    # Each worker has time for one box. At most 5 to 10 boxes come with chances .686, .820, .906, .955, .981, .993.
    days = [{"drawn": {"start": "05:00", "jobs_per_hour": [4.6]}}]
    goal = {"finish_by": "07:00", "reliability": reliability}
    shift = packing(days, goal, earliest_start="06:00", shift_lengths_s=[HOUR])
    plan = optimize({**shift, "overtime": "OVERTIME_NONE"}, max_evaluations=2000).shift
    assert workers <= len(plan.roster) <= workers + 1
    assert plan.reliability.low >= goal["reliability"]
    assert next(point for point in plan.frontier if point.meets_goal).roster == plan.roster


def test_certainty_cannot_be_shown_by_draws_and_the_plan_says_so():
    shift = packing([day("06:00")], {"finish_by": "08:00", "reliability": 1}, {"max_workers": 1})
    shift["process"]["steps"] = [step(seconds={"uniform": {"min": 0, "max": HOUR}})]
    response = optimize(shift, max_evaluations=20)
    assert (response.outcome, response.shift.reliability.mean) == (common_pb2.OUTCOME_NONE_FOUND, 1)
    assert response.shift.reliability.low < 1
    assert "cannot show a goal.reliability of 100%" in response.reason


def test_a_better_roster_that_staffing_rules_out_is_pointed_out():
    response = optimize({**packing([day("06:00")], {}, {"max_workers": 1}), "roster": [worker("06:00", "07:00")]})
    assert (response.shift.baseline.cost.mean, response.shift.evaluation.cost.mean) == (1, 2)
    assert "does better than the plan" in response.warnings[0]


def test_fixed_workers_stay_and_count_in_their_crew():
    lead = worker("06:00", "08:00", name="packer 1", fixed=True, wage_per_hour=50)
    shift = packing([day(*["06:00"] * 4)], {"finish_by": "08:00"}, {"min_workers": 2, "max_workers": 4})
    plan = optimize({**shift, "roster": [worker(), lead]}).shift
    assert MessageToDict(plan.roster[0], preserving_proto_field_name=True) == lead
    assert [each.name for each in plan.roster] == ["packer 1", "packer 2"]
    assert (plan.evaluation.cost.mean, plan.baseline.cost.mean) == (102, 108)


def test_one_cross_trained_worker_replaces_two_idle_specialists():
    crews = [{"roles": ["driver"]}, {"roles": ["checker"]}, {"roles": ["driver", "checker"], "wage_per_hour": 1.5}]
    steps = [step("unload", role="driver"), step("check", role="checker")]
    plan = optimize(line(steps, roster=[], staffing={"crews": crews}), max_evaluations=500).shift
    assert ([each.name for each in plan.roster], plan.evaluation.cost.mean) == (["driver and checker 1"], 12)


@pytest.mark.parametrize(
    ("start", "hours", "breaks"),
    [
        ("06:00", 4, []),
        ("06:00", 6, [("08:52:30", "09:07:30")]),
        ("06:00", 8, [("10:45", "11:15")]),
        ("10:45", 8, [("14:45", "15:15")]),
        ("27:30", 8, [("34:45", "35:15")]),
    ],
)
def test_the_rule_with_the_largest_threshold_gives_the_break(start, hours, breaks):
    rules = [
        {"shifts_longer_than_s": 6 * HOUR, "duration_s": 1800, "at": "10:45", "after_s": 4 * HOUR},
        {"shifts_longer_than_s": 4 * HOUR, "duration_s": 900},
    ]
    staffing = {"earliest_start": start, "latest_start": start, "shift_lengths_s": [hours * HOUR], "break_rules": rules}
    (planned,) = optimize(packing([day("06:00")], {}, {"max_workers": 1}, **staffing)).shift.roster
    assert [(pause.start, pause.end) for pause in planned.breaks] == breaks


@pytest.mark.parametrize(
    ("crew", "goal", "words"),
    [
        ({}, {"finish_by": "06:30"}, "the last would end at 07:00"),
        ({"max_workers": 5}, {"finish_by": "08:00"}, "Role 'packer' has 12 h of work"),
        ({"min_workers": 3}, {"max_paid_s": HOUR}, "paid 6 h"),
        ({}, {"max_paid_s": 8 * HOUR, "max_overtime_s": HOUR}, "The work takes 12 h"),
    ],
)
def test_an_impossible_goal_gets_the_proof_and_the_nearest_roster(crew, goal, words):
    response = optimize(packing([day(*["06:00"] * 12)], goal, crew), max_evaluations=300)
    assert response.outcome == common_pb2.OUTCOME_INFEASIBLE
    assert words in response.reason
    assert "The nearest roster" in response.reason
    assert response.shift.evaluation.unfinished_jobs.mean == 0


def test_over_several_days_the_reason_names_the_deadline_that_could_be_kept():
    days = [day("06:00")] * 8 + [day("09:00"), day("12:00")]
    response = optimize(packing(days, {"finish_by": "08:00"}, {"max_workers": 1}))
    assert "a goal.finish_by of 10:00 to be in time on 90% of the days" in response.reason


@pytest.mark.parametrize(("met", "verdicts"), [(True, [False, True, True]), (False, [False] * 3)])
def test_the_frontier_does_not_vouch_for_a_roster_that_was_passed_over(met, verdicts):
    shift = packing([day(*["06:00"] * 6)], {"finish_by": "12:00"}, shift_lengths_s=[8 * HOUR])
    site = read_site(Faults(), ParseDict(shift, Shift()), common_pb2.Run())
    choices, (sample,) = Choices(site), blocks(site, 0, 1, 0, "search")
    teams = [choices.roster([(0, 0)] * workers) for workers in (1, 2, 3)]
    cheaper, plan, dearer = scored(Context(InlineWorkers()), choices.team, sample, teams)
    points = frontier(site, goal_of(site), plan, met, [cheaper, dearer], choices.workers)
    assert [point.meets_goal for point in points] == verdicts


def test_without_a_proof_the_reason_names_what_binds():
    shift = packing([day(*["06:00"] * 4)], {"finish_by": "08:00"})
    shift["process"]["places"] = [{"name": "bench", "count": 1, "from_step": "pack", "to_step": "pack"}]
    response = optimize(shift, max_evaluations=300)
    assert response.outcome == common_pb2.OUTCOME_NONE_FOUND
    assert "misses goal.finish_by of 08:00, ending at 10:00" in response.reason
    assert "place 'bench'" in response.reason


def test_a_goal_on_waiting_brings_the_start_forward_and_the_frontier_trades_cost_for_it():
    days, goal = [day("07:00", "08:00", "09:00", "10:00", "14:00")], {"within_s": 1.5 * HOUR, "max_overtime_s": 0}
    plan = optimize(packing(days, goal, shift_lengths_s=[5 * HOUR]), max_evaluations=3000).shift
    assert (plan.evaluation.cost.mean, plan.evaluation.on_time_share.mean, plan.evaluation.waiting_s.mean) == (10, 1, 0)
    assert [(point.cost, point.on_time_share) for point in plan.frontier] == [(5, pytest.approx(0.2)), (10, 1)]


def test_a_plan_that_lets_jobs_wait_for_hours_says_so():
    response = optimize(packing([day("06:00", "18:00")], {"max_overtime_s": 0}), max_evaluations=500)
    assert response.shift.evaluation.cost.mean == 2
    assert "Jobs wait 5.5 h on average" in response.warnings[0]


def test_a_faster_crew_is_worth_its_higher_wage():
    crews = [{"roles": ["packer"]}, {"roles": ["packer"], "speed": 2, "wage_per_hour": 1.5}]
    shift = packing([day(*["06:00"] * 8)], {"finish_by": "10:00"}, crews=crews)
    response = optimize(shift, max_evaluations=1000)
    assert (response.outcome, response.shift.evaluation.cost.mean) == (common_pb2.OUTCOME_OPTIMAL, 6)
    assert {each.speed for each in response.shift.roster} == {2}


def test_a_time_limit_cuts_the_replications_short_and_says_so():
    response = optimize(released_dock(), run={"replications": 10_000}, time_limit_s=0.3)
    assert response.stopped_by == common_pb2.STOPPED_BY_TIME_LIMIT
    assert response.run.replications < 10_000
    assert any("not the 10,000" in warning for warning in response.warnings)


@pytest.mark.slow
def test_the_second_example_beats_its_roster_and_holds_on_other_draws():
    shift, reports = released_dock(), []
    response = optimize(shift, Context(InlineWorkers(), on_progress=reports.append), max_evaluations=4000)
    plan = response.shift
    assert (response.outcome, response.stopped_by) == (
        common_pb2.OUTCOME_FEASIBLE,
        common_pb2.STOPPED_BY_MAX_EVALUATIONS,
    )
    assert plan.evaluation.cost.high < plan.baseline.cost.low
    days = evaluate({**with_roster(shift, plan), "days": shift["days"] * 300}, seed=7, replications=1).shift.days
    assert sum(each.last_finish_s <= at("22:00") and each.overtime_s <= HOUR for each in days) >= 0.87 * 300
    assert [report.evaluations for report in reports] == sorted(report.evaluations for report in reports)
    assert reports[1].best.shift.roster
    assert {report.best.outcome for report in reports} == {common_pb2.OUTCOME_UNSPECIFIED}


class BackwardWorkers:
    def run(self, batch):
        return reversed([tasks.execute(task, lambda items: None) for task in reversed(list(batch))])


def test_the_answer_does_not_depend_on_the_order_in_which_tasks_run():
    shift = example("furniture")
    assert optimize(shift, max_evaluations=1500) == optimize(shift, Context(BackwardWorkers()), max_evaluations=1500)


@pytest.mark.parametrize("clock", ["STOPPED_BY_TIME_LIMIT", "STOPPED_BY_DEADLINE"])
def test_a_clock_ends_an_endless_search_with_the_best_so_far(clock):
    limit = {"time_limit_s": 0.5} if "LIMIT" in clock else {}
    context = Context(InlineWorkers(), deadline=time.monotonic() + (600 if limit else 0.5))
    response = optimize(example("furniture"), context, max_evaluations=100_000_000, **limit)
    assert common_pb2.StoppedBy.Name(response.stopped_by) == clock
    assert response.shift.evaluation.paid_s > 0


def test_a_chain_ticks_often_enough_to_be_cancelled():
    ticks = []

    class Cancelling:
        def run(self, batch):
            return (
                tasks.execute(task, self.tick if "chain" in task.function else lambda items: None) for task in batch
            )

        def tick(self, items):
            ticks.append(items)
            if len(ticks) == 5:
                raise Cancelled

    with pytest.raises(Cancelled):
        optimize(example("furniture"), Context(Cancelling()), max_evaluations=100_000_000)
    assert max(ticks) <= 1000 * 106
