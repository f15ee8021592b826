"""Gives the shifts of a cover to people and crews, within their rules."""

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.shift.rostering.cover.covering import Wanted
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.rules import WEEK_DAYS
from wareopt_optimizers.shift.rostering.timesheet import book_all, timesheet_of, what_fits


def placed(tick: Tick, options: Options, wanted: Wanted) -> Ints:
    """In order of time. A shift goes to its own pool if it can, first to whoever is owed most hours and then to the
    cheapest; failing that, to the cheapest who has its roles, or some of them."""
    team, kinds = options.team, np.arange(options.choosable)
    sheet, parts = timesheet_of(options, options.fixed), [options.fixed]
    skills, price = team.skills[kinds], (team.wage_per_hour / team.speed)[kinds]
    pairs = np.column_stack([wanted.pool, wanted.shift])[: options.most_rows - len(options.fixed)]
    firsts = np.flatnonzero(np.diff(pairs, axis=0, prepend=[[-1, -1]]).any(axis=1))
    for (pool, shift), count in zip(pairs[firsts].tolist(), np.diff(firsts, append=len(pairs)).tolist(), strict=True):
        members, day = wanted.pool_of_kind == pool, options.day[shift]
        needed, week = skills[members.argmax()], sheet.weeks[kinds, day // WEEK_DAYS]
        owed_s, able = (week["least_s"] - week["paid_s"]).clip(0), skills & needed != 0
        preferred = np.lexsort((price, -owed_s, skills & needed != needed, ~members))
        preferred = preferred[(able & what_fits(sheet, kinds, np.array([shift]))[:, 0])[preferred]]
        room = np.minimum(options.most[preferred, day] - sheet.days["heads"][preferred, day], count)
        chosen = np.repeat(preferred, room)[:count]
        parts.append(np.column_stack([chosen, np.full(len(chosen), shift)]))
        book_all(sheet, parts[-1])
        tick(0)
    return np.concatenate(parts)
