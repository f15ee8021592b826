"""Synthetic flow lines for the shift benchmark."""

from importlib.resources import files

import numpy as np
import yaml
from google.protobuf.json_format import ParseDict

from wareopt.v1.service_pb2 import OptimizeRequest
from wareopt.v1.shift_pb2 import Day, ShiftGoal
from wareopt_optimizers.shift.times import HOUR_S, written

WHOLE_HOURS_S = [hours * HOUR_S for hours in range(4, 9)]


def example(name: str) -> OptimizeRequest:
    text = (files("wareopt_toolkit") / "examples" / f"{name}.yaml").read_text(encoding="utf-8")
    return ParseDict(yaml.safe_load(text), OptimizeRequest())


def dock() -> OptimizeRequest:
    """The `shift` example, with a goal on the day's end alone."""
    request = example("shift")
    request.shift.goal.CopyFrom(ShiftGoal(finish_by="22:00", max_overtime_s=HOUR_S, reliability=0.9))
    return request


def furniture(any_hours: bool = False, other_day: int = 0) -> OptimizeRequest:
    """With 4 h and 8 h shifts, or any whole hours between. Another day has until 16:00, as some need longer."""
    request = example("furniture")
    if any_hours:
        request.shift.staffing.shift_lengths_s[:] = WHOLE_HOURS_S
    if other_day:
        request.shift.days[0].CopyFrom(_day(request, np.random.default_rng(other_day), 106))
        request.shift.goal.finish_by = "16:00"
    return request


def large_site(jobs: int = 3000, days: int = 20) -> OptimizeRequest:
    """The `shift` example, on recorded days with fixed times. 3,000 jobs need about 60 workers."""
    request, generator = dock(), np.random.default_rng(0)
    shift = request.shift
    rates = np.array(shift.days[0].drawn.jobs_per_hour)
    del shift.days[:], shift.roster[:]
    for step, seconds in zip(shift.process.steps, (70, 90, 35, 170), strict=True):
        step.duration_s.constant = seconds
    shift.process.places[0].count = jobs // 50
    for crew in shift.staffing.crews:
        crew.max_workers = jobs // (60 if len(crew.roles) == 1 else 300)
    shift.staffing.shift_lengths_s[:] = WHOLE_HOURS_S
    shift.staffing.start_step_s = 900
    shift.goal.max_overtime_s = jobs * 2.4
    for _ in range(days):
        count, day = round(jobs * generator.uniform(0.9, 1.1)), shift.days.add()
        hours = 6 + generator.choice(len(rates), count, p=rates / rates.sum()) + generator.random(count)
        types = generator.choice(["certified", "standard", "mixed"], count, p=[0.3, 0.5, 0.2])
        for hour, job_type, pieces in zip(np.sort(hours), types, generator.integers(5, 35, count), strict=True):
            day.jobs.add(arrival=written(hour * HOUR_S), type=job_type, pieces=pieces)
    return request


def _day(request: OptimizeRequest, generator: np.random.Generator, pallets: int) -> Day:
    """Deliveries of one to four pallets from 06:05 to 13:45, more of them late in the day."""
    day, types = Day(), [job_type.name for job_type in request.shift.process.job_types]
    while len(day.jobs) < pallets:
        arrival = written(6 * HOUR_S + 300 + 27_600 * generator.random() ** 0.8)
        for _ in range(min(generator.integers(1, 5), pallets - len(day.jobs))):
            job_type = generator.choice(types[-8:] if generator.random() < 0.28 else types[:-8])
            day.jobs.add(arrival=arrival, type=job_type, pieces=4 * generator.integers(10, 50))
    return day
