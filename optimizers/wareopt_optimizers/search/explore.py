"""Optuna's part in a search: it proposes a few meaningful variables, and the model does real work with each."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from wareopt_optimizers.runtime.loading import importing
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.simulation.streams import stream

if TYPE_CHECKING:
    from optuna import Trial

_BATCH = 4
"""Fixed, not the number of workers, so that the trials are the same on any machine."""


class Ranked(Protocol):
    @property
    def objective(self) -> float:
        """Lower is better."""

    @property
    def shortfall(self) -> float:
        """How far the goal is missed; at most 0 when it is met."""


Proposal = TypeVar("Proposal", bound=Hashable)
AnyRanked = TypeVar("AnyRanked", bound=Ranked)


def explore(
    suggest: Callable[["Trial"], Proposal],
    score: Callable[[list[Proposal]], Iterable[AnyRanked]],
    budget: Budget,
    *,
    trials: int,
    seed: int,
    first: Sequence[Mapping[str, Any]] = (),
    needing: int = 1,
) -> list[AnyRanked]:
    """Return what `score` gave for each distinct proposal, best first. The first batch runs whatever the budget.

    `score` takes a batch, answers in order and charges the budget. `first` are variables to try before any others.
    `needing` is the fewest evaluations that a batch can do with.
    """
    warnings.filterwarnings("ignore", "IProgress not found")  # In a notebook, about a bar that we never show.
    with importing:
        import optuna  # Half a second that Evaluate should not pay.

    sampler = optuna.samplers.TPESampler(seed=int(stream(seed, "optuna").integers(2**32)), n_startup_trials=2 * _BATCH)
    with importing:  # Its log level is the whole process's, and a notebook may have studies of its own.
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        study = optuna.create_study(direction="minimize", sampler=sampler)
        optuna.logging.set_verbosity(verbosity)
    for variables in first:
        study.enqueue_trial(dict(variables))
    scores: dict[Proposal, AnyRanked] = {}
    for done in range(0, trials, _BATCH):
        if done and budget.exhausted(needing):
            break
        batch = [study.ask() for _ in range(min(_BATCH, trials - done))]
        proposals = [suggest(trial) for trial in batch]
        unseen = [proposal for proposal in dict.fromkeys(proposals) if proposal not in scores]
        scores.update(zip(unseen, score(unseen), strict=True))
        for trial, proposal in zip(batch, proposals, strict=True):
            # Optuna counts a trial with no constraint as feasible.
            trial.set_constraint("goal", scores[proposal].shortfall)
            study.tell(trial, scores[proposal].objective)
    return sorted(scores.values(), key=lambda scored: (max(scored.shortfall, 0), scored.objective))
