"""Optimal, infeasible, met and the bound, against brute force and theory."""

import math
from itertools import product

import numpy as np
import pytest
from google.protobuf.json_format import ParseDict
from scipy import stats

from support.flow_lines import HOUR, at, day, evaluate, line, optimize, packing, released_dock, step, worker
from wareopt.v1.common_pb2 import OUTCOME_FEASIBLE, OUTCOME_INFEASIBLE, OUTCOME_NONE_FOUND, OUTCOME_OPTIMAL
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt.v1.shift_pb2 import Worker
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context, InlineWorkers
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.confirmer import until_one_passes
from wareopt_optimizers.shift.checks import read_site
from wareopt_optimizers.shift.engine.running import Simulator, blocks
from wareopt_optimizers.shift.engine.workload import draw
from wareopt_optimizers.shift.model import Hours
from wareopt_optimizers.shift.plans import Planner
from wareopt_optimizers.shift.times import written

MET = (OUTCOME_FEASIBLE, OUTCOME_OPTIMAL)


def small_site(rng):
    """Three workers at most, with every feature that a bound could get wrong."""
    steps = [
        step("unload", int(rng.choice([300, 900])), "driver", splits=bool(rng.random() < 0.3)),
        step("check", int(rng.choice([0, 600, 1500])), str(rng.choice(["driver", "checker"]))),
    ]
    if rng.random() < 0.4:
        steps[0]["batch"] = {"max_size": 3, "duration_s": {"constant": 600}}
    roles = sorted({each["role"] for each in steps})
    crews = [
        {
            "roles": held,
            "max_workers": most,
            "wage_per_hour": int(rng.integers(1, 4)),
            "speed": rng.choice([1, 1, 0.5, 2]),
        }
        for held, most in (([roles[0]], 1), (roles, 2))
    ]
    crews[0]["min_workers"] = int(rng.random() < 0.2)
    arrivals = [rng.integers(22, 40, rng.integers(1, 10)) for _ in range(rng.choice([1, 1, 3]))]
    limits = {
        "finish_by": written(900 * rng.integers(38, 54)),
        "max_overtime_s": int(rng.choice([0, 1800])),
        "max_paid_s": HOUR * int(rng.integers(3, 10)),
        "within_s": int(rng.choice([2700, 7200])),
        "on_time_share": 0.7,
        "reliability": 0.6,
    }
    staffing = {"crews": crews, "starts": ["06:00", "07:30", "09:00"], "shift_lengths_s": [2 * HOUR, 4 * HOUR]}
    return line(
        steps,
        job_types=[{"name": "box", "split_shares": [0.5, 0.5]}],
        days=[day(*(written(900 * each) for each in times)) for times in arrivals],
        roster=[worker("06:00", "07:00", roles, fixed=True)] if rng.random() < 0.25 else [],
        overtime=int(rng.integers(4)),
        overtime_premium=float(rng.choice([0.5, 1.5])),
        staffing={**staffing, "break_rules": [{"shifts_longer_than_s": 3 * HOUR, "duration_s": 1800}]},
        goal={field: value for field, value in limits.items() if rng.random() < 0.5},
    )


def cheapest_by_brute_force(shift):
    """Over every list of workers, judged here by the rules as the manual gives them."""
    request = ParseDict({"shift": shift}, EvaluateRequest())
    site, goal, fixed = read_site(Faults(), request.shift, request.run), shift["goal"], request.shift.roster
    hours = [
        Hours((start, start + length * HOUR), [(start + 6300, start + 8100)] if length == 4 else [])
        for start, length in product(map(at, shift["staffing"]["starts"]), (2, 4))
    ]
    crews = list(request.shift.staffing.crews)
    team = site.team([*crews, *fixed], [*hours, Hours((at("06:00"), at("07:00")), [])])
    most = [crews[0].max_workers, crews[1].max_workers, len(fixed)]
    fewest = [crews[0].min_workers, 0, len(fixed)]
    if fixed:  # They count in the first crew with their roles whose speed, and then wage, is nearest theirs.
        alike = [crew for crew in (0, 1) if set(crews[crew].roles) == set(fixed[0].roles)]
        own = min(alike, key=lambda crew: (abs(crews[crew].speed - 1), crews[crew].wage_per_hour))
        most[own], fewest[own] = most[own] - 1, max(0, fewest[own] - 1)
    simulator, cheapest = Simulator(draw(next(blocks(site, 0, 1, 0, "test"))), team, 4), math.inf
    for kinds in (kinds for size in range(1, 4) for kinds in product(range(3), repeat=size)):
        held = {role for kind in kinds for role in [*crews, *fixed, crews[0]][kind].roles}
        if held != set(crews[1].roles) or not all(fewest[k] <= kinds.count(k) <= most[k] for k in range(3)):
            continue
        for shifts in product(*([6] if kind == 2 else range(6) for kind in kinds)):
            roster = np.array([kinds, shifts]).T
            days = simulator.results(roster)
            met = (days["tasks_left"] == 0) & (days["finish_s"] <= at(goal.get("finish_by", "99:00")[:5]))
            met &= days["overtime_s"] <= goal.get("max_overtime_s", math.inf)
            met &= 1 - days["late_jobs"] / days["jobs"] >= goal.get("on_time_share", 1) - 1e-9
            if met.mean() >= goal.get("reliability", 0.9) and team.paid_s(roster) <= goal.get("max_paid_s", math.inf):
                cheapest = min(cheapest, team.wages(roster) + days["overtime_cost"].mean())
    return cheapest


