"""The rosters that a request's staffing allows."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count, product

import numpy as np

from wareopt.v1.shift_pb2 import Break, BreakRule, Crew, Shift, Staffing, Worker
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.checks import MAX_WORKERS
from wareopt_optimizers.shift.model import KIND, Hours, Site, hours_of, wage_of
from wareopt_optimizers.shift.search.moves import Bounds

_MOST_LISTED_WORKERS = 12


def fixed_workers(shift: Shift) -> list[Worker]:
    return [worker for worker in shift.roster if worker.fixed]


def openings(shift: Shift) -> tuple[Ints, Ints]:
    """The fewest and the most workers to plan for each crew, besides its fixed ones."""
    crews = shift.staffing.crews
    fewest = np.array([crew.min_workers for crew in crews])
    most = np.array([crew.max_workers if crew.HasField("max_workers") else MAX_WORKERS for crew in crews])
    for worker in fixed_workers(shift):
        if (crew := _crew_for(worker, crews, most)) is not None:
            fewest[crew], most[crew] = max(0, fewest[crew] - 1), most[crew] - 1
    return fewest, most


def lengths_s(staffing: Staffing) -> list[int]:
    return sorted({round(length_s) for length_s in staffing.shift_lengths_s or [8 * times.HOUR_S]})


def starts_s(site: Site) -> range:
    staffing, (first_arrival_s, last_arrival_s) = site.shift.staffing, site.arrival_span()
    latest_s = times.seconds(staffing.latest_start) if staffing.latest_start else math.inf
    earliest_s = min(first_arrival_s // times.HOUR_S * times.HOUR_S, latest_s)
    earliest_s = times.seconds(staffing.earliest_start) if staffing.earliest_start else earliest_s
    latest_s = latest_s if staffing.latest_start else max(earliest_s, last_arrival_s)
    return range(int(earliest_s), int(latest_s) + 1, round(staffing.start_step_s or 900))


def rules_for(staffing: Staffing, length_s: int) -> list[BreakRule]:
    """The rules whose threshold a shift passes; the last one applies."""
    passed = (rule for rule in staffing.break_rules if length_s > rule.shifts_longer_than_s)
    return sorted(passed, key=lambda rule: rule.shifts_longer_than_s)


def hours_from(staffing: Staffing, start_s: int, length_s: int) -> Hours:
    span, rules = (start_s, start_s + length_s), rules_for(staffing, length_s)
    if not rules or not (duration_s := round(rules[-1].duration_s)):
        return Hours(span, [])
    rule = rules[-1]
    break_s = times.next_from(times.seconds(rule.at), start_s + 1) if rule.at else math.inf
    if break_s + duration_s >= start_s + length_s:
        break_s = start_s + (round(rule.after_s) if rule.HasField("after_s") else (length_s - duration_s) // 2)
    return Hours(span, [(break_s, break_s + duration_s)])


class Choices:
    """In `team`, the kinds are the crews and the shifts are each start with each length; the fixed workers follow."""

    def __init__(self, site: Site) -> None:
        staffing = site.shift.staffing
        self.crews, self.fixed = list(staffing.crews), fixed_workers(site.shift)
        self.starts_s, self.lengths_s = starts_s(site), lengths_s(staffing)
        shifts = [hours_from(staffing, start_s, length_s) for start_s in self.starts_s for length_s in self.lengths_s]
        self.team = site.team([*self.crews, *self.fixed], shifts + [hours_of(worker) for worker in self.fixed])
        self.shift_count = len(shifts)
        fewest, most = openings(site.shift)
        self.bounds = Bounds(
            fewest=fewest,
            most=most,
            fixed=len(self.fixed),
            room=min(MAX_WORKERS, len(self.fixed) + int(most.sum())),
            needed_steps=site.needed_steps,
            starts=len(self.starts_s),
            start_step_s=float(self.starts_s.step),
            lengths_s=np.array(self.lengths_s, float),
        )

    def roster(self, planned: Sequence[tuple[int, int]]) -> Ints:
        """The fixed workers, and then these crews and shifts."""
        fixed = [(len(self.crews) + index, self.shift_count + index) for index in range(len(self.fixed))]
        return np.array([*fixed, *planned], np.int64).reshape(-1, 2)

    def nearest_shift(self, start_s: float, length_s: float) -> int:
        start = np.clip(round((start_s - self.starts_s.start) / self.starts_s.step), 0, len(self.starts_s) - 1)
        return int(start * len(self.lengths_s) + np.argmin(np.abs(self.bounds.lengths_s - length_s)))

    def nearest_roster(self, workers: Sequence[Worker]) -> Ints | None:
        """These workers on the nearest allowed shifts, if the crews allow such a team."""
        planned, room = [], self.bounds.most.copy()
        for worker in workers:
            if not worker.fixed and (crew := _crew_for(worker, self.crews, room)) is not None:
                start_s, end_s = times.shift_of(worker)
                planned.append((crew, self.nearest_shift(start_s, end_s - start_s)))
                room[crew] -= 1
        roster = self.roster(planned)
        return roster if self.allows(roster) else None

    def allows(self, roster: Ints) -> bool:
        skills = int(np.bitwise_or.reduce(self.team.skills[roster[:, KIND]]))
        return bool(np.all(self.head_count(roster) >= self.bounds.fewest)) and not self.bounds.needed_steps & ~skills

    def head_count(self, roster: Ints) -> Ints:
        return np.bincount(roster[len(self.fixed) :, KIND], minlength=len(self.crews))

    def everything(self, at_most: int) -> list[Ints] | None:
        """Every roster in every order that can matter, or None if there are too many."""
        if self.bounds.most.sum() > _MOST_LISTED_WORKERS or self.shift_count ** int(self.bounds.most.sum()) > at_most:
            return None
        rosters = []
        for crews in self._line_ups(()):
            for shifts in product(range(self.shift_count), repeat=len(crews)):
                rosters.append(self.roster(list(zip(crews, shifts, strict=True))))
            if len(rosters) > at_most:
                return None
        return list(filter(self.allows, rosters))

    def _line_ups(self, first: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        """Neighbours who share no role are listed in the order of their crews, since theirs makes no difference."""
        yield first
        for crew, skills in enumerate(self.team.skills[: len(self.crews)]):
            in_order = not first or first[-1] <= crew or self.team.skills[first[-1]] & skills
            if in_order and first.count(crew) < self.bounds.most[crew]:
                yield from self._line_ups((*first, crew))

    def workers(self, roster: Ints) -> list[Worker]:
        """Named after their roles, and grouped by crew as far as that changes nobody's turn."""
        taken = {worker.name for worker in self.fixed}
        workers, numbers = list(self.fixed), Counter[str]()
        for kind, shift in self.tidied(roster)[len(self.fixed) :].tolist():
            crew = self.crews[kind]
            title = " and ".join(crew.roles)[:150]
            numbers[title] = next(n for n in count(numbers[title] + 1) if f"{title} {n}" not in taken)
            workers.append(
                Worker(
                    name=f"{title} {numbers[title]}",
                    roles=crew.roles,
                    start=times.written(self.team.start_s[shift]),
                    end=times.written(self.team.end_s[shift]),
                    breaks=[Break(start=times.written(a), end=times.written(b)) for a, b in self.team.breaks_of(shift)],
                    wage_per_hour=crew.wage_per_hour if crew.HasField("wage_per_hour") else None,
                )
            )
        return workers

    def tidied(self, roster: Ints) -> Ints:
        rows: list[tuple[int, int]] = []
        skills = self.team.skills.tolist()
        for kind, shift in roster[len(self.fixed) :].tolist():
            slot = len(rows)
            while slot and rows[slot - 1][KIND] > kind and not skills[rows[slot - 1][KIND]] & skills[kind]:
                slot -= 1
            rows.insert(slot, (kind, shift))
        return self.roster(rows)


def _crew_for(worker: Worker, crews: Sequence[Crew], room: Ints) -> int | None:
    """The crew with the worker's roles and room for them; of several, the one with the nearest wage."""
    alike = (index for index, crew in enumerate(crews) if room[index] and set(crew.roles) == set(worker.roles))
    return min(alike, key=lambda index: abs(wage_of(crews[index]) - wage_of(worker)), default=None)
