"""Gives the shifts of a cover to people and crews, within their rules."""

import math
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.rules import WEEK_DAYS
from wareopt_optimizers.shift.rostering.timesheet import BOOK, book_all, timesheet_of, what_fits

_WHOLE_WITHIN = 1e-6


class Wanted(NamedTuple):
    """Shifts in order of start, each for someone in a pool."""

    pool_of_kind: Ints
    pool: Ints
    shift: Ints


def rounded(options: Options, pool_of_kind: Ints, shifts: Ints, counts: Floats) -> Wanted:
    """From counts by pool and shift. What rounding takes from a shift, it gives to the next one for the same roles."""
    team, (pool, column) = options.team, np.nonzero(counts > _WHOLE_WITHIN)
    starts_s, ends_s = team.start_s[shifts[column]], team.end_s[shifts[column]]
    carried_s, whole = dict[int, float](), np.zeros(len(pool), np.int64)
    for index in np.argsort(starts_s + ends_s, kind="stable").tolist():
        count, length_s = counts[pool[index], column[index]], ends_s[index] - starts_s[index]
        skills = int(team.skills[np.argmax(pool_of_kind == pool[index])])
        nearest = round(count + carried_s.setdefault(skills, 0.0) / length_s)
        whole[index] = np.clip(nearest, math.floor(count + _WHOLE_WITHIN), math.ceil(count - _WHOLE_WITHIN))
        carried_s[skills] += (count - whole[index]) * length_s
    order = np.argsort(starts_s, kind="stable")
    return Wanted(pool_of_kind, np.repeat(pool[order], whole[order]), np.repeat(shifts[column][order], whole[order]))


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
        book_all(sheet, parts[-1], BOOK)
        tick(0)
    return np.concatenate(parts)