@pytest.mark.parametrize("seeds", [range(10), pytest.param(range(10, 90), marks=pytest.mark.slow)])
def test_bounds_and_proofs_agree_with_brute_force(seeds):
    outcomes, closeness = set(), []
    for seed in seeds:
        shift = small_site(np.random.default_rng(seed))
        cheapest, listed = cheapest_by_brute_force(shift), optimize(shift)
        assert listed.outcome == (OUTCOME_OPTIMAL if cheapest < math.inf else OUTCOME_INFEASIBLE), seed
        assert listed.reason or listed.shift.evaluation.cost.mean == pytest.approx(cheapest), seed
        # With too few evaluations to try them all, any claim rests on the bound.
        hasty = optimize(shift, max_evaluations=2)
        assert hasty.shift.lower_bound_cost <= cheapest + 1e-9, seed
        assert hasty.outcome != OUTCOME_INFEASIBLE or cheapest == math.inf, seed
        assert hasty.outcome != OUTCOME_OPTIMAL or hasty.shift.evaluation.cost.mean == pytest.approx(cheapest), seed
        outcomes.add(hasty.outcome)
        closeness += [hasty.shift.lower_bound_cost / cheapest] if cheapest < math.inf else []
    assert OUTCOME_INFEASIBLE in outcomes
    assert np.median(closeness) > 0.75


def test_the_bound_knows_whole_shifts_at_the_hours_of_the_work():
    goal = {"within_s": HOUR, "max_overtime_s": 0}
    response = optimize(packing([day("06:00", "06:00", "13:00")], goal), max_evaluations=300)
    assert (response.outcome, response.shift.lower_bound_cost) == (OUTCOME_OPTIMAL, 6)


def test_the_bound_excuses_the_jobs_that_may_be_late():
    goal = {"within_s": HOUR, "on_time_share": 0.25, "max_overtime_s": 0}
    response = optimize(packing([day(*["06:00"] * 4)], goal), max_evaluations=100)
    assert (response.outcome, response.shift.lower_bound_cost) == (OUTCOME_OPTIMAL, 4)


def test_claims_allow_for_starts_later_than_any_that_are_tried():
    # Starts a second apart run out soon after 07:00, but the checker would best come at 09:00.
    steps, driver = (
        [step("unload", 3 * HOUR, "driver"), step("check", HOUR, "checker")],
        worker("06:00", "09:00", ["driver"]),
    )
    staffing = {"crews": [{"roles": ["checker"], "max_workers": 1}], "shift_lengths_s": [HOUR], "start_step_s": 1}
    response = optimize(line(steps, roster=[{**driver, "fixed": True}], staffing=staffing, goal={"within_s": 9 * HOUR}))
    assert (response.outcome, response.shift.lower_bound_cost) == (OUTCOME_FEASIBLE, pytest.approx(4))
    assert response.evaluations == 4001, "each start was tried"


def test_a_bound_from_draws_says_so_and_stays_below_poissons_answer():
    days, goal = [{"drawn": {"start": "05:00", "jobs_per_hour": [20]}}], {"finish_by": "07:00", "max_overtime_s": 0}
    shift = packing(days, goal, starts=["06:00"], shift_lengths_s=[HOUR])
    plan = optimize(shift, max_evaluations=1).shift
    assert plan.lower_bound_is_statistical
    assert 20 < plan.lower_bound_cost <= stats.poisson.ppf(0.9, 20)


def test_the_released_dock_is_bounded_within_a_quarter_of_its_best_known_plan():
    assert (
        936 / 1.25 < optimize(released_dock(), run={"replications": 1}, max_evaluations=1).shift.lower_bound_cost < 936
    )


