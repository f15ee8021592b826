from typing import NamedTuple

import pytest

from wareopt.v1.common_pb2 import STOPPED_BY_COMPLETION, STOPPED_BY_MAX_EVALUATIONS, Estimate, Search
from wareopt_optimizers.runtime.workers import Context, InlineWorkers
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.confirm import confirm
from wareopt_optimizers.search.explore import explore


def budget_of(evaluations):
    return Budget(Context(InlineWorkers()), Search(), evaluations)


class Guess(NamedTuple):
    objective: float
    shortfall: float


def guesses(budget):
    """The least whole number that is at least 5."""

    def score(numbers):
        budget.spend(len(numbers))
        return [Guess(number, 5 - number) for number in numbers]

    return explore(lambda trial: trial.suggest_int("number", 0, 9), score, budget, trials=40, seed=1)


def test_feasible_trials_rank_first_and_a_repeat_is_scored_once():
    budget = budget_of(100)
    ranked = guesses(budget)
    assert ranked[0] == (5, 0)
    assert budget.evaluations == len(set(ranked)) <= 10
    assert budget.stopped_by == STOPPED_BY_COMPLETION
    assert guesses(budget_of(100)) == ranked


def test_exploring_stops_with_the_budget():
    budget = budget_of(1)
    assert len(guesses(budget)) <= 4
    assert budget.stopped_by == STOPPED_BY_MAX_EVALUATIONS


@pytest.mark.parametrize(
    ("mean", "met", "effort"), [(0.95, True, 1), (0.85, False, 1), (0.915, True, 4), (0.901, False, 16)]
)
def test_only_a_close_call_gets_a_longer_run_and_a_tie_fails(mean, met, effort):
    def measure(purpose, effort):
        half_width = 0.02 / effort**0.5
        return Estimate(mean=mean, low=mean - half_width, high=mean + half_width), effort

    assert confirm(measure, budget_of(1), at_least=0.9) == (met, effort)
