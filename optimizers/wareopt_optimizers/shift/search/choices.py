"""The rosters that a request's staffing allows."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count, product

import numpy as np

from wareopt.v1.shift_pb2 import Worker
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.shift import staffing, times
from wareopt_optimizers.shift.checking.roster import MAX_WORKERS
from wareopt_optimizers.shift.model import KIND, SHIFT, Site, hours_of
from wareopt_optimizers.shift.search.moves import Bounds

_MOST_LISTED_WORKERS = 12


class Choices:
    """In `team`, the kinds are the crews and the shifts are each start with each length; the fixed workers follow."""

    def __init__(self, site: Site) -> None:
        asked = site.shift.staffing
        self.crews, self.fixed = list(asked.crews), staffing.fixed_workers(site.shift)
        grid_s = staffing.starts_s(site)
        self.starts_s, self.lengths_s = staffing.allowed_starts_s(site), staffing.lengths_s(asked)
        shifts = [staffing.hours_from(asked, *each) for each in product(self.starts_s, self.lengths_s)]
        self.team = site.team([*self.crews, *self.fixed], shifts + [hours_of(worker) for worker in self.fixed])
        self.shift_count = len(shifts)
        open_ended = not (asked.starts or asked.latest_start)
        useful_until_s = staffing.work_lasts_until_s(site, grid_s[0])
        self.lacks_late_starts = open_ended and grid_s[-1] + staffing.step_s(asked) <= useful_until_s
        """Whether the request allows starts that could be of use after the last of `starts_s`."""
        usual_starts = np.searchsorted(self.starts_s, site.arrival_span()[1] if open_ended else np.inf, "right")
        fewest, most = staffing.openings(site.shift)
        self.bounds = Bounds(
            fewest=fewest,
            most=most,
            fixed=len(self.fixed),
            room=min(MAX_WORKERS, len(self.fixed) + int(most.sum())),
            needed_steps=site.needed_steps,
            starts_s=np.array(self.starts_s, float),
            usual_starts=max(1, int(usual_starts)),
            lengths_s=np.array(self.lengths_s, float),
        )

    def roster(self, planned: Sequence[tuple[int, int]]) -> Ints:
        """The fixed workers, and then these crews and shifts."""
        return _rows([*map(self._fixed_row, range(len(self.fixed))), *planned])

    def fixed_first(self, roster: Ints) -> Ints:
        return self.roster(roster[roster[:, KIND] < len(self.crews)].tolist())

    def is_reordered(self, roster: Ints) -> bool:
        """Whether it matters that the fixed workers do not lead the list."""
        return self._tidied(roster)[: len(self.fixed)] != [*map(self._fixed_row, range(len(self.fixed)))]

    def nearest_shift(self, start_s: float, length_s: float) -> int:
        start, length = np.abs(self.bounds.starts_s - start_s), np.abs(self.bounds.lengths_s - length_s)
        return int(start.argmin() * len(self.lengths_s) + length.argmin())

    def nearest_roster(self, workers: Sequence[Worker]) -> Ints | None:
        """The request's roster, in its order, on the nearest allowed shifts, if the crews allow such a team."""
        rows, room, fixed = [], self.bounds.most.copy(), count()
        for worker in workers:
            if worker.fixed:
                rows.append(self._fixed_row(next(fixed)))
            elif (crew := staffing.crew_for(worker, self.crews, room)) is not None:
                start_s, end_s = times.shift_of(worker)
                rows.append((crew, self.nearest_shift(start_s, end_s - start_s)))
                room[crew] -= 1
        return _rows(rows) if self.allows(_rows(rows)) else None

    def allows(self, roster: Ints) -> bool:
        skills = int(np.bitwise_or.reduce(self.team.skills[roster[:, KIND]]))
        return bool(np.all(self.head_count(roster) >= self.bounds.fewest)) and not self.bounds.needed_steps & ~skills

    def head_count(self, roster: Ints) -> Ints:
        """Of each crew, without the fixed workers."""
        return np.bincount(roster[:, KIND], minlength=len(self.crews))[: len(self.crews)]

    def everything(self, at_most: int) -> list[Ints] | None:
        """Every roster in every order that can matter, or None if there are too many."""
        if self.bounds.room > _MOST_LISTED_WORKERS or self.shift_count ** int(self.bounds.most.sum()) > at_most:
            return None
        rosters, crews = list[Ints](), len(self.crews)
        for tried, kinds in enumerate(self._line_ups(())):
            if sum(kind >= crews for kind in kinds) == len(self.fixed):
                shifts = [
                    range(self.shift_count) if kind < crews else self._fixed_row(kind - crews)[1:] for kind in kinds
                ]
                rosters += [_rows(list(zip(kinds, each, strict=True))) for each in product(*shifts)]
            if len(rosters) > at_most or tried > _MOST_LISTED_WORKERS * at_most:
                return None
        return list(filter(self.allows, rosters))

    def workers(self, roster: Ints) -> list[Worker]:
        """Named after their roles and numbered by start, and grouped by crew as far as that changes nobody's turn."""
        crews, rows = len(self.crews), self._tidied(roster)
        workers = [
            staffing.worker_of(self.crews[kind], self.team, shift) if kind < crews else self.fixed[kind - crews]
            for kind, shift in rows
        ]
        taken, numbers = {worker.name for worker in self.fixed}, Counter[str]()
        for (kind, _), worker in sorted(zip(rows, workers, strict=True), key=lambda each: each[0][SHIFT]):
            if kind < crews:
                title = staffing.title_of(self.crews[kind])
                numbers[title] = next(n for n in count(numbers[title] + 1) if f"{title} {n}" not in taken)
                worker.name = f"{title} {numbers[title]}"
        return workers

    def _fixed_row(self, index: int) -> tuple[int, int]:
        return len(self.crews) + index, self.shift_count + index

    def _line_ups(self, first: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        yield first
        for kind, most in enumerate([*self.bounds.most, *[1] * len(self.fixed)]):
            if first.count(kind) < most and not (first and self._may_pass(kind, first[-1])):
                yield from self._line_ups((*first, kind))

    def _tidied(self, roster: Ints) -> list[tuple[int, int]]:
        rows: list[tuple[int, int]] = []
        for kind, shift in roster.tolist():
            slot = len(rows)
            while slot and self._may_pass(kind, rows[slot - 1][KIND]):
                slot -= 1
            rows.insert(slot, (kind, shift))
        return rows

    def _may_pass(self, kind: int, ahead: int) -> bool:
        """The order of neighbours who share no role makes no difference, so fixed workers go first, then crews."""
        crews, skills = len(self.crews), self.team.skills
        return (kind < crews, kind) < (ahead < crews, ahead) and not skills[kind] & skills[ahead]


def _rows(rows: Sequence[tuple[int, int]]) -> Ints:
    return np.array(rows, np.int64).reshape(-1, 2)