def test_rounding_costs_no_second_worker():
    shift = line([step(seconds=14.4)], days=[day(*["06:00"] * 250)], roster=[], goal={"finish_by": "07:00"})
    response = optimize({**shift, "staffing": {"crews": [{"roles": ["packer"], "max_workers": 2}]}})
    assert (response.outcome, response.shift.evaluation.cost.mean) == (OUTCOME_OPTIMAL, 8)


@pytest.mark.parametrize("method", ["METHOD_AUTO", "METHOD_OPTUNA"])
def test_a_shift_may_start_after_the_last_arrival(method):
    shift = packing([day(*["06:00"] * 8)], {"max_overtime_s": 0}, {"max_workers": 2}, shift_lengths_s=[4 * HOUR])
    shift["process"]["places"] = [{"name": "bench", "count": 1, "from_step": "pack", "to_step": "pack"}]
    response = optimize(shift, method=method, max_evaluations=2000)
    assert response.outcome in MET
    assert {each.name: each.start for each in response.shift.roster} == {"packer 1": "06:00", "packer 2": "10:00"}


@pytest.mark.parametrize("method", ["METHOD_AUTO", "METHOD_OPTUNA"])
@pytest.mark.parametrize(("finish_by", "first"), [("07:00", "checker 1"), ("08:00", "Lead")])
def test_fixed_workers_lead_the_list_unless_only_another_order_will_do(method, finish_by, first):
    steps = [step("unload", HOUR, "driver"), step("check", HOUR, "checker")]
    types = [{"name": "a", "skips": ["check"]}, {"name": "b", "skips": ["unload"]}]
    days = [{"jobs": [{"arrival": "06:00", "type": name} for name in "ab"]}]
    lead = worker(roles=["driver", "checker"], name="Lead", fixed=True)
    staffing = {"crews": [{"roles": ["checker"], "min_workers": 1, "max_workers": 1}]}
    shift = line(steps, job_types=types, days=days, roster=[lead], staffing=staffing, goal={"finish_by": finish_by})
    response = optimize(shift, method=method, max_evaluations=2000)
    assert (response.outcome in MET, response.shift.roster[0].name) == (True, first)


@pytest.mark.parametrize("method", ["METHOD_AUTO", "METHOD_OPTUNA"])
def test_of_rosters_with_one_cost_the_shortest_flow_time_wins(method):
    days, goal = [day("07:00", "08:00", "09:00", "10:00", "14:00")], {"finish_by": "18:00", "max_overtime_s": 0}
    staffing = {"crews": [{"roles": ["packer"], "max_workers": 1}], "shift_lengths_s": [4 * HOUR, 8 * HOUR]}
    shift = line([step(seconds=1800)], days=days, roster=[], staffing=staffing, goal=goal)
    (planned,) = optimize(shift, method=method, max_evaluations=2000).shift.roster
    assert (planned.start, planned.end) == ("10:30", "14:30")


@pytest.mark.parametrize(
    ("limits", "outcome", "words"),
    [
        ({"starts": ["06:00"], "shift_lengths_s": [2 * HOUR]}, OUTCOME_INFEASIBLE, "staffing.starts of 06:00"),
        ({"starts": ["06:00"]}, OUTCOME_NONE_FOUND, "no proof: shifts of 8 h (staffing.shift_lengths_s)"),
        ({"shift_lengths_s": [2 * HOUR]}, OUTCOME_NONE_FOUND, "staffing.start_step_s"),
    ],
)
def test_infeasible_rests_only_on_limits_that_the_request_sets(limits, outcome, words):
    staffing = {"crews": [{"roles": ["packer"], "max_workers": 1}], **limits}
    response = optimize(
        line(days=[day("06:00", "15:00")], roster=[], staffing=staffing, goal={"max_overtime_s": 0, "within_s": HOUR})
    )
    assert response.outcome == outcome
    assert words in response.reason
    assert "max_workers of 1 for 'packer'" in response.reason


@pytest.mark.parametrize("start", ["05:00", "06:07"])
def test_no_default_rules_out_todays_roster(start):
    # Only a start at 06:07 or at 05:00 keeps the break and the shift's end clear of the boxes.
    pause_s = at(start) + 4 * HOUR
    arrivals = [written(time_s) for time_s in (at("06:10"), pause_s - 600, pause_s + 1800)]
    todays = worker(
        start, written(at(start) + 8 * HOUR), breaks=[{"start": written(pause_s), "end": written(pause_s + 1800)}]
    )
    staffing = {"crews": [{"roles": ["packer"]}], "break_rules": [{"duration_s": 1800, "after_s": 4 * HOUR}]}
    shift = line(days=[day(*arrivals, written(at(start) + 7 * HOUR + 3000))], roster=[todays], staffing=staffing)
    response = optimize({**shift, "goal": {"within_s": 600, "max_overtime_s": 0}}, max_evaluations=1)
    assert response.outcome in MET
    assert [each.start for each in response.shift.roster] == [start]


