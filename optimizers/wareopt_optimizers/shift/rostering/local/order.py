"""The order of a roster. Work goes to the first listed who is free, so the order is part of the plan."""

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints, Records
from wareopt_optimizers.shift.model import KIND, SHIFT
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.timesheet import records


class Order:
    """Day by day. Those with few roles come first, which keeps the others free. Of these, whoever stays longest comes
    first, so that those about to leave take work into overtime only if nobody else is free."""

    def __init__(self, options: Options, fixed_first: bool) -> None:
        team, one_day = options.team, options.start_count * options.length_count
        self._options, kinds = options, len(team.skills)
        role_group = _ranks(np.bitwise_count(team.skills), team.skills)
        self.of_kinds = role_group * one_day * kinds + _ranks(-team.speed, team.wage_per_hour, np.arange(kinds))
        day_step = (role_group.max() + 1) * one_day * kinds
        in_day = _ranks(-team.end_s[:one_day], team.start_s[:one_day]) * kinds
        fixed = np.arange(len(options.fixed)) + (-len(options.fixed) if fixed_first else options.days)
        planned = np.arange(options.days)[:, None] * day_step + in_day
        self.of_shifts: Ints = np.concatenate([planned.ravel(), fixed * day_step])

    def applied(self, roster: Ints) -> Ints:
        return roster[np.argsort(self.of_kinds[roster[:, KIND]] + self.of_shifts[roster[:, SHIFT]], kind="stable")]

    def kinds(self, *, by_roles_alone: bool) -> Records:
        """For a Draft. Where days stand alone, overtime can run for hours, so there the wage matters too."""
        team = self._options.team
        traits = [team.speed] if self._options.consecutive else [team.speed, team.wage_per_hour]
        alike = _ranks(team.skills) if by_roles_alone else _ranks(team.skills, *traits)
        return records(skills=team.skills, order=self.of_kinds, alike=alike)


def _ranks(*columns: np.typing.ArrayLike) -> Ints:
    """From 0, by the first column and then the next. Equal rows have equal ranks."""
    return np.unique(np.rec.fromarrays(columns), return_inverse=True)[1]
