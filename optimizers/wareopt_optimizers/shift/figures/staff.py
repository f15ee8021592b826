"""The figures of each entry of a roster, and of each role."""

from collections.abc import Sequence

import numpy as np

from wareopt.v1.shift_pb2 import Period, RoleFigures, ShiftFigures, Worker, WorkerFigures
from wareopt_optimizers.runtime.arrays import Flags
from wareopt_optimizers.shift.figures.tally import Lineup, Totals
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.times import HOUR_S


class Staff:
    def __init__(self, site: Site, roster: Sequence[Worker], lineup: Lineup, means: Totals) -> None:
        self._site, self._roster, self._lineup, self._means = site, roster, lineup, means
        self._first_shift = np.searchsorted(lineup.entry, np.arange(len(roster) + 1)).tolist()

    def head_count(self, shifts: Flags | slice = slice(None)) -> int:
        """Of those who work these shifts."""
        entries = set(self._lineup.entry[shifts].tolist())
        return len({self._roster[entry].name or entry for entry in entries} if self._site.consecutive else entries)

    def worker(self, entry: int) -> WorkerFigures:
        means, team, worker = self._means, self._lineup.team, self._roster[entry]
        own = slice(*self._first_shift[entry : entry + 2])
        shifts = [self._shift(index) for index in range(own.start, own.stop)]
        worked = [index for index in range(own.start, own.stop) if means.times_worked[index]]
        overtime_s, paid_s = sum(each.overtime_s for each in shifts), sum(each.end_s - each.start_s for each in shifts)
        return WorkerFigures(
            name=worker.name or f"worker {entry + 1}",
            busy_s=sum(each.busy_s for each in shifts),
            waiting_s=means.waiting_s[own].sum(),
            workload=means.workload[own].sum() / len(shifts),
            overtime_s=overtime_s,
            roles=self._site.as_person(worker).roles,
            shift_start_s=shifts[0].start_s,
            shift_end_s=shifts[0].end_s,
            breaks=shifts[0].breaks,
            first_start_s=means.first_start_s[worked[0]] / means.times_worked[worked[0]] if worked else None,
            last_finish_s=means.last_finish_s[worked[-1]] / means.times_worked[worked[-1]] if worked else None,
            cost=team.wage_per_hour[own.start] * (paid_s + team.premium * overtime_s) / HOUR_S,
            shifts=shifts,
        )

    def role(self, role: str, saving_s: float) -> RoleFigures:
        holders = self._lineup.team.skills & self._site.skills([role]) > 0
        steps = [step.role == role for step in self._site.shift.process.steps]
        return RoleFigures(
            name=role,
            worker_count=self.head_count(holders),
            busy_s=self._means.step_busy_s[steps].sum(),
            workload=self._means.workload[holders].mean() if holders.any() else 0,
            flow_saving_s=saving_s,
        )

    def _shift(self, index: int) -> ShiftFigures:
        team = self._lineup.team
        return ShiftFigures(
            day=self._lineup.day[index],
            start_s=team.start_s[index],
            end_s=team.end_s[index],
            breaks=[Period(start_s=start_s, end_s=end_s) for start_s, end_s in team.breaks_of(index)],
            busy_s=self._means.busy_s[index],
            overtime_s=self._means.overtime_s[index],
        )
