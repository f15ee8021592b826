"""The shifts and the head counts that a request's staffing allows."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from wareopt.v1.shift_pb2 import Break, BreakRule, Crew, Person, Shift, Staffing, Worker
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.checking.roster import MAX_WORKERS
from wareopt_optimizers.shift.goal import goal_of
from wareopt_optimizers.shift.model import Hours, Site, Team, speed_of, wage_of

MAX_SHIFTS = 20_000
_USUAL_LENGTH_S = 8 * times.HOUR_S
_USUAL_STEP_S = 900
_LONGEST_TITLE = 150
_MOST_LATE_SHIFTS = 4_000
"""That start after the last arrival, unless the request asks for more."""


def fixed_workers(shift: Shift) -> list[Worker]:
    return [worker for worker in shift.roster if worker.fixed]


def openings(shift: Shift) -> tuple[Ints, Ints]:
    """The fewest and the most workers to plan for each crew, besides its fixed ones."""
    crews = shift.staffing.crews
    fewest = np.array([crew.min_workers for crew in crews])
    most = np.array([crew.max_workers if crew.HasField("max_workers") else MAX_WORKERS for crew in crews])
    for worker in fixed_workers(shift):
        if (crew := crew_for(worker, crews, most)) is not None:
            fewest[crew], most[crew] = max(0, fewest[crew] - 1), most[crew] - 1
    return fewest, most


def crew_for(worker: Worker, crews: Sequence[Crew], room: Ints) -> int | None:
    """The crew with the worker's roles and room for them; of several, the nearest in speed and then in wage."""

    def unlikeness(index: int) -> tuple[float, float]:
        return abs(speed_of(crews[index]) - speed_of(worker)), abs(wage_of(crews[index]) - wage_of(worker))

    alike = (index for index, crew in enumerate(crews) if room[index] and set(crew.roles) == set(worker.roles))
    return min(alike, key=unlikeness, default=None)


def lengths_s(staffing: Staffing) -> list[int]:
    return sorted({round(length_s) for length_s in staffing.shift_lengths_s or [_USUAL_LENGTH_S]})


def step_s(staffing: Staffing) -> int:
    return round(staffing.start_step_s or _USUAL_STEP_S)


def starts_s(site: Site) -> Sequence[int]:
    """In order. With `consecutive_days` they hold for each day, from its own midnight."""
    staffing = site.shift.staffing
    if staffing.starts:
        return sorted({int(times.seconds(start)) for start in staffing.starts})
    latest_s = times.seconds(staffing.latest_start) if staffing.latest_start else math.inf
    earliest_s = 0 if site.consecutive else min(site.arrival_span()[0] // times.HOUR_S * times.HOUR_S, latest_s)
    earliest_s = times.seconds(staffing.earliest_start) if staffing.earliest_start else earliest_s
    if math.isinf(latest_s):
        latest_s = max(earliest_s, times.DAY_S - 1 if site.consecutive else _usual_latest_start_s(site, earliest_s))
    return range(int(earliest_s), int(latest_s) + 1, step_s(staffing))


def allowed_starts_s(site: Site) -> list[int]:
    grid_s = starts_s(site)
    return sorted({*grid_s, *_todays_starts_s(site, grid_s)})


def _todays_starts_s(site: Site, grid_s: Sequence[int]) -> Iterator[int]:
    """Those of the request's roster that break no limit that it sets: a default must not rule today's roster out."""
    asked, lengths = site.shift.staffing, lengths_s(site.shift.staffing)
    for worker in [] if asked.starts else site.shift.roster:
        start_s = int(times.seconds(worker.start))
        breaches = (
            asked.earliest_start and start_s < grid_s[0],
            asked.latest_start and start_s > times.seconds(asked.latest_start),
            asked.start_step_s and (start_s - grid_s[0]) % step_s(asked),
            start_s + lengths[-1] >= times.WEEK_S,
            not all(hours_from(asked, start_s, length_s).holds_its_breaks() for length_s in lengths),
        )
        if not (worker.fixed or any(breaches)):
            yield start_s


def work_lasts_until_s(site: Site, earliest_start_s: float) -> float:
    """After this no start is of use: the goal's deadline, or when a relay of the slowest would be done at leisure."""
    staffing, fixed, goal = site.shift.staffing, fixed_workers(site.shift), goal_of(site)
    all_there_s = max(site.arrival_span()[1], earliest_start_s, *(times.shift_of(worker)[1] for worker in fixed))
    line, lengths = site.line, lengths_s(staffing)
    one_at_a_time_s = float((site.work_s * line.batch_size).sum(axis=1).max())
    slowest = min([*map(speed_of, staffing.people), *map(speed_of, staffing.crews), *map(speed_of, fixed)], default=1)
    at_work = min(1 - min(_break_s(staffing, length_s), length_s - 1) / length_s for length_s in lengths)
    done_s = all_there_s + one_at_a_time_s / slowest / at_work + lengths[-1] + step_s(staffing)
    may_miss = not site.random and goal.spare_periods(len(site.periods))
    return done_s if may_miss else min(done_s, goal.finish_by_s)


def _usual_latest_start_s(site: Site, earliest_s: float) -> float:
    """For as long as there can be work, as far as the limits on times and on the number of shifts allow."""
    staffing, lengths = site.shift.staffing, lengths_s(site.shift.staffing)
    last_arrival_s, per_shift_s = max(earliest_s, site.arrival_span()[1]), step_s(staffing) / len(lengths)
    room_s = max(last_arrival_s, earliest_s + MAX_SHIFTS * per_shift_s - step_s(staffing))
    return min(
        work_lasts_until_s(site, earliest_s),
        last_arrival_s + _MOST_LATE_SHIFTS * per_shift_s,
        room_s,
        times.WEEK_S - 1 - lengths[-1],
    )


def rules_for(staffing: Staffing, length_s: int) -> list[BreakRule]:
    """The rules whose threshold a shift passes; the last one applies."""
    passed = (rule for rule in staffing.break_rules if length_s > rule.shifts_longer_than_s)
    return sorted(passed, key=lambda rule: rule.shifts_longer_than_s)


def hours_from(staffing: Staffing, start_s: int, length_s: int) -> Hours:
    span = (start_s, start_s + length_s)
    if not (duration_s := _break_s(staffing, length_s)):
        return Hours(span, [])
    rule = rules_for(staffing, length_s)[-1]
    break_s = times.next_from(times.seconds(rule.at), start_s + 1) if rule.at else math.inf
    if break_s + duration_s >= start_s + length_s:
        break_s = start_s + (round(rule.after_s) if rule.HasField("after_s") else (length_s - duration_s) // 2)
    return Hours(span, [(break_s, break_s + duration_s)])


def worker_of(kind: Crew | Person, team: Team, shift: int) -> Worker:
    """The roster entry for one of the team's shifts, without a name."""
    return Worker(
        roles=kind.roles,
        start=times.written(team.start_s[shift]),
        end=times.written(team.end_s[shift]),
        breaks=[Break(start=times.written(a), end=times.written(b)) for a, b in team.breaks_of(shift)],
        wage_per_hour=kind.wage_per_hour if kind.HasField("wage_per_hour") else None,
        speed=kind.speed if kind.HasField("speed") else None,
    )


def title_of(crew: Crew) -> str:
    """With room for a number in a name."""
    return " and ".join(crew.roles)[:_LONGEST_TITLE]


def _break_s(staffing: Staffing, length_s: int) -> int:
    rules = rules_for(staffing, length_s)
    return round(rules[-1].duration_s) if rules else 0