def test_no_plan_rests_on_a_fixed_worker_being_in_two_places():
    twice = [worker(name="Packer A", fixed=True)] * 2
    response = optimize(
        {**packing([day("06:00", "06:00")], {"finish_by": "07:00"}, {"max_workers": 2}), "roster": twice}
    )
    assert response.outcome == OUTCOME_NONE_FOUND
    assert "'Packer A' is on two shifts at once" in response.reason


def test_a_sampled_cost_proves_nothing():
    rarely_long = {"empirical": {"values": [600, 8 * HOUR], "weights": [1999, 1]}}
    staffing = {"crews": [{"roles": ["packer"], "min_workers": 1, "max_workers": 1}], "earliest_start": "06:00"}
    response = optimize(line([step(seconds=rarely_long)], days=[day("12:00")], staffing=staffing), max_evaluations=50)
    assert (response.outcome, response.shift.evaluation.cost.mean) == (OUTCOME_FEASIBLE, 8)


def chancy(goal):
    """The box is done by 06:54 on nine days in ten."""
    staffing = {"crews": [{"roles": ["packer"], "max_workers": 1}], "starts": ["06:00"]}
    return line([step(seconds={"uniform": {"min": 0, "max": HOUR}})], staffing=staffing, goal=goal)


@pytest.mark.parametrize(
    ("finish_by", "met", "words"),
    [("06:45", False, "misses the goal"), ("06:55", False, "too close to call"), ("06:59", True, "")],
)
def test_on_drawn_days_the_whole_interval_must_reach_the_goal(finish_by, met, words):
    response = evaluate(chancy({"finish_by": finish_by}))
    assert response.meets_goal == met
    assert words in "".join(response.warnings)
    assert ("too close" in "".join(response.warnings)) == (words == "too close to call")


def test_seeing_nothing_go_wrong_is_not_certainty():
    response = evaluate(chancy({"within_s": 2 * HOUR, "reliability": 1}), replications=100)
    result = response.shift
    assert (result.reliability.mean, result.on_time_share.mean, response.meets_goal) == (1, 1, False)
    assert (result.reliability.low, result.on_time_share.low) == pytest.approx([0.025 ** (1 / 100)] * 2)
    assert evaluate(chancy({"reliability": 1})).meets_goal, "someone stays until all is done, whatever is drawn"


def test_drawn_days_never_prove_a_goal_impossible():
    response = optimize(chancy({"finish_by": "06:30"}), max_evaluations=5)
    assert response.outcome == OUTCOME_NONE_FOUND
    assert "Even if no job ever waited" in response.reason


@pytest.mark.parametrize("seed", range(3))
def test_the_verdict_comes_from_the_draws_that_evaluate_repeats(seed):
    shift = chancy({"finish_by": "06:56"})
    response = optimize(shift, run={"seed": seed}, max_evaluations=5)
    again = evaluate(shift, seed=seed, replications=response.run.replications)
    assert (response.outcome, again.meets_goal) == (OUTCOME_FEASIBLE, True)
    assert again.shift.reliability == response.shift.reliability == response.shift.evaluation.reliability


@pytest.mark.parametrize(
    ("found", "todays", "chosen"),
    [
        (("06:00", "14:00"), ("06:00", "10:00"), "todays"),
        (("06:00", "10:00"), ("06:00", "14:00"), "found"),
        (("06:00", "14:00"), ("07:00", "08:00"), "found"),
        (("07:00", "08:00"), ("06:00", "14:00"), "todays"),
    ],
)
def test_todays_roster_wins_if_it_meets_the_goal_for_less_or_alone(found, todays, chosen):
    request = ParseDict({"shift": chancy({"finish_by": "07:00"})}, OptimizeRequest())
    site, context = read_site(Faults(), request.shift, request.run), Context(InlineWorkers())
    planner = Planner(context, site, request.run, Budget(context, request.search, 1))
    rosters = [
        [ParseDict(worker(*hours, name=name), Worker())] for hours, name in ((found, "found"), (todays, "todays"))
    ]
    assert planner.answer(until_one_passes(rosters[:1]), rosters[1]).shift.roster[0].name == chosen
