from typing import NamedTuple

import optuna

from wareopt.v1.common_pb2 import STOPPED_BY_COMPLETION, STOPPED_BY_MAX_EVALUATIONS, Search
from wareopt_optimizers.runtime.workers import Context, InlineWorkers
from wareopt_optimizers.search.budget import Budget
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


def test_exploring_is_silent_and_leaves_optunas_own_log_as_it_was(capfd):
    optuna.logging.set_verbosity(optuna.logging.INFO)
    guesses(budget_of(100))
    assert (optuna.logging.get_verbosity(), capfd.readouterr().err) == (optuna.logging.INFO, "")


def test_exploring_stops_with_the_budget():
    budget = budget_of(1)
    assert len(guesses(budget)) <= 4
    assert budget.stopped_by == STOPPED_BY_MAX_EVALUATIONS


def test_a_stage_charges_the_whole_budget_and_cannot_outspend_it():
    whole = budget_of(10)
    whole.spend(4)
    stage = whole.stage(100)
    stage.spend(5)
    assert (stage.remaining, whole.evaluations) == (1, 9)
    assert stage.exhausted(needing=2)
    assert whole.stopped_by == STOPPED_BY_MAX_EVALUATIONS
