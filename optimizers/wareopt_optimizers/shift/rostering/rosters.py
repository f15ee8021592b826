"""Between a roster as rows, and as the messages that a caller reads."""

from collections import Counter, defaultdict
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from wareopt.v1.shift_pb2 import Shortage, Worker
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.shift import staffing, times
from wareopt_optimizers.shift.model import KIND, SHIFT, Hours, Site, speed_of, wage_of
from wareopt_optimizers.shift.rostering.options import Options, extras, kept_workers
from wareopt_optimizers.shift.rostering.timesheet import BOOK, book_all, timesheet_of, what_fits

_USUAL_REST_S = 11 * times.HOUR_S
"""A crew has no rules, but its shifts go under one name only if one person could well work them."""


class Todays(NamedTuple):
    roster: Ints
    """The request's roster on the nearest allowed shifts, without those that would break a rule."""
    allowed: bool
    """Whether the staffing allows it just as it is."""


def todays_roster(site: Site, options: Options) -> Todays:
    asked, team, sheet = site.shift.staffing, options.team, timesheet_of(options, options.fixed)
    workers, rows, allowed = [worker for worker in site.shift.roster if not worker.fixed], [options.fixed], True
    people = {person.name: kind for kind, person in enumerate(asked.people)}
    starts_s = team.start_s[: options.start_count * options.length_count : options.length_count]
    for entry, day, hours in site.worked(workers):
        if day < asked.first_planned_day:
            continue
        worker, (start_s, end_s) = workers[entry], hours.span
        start = day * options.start_count + np.abs(starts_s + day * times.DAY_S - start_s).argmin()
        shift = int(start * options.length_count + np.abs(options.lengths_s - (end_s - start_s)).argmin())
        kind = people.get(worker.name)
        if kind is None:
            room = (options.most - sheet.days["heads"])[options.people : options.first_extra, options.day[shift]]
            crew = staffing.crew_for(worker, asked.crews, room)
            kind = None if crew is None else options.people + crew
            allowed &= kind is not None and (wage_of(worker), speed_of(worker)) == (
                team.wage_per_hour[kind],
                team.speed[kind],
            )
        if kind is None or not what_fits(sheet, np.array([kind]), np.array([shift])).all():
            allowed = False
            continue
        allowed &= hours == Hours((team.start_s[shift], team.end_s[shift]), [(a, b) for a, b in team.breaks_of(shift)])
        rows.append(np.array([[kind, shift]]))
        book_all(sheet, rows[-1], BOOK)
    return Todays(np.concatenate(rows), bool(allowed and sheet.totals["owed_s"][0] <= times.SAME_TIME_S))


def workers_of(site: Site, options: Options, roster: Ints) -> list[Worker]:
    """An entry for each planned shift, and the fixed entries as they came. Extras are left out."""
    roster, asked, team = roster[~options.is_extra(roster)], site.shift.staffing, options.team
    planned, one_day = options.planned(roster), options.start_count * options.length_count
    workers = []
    for (kind, shift), name in zip(planned.tolist(), _names(site, options, planned), strict=True):
        day, usual = divmod(shift, one_day)
        who = asked.people[kind] if kind < options.people else asked.crews[kind - options.people]
        workers.append(staffing.worker_of(who, team, usual))
        workers[-1].MergeFrom(Worker(name=name, days=[day] if site.consecutive else None))
    fixed = kept_workers(site.shift)
    return [*fixed, *workers] if not len(roster) or roster[0, SHIFT] >= options.shift_count else [*workers, *fixed]


def shortages_of(site: Site, options: Options, roster: Ints) -> list[Shortage]:
    """The shifts of the extras, as stretches in which so many of them are on."""
    shortages = []
    for kind, crew in enumerate(extras(site), options.first_extra):
        shifts = roster[roster[:, KIND] == kind, SHIFT]
        changes = Counter(options.team.start_s[shifts].tolist())
        changes.subtract(options.team.end_s[shifts].tolist())
        missing = 0
        for start_s, end_s in pairwise(sorted(time_s for time_s, change in changes.items() if change)):
            if missing := missing + changes[start_s]:
                day = int(start_s // times.DAY_S) * site.consecutive
                shortages.append(Shortage(role=crew.roles[0], day=day, start_s=start_s, end_s=end_s, workers=missing))
    return sorted(shortages, key=lambda each: each.start_s)


def _names(site: Site, options: Options, planned: Ints) -> list[str]:
    """A crew's workers are numbered. A shift goes to one who is rested, and last started nearest that time."""
    asked, team = site.shift.staffing, options.team
    taken = {person.name for person in asked.people} | {worker.name for worker in kept_workers(site.shift)}
    names, rest_s = [""] * len(planned), max(_USUAL_REST_S, asked.min_rest_s)
    last_shifts, numbers = defaultdict[int, dict[str, int]](dict), Counter[str]()
    for row in np.argsort(team.start_s[planned[:, SHIFT]], kind="stable").tolist():
        kind, shift = planned[row].tolist()
        if kind < options.people:
            names[row] = asked.people[kind].name
            continue
        start_s, day = team.start_s[shift], options.day[shift]
        rested = {
            name: abs((start_s - team.start_s[last] + times.DAY_S / 2) % times.DAY_S - times.DAY_S / 2)
            for name, last in last_shifts[kind].items()
            if options.day[last] < day and team.end_s[last] + rest_s <= start_s
        }
        if not (name := min(rested, key=rested.__getitem__, default="")):
            title = staffing.title_of(asked.crews[kind - options.people])
            title = f"agency {title}" if asked.people else title
            numbers[title] = next(number for number in count(numbers[title] + 1) if f"{title} {number}" not in taken)
            name = f"{title} {numbers[title]}"
        names[row], last_shifts[kind][name] = name, shift
    return names
