"""First rosters, from the few variables that Optuna explores."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import KIND, Site, roles_of
from wareopt_optimizers.shift.search.choices import Choices

if TYPE_CHECKING:
    from optuna import Trial


class Sketch(NamedTuple):
    slack: float
    """Paid time over the work to be done."""
    length: float
    """From 0 for the shortest shifts to 1 for the longest."""
    opens: float
    """From 0, if the first shift starts with the first job, to 1, if it is also the last shift."""
    closes: float
    """From 0, if the last shift ends with the last arrival, to 1, if it ends as late as the goal allows."""


SAFE_SKETCHES = tuple(Sketch(slack, 1, 0, 1) for slack in (1.2, 1.3, 1.5, 2, 3))
"""To fall back on when the search is cut short before it has seen all the days."""
FIRST_SKETCHES = (Sketch(1.4, 1, 0, 1), Sketch(3, 1, 0, 1), Sketch(1.15, 1, 0.5, 1), Sketch(1.3, 0.5, 0.2, 0.8))
_SQUEEZED_IN = 0.2
"""The share of a shift that is not worth another worker."""


def suggest(trial: "Trial") -> Sketch:
    slack = trial.suggest_float("slack", 1, 4, log=True)
    return Sketch(slack, *(trial.suggest_float(name, 0, 1) for name in Sketch._fields[1:]))


class Sketcher:
    def __init__(self, site: Site, choices: Choices, goal: Goal) -> None:
        self._choices = choices
        self._opens_s, self._last_arrival_s = site.arrival_span()
        latest_end_s = choices.starts_s[-1] + choices.lengths_s[-1]
        after_last_s = min(choices.lengths_s[-1] / 2, site.within_s if goal.on_time_share else math.inf)
        hurries = math.isinf(goal.finish_by_s) or goal.on_time_share
        self._closes_s = min(
            latest_end_s, goal.finish_by_s, self._last_arrival_s + after_last_s if hurries else math.inf
        )
        self._work_s = {
            skills: float(np.quantile(site.work_at_s(skills), goal.reliability))
            for skills in (site.skills([role]) for role in roles_of(site.shift.process))
            if skills & site.needed_steps
        }

    def roster(self, sketch: Sketch) -> Ints:
        """Each crew comes in even waves over the working day. Specialists are listed first, to be asked first."""
        choices, lengths_s = self._choices, self._choices.bounds.lengths_s
        longest_s = lengths_s[round(sketch.length * (len(lengths_s) - 1))]
        sizes, hours_s = self._crews(sketch.slack, longest_s)
        closes_s = self._closes_s - (1 - sketch.closes) * max(0, self._closes_s - self._last_arrival_s)
        opens_s = self._opens_s + sketch.opens * max(0, closes_s - longest_s - self._opens_s)
        planned = []
        for crew in sorted(np.flatnonzero(sizes).tolist(), key=lambda crew: len(choices.crews[crew].roles)):
            enough = np.searchsorted(lengths_s, min(longest_s, hours_s[crew] / sizes[crew]))
            length_s = lengths_s[enough]
            waves = np.clip(math.ceil((closes_s - opens_s) / length_s), 1, sizes[crew])
            starts_s = np.linspace(closes_s - length_s, opens_s, waves)
            for worker in range(sizes[crew]):
                planned.append((crew, choices.nearest_shift(starts_s[worker * waves // sizes[crew]], length_s)))
        return choices.roster(planned)

    def _crews(self, slack: float, length_s: float) -> tuple[Ints, Floats]:
        """Each crew's size and paid time. A role's work goes to the cheapest crews that have room."""
        choices, bounds, team = self._choices, self._choices.bounds, self._choices.team
        fixed = choices.roster([])
        fixed_s = team.lengths_s(fixed) * team.speed[fixed[:, KIND]]
        price = team.wage_per_hour / team.speed
        cheapest = sorted(range(len(bounds.most)), key=lambda c: (price[c], len(choices.crews[c].roles)))
        hours_s, least = np.zeros(len(bounds.most)), bounds.fewest.copy()
        for skills, work_s in self._work_s.items():
            helping = team.skills[fixed[:, KIND]] & skills > 0
            wanted_s = slack * work_s - fixed_s[helping].sum() / 2
            able = [crew for crew in cheapest if team.skills[crew] & skills and bounds.most[crew]]
            if not helping.any() and not least[able].any():
                least[able[0]] = 1
            for crew in able:
                taken_s = np.clip(wanted_s / team.speed[crew], 0, max(0, bounds.most[crew] * length_s - hours_s[crew]))
                hours_s[crew] += taken_s
                wanted_s -= taken_s * team.speed[crew]
        extra = np.clip(np.ceil(hours_s / length_s - _SQUEEZED_IN), least, bounds.most) - least
        extra *= min(1, (bounds.room - bounds.fixed - least.sum()) / max(1, extra.sum()))
        return least + extra.astype(np.int64), hours_s
