"""The flow line in plain SimPy: the specification that the kernel must match, task for task."""

from bisect import insort
from dataclasses import dataclass

import simpy

from wareopt.v1.shift_pb2 import OVERTIME_ALL_STAY, OVERTIME_LAST_SHIFT_STAYS
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.model import Team
from wareopt_optimizers.shift.times import on_the_second
from wareopt_optimizers.simulation.clock import Clock, Process

_AFTER_ALL_ELSE = 1
_TASKS_BETWEEN_TICKS = 256


@dataclass
class _Worker:
    number: int
    skills: int
    speed: float
    start_s: float
    end_s: float
    breaks: list[list[float]]
    busy: bool = False

    def on_shift(self, now: float) -> bool:
        return self.start_s <= now < self.end_s and not any(start <= now < end for start, end in self.breaks)

    def finish_s(self, now: float, work_s: float) -> float:
        finish_s = on_the_second(now + work_s)
        for start_s, end_s in self.breaks:
            if now < start_s < finish_s:
                finish_s += end_s - start_s
        return finish_s


class _FlowLine:
    def __init__(self, work: Workload, team: Team, roster: Ints, log: Log, tick: Tick) -> None:
        self.clock, self.work, self.log, self.tick = Clock(), work, log, tick
        self.tasks = {field: work.tasks[field] for field in work.tasks.dtype.names or ()}
        self.workers = [
            _Worker(
                number=number,
                skills=team.skills.item(kind),
                speed=team.speed.item(kind),
                start_s=team.start_s.item(shift),
                end_s=team.end_s.item(shift),
                breaks=team.breaks_of(shift),
            )
            for number, (kind, shift) in enumerate(roster.tolist())
        ]
        self.batch_size: list[int] = work.batch_size.tolist()
        self.free_places: list[int] = work.place_count.tolist()
        self.queues: list[list[tuple[int, float, int]]] = [[] for _ in self.batch_size]
        self.skilled = [[each for each in self.workers if each.skills >> step & 1] for step in range(len(self.queues))]
        self.stayers = [_stayers(skilled, team.overtime) for skilled in self.skilled]
        self.handing_out = False

    def arrivals(self, period: int) -> Process:
        jobs = self.work.jobs[self.work.first_job[period] : self.work.first_job[period + 1]]
        for arrival_s, first_task in zip(jobs["arrival_s"].tolist(), jobs["entry"].tolist(), strict=True):
            yield self.clock.at(arrival_s)
            if first_task >= 0:
                self.join_queue(first_task)
            self.call_foreman()

    def whistle(self) -> Process:
        """Sounds whenever someone may have become available."""
        shifts = [time_s for worker in self.workers for time_s in (worker.start_s, worker.end_s)]
        breaks = [end_s for worker in self.workers for _, end_s in worker.breaks]
        for time_s in sorted({*shifts, *breaks}):
            yield self.clock.at(time_s)
            self.call_foreman()

    def join_queue(self, task: int) -> None:
        self.log.queued_s[task] = self.clock.now
        insort(self.queues[self.tasks["step"].item(task)], (self.tasks["priority"].item(task), self.clock.now, task))

    def call_foreman(self) -> None:
        """Work is handed out once everything else at this instant has happened."""
        if not self.handing_out:
            self.handing_out = True
            self.clock.at(self.clock.now, _AFTER_ALL_ELSE).callbacks.append(self.hand_out)

    def hand_out(self, _: simpy.Event) -> None:
        self.handing_out = False
        for step in reversed(range(len(self.queues))):
            while self.queues[step] and (worker := self.free_worker(step)) and (batch := self.take_batch(step)):
                worker.busy = True
                self.clock.process(self.serve(worker, batch))

    def free_worker(self, step: int) -> _Worker | None:
        now = self.clock.now
        for worker in self.skilled[step]:
            if not worker.busy and worker.on_shift(now):
                return worker
        for worker in self.stayers[step]:
            if not worker.busy and now >= worker.end_s:
                return worker
        return None

    def take_batch(self, step: int) -> list[int]:
        queue, batch = self.queues[step], list[int]()
        while queue and len(batch) < self.batch_size[step]:
            places = self.places(queue[0][-1], "takes")
            if not all(self.free_places[place] for place in places):
                break
            for place in places:
                self.free_places[place] -= 1
            batch.append(queue.pop(0)[-1])
        return batch

    def serve(self, worker: _Worker, batch: list[int]) -> Process:
        tasks, log, start_s = self.tasks, self.log, self.clock.now
        work_s = tasks["batch_s"].item(batch[0])
        for task in batch:
            work_s += tasks["work_s"].item(task)
        work_s /= worker.speed
        yield self.clock.at(worker.finish_s(start_s, work_s))
        worker.busy = False
        log.busy_s[batch[0]] = work_s
        for task in batch:
            log.start_s[task], log.end_s[task], log.worker[task] = start_s, self.clock.now, worker.number
            for place in self.places(task, "gives"):
                self.free_places[place] += 1
            for part in range(tasks["parts"].item(task)):
                self.join_queue(tasks["next"].item(task) + part)
            if task % _TASKS_BETWEEN_TICKS == 0:
                self.tick(0)
        self.call_foreman()

    def places(self, task: int, field: str) -> list[int]:
        mask = self.tasks[field].item(task)
        return [place for place in range(mask.bit_length()) if mask >> place & 1] if mask else []


def _stayers(skilled: list[_Worker], overtime: int) -> list[_Worker]:
    if overtime == OVERTIME_LAST_SHIFT_STAYS:
        last_end_s = max((worker.end_s for worker in skilled), default=0)
        return [worker for worker in skilled if worker.end_s == last_end_s]
    return skilled if overtime == OVERTIME_ALL_STAY else []


def run_period(work: Workload, period: int, team: Team, roster: Ints, log: Log, tick: Tick) -> None:
    line = _FlowLine(work, team, roster, log, tick)
    line.clock.process(line.arrivals(period))
    line.clock.process(line.whistle())
    line.clock.run()
