"""The confirming loop, on designs whose true value is known: a design is its own mean."""

import math
import random

import pytest
from scipy import stats

from wareopt.v1.common_pb2 import STOPPED_BY_TIME_LIMIT, Estimate, Search
from wareopt_optimizers.runtime.workers import Context, InlineWorkers
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.confirmer import Confirmer, Requirement, until_one_passes

GOAL = 0.9
NOISE = 0.01
Z = stats.norm.ppf(0.975)


def confirmer(seed=0, runs=None, search=None, **options):
    draws = random.Random(seed)

    def measure(true_mean, purpose, multiple):
        error = NOISE / math.sqrt(multiple)
        mean = draws.gauss(true_mean, error)
        if runs is not None:
            runs.append((true_mean, purpose))
        return [Requirement(Estimate(mean=mean, low=mean - Z * error, high=mean + Z * error), at_least=GOAL)], purpose

    return Confirmer(measure, Budget(Context(InlineWorkers()), search or Search(), 1), confidence=0.95, **options)


def decided(designs, **options):
    deciding = confirmer(**options)
    return deciding.verdict(deciding.choose(until_one_passes(designs)))


def test_many_finalists_that_all_just_miss_pass_no_more_often_than_one_interval_errs():
    seeds = 600
    passed = sum(decided([GOAL - 1e-9] * 12, seed=seed).met for seed in range(seeds))
    assert passed <= stats.binom.ppf(0.999, seeds, 0.025)


def test_a_design_that_screening_passes_nearly_always_passes_the_last_run():
    verdicts = [decided([GOAL + step * NOISE / 2 for step in range(20)], seed=seed) for seed in range(300)]
    assert sum(verdict.met for verdict in verdicts) >= 294
    assert max(verdict.design for verdict in verdicts) <= GOAL + 5 * NOISE


def test_the_verdict_comes_from_one_run_that_chose_nothing():
    runs = []
    verdict = decided([0.5, 0.99, 1.0], runs=runs)
    assert runs == [(0.5, "screen 1"), (0.99, "screen 1"), (0.99, "verdict")]
    assert (verdict.design, verdict.met, verdict.evidence) == (0.99, True, "verdict")


def test_only_a_close_call_gets_longer_runs_and_no_longer_than_allowed():
    runs = []
    confirmer(runs=runs).screen(GOAL + NOISE / 10)
    assert [purpose for _, purpose in runs] == ["screen 1", "screen 4", "screen 16"]
    runs.clear()
    assert confirmer(runs=runs, longest=lambda design: 5).screen(GOAL + NOISE / 10).verdict_multiple <= 5
    assert len(runs) == 2


def test_when_all_miss_the_nearest_is_returned():
    verdict = decided([0.2, 0.7, 0.4])
    assert (verdict.design, verdict.met) == (0.7, False)


def test_with_nothing_random_one_measurement_decides():
    runs = []
    assert decided([0.99], runs=runs, random=False).met
    assert len(runs) == 1


def test_no_finalist_passes_on_a_last_run_that_the_clock_would_cut(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])

    def measure(mean, purpose, multiple):
        clock[0] += multiple
        half_width = NOISE / math.sqrt(multiple)
        return [Requirement(Estimate(mean=mean, low=mean - half_width, high=mean + half_width), at_least=GOAL)], None

    def chosen(time_limit_s):
        budget = Budget(Context(InlineWorkers()), Search(time_limit_s=time_limit_s), 1)
        return Confirmer(measure, budget, confidence=0.95).choose(until_one_passes([GOAL + 1.8 * NOISE, 1.0])).design

    assert (chosen(0), chosen(10)) == (GOAL + 1.8 * NOISE, 1.0)


def test_out_of_time_the_first_finalist_still_gets_a_verdict():
    deciding = confirmer(search=Search(time_limit_s=1e-9))
    verdict = deciding.verdict(deciding.choose(until_one_passes([0.5, 0.99])))
    assert (verdict.design, verdict.met) == (0.5, False)
    assert deciding._budget.stopped_by == STOPPED_BY_TIME_LIMIT


@pytest.mark.parametrize(
    ("bounds", "holds", "clearly_fails"),
    [
        ({"at_least": 4}, True, False),
        ({"at_least": 4.5}, False, False),
        ({"at_least": 6.5}, False, True),
        ({"at_most": 6}, True, False),
        ({"at_most": 5.5}, False, False),
        ({"at_most": 3.5}, False, True),
    ],
)
def test_the_whole_interval_must_keep_to_the_bound(bounds, holds, clearly_fails):
    requirement = Requirement(Estimate(mean=5, low=4, high=6), **bounds)
    assert (requirement.holds, requirement.clearly_fails) == (holds, clearly_fails)
